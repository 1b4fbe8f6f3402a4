//! Single threading moves, and the passes of G92 and G76.

use std::f64::consts::FRAC_PI_2;

use glam::DVec2;

use super::alarms::Trouble;
use super::moves::{self, AXIS_WORDS, Motion};
use super::site::{Site, TINY};
use super::{cycle_value, increments, is_series10, rewrite, spindle};
use crate::action::Pace;
use crate::geometry::Segment;
use crate::interp::syntax::{Address, Form};
use crate::interp::task::Progress;
use crate::interp::{Caution, Interpreter, Outcome, Words};

/// The block of the last single threading move. One that follows it at once goes on in step.
#[derive(Clone, Default)]
struct LastThread(Option<u64>);

fn lead(it: &mut Interpreter) -> Outcome<f64> {
    spindle::refuse_polygon(it)?;
    if spindle::holds_surface_speed(it) {
        it.warn(Caution::ThreadAtSurfaceSpeed, None);
    }
    it.lead()
}

pub fn take_start_angle(words: &mut Words) -> Outcome<f64> {
    match words.take('Q') {
        Some(word) if word.form == Form::Pointed && word.value != 0.0 => Err(Trouble::PointInCount.at(word)),
        word => word.map_or(Ok(0.0), |word| Ok(f64::from(word.whole(360_000)?) / 1000.0)),
    }
}

/// G32, G34, G35 and G36.
pub fn cut(it: &mut Interpreter, words: &mut Words, motion: Motion) -> Outcome {
    if !words.has_any(AXIS_WORDS) {
        return Ok(());
    }
    if let Some(word) = words.take(Address::prefixed('C')).or_else(|| words.take(Address::prefixed('R'))) {
        return Err(Trouble::CornerOnThread.at(word));
    }
    let (lead, angle, block) = (lead(it)?, take_start_angle(words)?, it.blocks());
    let is_chained = it.own::<LastThread>().0.replace(block).is_some_and(|last| last + 1 == block);
    let start_degrees = if is_chained { 0.0 } else { angle };
    if let Motion::CurvedThread(turn) = motion {
        let target = it.take_axes(words);
        let path = it.take_arc(words, &target, turn)?;
        return if keeps_long_axis(&path) {
            it.curved_thread(&path, lead, start_degrees)
        } else {
            Err(Trouble::ThreadChangesAxis.into())
        };
    }
    let growth = if motion == Motion::GrowingThread { it.take_length(words, 'K').unwrap_or(0.0) } else { 0.0 };
    let Some(target) = moves::take_target(it, words) else { return Ok(()) };
    let to = it.resolve(&target);
    if it.lead_runs_out(to, lead, growth) {
        return Err(Trouble::LeadRunsOut.into());
    }
    it.growing_thread(to, lead, growth, start_degrees)
}

fn keeps_long_axis(path: &Segment) -> bool {
    path.arc.is_none_or(|arc| {
        let start = (path.from.in_plane(arc.plane) - arc.center).to_angle();
        let margin = 1e-4_f64.copysign(arc.sweep);
        let quarter = |angle: f64| (angle / FRAC_PI_2).round();
        quarter(start + margin) == quarter(start + arc.sweep - margin)
    })
}

/// What all the passes of one thread have in common.
#[derive(Clone, Copy)]
pub struct Thread {
    site: Site,
    lead: f64,
    start_degrees: f64,
    /// How far before the end the tool begins to leave, and how steeply.
    pull_out: f64,
    slope: f64,
}

impl Thread {
    pub fn new(it: &mut Interpreter, site: Site, start_degrees: f64) -> Outcome<Self> {
        let (lead, slope) = (lead(it)?, it.settings().number("thread_chamfer_angle").to_radians().tan());
        Ok(Self { site, lead, start_degrees, pull_out: cycle_value(it, "thread_chamfer") * lead, slope })
    }

    pub fn pass(&self, it: &mut Interpreter, entry: DVec2, end: DVec2) -> Outcome {
        let Self { site, lead, .. } = *self;
        let length = (end.x - entry.x).abs();
        let pull_out = if self.pull_out < length { self.pull_out } else { 0.0 };
        let leaving = if pull_out > 0.0 { end.lerp(entry, pull_out / length) } else { end };
        site.go(it, entry, Pace::Rapid)?;
        it.thread_to(site.at(leaving), lead, self.start_degrees)?;
        if pull_out > 0.0 {
            let rise = (pull_out * self.slope).min(leaving.y.abs());
            let out = DVec2::new(end.x, leaving.y - rise.copysign(leaving.y));
            it.thread_to(site.at(out), lead * (rise / pull_out).max(1.0), 0.0)?;
        }
        site.go(it, DVec2::new(end.x, 0.0), Pace::Rapid)?;
        site.go(it, DVec2::ZERO, Pace::Rapid)
    }
}

