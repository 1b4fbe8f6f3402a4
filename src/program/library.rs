//! Finds the files of subprograms.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Header, LoadError, Program, ProgramId};

/// Folders to search, in order. Clones share what was loaded, so a run cuts the very text that its check read.
#[derive(Debug, Clone, Default)]
pub struct Library(Arc<Shelves>);

#[derive(Debug, Default)]
struct Shelves {
    folders: Vec<PathBuf>,
    found: Mutex<HashMap<ProgramId, Option<Arc<Program>>>>,
}

#[derive(Debug, thiserror::Error)]
pub enum FindError {
    #[error("both {} and {} are program {id}", files[0].display(), files[1].display())]
    Ambiguous { id: ProgramId, files: [PathBuf; 2] },
    #[error("{} is a link that leads out of the program folders", .0.display())]
    Outside(PathBuf),
    #[error(transparent)]
    Load(#[from] LoadError),
}

/// How well a file answers to an id, the worst first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Stem,
    Header,
    StemAndHeader,
    FileName,
}

impl Library {
    pub fn new(folders: Vec<PathBuf>) -> Self {
        Self(Arc::new(Shelves { folders, found: Mutex::default() }))
    }

    /// The file that begins with this number or name, or is named after it.
    pub fn find(&self, id: &ProgramId) -> Result<Option<Arc<Program>>, FindError> {
        let mut found = self.0.found.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = found.get(id) {
            return Ok(known.clone());
        }
        let path = self.0.folders.iter().find_map(|folder| search(folder, id).transpose()).transpose()?;
        let program = path.map(|path| self.load(path)).transpose()?;
        found.insert(id.clone(), program.clone());
        Ok(program)
    }

    /// A link that leads elsewhere is refused, not passed over: the next best file would be another program.
    fn load(&self, path: PathBuf) -> Result<Arc<Program>, FindError> {
        let mut folders = self.0.folders.iter().filter_map(|folder| or_here(folder).canonicalize().ok());
        if path.canonicalize().is_ok_and(|target| !folders.any(|folder| target.starts_with(folder))) {
            return Err(FindError::Outside(path));
        }
        Ok(Arc::new(Program::load(&path)?))
    }
}

fn or_here(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// An id is only ever compared with the folder's entries, never joined to its path, so it cannot lead outside.
fn search(folder: &Path, id: &ProgramId) -> Result<Option<PathBuf>, FindError> {
    let paths = or_here(folder).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut matches: Vec<_> = paths.filter_map(|path| Some((rank(&path, id)?, path))).collect();
    matches.sort();
    match (matches.pop(), matches.pop()) {
        (Some((best, first)), Some((next, second))) if best == next => {
            Err(FindError::Ambiguous { id: id.clone(), files: [second, first] })
        }
        (best, _) => Ok(best.map(|(_, path)| path)),
    }
}

fn rank(path: &Path, id: &ProgramId) -> Option<Match> {
    let (name, stem) = (path.file_name()?.to_string_lossy(), path.file_stem()?.to_string_lossy());
    let backup = name.starts_with('.') || name.ends_with('~') || name.to_lowercase().ends_with(".bak");
    if backup || !path.is_file() {
        return None;
    }
    let by_stem = match id {
        ProgramId::Name(wanted) if wanted.eq_ignore_ascii_case(&name) => return Some(Match::FileName),
        ProgramId::Name(wanted) => wanted.eq_ignore_ascii_case(&stem),
        ProgramId::Number(_) => ProgramId::parse(&stem) == *id,
    };
    let by_header = Header::read(path).ok().and_then(|header| header.id).is_some_and(|own| own.matches(id));
    match (by_stem, by_header) {
        (true, true) => Some(Match::StemAndHeader),
        (false, true) => Some(Match::Header),
        (true, false) => Some(Match::Stem),
        (false, false) => None,
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn name_of(library: &Library, id: &str) -> Option<String> {
        library.find(&ProgramId::parse(id)).unwrap().map(|program| program.name().to_string())
    }

    #[test]
    fn finds_by_header_or_file_name_but_never_outside_its_folders() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("programs");
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("pocket.tap"), "%\nO0012\nM99\n").unwrap();
        fs::write(folder.join("O13.nc"), "M99\n").unwrap();
        fs::write(root.path().join("outside.nc"), "M99\n").unwrap();
        let library = Library::new(vec![folder]);
        assert_eq!(name_of(&library, "12").as_deref(), Some("pocket.tap"));
        assert_eq!(name_of(&library, "POCKET").as_deref(), Some("pocket.tap"));
        assert_eq!(name_of(&library, "13").as_deref(), Some("O13.nc"));
        assert_eq!(name_of(&library, "../outside.nc"), None);
    }

    #[test]
    fn a_loaded_program_is_a_snapshot_and_twins_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (library, id) = (Library::new(vec![folder.path().into()]), ProgramId::Number(1));
        fs::write(folder.path().join("a.nc"), "O1\nX1\n").unwrap();
        library.find(&id).unwrap();
        fs::write(folder.path().join("a.nc"), "O1\nX2\n").unwrap();
        assert_eq!(library.clone().find(&id).unwrap().unwrap().line(2), Some("X1"));

        fs::write(folder.path().join("b.nc"), "O1\n").unwrap();
        assert!(matches!(Library::new(vec![folder.path().into()]).find(&id), Err(FindError::Ambiguous { .. })));
    }
}
