use proptest::prelude::*;

use super::*;
use crate::control::bench::mill;
use crate::control::{Entry, RestartAt, State, Wait};
use crate::geometry::Segment;
use crate::machine::{Field, ToolValue};
use crate::sim::{SimConfig, Stroke};

fn at_line(line: u32, pass: u32) -> Command {
    Command::PrepareRestart(RestartAt::Line { file: 0, line, pass })
}

fn refusal_of_restart(bench: &Bench) -> String {
    let approach = bench.snapshot().approach.unwrap();
    assert_eq!(approach.title, "Restart refused");
    approach.state[0].clone()
}

#[test]
fn a_restart_is_shown_first_then_goes_up_across_and_down_at_a_feed() {
    let mut bench = Bench::mill();
    bench.mdi("G00 X-20. Y-20. Z-30.");
    bench.select(SQUARE);
    bench.sim.record_trail();
    bench.press(at_line(6, 1));
    let approach = bench.snapshot().approach.unwrap();
    let steps = [
        "Retract to machine Z0.000",
        "Spindle M03 at 5000 rpm",
        "Wait 1 s",
        "Coolant flood",
        "Rapid across to machine X-710.000 Y-510.000",
        "Feed down to machine Z-299.000 at F2000",
        "Feed down to machine Z-301.000 at F600",
    ];
    assert_eq!((approach.title.as_str(), &approach.steps), ("Restart at line 6", &steps.map(String::from).to_vec()));
    assert!(bench.sim.trail().is_empty() && !bench.sim.spindle_on());

    bench.press(Command::CycleStart);
    let expected =
        [(-20.0, -20.0, 300.0, false), (40.0, 40.0, 300.0, false), (40.0, 40.0, -1.0, true), (0.0, 40.0, -1.0, true)];
    for (stroke, (x, y, z, cutting)) in bench.sim.trail().iter().zip(expected) {
        assert_near(stroke.to, work(x, y, z));
        assert_eq!(stroke.cutting, cutting);
    }
}

#[test]
fn a_restart_begins_at_the_chosen_block_or_not_at_all() {
    let mut bench = Bench::mill();
    bench.select("O1\nG00 X0. Y0. Z0.\nGOTO 9\nX50.\nN9 (FINISH)\n(SECOND SIDE)\nX1.\nM30\n");
    for (line, pass) in [(4, 1), (7, 2), (99, 1)] {
        bench.send(at_line(line, pass));
        assert!(refusal_of_restart(&bench).contains("there is no pass"), "line {line}");
    }
    bench.press(Command::CycleStart);
    assert_eq!((bench.state(), bench.sim.position()), (State::Alarm, Position::ZERO));

    bench.press(Command::Reset);
    bench.select("O1\nG00 X0. Y0. Z0.\n(SECOND SIDE)\nX1.\nM30\n");
    bench.send(at_line(3, 1));
    assert_eq!(bench.snapshot().approach.unwrap().title, "Restart at line 4");
}

#[test]
fn a_restart_repeats_no_side_effect() {
    let mut bench = Bench::mill();
    bench.start("O1\n#500=#500+1\nG91 G10 L2 P1 X5.\nG90 G00 X0. Y0. Z0.\nG01 X[#500*20.] F300.\nM30\n");
    bench.until_line(5);
    bench.wait(1.0);
    bench.press(Command::Reset);
    bench.restart_panel();
    bench.send(Command::Select(bench.snapshot().restart_point.unwrap().program));
    bench.send(Command::PrepareRestart(RestartAt::Recorded));
    bench.press(Command::CycleStart);
    assert_eq!(bench.snapshot().memory.get(Field::Variable(500)), Some(1.0));
    assert_near(bench.sim.position(), work(25.0, 0.0, 0.0));
}

