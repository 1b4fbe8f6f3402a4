//! A program in progress: pulls the interpreter as fast as the stream takes steps.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::approach::Destination;
use super::follower::Follower;
use super::progress::Effort;
use super::restart::Resume;
use super::stream::{Halt, Mover, Outputs, Stream};
use super::task::{Begun, Checked};
use super::{Mode, Wait};
use crate::action::{Action, Coolant, Move, Origin, Pace, Probe, Spindle, SpindleState, Step};
use crate::alarm::Alarm;
use crate::geometry::Position;
use crate::interp::Interpreter;

/// A hold never waits for more than this many steps to be interpreted.
const STEPS_AT_A_TIME: usize = 256;
/// A few reports' worth.
const UNSEEN_TIME: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub struct Run {
    /// AUTO or MDI.
    pub mode: Mode,
    pub checked: Arc<Checked>,
    pub interp: Interpreter,
    pub stream: Stream,
    pub pause: Option<Pause>,
    pub calls: Arc<[Origin]>,
    pub seconds: f64,
    pub timed_until: Duration,
    /// What is no part of the forecast: earlier passes of a program that repeats, and ways back to a block.
    pub earlier_effort: Effort,
    /// The operator has changed offsets that the interpreter has not been told of.
    pub memory_edited: bool,
    /// The probing move in progress, and what the board has said of it.
    pub probing: Option<(Probe, Option<Option<Position>>)>,
    /// Single block was switched on with blocks up to this one already on the board.
    pub sent_before_single_block: Option<u64>,
    /// The block marked on the screen.
    pub marked: Origin,
    pub furthest_block: u64,
    /// The last few blocks marked, and since when.
    lately: VecDeque<(Origin, Duration)>,
    /// The last block read, unless the machine has already stopped behind it.
    open_block: Option<Origin>,
    follower: Option<Follower>,
    /// As the interpreter has them.
    programmed: Outputs,
    /// Stopped for a tool change, and started again only if the next cut would otherwise go without.
    owed_spindle: Option<Spindle>,
    owed_coolant: Option<Coolant>,
}

/// The board is empty and at rest, so the operator may jog.
#[derive(Debug, Clone)]
pub struct Pause {
    /// `None` for a hold that was set aside in mid-cut.
    pub wait: Option<Wait>,
    pub back_to: Destination,
    /// Of the work system, when the pause began.
    pub work_zero: Position,
    /// Of the tool that was in the spindle then.
    pub tool_size: Position,
}

impl Pause {
    /// The interpreter has read nothing beyond here, so offsets may change.
    pub const fn is_programmed(&self) -> bool {
        matches!(self.wait, Some(Wait::ProgramStop | Wait::ToolChange { .. } | Wait::Number { .. }))
    }
}

impl Run {
    pub fn new(
        mode: Mode,
        checked: &Arc<Checked>,
        begun: &Begun,
        stream: Stream,
        programmed: Outputs,
        now: Duration,
    ) -> Self {
        Self {
            mode,
            checked: Arc::clone(checked),
            interp: begun.interp.clone(),
            stream,
            pause: None,
            calls: Arc::default(),
            seconds: 0.0,
            timed_until: now,
            earlier_effort: Effort::default(),
            memory_edited: false,
            probing: None,
            sent_before_single_block: None,
            marked: begun.resume.as_ref().map_or(Origin { line: 1, ..Origin::default() }, |resume| resume.origin),
            furthest_block: 0,
            lately: VecDeque::new(),
            open_block: None,
            follower: begun.follower.clone(),
            programmed,
            owed_spindle: None,
            owed_coolant: None,
        }
    }

    /// True if it stopped only to let other things happen.
    pub fn pump(&mut self, mover: &mut dyn Mover, single_block: bool) -> bool {
        for _ in 0..STEPS_AT_A_TIME {
            if !self.stream.pump(mover) {
                return false;
            }
            match self.interp.next_step() {
                Ok(step) if matches!(step.action, Action::Computing) => {
                    self.stream.push(step);
                    break;
                }
                Ok(step) => self.take(step, single_block),
                Err(alarm) => self.stream.push_halt(self.open_block.unwrap_or(self.marked), Halt::Fault(*alarm)),
            }
        }
        true
    }

