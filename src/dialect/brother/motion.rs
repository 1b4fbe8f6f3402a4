//! Straight moves, arcs and other curves, dwells and skips.

use std::f64::consts::TAU;

use glam::DVec2;

use super::alarms::Refusal;
use super::screen::{COMPENSATING, INVERSE_TIME, MIRRORED, ROTATED, SCALED, TIP_CONTROL};
use super::{accuracy, five_axis, pointed, turning};
use crate::action::{Action, Feed, Hardware, Move, Pace, ProbeEdge};
use crate::geometry::{Axis, AxisSet, Plane, Position, Segment, Turn, Units};
use crate::interp::curves::Curve;
use crate::interp::syntax::Form;
use crate::interp::{Addresses, Fault, FeedMode, Group, Interpreter, Outcome, Word, Words, g};

const MOST_TURNS: f64 = 9999.0;
const MOST_INVOLUTE_TURNS: f64 = 100.0;
pub const CORNERS: Addresses = Addresses::of(",C,R");

pub fn rapid(it: &mut Interpreter, words: &mut Words) -> Outcome {
    straight(it, words, false)
}

pub fn line(it: &mut Interpreter, words: &mut Words) -> Outcome {
    accuracy::within_feed_limit(it, |it| straight(it, words, true))
}

fn straight(it: &mut Interpreter, words: &mut Words, cuts: bool) -> Outcome {
    if let Some(step) = it.offset_move() {
        check_offset_cancel(it, words, step)?;
    }
    refuse_scaled_corner(it, words)?;
    turning::follow_centre(it, words);
    if five_axis::has_a_say(it, words)? {
        return five_axis::straight(it, words, cuts);
    }
    if cuts && words.has_any(Words::ROTARY) && it.settings().number("rotary_feed_radius") > 0.0 {
        return line_on_cylinder(it, words);
    }
    if cuts { it.line(words) } else { it.rapid(words) }
}

fn refuse_scaled_corner(it: &mut Interpreter, words: &Words) -> Outcome {
    if words.has_any(CORNERS) { SCALED.refuse(it, "a chamfer or round") } else { Ok(()) }
}

/// F is the speed along a path in which each rotary move counts as its arc at `rotary_feed_radius`.
fn line_on_cylinder(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let Feed::PerMinute(rate) = feed(it)? else { return it.line(words) };
    let target = it.take_target(words);
    let path = Segment::line(it.position(), it.resolve(&target));
    let (step, radius) = (path.to - path.from, it.settings().number("rotary_feed_radius"));
    let length = (step * radius.to_radians()).with_linear(step.linear()).length().max(1e-9);
    it.travel(Move { path, pace: Pace::Feed(Feed::InverseTime(rate / length)) }, target.named)
}

fn check_offset_cancel(it: &Interpreter, words: &Words, step: Position) -> Outcome {
    let is_unasked = |axis: Axis| step[axis] != 0.0 && !words.available().contains(axis.letter().into());
    let moves = it.settings().offset_moves_at_once && Axis::LINEAR.into_iter().any(is_unasked);
    if moves && it.tool_offset() == Position::ZERO && it.settings().flag("offset_cancel_check") {
        return Err(Refusal::CancelMoves.into());
    }
    Ok(())
}

/// What the positioning moves of a cycle run at: the motion in force decides.
pub fn modal_pace(it: &Interpreter) -> Outcome<Pace> {
    if it.modal.code(Group::MOTION) == Some(g(1, 0)) { feed(it).map(Pace::Feed) } else { Ok(Pace::Rapid) }
}

pub fn feed(it: &Interpreter) -> Outcome<Feed> {
    it.feed_along(&Segment::line(it.position(), it.position()))
}

/// G02 and G03: a spiral if the block says how the radius changes.
pub fn arc(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    let rise = words.peek(it.modal.plane.normal().centre_letter()).filter(|word| word.value != 0.0);
    let is_spiral = rise.is_some() || words.has_any(Addresses::of("QL"));
    accuracy::within_feed_limit(it, |it| if is_spiral { spiral(it, words, turn) } else { circular(it, words, turn) })
}

/// G102 to G203.
pub fn side_arc(it: &mut Interpreter, words: &mut Words, plane: Plane, turn: Turn) -> Outcome {
    if words.has_any(Words::AXES.union(Addresses::of("IJKR"))) {
        [COMPENSATING, ROTATED, SCALED, MIRRORED].iter().try_for_each(|mode| mode.refuse(it, "an XZ or YZ arc"))?;
    }
    let selected = std::mem::replace(&mut it.modal.plane, plane);
    let outcome = accuracy::within_feed_limit(it, |it| circular(it, words, turn));
    it.modal.plane = selected;
    outcome
}

