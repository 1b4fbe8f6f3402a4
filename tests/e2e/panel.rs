//! The panel as an operator meets it: keys and touches in, the screen and the files out.

use std::fs;

use crate::operator::*;
use crate::terminal::Terminal;

/// Its third block takes ten minutes, so a test finds it under way.
const SLOW: &str = "O0007 (SLOW CUT)\nG90 G54 G00 X0 Y0\nG01 X100. F10.\nM30\n";
const SQUARE: &str =
    "O0008 (SQUARE)\nN5 G90 G54 G00 X0 Y0\nN6 G01 X20. F3000.\nN7 Y10.\n/N8 Y15.\nN9 M01\nN10 X5.\nM30\n";

fn moved_past(x: f64) -> impl Fn(&str) -> bool {
    move |screen| Terminal::position(screen, 'X').is_some_and(|now| now > x && now < 100.0)
}

#[test]
fn runs_holds_resumes_resets_keeps_an_offset_and_gives_the_terminal_back() {
    let folder = workshop(SLOW);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.shows("O0007 SLOW CUT").send(START).shows("AUTO  RUN").shows(">G01 X100. F10.");
    panel.until("X on its way", moved_past(0.0));
    let held =
        Terminal::position(&panel.send(HOLD).until("a hold", |screen| screen.contains("AUTO  HOLD")), 'X').unwrap();
    panel.reads("F 0 mm/min").send(START).shows("AUTO  RUN").until("X going on", moved_past(held + 0.5));
    panel.send(RESET).shows("AUTO  IDLE").lacks("position unsure").until("X kept", moved_past(held));

    panel.run_block("G00 X12.5 Y-3.").reads("X 12.500").reads("Y -3.000");
    panel.send("\t").shows("TOOL OFFSETS").send("12.7/2\r").reads("001 6.350");
    panel.soft("WORK").send(DOWN).send("-321\r").reads("G55 -321.000");
    assert_eq!(panel.send(QUIT).ends(), 0);
    let screen = panel.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert!(format!("{:?}", panel.master.get_termios().unwrap().local_flags).contains("ICANON"));

    let mut panel = Terminal::panel(&folder, &[]);
    panel.page("OFFSET").reads("001 6.350").soft("WORK").reads("G55 -321.000");
}

#[test]
fn a_hold_is_not_lost_among_other_keys() {
    let folder = workshop(SLOW);
    let mut panel = Terminal::panel(&folder, &[]);
    // Either the start is called off, or it is held.
    panel.send("\x12\x1b+").shows("110%").lacks("AUTO  RUN").send(START).shows("AUTO  RUN");
    for keys in ["\x1b\x1b", "\x1bq", "\x1b\t", "\x1b\x1b[C"] {
        panel.send(keys).shows("AUTO  HOLD").send(START).shows("AUTO  RUN");
    }
}

#[test]
fn quitting_a_job_asks_first_and_the_question_does_not_block_a_hold() {
    let folder = workshop(SLOW);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(START).shows("AUTO  RUN").send(QUIT).shows("A job is running").send(HOLD).shows("AUTO  HOLD");
    assert_eq!(panel.send("y").ends(), 0);
}

#[test]
fn a_terminal_that_is_too_small_says_so_and_still_holds() {
    let folder = workshop(SLOW);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(START).shows("AUTO  RUN");
    panel.master.resize(portable_pty::PtySize { rows: 10, cols: 50, ..Default::default() }).unwrap();
    panel.shows("too small").send(HOLD).shows("AUTO  HOLD");
}

#[test]
fn pos_has_relative_counters_and_inches() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.run_block("G00 X0 Y0").page("POS").soft("REL").shows("F4 ORIGIN").soft("ORIGIN").send("x").reads("X 0.000");
    panel
        .run_block("G00 X50.8")
        .page("POS")
        .shows("RELATIVE")
        .reads("X 50.800")
        .soft("HALVE")
        .send("x")
        .reads("X 25.400");
    panel.soft("MM/INCH").reads("X 1.0000").soft("PRESET").send("y3/4\r").reads("Y 0.7500");
}

