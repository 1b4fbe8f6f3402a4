//! A shape as roughing sees it, whichever quadrant it lies in: passes run "along", and the stock lies "above".

use std::f64::consts::FRAC_PI_2;

use glam::DVec2;

use super::site::TINY;
use crate::geometry::{Plane, Position, Segment};

/// Coordinates in which x runs along the passes and y rises out of the part.
#[derive(Clone, Copy)]
pub struct View {
    pub origin: Position,
    pub along: DVec2,
    pub up: DVec2,
}

impl View {
    pub fn see(&self, position: Position) -> DVec2 {
        let step = (position - self.origin).in_plane(Plane::Zx);
        DVec2::new(step.dot(self.along), step.dot(self.up))
    }

    pub fn place(&self, point: DVec2) -> Position {
        self.origin + Position::ZERO.with_plane(Plane::Zx, self.along * point.x + self.up * point.y)
    }

    /// `path` in pieces, none of which turns back in either direction.
    pub fn pieces(&self, path: &Segment) -> Vec<Segment> {
        let Some(arc) = path.arc else { return vec![*path] };
        let start = self.along.angle_to(path.from.in_plane(Plane::Zx) - arc.center) * arc.sweep.signum();
        let first = (-start).rem_euclid(FRAC_PI_2);
        let turns = (0..4).map(|quarter| (first + FRAC_PI_2 * f64::from(quarter)) / arc.sweep.abs());
        let cuts: Vec<f64> =
            [0.0].into_iter().chain(turns.filter(|at| (1e-6..1.0 - 1e-6).contains(at))).chain([1.0]).collect();
        cuts.windows(2).map(|ends| path.part(ends[0], ends[1])).collect()
    }
}

/// A place on a [`Profile`]: the number of a piece, plus the fraction of it that lies behind.
pub type Mark = f64;

/// A stretch of the profile that lies below some level.
#[derive(Clone, Copy)]
pub struct Hollow {
    pub from: Mark,
    pub to: Mark,
}

pub struct Profile {
    pub view: View,
    /// Never empty.
    pieces: Vec<Segment>,
}

impl Profile {
    pub fn new(view: View, paths: impl Iterator<Item = Segment>) -> Option<Self> {
        let pieces: Vec<_> = paths.filter(|path| path.length() > TINY).flat_map(|path| view.pieces(&path)).collect();
        (!pieces.is_empty()).then_some(Self { view, pieces })
    }

    pub fn whole(&self) -> Hollow {
        Hollow { from: 0.0, to: self.pieces.len() as f64 }
    }

    pub fn point(&self, mark: Mark) -> DVec2 {
        let index = (mark as usize).min(self.pieces.len() - 1);
        self.view.see(self.pieces[index].part(0.0, mark - index as f64).to)
    }

    fn height(&self, mark: Mark) -> f64 {
        self.point(mark).y
    }

    pub fn crest(&self) -> f64 {
        (0..=self.pieces.len()).map(|index| self.height(index as f64)).fold(f64::MIN, f64::max)
    }

    pub fn between(&self, from: Mark, to: Mark) -> impl Iterator<Item = Segment> {
        let pieces = self.pieces.iter().enumerate().take(to.ceil() as usize).skip(from as usize);
        pieces.map(move |(index, piece)| piece.part((from - index as f64).max(0.0), (to - index as f64).min(1.0)))
    }

    /// Where the profile reaches `level`, on the one piece that leads from below it at `low` to `high`.
    fn crossing(&self, mut low: Mark, mut high: Mark, level: f64) -> Mark {
        for _ in 0..48 {
            let middle = low.midpoint(high);
            if self.height(middle) < level { low = middle } else { high = middle }
        }
        high
    }

    /// The first stretch of `span` that lies below `level`, from mark `after` on.
    pub fn hollow(&self, span: Hollow, after: Mark, level: f64) -> Option<Hollow> {
        let is_below = |mark| self.height(mark) < level - TINY;
        let next = |mark: Mark| (mark.floor() + 1.0).min(span.to);
        let (mut before, mut mark) = (after, after);
        while !is_below(mark) {
            if mark >= span.to {
                return None;
            }
            (before, mark) = (mark, next(mark));
        }
        let from = self.crossing(mark, before, level);
        while is_below(mark) && mark < span.to {
            (before, mark) = (mark, next(mark));
        }
        Some(Hollow { from, to: if is_below(mark) { mark } else { self.crossing(before, mark, level) } })
    }

    /// How far the wall beside `foot` rises without a break, up to `level`. It is followed forward or backward.
    pub fn wall_top(&self, mut foot: Mark, forward: bool, level: f64) -> Mark {
        loop {
            let next = if forward { (foot.floor() + 1.0).min(self.whole().to) } else { (foot.ceil() - 1.0).max(0.0) };
            let is_sliver = (next - foot).abs() < 1e-6 && next != foot;
            if !is_sliver && self.height(next) <= self.height(foot) + TINY {
                return foot;
            } else if self.height(next) >= level {
                return self.crossing(foot, next, level);
            }
            foot = next;
        }
    }
}