#[test]
fn a_restart_behind_a_probe_needs_its_recorded_result() {
    let mut bench = Bench::with(mill(), |board| board.probe = Some(SimConfig::surface_at(-302.0)));
    bench.select("O1\nG00 X0. Y0. Z5.\nG31 Z-10. F100.\nG00 Z[#5063+1.]\nG01 X30. F300.\nM30\n");
    bench.send(at_line(5, 1));
    assert!(refusal_of_restart(&bench).contains("not recorded"));

    bench.send(Command::Cancel);
    bench.send(Command::CycleStart);
    bench.until_line(5);
    bench.press(Command::Reset);
    bench.send(at_line(5, 1));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(30.0, 0.0, -1.0));
}

#[test]
fn an_incremental_program_is_not_restarted_from_a_guessed_start() {
    let mut bench = Bench::mill();
    bench.select("O1\nG91 G00 X-10.\nX-10.\nM30\n");
    bench.send(at_line(3, 1));
    assert!(refusal_of_restart(&bench).contains("where the program was started"));
}

#[test]
fn a_restart_waits_for_its_tool_and_takes_the_length_measured_meanwhile() {
    let mut bench = Bench::mill();
    bench.select("O1\nT3 M06\nM03 S100\nG00 G43 H3 X0. Y0. Z0.\nG01 X9. F900.\nM30\n");
    bench.send(at_line(5, 1));
    bench.press(Command::CycleStart);
    assert!(bench.snapshot().wait == Some(Wait::ToolChange { number: 3 }) && !bench.sim.spindle_on());
    bench.send(Command::Edit(Field::Tool(3, ToolValue::Length), Entry::Set(33.0)));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(9.0, 0.0, 33.0));
}

#[test]
fn after_jogging_away_from_a_hold_the_way_back_is_high_across_and_down() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.wait(1.0);
    bench.press(Command::FeedHold);
    let held_at = bench.sim.position();
    bench.step_by(Axis::Z, 10.0);
    bench.step_by(Axis::X, 30.0);
    assert!(bench.state() == State::Hold && !bench.sim.spindle_on());

    bench.send(Command::SetMode(Mode::Auto));
    bench.sim.record_trail();
    bench.send(Command::CycleStart);
    bench.until_bench(|bench| bench.sim.position()[Axis::X] < work(69.0, 0.0, 0.0)[Axis::X]);
    assert!(bench.sim.spindle_on());
    assert_eq!(bench.settle(), State::Idle, "{}", bench.alarm());
    let ends: Vec<_> = bench.sim.trail().iter().map(|stroke| stroke.to).collect();
    let top = held_at.with(Axis::Z, 0.0);
    let expected = [top + Position::xyz(30.0, 0.0, 0.0), top, held_at, work(40.0, 40.0, -1.0), work(0.0, 40.0, -1.0)];
    ends.into_iter().zip(expected).for_each(|(end, expected)| assert_near(end, expected));
}

/// One of the ways in which a block can lie deep inside a program. Each begins and ends above the work.
fn passage() -> impl Strategy<Value = String> {
    let place = || (0..40, 0..40).prop_map(|(x, y)| format!("X{x}. Y{y}."));
    prop_oneof![
        (place(), place())
            .prop_map(|(from, to)| format!("G00 {from}\nG01 Z-1. F3000.\n{to}\nG91 G03 X4. R2.\nG90 G00 Z2.\n")),
        (place(), place())
            .prop_map(|(first, second)| format!("G99 G83 {first} Z-3. R1. Q1.2 F2500.\n{second}\nG80\nG00 Z2.\n")),
        (place(), 1..4).prop_map(|(from, count)| format!("G00 {from}\nM98 P2 L{count}\n")),
        (2..4).prop_map(|count| format!(
            "#1=0\nWHILE [#1 LT {count}] DO1\n#1=#1+1\n#500=#500+1\nG01 X[#500] Y[#1*3] F3000.\nEND1\n"
        )),
        place().prop_map(|from| format!(
            "G00 {from}\nG91 G41 D1 G01 X5. F3000.\nY6.\nX-7. Y1.\nG02 X-4. R2.\nG40 G01 Y-9.\nG90\n"
        )),
    ]
}

