mod lines;
mod time;
mod tolerance;

use std::sync::Arc;

use glam::DVec2;

use super::{Estimator, PlanOptions, Planned, Planner, Refusal, Times};
use crate::action::{Action, Feed, Move, Origin, Pace, Spindle, SpindleSpeed, SpindleState, Step};
use crate::geometry::{Plane, Position, Segment, Turn};
use crate::machine::{Drive, Profile, Rig};

/// Stock Grbl with the settings that its run times were measured with.
fn router() -> Rig {
    let drive = Drive { travel: None, max_rate: 3000.0, acceleration: 200.0, steps_per_unit: 250.0 };
    Rig { drives: [drive; 6], ..Rig::from_profile(&Profile::default()) }
}

fn at(x: f64, y: f64, z: f64) -> Position {
    Position::xyz(x, y, z)
}

/// A program under construction. Each action is a block of its own.
#[derive(Debug, Clone)]
struct Job {
    start: Position,
    position: Position,
    pace: Pace,
    actions: Vec<Action>,
}

impl Job {
    fn from(start: Position) -> Self {
        Self { start, position: start, pace: Pace::Feed(Feed::PerMinute(600.0)), actions: Vec::new() }
    }

    fn pace(self, pace: Pace) -> Self {
        Self { pace, ..self }
    }

    fn feed(self, per_minute: f64) -> Self {
        self.pace(Pace::Feed(Feed::PerMinute(per_minute)))
    }

    fn then(mut self, action: Action) -> Self {
        self.actions.push(action);
        self
    }

    fn spindle(self, turn: Turn, rpm: f64) -> Self {
        self.then(Action::Spindle(Spindle { state: SpindleState::Turning(turn), speed: SpindleSpeed::Rpm(rpm) }))
    }

    fn along(mut self, path: Segment) -> Self {
        self.position = path.to;
        let pace = self.pace;
        self.then(Action::Move(Move { path, pace }))
    }

    fn to(self, end: Position) -> Self {
        let path = Segment::line(self.position, end);
        self.along(path)
    }

    fn through(self, points: impl IntoIterator<Item = Position>) -> Self {
        points.into_iter().fold(self, Self::to)
    }

    fn arc(self, end: Position, center: (f64, f64), turn: Turn) -> Self {
        let path = Segment::arc(self.position, end, Plane::Xy, DVec2::from(center), turn);
        self.along(path)
    }

    fn plan_with(&self, rig: &Rig, options: PlanOptions) -> Result<Vec<Planned>, Box<Refusal>> {
        let mut planner = Planner::new(Arc::new(rig.clone()), self.start, options);
        for (block, action) in (0..).zip(self.actions.iter().cloned()) {
            planner.push(Step { origin: Origin { file: 0, line: block as u32 + 1, block }, action })?;
        }
        planner.flush();
        Ok(std::iter::from_fn(|| planner.pop()).collect())
    }

    fn plan(&self, rig: &Rig) -> Vec<Planned> {
        self.plan_with(rig, PlanOptions::default()).unwrap()
    }

    fn lines(&self, rig: &Rig) -> Vec<String> {
        let text = |planned| if let Planned::Line(line) = planned { Some(line.text) } else { None };
        self.plan(rig).into_iter().filter_map(text).collect()
    }

    fn refusal(&self, rig: &Rig) -> String {
        self.plan_with(rig, PlanOptions::default()).unwrap_err().alarm.to_string()
    }

    fn times(&self, rig: &Rig, fit: bool) -> Times {
        let mut estimator = Estimator::new(Arc::new(rig.clone()));
        let options = PlanOptions { fit, text: false, ..PlanOptions::default() };
        self.plan_with(rig, options).unwrap().iter().for_each(|planned| estimator.feed(planned));
        estimator.finish();
        estimator.times()
    }
}
