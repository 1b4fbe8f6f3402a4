//! The turning spindle, surface speed and threads. No axis is ever a diameter.

use super::alarms::Refusal;
use super::{INFEED, SPEED, motion};
use crate::action::{Action, Feed, Hardware, Pace, SpindleSpeed, SpindleState};
use crate::geometry::{Axis, AxisSet, Position};
use crate::interp::task::Progress;
use crate::interp::{Addresses, Coordinates, Fault, Interpreter, Outcome, Words, g, ops};

const MOST_PASSES: f64 = 9999.0;

#[derive(Clone, Default)]
pub struct Turning {
    selected: bool,
    /// M323.
    pub chamfers: bool,
    max_rpm: Option<f64>,
    /// The axis of G96, and its speed in m/min.
    surface: Option<(Axis, f64)>,
    /// What G392 keeps: its end in program coordinates, and its taper.
    thread: (Coordinates, f64),
}

pub fn reset(it: &mut Interpreter) {
    let max_rpm = it.own::<Turning>().max_rpm;
    *it.own() = Turning { max_rpm, ..Turning::default() };
    let axis = it.settings().direction("infeed_axis").0;
    it.modal.set_code(INFEED, Some(g(321 + axis as u16, 0)));
}

pub fn is_selected(it: &mut Interpreter) -> bool {
    it.own::<Turning>().selected
}

/// M141 and M142. The spindle that is given up stops.
pub fn select(it: &mut Interpreter, turning: bool) -> Outcome {
    if !it.settings().flag("lathe_spindle") {
        return Err(Refusal::WrongSpindle.into());
    }
    if turning {
        it.emit(Action::Needs(Hardware::Unsupported("a turning spindle beside the milling one")));
        it.set_cycle(None)?;
    }
    let changes = std::mem::replace(&mut it.own::<Turning>().selected, turning) != turning;
    if changes && it.spindle().state != SpindleState::Off { it.set_spindle(SpindleState::Off) } else { Ok(()) }
}

pub fn drive(it: &mut Interpreter, turning: bool, state: SpindleState) -> Outcome {
    if is_selected(it) == turning { it.set_spindle(state) } else { Err(Refusal::WrongSpindle.into()) }
}

/// G92: the limits of surface speed, or else the preset.
pub fn limit_or_preset(it: &mut Interpreter, words: &mut Words) -> Outcome {
    words.take('Q');
    if let Some(word) = words.take('S') {
        it.own::<Turning>().max_rpm = Some(word.not_negative()?.value);
        hold_surface_speed(it, &Words::default());
    }
    (ops::PRESET.run)(it, words)
}

/// G96.
pub fn begin_surface_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let axis = Axis::ALL[words.require('P')?.whole_within(1, 3)? as usize - 1];
    let state = it.own::<Turning>();
    state.max_rpm.ok_or(Refusal::NoSpeedLimit)?;
    state.surface = Some((axis, state.surface.map_or(0.0, |(_, speed)| speed)));
    if !words.has_any(Addresses::of("S")) {
        hold_surface_speed(it, words);
    }
    Ok(())
}

fn holds_surface_speed(it: &Interpreter) -> bool {
    it.modal.code(SPEED) == Some(g(96, 0))
}

pub fn take_surface_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if holds_surface_speed(it)
        && let Some(word) = words.take('S')
    {
        let speed = it.metres_per_minute(word.not_negative()?.value);
        it.own::<Turning>().surface.iter_mut().for_each(|surface| surface.1 = speed);
        hold_surface_speed(it, words);
    }
    Ok(())
}

/// Before a move: an offset may have shifted the work zero, about which the part turns.
pub fn follow_centre(it: &mut Interpreter, words: &Words) {
    if holds_surface_speed(it) && words.has_any(Words::AXES) {
        hold_surface_speed(it, &Words::default());
    }
}

