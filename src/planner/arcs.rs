//! What rounding and the board's own chords make of a path, and which arcs it can be trusted with.

use std::f64::consts::PI;

use glam::DVec2;

use crate::action::PathMode;
use crate::geometry::{Bounds, Circular, Position, Segment};
use crate::machine::Rig;

/// Below this, rounding can put an arc's end behind its start, which the board cuts as a full circle.
const LEAST_RADIUS: f64 = 0.02;
/// Above this, the board's 32-bit arithmetic loses microns.
const MOST_RADIUS: f64 = 1500.0;
/// Start and end radius may differ by this much. The board refuses 0.005.
const MOST_RADIUS_CHANGE: f64 = 0.003;
/// What the board's 32-bit position may be off by between two anchors, in mm.
pub const MOST_DRIFT: f64 = 0.0004;

/// The nearest whole number, without the library call that `f64::round` costs on most targets.
#[inline]
pub fn nearest_whole(value: f64) -> f64 {
    const NO_FRACTION_BITS: f64 = (3_u64 << 51) as f64;
    value + NO_FRACTION_BITS - NO_FRACTION_BITS
}

/// How many equal chords a board with this `$12` makes of an arc. The count is rounded down, as on the board.
#[inline]
pub fn board_chords(radius: f64, sweep: f64, arc_tolerance: f64) -> u32 {
    let half_chord = (arc_tolerance * (2.0 * radius - arc_tolerance)).sqrt();
    ((0.5 * sweep.abs() * radius / half_chord) as u32).clamp(1, u16::MAX.into())
}

/// The centre of the circle through three points.
pub fn circumcenter(start: DVec2, middle: DVec2, end: DVec2) -> DVec2 {
    let (near, far) = (middle - start, end - start);
    start + (far * near.length_squared() - near * far.length_squared()).perp() / (-2.0 * near.perp_dot(far))
}

/// The coordinates that can be written with the decimals in use.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub decimals: usize,
    per_unit: f64,
    pitch: f64,
}

impl Grid {
    pub fn new(decimals: usize) -> Self {
        let per_unit = 10_f64.powi(decimals as i32);
        Self { decimals, per_unit, pitch: per_unit.recip() }
    }

    #[inline]
    pub fn snap(&self, value: f64) -> f64 {
        nearest_whole(value * self.per_unit) * self.pitch
    }

    #[inline]
    pub fn snap_point(&self, point: DVec2) -> DVec2 {
        DVec2::new(self.snap(point.x), self.snap(point.y))
    }

    #[inline]
    pub fn snap_position(&self, position: &Position) -> Position {
        Position(std::array::from_fn(|i| self.snap(position.0[i])))
    }

    /// The farthest that snapping moves a point in space.
    fn error(&self) -> f64 {
        0.87 * self.pitch
    }
}

#[derive(Debug, Clone, Copy)]
pub struct BoardGeometry {
    pub grid: Grid,
    /// How far what is cut may leave the programmed path.
    tolerance: f64,
    arc_tolerance: f64,
    travel: Option<Bounds>,
}

impl BoardGeometry {
    pub fn new(rig: &Rig, travel: Option<Bounds>) -> Self {
        let fine_steps = rig.axes.iter().any(|axis| !axis.is_rotary() && rig.drive(axis).steps_per_unit > 1000.0);
        let grid = Grid::new(if fine_steps || rig.path_tolerance < 0.004 { 4 } else { 3 });
        Self { grid, tolerance: rig.path_tolerance, arc_tolerance: rig.arc_tolerance, travel }
    }

    pub fn set_path_mode(&mut self, mode: PathMode, default_tolerance: f64) {
        self.tolerance = if let PathMode::Blend { tolerance: Some(given) } = mode { given } else { default_tolerance };
    }

    /// What is left of the tolerance for a path whose numbers are already rounded.
    pub fn rounded_allowance(&self) -> f64 {
        self.tolerance - MOST_DRIFT
    }

    /// What is left of the tolerance for a line whose ends are still to be rounded.
    pub fn line_allowance(&self) -> f64 {
        self.rounded_allowance() - self.grid.error()
    }

    /// The sag of chords sent in place of an arc. Chords finer than the grid would only be noise.
    pub fn chord_allowance(&self) -> f64 {
        self.line_allowance().max(self.grid.error())
    }

