//! How far a surface lies from work Z zero, on a grid.

use glam::DVec2;
use serde::{Deserialize, Serialize};

use crate::geometry::Position;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeightMap {
    /// The work zero that it was probed under, in machine coordinates.
    pub zero: Position,
    /// The first and last column and row, from that zero.
    pub x: [f64; 2],
    pub y: [f64; 2],
    /// Row by row from the front, each from the left.
    pub heights: Vec<Vec<f64>>,
}

impl HeightMap {
    /// A surface farther than this from Z zero, in mm, is not the one that the zero was set on.
    pub const FARTHEST: f64 = 5.0;
    pub const MOST_POINTS: usize = 2500;

    pub fn validate(&self) -> Result<(), &'static str> {
        let (columns, rows) = self.size();
        let spans = |[low, high]: [f64; 2]| low.abs() < 1e6 && (0.1..1e6).contains(&(high - low));
        let is_sound = |row: &Vec<f64>| row.len() == columns && row.iter().all(|z| z.abs() <= Self::FARTHEST);
        if columns < 2 || rows < 2 || columns * rows > Self::MOST_POINTS || !self.heights.iter().all(is_sound) {
            Err("a height map needs 4 to 2500 heights in equal rows, each within 5 mm of zero")
        } else if !(spans(self.x) && spans(self.y) && self.zero.is_finite()) {
            Err("the height map's area is empty or not made of ordinary numbers")
        } else {
            Ok(())
        }
    }

    /// Columns and rows.
    pub fn size(&self) -> (usize, usize) {
        (self.heights.first().map_or(0, Vec::len), self.heights.len())
    }

    /// The front left and back right corners, in machine coordinates.
    pub fn corners(&self) -> [DVec2; 2] {
        [0, 1].map(|end| self.zero.linear().truncate() + DVec2::new(self.x[end], self.y[end]))
    }

    pub fn spacing(&self) -> DVec2 {
        let ([low, high], (columns, rows)) = (self.corners(), self.size());
        (high - low) / DVec2::new(columns as f64 - 1.0, rows as f64 - 1.0)
    }

    /// The lowest and highest point.
    pub fn range(&self) -> [f64; 2] {
        self.heights.iter().flatten().fold([f64::MAX, f64::MIN], |[low, high], &z| [low.min(z), high.max(z)])
    }

    pub fn distance_outside(&self, point: DVec2) -> f64 {
        let [low, high] = self.corners();
        point.distance(point.max(low).min(high))
    }

    /// Bilinear between the four points around a machine position. Outside, it is that of the nearest edge.
    pub fn height(&self, point: DVec2) -> f64 {
        let ([low, high], (columns, rows)) = (self.corners(), self.size());
        let cell = (point.max(low).min(high) - low) / self.spacing();
        let (column, row) = ((cell.x as usize).min(columns - 2), (cell.y as usize).min(rows - 2));
        let between = |from: f64, to: f64, share: f64| from + (to - from) * share;
        let along = |row: &[f64]| between(row[column], row[column + 1], cell.x - column as f64);
        between(along(&self.heights[row]), along(&self.heights[row + 1]), cell.y - row as f64)
    }

    pub fn lies_under(&self, zero: &Position) -> bool {
        self.zero.distance(zero) < 0.001
    }
}
