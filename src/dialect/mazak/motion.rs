//! Lines, arcs and spirals, on real axes, virtual ones or a cylinder.

use std::f64::consts::TAU;

use super::alarms::Refusal;
use super::{CYLINDER, FIXTURE, HIGH_SPEED, TIP, VIRTUAL, five_axis};
use crate::action::{Feed, Move, Pace};
use crate::dialect::machining::banned;
use crate::geometry::{Axis, AxisSet, Plane, Segment, Turn};
use crate::interp::syntax::Form;
use crate::interp::{Addresses, Fault, Group, Interpreter, Outcome, Words, g};

const MOST_TURNS: u32 = 9999;

#[derive(Clone, Default)]
struct Virtual(AxisSet);

/// The linear axis that stands in for the rotary one on the cylinder.
#[derive(Clone, Default)]
pub struct StandIn(pub Option<Axis>);

pub fn reset(it: &mut Interpreter) {
    *it.own() = Virtual::default();
    [CYLINDER, VIRTUAL].into_iter().for_each(|group| it.modal.set_code(group, None));
    // It can only fail under cutter compensation, and the next text drops the cylinder anyway.
    let _ = it.end_wrap();
}

pub fn rapid(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if five_axis::has_a_say(it, words)? { five_axis::straight(it, words, false) } else { it.rapid(words) }
}

pub fn line(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if five_axis::has_a_say(it, words)? {
        return five_axis::straight(it, words, true);
    }
    let has_virtual = it.modal.code(VIRTUAL).is_some() && words.has_any(Words::AXES);
    if !has_virtual && (!words.has_any(Words::ROTARY) || it.modal.code(CYLINDER).is_some()) {
        return it.line(words);
    }
    let target = it.take_target(words);
    let path = Segment::line(it.position(), it.resolve(&target));
    if path.from == path.to {
        return it.travel(Move { path, pace: Pace::Rapid }, target.named);
    }
    let (feed, held) = (it.feed_along(&path)?, it.own::<Virtual>().0);
    if Axis::ALL.into_iter().all(|axis| held.contains(axis) || path.from[axis] == path.to[axis]) {
        let minutes = match feed {
            Feed::PerMinute(rate) => path.length() / rate,
            Feed::PerRevolution(rate) => path.length() / (rate * it.rpm_here()),
            Feed::InverseTime(rate) => rate.recip(),
        };
        it.dwell(Some(minutes * 60.0).filter(|seconds| seconds.is_finite()).ok_or(Fault::NoFeed)?);
    }
    it.travel(Move { path, pace: Pace::Feed(degrees_as_mm(feed, &path)) }, target.named)
}

/// F is the speed along a path in which a degree counts as a millimetre.
pub fn degrees_as_mm(feed: Feed, path: &Segment) -> Feed {
    match path.from.linear().distance(path.to.linear()) {
        linear if linear > 1e-9 => feed.scaled(linear / path.length()),
        _ => feed,
    }
}

/// The whole turns that P adds to a sweep. Where the ends lie on one spoke, that sweep is the first of them.
fn take_more_turns(words: &mut Words, sweep: f64) -> Outcome<u32> {
    let turns = words.take_whole('P', MOST_TURNS)?.unwrap_or(0);
    Ok(turns.saturating_sub(u32::from(sweep.abs() > TAU - 1e-9)))
}

pub fn arc(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    five_axis::refuse_turning(it, words)?;
    if !words.has_any(Addresses::of("P")) {
        return it.arc(words, turn);
    }
    let target = it.take_target(words);
    let path = it.take_arc(words, &target, turn)?;
    let more = take_more_turns(words, path.arc.map_or(0.0, |arc| arc.sweep))?;
    it.helix(path, more + 1, it.feed_along(&path)?, target.named)
}

