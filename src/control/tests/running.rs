use super::*;
use crate::control::bench::lathe;
use crate::control::{Adjust, Check, Entry, Overridable, State, Switch, Wait};
use crate::machine::{Field, ToolValue};

#[test]
fn a_program_runs_to_its_end_and_counts_a_part() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    assert_eq!(bench.settle(), State::Idle);
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
    assert_near(bench.snapshot().readout.absolute, Position::xyz(0.0, 0.0, 20.0));
    assert!(!bench.sim.spindle_on());
    assert_eq!((bench.snapshot().memory.parts, bench.sim.eeprom_writes()), (1, 0));
}

#[test]
fn nothing_but_cycle_start_moves_the_machine() {
    let mut bench = Bench::mill();
    bench.sim.record_trail();
    bench.select(SQUARE);
    bench.send(Command::SetMdi("M03 S100 G00 X1.".to_owned()));
    for mode in [Mode::Edit, Mode::Mdi, Mode::Jog, Mode::Auto] {
        bench.press(Command::SetMode(mode));
        bench.press(Command::Reset);
    }
    bench.press(Command::Disconnect);
    bench.press(Command::Connect(None));
    bench.wait(5.0);
    assert!(bench.sim.trail().is_empty() && !bench.sim.spindle_on());
}

#[test]
fn the_marked_line_is_the_one_being_cut_not_the_last_one_sent() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_bench(|bench| bench.sim.position().distance(&work(40.0, 20.0, -1.0)) < 1.5);
    let now = bench.snapshot();
    assert_eq!(now.run.unwrap().at.line, 5);
    assert!((now.readout.to_go[Axis::Y] - 20.0).abs() < 3.0);
}

#[test]
fn a_hold_is_sent_at_once_and_keeps_the_path_and_the_spindle() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.sent.clear();
    bench.send(Command::FeedHold);
    assert_eq!(bench.sent[0], b'!');
    assert_eq!(bench.settle(), State::Hold);
    let held_at = bench.sim.position();
    bench.wait(5.0);
    assert!(bench.sim.position() == held_at && bench.sim.spindle_on());

    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
}

#[test]
fn reset_holds_first_so_position_is_kept() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.press(Command::Reset);
    let now = bench.snapshot();
    assert!(now.state == State::Idle && now.readout.trusted && !bench.sim.spindle_on());
    assert_near(now.readout.machine, bench.sim.position());
    assert_eq!(now.restart_point.map(|point| point.line <= 5), Some(true));
}

#[test]
fn a_stop_without_slowing_down_costs_the_position_until_the_machine_is_homed() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.press(Command::StopNow);
    assert_eq!(bench.state(), State::Alarm);
    bench.press(Command::Reset);
    bench.press(Command::CycleStart);
    assert!(bench.refusal().contains("Home the machine"), "{}", bench.refusal());

    bench.press(Command::Home);
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
}

#[test]
fn reading_ahead_changes_nothing_and_a_reset_drops_what_was_not_reached() {
    let mut bench = Bench::mill();
    bench.start("#500=1\nG21 G00 X0. Y0. Z0.\nG01 X50. F300.\n#500=2\nG10 L2 P1 X-700.\nG91 G55 G01 X1.\nM30\n");
    bench.until_line(3);
    bench.wait(2.0);
    assert_eq!(bench.snapshot().memory.get(Field::Variable(500)), Some(1.0));
    bench.press(Command::Reset);
    let now = bench.snapshot();
    assert_eq!(now.memory.get(Field::Variable(500)), Some(1.0));
    assert_eq!(now.memory.work_zero(now.modes.work), ZERO);
}

#[test]
fn a_program_that_would_leave_the_travel_is_refused_before_it_moves() {
    let mut bench = Bench::mill();
    bench.press(Command::Edit(Field::Tool(1, crate::machine::ToolValue::Length), crate::control::Entry::Set(150.0)));
    bench.start("O1\nG21 G00 X0. Y0.\nG43 H1 Z10.\nZ151.\nM30\n");
    assert_eq!(bench.settle(), State::Alarm);
    assert_eq!(bench.snapshot().alarm.unwrap().at.unwrap().line, 4);
    assert_eq!(bench.sim.position(), Position::ZERO);
}

#[test]
fn what_the_board_cannot_do_and_unknown_codes_are_refused_before_anything_moves() {
    for block in ["G00 A90.", "G199", "M19", "M77"] {
        let mut bench = Bench::mill();
        bench.start(&format!("O1\nG21 G00 X0. Y0. Z5.\nG31 Z0. F100.\n{block}\nM30\n"));
        assert_eq!(bench.settle(), State::Alarm, "{block}");
        assert_eq!(bench.sim.position(), Position::ZERO, "{block}");
    }
}

