//! Spindle, coolant and dwells.

use std::f64::consts::TAU;

use glam::DVec3;

use super::Planner;
use super::arcs::nearest_whole;
use super::cause::{Notice, Refused};
use crate::action::{Coolant, Origin, Spindle, SpindleSpeed, SpindleState};
use crate::geometry::{Position, Segment, Turn};

/// Each change of S stops the axes, so constant surface speed is held to within this ratio.
const SPEED_BAND: f64 = 1.1;
/// No cut is split into pieces shorter than half of this, in mm.
const SHORTEST_SPLIT: f64 = 0.5;
/// The longest dwell that the board's numbers can say.
const LONGEST_DWELL: f64 = 9_999_999.0;

/// What was last sent to the board; `None` where that is not known.
#[derive(Debug, Clone, Default)]
pub struct Outputs {
    /// As programmed.
    speed: SpindleSpeed,
    /// The sense and rpm of a running spindle.
    spindle: Option<Option<(Turn, f64)>>,
    coolant: Option<Coolant>,
    /// The travel and the spindle's sense in the last move, if that was a cut.
    last_cut: Option<(DVec3, Turn)>,
    owes_spin_up: bool,
}

impl Outputs {
    pub fn running(spindle: Spindle, coolant: Coolant, rpm: f64) -> Self {
        let turning = sense(spindle).map(|turn| (turn, rpm));
        Self { speed: spindle.speed, spindle: Some(turning), coolant: Some(coolant), ..Self::default() }
    }

    #[inline]
    fn turning(&self) -> Option<(Turn, f64)> {
        self.spindle.flatten()
    }

    #[inline]
    pub fn rpm(&self) -> f64 {
        self.turning().map_or(0.0, |(_, rpm)| rpm)
    }

    #[inline]
    pub fn holds_surface_speed(&self) -> bool {
        matches!(self.speed, SpindleSpeed::Surface { .. }) && self.turning().is_some()
    }
}

fn sense(spindle: Spindle) -> Option<Turn> {
    if let SpindleState::Turning(turn) = spindle.state { Some(turn) } else { None }
}

impl Planner {
    pub(super) fn plan_spindle(&mut self, origin: Origin, spindle: Spindle) -> Result<(), Refused> {
        if spindle.state == SpindleState::Oriented && !self.is_ideal() {
            return Err(Refused::Orientation);
        }
        self.flush();
        self.outputs.speed = spindle.speed;
        let rpm = self.rpm_at(spindle.speed, &self.wire.position());
        if let (Some(_), SpindleSpeed::Rpm(asked)) = (sense(spindle), spindle.speed)
            && (asked - rpm).abs() > 0.01
        {
            self.warn(origin, Notice::SpeedClamped { asked, given: rpm });
        }
        self.drive_spindle(origin, sense(spindle).map(|turn| (turn, rpm)));
        Ok(())
    }

    fn drive_spindle(&mut self, origin: Origin, wanted: Option<(Turn, f64)>) {
        let before = self.outputs.turning();
        if self.outputs.spindle.replace(wanted) == Some(wanted) {
            return;
        }
        self.wire.power = None;
        let Some((turn, rpm)) = wanted else {
            self.outputs.owes_spin_up = false;
            return self.wire.switch(origin, "M5", None, true);
        };
        let same_sense = before.is_some_and(|(sense, _)| sense == turn);
        match turn {
            _ if same_sense && self.rig.spindle.laser => self.wire.power = Some(rpm),
            _ if same_sense => self.wire.switch(origin, "", Some(rpm), !self.is_ideal()),
            Turn::Cw => self.wire.switch(origin, "M3", Some(rpm), true),
            Turn::Ccw => self.wire.switch(origin, "M4", Some(rpm), true),
        }
        let starts = rpm > 0.0 && (!same_sense || before.is_some_and(|(_, rpm)| rpm == 0.0));
        if starts && !self.rig.spindle.laser {
            self.outputs.owes_spin_up = true;
            // Reversing at the end of a cut may be a tap at the bottom of its hole: the next move will tell.
            if self.outputs.last_cut.is_none_or(|(_, sense)| sense == turn) {
                self.wait_for_spin_up(origin);
            }
        }
    }

