//! The safe way to a point in a job: up, spindle, coolant, across, and down at a feed.

use super::cause::Refusal;
use super::stream::Outputs;
use super::tracker::position_tolerance;
use crate::action::{Action, Coolant, Feed, Move, Origin, Pace, Spindle, SpindleSpeed, SpindleState, Step};
use crate::geometry::{Axis, Bounds, Fixed, Position, Segment, Turn};
use crate::machine::{Kind, Profile, Rig, Zone};

/// The quick part of the way down ends this far above the highest cut, in mm.
const CLEARANCE: f64 = 2.0;
/// Where the program has no feed in mm/min to offer.
const FALLBACK_FEED: f64 = 200.0;
/// Where the profile gives no spin-up time.
const FALLBACK_SPIN_UP: f64 = 3.0;

/// Where a job goes on, and in what state.
#[derive(Debug, Clone, Copy)]
pub struct Destination {
    pub position: Position,
    pub outputs: Outputs,
    pub feed: Option<Feed>,
}

/// Actions, each with the words that announce it.
#[derive(Debug, Clone)]
pub struct Route<'a> {
    rig: &'a Rig,
    profile: &'a Profile,
    /// Of the whole job, and of its cuts.
    extents: [Option<Bounds>; 2],
    at: Position,
    running: Outputs,
    legs: Vec<(String, Action)>,
    /// In machine coordinates.
    barriers: Vec<Zone>,
}

impl<'a> Route<'a> {
    pub const fn new(
        rig: &'a Rig,
        profile: &'a Profile,
        extents: [Option<Bounds>; 2],
        at: Position,
        running: Outputs,
    ) -> Self {
        Self { rig, profile, extents, at, running, legs: Vec::new(), barriers: Vec::new() }
    }

    #[must_use]
    pub fn avoiding(self, barriers: Vec<Zone>) -> Self {
        Self { barriers, ..self }
    }

    pub fn words(&self) -> Vec<String> {
        self.legs.iter().map(|(words, _)| words.clone()).collect()
    }

    pub const fn end(&self) -> Position {
        self.at
    }

    pub fn into_steps(self, origin: Origin) -> Vec<Step> {
        self.legs.into_iter().map(|(_, action)| Step { origin, action }).collect()
    }

    /// Back into a job that was paused. A tool that has not left only gets its spindle and coolant again.
    pub fn resume(mut self, to: &Destination) -> Result<Self, Refusal> {
        if self.at.distance(&to.position) > position_tolerance(self.rig) {
            return self.enter(to);
        }
        self.switch(to.outputs);
        Ok(self)
    }

    pub fn enter(mut self, to: &Destination) -> Result<Self, Refusal> {
        let feed = match to.feed {
            Some(Feed::PerMinute(feed)) => feed.min(self.profile.dry_run_feed),
            _ => FALLBACK_FEED,
        };
        let last_axis = match self.profile.kind {
            Kind::Mill => Axis::Z,
            Kind::Lathe => self.lathe_entry_axis()?,
        };
        if self.profile.kind == Kind::Mill {
            self = self.retract(to.position[Axis::Z]);
        }
        // A laser would burn all the way down.
        if !self.rig.spindle.laser {
            self.switch(to.outputs);
        }
        self.travel("Rapid across", to.position.with(last_axis, self.at[last_axis]), Pace::Rapid);
        let verb = if self.profile.kind == Kind::Mill { "Feed down" } else { "Feed in" };
        if let Some(cuts) = self.extents[1] {
            let clear = (cuts.max[last_axis].max(to.position[last_axis]) + CLEARANCE).min(self.at[last_axis]);
            self.travel(verb, self.at.with(last_axis, clear), Pace::Feed(Feed::PerMinute(self.profile.dry_run_feed)));
        }
        self.travel(verb, to.position, Pace::Feed(Feed::PerMinute(feed)));
        self.switch(to.outputs);
        self.barrier_in_the_way().map_or(Ok(()), |zone| Err(Refusal::BarrierInTheWay(zone.name)))?;
        Ok(self)
    }

    fn barrier_in_the_way(&self) -> Option<&Zone> {
        self.legs.iter().find_map(|(_, action)| {
            let Action::Move(Move { path, .. }) = action else { return None };
            self.barriers.iter().find(|zone| zone.entered_by(path).is_some())
        })
    }

    /// No way into a turned part is always safe, so the operator chooses by where the tool is left:
    /// outside the largest diameter it comes in along X, and otherwise from the face along Z, as into a bore.
    pub fn lathe_entry_axis(&self) -> Result<Axis, Refusal> {
        let Some(cuts) = self.extents[1] else { return Ok(Axis::X) };
        let clear = |axis: &Axis| self.at[*axis] >= cuts.max[*axis] - position_tolerance(self.rig);
        [Axis::X, Axis::Z].into_iter().find(clear).ok_or(Refusal::LatheNotClear)
    }

