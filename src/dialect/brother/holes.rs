//! Hole cycles. The same letter means different things from one family of cycles to the next.

use std::mem::{Discriminant, discriminant};

use super::alarms::Refusal;
use super::m_codes::{self, Stop};
use super::screen::{COMPENSATING, INVERSE_TIME, MIRRORED, OTHER_PLANE, SCALED};
use super::tools::{self, Use};
use super::{five_axis, motion};
use crate::action::{Feed, Pace, Spindle, SpindleSpeed, SpindleState};
use crate::geometry::{Axis, AxisSet, Position, Turn};
use crate::interp::task::Progress;
use crate::interp::{Addresses, Coordinates, Fault, FeedMode, Interpreter, Outcome, Span, Word, Words};

/// Each peck as a share of the first. The last share goes on for good.
const DRILL_STEPS: [f64; 13] = [1.0, 0.825, 0.675, 0.525, 0.425, 0.35, 0.3, 0.225, 0.175, 0.15, 0.1, 0.1, 0.075];
const TAP_STEPS: [f64; 13] = [1.0, 0.85, 0.65, 0.55, 0.4, 0.35, 0.3, 0.2, 0.2, 0.15, 0.1, 0.1, 0.05];
/// In mm.
const LEAST_PECK: f64 = 0.001;

#[derive(Clone, Copy, PartialEq)]
pub enum Cycle {
    /// With `walls`, it rapids through the gap from I to J.
    Drill {
        walls: bool,
    },
    Ream {
        walls: bool,
    },
    /// It leaves with the spindle stopped.
    Bore {
        walls: bool,
    },
    /// Between pecks it comes out to R, or only backs off.
    Peck {
        clears: bool,
    },
    Shifted {
        backward: bool,
    },
    /// The pitch comes from F.
    TapByFeed(Turn),
    Tap {
        turn: Turn,
        clears: bool,
    },
    FeedThenTap(Turn),
}

impl Cycle {
    fn letters(self) -> &'static str {
        match self {
            Self::Drill { walls: false } => "PWVEL",
            Self::Drill { walls: true } => "PWVELIJ",
            Self::Ream { walls: false } => "PE",
            Self::Ream { walls: true } => "PEIJ",
            Self::Bore { walls: false } => "PQWVEL",
            Self::Bore { walls: true } => "PQWVELIJ",
            Self::Peck { .. } => "PQWV",
            Self::Shifted { .. } => "PQV",
            Self::TapByFeed(_) => "P",
            Self::Tap { .. } => "PQWVIJL",
            Self::FeedThenTap(_) => "PQEIJL",
        }
    }

    /// The family in whose sense it reads a letter.
    fn sense(self, letter: char) -> Discriminant<Self> {
        discriminant(&match (self, letter) {
            (_, 'P') | (Self::Bore { .. }, 'W' | 'V' | 'E' | 'L') => Self::Drill { walls: false },
            (Self::Bore { .. } | Self::Ream { .. }, 'I' | 'J') => Self::Drill { walls: true },
            (Self::FeedThenTap(turn), 'I' | 'J' | 'L') => Self::Tap { turn, clears: false },
            _ => self,
        })
    }

    fn tap(self) -> Option<Turn> {
        match self {
            Self::TapByFeed(turn) | Self::Tap { turn, .. } | Self::FeedThenTap(turn) => Some(turn),
            _ => None,
        }
    }
}

/// A level in program coordinates, or a step from the level before it.
#[derive(Clone, Copy)]
struct Level {
    value: f64,
    is_step: bool,
}

impl Level {
    fn after(self, before: f64) -> f64 {
        if self.is_step { before + self.value } else { self.value }
    }
}

/// What stays in force from hole to hole. R and Z outlast G80.
#[derive(Clone, Default)]
pub struct HoleData {
    cycle: Option<Cycle>,
    r: Option<f64>,
    bottom: Option<Level>,
    words: Vec<Kept>,
}

/// A word lasts until G80, for every cycle that reads its letter in the same sense.
#[derive(Clone, Copy)]
struct Kept {
    word: Word,
    sense: Discriminant<Cycle>,
    is_step: bool,
}

impl Kept {
    fn is(&self, letter: char, cycle: Option<Cycle>) -> bool {
        self.word.address == letter.into() && cycle.is_some_and(|cycle| cycle.sense(letter) == self.sense)
    }
}

