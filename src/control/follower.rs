//! Makes Z follow a height map: the stage between the interpreter and the planner in AUTO.

use std::sync::Arc;

use super::cause::Fault;
use crate::action::{Action, Feed, Modes, Move, Pace, PathMode, Step};
use crate::geometry::{Axis, Plane, Position, Segment};
use crate::machine::{HeightMap, Memory, Rig};

/// How far a piece may leave the mapped surface, and then how far the planner may leave the pieces, in mm.
const SPLIT_TOLERANCE: f64 = 0.0005;
const FIT_TOLERANCE: f64 = 0.002;
/// The correction dies away over this distance outside the map, so that a tool changer's positions stay exact.
const FADE: f64 = 10.0;
/// A feed this far above Z zero cuts nothing, and may leave the map.
const IN_THE_AIR: f64 = 1.0;
/// Allows for rounding at the map's edge.
const EDGE: f64 = 0.01;
const DEEPEST_SPLIT: u32 = 14;

/// The correction, which depends on X and Y alone.
#[derive(Debug, Clone)]
pub struct Relief {
    map: Arc<HeightMap>,
    /// Of Z's travel.
    top: f64,
}

impl Relief {
    pub fn new(map: &Arc<HeightMap>, rig: &Rig) -> Self {
        Self { map: Arc::clone(map), top: rig.drive(Axis::Z).travel.map_or(f64::INFINITY, |[_, top]| top) }
    }

    pub fn rise(&self, at: &Position) -> f64 {
        let point = at.in_plane(Plane::Xy);
        self.map.height(point) * (1.0 - self.map.distance_outside(point) / FADE).max(0.0)
    }

    /// Where the machine goes for a programmed position. A retract to the top stays within travel.
    pub fn lift(&self, programmed: Position) -> Position {
        let z = programmed[Axis::Z];
        programmed.with(Axis::Z, (z + self.rise(&programmed)).min(self.top.max(z)))
    }

    /// The programmed position of a machine that stands here.
    pub fn lower(&self, machine: Position) -> Position {
        machine.with(Axis::Z, (machine[Axis::Z] - self.rise(&machine)).min(self.top.max(machine[Axis::Z])))
    }

    /// Halves `path` until each piece is short against the grid and close to the surface.
    fn split(&self, path: &Segment, depth: u32, emit: &mut dyn FnMut(Segment, f64)) {
        let helix = path.arc.filter(|arc| arc.plane == Plane::Xy);
        let piece = Segment { from: self.lift(path.from), to: self.lift(path.to), arc: helix };
        let strays = |share: f64| piece.point_at(share).distance(&self.lift(path.point_at(share))) > SPLIT_TOLERANCE;
        let across =
            if path.arc.is_some() { path.length() } else { (path.to - path.from).linear().truncate().length() };
        let is_near = self.map.distance_outside(path.from.in_plane(Plane::Xy)) < FADE + across;
        let is_long = is_near && across > self.map.spacing().min_element() / 2.0;
        if depth < DEEPEST_SPLIT && (is_long || [0.25, 0.5, 0.75].into_iter().any(strays)) {
            self.split(&path.part(0.0, 0.5), depth + 1, emit);
            self.split(&path.part(0.5, 1.0), depth + 1, emit);
        } else {
            emit(piece, 0.5_f64.powi(depth as i32));
        }
    }
}

/// A relief, with what must be known of one program's modes to guard it.
#[derive(Debug, Clone)]
pub struct Follower {
    pub relief: Relief,
    modes: Arc<Modes>,
    /// The planner has been given a path mode.
    fit_is_limited: bool,
}

impl Follower {
    pub fn new(relief: Relief, modes: Modes) -> Self {
        Self { relief, modes: Arc::new(modes), fit_is_limited: false }
    }

