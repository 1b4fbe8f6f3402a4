//! Seeded jobs with an erratic operator and a faulty link, judged against what the simulated axes really did.
//! `CYCLESTART_SEEDS=FIRST..LAST` runs other seeds.

use std::fmt::Write;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use glam::DVec2;

use super::*;
use crate::control::bench::mill;
use crate::control::{Adjust, Overridable, RestartAt, State, Switch};
use crate::geometry::{Plane, Segment, Turn};
use crate::machine::Firmware;
use crate::sim::{Direction, Fault, Stroke, setting};

const DEPTH: f64 = -1.0;
/// What reports at ten a second cannot tell from rounding, in mm.
const SLACK: f64 = 0.06;
/// A silent board takes a second to notice, and a report some time to arrive.
const NOTICE_TIME: Duration = Duration::from_millis(1300);

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 31)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        (mixed ^ (mixed >> 32)) % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }
}

/// A program and, worked out beside it, the path that it cuts. X only grows, so no part of the path lies on another.
fn job(dice: &mut Dice) -> (String, Vec<Segment>) {
    let mut text = format!("O1\nG21 G90 M03 S6000\nG00 X0. Y0. Z2.\nG01 Z{DEPTH:.1} F1500.\n");
    let (mut path, mut at) = (Vec::new(), work(0.0, 0.0, DEPTH));
    let mut go = |text: &mut String, dx: f64, dy: f64, turn: Option<Turn>| {
        let to = at + Position::xyz(dx, dy, 0.0);
        let (code, radius) = turn.map_or(("G01", String::new()), |turn| {
            (if turn == Turn::Cw { "G02" } else { "G03" }, format!(" I{:.3}", dx / 2.0))
        });
        writeln!(text, "{code} X{:.3} Y{:.3}{radius}", to[Axis::X] - ZERO[Axis::X], to[Axis::Y] - ZERO[Axis::Y])
            .unwrap();
        let center = at.in_plane(Plane::Xy) + DVec2::new(dx / 2.0, 0.0);
        path.push(turn.map_or(Segment::line(at, to), |turn| Segment::arc(at, to, Plane::Xy, center, turn)));
        at = to;
    };
    for _ in 0..4 + dice.below(4) {
        match dice.below(8) {
            0 => (0..30).for_each(|tooth| go(&mut text, 0.3, if tooth % 2 == 0 { 0.2 } else { -0.2 }, None)),
            1 => (0..25).for_each(|chord| go(&mut text, 0.4, f64::from(chord) * 0.004, None)),
            2 => go(&mut text, 6.0, 0.0, Some(dice.pick(&[Turn::Cw, Turn::Ccw]))),
            3 => text.push_str(dice.pick(&["M00\n", "G04 X0.3\n", "M08\n", "#500=#500+1\n"])),
            _ => {}
        }
        go(&mut text, 4.0 + dice.below(6) as f64, dice.below(13) as f64 - 6.0, None);
    }
    (text + "G00 Z2.\nM30\n", path)
}

struct Shift {
    bench: Bench,
    dice: Dice,
    /// The operator has asked for motion, and the control has not since shown the machine at rest.
    asked: bool,
    hold_pressed: Option<Duration>,
    wrong_since: Option<Duration>,
    /// The link carries nothing until then.
    cut_until: Option<Duration>,
    /// The job was interrupted, so some of it may rightly be cut twice.
    interrupted: bool,
    line_damaged: bool,
    spindle_was_on: bool,
    journal: String,
}

impl Drop for Shift {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let sent = self.bench.sent.escape_ascii().to_string().replace('?', "");
            eprintln!("{:?}\n{}sent: {sent}", self.bench.snapshot().board.firmware, self.journal);
        }
    }
}

impl Shift {
    fn wait(&mut self, seconds: f64) {
        let end = self.bench.now + Duration::from_secs_f64(seconds);
        while self.bench.now < end {
            self.bench.step(end);
            if self.cut_until.take_if(|until| self.bench.now >= *until).is_some() {
                self.bench.set_plugged_in(true);
            }
            self.watch();
        }
    }

    fn watch(&mut self) {
        let (bench, now) = (&self.bench, self.bench.now);
        let (state, moving, spindle_on) = (bench.state(), bench.sim.is_moving(), bench.sim.spindle_on());
        assert_eq!(bench.sim.overrun(), 0, "the receive buffer was overrun");
        let spindle_started = spindle_on && !std::mem::replace(&mut self.spindle_was_on, spindle_on);
        assert!(self.asked || !(moving || spindle_started), "a start that nobody asked for, in {state:?}");
        self.asked &= moving || !matches!(state, State::Idle | State::Hold | State::Stop);
        self.interrupted |= matches!(state, State::Alarm | State::Offline);

        self.hold_pressed = self.hold_pressed.filter(|_| moving && self.cut_until.is_none() && state != State::Offline);
        assert!(self.hold_pressed.is_none_or(|then| now - then < NOTICE_TIME), "a hold did not stop the machine");

        let wrong = state == State::Idle
            && bench.control.trusted_position().is_some_and(|at| at.distance(&bench.sim.position()) > SLACK);
        self.wrong_since = self.wrong_since.or(Some(now)).filter(|_| wrong);
        assert!(self.wrong_since.is_none_or(|then| now - then < NOTICE_TIME), "a wrong position is trusted");
    }