impl HoleData {
    fn entry(&self, letter: char) -> Option<Kept> {
        self.words.iter().find(|kept| kept.is(letter, self.cycle)).copied()
    }

    fn get(&self, letter: char) -> Option<Word> {
        self.entry(letter).map(|kept| kept.word)
    }

    fn forget(&mut self, letter: char) {
        self.words.retain(|kept| !kept.is(letter, self.cycle));
    }

    /// `start` is the level from which an incremental R counts.
    fn take(&mut self, it: &mut Interpreter, words: &mut Words, start: f64) {
        let (Some(cycle), is_step) = (self.cycle, it.modal.incremental) else { return };
        // The words kept so far stood in other lines.
        self.words.iter_mut().for_each(|kept| kept.word.span = Span::default());
        let pecks = matches!(cycle, Cycle::Peck { .. } | Cycle::Tap { .. });
        for (given, outranking, applies) in [('Q', 'W', pecks), ('J', 'I', cycle.tap().is_some())] {
            if applies && words.available().contains(given.into()) {
                self.forget(outranking);
            }
        }
        for letter in cycle.letters().chars() {
            if let Some(word) = words.take(letter) {
                self.forget(letter);
                self.words.push(Kept { word, sense: cycle.sense(letter), is_step });
            }
        }
        let mut level = |letter| words.take(letter).map(|word| Level { value: it.length(word), is_step });
        self.r = level('R').map(|level| level.after(start)).or(self.r);
        self.bottom = level('Z').or(self.bottom);
    }
}

pub fn select(it: &mut Interpreter, cycle: Cycle) -> Outcome {
    if !it.in_cycle() {
        it.own::<HoleData>().words.clear();
    }
    it.own::<HoleData>().cycle = Some(cycle);
    it.set_cycle(Some(drill))
}

pub fn take_data(it: &mut Interpreter, words: &mut Words) -> HoleData {
    let mut data = std::mem::take(it.own::<HoleData>());
    let start = it.begin_hole_block()[Axis::Z];
    data.take(it, words, start);
    it.own::<HoleData>().clone_from(&data);
    data
}

fn drill(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let drills = words.has_any(Words::AXES.union(Addresses::of("R")));
    let (data, count) = (take_data(it, words), words.take_whole('K', 9999)?.unwrap_or(1));
    if !drills {
        return Ok(());
    }
    five_axis::refuse_turning(it, words)?;
    let target = it.take_target(words);
    if count == 0 {
        return position(it, &target);
    }
    let stop = m_codes::take_stop(it, words);
    Hole::plan(it, &data, target, count, false, stop)
}

/// G173 and G183.
pub fn drill_once(it: &mut Interpreter, words: &mut Words, clears: bool) -> Outcome {
    let mut data = HoleData { cycle: Some(Cycle::Peck { clears }), ..HoleData::default() };
    let start = it.to_program(it.position() + it.offset_move().unwrap_or_default())[Axis::Z];
    it.forgo_offset_move();
    data.take(it, words, start);
    words.take('K');
    five_axis::refuse_turning(it, words)?;
    let target = it.take_target(words);
    let stop = m_codes::take_stop(it, words);
    Hole::plan(it, &data, target, 1, true, stop)
}

/// G133 and G134: one move of Z, locked to the spindle.
pub fn twist(it: &mut Interpreter, words: &mut Words, turn: Turn) -> Outcome {
    let lead = pitch(it, words.take('I'), words.take('J'))?;
    let mut target = Coordinates::default();
    target.set(Axis::Z, it.length(words.require('Z')?), it.modal.incremental);
    rpm(it)?;
    let to = it.resolve(&target);
    it.set_spindle(SpindleState::Turning(turn))?;
    it.travel_plainly(to, Pace::Tap { lead }, target.named)?;
    it.set_spindle(SpindleState::Off)
}

fn pitch(it: &mut Interpreter, length: Option<Word>, per_inch: Option<Word>) -> Outcome<f64> {
    let pitch = length.map(|word| it.length(word)).or(per_inch.map(|word| 25.4 / word.value));
    Ok(pitch.filter(|pitch| (1e-3..1e3).contains(pitch)).ok_or(Refusal::NoPitch)?)
}

fn rpm(it: &Interpreter) -> Outcome<f64> {
    match it.spindle().speed {
        SpindleSpeed::Rpm(rpm) if rpm > 0.0 => Ok(rpm),
        _ => Err(Fault::RigidTapWithoutSpeed.into()),
    }
}

