//! G74 and G75: pecking along one axis, at even steps along the other.

use super::alarms::Trouble;
use super::moves::AXIS_WORDS;
use super::site::{self, Site, TINY};
use super::{cycle_value, increments, is_series10, rewrite, written};
use crate::action::Pace;
use crate::geometry::Axis;
use crate::interp::task::Progress;
use crate::interp::{Interpreter, Outcome, Words};

pub fn peck(it: &mut Interpreter, words: &mut Words, along: Axis) -> Outcome {
    if !words.has_any(AXIS_WORDS) {
        let retract = it.take_length(words, 'R');
        rewrite(it, "groove_retract", retract.map(f64::abs));
        return Ok(());
    }
    let ([x_amount, z_amount], relief) = take_amounts(it, words)?;
    let (peck, step) = if along == Axis::Z { (z_amount, x_amount) } else { (x_amount, z_amount) };
    let (site, target) = (Site::here(it)?, it.take_axes(words));
    let end = site.reach(&target)?;
    let (bottom, last) = (end * site::unit(along), end - end * site::unit(along));
    let (depth, width) = (bottom.length(), last.length());
    if width > TINY && step == 0.0 {
        return Err(Trouble::CycleValue.into());
    }
    let (inward, sideways) = (bottom.normalize_or_zero(), last.normalize_or_zero());
    let relief = if width > TINY { -sideways * relief.abs() } else { site::unit(along).perp().abs() * relief };
    let (feed, retract) = (site::cutting(it)?, cycle_value(it, "groove_retract"));
    let (mut across, mut reached) = (0.0, 0.0);
    it.spawn(move |it| {
        let top = sideways * across;
        reached = if peck > 0.0 { depth.min(reached + peck) } else { depth };
        site.go(it, top + inward * reached, feed)?;
        if reached < depth - TINY {
            return site.go(it, top + inward * (reached - retract), Pace::Rapid).map(|()| Progress::More);
        }
        site.go(it, top + bottom + relief, Pace::Rapid)?;
        site.go(it, top + relief, Pace::Rapid)?;
        let is_last = across > width - TINY;
        (across, reached) = (if is_last { 0.0 } else { width.min(across + step) }, 0.0);
        site.go(it, sideways * across, Pace::Rapid)?;
        Ok(if is_last { Progress::Done } else { Progress::More })
    });
    Ok(())
}

/// The X and Z amounts, and the relief at the bottom.
fn take_amounts(it: &mut Interpreter, words: &mut Words) -> Outcome<([f64; 2], f64)> {
    if is_series10(it) {
        let relief =
            words.take('D').map_or(Ok(0.0), |word| increments(it, word).map(|size| size.copysign(word.value)))?;
        return Ok((['I', 'K'].map(|letter| it.take_length(words, letter).map_or(0.0, f64::abs)), relief));
    }
    if let Some(word) = ['I', 'K', 'D'].into_iter().flat_map(|letter| written(words, letter)).next() {
        return Err(Trouble::NeedsSeries10.at(word));
    }
    let [x, z] = ['P', 'Q'].map(|letter| words.take(letter).map_or(Ok(0.0), |word| increments(it, word)));
    Ok(([x?, z?], it.take_length(words, 'R').unwrap_or(0.0)))
}
