use super::*;
use crate::control::State;
use crate::machine::{Profile, WorkSystem};

fn five_axis() -> Profile {
    Profile {
        name: "five-axis".to_owned(),
        ..toml::from_str(include_str!("../../../machines/five-axis.toml")).unwrap()
    }
}

#[test]
fn a_bore_cycle_finds_a_displaced_bore_and_sets_the_work_offset() {
    for cycle in ["G124", "G126"] {
        let mut bench = Bench::with(five_axis(), |_| {});
        bench.start(&format!(
            "G90 G54 G00 G43 H9 X0 Y0 Z10.\n{cycle} X0 Y0 I30. Z-8. R10. D9\nG128 X30. Y0 Z1.\nM321\nG00 Z10.\n\
             G10 L99 P2 X0 Y0 Z#11009\nG55 G00 X0 Y0 Z10.\nM30\n"
        ));
        assert_eq!((bench.settle(), bench.alarm()), (State::Idle, String::new()), "{}", bench.refusal());

        let saved = bench.snapshot().memory.work_offset(WorkSystem::Standard(2));
        assert_near(saved, Position::xyz(-298.75, -200.6, -280.0));
        assert_near(bench.sim.position(), Position::xyz(-298.75, -200.6, -170.0));
    }
}

#[test]
fn a_cycle_that_touches_nothing_leaves_the_offset_alone() {
    let mut bench = Bench::with(five_axis(), |_| {});
    bench.start("G90 G00 G43 H9 X0 Y0 Z10.\nG126 X0 Y0 I10. Z-8. R10. D9\nG10 L99 P1 X0 Y0\nM30\n");
    assert_eq!(bench.settle(), State::Alarm);
    assert!(bench.alarm().contains("Detection signal off"), "{}", bench.alarm());
    assert_near(bench.snapshot().memory.work_offset(WorkSystem::Standard(1)), Position::xyz(-300.0, -200.0, -280.0));
}

#[test]
fn the_five_axis_demo_runs_to_its_end() {
    let mut bench = Bench::with(five_axis(), |_| {});
    bench.start(include_str!("../../../programs/five-axis-demo.nc"));
    bench.until_bench(|bench| bench.sim.position()[Axis::A] > 74.99 || !bench.state().moves());
    assert_eq!((bench.settle(), bench.alarm()), (State::Idle, String::new()), "{}", bench.refusal());
    let end = bench.sim.position();
    assert_eq!([end[Axis::Z], end[Axis::A], end[Axis::C]], [0.0, 0.0, 720.0]);
}

#[test]
fn a_board_input_calls_the_interrupt_program() {
    let mut profile = five_axis();
    profile.inputs.insert(96, 'P');
    let mut bench = Bench::with(profile, |_| {});
    // The second move presses the stylus into the block, which switches the input on.
    bench.start("G90 G00 G43 H9 X30. Y0 Z5.\nM96 P2\nZ1.\nZ-0.1\nX25.\nM30\nO2\nG91 Z20.\n#100=7\nM99\n");
    assert_eq!((bench.settle(), bench.alarm()), (State::Idle, String::new()), "{}", bench.refusal());
    assert_near(bench.sim.position(), Position::xyz(-275.0, -200.0, -160.1));
    assert_eq!(bench.snapshot().memory.variables.get(&100), Some(&7.0));
}
