use super::*;
use crate::control::bench::lathe as profile;
use crate::control::{Entry, RestartAt, State};
use crate::machine::{Field, Profile, ToolValue};

/// Of G54 on the built-in lathe.
const CENTRE: Position = Position::xyz(-300.0, 0.0, -450.0);
/// The thread is on line 3, and takes 4 seconds.
const THREAD: &str = "G21 G97 S300 M03\nG00 X20. Z5.\nG32 Z-35. F2.\nG00 X400.\nZ5.\nM30\n";

fn lathe() -> Bench {
    Bench::with(profile(), |_| {})
}

fn tip(diameter: f64, z: f64) -> Position {
    CENTRE + Position::xyz(diameter / 2.0, 0.0, z)
}

#[test]
fn the_demo_runs_to_its_end_and_stops_for_each_of_its_four_tools() {
    let mut bench = lathe();
    bench.start(include_str!("../../../programs/lathe-demo.nc"));
    for _ in 0..4 {
        assert_eq!(bench.settle(), State::Stop);
        bench.send(Command::CycleStart);
    }
    assert_eq!(bench.settle(), State::Idle);
    assert_near(bench.sim.position(), tip(100.0, 80.0));
}

#[test]
fn the_num_demo_runs_to_its_end() {
    let mut bench = lathe();
    bench.start(include_str!("../../../programs/num-demo.nc"));
    assert_eq!(bench.settle(), State::Stop);
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), tip(100.0, 80.0));
}

#[test]
fn a_restart_asks_for_the_station_that_the_run_began_with() {
    let mut bench = lathe();
    bench.send(Command::Edit(Field::SpindleTool, Entry::Set(1.0)));
    bench.start("T0101\nG97 S600 M03\nG00 X30. Z2.\nG01 Z-5. F.2\nG00 X90.\nT0202\nG01 Z0\nM30\n");
    bench.settle();
    bench.press(Command::CycleStart);
    bench.press(Command::PrepareRestart(RestartAt::Line { file: 0, line: 4, pass: 1 }));
    assert!(bench.snapshot().approach.unwrap().steps.contains(&"Stop for tool 1".to_owned()));
}

#[test]
fn hold_lets_a_thread_reach_its_end() {
    let mut bench = lathe();
    bench.start(THREAD);
    bench.until_bench(|bench| bench.sim.position()[Axis::Z] < CENTRE[Axis::Z] - 5.0);
    bench.send(Command::FeedHold);
    bench.wait(10.0);
    assert_eq!(bench.state(), State::Hold);
    assert!((bench.sim.position() - tip(20.0, -35.0))[Axis::Z].abs() < 0.01, "{:?}", bench.sim.position());
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), tip(400.0, 5.0));
}

#[test]
fn a_board_without_an_encoder_refuses_a_thread_before_anything_moves() {
    let mut bench = Bench::with(profile(), |config| config.spindle_encoder = false);
    let before = bench.sim.position();
    bench.start(THREAD);
    bench.settle();
    let alarm = bench.snapshot().alarm.unwrap();
    assert!(alarm.to_string().contains("encoder") && alarm.at.unwrap().line == 3);
    assert_eq!(bench.sim.position(), before);
}

#[test]
fn a_trial_cut_sets_the_offset_for_the_next_t_and_the_speed_cap_outlasts_a_reset() {
    let mut bench = lathe();
    bench.send(Command::Edit(Field::SpindleTool, Entry::Set(1.0)));
    bench.mdi("G50 S1200\nG00 X70. Z20.");
    bench.send(Command::Edit(Field::Tool(1, ToolValue::X), Entry::Measure(24.0)));
    bench.press(Command::Reset);
    bench.mdi("T0101\nG96 S500 M03\nG00 X40.");
    assert_near(bench.sim.position(), tip(62.0, 20.0));
    assert_eq!(bench.snapshot().readout.rpm, 1200.0);
}

#[test]
fn a_jog_stops_at_the_chuck_and_may_go_back() {
    let parameters = toml::from_str("chuck = { x = 40, z = -50, length = 20, width = 15 }").unwrap();
    let mut bench = Bench::with(Profile { parameters, ..profile() }, |_| {});
    bench.mdi("G00 X50. Z-45.");
    bench.step_by(Axis::Z, -10.0);
    let gap = (bench.sim.position() - tip(50.0, -50.0))[Axis::Z];
    assert!((0.0..0.1).contains(&gap), "{gap}");
    bench.step_by(Axis::Z, -1.0);
    assert!(bench.refusal().contains("chuck"));
    bench.step_by(Axis::Z, 10.0);
    assert_near(bench.sim.position(), tip(50.0, gap - 40.0));
}

#[test]
fn locked_offsets_refuse_an_entry() {
    let parameters = toml::from_str("locked_offsets = [2, 3]").unwrap();
    let mut bench = Bench::with(Profile { parameters, ..profile() }, |_| {});
    [1, 2].into_iter().for_each(|row| bench.send(Command::Edit(Field::Tool(row, ToolValue::Z), Entry::Set(4.0))));
    assert_eq!([1, 2].map(|row| bench.snapshot().memory.get(Field::Tool(row, ToolValue::Z))), [Some(4.0), Some(0.0)]);
}

#[test]
fn a_restart_at_a_cycle_cuts_every_pass_of_it() {
    let mut bench = lathe();
    bench.select("G21 G97 S600 M03\nG00 X20. Z5.\nG76 P010000\nG76 X14. Z-9. P1000 Q600 F1.\nG00 X50.\nM30\n");
    bench.press(Command::PrepareRestart(RestartAt::Line { file: 0, line: 4, pass: 1 }));
    bench.press(Command::CycleStart);
    if bench.state() != State::Idle {
        bench.press(Command::CycleStart);
    }
    assert_near(bench.sim.position(), tip(50.0, 5.0));
    // 0.6, 0.849 and 1 deep, and the finishing pass.
    assert_eq!(String::from_utf8_lossy(&bench.sent).matches("G33").count(), 4);
}

#[test]
fn the_way_in_to_a_restart_does_not_cross_the_tailstock() {
    let parameters = toml::from_str("tailstock = { z = 10, length = 150, diameter = 60, hole_diameter = 4 }").unwrap();
    let mut bench = Bench::with(Profile { parameters, ..profile() }, |_| {});
    // Outside every cut, but beside the tailstock's far end: straight along Z is through it.
    bench.mdi("G00 Z200.\nX50.");
    bench.select("G21 G97 S600 M03\nG00 X100.\nZ2.\nX30.\nG01 Z-20. F.2\nX40.\nM30\n");
    bench.press(Command::PrepareRestart(RestartAt::Line { file: 0, line: 5, pass: 1 }));
    assert!(bench.snapshot().approach.unwrap().steps[0].contains("tailstock"));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), tip(50.0, 200.0));
    assert!(!bench.sim.spindle_on());
}