pub fn spiral(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    if words.has_any(Addresses::of("R")) || !words.has_any(Words::AXES.union(Words::VECTOR)) {
        return arc(it, words, turn);
    }
    five_axis::refuse_turning(it, words)?;
    let target = it.take_target(words);
    let curve = it.take_spiral(words, &target, turn)?;
    let curve = curve.with_more_turns(take_more_turns(words, curve.sweep)?);
    let feed = it.feed_along(&Segment::line(curve.from, curve.from))?;
    if let Feed::InverseTime(_) = feed {
        return Err(banned("808", "a spiral", "under inverse time feed").into());
    }
    let [start, end] = curve.radii();
    it.cut_curve(curve, target.named, move |piece| {
        let radius: f64 =
            [piece.from, piece.to].iter().map(|end| end.in_plane(curve.plane).distance(curve.center)).sum();
        // The angle turns at an even rate, unless an end on the centre would make that a standstill.
        if start.min(end) < 1e-4 { feed } else { feed.scaled(radius / 2.0 / start) }
    })
}

pub fn dwell(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let seconds = match words.take('X').map(|word| word.not_negative()).transpose()? {
        Some(word) if word.form == Form::Bare && it.settings().bare_is_increments => word.value / 1000.0,
        Some(word) => word.value,
        None => words.take('P').map_or(Ok(0.0), |word| it.dwell_seconds(word))?,
    };
    it.dwell(seconds);
    Ok(())
}

/// The distance code before each word decides, not the one that the block leaves in force.
pub fn machine_move(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let target = it.take_axes(&mut words.clone());
    if target.relative.is_empty() {
        it.machine_move(words, false)
    } else if target.relative == target.named {
        Ok(())
    } else {
        Err(banned("program", "G53", "with both absolute and incremental words").into())
    }
}

pub fn high_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.require('P')?.whole(2)? == 0 {
        it.modal.set_code(HIGH_SPEED, None);
    }
    Ok(())
}

pub fn hold_offset(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let target = it.take_target(words);
    if target.named.is_empty() {
        return Ok(());
    }
    let path = Segment::line(it.position(), it.resolve(&target));
    let is_rapid = it.modal.code(Group::MOTION) == Some(g(0, 0));
    it.travel_with_offset_held(path.to, if is_rapid { Pace::Rapid } else { Pace::Feed(it.feed_along(&path)?) })
}

pub fn virtual_axes(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let mut held = it.own::<Virtual>().0;
    for axis in Axis::ALL {
        match words.take_whole(axis.letter(), 1)? {
            Some(0) => held.insert(axis),
            Some(_) => held.remove(axis),
            None => {}
        }
    }
    it.own::<Virtual>().0 = held;
    it.modal.set_code(VIRTUAL, Some(g(7, 0)).filter(|_| !held.is_empty()));
    it.set_virtual_axes(held)
}

/// B is drawn as X against Y, and A as Y against X.
pub fn cylinder(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (rotary, stand_in, word) = match (words.take('A'), words.take('B'), words.has_any(Words::AXES)) {
        (Some(word), None, false) => (Axis::A, Axis::Y, word),
        (None, Some(word), false) => (Axis::B, Axis::X, word),
        _ => return Err(Refusal::NoCylinderAxis.into()),
    };
    let radius = it.length(word.not_negative()?);
    if radius == 0.0 {
        it.modal.set_code(CYLINDER, None);
        return it.end_wrap();
    }
    let needed = [
        (Group::PLANE, 17),
        (Group::CUTTER, 40),
        (Group::CYCLE, 80),
        (Group::SCALING, 50),
        (Group::PATH, 64),
        (Group::MODAL_CALL, 67),
        (Group::ROTATION, 69),
    ];
    let wrong = needed.map(|(group, code)| it.modal.code(group).filter(|&now| now != g(code, 0)));
    let curved = it.modal.code(Group::MOTION).filter(|&code| code > g(1, 0));
    let others = [FIXTURE, HIGH_SPEED, TIP].map(|group| it.modal.code(group));
    if let Some(code) = wrong.into_iter().chain([curved]).chain(others).flatten().next() {
        return Err(banned("2110", code.to_string(), "where a cylinder begins").into());
    }
    it.own::<StandIn>().0 = Some(stand_in);
    it.begin_cylinder(rotary, radius, stand_in, Plane::Xy)
}
