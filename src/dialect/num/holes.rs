//! G81 to G89: holes, or grooves, along the tool's axis.

use super::block::{number, take_length, take_number};
use super::contour::{begin_cycle, cutting};
use super::errors::{FLAT_HOLE, HOLE_VALUE, NO_BOTTOM, NO_PECK, THREAD_SPINDLE};
use super::frames;
use super::reader::e;
use super::state::state;
use crate::action::{Action, Feed, Hardware, Pace, SpindleSpeed, SpindleState};
use crate::geometry::Axis;
use crate::interp::{Addresses, Coordinates, Interpreter, Outcome, Words};

const MOST_PECKS: u32 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Drill,
    DeepPeck,
    ChipBreak,
    Tap,
    Ream,
    ReamWithDwell,
}

/// Its arguments stay until another cycle code or G80. Levels are program coordinates along the tool's axis.
#[derive(Debug, Clone, Copy)]
pub struct HoleCycle {
    kind: Kind,
    /// The axis along which the levels were given.
    axis: Option<Axis>,
    bottom: Option<f64>,
    retract: Option<f64>,
    impact: Option<f64>,
    /// A dwell, or in G85 the feed out.
    ef: Option<f64>,
    first_peck: Option<f64>,
    last_peck: Option<f64>,
    pecks: Option<u32>,
    back_off: Option<f64>,
    lead: Option<f64>,
    speed_ratio: Option<f64>,
}

pub fn select(it: &mut Interpreter, kind: Kind) -> Outcome {
    let (bottom, retract, impact, ef, first_peck, last_peck, pecks, back_off, lead, speed_ratio) = Default::default();
    state(it).hole = Some(HoleCycle {
        kind,
        axis: None,
        bottom,
        retract,
        impact,
        ef,
        first_peck,
        last_peck,
        pecks,
        back_off,
        lead,
        speed_ratio,
    });
    Ok(())
}

pub fn drill(it: &mut Interpreter, words: &mut Words, relative: Addresses) -> Outcome {
    let (axis, Some(mut cycle)) = (state(it).tool_axis.unwrap_or(Axis::Z), state(it).hole) else { return Ok(()) };
    let names_retract = words.available().contains(e('R'));
    if cycle.axis.replace(axis) != Some(axis) {
        (cycle.bottom, cycle.retract, cycle.impact) = (None, None, None);
    }
    // ER without EH is the impact level too.
    cycle.impact = cycle.impact.filter(|_| !names_retract);
    let mut target = frames::take_axes(it, words, relative)?;
    cycle.read(it, words, axis, relative)?;
    let (level, drills) = (it.program_position()[axis], !target.named.is_empty());
    cycle.bottom = target.named.contains(axis).then(|| target.applied_to(it.program_position())[axis]).or(cycle.bottom);
    state(it).hole = Some(cycle);
    if !drills {
        return cycle
            .retract
            .filter(|_| names_retract)
            .map_or(Ok(()), |retract| go_along(it, axis, retract, Pace::Rapid));
    }
    begin_cycle(it)?;
    let (bottom, top) = (cycle.bottom.ok_or(NO_BOTTOM)?, cycle.impact.or(cycle.retract).unwrap_or(level));
    if (bottom - top).abs() < 1e-6 {
        return Err(FLAT_HOLE.into());
    }
    let depths = cycle.depths((bottom - top).abs())?;
    target.named.remove(axis);
    let over_hole = frames::resolve(it, &target);
    it.travel_plainly(over_hole, Pace::Rapid, target.named)?;
    go_along(it, axis, top, Pace::Rapid)?;
    if cycle.kind == Kind::Tap {
        cycle.tap(it, axis, [top, bottom])?;
    } else {
        cycle.bore(it, axis, top, depths.iter().map(|depth| top + depth.copysign(bottom - top)).collect())?;
    }
    go_along(it, axis, cycle.retract.unwrap_or(level), Pace::Rapid)
}

fn go_along(it: &mut Interpreter, axis: Axis, level: f64, pace: Pace) -> Outcome {
    let mut target = Coordinates::default();
    target.set(axis, level, false);
    let to = it.resolve(&target);
    it.travel_plainly(to, pace, target.named)
}

