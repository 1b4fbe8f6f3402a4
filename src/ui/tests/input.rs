use std::fs;

use super::*;
use crate::geometry::Axis;
use crate::machine::WorkSystem;

const X_PLUS: JogKey = JogKey { axis: Axis::X, positive: true };

fn jogging() -> Seat {
    Seat::new(Snapshot { mode: Mode::Jog, ..at_rest() })
}

fn jogs(phases: &[KeyPhase]) -> Vec<Command> {
    phases.iter().map(|&phase| Command::Jog(X_PLUS, phase)).collect()
}

impl Seat {
    fn file(&self) -> std::path::PathBuf {
        self.folder.path().join("programs/bracket.nc")
    }
}

#[test]
fn esc_holds_in_a_dialog_and_leaves_it_open_while_the_machine_moves() {
    let mut seat = Seat::new(cutting());
    seat.press("ctrl-q");
    assert_eq!(seat.press("esc"), [Command::FeedHold]);
    seat.shows("A job is running");

    seat.change(|snapshot| snapshot.state = State::Hold);
    assert_eq!(seat.press("esc"), [Command::FeedHold], "the snapshot may be stale");
    assert!(!seat.screen().contains("A job is running") && seat.panel.leaving().is_none());
}

#[test]
fn esc_that_arrives_with_another_key_still_holds() {
    let mut seat = Seat::new(cutting());
    assert_eq!(seat.press("alt-x"), [Command::FeedHold]);
    assert_eq!(seat.press("alt-tab"), [Command::FeedHold]);
    assert_eq!(seat.press("ctrl-alt-x"), [Command::FeedHold, Command::Reset]);
}

#[test]
fn a_screen_that_is_too_small_says_so_and_only_stops() {
    let mut seat = Seat::new(cutting());
    seat.size = (50, 8);
    seat.shows("too small");
    assert_eq!(seat.press("ctrl-r esc"), [Command::FeedHold]);
    assert_eq!(seat.touch("Feed Hold"), [Command::FeedHold]);
}

#[test]
fn a_jog_key_is_typed_until_the_terminal_shows_that_it_reports_releases() {
    use KeyPhase::*;
    let mut seat = jogging();
    assert_eq!(seat.press("right right"), jogs(&[Typed, Typed]));
    assert_eq!(seat.key("right", KeyEventKind::Release), jogs(&[Released]));
    assert_eq!(seat.press("right"), jogs(&[Pressed]));
    assert_eq!(seat.key("right", KeyEventKind::Repeat), jogs(&[Held]));
    assert_eq!(seat.key("ctrl-right", KeyEventKind::Release), jogs(&[Released]), "whatever else is held");
    assert_eq!(seat.key("right", KeyEventKind::Repeat), []);
}

#[test]
fn a_key_that_was_held_up_starts_nothing() {
    let mut seat = jogging();
    for key in [crokey::key!(right), crokey::key!(ctrl - r), crokey::key!(f7)] {
        seat.panel.handle_event(&Event::Key(key.into()), Duration::from_secs(3));
        assert_eq!(seat.wait(0), []);
        seat.shows("Press it again");
    }
}

#[test]
fn a_jog_button_beats_while_held_and_ends_when_the_finger_slides_off() {
    let mut seat = jogging();
    assert_eq!(seat.touch("X+"), jogs(&[KeyPhase::Pressed]));
    assert_eq!(seat.wait(60), jogs(&[KeyPhase::Held]));
    assert_eq!(seat.mouse(MouseEventKind::Drag(MouseButton::Left), "X-"), jogs(&[KeyPhase::Released]));
    assert_eq!(seat.wait(1000), []);
}

#[test]
fn an_arrow_typed_straight_after_the_mode_key_jogs_and_one_in_a_dialog_does_not() {
    let mut seat = Seat::new(at_rest());
    assert_eq!(seat.press("alt-j right"), [Command::SetMode(Mode::Jog), Command::Jog(X_PLUS, KeyPhase::Typed)]);
    assert_eq!(seat.press("tab tab enter right"), []);
}