#[test]
fn the_profile_decides_how_a_program_may_tap() {
    use crate::machine::Tapping::{Floating, Refused, Rigid};
    let cases = [
        (Floating, "M29 S300", true),
        (Rigid, "M29 S300", false),
        (Rigid, "M03 S300", true),
        (Refused, "M03 S300", false),
    ];
    for (tapping, start, runs) in cases {
        let mut profile = crate::control::bench::mill();
        profile.spindle.tapping = tapping;
        let mut bench = Bench::with(profile, |_| {});
        bench.start(&format!("O1\nG00 X0. Y0. Z5.\n{start}\nG84 Z-3. R2. F300.\nG80\nM30\n"));
        assert_eq!(bench.settle() == State::Idle, runs, "{tapping:?} {start}: {}", bench.alarm());
    }
}

#[test]
fn editing_the_file_does_not_change_the_cut_and_the_next_start_says_so() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(4);
    bench.write("part.nc", "G21 G00 X5. Y5. Z5.\nM30\n");
    bench.settle();
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));

    bench.write("part.nc", "G21 G00 X7. Y7. Z7.0\nM30\n");
    bench.press(Command::CycleStart);
    assert!(bench.refusal().contains("has changed"));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(7.0, 7.0, 7.0));
}

#[test]
fn mdi_shares_its_modes_with_auto_and_runs_only_once() {
    let mut bench = Bench::mill();
    bench.mdi("G55 G00 X0. Y0. Z0.\nG91");
    bench.mdi("X1.");
    bench.press(Command::CycleStart);
    bench.start("O1\nY2.\nM30\n");
    bench.settle();
    assert_near(bench.sim.position(), Position::xyz(-599.0, -548.0, -300.0));
}

#[test]
fn single_block_stops_after_each_block() {
    let mut bench = Bench::mill();
    bench.send(Command::Toggle(Switch::SingleBlock));
    bench.select("G00 X0. Y0. Z0.\nG01 X1. F600.\nX2.\nX3.\nM30\n");
    for x in [0.0, 1.0, 2.0, 3.0] {
        bench.press(Command::CycleStart);
        assert_eq!(bench.snapshot().wait, Some(Wait::SingleBlock));
        assert_near(bench.sim.position(), work(x, 0.0, 0.0));
    }
    bench.press(Command::CycleStart);
    assert_eq!(bench.state(), State::Idle);
}

#[test]
fn single_block_in_mid_run_holds_the_blocks_already_on_the_board() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(4);
    bench.press(Command::Toggle(Switch::SingleBlock));
    assert_eq!(bench.state(), State::Hold);
    assert!(bench.sim.position().distance(&work(40.0, 0.0, -1.0)) < 2.0);
}

#[test]
fn the_switches_decide_on_optional_stops_and_skipped_blocks() {
    let mut bench = Bench::mill();
    bench.start("O1\nG00 X0. Y0. Z0.\nM01\n/X9.\nM30\n");
    assert_eq!(bench.settle(), State::Idle);
    assert_near(bench.sim.position(), work(9.0, 0.0, 0.0));

    bench.send(Command::Toggle(Switch::OptionalStop));
    bench.send(Command::Toggle(Switch::BlockSkip(1)));
    bench.press(Command::CycleStart);
    assert_eq!(bench.snapshot().wait, Some(Wait::ProgramStop));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(0.0, 0.0, 0.0));
}

#[test]
fn machine_lock_moves_only_the_display() {
    let mut bench = Bench::mill();
    bench.send(Command::Toggle(Switch::MachineLock));
    bench.start(SQUARE);
    bench.until_line(6);
    assert!((bench.snapshot().readout.absolute[Axis::Y] - 40.0).abs() < 1e-6 && !bench.sim.spindle_on());
    assert_eq!(bench.settle(), State::Idle);
    assert_eq!((bench.sim.position(), bench.snapshot().readout.machine), (Position::ZERO, Position::ZERO));
}

#[test]
fn a_dry_run_cuts_at_the_profiles_feed() {
    let mut bench = Bench::mill();
    bench.send(Command::Toggle(Switch::DryRun));
    bench.start(SQUARE);
    bench.until_line(5);
    bench.wait(0.3);
    assert_eq!(bench.snapshot().readout.feed, 2000.0);
}

#[test]
fn time_left_counts_dwells_and_follows_the_override() {
    let mut bench = Bench::mill();
    bench.mdi("G00 X0. Y0. Z0.");
    bench.start("O1\nG01 X100. F600.\nG04 X5.\nM30\n");
    bench.wait(5.0);
    let left = |bench: &Bench| bench.snapshot().run.unwrap().seconds_left.unwrap();
    assert!((left(&bench) - 10.0).abs() < 0.3, "{}", left(&bench));

    (0..5).for_each(|_| bench.send(Command::Override(Overridable::Feed, Adjust::Down)));
    assert!((left(&bench) - 15.0).abs() < 0.5, "{}", left(&bench));
    bench.wait(1.0);
    assert_eq!(bench.snapshot().readout.feed, 300.0);
}

