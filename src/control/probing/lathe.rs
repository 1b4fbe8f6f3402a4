//! The routines that measure a lathe's tool: against the part, and on a setter.

use super::{Corner, Finding, Mishap, Site, Stop, Tip, Walk};
use crate::control::JogKey;
use crate::geometry::{Axis, Position};
use crate::machine::LatheSetter;

/// `known` is the work coordinate of the surface, as a true distance.
pub fn against_part(walk: &mut Walk<'_>, site: &Site, way: JogKey, known: f64, reach: f64) -> Result<Finding, Stop> {
    let JogKey { axis, positive } = way;
    let touch = walk.touch(axis, if positive { reach } else { -reach })?;
    Ok(Finding::of_tool(site.rows, [(axis, touch - site.datum[axis] - known)]))
}

/// One of the setter's sides, and the axis that it faces along.
#[derive(Clone, Copy)]
struct Side {
    axis: Axis,
    face: f64,
    middle: f64,
    /// From the face to the one behind it.
    through: f64,
}

impl Side {
    /// The X side and the Z side that meet at `corner`.
    fn at(corner: Corner, setter: LatheSetter) -> [Self; 2] {
        [(Axis::X, setter.x, corner.back), (Axis::Z, setter.z, corner.right)].map(|(axis, [low, high], is_high)| {
            let (face, behind) = if is_high { (high, low) } else { (low, high) };
            Self { axis, face, middle: low.midpoint(high), through: behind - face }
        })
    }

    /// Where the tip should start: half the setter's width off.
    fn stand_off(self) -> f64 {
        self.face - self.through / 2.0
    }
}

/// From off a corner, and back to there. It gives the tool's size, of which only `axes` are measured.
fn round_corner(walk: &mut Walk<'_>, sides: [Side; 2], axes: &[Axis]) -> Result<Position, Stop> {
    let ([x, z], start) = (sides, walk.at);
    let mut size = Position::xyz(start[Axis::X] - x.stand_off(), 0.0, start[Axis::Z] - z.stand_off());
    // The first touch only finds the middle of the other face, so that the tip meets each and never the flank.
    let touches = [(x, z), (z, x), (x, z)].into_iter().skip(usize::from(axes.len() < 2));
    for (side, along) in touches.filter(|(side, _)| axes.contains(&side.axis)) {
        walk.travel(start.with(along.axis, along.middle + size[along.axis]))?;
        size[side.axis] = walk.touch(side.axis, side.through)? - side.face;
        walk.withdraw(along.axis, start[along.axis])?;
    }
    Ok(size)
}

/// The operator has brought the tip to the corner.
pub fn at_setter(walk: &mut Walk<'_>, site: &Site, setter: LatheSetter, corner: Corner) -> Result<Finding, Stop> {
    let axes = [Axis::X, Axis::Z];
    let size = round_corner(walk, Side::at(corner, setter), &axes)?;
    Ok(Finding::of_tool(site.rows, axes.map(|axis| (axis, size[axis]))))
}

/// By the size that the tool's row already has: from the top of X, and back to it.
pub fn to_setter(walk: &mut Walk<'_>, site: &Site, setter: LatheSetter, tip: Tip) -> Result<Finding, Stop> {
    let sides = Side::at(Corner { right: tip.z != Some(true), back: tip.x != Some(true) }, setter);
    let [x, z] = sides.map(|side| side.stand_off() + site.tool_offset[side.axis]);
    let top = walk.top(Axis::X).ok_or(Stop::Failed(Mishap::Travel(Axis::X)))?;
    walk.withdraw(Axis::X, top)?;
    walk.withdraw(Axis::Z, z)?;
    walk.travel(walk.at.with(Axis::X, x))?;
    let pointed = [(Axis::X, tip.x), (Axis::Z, tip.z)];
    let axes: Vec<_> = pointed.into_iter().filter_map(|(axis, way)| way.map(|_| axis)).collect();
    let size = round_corner(walk, sides, &axes)?;
    walk.withdraw(Axis::X, top)?;
    Ok(Finding::of_tool(site.rows, axes.into_iter().map(|axis| (axis, size[axis]))))
}
