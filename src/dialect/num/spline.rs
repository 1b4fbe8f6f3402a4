//! G48, G06 and G49: cubic splines with continuous curvature, spaced by chord length.

use std::sync::Arc;

use glam::DVec3;

use super::block::number;
use super::contour::feed_along;
use super::errors::{LONG_SPLINE, NO_SPLINE, SHORT_SPLINE, SPLINE_BLOCKS, SPLINE_NUMBER};
use super::reader::{CURVE, Item, Value, items_of};
use super::state::state;
use super::{flow, values};
use crate::action::{Move, Pace};
use crate::geometry::{Axis, AxisSet, Position, Segment};
use crate::interp::splines::{Cubic, slopes};
use crate::interp::{Cursor, Interpreter, Outcome, Progress, Words};

const MOST_POINTS: usize = 255;
const MOST_SPLINES: usize = 1000;
/// How near to the first point the tool must stand, in mm.
const AT_START: f64 = 0.002;

/// In program coordinates, with X as a radius.
#[derive(Debug)]
pub struct Spline {
    axes: AxisSet,
    points: Vec<DVec3>,
    /// At each point, by length along the chords.
    slopes: Vec<DVec3>,
}

fn take_curve(words: &mut Words) -> Outcome<u32> {
    let word = words.take(CURVE).ok_or(SPLINE_NUMBER)?;
    number(word)?.whole_within(1, 9999).map_err(|failure| failure.because(SPLINE_NUMBER.into()))
}

/// The linear axes that a line names, laid over `point`.
fn read_point(it: &mut Interpreter, line: Cursor, mut point: DVec3) -> Outcome<(DVec3, AxisSet)> {
    let mut named = AxisSet::EMPTY;
    for (item, _) in it.line_at(line).map(|(text, _)| items_of(text)).unwrap_or_default() {
        match item {
            Item::Word(address, Value::Term(term)) => {
                if let Some(axis) = address.letter().and_then(Axis::from_letter).filter(|axis| !axis.is_rotary()) {
                    point[axis as usize] = values::of_address(it, address, &term)? * it.modal.units.mm();
                    named.insert(axis);
                }
            }
            Item::Flaw(error) => return Err(error.into()),
            _ => {}
        }
    }
    Ok((point, named))
}

pub fn define(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let curve = take_curve(words)?;
    let &[first, last] = &flow::take_blocks(it, words)?.1[..] else { return Err(SPLINE_BLOCKS.into()) };
    if (last.line - first.line) as usize > MOST_POINTS + 1 || state(it).splines.len() >= MOST_SPLINES {
        return Err(LONG_SPLINE.into());
    }
    let (mut points, mut axes, mut line) = (Vec::<DVec3>::new(), None, first);
    while let Some(next) = it.line_at(line).map(|(_, next)| next).filter(|next| next.line < last.line) {
        let (point, named) = read_point(it, next, points.last().copied().unwrap_or_default())?;
        if !named.is_empty() && points.last().is_none_or(|last| last.distance(point) > 1e-6) {
            axes.get_or_insert(named);
            points.push(point);
        }
        line = next;
    }
    let axes = axes.filter(|_| points.len() >= 3).ok_or(SHORT_SPLINE)?;
    let tangents =
        [read_point(it, first, DVec3::ZERO)?.0.try_normalize(), read_point(it, last, DVec3::ZERO)?.0.try_normalize()];
    let slopes = slopes(&points, tangents);
    state(it).splines.insert(curve, Arc::new(Spline { axes, points, slopes }));
    Ok(())
}

impl Spline {
    /// `base` gives the axes that take no part.
    fn point(&self, span: usize, share: f64, mut base: Position) -> Position {
        let slopes = [self.slopes[span], self.slopes[span + 1]];
        let point = Cubic::new(self.points[span], self.points[span + 1], slopes).point_at(share);
        self.axes.iter().for_each(|axis| base[axis] = point[axis as usize]);
        base
    }
}

pub fn cut(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (curve, base) = (take_curve(words)?, it.program_position());
    let spline = state(it)
        .splines
        .get(&curve)
        .cloned()
        .filter(|spline| spline.point(0, 0.0, base).distance(&base) <= AT_START)
        .ok_or(NO_SPLINE)?;
    let (mut spans, tolerance) = (0..spline.points.len() - 1, it.settings().number("chord_tolerance"));
    it.spawn(move |it| {
        let Some(span) = spans.next() else { return Ok(Progress::Done) };
        for (_, end) in crate::interp::curves::chords(|share| it.to_machine(spline.point(span, share, base)), tolerance)
        {
            let path = Segment::line(it.position(), end);
            let pace = Pace::Feed(feed_along(it, &path)?);
            it.travel(Move { path, pace }, spline.axes)?;
        }
        Ok(Progress::More)
    });
    Ok(())
}

pub fn delete(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let curve = take_curve(words)?;
    state(it).splines.remove(&curve).map(drop).ok_or_else(|| NO_SPLINE.into())
}