    /// Out along X, and then along Z. `None` unless the tool is known to be clear of the part, and that way is free.
    pub fn out_of_the_lathe(mut self, to: Position) -> Option<Self> {
        let outside = self.extents[1]?.max[Axis::X].max(to[Axis::X]);
        self.lathe_entry_axis().ok()?;
        self.travel("Retract", self.at.with(Axis::X, outside.max(self.at[Axis::X])), Pace::Rapid);
        self.travel("Rapid across", self.at.with(Axis::Z, to[Axis::Z]), Pace::Rapid);
        self.travel("Rapid across", to, Pace::Rapid);
        self.barrier_in_the_way().is_none().then_some(self)
    }

    /// Z to the top of its travel. Without homing, the highest place known to be free must do.
    #[must_use]
    pub fn retract(mut self, at_least: f64) -> Self {
        let known_free = self.extents[0].map_or(at_least, |job| job.max[Axis::Z].max(at_least));
        let top = self.rig.drive(Axis::Z).travel.map_or(known_free, |[_, top]| top);
        self.travel("Retract", self.at.with(Axis::Z, top.max(self.at[Axis::Z])), Pace::Rapid);
        self
    }

    #[must_use]
    pub fn across(mut self, to: Position) -> Self {
        self.travel("Rapid across", to.with(Axis::Z, self.at[Axis::Z]), Pace::Rapid);
        self
    }

    #[must_use]
    pub fn around(mut self, area: Bounds) -> Self {
        let [left, right, front, back] = [area.min[Axis::X], area.max[Axis::X], area.min[Axis::Y], area.max[Axis::Y]];
        for (x, y) in [(left, front), (right, front), (right, back), (left, back), (left, front)] {
            let corner = self.at.with(Axis::X, x).with(Axis::Y, y);
            self.travel("Feed", corner, Pace::Feed(Feed::PerMinute(self.profile.dry_run_feed)));
        }
        self
    }

    #[must_use]
    pub fn with_outputs(mut self, outputs: Outputs) -> Self {
        self.switch(outputs);
        self
    }

    fn switch(&mut self, wanted: Outputs) {
        let turns = |spindle: Spindle| matches!(spindle.state, SpindleState::Turning(_));
        let running = std::mem::replace(&mut self.running, wanted);
        if wanted.spindle != running.spindle && (turns(wanted.spindle) || turns(running.spindle)) {
            self.legs.push((format!("Spindle {}", spindle_words(wanted.spindle)), Action::Spindle(wanted.spindle)));
            let drive = &self.rig.spindle;
            if turns(wanted.spindle) && !turns(running.spindle) && !drive.laser {
                // The planner adds the profile's own wait.
                let seconds = if drive.spin_up_seconds > 0.0 { 0.0 } else { FALLBACK_SPIN_UP };
                let words = format!("Wait {} s", Fixed::trimmed(drive.spin_up_seconds + seconds, 1));
                self.legs.push((words, Action::Dwell { seconds }));
            }
        }
        if wanted.coolant != running.coolant {
            self.legs.push((format!("Coolant {}", coolant_words(wanted.coolant)), Action::Coolant(wanted.coolant)));
        }
    }

    fn travel(&mut self, verb: &str, to: Position, pace: Pace) {
        let moved = self.rig.axes.iter().filter(|&axis| (to[axis] - self.at[axis]).abs() > 1e-6);
        let words: String = moved.map(|axis| format!(" {axis}{}", Fixed::new(to[axis], 3))).collect();
        if !words.is_empty() {
            let feed = if let Pace::Feed(Feed::PerMinute(feed)) = pace {
                format!(" at F{}", Fixed::trimmed(feed, 1))
            } else {
                String::new()
            };
            let path = Segment::line(std::mem::replace(&mut self.at, to), to);
            self.legs.push((format!("{verb} to machine{words}{feed}"), Action::Move(Move { path, pace })));
        }
    }
}

pub fn spindle_words(spindle: Spindle) -> String {
    let SpindleState::Turning(turn) = spindle.state else { return "off".to_owned() };
    let code = if turn == Turn::Cw { "M03" } else { "M04" };
    match spindle.speed {
        SpindleSpeed::Rpm(rpm) => format!("{code} at {} rpm", Fixed::trimmed(rpm, 0)),
        SpindleSpeed::Surface { m_per_min, .. } => format!("{code} at {} m/min", Fixed::trimmed(m_per_min, 1)),
    }
}

pub const fn coolant_words(coolant: Coolant) -> &'static str {
    match (coolant.flood, coolant.mist) {
        (true, true) => "flood and mist",
        (true, false) => "flood",
        (false, true) => "mist",
        (false, false) => "off",
    }
}