#[test]
fn auto_has_single_block_skip_and_optional_stop_and_counts_parts() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.soft("SKIP").shows("F5*SKIP").soft("OPT STOP").shows("F6*OPT STOP").reads("Checked:");
    panel.send(START).shows("AUTO  STOP").reads("X 20.000").reads("Y 10.000").shows("Program stop");
    panel.soft("SINGLE").shows("F4*SINGLE").send(START).reads("X 5.000").shows("AUTO  STOP");
    panel.send(START).shows("AUTO  IDLE").reads("Parts 1");
    panel.send("+").shows("110%").send("[").shows(" 50%").send("<").shows(" 90%");
}

#[test]
fn prog_shows_the_check_and_an_outline_is_shown_before_it_runs() {
    let folder = workshop(&SQUARE.replace("N5", "T3 M06\nN5"));
    let mut panel = Terminal::panel(&folder, &[]);
    panel.page("PROG").reads("X 0.000 20.000").reads("Y 0.000 15.000").shows("T03");
    panel.soft("OUTLINE").shows("does this, in order").shows("AUTO  IDLE").send(HOLD).lacks("does this");
    panel.send(START).shows("Put in tool 3");
}

#[test]
fn the_block_being_cut_is_shown_with_its_calls() {
    let folder = workshop("O0001\nG90 G00 X0\nM98 P2\nM30\nO0002\nG01 X100. F10.\nM99\n");
    Terminal::panel(&folder, &[]).send(START).shows(">G01 X100. F10.").shows("job.nc:3 > job.nc:6");
}

#[test]
fn a_restart_shows_its_way_in_and_then_cuts_the_rest() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.page("PROG").soft("RESTART").shows("Line or N number").send("lN10\r").shows("Which time?").send("\r");
    panel
        .shows("does this, in order")
        .shows("AUTO  IDLE")
        .send(START)
        .page("POS")
        .reads("Parts 1")
        .reads("X 5.000")
        .reads("Y 15.000");
}

#[test]
fn the_library_filters_copies_renames_deletes_restores_and_selects() {
    let folder = workshop(SQUARE);
    let exists = |name: &str| folder.path().join("programs").join(name).exists();
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(LIBRARY).reads("job.nc O0008 SQUARE").soft("COPY").send("spare\r").shows("> spare.nc");
    panel.soft("RENAME").send("job\r").shows("job.nc exists already").send("\x15other\r").shows("> other.nc");
    panel.soft("DELETE").send("y").shows("Deleted other.nc");
    assert!(!exists("other.nc") && !exists("spare.nc"));
    panel.soft("RESTORE").shows("other.nc  (deleted").send("\r").shows("Restored other.nc");
    panel.send("oth").shows("Filter: oth").shows("1 file").send("\r").shows("O0008 SQUARE  other.nc");
    panel.send(LIBRARY).shows("NUMBER").soft("NEW").send("1200\r").shows("EDIT  IDLE").reads("1 O1200");

    let stick = tempfile::tempdir().unwrap();
    fs::write(stick.path().join("from-cam.tap"), "(FROM THE STICK)\nM30\n").unwrap();
    panel
        .send(LIBRARY)
        .shows("NUMBER")
        .soft("FOLDER")
        .send(&format!("t{}\r", stick.path().display()))
        .shows("FROM THE STICK");
}

#[test]
fn the_editor_marks_alarms_explains_codes_finds_replaces_renumbers_and_saves() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(EDIT).shows("EDIT  IDLE").send("\x07N7\r").shows("line 4 of").send(END).send(" G999");
    panel.shows("check failed").shows("!  4 N7 Y10. G999").send(UNDO).shows("check passed");
    panel.send(UP).until("help for G01", |screen| screen.lines().any(|line| line.starts_with(" G01  ")));
    panel.send("\x06x5\r").shows("line 7 of").send(END).send("\x1b[200~\rGOTO 11\rN11 M09\x1b[201~");
    panel.send("\x05F3000\rF2500\r").shows("Replaced in 1 place").soft("RENUM").send("o").shows("Renumbered");
    panel.send(SAVE).shows("Saved job.nc");
    let expected = "O0008 (SQUARE)\nN10 G90 G54 G00 X0 Y0\nN20 G01 X20. F2500.\n\
        N30 Y10.\n/N40 Y15.\nN50 M01\nN60 X5.\nGOTO 70\nN70 M09\nM30\n";
    assert_eq!(fs::read_to_string(folder.path().join("programs/job.nc")).unwrap(), expected);
}

