//! High-accuracy modes A and B. A level sets the planner's tolerance and a ceiling on the feed.

use crate::action::PathMode;
use crate::geometry::Units;
use crate::interp::{Addresses, Ending, Fault, FeedMode, Interpreter, Outcome, Words};

/// The tolerance of levels 1 to 8, in mm.
const TOLERANCES: [f64; 8] = [0.002, 0.003, 0.004, 0.005, 0.01, 0.02, 0.05, 0.1];
/// Without `smooth_path` no level is looser.
const UNSMOOTHED: f64 = 0.005;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    A,
    B,
}

/// What G210 has changed of one level.
#[derive(Clone, Copy, Default)]
struct Tuning {
    /// In mm. It outranks the overrides.
    accuracy: f64,
    /// For corners, arcs and curves, in percent. Zero is off.
    overrides: [f64; 3],
    /// In percent. Zero is 100.
    smoothing: f64,
}

#[derive(Clone, Default)]
pub struct Accuracy {
    /// The level counts from 0.
    mode: Option<(Kind, usize)>,
    tunings: [[Tuning; 8]; 2],
    /// In mm/min.
    feed_limit: Option<f64>,
}

pub fn is_on(it: &mut Interpreter) -> bool {
    it.own::<Accuracy>().mode.is_some()
}

pub fn is_a(it: &mut Interpreter) -> bool {
    matches!(it.own::<Accuracy>().mode, Some((Kind::A, _)))
}

pub fn select(it: &mut Interpreter, mode: Option<(Kind, usize)>) -> Outcome {
    it.own::<Accuracy>().mode = mode;
    apply(it, it.modal.path_mode != PathMode::ExactStop)
}

/// Puts the mode's limits into force, and with `blends` its tolerance too.
pub fn apply(it: &mut Interpreter, blends: bool) -> Outcome {
    let (ceiling, smooths) = (it.settings().number("accuracy_feed"), it.settings().flag("smooth_path"));
    let state = it.own::<Accuracy>();
    let level = state.mode.map(|(kind, level)| (state.tunings[kind as usize][level], TOLERANCES[level]));
    state.feed_limit = level.filter(|_| ceiling > 0.0).map(|(tuning, _)| ceiling * 100.0 / tuning.smoothing.max(100.0));
    let tolerance = level.map(|(tuning, usual)| {
        let percent = tuning.overrides.into_iter().filter(|&percent| percent > 0.0).reduce(f64::min).unwrap_or(100.0);
        let asked = if tuning.accuracy > 0.0 { tuning.accuracy } else { usual * percent / 100.0 };
        if smooths { asked } else { asked.min(UNSMOOTHED) }
    });
    if blends { it.select_path_mode(PathMode::Blend { tolerance }) } else { Ok(()) }
}

/// G210. Under tool centre point control the levels are those of mode B.
pub fn tune(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let kind = match words.require('L')?.value {
        31.0 => Kind::A,
        32.0 | 35.0 => Kind::B,
        _ => return Err(Fault::BadDataSetting.into()),
    };
    it.end_compensated_move(Ending::Square)?;
    let level = words.require('P')?.whole_within(1, 8)? as usize - 1;
    let settings = Addresses::of("BCEIJKQRUVWXYZ");
    if !words.has_any(settings) {
        return Err(Fault::BadDataSetting.into());
    }
    let mut tuning = it.own::<Accuracy>().tunings[kind as usize][level];
    for (letter, percent) in "IJKQ".chars().zip(tuning.overrides.iter_mut().chain([&mut tuning.smoothing])) {
        *percent = words.take_whole(letter, 9999)?.map_or(*percent, f64::from);
    }
    if let Some(word) = words.take('B').filter(|_| kind == Kind::A) {
        tuning.accuracy = it.length(word.not_negative()?).min(5.0);
    }
    words.discard(settings);
    it.own::<Accuracy>().tunings[kind as usize][level] = tuning;
    apply(it, it.modal.path_mode != PathMode::ExactStop)
}

/// Runs `cut` with F no higher than the mode allows.
pub fn within_feed_limit<T>(it: &mut Interpreter, cut: impl FnOnce(&mut Interpreter) -> T) -> T {
    let (given, limit) = (it.modal.feed, it.own::<Accuracy>().feed_limit);
    let exceeds = |limit: &f64| given.is_some_and(|(rate, units)| rate * units.mm() > *limit);
    let Some(limit) = limit.filter(exceeds).filter(|_| it.modal.feed_mode == FeedMode::PerMinute) else {
        return cut(it);
    };
    it.modal.feed = Some((limit, Units::Mm));
    let outcome = cut(it);
    it.modal.feed = given;
    outcome
}
