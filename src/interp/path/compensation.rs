//! Cutter compensation: the path of a tool's centre beside the programmed contour.
//!
//! A move's end depends on the next move, so it waits as `pending`. Once finished it waits again, in `checked`,
//! until that next move has passed the gouge check too: a slot that is too narrow shows only at its bottom, and the
//! cut down its side must not have begun by then.

mod slowdown;
mod vectors;

use std::f64::consts::TAU;

use glam::DVec2;

pub use self::slowdown::Slowdown;
pub use self::vectors::Ending;
use super::planar::{End, NEGLIGIBLE, between};
use super::{Cutter, MOST_HELD, Queue, Stroke};
use crate::action::{Action, Move, Origin, Pace, Step};
use crate::geometry::{Circular, Plane, Position, Segment, Turn};
use crate::interp::{Fault, Outcome};

/// Offset ends that lie this close, in mm, belong to moves that were meant to be tangent.
const TANGENT_GAP: f64 = 5.0 * NEGLIGIBLE;
/// The widest gap to bridge at an inside corner whose offset paths just miss each other.
const ROUNDING_GAP: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct Style {
    /// Start-up and cancel go round an outside corner (type B).
    pub lead_round_corner: bool,
    /// A block without a move starts up, by a shift square to the next move (type C).
    pub starts_in_place: bool,
    /// A start-up may be an arc.
    pub arcs_lead_in: bool,
    /// Outside corners are arcs about the corner.
    pub roll: bool,
    /// Or only those that turn by this many degrees: between lines, and beside an arc.
    pub rolls_from: Option<[f64; 2]>,
    /// How many blocks without a move in the plane may stand between two that have one.
    pub still_blocks: u32,
    pub refuse_reversal: bool,
    /// Offset paths that do not meet are joined by a straight piece.
    pub bridge_gaps: bool,
    /// An outside corner whose offset ends lie closer than this on both axes gains no moves, in mm.
    pub least_corner: f64,
    pub slowdown: Slowdown,
    /// A move that is too short for its chamfer or round is run backward to reach it.
    pub extend_legs: bool,
}

/// A compensated move whose end is not known yet.
#[derive(Clone, Copy)]
struct Leg {
    stroke: Stroke,
    cutter: Cutter,
    /// It only takes the tool to the contour.
    is_start_up: bool,
}

impl Leg {
    /// The contour as the controlled point sees it.
    fn contour(&self) -> Segment {
        let (Segment { from, to, arc }, tip) = (self.stroke.motion.path, self.cutter.tip);
        let shift = Position::ZERO.with_plane(self.stroke.plane, tip);
        let arc = arc.map(|arc| Circular { center: arc.center + tip, ..arc });
        Segment { from: from + shift, to: to + shift, arc }
    }

    /// In place of an arc that starts up: the contour whose offset leaves from `tool`, and ends as the arc's would.
    fn led_in_from(&self, tool: Position) -> Option<Self> {
        let (path, plane) = (self.stroke.motion.path, self.stroke.plane);
        let arc = path.arc.filter(|arc| arc.sweep.abs() < TAU - 1e-3 && self.stroke.bend.is_none())?;
        let (start, end) = (tool.in_plane(plane), path.to.in_plane(plane));
        let (offset_end, inward) =
            (self.finish().beside(self.cutter.radius).point, (arc.center - end).try_normalize()?);
        let chord = start - offset_end;
        let across = Some(chord.dot(inward)).filter(|&across| across > ROUNDING_GAP)?;
        let center = offset_end + inward * (chord.length_squared() / (2.0 * across));
        let radius = Some((center - end).dot(inward)).filter(|&radius| radius > ROUNDING_GAP)?;
        let from = path.from.with_plane(plane, center + (start - center).try_normalize()? * radius);
        let motion = self.stroke.along(Segment::arc(from, path.to, plane, center, arc.turn()));
        Some(Self { stroke: Stroke { motion, ..self.stroke }, is_start_up: false, ..*self })
    }

    /// A start-up of type C, which has no direction of its own.
    fn is_still(&self) -> bool {
        !self.stroke.moves_in(self.stroke.plane)
    }

    fn start(&self) -> End {
        self.bent(End::start_of(&self.contour(), self.stroke.plane))
    }

    fn finish(&self) -> End {
        self.bent(End::finish_of(&self.contour(), self.stroke.plane))
    }

