//! Moves in machine coordinates, and to and from reference points.

use super::{Coordinates, Fault, Interpreter, Outcome, Words};
use crate::action::{Action, Hardware, Pace};
use crate::geometry::{AxisSet, Position, Segment};

/// How close, in mm, counts as being at the reference point.
const AT_REFERENCE: f64 = 0.001;

impl Interpreter {
    /// Goes to the block's axis words, free of every offset.
    pub fn machine_move(&mut self, words: &mut Words, at_feed: bool) -> Outcome {
        let target = self.take_axes(words);
        let to = Coordinates { relative: AxisSet::EMPTY, ..target }.applied_to(self.position);
        let pace = if at_feed { Pace::Feed(self.feed_along(&Segment::line(self.position, to))?) } else { Pace::Rapid };
        self.park(target.named, to, pace)
    }

    /// Takes the named axes to reference point `number`, by way of the block's point. A block that names none moves
    /// the axes of `unnamed`, straight there.
    pub fn return_to_reference(&mut self, words: &mut Words, number: u32, unnamed: AxisSet) -> Outcome {
        let way = self.take_axes(words);
        let to = self.resolve_cartesian(&way);
        if !way.named.is_empty() && (to != self.position || way.named != way.relative) {
            self.travel_plainly(to, Pace::Rapid, way.named)?;
        }
        let passed = self.program_position();
        way.named.iter().for_each(|axis| self.way_point.set(axis, passed[axis], false));
        let axes = if way.named.is_empty() { unnamed } else { way.named };
        self.park(axes, self.memory.reference_point(number), Pace::Rapid)
    }

    /// Comes back to the block's point, by way of the point that the last return passed. An axis that has made
    /// no return waits where it is.
    pub(super) fn leave_reference(&mut self, words: &mut Words) -> Outcome {
        let target = self.take_axes(words);
        let named = target.named.iter().filter(|&axis| self.way_point.named.contains(axis)).collect();
        for leg in [Coordinates { named, ..self.way_point }, target] {
            let to = self.resolve_cartesian(&leg);
            self.travel_plainly(to, Pace::Rapid, leg.named)?;
        }
        Ok(())
    }

    pub(super) fn check_reference(&mut self, words: &mut Words) -> Outcome {
        let target = self.take_axes(words);
        let (to, reference) = (self.resolve_cartesian(&target), self.memory.reference_point(1));
        self.travel_plainly(to, Pace::Rapid, target.named)?;
        if target.named.iter().any(|axis| (to[axis] - reference[axis]).abs() > AT_REFERENCE) {
            self.then(|_| Err(Fault::NotAtReference.into()));
        }
        Ok(())
    }

    /// Takes `axes` to the machine coordinates in `at`. Their tool offset lapses until their next absolute word.
    pub fn park(&mut self, axes: AxisSet, at: Position, pace: Pace) -> Outcome {
        self.motion.offset_changed = false;
        if axes.is_empty() {
            return Ok(());
        }
        self.emit(Action::Needs(Hardware::Homing));
        let mut to = self.position;
        for axis in axes.iter() {
            (to[axis], self.carried_offset[axis]) = (at[axis], 0.0);
            self.modal.placed.remove(axis);
            self.modal.parked.insert(axis);
        }
        self.travel_plainly(to, pace, axes)
    }
}
