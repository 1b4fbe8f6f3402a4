//! Spindle, coolant, tool change and stops.

use super::{Caution, Fault, Group, Interpreter, Op, Outcome, Stage, Words};
use crate::action::{Action, Coolant, Spindle, SpindleSpeed, SpindleState};
use crate::machine::Field;

const LAST_TOOL: u32 = 99_999_999;

impl Interpreter {
    /// F, S, T, H and D as a mill reads them.
    pub fn take_values(&mut self, words: &mut Words) -> Outcome {
        if let Some(word) = words.take('F') {
            self.set_feed(word)?;
        }
        if let Some(word) = words.take('S') {
            if self.holes.awaits_tap() && !self.in_cycle() {
                return Err(word.blame(Fault::RigidTapInterrupted));
            }
            self.set_speed(SpindleSpeed::Rpm(word.not_negative()?.value), words);
        }
        if let Some(number) = words.take_whole('T', LAST_TOOL)? {
            self.modal.selected_tool = number;
        }
        if let Some(number) = self.take_offset_number(words, 'D')? {
            self.modal.radius_number = number;
        }
        if let Some(number) = self.take_offset_number(words, 'H')? {
            self.set_length_number(number, words);
        }
        Ok(())
    }

    pub fn spindle(&self) -> Spindle {
        self.spindle
    }

    /// A turning spindle takes the speed at once, unless an M code of the block is about to set it anyway.
    pub fn set_speed(&mut self, speed: SpindleSpeed, words: &Words) {
        let changed = std::mem::replace(&mut self.spindle.speed, speed) != speed;
        self.run.seen.speed = true;
        let mut m_codes = words.written().iter().filter(|word| word.address == 'M'.into());
        let is_start = |op: &Op| op.group == Group::SPINDLE && op.stage < Stage::Motion;
        if changed
            && matches!(self.spindle.state, SpindleState::Turning(_))
            && !m_codes.any(|word| self.dialect.m_op(word.value as u32).is_some_and(is_start))
        {
            self.emit(Action::Spindle(self.spindle));
        }
    }

    pub fn set_spindle(&mut self, state: SpindleState) -> Outcome {
        (self.spindle.state, self.run.seen.spindle_checked) = (state, false);
        self.emit(Action::Spindle(self.spindle));
        Ok(())
    }

    /// Changes the sense and the speed in one action.
    pub fn run_spindle(&mut self, spindle: Spindle) -> Outcome {
        self.spindle.speed = spindle.speed;
        self.set_spindle(spindle.state)
    }

    pub fn coolant(&self) -> Coolant {
        self.coolant
    }

    pub fn set_coolant(&mut self, change: impl FnOnce(Coolant) -> Coolant) -> Outcome {
        self.coolant = change(self.coolant);
        self.emit(Action::Coolant(self.coolant));
        Ok(())
    }

    pub fn change_tool(&mut self) -> Outcome {
        let number = self.modal.selected_tool;
        self.emit(Action::ToolChange { number });
        self.then(|it| {
            it.note_tool_change();
            Ok(())
        });
        Ok(())
    }

    /// The selected tool is now in.
    pub fn note_tool_change(&mut self) {
        (self.run.seen.tool_change, self.run.seen.spindle_checked) = (true, false);
        // Whoever changed the tool may have moved the axes.
        self.modal.forget_placement();
        self.write(Field::SpindleTool, Some(self.modal.selected_tool.into()));
        if self.options.implies_length {
            // The last tool's H or given length must not outlive it.
            self.offset_is_given = false;
            if self.modal.length_sign.is_some() {
                self.modal.length_number = 0;
            }
            self.refresh_tool_length();
        }
    }

    /// Nothing more is read until the stop has been pulled.
    pub fn stop(&mut self, optional: bool) -> Outcome {
        self.emit(Action::Stop { optional });
        self.then(|_| Ok(()));
        Ok(())
    }

    pub fn switch_outputs_off(&mut self) -> Outcome {
        if self.spindle.state != SpindleState::Off {
            self.set_spindle(SpindleState::Off)?;
        }
        if self.coolant != Coolant::default() {
            self.set_coolant(|_| Coolant::default())?;
        }
        Ok(())
    }

    /// Once for each change of spindle, tool or feed mode, so that an ordinary cut pays for none of it.
    #[cold]
    pub(super) fn check_first_cut(&mut self) {
        self.run.seen.spindle_checked = true;
        // A laser is switched on at S0 on purpose.
        let has_speed = self.run.seen.speed || self.spindle.speed != SpindleSpeed::default();
        if !(matches!(self.spindle.state, SpindleState::Turning(_)) && has_speed) {
            self.warn(Caution::SpindleStopped { tool: self.memory.spindle_tool }, None);
        }
        if self.run.seen.stale_feed.take().is_some_and(|stale| self.modal.feed == Some(stale)) {
            self.warn(Caution::FeedReinterpreted, None);
        }
    }
}