#[test]
fn offsets_can_be_reached_and_measured_while_the_arrows_jog() {
    let mut seat = jogging();
    assert_eq!(seat.press("tab tab f2 ctrl-n right"), jogs(&[KeyPhase::Typed]));
    seat.write("y-12.7/2");
    assert_eq!(seat.press("f6"), [Command::Edit(Field::Work(WorkSystem::Standard(2), Axis::Y), Entry::Measure(-6.35))]);
}

#[test]
fn a_lathe_takes_x_as_a_diameter_in_the_units_shown() {
    let mut seat = Seat::new(Snapshot { units: Units::Inch, ..lathe() });
    seat.shows("6.1794"); // 78.478 mm of radius
    seat.press("tab tab 2");
    assert_eq!(seat.press("enter"), [Command::Edit(Field::Tool(1, ToolValue::X), Entry::Set(25.4))]);
    assert_eq!(
        seat.press("right right right 3 enter"),
        [Command::Edit(Field::Tool(1, ToolValue::Tip), Entry::Set(3.0))]
    );
}

#[test]
fn blocks_that_have_started_are_never_offered_again() {
    let mut seat = Seat::new(Snapshot { mode: Mode::Mdi, ..at_rest() });
    seat.press("alt-m");
    seat.write("G91X1");
    assert_eq!(seat.press("ctrl-r"), [Command::SetMdi("G91X1".into()), Command::CycleStart]);
    // No snapshot has told of that run yet.
    seat.write("Y1");
    assert_eq!(seat.press("enter ctrl-r"), [Command::SetMdi("Y1".into()), Command::CycleStart]);
}

#[test]
fn blocks_that_were_refused_can_be_started_again() {
    let mut seat = Seat::new(Snapshot { mode: Mode::Mdi, ..at_rest() });
    seat.press("alt-m x 1 ctrl-r");
    seat.change(|snapshot| snapshot.notice = Some(Notice { serial: 1, refusal: true, text: "Home first".into() }));
    seat.wait(0);
    assert_eq!(seat.press("ctrl-r"), [Command::SetMdi("x1".into()), Command::CycleStart]);
}

#[test]
fn a_paste_presses_no_key_and_answers_no_question() {
    let mut seat = Seat::new(cutting());
    assert_eq!(seat.event(Event::Paste("+\u{12}\u{18}".into())), []);
    seat.press("ctrl-q");
    seat.event(Event::Paste("y".into()));
    assert!(seat.panel.leaving().is_none());
}

#[test]
fn a_line_that_was_cut_off_is_never_acted_on() {
    // The field ends after X1.
    let long = format!("G0 ({}) X123.", "x".repeat(1016));
    let mut seat = Seat::new(Snapshot { mode: Mode::Mdi, ..at_rest() });
    seat.press("alt-m");
    assert_eq!(seat.event(Event::Paste(format!("{long}\nZ-5.\n"))), []);
    assert_eq!(seat.press("enter ctrl-r"), []);
    seat.shows("too long");
    assert_eq!(seat.press("f1 enter"), []);
    seat.shows("too long");
}

#[test]
fn an_edit_that_could_not_be_read_again_is_not_saved() {
    let mut seat = Seat::new(at_rest());
    seat.press("alt-e");
    seat.event(Event::Paste(format!("({})\n", "x".repeat(1 << 16))));
    seat.wait(1000);
    seat.shows("check failed");
    seat.press("ctrl-s");
    seat.shows("not saved: line 1 of bracket.nc is longer than 64 KiB");
    assert_eq!(fs::read_to_string(seat.folder.path().join("programs/bracket.nc")).unwrap(), TEXT);
}

#[test]
fn a_restart_is_prepared_at_a_block_and_pass() {
    let mut seat = Seat::new(at_rest());
    seat.press("tab f3 enter n 8 0 enter 2");
    assert_eq!(seat.press("enter"), [Command::PrepareRestart(RestartAt::Line { file: 0, line: 10, pass: 2 })]);
}

