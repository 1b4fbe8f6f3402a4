use std::f64::consts::TAU;

use glam::DVec2;

use super::{Bounds, Plane, Position};

/// A sense of rotation, seen from the plane's positive normal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Cw,
    Ccw,
}

impl Turn {
    pub const fn sign(self) -> f64 {
        match self {
            Self::Cw => -1.0,
            Self::Ccw => 1.0,
        }
    }

    #[must_use]
    pub const fn reversed(self) -> Self {
        match self {
            Self::Cw => Self::Ccw,
            Self::Ccw => Self::Cw,
        }
    }
}

/// What bends a segment into an arc or helix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Circular {
    pub plane: Plane,
    pub center: DVec2,
    /// Radians, positive counter-clockwise, at most one turn. It tells a full circle from no move.
    pub sweep: f64,
}

impl Circular {
    pub fn turn(&self) -> Turn {
        if self.sweep < 0.0 { Turn::Cw } else { Turn::Ccw }
    }
}

/// A line, arc or helix. Axes outside an arc's plane, and any change of its radius, go evenly with the angle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    pub from: Position,
    pub to: Position,
    pub arc: Option<Circular>,
}

impl Segment {
    pub const fn line(from: Position, to: Position) -> Self {
        Self { from, to, arc: None }
    }

    /// Ends that coincide in the plane make a full circle.
    pub fn arc(from: Position, to: Position, plane: Plane, center: DVec2, turn: Turn) -> Self {
        let (start, end) = (from.in_plane(plane) - center, to.in_plane(plane) - center);
        let angle = start.perp_dot(end).atan2(start.dot(end)) * turn.sign();
        let sweep = if angle > 1e-9 { angle } else { (angle + TAU).min(TAU) };
        Self { from, to, arc: Some(Circular { plane, center, sweep: sweep * turn.sign() }) }
    }

    pub fn length(&self) -> f64 {
        let step = self.to - self.from;
        let Some(arc) = &self.arc else { return step.length() };
        let around = self.from.in_plane(arc.plane).distance(arc.center) * arc.sweep;
        let rise = step.with_plane(arc.plane, DVec2::ZERO);
        (around * around + rise.dot(&rise)).sqrt()
    }

    pub fn point_at(&self, fraction: f64) -> Position {
        let straight = self.from.lerp(self.to, fraction);
        let Some(arc) = &self.arc else { return straight };
        let start = self.from.in_plane(arc.plane) - arc.center;
        let end_radius = self.to.in_plane(arc.plane).distance(arc.center);
        let radius = start.length() + (end_radius - start.length()) * fraction;
        let spoke = DVec2::from_angle(arc.sweep * fraction).rotate(start.normalize_or_zero());
        straight.with_plane(arc.plane, arc.center + spoke * radius)
    }

    /// The piece between two fractions of the length.
    #[must_use]
    pub fn part(&self, start: f64, end: f64) -> Self {
        Self {
            from: if start <= 0.0 { self.from } else { self.point_at(start) },
            to: if end >= 1.0 { self.to } else { self.point_at(end) },
            arc: self.arc.map(|arc| Circular { sweep: arc.sweep * (end - start), ..arc }),
        }
    }

    /// The fraction of the length, from 0 to 1, at which the segment passes nearest to `point`.
    pub fn nearest(&self, point: &Position) -> f64 {
        let Some(arc) = &self.arc else {
            let step = self.to - self.from;
            let span = step.dot(&step);
            return if span > 0.0 { ((*point - self.from).dot(&step) / span).clamp(0.0, 1.0) } else { 0.0 };
        };
        let start = self.from.in_plane(arc.plane) - arc.center;
        let spoke = point.in_plane(arc.plane) - arc.center;
        let angle = (start.perp_dot(spoke).atan2(start.dot(spoke)) * arc.sweep.signum()).rem_euclid(TAU);
        let miss = |fraction: &f64| self.point_at(*fraction).distance(point);
        [0.0, (angle / arc.sweep.abs()).min(1.0), 1.0]
            .into_iter()
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
            .unwrap_or(0.0)
    }

    pub fn distance_to(&self, point: &Position) -> f64 {
        self.point_at(self.nearest(point)).distance(point)
    }

    pub fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::at(self.from);
        bounds.include(self.to);
        let Some(arc) = &self.arc else { return bounds };
        let (start, end) = (self.from.in_plane(arc.plane) - arc.center, self.to.in_plane(arc.plane) - arc.center);
        let (first, last) = if arc.sweep < 0.0 { (end, start) } else { (start, end) };
        let radius = start.length_squared().max(end.length_squared()).sqrt();
        for compass in [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y] {
            let (after_first, before_last) = (first.perp_dot(compass) >= 0.0, compass.perp_dot(last) >= 0.0);
            let passed = match arc.sweep.abs() {
                sweep if sweep > TAU - 1e-6 => true,
                sweep if sweep > TAU / 2.0 => after_first || before_last,
                sweep => after_first && before_last && (sweep > 1.0 || first.dot(compass) > 0.0),
            };
            if passed {
                bounds.include(self.from.with_plane(arc.plane, arc.center + compass * radius));
            }
        }
        bounds
    }

    /// How many equal chords stay within `tolerance` of the segment.
    pub fn chord_count(&self, tolerance: f64) -> usize {
        let Some(arc) = &self.arc else { return 1 };
        let radius = self.from.in_plane(arc.plane).distance(arc.center);
        let chord_angle = 2.0 * (1.0 - (tolerance / radius).min(1.0)).acos();
        ((arc.sweep.abs() / chord_angle).ceil() as usize).clamp(1, 1 << 20)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn about_origin(from: (f64, f64), to: (f64, f64), turn: Turn) -> Segment {
        Segment::arc(Position::xyz(from.0, from.1, 0.0), Position::xyz(to.0, to.1, 0.0), Plane::Xy, DVec2::ZERO, turn)
    }

    #[test]
    fn the_turn_picks_the_short_or_the_long_way() {
        assert!((about_origin((10.0, 0.0), (0.0, 10.0), Turn::Ccw).length() - 5.0 * PI).abs() < 1e-9);
        assert!((about_origin((10.0, 0.0), (0.0, 10.0), Turn::Cw).length() - 15.0 * PI).abs() < 1e-9);
        assert!((about_origin((10.0, 0.0), (10.0, 0.0), Turn::Cw).length() - 20.0 * PI).abs() < 1e-9);
    }

    #[test]
    fn bounds_reach_the_compass_points_that_an_arc_passes() {
        let over_the_top = about_origin((4.0, 3.0), (-4.0, 3.0), Turn::Ccw).bounds();
        assert_eq!(over_the_top, Bounds { min: Position::xyz(-4.0, 3.0, 0.0), max: Position::xyz(4.0, 5.0, 0.0) });
        let underneath = about_origin((4.0, 3.0), (-4.0, 3.0), Turn::Cw).bounds();
        assert_eq!(underneath, Bounds { min: Position::xyz(-5.0, -5.0, 0.0), max: Position::xyz(5.0, 3.0, 0.0) });
    }

    #[test]
    fn a_point_beside_an_arc_is_matched_by_its_angle() {
        let half = about_origin((5.0, 0.0), (-5.0, 0.0), Turn::Cw);
        let below = Position::xyz(0.0, -6.0, 0.0);
        assert!((half.nearest(&below) - 0.5).abs() < 1e-12);
        assert!((half.distance_to(&below) - 1.0).abs() < 1e-12);
    }
}