    fn wait_for_spin_up(&mut self, origin: Origin) {
        if std::mem::take(&mut self.outputs.owes_spin_up) && self.rig.spindle.spin_up_seconds > 0.0 {
            self.wire.dwell(origin, self.rig.spindle.spin_up_seconds);
        }
    }

    /// A tap must back out as soon as the spindle reverses: waiting would pull it out of its holder.
    #[inline]
    pub(super) fn enter_cut(&mut self, origin: Origin, path: &Segment) {
        let travel = path.to.linear() - path.from.linear();
        if self.outputs.owes_spin_up {
            let backs_out =
                |(last, _): (DVec3, Turn)| last.normalize_or_zero().dot(travel.normalize_or_zero()) < -0.9999;
            self.outputs.owes_spin_up = !self.outputs.last_cut.is_some_and(backs_out);
            self.wait_for_spin_up(origin);
        }
        self.outputs.last_cut = self.outputs.turning().map(|(turn, _)| (travel, turn));
    }

    pub(super) fn leave_cut(&mut self, origin: Origin) {
        self.outputs.last_cut = None;
        self.wait_for_spin_up(origin);
    }

    /// Within the spindle's range. S0 stays zero.
    pub(super) fn rpm_at(&self, speed: SpindleSpeed, position: &Position) -> f64 {
        let asked = match speed {
            SpindleSpeed::Rpm(rpm) => rpm,
            SpindleSpeed::Surface { m_per_min, max_rpm, axis, center } => {
                let radius = (position[axis] - center).abs().max(1e-3);
                nearest_whole(m_per_min * 1000.0 / (TAU * radius)).min(max_rpm.unwrap_or(f64::INFINITY))
            }
        };
        if asked > 0.0 { asked.max(self.rig.spindle.min_rpm).min(self.rig.spindle.max_rpm) } else { 0.0 }
    }

    /// The lowest and highest speed that `path` asks for.
    fn speed_range(&self, path: &Segment) -> (f64, f64) {
        let bounds = path.bounds();
        let mut nearest = bounds.min;
        if let SpindleSpeed::Surface { axis, center, .. } = self.outputs.speed {
            nearest[axis] = center.max(bounds.min[axis]).min(bounds.max[axis]);
        }
        let [low_end, high_end, top] = [bounds.min, bounds.max, nearest].map(|at| self.rpm_at(self.outputs.speed, &at));
        (low_end.min(high_end), top)
    }

    pub(super) fn needs_two_speeds(&self, path: &Segment) -> bool {
        let (slowest, fastest) = self.speed_range(path);
        fastest > slowest * SPEED_BAND * SPEED_BAND && (SHORTEST_SPLIT..1e9).contains(&path.length())
    }

    /// Changes S if the one in force does not suit all of `path`.
    pub(super) fn follow_surface_speed(&mut self, origin: Origin, path: &Segment) {
        let Some((turn, rpm)) = self.outputs.turning().filter(|_| self.outputs.holds_surface_speed()) else { return };
        let (slowest, fastest) = self.speed_range(path);
        if rpm * SPEED_BAND < fastest || rpm > slowest * SPEED_BAND {
            self.flush();
            let between = nearest_whole((slowest * fastest).sqrt()).max(slowest).min(fastest);
            self.drive_spindle(origin, Some((turn, between)));
        }
    }

    pub(super) fn plan_coolant(&mut self, origin: Origin, coolant: Coolant) -> Result<(), Refused> {
        if coolant.mist && !self.rig.mist {
            return Err(Refused::NoMist);
        }
        self.flush();
        let mut running = self.outputs.coolant.replace(coolant);
        // The board can only switch both off together.
        if running.is_none_or(|on| on.flood && !coolant.flood || on.mist && !coolant.mist) {
            self.wire.switch(origin, "M9", None, true);
            running = None;
        }
        let running = running.unwrap_or_default();
        for (code, starts) in [("M8", coolant.flood && !running.flood), ("M7", coolant.mist && !running.mist)] {
            if starts {
                self.wire.switch(origin, code, None, true);
            }
        }
        Ok(())
    }

    pub(super) fn plan_dwell(&mut self, origin: Origin, seconds: f64) {
        self.flush();
        if let Some(power) = self.wire.power.take() {
            self.wire.switch(origin, "", Some(power), true);
        }
        self.wire.dwell(origin, if seconds > 0.0 { seconds.min(LONGEST_DWELL) } else { 0.0 });
    }
}
