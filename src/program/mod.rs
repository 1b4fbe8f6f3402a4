//! Bytes to text, the line index, and the program library.

use std::sync::Arc;

/// The text of one file, as it was when it was read.
#[derive(Debug)]
pub struct Program {
    name: Arc<str>,
    text: String,
    line_starts: Vec<u32>,
}

impl Program {
    /// `text` has LF line ends.
    pub fn from_text(name: &str, text: String) -> Self {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).filter(|&start| (start as usize) < text.len()).collect();
        Self { name: name.into(), text, line_starts }
    }

    /// The file as alarms name it.
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn line_count(&self) -> u32 {
        self.line_starts.len() as u32
    }

    /// Counted from 1, without its line end.
    pub fn line(&self, number: u32) -> Option<&str> {
        let start = *self.line_starts.get(number.checked_sub(1)? as usize)?;
        self.text[start as usize..].lines().next()
    }
}
