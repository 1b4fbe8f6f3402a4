//! G06.2. Each span is cut as soon as its last knot has been read, so a curve of any length needs no memory.

use glam::DVec3;

use super::alarms::Refusal;
use super::{FIXTURE, HIGH_SPEED};
use crate::action::{Feed, GCode, Move, Pace};
use crate::dialect::machining::{STROKE, banned};
use crate::geometry::{AxisSet, Position, Segment};
use crate::interp::curves::chords;
use crate::interp::splines::{HIGHEST_ORDER, NurbsSpan};
use crate::interp::{Addresses, Group, Interpreter, Outcome, Words, g};

const CODE: GCode = g(6, 2);
const LARGEST: f64 = 99.9999;
/// Points this close, in mm, are one point.
const COINCIDENT: f64 = 0.001;

#[derive(Clone, Default)]
pub struct Nurbs {
    /// The motion that comes back after the curve.
    earlier: Option<GCode>,
    curve: Option<Curve>,
}

#[derive(Clone)]
struct Curve {
    order: usize,
    axes: AxisSet,
    feed: Feed,
    /// The last control point, in program coordinates.
    last: Position,
    /// In machine coordinates, with their weights. Each belongs to the knot of the same index.
    points: Vec<(DVec3, f64)>,
    knots: Vec<f64>,
}

/// For a block with G or M codes.
pub fn screen(it: &mut Interpreter) -> Outcome {
    if let Some(code) = it.modal.code(Group::MOTION).filter(|&code| code != CODE) {
        it.own::<Nurbs>().earlier = Some(code);
    }
    refuse_inside(it)
}

pub fn refuse_inside(it: &mut Interpreter) -> Outcome {
    let is_inside = it.modal.code(Group::MOTION) == Some(CODE) && it.own::<Nurbs>().curve.is_some();
    if is_inside { Err(Refusal::ForeignAddress.into()) } else { Ok(()) }
}

pub fn select(it: &mut Interpreter, _: &mut Words) -> Outcome {
    refuse_modes(it)?;
    it.set_motion(read_block)
}

fn refuse_modes(it: &Interpreter) -> Outcome {
    let allowed: [(Group, &[GCode]); 7] = [
        (STROKE, &[g(23, 0)]),
        (Group::CUTTER, &[g(40, 0)]),
        (Group::CYCLE, &[g(80, 0)]),
        (Group::PATH, &[g(64, 0), g(61, 1)]),
        (Group::MODAL_CALL, &[g(67, 0)]),
        (FIXTURE, &[]),
        (HIGH_SPEED, &[]),
    ];
    match allowed.iter().find_map(|(group, codes)| it.modal.code(*group).filter(|code| !codes.contains(code))) {
        Some(code) => Err(banned("807", code.to_string(), "with a NURBS").into()),
        None => Ok(()),
    }
}

fn read_block(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let knot = words.take('K').ok_or(Refusal::NoKnot)?.value;
    let weight = words.take('R').map(|word| word.value);
    let (mut curve, has_point) = match it.own::<Nurbs>().curve.take() {
        None => (begin(it, words)?, true),
        Some(mut curve) => {
            let target = it.take_axes(words);
            if target.named.iter().any(|axis| !curve.axes.contains(axis)) {
                return Err(Refusal::ForeignAddress.into());
            }
            curve.last = target.applied_to(curve.last);
            (curve, weight.is_some() || !target.named.is_empty())
        }
    };
    if !words.available().is_empty() {
        return Err(Refusal::ForeignAddress.into());
    }
    let point = if curve.knots.is_empty() { it.position() } else { it.to_machine(curve.last) };
    curve.push(knot, has_point.then(|| (point.linear(), weight.unwrap_or(1.0))))?;
    curve.cut_ready_span(it)?;
    if curve.knots.len() < curve.points.len() + curve.order {
        curve.forget_finished_spans();
        it.own::<Nurbs>().curve = Some(curve);
        return Ok(());
    }
    if it.position().linear().distance(point.linear()) > COINCIDENT {
        return Err(Refusal::Gap.into());
    }
    let earlier = it.own::<Nurbs>().earlier;
    it.modal.set_code(Group::MOTION, earlier);
    it.set_motion(after_curve)
}

fn begin(it: &mut Interpreter, words: &mut Words) -> Outcome<Curve> {
    refuse_modes(it)?;
    let order = words.take('P').map_or(HIGHEST_ORDER as f64, |word| word.value.trunc());
    if !(2.0..=HIGHEST_ORDER as f64).contains(&order) {
        return Err(Refusal::Order.into());
    }
    let (target, here) = (it.take_axes(words), it.position());
    if target.named.iter().any(|axis| axis.is_rotary()) {
        return Err(Refusal::ForeignAddress.into());
    }
    let feed = it.feed_along(&Segment::line(here, here)).ok().filter(|feed| !matches!(feed, Feed::InverseTime(_)));
    let feed = feed.ok_or(Refusal::NoFeed)?;
    if it.resolve(&target).distance(&here) > COINCIDENT {
        return Err(Refusal::StartsElsewhere.into());
    }
    let last = target.applied_to(it.program_position());
    Ok(Curve { order: order as usize, axes: target.named, feed, last, points: Vec::new(), knots: Vec::new() })
}

/// A knot with a point begins another curve. Anything else belongs to the earlier motion.
fn after_curve(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.has_any(Addresses::of("K")) && words.has_any(Words::AXES) {
        it.modal.set_code(Group::MOTION, Some(CODE));
        it.set_motion(read_block)?;
        return read_block(it, words);
    }
    it.resume_motion(words)
}

impl Curve {
    fn push(&mut self, knot: f64, point: Option<(DVec3, f64)>) -> Outcome {
        let previous = self.knots.last().copied();
        let is_weight_fit = point.is_none_or(|(_, weight)| (0.0001..=LARGEST).contains(&weight));
        if !is_weight_fit || !(previous.unwrap_or(0.0)..=LARGEST).contains(&knot) {
            return Err(Refusal::OutOfRange.into());
        }
        let (is_opening, is_closing) = (self.knots.len() < self.order, self.knots.len() > self.points.len());
        let differs = previous.is_some_and(|previous| previous != knot);
        if (is_opening && (differs || point.is_none())) || (is_closing && (differs || point.is_some())) {
            return Err(Refusal::EndKnots.into());
        }
        self.knots.push(knot);
        self.points.extend(point);
        Ok(())
    }

    /// The span that the newest knot completes, unless it has no length.
    fn cut_ready_span(&self, it: &mut Interpreter) -> Outcome {
        let degree = self.order - 1;
        let Some(first) = self.knots.len().checked_sub(2 * degree + 1) else { return Ok(()) };
        let Some(points) = self.points.get(first..first + self.order) else { return Ok(()) };
        let span = NurbsSpan { points, knots: &self.knots[first + 1..] };
        if span.knots[degree - 1] == span.knots[degree] {
            return Ok(());
        }
        let here = it.position();
        if span.point_at(0.0).distance(here.linear()) > COINCIDENT {
            return Err(Refusal::Gap.into());
        }
        let ends = chords(|share| here.with_linear(span.point_at(share)), it.settings().number("chord_tolerance"));
        ends.into_iter().try_for_each(|(_, end)| {
            it.travel(Move { path: Segment::line(it.position(), end), pace: Pace::Feed(self.feed) }, self.axes)
        })
    }

    fn forget_finished_spans(&mut self) {
        if self.points.len() > 2 * self.order {
            self.points.remove(0);
            self.knots.remove(0);
        }
    }
}
