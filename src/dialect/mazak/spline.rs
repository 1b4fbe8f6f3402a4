//! G06.1. A scout gathers the points ahead, the curve is fitted to them, and each block then cuts its own span.

use std::collections::VecDeque;

use glam::DVec3;

use super::HIGH_SPEED;
use crate::action::{Feed, Move, Pace};
use crate::dialect::machining::banned;
use crate::geometry::{AxisSet, Position, Segment};
use crate::interp::curves::chords;
use crate::interp::splines::{Cubic, slopes};
use crate::interp::{Group, Interpreter, Outcome, Settings, Words, g};

/// How many points are fitted at once.
const WINDOW: usize = 256;
/// The last spans of a full window are fitted again with the next. A point's pull at least halves with each span.
const OVERLAP: usize = 32;
/// A scout gives up after this much work without a new point.
const PATIENCE: u32 = 1000;
/// Points this close, in mm, are one point.
const COINCIDENT: f64 = 1e-7;

#[derive(Clone, Default)]
pub struct Spline {
    ahead: VecDeque<Span>,
    last: Option<Span>,
    is_scout: bool,
    /// The ends of the block that a scout has just read.
    sighted: Option<[DVec3; 2]>,
}

/// What one block cuts, in machine coordinates.
#[derive(Clone, Copy)]
struct Span {
    /// The block's own end, from which fairing may have moved the curve's.
    programmed: DVec3,
    curve: Cubic,
    /// The slope at its end, if the curve goes on smoothly from there.
    onward: Option<DVec3>,
}

pub fn cut(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.has_any(Words::ROTARY) {
        return Err(banned("806", "a rotary axis", "in a spline").into());
    }
    let here = it.position();
    let last = it.own::<Spline>().last.take().filter(|last| last.curve.to == here.linear());
    let from = last.map_or(here, |last| here.with_linear(last.programmed));
    let target = it.take_target(words);
    let resolved = if target.named.is_empty() { from } else { it.resolve(&target) };
    let to = if from == here { resolved } else { it.to_machine(target.applied_to(it.to_program(from))) };

    if it.own::<Spline>().is_scout {
        it.own::<Spline>().sighted = Some([here.linear(), to.linear()]);
        return it.travel_plainly(to, Pace::Rapid, AxisSet::EMPTY);
    }
    if from.distance(&to) < COINCIDENT {
        it.own::<Spline>().ahead.clear();
        return Ok(());
    }
    let is_planned =
        |span: &Span| span.curve.from == here.linear() && span.programmed.distance(to.linear()) < COINCIDENT;
    if !it.own::<Spline>().ahead.front().is_some_and(is_planned) {
        it.own::<Spline>().ahead = plan(it, to, last.and_then(|last| last.onward))?;
    }
    let spline = it.own::<Spline>();
    spline.last = spline.ahead.pop_front();
    spline.last.map_or(Ok(()), |span| follow(it, span.curve, target.named))
}

fn follow(it: &mut Interpreter, curve: Cubic, named: AxisSet) -> Outcome {
    let here = it.position();
    let ends = chords(|share| here.with_linear(curve.point_at(share)), it.settings().number("chord_tolerance"));
    let feed = match it.feed_along(&Segment::line(here, here))? {
        Feed::InverseTime(rate) => Feed::PerMinute(rate * curve.from.distance(curve.to)),
        feed => feed,
    };

    ends.into_iter().filter(|_| curve.from != curve.to).try_for_each(|(_, end)| {
        it.travel(Move { path: Segment::line(it.position(), end), pace: Pace::Feed(feed) }, named)
    })
}

/// The spans of the running block, which ends at `to`, and of those after it.
fn plan(it: &Interpreter, to: Position, tangent: Option<DVec3>) -> Outcome<VecDeque<Span>> {
    let points = gather(it, to)?;
    let shortest =
        if it.modal.code(HIGH_SPEED).is_some() { 0.0 } else { it.settings().number("spline_fairing_length") };
    let mut spans = fit(&points, &fair(&points, shortest), tangent, it.settings());
    if points.len() > WINDOW {
        let is_unmoved = |span: &Span| span.curve.to == span.programmed;
        spans.truncate(spans[..WINDOW - OVERLAP].iter().rposition(is_unmoved).map_or(WINDOW, |last| last + 1));
    }
    Ok(spans.into())
}

