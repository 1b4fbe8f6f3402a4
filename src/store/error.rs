//! Why something could not be stored or read back.

use std::io;
use std::path::{Path, PathBuf};

use crate::alarm::Cause;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    #[error("another cyclestart is already using this machine ({} is locked)", .0.display())]
    InUse(PathBuf),
    #[error("{} is damaged ({reason})", path.display())]
    Damaged { path: PathBuf, reason: String, has_good_copy: bool },
    #[error("{} is not a backup", .0.display())]
    NoBackup(PathBuf),
    #[error("the backup {} is damaged ({reason})", path.display())]
    DamagedBackup { path: PathBuf, reason: String },
    #[error("{} has format {format}, from a newer cyclestart", path.display())]
    Newer { path: PathBuf, format: u32 },
    #[error("{} cannot be read: {reason}", path.display())]
    Unreadable { path: PathBuf, reason: String },
    #[error("{} cannot be written: {reason}", path.display())]
    Unwritable { path: PathBuf, reason: String },
}

impl Cause for StoreError {
    fn remedy(&self) -> String {
        match self {
            Self::InUse(_) => "Quit the other one, or choose another machine with --machine or --data-dir.",
            Self::Damaged { has_good_copy: true, .. } => {
                "It was left as it is. Mend it in an editor, or go back to the last good copy with \
                 `cyclestart restore --last-good` and the same --machine, --port and --data-dir."
            }
            Self::Damaged { .. } => {
                "It was left as it is, and there is no good copy. Mend it in an editor, `cyclestart restore` a \
                 backup, or move it away to start afresh."
            }
            Self::NoBackup(_) => "Nothing was changed. Name a file that `cyclestart backup` wrote.",
            Self::DamagedBackup { .. } => "Nothing was changed. Restore another copy, or another backup.",
            Self::Newer { .. } => {
                "It was left as it is. Use that newer version, or `cyclestart restore` an older backup."
            }
            Self::Unreadable { .. } => "Check the file's name, owner and permissions.",
            Self::Unwritable { .. } => {
                "Free some disk space or make the folder writable. What was saved before is unharmed."
            }
        }
        .to_owned()
    }
}

impl StoreError {
    pub fn unwritable(path: &Path, error: &dyn std::fmt::Display) -> Self {
        Self::Unwritable { path: path.to_owned(), reason: error.to_string() }
    }

    pub(super) fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::Unreadable { path: path.to_owned(), reason: error.to_string() }
    }
}
