//! The ways in which a main program ends.

use crate::action::{Action, Step};
use crate::interp::{Caution, Fault, Group, Interpreter, Outcome, Start};

impl Interpreter {
    pub(super) fn return_in_main_program(&mut self, label: Option<u32>) -> Outcome {
        if let Some(label) = label {
            self.jump(self.return_label(self.run.origin.file, self.run.origin.line, label)?);
            return Ok(());
        }
        let repeats = self.run.kind == Start::Auto;
        if repeats {
            self.warn(Caution::Repeats, None);
        }
        self.end(repeats)
    }

    /// Ends a text that has no end code.
    pub fn run_off_end(&mut self) -> Outcome {
        if !self.calls.frames.is_empty() {
            return Err(Fault::NoReturn.into());
        }
        if self.tape.has_blocks_from(self.run.cursor) {
            self.warn(Caution::BlocksAfterEnd, None);
        }
        if self.run.kind == Start::Mdi {
            return self.end(false);
        }
        if self.run.blocks == 0 {
            self.warn(Caution::NoBlocks, None);
        } else if self.dialect.rules.needs_end_code {
            self.warn(Caution::NoEndCode, None);
        }
        self.end_program()
    }

    pub fn end_program(&mut self) -> Outcome {
        if !self.calls.bound.is_empty() {
            return Err(Fault::GroupConflict(Group::FLOW.name).into());
        }
        self.path.settle()?;
        self.switch_outputs_off()?;
        self.reset_modes();
        self.end(false)
    }

    fn end(&mut self, repeats: bool) -> Outcome {
        self.path.settle()?;
        self.publish_modes();
        self.run.over = Some(Ok(Step { origin: self.run.origin, action: Action::End { repeats } }));
        Ok(())
    }
}
