//! Straight moves, probe moves, dwells and feed.

use super::dialect::Handler;
use super::path::{Corner, CornerShape, Stroke};
use super::syntax::{Address, Form, Word};
use super::{Caution, Cutter, Fault, FeedMode, Group, Interpreter, Outcome, Start, Words};
use crate::action::{Action, Feed, Move, Pace, PathMode, Probe, ProbeEdge};
use crate::geometry::{AxisSet, Position, Segment, Units};

/// Dwells outside these seconds suggest that P was meant in the other unit.
const USUAL_DWELLS: std::ops::RangeInclusive<f64> = 0.02..=100.0;
/// No coordinate may grow past this, however it was computed.
const FARTHEST: f64 = 1e12;

/// Seconds of dwell since power-on.
#[derive(Clone, Default)]
struct Dwelt(f64);

impl Interpreter {
    /// Makes `motion` what axis words do, and cancels any cycle.
    pub fn set_motion(&mut self, motion: Handler) -> Outcome {
        self.motion.ordinary = motion;
        if self.motion.cycle.is_some() { self.set_cycle(None) } else { Ok(()) }
    }

    /// A cycle outranks the motion in force, which comes back when the cycle is cancelled.
    pub fn set_cycle(&mut self, cycle: Option<Handler>) -> Outcome {
        match (self.motion.cycle, cycle) {
            (None, Some(_)) => self.begin_holes(),
            (_, None) => {
                self.holes.cancel(self.motion.cycle.is_some());
                self.modal.set_code(Group::CYCLE, self.dialect.power_on_code(Group::CYCLE));
            }
            _ => {}
        }
        self.motion.cycle = cycle;
        Ok(())
    }

    /// Makes the motion that the modal state shows the one in force again, and gives it the block.
    pub fn resume_motion(&mut self, words: &mut Words) -> Outcome {
        let op = self.modal.code(Group::MOTION).and_then(|code| self.dialect.g_op(code)).ok_or(Fault::NoMotionMode)?;
        (op.run)(self, words)?;
        (self.motion.ordinary)(self, words)
    }

    pub fn in_cycle(&self) -> bool {
        self.motion.cycle.is_some()
    }

    /// Runs for every block, with or without axis words.
    #[inline]
    pub(super) fn run_motion(&mut self, words: &mut Words) -> Outcome {
        let stops = self.motion.exact_stop && self.modal.path_mode != PathMode::ExactStop;
        if stops {
            self.emit(Action::PathMode(PathMode::ExactStop));
        }
        self.motion.cycle.unwrap_or(self.motion.ordinary)(self, words)?;
        if stops {
            self.emit(Action::PathMode(self.modal.path_mode));
        }
        if !self.path.is_direct() && self.cutter().is_none() {
            self.path.end_compensation()?;
        }
        Ok(())
    }

    pub fn refuse_motion(&mut self, words: &mut Words) -> Outcome {
        match words.find(words.available().common(Words::AXES)) {
            Some(word) => Err(word.blame(Fault::NoMotionMode)),
            None => Ok(()),
        }
    }

    pub fn rapid(&mut self, words: &mut Words) -> Outcome {
        self.straight(words, |_, _| Ok(Pace::Rapid))
    }

    pub fn line(&mut self, words: &mut Words) -> Outcome {
        self.straight(words, |it, path| it.feed_along(path).map(Pace::Feed))
    }

    #[inline]
    fn straight(&mut self, words: &mut Words, pace: impl Fn(&Self, &Segment) -> Outcome<Pace>) -> Outcome {
        let target = self.take_target(words);
        if target.named.is_empty() && !(self.motion.offset_changed && self.settings.offset_moves_at_once) {
            return Ok(());
        }
        let path = Segment::line(self.position, self.resolve(&target));
        let pace = match pace(self, &path) {
            Ok(pace) => pace,
            Err(_) if path.from == path.to => Pace::Rapid,
            Err(failure) => return Err(failure),
        };
        let corner = self.take_corner(words)?;
        self.travel_to_corner(Move { path, pace }, target.named, corner)
    }