fn circular(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    five_axis::refuse_turning(it, words)?;
    refuse_scaled_corner(it, words)?;
    turning::follow_centre(it, words);
    let (radius, plane) = (words.peek('R'), it.modal.plane);
    let centre = plane.axes().map(|axis| words.peek(axis.centre_letter()));
    match radius {
        Some(word) if centre.iter().any(Option::is_some) => return Err(word.blame(Fault::ArcOverdefined)),
        Some(_) if !words.has_any(Words::AXES) => return Err(Refusal::RadiusWithoutEnd.into()),
        _ => {}
    }
    let (given, mode) = (it.modal.feed, it.modal.feed_mode);
    let inward = it.modal.cutter_side.map_or(0.0, |side| side * turn.sign() * it.milling_cutter().radius);
    let is_timed = mode == FeedMode::InverseTime;
    let Some((rate, units)) = given.filter(|_| (is_timed || inward > 0.0) && feed(it).is_ok()) else {
        return it.arc(words, turn);
    };
    let sizes = [radius, centre[0], centre[1]].map(|word| word.map_or(0.0, |word| it.length(word).powi(2)));
    let radius = sizes.iter().sum::<f64>().sqrt();
    if is_timed {
        // Under inverse time an arc runs at F times its radius, not its length.
        if words.peek(plane.normal().letter()).is_some() {
            INVERSE_TIME.refuse(it, "a helix")?;
        }
        (it.modal.feed_mode, it.modal.feed) = (FeedMode::PerMinute, Some((rate * radius, Units::Mm)));
    } else {
        let least = it.settings().number("inner_arc_override_limit") / 100.0;
        it.modal.feed = Some((rate * (1.0 - inward / radius).max(least), units));
    }
    let outcome = it.arc(words, turn);
    (it.modal.feed_mode, it.modal.feed) = (mode, given);
    outcome
}

/// The ends and the centre of a curve in machine coordinates, and the axes that its block names.
fn take_curve(it: &mut Interpreter, words: &mut Words, what: &str) -> Outcome<(Segment, Option<DVec2>, AxisSet)> {
    [INVERSE_TIME, SCALED, MIRRORED].iter().try_for_each(|mode| mode.refuse(it, what))?;
    five_axis::refuse_turning(it, words)?;
    if words.has_any(CORNERS) {
        return Err(Refusal::NoCorner.into());
    }
    let (plane, target) = (it.modal.plane, it.take_target(words));
    let step = plane.axes().map(|axis| it.take_length(words, axis.centre_letter()).unwrap_or(0.0));
    let center = it.to_machine(it.program_position() + Position::ZERO.with_plane(plane, step.into()));
    let ends = Segment::line(it.position(), it.resolve(&target));
    Ok((ends, (step != [0.0; 2]).then(|| center.in_plane(plane)), target.named))
}

/// Q outranks the height of a turn, which outranks L.
fn spiral(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    let (ends, center, named) = take_curve(it, words, "a spiral")?;
    let plane = it.modal.plane;
    let first = Curve::spiral(ends.from, ends.to, plane, center.unwrap_or(ends.from.in_plane(plane)), turn);
    let ([start, end], part) = (first.radii(), first.sweep.abs() / TAU);
    let [growth, rise] = ['Q', plane.normal().centre_letter()].map(|letter| it.take_length(words, letter));
    let height = (ends.to - ends.from)[plane.normal()];
    let turns = match (growth, rise.filter(|&rise| rise != 0.0), words.take('L')) {
        (Some(growth), ..) => (end - start) / growth,
        (None, Some(rise), _) => (height / rise).abs(),
        (None, None, count) => count.map_or(0.0, |word| word.value.round()) - 1.0 + part,
    };
    if words.take('R').is_some() || !(1e-9..=MOST_TURNS).contains(&turns) {
        return Err(Refusal::BadSpiral.into());
    }
    let more = (turns - part).round().max(0.0);
    let miss = growth.map_or(0.0, |growth| (start + growth * (part + more) - end).abs());
    if miss > it.settings().arc_tolerance + 1e-7 {
        return Err(Refusal::OffSpiral(miss).into());
    }
    let feed = feed(it)?;
    it.cut_curve(first.with_more_turns(more as u32), named, move |_| feed)
}

pub fn involute(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    if !words.has_any(Words::AXES.union(Addresses::of("IJKR"))) {
        return Ok(());
    }
    let (ends, center, named) = take_curve(it, words, "an involute")?;
    let (plane, base_radius) = (it.modal.plane, it.take_length(words, 'R').unwrap_or(0.0));
    let (curve, miss) = center
        .filter(|_| words.take(plane.normal().centre_letter()).is_none())
        .and_then(|center| Curve::involute(ends, plane, center, base_radius, turn))
        .filter(|(curve, _)| curve.radii().iter().all(|radius| radius / base_radius < TAU * MOST_INVOLUTE_TURNS))
        .ok_or(Refusal::BadInvolute)?;
    if miss > it.settings().number("involute_tolerance") {
        return Err(Refusal::OffInvolute(miss).into());
    }
    let least = it.settings().number("involute_override_limit") / 100.0;
    let inward = it.modal.cutter_side.map_or(0.0, |side| side * turn.sign() * it.milling_cutter().radius);
    let (feed, center) = (accuracy::within_feed_limit(it, |it| feed(it))?, curve.center);
    it.cut_curve(curve, named, move |piece| {
        // The centre of the cutter slows down or speeds up, so that its edge keeps to F.
        let radius = [piece.from, piece.to].map(|end| end.in_plane(plane).distance(center)).iter().sum::<f64>() / 2.0;
        let string = (radius.powi(2) - base_radius.powi(2)).max(1e-6).sqrt();
        let share = if least > 0.0 { (1.0 - inward / string).clamp(least, 2.0) } else { 1.0 };
        feed.scaled(share)
    })
}

