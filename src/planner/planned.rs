//! What comes out of the planner.

use std::sync::Arc;

use crate::action::{Origin, Step};
use crate::geometry::Segment;

#[derive(Debug, Clone)]
pub enum Planned {
    /// For the control to act on once the machine has finished the lines before it.
    Host(Step),
    Line(BoardLine),
}

#[derive(Debug, Clone)]
pub struct BoardLine {
    /// The first block that the line stands for.
    pub origin: Origin,
    /// Without its line end. Empty unless [`super::PlanOptions::text`] is set.
    pub text: String,
    /// On the wire, with the line end.
    pub bytes: usize,
    pub motion: Option<Motion>,
    /// The board lets earlier moves finish before it runs this line.
    pub stops: bool,
    /// Seconds for which the line keeps the machine standing.
    pub dwell: f64,
}

#[derive(Debug, Clone)]
pub struct Motion {
    /// As sent, after rounding.
    pub path: Segment,
    pub kind: MotionKind,
    /// Along the path in a minute, before the board's own limits. Infinite for a rapid.
    pub feed: f64,
    pub(super) origin: Origin,
    /// For a fitted move, each source block with the fraction of the length at which it ends.
    pub(super) sources: Option<Arc<[(f32, Origin)]>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MotionKind {
    Rapid,
    Cut,
    /// Locked to the spindle: the board ignores hold and overrides until the move ends.
    Synchronised,
    Probe,
}

impl Motion {
    /// The source block being cut at `fraction` of the length. On the boundary it is the earlier one.
    pub fn origin_at(&self, fraction: f64) -> Origin {
        let sources = self.sources.as_deref().unwrap_or_default();
        let passed = sources.partition_point(|&(end, _)| f64::from(end) < fraction);
        sources.get(passed).or(sources.last()).map_or(self.origin, |&(_, origin)| origin)
    }
}
