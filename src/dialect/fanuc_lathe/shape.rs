//! The blocks from P to Q that G70 to G73 share, and what they may hold.

use glam::DVec2;

use super::alarms::Trouble;
use super::corners::Awaited;
use super::moves::Motion;
use super::site::{self, Site};
use super::{flow_word, g_codes, is_series10, written};
use crate::action::{Move, Origin, Pace};
use crate::geometry::{Axis, Circular, Plane, Position, Segment};
use crate::interp::{Addresses, BlockRange, Group, Interpreter, Outcome, Words, g};

/// Present while a shape's blocks run.
#[derive(Clone, Copy, Default)]
struct Reading(Option<Progress>);

#[derive(Clone, Copy)]
struct Progress {
    is_finishing: bool,
    opening: Option<Opening>,
}

/// What block P says.
#[derive(Clone, Copy)]
pub struct Opening {
    pub is_rapid: bool,
    /// It names X and Z, which allows pockets.
    pub has_both_axes: bool,
}

pub struct Shape {
    pub opening: Opening,
    /// As drawn, from the cycle's start point.
    pub drawn: Vec<(Origin, Move)>,
    /// As the tool's tip follows it.
    pub cut: Vec<(Origin, Move)>,
}

pub fn is_being_read(it: &mut Interpreter) -> bool {
    it.own::<Reading>().0.is_some()
}

pub fn begin(it: &mut Interpreter, is_finishing: bool) {
    it.own::<Reading>().0 = Some(Progress { is_finishing, opening: None });
}

pub fn end(it: &mut Interpreter) -> Outcome<Opening> {
    if let Awaited::Crossing { .. } = it.own() {
        return Err(Trouble::AngleAlone.into());
    }
    Ok(it.own::<Reading>().0.take().and_then(|progress| progress.opening).ok_or(Trouble::ShapeOpening)?)
}

/// False if the code is to be passed over.
pub fn allows_compensation_code(it: &mut Interpreter) -> Outcome<bool> {
    let reading = it.own::<Reading>().0;
    match reading {
        None => Ok(true),
        Some(progress) if it.settings().flag("comp_in_shape") => Ok(progress.is_finishing),
        Some(_) => Err(Trouble::CompensationInShape.into()),
    }
}

/// Sees every block before it moves.
pub fn inspect(it: &mut Interpreter, words: &Words, motion: Motion) -> Outcome {
    let Some(progress) = it.own::<Reading>().0 else { return Ok(()) };
    if progress.opening.is_none() {
        if !g_codes(it, words).any(|(_, code, _)| code == g(0, 0) || code == g(1, 0)) {
            return Err(Trouble::ShapeOpening.into());
        }
        let has_both_axes = words.has_any(Addresses::of("XU")) && words.has_any(Addresses::of("ZW"));
        let opening = Some(Opening { is_rapid: motion == Motion::Rapid, has_both_axes });
        it.own::<Reading>().0 = Some(Progress { opening, ..progress });
    }
    let changes_frame = [Group::ONE_SHOT, Group::WORK, Group::POLAR, Group::MIRROR, Group::ROTATION];
    let code = g_codes(it, words).find(|(_, code, op)| changes_frame.contains(&op.group) && *code != g(4, 0));
    if let Some(word) = code.map(|(word, ..)| word).or(flow_word(words)) {
        return Err(Trouble::NotInShape.at(word));
    }
    if let Some(word) = written(words, 'C').find(|_| it.settings().choice("corner_words") != "bare") {
        return Err(Trouble::CornerWord.at(word));
    }
    let is_plain = matches!(motion, Motion::Rapid | Motion::Line | Motion::Arc(_)) && it.modal.plane == Plane::Zx;
    if is_plain && !words.has_any(Addresses::of("YVBH")) { Ok(()) } else { Err(Trouble::NotInShape.into()) }
}

/// Where labels are used again, roughing means the shape that follows it, and finishing the one just roughed.
pub fn take_range(it: &Interpreter, words: &mut Words, is_finishing: bool) -> Outcome<BlockRange> {
    let (first, last) = (words.require('P')?, words.require('Q')?);
    let labels = (first.whole(u32::MAX)?, last.whole(u32::MAX)?);
    if let Some(range) = it.find_range_above(labels.0, labels.1).filter(|_| is_finishing) {
        return Ok(range);
    }
    it.find_range(labels.0, labels.1)
        .map_err(|missing| Trouble::NoShapeBlock.at(if missing == labels.0 { first } else { last }))
}

/// The finishing allowances U and W.
pub fn take_allowance(it: &mut Interpreter, words: &mut Words) -> Outcome<DVec2> {
    if let Some(word) = ['D', 'I', 'K'].into_iter().flat_map(|letter| written(words, letter)).find(|_| !is_series10(it))
    {
        return Err(Trouble::NeedsSeries10.at(word));
    }
    let x = words.take('U').map_or(0.0, |word| it.along(Axis::X, word));
    Ok(DVec2::new(it.take_length(words, 'W').unwrap_or(0.0), x))
}

/// Reads the shape for a roughing cycle, which then goes on below it. Its F, S, T and M count for nothing.
pub fn read(it: &mut Interpreter, range: BlockRange) -> Outcome<Shape> {
    let gather = |side| {
        let mut reader = it.clone();
        reader.modal.cutter_side = side;
        begin(&mut reader, false);
        let moves = reader.gather_range(range)?;
        Ok::<_, crate::interp::Failure>((moves, end(&mut reader)?))
    };
    let (drawn, opening) = gather(None)?;
    let cut = if it.modal.cutter_side.is_some() { gather(it.modal.cutter_side)?.0 } else { drawn.clone() };
    it.skip_range(range);
    Ok(Shape { opening, drawn, cut })
}

pub fn shifted(path: &Segment, by: Position) -> Segment {
    let arc = path.arc.map(|arc| Circular { center: arc.center + by.in_plane(arc.plane), ..arc });
    Segment { from: path.from + by, to: path.to + by, arc }
}

/// Back to the start, with both axes at one speed until the nearer has arrived.
pub fn return_by_dogleg(it: &mut Interpreter, site: &Site, to: DVec2) -> Outcome {
    let (from, to) = (it.square_off()?, site.at(to));
    let way = (to - from).in_plane(Plane::Zx);
    let shorter = way.abs().min_element();
    let bend = from + Position::ZERO.with_plane(Plane::Zx, way.clamp(DVec2::splat(-shorter), DVec2::splat(shorter)));
    if shorter > site::TINY && bend.distance(&to) > site::TINY {
        it.travel_plainly(bend, Pace::Rapid, site::plane_axes())?;
    }
    it.travel_plainly(to, Pace::Rapid, site::plane_axes())
}
