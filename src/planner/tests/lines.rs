use super::*;
use crate::action::{Coolant, Hardware, Modes, PathMode, Probe, ProbeEdge};
use crate::geometry::{Axis, AxisSet};
use crate::machine::{MCode, Tapping};

fn origin() -> Job {
    Job::from(Position::ZERO)
}

fn lathe() -> Rig {
    let mut rig = Rig { axes: [Axis::X, Axis::Z].into_iter().collect(), ..router() };
    rig.spindle.encoder = true;
    rig
}

fn warnings(planned: &[Planned]) -> Vec<String> {
    let warning = |planned: &Planned| match planned {
        Planned::Host(Step { action: Action::Warning(alarm), .. }) => Some(alarm.to_string()),
        _ => None,
    };
    planned.iter().filter_map(warning).collect()
}

#[test]
fn a_job_sets_its_modes_anchors_and_then_says_only_what_changes() {
    let job = origin().pace(Pace::Rapid).to(at(-10.0, -20.0, 0.0)).feed(250.0).to(at(-10.0, -20.0, -0.5));
    let job = job.to(at(-9.75, -20.0, -0.5)).arc(at(-9.75, -10.0, -0.5), (-9.75, -15.0), Turn::Ccw);
    let job = job.pace(Pace::Rapid).to(at(-9.75, -10.0, 0.0)).then(Action::End { repeats: false });
    assert_eq!(
        job.lines(&router()),
        ["G21G91G94", "G53G0X-10Y-20Z0", "G1Z-.5F250", "X.25", "G17G3Y10J5", "G53G0Z0", "G90G17"]
    );
}

#[test]
fn every_axis_is_restated_at_least_every_seventeenth_line() {
    let job = origin().through((1..100).map(|i| at(f64::from(i), f64::from(i % 2), 0.0)));
    let arcs = (1..100).fold(job.clone(), |job, i| {
        job.arc(at(99.0 + 2.0 * f64::from(i), 1.0, 0.0), (98.0 + 2.0 * f64::from(i), 1.0), Turn::Cw)
    });
    let is_anchor = |line: &String| ["G53G1", "X", "Y", "Z"].iter().all(|word| line.contains(word));
    assert!(arcs.lines(&router()).windows(17).all(|lines| lines.iter().any(is_anchor)));
}

#[test]
fn a_full_circle_goes_in_halves_and_a_tiny_arc_as_a_line() {
    let circle = origin().arc(Position::ZERO, (5.0, 0.0), Turn::Cw);
    assert_eq!(circle.lines(&router())[1..], ["G53G1X0Y0Z0F600", "G17G2X10I5", "X-10I-5"]);
    let tiny = origin().arc(at(0.0, 0.001, 0.0), (2.0, 0.0), Turn::Cw);
    assert_eq!(tiny.lines(&router())[1..], ["G53G1X0Y.001Z0F600"]);
}

#[test]
fn a_fitted_line_knows_its_blocks_and_a_mode_change_does_not_break_it() {
    let job = origin().to(at(1.0, 0.0, 0.0)).then(Action::Modes(Arc::new(Modes::default())));
    let planned = job.to(at(3.0, 0.0, 0.0)).to(at(4.0, 0.0, 0.0)).plan(&router());
    let [_, Planned::Line(line), Planned::Host(Step { action: Action::Modes(_), .. })] = &planned[..] else {
        panic!("{planned:?}")
    };
    let motion = line.motion.as_ref().unwrap();
    assert_eq!([0.0, 0.25, 0.3, 0.8, 1.0].map(|fraction| motion.origin_at(fraction).line), [1, 1, 3, 4, 4]);
}

#[test]
fn a_peck_is_not_merged_away() {
    let job = origin().through([at(0.0, 0.0, -2.0), at(0.0, 0.0, -1.998), at(0.0, 0.0, -4.0)]);
    assert_eq!(job.lines(&router())[1..], ["G53G1X0Y0Z-2F600", "Z.002", "Z-2.002"]);
}

#[test]
fn exact_stop_sends_each_block_and_ends_it_at_rest() {
    let job = origin().then(Action::PathMode(PathMode::ExactStop)).through([at(1.0, 0.0, 0.0), at(2.0, 0.0, 0.0)]);
    assert_eq!(job.lines(&router())[1..], ["G53G1X1Y0Z0F600", "G4P0", "X1", "G4P0"]);
}

#[test]
fn an_endless_computation_shows_itself_and_lets_the_held_moves_go() {
    let planned = origin().to(at(1.0, 0.0, 0.0)).then(Action::Computing).then(Action::Computing).plan(&router());
    let shape = |planned: &Planned| match planned {
        Planned::Host(step) => format!("host {}", step.origin.line),
        Planned::Line(line) => format!("line {}", line.origin.line),
    };
    assert_eq!(planned.iter().map(shape).collect::<Vec<_>>(), ["host 1", "line 1", "line 1", "host 3"]);
}