#[test]
fn a_program_with_unsaved_changes_does_not_start() {
    let mut seat = Seat::new(at_rest());
    assert!(!seat.press("alt-e delete alt-a ctrl-r").contains(&Command::CycleStart));
    seat.shows("not saved");
    assert_eq!(seat.press("ctrl-s ctrl-r"), [Command::Select(seat.file()), Command::CycleStart]);
}

#[test]
fn saving_keeps_the_encoding_and_the_line_ends() {
    let mut seat = Seat::new(at_rest());
    fs::write(seat.file(), b"(FR\xC4SER \xD86)\r\nM30\r\n").unwrap();
    seat.press("alt-e down shift-m 5 enter ctrl-s");
    assert_eq!(fs::read(seat.file()).unwrap(), b"(FR\xC4SER \xD86)\r\nM5\r\nM30\r\n");
}

#[test]
fn a_change_from_outside_is_loaded_or_asked_about_but_never_overwritten_unasked() {
    let mut seat = Seat::new(at_rest());
    seat.press("alt-e");
    fs::write(seat.file(), "M30 (THEIRS)\n").unwrap();
    seat.wait(2000);
    seat.shows("M30 (THEIRS)");

    seat.write("G4");
    fs::write(seat.file(), "M30 (THEIRS AGAIN)\n").unwrap();
    seat.press("ctrl-s");
    seat.shows("Something else changed bracket.nc");
    assert_eq!(fs::read_to_string(seat.file()).unwrap(), "M30 (THEIRS AGAIN)\n");
    seat.press("o");
    assert_eq!(fs::read_to_string(seat.file()).unwrap(), "G4M30 (THEIRS)\n");
}

#[test]
fn the_vi_keymap_has_a_command_state_in_the_editor() {
    let mut seat = Seat::with(at_rest(), Glyphs::Full, "vi");
    seat.press("alt-e esc d j i j ctrl-s");
    assert!(fs::read_to_string(seat.file()).unwrap().starts_with("O1001 (BRACKET)\njN10"));
}

#[test]
fn the_keypad_keymap_jogs_with_digits_and_types_them_in_a_field() {
    let mut seat = Seat::with(Snapshot { mode: Mode::Jog, ..at_rest() }, Glyphs::Full, "keypad");
    assert_eq!(seat.press("6 0"), [Command::Jog(X_PLUS, KeyPhase::Typed), Command::FeedHold]);
    let typed = seat.press("tab tab 6 0 enter insert");
    assert_eq!(typed, [Command::Edit(Field::Tool(1, ToolValue::Length), Entry::Set(60.0)), Command::FeedHold]);
}

#[test]
fn on_a_lathe_the_arrows_jog_as_the_graph_is_drawn() {
    let typed = |axis, positive| Command::Jog(JogKey { axis, positive }, KeyPhase::Typed);
    let mut seat = Seat::new(Snapshot { mode: Mode::Jog, ..lathe() });
    assert_eq!(seat.press("left up"), [typed(Axis::Z, false), typed(Axis::X, true)]);
    seat.shows("Z- ←");
    seat.change(|snapshot| snapshot.profile = at_rest().profile);
    assert_eq!(seat.press("left up"), [typed(Axis::X, false), typed(Axis::Y, true)]);
}

#[test]
fn the_offset_page_opens_on_a_new_tool_and_otherwise_where_it_was_left() {
    let mut seat = Seat::new(at_rest());
    seat.change(|snapshot| Arc::make_mut(&mut snapshot.modes).length_number = 4);
    seat.press("tab tab");
    seat.shows("tool 4 length");
    seat.press("down tab shift-tab");
    seat.shows("tool 5 length");
    seat.press("tab");
    seat.change(|snapshot| (snapshot.wait, snapshot.probe.row) = (Some(Wait::ToolChange { number: 7 }), 7));
    seat.press("shift-tab");
    seat.shows("tool 7 length");
}
