//! Drilling, tapping and boring, into the face along Z or into the side along X.

use super::alarms::Trouble;
use super::moves::AXIS_WORDS;
use super::site::{self, TINY};
use super::{increments, is_series10, passes, shape, spindle, tools, written};
use crate::action::{Action, Feed, Pace, SpindleSpeed, SpindleState};
use crate::geometry::{Axis, Position, Turn};
use crate::interp::syntax::Form;
use crate::interp::task::Progress;
use crate::interp::{Coordinates, Fault, Group, Interpreter, Op, Outcome, Stage, Words};

const MOST_REPEATS: u32 = 9999;

#[derive(Clone, Copy)]
pub struct Cycle {
    pub axis: Axis,
    pub work: Work,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Drill,
    /// One of the next two, as a parameter says.
    Peck,
    ChipBreak,
    DeepPeck,
    Tap,
    RigidTap,
    Bore,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Rigid {
    #[default]
    Off,
    Asked,
    Along(Axis),
}

/// What stays in force from hole to hole. Levels are program coordinates.
#[derive(Clone, Copy, Default)]
struct Data {
    cycle: Option<Cycle>,
    /// Where the tool stood for the first hole.
    initial: Option<Position>,
    r_level: Option<f64>,
    /// The bottom, and whether it counts from R.
    bottom: Option<(f64, bool)>,
    peck: f64,
    dwell: f64,
    exit_rpm: Option<f64>,
    rigid: Rigid,
    /// The M code that clamps C, once a block of the cycle has given it.
    clamp: Option<u32>,
}

pub fn select(it: &mut Interpreter, mut cycle: Cycle, only_series10: bool) -> Outcome {
    if only_series10 && !is_series10(it) {
        return Err(Trouble::NeedsSeries10.into());
    } else if shape::is_being_read(it) {
        return Err(Trouble::NotInShape.into());
    } else if it.is_wrapped() {
        return Err(Trouble::NotWhileWrapped.into());
    }
    if cycle.work == Work::Bore && is_series10(it) {
        cycle.axis = Axis::Z;
    }
    // Or the block that ends the holes would run the last turning pass again.
    passes::forget(it);
    let data = it.own::<Data>();
    if data.cycle.replace(cycle).is_some_and(|before| before.axis != cycle.axis) {
        *data = Data { cycle: data.cycle, rigid: data.rigid, clamp: data.clamp, ..Data::default() };
    }
    it.set_cycle(Some(run))
}

pub const CANCEL: Op = Op::new(Group::CYCLE, Stage::Cancel, "Cancel the hole cycle", |it, words| {
    // A reset runs this code too, with no words, and must not leave M29 waiting.
    if it.in_cycle() || words.written().is_empty() { cancel(it) } else { Ok(()) }
});

/// The end of rigid tapping leaves the spindle stopped, with no speed.
pub fn cancel(it: &mut Interpreter) -> Outcome {
    if let Rigid::Along(_) = std::mem::take(it.own::<Data>()).rigid {
        set_spindle(it, SpindleState::Off)?;
        it.set_speed(SpindleSpeed::Rpm(0.0), &Words::default());
    }
    it.set_cycle(None)
}

pub const RIGID: Op = Op::new(Group::NONE, Stage::BeforeMotion, "Make the next tapping cycle rigid", |it, _| {
    let data = it.own::<Data>();
    data.rigid = if data.initial.is_some() { return Err(Trouble::RigidInCycle.into()) } else { Rigid::Asked };
    Ok(())
});

pub fn refuse_before_tap(it: &mut Interpreter) -> Outcome {
    if it.own::<Data>().rigid == Rigid::Asked { Err(Fault::RigidTapInterrupted.into()) } else { Ok(()) }
}

fn run(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let mut data: Data = *it.own();
    let Some(Cycle { axis, work }) = data.cycle else { return Ok(()) };
    let drills = words.has_any(AXIS_WORDS.with('R'.into()));
    let initial = *data.initial.get_or_insert(it.program_position() + tools::due_offset(it));
    let mut target = it.take_axes(words);
    if target.named.contains(axis) {
        data.bottom = Some((target.values[axis], target.relative.contains(axis)));
        target.named.remove(axis);
    }
    take_data(it, words, &mut data, axis, initial[axis])?;
    let repeats = words.take_whole('K', MOST_REPEATS)?.or(words.take_whole('L', MOST_REPEATS)?).unwrap_or(1);
    let is_tap = matches!(work, Work::Tap | Work::RigidTap);
    if is_tap && (data.rigid != Rigid::Off || work == Work::RigidTap || it.settings().flag("rigid_tap_always")) {
        if matches!(data.rigid, Rigid::Along(before) if before != axis) {
            return Err(Trouble::RigidAxisChanged.into());
        }
        data.rigid = Rigid::Along(axis);
    }
    let clamp = it.settings().number("clamp_m") as u32;
    let named_clamp = written(words, 'M').any(|word| clamp != 0 && word.value == f64::from(clamp)).then_some(clamp);
    data.clamp = data.clamp.or(named_clamp);
    *it.own() = data;
    if !drills || repeats == 0 {
        return Ok(());
    }
    it.recentre_surface_speed();
    let r = data.r_level.unwrap_or(initial[axis]);
    let (bottom, from_r) = data.bottom.ok_or(Fault::MissingWord(axis.letter().into()))?;
    let (is_rigid, one_block) = (is_tap && data.rigid != Rigid::Off, is_series10(it));
    let pecks = match work {
        Work::Drill | Work::Bore => false,
        Work::Tap | Work::RigidTap => is_rigid || it.settings().flag("tap_peck"),
        _ => one_block || written(words, 'Q').next().is_some(),
    };
    let comes_out = match work {
        Work::Peck => one_block || it.settings().choice("g83_mode") == "deep",
        Work::Tap | Work::RigidTap => it.settings().choice("tap_peck_mode") == "deep",
        _ => work == Work::DeepPeck,
    };
    let mut hole = Hole {
        axis,
        work,
        target,
        r,
        bottom: if from_r { r + bottom } else { bottom },
        exit: if it.modal.return_to_r { r } else { initial[axis] },
        peck: if pecks && data.peck >= 1e-4 { data.peck } else { f64::INFINITY },
        comes_out,
        dwell: data.dwell,
        cutting: if is_rigid { rigid_pace(it)? } else { site::cutting(it)? },
        tap: is_tap.then(|| Tap::new(it, data.exit_rpm.filter(|_| is_rigid))),
        clamp: data.clamp,
        left: repeats,
        reached: None,
    };
    named_clamp.into_iter().for_each(|m| it.claim_output(m));
    it.spawn(move |it| hole.resume(it));
    Ok(())
}

fn take_data(it: &mut Interpreter, words: &mut Words, data: &mut Data, axis: Axis, initial: f64) -> Outcome {
    if let Some(word) = words.take('R') {
        let is_level = is_series10(it) && it.settings().choice("series10_r") == "absolute" && !it.modal.incremental;
        data.r_level = Some(if is_level { it.along(axis, word) } else { initial + it.length(word) });
    }
    if let Some(word) = words.take('Q') {
        data.peck = if word.form == Form::Bare { increments(it, word)? } else { it.length(word).abs() };
    }
    if let Some(word) = words.take('P') {
        data.dwell = it.dwell_seconds(word)?;
    }
    if let Some(word) = words.take('J') {
        data.exit_rpm = Some(word.not_negative()?.value).filter(|rpm| *rpm > 0.0);
    }
    Ok(())
}

fn rigid_pace(it: &Interpreter) -> Outcome<Pace> {
    let rpm = if spindle::holds_surface_speed(it) { 0.0 } else { it.rpm_here() };
    match site::cutting(it)? {
        Pace::Feed(Feed::PerRevolution(lead)) if rpm > 0.0 => Ok(Pace::Tap { lead }),
        Pace::Feed(Feed::PerMinute(rate)) if rpm > 0.0 => Ok(Pace::Tap { lead: rate / rpm }),
        _ => Err(Trouble::TapSpeed.into()),
    }
}

fn set_spindle(it: &mut Interpreter, state: SpindleState) -> Outcome {
    if it.spindle().state == state { Ok(()) } else { it.set_spindle(state) }
}

/// How the spindle turns in and out of a tapped hole.
#[derive(Clone, Copy)]
struct Tap {
    turn: Turn,
    speed: SpindleSpeed,
    exit_speed: SpindleSpeed,
}

impl Tap {
    fn new(it: &Interpreter, exit_rpm: Option<f64>) -> Self {
        let turn = if let SpindleState::Turning(turn) = it.spindle().state { turn } else { Turn::Cw };
        Self { turn, speed: it.spindle().speed, exit_speed: exit_rpm.map_or(it.spindle().speed, SpindleSpeed::Rpm) }
    }

