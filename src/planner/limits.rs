//! Where the machine may go, and how fast.

use super::cause::Refused;
use crate::geometry::{Axis, AxisSet, Bounds, Position, Segment};
use crate::machine::Rig;

/// Less than any rounding, so a point that passes is also sent as within the limit.
const SLACK: f64 = 4e-5;
/// The board counts steps in 32 bits, and reads no more than eight digits of a number.
const MOST_STEPS: f64 = i32::MAX as f64;
const MOST_UNITS: f64 = 9_999_999.0;

#[derive(Debug, Clone)]
pub struct Limits {
    axes: AxisSet,
    /// An axis that the machine lacks has an empty range. `None` on the ideal machine.
    travel: Option<Bounds>,
    rates: Position,
    /// No move at this feed or less is held back by an axis.
    pub safe_feed: f64,
    /// No move is faster, whatever its direction.
    pub top_feed: f64,
    longest_line: usize,
}

impl Limits {
    pub fn new(rig: &Rig) -> Self {
        let range = |axis: Axis| {
            let drive = rig.drive(axis);
            let countable = (MOST_STEPS / drive.steps_per_unit).min(MOST_UNITS);
            let present = drive.travel.unwrap_or([-countable, countable]);
            if rig.axes.contains(axis) { present } else { [f64::INFINITY, f64::NEG_INFINITY] }
        };
        let end = |side: usize| Position(Axis::ALL.map(|axis| range(axis)[side]));
        let rates = || rig.axes.iter().map(|axis| rig.drive(axis).max_rate);
        Self {
            axes: rig.axes,
            travel: rig.firmware.map(|_| Bounds { min: end(0), max: end(1) }),
            rates: Position(rig.drives.map(|drive| drive.max_rate)),
            safe_feed: rates().fold(f64::INFINITY, f64::min),
            top_feed: rates().map(|rate| rate * rate).sum::<f64>().sqrt(),
            longest_line: rig.longest_line,
        }
    }

    pub fn travel(&self) -> Option<Bounds> {
        self.travel
    }

    /// An axis that starts outside its travel may stay there or come back, but go no farther out.
    #[inline]
    pub fn check(&self, path: &Segment) -> Result<(), Refused> {
        let Some(travel) = &self.travel else { return Ok(()) };
        let reach = if path.arc.is_some() { path.bounds() } else { Bounds::at(path.to) };
        for axis in Axis::ALL {
            let allowed = |reach: f64, limit: f64, outward: f64| {
                if (reach - limit) * outward <= SLACK || (reach - path.from[axis]) * outward <= SLACK {
                    Ok(())
                } else if self.axes.contains(axis) {
                    Err(Refused::Travel { axis, reach, limit })
                } else {
                    Err(Refused::MissingAxis(axis))
                }
            };
            allowed(reach.min[axis], travel.min[axis], -1.0)?;
            allowed(reach.max[axis], travel.max[axis], 1.0)?;
        }
        Ok(())
    }

    /// The highest feed that the axes can hold all along `path`.
    pub fn feed_along(&self, path: &Segment) -> f64 {
        let (length, mut travel) = (path.length(), path.to - path.from);
        if let Some(arc) = &path.arc {
            let around = path.from.in_plane(arc.plane).distance(arc.center) * arc.sweep;
            travel = travel.with_plane(arc.plane, glam::DVec2::splat(around));
        }
        Axis::ALL.into_iter().map(|axis| self.rates[axis] * length / travel[axis].abs()).fold(f64::INFINITY, f64::min)
    }

    /// Real-time bytes act even inside a comment, and a `$` command may write the EEPROM or move the machine.
    pub fn can_send(&self, line: &str) -> bool {
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b" .+-".contains(&byte);
        line.len() <= self.longest_line && line.bytes().all(plain)
    }
}