    #[inline]
    pub(super) fn take_corner(&mut self, words: &mut Words) -> Outcome<Option<Corner>> {
        let round = words.take(Address::prefixed('R')).map(|word| (CornerShape::Round, word));
        let corner = round.or_else(|| words.take(Address::prefixed('C')).map(|word| (CornerShape::Chamfer, word)));
        let Some((shape, word)) = corner else { return Ok(None) };
        let size = self.length(word.not_negative()?) * self.transform.circle_scale(self.modal.plane)?;
        Ok((size > 0.0).then_some(Corner { shape, size }))
    }

    /// The feed in force, for a cut along `path`.
    #[inline]
    pub fn feed_along(&self, path: &Segment) -> Outcome<Feed> {
        let inches = matches!(self.modal.feed, Some((_, Units::Inch)));
        let only_turns = inches && path.arc.is_none() && path.from.linear() == path.to.linear() && path.from != path.to;
        match self.modal.feed(only_turns) {
            Some(Feed::InverseTime(_)) if !self.motion.feed_given => Err(Fault::NoFeed.into()),
            feed => feed.ok_or_else(|| Fault::NoFeed.into()),
        }
    }

    pub fn set_feed(&mut self, word: Word) -> Outcome {
        self.modal.feed = (word.not_negative()?.value > 0.0).then_some((word.value, self.modal.units));
        self.motion.feed_given = true;
        Ok(())
    }

    pub fn select_feed_mode(&mut self, words: &Words, mode: FeedMode) -> Outcome {
        let before = std::mem::replace(&mut self.modal.feed_mode, mode);
        if before == mode {
            return Ok(());
        }
        if !self.dialect.rules.feed_outlasts_mode || [before, mode].contains(&FeedMode::InverseTime) {
            self.modal.feed = None;
        }
        self.run.seen.stale_feed = self.modal.feed.filter(|_| !words.available().contains('F'.into()));
        self.run.seen.spindle_checked = false;
        Ok(())
    }

    /// Makes a move that begins at [`Self::position`], through cutter compensation. `named` are the axes that the
    /// block gives, whether or not they move.
    pub fn travel(&mut self, motion: Move, named: AxisSet) -> Outcome {
        self.travel_to_corner(motion, named, None)
    }

    #[inline]
    pub fn travel_to_corner(&mut self, motion: Move, named: AxisSet, corner: Option<Corner>) -> Outcome {
        self.stroke(motion, named, self.cutter(), corner)
    }

    /// Ends the compensated move that is waiting for the next, if there is one.
    pub fn end_compensated_move(&mut self, ending: super::Ending) -> Outcome {
        self.path.end_move(ending)
    }

    /// Ends that move square to itself, and tells where it leaves the tool.
    pub fn square_off(&mut self) -> Outcome<Position> {
        self.path.end_move(super::Ending::Square)?;
        Ok(self.path.displacement().unwrap_or(self.position))
    }

    /// A straight move that keeps the offset with which the last one ends, square to itself.
    pub fn travel_with_offset_held(&mut self, to: Position, pace: Pace) -> Outcome {
        let from = self.square_off()?;
        self.before_move(&to, pace != Pace::Rapid)?;
        let path = Segment::line(from, from + (to - std::mem::replace(&mut self.position, to)));
        self.check_barriers(&path)?;
        self.path.carry(self.run.origin, Move { path, pace });
        Ok(())
    }

    /// A straight move to which cutter compensation does not apply. It starts up again with the next move.
    pub fn travel_plainly(&mut self, to: Position, pace: Pace, named: AxisSet) -> Outcome {
        self.stroke(Move { path: Segment::line(self.position, to), pace }, named, None, None)
    }