#[test]
fn travel_is_checked_at_the_bulge_of_an_arc_and_allows_the_way_back_in() {
    let mut rig = router();
    rig.drives[1].travel = Some([-100.0, 0.0]);
    let over = Job::from(at(0.0, -4.0, 0.0)).arc(at(10.0, -4.0, 0.0), (5.0, -4.0), Turn::Cw);
    assert_eq!(over.refusal(&rig), "TRAVEL Y would reach 1 in machine coordinates, past its limit at 0");
    let outside = || Job::from(at(0.0, 0.3, 0.0));
    assert_eq!(outside().to(at(5.0, 0.3, 0.0)).to(at(5.0, -1.0, 0.0)).lines(&rig).len(), 3);
    assert!(outside().to(at(0.0, 0.4, 0.0)).refusal(&rig).starts_with("TRAVEL Y"));
}

#[test]
fn what_the_board_cannot_do_is_refused_except_on_the_ideal_machine() {
    let running = || origin().spindle(Turn::Cw, 500.0);
    let down = at(0.0, 0.0, -10.0);
    let oriented = Spindle { state: SpindleState::Oriented, ..Spindle::default() };
    let cases = [
        (origin().to(Position::ZERO.with(Axis::A, 90.0)), "the A axis"),
        (running().pace(Pace::Thread { lead: 1.0, start_degrees: 0.0 }).to(down), "spindle encoder"),
        (running().pace(Pace::Tap { lead: 1.0 }).to(down), "rigid tapping"),
        (origin().pace(Pace::Feed(Feed::PerRevolution(0.1))).to(down), "not turning"),
        (running().pace(Pace::Feed(Feed::PerRevolution(100.0))).to(down), "100 mm a revolution"),
        (origin().then(Action::Spindle(oriented)), "orient"),
        (origin().then(Action::Coolant(Coolant { flood: false, mist: true })), "mist"),
        (origin().then(Action::Needs(Hardware::Unsupported("a second path"))), "a second path"),
        (origin().then(Action::Output { m: 10 }), "M10"),
    ];
    for (job, reason) in cases {
        assert!(job.refusal(&Rig { mist: false, ..router() }).contains(reason), "{reason}");
        assert!(job.times(&Rig::ideal(), true).total().is_finite(), "{reason}");
    }
}

#[test]
fn a_taper_thread_gets_its_pitch_along_the_path() {
    let thread = |lead, start_degrees| {
        origin().spindle(Turn::Cw, 500.0).pace(Pace::Thread { lead, start_degrees }).to(at(-3.0, 0.0, -4.0))
    };
    assert_eq!(thread(2.0, 0.0).lines(&lathe())[2..], ["G33X-3Z-4K2.5"]);
    assert!(thread(2.0, 180.0).refusal(&lathe()).contains("not at 180°"));
    assert!(thread(5.0, 0.0).refusal(&lathe()).contains("3125 mm/min"));
}

#[test]
fn a_floating_tap_backs_out_without_waiting_for_spin_up() {
    let mut rig = router();
    (rig.spindle.tapping, rig.spindle.spin_up_seconds) = (Tapping::Floating, 2.0);
    let job = origin().spindle(Turn::Cw, 300.0).pace(Pace::Tap { lead: 1.25 }).to(at(0.0, 0.0, -10.0));
    let job = job.spindle(Turn::Ccw, 300.0).to(Position::ZERO).spindle(Turn::Cw, 300.0);
    assert_eq!(
        job.pace(Pace::Rapid).to(at(9.0, 0.0, 0.0)).lines(&rig),
        ["M3S300", "G4P2", "G21G91G94", "G53G1X0Y0Z-10F375", "M4S300", "Z10", "M3S300", "G4P2", "G53G0X9"]
    );
}

#[test]
fn facing_keeps_the_surface_speed_within_a_tenth_up_to_the_limit() {
    let speed = SpindleSpeed::Surface { m_per_min: 100.0, max_rpm: Some(2000.0), axis: Axis::X, center: 0.0 };
    let spindle = Spindle { state: SpindleState::Turning(Turn::Cw), speed };
    let job = Job::from(at(40.0, 0.0, 0.0)).then(Action::Spindle(spindle)).pace(Pace::Feed(Feed::PerRevolution(0.1)));
    let (mut rpm, mut changes) = (0.0, 0);
    for planned in job.to(Position::ZERO).plan(&lathe()) {
        let Planned::Line(line) = planned else { continue };
        if let Some((_, value)) = line.text.split_once('S') {
            (rpm, changes) = (value.parse().unwrap(), changes + 1);
        }
        let Some(motion) = line.motion else { continue };
        assert!((motion.feed - 0.1 * rpm).abs() < 1e-9);
        for radius in [motion.path.from[Axis::X], motion.path.to[Axis::X]] {
            let wanted = (100_000.0 / (std::f64::consts::TAU * radius)).min(2000.0);
            assert!((0.905..1.105).contains(&(rpm / wanted)), "S{rpm} at radius {radius}");
        }
    }
    assert!((9..=16).contains(&changes), "{changes} changes from 398 to 2000 rpm");
}