fn is_on(trail: &[Stroke], stroke: &Stroke) -> bool {
    let on = |point: Position| {
        trail.iter().any(|other| {
            other.cutting == stroke.cutting && Segment::line(other.from, other.to).distance_to(&point) < 0.01
        })
    };
    on(stroke.to) && on(stroke.from.lerp(stroke.to, 0.5))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(5), ..Default::default() })]

    /// Single block shows where the uninterrupted run stands before each block, with no help from the restart.
    #[test]
    fn the_path_from_any_restart_block_is_that_part_of_the_whole_run(passages in prop::collection::vec(passage(), 1..4), pick: prop::sample::Index) {
        let text = format!("O1\nG21 G90\nG00 X0. Y0. Z2.\n{}G00 Z9.\nM30\nO2\nG91 G01 Z-3. F3000.\nX2.\nG00 Z3.\nG90\nM99\n", passages.concat());
        let machine = || {
            let mut bench = Bench::mill();
            bench.send(Command::Edit(Field::Tool(1, ToolValue::Radius), Entry::Set(1.0)));
            bench.select(&text);
            bench.sim.record_trail();
            bench
        };
        let mut whole = machine();
        whole.send(Command::Toggle(crate::control::Switch::SingleBlock));
        // Each block that moves: its line, which time that line runs, and its strokes.
        let mut blocks: Vec<(u32, u32, Vec<Stroke>)> = Vec::new();
        while whole.snapshot().tally.cycles == 0 {
            whole.sim.record_trail();
            whole.press(Command::CycleStart);
            prop_assert_eq!(whole.alarm(), "");
            if let Some(run) = whole.snapshot().run.filter(|_| !whole.sim.trail().is_empty()) {
                let pass = 1 + blocks.iter().filter(|(line, ..)| *line == run.at.line).count() as u32;
                blocks.push((run.at.line, pass, whole.sim.trail().to_vec()));
            }
        }
        let first = 1 + pick.index(blocks.len() - 1);
        let expected: Vec<Stroke> = blocks[first..].iter().flat_map(|(.., strokes)| strokes.clone()).collect();

        let mut restarted = machine();
        restarted.send(at_line(blocks[first].0, blocks[first].1));
        restarted.press(Command::CycleStart);
        prop_assert_eq!(restarted.alarm(), "");
        // The approach is one move across the top and one down, which may run on into the block's own plunge.
        let [across, down, rest @ ..] = restarted.sim.trail() else { panic!("{:?}", restarted.sim.trail()) };
        prop_assert_eq!(across.to[Axis::Z], 0.0);
        prop_assert!(down.cutting && Segment::line(down.from, down.to).distance_to(&expected[0].from) < 0.01);
        let cut: Vec<Stroke> = [Stroke { from: expected[0].from, ..*down }].into_iter().chain(rest.iter().copied()).collect();
        let length = |trail: &[Stroke]| trail.iter().map(|stroke| stroke.from.distance(&stroke.to)).sum::<f64>();
        prop_assert!(rest.iter().all(|stroke| is_on(&expected, stroke)) && expected.iter().all(|stroke| is_on(&cut, stroke)));
        prop_assert!((length(&cut) - length(&expected)).abs() < 0.05);
        prop_assert_eq!(restarted.snapshot().memory.get(Field::Variable(500)), whole.snapshot().memory.get(Field::Variable(500)));
    }
}

#[test]
fn the_way_in_to_a_restart_does_not_count_as_progress() {
    let mut bench = Bench::mill();
    bench.select("O1\nG00 X0. Y0. Z0.\nS900 M03\nG01 X10. F600.\nX20.\nX30.\nM30\n");
    bench.press(at_line(5, 1));
    bench.send(Command::CycleStart);
    bench.until_bench(|bench| bench.snapshot().readout.absolute.distance(&Position::xyz(20.0, 0.0, 0.0)) < 1.5);
    let progress = bench.snapshot().run.unwrap().progress;
    assert!((0.3..0.7).contains(&progress), "{progress}");
}
