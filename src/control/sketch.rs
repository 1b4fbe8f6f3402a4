//! The toolpath as a bounded list of points, for the graph.

use glam::DVec3;

use crate::action::{Move, Pace};
use crate::geometry::{Bounds, Position};

const MOST_POINTS: usize = 100_000;
const ARC_TOLERANCE: f64 = 0.02;
const MOST_ARC_CHORDS: usize = 72;

/// The end of a straight piece of the toolpath: the tool's tip, in machine coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SketchPoint {
    pub at: [f32; 3],
    pub rapid: bool,
    pub tool: u16,
    /// The move's `Origin::block`, to tell the part already cut.
    pub block: u64,
}

/// Of the tip, in the cuts alone.
pub fn cut_bounds(points: &[SketchPoint]) -> Option<Bounds> {
    let ends = points.windows(2).filter(|piece| !piece[1].rapid).flatten();
    ends.map(|end| Bounds::at(Position::ZERO.with_linear(end.at.map(f64::from).into()))).reduce(Bounds::union)
}

#[derive(Debug)]
pub struct Sketch {
    pub tool_offset: Position,
    points: Vec<SketchPoint>,
    /// A point that bends the path by less than this is left out. It grows whenever the list is full.
    detail: f64,
}

impl Sketch {
    pub const fn new(tool_offset: Position) -> Self {
        Self { tool_offset, points: Vec::new(), detail: 0.0 }
    }

    /// The picture begins where the first move ends, since it starts wherever the machine happens to stand.
    pub fn add(&mut self, travel: &Move, tool: u32, block: u64) {
        let chords = travel.path.chord_count(ARC_TOLERANCE.max(self.detail)).min(MOST_ARC_CHORDS);
        let ends = (1..chords).map(|chord| travel.path.point_at(chord as f64 / chords as f64)).chain([travel.path.to]);
        let rapid = travel.pace == Pace::Rapid;
        for end in (self.points.is_empty() && !rapid).then_some(travel.path.from).into_iter().chain(ends) {
            let at = (end - self.tool_offset).linear().to_array().map(|value| value as f32);
            self.push(SketchPoint { at, rapid, tool: tool as u16, block });
        }
        while self.points.len() > MOST_POINTS {
            self.detail = (self.detail * 4.0).max(0.002);
            let points = std::mem::take(&mut self.points);
            // Past any sensible detail only dropping points can still make room.
            let stride = if self.detail > 1000.0 { 2 } else { 1 };
            points.into_iter().step_by(stride).for_each(|point| self.push(point));
        }
    }

    fn push(&mut self, point: SketchPoint) {
        let place = |point: &SketchPoint| DVec3::from_array(point.at.map(f64::from));
        if let [.., before, last] = &mut self.points[..]
            && (last.rapid, last.tool) == (point.rapid, point.tool)
        {
            let (chord, spoke) = (place(&point) - place(before), place(last) - place(before));
            let along = (spoke.dot(chord) / chord.length_squared().max(1e-12)).clamp(0.0, 1.0);
            // Merging one point at a time can creep round a curve, so a merged piece is kept short as well.
            if (spoke - chord * along).length() < self.detail && chord.length() < 50.0 * self.detail {
                *last = point;
                return;
            }
        }
        self.points.push(point);
    }

    pub fn into_points(self) -> Vec<SketchPoint> {
        self.points
    }
}