    /// How far the board's chords fall inside the arc, if it cuts it as an arc at all.
    pub fn sag(&self, radius: f64, sweep: f64) -> Option<f64> {
        // The board's coarser arithmetic may come out one chord short.
        let chords = board_chords(radius, sweep * 0.999, self.arc_tolerance);
        let angle = sweep / f64::from(chords);
        (chords >= 2 && self.takes_radius(radius)).then_some(radius * angle * angle / 8.0)
    }

    pub fn takes_radius(&self, radius: f64) -> bool {
        (LEAST_RADIUS..=MOST_RADIUS).contains(&radius)
    }

    /// An arc that bulges past the travel by a micron would trip the board's soft limit.
    pub fn stays_in_travel(&self, path: &Segment) -> bool {
        let (Some(travel), Some(arc)) = (&self.travel, &path.arc) else { return true };
        let (low, high) = (travel.min.in_plane(arc.plane), travel.max.in_plane(arc.plane));
        let within = |min: DVec2, max: DVec2| min.cmpge(low).all() && max.cmple(high).all();
        let radius = path.from.in_plane(arc.plane).distance(arc.center);
        within(arc.center - radius, arc.center + radius) || {
            let bounds = path.bounds();
            within(bounds.min.in_plane(arc.plane), bounds.max.in_plane(arc.plane))
        }
    }

    /// The arc in rounded numbers, if the board will accept it and cut it within the tolerance.
    #[inline]
    pub fn rounded_arc(&self, path: &Segment, arc: &Circular) -> Option<Segment> {
        if arc.sweep.abs() > 1.75 * PI {
            return None;
        }
        let (from, to) = (self.grid.snap_position(&path.from), self.grid.snap_position(&path.to));
        let (start, end) = (from.in_plane(arc.plane), to.in_plane(arc.plane));
        let [true_start, true_end] = [path.from, path.to].map(|end| end.in_plane(arc.plane) - arc.center);
        let rise_error = |rounded: &Position, exact: &Position| (*rounded - *exact)[arc.plane.normal()].abs();
        let allowance = self.rounded_allowance() - rise_error(&from, &path.from).max(rise_error(&to, &path.to));
        let checked = |center: DVec2, sweep: f64, error: f64| {
            let radius = start.distance(center);
            let rounded = Segment { from, to, arc: Some(Circular { center, sweep, ..*arc }) };
            let usable = (radius - end.distance(center)).abs() <= MOST_RADIUS_CHANGE
                && (sweep - arc.sweep).abs() < 0.1 * arc.sweep.abs()
                && error + self.sag(radius, sweep)? <= allowance;
            (usable && self.stays_in_travel(&rounded)).then_some(rounded)
        };

        let center = self.grid.snap_point(arc.center);
        let radius = start.distance(center);
        let radius_error = (radius - true_start.length()).abs().max((radius - true_end.length()).abs());
        // Rounding turns each spoke so little that the angle is its own tangent.
        let turned = |exact: DVec2, rounded: DVec2| exact.perp_dot(rounded) / exact.dot(rounded);
        let (start_turn, end_turn) = (turned(true_start, start - center), turned(true_end, end - center));
        // Being early or late along a flat arc is no error, but on a helix it is one in height.
        let is_flat = from[arc.plane.normal()] == to[arc.plane.normal()];
        let lag = if is_flat { 0.0 } else { radius * start_turn.abs().max(end_turn.abs()) };
        let error = center.distance(arc.center) + DVec2::new(radius_error, lag).length();
        checked(center, arc.sweep + end_turn - start_turn, error).or_else(|| {
            // The radius changes along the arc, or rounding was unkind: try the circle through its middle.
            let center = self.grid.snap_point(circumcenter(start, path.point_at(0.5).in_plane(arc.plane), end));
            let sweep = Segment::arc(from, to, arc.plane, center, arc.turn()).arc?.sweep;
            let cut = |fraction: f64| center + DVec2::from_angle(sweep * fraction).rotate(start - center);
            let miss = |fraction| path.point_at(fraction).in_plane(arc.plane).distance(cut(fraction));
            let sampled_error = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0].map(miss).into_iter().fold(0.0, f64::max);
            checked(center, sweep, 1.2 * sampled_error)
        })
    }

    /// Whether halving an arc that was turned down can give arcs that the board will take.
    pub fn worth_halving(&self, path: &Segment, arc: &Circular) -> bool {
        let radius = path.from.in_plane(arc.plane).distance(arc.center);
        self.arc_tolerance < self.rounded_allowance() && self.sag(radius, arc.sweep / 4.0).is_some()
    }
}
