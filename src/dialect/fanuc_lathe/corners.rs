//! G01 with what a drawing gives in place of end points: angles, chamfers and rounds.

use glam::DVec2;

use super::alarms::Trouble;
use super::moves::{self, AXIS_WORDS, Motion};
use super::{flow_word, site, tools};
use crate::action::{Feed, Move, Pace};
use crate::geometry::Segment;
use crate::interp::syntax::Address;
use crate::interp::{Addresses, Coordinates, Corner, CornerShape, Interpreter, Outcome, Word, Words};

/// The sine of one degree. Lines that meet more flatly have no usable crossing.
const FLATTEST: f64 = 0.017_452;

/// What a block has left for the next move to settle.
#[derive(Clone, Copy, Default)]
pub enum Awaited {
    #[default]
    Nothing,
    /// A signed corner: the next move goes this way.
    Direction(DVec2),
    /// A line that has only an angle, and ends where it meets the next.
    Crossing { heading: DVec2, corner: Option<Corner>, feed: Feed, still_blocks: u32 },
}

pub fn await_next(it: &mut Interpreter, words: &Words, motion: Motion) -> Outcome {
    let moves = words.has_any(AXIS_WORDS.with(Address::prefixed('A')));
    let trouble = match it.own() {
        Awaited::Direction(_) if moves && motion != Motion::Line => Trouble::CornerNotLine,
        Awaited::Crossing { .. } if (moves && motion != Motion::Line) || flow_word(words).is_some() => {
            Trouble::AngleAlone
        }
        Awaited::Crossing { still_blocks: 1.., .. } if !moves => Trouble::AngleEndRelative,
        Awaited::Crossing { still_blocks, .. } => {
            *still_blocks += u32::from(!moves);
            return Ok(());
        }
        _ => return Ok(()),
    };
    Err(trouble.into())
}

pub fn line(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let Extras { angle, corner, signed } = Extras::take(it, words)?;
    if angle.is_none() && !words.has_any(AXIS_WORDS) {
        return if tools::is_offset_due_now(it) { moves::take_up_offset(it) } else { Ok(()) };
    }
    let mut target = it.take_axes(words);
    let heading = angle.map(|word| {
        let degrees = it.angle(word);
        DVec2::from_angle(if it.settings().flag("supplement_angle") { 180.0 - degrees } else { degrees }.to_radians())
    });
    let awaited = std::mem::take(it.own::<Awaited>());
    if let Awaited::Crossing { heading: first, corner, feed, .. } = awaited {
        let crossing = crossing(it, first, heading, &target)?;
        cut(it, crossing, Some(feed), corner)?;
    } else if let (Some(word), Some(heading)) = (angle, heading) {
        let axes = it.modal.plane.axes();
        match axes.map(|axis| target.named.contains(axis)) {
            [true, true] => {}
            [false, false] => {
                let feed = it.feed_along(&Segment::line(it.position(), it.position()))?;
                *it.own() = Awaited::Crossing { heading, corner, feed, still_blocks: 0 };
                return Ok(());
            }
            [_, second_given] => {
                let (given, other) = (usize::from(second_given), usize::from(!second_given));
                if heading[given].abs() < FLATTEST {
                    return Err(Trouble::AngleMissesEnd.at(word));
                }
                target.set(axes[other], step_to(it, &target)[given] * heading[other] / heading[given], true);
            }
        }
    }
    let step = step_to(it, &target);
    if matches!(awaited, Awaited::Direction(way) if step.normalize_or_zero().dot(way) < 1.0 - 1e-9) {
        return Err(Trouble::CornerSign.into());
    }
    if let Some(word) = signed {
        *it.own() = Awaited::Direction(next_direction(it, word, step)?);
    }
    cut(it, target, None, corner)
}

fn cut(it: &mut Interpreter, target: Coordinates, feed: Option<Feed>, corner: Option<Corner>) -> Outcome {
    let target = tools::with_offset(it, target);
    let path = Segment::line(it.position(), it.resolve(&target));
    let pace = match feed.map_or_else(|| it.feed_along(&path), Ok) {
        Err(_) if path.length() < site::TINY => Pace::Rapid,
        feed => Pace::Feed(feed?),
    };
    it.travel_to_corner(Move { path, pace }, target.named, corner)
}

