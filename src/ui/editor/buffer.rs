//! Text with a cursor, a selection and undo. No edit costs more on a huge program than on a small one.

use std::ops::Range;

use crop::Rope;

use crate::ui::op::Step;
use crate::ui::screen::cells;

const MOST_UNDOS: usize = 1000;

/// The text at one moment. Ropes share what they have in common, so keeping many is cheap.
#[derive(Clone, Default)]
struct Version {
    rope: Rope,
    /// A byte offset.
    cursor: usize,
    /// The same again after an undo and a redo.
    revision: u64,
}

#[derive(Default)]
pub struct Buffer {
    now: Version,
    undos: Vec<Version>,
    redos: Vec<Version>,
    revisions: u64,
    /// The other end of the selection.
    anchor: Option<usize>,
    /// The column that vertical moves aim for.
    goal: Option<usize>,
    /// More letters join the last undo step.
    typing: bool,
}

impl Buffer {
    pub fn new(rope: Rope) -> Self {
        Self { now: Version { rope, ..Version::default() }, ..Self::default() }
    }

    pub fn rope(&self) -> &Rope {
        &self.now.rope
    }

    pub fn revision(&self) -> u64 {
        self.now.revision
    }

    pub fn cursor(&self) -> usize {
        self.now.cursor
    }

    /// With the empty one after a final line end.
    pub fn line_count(&self) -> usize {
        self.rope().line_of_byte(self.rope().byte_len()) + 1
    }

    /// From 0.
    pub fn cursor_line(&self) -> usize {
        self.rope().line_of_byte(self.cursor())
    }

    /// The bytes of a line, without its end.
    pub fn span(&self, line: usize) -> Range<usize> {
        let line = line.min(self.line_count() - 1);
        let end =
            if line + 1 < self.line_count() { self.rope().byte_of_line(line + 1) - 1 } else { self.rope().byte_len() };
        self.rope().byte_of_line(line)..end
    }

    pub fn text(&self, bytes: Range<usize>) -> String {
        self.rope().byte_slice(bytes).to_string()
    }

    /// In cells.
    pub fn cursor_column(&self) -> usize {
        self.rope().byte_slice(self.span(self.cursor_line()).start..self.cursor()).chars().map(cells).sum()
    }

    pub fn offset_at(&self, line: usize, column: usize) -> usize {
        let (span, mut used) = (self.span(line), 0);
        let before = self.rope().byte_slice(span.clone()).chars().take_while(|&letter| {
            used += cells(letter);
            used <= column
        });
        span.start + before.map(char::len_utf8).sum::<usize>()
    }

    pub fn selection(&self) -> Option<Range<usize>> {
        let anchor = self.anchor.filter(|&anchor| anchor != self.cursor())?;
        Some(anchor.min(self.cursor())..anchor.max(self.cursor()))
    }

    /// The cursor's line with its end.
    pub fn whole_line(&self) -> Range<usize> {
        let span = self.span(self.cursor_line());
        span.start..self.rope().byte_len().min(span.end + 1)
    }

    pub fn place(&mut self, offset: usize, extend: bool) {
        self.anchor = extend.then(|| self.anchor.unwrap_or(self.cursor()));
        (self.now.cursor, self.goal, self.typing) = (offset, None, false);
    }

    pub fn select(&mut self, bytes: Range<usize>) {
        self.place(bytes.start, false);
        self.place(bytes.end, true);
    }

    pub fn step(&mut self, step: Step, extend: bool, page: usize) {
        let (line, cursor) = (self.cursor_line(), self.cursor());
        let goal = self.goal.unwrap_or_else(|| self.cursor_column());
        let before = self.rope().byte_slice(..cursor).chars().rev();
        let after = self.rope().byte_slice(cursor..).chars();
        let to = match step {
            Step::Up => self.offset_at(line.saturating_sub(1), goal),
            Step::Down => self.offset_at(line + 1, goal),
            Step::PageUp => self.offset_at(line.saturating_sub(page), goal),
            Step::PageDown => self.offset_at(line + page, goal),
            Step::Left => cursor - before.take(1).map(char::len_utf8).sum::<usize>(),
            Step::Right => cursor + after.take(1).map(char::len_utf8).sum::<usize>(),
            Step::WordLeft => cursor - word_length(before, true),
            Step::WordRight => cursor + word_length(after, false),
            Step::LineStart => self.span(line).start,
            Step::LineEnd => self.span(line).end,
            Step::Top => 0,
            Step::Bottom => self.rope().byte_len(),
        };
        self.place(to, extend);
        self.goal = matches!(step, Step::Up | Step::Down | Step::PageUp | Step::PageDown).then_some(goal);
    }

