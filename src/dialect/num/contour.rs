//! Lines and arcs: from a block's words to an element, and from a solved element to a move.

use glam::DVec2;

use super::block::{Work, carry_out, length, refuse_leftovers, sign, take_length, take_number};
use super::errors::{ARC_DATA, ARC_MISFIT, CHAMFER_ON_ARC, NO_ARGUMENT, UNDERDEFINED, UNSOLVED_INCREMENT};
use super::profile::{self, Element, Piece};
use super::reader::{DISCRIMINANT, e};
use super::state::{Motion, state};
use super::{codes, frames};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{Axis, Plane, Position, Segment, Turn};
use crate::interp::{Addresses, Coordinates, Corner, CornerShape, Interpreter, Outcome, Words};

const MOST_UNSOLVED: usize = 3;
const FULL_CIRCLE_SWITCH: u32 = 11_008;
const POLAR: Addresses = Addresses::of(",X,I");
const GEOMETRY: Addresses = Addresses::of("IJKR,A,S,T,X,I");

/// Makes the block's move, or keeps it until later blocks have solved it.
pub fn follow(it: &mut Interpreter, mut work: Work) -> Outcome {
    let waiting = !state(it).unsolved.is_empty();
    if waiting && !work.relative.common(Words::AXES.union(GEOMETRY)).is_empty() {
        return Err(UNSOLVED_INCREMENT.into());
    }
    if let Motion::Thread(lead) = &mut work.motion {
        *lead = take_length(it, &mut work.words, 'K')?.or(*lead);
        state(it).motion = work.motion;
    }
    let start = it.program_position().in_plane(it.modal.plane);
    let mut words = work.words.clone();
    let target = frames::take_axes(it, &mut words, work.relative)?;
    let is_straight = matches!(work.motion, Motion::Rapid | Motion::Line | Motion::Thread(_));
    let is_only_marked = target.named.is_empty() && words.has_any(Addresses::of(",T,S"));
    let needs_solving = waiting || is_only_marked || words.has_any(Addresses::of(",A,X"));
    if is_straight && !needs_solving {
        words.discard(Addresses::of(",S,T"));
        return finish(it, Work { words, ..work }, target, None);
    }
    let element = read_element(it, &mut words, &target, &mut work, start)?;
    // What is left of the words is what `finish` needs: other axes, a corner, R+ or R-.
    for axis in it.modal.plane.axes() {
        work.words.take(axis.letter());
    }
    work.words.discard(work.words.available().without(words.available()).without(Words::AXES));
    if let (false, Some(end), Some(center)) = (waiting, element.end_point(), element.center) {
        return cut(it, work, Piece { end, center: Some(center) });
    }
    state(it).unsolved.push((element, work));
    solve(it, start)
}

fn solve(it: &mut Interpreter, start: DVec2) -> Outcome {
    let mut unsolved = std::mem::take(&mut state(it).unsolved);
    let elements: Vec<_> = unsolved.iter().map(|(element, _)| *element).collect();
    let (first, alone) = (unsolved[0].1.origin, elements.len() == 1);
    let blame = |error| crate::interp::Fault::from(error).in_block(first);
    let solved = profile::solve(start, &elements)
        .map_err(|error| blame(if alone && elements[0].turn.is_some() { ARC_MISFIT } else { error }))?;
    let Some((pieces, open)) = solved else {
        let has_end = elements.last().is_some_and(|last| last.end != [None; 2]);
        if has_end || elements.len() == MOST_UNSOLVED {
            return Err(blame(if alone { ARC_DATA } else { UNDERDEFINED }));
        }
        state(it).unsolved = unsolved;
        return Ok(());
    };
    let rest = unsolved.split_off(pieces.len());
    unsolved.into_iter().zip(pieces).try_for_each(|((_, work), piece)| cut(it, work, piece))?;
    let state = state(it);
    (state.unsolved, state.idle_blocks) =
        (open.into_iter().zip(rest).map(|(element, (_, work))| (element, work)).collect(), 0);
    Ok(())
}

