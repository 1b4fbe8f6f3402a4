use std::collections::BTreeMap;
use std::ops::{Add, Index, IndexMut, Mul, Sub};

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::{Axis, Plane};

/// A point or a displacement on all six axes. Stored as a table of the axes that are not zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<Axis, f64>", into = "BTreeMap<Axis, f64>")]
pub struct Position(pub [f64; Axis::COUNT]);

impl Position {
    pub const ZERO: Self = Self([0.0; Axis::COUNT]);

    pub const fn xyz(x: f64, y: f64, z: f64) -> Self {
        Self([x, y, z, 0.0, 0.0, 0.0])
    }

    #[must_use]
    pub fn with(mut self, axis: Axis, value: f64) -> Self {
        self[axis] = value;
        self
    }

    pub fn linear(&self) -> DVec3 {
        DVec3::new(self.0[0], self.0[1], self.0[2])
    }

    #[must_use]
    pub fn with_linear(mut self, point: DVec3) -> Self {
        self.0[..3].copy_from_slice(&point.to_array());
        self
    }

    pub fn in_plane(&self, plane: Plane) -> DVec2 {
        let [first, second] = plane.axes();
        DVec2::new(self[first], self[second])
    }

    #[must_use]
    pub fn with_plane(self, plane: Plane, point: DVec2) -> Self {
        let [first, second] = plane.axes();
        self.with(first, point.x).with(second, point.y)
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| a * b).sum()
    }

    /// A degree counts as a millimetre, as it does on the board.
    pub fn length(&self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance(&self, other: &Self) -> f64 {
        (*self - *other).length()
    }

    #[must_use]
    pub fn lerp(self, other: Self, fraction: f64) -> Self {
        self + (other - self) * fraction
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|value| value.is_finite())
    }

    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|i| combine(self.0[i], other.0[i])))
    }
}

impl Index<Axis> for Position {
    type Output = f64;

    fn index(&self, axis: Axis) -> &f64 {
        &self.0[axis as usize]
    }
}

impl IndexMut<Axis> for Position {
    fn index_mut(&mut self, axis: Axis) -> &mut f64 {
        &mut self.0[axis as usize]
    }
}

impl Add for Position {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, f64::add)
    }
}

impl Sub for Position {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, f64::sub)
    }
}

impl Mul<f64> for Position {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|value| value * factor))
    }
}

impl From<BTreeMap<Axis, f64>> for Position {
    fn from(values: BTreeMap<Axis, f64>) -> Self {
        values.into_iter().fold(Self::ZERO, |position, (axis, value)| position.with(axis, value))
    }
}

impl From<Position> for BTreeMap<Axis, f64> {
    fn from(position: Position) -> Self {
        Axis::ALL.into_iter().map(|axis| (axis, position[axis])).filter(|&(_, value)| value != 0.0).collect()
    }
}

/// The smallest box around some points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Position,
    pub max: Position,
}

impl Bounds {
    pub const fn at(point: Position) -> Self {
        Self { min: point, max: point }
    }

    pub fn include(&mut self, point: Position) {
        *self = self.union(Self::at(point));
    }

    #[must_use]
    pub fn union(self, other: Self) -> Self {
        // Plain comparisons compile to one instruction; `f64::min` also sorts out NaN.
        Self {
            min: self.min.zip(other.min, |a, b| if b < a { b } else { a }),
            max: self.max.zip(other.max, |a, b| if b > a { b } else { a }),
        }
    }
}