    #[inline]
    fn stroke(&mut self, motion: Move, named: AxisSet, cutter: Option<Cutter>, corner: Option<Corner>) -> Outcome {
        // Only a live consumer cares that a move of no length tells where an axis is.
        let newly_placed = self.options.live && self.run.shown.is_none_or(|shown| !shown.is_placed_like(&self.modal));
        self.before_move(&motion.path.to, motion.pace != Pace::Rapid)?;
        if self.modal.barriers {
            self.check_barriers(&motion.path)?;
        }
        self.publish_modes();
        (self.position, self.motion.moved) = (motion.path.to, true);
        let (origin, plane) = (self.run.origin, self.modal.plane);
        if cutter.is_some() || corner.is_some() || !self.path.is_direct() {
            return self.path.push(Stroke { origin, motion, plane, named, cutter, corner, bend: None });
        }
        if motion.path.from != motion.path.to || motion.path.arc.is_some() || newly_placed {
            self.path.push_direct(origin, motion);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn before_move(&mut self, to: &Position, cuts: bool) -> Outcome {
        if !(0.0..FARTHEST * FARTHEST).contains(&to.dot(to)) {
            return Err(Fault::Overflow.into());
        }
        self.holes.refuse_move_before_tap()?;
        if !self.run.seen.units {
            self.run.seen.units = true;
            if self.run.kind == Start::Auto && self.dialect.g_codes.iter().any(|(_, op)| op.group == Group::UNITS) {
                self.warn(Caution::NoUnits(self.modal.units), None);
            }
        }
        if cuts && !self.run.seen.spindle_checked {
            self.check_first_cut();
        }
        Ok(())
    }

    /// A move that ends when the probe input changes. [`Self::probe_tripped`] then tells whether it did.
    pub fn probe(&mut self, words: &mut Words, until: ProbeEdge, must_trip: bool) -> Outcome {
        let target = self.take_target(words);
        if target.named.is_empty() { Ok(()) } else { self.probe_toward(&target, until, must_trip) }
    }

    pub fn probe_toward(&mut self, target: &super::Coordinates, until: ProbeEdge, must_trip: bool) -> Outcome {
        self.prepare_to_probe()?;
        let (from, to) = (self.position, self.resolve(target));
        let feed = self.feed_along(&Segment::line(from, to))?;
        self.probe_to(to, feed, until)?;
        self.then(move |it| if must_trip && !it.probe_tripped() { Err(Fault::ProbeMissed.into()) } else { Ok(()) });
        Ok(())
    }

    /// Lets go of any move that is held back, so that the position is where the tool will stand.
    pub fn prepare_to_probe(&mut self) -> Outcome {
        if self.cutter().is_some() {
            return Err(Fault::ProbeInCompensation.into());
        } else if self.path.warped_end().is_some() {
            return Err(Fault::ProbeInWarp.into());
        }
        self.path.settle()?;
        self.position = self.path.take_displacement().unwrap_or(self.position);
        Ok(())
    }

    /// The caller must let the action be pulled before it goes on.
    pub fn probe_to(&mut self, to: Position, feed: Feed, until: ProbeEdge) -> Outcome {
        self.before_move(&to, false)?;
        self.check_barriers(&Segment::line(self.position, to))?;
        self.emit(Action::Probe(Probe { from: self.position, to, feed, until }));
        (self.position, self.touch, self.run.probe_tripped) = (to, to, false);
        Ok(())
    }

    pub fn probe_tripped(&self) -> bool {
        self.run.probe_tripped
    }

    /// Where the last probe move tripped, or else ended, in machine coordinates.
    pub fn touch(&self) -> Position {
        self.touch
    }

    /// For a move that something other than the probe has cut short.
    pub fn set_touch(&mut self, at: Position) {
        self.touch = at;
    }

    pub fn dwell(&mut self, seconds: f64) {
        self.own::<Dwelt>().0 += seconds;
        self.emit(Action::Dwell { seconds });
    }

    /// All the dwells since power-on: the only time that the interpreter knows to have passed.
    pub fn seconds_dwelt(&mut self) -> f64 {
        self.own::<Dwelt>().0
    }

    /// The P of a dwell or a hole cycle.
    pub fn dwell_seconds(&mut self, word: Word) -> Outcome<f64> {
        let number = word.not_negative()?.value;
        let seconds = match word.form {
            _ if !self.dialect.rules.dwell_in_milliseconds || number == 0.0 => number,
            Form::Pointed => {
                self.warn(Caution::DwellWithPoint, Some(word.span));
                number
            }
            Form::Bare | Form::Computed => number.round() / 1000.0,
        };
        if self.options.dialect_guessed && seconds > 0.0 && !USUAL_DWELLS.contains(&seconds) {
            self.warn(Caution::OddDwell(seconds), Some(word.span));
        }
        Ok(seconds)
    }
}
