//! One machine's folder of saved state.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{History, Saved, describe_toml_error, read_text, write_atomically};
use crate::alarm::Cause;

const FORMAT: u32 = 1;
pub(super) const STATE: &str = "state.toml";
pub(super) const HISTORY: &str = "history.toml";
/// Cutting a TOML file short can leave it valid, so a file is whole only if this is its last line.
const LAST_LINE: &str = "# end\n";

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
    pub(super) fn unwritable(path: &Path, error: &dyn std::fmt::Display) -> Self {
        Self::Unwritable { path: path.to_owned(), reason: error.to_string() }
    }

    pub(super) fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::Unreadable { path: path.to_owned(), reason: error.to_string() }
    }
}

/// Holds the folder's lock for as long as it lives.
#[derive(Debug)]
pub struct Shelf {
    pub(super) folder: PathBuf,
    _lock: File,
}

#[derive(Deserialize)]
struct Header {
    format: u32,
}

impl Shelf {
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        // Saving replaces a file's inode, so the lock has a file of its own.
        let path = folder.join("lock");
        let lock = fs::create_dir_all(folder)
            .and_then(|()| File::open(&path).or_else(|_| File::create(&path)))
            .map_err(|error| StoreError::unwritable(&path, &error))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { folder: folder.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(StoreError::InUse(path)),
            Err(TryLockError::Error(error)) => Err(StoreError::unwritable(&path, &error)),
        }
    }

    /// `None` for a machine that has saved nothing yet.
    pub fn load_state(&self) -> Result<Option<Saved>, StoreError> {
        let saved: Option<Saved> = self.load(STATE)?;
        saved.iter().try_for_each(Saved::validate).map_err(|flaw| StoreError::Damaged {
            path: self.folder.join(STATE),
            reason: flaw.to_owned(),
            has_good_copy: good_copy(&self.folder.join(STATE)).exists(),
        })?;
        Ok(saved)
    }

    pub fn load_history(&self) -> Result<History, StoreError> {
        Ok(self.load(HISTORY)?.unwrap_or_default())
    }

    pub fn save_state(&self, saved: &Saved) -> Result<(), StoreError> {
        self.save(STATE, saved)
    }

    pub fn save_history(&self, history: &History) -> Result<(), StoreError> {
        self.save(HISTORY, history)
    }

    /// Moves everything to the folder of a machine that has no state yet. The state goes last.
    pub fn hand_to(&self, heir: &Self) -> Result<(), StoreError> {
        let entries = fs::read_dir(&self.folder).map_err(|error| StoreError::unreadable(&self.folder, &error))?;
        let mut names: Vec<_> = entries.flatten().map(|entry| entry.file_name()).collect();
        names.retain(|name| name != "lock" && !heir.folder.join(name).is_dir());
        names.sort_by_key(|name| name == STATE);
        names
            .iter()
            .try_for_each(|name| fs::rename(self.folder.join(name), heir.folder.join(name)))
            .and_then(|()| File::open(&heir.folder)?.sync_all())
            .map_err(|error| StoreError::unwritable(&heir.folder, &error))
    }

    /// Puts the last good copy in place of each file that does not open, and says where the others went.
    pub fn fall_back(&self) -> Result<Vec<PathBuf>, StoreError> {
        let mut kept = Vec::new();
        if self.load_state().is_err() {
            kept.extend(self.fall_back_on::<Saved>(STATE)?);
        }
        if self.load_history().is_err() {
            kept.extend(self.fall_back_on::<History>(HISTORY)?);
        }
        Ok(kept)
    }

    fn fall_back_on<T: Serialize + DeserializeOwned>(&self, name: &str) -> Result<Option<PathBuf>, StoreError> {
        let copy = good_copy(&self.folder.join(name));
        let good: T = read(&copy)?.ok_or_else(|| StoreError::unreadable(&copy, &ErrorKind::NotFound.into()))?;
        let kept = set_aside(&self.folder.join(name))?;
        self.save(name, &good).map(|()| kept)
    }

    fn load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, StoreError> {
        let path = self.folder.join(name);
        read(&path).map_err(|error| match error {
            StoreError::Damaged { path, reason, .. } => {
                let has_good_copy = matches!(read::<T>(&good_copy(&path)), Ok(Some(_)));
                StoreError::Damaged { path, reason, has_good_copy }
            }
            other => other,
        })
    }

    fn save(&self, name: &str, value: &impl Serialize) -> Result<(), StoreError> {
        let path = self.folder.join(name);
        write(&path, value)?;
        // The change is safe by now, so a copy that could not be made is no reason to take it back.
        write(&good_copy(&path), value).ok();
        Ok(())
    }
}

