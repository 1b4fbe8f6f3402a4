//! Plane geometry at the corner between two moves.

use std::f64::consts::TAU;

use glam::DVec2;

use crate::geometry::{Circular, Plane, Position, Segment};

/// Lengths below this, in mm, are rounding in the program and no feature of the part.
pub const NEGLIGIBLE: f64 = 1e-4;

/// One end of a line or arc, seen in the plane.
#[derive(Debug, Clone, Copy)]
pub struct End {
    pub point: DVec2,
    /// The unit direction of travel.
    pub tangent: DVec2,
    pub center: Option<DVec2>,
}

impl End {
    pub fn start_of(path: &Segment, plane: Plane) -> Self {
        Self::at(path.from.in_plane(plane), path, plane)
    }

    pub fn finish_of(path: &Segment, plane: Plane) -> Self {
        Self::at(path.to.in_plane(plane), path, plane)
    }

    fn at(point: DVec2, path: &Segment, plane: Plane) -> Self {
        let heading = match path.arc {
            Some(arc) => (point - arc.center).perp() * arc.sweep.signum(),
            None => path.to.in_plane(plane) - path.from.in_plane(plane),
        };
        Self { point, tangent: heading.normalize_or(DVec2::X), center: path.arc.map(|arc| arc.center) }
    }

    /// The same end of the parallel line or arc, `left` to its left.
    #[must_use]
    pub fn beside(self, left: f64) -> Self {
        Self { point: self.point + self.tangent.perp() * left, ..self }
    }

    /// An arc has no parallel beyond its centre.
    pub fn has_room(self, left: f64) -> bool {
        self.center.is_none_or(|center| {
            let inward = (center - self.point).dot(self.tangent.perp());
            inward * left <= 0.0 || left.abs() <= inward.abs() + 10.0 * NEGLIGIBLE
        })
    }

    /// The point of the whole line or circle that lies nearest to `point`.
    pub fn project(self, point: DVec2) -> DVec2 {
        match self.center {
            Some(center) => center + (point - center).normalize_or_zero() * self.point.distance(center),
            None => self.point + self.tangent * (point - self.point).dot(self.tangent),
        }
    }

    /// Where the two whole lines or circles cross; of two crossings, the one nearer to `near`.
    pub fn meet(self, other: Self, near: DVec2) -> Option<DVec2> {
        let (middle, along, half_squared) = match (self.center, other.center) {
            (None, None) => {
                let sine = self.tangent.perp_dot(other.tangent);
                let reach = (other.point - self.point).perp_dot(other.tangent) / sine;
                return (sine.abs() > 1e-9).then(|| self.point + self.tangent * reach);
            }
            (Some(_), None) => return other.meet(self, near),
            (None, Some(center)) => {
                let foot = self.project(center);
                (foot, self.tangent, other.point.distance_squared(center) - foot.distance_squared(center))
            }
            (Some(first), Some(second)) => {
                let (toward, apart) = ((second - first).try_normalize()?, first.distance(second));
                let radii_squared = (self.point.distance_squared(first), other.point.distance_squared(second));
                let reach = (apart * apart + radii_squared.0 - radii_squared.1) / (2.0 * apart);
                (first + toward * reach, toward.perp(), radii_squared.0 - reach * reach)
            }
        };
        let half = along * half_squared.max(0.0).sqrt();
        (half_squared > -1e-9).then(|| if half.dot(near - middle) >= 0.0 { middle + half } else { middle - half })
    }
}

/// `path` between new ends, about the same centre. `None` if it would then run backward.
pub fn between(path: &Segment, plane: Plane, from: Position, to: Position) -> Option<Segment> {
    let (start, finish) = (from.in_plane(plane), to.in_plane(plane));
    let straight = Segment::line(from, to);
    let Some(arc) = path.arc else {
        return ((finish - start).dot(End::start_of(path, plane).tangent) > -NEGLIGIBLE).then_some(straight);
    };
    let radius = start.distance(arc.center).min(finish.distance(arc.center));
    if radius < 20.0 * NEGLIGIBLE {
        return Some(straight);
    }
    let turned = |old: &Position, new: DVec2| {
        let (old, new) = (old.in_plane(plane) - arc.center, new - arc.center);
        old.perp_dot(new).atan2(old.dot(new))
    };
    let sweep = arc.sweep + turned(&path.to, finish) - turned(&path.from, start);
    match sweep * arc.sweep.signum() * radius {
        length if length < -NEGLIGIBLE => None,
        length if length < 10.0 * NEGLIGIBLE => Some(straight),
        _ => Some(Segment { from, to, arc: Some(Circular { sweep: sweep.clamp(-TAU, TAU), ..arc }) }),
    }
}
