use super::*;
use crate::geometry::{Axis, Position};

const JOG_CANCEL: [u8; 1] = [0x85];

/// Streams by counting characters, and gives the seconds from the first step to the last.
fn time_of(lines: impl IntoIterator<Item = String>) -> f64 {
    let (mut grbl, mut lines) = (Bench::new(Grbl), lines.into_iter().peekable());
    let (mut unanswered, mut moving) = (Vec::new(), Vec::new());
    loop {
        while let Some(line) = lines.next_if(|line| unanswered.iter().sum::<usize>() + line.len() < 128) {
            grbl.board.receive(format!("{line}\n").as_bytes());
            unanswered.push(line.len() + 1);
        }
        let Some(time) = grbl.board.next_event() else { break };
        let was_moving = grbl.board.is_moving();
        for reply in grbl.run_to(time) {
            assert_eq!(reply, "ok");
            unanswered.remove(0);
        }
        moving.extend((was_moving || grbl.board.is_moving()).then_some(time.as_secs_f64()));
    }
    assert_eq!(grbl.board.overrun(), 0);
    moving[moving.len() - 1] - moving[0]
}

#[test]
fn jobs_take_as_long_as_on_grbl() {
    let text = |program: &str| program.split(' ').map(str::to_owned).collect::<Vec<_>>();
    let zigzag = (1..=100).map(|i| format!("G1X{}Y{}F1500", 0.5 * f64::from(i), 0.2 * f64::from(i % 2)));
    for (program, measured) in [
        (text("G1F1500 X20Y0 X20Y20 X0Y20 X0Y0"), 3.624),
        (text("G2X0Y0I10J0F1500"), 2.636),
        (text("G2X0Y0I10J0F3000"), 1.513),
        (zigzag.collect(), 6.367),
        ((1..=400).map(|i| format!("G1X{:.1}F3000", 0.1 * f64::from(i))).collect(), 1.792),
    ] {
        let seconds = time_of(program);
        assert!((seconds / measured - 1.0).abs() < 0.005, "{seconds} s, measured {measured} s");
    }
}

#[test]
fn machine_coordinates_and_increments_ignore_the_stored_offset() {
    let mut grbl = Bench::with(Grbl, |config| config.offsets[0][0] = -50.0);
    grbl.board.record_trail();
    grbl.ask("G91G53G1X-10F600\nY-2\nG90G0X0");
    let ends: Vec<_> =
        grbl.board.trail().iter().map(|stroke| (stroke.to.0[0], stroke.to.0[1], stroke.cutting)).collect();
    assert_eq!(ends, [(-10.0, 0.0, true), (-10.0, -2.0, true), (-50.0, -2.0, false)]);
}

#[test]
fn an_arc_that_ends_just_behind_its_start_goes_all_the_way_round() {
    let mut grbl = Bench::new(Grbl);
    grbl.board.record_trail();
    grbl.ask("G2X0Y0.001I-2J0F600");
    assert_eq!(grbl.board.trail().iter().map(|stroke| stroke.to[Axis::X]).fold(0.0, f64::min), -4.0);
}

#[test]
fn a_hold_keeps_path_and_spindle_and_reads_no_lines() {
    let mut grbl = Bench::new(Grbl);
    assert_eq!(grbl.send("M3S500\nG1X-10F600\nY-10\nX0\n", 1300), ["ok"; 4]);
    grbl.send("!", 10);
    grbl.shows("<Hold:1|MPos:-10.000,");
    assert!(grbl.send("~Y0\n", 600).is_empty());
    let status = grbl.status();
    assert!(status.starts_with("<Hold:0|MPos:-10.000,-3.") && status.contains("|Bf:13,125|FS:0,500"), "{status}");
    assert_eq!(grbl.send("~", 10), ["ok"]);
    assert_eq!(grbl.ask("G4P0"), ["ok"]);
    assert_eq!(grbl.board.position(), Position::ZERO);
}

#[test]
fn a_dwell_reports_idle_and_a_hold_stops_its_clock() {
    let mut grbl = Bench::new(Grbl);
    grbl.send("G4P0.5\n", 200);
    grbl.shows("<Idle|");
    assert!(grbl.send("!", 1000).is_empty());
    grbl.shows("<Hold:0|");
    assert!(grbl.send("~", 250).is_empty());
    assert_eq!(grbl.send("", 50), ["ok"]);
}

#[test]
fn grbl_merges_repeated_overrides() {
    for (firmware, feed) in [(Grbl, "FS:720,"), (GrblHal, "FS:780,")] {
        let mut board = Bench::new(firmware);
        board.send("G1X-50F600\n", 100);
        board.send([0x91; 3], 100);
        assert!(board.status().contains(feed), "{firmware:?}");
    }
}