    fn press(&mut self, command: Command) {
        match command {
            Command::CycleStart | Command::Home | Command::Jog(..) => (self.asked, self.hold_pressed) = (true, None),
            Command::FeedHold => self.hold_pressed = Some(self.bench.now),
            Command::Reset | Command::StopNow => (self.hold_pressed, self.interrupted) = (Some(self.bench.now), true),
            _ => {}
        }
        self.note(&command);
        self.bench.send(command);
    }

    fn meddle(&mut self) {
        let direction = self.dice.pick(&[Direction::ToBoard, Direction::ToHost]);
        let after = self.dice.below(if direction == Direction::ToBoard { 12 } else { 90 }) as usize;
        let fault = match self.dice.below(20) {
            0..=2 => return self.press(Command::FeedHold),
            3 => return self.press(Command::Reset),
            4 => return self.press(Command::Toggle(Switch::SingleBlock)),
            5 => {
                let adjust = self.dice.pick(&[Adjust::Up, Adjust::Down]);
                return self.press(Command::Override(Overridable::Feed, adjust));
            }
            6 | 7 => return self.jog_away(),
            8 => Fault::Latency(Duration::from_millis(self.dice.below(40))),
            9 => Fault::Split(1 + self.dice.below(9) as usize),
            10..=12 => Fault::LoseByte { direction, after },
            13..=16 => Fault::GarbleByte { direction, after, flip: 1 << self.dice.below(8) },
            17 => self.dice.pick(&[Fault::PowerCycle, Fault::Reset, Fault::LimitTrip]),
            18 if self.dice.below(3) == 0 => return self.press(Command::StopNow),
            _ => {
                self.cut_until = Some(self.bench.now + Duration::from_millis(1000 + self.dice.below(3000)));
                if self.dice.below(2) == 0 {
                    return self.bench.set_plugged_in(false);
                }
                Fault::Silent(true)
            }
        };
        self.line_damaged |=
            direction == Direction::ToBoard && matches!(fault, Fault::LoseByte { .. } | Fault::GarbleByte { .. });
        self.note(&("fault", fault));
        self.bench.sim.inject(fault);
    }

    fn note(&mut self, event: &dyn std::fmt::Debug) {
        let (bench, at) = (&self.bench, (self.bench.sim.position() - ZERO).linear());
        writeln!(self.journal, "{:.3?} {:?} {} at {at:.2}: {event:?}", bench.now, bench.state(), bench.alarm())
            .unwrap();
    }

    fn jog_away(&mut self) {
        self.press(Command::FeedHold);
        self.press(Command::SetMode(Mode::Jog));
        self.wait(1.0);
        for axis in [Axis::Z, Axis::Y] {
            if axis == Axis::Z || self.bench.sim.position()[Axis::Z] > ZERO[Axis::Z] {
                self.press(Command::Jog(JogKey { axis, positive: true }, KeyPhase::Typed));
            }
            self.wait(0.5);
        }
        self.press(Command::SetMode(Mode::Auto));
    }

    /// Does what the panel advises.
    fn carry_on(&mut self) {
        let now = self.bench.snapshot();
        match now.state {
            State::Alarm if self.bench.alarm().contains("must be homed") => self.press(Command::Home),
            State::Alarm | State::Door => self.press(Command::Reset),
            State::Hold if now.run.is_none() => self.press(Command::Reset),
            State::Idle if !now.readout.trusted => self.press(Command::Home),
            State::Idle if now.restart_point.is_some() => {
                self.press(Command::PrepareRestart(RestartAt::Recorded));
                let refused = self.bench.snapshot().approach.is_some_and(|approach| approach.steps.is_empty());
                refused.then(|| self.press(Command::Cancel));
                self.press(Command::CycleStart);
            }
            State::Idle | State::Hold | State::Stop => self.press(Command::CycleStart),
            _ => {}
        }
    }
}

