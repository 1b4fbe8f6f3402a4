//! What the probe's stylus can touch. Solids are grown or shrunk by the ball's radius, so their edges stay sharp.

use glam::{DVec2, DVec3};

use crate::machine::{Shape, SimProfile, Solid};

/// The places where the spindle stands when the stylus is in material.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stock(Vec<Solid>);

impl Stock {
    pub fn of(profile: &SimProfile) -> Self {
        let (radius, length) = (profile.stylus_radius, profile.stylus_length);
        let solids = profile.stock.iter().map(|&Solid { shape, z: [bottom, top], hole }| {
            let grow = if hole { -radius } else { radius };
            let shape = match shape {
                Shape::Box { x, y } => Shape::Box { x: [x[0] - grow, x[1] + grow], y: [y[0] - grow, y[1] + grow] },
                Shape::Cylinder { center, diameter } => Shape::Cylinder { center, diameter: diameter + 2.0 * grow },
            };
            Solid { shape, z: [bottom + length - if hole { 0.0 } else { 2.0 * radius }, top + length], hole }
        });
        Self(solids.collect())
    }

    /// The last solid that holds the point decides.
    pub fn touches(&self, point: DVec3) -> bool {
        let within = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
        let holds = |solid: &&Solid| match solid.shape {
            _ if !within(solid.z, point.z) => false,
            Shape::Box { x, y } => within(x, point.x) && within(y, point.y),
            Shape::Cylinder { center, diameter } => point.truncate().distance(center.into()) <= diameter / 2.0,
        };
        self.0.iter().rfind(holds).is_some_and(|solid| !solid.hole)
    }

    /// How many times `direction` the spindle moves from `from` until [`Self::touches`] is `wanted`.
    pub fn distance_until(&self, wanted: bool, from: DVec3, direction: DVec3) -> Option<f64> {
        let planes = |axis: usize, faces: [f64; 2]| faces.map(|face| (face - from[axis]) / direction[axis]);
        let mut crossings = vec![0.0];
        for solid in &self.0 {
            crossings.extend(planes(2, solid.z));
            match solid.shape {
                Shape::Box { x, y } => crossings.extend([planes(0, x), planes(1, y)].concat()),
                Shape::Cylinder { center, diameter } => {
                    let (ahead, step) = (DVec2::from(center) - from.truncate(), direction.truncate());
                    let nearest = ahead.dot(step) / step.length_squared();
                    let half = (diameter * diameter / 4.0 - ahead.distance_squared(step * nearest)).sqrt();
                    crossings.extend([-half, half].map(|half| nearest + half / step.length()));
                }
            }
        }
        crossings.retain(|at| at.is_finite() && *at >= 0.0);
        crossings.sort_by(f64::total_cmp);
        crossings.into_iter().find(|at| self.touches(from + direction * (at + 1e-7)) == wanted)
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
        let touch = |x, y, z: f64, direction| stock.distance_until(true, DVec3::new(x, y, z + 100.0), direction);
        assert_eq!(touch(40.0, 33.0, -5.0, DVec3::X), Some(4.0));
        assert_eq!(touch(40.0, 30.0, 10.0, DVec3::NEG_Z), Some(30.0));
        assert_eq!(touch(20.0, 30.0, 10.0, DVec3::NEG_Z), Some(10.0));
        assert_eq!(touch(90.0, 30.0, -5.0, DVec3::NEG_X), Some(8.0));
        assert_eq!(touch(90.0, 30.0, 1.0, DVec3::NEG_X), None);
    }
}
