//! The frame in which a cycle works: distances from its start point, as `(Z, X)` with X a radius.

use glam::DVec2;

use super::alarms::Trouble;
use super::{shape, tools};
use crate::action::{Move, Pace};
use crate::geometry::{Axis, AxisSet, Plane, Position, Segment};
use crate::interp::{Coordinates, Ending, Interpreter, Outcome};

/// Lengths below this, in mm, are rounding.
pub const TINY: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Site {
    /// In machine coordinates.
    pub start: Position,
    /// The same point in program coordinates.
    programmed: Position,
    /// The program's Z and X, as the machine sees them through any mirror or rotation.
    axes: [DVec2; 2],
}

impl Site {
    /// Takes the tool onto the programmed point, free of nose radius compensation.
    pub fn here(it: &mut Interpreter) -> Outcome<Self> {
        if shape::is_being_read(it) {
            return Err(Trouble::NotInShape.into());
        } else if it.modal.plane != Plane::Zx {
            return Err(Trouble::OffPlane.into());
        }
        it.recentre_surface_speed();
        it.end_compensated_move(Ending::Withdrawn)?;
        let start = it.position() + tools::take_due_offset(it);
        it.travel_plainly(start, Pace::Rapid, plane_axes())?;
        let axes = [DVec2::X, DVec2::Y].map(|axis| machine_step(it, axis));
        Ok(Self { start, programmed: it.program_position(), axes })
    }

    pub fn step(&self, step: DVec2) -> Position {
        Position::ZERO.with_plane(Plane::Zx, self.axes[0] * step.x + self.axes[1] * step.y)
    }

    pub fn at(&self, step: DVec2) -> Position {
        self.start + self.step(step)
    }

    /// How far a block's axis words lie from the start.
    pub fn reach(&self, target: &Coordinates) -> Outcome<DVec2> {
        if target.named.iter().any(|axis| !plane_axes().contains(axis)) {
            return Err(Trouble::OffPlane.into());
        }
        Ok((target.applied_to(self.programmed) - self.programmed).in_plane(Plane::Zx))
    }

    pub fn go(&self, it: &mut Interpreter, step: DVec2, pace: Pace) -> Outcome {
        go(it, self.at(step), pace)
    }
}

pub fn plane_axes() -> AxisSet {
    [Axis::X, Axis::Z].into_iter().collect()
}

/// The unit step along X or Z.
pub fn unit(axis: Axis) -> DVec2 {
    if axis == Axis::Z { DVec2::X } else { DVec2::Y }
}

/// A step in the plane in force, through any mirror or rotation.
pub fn machine_step(it: &Interpreter, step: DVec2) -> DVec2 {
    let plane = it.modal.plane;
    let moved = it.to_machine(Position::ZERO.with_plane(plane, step)) - it.to_machine(Position::ZERO);
    moved.in_plane(plane)
}

/// A straight move without compensation.
pub fn go(it: &mut Interpreter, to: Position, pace: Pace) -> Outcome {
    if it.position().distance(&to) < TINY { Ok(()) } else { it.travel_plainly(to, pace, plane_axes()) }
}

/// A move that already includes any compensation.
pub fn follow(it: &mut Interpreter, path: Segment, pace: Pace) -> Outcome {
    if path.length() < TINY {
        return Ok(());
    }
    let side = it.modal.cutter_side.take();
    let outcome = it.travel(Move { path: Segment { from: it.position(), ..path }, pace }, plane_axes());
    it.modal.cutter_side = side;
    outcome
}

/// The feed in force.
pub fn cutting(it: &Interpreter) -> Outcome<Pace> {
    it.feed_along(&Segment::line(it.position(), it.position())).map(Pace::Feed)
}
