//! G33: a whole thread in one block.

use glam::DVec2;

use super::block::{number, take_length, take_number};
use super::contour::{begin_cycle, go, take_point};
use super::errors::{THREAD_CLEARANCE, THREAD_COUNT, THREAD_DATA, THREAD_FLANK, THREAD_SPINDLE, THREAD_VALUE};
use super::reader::e;
use crate::action::{Pace, SpindleState};
use crate::interp::{Address, Interpreter, Outcome, Words};

pub fn cut(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let start = begin_cycle(it)?;
    if !matches!(it.spindle().state, SpindleState::Turning(_)) {
        return Err(THREAD_SPINDLE.into());
    }
    let (Some(end), Some(lead), Some(depth)) =
        (take_point(it, words)?, take_length(it, words, 'K')?, take_length(it, words, 'P')?)
    else {
        return Err(THREAD_DATA.into());
    };
    let (sizing, run_out) = (take_length(it, words, 'Q')?, take_length(it, words, 'R')?.unwrap_or(0.0));
    let (taper, flank) =
        (take_number(words, e('A'))?.unwrap_or(0.0).to_radians(), take_number(words, e('B'))?.unwrap_or(0.0));
    let mut count = |address: Address, most| {
        words
            .take(address)
            .map(|word| number(word)?.whole_within(1, most).map_err(|failure| failure.because(THREAD_COUNT.into())))
            .transpose()
    };
    let (starts, shrinking, equal) = (count('F'.into(), 9)?.unwrap_or(1), count('S'.into(), 99)?, count(e('S'), 99)?);

    // Past 45 degrees the thread is a scroll, cut along X.
    let (along, across, slope) =
        if taper.tan().abs() <= 1.0 + 1e-9 { (0, 1, taper.tan()) } else { (1, 0, taper.tan().recip()) };
    let crest = |at: f64| end[across] + (at - end[along]) * slope;
    let (length, clearances) =
        (end[along] - start[along], [start[along], end[along]].map(|at| crest(at) - start[across]));
    let (way, inward) = (length.signum(), clearances[1].signum());
    if length.abs() < 1e-6 || clearances.iter().any(|clearance| clearance * inward < 1e-6) {
        return Err(THREAD_CLEARANCE.into());
    }
    if flank.abs() >= 90.0 {
        return Err(THREAD_FLANK.into());
    }
    let roughing = depth - sizing.unwrap_or(0.0);
    if lead <= 0.0 || roughing < 0.0 || roughing > depth || !(0.0..length.abs()).contains(&run_out) {
        return Err(THREAD_VALUE.into());
    }

    let passes = equal.or(shrinking).unwrap_or(1);
    let share = |pass: u32| {
        if equal.is_some() { f64::from(pass) / f64::from(passes) } else { (f64::from(pass) / f64::from(passes)).sqrt() }
    };
    let point = |at: f64, level: f64| if along == 0 { DVec2::new(at, level) } else { DVec2::new(level, at) };
    let threading = Pace::Thread { lead, start_degrees: 0.0 };
    for cut in (1..=passes).map(|pass| roughing * share(pass)).chain(sizing.map(|_| depth)) {
        for thread in 0..starts {
            let first =
                start[along] + way * (cut * flank.to_radians().tan() - lead * f64::from(thread) / f64::from(starts));
            let last = end[along] - way * run_out;
            go(it, point(first, start[across]), Pace::Rapid)?;
            go(it, point(first, crest(first) + inward * cut), Pace::Rapid)?;
            go(it, point(last, crest(last) + inward * cut), threading)?;
            if run_out > 0.0 {
                go(it, end, threading)?;
            }
            go(it, point(end[along], start[across]), Pace::Rapid)?;
            go(it, start, Pace::Rapid)?;
        }
    }
    Ok(())
}