    pub fn insert(&mut self, text: &str) {
        let letter = text.chars().nth(1).is_none() && text != "\n";
        let joins = self.typing && letter && self.selection().is_none();
        let bytes = self.selection().unwrap_or(self.cursor()..self.cursor());
        self.revise(joins);
        self.now.rope.replace(bytes.clone(), text);
        self.place(bytes.start + text.len(), false);
        self.typing = letter && !text.is_empty();
    }

    /// Deletes the selection, or else as far as `step` goes.
    pub fn delete(&mut self, step: Step) {
        if self.selection().is_none() {
            self.anchor = None;
            self.step(step, true, 0);
        }
        if self.selection().is_some() {
            self.insert("");
        }
    }

    /// Takes a whole new text as one edit.
    pub fn replace_all(&mut self, rope: Rope) {
        let line = self.cursor_line();
        self.revise(false);
        self.now.rope = rope;
        self.place(self.span(line).start, false);
    }

    /// Returns whether there was anything to take back.
    pub fn undo(&mut self) -> bool {
        self.place(self.cursor(), false);
        self.undos.pop().map(|earlier| self.redos.push(std::mem::replace(&mut self.now, earlier))).is_some()
    }

    pub fn redo(&mut self) -> bool {
        self.place(self.cursor(), false);
        self.redos.pop().map(|later| self.undos.push(std::mem::replace(&mut self.now, later))).is_some()
    }

    fn revise(&mut self, joins: bool) {
        if !joins {
            self.undos.push(self.now.clone());
            self.undos.drain(..self.undos.len().saturating_sub(MOST_UNDOS));
        }
        self.redos.clear();
        self.revisions += 1;
        self.now.revision = self.revisions;
    }
}

/// The bytes up to the nearest start of a word, which is an address letter or `#`. A line end also stops it.
fn word_length(letters: impl Iterator<Item = char>, backwards: bool) -> usize {
    let mut length = 0;
    for letter in letters {
        if letter.is_alphabetic() || matches!(letter, '#' | '\n') {
            match (backwards, length) {
                (true, 1..) if letter == '\n' => break,
                (true, _) => return length + letter.len_utf8(),
                (false, 0) if letter == '\n' => return 1,
                (false, 0) => {}
                (false, _) => break,
            }
        }
        length += letter.len_utf8();
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_letters_are_undone_together_and_redone() {
        let mut buffer = Buffer::new("M30\n".into());
        ["G", "0", "\n", "X"].into_iter().for_each(|text| buffer.insert(text));
        assert_eq!(buffer.rope(), "G0\nXM30\n");
        assert!(buffer.undo() && buffer.undo());
        assert_eq!(buffer.rope(), "G0M30\n");
        assert!(buffer.undo() && !buffer.undo());
        assert_eq!((buffer.rope().to_string().as_str(), buffer.revision()), ("M30\n", 0));
        assert!(buffer.redo());
        assert_eq!(buffer.rope(), "G0M30\n");
    }

    #[test]
    fn the_cursor_keeps_its_column_across_short_lines_and_wide_letters() {
        let mut buffer = Buffer::new("G01X5\n\n(工具)".into());
        buffer.step(Step::WordRight, false, 0);
        assert_eq!(buffer.cursor(), 3);
        buffer.step(Step::Down, false, 0);
        buffer.step(Step::Down, false, 0);
        assert_eq!((buffer.cursor_line(), buffer.cursor_column()), (2, 3));
        buffer.delete(Step::Left);
        assert_eq!(buffer.rope(), "G01X5\n\n(具)");
    }
}