#[test]
fn an_unsaved_edit_is_offered_again() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(EDIT).send("(NOT SAVED)\r").send(QUIT).shows("unsaved changes").send("y").ends();
    assert_eq!(fs::read_to_string(folder.path().join("programs/job.nc")).unwrap(), SQUARE);
    Terminal::panel(&folder, &[]).send(EDIT).shows("was never saved").send("y").reads("1 (NOT SAVED)");
}

#[test]
fn editing_the_running_program_does_not_change_the_cut() {
    let folder = workshop("G90 G00 X0 Y0\nM00\nG00 X7.\nM30\n");
    let mut panel = Terminal::panel(&folder, &[]);
    panel.send(START).shows("AUTO  STOP").send(EDIT).send("\x05X7\rX9\r").send(SAVE).shows("Saved job.nc");
    panel.page("POS").send(START).shows("AUTO  IDLE").reads("X 7.000");
}

#[test]
fn mdi_runs_several_blocks_shows_a_fault_first_and_remembers() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel
        .send(MDI)
        .send("G00 X1. Y0\rG91 X2.")
        .send(START)
        .reads("X 3.000")
        .lacks("│   G00 X1.")
        .shows("G91")
        .shows("MDI  IDLE");
    panel
        .send("X5.\rG999\r")
        .shows("! G999")
        .send(START)
        .send(RESET)
        .lacks("! G999")
        .shows("MDI  IDLE")
        .reads("X 3.000");
    panel.send(QUIT).ends();
    Terminal::panel(&folder, &[]).send(MDI).send(&UP.repeat(3)).shows("> G91 X2.");
}

#[test]
fn a_tap_jogs_one_step_and_measure_makes_the_place_read_a_value() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.run_block("G00 X0 Y0 Z10.").page("POS").send(RIGHT).shows("Nothing jogs in this mode");
    panel.send(JOG).shows("STEP JOG").send("+++++-").reads("Step mm - 1 +");
    panel.send(LEFT).reads("X -1.000").shows("JOG  IDLE").page("OFFSET").soft("WORK");
    panel
        .send(PAGE_DOWN)
        .reads("Z 9.000")
        .shows("JOG  IDLE")
        .send("z0")
        .soft("MEASURE")
        .reads("Z 0.000")
        .reads("-291.000");
    panel.send(UNDO).reads("Z 9.000");
    panel
        .page("POS")
        .soft("CW")
        .shows("M03")
        .soft("FLOOD")
        .shows("M03 M08")
        .soft("TO ZERO")
        .reads("X 0.000")
        .reads("Z 300.000");
}

#[test]
fn offsets_add_are_limited_and_can_be_protected() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.page("OFFSET").send("40").soft("SEARCH").shows(" 040   >").send(RIGHT).send("0.2\r").reads("040 0.000 0.200");
    panel.send("-0.05").soft("+INPUT").reads("040 0.000 0.150").send("5\r").shows("! ").reads("040 0.000 0.150");
    panel.soft("PROTECT").shows("PROTECTED").lacks("! ").send("0.3\r").shows("! ").reads("040 0.000 0.150");
    panel.soft("PROTECT").lacks("PROTECTED").soft("MACRO").send("2*3\r").reads("#100 6");
}

#[test]
fn a_lathe_is_touched_off_by_diameter_and_drawn_in_zx() {
    let folder = workshop("G00 X20. Z1.\nG01 Z-20. F100.\nM30\n");
    let mut panel = Terminal::panel(&folder, &["--machine", "lathe", "--dialect", "grbl"]);
    panel
        .shows("X dia")
        .page("OFFSET")
        .shows("TOOL GEOMETRY")
        .reads("X dia Z R TIP")
        .send("x-30\r")
        .reads("001 -30.000");
    panel.soft("WEAR").shows("TOOL WEAR").page("GRAPH").shows("PATH  ZX");
}

