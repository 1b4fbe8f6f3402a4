//! G70 and G73: the cycles that follow a shape as it is drawn.

use std::sync::Arc;

use glam::DVec2;

use super::alarms::Trouble;
use super::moves::{self, Motion};
use super::site::{self, Site};
use super::{cycle_value, is_series10, rewrite, shape};
use crate::action::Pace;
use crate::interp::task::Progress;
use crate::interp::{Addresses, Group, Interpreter, Outcome, Words};

const MOST_PASSES: u32 = 9999;

/// G70. The motion code in force afterwards is the one from before.
pub fn finish(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (range, site) = (shape::take_range(it, words, true)?, Site::here(it)?);
    let (motion, code, side) = (*it.own::<Motion>(), it.modal.code(Group::MOTION), it.modal.cutter_side);
    shape::begin(it, true);
    it.run_range(range, move |it| {
        shape::end(it)?;
        if side.is_none() && it.modal.cutter_side.is_some() {
            return Err(Trouble::ShapeLeavesCompensation.into());
        }
        it.modal.set_code(Group::MOTION, code);
        moves::select(it, motion)?;
        shape::return_by_dogleg(it, &site, DVec2::ZERO)
    });
    Ok(())
}

/// G73.
pub fn repeat_pattern(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let has_shape = words.has_any(Addresses::of("PQ"));
    if !has_shape || is_series10(it) {
        let [x, z, count] = if has_shape { ['I', 'K', 'D'] } else { ['U', 'W', 'R'] };
        for (name, letter) in [("pattern_x", x), ("pattern_z", z)] {
            let stock = it.take_length(words, letter);
            rewrite(it, name, stock);
        }
        let passes = words.take(count).map(|word| word.whole_within(1, MOST_PASSES)).transpose()?;
        rewrite(it, "pattern_passes", passes.map(f64::from));
    }
    if !has_shape {
        return Ok(());
    }
    let (range, allowance) = (shape::take_range(it, words, false)?, shape::take_allowance(it, words)?);
    let (site, feed) = (Site::here(it)?, site::cutting(it)?);
    let moves: Arc<[_]> = shape::read(it, range)?.cut.into();
    let stock = DVec2::new(cycle_value(it, "pattern_z"), cycle_value(it, "pattern_x"));
    let passes = cycle_value(it, "pattern_passes") as u32;
    let shift = move |left: u32| allowance + stock * f64::from(left) / f64::from((passes - 1).max(1));
    site.go(it, shift(passes - 1), Pace::Rapid)?;
    let mut left = passes;
    it.spawn(move |it| {
        left -= 1;
        for (_, motion) in moves.iter() {
            let pace = if motion.pace == Pace::Rapid { Pace::Rapid } else { feed };
            site::follow(it, shape::shifted(&motion.path, site.step(shift(left))), pace)?;
        }
        shape::return_by_dogleg(it, &site, left.checked_sub(1).map_or(DVec2::ZERO, shift))?;
        Ok(if left == 0 { Progress::Done } else { Progress::More })
    });
    Ok(())
}
