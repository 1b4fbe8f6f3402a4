//! The stored stroke limit: a box in machine coordinates that the tool must stay in, or out of.

use super::{Fault, Interpreter};
use crate::action::{Action, Step};
use crate::geometry::{Axis, Bounds, Position, Segment};

/// Rounding may put a move this far, in mm, beyond a face that it was meant to reach.
const SLACK: f64 = 1e-6;
/// How closely an arc is followed past a forbidden box, in mm.
const ARC_ERROR: f64 = 0.001;

/// Only X, Y and Z count. A face that is not wanted lies at infinity.
#[derive(Debug, Clone, Copy)]
pub enum Fence {
    KeepInside(Bounds),
    KeepOutside(Bounds),
}

impl Fence {
    /// A tool that starts on the wrong side may make its way back.
    fn is_crossed_by(&self, path: &Segment) -> bool {
        match self {
            Self::KeepInside(Bounds { min, max }) => {
                let reach = path.bounds();
                Axis::LINEAR.into_iter().any(|axis| {
                    reach.min[axis] < min[axis].min(path.from[axis]) - SLACK
                        || reach.max[axis] > max[axis].max(path.from[axis]) + SLACK
                })
            }
            Self::KeepOutside(zone) if passes_through(zone, path.from, path.from) => {
                passes_through(zone, path.to, path.to)
            }
            Self::KeepOutside(zone) => {
                let count = path.chord_count(ARC_ERROR);
                let point = |index: usize| path.point_at(index as f64 / count as f64);
                (0..count).any(|index| passes_through(zone, point(index), point(index + 1)))
            }
        }
    }
}

fn passes_through(zone: &Bounds, from: Position, to: Position) -> bool {
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for axis in Axis::LINEAR {
        let (low, high, step) = (zone.min[axis] + SLACK, zone.max[axis] - SLACK, to[axis] - from[axis]);
        if low >= high || (step == 0.0 && !(low..=high).contains(&from[axis])) {
            return false;
        }
        if step != 0.0 {
            let [first, second] = [low, high].map(|face| (face - from[axis]) / step);
            (enters, leaves) = (enters.max(first.min(second)), leaves.min(first.max(second)));
        }
    }
    enters <= leaves
}

impl Interpreter {
    /// From now on a move that would cross the fence raises an alarm before it begins.
    pub fn set_fence(&mut self, fence: Option<Fence>) {
        self.fence = fence.map(Box::new);
    }

    /// Sees the finished moves, so compensation and cycles count. True if it has raised the alarm.
    #[cold]
    pub(super) fn stops_at_fence(&mut self, step: &Step) -> bool {
        let path = match &step.action {
            Action::Move(motion) => motion.path,
            Action::Probe(probe) => Segment::line(probe.from, probe.to),
            _ => return false,
        };
        let crossed = self.fence.as_ref().is_some_and(|fence| fence.is_crossed_by(&path));
        if crossed {
            self.fail(Fault::PastStrokeLimit.in_block(step.origin));
        }
        crossed
    }

    /// Scaling or wrapping can turn ordinary words into a coordinate that no number on a line could hold.
    #[inline]
    pub(super) fn is_out_of_reach(&mut self, step: &Step) -> bool {
        const FARTHEST: f64 = 1e12;
        let Action::Move(motion) = &step.action else { return false };
        let is_near = motion.path.to.dot(&motion.path.to) < FARTHEST * FARTHEST;
        if !is_near {
            self.fail(Fault::OutOfReach.in_block(step.origin));
        }
        !is_near
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOX: Bounds = Bounds { min: Position::xyz(0.0, 0.0, -10.0), max: Position::xyz(10.0, 10.0, 10.0) };

    fn crosses(fence: Fence, from: (f64, f64), to: (f64, f64)) -> bool {
        fence.is_crossed_by(&Segment::line(Position::xyz(from.0, from.1, 0.0), Position::xyz(to.0, to.1, 0.0)))
    }

    #[test]
    fn a_forbidden_box_stops_a_move_whose_ends_are_both_clear() {
        assert!(crosses(Fence::KeepOutside(BOX), (-1.0, 8.0), (2.0, 11.0)));
        assert!(!crosses(Fence::KeepOutside(BOX), (-1.0, 9.5), (2.0, 12.5)));
        assert!(!crosses(Fence::KeepOutside(BOX), (-5.0, 10.0), (15.0, 10.0)), "along a face");
    }

    #[test]
    fn a_tool_on_the_wrong_side_may_only_come_back() {
        assert!(!crosses(Fence::KeepInside(BOX), (14.0, 5.0), (12.0, 5.0)));
        assert!(crosses(Fence::KeepInside(BOX), (14.0, 5.0), (15.0, 5.0)));
        assert!(!crosses(Fence::KeepOutside(BOX), (5.0, 5.0), (12.0, 5.0)));
        assert!(crosses(Fence::KeepOutside(BOX), (5.0, 5.0), (6.0, 5.0)));
    }
}
