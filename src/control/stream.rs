//! Carries steps through the planner to the board, up to the next place where the machine must stand still.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::cause::Fault;
use super::pace::PaceWatch;
use super::progress::Effort;
use super::tracker::{Strayed, Tracker, position_tolerance};
use crate::action::{Action, Coolant, Feed, Move, Origin, Pace, PathMode, Spindle, SpindleState, Step};
use crate::alarm::Alarm;
use crate::board::{Activity, Board, Status};
use crate::geometry::Position;
use crate::machine::{MCode, Rig};
use crate::planner::{BoardLine, MotionKind, PlanOptions, Planned, Planner};

/// Bounds the steps that wait behind a long move in a program that computes a lot.
const MOST_ENTRIES: usize = 4096;
/// How long a board at rest may leave a line unanswered, beyond its dwell.
const ANSWER_PATIENCE: f64 = 3.0;
/// Some boards wait for the spindle by themselves.
const SPINDLE_PATIENCE: f64 = 30.0;

/// Whatever runs the lines: the board, or its stand-in under machine lock.
pub trait Mover {
    /// False if the line has to wait for room.
    fn run_line(&mut self, line: &BoardLine) -> bool;
    fn report_soon(&mut self);
    fn set_held(&mut self, held: bool);
}

impl Mover for Board {
    fn run_line(&mut self, line: &BoardLine) -> bool {
        self.try_send(&line.text)
    }

    fn report_soon(&mut self) {
        self.hurry();
    }

