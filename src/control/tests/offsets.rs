use super::*;
use crate::control::{Counter, Entry, State, Switch};
use crate::machine::{Field, ToolValue, WorkSystem};

const G54_Z: Field = Field::Work(WorkSystem::Standard(1), Axis::Z);
const LENGTH: Field = Field::Tool(1, ToolValue::Length);
const WEAR: Field = Field::Tool(1, ToolValue::LengthWear);

fn value(bench: &Bench, field: Field) -> f64 {
    bench.snapshot().memory.get(field).unwrap()
}

#[test]
fn the_work_zero_and_the_tool_length_survive_a_reset_and_offsets_survive_power_off() {
    let mut bench = Bench::mill();
    bench.send(Command::Edit(LENGTH, Entry::Set(50.0)));
    bench.mdi("G00 G43 H1 X5. Y0. Z10.\nG92 X0.");
    bench.press(Command::Reset);
    bench.mdi("G00 X1. Z20.");
    assert_near(bench.sim.position(), work(6.0, 0.0, 70.0));

    bench.restart_panel();
    bench.mdi("G00 G43 H1 X2. Z0.");
    assert_near(bench.sim.position(), work(7.0, 0.0, 50.0));
}

#[test]
fn measure_makes_the_present_place_read_the_value_typed() {
    let mut bench = Bench::mill();
    bench.mdi("G00 X0. Y0. Z42.");
    bench.send(Command::Edit(WEAR, Entry::Set(-0.2)));
    bench.send(Command::Edit(LENGTH, Entry::Measure(2.0)));
    assert_eq!((value(&bench, LENGTH), value(&bench, WEAR)), (40.0, 0.0));

    bench.mdi("G43 H1");
    bench.send(Command::Edit(G54_Z, Entry::Measure(10.0)));
    assert_eq!(value(&bench, G54_Z), -308.0);
    assert_near(bench.snapshot().readout.absolute, Position::xyz(0.0, 0.0, 10.0));
}

#[test]
fn changes_are_limited_protected_and_can_be_undone() {
    let mut bench = Bench::mill();
    bench.send(Command::Edit(WEAR, Entry::Add(0.6)));
    bench.send(Command::Edit(WEAR, Entry::Add(0.6)));
    bench.send(Command::Edit(WEAR, Entry::Add(1.5)));
    assert!(bench.refusal().contains("at most 1 mm"));
    bench.send(Command::Undo);
    assert_eq!(value(&bench, WEAR), 0.6);

    bench.send(Command::Toggle(Switch::WriteProtect));
    bench.send(Command::Edit(G54_Z, Entry::Clear));
    assert!(bench.refusal().starts_with("WRITE PROTECT") && value(&bench, G54_Z) == -300.0);
}

#[test]
fn only_wear_may_change_in_mid_cut() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(4);
    bench.send(Command::Edit(G54_Z, Entry::Add(-5.0)));
    bench.send(Command::Edit(WEAR, Entry::Set(0.1)));
    assert_eq!((value(&bench, G54_Z), value(&bench, WEAR)), (-300.0, 0.1));
}

#[test]
fn a_tool_touched_off_during_its_change_cuts_at_the_programmed_depth() {
    let mut bench = Bench::mill();
    bench.start("O1\nG00 X0. Y0. Z80.\nT1 M06\nG43 H1 Z5.\nG01 Z-1. F500.\nM30\n");
    bench.settle();
    bench.step_by(Axis::Z, -50.0);
    bench.send(Command::Edit(LENGTH, Entry::Measure(0.0)));
    bench.send(Command::SetMode(Mode::Auto));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(0.0, 0.0, 29.0));
}

#[test]
fn an_edit_that_cannot_be_saved_is_reported_and_taken_back() {
    let mut bench = Bench::mill();
    bench.send(Command::Edit(LENGTH, Entry::Set(1.0)));
    bench.disk_full = true;
    bench.send(Command::Edit(LENGTH, Entry::Set(2.0)));
    assert!(bench.state() == State::Alarm && bench.alarm().contains("no space left"));
    assert_eq!((value(&bench, LENGTH), bench.saved.unwrap().memory.get(LENGTH)), (1.0, Some(1.0)));
}

#[test]
fn the_relative_counter_halves_to_find_a_centre() {
    let mut bench = Bench::mill();
    bench.send(Command::Relative(Axis::X, Counter::Preset(0.0)));
    bench.step_by(Axis::X, -30.0);
    bench.send(Command::Relative(Axis::X, Counter::Halve));
    assert_eq!(bench.snapshot().readout.relative[Axis::X], -15.0);
}

#[test]
fn a_parameter_is_checked_before_it_is_kept() {
    let mut bench = Bench::mill();
    let set = |value: &str| Command::SetParameter("decimal_point".to_owned(), Some(value.to_owned()));
    bench.send(set("sometimes"));
    assert!(bench.refusal().contains("cannot be") && bench.snapshot().memory.parameters.is_empty());
    bench.send(set("increment"));
    bench.mdi("G00 X1000 Y0 Z0");
    assert_near(bench.sim.position(), work(1.0, 0.0, 0.0));
}