/// G12 and G13. The D in force is left as it was.
pub fn circle(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    let (Some(size), Some(offset)) = (words.take('I'), super::tools::take_radius(it, words)?) else {
        return Err(Refusal::NoCircle.into());
    };
    match it.length(size).abs() - offset {
        radius if radius > 1e-6 => accuracy::within_feed_limit(it, |it| it.cut_circle(radius, turn)),
        _ => Err(Refusal::NoCircle.into()),
    }
}

pub fn seconds(it: &Interpreter, word: Word) -> Outcome<f64> {
    let is_milliseconds = word.form == Form::Bare && it.settings().bare_is_increments;
    Ok(word.not_negative()?.value * if is_milliseconds { 0.001 } else { 1.0 })
}

pub fn dwell(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let time = words.take('X').or(words.take('P')).map_or(Ok(0.0), |word| seconds(it, word))?;
    if let Some(word) = words.take('Q') {
        word.whole_within(1, 4)?;
        it.emit(Action::Needs(Hardware::Unsupported("a board whose dwell a probe can cut short")));
    }
    it.dwell(time);
    Ok(())
}

/// What a skip move does once the probe has touched.
#[derive(Clone, Copy, PartialEq)]
pub enum Skip {
    Stops,
    BacksUp { must_touch: bool },
}

pub fn skip(it: &mut Interpreter, words: &mut Words, kind: Skip) -> Outcome {
    let goes_on = match words.take('P') {
        Some(word) if word.value == 90.0 && kind == Skip::Stops => true,
        signal => signal.map(|word| word.whole_within(1, 4)).transpose().map(|_| false)?,
    };
    if words.has_any(Words::ROTARY) {
        TIP_CONTROL.refuse(it, "a skip move of a rotary axis")?;
    }
    five_axis::refuse_turning(it, words)?;
    if !words.has_any(Words::AXES) {
        return Ok(());
    }
    let target = it.take_target(&mut words.clone());
    let (end, feed) = (it.to_machine(target.applied_to(it.program_position())), feed(it)?);
    it.then(move |it| match kind {
        _ if !it.probe_tripped() => Ok(()),
        Skip::Stops if goes_on => it.travel_plainly(end, Pace::Feed(feed), target.named),
        Skip::Stops => Ok(()),
        Skip::BacksUp { .. } => it.travel_plainly(it.touch(), Pace::Rapid, target.named),
    });
    it.probe(words, ProbeEdge::Contact, kind == Skip::BacksUp { must_touch: true })
}

#[derive(Clone, Default)]
pub struct Rotation {
    /// The angle in force, to which G91 adds.
    pub degrees: f64,
    /// Where the tool stood when G69 ended: the centre, for a later G68 that names none.
    began_at: Option<Position>,
}

/// G68 and G168.
pub fn rotate(it: &mut Interpreter, words: &mut Words, degrees: f64) -> Outcome {
    if let Some(word) = words.take(it.modal.plane.normal().letter()) {
        return Err(word.blame(Fault::UnusableWord(word.address)));
    }
    let (here, before) = (it.program_position(), it.own::<Rotation>().began_at);
    *it.own() = Rotation { degrees, began_at: before.or(Some(here)) };
    for axis in it.modal.plane.axes() {
        if let (Some(center), None) = (before, words.peek(axis.letter())) {
            words.push(pointed(axis.letter(), it.in_program_units(center[axis], axis)));
        }
    }
    words.push(pointed('R', degrees));
    (crate::interp::ops::ROTATION_ON.run)(it, words)
}

pub fn scale(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (used, unused) = if it.settings().flag("scale_per_axis") { ("IJK", "P") } else { ("P", "IJK") };
    if let Some(letter) = unused.chars().find(|&letter| words.peek(letter).is_some()) {
        return Err(Refusal::NotHere(letter).into());
    }
    if !it.settings().flag("scale_z") {
        if words.has_any(Addresses::of("ZK")) {
            return Err(Refusal::ZNotScaled.into());
        }
        words.push(pointed('K', 1.0));
    }
    for letter in used.chars() {
        if words.peek(letter).is_none() {
            words.push(pointed(letter, it.settings().number("scale_factor")));
        }
    }
    (crate::interp::ops::SCALING_ON.run)(it, words)
}
