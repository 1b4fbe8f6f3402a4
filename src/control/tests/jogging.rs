use super::*;
use crate::action::SpindleState;
use crate::control::bench::mill;
use crate::control::{JogStyle, State};
use crate::geometry::{Turn, Units};
use crate::machine::{Firmware, Profile};

/// In JOG, in the middle of the travel.
fn jogging(firmware: Firmware, style: JogStyle) -> Bench {
    let mut profile: Profile = mill();
    profile.sim.firmware = firmware;
    let mut bench = Bench::with(profile, |_| {});
    bench.mdi("G00 X0. Y0. Z0.");
    bench.send(Command::SetMode(Mode::Jog));
    bench.send(Command::SetJogStyle(style));
    bench
}

fn hold_key(bench: &mut Bench, phase: KeyPhase, seconds: f64) {
    for _ in 0..(seconds * 30.0) as u32 {
        bench.wait(1.0 / 30.0);
        bench.key(Axis::X, true, phase);
    }
}

const FIRMWARES: [Firmware; 3] = [Firmware::Grbl, Firmware::GrblHal, Firmware::FluidNc];

#[test]
fn a_tap_is_one_step_in_either_style_whatever_the_units_left_behind() {
    for style in [JogStyle::Step, JogStyle::Continuous] {
        let mut bench = jogging(Firmware::Grbl, style);
        bench.mdi("G20");
        bench.send(Command::SetUnits(Units::Inch));
        bench.step_by(Axis::Y, -1.0);
        assert_near(bench.sim.position(), work(0.0, -1.0, 0.0));
    }
}

#[test]
fn steering_goes_at_its_share_of_the_feed_and_ends_by_itself() {
    let mut bench = jogging(Firmware::Grbl, JogStyle::Step);
    bench.send(Command::SetJogFeed(1200.0));
    let mut steer_for_a_second = |share| {
        let start = bench.sim.position()[Axis::X];
        for _ in 0..20 {
            bench.send(Command::Steer(JogKey { axis: Axis::X, positive: true }, share));
            bench.wait(0.05);
        }
        bench.sim.position()[Axis::X] - start
    };
    let [_, slow, _, fast] = [0.25, 0.25, 1.0, 1.0].map(&mut steer_for_a_second);
    assert!((slow - 5.0).abs() < 0.3 && (fast - 20.0).abs() < 1.0, "{slow} {fast}");
    bench.wait(0.4);
    assert!(!bench.sim.is_moving());
}

#[test]
fn quick_taps_all_count() {
    let mut bench = jogging(Firmware::Grbl, JogStyle::Step);
    [Axis::X, Axis::X, Axis::Z].into_iter().for_each(|axis| bench.key(axis, true, KeyPhase::Typed));
    bench.settle();
    assert_near(bench.sim.position(), work(2.0, 0.0, 1.0));
}

#[test]
fn a_held_key_moves_until_its_repeats_stop_and_they_never_pile_up() {
    for firmware in FIRMWARES {
        for (style, step) in [(JogStyle::Continuous, 1.0), (JogStyle::Step, 1.0), (JogStyle::Step, 10.0)] {
            let mut bench = jogging(firmware, style);
            bench.send(Command::SetJogStep(step));
            hold_key(&mut bench, KeyPhase::Typed, 2.0);
            assert!(bench.sim.position()[Axis::X] > ZERO[Axis::X] + 20.0, "{firmware:?} {style:?} {step}");
            bench.wait(0.2);
            assert!(!bench.sim.is_moving(), "{firmware:?} {style:?} {step}");
            let stopped_at = bench.sim.position();
            bench.wait(3.0);
            assert_eq!((bench.sim.position(), bench.state()), (stopped_at, State::Idle));
        }
    }
}

#[test]
fn a_release_ends_the_jog_and_so_does_a_release_that_never_comes() {
    for (released, seconds) in [(true, 0.1), (false, 0.35)] {
        let mut bench = jogging(Firmware::Grbl, JogStyle::Continuous);
        bench.key(Axis::X, true, KeyPhase::Pressed);
        hold_key(&mut bench, KeyPhase::Held, 1.0);
        assert!(bench.sim.is_moving());
        if released {
            bench.key(Axis::X, true, KeyPhase::Released);
        }
        bench.wait(seconds);
        assert!(!bench.sim.is_moving());
    }
}

