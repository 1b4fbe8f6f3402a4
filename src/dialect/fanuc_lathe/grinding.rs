//! The grinding cycles that a parameter puts in place of G71 to G74. They can be checked and traced, but not run.

use glam::DVec2;

use super::alarms::Trouble;
use super::site::Site;
use crate::action::{Action, Feed, Hardware, Pace};
use crate::geometry::Axis;
use crate::interp::task::Progress;
use crate::interp::{Interpreter, Outcome, Words};

/// `None` unless the machine is a grinder. A traverse cycle feeds in at its own rate; an oscillation has only one.
pub fn instead(it: &mut Interpreter, words: &mut Words, is_traverse: bool) -> Option<Outcome> {
    it.settings().flag("grinding").then(|| grind(it, words, is_traverse))
}

/// In by A, along by W, in by B and back, H times, with a dwell of U after each cut.
fn grind(it: &mut Interpreter, words: &mut Words, is_traverse: bool) -> Outcome {
    it.emit(Action::Needs(Hardware::Unsupported("a grinder")));
    words.take('P');
    let cuts = ['A', 'B'].map(|letter| it.take_length(words, letter).unwrap_or(0.0) / it.diameter_factor(Axis::X));
    let (stroke, seconds) = (it.length(words.require('W')?), words.take('U').map_or(0.0, |word| word.value.abs()));
    let stroke_rate = words.require('K')?.value;
    let cut_rate = if is_traverse { words.require('I')?.value } else { stroke_rate };
    if stroke_rate <= 0.0 || cut_rate <= 0.0 {
        return Err(Trouble::CycleValue.into());
    }
    let [along, inward] = [stroke_rate, cut_rate].map(|rate| Pace::Feed(Feed::PerMinute(rate * it.modal.units.mm())));
    let (site, mut left, mut here) = (Site::here(it)?, words.take_whole('H', 9999)?.unwrap_or(1).max(1), DVec2::ZERO);
    it.spawn(move |it| {
        for (cut, end) in cuts.into_iter().zip([stroke, 0.0]) {
            here.y += cut;
            site.go(it, here, inward)?;
            if seconds > 0.0 {
                it.dwell(seconds);
            }
            here.x = end;
            site.go(it, here, along)?;
        }
        left -= 1;
        Ok(if left == 0 { Progress::Done } else { Progress::More })
    });
    Ok(())
}