    /// A piece of a curve ends as its osculating circle does.
    fn bent(&self, end: End) -> End {
        let (Some(bend), Some(center), Some(arc)) = (self.stroke.bend, end.center, self.stroke.motion.path.arc) else {
            return end;
        };
        let center = bend.center_at(end.point, center);
        let tangent = ((end.point - center).perp() * arc.sweep.signum()).normalize_or(end.tangent);
        End { tangent, center: Some(center), ..end }
    }
}

#[derive(Clone, Default)]
pub(super) struct Compensation {
    pub style: Style,
    /// Where the finished moves leave the tool, and the plane of its offset, while it is off the programmed path.
    displaced: Option<(Position, Plane)>,
    /// A start-up has been read, and no cancel since.
    engaged: bool,
    pending: Option<Leg>,
    /// The corner at the end of `pending` is an arc, whatever the style.
    rolls_once: bool,
    /// The feed is lowered at the start of `pending`, and at its end.
    slow_ends: [bool; 2],
    /// What came after `pending` and runs at its corner.
    held: Vec<Step>,
    checked: Vec<Step>,
    /// Blocks that have ended since `pending` was read, its own included.
    blocks: u32,
}

impl Compensation {
    pub fn new(style: Style) -> Self {
        Self { style, ..Self::default() }
    }

    #[inline]
    pub fn tool(&self) -> Option<Position> {
        self.displaced.map(|(tool, _)| tool)
    }

    pub fn take_tool(&mut self) -> Option<Position> {
        self.displaced.take().map(|(tool, _)| tool)
    }

    pub fn checked(&self) -> &[Step] {
        &self.checked
    }

    pub fn unsent(&self) -> impl Iterator<Item = &Step> {
        self.checked.iter().chain(&self.held)
    }

    /// The block of the first step that is not out yet.
    pub fn earliest(&self) -> Option<Origin> {
        self.checked.first().map(|step| step.origin).or(self.pending.map(|leg| leg.stroke.origin))
    }

    pub fn push_action(&mut self, step: Step, queue: &mut Queue) {
        if self.pending.is_some() { self.held.push(step) } else { queue.push(step) }
    }

    pub fn push(&mut self, stroke: Stroke, queue: &mut Queue) -> Outcome {
        let step = Step { origin: stroke.origin, action: Action::Move(stroke.motion) };
        let starts_in_place =
            self.style.starts_in_place && !self.engaged && stroke.motion.path.from == stroke.motion.path.to;
        match (stroke.cutter, self.displaced) {
            (Some(cutter), _) if stroke.moves_in(stroke.plane) || starts_in_place => {
                return self.follow(stroke, cutter, queue);
            }
            (_, None) => queue.push(step),
            (None, Some((_, plane)))
                if stroke.moves_in(plane) || plane.axes().iter().any(|&axis| stroke.named.contains(axis)) =>
            {
                self.cancel(stroke, plane, queue)?;
            }
            (cutter, Some(_)) => {
                if cutter.is_none() {
                    self.stop(queue)?;
                }
                self.held.push(step);
                if self.pending.is_none() {
                    self.release(queue);
                }
            }
        }
        Ok(())
    }

    pub fn end_block(&mut self, is_statement: bool, queue: &mut Queue) -> Outcome<bool> {
        self.blocks = self.blocks.saturating_add(u32::from(!is_statement));
        let blind =
            self.pending.is_some() && (self.blocks > self.style.still_blocks + 1 || self.held.len() > MOST_HELD);
        if blind {
            self.square_off(queue)?;
        }
        Ok(blind)
    }

    /// The next compensated move will be a start-up.
    pub fn stop(&mut self, queue: &mut Queue) -> Outcome {
        self.engaged = false;
        self.square_off(queue)
    }

    fn square_off(&mut self, queue: &mut Queue) -> Outcome {
        if self.pending.is_some_and(|leg| leg.is_still()) {
            return self.end_move(Ending::Withdrawn, queue);
        }
        if let Some(leg) = self.pending.take() {
            self.finish(&leg, leg.finish().beside(leg.cutter.radius).point, queue)?;
        }
        self.release(queue);
        Ok(())
    }