#[test]
fn a_reset_keeps_the_position_only_at_rest() {
    let mut grbl = Bench::new(Grbl);
    grbl.send("M3S500\nG1X-40F3000\n", 300);
    grbl.send("!", 400);
    assert_eq!(grbl.reset(), ["", GREETING]);
    assert!(!grbl.board.spindle_on());
    let counted = |grbl: &mut Bench| grbl.status().split([':', ',']).nth(1).unwrap().parse::<f64>().unwrap();
    assert!((counted(&mut grbl) - grbl.board.position()[Axis::X]).abs() < 1e-9);

    grbl.send("G1X-90F3000\n", 400);
    assert_eq!(grbl.reset(), ["ALARM:3", "", GREETING, UNLOCK]);
    assert!(counted(&mut grbl) - grbl.board.position()[Axis::X] > 0.1);
}

#[test]
fn a_jog_locks_out_g_code_and_leaves_the_modes() {
    let mut grbl = Bench::new(Grbl);
    assert_eq!(grbl.send("$J=G91X-20F600\nG0Y-1\n", 300), ["ok", "error:9"]);
    grbl.shows("<Jog|");
    grbl.send(JOG_CANCEL, 200);
    grbl.shows("<Idle|MPos:-3.");
    assert_eq!(grbl.ask("$G\n$J=G91X-1"), ["[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]", "ok", "error:22"]);
}

#[test]
fn the_firmwares_differ_on_a_hold_and_on_a_cancel_right_behind_a_jog() {
    for (firmware, after_race, after_hold) in [(Grbl, "<Jog|", "<Idle|"), (GrblHal, "<Idle|", "<Jog|")] {
        let mut board = Bench::new(firmware);
        assert_eq!(board.send(b"$J=G91X-10F600\n\x85", 500), ["ok"]);
        board.shows(after_race);
        board.send("$J=G91X-50F600\n", 300);
        board.send("!", 500);
        board.shows(after_hold);
    }
}

#[test]
fn on_grbl_a_cancel_just_as_the_jog_ends_leaves_it_deaf_until_a_resume() {
    let mut board = Bench::new(Grbl);
    board.send("$J=G91X-50F600\n", 300);
    (0..200).for_each(|_| _ = board.send(JOG_CANCEL, 1));
    board.shows("<Idle|");
    assert!(board.send("G4P0\n", 1000).is_empty());
    assert_eq!(board.send("~", 100), ["ok"]);
}

#[test]
fn on_grbl_a_jog_that_waits_for_room_outlives_the_cancel() {
    for (firmware, y) in [(Grbl, -90.0..=-90.0), (FluidNc, -14.0..=-10.0)] {
        let mut board = Bench::new(firmware);
        (0..18).for_each(|_| _ = board.send("$J=G91Y-5F600\n", 5));
        board.send(JOG_CANCEL, 20_000);
        assert!(y.contains(&board.board.position()[Axis::Y]), "{firmware:?}");
    }
}

#[test]
fn on_grblhal_a_jog_cancel_drops_waiting_lines_and_a_stop_keeps_position() {
    let mut hal = Bench::new(GrblHal);
    assert_eq!(hal.send("G91G1X-5F600\nG4P0\nX-5\nX-5\n", 200), ["ok"]);
    assert_eq!(hal.send(JOG_CANCEL, 3000), ["ok"]);
    hal.shows("<Idle|MPos:-5.000,");
    hal.send("M3S100\nX-40\n", 500);
    assert_eq!(hal.send([0x19], 500), ["[MSG:Stop]"]);
    hal.shows("<Idle|MPos:-10.");
    assert!(!hal.board.spindle_on());
}

#[test]
fn a_change_of_speed_stops_the_axes_unless_it_is_a_laser() {
    for (mode, replies) in [(0.0, 2), (1.0, 3)] {
        let mut grbl = Bench::with(Grbl, |config| config.set(32, mode));
        assert_eq!(grbl.send("M3S100\nG1X-5F600\nX-10S200\n", 100).len(), replies);
    }
}

#[test]
fn a_thread_follows_the_spindle_and_puts_off_a_hold() {
    let mut hal = Bench::with(GrblHal, |config| config.spindle_encoder = true);
    assert_eq!(hal.ask("G33Z-1K1\n\nM3S1000\nG33Z-1K3\n"), ["error:41", "ok", "ok", "error:43", "ok"]);
    hal.send("S300\nG33Z-20K2\n", 1000);
    hal.send([0x91, b'!'], 500);
    assert!(hal.status().contains("FS:600,300"));
    hal.settle();
    hal.shows("<Hold:0|MPos:0.000,0.000,-20.000|");
}