    fn turn(self, it: &mut Interpreter, inward: bool) -> Outcome {
        set_spindle(it, SpindleState::Turning(if inward { self.turn } else { self.turn.reversed() }))?;
        it.set_speed(if inward { self.speed } else { self.exit_speed }, &Words::default());
        Ok(())
    }
}

/// One block's holes. Levels are program coordinates along `axis`.
#[derive(Clone, Copy)]
struct Hole {
    axis: Axis,
    work: Work,
    target: Coordinates,
    r: f64,
    bottom: f64,
    exit: f64,
    peck: f64,
    /// To R, after each peck.
    comes_out: bool,
    dwell: f64,
    cutting: Pace,
    tap: Option<Tap>,
    clamp: Option<u32>,
    left: u32,
    /// How deep the present hole is, once the tool is over it.
    reached: Option<f64>,
}

impl Hole {
    fn resume(&mut self, it: &mut Interpreter) -> Outcome<Progress> {
        let depth = (self.bottom - self.r).abs();
        let reached = match self.reached {
            Some(reached) => depth.min(reached + self.peck),
            None => return self.approach(it).map(|()| Progress::More),
        };
        self.go(it, self.level(reached), self.cutting)?;
        if reached < depth - TINY {
            self.back_off(it, reached)?;
            self.reached = Some(reached);
        } else {
            self.leave(it)?;
            (self.reached, self.left) = (None, self.left - 1);
        }
        Ok(if self.left == 0 { Progress::Done } else { Progress::More })
    }

