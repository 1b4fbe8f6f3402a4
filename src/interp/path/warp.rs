//! The last stage of the path: one move in, any number out.

use crate::action::{Move, Pace};
use crate::geometry::{Position, Segment};

/// Maps finished moves onto the machine's axes: polar or cylindrical interpolation, tool tip control.
pub trait Warp: Send + Sync {
    fn apply(&mut self, motion: &Move, emit: &mut dyn FnMut(Move));

    /// Where its last move ends, if a machine position cannot be taken for a programmed one.
    fn machine_end(&self) -> Option<Position> {
        None
    }

    fn duplicate(&self) -> Box<dyn Warp>;
}

impl Clone for Box<dyn Warp> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

/// Rapids in which every axis runs at the same speed until it arrives.
pub struct Dogleg;

impl Warp for Dogleg {
    fn apply(&mut self, motion: &Move, emit: &mut dyn FnMut(Move)) {
        if motion.pace != Pace::Rapid || motion.path.arc.is_some() {
            return emit(*motion);
        }
        let Segment { from, to, .. } = motion.path;
        let step = to - from;
        let mut arrivals = step.0.map(f64::abs);
        arrivals.sort_by(f64::total_cmp);
        let (mut here, mut travelled) = (from, 0.0);
        let longest = arrivals[arrivals.len() - 1];
        for arrival in arrivals {
            if arrival > travelled + 1e-9 && arrival < longest - 1e-9 {
                let bend = from + Position(step.0.map(|distance| distance.clamp(-arrival, arrival)));
                emit(Move { path: Segment::line(here, bend), pace: Pace::Rapid });
                (here, travelled) = (bend, arrival);
            }
        }
        emit(Move { path: Segment::line(here, to), pace: Pace::Rapid });
    }

    fn duplicate(&self) -> Box<dyn Warp> {
        Box::new(Self)
    }
}
