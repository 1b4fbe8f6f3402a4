//! The panel killed while it saves.

use crate::operator::workshop;
use crate::sim::signal;
use crate::terminal::Terminal;

const KILLS: u32 = 200;
const CHANGES: u32 = 12;

fn length_of_tool_1(screen: &str) -> Option<u32> {
    let row = screen.lines().find(|row| row.contains("001 ") && row.contains('>'))?;
    row.split('>').nth(1)?.split_whitespace().next()?.strip_suffix(".000")?.parse().ok()
}

#[test]
fn every_change_that_the_screen_showed_is_there_after_a_kill() {
    let folder = workshop("O1\nG21 G00 X1.\nM30\n");
    let mut shown = 0;
    for kill in 0..=KILLS {
        let mut panel = Terminal::open(folder.path(), (80, 24), &["--sim-speed", "0"], &[]);
        panel.shows("AUTO").send("\t\t");
        let found = length_of_tool_1(&panel.until("the offsets", |screen| length_of_tool_1(screen).is_some())).unwrap();
        assert!(found >= shown, "after kill {kill} the length is {found}, but {shown} had been shown");

        // Changes keep coming after the one that is waited for, so the kill falls among saves.
        let screen = (1..=CHANGES).fold(String::new(), |screen, change| {
            panel.send(&format!("{}\r", found + change));
            match change == 1 + kill % (CHANGES - 1) {
                true => panel.until("a change", |screen| length_of_tool_1(screen) > Some(found)),
                false => screen,
            }
        });
        signal(panel.process(), "KILL");
        panel.ends();
        shown = length_of_tool_1(&screen).max(length_of_tool_1(&panel.screen().contents())).unwrap();
    }
}
