//! Axes that take part in interpolation and never move, so that a helix is cut as a wave.

use super::{Interpreter, Outcome, Warp};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{AxisSet, Position, Segment};

/// Enough for a full circle of 50 m radius within a micron; it bounds the work that an absurd arc can cause.
const MOST_CHORDS: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Projection {
    held: AxisSet,
    tolerance: f64,
    end: Position,
}

impl Warp for Projection {
    fn apply(&mut self, motion: &Move, emit: &mut dyn FnMut(Move)) {
        let count = motion.path.chord_count(self.tolerance).min(MOST_CHORDS);
        let whole = motion.path.length() / count as f64;
        for chord in 1..=count {
            let point = motion.path.part(0.0, chord as f64 / count as f64).to;
            let to = self.held.iter().fold(point, |point, axis| point.with(axis, self.end[axis]));
            let path = Segment::line(self.end, to);
            if path.length() < 1e-9 {
                continue;
            }
            // The real axes keep the speed that they would have beside the virtual ones.
            let share = (path.length() / whole).min(1.0);
            let pace = match motion.pace {
                Pace::Feed(Feed::InverseTime(rate)) => Pace::Feed(Feed::InverseTime(rate * count as f64)),
                Pace::Feed(feed) => Pace::Feed(feed.scaled(share)),
                pace => pace,
            };
            self.end = to;
            emit(Move { path, pace });
        }
    }

    fn machine_end(&self) -> Option<Position> {
        Some(self.end)
    }

    fn duplicate(&self) -> Box<dyn Warp> {
        Box::new(*self)
    }
}

impl Interpreter {
    /// From here on exactly these axes are virtual. Every axis counts on from where it really is.
    pub fn set_virtual_axes(&mut self, held: AxisSet) -> Outcome {
        self.refuse_compensated(self.modal.plane)?;
        self.position = self.path.warped_end().unwrap_or(self.position);
        let projection = Projection { held, tolerance: self.settings.number("chord_tolerance"), end: self.position };
        self.set_warp((!held.is_empty()).then(|| Box::new(projection) as _));
        Ok(())
    }
}
