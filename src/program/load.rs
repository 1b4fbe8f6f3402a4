//! Reading a program from its file, within the limits.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::format::decode_within;
use super::{Program, decode, open};
use crate::alarm::Cause;

const LARGEST_FILE: usize = 1 << 30;
const LONGEST_LINE: usize = 1 << 16;
const READ_BYTES: usize = 1 << 22;
const HEAD_BYTES: usize = 4096;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("cannot read {}: {}", path.display(), reason(error))]
    Unreadable { path: PathBuf, error: io::Error },
    #[error("{} is larger than 1 GiB", path.display())]
    TooLarge { path: PathBuf },
    #[error("line {line} of {} is longer than 64 KiB", path.display())]
    LineTooLong { path: PathBuf, line: usize },
    #[error("{} is not a text file", path.display())]
    Binary { path: PathBuf },
    #[error("loading was cancelled")]
    Cancelled,
}

fn reason(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        io::ErrorKind::PermissionDenied => "permission denied".into(),
        io::ErrorKind::OutOfMemory => "there is not enough memory for it".into(),
        _ => error.to_string(),
    }
}

impl Cause for LoadError {
    fn remedy(&self) -> String {
        match self {
            Self::Unreadable { error, .. } if error.kind() == io::ErrorKind::PermissionDenied => {
                "Give your user the right to read the file."
            }
            Self::Unreadable { error, .. } if error.kind() == io::ErrorKind::OutOfMemory => {
                "Split the job into programs that run one after another."
            }
            Self::Binary { .. } => "Choose the G-code that the CAM system posted, not its project or an archive.",
            Self::Unreadable { .. } => "Check the program's name and folder.",
            Self::TooLarge { .. } => "Split the job into several programs.",
            Self::LineTooLong { .. } => "Check that the file is G-code, with one block to a line.",
            Self::Cancelled => "Select the program again to load it.",
        }
        .into()
    }
}

impl Program {
    pub fn load(path: &Path) -> Result<Self, LoadError> {
        Self::load_with(path, |_| ControlFlow::Continue(()))
    }

    /// `progress` is told the fraction read, every few megabytes, and may cancel.
    pub fn load_with(path: &Path, progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Self, LoadError> {
        let decoded = decode_within(read(path, progress)?, LARGEST_FILE);
        let (text, format) = decoded.ok_or_else(|| LoadError::TooLarge { path: path.into() })?;
        check_limits(&text, path)?;
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        Ok(Self { path: Some(path.into()), format, ..Self::from_text(&name, text) })
    }
}

/// Whether `text` would be read as a program if it were the file at `path`.
pub fn check_limits(text: &str, path: &Path) -> Result<(), LoadError> {
    if text.len() > LARGEST_FILE {
        return Err(LoadError::TooLarge { path: path.into() });
    }
    first_long_line(text.as_bytes()).map_or(Ok(()), |line| Err(LoadError::LineTooLong { path: path.into(), line }))
}

fn read(path: &Path, mut progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Vec<u8>, LoadError> {
    let unreadable = |error| LoadError::Unreadable { path: path.into(), error };
    let within_limit = |size: u64| match usize::try_from(size) {
        Ok(size @ ..=LARGEST_FILE) => Ok(size),
        _ => Err(LoadError::TooLarge { path: path.into() }),
    };
    let file = open(path).map_err(unreadable)?;
    let size = within_limit(file.metadata().map_err(unreadable)?.len())?;
    let mut bytes = Vec::new();
    loop {
        // A pipe tells no size beforehand. Growing by doubling would ask for twice the limit.
        let room = if size == 0 { READ_BYTES } else { size.saturating_sub(bytes.len()) };
        bytes.try_reserve_exact(room).map_err(|error| unreadable(error.into()))?;
        let count = (&file).take(READ_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        let done = within_limit(bytes.len() as u64)?;
        if count == 0 {
            return Ok(bytes);
        } else if count == done && is_binary(&bytes) {
            return Err(LoadError::Binary { path: path.into() });
        } else if progress(done as f64 / size.max(done) as f64).is_break() {
            return Err(LoadError::Cancelled);
        }
    }
}

/// A punched tape has blanks and a few control codes. In compressed or compiled data, one byte in ten is such a code.
fn is_binary(bytes: &[u8]) -> bool {
    let head = decode(bytes[..bytes.len().min(HEAD_BYTES)].to_vec()).0;
    let marks = || head.chars().filter(|&mark| mark != '\0');
    let codes = marks().filter(|mark| mark.is_ascii_control() && !"\t\n\x0c\x7f".contains(*mark)).count();
    codes >= 16 && codes * 16 > marks().count()
}

/// Hops from one line end to the last within reach, so that an ordinary file costs a few steps a megabyte.
fn first_long_line(text: &[u8]) -> Option<usize> {
    let mut start = 0;
    while let Some(reach) = text.get(start..=start + LONGEST_LINE) {
        match memchr::memrchr(b'\n', reach) {
            Some(end) => start += end + 1,
            None => return Some(memchr::memchr_iter(b'\n', &text[..start]).count() + 1),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;

    #[test]
    fn the_limits_are_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("part.nc");
        std::fs::write(&path, format!("G0\nG1\n{}\n", "X".repeat(LONGEST_LINE))).unwrap();
        assert_eq!(Program::load(&path).unwrap().line_count(), 3);
        std::fs::write(&path, format!("G0\nG1\n{}\n", "X".repeat(LONGEST_LINE + 1))).unwrap();
        assert!(matches!(Program::load(&path), Err(LoadError::LineTooLong { line: 3, .. })));
        assert!(matches!(Program::load_with(&path, |_| ControlFlow::Break(())), Err(LoadError::Cancelled)));
        File::create(&path).unwrap().set_len(LARGEST_FILE as u64 + 1).unwrap();
        assert!(matches!(Program::load(&path), Err(LoadError::TooLarge { .. })));
    }
}