    fn follow(&mut self, stroke: Stroke, cutter: Cutter, queue: &mut Queue) -> Outcome {
        let mut next = Leg { stroke, cutter, is_start_up: !self.engaged };
        let is_arc = stroke.motion.path.arc.is_some();
        if is_arc && next.is_start_up {
            let tool = self.tool().unwrap_or(stroke.motion.path.from);
            next = next.led_in_from(tool).filter(|_| self.style.arcs_lead_in).ok_or(Fault::CompensationOnArc)?;
        }
        if is_arc && !(next.start().has_room(cutter.radius) && next.finish().has_room(cutter.radius)) {
            return Err(Fault::Gouge(cutter.radius.abs()).into());
        }
        self.displaced = Some((self.tool().unwrap_or(stroke.motion.path.from), stroke.plane));
        match self.pending.take() {
            Some(leg) => self.join(&leg, &next, queue)?,
            None if is_arc => self.link(&next, next.start().beside(cutter.radius).point, None),
            None => {}
        }
        self.run_held();
        (self.pending, self.engaged, self.blocks, self.rolls_once) = (Some(next), true, 0, false);
        Ok(())
    }

    fn cancel(&mut self, stroke: Stroke, plane: Plane, queue: &mut Queue) -> Outcome {
        if stroke.motion.path.arc.is_some() {
            return Err(Fault::CompensationOnArc.into());
        }
        if let Some(leg) =
            self.pending.filter(|leg| self.style.lead_round_corner && !leg.is_still() && stroke.moves_in(plane))
        {
            let leaving = Leg { stroke: Stroke { plane, ..stroke }, ..leg }.start();
            if is_outside(leg.finish(), leaving, leg.cutter.radius) {
                self.pending = None;
                self.go_round(&leg, leaving, true, queue)?;
            }
        }
        self.stop(queue)?;
        let Move { path, pace } = stroke.motion;
        let path = Segment::line(self.take_tool().unwrap_or(path.from), path.to);
        queue.push(Step { origin: stroke.origin, action: Action::Move(Move { path, pace }) });
        Ok(())
    }

    /// Finishes `leg` and takes the tool to where `next` begins. A new radius waits for the end of its own block.
    fn join(&mut self, leg: &Leg, next: &Leg, queue: &mut Queue) -> Outcome {
        let (arriving, leaving, radius) = (leg.finish(), next.start(), leg.cutter.radius);
        let changes_side = radius * next.cutter.radius < 0.0;
        let (own_end, next_start) =
            (arriving.beside(radius), leaving.beside(if changes_side { next.cutter.radius } else { radius }));
        let gap = own_end.point.distance(next_start.point);
        let outside = is_outside(arriving, leaving, radius) && !changes_side;

        if leg.is_start_up && (leg.is_still() || !(outside && self.style.lead_round_corner)) {
            return self.finish(leg, next_start.point, queue);
        }
        let is_slight = outside && (own_end.point - next_start.point).abs().max_element() < self.style.least_corner;
        if gap < TANGENT_GAP || (is_slight && arriving.center.is_none()) {
            // An arc keeps its own end, so that it stays on its circle.
            return self.finish(leg, if arriving.center.is_some() { own_end.point } else { next_start.point }, queue);
        }
        if outside {
            return self.go_round(leg, leaving, leaving.center.is_some(), queue);
        }
        self.slow_ends[1] = self.style.slowdown.angle > 0.0
            && !changes_side
            && next.stroke.motion.pace != Pace::Rapid
            && 180.0 - arriving.tangent.angle_to(leaving.tangent).abs().to_degrees() < self.style.slowdown.angle;
        match own_end.meet(next_start, arriving.point) {
            Some(crossing) if !changes_side || crossing.distance(arriving.point) < 2.0 * radius.abs() => {
                self.finish(leg, crossing, queue)
            }
            _ if changes_side || gap < ROUNDING_GAP || self.style.bridge_gaps => {
                self.finish(leg, own_end.point, queue)?;
                self.link(leg, next_start.point, None);
                Ok(())
            }
            _ => Err(Fault::NoIntersection.in_block(leg.stroke.origin)),
        }
    }

