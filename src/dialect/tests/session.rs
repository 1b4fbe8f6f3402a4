//! The interpreter as a control uses it: text after text, with answers and edits in between.

use std::sync::Arc;

use super::{Run, begin, interpreter};
use crate::action::{Action, Answer, Request};
use crate::geometry::Position;
use crate::interp::{Interpreter, Options, Start};

fn story(it: &mut Interpreter, text: &str, kind: Start) -> String {
    begin(it, text, kind);
    Run::of(it).story()
}

fn pull_until(it: &mut Interpreter, wanted: impl Fn(&Action) -> bool) {
    assert!((0..100).any(|_| wanted(&it.next_step().unwrap().action)));
}

#[test]
fn mdi_keeps_everything_and_the_end_of_a_program_keeps_the_offsets() {
    let mut it = interpreter("fanuc-mill", "work.G55.X = 100\ntool.1.length = 9", Options::default());
    assert_eq!(story(&mut it, "G55 G43 H1 G91 G1 F50 S100 M3", Start::Mdi), "M3");
    assert_eq!(story(&mut it, "X1.|M30", Start::Auto), "G1 X1|M5");
    assert_eq!(story(&mut it, "X1. Z1.", Start::Mdi), "G0 X101 Z10");
}

#[test]
fn a_reset_keeps_units_work_system_and_length_only() {
    let setup = "work.\"G54.1P7\".X = 100\ntool.2.length = 9";
    let mut before = interpreter("fanuc-mill", setup, Options::default());
    story(&mut before, "G20 G54.1 P7 G44 H2 G91 G1 F5. T3", Start::Mdi);
    let mut after = interpreter("fanuc-mill", setup, Options::default());
    after.restore(&before.modes());
    assert_eq!(story(&mut after, "X1. Z0 M6", Start::Mdi), "G0 X125.4 Z-9|T3");
}

#[test]
fn a_tool_measured_at_a_stop_cuts_at_its_new_length() {
    let mut it = interpreter("fanuc-mill", "tool.1.length = 9", Options::default());
    begin(&mut it, "G43 H1 Z0|M0|Z0|G91 X1.", Start::Auto);
    pull_until(&mut it, |action| matches!(action, Action::Stop { .. }));
    it.set_memory(Arc::new(toml::from_str("tool.1.length = 12").unwrap()));
    it.set_position(Position::xyz(5.0, 0.0, 40.0));
    assert_eq!(Run::of(&mut it).story(), "G0 Z12|G0 X6");
}

#[test]
fn jogging_away_inside_cutter_compensation_is_an_alarm() {
    let mut it = interpreter("fanuc-mill", "tool.1.radius = 2", Options::default());
    begin(&mut it, "G41 D1 G1 X10. F9|M0|X20.|X30.|G40", Start::Auto);
    pull_until(&mut it, |action| matches!(action, Action::Stop { .. }));
    let mut stayed = it.clone();
    stayed.set_position(Position::xyz(10.0, 2.0, 0.0));
    assert_eq!(Run::of(&mut stayed).story(), "G1 X20|G1 X30");
    it.set_position(Position::xyz(10.0, 2.0, 50.0));
    assert!(it.next_step().is_err());
}

#[test]
fn an_input_is_asked_for_and_its_block_runs_once() {
    let mut it = interpreter("fanuc-mill", "", Options::default());
    begin(&mut it, "G91 X[#1003*5]", Start::Mdi);
    pull_until(&mut it, |action| matches!(action, Action::Ask(Request::Input(3))));
    it.answer(Answer::Value(1.0));
    assert_eq!((Run::of(&mut it).story().as_str(), it.blocks()), ("G0 X5", 1));
}

#[test]
fn a_builders_macro_runs_after_its_block_and_changes_the_tool() {
    let options = Options { m_macros: [(6, "9001".into())].into(), ..Options::default() };
    let mut it = interpreter("fanuc-mill", "", options);
    assert_eq!(story(&mut it, "Z5. T7 M6|X1.|M30|O9001|Y#20|M99", Start::Auto), "G0 Z5|G0 Y7|G0 X1");
    assert_eq!(it.memory().spindle_tool, 7);
}

#[test]
fn writes_and_modes_travel_in_order_with_the_moves() {
    let mut it = interpreter("fanuc-mill", "tool.1.radius = 2", Options { live: true, ..Options::default() });
    begin(&mut it, "G41 D1 G1 X10. F9|#500=1|G55 X20.|G40", Start::Mdi);
    let steps = Run::of(&mut it).steps;
    assert!(steps.is_sorted_by_key(|step| step.origin.block));
    assert!(steps.iter().any(|step| matches!(step.action, Action::Write(_)) && step.origin.line == 2));
}

#[test]
fn an_endless_loop_keeps_giving_the_caller_a_turn() {
    let mut it = interpreter("fanuc-mill", "", Options::default());
    begin(&mut it, "N1 GOTO 1", Start::Auto);
    assert!((0..3).all(|_| matches!(it.next_step().unwrap().action, Action::Computing)));
}

#[test]
fn a_wrong_parameter_is_named() {
    for (setup, message) in [
        ("parameters.peck = 1", "there is no parameter `peck`"),
        ("parameters.comp_startup = 3", "the parameter `comp_startup` cannot be 3"),
    ] {
        let memory = Arc::new(toml::from_str(setup).unwrap());
        let alarm = Interpreter::new(crate::dialect::ALL[0], memory, Options::default()).err().unwrap();
        assert_eq!(alarm.cause.to_string(), message);
    }
}
