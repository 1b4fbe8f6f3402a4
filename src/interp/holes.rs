//! Drilling, boring and tapping cycles. Each positions at the current height, rapids to R, works and leaves.

use super::task::Progress;
use super::{Addresses, Caution, Coordinates, Fault, FeedMode, Interpreter, Outcome, Words};
use crate::action::{Action, Feed, Hardware, Pace, SpindleSpeed, SpindleState};
use crate::geometry::{Axis, AxisSet, Position, Turn};

const MOST_REPEATS: u32 = 9999;

/// What one cycle code does in the hole.
#[derive(Debug, Clone, Copy)]
pub struct Hole {
    pub descent: Descent,
    /// It waits P at the bottom.
    pub dwells: bool,
    pub exit: Exit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Descent {
    Feed,
    /// Pecks of Q, backing off a little after each.
    ChipBreak,
    /// Pecks of Q, coming out to R after each.
    DeepPeck,
    Tap(Turn),
    /// Passes through the bore shifted off its wall, and cuts from R back toward the tool's start.
    Backward,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Rapid,
    /// To R at the feed; a tap reverses first.
    Feed,
    SpindleStopped,
    /// Spindle stopped, after a stop for the operator.
    ByHand,
    /// Spindle oriented, and shifted off the wall by Q.
    Shifted,
}

/// The data that stays in force from hole to hole.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Holes {
    /// Where the tool was when cycle mode began, in machine coordinates, and which axes were parked there.
    initial: (Position, AxisSet),
    /// The tool offset that the initial point includes.
    initial_offset: Position,
    /// The zero by which the tool came to the initial point.
    initial_zero: Position,
    /// The zero of the cycle's last block.
    last_zero: Option<Position>,
    /// A block of the cycle has changed the tool offset, which an incremental R then takes up.
    offset_changed: bool,
    /// The axis along which the levels were given.
    axis: Option<Axis>,
    /// In program coordinates.
    r_level: Option<f64>,
    bottom: Option<Bottom>,
    q: f64,
    dwell: f64,
    rigid: Rigid,
    /// Outranks Q as the shift of a boring bar.
    shift: Option<Position>,
}