fn run_seed(seed: u64) {
    let mut dice = Dice(seed << 20);
    let mut profile = mill();
    profile.sim.firmware = dice.pick(&[Firmware::Grbl, Firmware::Grbl, Firmware::GrblHal, Firmware::FluidNc]);
    profile.spindle.spin_up_seconds = 0.2;
    let (mask, inches) = (dice.below(4) as f64, dice.below(2) as f64);
    let mut bench = Bench::with(profile, |board| {
        board.set(setting::STATUS_MASK, mask);
        board.set(setting::REPORT_INCHES, inches);
        board.offsets[0][..3].copy_from_slice(&[-12.0, -34.0, -5.6]);
        board.start = work(0.0, 0.0, 10.0);
    });
    let (text, path) = job(&mut dice);
    bench.select(&text);
    bench.send(Command::SetJogStep(3.0));
    bench.sim.record_trail();

    let mut shift = Shift {
        bench,
        dice,
        asked: false,
        hold_pressed: None,
        wrong_since: None,
        cut_until: None,
        interrupted: false,
        line_damaged: false,
        spindle_was_on: false,
        journal: String::new(),
    };
    let mut meddlings = 1 + shift.dice.below(4);
    while shift.bench.snapshot().tally.cycles == 0 {
        assert!(
            shift.bench.now.as_secs() < 200,
            "the job never ended: {:?} {} {}",
            shift.bench.state(),
            shift.bench.alarm(),
            shift.bench.refusal()
        );
        shift.carry_on();
        let pause = shift.dice.below(1500) as f64 / 1000.0;
        shift.wait(pause);
        if meddlings > 0 && shift.bench.snapshot().tally.cycles == 0 && shift.dice.below(3) > 0 {
            meddlings -= 1;
            shift.meddle();
            let pause = shift.dice.below(600) as f64 / 1000.0;
            shift.wait(pause);
        }
    }
    judge_the_part(&shift, &path);
}

/// Reports come ten times a second. A damaged line whose wrong move is over between two of them cannot be seen,
/// so once a byte to the board has been spoilt, the blocks that short are judged only to within their own size.
fn judge_the_part(shift: &Shift, path: &[Segment]) {
    let slack = |segment: &Segment| if shift.line_damaged && segment.length() < 1.0 { 1.0 } else { SLACK };
    let at_depth = |stroke: &&Stroke| {
        [stroke.from, stroke.to].iter().all(|end| (end[Axis::Z] - ZERO[Axis::Z] - DEPTH).abs() < SLACK)
    };
    let cut: Vec<_> =
        shift.bench.sim.trail().iter().filter(at_depth).map(|stroke| Segment::line(stroke.from, stroke.to)).collect();
    for segment in path {
        for point in [0.1, 0.5, 0.9].map(|fraction| segment.point_at(fraction)) {
            let is_cut = cut.iter().any(|stroke| stroke.distance_to(&point) < slack(segment));
            assert!(is_cut, "a block was skipped: nothing was cut at {:?}", point - ZERO);
        }
    }
    if !shift.interrupted {
        let on_path = |stroke: &Segment| path.iter().any(|segment| segment.distance_to(&stroke.to) < slack(segment));
        assert!(cut.iter().all(on_path), "the tool left the path without an alarm");
        let length = |segments: &[Segment]| segments.iter().map(Segment::length).sum::<f64>();
        let allowed = if shift.line_damaged { 2.5 } else { 0.5 };
        assert!((length(&cut) - length(path)).abs() < allowed, "a block was repeated without an alarm");
    }
}

/// Rare coincidences: a reset that answers a dwell, a lost answer under single block, silence while homing,
/// a garbled feed, and a lost report just as a line is garbled.
#[test]
fn seeds_that_are_too_rare_for_the_usual_run() {
    [10_293, 39_145, 40_927, 59_573, 45_897, 62_332, 25_689, 37_562, 7_847, 74_742].into_iter().for_each(run_seed);
}

fn seeds() -> Range<u64> {
    let given = std::env::var("CYCLESTART_SEEDS").ok();
    given.map_or(0..2000, |range| {
        let (first, last) = range.split_once("..").expect("CYCLESTART_SEEDS is FIRST..LAST");
        first.parse().unwrap()..last.parse().unwrap()
    })
}

#[test]
fn no_fault_or_key_makes_the_machine_do_wrong_in_silence() {
    let fails = |seed: &u64| {
        panic::catch_unwind(AssertUnwindSafe(|| run_seed(*seed))).inspect_err(|_| eprintln!("in seed {seed}")).is_err()
    };
    let failed: Vec<_> = std::thread::scope(|scope| {
        let halves = [0, 1]
            .map(|half| scope.spawn(move || seeds().skip(half).step_by(2).filter(fails).take(10).collect::<Vec<_>>()));
        halves.into_iter().flat_map(|half| half.join().unwrap()).collect()
    });
    assert!(failed.is_empty(), "failed seeds: {failed:?}");
}
