use std::fs::{self, File};
use std::process::Command;

use super::{COMMANDS, Yard};
use crate::operator::{EDIT, LIBRARY};

const LONGEST_LINE: usize = 64 << 10;

fn with_line_of(bytes: usize) -> String {
    format!("G21 G0 X1.\n({})\n", "x".repeat(bytes - 2))
}

/// Each file with the words that refuse it.
fn unfit_files(yard: &Yard) -> [(&'static str, &'static str); 3] {
    File::create(yard.path("O1.nc")).unwrap().set_len((1 << 30) + 1).unwrap();
    yard.write("O2.nc", with_line_of(LONGEST_LINE + 1));
    yard.write("O3.nc", (0..9000_u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 13) as u8).collect::<Vec<_>>());
    [("O1.nc", "is larger than 1 GiB"), ("O2.nc", "is longer than 64 KiB"), ("O3.nc", "is not a text file")]
}

#[test]
fn every_command_and_the_panel_refuse_what_cannot_be_a_program() {
    let yard = Yard::new();
    fs::create_dir(yard.path("folder")).unwrap();
    let others = [("folder", "it is a folder"), ("/dev/zero", "it is a device")];
    for (file, reason) in unfit_files(&yard).into_iter().chain(others) {
        COMMANDS.iter().for_each(|command| yard.call(command, file).refused(2, reason));
        yard.panel(&[file]).shows(reason);
    }
}

#[test]
fn each_dialect_refuses_them_as_subprograms() {
    let yard = Yard::new();
    for (number, (_, reason)) in (1..).zip(unfit_files(&yard)) {
        yard.write("iso.nc", format!("M98 P{number}\nM30\n"));
        yard.write("num.nc", format!("%9\nG77 H{number}\nM2\n"));
        for dialect in ["fanuc-mill", "grbl", "fanuc-lathe", "brother", "mazak", "hx"] {
            yard.call(&format!("check --dialect {dialect}"), "iso.nc").refused(1, reason);
        }
        COMMANDS.iter().for_each(|command| yard.call(command, "num.nc").refused(1, reason));
    }
}

#[test]
fn the_longest_line_and_a_million_empty_ones_are_read() {
    let yard = Yard::new();
    yard.write("long.nc", with_line_of(LONGEST_LINE) + "M30\n");
    COMMANDS.iter().for_each(|command| _ = yard.call(command, "long.nc").done());
    yard.write("empty.nc", "\n".repeat(1_000_000) + "G199\n");
    yard.call("check --dialect fanuc-mill", "empty.nc").refused(1, "empty.nc:1000001");
}

#[test]
fn a_pipe_is_read_but_not_waited_on_for_ever() {
    let yard = Yard::new();
    let pipe = yard.path("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    yard.call("check", "pipe").refused(2, "nothing writes to");
    // Open for reading too, so that this does not wait. The text ends once the command has taken it all.
    let mut writer = File::options().read(true).write(true).open(&pipe).unwrap();
    let text = "\n".repeat(1 << 18) + "G21 G0 X7.\nM30\n";
    let writing = std::thread::spawn(move || std::io::Write::write_all(&mut writer, text.as_bytes()));
    assert!(yard.call("trace", "pipe").done().contains("\"X\":7"));
    writing.join().unwrap().unwrap();
}

#[test]
fn a_program_that_only_computes_is_given_up_on() {
    let yard = Yard::new();
    yard.write("part.nc", format!("O1\nN1 #100=#100+1 ({})\nGOTO 1\n", "x".repeat(60_000)));
    for command in COMMANDS {
        let reason = if command.starts_with(['c', 'r']) { "without moving" } else { "may never end" };
        yard.call(command, "part.nc").refused(1, reason);
    }
    yard.panel(&["part.nc"]).shows("without moving");
}

#[test]
fn a_picture_with_no_end_of_tools_is_cut_short() {
    let yard = Yard::new();
    yard.write("part.nc", "O1\nG21 G91 F9. S9 M3\nWHILE [#1 LT 1200] DO 1\n#1=#1+1\nT#1 M6\nG1 X1.\nEND 1\nM30\n");
    yard.call("plot -o out.svg", "part.nc").refused(0, "the last 199 moves are left out");
    assert!(yard.read("out.svg").contains("without its last 199 moves"));
}

#[test]
#[cfg(target_os = "linux")]
fn the_editor_refuses_what_the_memory_cannot_hold() {
    const REFUSAL: &str = "not enough memory to edit";
    let yard = Yard::new();
    yard.write("programs/huge.nc", "");
    File::create(yard.path("programs/huge.nc")).unwrap().set_len((1 << 30) - 1).unwrap();
    yard.write("part.nc", format!("({})\n", "x".repeat(60_000)).repeat(50));
    let mut panel = yard.panel(&["part.nc"]);
    panel.shows("AUTO  IDLE").shows("Checked").send(EDIT).shows("line 1 of 51");
    // Three million letters, each to become a thousand.
    panel.send("\x05").shows("The text to find").send("x\r").shows("What replaces");
    panel.send(&"y".repeat(1000)).send("\r").shows(REFUSAL);
    panel.send(LIBRARY).shows("huge.nc").send("\r").shows("No program is open").shows(REFUSAL);
}

#[test]
fn a_file_before_the_command_is_not_passed_over() {
    let yard = Yard::new();
    yard.write("other.nc", "M30\n");
    yard.call("part.nc run", "other.nc").refused(2, "part.nc stands before the command");
}
