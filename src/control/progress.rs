//! How far a run has come, and the time left.

use super::Overrides;
use crate::action::{Action, Feed, Move, Pace, Step};
use crate::geometry::Segment;
use crate::machine::Rig;
use crate::planner::{BoardLine, MotionKind, Times};

/// Seconds as length ÷ feed. Unlike the real time it can be summed line by line, both in the check and in the run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Effort {
    cutting: f64,
    rapid: f64,
    /// Dwells, and moves that no override changes.
    fixed: f64,
}

impl Effort {
    pub fn of(line: &BoardLine, rig: &Rig) -> Self {
        let mut effort = Self { fixed: line.dwell, ..Self::default() };
        if let Some(motion) = &line.motion {
            let seconds = seconds_along(&motion.path, motion.feed, rig);
            match motion.kind {
                MotionKind::Cut => effort.cutting = seconds,
                MotionKind::Rapid => effort.rapid = seconds,
                MotionKind::Synchronised | MotionKind::Probe => effort.fixed += seconds,
            }
        }
        effort
    }

    /// Of the control's own way to a block, which no check has counted.
    pub fn of_approach(steps: &[Step], rig: &Rig) -> Self {
        let mut effort = Self::default();
        for step in steps {
            match &step.action {
                Action::Move(Move { path, pace: Pace::Feed(Feed::PerMinute(feed)) }) => {
                    effort.cutting += seconds_along(path, *feed, rig);
                }
                Action::Move(Move { path, .. }) => effort.rapid += seconds_along(path, f64::INFINITY, rig),
                // It waits only for the spindle, and the planner adds the profile's own time.
                Action::Dwell { seconds } => effort.fixed += seconds + rig.spindle.spin_up_seconds,
                _ => {}
            }
        }
        effort
    }

    #[must_use]
    pub fn plus(self, other: Self, share: f64) -> Self {
        Self {
            cutting: self.cutting + other.cutting * share,
            rapid: self.rapid + other.rapid * share,
            fixed: self.fixed + other.fixed * share,
        }
    }

    pub fn seconds(self, overrides: Overrides) -> f64 {
        100.0 * (self.cutting / f64::from(overrides.feed) + self.rapid / f64::from(overrides.rapid)) + self.fixed
    }

    fn total(self) -> f64 {
        self.seconds(Overrides::default())
    }
}

fn seconds_along(path: &Segment, feed: f64, rig: &Rig) -> f64 {
    let travel = path.to - path.from;
    let slowest_axis = rig.axes.iter().map(|axis| travel[axis].abs() / rig.drive(axis).max_rate).fold(0.0, f64::max);
    60.0 * (path.length() / feed).max(slowest_axis)
}

/// A whole job's effort, and the time that the planner's model of the board gives it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Forecast {
    pub effort: Effort,
    pub times: Times,
}

impl Forecast {
    pub fn fraction(&self, done: Effort) -> f64 {
        if self.effort.total() > 0.0 { (done.total() / self.effort.total()).clamp(0.0, 1.0) } else { 0.0 }
    }

    pub fn seconds_left(&self, done: Effort, overrides: Overrides) -> f64 {
        let left = self.effort.plus(done, -1.0);
        let moving = |left: f64, effort: f64, modelled: f64, percent: u16| {
            let (left, speed) = (left.max(0.0), f64::from(percent) / 100.0);
            // Speeding up and slowing down cost less at a lower speed.
            let ramps = if effort > 0.0 { (modelled - effort).max(0.0) * left / effort } else { 0.0 };
            left / speed + ramps * speed.min(1.0)
        };
        moving(left.cutting, self.effort.cutting, self.times.cutting, overrides.feed)
            + moving(left.rapid, self.effort.rapid, self.times.rapid, overrides.rapid)
            + left.fixed.max(0.0)
    }
}