fn read_element(
    it: &mut Interpreter,
    words: &mut Words,
    target: &Coordinates,
    work: &mut Work,
    start: DVec2,
) -> Outcome<Element> {
    let axes = it.modal.plane.axes();
    let end = target.applied_to(it.program_position());
    let mut element =
        Element { end: axes.map(|axis| target.named.contains(axis).then(|| end[axis])), ..Element::default() };
    let marks = [e('S'), e('T'), DISCRIMINANT].map(|address| words.take(address));
    (element.secant, element.discriminant) = (marks[0].is_some(), marks.into_iter().flatten().find_map(sign));

    let mut center = [None; 2];
    for (index, axis) in
        axes.into_iter().enumerate().filter(|_| work.motion != Motion::Line && work.motion != Motion::Rapid)
    {
        if let Some(word) = words.take(axis.centre_letter()) {
            let relative = work.relative.contains(word.address);
            center[index] = Some(frames::along(it, axis, word, relative)? + if relative { start[index] } else { 0.0 });
        }
    }
    element.center = match center {
        [Some(first), Some(second)] => Some(DVec2::new(first, second)),
        [None, None] => None,
        _ => return Err(ARC_DATA.into()),
    };
    let angle = read_polar(it, words, work, start, &mut element)?;
    match work.motion {
        Motion::Rapid | Motion::Line | Motion::Thread(_) => {
            element.direction = angle.map(|degrees| DVec2::from_angle(degrees.to_radians()))
        }
        Motion::ThroughPoint => work.motion = through_point(it, start, &mut element)?,
        Motion::Arc(turn) => {
            element.turn = Some(turn);
            element.radius = take_length(it, words, 'R')?.map(f64::abs);
            if let (Some(degrees), Some(center)) = (angle, element.center) {
                element.end =
                    (center + DVec2::from_angle(degrees.to_radians()).rotate(start - center)).to_array().map(Some);
            } else if angle.is_some()
                || element.end[0].is_some() != element.end[1].is_some()
                || (element.center, element.radius) == (None, None)
            {
                return Err(ARC_DATA.into());
            }
        }
    }
    Ok(element)
}

/// `EA EX` is an end and `EA EI` a centre. Gives the angle that belongs to neither.
fn read_polar(
    it: &Interpreter,
    words: &mut Words,
    work: &Work,
    start: DVec2,
    element: &mut Element,
) -> Outcome<Option<f64>> {
    let mut angle = None;
    for &word in words.written() {
        if word.address == e('A') {
            angle = Some(super::block::number(word)?.value);
        } else if POLAR.contains(word.address) {
            let degrees = angle.take().ok_or_else(|| word.blame(NO_ARGUMENT.into()))?;
            let from = if work.relative.contains(word.address) { start } else { DVec2::ZERO };
            let point = from + DVec2::from_angle(degrees.to_radians()) * length(it, word)?;
            if word.address == e('X') { element.end = point.to_array().map(Some) } else { element.center = Some(point) }
        }
    }
    words.discard(POLAR.with(e('A')));
    Ok(angle)
}

/// G23: what was read as the centre is a point on the arc. The turn that results stays in force.
fn through_point(it: &mut Interpreter, start: DVec2, element: &mut Element) -> Outcome<Motion> {
    let (middle, end) = element.center.zip(element.end_point()).ok_or(ARC_DATA)?;
    let (first, second) = (middle - start, end - start);
    let area = 2.0 * first.perp_dot(second);
    if area.abs() < 1e-9 {
        return Err(ARC_MISFIT.into());
    }
    let turn = if area > 0.0 { Turn::Ccw } else { Turn::Cw };
    element.center = Some(start + (first * second.length_squared() - second * first.length_squared()).perp() / area);
    element.turn = Some(turn);
    codes::select(it, if turn == Turn::Cw { 2 } else { 3 })?;
    Ok(Motion::Arc(turn))
}

/// Makes a solved element's move, in the modes that its own block had.
fn cut(it: &mut Interpreter, mut work: Work, piece: Piece) -> Outcome {
    let now = std::mem::replace(&mut it.modal, work.modal);
    let outcome = it.as_block(work.origin, |it| {
        let mut target = frames::take_axes(it, &mut work.words, work.relative)?;
        let start = it.program_position().in_plane(it.modal.plane);
        for (index, axis) in it.modal.plane.axes().into_iter().enumerate() {
            let steps = work.relative.contains(axis.letter().into());
            target.set(axis, piece.end[index] - if steps { start[index] } else { 0.0 }, steps);
        }
        finish(it, work, target, piece.center)
    });
    it.modal = now;
    outcome
}

fn finish(it: &mut Interpreter, mut work: Work, target: Coordinates, center: Option<DVec2>) -> Outcome {
    let (plane, names_x) = (it.modal.plane, target.named.contains(Axis::X));
    // G96 may need to know where the tool is going.
    state(it).diameter_known |= names_x;
    carry_out(it, std::mem::take(&mut work.before))?;
    if names_x && plane == Plane::Zx {
        it.recentre_surface_speed();
    }
    let (handedness, scale) = it.handedness_and_scale()?;
    let center = center.map(|center| it.to_machine(it.program_position().with_plane(plane, center)).in_plane(plane));
    let (from, to) = (it.position(), frames::resolve(it, &target));
    let path = match (work.motion, center) {
        (Motion::Arc(turn), Some(center)) => {
            arc(it, Segment::line(from, to), center, if handedness < 0.0 { turn.reversed() } else { turn })?
        }
        _ => Segment::line(from, stop_short(it, &mut work.words, from, to)),
    };
    let size = work.words.take(e('B')).map(|word| length(it, word)).transpose()?.filter(|size| *size != 0.0);
    // The ends of a cycle's profile have no move on their other side.
    let size = size.filter(|_| state(it).reading_profile.is_none_or(|ends| !ends.contains(&work.origin.line)));
    let corner = size.map(|size| Corner {
        shape: if size < 0.0 { CornerShape::Chamfer } else { CornerShape::Round },
        size: size.abs() * scale,
    });
    let chamfers = size.is_some_and(|size| size < 0.0);
    if (std::mem::replace(&mut state(it).chamfered, chamfers) || chamfers) && path.arc.is_some() {
        return Err(CHAMFER_ON_ARC.into());
    }
    take_number(&mut work.words, e('F'))?;
    refuse_leftovers(&work.words)?;
    match work.motion {
        _ if target.named.is_empty() => {}
        Motion::Rapid => it.travel_to_corner(Move { path, pace: Pace::Rapid }, target.named, corner)?,
        Motion::Thread(lead) => it.thread_to(to, lead.filter(|lead| *lead > 0.0).ok_or(NO_ARGUMENT)?, 0.0)?,
        _ => {
            let pace = Pace::Feed(feed_along(it, &path)?);
            it.travel_to_corner(Move { path, pace }, target.named, corner)?;
        }
    }
    if corner.is_some() {
        it.limit_corner_feed(work.corner_feed);
    }
    carry_out(it, work.after)
}

