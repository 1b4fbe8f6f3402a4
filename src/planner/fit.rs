//! Replaces runs of short straight cuts by fewer lines, arcs and helices.
//!
//! Every fit starts and ends on a programmed point. Each point of the run is matched with one point of the fit and
//! the match moves steadily along both, so the tolerance holds in either direction.

use std::ops::Range;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::arcs::{BoardGeometry, circumcenter};
use crate::action::Origin;
use crate::geometry::{Circular, Plane, Position, Segment};

/// The most moves held at once. Half of them are released when it is reached.
pub const WINDOW: usize = 512;
/// A turn of more than 30° is a corner that the program means.
const CORNER_COS_SQUARED: f64 = 0.75;
/// The direction of a shorter move than this, in mm, is mostly the program's rounding.
const SHORTEST_HEADING: f64 = 0.005;
/// The tangent of the widest angle that one move may span on a fitted arc.
const WIDEST_TURN: f64 = 0.35;

/// One run of joined moves at one feed.
#[derive(Debug, Clone, Default)]
pub struct Fitter {
    /// Move `i` goes from `points[i]` to `points[i + 1]`.
    points: Vec<DVec3>,
    origins: Vec<Origin>,
    /// The first move not yet handed out.
    next: usize,
    /// Where the run starts, for the axes that it does not move.
    start: Position,
    feed: f64,
    pushed: u64,
}

#[derive(Debug, Clone)]
pub struct Fit {
    /// An arc is already rounded for the board.
    pub path: Segment,
    pub origin: Origin,
    moves: Range<usize>,
}

impl Fitter {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.held() == 0
    }

    #[inline]
    pub fn held(&self) -> usize {
        self.origins.len() - self.next
    }

    /// How many moves were ever pushed.
    pub fn pushed(&self) -> u64 {
        self.pushed
    }

    pub fn feed(&self) -> f64 {
        self.feed
    }

    pub fn first_origin(&self) -> Option<Origin> {
        self.origins.get(self.next).copied()
    }

    /// Whether `line` goes on from the held moves, at their feed and without a corner.
    #[inline]
    pub fn continues(&self, line: &Segment, feed: f64) -> bool {
        let &[.., before, joint] = self.points.as_slice() else { return false };
        let (inward, outward) = (joint - before, line.to.linear() - joint);
        let (in_squared, out_squared, along) = (inward.length_squared(), outward.length_squared(), inward.dot(outward));
        let corner = along * along.abs() < CORNER_COS_SQUARED * in_squared * out_squared
            && in_squared.min(out_squared) > SHORTEST_HEADING * SHORTEST_HEADING;
        feed == self.feed && joint == line.from.linear() && !corner
    }

    /// The fitter must be empty, or `line` must continue its run.
    #[inline]
    pub fn push(&mut self, line: &Segment, feed: f64, origin: Origin) {
        if self.is_empty() {
            self.points.clear();
            self.origins.clear();
            self.points.push(line.from.linear());
            (self.start, self.feed, self.next) = (line.from, feed, 0);
        } else if self.next > 0 {
            self.points.drain(..self.next);
            self.origins.drain(..self.next);
            self.next = 0;
        }
        self.points.push(line.to.linear());
        self.origins.push(origin);
        self.pushed += 1;
    }

    /// The longest fit from the first held move on. There must be one.
    #[inline]
    pub fn take(&mut self, geometry: &BoardGeometry) -> Fit {
        let points = &self.points[self.next..];
        let held = points.len() - 1;
        let allowance = geometry.line_allowance();
        let (straight, ()) = longest(1, (), held, |moves| is_straight(&points[..=moves], allowance).then_some(()));

        // An arc costs about twice the bytes of a line, so it has to reach well beyond it.
        let least = (2 * straight).min(held).max(3);
        let arc_over = |moves: usize| self.arc_through(&points[..=moves], geometry);
        let first_arc = if straight < held && least <= held { arc_over(least) } else { None };
        let (moves, path) = match first_arc {
            Some(arc) => longest(least, arc, held, arc_over),
            None => (straight, Segment::line(self.place(points[0]), self.place(points[straight]))),
        };
        let fit = Fit { path, origin: self.origins[self.next], moves: self.next..self.next + moves };
        self.next += moves;
        fit
    }

    /// The blocks of the fit just taken, each with the fraction of its length at which it ends.
    pub fn sources(&self, fit: &Fit) -> Option<Arc<[(f32, Origin)]>> {
        let length = |index: usize| self.points[index].distance(self.points[index + 1]);
        (fit.moves.len() > 1).then(|| {
            let (total, mut covered) = (fit.moves.clone().map(length).sum::<f64>(), 0.0);
            let source = |index| {
                covered += length(index);
                ((covered / total) as f32, self.origins[index])
            };
            fit.moves.clone().map(source).collect()
        })
    }

    /// The fit just taken, without the rounding of its ends.
    pub fn with_programmed_ends(&self, fit: &Fit) -> Segment {
        let [from, to] = [fit.moves.start, fit.moves.end].map(|index| self.place(self.points[index]));
        Segment { from, to, ..fit.path }
    }

    fn place(&self, point: DVec3) -> Position {
        let [_, _, _, a, b, c] = self.start.0;
        Position([point.x, point.y, point.z, a, b, c])
    }

    /// The arc or helix through the ends and the middle of `points`, if the board would cut it close to all of them.
    fn arc_through(&self, points: &[DVec3], geometry: &BoardGeometry) -> Option<Segment> {
        let (first, middle, last) = (points[0], points[points.len() / 2], points[points.len() - 1]);
        let normal = (middle - first).cross(last - middle).abs();
        let (plane, shape) = match normal.max_position() {
            0 => (Plane::Yz, Helix::fit(points, geometry, |p| DVec3::new(p.y, p.z, p.x))),
            1 => (Plane::Zx, Helix::fit(points, geometry, |p| DVec3::new(p.z, p.x, p.y))),
            _ => (Plane::Xy, Helix::fit(points, geometry, |p| p)),
        };
        let Helix { center, sweep } = shape?;
        let [from, to] = [first, last].map(|point| geometry.grid.snap_position(&self.place(point)));
        Some(Segment { from, to, arc: Some(Circular { plane, center, sweep }) })
            .filter(|arc| geometry.stays_in_travel(arc))
    }
}