fn gather(it: &Interpreter, to: Position) -> Outcome<Vec<DVec3>> {
    let (mut scout, mut points) = (it.scout(), vec![it.position().linear(), to.linear()]);
    *scout.own() = Spline { is_scout: true, ..Spline::default() };
    scout.travel_plainly(to, Pace::Rapid, AxisSet::EMPTY)?;
    let mut idle = 0;
    while idle < PATIENCE && points.len() <= WINDOW {
        let goes_on = scout.read_on() && scout.modal.code(Group::MOTION) == Some(g(6, 1)) && !scout.in_cycle();
        match scout.own::<Spline>().sighted.take() {
            Some([from, to]) if points.last() == Some(&from) && from.distance(to) >= COINCIDENT => {
                points.push(to);
                idle = 0;
            }
            Some(_) => break,
            None => idle += 1,
        }
        if !goes_on {
            break;
        }
    }
    Ok(points)
}

/// Shrinks each tiny block between long ones to a point: its middle, or the outer end of a first or last block.
fn fair(points: &[DVec3], shortest: f64) -> Vec<DVec3> {
    let lengths: Vec<f64> = points.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
    let mut faired = points.to_vec();
    for block in (0..lengths.len()).filter(|&block| lengths[block] <= shortest + COINCIDENT) {
        let is_long = |other: Option<&f64>| other.map(|&length| length > 2.0 * shortest);
        let point = match (is_long(lengths[..block].last()), is_long(lengths.get(block + 1))) {
            (Some(true), Some(true)) => points[block].midpoint(points[block + 1]),
            (None, Some(true)) => points[block],
            (Some(true), None) => points[block + 1],
            _ => continue,
        };
        faired[block..=block + 1].fill(point);
    }
    faired
}

/// One span for each block. The curve breaks at sharp turns and on both sides of a long block.
fn fit(programmed: &[DVec3], points: &[DVec3], mut tangent: Option<DVec3>, settings: &Settings) -> Vec<Span> {
    let limit = |name: &str| Some(settings.number(name)).filter(|&limit| limit > 0.0).unwrap_or(f64::INFINITY);
    let (sharpest, longest) = (limit("spline_cancel_angle").to_radians(), limit("spline_cancel_distance"));
    let chord = |block: usize| points[block + 1] - points[block];
    let joins = |&before: &usize, &after: &usize| {
        let (before, after) = (chord(before), chord(after));
        before.length().max(after.length()) <= longest && before.angle_between(after) <= sharpest
    };
    let straight = |(pair, &programmed): (&[DVec3], _)| Span {
        programmed,
        curve: Cubic::straight(pair[0], pair[1]),
        onward: None,
    };
    let mut spans: Vec<Span> = points.windows(2).zip(programmed.iter().skip(1)).map(straight).collect();
    let moving: Vec<usize> = (0..spans.len()).filter(|&block| chord(block).length() > COINCIDENT / 2.0).collect();
    for blocks in moving.chunk_by(joins) {
        let piece: Vec<DVec3> =
            [points[blocks[0]]].into_iter().chain(blocks.iter().map(|&block| points[block + 1])).collect();
        let slopes = slopes(&piece, [tangent.take(), None]);
        for (index, &block) in blocks.iter().enumerate() {
            let curve = Cubic::new(points[block], points[block + 1], [slopes[index], slopes[index + 1]]);
            let error = if curve.has_inflection() { "spline_error_inflection" } else { "spline_error_plain" };
            spans[block].curve = curve.within(settings.number(error));
            spans[block].onward = (index + 1 < blocks.len()).then_some(slopes[index + 1]);
        }
    }
    spans
}
