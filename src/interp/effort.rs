//! How much work a program has caused, so that a caller can take turns with it, or give up on it.
//!
//! The unit is a short line read, whether or not it is a block. A long line counts as several.

use super::{Interpreter, Rules};
use crate::action::Action;

/// How much work may pass without a move before [`Action::Computing`] gives the caller a turn.
const LONGEST_SILENCE: u64 = 4096;
const BYTES_A_UNIT: u64 = 64;
/// Beyond what reading the files once accounts for.
const MOST_IDLE: u64 = 20_000_000;
/// A program that has been idle for so long is likely to stay so.
const LONG_IDLE: u64 = MOST_IDLE / 8;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Effort {
    total: u64,
    at_last_turn: u64,
    at_last_deed: u64,
}

impl Effort {
    #[inline]
    pub fn note_line(&mut self, bytes: u32, rules: &Rules) {
        self.total += u64::from(bytes) / BYTES_A_UNIT + rules.extra_line_effort;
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

    pub fn has_long_been_idle(&self) -> bool {
        self.idle_effort() >= LONG_IDLE
    }

    /// It has computed for longer than any real program does between two moves.
    pub fn seems_stuck(&self) -> bool {
        self.idle_effort() > MOST_IDLE + self.reading_effort()
    }

    /// Of reading once through each file that it has opened.
    pub fn reading_effort(&self) -> u64 {
        let files = (0..).map_while(|index| self.file(index));
        let a_line = 1 + self.dialect.rules.extra_line_effort;
        files.map(|file| u64::from(file.line_count()) * a_line + file.text().len() as u64 / BYTES_A_UNIT).sum()
    }
}