/// Grows a fit that covers `good` moves by doubling, then closes in to within a sixteenth of the longest.
#[inline]
fn longest<T>(mut good: usize, mut best: T, most: usize, fit: impl Fn(usize) -> Option<T>) -> (usize, T) {
    let mut bad = None;
    loop {
        let moves = match bad {
            None if good < most => (2 * good).min(most),
            Some(bad) if bad - good > 1 + good / 16 => usize::midpoint(good, bad),
            _ => return (good, best),
        };
        match fit(moves) {
            Some(longer) => (good, best) = (moves, longer),
            None => bad = Some(moves),
        }
    }
}

fn is_straight(points: &[DVec3], allowance: f64) -> bool {
    let (start, chord) = (points[0], points[points.len() - 1] - points[0]);
    let span = chord.length_squared();
    let widest = allowance * allowance.abs() * span;
    let mut reached = 0.0;
    span > 0.0
        && points[1..points.len() - 1].iter().all(|&point| {
            let along = (point - start).dot(chord);
            let onward = (std::mem::replace(&mut reached, along)..=span).contains(&along);
            onward && (point - start).cross(chord).length_squared() <= widest
        })
}

/// At most half a turn about the third coordinate.
struct Helix {
    center: DVec2,
    sweep: f64,
}

impl Helix {
    /// Works with the rounded ends and centre that the board will get. `upright` puts the plane's normal last.
    #[inline]
    fn fit(points: &[DVec3], geometry: &BoardGeometry, upright: impl Fn(DVec3) -> DVec3) -> Option<Self> {
        let (grid, allowance) = (&geometry.grid, geometry.rounded_allowance());
        let [first, middle, last] = [0, points.len() / 2, points.len() - 1].map(|index| upright(points[index]));
        let (start, end) = (grid.snap_point(first.truncate()), grid.snap_point(last.truncate()));
        let center = grid.snap_point(circumcenter(start, middle.truncate(), end));
        let (start_spoke, end_spoke) = (start - center, end - center);
        let radius = start_spoke.length();
        let sense = (middle.truncate() - start).perp_dot(end - start).signum();
        if !geometry.takes_radius(radius) || start_spoke.perp_dot(end_spoke) * sense <= 0.0 {
            return None;
        }

        let (inner_limit, outer_limit) = ((radius - allowance).powi(2), (radius + allowance).powi(2));
        let mut spoke = first.truncate() - center;
        let mut reach = spoke.length_squared();
        let (mut inner, mut outer) = (reach, reach);
        for &point in &points[1..] {
            let next_spoke = upright(point).truncate() - center;
            let next_reach = next_spoke.length_squared();
            let (across, along) = (spoke.perp_dot(next_spoke) * sense, spoke.dot(next_spoke));
            // The programmed move is itself a chord, which dips inside its ends by at most this much.
            let dip = lesser(reach, next_reach) - 0.25 * spoke.distance_squared(next_spoke);
            let in_half_turn = start_spoke.perp_dot(next_spoke) * sense >= 0.0;
            if dip < inner_limit
                || next_reach > outer_limit
                || across < 0.0
                || across > WIDEST_TURN * along
                || !in_half_turn
            {
                return None;
            }
            (inner, outer) = (lesser(inner, dip), -lesser(-outer, -next_reach));
            (spoke, reach) = (next_spoke, next_reach);
        }

        let sweep = (start_spoke.perp_dot(end_spoke) * sense).atan2(start_spoke.dot(end_spoke));
        // The board's chords lie inside the circle, and its last one ends on the end point, wherever that is.
        let end_error = end_spoke.length() - radius;
        let sent_inner = radius - geometry.sag(radius, sweep)? + end_error.min(0.0);
        let radial = (outer.sqrt() - sent_inner).max(radius + end_error.max(0.0) - inner.sqrt());
        let room = (allowance * allowance - radial * radial).sqrt();

        let (base, rise) = (grid.snap(first.z), (grid.snap(last.z) - grid.snap(first.z)) / sweep);
        let (mut angle, mut spoke) = (0.0, start_spoke);
        let follows_rise = |point: DVec3| {
            if rise != 0.0 {
                let next_spoke = point.truncate() - center;
                angle += small_atan(spoke.perp_dot(next_spoke) * sense / spoke.dot(next_spoke));
                spoke = next_spoke;
            }
            (point.z - base - rise * angle).abs() <= room
        };
        points.iter().map(|&point| upright(point)).all(follows_rise).then_some(Self { center, sweep: sweep * sense })
    }
}

/// One instruction, where `f64::min` also sorts out NaN.
#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Good to 1e-5 up to [`WIDEST_TURN`].
#[inline]
fn small_atan(tangent: f64) -> f64 {
    let square = tangent * tangent;
    tangent * (1.0 - square * (1.0 / 3.0 - square * (1.0 / 5.0 - square / 7.0)))
}