fn position(it: &mut Interpreter, target: &Coordinates) -> Outcome {
    if five_axis::has_fixture(it) && target.named.iter().any(Axis::is_rotary) {
        let to = five_axis::destination(it, &mut Words::default(), target)?;
        return it.travel_plainly(to, Pace::Rapid, target.named);
    }
    it.position_over_hole(target)
}

fn go(it: &mut Interpreter, level: f64, pace: Pace) -> Outcome {
    let mut target = Coordinates::default();
    target.set(Axis::Z, level, false);
    let to = it.resolve(&target);
    it.travel_plainly(to, pace, AxisSet::EMPTY)
}

fn spin(it: &mut Interpreter, spindle: Spindle) -> Outcome {
    if it.spindle() == spindle { Ok(()) } else { it.run_spindle(spindle) }
}

/// One block's holes. Depths are distances from R toward the bottom.
#[derive(Clone, Copy)]
struct Hole {
    cycle: Cycle,
    r: f64,
    bottom: f64,
    /// F, or the tap's lead.
    cutting: Pace,
    /// E, and the depth down to which it holds.
    entry: (Pace, f64),
    /// L, and the depth from which it holds.
    breakthrough: (Pace, f64),
    /// From I to J.
    gap: Option<[f64; 2]>,
    /// The first peck, and the least if they shrink.
    pecks: (f64, Option<f64>),
    /// Q as a bar's shift, if the block has one.
    shift: Option<f64>,
    dwell: f64,
    spindle: Spindle,
    return_speed: SpindleSpeed,
    stays_down: bool,
}

#[derive(Clone, Copy)]
enum Phase {
    Across,
    Down,
    Cut { peck: usize, depth: f64 },
}

impl Hole {
    /// `stop` is made over the first hole.
    fn plan(
        it: &mut Interpreter,
        data: &HoleData,
        target: Coordinates,
        count: u32,
        stays_down: bool,
        mut stop: Option<Stop>,
    ) -> Outcome {
        [COMPENSATING, INVERSE_TIME, OTHER_PLANE].iter().try_for_each(|mode| mode.refuse(it, "a hole cycle"))?;
        let [low, high] = [0.0, 1.0].map(|level| it.to_machine(Position::xyz(0.0, 0.0, level))[Axis::Z]);
        if (high - low - 1.0).abs() > 1e-9 {
            [SCALED, MIRRORED].iter().try_for_each(|mode| mode.refuse(it, "a hole cycle whose Z would change"))?;
        }
        let hole = Self::of(it, data, stays_down)?;
        let (mut left, mut phase) = (count, Phase::Across);
        it.spawn(move |it| {
            phase = match phase {
                Phase::Across => {
                    position(it, &target)?;
                    stop.take().map_or(Ok(()), |stop| stop.make(it))?;
                    Phase::Down
                }
                Phase::Down => hole.approach(it).map(|()| Phase::Cut { peck: 0, depth: 0.0 })?,
                Phase::Cut { peck, depth } => {
                    hole.cut(it, peck, depth)?.map_or(Phase::Across, |depth| Phase::Cut { peck: peck + 1, depth })
                }
            };
            left -= u32::from(matches!(phase, Phase::Across));
            Ok(if left == 0 { Progress::Done } else { Progress::More })
        });
        Ok(())
    }

