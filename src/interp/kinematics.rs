//! A table that tilts and turns under a fixed spindle, and moves that keep the tool's tip on a line of the part.

use glam::{DAffine3, DVec3};

use super::curves::chords;
use super::task::Progress;
use super::{Accepts, Interpreter, Outcome, Parameter, Settings, parameters};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{Axis, AxisSet, Position, Segment};

/// A move is flattened in spans that turn no farther than this, in degrees.
const SPAN: f64 = 20.0;

/// C rides on the tilt axis. A plus move turns the table clockwise, seen from the plus end of its linear axis.
#[derive(Debug, Clone, Copy)]
pub struct Table {
    /// A or B.
    pub tilt: Axis,
    /// A machine point on the tilt axis.
    pub tilt_centre: DVec3,
    /// A machine point on the C axis, with the table level.
    pub rotation_centre: DVec3,
    pub tilt_travel: [f64; 2],
}

/// How a plus move of so many degrees turns what stands on a rotary axis.
pub fn turned(axis: Axis, degrees: f64) -> DAffine3 {
    DAffine3::from_axis_angle(DVec3::AXES[axis as usize % 3], -degrees.to_radians())
}

fn span(value: &toml::Value) -> Option<[f64; 2]> {
    let [least, most] = &value.as_array()?[..] else { return None };
    Some([parameters::number(least)?, parameters::number(most)?]).filter(|[least, most]| least <= most)
}

impl Table {
    pub const AXIS: Parameter =
        Parameter::new("tilt_axis", "\"A\"", Accepts::Choice(&["A", "B"]), "The axis that tilts the table");
    pub const TRAVEL: Parameter = Parameter::new(
        "tilt_travel",
        "[-100000, 100000]",
        Accepts::Other("a lowest and a highest angle", |value| span(value).is_some()),
        "The machine angles among which the control may choose a tilt",
    );
    pub const TILT_CENTRE: Parameter =
        Parameter::new("tilt_centre", "[0, 0, 0]", Accepts::PER_AXIS, "A machine point on the tilt axis");
    pub const ROTATION_CENTRE: Parameter = Parameter::new(
        "rotation_centre",
        "[0, 0, 0]",
        Accepts::PER_AXIS,
        "A machine point on the C axis, with the table level",
    );

    /// For a dialect that has the parameters above.
    pub fn of(settings: &Settings) -> Self {
        Self {
            tilt: settings.direction(Self::AXIS.name).0,
            tilt_centre: settings.per_axis(Self::TILT_CENTRE.name).linear(),
            rotation_centre: settings.per_axis(Self::ROTATION_CENTRE.name).linear(),
            tilt_travel: settings.value(Self::TRAVEL.name).and_then(span).unwrap_or_default(),
        }
    }

    /// Carries a point of the table from where it is with both axes at zero to where it is at these angles.
    pub fn pose(&self, angles: &Position) -> DAffine3 {
        let about = |center: DVec3, axis: Axis| {
            DAffine3::from_translation(center) * turned(axis, angles[axis]) * DAffine3::from_translation(-center)
        };
        about(self.tilt_centre, self.tilt) * about(self.rotation_centre, Axis::C)
    }

    /// `from` with the angles that point a direction of the table up at the spindle: within the travel, by the least
    /// tilt and then the least turn.
    pub fn facing(&self, direction: DVec3, from: Position) -> Option<Position> {
        let direction = direction.try_normalize()?;
        let lean = direction.truncate().length().atan2(direction.z).to_degrees();
        let short_way = |turn: f64| 180.0 - (180.0 - turn).rem_euclid(360.0);
        let tilts = [lean, -lean].into_iter().flat_map(|tilt| {
            let nearest = from[self.tilt] + short_way(tilt - from[self.tilt]);
            [nearest, nearest + 360.0, nearest - 360.0]
        });
        let [least, most] = self.tilt_travel;
        let poses = tilts.filter(|tilt| (least - 1e-6..=most + 1e-6).contains(tilt)).map(|tilt| {
            let spindle = turned(self.tilt, -tilt).transform_vector3(DVec3::Z).truncate();
            let turn = (direction.truncate().to_angle() - spindle.to_angle()).to_degrees() - from[Axis::C];
            let turn = if spindle.length() < 1e-7 { 0.0 } else { short_way(turn) };
            from.with(self.tilt, tilt.clamp(least, most)).with(Axis::C, from[Axis::C] + turn)
        });
        // Ties go to the angles nearest a whole turn, and then to a plus tilt. Rounding lets a tie be one.
        let cost = |pose: &Position| {
            let (step, off_turn) = (*pose - from, |axis| short_way(pose[axis]).abs());
            [step[self.tilt].abs(), step[Axis::C].abs(), off_turn(self.tilt), off_turn(Axis::C), -step[self.tilt]]
        };
        poses.min_by_key(|pose| cost(pose).map(|degrees| (degrees * 1e4).round() as i64))
    }
}

impl Interpreter {
    /// For [`Self::set_frame`]: work coordinates that were fixed to the table at the angles of `fixed`, with the
    /// table at those of `angles`.
    pub fn table_frame(&self, table: &Table, fixed: &Position, angles: &Position) -> DAffine3 {
        let zero = DAffine3::from_translation(self.work_zero().linear());
        zero.inverse() * table.pose(angles) * table.pose(fixed).inverse() * zero
    }

    /// Goes to the machine position `to` while the tip runs straight over the part and the angles change evenly.
    /// `rate` is the tip's speed in mm/min, or the angles' if it stands still. Without one the move is a rapid.
    pub fn move_tip(&mut self, table: Table, to: Position, rate: Option<f64>) -> Outcome {
        let (from, offset) = (self.position, self.modal.tool_offset.linear());
        let turn = (to - from).with_linear(DVec3::ZERO).length();
        if turn == 0.0 {
            let pace = rate.map_or(Pace::Rapid, |rate| Pace::Feed(Feed::PerMinute(rate)));
            return self.travel_plainly(to, pace, AxisSet::LINEAR);
        }
        let [start, end] = [from, to].map(|at| table.pose(&at).inverse().transform_point3(at.linear() - offset));
        let point = move |fraction: f64| {
            let angles = from.lerp(to, fraction);
            let tip = table.pose(&angles).transform_point3(start.lerp(end, fraction));
            if fraction < 1.0 { angles.with_linear(tip + offset) } else { to }
        };
        let tolerance = self.settings.number("chord_tolerance");
        let length = Some(start.distance(end)).filter(|&length| length > tolerance).unwrap_or(turn);
        let (spans, mut span) = ((turn / SPAN).ceil(), 0.0);
        self.spawn(move |it| {
            let mut reached = 0.0;
            for (share, end) in chords(|share| point((span + share) / spans), tolerance) {
                let part = (share - std::mem::replace(&mut reached, share)) / spans;
                let pace = rate.map_or(Pace::Rapid, |rate| Pace::Feed(Feed::InverseTime(rate / (length * part))));
                it.travel(Move { path: Segment::line(it.position, end), pace }, AxisSet::LINEAR)?;
            }
            span += 1.0;
            Ok(if span < spans { Progress::More } else { Progress::Done })
        });
        Ok(())
    }
}
