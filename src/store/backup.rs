//! One machine's saved state and the user's settings and programs, as a single TOML file.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::shelf::{HISTORY, STATE};
use super::stored::{self, set_aside};
use super::{History, Saved, Shelf, StoreError, read_text, write_atomically};

/// Larger programs are CAM output, which can be posted again.
const LARGEST_FILE: u64 = 1 << 20;
const LARGEST_TOTAL: u64 = 16 << 20;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Archive {
    state: Option<Saved>,
    history: History,
    /// By `folder/relative/path`. Each character stands for one byte, so any encoding comes back unchanged.
    files: BTreeMap<String, String>,
}

/// Writes the archive and lists the files that were too large for it. `folders` are named sets of files; a
/// name with an extension is that of a lone file.
pub fn backup(shelf: &Shelf, folders: &[(&str, PathBuf)], to: &Path) -> Result<Vec<PathBuf>, StoreError> {
    let mut archive = Archive { state: shelf.load_state()?, history: shelf.load_history()?, files: BTreeMap::new() };
    let (mut left_out, mut total) = (Vec::new(), 0);
    let mut pending: Vec<_> = folders.iter().map(|(name, path)| ((*name).to_owned(), path.clone())).collect();
    while let Some((name, path)) = pending.pop() {
        let unreadable = |error| StoreError::unreadable(&path, &error);
        match fs::symlink_metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(unreadable(error)),
            Ok(found) if found.is_dir() => pending.extend(entries(&name, &path).map_err(unreadable)?),
            Ok(found) if found.is_file() && found.len() <= LARGEST_FILE.min(LARGEST_TOTAL - total) => {
                total += found.len();
                archive.files.insert(name, fs::read(&path).map_err(unreadable)?.into_iter().map(char::from).collect());
            }
            Ok(_) => left_out.push(path),
        }
    }
    stored::write(to, &archive).map(|()| left_out)
}

fn entries(name: &str, folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    let named = |entry: fs::DirEntry| (format!("{name}/{}", entry.file_name().to_string_lossy()), entry.path());
    fs::read_dir(folder)?.map(|entry| entry.map(named)).collect()
}

/// Checks the whole archive before it writes anything. Lists the copies kept of the files that it replaced.
pub fn restore(shelf: &Shelf, folders: &[(&str, PathBuf)], from: &Path) -> Result<Vec<PathBuf>, StoreError> {
    let archive = open(from)?;
    let unpack = |(name, text): (&String, &String)| {
        let bytes: Option<Vec<u8>> = text.chars().map(|character| u8::try_from(character).ok()).collect();
        destination(name, folders).zip(bytes).ok_or_else(|| StoreError::DamagedBackup {
            path: from.to_owned(),
            reason: format!("its entry {name:?} is no plain file within the folders of a backup"),
        })
    };
    let files = archive.files.iter().map(unpack).collect::<Result<Vec<_>, _>>()?;

    let mut kept = Vec::new();
    for (path, bytes) in files.iter().filter(|(path, bytes)| fs::read(path).ok().as_ref() != Some(bytes)) {
        kept.extend(set_aside(path)?);
        write_atomically(path, bytes).map_err(|error| StoreError::unwritable(path, &error))?;
    }
    if let Some(state) = archive.state {
        kept.extend(set_aside(&shelf.folder.join(STATE))?);
        // An old run is no place to restart from, and an old backup cannot vouch for the position.
        let position_lost = shelf.load_state().is_ok_and(|now| now.is_some_and(|now| now.position_lost));
        shelf.save_state(&Saved { last_run: None, position_lost, ..state })?;
    }
    kept.extend(set_aside(&shelf.folder.join(HISTORY))?);
    shelf.save_history(&archive.history).map(|()| kept)
}

fn open(path: &Path) -> Result<Archive, StoreError> {
    let text = read_text(path).map_err(|error| match error.kind() {
        ErrorKind::FileTooLarge | ErrorKind::IsADirectory => StoreError::NoBackup(path.to_owned()),
        _ => StoreError::unreadable(path, &error),
    })?;
    // A backup that was cut short still begins with one of its own tables.
    let table = text.lines().find_map(|line| line.trim().strip_prefix('[')?.split(['.', ']']).next());
    let is_own = table.is_some_and(|table| ["state", "history", "files"].contains(&table.trim_start_matches('[')));
    let damaged = |reason| StoreError::DamagedBackup { path: path.to_owned(), reason };
    let archive: Archive = stored::parse(&text, path).map_err(|error| match error {
        StoreError::Damaged { reason, .. } if is_own => damaged(reason),
        StoreError::Damaged { .. } => StoreError::NoBackup(path.to_owned()),
        other => other,
    })?;
    archive.state.iter().try_for_each(Saved::validate).map_err(|flaw| damaged(flaw.to_owned()))?;
    Ok(archive)
}

/// Below one of `folders` and through no link, where there is a plain file or nothing yet.
fn destination(name: &str, folders: &[(&str, PathBuf)]) -> Option<PathBuf> {
    let (first, rest) = name.split_once('/').unwrap_or((name, ""));
    let (_, root) = folders.iter().find(|(known, _)| *known == first)?;
    let is_lone_file = Path::new(first).extension().is_some();
    if is_lone_file != rest.is_empty() || name.contains('\0') {
        return None;
    }
    let path = Path::new(rest).components().try_fold(root.clone(), |path, part| match part {
        Component::Normal(part) if !path.is_file() => Some(path.join(part)).filter(|path| !path.is_symlink()),
        _ => None,
    })?;
    (path.is_file() || !path.exists()).then_some(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_comes_back_byte_for_byte_and_what_it_replaces_is_kept() {
        let root = tempfile::tempdir().unwrap();
        let (shelf, folders) =
            (Shelf::open(&root.path().join("state")).unwrap(), [("programs", root.path().join("nc"))]);
        let (program, archive) = (root.path().join("nc/jobs/a.nc"), root.path().join("backup.toml"));
        let bytes = b"(90\xb0)\r\nG0X1\x00\x1a\n# end\n";
        write_atomically(&program, bytes).unwrap();
        backup(&shelf, &folders, &archive).unwrap();
        fs::write(&program, "changed").unwrap();

        let kept = restore(&shelf, &folders, &archive).unwrap();
        assert_eq!(fs::read(&program).unwrap(), bytes);
        assert_eq!(fs::read(&kept[0]).unwrap(), b"changed");
    }

    #[test]
    fn an_entry_cannot_leave_its_folder() {
        let folders = [("programs", PathBuf::from("/data/programs"))];
        assert_eq!(destination("programs/a/b.nc", &folders), Some(PathBuf::from("/data/programs/a/b.nc")));
        for name in [
            "programs/../x",
            "programs//etc/x",
            "/etc/x",
            "../x",
            "other/x",
            "programs",
            "programs/a/../../x",
            "programs/\0",
        ] {
            assert_eq!(destination(name, &folders), None, "{name}");
        }
    }
}