impl HoleCycle {
    fn read(&mut self, it: &Interpreter, words: &mut Words, axis: Axis, relative: Addresses) -> Outcome {
        for (address, level) in [(e('R'), &mut self.retract), (e('H'), &mut self.impact)] {
            if let Some(word) = words.take(address) {
                let steps = relative.contains(address);
                *level =
                    Some(frames::along(it, axis, word, steps)? + if steps { it.program_position()[axis] } else { 0.0 });
            }
        }
        self.ef = take_number(words, e('F'))?.or(self.ef);
        if matches!(self.kind, Kind::DeepPeck | Kind::ChipBreak) {
            self.first_peck = take_length(it, words, 'P')?.map(f64::abs).or(self.first_peck);
            self.last_peck = take_length(it, words, 'Q')?.map(f64::abs).or(self.last_peck);
            self.pecks =
                words.take(e('S')).map(|word| number(word)?.whole_within(1, MOST_PECKS)).transpose()?.or(self.pecks);
            self.back_off = take_length(it, words, e('P'))?.map(f64::abs).or(self.back_off);
        } else if self.kind == Kind::Tap {
            self.lead = take_length(it, words, 'K')?.map(f64::abs).or(self.lead);
            self.speed_ratio = take_number(words, e('K'))?.map(f64::abs).or(self.speed_ratio);
        }
        Ok(())
    }

    /// Where each peck ends. Between P and Q they shrink evenly with the depth.
    fn depths(&self, whole: f64) -> Outcome<Vec<f64>> {
        let mut depths = Vec::from_iter(self.first_peck);
        match (self.first_peck, self.pecks) {
            _ if !matches!(self.kind, Kind::DeepPeck | Kind::ChipBreak) => depths.push(whole),
            (None, None) => return Err(NO_PECK.into()),
            (Some(first), _) if first > whole + 1e-9 || first <= 0.0 => return Err(HOLE_VALUE.into()),
            (first, Some(count)) => {
                let done = first.unwrap_or(0.0);
                depths.extend((1..=count).map(|peck| done + (whole - done) * f64::from(peck) / f64::from(count)));
            }
            (Some(first), None) => {
                let (mut done, last) = (first, self.last_peck.filter(|last| *last > 0.0).unwrap_or(first));
                while done < whole - 1e-9 {
                    let peck = first + (last - first) * (done / (whole - last).max(done));
                    done = (done + peck).min(whole);
                    depths.push(done);
                    if depths.len() > MOST_PECKS as usize {
                        return Err(HOLE_VALUE.into());
                    }
                }
            }
        }
        Ok(depths)
    }

    fn dwell(&self, it: &mut Interpreter, default: f64) {
        Some(self.ef.unwrap_or(default))
            .filter(|seconds| *seconds > 0.0)
            .into_iter()
            .for_each(|seconds| it.dwell(seconds));
    }

    fn bore(&self, it: &mut Interpreter, axis: Axis, top: f64, levels: Vec<f64>) -> Outcome {
        let feed = cutting(it)?;
        let usual_back_off = if self.kind == Kind::DeepPeck { it.settings().number("peck_clearance") } else { 0.0 };
        for (index, &level) in levels.iter().enumerate() {
            go_along(it, axis, level, feed)?;
            if self.kind != Kind::Ream {
                self.dwell(it, if self.kind == Kind::ReamWithDwell { 1.0 } else { 0.0 });
            }
            if index + 1 < levels.len() {
                if self.kind == Kind::DeepPeck {
                    go_along(it, axis, top, Pace::Rapid)?;
                }
                let back_off = self.back_off.unwrap_or(usual_back_off).min((top - level).abs());
                go_along(it, axis, level + back_off.copysign(top - level), Pace::Rapid)?;
            }
        }
        let rate = self.ef.filter(|rate| *rate > 0.0).map(|rate| rate * it.modal.units.mm());
        match (self.kind, rate, feed) {
            (Kind::Ream, Some(rate), Pace::Feed(Feed::PerRevolution(_))) => {
                go_along(it, axis, top, Pace::Feed(Feed::PerRevolution(rate)))
            }
            (Kind::Ream, Some(rate), _) => go_along(it, axis, top, Pace::Feed(Feed::PerMinute(rate))),
            (Kind::Ream | Kind::ReamWithDwell, ..) => go_along(it, axis, top, feed),
            _ => Ok(()),
        }
    }

    fn tap(&self, it: &mut Interpreter, axis: Axis, [top, bottom]: [f64; 2]) -> Outcome {
        let spindle = it.spindle();
        let SpindleState::Turning(turn) = spindle.state else { return Err(THREAD_SPINDLE.into()) };
        let pace = self.lead.map_or_else(|| cutting(it), |lead| Ok(Pace::Tap { lead }))?;
        it.emit(Action::Needs(Hardware::Tapping));
        go_along(it, axis, bottom, pace)?;
        let speed = match (spindle.speed, self.lead.and(self.speed_ratio)) {
            (SpindleSpeed::Rpm(rpm), Some(ratio)) => SpindleSpeed::Rpm(rpm * ratio),
            (speed, _) => speed,
        };
        it.emit(Action::Spindle(crate::action::Spindle { state: SpindleState::Turning(turn.reversed()), speed }));
        self.dwell(it, if self.lead.is_some() { 0.0 } else { 1.0 });
        go_along(it, axis, top, pace)?;
        it.set_spindle(spindle.state)
    }
}