fn hold_surface_speed(it: &mut Interpreter, words: &Words) {
    let Turning { surface, max_rpm, .. } = *it.own::<Turning>();
    if let Some((axis, m_per_min)) = surface.filter(|_| holds_surface_speed(it)) {
        let center = it.to_machine(Position::ZERO)[axis];
        it.set_speed(SpindleSpeed::Surface { m_per_min, max_rpm, axis, center }, words);
    }
}

fn lead(it: &mut Interpreter) -> Outcome<f64> {
    if it.modal.feed_mode != crate::interp::FeedMode::PerRevolution {
        return Err(Refusal::ThreadPerMinute.into());
    }
    match (motion::feed(it)?, it.spindle().state) {
        (Feed::PerRevolution(lead), SpindleState::Turning(_)) if is_selected(it) => Ok(lead),
        _ => Err(Refusal::ThreadWithoutSpindle.into()),
    }
}

fn take_angle(it: &mut Interpreter, words: &mut Words, letter: char) -> Option<f64> {
    words.take(letter).map(|word| it.angle(word))
}

/// G33.
pub fn thread(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let target = it.take_target(words);
    if target.named.is_empty() {
        return Ok(());
    }
    let (lead, start_degrees, to) = (lead(it)?, take_angle(it, words, 'Q').unwrap_or(0.0), it.resolve(&target));
    it.thread_to(to, lead, start_degrees)
}

/// A thread in machine coordinates, cut from `start` and back to it.
#[derive(Clone, Copy)]
struct Thread {
    start: Position,
    end: Position,
    infeed: Axis,
    along: Axis,
    /// How far the thread's beginning lies from its end, on the infeed axis.
    taper: f64,
    lead: f64,
    start_degrees: f64,
    /// The chamfer's length, and how far it lifts the tool.
    chamfer: (f64, f64),
}

impl Thread {
    /// `leads` is the length of the chamfer, if the block gives one.
    fn new(
        it: &mut Interpreter,
        end: &Coordinates,
        taper: f64,
        start_degrees: Option<f64>,
        leads: Option<f64>,
    ) -> Outcome<Self> {
        let lead = lead(it)?;
        let infeed = Axis::LINEAR.into_iter().find(|&axis| it.modal.code(INFEED) == Some(g(321 + axis as u16, 0)));
        let (infeed, along) = match end.named.iter().collect::<Vec<_>>()[..] {
            [first, second] if infeed == Some(first) && !second.is_rotary() => (first, second),
            [first, second] if infeed == Some(second) => (second, first),
            _ => return Err(Refusal::ThreadAxes.into()),
        };
        let leads = leads.unwrap_or(it.settings().number("thread_chamfer"));
        let length = if it.own::<Turning>().chamfers { leads * lead } else { 0.0 };
        let chamfer = (length, length * it.settings().number("thread_chamfer_angle").to_radians().tan());
        let (start, end) = (it.position(), it.to_machine(end.applied_to(it.program_position())));
        Ok(Self { start, end, infeed, along, taper, lead, start_degrees: start_degrees.unwrap_or(0.0), chamfer })
    }

    /// The corners of a pass that lies `above` the thread's root and begins `slide` along it.
    fn pass(&self, above: f64, slide: f64) -> Outcome<[Position; 3]> {
        let Self { start, end, infeed, along, taper, chamfer: (run_out, lift), .. } = *self;
        let (length, relief) = ((end[along] - start[along]).abs(), start[infeed] - end[infeed]);
        let outward = relief.signum();
        let at = |travelled: f64, lift: f64| {
            let share = travelled / length;
            let level = end[infeed] + taper * (1.0 - share) + outward * (above + lift);
            start.with(infeed, level).with(along, start.lerp(end, share)[along])
        };
        let leaves = at(length - run_out, lift).with(along, end[along]);
        let refusal = match () {
            () if length < 1e-6 => Refusal::ThreadAxes,
            () if relief.abs() - above < 1e-6 => Refusal::NoRelief,
            () if taper * outward + above > relief.abs() + 1e-6 => Refusal::TaperTooLarge,
            () if slide + run_out > length || (leaves[infeed] - start[infeed]) * outward > 1e-6 => {
                Refusal::ChamferTooLarge
            }
            () => return Ok([at(slide, 0.0), at(length - run_out, 0.0), leaves]),
        };
        Err(refusal.into())
    }

