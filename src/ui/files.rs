//! The program library on disk. Nothing here replaces a file that exists.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Local};

use crate::program::Header;

#[derive(Debug, Clone)]
pub struct Listed {
    pub path: PathBuf,
    pub name: String,
    /// `None` for a folder.
    pub file: Option<FileFacts>,
}

#[derive(Debug, Clone)]
pub struct FileFacts {
    pub number: String,
    pub comment: String,
    pub bytes: u64,
    pub changed: Option<DateTime<Local>>,
}

pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

pub fn same(one: &Path, other: &Path) -> bool {
    one == other || one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// Folders first, then files, each by name. Hidden ones, and devices and pipes, are left out.
pub fn list(folder: &Path) -> io::Result<Vec<Listed>> {
    let describe = |path: PathBuf| {
        let metadata = fs::metadata(&path).ok().filter(|metadata| metadata.is_file() || metadata.is_dir())?;
        let file = metadata.is_file().then(|| {
            let header = Header::read(&path).unwrap_or_default();
            FileFacts {
                number: header.id.map(|id| id.to_string()).unwrap_or_default(),
                comment: header.comment.unwrap_or_default(),
                bytes: metadata.len(),
                changed: metadata.modified().ok().map(Into::into),
            }
        });
        Some(Listed { name: name(&path), path, file })
    };
    let paths = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let mut entries: Vec<_> = paths.filter(|path| !name(path).starts_with('.')).filter_map(describe).collect();
    entries.sort_by_cached_key(|entry| (entry.file.is_some(), entry.name.to_lowercase()));
    Ok(entries)
}

/// The path for a typed name, which gets `.nc` if it has no extension.
pub fn named(folder: &Path, typed: &str) -> Result<PathBuf, String> {
    let typed = typed.trim();
    if typed.is_empty() || typed.starts_with('.') || typed.contains(std::path::is_separator) {
        return Err("Type a name without a slash or a leading dot.".to_owned());
    }
    let path = folder.join(if typed.contains('.') { typed.to_owned() } else { format!("{typed}.nc") });
    if path.exists() { Err(format!("{} exists already: choose another name.", name(&path))) } else { Ok(path) }
}

pub fn create(path: &Path, text: &str) -> io::Result<()> {
    fill(path, &mut text.as_bytes())
}

pub fn copy(from: &Path, to: &Path) -> io::Result<()> {
    fill(to, &mut File::open(from)?)
}

/// A copy that fails half way leaves no short program behind.
fn fill(path: &Path, source: &mut impl io::Read) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    io::copy(source, &mut file).and_then(|_| file.sync_all()).inspect_err(|_| drop(fs::remove_file(path)))
}

/// Also from one disk to another.
pub fn relocate(from: &Path, to: &Path) -> io::Result<()> {
    if to.exists() {
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, format!("{} exists already", name(to))));
    }
    match fs::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            copy(from, to).and_then(|()| fs::remove_file(from))
        }
        result => result,
    }
}

/// Moves a program into a folder of its own in `bin`, named for the time.
pub fn delete(path: &Path, bin: &Path) -> io::Result<()> {
    let folder = bin.join(Local::now().format("%Y-%m-%d %H.%M.%S%.3f").to_string());
    fs::create_dir_all(&folder)?;
    relocate(path, &folder.join(path.file_name().unwrap_or_default()))
}

/// Newest first.
pub fn deleted(bin: &Path) -> Vec<PathBuf> {
    let inside = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<_> = inside(bin).flat_map(|folder| inside(&folder)).collect();
    paths.sort_by(|one, other| other.cmp(one));
    paths
}

/// Where removable disks are mounted.
pub fn volumes() -> Vec<PathBuf> {
    let mounts = fs::read_to_string("/proc/mounts").unwrap_or_default();
    let points = mounts.lines().filter_map(|line| line.split(' ').nth(1));
    let removable = points.filter(|point| ["/media", "/run/media", "/mnt"].iter().any(|root| point.starts_with(root)));
    let apple = fs::read_dir("/Volumes").into_iter().flatten().flatten().map(|entry| entry.path());
    removable.map(|point| point.replace("\\040", " ").into()).chain(apple).collect()
}
