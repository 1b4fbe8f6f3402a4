//! Bytes to text, the line index, and the program library.

mod format;
mod header;
mod library;
mod load;
mod open;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use format::{TextFormat, decode};
pub use header::{Header, ProgramId};
pub use library::{FindError, Library};
pub use load::{LoadError, check_limits};
pub use open::open;

/// Only every so-manyth line start is kept, so that the index stays small beside a file of very short lines.
const INDEX_STRIDE: usize = 64;

/// The text of one file, as it was when it was read.
#[derive(Debug)]
pub struct Program {
    name: Arc<str>,
    path: Option<PathBuf>,
    format: TextFormat,
    text: String,
    line_count: u32,
    index: Vec<u32>,
}

impl Program {
    /// `text` has LF line ends.
    pub fn from_text(name: &str, text: String) -> Self {
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
        let mut index = Vec::new();
        let mut line_count = 0;
        for start in std::iter::once(0).chain(breaks).filter(|&start| start < text.len()) {
            if line_count % INDEX_STRIDE == 0 {
                index.push(start as u32);
            }
            line_count += 1;
        }
        Self {
            name: name.into(),
            path: None,
            format: TextFormat::default(),
            text,
            line_count: line_count as u32,
            index,
        }
    }

    /// As if it were the file at `path`, so that it finds the subprograms beside that.
    #[must_use]
    pub fn standing_in_for(self, path: PathBuf) -> Self {
        Self { path: Some(path), ..self }
    }

    /// The file as alarms name it.
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    /// `None` for a text that was typed.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// How the file was stored.
    pub fn format(&self) -> TextFormat {
        self.format
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn header(&self) -> Header {
        Header::of(&self.text)
    }

    pub fn line_count(&self) -> u32 {
        self.line_count
    }

    /// Counted from 1, without its line end.
    pub fn line(&self, number: u32) -> Option<&str> {
        let before = number.checked_sub(1)? as usize;
        let start = *self.index.get(before / INDEX_STRIDE)?;
        self.text[start as usize..].lines().nth(before % INDEX_STRIDE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_is_found_by_its_number() {
        let program = Program::from_text("t", (1..=140).map(|n| format!("N{n}\n")).collect());
        assert_eq!(program.line_count(), 140);
        for number in 1..=140 {
            assert_eq!(program.line(number), Some(format!("N{number}").as_str()));
        }
        assert_eq!((program.line(0), program.line(141)), (None, None));
    }
}
