//! Chamfers and rounds between two cuts.

use glam::DVec2;

use super::compensation::Compensation;
use super::planar::{End, NEGLIGIBLE, between};
use super::{MOST_HELD, Queue, Stroke};
use crate::action::{Feed, Move, Origin, Pace, Step};
use crate::geometry::{Plane, Position, Segment, Turn};
use crate::interp::{Fault, Outcome};

/// What a block asks for at its end.
#[derive(Debug, Clone, Copy)]
pub struct Corner {
    pub shape: CornerShape,
    pub size: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CornerShape {
    /// Its size is measured from the sharp corner along each move.
    Chamfer,
    Round,
}

#[derive(Clone, Default)]
pub(super) struct Corners {
    first: Option<(Stroke, Corner)>,
    /// Of the piece that follows `first`, in the unit of its feed.
    pub most_feed: Option<f64>,
    held: Vec<Step>,
    /// Blocks that have ended since `first` was read, its own included.
    blocks: u32,
}

impl Corners {
    #[inline]
    pub fn waiting(&self) -> Option<Origin> {
        self.first.as_ref().map(|(first, _)| first.origin)
    }

    pub fn held(&self) -> &[Step] {
        &self.held
    }

    /// Gives the step back if nothing waits.
    pub fn hold(&mut self, step: Step) -> Option<Step> {
        if self.first.is_none() {
            return Some(step);
        }
        self.held.push(step);
        None
    }

    pub fn push(&mut self, mut stroke: Stroke, next: &mut Compensation, queue: &mut Queue) -> Outcome {
        if self.first.is_some() || stroke.corner.is_some() {
            if stroke.motion.pace == Pace::Rapid {
                return Err(Fault::CornerNotCut.into());
            }
            if !stroke.moves_in(stroke.plane) || self.first.is_some_and(|(first, _)| first.plane != stroke.plane) {
                return Err(Fault::CornerUnfit.into());
            }
        }
        if let Some((first, corner)) = self.first.take() {
            let [before, piece, after] =
                cut(&first.motion.path, &stroke.motion.path, first.plane, corner, next.style.extend_legs)
                    .ok_or_else(|| Fault::CornerTooLarge.in_block(first.origin))?;
            let pieces = [first.along(before), no_faster(first.along(piece), self.most_feed.take())];
            for motion in pieces.into_iter().filter(|motion| motion.path.length() > NEGLIGIBLE / 100.0) {
                next.push(Stroke { motion, ..first }, queue)?;
            }
            self.held.drain(..).for_each(|step| next.push_action(step, queue));
            stroke.motion = stroke.along(after);
        }
        match stroke.corner {
            Some(corner) => (self.first, self.blocks) = (Some((stroke, corner)), 0),
            None => next.push(stroke, queue)?,
        }
        Ok(())
    }

    /// One block without a move, such as a dwell, may come between the two cuts.
    pub fn end_block(&mut self, is_statement: bool) -> Outcome {
        self.blocks = self.blocks.saturating_add(u32::from(!is_statement));
        if self.blocks > 2 || self.held.len() > MOST_HELD { self.refuse_unfinished() } else { Ok(()) }
    }

    pub fn refuse_unfinished(&self) -> Outcome {
        self.waiting().map_or(Ok(()), |origin| Err(Fault::CornerUnfit.in_block(origin)))
    }
}

fn no_faster(mut motion: Move, most: Option<f64>) -> Move {
    if let (Pace::Feed(Feed::PerMinute(rate) | Feed::PerRevolution(rate)), Some(most)) = (&mut motion.pace, most) {
        *rate = rate.min(most);
    }
    motion
}

/// The shortened first move, the new piece and the shortened second move.
fn cut(first: &Segment, second: &Segment, plane: Plane, corner: Corner, extends: bool) -> Option<[Segment; 3]> {
    let (arriving, leaving) = (End::finish_of(first, plane), End::start_of(second, plane));
    let bend = arriving.tangent.perp_dot(leaving.tangent);
    if bend.abs() < 1e-6 && arriving.tangent.dot(leaving.tangent) > 0.0 {
        return Some([*first, Segment::line(first.to, first.to), *second]);
    }
    let (center, start, finish) = match corner.shape {
        CornerShape::Chamfer => (None, at_distance(arriving, -corner.size)?, at_distance(leaving, corner.size)?),
        CornerShape::Round => {
            let inward = corner.size.copysign(bend);
            if !arriving.has_room(inward) || !leaving.has_room(inward) {
                return None;
            }
            let center = arriving.beside(inward).meet(leaving.beside(inward), arriving.point)?;
            (Some(center), arriving.project(center), leaving.project(center))
        }
    };
    let reach = |path: &Segment, point: DVec2, far_end: Position| {
        point_on(path, plane, point).or(extends.then(|| far_end.with_plane(plane, point)))
    };
    let (from, to) = (reach(first, start, first.from)?, reach(second, finish, second.to)?);
    let piece = match center {
        Some(center) if start.distance(finish) > NEGLIGIBLE => {
            Segment::arc(from, to, plane, center, if bend > 0.0 { Turn::Ccw } else { Turn::Cw })
        }
        _ => Segment::line(from, to),
    };
    let rest = |path: &Segment, from: Position, to: Position| {
        let backward = || match path.arc {
            Some(arc) => Segment::arc(from, to, plane, arc.center, arc.turn().reversed()),
            None => Segment::line(from, to),
        };
        between(path, plane, from, to).or_else(|| extends.then(backward))
    };
    Some([rest(first, first.from, from)?, piece, rest(second, to, second.to)?])
}

/// The point of the line or circle that lies `ahead` of this end, as the crow flies.
fn at_distance(end: End, ahead: f64) -> Option<DVec2> {
    let straight_on = end.point + end.tangent * ahead;
    end.meet(End { point: straight_on, center: Some(end.point), ..end }, straight_on)
}

/// `point`, with the axes outside the plane where `path` has them there. `None` beyond its far end.
fn point_on(path: &Segment, plane: Plane, point: DVec2) -> Option<Position> {
    let flat = |position: &Position| Position::ZERO.with_plane(plane, position.in_plane(plane));
    let shadow = Segment { from: flat(&path.from), to: flat(&path.to), arc: path.arc };
    let fraction = shadow.nearest(&Position::ZERO.with_plane(plane, point));
    let position = path.point_at(fraction);
    (path.arc.is_some() || position.in_plane(plane).distance(point) < NEGLIGIBLE)
        .then(|| position.with_plane(plane, point))
}
