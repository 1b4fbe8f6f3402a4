use super::*;
use crate::control::{RestartAt, State};
use crate::sim::{Direction, Fault};

fn cutting_line_5() -> Bench {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.wait(1.0);
    bench
}

#[test]
fn a_lost_board_ends_the_run_within_a_second_and_records_the_block_being_cut() {
    let faults: [fn(&mut Bench); 5] = [
        |bench| bench.set_plugged_in(false),
        |bench| bench.sim.inject(Fault::Silent(true)),
        |bench| bench.sim.inject(Fault::PowerCycle),
        |bench| bench.sim.inject(Fault::Reset),
        |bench| bench.sim.inject(Fault::LimitTrip),
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        let mut bench = cutting_line_5();
        fault(&mut bench);
        bench.wait(1.0);
        let now = bench.snapshot();
        assert!(now.run.is_none() && !now.readout.trusted, "fault {index}");
        assert_eq!(now.alarm.unwrap().at.unwrap().line, 5, "fault {index}");
        assert_eq!(now.restart_point.unwrap().line, 5, "fault {index}");
    }
}

#[test]
fn reconnecting_is_automatic_stops_what_was_queued_and_starts_nothing() {
    let mut bench = cutting_line_5();
    bench.set_plugged_in(false);
    bench.wait(1.5);
    assert_eq!(bench.state(), State::Offline);
    bench.set_plugged_in(true);
    bench.until(|state| state == State::Alarm);
    let found_at = bench.sim.position();
    bench.press(Command::Reset);
    bench.press(Command::CycleStart);
    bench.wait(20.0);
    assert!(bench.sim.position() == found_at && !bench.sim.spindle_on());

    bench.press(Command::Home);
    bench.send(Command::PrepareRestart(RestartAt::Recorded));
    bench.press(Command::CycleStart);
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
}

#[test]
fn a_lost_position_is_still_lost_when_the_panel_starts_again() {
    let mut profile = crate::control::bench::mill();
    profile.port = Some("/dev/board".to_owned());
    let mut bench = Bench::with(profile, |_| {});
    bench.start(SQUARE);
    bench.until_line(5);
    bench.press(Command::StopNow);
    bench.press(Command::Reset);
    bench.restart_panel();
    assert!(bench.state() == State::Idle && !bench.snapshot().readout.trusted);
}

#[test]
fn a_garbled_digit_is_caught_by_the_reported_position() {
    let mut bench = Bench::mill();
    bench.mdi("G00 X0. Y0. Z0.");
    bench.start("O1\nG01 X10. F600.\nM00\nG01 X50.\nM30\n");
    bench.settle();
    // The second line is `G53G1X-700Y-550Z-300F600`: its Y becomes -540.
    bench.sim.inject(Fault::GarbleByte {
        direction: Direction::ToBoard,
        after: "G21G91G94\nG53G1X-700Y-5".len(),
        flip: 1,
    });
    bench.press(Command::CycleStart);
    assert!(bench.alarm().contains("off the path"), "{}", bench.alarm());
    assert!(bench.sim.position().distance(&work(10.0, 0.0, 0.0)) < 2.0 && !bench.sim.spindle_on());
    assert!(!bench.snapshot().readout.trusted, "the machine must be homed before it runs again");
}

#[test]
fn a_cut_that_is_garbled_into_a_rapid_or_a_crawl_is_stopped() {
    // In `G53G1X-700Y-550Z-300F600`, G1 becomes G0, or the feed 6.0.
    for (before, flip) in [("G53G", 1), ("G53G1X-700Y-550Z-300F6", b'0' ^ b'.')] {
        let mut bench = Bench::mill();
        bench.mdi("G00 X0. Y0. Z0.");
        bench.start("O1\nG01 X10. F600.\nM00\nG01 X50.\nM30\n");
        bench.settle();
        let after = "G21G91G94\n".len() + before.len();
        bench.sim.inject(Fault::GarbleByte { direction: Direction::ToBoard, after, flip });
        bench.press(Command::CycleStart);
        assert!(bench.alarm().contains("far from the feed"), "{before}: {}", bench.alarm());
    }
}

#[test]
fn a_board_error_stops_the_run_and_is_explained() {
    let mut profile = crate::control::bench::mill();
    profile.m_codes.insert(50, crate::machine::MCode::Output("M64 P0".to_owned()));
    let mut bench = Bench::with(profile, |_| {});
    bench.start("O1\nG00 X0. Y0. Z0.\nM50\nG01 X40. F600.\nM30\n");
    assert_eq!(bench.settle(), State::Alarm);
    assert_eq!(bench.alarm(), "error:20 the board refused `M64 P0`: it does not support a code (part.nc:3)");
    assert_near(bench.sim.position(), ZERO);
}

#[test]
fn lines_that_reach_a_board_just_after_its_own_reset_are_stopped() {
    let mut bench = Bench::mill();
    bench.select(SQUARE);
    bench.sim.inject(Fault::Latency(std::time::Duration::from_millis(35)));
    bench.sim.inject(Fault::Reset);
    bench.send(Command::CycleStart);
    bench.wait(5.0);
    assert!(bench.alarm().contains("restarted by itself"));
    assert!(bench.sim.position() == Position::ZERO && !bench.sim.spindle_on());
}

#[test]
fn a_lost_hold_is_sent_again() {
    let mut bench = cutting_line_5();
    bench.sim.inject(Fault::LoseByte { direction: Direction::ToBoard, after: 0 });
    bench.send(Command::FeedHold);
    bench.wait(0.25);
    assert_eq!(bench.state(), State::Hold);
}

#[test]
fn after_a_power_cut_the_restart_point_is_no_later_than_the_cut() {
    let mut bench = cutting_line_5();
    bench.wait(2.0);
    bench.sim.inject(Fault::PowerCycle);
    bench.restart_panel();
    assert_eq!(bench.snapshot().restart_point.unwrap().line, 5);
}
