//! Jogging. The board only ever holds a short stretch, so a jog ends by itself when its input does.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::cause::{Fault, Refusal};
use super::tracker::position_tolerance;
use super::{JogKey, JogSettings, JogStyle, KeyPhase};
use crate::board::{Activity, Board, Status};
use crate::geometry::{Axis, Bounds, Fixed, Position, Segment};
use crate::machine::{Rig, Zone};

/// Keys that come closer together than this are a held key's repeats.
const REPEAT_GAP: Duration = Duration::from_millis(120);
/// A jog outlasts the last repeat by two of its gaps and this, to allow for a late one.
const REPEAT_SLACK: Duration = Duration::from_millis(25);
/// A shorter burst is a few quick taps.
const HELD_AFTER_REPEATS: Duration = Duration::from_millis(100);
const HELD_AFTER_PRESS: Duration = Duration::from_millis(300);
/// Where a release is reported, this only guards against its loss.
pub const LOST_RELEASE: Duration = Duration::from_millis(250);
/// The most motion, in seconds, that may be waiting when another step is taken.
const BACKLOG_SECONDS: f64 = 0.2;
/// A continuous jog keeps this many lines on the board: fewer than any planner holds, or a cancel would miss one.
const LINES_AHEAD: f64 = 6.0;
const REPORTS_BEFORE_WAKING: u8 = 4;
const ANSWER_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Intent {
    Tap,
    /// One more step, if the machine keeps up; it is cut short at `until` if it is a long one.
    Repeat {
        until: Duration,
    },
    Keep {
        until: Duration,
    },
    Release,
}

/// Tells taps from a held key.
#[derive(Debug, Default)]
pub struct KeyWatch {
    /// The key, when its streak began, and when it last came.
    streak: Option<(JogKey, Duration, Duration)>,
}

