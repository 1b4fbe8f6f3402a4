//! Curves that no board knows, cut as chords: spirals, cones and involutes, and the flattening of any other.
//!
//! A [`Curve`] passes through cutter compensation in pieces that stand for their osculating circles. Only then is
//! it flattened, so a corner may trim it as it trims an arc.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::DVec2;

use super::path::Stroke;
use super::task::Progress;
use super::{Coordinates, Fault, Interpreter, Outcome, Words};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{AxisSet, Circular, Plane, Position, Segment, Turn};

/// No span is halved more often.
const DEEPEST: u32 = 14;
/// Three samples can miss the worst point of a chord, but not by this much.
const SAMPLED_SHARE: f64 = 0.8;
/// Nearer than this to its centre, in mm, a point has no angle.
const AT_CENTRE: f64 = 1e-7;

/// The chords of `point` from 0 to 1, each as the fraction and the point at which it ends. An even move along them
/// stays within `tolerance` of the curve. A span should bend one way, by half a turn at most.
pub fn chords(point: impl Fn(f64) -> Position, tolerance: f64) -> Vec<(f64, Position)> {
    let (mut done, mut start) = (Vec::new(), (0.0, point(0.0)));
    let mut ends = vec![(1.0, point(1.0), 0)];
    while let Some((fraction, end, depth)) = ends.pop() {
        let at = |share: f64| start.0 + (fraction - start.0) * share;
        let strays = |share: f64| point(at(share)).distance(&start.1.lerp(end, share)) > tolerance * SAMPLED_SHARE;
        if depth < DEEPEST && [0.5, 0.25, 0.75].into_iter().any(strays) {
            ends.extend([(fraction, end, depth + 1), (at(0.5), point(at(0.5)), depth + 1)]);
        } else {
            start = (fraction, end);
            done.push(start);
        }
    }
    done
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Winding {
    /// The radius changes evenly with the angle.
    Spiral,
    /// The end of a string that is wound on a circle about the centre. `unwinds` is the way it turns going out.
    Involute { base_radius: f64, unwinds: Turn },
}

/// A curve about a centre, in machine coordinates. Axes outside its plane go evenly with the angle.
#[derive(Debug, Clone, Copy)]
pub struct Curve {
    pub from: Position,
    pub to: Position,
    pub plane: Plane,
    pub center: DVec2,
    /// Radians about the centre, positive counter-clockwise, of any number of turns.
    pub sweep: f64,
    pub winding: Winding,
}

impl Curve {
    /// The spiral that reaches `to` within its first turn. Ends on one spoke make a whole turn.
    pub fn spiral(from: Position, to: Position, plane: Plane, center: DVec2, turn: Turn) -> Self {
        let sweep = Segment::arc(from, to, plane, center, turn).arc.map_or(0.0, |arc| arc.sweep);
        Self { from, to, plane, center, sweep, winding: Winding::Spiral }
    }

    /// The involute through `from` that turns this way, and how far in mm `to` lies off it. It winds in or out as
    /// the ends ask. `None` if an end lies inside the base circle, or both lie equally far from it.
    pub fn involute(ends: Segment, plane: Plane, center: DVec2, base_radius: f64, turn: Turn) -> Option<(Self, f64)> {
        let plain = Self::spiral(ends.from, ends.to, plane, center, turn);
        let [start, end] = plain.radii();
        if base_radius <= 0.0 || start.min(end) < base_radius - 1e-3 || (start - end).abs() < 1e-6 {
            return None;
        }
        let polar_angle = |radius: f64| roll(radius, base_radius) - roll(radius, base_radius).atan();
        let ideal = (polar_angle(end) - polar_angle(start)).abs() * turn.sign();
        let sweep = plain.sweep + TAU * ((ideal - plain.sweep) / TAU).round();
        let winding = Winding::Involute { base_radius, unwinds: if end > start { turn } else { turn.reversed() } };
        Some((Self { sweep, winding, ..plain }, (sweep - ideal).abs() * base_radius))
    }

    #[must_use]
    pub fn with_more_turns(self, turns: u32) -> Self {
        Self { sweep: self.sweep + TAU.copysign(self.sweep) * f64::from(turns), ..self }
    }

    /// How far its start and its end lie from the centre.
    pub fn radii(&self) -> [f64; 2] {
        [self.from, self.to].map(|end| end.in_plane(self.plane).distance(self.center))
    }

    pub fn point_at(&self, fraction: f64) -> Position {
        if fraction >= 1.0 {
            return self.to;
        }
        let (radius, turned) = self.polar_at(fraction);
        let spoke = |end: Position| end.in_plane(self.plane) - self.center;
        let start = match spoke(self.from) {
            start if start.length() > AT_CENTRE => start.to_angle(),
            _ => spoke(self.to).to_angle() - self.sweep,
        };
        let point = self.center + DVec2::from_angle(start + turned) * radius;
        self.from.lerp(self.to, fraction).with_plane(self.plane, point)
    }

    /// The radius, and the angle turned since the start.
    fn polar_at(&self, fraction: f64) -> (f64, f64) {
        let [start, end] = self.radii();
        let Winding::Involute { base_radius, unwinds } = self.winding else {
            return (start + (end - start) * fraction, self.sweep * fraction);
        };
        // The string's length and its direction both change evenly.
        let (first, last) = (roll(start, base_radius), roll(end, base_radius));
        let rolled = first + (last - first) * fraction;
        let lag = |rolled: f64| (rolled.atan() - first.atan()) * unwinds.sign();
        (base_radius * rolled.hypot(1.0), (self.sweep + lag(last)) * fraction - lag(rolled))
    }

    /// The part between two fractions, as an arc that a [`Bend`] gives its shape.
    fn piece(&self, from: Position, start: f64, end: f64) -> Segment {
        let sweep = self.polar_at(end).1 - self.polar_at(start).1;
        Segment { from, to: self.point_at(end), arc: Some(Circular { plane: self.plane, center: self.center, sweep }) }
    }
}

/// The angle through which a string has unwound when its end is `radius` from the centre.
fn roll(radius: f64, base_radius: f64) -> f64 {
    ((radius / base_radius).powi(2) - 1.0).max(0.0).sqrt()
}

/// Says that an arc stands for a piece of a [`Curve`].
#[derive(Debug, Clone, Copy)]
pub struct Bend {
    winding: Winding,
    tolerance: f64,
}

impl Bend {
    /// The centre of the circle that stands for the curve at `point`.
    pub(super) fn center_at(self, point: DVec2, center: DVec2) -> DVec2 {
        let Winding::Involute { base_radius, unwinds } = self.winding else { return center };
        let lead = roll(point.distance(center), base_radius).max(1e-4).atan() * unwinds.sign();
        center + DVec2::from_angle((point - center).to_angle() + lead) * base_radius
    }

    pub(super) fn flatten(self, piece: Segment) -> Vec<Segment> {
        let Segment { mut from, to, arc: Some(Circular { plane, center, sweep }) } = piece else { return vec![piece] };
        let curve = Curve { from, to, plane, center, sweep, winding: self.winding };
        let ends = chords(|fraction| curve.point_at(fraction), self.tolerance);
        ends.into_iter().map(|(_, end)| Segment::line(std::mem::replace(&mut from, end), end)).collect()
    }
}

impl Interpreter {
    /// Cuts a curve that begins at [`Self::position`], through cutter compensation. `feed` is asked for each chord, or
    /// under compensation for each piece, so it should not be an inverse time.
    pub fn cut_curve(
        &mut self,
        curve: Curve,
        named: AxisSet,
        feed: impl Fn(&Segment) -> Feed + Clone + Send + Sync + 'static,
    ) -> Outcome {
        self.path.refuse_waiting_corner()?;
        let bend = Bend { winding: curve.winding, tolerance: self.settings.number("chord_tolerance") };
        let (pieces, mut piece) = ((curve.sweep.abs() / FRAC_PI_2 - 1e-9).ceil().max(1.0), 0.0);
        self.spawn(move |it| {
            let path = curve.piece(it.position, piece / pieces, (piece + 1.0) / pieces);
            let cut = |path| Move { path, pace: Pace::Feed(feed(&path)) };
            match it.cutter() {
                None if it.path.is_direct() => {
                    bend.flatten(path).into_iter().try_for_each(|chord| it.travel(cut(chord), named))?;
                }
                None => return Err(Fault::CompensationOnArc.into()),
                cutter => {
                    it.before_move(&path.to, true)?;
                    it.publish_modes();
                    (it.position, it.motion.moved) = (path.to, true);
                    let (origin, motion, plane) = (it.run.origin, cut(path), curve.plane);
                    it.path.push(Stroke { origin, motion, plane, named, cutter, corner: None, bend: Some(bend) })?;
                }
            }
            piece += 1.0;
            Ok(if piece < pieces { Progress::More } else { Progress::Done })
        });
        Ok(())
    }

    /// The spiral to `target` about the block's centre words. With an end on the centre it makes a whole turn.
    pub fn take_spiral(&mut self, words: &mut Words, target: &Coordinates, turn: Turn) -> Outcome<Curve> {
        let plane = self.modal.plane;
        self.transform.circle_scale(plane)?;
        let given = plane.axes().map(|axis| words.take(axis.centre_letter()));
        if given == [None, None] {
            return Err(Fault::ArcWithoutCentre(plane).into());
        }
        let step = DVec2::from_array(given.map(|word| word.map_or(0.0, |word| self.length(word))));
        let center = self.to_machine(self.program_position() + Position::ZERO.with_plane(plane, step)).in_plane(plane);
        let turn = if self.transform.handedness(plane) < 0.0 { turn.reversed() } else { turn };
        let curve = Curve::spiral(self.position, self.resolve(target), plane, center, turn);
        let has_angle = curve.radii().iter().all(|&radius| radius > AT_CENTRE);
        Ok(if has_angle { curve } else { Curve { sweep: TAU * turn.sign(), ..curve } })
    }

    /// A full circle about the tool, reached and left by half circles on the plus side of the plane's first axis.
    pub fn cut_circle(&mut self, radius: f64, turn: Turn) -> Outcome {
        let (plane, middle) = (self.modal.plane, self.position);
        self.transform.circle_scale(plane)?;
        let turn = if self.transform.handedness(plane) < 0.0 { turn.reversed() } else { turn };
        let out = self.transform.vector(Position::ZERO.with(plane.axes()[0], radius).linear());
        let rim = middle + Position::xyz(out.x, out.y, out.z);
        let halfway = middle.lerp(rim, 0.5);
        for (to, center) in [(rim, halfway), (rim, middle), (middle, halfway)] {
            let path = Segment::arc(self.position, to, plane, center.in_plane(plane), turn);
            let pace = Pace::Feed(self.feed_along(&path)?);
            self.travel(Move { path, pace }, plane.axes().into_iter().collect())?;
        }
        Ok(())
    }
}