#[test]
fn a_hold_right_behind_a_long_step_still_stops_it() {
    for firmware in FIRMWARES {
        let mut bench = jogging(firmware, JogStyle::Step);
        bench.send(Command::SetJogStep(100.0));
        bench.key(Axis::X, true, KeyPhase::Typed);
        bench.press(Command::FeedHold);
        bench.wait(5.0);
        // The board has 50 ms of steps ready, and then brakes from 25 mm/s.
        assert!(bench.sim.position().distance(&ZERO) < 1.25 + 0.625, "{firmware:?}");
        assert_eq!(bench.state(), State::Idle);
    }
}

#[test]
fn the_board_still_listens_after_a_cancel_at_any_instant() {
    let mut bench = jogging(Firmware::Grbl, JogStyle::Step);
    bench.send(Command::SetJogStep(5.0));
    for millis in 1..60 {
        bench.key(Axis::X, true, KeyPhase::Pressed);
        bench.wait(f64::from(millis) * 0.0013);
        bench.press(Command::FeedHold);
        assert_eq!(bench.state(), State::Idle, "{}", bench.alarm());
    }
    assert!(bench.sent.contains(&b'~'), "no cancel came at the awkward instant");
}

#[test]
fn a_jog_is_clipped_to_the_travel() {
    let mut bench = jogging(Firmware::Grbl, JogStyle::Step);
    bench.step_by(Axis::Z, 1000.0);
    assert_near(bench.sim.position(), ZERO.with(Axis::Z, 0.0));
    bench.step_by(Axis::Z, 1.0);
    assert_eq!((bench.refusal().as_str(), bench.state()), ("Z is at the end of its travel.", State::Idle));
}

#[test]
fn a_jog_key_in_the_wrong_state_is_refused_and_never_saved_up() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.press(Command::FeedHold);
    bench.key(Axis::Z, false, KeyPhase::Typed);
    assert_eq!(bench.refusal(), "Only in JOG mode.");
    bench.send(Command::CycleStart);
    bench.wait(1.0);
    bench.send(Command::SetMode(Mode::Jog));
    bench.key(Axis::Z, false, KeyPhase::Typed);
    assert!(bench.refusal().starts_with("Not while the state is RUN"));
    bench.settle();
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
}

#[test]
fn go_to_zero_lifts_z_first() {
    let mut bench = jogging(Firmware::Grbl, JogStyle::Step);
    bench.step_by(Axis::X, 10.0);
    bench.sim.record_trail();
    bench.press(Command::GoToZero);
    let [up, across] = bench.sim.trail() else { panic!("{:?}", bench.sim.trail()) };
    assert_near(up.to, work(10.0, 0.0, 300.0));
    assert_near(across.to, work(0.0, 0.0, 300.0));
}

#[test]
fn a_spindle_stopped_by_hand_in_a_pause_stays_off_until_cycle_start() {
    let mut bench = Bench::mill();
    bench.start("O1\nM03 S5000\nG00 X0. Y0. Z5.\nM00\nG01 Z0. F100.\nM30\n");
    bench.settle();
    bench.send(Command::SetMode(Mode::Jog));
    bench.press(Command::Spindle(SpindleState::Off));
    bench.press(Command::SetMode(Mode::Auto));
    bench.wait(2.0);
    assert!(!bench.sim.spindle_on());
    assert_eq!(bench.snapshot().approach.unwrap().steps, ["Spindle M03 at 5000 rpm", "Wait 1 s"]);
    bench.press(Command::Reset);
    assert!(!bench.sim.spindle_on());

    bench.send(Command::SetMode(Mode::Jog));
    bench.press(Command::Spindle(SpindleState::Turning(Turn::Cw)));
    assert!(bench.sim.spindle_on());
}
