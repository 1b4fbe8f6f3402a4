use super::*;
use crate::ui::op::Op;
use crate::ui::view::View;

/// Every view, and every state that changes one's layout.
fn scenes(glyphs: Glyphs) -> Vec<(&'static str, Seat)> {
    let seat = |snapshot| Seat::with(snapshot, glyphs, "default");
    let view = |snapshot, view| {
        let mut seat = seat(snapshot);
        seat.panel.desk.show(view);
        seat
    };
    let keys = |snapshot, keys| {
        let mut seat = seat(snapshot);
        seat.press(keys);
        seat
    };
    let jogging = || Snapshot { mode: Mode::Jog, ..at_rest() };
    let steps = [
        "Z up to machine 0.000",
        "Start the spindle at 8000 rpm",
        "Coolant on",
        "Across to X60.000 Y0.000",
        "Feed down to Z-2.000",
    ];
    let approach = Approach {
        title: "Restart at line 10".into(),
        state: vec!["G54 G90 G21".into(), "T1 H1 F600".into()],
        steps: steps.map(Into::into).into(),
    };
    let mut profile = view(at_rest(), View::Profile);
    profile.panel.desk.folders = Folders { programs: "programs".into(), state: "state".into() };
    let mut mdi = keys(Snapshot { mode: Mode::Mdi, ..at_rest() }, "alt-m");
    mdi.event(Event::Paste("G00 X10. Y5.\nG01 Z-1. F200.\nM0".into()));
    let mut lost = jogging();
    lost.readout.trusted = false;
    vec![
        ("position", seat(cutting())),
        ("position, all", view(cutting(), View::AllPositions)),
        ("position, relative", view(Snapshot { units: Units::Inch, ..at_rest() }, View::Relative)),
        ("jog", seat(jogging())),
        ("not homed", seat(lost)),
        ("tool change", seat(Snapshot { state: State::Stop, wait: Some(Wait::ToolChange { number: 2 }), ..cutting() })),
        ("alarm", seat(Snapshot { state: State::Alarm, alarm: Some(alarm()), ..at_rest() })),
        ("program", view(at_rest(), View::Program)),
        ("program, running", view(cutting(), View::Program)),
        ("restart", view(Snapshot { approach: Some(Arc::new(approach)), ..at_rest() }, View::Program)),
        ("library", keys(at_rest(), "ctrl-o")),
        ("editor", keys(Snapshot { mode: Mode::Edit, ..at_rest() }, "alt-e down down down down down down down")),
        ("mdi", mdi),
        ("tool offsets", view(at_rest(), View::Tools)),
        ("work offsets, jogging", view(jogging(), View::Work)),
        ("keypad", keys(at_rest(), "tab tab f6 1 2")),
        ("variables", view(at_rest(), View::Variables)),
        ("changes", view(at_rest(), View::Changes)),
        ("board", view(at_rest(), View::Connection)),
        ("profile", profile),
        ("parameters", view(at_rest(), View::Parameters)),
        ("board settings", view(at_rest(), View::Settings)),
        ("console", view(at_rest(), View::Console)),
        ("message", view(Snapshot { state: State::Alarm, alarm: Some(alarm()), ..at_rest() }, View::Alarm)),
        ("history", view(at_rest(), View::History)),
        ("graph", view(cutting(), View::Graph)),
        ("help", keys(at_rest(), "f12")),
        ("lathe position", seat(lathe())),
        ("lathe wear", view(lathe(), View::Wear)),
    ]
}

fn album(scenes: Vec<(&str, Seat)>, size: (u16, u16)) -> String {
    let page = |(name, mut seat): (&str, Seat)| {
        seat.size = size;
        format!("=== {name}\n{}\n", seat.screen())
    };
    scenes.into_iter().map(page).collect()
}

#[test]
fn every_page_at_80_by_24() {
    insta::assert_snapshot!("80x24", album(scenes(Glyphs::Full), (80, 24)));
}

#[test]
fn every_page_at_160_by_48() {
    insta::assert_snapshot!("160x48", album(scenes(Glyphs::Full), (160, 48)));
}

#[test]
fn the_linux_console_gets_only_what_its_fonts_have() {
    for size in [(80, 24), (80, 25), (128, 48), (240, 67)] {
        let album = album(scenes(Glyphs::Console), size);
        let missing = album.chars().find(|&glyph| !glyph.is_ascii() && !"█░▒─│┌┐└┘├┤┴←↑→↓·»²".contains(glyph));
        assert_eq!(missing, None);
    }
    let mut scenes = scenes(Glyphs::Console);
    scenes
        .retain(|(name, _)| ["position", "jog", "not homed", "tool change", "graph", "lathe position"].contains(name));
    insta::assert_snapshot!("console", album(scenes, (80, 24)));
}

#[test]
fn every_page_draws_at_any_size_and_with_six_axes() {
    for (_, mut seat) in scenes(Glyphs::Full) {
        for rig in [seat.panel.desk.snapshot.rig.clone(), Arc::new(Rig::ideal())] {
            seat.change(|snapshot| snapshot.rig = rig);
            for size in [(0, 0), (1, 1), (40, 10), (80, 24), (81, 36), (133, 29), (200, 24), (80, 70)] {
                seat.size = size;
                let screen = seat.screen();
                assert!(size.0 < 40 || screen.contains("Feed Hold"), "{screen}");
            }
        }
    }
}

#[test]
fn every_action_can_be_tried_on_every_page_and_moves_nothing_unasked() {
    let starts = |command: &Command| {
        matches!(command, Command::CycleStart | Command::Jog(..) | Command::Home | Command::GoToZero)
    };
    for (name, mut seat) in scenes(Glyphs::Full) {
        let view = seat.panel.desk.view;
        for op in Op::rows().map(|row| row.op).filter(|op| !matches!(op, Op::Soft(_))) {
            seat.panel.desk.show(view);
            seat.panel.desk.dialog = None;
            seat.panel.perform(op);
            let moved = seat.wait(0).iter().any(starts);
            assert_eq!(moved, matches!(op, Op::CycleStart | Op::Home | Op::GoToZero), "{op:?} on {name}");
        }
    }
}

#[test]
fn text_from_a_program_or_a_board_cannot_steer_the_terminal() {
    let nasty = "(\u{1b}]0;x\u{7}\u{9b}2J\u{202e})";
    for (name, mut seat) in scenes(Glyphs::Full) {
        seat.change(|snapshot| {
            let program = Arc::new(Program::from_text(nasty, format!("O1 {nasty}\n").repeat(20)));
            snapshot.run.iter_mut().for_each(|run| run.program = Arc::clone(&program));
            snapshot.job.as_mut().unwrap().program = Some(program);
            snapshot.board.traffic = Arc::new([Traffic { sent: false, text: nasty.into() }].into());
            snapshot.notice = Some(Notice { serial: 1, refusal: true, text: nasty.into() });
        });
        let screen = seat.screen();
        assert!(screen.contains("(?]0;x??2J?)"), "{name}");
        assert!(!screen.contains(|glyph: char| glyph.is_control() && glyph != '\n'), "{name}");
    }
}