impl KeyWatch {
    pub fn intent(&mut self, key: JogKey, phase: KeyPhase, style: JogStyle, now: Duration) -> Option<Intent> {
        let streak = self.streak.filter(|&(held, _, last)| match phase {
            KeyPhase::Typed => held == key && now.saturating_sub(last) <= REPEAT_GAP,
            KeyPhase::Held => held == key,
            KeyPhase::Pressed | KeyPhase::Released => false,
        });
        let began = streak.map_or(now, |(_, began, _)| began);
        let lasted = now.saturating_sub(began);
        let gap = streak.map_or(REPEAT_GAP, |(_, _, last)| now.saturating_sub(last));
        let next_due = now + (2 * gap + REPEAT_SLACK).clamp(REPEAT_GAP * 2 / 3, REPEAT_GAP);
        let held =
            |until| if style == JogStyle::Continuous { Intent::Keep { until } } else { Intent::Repeat { until } };
        self.streak = Some((key, began, now)).filter(|_| phase != KeyPhase::Released);
        match phase {
            KeyPhase::Typed if streak.is_none() => Some(Intent::Tap),
            KeyPhase::Typed if lasted < HELD_AFTER_REPEATS => Some(Intent::Repeat { until: next_due }),
            KeyPhase::Typed => Some(held(next_due)),
            KeyPhase::Pressed => Some(Intent::Tap),
            KeyPhase::Held => (lasted >= HELD_AFTER_PRESS).then(|| held(now + LOST_RELEASE)),
            KeyPhase::Released => Some(Intent::Release),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    No,
    Cancelled,
    /// At rest, with a line sent to see whether the board still listens.
    Checking {
        reports: u8,
    },
}

#[derive(Debug)]
pub struct Jog {
    rig: Arc<Rig>,
    /// Travel is known only on a machine whose position is trusted.
    clipped: bool,
    /// A lathe's barriers, in machine coordinates.
    barriers: Vec<Zone>,
    position: Position,
    /// Where the lines accepted so far end.
    target: Position,
    /// Around the start and every target.
    corridor: Bounds,
    unsent: VecDeque<String>,
    awaiting_since: Option<Duration>,
    continuous: Option<(JogKey, f64)>,
    alive_until: Option<Duration>,
    ending: Ending,
    missed: bool,
}

impl Jog {
    pub fn new(rig: &Arc<Rig>, position: Position, clipped: bool, barriers: Vec<Zone>) -> Self {
        Self {
            rig: Arc::clone(rig),
            clipped,
            barriers,
            position,
            target: position,
            corridor: Bounds::at(position),
            unsent: VecDeque::new(),
            awaiting_since: None,
            continuous: None,
            alive_until: None,
            ending: Ending::No,
            missed: false,
        }
    }

    pub const fn target(&self) -> Position {
        self.target
    }

    pub fn handle(
        &mut self,
        key: JogKey,
        intent: Intent,
        settings: &JogSettings,
        board: &mut Board,
    ) -> Result<(), Refusal> {
        let feed = settings.feed.min(self.rig.drive(key.axis).max_rate);
        let backlog = self.backlog();
        let seconds = |distance| self.seconds(key.axis, distance, feed);
        match intent {
            Intent::Release if self.alive_until.is_none() => {}
            Intent::Release => self.cancel(board),
            _ if self.continuous.is_some_and(|(held, _)| held != key) => self.cancel(board),
            Intent::Tap if self.is_ending() || seconds(backlog) > BACKLOG_SECONDS => return Err(Refusal::StillJogging),
            Intent::Tap => self.extend(key, settings.step, feed)?,
            _ if self.is_ending() => {}
            Intent::Repeat { until } => {
                let is_long = seconds(settings.step) > BACKLOG_SECONDS;
                let keeps_up = seconds(backlog + if is_long { 0.0 } else { settings.step }) <= BACKLOG_SECONDS;
                self.alive_until = is_long.then_some(until);
                if keeps_up {
                    self.extend(key, settings.step, feed)?;
                }
            }
            Intent::Keep { until } => {
                (self.continuous, self.alive_until) = (Some((key, feed)), Some(until));
                if self.room(key) <= 0.0 && backlog <= position_tolerance(&self.rig) {
                    return Err(self.why_no_room(key));
                }
            }
        }
        Ok(())
    }

    pub fn cancel(&mut self, board: &mut Board) {
        if matches!(self.ending, Ending::Checking { .. }) {
            return;
        }
        self.unsent.clear();
        (self.continuous, self.alive_until, self.ending) = (None, None, Ending::Cancelled);
        // Grbl ignores a cancel that overtakes its line, so that one is sent on the answer.
        if self.awaiting_since.is_none() {
            board.cancel_jog();
        }
    }

    pub const fn next_deadline(&self) -> Option<Duration> {
        self.alive_until
    }

    pub fn pump(&mut self, board: &mut Board, now: Duration) -> Result<(), Fault> {
        if self.alive_until.is_some_and(|until| now >= until) {
            self.cancel(board);
        }
        if let Some(since) = self.awaiting_since {
            return if now.saturating_sub(since) > ANSWER_PATIENCE { Err(Fault::AnswerLost) } else { Ok(()) };
        }
        if let Some((key, feed)) = self.continuous.filter(|_| self.unsent.is_empty()) {
            // Enough to reach full speed and to outlast the gap between reports.
            let speed = feed / 60.0;
            let lead = speed * speed / (2.0 * self.rig.drive(key.axis).acceleration) + speed * BACKLOG_SECONDS;
            if self.backlog() < lead {
                self.extend(key, lead / LINES_AHEAD, feed).ok();
            }
        }
        if self.unsent.pop_front_if(|line| board.try_send(line)).is_some() {
            self.awaiting_since = Some(now);
        }
        Ok(())
    }

    pub fn handle_answer(&mut self, accepted: bool, board: &mut Board) {
        self.awaiting_since = None;
        if self.is_ending() || !accepted {
            self.cancel(board);
        }
    }

    /// True once the jog is over and the machine stands still.
    pub fn handle_status(&mut self, status: &Status, board: &mut Board) -> Result<bool, Fault> {
        board.hurry();
        let beyond = |axis| {
            (self.corridor.min[axis] - status.position[axis]).max(status.position[axis] - self.corridor.max[axis])
        };
        let by = self.rig.axes.iter().map(beyond).fold(0.0, f64::max);
        let outside = by > position_tolerance(&self.rig);
        if std::mem::replace(&mut self.missed, outside) && outside {
            return Err(Fault::Strayed { by });
        }
        if outside {
            return Ok(false);
        }
        self.position = status.position;
        let quiet = self.awaiting_since.is_none() && self.unsent.is_empty();
        let at_rest = status.steady && !status.activity.is_moving();
        match self.ending {
            Ending::Cancelled if quiet && status.fresh && status.activity == Activity::Jog => board.cancel_jog(),
            // A cancel that comes just as the jog ends leaves Grbl suspended, though it says `Idle`.
            Ending::Cancelled if quiet && at_rest && status.activity == Activity::Idle => {
                self.unsent.push_back("G4P0".to_owned());
                self.ending = Ending::Checking { reports: 0 };
            }
            Ending::Checking { reports } if !quiet && status.activity == Activity::Idle => {
                self.ending = Ending::Checking { reports: (reports + 1) % REPORTS_BEFORE_WAKING };
                if reports + 1 == REPORTS_BEFORE_WAKING {
                    board.resume();
                }
            }
            _ => return Ok(quiet && at_rest),
        }
        Ok(false)
    }

    fn is_ending(&self) -> bool {
        self.ending != Ending::No
    }

    fn extend(&mut self, key: JogKey, wanted: f64, feed: f64) -> Result<(), Refusal> {
        const DECIMALS: usize = 4;
        let distance = (wanted.min(self.room(key)) * 1e4).round() / 1e4;
        if distance <= 0.0 {
            return Err(self.why_no_room(key));
        }
        let signed = if key.positive { distance } else { -distance };
        self.target[key.axis] += signed;
        self.corridor.include(self.target);
        self.unsent.push_back(format!(
            "$J=G21G91{}{}F{}",
            key.axis,
            Fixed::trimmed(signed, DECIMALS),
            Fixed::trimmed(feed, 2)
        ));
        Ok(())
    }

    fn room(&self, key: JogKey) -> f64 {
        let usable = |(room, _)| if room < position_tolerance(&self.rig) { 0.0 } else { room };
        self.barrier_ahead(key).map_or(f64::INFINITY, usable).min(self.travel_left(key))
    }

    fn why_no_room(&self, key: JogKey) -> Refusal {
        let barrier = self.barrier_ahead(key).filter(|(room, _)| *room < self.travel_left(key));
        barrier.map_or(Refusal::EndOfTravel(key.axis), |(_, name)| Refusal::Barrier(name))
    }

    /// The nearest one, and how far the axis may go toward it.
    fn barrier_ahead(&self, key: JogKey) -> Option<(f64, &'static str)> {
        const REACH: f64 = 1e5;
        let far = self.target[key.axis] + if key.positive { REACH } else { -REACH };
        let path = Segment::line(self.target, self.target.with(key.axis, far));
        let gap = 2.0 * position_tolerance(&self.rig);
        let ahead = self.barriers.iter().filter_map(|zone| Some((zone.entered_by(&path)? * REACH - gap, zone.name)));
        ahead.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// One step is kept in hand, because the board judges its soft limits from an unrounded position.
    fn travel_left(&self, key: JogKey) -> f64 {
        let drive = self.rig.drive(key.axis);
        let Some([low, high]) = drive.travel.filter(|_| self.clipped) else { return f64::INFINITY };
        let room = if key.positive { high - self.target[key.axis] } else { self.target[key.axis] - low };
        room - drive.steps_per_unit.recip() - 1e-4
    }

    fn backlog(&self) -> f64 {
        (self.target - self.position).0.iter().map(|gap| gap.abs()).sum()
    }

    /// From rest to rest.
    fn seconds(&self, axis: Axis, distance: f64, feed: f64) -> f64 {
        let (speed, acceleration) = (feed / 60.0, self.rig.drive(axis).acceleration);
        if distance * acceleration < speed * speed {
            2.0 * (distance / acceleration).sqrt()
        } else {
            distance / speed + speed / acceleration
        }
    }
}