fn good_copy(path: &Path) -> PathBuf {
    path.with_extension("good.toml")
}

/// Copies a file that is about to be replaced to a dated name beside it.
pub fn set_aside(path: &Path) -> Result<Option<PathBuf>, StoreError> {
    let stamp = chrono::Local::now().format("%Y%m%d-%H%M%S%.3f");
    let kept = path.with_added_extension(format!("{stamp}.replaced"));
    match fs::copy(path, &kept) {
        Ok(_) => Ok(Some(kept)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(StoreError::unwritable(&kept, &error)),
    }
}

pub(super) fn write(path: &Path, value: &impl Serialize) -> Result<(), StoreError> {
    let body = toml::to_string(value).map_err(|error| StoreError::unwritable(path, &error))?;
    let text = format!("format = {FORMAT}\n{body}\n{LAST_LINE}");
    write_atomically(path, text.as_bytes()).map_err(|error| StoreError::unwritable(path, &error))
}

pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, StoreError> {
    match read_text(path) {
        Ok(text) => parse(&text, path).map(Some),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(StoreError::unreadable(path, &error)),
    }
}

pub(super) fn parse<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T, StoreError> {
    let damaged = |reason| StoreError::Damaged { path: path.to_owned(), reason, has_good_copy: false };
    let malformed = |error| damaged(describe_toml_error(text, &error));
    let Header { format } = toml::from_str(text).map_err(malformed)?;
    if format > FORMAT {
        return Err(StoreError::Newer { path: path.to_owned(), format });
    }
    if !text.lines().any(|line| line == LAST_LINE.trim_end()) {
        return Err(damaged(format!("it is cut short: its last line should be `{}`", LAST_LINE.trim_end())));
    }
    let mut table: toml::Table = toml::from_str(text).map_err(malformed)?;
    table.remove("format");
    // Through text again, because only the text reader turns a table's keys into numbers.
    toml::from_str(&table.to_string()).map_err(|error| damaged(error.message().to_owned()))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::geometry::Axis;
    use crate::machine::{Change, Field, Memory, ToolValue, WorkSystem};

    fn with_offsets() -> Saved {
        let mut memory = Memory::default();
        let fields = [
            Field::Work(WorkSystem::Extended(7), Axis::Y),
            Field::Tool(3, ToolValue::RadiusWear),
            Field::Variable(500),
        ];
        fields.into_iter().for_each(|field| memory.apply(Change { field, value: Some(-0.1) }));
        Saved { memory: Arc::new(memory), ..Saved::default() }
    }

    #[test]
    fn what_was_saved_opens_again() {
        let folder = tempfile::tempdir().unwrap();
        Shelf::open(folder.path()).unwrap().save_state(&with_offsets()).unwrap();
        assert_eq!(read(&folder.path().join(STATE)), Ok(Some(with_offsets())));
    }

    #[test]
    fn a_second_user_of_the_folder_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let _first = Shelf::open(folder.path()).unwrap();
        assert!(matches!(Shelf::open(folder.path()), Err(StoreError::InUse(_))));
    }

    #[test]
    fn a_file_cut_anywhere_is_reported_kept_and_replaced_only_on_request() {
        let folder = tempfile::tempdir().unwrap();
        let (shelf, path) = (Shelf::open(folder.path()).unwrap(), folder.path().join(STATE));
        shelf.save_state(&with_offsets()).unwrap();
        let whole = fs::read(&path).unwrap();
        for length in 0..whole.len() - 1 {
            fs::write(&path, &whole[..length]).unwrap();
            assert!(matches!(shelf.load_state(), Err(StoreError::Damaged { has_good_copy: true, .. })), "at {length}");
        }

        let kept = shelf.fall_back().unwrap();
        assert_eq!(fs::read(&kept[0]).unwrap(), whole[..whole.len() - 2]);
        assert_eq!(shelf.load_state(), Ok(Some(with_offsets())));
    }

    #[test]
    fn a_newer_format_is_named() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(STATE), "format = 99\nsomething = 1\n").unwrap();
        assert!(matches!(Shelf::open(folder.path()).unwrap().load_state(), Err(StoreError::Newer { format: 99, .. })));
    }
}