    fn cut(&self, it: &mut Interpreter, above: f64, slide: f64) -> Outcome {
        let [begins, chamfers, leaves] = self.pass(above, slide)?;
        it.travel_plainly(begins, Pace::Rapid, AxisSet::EMPTY)?;
        it.thread_to(chamfers, self.lead, self.start_degrees)?;
        // A lead counts along the axis that travels farthest, which in a steep chamfer is the infeed.
        let steepness = (leaves - chamfers)[self.infeed].abs() / self.chamfer.0;
        it.thread_to(leaves, self.lead * steepness.max(1.0), 0.0)?;
        it.travel_plainly(leaves.with(self.infeed, self.start[self.infeed]), Pace::Rapid, AxisSet::EMPTY)?;
        it.travel_plainly(self.start, Pace::Rapid, AxisSet::EMPTY)
    }
}

/// G392.
pub fn select_thread_cycle(it: &mut Interpreter, _: &mut Words) -> Outcome {
    it.own::<Turning>().thread = Default::default();
    it.set_motion(|it, words| {
        let target = it.take_target(words);
        let (mut end, taper) = it.own::<Turning>().thread;
        let point = target.applied_to(it.program_position());
        target.named.iter().for_each(|axis| end.set(axis, point[axis], false));
        let taper = it.take_length(words, 'R').unwrap_or(taper);
        it.own::<Turning>().thread = (end, taper);
        if target.named.is_empty() {
            return Ok(());
        }
        let start_degrees = take_angle(it, words, 'Q');
        Thread::new(it, &end, taper, start_degrees, None)?.cut(it, 0.0, 0.0)
    })
}

/// G376. Each roughing pass takes about as much metal as the first, with one flank.
pub fn thread_in_passes(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let end = it.take_target(words);
    let [taper, height, first, least, allowance] =
        ['R', 'P', 'Q', 'J', 'K'].map(|letter| it.take_length(words, letter));
    let (start_degrees, angle) = (take_angle(it, words, 'L'), take_angle(it, words, 'D'));
    let leads = words.take('E').map(|word| word.not_negative()).transpose()?.map(|word| word.value);
    let thread = Thread::new(it, &end, taper.unwrap_or(0.0), start_degrees, leads)?;
    let or_parameter = |given: Option<f64>, name| given.unwrap_or(it.settings().number(name)).abs();
    let (least, allowance) = (or_parameter(least, "thread_min_cut"), or_parameter(allowance, "thread_allowance"));
    let (height, first, angle) = (height.unwrap_or(0.0), first.unwrap_or(0.0), or_parameter(angle, "thread_angle"));
    let finishes = words.take('I').map(|word| word.whole_within(1, 99)).transpose()?;
    let mut finishes = or_parameter(finishes.map(f64::from), "thread_finish_passes").round();
    if height <= 0.0 || first <= 0.0 || (height / first).powi(2).min(height / least) > MOST_PASSES {
        return Err(Refusal::ThreadDepths.into());
    }
    if angle > 120.0 {
        return Err(Fault::OutOfRange { address: 'D'.into(), least: 0, most: 120 }.into());
    }
    let (flank, roughed) = ((angle / 2.0).to_radians().tan(), height - allowance);
    thread.pass(0.0, height * flank)?;
    let (mut pass, mut depth) = (0.0_f64, 0.0);
    it.spawn(move |it| {
        if depth < roughed - 1e-9 {
            pass += 1.0;
            depth = (first * pass.sqrt()).max(depth + least).min(roughed);
            return thread.cut(it, height - depth, (depth + allowance) * flank).map(|()| Progress::More);
        }
        thread.cut(it, 0.0, height * flank)?;
        finishes -= 1.0;
        Ok(if finishes > 0.0 { Progress::More } else { Progress::Done })
    });
    Ok(())
}
