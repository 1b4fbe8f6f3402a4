//! G10: a move that the probe input or a threshold cuts short, and a jump if it does.

use super::block::{Work, number, take_length, take_number};
use super::errors::{IN_COMPENSATION, NO_ARGUMENT, NOT_FITTED};
use super::reader::{NTH_SIGNAL, RUN_ON, Relation, e};
use super::state::{Motion, state};
use super::{contour, flow, frames};
use crate::action::{Action, Feed, Hardware, Pace, ProbeEdge};
use crate::geometry::{Axis, AxisSet, Position, Segment};
use crate::interp::{Cursor, Interpreter, Outcome, Words};

const MOST_SIGNALS: u32 = 99;
/// In mm. A board refuses a probing move that has no length.
const LEAST_TRAVEL: f64 = 0.001;

/// `@2 < 50`: the move ends where this axis passes this machine coordinate.
#[derive(Debug, Clone, Copy)]
pub struct Threshold {
    pub axis: Axis,
    pub relation: Relation,
    pub at: f64,
}

impl Threshold {
    fn met_on(self, from: Position, to: Position) -> Option<Position> {
        let Self { axis, relation, at } = self;
        match (relation.holds(from[axis], at), relation.holds(to[axis], at)) {
            (true, _) => Some(from),
            (_, true) => Some(from.lerp(to, (at - from[axis]) / (to[axis] - from[axis]))),
            _ => None,
        }
    }
}

/// The programmed move, and what follows its interruption.
#[derive(Clone, Copy)]
struct Sequel {
    end: Position,
    named: AxisSet,
    run_on: f64,
    pace: Pace,
    seconds: f64,
    block: Option<Cursor>,
}

impl Sequel {
    /// A run-on that would pass the programmed end stops there, and then the interruption does not count.
    fn follow(self, it: &mut Interpreter, interrupted_at: Position) -> Outcome {
        let left = interrupted_at.distance(&self.end);
        if self.run_on > left {
            return it.travel_plainly(self.end, self.pace, self.named);
        }
        it.set_touch(interrupted_at);
        if self.run_on > 0.0 {
            it.travel_plainly(interrupted_at.lerp(self.end, self.run_on / left), self.pace, self.named)?;
        }
        if self.seconds > 0.0 {
            it.dwell(self.seconds);
        }
        self.block.into_iter().for_each(|block| flow::go_to(it, block));
        Ok(())
    }

    /// Probes on toward the end for each change of the input that is still to come. The last is a contact.
    fn await_edges(self, it: &mut Interpreter, edges: u32, feed: Feed) -> Outcome {
        if it.position().distance(&self.end) < LEAST_TRAVEL {
            return Ok(());
        }
        it.probe_to(self.end, feed, if edges % 2 == 1 { ProbeEdge::Contact } else { ProbeEdge::Release })?;
        it.then(move |it| match edges {
            _ if !it.probe_tripped() => Ok(()),
            1 => self.follow(it, it.touch()),
            _ => self.await_edges(it, edges - 1, feed),
        });
        Ok(())
    }
}

pub fn run(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if it.modal.cutter_side.is_some() {
        return Err(IN_COMPENSATION.into());
    }
    let block = flow::take_blocks(it, words)?.1.first().copied();
    let signals = words.take(NTH_SIGNAL).map(|word| number(word)?.whole_within(1, MOST_SIGNALS)).transpose()?;
    let (run_on, seconds) = (take_length(it, words, RUN_ON)?.unwrap_or(0.0), take_number(words, 'F')?.unwrap_or(0.0));
    if run_on < 0.0 || seconds < 0.0 {
        return Err(NO_ARGUMENT.into());
    }
    if let Some(rate) = take_length(it, words, e('F'))? {
        state(it).frame.corner_feed = Some(rate);
    }
    let own = state(it);
    let (threshold, in_machine) = (own.threshold.take(), std::mem::take(&mut own.interrupts_machine_move));
    let (relative, motion, most_rate) = (own.relative, own.motion, own.frame.corner_feed);
    if !words.has_any(Words::AXES) || !matches!(motion, Motion::Line | Motion::Rapid) {
        if threshold.is_some() || in_machine {
            return Err(NOT_FITTED.into());
        }
        it.emit(Action::Needs(Hardware::Unsupported("a board that lets an input end an arc, a thread or a dwell")));
        let work = Work { words: std::mem::take(words), relative, motion, ..Work::new(it) };
        return if work.words.available().is_empty() { Ok(()) } else { contour::follow(it, work) };
    }

    it.prepare_to_probe()?;
    let (end, named) = if in_machine {
        frames::take_machine_point(it, words)?
    } else {
        let target = frames::take_axes(it, words, relative)?;
        (it.resolve(&target), target.named)
    };
    let start = it.position();
    let pace = match motion {
        Motion::Rapid => Pace::Rapid,
        _ => Pace::Feed(contour::feed_along(it, &Segment::line(start, end))?),
    };
    let sequel = Sequel { end, named, run_on, pace: no_faster_than(pace, most_rate), seconds, block };
    match (threshold, pace) {
        (Some(threshold), _) => {
            let met = threshold.met_on(start, end);
            it.travel_plainly(met.unwrap_or(end), pace, named)?;
            met.map_or(Ok(()), |met| sequel.follow(it, met))
        }
        (None, Pace::Feed(feed)) => sequel.await_edges(it, 2 * signals.unwrap_or(1) - 1, feed),
        (None, _) => {
            it.emit(Action::Needs(Hardware::Unsupported("a board that lets an input end a rapid move")));
            it.travel_plainly(end, pace, named)
        }
    }
}

fn no_faster_than(pace: Pace, most: Option<f64>) -> Pace {
    match (pace, most.filter(|most| *most > 0.0)) {
        (Pace::Feed(Feed::PerMinute(rate)), Some(most)) => Pace::Feed(Feed::PerMinute(rate.min(most))),
        (Pace::Feed(Feed::PerRevolution(rate)), Some(most)) => Pace::Feed(Feed::PerRevolution(rate.min(most))),
        _ => pace,
    }
}