    fn set_held(&mut self, held: bool) {
        if held { self.hold() } else { self.resume() }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Outputs {
    pub spindle: Spindle,
    pub coolant: Coolant,
}

impl Outputs {
    pub fn any_on(self) -> bool {
        matches!(self.spindle.state, SpindleState::Turning(_)) || self.coolant != Coolant::default()
    }
}

/// Why the stream lets the machine come to rest.
#[derive(Debug, Clone)]
pub enum Halt {
    /// A stop, a tool change, a question or the end.
    Host(Action),
    /// A probing move has been made.
    Probed,
    /// The board has accepted a line of the builder's. Had it refused, it would still have run the lines behind.
    Accepted,
    /// Its owner asked for it.
    Boundary,
    /// The next block cannot run.
    Fault(Alarm),
}

#[derive(Debug, Clone)]
enum Item {
    Step(Action),
    Halt(Halt),
}

#[derive(Debug)]
enum Phase {
    Flowing,
    /// A dwell of zero is on its way; the board answers it once all motion has ended.
    Draining(Halt),
    Arrived(Halt, Position),
    /// Until `proceed`.
    Standing,
}

#[derive(Debug)]
pub struct Stream {
    rig: Arc<Rig>,
    options: PlanOptions,
    backlog: VecDeque<(Origin, Item)>,
    /// Planned and not yet finished. The planner sees each one's serial number in place of its block's,
    /// since one block can make many moves.
    unfinished: VecDeque<(Origin, Item)>,
    first_serial: u64,
    /// In force before the first unfinished step.
    path_mode: Option<PathMode>,
    planner: Planner,
    unsent: Option<BoardLine>,
    tracker: Tracker,
    /// Of the trackers before this one.
    earlier_effort: Effort,
    phase: Phase,
    /// Since when the board has stood idle without answering.
    stalled_since: Option<Duration>,
    pace: PaceWatch,
}

impl Stream {
    pub fn new(rig: &Arc<Rig>, position: Position, outputs: Outputs, options: PlanOptions) -> Self {
        let mut planner = Planner::new(Arc::clone(rig), position, options);
        planner.set_outputs(outputs.spindle, outputs.coolant);
        Self {
            rig: Arc::clone(rig),
            options,
            backlog: VecDeque::new(),
            unfinished: VecDeque::new(),
            first_serial: 0,
            path_mode: None,
            planner,
            unsent: None,
            tracker: Tracker::new(rig, position),
            earlier_effort: Effort::default(),
            phase: Phase::Flowing,
            stalled_since: None,
            pace: PaceWatch::default(),
        }
    }

    pub fn push(&mut self, step: Step) {
        self.backlog.push_back((step.origin, Item::Step(step.action)));
    }

    pub fn push_halt(&mut self, origin: Origin, halt: Halt) {
        self.backlog.push_back((origin, Item::Halt(halt)));
    }

    pub fn set_options(&mut self, options: PlanOptions) {
        self.options = options;
        self.planner.set_options(options);
    }

    /// Sends all that fits. True if it could take another step.
    pub fn pump(&mut self, mover: &mut dyn Mover) -> bool {
        loop {
            if self.tracker.len() >= MOST_ENTRIES {
                return false;
            }
            match self.unsent.take().map(Planned::Line).or_else(|| self.planner.pop()) {
                Some(Planned::Line(line)) if !mover.run_line(&line) => {
                    self.unsent = Some(line);
                    return false;
                }
                Some(planned) => self.track(planned),
                None if !matches!(self.phase, Phase::Flowing) => return false,
                None => match self.backlog.pop_front() {
                    Some((origin, item)) => self.plan(origin, item),
                    None => return true,
                },
            }
        }
    }

    fn plan(&mut self, origin: Origin, item: Item) {
        let serial = Origin { block: self.first_serial + self.unfinished.len() as u64, ..origin };
        let item = match item {
            Item::Step(action) => match self.planner.push(Step { origin: serial, action: action.clone() }) {
                Ok(()) => Item::Step(action),
                Err(refusal) => Item::Halt(Halt::Fault(refusal.alarm)),
            },
            halt => halt,
        };
        match &item {
            Item::Halt(halt) => self.drain(serial, halt.clone()),
            Item::Step(Action::Output { m }) if matches!(self.rig.m_codes.get(m), Some(MCode::Output(_))) => {
                self.backlog.push_front((origin, Item::Halt(Halt::Accepted)));
            }
            // No report would ever finish it, and a loop that waits for a timer makes them without end.
            Item::Step(Action::Computing) => return,
            Item::Step(_) => {}
        }
        self.unfinished.push_back((origin, item));
    }

    fn track(&mut self, planned: Planned) {
        match &planned {
            Planned::Host(Step { action: Action::Computing, .. }) => return,
            Planned::Host(Step {
                origin,
                action: action @ (Action::Stop { .. } | Action::ToolChange { .. } | Action::Ask(_) | Action::End { .. }),
            }) => return self.drain(*origin, Halt::Host(action.clone())),
            Planned::Line(BoardLine { origin, motion: Some(motion), .. }) if motion.kind == MotionKind::Probe => {
                self.drain(*origin, Halt::Probed);
            }
            _ => {}
        }
        self.tracker.push(planned, &self.rig);
    }

    fn drain(&mut self, serial: Origin, halt: Halt) {
        // A dwell is never refused.
        self.planner.push(Step { origin: serial, action: Action::Dwell { seconds: 0.0 } }).ok();
        self.phase = Phase::Draining(halt);
    }

    pub fn handle_ok(&mut self, mover: &mut dyn Mover) {
        self.stalled_since = None;
        self.tracker.handle_ok(&self.rig);
        if self.is_drained() || self.tracker.wants_report() {
            mover.report_soon();
        }
    }

    /// The line that the next answer belongs to, and its block.
    pub fn awaited_line(&self) -> Option<(&str, Origin)> {
        self.tracker.unanswered().next().map(|line| (line.text.as_str(), self.true_origin(line.origin)))
    }

    pub fn handle_status(&mut self, status: &Status, now: Duration, mover: &mut dyn Mover) -> Result<(), Fault> {
        // An open door may send the spindle to a parking place and back.
        if status.activity.is_door() {
            return Ok(());
        }
        let on_path = self.tracker.handle_status(status, &self.rig).map_err(|Strayed { by }| Fault::Strayed { by })?;
        if on_path && self.is_drained() && status.steady && status.activity == Activity::Idle {
            if let Phase::Draining(halt) = std::mem::replace(&mut self.phase, Phase::Standing) {
                self.phase = Phase::Arrived(halt, status.position);
            }
        } else if self.tracker.wants_report() || self.is_drained() {
            mover.report_soon();
        }
        self.pace.check(status, self.tracker.feeds(), &self.rig, now)?;
        self.watch_for_lost_answer(status, now)
    }

    fn watch_for_lost_answer(&mut self, status: &Status, now: Duration) -> Result<(), Fault> {
        let wait = |line: &BoardLine| {
            if line.stops && !line.text.starts_with("G4") { SPINDLE_PATIENCE } else { 2.0 * line.dwell }
        };
        match self.tracker.unanswered().map(wait).reduce(|sum, wait| sum + wait) {
            Some(allowed) if status.activity == Activity::Idle => {
                let stalled = now.saturating_sub(*self.stalled_since.get_or_insert(now));
                if stalled.as_secs_f64() > allowed + ANSWER_PATIENCE {
                    return Err(Fault::AnswerLost);
                }
            }
            _ => self.stalled_since = None,
        }
        Ok(())
    }

    fn is_drained(&self) -> bool {
        matches!(self.phase, Phase::Draining(_)) && self.tracker.is_empty() && self.unsent.is_none()
    }

    /// The next of the host's steps that the machine has reached.
    pub fn poll_reached(&mut self) -> Option<Step> {
        let Some(step) = self.tracker.poll_reached() else {
            self.forget_before(self.tracker.confirmed_origin().map_or(0, |origin| origin.block));
            return None;
        };
        Some(Step { origin: self.true_origin(step.origin), ..step })
    }

    fn forget_before(&mut self, serial: u64) {
        while self.first_serial < serial && self.unfinished.len() > 1 {
            if let Some((_, Item::Step(Action::PathMode(mode)))) = self.unfinished.pop_front() {
                self.path_mode = Some(mode);
            }
            self.first_serial += 1;
        }
    }

    /// Given once, when the machine has come to rest at a halt.
    pub fn poll_arrival(&mut self) -> Option<(Halt, Position)> {
        if !matches!(self.phase, Phase::Arrived(..)) {
            return None;
        }
        match std::mem::replace(&mut self.phase, Phase::Standing) {
            Phase::Arrived(halt, position) => Some((halt, position)),
            _ => None,
        }
    }

    /// Goes on from a halt or a `rewind`, from wherever the machine now stands, with `first` ahead of all else.
    pub fn proceed(&mut self, position: Position, outputs: Outputs, first: Vec<Step>) {
        for step in first.into_iter().rev() {
            self.backlog.push_front((step.origin, Item::Step(step.action)));
        }
        self.planner.reanchor(position);
        self.planner.set_outputs(outputs.spindle, outputs.coolant);
        self.earlier_effort = self.effort();
        self.tracker = Tracker::new(&self.rig, position);
        self.stalled_since = None;
        self.phase = Phase::Flowing;
    }

    /// For a board that was held at `position` and is being emptied: takes back all that is not yet cut.
    /// Gives the place to go on from, and the host's steps that lie behind the tool.
    pub fn rewind(&mut self, position: Position) -> Result<(Position, Vec<Step>), Fault> {
        self.planner.flush();
        while self.tracker.is_empty()
            && let Some(planned) = self.unsent.take().map(Planned::Line).or_else(|| self.planner.pop())
        {
            self.track(planned);
        }
        let all_done = self.first_serial + self.unfinished.len() as u64;
        let serial = match self.phase {
            _ if !self.tracker.is_empty() => self.tracker.confirmed_origin().map_or(0, |origin| origin.block),
            Phase::Draining(_) | Phase::Arrived(..) => all_done.saturating_sub(1),
            Phase::Flowing | Phase::Standing => all_done,
        };
        let mut fresh = Self::new(&self.rig, position, Outputs::default(), self.options);
        (fresh.earlier_effort, fresh.phase) = (self.effort(), Phase::Standing);
        let passed = std::mem::replace(&mut self.tracker, Tracker::new(&self.rig, position)).into_host_steps();
        let passed = passed.filter(|step| step.origin.block < serial);
        let passed = passed.map(|step| Step { origin: self.true_origin(step.origin), ..step }).collect();

        self.forget_before(serial);
        fresh.backlog =
            self.unfinished.drain(..).skip(usize::from(serial == all_done)).chain(self.backlog.drain(..)).collect();
        let resume_at = match fresh.backlog.front_mut() {
            Some((_, Item::Step(Action::Move(cut)))) => trim(cut, &position, position_tolerance(&self.rig))?,
            Some((_, Item::Step(Action::Probe(probe)))) => probe.from,
            _ => position,
        };
        if let (Some(mode), Some(&(origin, _))) = (self.path_mode, fresh.backlog.front()) {
            fresh.backlog.push_front((origin, Item::Step(Action::PathMode(mode))));
        }
        *self = fresh;
        Ok((resume_at, passed))
    }

    pub fn seen_origin(&self) -> Option<Origin> {
        self.tracker.seen_origin().map(|serial| self.true_origin(serial))
    }

    pub fn confirmed_origin(&self) -> Option<Origin> {
        self.tracker.confirmed_origin().map(|serial| self.true_origin(serial))
    }

    /// The block that runs next, once the stream has halted.
    pub fn next_origin(&self) -> Option<Origin> {
        self.backlog.front().map(|&(origin, _)| origin)
    }

    pub fn heading_for(&self) -> Option<Position> {
        let serial = self.tracker.seen_origin()?.block.checked_sub(self.first_serial)?;
        match self.unfinished.get(serial as usize) {
            Some((_, Item::Step(Action::Move(cut)))) => Some(cut.path.to),
            _ => self.tracker.heading_for(),
        }
    }

    pub fn effort(&self) -> Effort {
        self.earlier_effort.plus(self.tracker.effort(&self.rig), 1.0)
    }

    /// A step that waited behind a fitted move may have been forgotten; it then counts as the oldest one known.
    fn true_origin(&self, serial: Origin) -> Origin {
        let known = self.unfinished.get(serial.block.saturating_sub(self.first_serial) as usize);
        Origin { block: known.map_or(0, |(origin, _)| origin.block), ..serial }
    }
}

/// Cuts off the part of a move that lies behind `position`, and gives its new start.
fn trim(cut: &mut Move, position: &Position, tolerance: f64) -> Result<Position, Fault> {
    let done = if cut.path.from.distance(position) <= tolerance { 0.0 } else { cut.path.nearest(position) };
    let midway = done > 0.0 && cut.path.to.distance(position) > tolerance;
    match &mut cut.pace {
        Pace::Thread { .. } | Pace::Tap { .. } if midway => return Err(Fault::LeftInThread),
        Pace::Feed(Feed::InverseTime(inverse)) => *inverse /= (1.0 - done).max(1e-6),
        _ => {}
    }
    cut.path = cut.path.part(done, 1.0);
    if done >= 1.0 {
        cut.path.arc = None;
    }
    Ok(cut.path.from)
}