    fn of(it: &mut Interpreter, data: &HoleData, stays_down: bool) -> Outcome<Self> {
        let missing = |letter: char| Fault::MissingWord(letter.into());
        let (cycle, r) = (data.cycle.ok_or(Fault::NoMotionMode)?, data.r.ok_or(missing('R'))?);
        let bottom = data.bottom.ok_or(missing('Z'))?.after(r);
        let [q, w, v] = ['Q', 'W', 'V'].map(|letter| data.get(letter).map(|word| it.length(word).abs()));
        let cutting = match cycle {
            Cycle::Tap { .. } | Cycle::FeedThenTap(_) => Pace::Tap { lead: pitch(it, data.get('I'), data.get('J'))? },
            Cycle::TapByFeed(_) => match motion::feed(it)? {
                Feed::PerMinute(rate) => Pace::Tap { lead: rate / rpm(it)? },
                Feed::PerRevolution(lead) | Feed::InverseTime(lead) => Pace::Tap { lead },
            },
            _ => Pace::Feed(motion::feed(it)?),
        };
        let feed = |letter: char| {
            let rate = data.get(letter).map(|word| tools::feed_number(it, word) * it.modal.units.mm());
            let feed = if it.modal.feed_mode == FeedMode::PerMinute { Feed::PerMinute } else { Feed::PerRevolution };
            rate.filter(|&rate| rate > 0.0).map(|rate| Pace::Feed(feed(rate)))
        };
        let mut hole = Self {
            cycle,
            r,
            bottom,
            cutting,
            entry: (feed('E').unwrap_or(cutting), 0.0),
            breakthrough: (feed('L').unwrap_or(cutting), f64::INFINITY),
            gap: None,
            pecks: (f64::INFINITY, None),
            shift: q,
            dwell: data.get('P').map_or(Ok(0.0), |word| motion::seconds(it, word))?,
            spindle: it.spindle(),
            return_speed: it.spindle().speed,
            stays_down,
        };
        match (cycle, w.filter(|&first| first > 0.0)) {
            (Cycle::Drill { .. } | Cycle::Bore { .. }, first) => {
                (hole.entry.1, hole.breakthrough.1) = (first.unwrap_or(0.0), hole.depth() - v.unwrap_or(0.0));
            }
            (Cycle::Peck { .. } | Cycle::Tap { .. }, Some(first)) => hole.pecks = (first, Some(v.unwrap_or(0.0))),
            (Cycle::Peck { .. } | Cycle::Tap { .. }, None) => {
                hole.pecks.0 = q.filter(|&q| q > 0.0).unwrap_or(f64::INFINITY)
            }
            (Cycle::FeedThenTap(_), _) if q.is_some_and(|q| q > 0.0) => {
                hole.entry = (feed('E').map_or_else(|| motion::feed(it).map(Pace::Feed), Ok)?, q.unwrap_or(0.0));
            }
            _ => {}
        }
        let is_at_rest = !matches!(hole.spindle.state, SpindleState::Turning(_));
        if matches!(cycle, Cycle::Bore { .. } | Cycle::Shifted { .. }) && is_at_rest && rpm(it).is_ok() {
            // These cycles run the spindle themselves.
            hole.spindle.state = SpindleState::Turning(Turn::Cw);
        }
        if cycle.tap().is_some() {
            hole.return_speed = SpindleSpeed::Rpm(data.get('L').map_or(0.0, |word| word.value).max(rpm(it)?));
        }
        if let Cycle::Drill { walls: true } | Cycle::Ream { walls: true } | Cycle::Bore { walls: true } = cycle {
            let mut level = |letter: char, before: f64| {
                let Kept { word, is_step, .. } = data.entry(letter).ok_or(missing(letter))?;
                Ok::<_, Fault>(Level { value: it.length(word), is_step }.after(before))
            };
            let top = level('I', r)?;
            let [top, end] = [top, level('J', top)?].map(|level| (level - r) * (bottom - r).signum());
            if ![0.0, top, end, hole.depth()].is_sorted() {
                return Err(Refusal::WallsOutOfOrder.into());
            }
            hole.gap = Some([top, end]);
        }
        Ok(hole)
    }

    fn depth(&self) -> f64 {
        (self.bottom - self.r).abs()
    }

    fn go(&self, it: &mut Interpreter, depth: f64, pace: Pace) -> Outcome {
        go(it, self.r + depth.clamp(0.0, self.depth()).copysign(self.bottom - self.r), pace)
    }

    fn approach(&self, it: &mut Interpreter) -> Outcome {
        match self.cycle {
            Cycle::Shifted { backward: true } => return self.pass_shifted(it, |it| go(it, self.r, Pace::Rapid)),
            Cycle::Shifted { .. } | Cycle::Bore { .. } => spin(it, self.spindle)?,
            _ => {}
        }
        go(it, self.r, Pace::Rapid)
    }

