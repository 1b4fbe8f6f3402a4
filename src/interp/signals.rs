//! Codes that look at an input of the board, and the interrupt program that one can call.

use super::holes::Holes;
use super::modal::Motions;
use super::tape::Cursor;
use super::transform::Transform;
use super::{Ending, Interpreter, Modal, Outcome, Words};
use crate::action::{Action, Request};

/// How an input calls the interrupt program.
#[derive(Clone, Copy)]
pub struct Trigger {
    pub input: u32,
    /// Only an input that was off at the last look calls it.
    pub on_edge: bool,
    /// The program has local variables of its own.
    pub as_macro: bool,
    /// Sees the modes as they were.
    pub before: fn(&mut Interpreter) -> Outcome,
}

#[derive(Clone, Default)]
pub(super) struct Interrupt {
    armed: Option<(Trigger, Cursor)>,
    was_off: bool,
    suspended: Option<Suspended>,
}

/// What the interrupted program gets back.
#[derive(Clone)]
struct Suspended {
    depth: usize,
    modal: Modal,
    motion: Motions,
    transform: Transform,
    holes: Holes,
}

impl Interpreter {
    /// Brings the machine to rest, and then tells `step` whether the input is on.
    pub fn read_input(
        &mut self,
        number: u32,
        step: impl Fn(&mut Self, bool) -> Outcome + Clone + Send + Sync + 'static,
    ) -> Outcome {
        self.path.end_move(Ending::Square)?;
        self.run.inputs.push((number, 0.0));
        self.emit(Action::Ask(Request::Input(number)));
        self.then(move |it| {
            let is_on = it.run.inputs.pop().is_some_and(|(_, value)| value != 0.0);
            step(it, is_on)
        });
        Ok(())
    }

    /// From now on the input is read after each block, and may call program P or `<NAME>`.
    pub fn arm_interrupt(&mut self, words: &mut Words, trigger: Trigger) -> Outcome {
        let start = self.take_program(words)?;
        let interrupt = self.run.interrupt.get_or_insert_default();
        (interrupt.armed, interrupt.was_off) = (Some((trigger, start)), false);
        Ok(())
    }

    pub fn disarm_interrupt(&mut self) {
        self.run.interrupt.iter_mut().for_each(|interrupt| interrupt.armed = None);
    }

    /// An interrupt program may be called, or is running.
    pub fn may_interrupt(&self) -> bool {
        self.run.interrupt.as_ref().is_some_and(|state| state.armed.is_some() || state.suspended.is_some())
    }

    /// After a block. Inside cutter compensation, or before a chamfer, the next move is not free to be another.
    #[cold]
    pub(super) fn poll_interrupt(&mut self, words: &Words) -> Outcome {
        let depth = self.calls.callers().count();
        let Some(interrupt) = self.run.interrupt.as_mut().filter(|_| self.run.over.is_none()) else { return Ok(()) };
        let returned = interrupt.suspended.take_if(|suspended| depth <= suspended.depth);
        let armed = interrupt.armed.filter(|_| interrupt.suspended.is_none() && self.path.is_direct());
        // A return to a named block keeps the modes of the interrupt program.
        if let Some(suspended) = returned.filter(|_| words.written().iter().all(|word| word.address != 'P'.into())) {
            self.resume(suspended)?;
        }
        let Some((trigger, start)) = armed else { return Ok(()) };
        self.read_input(trigger.input, move |it, is_on| {
            let was_off = std::mem::replace(&mut it.run.interrupt.get_or_insert_default().was_off, !is_on);
            if is_on && (was_off || !trigger.on_edge) { it.suspend(trigger, start) } else { Ok(()) }
        })
    }

    fn suspend(&mut self, trigger: Trigger, start: Cursor) -> Outcome {
        (trigger.before)(self)?;
        let (depth, transform) = (self.calls.callers().count(), self.transform.clone());
        let suspended = Suspended { depth, modal: self.modal, motion: self.motion, transform, holes: self.holes };
        self.run.interrupt.get_or_insert_default().suspended = Some(suspended);
        self.transform.keep_only_frame();
        self.modal.cutter_side = None;
        self.call_interrupt(start, trigger.as_macro)
    }

    fn resume(&mut self, suspended: Suspended) -> Outcome {
        self.select_path_mode(suspended.modal.path_mode)?;
        self.modal = suspended.modal;
        self.modal.forget_placement();
        (self.motion, self.transform, self.holes) = (suspended.motion, suspended.transform, suspended.holes);
        self.refresh_tool_length();
        Ok(())
    }
}