    fn approach(&mut self, it: &mut Interpreter) -> Outcome {
        let target = tools::with_offset(it, self.target);
        let over = it.resolve(&target);
        it.travel_plainly(over, Pace::Rapid, target.named)?;
        self.clamp.into_iter().for_each(|m| it.emit(Action::Output { m }));
        self.go(it, self.r, Pace::Rapid)?;
        self.reached = Some(0.0);
        self.tap.map_or(Ok(()), |tap| tap.turn(it, true))
    }

    fn back_off(&self, it: &mut Interpreter, reached: f64) -> Outcome {
        if let Some(tap) = self.tap {
            let back = if self.comes_out { reached } else { it.settings().number("tap_retract") };
            tap.turn(it, false)?;
            self.go(it, self.level(reached - back), self.cutting)?;
            return tap.turn(it, true);
        }
        if self.comes_out {
            self.go(it, self.r, Pace::Rapid)?;
        }
        let back = it.settings().number(if self.comes_out { "peck_clearance" } else { "peck_retract" });
        self.go(it, self.level(reached - back), Pace::Rapid)
    }

    fn leave(&self, it: &mut Interpreter) -> Outcome {
        if self.dwell > 0.0 {
            it.dwell(self.dwell);
        }
        match (self.tap, self.cutting) {
            (Some(tap), _) => {
                tap.turn(it, false)?;
                self.go(it, self.r, self.cutting)?;
                tap.turn(it, true)?;
            }
            (_, Pace::Feed(Feed::PerMinute(rate))) if self.work == Work::Bore => {
                self.go(it, self.r, Pace::Feed(Feed::PerMinute(2.0 * rate)))?;
            }
            (_, Pace::Feed(Feed::PerRevolution(rate))) if self.work == Work::Bore => {
                self.go(it, self.r, Pace::Feed(Feed::PerRevolution(2.0 * rate)))?;
            }
            _ => {}
        }
        if let Some(clamp) = self.clamp {
            self.go(it, self.r, Pace::Rapid)?;
            it.emit(Action::Output { m: clamp + 1 });
            Some(it.settings().number("unclamp_dwell"))
                .into_iter()
                .filter(|wait| *wait > 0.0)
                .for_each(|wait| it.dwell(wait));
        }
        self.go(it, self.exit, Pace::Rapid)
    }

    fn level(&self, depth: f64) -> f64 {
        self.r + depth.max(0.0).copysign(self.bottom - self.r)
    }

    fn go(&self, it: &mut Interpreter, level: f64, pace: Pace) -> Outcome {
        let mut target = Coordinates::default();
        target.set(self.axis, level - it.program_position()[self.axis], true);
        let to = it.resolve(&target);
        site::go(it, to, pace)
    }
}
