//! Reading on in a copy of the interpreter, for a move whose shape depends on the blocks after it.

use std::sync::Arc;

use super::Interpreter;
use crate::action::Action;

impl Interpreter {
    /// A copy that stands before the next block. Nothing that it does reaches the machine.
    pub fn scout(&self) -> Self {
        let mut scout = self.clone();
        Arc::make_mut(&mut scout.options).live = false;
        scout.run.tasks.clear();
        scout.path.abandon();
        scout.path.set_warp(None);
        scout
    }

    /// Does one bounded piece of a scout's work. False where the future cannot be told: at an alarm, the end of
    /// the program, a stop, or a question to the machine.
    pub fn read_on(&mut self) -> bool {
        let mut is_foreseeable = self.advance().is_ok() && self.run.over.is_none();
        while let Some(step) = self.path.pop() {
            is_foreseeable &= !matches!(step.action, Action::Probe(_) | Action::Ask(_) | Action::Stop { .. });
        }
        is_foreseeable
    }
}