    /// Begins in mid-program.
    pub fn take_up(&mut self, approach: Vec<Step>, resume: &Resume) {
        self.programmed = resume.destination.outputs;
        approach.into_iter().for_each(|step| self.stream.push(step));
        resume.first_steps.iter().for_each(|step| self.take(step.clone(), false));
    }

    fn take(&mut self, step: Step, single_block: bool) {
        let origin = step.origin;
        // The end of MDI text is no block, and would cost a press of its own.
        let runs_on = self.mode == Mode::Mdi && matches!(step.action, Action::End { .. });
        if let Some(open) = self.open_block.replace(origin).filter(|open| open.block != origin.block)
            && single_block
            && !runs_on
        {
            self.stream.push_halt(open, Halt::Boundary);
        }
        let mut first = [None, None];
        match step.action {
            Action::Spindle(spindle) => (self.programmed.spindle, self.owed_spindle) = (spindle, None),
            Action::Coolant(coolant) => (self.programmed.coolant, self.owed_coolant) = (coolant, None),
            Action::Probe(probe) => self.probing = Some((probe, None)),
            Action::ToolChange { .. } => {
                let Outputs { spindle, coolant } = self.programmed;
                self.owed_spindle = Some(spindle).filter(|spindle| spindle.state != SpindleState::Off);
                self.owed_coolant = Some(coolant).filter(|coolant| *coolant != Coolant::default());
                let stopped = Spindle { state: SpindleState::Off, ..spindle };
                first = [Some(Action::Spindle(stopped)), Some(Action::Coolant(Coolant::default()))];
            }
            Action::Move(Move { pace, .. }) if pace != Pace::Rapid => {
                first = [self.owed_spindle.take().map(Action::Spindle), self.owed_coolant.take().map(Action::Coolant)];
            }
            _ => {}
        }
        first.into_iter().flatten().for_each(|action| self.stream.push(Step { origin, action }));
        let Some(follower) = &mut self.follower else { return self.stream.push(step) };
        match follower.follow(step, self.interp.memory()) {
            Ok(steps) => steps.into_iter().for_each(|step| self.stream.push(step)),
            Err(fault) => self.stream.push_halt(origin, Halt::Fault(Alarm::from(fault).at(self.interp.place(origin)))),
        }
    }

    /// What the interpreter calls a machine position: they differ under a height map.
    pub fn programmed_position(&self, machine: Position) -> Position {
        self.follower.as_ref().map_or(machine, |follower| follower.relief.lower(machine))
    }

    pub fn begin_again(&mut self) {
        self.earlier_effort = self.stream.effort();
        self.lately.clear();
        self.furthest_block = 0;
        self.marked = Origin { line: 1, ..Origin::default() };
    }

    pub fn follow_the_machine(&mut self) {
        self.marked = self.stream.seen_origin().unwrap_or(self.marked);
        if self.lately.back().is_none_or(|(origin, _)| origin.block != self.marked.block) {
            let previous = self.lately.back().map_or(Duration::ZERO, |&(_, since)| since);
            self.lately.push_back((self.marked, self.timed_until));
            while self.lately.get(1).is_some_and(|&(_, since)| since + UNSEEN_TIME < previous) {
                self.lately.pop_front();
            }
        }
    }

    /// A tool that slipped along its own path shows it only at the next corner, so the fault may lie this far back.
    pub fn last_sure_block(&self) -> Option<Origin> {
        self.lately.front().map(|&(origin, _)| origin)
    }

    /// A stop that the program asked for also serves single block.
    pub const fn close_block(&mut self) {
        self.open_block = None;
    }

    pub fn last_block_read(&self) -> Option<u64> {
        self.open_block.map(|origin| origin.block)
    }
}
