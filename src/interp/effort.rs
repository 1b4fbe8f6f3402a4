//! How much work a program has caused, so that a caller can take turns with it, or give up on it.
//!
//! The unit is a short line read, whether or not it is a block. A long line counts as several.

use super::Interpreter;
use crate::action::Action;

/// How much work may pass without a move before [`Action::Computing`] gives the caller a turn.
const LONGEST_SILENCE: u64 = 4096;
const BYTES_A_UNIT: u64 = 64;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Effort {
    total: u64,
    at_last_turn: u64,
    at_last_deed: u64,
}

impl Effort {
    #[inline]
    pub fn note_text(&mut self, bytes: u32) {
        self.total += u64::from(bytes) / BYTES_A_UNIT;
    }

    #[inline]
    pub fn note_action(&mut self, action: &Action) {
        match action {
            Action::Move(_) => (self.at_last_turn, self.at_last_deed) = (self.total, self.total),
            Action::Probe(_) | Action::Dwell { .. } | Action::Stop { .. } | Action::Ask(_) => {
                self.at_last_deed = self.total;
            }
            _ => {}
        }
    }

    /// Counts one more piece of work, unless it is the caller's turn.
    #[inline]
    pub fn may_go_on(&mut self) -> bool {
        let may = self.total - self.at_last_turn < LONGEST_SILENCE;
        if may {
            self.total += 1;
        } else {
            self.at_last_turn = self.total;
        }
        may
    }
}

impl Interpreter {
    /// Since the start.
    pub fn effort(&self) -> u64 {
        self.run.effort.total
    }

    /// Since the program last moved, dwelt, stopped or asked anything.
    pub fn idle_effort(&self) -> u64 {
        self.run.effort.total - self.run.effort.at_last_deed
    }

    /// Of reading once through each file that it has opened.
    pub fn reading_effort(&self) -> u64 {
        let files = (0..).map_while(|index| self.file(index));
        files.map(|file| u64::from(file.line_count()) + file.text().len() as u64 / BYTES_A_UNIT).sum()
    }
}
