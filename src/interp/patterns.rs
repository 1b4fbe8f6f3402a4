//! Positioning with a purpose: patterns of holes, and the approach from one side.

use glam::DVec2;

use super::syntax::Form;
use super::task::Progress;
use super::{Coordinates, Interpreter, Outcome, Word, Words};
use crate::action::Pace;
use crate::geometry::Position;

/// Points in the plane, from a datum. Lengths are mm, and angles are degrees counter-clockwise.
#[derive(Debug, Clone, Copy)]
pub enum Pattern {
    /// About the datum.
    Circle { radius: f64, first: f64, step: f64, count: u32 },
    /// The datum is the first.
    Line { step: DVec2, count: u32 },
    /// The datum is the first. Each row runs back beside the one before it.
    Grid { along: DVec2, across: DVec2, columns: u32, rows: u32 },
}

impl Pattern {
    fn point(&self, index: u32) -> Option<DVec2> {
        match *self {
            Self::Circle { radius, first, step, count } => {
                (index < count).then(|| DVec2::from_angle((first + step * f64::from(index)).to_radians()) * radius)
            }
            Self::Line { step, count } => (index < count).then(|| step * f64::from(index)),
            Self::Grid { along, across, columns, rows } => {
                let (row, place) = (index.checked_div(columns).filter(|&row| row < rows)?, index % columns);
                let column = if row % 2 == 0 { place } else { columns - 1 - place };
                Some(along * f64::from(column) + across * f64::from(row))
            }
        }
    }
}

/// How far before its end each axis of a one-way approach pauses.
#[derive(Clone, Default)]
struct Overrun(Position);

impl Interpreter {
    /// Gives each point to the cycle or motion in force. The block's axis words are the datum; by default, the tool.
    pub fn run_pattern(&mut self, words: &mut Words, pattern: Pattern) -> Outcome {
        let (plane, mut index) = (self.modal.plane, 0);
        let mut datum = self.program_position();
        for axis in plane.axes() {
            if let Some(word) = words.take(axis.letter()) {
                datum[axis] = self.length(word) + if self.modal.incremental { datum[axis] } else { 0.0 };
            }
        }
        self.spawn(move |it| {
            let Some(offset) = pattern.point(index) else { return Ok(Progress::Done) };
            let (point, mut block) = (datum + Position::ZERO.with_plane(plane, offset), Words::default());
            let base = if it.modal.incremental { it.program_position() } else { Position::ZERO };
            for axis in plane.axes() {
                let value = it.in_program_units(point[axis] - base[axis], axis);
                block.push(Word { address: axis.letter().into(), value, form: Form::Pointed, ..Word::default() });
            }
            index += 1;
            // These words are not the program's, so their points prove nothing about its style.
            let pointed = std::mem::replace(&mut it.run.seen.pointed_length, true);
            it.run_motion(&mut block)?;
            it.run.seen.pointed_length = pointed;
            Ok(Progress::More)
        });
        Ok(())
    }

    /// A rapid whose last stretch is `overrun` on each named axis, to take up backlash. In a hole cycle it is the
    /// block's move over the hole.
    pub fn approach_one_way(&mut self, words: &mut Words, overrun: Position) -> Outcome {
        (self.own::<Overrun>().0, self.motion.one_way) = (overrun, true);
        if self.in_cycle() {
            return Ok(());
        }
        let target = self.take_target(words);
        if target.named.is_empty() {
            return Ok(());
        }
        let to = self.resolve(&target);
        self.overshoot(&target, to)?;
        self.travel_plainly(to, Pace::Rapid, target.named)
    }

    /// The first stretch of a one-way approach to `to`, if the block asks for one.
    pub(super) fn overshoot(&mut self, target: &Coordinates, to: Position) -> Outcome {
        if !self.motion.one_way {
            return Ok(());
        }
        let overrun = self.own::<Overrun>().0;
        let pause = target.named.iter().fold(to, |pause, axis| pause.with(axis, to[axis] - overrun[axis]));
        self.travel_plainly(pause, Pace::Rapid, target.named)
    }
}
