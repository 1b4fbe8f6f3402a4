//! From programmed moves to the tool's own. All of it works in machine coordinates:
//!
//! ```text
//! move ─ corner (,C ,R) ─ compensation (G41, G42) ─ warp ─ queue
//! ```
//!
//! The first two stages must see the next move before they can finish one. Meanwhile they hold every other action
//! too, so the program's order is kept.

mod compensation;
mod corner;
mod planar;
mod warp;

use std::collections::VecDeque;

use glam::DVec2;

use self::compensation::Compensation;
pub use self::compensation::{Ending, Slowdown, Style};
use self::corner::Corners;
pub use self::corner::{Corner, CornerShape};
pub use self::warp::{Dogleg, Warp};
use super::Outcome;
use super::curves::Bend;
use crate::action::{Action, Feed, Move, Origin, Pace, Step};
use crate::geometry::{AxisSet, Plane, Position, Segment};
use crate::machine::Change;

/// A program that computes for ever inside a contour must not pile up actions for ever.
const MOST_HELD: usize = 10_000;

/// How the controlled point stands off the programmed contour.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Cutter {
    /// To the left of the direction of travel; negative is to the right.
    pub radius: f64,
    /// From the centre of that radius to the controlled point, in the plane. A lathe tool's imaginary tip.
    pub tip: DVec2,
}

/// A programmed move, with what the stages need to know of its block.
#[derive(Debug, Clone, Copy)]
pub struct Stroke {
    pub origin: Origin,
    pub motion: Move,
    pub plane: Plane,
    /// The axes that the block names, whether or not they move.
    pub named: AxisSet,
    pub cutter: Option<Cutter>,
    pub corner: Option<Corner>,
    pub bend: Option<Bend>,
}

impl Stroke {
    fn moves_in(&self, plane: Plane) -> bool {
        let path = &self.motion.path;
        path.arc.is_some() || path.from.in_plane(plane).distance_squared(path.to.in_plane(plane)) > 1e-12
    }

    /// Another path at the same speed.
    fn along(&self, path: Segment) -> Move {
        let pace = match self.motion.pace {
            Pace::Feed(Feed::InverseTime(rate)) => Pace::Feed(Feed::PerMinute(rate * self.motion.path.length())),
            pace => pace,
        };
        Move { path, pace }
    }
}

/// Finished steps, waiting to be pulled.
#[derive(Clone, Default)]
struct Queue {
    steps: VecDeque<Step>,
    warp: Option<Box<dyn Warp>>,
}