#[test]
fn a_tool_change_stops_the_spindle_and_the_next_cut_starts_it_again() {
    let mut bench = Bench::mill();
    bench.start("O1\nM03 S9000\nG00 X0. Y0. Z50.\nT2 M06\nG00 Z5.\nG01 Z0. F100.\nM30\n");
    bench.settle();
    assert_eq!(bench.snapshot().wait, Some(Wait::ToolChange { number: 2 }));
    assert!(!bench.sim.spindle_on());

    bench.send(Command::CycleStart);
    bench.until_bench(|bench| bench.sim.spindle_on());
    assert_near(bench.sim.position(), work(0.0, 0.0, 5.0));
    assert_eq!(bench.snapshot().memory.spindle_tool, 2);
}

#[test]
fn a_probe_move_gives_the_program_the_real_touch() {
    let mut bench = Bench::with(crate::control::bench::mill(), |board| {
        board.probe = Some(crate::sim::SimConfig::surface_at(-303.25))
    });
    bench.start("O1\nG00 X0. Y0. Z5.\nG31 Z-10. F300.\n#500=#5063\nG91 G00 Z2.\nM30\n");
    assert_eq!(bench.settle(), State::Idle, "{}", bench.alarm());
    assert!((bench.snapshot().memory.get(Field::Variable(500)).unwrap() + 3.25).abs() < 0.002);
}

#[test]
fn a_program_that_computes_for_ever_stays_stoppable() {
    let mut bench = Bench::with(crate::control::bench::mill(), |board| {
        board.probe = Some(crate::sim::SimConfig::surface_at(-301.0))
    });
    // The check guesses another touch, so only the run meets the loop.
    bench.start("O1\nG00 X0. Y0. Z0.\nG31 Z-10. F600.\nWHILE [#5063 GT -2.] DO1\nEND1\nM30\n");
    bench.until_bench(|bench| bench.control.next_deadline() == Some(bench.now));
    bench.press(Command::Reset);
    assert_eq!(bench.state(), State::Idle);
}

#[test]
fn a_bar_feed_loop_repeats_and_counts_its_parts() {
    let mut bench = Bench::mill();
    bench.start("O1\nG00 X0. Y0. Z0.\nG01 X5. F600.\nM99\n");
    assert!(matches!(bench.snapshot().job.unwrap().check, Check::Done(survey) if survey.alarm.is_none()));
    bench.until_bench(|bench| bench.snapshot().memory.parts == 3);
    assert_eq!(bench.state(), State::Run);
}

#[test]
fn the_outline_stays_at_the_top() {
    let mut bench = Bench::mill();
    bench.mdi("G00 X9. Y9. Z9.");
    bench.select(SQUARE);
    bench.sim.record_trail();
    bench.press(Command::PrepareOutline);
    assert!(bench.sim.trail().is_empty() && bench.snapshot().approach.is_some());
    bench.press(Command::CycleStart);
    let corners = [(9.0, 9.0), (0.0, 0.0), (40.0, 0.0), (40.0, 40.0), (0.0, 40.0), (0.0, 0.0)];
    assert_eq!(bench.sim.trail().len(), corners.len());
    bench.sim.trail().iter().zip(corners).for_each(|(stroke, (x, y))| assert_near(stroke.to, work(x, y, 300.0)));
}

#[test]
fn quitting_in_mid_cut_stops_the_machine_and_the_spindle() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.send(Command::Shutdown);
    bench.until(|state| state == State::Off);
    assert!(!bench.sim.is_moving() && !bench.sim.spindle_on());
    bench.wait(2.0);
    assert_eq!(bench.state(), State::Off);
    assert!(!bench.saved.unwrap().position_lost);
}

#[test]
fn a_run_under_machine_lock_changes_no_tool() {
    let mill = (Bench::mill(), "G90 G0 G43 H1 Z50.", "T2 M6\nG43 H2 Z60.\nM0\nM30\n", ToolValue::Length);
    let lathe = (Bench::with(lathe(), |_| {}), "T0101", "T0202\nG0 X100. Z50.\nM0\nM30\n", ToolValue::Z);
    for (mut bench, first, program, column) in [mill, lathe] {
        bench.send(Command::Edit(Field::SpindleTool, Entry::Set(1.0)));
        bench.send(Command::Edit(Field::Tool(1, column), Entry::Set(10.0)));
        bench.send(Command::Edit(Field::Tool(2, column), Entry::Set(25.0)));
        bench.mdi(first);
        bench.settle();
        bench.send(Command::Toggle(Switch::MachineLock));
        for last in [Command::CycleStart, Command::Reset] {
            bench.start(program);
            for command in [Command::CycleStart, last] {
                assert_eq!(bench.settle(), State::Stop, "{}", bench.refusal());
                bench.send(command);
            }
            assert_eq!(bench.settle(), State::Idle);
            let snapshot = bench.snapshot();
            let tool = (snapshot.memory.spindle_tool, snapshot.probe.row, snapshot.modes.tool_offset[Axis::Z]);
            assert_eq!(tool, (1, 1, 10.0));
        }
    }
}
