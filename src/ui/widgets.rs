//! A cursor in a list, and a line of typed text.

use std::ops::Range;

use ratatui::layout::{Position, Rect};

use super::op::{Op, Step};
use super::screen::{Screen, Touch, row, width};
use super::theme::Role;

#[derive(Debug, Clone, Copy, Default)]
pub struct ListCursor {
    pub at: usize,
    top: usize,
    height: usize,
}

impl ListCursor {
    pub fn step(&mut self, step: Step, length: usize) {
        let to = match step {
            Step::Up => self.at.saturating_sub(1),
            Step::Down => self.at + 1,
            Step::PageUp => self.at.saturating_sub(self.height.max(1)),
            Step::PageDown => self.at + self.height.max(1),
            Step::Top | Step::LineStart => 0,
            Step::Bottom | Step::LineEnd => length,
            Step::Left | Step::Right | Step::WordLeft | Step::WordRight => self.at,
        };
        self.at = to.min(length.saturating_sub(1));
    }

    /// Scrolls a text that has no cursor of its own.
    pub fn scroll(&mut self, step: Step, length: usize) {
        self.at = self.top;
        self.step(step, length.saturating_sub(self.height) + 1);
        self.top = self.at;
    }

    /// The rows to show, scrolled so that the cursor is among them.
    pub fn window(&mut self, length: usize, height: u16) -> Range<usize> {
        self.height = height.into();
        self.at = self.at.min(length.saturating_sub(1));
        self.top = self.top.min(length.saturating_sub(self.height));
        self.top = self.top.max((self.at + 1).saturating_sub(self.height)).min(self.at);
        self.top..length.min(self.top + self.height)
    }

    /// Draws the visible rows with `draw`, marks the cursor's, and makes each touchable.
    pub fn draw(
        &mut self,
        screen: &mut Screen,
        area: Rect,
        length: usize,
        mut draw: impl FnMut(&mut Screen, Rect, usize),
    ) {
        for (y, index) in (0..).zip(self.window(length, area.height)) {
            let line = row(area, y);
            let rest = screen.put(line, if index == self.at { ">" } else { " " }, Role::Text);
            draw(screen, rest, index);
            if index == self.at {
                screen.tint(line, Role::Cursor);
            }
            screen.target(line, Touch::Cell(index, 0));
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct TextField {
    text: String,
    /// A byte offset.
    caret: usize,
}

impl TextField {
    const LONGEST: usize = 1024;

    pub fn with(text: &str) -> Self {
        Self { text: text.to_owned(), caret: text.len() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text, to be acted on. A full field has dropped whatever came after, which may be half a number.
    pub fn whole(&self) -> Result<&str, String> {
        match self.text.len() < Self::LONGEST {
            true => Ok(&self.text),
            false => Err("That line is too long, and its end was cut off. Shorten it or clear it.".to_owned()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn take(&mut self) -> String {
        std::mem::take(self).text
    }

    pub fn insert(&mut self, text: &str) {
        for letter in text.chars().filter(|letter| !letter.is_control()) {
            if self.text.len() >= Self::LONGEST {
                break;
            }
            self.text.insert(self.caret, letter);
            self.caret += letter.len_utf8();
        }
    }

    /// Returns whether `op` is one that edits a line.
    pub fn perform(&mut self, op: Op) -> bool {
        let before = self.text.floor_char_boundary(self.caret.saturating_sub(1));
        let after = self.text.ceil_char_boundary(self.caret + 1);
        match op {
            Op::Move(Step::Left) => self.caret = before,
            Op::Move(Step::Right) => self.caret = after,
            Op::Move(Step::LineStart) => self.caret = 0,
            Op::Move(Step::LineEnd) => self.caret = self.text.len(),
            Op::Backspace => {
                self.text.drain(before..self.caret);
                self.caret = before;
            }
            Op::Delete => drop(self.text.drain(self.caret..after)),
            Op::Clear => *self = Self::default(),
            _ => return false,
        }
        true
    }

    pub fn draw(&self, screen: &mut Screen, area: Rect) {
        let area = screen.put(area, "> ", Role::Title);
        let mut start = 0;
        while start < self.caret && width(&self.text[start..self.caret]) >= area.width {
            start = self.text.ceil_char_boundary(start + 1);
        }
        screen.put(area, &self.text[start..], Role::Strong);
        screen.caret = (!area.is_empty()).then(|| Position::new(area.x + width(&self.text[start..self.caret]), area.y));
    }
}