impl Queue {
    #[inline]
    fn push(&mut self, step: Step) {
        match (&mut self.warp, &step.action) {
            (Some(warp), Action::Move(motion)) => warp.apply(motion, &mut |piece| {
                self.steps.push_back(Step { origin: step.origin, action: Action::Move(piece) });
            }),
            _ => self.steps.push_back(step),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Path {
    corners: Corners,
    compensation: Compensation,
    queue: Queue,
}

impl Path {
    pub fn set_style(&mut self, style: Style) {
        self.compensation.style = style;
    }

    #[cfg(test)]
    pub fn queued_steps(&self) -> usize {
        self.queue.steps.len()
    }

    pub fn set_warp(&mut self, warp: Option<Box<dyn Warp>>) {
        self.queue.warp = warp;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Step> {
        self.queue.steps.pop_front()
    }

    /// Forgets every step that has not been pulled.
    pub fn abandon(&mut self) {
        self.queue.steps.clear();
        self.corners = Corners::default();
        self.compensation = Compensation::new(self.compensation.style);
    }

    /// Nothing waits for a later move, and the tool is on the programmed point.
    #[inline]
    pub fn is_direct(&self) -> bool {
        self.corners.waiting().is_none() && self.compensation.tool().is_none()
    }

    /// For a move that needs no stage, while [`Self::is_direct`].
    #[inline]
    pub fn push_direct(&mut self, origin: Origin, motion: Move) {
        self.queue.push(Step { origin, action: Action::Move(motion) });
    }

    pub fn push(&mut self, stroke: Stroke) -> Outcome {
        self.corners.push(stroke, &mut self.compensation, &mut self.queue)
    }

    pub fn push_action(&mut self, step: Step) {
        if let Some(step) = self.corners.hold(step) {
            self.compensation.push_action(step, &mut self.queue);
        }
    }

    /// Overtakes whatever is held. The step is given the earliest block that is still unfinished, so that block
    /// numbers never run backward.
    pub fn push_urgent(&mut self, step: Step) {
        let origin = self.compensation.earliest().or(self.corners.waiting()).unwrap_or(step.origin);
        self.queue.push(Step { origin, ..step });
    }

    /// Counts a block, or else a macro statement, against the look-ahead. True if the look-ahead ran out.
    pub fn end_block(&mut self, is_statement: bool) -> Outcome<bool> {
        self.corners.end_block(is_statement)?;
        self.compensation.end_block(is_statement, &mut self.queue)
    }

    /// Ends compensation with no further move: the last one stops square to itself, and the tool stays there.
    pub fn settle(&mut self) -> Outcome {
        self.corners.refuse_unfinished()?;
        self.compensation.stop(&mut self.queue)
    }

    /// As [`Self::settle`], but a chamfer or round may still be waiting for its second move.
    pub fn end_compensation(&mut self) -> Outcome {
        if self.corners.waiting().is_some() { Ok(()) } else { self.compensation.stop(&mut self.queue) }
    }

    pub fn limit_corner_feed(&mut self, most: Option<f64>) {
        self.corners.most_feed = most;
    }

    pub fn refuse_waiting_corner(&self) -> Outcome {
        self.corners.refuse_unfinished()
    }

    pub fn end_move(&mut self, ending: Ending) -> Outcome {
        self.corners.refuse_unfinished()?;
        self.compensation.end_move(ending, &mut self.queue)
    }

    /// What the warp would make of `path`.
    pub fn preview(&self, path: &Segment) -> Vec<Segment> {
        let Some(mut warp) = self.queue.warp.clone() else { return vec![*path] };
        let mut pieces = Vec::new();
        warp.apply(&Move { path: *path, pace: Pace::Feed(Feed::PerMinute(1.0)) }, &mut |piece| pieces.push(piece.path));
        pieces
    }

    /// A move of the tool itself, while no other waits.
    pub fn carry(&mut self, origin: Origin, motion: Move) {
        self.compensation.carry_to(motion.path.to);
        self.push_direct(origin, motion);
    }

    /// Where the finished moves leave the machine, while a warp keeps its coordinates apart from the program's.
    pub fn warped_end(&self) -> Option<Position> {
        self.queue.warp.as_ref()?.machine_end()
    }

    /// After [`Self::settle`]: where the tool stands, if beside the programmed point.
    pub fn displacement(&self) -> Option<Position> {
        self.compensation.tool()
    }

    /// The writes that have been read but not pulled, in order.
    pub fn unsent_writes(&self) -> impl Iterator<Item = Change> {
        let steps = self.queue.steps.iter().chain(self.compensation.unsent()).chain(self.corners.held());
        steps.filter_map(|step| match step.action {
            Action::Write(change) => Some(change),
            _ => None,
        })
    }

    /// As [`Self::displacement`], which is then forgotten.
    pub fn take_displacement(&mut self) -> Option<Position> {
        self.compensation.take_tool()
    }

    /// Where the next move to be pulled begins, if it has been worked out already.
    pub fn committed_start(&self) -> Option<Position> {
        let unwarped = if self.warped_end().is_some() { &[] } else { self.compensation.checked() };
        let mut steps = self.queue.steps.iter().chain(unwarped);
        let queued = steps.find_map(|step| match &step.action {
            Action::Move(motion) => Some(motion.path.from),
            _ => None,
        });
        queued.or(self.warped_end()).or(self.compensation.tool().filter(|_| self.compensation.earliest().is_some()))
    }
}