    /// The steps that take the place of `step`. `memory` is the interpreter's.
    pub fn follow(&mut self, Step { origin, action }: Step, memory: &Memory) -> Result<Vec<Step>, Fault> {
        let blend = |asked: Option<f64>| {
            Action::PathMode(PathMode::Blend { tolerance: Some(asked.unwrap_or(FIT_TOLERANCE).min(FIT_TOLERANCE)) })
        };
        let mut actions = Vec::new();
        if !std::mem::replace(&mut self.fit_is_limited, true) {
            actions.push(blend(None));
        }
        match action {
            Action::Move(travel) => {
                self.guard(&travel, memory)?;
                self.relief.split(&travel.path, 0, &mut |path, share| {
                    let pace = match travel.pace {
                        Pace::Feed(Feed::InverseTime(inverse)) => Pace::Feed(Feed::InverseTime(inverse / share)),
                        pace => pace,
                    };
                    actions.push(Action::Move(Move { path, pace }));
                });
            }
            Action::Probe(probe) if [probe.from, probe.to].iter().any(|end| self.relief.rise(end) != 0.0) => {
                return Err(Fault::ProbeOverMap);
            }
            Action::PathMode(PathMode::Blend { tolerance }) => actions.push(blend(tolerance)),
            Action::Modes(ref modes) => {
                self.modes = Arc::clone(modes);
                actions.push(action);
            }
            action => actions.push(action),
        }
        Ok(actions.into_iter().map(|action| Step { origin, action }).collect())
    }

    fn guard(&self, travel: &Move, memory: &Memory) -> Result<(), Fault> {
        if travel.pace == Pace::Rapid {
            return Ok(());
        }
        let (map, reach) = (&self.relief.map, travel.path.bounds());
        let zero = memory.work_zero(self.modes.work);
        if !map.lies_under(&zero) {
            return Err(Fault::ZeroMovedUnderMap { by: map.zero.distance(&zero) });
        }
        let [low, high] = [reach.min, reach.max].map(|corner| map.distance_outside(corner.in_plane(Plane::Xy)));
        let tip = reach.min[Axis::Z] - self.modes.tool_offset[Axis::Z] - zero[Axis::Z];
        if low.max(high) > EDGE && tip < map.range()[1].max(0.0) + IN_THE_AIR {
            return Err(Fault::OffTheMap { by: low.max(high) });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;
    use crate::action::Origin;
    use crate::geometry::Turn;

    /// A roof: its ridge is 1 mm high along X = 10, and its eaves are at X = 0 and 20.
    fn pieces(path: Segment, feed: Feed) -> Vec<Move> {
        let map =
            HeightMap { zero: Position::ZERO, x: [0.0, 20.0], y: [0.0, 20.0], heights: vec![vec![0.0, 1.0, 0.0]; 2] };
        let mut follower = Follower::new(Relief::new(&Arc::new(map), &Rig::ideal()), Modes::default());
        let step = Step { origin: Origin::default(), action: Action::Move(Move { path, pace: Pace::Feed(feed) }) };
        let steps = follower.follow(step, &Memory::default()).unwrap().into_iter();
        steps.filter_map(|step| if let Action::Move(piece) = step.action { Some(piece) } else { None }).collect()
    }

    #[test]
    fn an_upright_arc_follows_the_surface_over_a_ridge() {
        let (from, to) = (Position::xyz(4.0, 5.0, 0.0), Position::xyz(14.0, 5.0, 0.0));
        let arc = Segment::arc(from, to, Plane::Zx, dvec2(0.0, 9.0), Turn::Cw);
        let pieces = pieces(arc, Feed::PerMinute(100.0));
        assert!(pieces.len() > 20);
        for at in pieces.iter().map(|piece| piece.path.point_at(0.4).linear()) {
            let roof = 1.0 - (at.x - 10.0).abs() / 10.0;
            assert!((dvec2(at.x - 9.0, at.z - roof).length() - 5.0).abs() < 0.001, "{at}");
        }
    }

    #[test]
    fn the_pieces_of_an_inverse_time_move_take_its_time_together() {
        let line = Segment::line(Position::xyz(1.0, 1.0, 0.0), Position::xyz(17.0, 9.0, 0.0));
        let minutes = |piece: &Move| if let Pace::Feed(Feed::InverseTime(f)) = piece.pace { 1.0 / f } else { 0.0 };
        assert!((pieces(line, Feed::InverseTime(4.0)).iter().map(minutes).sum::<f64>() - 0.25).abs() < 1e-12);
    }
}
