//! The finished profile that a roughing cycle names. Its blocks are only read.

use glam::DVec2;

use super::errors::NO_PROFILE;
use super::reader::{Item, e, items_of};
use super::state::state;
use super::stock::Stock;
use super::{flow, frames};
use crate::action::{Move, Origin};
use crate::geometry::{Plane, Position};
use crate::interp::{BlockRange, Cutter, Interpreter, Outcome, Words};

const MOST_CHORDS: usize = 1000;
const TOLERANCE: f64 = 0.002;

/// In the program's Z and X.
#[derive(Debug, Clone)]
pub struct Finished {
    pub outline: Vec<DVec2>,
    /// The nose that the outline does not yet allow for.
    pub nose: Cutter,
}

impl Finished {
    /// As drawn, for a cycle that allows for the tool's nose by itself.
    pub fn as_drawn(it: &Interpreter, range: BlockRange) -> Outcome<Self> {
        let (nose, scale) = (frames::nose(it), it.handedness_and_scale()?.1);
        let tip = it.to_program(Position::ZERO.with_plane(Plane::Zx, nose.tip)) - it.to_program(Position::ZERO);
        let nose = Cutter { radius: nose.radius.abs() / scale, tip: tip.in_plane(Plane::Zx) };
        Ok(Self { outline: outline(it, range, true)?, nose })
    }

    /// As its own G41 or G42 offsets it. A nose too large to finish it may still rough it.
    pub fn as_cut(it: &Interpreter, range: BlockRange) -> Outcome<Self> {
        let cut = outline(it, range, false).map(|outline| Self { outline, nose: Cutter::default() });
        cut.or_else(|_| Self::as_drawn(it, range))
    }

    #[must_use]
    pub fn shifted(mut self, by: DVec2) -> Self {
        self.outline.iter_mut().for_each(|point| *point += by);
        self
    }

    /// What the tool's tip must keep out of, as `view` maps it, to leave `allowance` all round.
    pub fn stock(&self, view: impl Fn(DVec2) -> DVec2, allowance: f64) -> Stock {
        let mut points: Vec<_> = self.outline.iter().map(|point| view(*point + self.nose.tip)).collect();
        points.dedup_by(|one, other| one.distance(*other) < 1e-9);
        // Doubling back at each end rolls the nose round it.
        if self.nose.radius > 0.0 && points.len() > 1 {
            points.push(points[points.len() - 2]);
            points.insert(0, points[1]);
        }
        Stock::of(&points).grown(self.nose.radius + allowance)
    }
}

pub fn take_range(it: &mut Interpreter, words: &mut Words) -> Outcome<BlockRange> {
    match flow::take_blocks(it, words)?.1[..] {
        [first, last] if state(it).reading_profile.is_none() => Ok(BlockRange { first, last }),
        _ => Err(NO_PROFILE.into()),
    }
}

fn moves_of(it: &Interpreter, range: BlockRange, as_drawn: bool) -> Outcome<Vec<(Origin, Move)>> {
    let mut reader = it.clone();
    let own = state(&mut reader);
    (own.hole, own.blank, own.reading_profile) = (None, None, Some([range.first.line, range.last.line]));
    own.reading_as_drawn = as_drawn;
    own.calls.clear();
    reader.gather_range(range)
}

/// An EB on the last block takes its shape from the cut that follows the profile. `None` without both.
fn moves_with_last_corner(it: &Interpreter, range: BlockRange, as_drawn: bool) -> Option<Vec<(Origin, Move)>> {
    let (text, next) = it.line_at(range.last)?;
    items_of(text).iter().find(|(item, _)| matches!(item, Item::Word(address, _) if *address == e('B')))?;
    // One block without a move may come between the two cuts.
    let ends = [Some(next), it.line_at(next).map(|(_, after)| after)];
    let mut moves =
        ends.into_iter().flatten().find_map(|last| moves_of(it, BlockRange { last, ..range }, as_drawn).ok())?;
    moves.truncate(moves.iter().rposition(|(origin, _)| origin.line == range.last.line)? + 1);
    Some(moves)
}

fn outline(it: &Interpreter, range: BlockRange, as_drawn: bool) -> Outcome<Vec<DVec2>> {
    let moves = moves_with_last_corner(it, range, as_drawn).map_or_else(|| moves_of(it, range, as_drawn), Ok)?;
    let mut outline = Vec::new();
    for (origin, travel) in moves {
        // The first block only leads to the profile's start.
        if origin.line == range.first.line {
            outline = vec![travel.path.to];
            continue;
        }
        outline.extend(outline.is_empty().then_some(travel.path.from));
        let chords = travel.path.chord_count(TOLERANCE).min(MOST_CHORDS);
        outline.extend((1..=chords).map(|chord| travel.path.part(0.0, chord as f64 / chords as f64).to));
    }
    if !(2..=10 * MOST_CHORDS).contains(&outline.len()) {
        return Err(NO_PROFILE.into());
    }
    Ok(outline.into_iter().map(|point| it.to_program(point).in_plane(Plane::Zx)).collect())
}
