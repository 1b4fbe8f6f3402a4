use super::*;
use crate::machine::Firmware;

fn assert_within(seconds: f64, expected: f64, share: f64) {
    assert!((seconds / expected - 1.0).abs() <= share, "{seconds} s, expected {expected} s");
}

fn short_moves() -> Job {
    Job::from(Position::ZERO).feed(3000.0).through((1..=400).map(|i| at(0.1 * f64::from(i), 0.0, 0.0)))
}

#[test]
fn estimates_match_times_measured_on_grbl() {
    let job = |feed| Job::from(Position::ZERO).feed(feed);
    let square = job(1500.0).through([at(20.0, 0.0, 0.0), at(20.0, 20.0, 0.0), at(0.0, 20.0, 0.0), Position::ZERO]);
    let circle = |feed| job(feed).arc(Position::ZERO, (10.0, 0.0), Turn::Cw);
    let zigzag = job(1500.0).through((1..=100).map(|i| at(0.5 * f64::from(i), 0.2 * f64::from(i % 2), 0.0)));
    let measured =
        [(square, 3.624), (circle(1500.0), 2.636), (circle(3000.0), 1.513), (zigzag, 6.367), (short_moves(), 1.792)];
    for (job, seconds) in measured {
        assert_within(job.times(&router(), false).total(), seconds, 0.01);
    }
}

#[test]
fn a_deeper_planner_or_fitting_lets_short_moves_reach_their_feed() {
    // 40 mm at 50 mm/s, and a quarter of a second lost to the two ramps.
    assert_within(
        short_moves().times(&Rig { firmware: Some(Firmware::GrblHal), planner_blocks: 100, ..router() }, false).total(),
        1.05,
        0.01,
    );
    assert_within(short_moves().times(&router(), true).total(), 1.05, 0.01);
}

#[test]
fn a_slow_link_sets_the_pace() {
    let rig = Rig { baud: Some(1200), ..router() };
    let bytes = |planned: &Planned| if let Planned::Line(line) = planned { line.text.len() + 1 } else { 0 };
    let sent = short_moves().plan_with(&rig, PlanOptions { fit: false, ..PlanOptions::default() }).unwrap();
    assert_within(short_moves().times(&rig, false).total(), sent.iter().map(bytes).sum::<usize>() as f64 / 120.0, 0.01);
}

#[test]
fn grbl_itself_sets_the_pace_of_very_short_moves() {
    // Grbl took 13.99 s over 4000 moves of 0.05 mm.
    let job = Job::from(Position::ZERO)
        .feed(3000.0)
        .through((1..=4000).map(|i| at(0.04 * f64::from(i), 0.032 * f64::from(i), 0.0)));
    assert_within(job.times(&router(), false).total(), 13.99, 0.03);
}

#[test]
fn waits_rapids_and_cuts_are_counted_apart() {
    let mut rig = Rig { firmware: Some(Firmware::GrblHal), tool_change_seconds: 7.0, baud: None, ..router() };
    rig.spindle.spin_up_seconds = 2.0;
    let job = Job::from(Position::ZERO).then(Action::ToolChange { number: 1 }).spindle(Turn::Cw, 1000.0);
    let job = job.pace(Pace::Rapid).to(at(100.0, 0.0, 0.0)).then(Action::Dwell { seconds: 0.5 });
    let times = job.feed(600.0).to(at(100.0, 10.0, 0.0)).times(&rig, true);
    assert_within(times.waiting, 9.5, 1e-9);
    assert_within(times.rapid, 100.0 / 50.0 + 50.0 / 200.0, 1e-9);
    assert_within(times.cutting, 10.0 / 10.0 + 10.0 / 200.0, 1e-9);
}
