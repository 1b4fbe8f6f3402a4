//! What the probe's stylus can touch. Solids are grown or shrunk by the ball's radius, so their edges stay sharp.

use std::collections::BTreeMap;

use glam::{DQuat, DVec2, DVec3};

use crate::machine::{Shape, SimProfile, Solid};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stock {
    solids: Vec<Solid>,
    radius: f64,
    stylus_length: f64,
    /// From each tool's tip to the machine position.
    tools: BTreeMap<u32, DVec3>,
}

impl Stock {
    pub fn of(profile: &SimProfile) -> Self {
        let lengths = profile.tool_lengths.iter().map(|(&tool, &length)| (tool, DVec3::Z * length));
        let sizes = profile.tool_sizes.iter().map(|(&tool, &[x, z])| (tool, DVec3::new(x, 0.0, z)));
        Self {
            solids: profile.stock.clone(),
            radius: profile.stylus_radius,
            stylus_length: profile.stylus_length,
            tools: lengths.chain(sizes).collect(),
        }
    }

    /// Each solid as the places where the bottom of the ball is in it, with that point in the solid's own frame.
    fn seen_from(&self, tool: u32, spindle: DVec3) -> impl DoubleEndedIterator<Item = (Body, DVec3)> {
        let tip = spindle - self.tools.get(&tool).copied().unwrap_or(DVec3::Z * self.stylus_length);
        self.solids.iter().map(move |&solid| {
            let (middle, half) = match solid.shape {
                Shape::Box { x, y } => (DVec2::new(x[0] + x[1], y[0] + y[1]), DVec2::new(x[1] - x[0], y[1] - y[0])),
                Shape::Cylinder { center, diameter } => (DVec2::from(center) * 2.0, DVec2::splat(diameter)),
            };
            let (grow, below) = if solid.hole { (-self.radius, 0.0) } else { (self.radius, 2.0 * self.radius) };
            let turn = DQuat::from_rotation_z(-solid.angle.to_radians());
            let body = Body { solid, half: half / 2.0, reach: half / 2.0 + grow, bottom: solid.z[0] - below, turn };
            (body, turn * (tip - (middle / 2.0).extend(0.0)))
        })
    }

    /// The last solid that holds the point decides.
    pub fn touches(&self, tool: u32, spindle: DVec3) -> bool {
        self.seen_from(tool, spindle)
            .rfind(|(body, point)| body.holds(*point))
            .is_some_and(|(body, _)| !body.solid.hole)
    }

    /// How many times `direction` the spindle moves from `from` until [`Self::touches`] is `wanted`.
    pub fn distance_until(&self, tool: u32, wanted: bool, from: DVec3, direction: DVec3) -> Option<f64> {
        let crossings =
            self.seen_from(tool, from).flat_map(|(body, point)| body.crossings(point, body.turn * direction));
        let mut crossings: Vec<_> = crossings.chain([0.0]).filter(|at| at.is_finite() && *at >= 0.0).collect();
        crossings.sort_by(f64::total_cmp);
        crossings.into_iter().find(|at| self.touches(tool, from + direction * (at + 1e-7)) == wanted)
    }
}

/// A solid about its own middle.
struct Body {
    solid: Solid,
    half: DVec2,
    /// `half`, with the ball's radius.
    reach: DVec2,
    bottom: f64,
    turn: DQuat,
}

impl Body {
    fn top(&self, point: DVec3) -> f64 {
        let DVec2 { x, y } = point.truncate() / self.half;
        self.solid.z[1] + self.solid.warp * (1.0 - x * x + x * y) / 2.0
    }

    fn holds(&self, point: DVec3) -> bool {
        (self.bottom..=self.top(point)).contains(&point.z)
            && match self.solid.shape {
                Shape::Box { .. } => point.truncate().abs().cmple(self.reach).all(),
                Shape::Cylinder { .. } => point.truncate().length() <= self.reach.x,
            }
    }

    /// Where a line may pass through a face. A warped top is nearly level, so a few refinements find it.
    fn crossings(&self, from: DVec3, direction: DVec3) -> Vec<f64> {
        let plane = |axis: usize, face: f64| (face - from[axis]) / direction[axis];
        let top = (0..8).fold(0.0, |at, _| plane(2, self.top(from + direction * at)));
        let mut crossings = vec![top, plane(2, self.bottom)];
        match self.solid.shape {
            Shape::Box { .. } => {
                crossings.extend((0..2).flat_map(|axis| [-1.0, 1.0].map(|side| plane(axis, side * self.reach[axis]))));
            }
            Shape::Cylinder { .. } => {
                let (ahead, step) = (-from.truncate(), direction.truncate());
                let nearest = ahead.dot(step) / step.length_squared();
                let half = (self.reach.x.powi(2) - ahead.distance_squared(step * nearest)).sqrt();
                crossings.extend([-half, half].map(|half| nearest + half / step.length()));
            }
        }
        crossings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_meets_the_wall_of_a_bore_its_floor_and_the_side_of_the_block() {
        let text = "stylus_radius = 2\nstylus_length = 100\nstock = [\
            { box = { x = [0, 80], y = [0, 60] }, z = [-30, 0] },\
            { cylinder = { center = [40, 30], diameter = 14 }, z = [-20, 0], hole = true }]";
        let stock = Stock::of(&toml::from_str(text).unwrap());
        let touch = |x, y, z: f64, direction| stock.distance_until(0, true, DVec3::new(x, y, z + 100.0), direction);
        assert_eq!(touch(40.0, 33.0, -5.0, DVec3::X), Some(4.0));
        assert_eq!(touch(40.0, 30.0, 10.0, DVec3::NEG_Z), Some(30.0));
        assert_eq!(touch(20.0, 30.0, 10.0, DVec3::NEG_Z), Some(10.0));
        assert_eq!(touch(90.0, 30.0, -5.0, DVec3::NEG_X), Some(8.0));
        assert_eq!(touch(90.0, 30.0, 1.0, DVec3::NEG_X), None);
    }
}