fn step_to(it: &Interpreter, target: &Coordinates) -> DVec2 {
    let here = it.program_position();
    (target.applied_to(here) - here).in_plane(it.modal.plane)
}

/// Where the line from here along `first` meets the one that reaches `target` along `second`.
fn crossing(it: &Interpreter, first: DVec2, second: Option<DVec2>, target: &Coordinates) -> Outcome<Coordinates> {
    let axes = it.modal.plane.axes();
    let second = second.filter(|_| axes.iter().all(|&axis| target.named.contains(axis))).ok_or(Trouble::AngleAlone)?;
    if !target.relative.is_empty() {
        return Err(Trouble::AngleEndRelative.into());
    } else if first.perp_dot(second).abs() < FLATTEST {
        return Err(Trouble::AnglesParallel.into());
    }
    let step = first * step_to(it, target).perp_dot(second) / first.perp_dot(second);
    let mut crossing = Coordinates::default();
    axes.into_iter().zip(step.to_array()).for_each(|(axis, distance)| crossing.set(axis, distance, true));
    Ok(crossing)
}

fn next_direction(it: &Interpreter, word: Word, step: DVec2) -> Outcome<DVec2> {
    let next = match step.to_array().map(|distance| distance.abs() > site::TINY) {
        [true, false] => 1,
        [false, true] => 0,
        _ => return Err(Trouble::CornerTwoAxes.at(word)),
    };
    let own_letter = it.modal.plane.axes()[next].centre_letter();
    if word.address.letter().is_some_and(|letter| "IJK".contains(letter) && letter != own_letter) {
        return Err(Trouble::CornerAxis.at(word));
    }
    Ok(DVec2::AXES[next] * word.value.signum())
}

/// The words of a G01 beside its end point.
#[derive(Default)]
struct Extras {
    angle: Option<Word>,
    corner: Option<Corner>,
    /// The corner's word, if its sign is that of the next move.
    signed: Option<Word>,
}

impl Extras {
    fn take(it: &mut Interpreter, words: &mut Words) -> Outcome<Self> {
        if !words.has_any(Addresses::of("ACIJKR,A,C,R")) {
            return Ok(Self::default());
        }
        let is_bare = it.settings().choice("corner_words") == "bare";
        let is_signed = it.settings().choice("corner_function") == "chamfer";
        let bare_angle = words.take('A');
        let mut corners = vec![words.take(Address::prefixed('C')), words.take(Address::prefixed('R')), words.take('R')];
        if let Some(word) = bare_angle.or(corners[2].filter(|_| !is_signed)).filter(|_| !is_bare) {
            return Err(Trouble::CornerWord.at(word));
        }
        corners.extend(is_bare.then(|| words.take('C')));
        for letter in ['I', 'J', 'K'] {
            match words.take(letter) {
                Some(word) if !is_signed && word.value != 0.0 => return Err(Trouble::SignedCornerWord.at(word)),
                word => corners.push(word),
            }
        }
        let angle = words.take(Address::prefixed('A')).or(bare_angle);
        let mut corners = corners.into_iter().flatten().filter(|word| word.value != 0.0);
        let Some(word) = corners.next() else { return Ok(Self { angle, ..Self::default() }) };
        let signed = Some(word).filter(|word| is_signed && word.address.letter().is_some());
        if let Some(second) = corners.next() {
            return Err(Trouble::TwoCorners.at(second));
        } else if word.value < 0.0 && signed.is_none() && !it.settings().flag("negative_corner") {
            return Err(Trouble::NegativeCorner.at(word));
        }
        let shape = if Addresses::of("R,R").contains(word.address) { CornerShape::Round } else { CornerShape::Chamfer };
        Ok(Self { angle, corner: Some(Corner { shape, size: it.length(word).abs() }), signed })
    }
}