    /// An outside corner. A straight move simply runs on along its tangent; any other gains a straight piece.
    fn go_round(&mut self, leg: &Leg, leaving: End, must_reach_start: bool, queue: &mut Queue) -> Outcome {
        let (arriving, radius) = (leg.finish(), leg.cutter.radius);
        let (own_end, next_start) = (arriving.beside(radius).point, leaving.beside(radius).point);
        let (cosine, has_arc) = (arriving.tangent.dot(leaving.tangent), arriving.center.or(leaving.center).is_some());
        let is_sharp = self.style.rolls_from.map(|from| cosine < from[usize::from(has_arc)].to_radians().cos() + 1e-9);
        let crossing = || arriving.beside(radius).meet(leaving.beside(radius), arriving.point);
        if let Some(crossing) = is_sharp.filter(|is_sharp| !is_sharp).and_then(|_| crossing()) {
            return self.finish(leg, crossing, queue);
        }
        if self.style.roll || self.rolls_once || is_sharp.is_some() {
            self.finish(leg, own_end, queue)?;
            self.link(leg, next_start, Some((arriving.point, if radius > 0.0 { Turn::Cw } else { Turn::Ccw })));
            return Ok(());
        }
        let half_angle_tangent = arriving.tangent.perp_dot(leaving.tangent).abs() / (1.0 + cosine);
        // Up to a right angle the two tangents meet. Past it they are cut short and bridged.
        let run_on = radius.abs() * if cosine >= 0.0 { half_angle_tangent } else { 1.0 };
        let (past_end, before_start) = (own_end + arriving.tangent * run_on, next_start - leaving.tangent * run_on);
        self.finish(leg, if leg.is_start_up || arriving.center.is_some() { own_end } else { past_end }, queue)?;
        self.link(leg, past_end, None);
        self.link(leg, before_start, None);
        if must_reach_start {
            self.link(leg, next_start, None);
        }
        Ok(())
    }

    fn finish(&mut self, leg: &Leg, end: DVec2, queue: &mut Queue) -> Outcome {
        let Stroke { origin, motion, plane, .. } = leg.stroke;
        let (from, to) = (self.tool().unwrap_or(motion.path.from), motion.path.to.with_plane(plane, end));
        let path = match between(&leg.contour(), plane, from, to) {
            Some(path) => path,
            None if leg.is_start_up || !self.style.refuse_reversal => Segment::line(from, to),
            None => return Err(Fault::Gouge(leg.cutter.radius.abs()).in_block(origin)),
        };
        self.checked.drain(..).for_each(|step| queue.push(step));
        let slow_ends = self.slow_ends;
        self.slow_ends = [slow_ends[1], false];
        if let Some(bend) = leg.stroke.bend {
            bend.flatten(path).into_iter().for_each(|path| self.advance(origin, Move { path, ..motion }));
            return Ok(());
        }
        // Whoever knows an arc only by its ends could take all but a full circle for next to none.
        if path.arc.is_some_and(|arc| arc.sweep.abs() > TAU - 1e-3) && from.in_plane(plane).distance(end) > 1e-9 {
            self.advance(origin, leg.stroke.along(path.part(0.0, 0.5)));
            self.advance(origin, leg.stroke.along(path.part(0.5, 1.0)));
        } else if slow_ends.contains(&true) {
            self.style.slowdown.split(Move { path, ..motion }, slow_ends).for_each(|piece| self.advance(origin, piece));
        } else {
            self.advance(origin, Move { path, ..motion });
        }
        Ok(())
    }

    /// An extra move at a corner, straight or about a centre.
    fn link(&mut self, leg: &Leg, end: DVec2, about: Option<(DVec2, Turn)>) {
        let Some((from, plane)) = self.displaced else { return };
        let to = from.with_plane(plane, end);
        let path = match about {
            _ if from.distance(&to) < 1e-7 => return,
            Some((center, turn)) if from.distance(&to) > TANGENT_GAP => Segment::arc(from, to, plane, center, turn),
            _ => Segment::line(from, to),
        };
        self.advance(leg.stroke.origin, leg.stroke.along(path));
    }

    fn advance(&mut self, origin: Origin, motion: Move) {
        if let Some((tool, _)) = &mut self.displaced {
            *tool = motion.path.to;
        }
        self.checked.push(Step { origin, action: Action::Move(motion) });
    }

    /// Held moves are all across the plane, and run wherever in it the tool now stands.
    fn run_held(&mut self) {
        for mut step in self.held.drain(..) {
            if let (Action::Move(motion), Some((tool, plane))) = (&mut step.action, &mut self.displaced) {
                motion.path = Segment::line(*tool, motion.path.to.with_plane(*plane, tool.in_plane(*plane)));
                *tool = motion.path.to;
            }
            self.checked.push(step);
        }
    }

    fn release(&mut self, queue: &mut Queue) {
        self.run_held();
        self.checked.drain(..).for_each(|step| queue.push(step));
    }
}

/// The contour turns away from the tool, or right back on itself.
fn is_outside(arriving: End, leaving: End, left: f64) -> bool {
    let toward_tool = arriving.tangent.perp_dot(leaving.tangent) * left.signum();
    toward_tool < -1e-9 || (toward_tool < 1e-9 && arriving.tangent.dot(leaving.tangent) < 0.0)
}
