//! G90, G92 and G94: four moves round a box, back to where they began.

use glam::DVec2;

use super::alarms::Trouble;
use super::moves::AXIS_WORDS;
use super::site::{self, Site};
use super::{flow_word, g_codes, is_series10, threads};
use crate::action::{Move, Pace};
use crate::geometry::Segment;
use crate::interp::{Coordinates, Group, Interpreter, Outcome, Words, g};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pass {
    Turn,
    Thread,
    Face,
}

/// The three cycles share it.
#[derive(Clone, Copy, Default)]
struct Corner {
    end: Coordinates,
    taper: f64,
}

pub fn forget(it: &mut Interpreter) {
    *it.own() = Corner::default();
}

/// Any block runs the pass again, unless it has a one-shot code or leaves the program.
pub fn run(it: &mut Interpreter, words: &mut Words, pass: Pass) -> Outcome {
    if let Some((_, code, _)) = g_codes(it, words).find(|(.., op)| op.group == Group::ONE_SHOT) {
        if code != g(4, 0) {
            forget(it);
        }
        return Ok(());
    }
    if g_codes(it, words).any(|(.., op)| op.group == Group::PLANE) {
        forget(it);
    }
    if flow_word(words).is_some() && !words.has_any(AXIS_WORDS) {
        return Ok(());
    }
    let old_taper = words.take(if pass == Pass::Face { 'K' } else { 'I' });
    if let Some(word) = old_taper.filter(|_| !is_series10(it)) {
        return Err(Trouble::NeedsSeries10.at(word));
    }
    let taper = it.take_length(words, 'R').or_else(|| old_taper.map(|word| it.length(word)));
    let (given, corner) = (it.take_axes(words), it.own::<Corner>());
    given.iter().for_each(|(axis, value)| corner.end.set(axis, value, given.relative.contains(axis)));
    corner.taper = taper.unwrap_or(corner.taper);
    let Corner { end, taper } = *corner;
    if end.named.is_empty() {
        return Ok(());
    }
    let site = Site::here(it)?;
    let end = site.reach(&end)?;
    let [entry, exit] = match pass {
        Pass::Face => [DVec2::new(end.x + taper, 0.0), DVec2::new(0.0, end.y)],
        Pass::Turn | Pass::Thread => [DVec2::new(0.0, end.y + taper), DVec2::new(end.x, 0.0)],
    };
    if pass == Pass::Thread {
        let start_degrees = threads::take_start_angle(words)?;
        return threads::Thread::new(it, site, start_degrees)?.pass(it, entry, end);
    }
    cut_box(it, &site, [entry, end, exit])
}

/// The nose keeps to the inside of the box, whichever side the program has named.
fn cut_box(it: &mut Interpreter, site: &Site, [entry, end, exit]: [DVec2; 3]) -> Outcome {
    let (feed, named_side) = (site::cutting(it)?, it.modal.cutter_side);
    // By the box's area, since a taper may run out at the start's own level and leave the third side no length.
    it.modal.cutter_side = named_side.map(|_| (entry.perp_dot(end) + end.perp_dot(exit)).signum());
    for (corner, pace) in [(entry, Pace::Rapid), (end, feed), (exit, feed)] {
        it.travel(Move { path: Segment::line(it.position(), site.at(corner)), pace }, site::plane_axes())?;
    }
    it.modal.cutter_side = named_side;
    it.travel_plainly(site.start, Pace::Rapid, site::plane_axes())
}