#[test]
fn rotary_moves_take_the_time_of_their_linear_part() {
    let job = origin().to(at(30.0, 0.0, 0.0).with(Axis::A, 90.0)).to(at(30.0, 0.0, 0.0).with(Axis::A, 390.0));
    let job = job.pace(Pace::Feed(Feed::InverseTime(4.0))).to(at(40.0, 0.0, 0.0).with(Axis::A, 390.0));
    let axes: AxisSet = [Axis::X, Axis::Y, Axis::Z, Axis::A].into_iter().collect();
    assert_eq!(job.lines(&Rig { axes, ..router() })[1..], ["G53G1X30Y0Z0A90G93F20", "G53A390F2", "X10G94F40"]);
}

#[test]
fn a_laser_changes_power_on_the_move() {
    let mut rig = router();
    (rig.spindle.laser, rig.spindle.spin_up_seconds) = (true, 3.0);
    let job = origin().spindle(Turn::Ccw, 100.0).to(at(1.0, 0.0, 0.0)).spindle(Turn::Ccw, 700.0).to(at(2.0, 0.0, 0.0));
    assert_eq!(job.lines(&rig), ["M4S100", "G21G91G94", "G53G1X1Y0Z0F600", "X1S700"]);
}

#[test]
fn switching_one_coolant_off_keeps_the_other_running() {
    let coolant = |flood, mist| Action::Coolant(Coolant { flood, mist });
    let job = origin().then(coolant(true, false)).then(coolant(true, true)).then(coolant(false, true));
    assert_eq!(job.lines(&router()), ["M9", "M8", "M7", "M9", "M7"]);
}

#[test]
fn a_probe_does_not_alarm_and_is_followed_by_an_anchor() {
    let probe = Probe {
        from: at(1.0, 0.0, 0.0),
        to: at(1.0, 0.0, -5.0),
        feed: Feed::PerMinute(50.0),
        until: ProbeEdge::Contact,
    };
    let job = origin().to(probe.from).then(Action::Probe(probe)).to(at(1.0, 0.0, 2.0));
    assert_eq!(job.lines(&router())[2..], ["G38.3Z-5F50", "G53G1X1Y0Z2F600"]);
}

#[test]
fn builder_codes_follow_the_profile_and_each_warning_comes_once() {
    let codes = [(10, MCode::Output("M64P0".into())), (11, MCode::Ignore), (12, MCode::Output("$RST=*".into()))];
    let rig = Rig { m_codes: codes.into(), homing: false, ..router() };
    assert_eq!(origin().then(Action::Output { m: 10 }).lines(&rig), ["G4P0", "M64P0"]);
    assert!(origin().then(Action::Output { m: 12 }).refusal(&rig).contains("M12"));

    let job = (1..3).fold(origin().feed(5000.0), |job, pass| {
        let job = job.then(Action::Output { m: 11 }).then(Action::Needs(Hardware::Homing));
        job.spindle(Turn::Cw, 30_000.0).to(at(f64::from(pass), 0.0, 0.0))
    });
    let codes: Vec<_> =
        warnings(&job.plan(&rig)).iter().map(|text| text.split(' ').next().unwrap().to_owned()).collect();
    assert_eq!(codes, ["M-CODE", "MACHINE", "SPEED", "FEED"]);
    assert_eq!(job.lines(&rig)[0], "M3S24000");
}

#[test]
fn a_speed_that_goes_out_as_zero_cannot_carry_a_feed_per_revolution() {
    let turning_at = |rpm| Job::from(Position::ZERO).spindle(Turn::Cw, rpm).pace(Pace::Feed(Feed::PerRevolution(0.2)));
    let refusal =
        |rpm| turning_at(rpm).to(at(1.0, 0.0, 0.0)).refusal(&Rig { firmware: router().firmware, ..Rig::ideal() });
    assert_eq!(refusal(1e-300), refusal(0.0));
}

#[test]
fn an_absurd_arc_at_surface_speed_is_a_bounded_number_of_lines() {
    let speed = SpindleSpeed::Surface { m_per_min: 280.0, max_rpm: None, axis: Axis::X, center: 0.0 };
    let spindle = Spindle { state: SpindleState::Turning(Turn::Cw), speed };
    let job = origin().then(Action::Spindle(spindle)).arc(Position::ZERO, (0.0, 1e8), Turn::Cw);
    assert!(job.plan(&Rig::ideal()).len() < 20_000);
}