fn arc(it: &mut Interpreter, ends: Segment, center: DVec2, turn: Turn) -> Outcome<Segment> {
    let plane = it.modal.plane;
    let [start, end] = [ends.from, ends.to].map(|point| point.in_plane(plane));
    if (start.distance(center) - end.distance(center)).abs() > it.settings().arc_tolerance
        || start.distance(center) < 1e-6
    {
        return Err(ARC_MISFIT.into());
    }
    Ok(match start.distance(end) < 1e-6 {
        true if !state(it).is_enabled(FULL_CIRCLE_SWITCH) => ends,
        true => Segment::arc(ends.from, ends.to.with_plane(plane, start), plane, center, turn),
        false => Segment::arc(ends.from, ends.to, plane, center, turn),
    })
}

/// `R+` goes on by one nose radius, and `R-` stops that much short.
fn stop_short(it: &Interpreter, words: &mut Words, from: Position, to: Position) -> Position {
    let Some(way) = words.clone().take('R').and_then(sign) else { return to };
    words.take('R');
    let plane = it.modal.plane;
    to.with_plane(
        plane,
        to.in_plane(plane) + (to - from).in_plane(plane).normalize_or_zero() * way * frames::nose(it).radius,
    )
}

pub fn feed_along(it: &mut Interpreter, path: &Segment) -> Outcome<Feed> {
    let turns_only = path.arc.is_none() && path.from.linear() == path.to.linear();
    let factor = match (state(it).feed_radius, state(it).edge_feed_from, path.arc, it.modal.cutter_side) {
        (Some(radius), ..) if turns_only => it.modal.units.mm() / radius.to_radians(),
        (_, Some(least), Some(arc), Some(side)) => {
            let radius = path.from.in_plane(arc.plane).distance(arc.center);
            let centre_radius =
                radius - side * it.handedness_and_scale()?.0 * arc.sweep.signum() * frames::nose(it).radius;
            if radius >= least && centre_radius > 0.0 { centre_radius / radius } else { 1.0 }
        }
        _ => 1.0,
    };
    Ok(match it.feed_along(path)? {
        Feed::PerRevolution(feed) => Feed::PerRevolution(feed.min(it.settings().number("max_feed_per_rev")) * factor),
        Feed::PerMinute(feed) => Feed::PerMinute(feed * factor),
        inverse => inverse,
    })
}

/// A straight move of a cycle, to a point of the plane in program coordinates.
pub fn go(it: &mut Interpreter, point: DVec2, pace: Pace) -> Outcome {
    let (mut target, plane) = (Coordinates::default(), it.modal.plane);
    let here = it.program_position().in_plane(plane);
    for (index, axis) in
        plane.axes().into_iter().enumerate().filter(|(index, _)| (point[*index] - here[*index]).abs() > 1e-9)
    {
        target.set(axis, point[index], false);
    }
    let to = it.resolve(&target);
    it.travel_plainly(to, pace, target.named)
}

/// The feed in force, for a cycle's cuts.
pub fn cutting(it: &mut Interpreter) -> Outcome<Pace> {
    feed_along(it, &Segment::line(Position::ZERO, Position::xyz(1.0, 0.0, 0.0))).map(Pace::Feed)
}

/// Refuses a cycle where none may run, and gives the tool's place as Z and X.
pub fn begin_cycle(it: &mut Interpreter) -> Outcome<DVec2> {
    if it.is_wrapped() {
        return Err(super::errors::CYCLE_WRAPPED.into());
    }
    if it.modal.cutter_side.is_some() {
        return Err(super::errors::IN_COMPENSATION.into());
    }
    Ok(it.program_position().in_plane(Plane::Zx))
}

/// The block's Z and X, which must both be there.
pub fn take_point(it: &mut Interpreter, words: &mut Words) -> Outcome<Option<DVec2>> {
    let relative = state(it).relative;
    let target = frames::take_axes(it, words, relative)?;
    let has_both = Plane::Zx.axes().iter().all(|&axis| target.named.contains(axis));
    Ok(has_both.then(|| target.applied_to(it.program_position()).in_plane(Plane::Zx)))
}