#[derive(Debug, Clone, Copy)]
enum Bottom {
    At(f64),
    FromR(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Rigid {
    #[default]
    Off,
    Asked,
    On,
}

impl Holes {
    /// Rigid tapping outlives a G80 that has no cycle to cancel.
    pub fn cancel(&mut self, was_running: bool) {
        if was_running {
            self.rigid = Rigid::Off;
        }
    }

    pub fn ask_rigid(&mut self) {
        self.rigid = Rigid::Asked;
    }

    pub fn awaits_tap(&self) -> bool {
        self.rigid == Rigid::Asked
    }

    #[inline]
    pub fn refuse_move_before_tap(&self) -> Outcome {
        if self.awaits_tap() { Err(Fault::RigidTapInterrupted.into()) } else { Ok(()) }
    }
}

/// One block's holes. Levels are machine coordinates along `axis`.
#[derive(Clone, Copy)]
struct Drilling {
    hole: Hole,
    axis: Axis,
    target: Coordinates,
    r: f64,
    bottom: f64,
    exit_level: f64,
    /// The exit level is a place in machine coordinates, as after a reference return.
    exit_parks: bool,
    q: f64,
    pecks: bool,
    dwell: f64,
    cutting: Pace,
    spindle_before: SpindleState,
    holes_left: u32,
    phase: Phase,
}

#[derive(Clone, Copy)]
enum Phase {
    Approach,
    Cut { peck: u32 },
    Leave,
}

impl Interpreter {
    pub(super) fn begin_holes(&mut self) {
        self.holes = Holes {
            initial: (self.position, self.modal.parked),
            initial_offset: self.carried_offset,
            initial_zero: self.zero_taken_up(),
            rigid: self.holes.rigid,
            ..Holes::default()
        };
    }

    /// Takes a block's cycle data, and drills if it has an axis word or R.
    pub fn drill(&mut self, words: &mut Words, hole: Hole) -> Outcome {
        let axis = self.modal.plane.normal();
        let initial = self.begin_hole_block()[axis];
        let (mut target, q_word) = (self.take_target(words), words.peek('Q'));
        let drills = self.take_hole_data(words, &target, initial)? || !target.named.is_empty();
        target.named.remove(axis);
        let mut count = 1;
        for letter in self.dialect.rules.hole_repeats.chars() {
            count = words.take_whole(letter, MOST_REPEATS)?.unwrap_or(count);
        }
        if !drills {
            return Ok(());
        }
        if self.holes.awaits_tap() && matches!(hole.descent, Descent::Tap(_)) {
            self.holes.rigid = Rigid::On;
        }
        if count == 0 {
            return if target.named.is_empty() { Ok(()) } else { self.position_over_hole(&target) };
        }
        let has_q = self.holes.q >= 1e-4;
        let mut pecks = matches!(hole.descent, Descent::ChipBreak | Descent::DeepPeck);
        if pecks && !has_q {
            return Err(Fault::NoPeckDepth.into());
        }
        // Other controls give a bar's shift by I and J. Unshifted, it would be dragged along the wall.
        if hole.exit == Exit::Shifted && !has_q && self.holes.shift.is_none() && words.has_any(Addresses::of("IJ")) {
            return Err(Fault::MissingWord('Q'.into()).into());
        }
        if matches!(hole.descent, Descent::Tap(_)) {
            self.emit(Action::Needs(Hardware::Tapping));
            pecks = has_q && self.dialect.rules.taps_peck && (self.taps_rigidly() || self.settings.flag("tap_peck"));
            if let Some(word) = q_word.filter(|_| has_q && !pecks) {
                self.warn(Caution::UnusedWord(word.address), Some(word.span));
            }
        }

        let r = self.holes.r_level.unwrap_or(initial);
        let bottom = match self.holes.bottom.ok_or(Fault::MissingWord(axis.letter().into()))? {
            Bottom::At(level) => level,
            Bottom::FromR(depth) => r + depth,
        };
        let [r, bottom] = [r, bottom].map(|level| self.to_machine(self.program_position().with(axis, level))[axis]);
        let (initial, parked) = (self.holes.initial.0[axis], self.holes.initial.1.contains(axis));
        let to_r = self.modal.return_to_r || (self.dialect.rules.holes_clear_r && initial < r);
        let to_r = to_r && hole.descent != Descent::Backward;
        if hole.descent != Descent::Backward {
            self.check_levels(axis, r, bottom, (!to_r).then_some(initial))?;
        }
        let mut drilling = Drilling {
            hole,
            axis,
            target,
            r,
            bottom,
            exit_level: if to_r { r } else { initial },
            exit_parks: parked && !to_r,
            q: self.holes.q,
            pecks,
            dwell: if hole.dwells { self.holes.dwell } else { 0.0 },
            cutting: self.cutting_pace(hole)?,
            spindle_before: self.spindle.state,
            holes_left: count,
            phase: Phase::Approach,
        };
        self.spawn(move |it| drilling.resume(it));
        Ok(())
    }

    /// `initial` is given if the hole ends there. All are machine coordinates.
    fn check_levels(&self, axis: Axis, r: f64, bottom: f64, initial: Option<f64>) -> Outcome {
        if self.dialect.rules.holes_clear_r && bottom > r + 1e-6 {
            return Err(Fault::BottomAboveR.into());
        }
        let is_in_hole = |level: f64| (level - r) * (bottom - r) > 1e-9;
        let moved = (self.zero - self.holes.initial_zero)[axis];
        match initial {
            Some(level) if is_in_hole(level) && !is_in_hole(level + moved) => Err(Fault::InitialLevelInHole.into()),
            _ => Ok(()),
        }
    }

    fn taps_rigidly(&self) -> bool {
        self.holes.rigid != Rigid::Off || self.settings.flag("rigid_tap_always")
    }

    /// The way a boring bar leaves the wall, in place of Q, until the cycle is cancelled or has a new Q.
    pub fn set_bore_shift(&mut self, shift: Position) {
        self.holes.shift = Some(shift);
    }

    pub fn end_rigid_tapping(&mut self) {
        self.holes.cancel(true);
    }

    /// Leaves the block's change of tool offset to the move to R. Gives the program point from which an incremental
    /// R counts.
    pub fn begin_hole_block(&mut self) -> Position {
        let rules = &self.dialect.rules;
        let takes_up = rules.steps_take_up_length || self.settings.offset_moves_at_once;
        self.holes.offset_changed |= takes_up && self.offset_move().is_some();
        if let Some(last) = self.holes.last_zero.replace(self.zero)
            && rules.initial_level_follows
            && last != self.zero
        {
            self.holes.initial = (self.holes.initial.0 + self.zero - last, AxisSet::EMPTY);
            self.holes.initial_offset = self.modal.tool_offset;
        }
        self.forgo_offset_move();
        let Holes { initial: (initial, _), initial_offset, offset_changed, .. } = self.holes;
        self.to_program(if offset_changed { initial + self.modal.tool_offset - initial_offset } else { initial })
    }

    /// For a dialect's own cycles.
    pub fn return_to_initial_level(&mut self, axis: Axis) -> Outcome {
        let (initial, parked) = self.holes.initial;
        if parked.contains(axis) {
            self.modal.placed.remove(axis);
            self.modal.parked.insert(axis);
        }
        self.travel_plainly(self.position.with(axis, initial[axis]), Pace::Rapid, AxisSet::EMPTY)
    }

    /// True if the block has R.
    fn take_hole_data(&mut self, words: &mut Words, target: &Coordinates, initial: f64) -> Outcome<bool> {
        let axis = self.modal.plane.normal();
        if self.holes.axis.replace(axis) != Some(axis) {
            (self.holes.r_level, self.holes.bottom) = (None, None);
        }
        if target.named.contains(axis) {
            let level = if target.relative.contains(axis) { Bottom::FromR } else { Bottom::At };
            self.holes.bottom = Some(level(target.values[axis]));
        }
        if let Some(word) = words.take('Q') {
            (self.holes.q, self.holes.shift) = (self.length(word).abs(), None);
        }
        if let Some(word) = words.take('P') {
            self.holes.dwell = self.dwell_seconds(word)?;
        }
        let Some(word) = words.take('R') else { return Ok(false) };
        let is_step = (self.dialect.hooks.is_incremental)(self, words, word);
        self.holes.r_level = Some(self.length(word) + if is_step { initial } else { 0.0 });
        Ok(true)
    }

    fn cutting_pace(&self, hole: Hole) -> Outcome<Pace> {
        if self.modal.feed_mode == FeedMode::InverseTime {
            return Err(Fault::CycleInInverseTime.into());
        }
        let feed = self.modal.feed(false).ok_or(Fault::NoFeed)?;
        let is_tap = matches!(hole.descent, Descent::Tap(_));
        if !is_tap || !self.taps_rigidly() {
            return Ok(Pace::Feed(feed));
        }
        match (feed, self.spindle.speed) {
            (Feed::PerRevolution(lead), SpindleSpeed::Rpm(rpm)) if rpm > 0.0 => Ok(Pace::Tap { lead }),
            (Feed::PerMinute(rate), SpindleSpeed::Rpm(rpm)) if rpm > 0.0 => Ok(Pace::Tap { lead: rate / rpm }),
            _ => Err(Fault::RigidTapWithoutSpeed.into()),
        }
    }

    pub fn position_over_hole(&mut self, target: &Coordinates) -> Outcome {
        let to = self.resolve(target);
        self.overshoot(target, to)?;
        self.travel_plainly(to, Pace::Rapid, self.modal.plane.axes().into_iter().collect())
    }
}

impl Drilling {
    fn resume(&mut self, it: &mut Interpreter) -> Outcome<Progress> {
        match self.phase {
            Phase::Approach => self.approach(it)?,
            Phase::Cut { peck } => self.cut(it, peck)?,
            Phase::Leave => self.leave(it)?,
        }
        Ok(if self.holes_left == 0 { Progress::Done } else { Progress::More })
    }

    fn approach(&mut self, it: &mut Interpreter) -> Outcome {
        if it.dialect.rules.holes_clear_r && it.position[self.axis] < self.r {
            self.go(it, self.r, Pace::Rapid)?;
        }
        it.position_over_hole(&self.target)?;
        if self.hole.descent == Descent::Backward {
            self.pass_shifted(it, self.r)?;
        } else {
            self.go(it, self.r, Pace::Rapid)?;
        }
        if let Descent::Tap(turn) = self.hole.descent {
            set_spindle(it, SpindleState::Turning(turn))?;
        }
        self.phase = Phase::Cut { peck: 1 };
        Ok(())
    }

    fn cut(&mut self, it: &mut Interpreter, peck: u32) -> Outcome {
        let (inward, depth) = ((self.bottom - self.r).signum(), (self.bottom - self.r).abs());
        let reached = self.q * f64::from(peck);
        let level = |depth: f64| self.r + inward * depth.max(0.0);
        if self.pecks && reached < depth - 1e-6 {
            self.go(it, level(reached), self.cutting)?;
            self.phase = Phase::Cut { peck: peck.saturating_add(1) };
            if let Descent::Tap(turn) = self.hole.descent {
                let comes_out = it.settings.choice("tap_peck_mode") == "deep";
                let back = if comes_out { reached } else { it.settings.number("tap_retract") };
                set_spindle(it, SpindleState::Turning(turn.reversed()))?;
                self.go(it, level(reached - back), self.cutting)?;
                return set_spindle(it, SpindleState::Turning(turn));
            }
            let back = if self.hole.descent == Descent::DeepPeck {
                self.go(it, self.r, Pace::Rapid)?;
                it.settings.number("peck_clearance")
            } else {
                it.settings.number("peck_retract")
            };
            return self.go(it, level(reached - back), Pace::Rapid);
        }
        self.go(it, self.bottom, self.cutting)?;
        if self.dwell > 0.0 {
            it.dwell(self.dwell);
        }
        self.phase = Phase::Leave;
        if matches!(self.hole.exit, Exit::SpindleStopped | Exit::ByHand) {
            set_spindle(it, SpindleState::Off)?;
        }
        if self.hole.exit == Exit::ByHand { it.stop(false) } else { Ok(()) }
    }

    fn leave(&mut self, it: &mut Interpreter) -> Outcome {
        if let Descent::Tap(turn) = self.hole.descent {
            set_spindle(it, SpindleState::Turning(turn.reversed()))?;
        }
        if self.hole.exit == Exit::Feed {
            self.go(it, self.r, self.cutting)?;
            set_spindle(it, self.spindle_before)?;
        }
        if self.hole.exit == Exit::Shifted {
            self.pass_shifted(it, self.exit_level)?;
        } else {
            self.go(it, self.exit_level, Pace::Rapid)?;
            set_spindle(it, self.spindle_before)?;
        }
        (self.holes_left, self.phase) = (self.holes_left - 1, Phase::Approach);
        Ok(())
    }

    /// Rapids to `level` with the bar oriented and off the wall, then comes back to the centre and turns again.
    fn pass_shifted(&self, it: &mut Interpreter, level: f64) -> Outcome {
        let (side, sign) = it.settings.direction("bore_shift");
        let side = if side == self.axis { it.modal.plane.axes()[0] } else { side };
        let (centre, shift) = (it.position, it.holes.shift.unwrap_or(Position::ZERO.with(side, sign * self.q)));
        it.set_spindle(SpindleState::Oriented)?;
        it.travel_plainly(centre + shift.with(self.axis, 0.0), Pace::Rapid, AxisSet::EMPTY)?;
        self.go(it, level, Pace::Rapid)?;
        it.travel_plainly(centre.with(self.axis, level), Pace::Rapid, AxisSet::EMPTY)?;
        set_spindle(it, self.spindle_before)
    }

    fn go(&self, it: &mut Interpreter, level: f64, pace: Pace) -> Outcome {
        it.modal.parked.remove(self.axis);
        let is_absolute = matches!(it.holes.bottom, Some(Bottom::At(_)));
        if self.exit_parks && level == self.exit_level && matches!(self.phase, Phase::Leave) {
            it.modal.placed.remove(self.axis);
            it.modal.parked.insert(self.axis);
        } else if is_absolute || it.holes.offset_changed {
            if is_absolute {
                it.modal.placed.insert(self.axis);
            }
            it.carried_offset[self.axis] = it.modal.tool_offset[self.axis];
        }
        it.travel_plainly(it.position.with(self.axis, level), pace, AxisSet::EMPTY)
    }
}

fn set_spindle(it: &mut Interpreter, state: SpindleState) -> Outcome {
    if it.spindle.state == state { Ok(()) } else { it.set_spindle(state) }
}