/// How G76 shares a thread's height among its passes.
#[derive(Clone, Copy, Default)]
struct Infeed {
    height: f64,
    first_cut: f64,
    tool_degrees: f64,
    /// Every cut is as deep as the first. Otherwise each removes the same area.
    equal_depths: bool,
    /// The passes take the two flanks in turn.
    zigzag: bool,
}

impl Infeed {
    fn depth(&self, pass: u32) -> f64 {
        let number = f64::from(pass);
        self.first_cut
            * match (self.equal_depths, self.zigzag && pass % 2 == 1) {
                (true, _) => number,
                (false, true) => (number - 1.0).sqrt().midpoint((number + 1.0).sqrt()),
                (false, false) => number.sqrt(),
            }
    }

    /// How far along the thread a pass starts, so that it cuts on one flank.
    fn slide(&self, pass: u32, depth: f64) -> f64 {
        let far_flank = self.zigzag && pass.is_multiple_of(2);
        (self.tool_degrees / 2.0).to_radians().tan() * if far_flank { 2.0 * self.height - depth } else { depth }
    }
}

/// G76.
pub fn cycle(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let one_block = is_series10(it);
    if let Some(word) = super::written(words, 'D').next().filter(|_| !one_block) {
        return Err(Trouble::NeedsSeries10.at(word));
    }
    if !words.has_any(AXIS_WORDS) {
        return set_up(it, words);
    }
    let (infeed, taper, start_degrees) = if one_block {
        (take_series10_infeed(it, words)?, it.take_length(words, 'I'), take_start_angle(words)?)
    } else {
        let (height, first_cut) = (increments(it, words.require('P')?)?, increments(it, words.require('Q')?)?);
        let infeed = Infeed { height, first_cut, tool_degrees: cycle_value(it, "thread_angle"), ..Infeed::default() };
        (infeed, it.take_length(words, 'R'), 0.0)
    };
    let (site, target) = (Site::here(it)?, it.take_axes(words));
    let (root, thread) = (site.reach(&target)?, Thread::new(it, site, start_degrees)?);
    let [least_cut, allowance, finishing] =
        ["thread_min_cut", "thread_allowance", "thread_finish_passes"].map(|name| cycle_value(it, name));
    let too_short = root.x.abs() <= infeed.slide(2, 0.0).max(infeed.slide(1, infeed.height)) + TINY;
    if infeed.first_cut <= 0.0 || allowance >= infeed.height || too_short || root.y.abs() < TINY {
        return Err(Trouble::CycleValue.into());
    }
    let (rough_depth, taper) = (infeed.height - allowance, taper.unwrap_or(0.0));
    let (mut pass, mut depth, mut finishing_left) = (0, 0.0, finishing as u32);
    it.spawn(move |it| {
        pass += 1;
        if depth < rough_depth - TINY {
            depth = infeed.depth(pass).max(depth + least_cut).min(rough_depth);
        } else {
            (depth, finishing_left) = (infeed.height, finishing_left.saturating_sub(1));
        }
        let end = DVec2::new(root.x, root.y - (infeed.height - depth).copysign(root.y));
        let entry = DVec2::new(0.0, end.y + taper).lerp(end, infeed.slide(pass, depth) / root.x.abs());
        thread.pass(it, entry, end)?;
        Ok(if finishing_left == 0 { Progress::Done } else { Progress::More })
    });
    Ok(())
}

fn set_up(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if let Some(digits) = words.take_whole('P', 999_999)? {
        rewrite(it, "thread_finish_passes", Some((digits / 10_000).max(1).into()));
        rewrite(it, "thread_chamfer", Some(f64::from(digits / 100 % 100) / 10.0));
        rewrite(it, "thread_angle", Some((digits % 100).into()));
    }
    let least_cut = words.take('Q').map(|word| increments(it, word)).transpose()?;
    let allowance = it.take_length(words, 'R');
    rewrite(it, "thread_min_cut", least_cut);
    rewrite(it, "thread_allowance", allowance.map(f64::abs));
    Ok(())
}

fn take_series10_infeed(it: &mut Interpreter, words: &mut Words) -> Outcome<Infeed> {
    let method = words.take_whole('P', 4)?.unwrap_or(1);
    Ok(Infeed {
        height: it.length(words.require('K')?).abs(),
        first_cut: increments(it, words.require('D')?)?,
        tool_degrees: words.take_whole('A', 120)?.unwrap_or(0).into(),
        equal_depths: method >= 3,
        zigzag: method == 2 || method == 4,
    })
}
