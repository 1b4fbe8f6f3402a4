//! One machine's folder of saved state.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::stored::{read, set_aside, write};
use super::{History, Saved, StoreError};

pub(super) const STATE: &str = "state.toml";
pub(super) const HISTORY: &str = "history.toml";

/// Holds the folder's lock for as long as it lives.
#[derive(Debug)]
pub struct Shelf {
    pub(super) folder: PathBuf,
    _lock: File,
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