#[test]
fn system_shows_the_board_and_talks_to_it() {
    let folder = workshop(SQUARE);
    let mut panel = Terminal::panel(&folder, &[]);
    panel.page("SYSTEM").shows("Grbl 1.1").soft("$ SET").send(END).shows("$132");
    panel.soft("PARAM").shows("PARAMETERS  ").soft("CONSOLE").send("$132=321\r");
    // The settings are read again once the line is done, and only then may the board be released.
    panel.soft("$ SET").send(END).shows("321.000").soft("BOARD").shows("PORTS").shows("AUTO  IDLE");
    panel.soft("RELEASE").shows("OFFLINE").soft("CONNECT").shows("AUTO  IDLE");
}

#[test]
fn message_explains_an_alarm_and_leads_to_its_line() {
    let folder = workshop("G90 G00 X0\nG01 X1. F100.\nG999\nM30\n");
    let mut panel = Terminal::panel(&folder, &[]);
    panel.shows("Check failed").send(START).page("MESSAGE").shows("Remedy").shows("job.nc:3").shows("^^^^");
    panel.soft("TO LINE").shows("line 3 of 5");
}

#[test]
fn graph_draws_in_braille_or_for_the_console_in_strokes() {
    let folder = workshop(SQUARE);
    let has_braille =
        |screen: &str| screen.lines().take(18).flat_map(str::chars).any(|glyph| ('⠁'..='⣿').contains(&glyph));
    let mut panel = Terminal::panel(&folder, &[]);
    let fitted = panel.page("GRAPH").until("a path", has_braille);
    let scale = fitted.lines().nth(1).unwrap();
    panel.soft("ZOOM+").lacks(scale).soft("FIT").shows(scale).soft("ISO").shows("PATH  ISO").send(QUIT).ends();

    let mut panel = Terminal::open(folder.path(), (80, 25), &["programs/job.nc"], &[("TERM", "linux")]);
    let screen = panel.reads("Checked:").send("\x1b\t").until("a path", |screen| screen.contains("o──────"));
    assert!(!has_braille(&screen));
}

#[test]
fn a_whole_job_can_be_done_by_touch() {
    let folder = workshop(SQUARE);
    fs::write(folder.path().join("programs/slow.nc"), SLOW).unwrap();
    let mut panel = Terminal::panel(&folder, &[]);
    panel
        .page("PROG")
        .touch("LIBRARY")
        .touch("slow.nc")
        .shows("> slow.nc")
        .touch("SELECT")
        .shows("O0007 SLOW CUT  slow.nc");
    panel.page("POS");
    panel.touch("Jog").touch("X-").reads("X 749.000").shows("JOG  IDLE");
    panel.page("OFFSET").touch("WORK").shows("WORK OFFSETS").touch("MEASURE").shows("Erase");
    panel.touch("    3    ").touch("    0    ").touch("    0    ").touch(" Enter   ").reads("X 300.000");
    panel.page("POS").touch("Auto").shows("AUTO  IDLE").reads("Checked:").touch("Cycle Start").shows("AUTO  RUN");
    panel
        .touch("MORE")
        .touch("FEED+")
        .shows("110%")
        .touch("Feed Hold")
        .shows("AUTO  HOLD")
        .touch("Reset")
        .shows("AUTO  IDLE");
}

#[test]
fn a_keymap_with_a_mistake_is_refused_with_its_line() {
    let folder = workshop(SQUARE);
    fs::write(folder.path().join("keys.toml"), "[global]\nf11 = 'explode'\n").unwrap();
    let mut panel = Terminal::open(folder.path(), (200, 24), &["--keymap", "keys.toml"], &[]);
    assert_eq!(panel.shows("keys.toml:2: `explode` is no action").ends(), 2);
}

#[test]
fn no_color_is_honoured() {
    let folder = workshop(SQUARE);
    let screen = Terminal::open(folder.path(), (80, 24), &[], &[("NO_COLOR", "1")]).shows("F8 MORE").screen();
    let mut cells = (0..24)
        .flat_map(|row| (0..80).map(move |column| (row, column)))
        .filter_map(|(row, column)| screen.cell(row, column));
    assert!(cells.all(|cell| (cell.fgcolor(), cell.bgcolor()) == Default::default()));
}
