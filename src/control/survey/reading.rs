//! Pulls the interpreter for a check, and answers it in the machine's place.

use std::ops::ControlFlow;

use super::Surveyor;
use crate::action::{Action, Answer, Origin, Request, Step};
use crate::alarm::Alarm;
use crate::control::cause::{Caution, Fault};
use crate::geometry::Position;
use crate::interp::Interpreter;

/// These are beyond what reading the files once accounts for.
const MOST_STEPS: u64 = 8_000_000;
const MOST_EFFORT: u64 = 64_000_000;
/// Smaller ones wake the other thread too often, and larger ones outgrow the cache.
const BATCH: usize = 2048;

pub enum Event {
    Step(Step),
    /// What the next step asks of the machine was made up.
    Guess(Origin),
    /// The probe move before left the machine here.
    Rest(Position),
    /// The program's own fault, which other values than those guessed might mend.
    Alarm(Box<Alarm>),
    Unanswerable(Box<Alarm>),
    /// The check goes no further, though the program does.
    Unfinished(Caution, Origin),
}

pub struct Reading<'a, 'b> {
    surveyor: Surveyor<'a>,
    interp: &'b mut Interpreter,
    taken: std::vec::IntoIter<Step>,
    steps: u64,
    last_move: u64,
    batch: Vec<Event>,
    is_over: bool,
    called_off: bool,
}

impl<'a, 'b> Reading<'a, 'b> {
    pub fn new(surveyor: Surveyor<'a>, interp: &'b mut Interpreter, taken: Vec<Step>) -> Self {
        Self {
            surveyor,
            taken: taken.into_iter(),
            steps: 0,
            last_move: interp.blocks(),
            interp,
            batch: Vec::new(),
            is_over: false,
            called_off: false,
        }
    }

    /// Fills `empty` with the next events.
    pub fn next_batch(&mut self, empty: Vec<Event>) -> Option<Vec<Event>> {
        if self.is_over || self.called_off {
            return None;
        }
        self.batch = empty;
        self.is_over = self.fill_batch().is_break();
        Some(std::mem::take(&mut self.batch))
    }

    pub fn was_called_off(&self) -> bool {
        self.called_off
    }

    fn fill_batch(&mut self) -> ControlFlow<()> {
        loop {
            let step = match self.taken.next().map_or_else(|| self.interp.next_step(), Ok) {
                Ok(step) => step,
                Err(alarm) => return self.end_with(Event::Alarm(alarm)),
            };
            let (origin, is_computing) = (step.origin, matches!(step.action, Action::Computing));
            match &mut self.surveyor.follower {
                None => self.pass_on(step)?,
                Some(follower) => match follower.follow(step, self.interp.memory()) {
                    Ok(steps) => steps.into_iter().try_for_each(|step| self.pass_on(step))?,
                    Err(fault) => return self.end_with(Event::Alarm(self.alarm(fault, origin))),
                },
            }
            self.steps += 1;
            if self.batch.len() >= BATCH || is_computing {
                return self.report(origin);
            }
        }
    }

    #[inline(always)]
    fn pass_on(&mut self, step: Step) -> ControlFlow<()> {
        let (origin, is_end) = (step.origin, matches!(step.action, Action::End { .. }));
        let rig = self.surveyor.rig;
        let answer = match &step.action {
            Action::Move(_) | Action::Dwell { .. } | Action::Stop { .. } => {
                self.last_move = origin.block;
                None
            }
            Action::Probe(probe) => {
                self.last_move = origin.block;
                // Half way is as good a guess as any, and keeps what follows near the programmed path.
                let touch = probe.from.lerp(probe.to, 0.5);
                let guess = Answer::Probe { touch: Some(touch), rest: touch };
                Some((self.surveyor.contacts)(probe).unwrap_or_else(|| self.guess(guess, origin)))
            }
            Action::Ask(Request::Input(input)) if rig.firmware.is_some() && !rig.inputs.contains_key(input) => {
                return self.end_with(Event::Unanswerable(self.alarm(Fault::NoSuchInput(*input), origin)));
            }
            Action::Ask(_) => Some(self.guess(Answer::Value(0.0), origin)),
            _ => None,
        };
        self.batch.push(Event::Step(step));
        if let Some(answer) = answer {
            self.interp.answer(answer);
            if let Answer::Probe { rest, .. } = answer {
                self.batch.push(Event::Rest(rest));
            }
        }
        if is_end { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn report(&mut self, origin: Origin) -> ControlFlow<()> {
        self.called_off = (self.surveyor.progress)(origin).is_break();
        let blocks = origin.block.saturating_sub(self.last_move);
        let reading = self.interp.reading_effort();
        let is_long = self.steps > MOST_STEPS + reading || self.interp.effort() > MOST_EFFORT + 8 * reading;
        if is_long && !self.interp.has_long_been_idle() {
            self.end_with(Event::Unfinished(Caution::Endless { blocks: self.interp.blocks() }, origin))
        } else if self.interp.seems_stuck() {
            self.end_with(Event::Unfinished(Caution::Computes { blocks }, origin))
        } else {
            ControlFlow::Continue(())
        }
    }

    fn guess(&mut self, answer: Answer, origin: Origin) -> Answer {
        self.batch.push(Event::Guess(origin));
        answer
    }

    fn alarm(&self, fault: Fault, origin: Origin) -> Box<Alarm> {
        Box::new(Alarm::from(fault).at(self.interp.place(origin)))
    }

    fn end_with(&mut self, event: Event) -> ControlFlow<()> {
        self.batch.push(event);
        ControlFlow::Break(())
    }
}