    /// One peck from `depth`. Tells how deep it went, or `None` once the hole is finished and left.
    fn cut(&self, it: &mut Interpreter, peck: usize, depth: f64) -> Outcome<Option<f64>> {
        let steps = if self.cycle.tap().is_some() { TAP_STEPS } else { DRILL_STEPS };
        let (first, least) = self.pecks;
        let step = least.map_or(first, |least| (first * steps[peck.min(steps.len() - 1)]).max(least));
        let end = depth + step.max(LEAST_PECK);
        if let Some(turn) = self.cycle.tap() {
            spin(it, Spindle { state: SpindleState::Turning(turn), ..self.spindle })?;
        }
        if end >= self.depth() - 1e-6 {
            self.cut_to_bottom(it)?;
            return self.leave(it).map(|()| None);
        }
        self.go(it, end, self.cutting)?;
        let number = |name| it.settings().number(name);
        match self.cycle {
            Cycle::Tap { clears, .. } => self.unscrew(it, if clears { 0.0 } else { end - number("tap_retract") })?,
            Cycle::Peck { clears: true } => {
                let resume = end - number("peck_clearance");
                [0.0, resume].into_iter().try_for_each(|depth| self.go(it, depth, Pace::Rapid))?;
            }
            _ => self.go(it, end - number("peck_retract"), Pace::Rapid)?,
        }
        Ok(Some(end))
    }

    /// Each stretch runs at the pace that holds in its middle.
    fn cut_to_bottom(&self, it: &mut Interpreter) -> Outcome {
        let [top, end] = self.gap.unwrap_or_default();
        let mut marks =
            [0.0, self.entry.1, top, end, self.breakthrough.1, self.depth()].map(|mark| mark.clamp(0.0, self.depth()));
        marks.sort_by(f64::total_cmp);
        for stretch in marks.windows(2).filter(|stretch| stretch[0] < stretch[1]) {
            let pace = match stretch[0].midpoint(stretch[1]) {
                middle if (top..end).contains(&middle) => Pace::Rapid,
                middle if middle < self.entry.1 => self.entry.0,
                middle if middle > self.breakthrough.1 => self.breakthrough.0,
                _ => self.cutting,
            };
            self.go(it, stretch[1], pace)?;
        }
        Ok(())
    }

    fn unscrew(&self, it: &mut Interpreter, depth: f64) -> Outcome {
        let state = self.cycle.tap().map_or(SpindleState::Off, |turn| SpindleState::Turning(turn.reversed()));
        spin(it, Spindle { state, speed: self.return_speed })?;
        self.go(it, depth, self.cutting)
    }

    fn leave(&self, it: &mut Interpreter) -> Outcome {
        let stopped = Spindle { state: SpindleState::Off, ..self.spindle };
        if self.dwell > 0.0 {
            // A tap that went on turning would strip its thread.
            spin(it, if self.cycle.tap().is_some() { stopped } else { self.spindle })?;
            it.dwell(self.dwell);
        }
        tools::count_use(it, Use::Hole);
        let to_r = it.modal.return_to_r && self.cycle != (Cycle::Shifted { backward: true });
        let rise =
            |it: &mut Interpreter| if to_r { go(it, self.r, Pace::Rapid) } else { it.return_to_initial_level(Axis::Z) };
        match self.cycle {
            _ if self.stays_down => Ok(()),
            Cycle::Drill { .. } | Cycle::Peck { .. } => rise(it),
            Cycle::Ream { .. } => {
                if let Some([top, end]) = self.gap {
                    self.go(it, end, self.entry.0)?;
                    self.go(it, top, Pace::Rapid)?;
                }
                self.go(it, 0.0, self.entry.0)?;
                rise(it)
            }
            Cycle::Bore { .. } => {
                it.set_spindle(if self.shift.is_some() { SpindleState::Oriented } else { SpindleState::Off })?;
                rise(it)?;
                spin(it, self.spindle)
            }
            Cycle::Shifted { .. } => self.pass_shifted(it, rise),
            Cycle::TapByFeed(_) | Cycle::Tap { .. } | Cycle::FeedThenTap(_) => {
                self.unscrew(it, 0.0)?;
                spin(it, stopped)?;
                rise(it)
            }
        }
    }

    /// Makes a move along the bore with the bar oriented and off the wall.
    fn pass_shifted(&self, it: &mut Interpreter, pass: impl Fn(&mut Interpreter) -> Outcome) -> Outcome {
        let (side, sign) = it.settings().direction("bore_shift");
        let middle = it.position()[side];
        it.set_spindle(SpindleState::Oriented)?;
        it.travel_plainly(
            it.position().with(side, middle + sign * self.shift.unwrap_or(0.0)),
            Pace::Rapid,
            AxisSet::EMPTY,
        )?;
        pass(it)?;
        it.travel_plainly(it.position().with(side, middle), Pace::Rapid, AxisSet::EMPTY)?;
        spin(it, self.spindle)
    }
}
