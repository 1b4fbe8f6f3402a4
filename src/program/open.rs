//! Opening a file that a user named, which may be anything but a file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

/// Opens a file or a pipe for reading. A device could block or never end, and opening a serial port resets its board.
pub fn open(path: &Path) -> io::Result<File> {
    let kind = path.metadata()?.file_type();
    if kind.is_fifo() {
        return open_pipe(path);
    } else if !kind.is_file() && !kind.is_dir() && path != Path::new("/dev/null") {
        return Err(io::Error::other("it is a device, not a file"));
    }
    File::open(path)
}

/// Opening blocks until there is a writer, so it is left to a thread that can be given up on.
fn open_pipe(path: &Path) -> io::Result<File> {
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(2);
    let (path, (opened, outcome)) = (path.to_owned(), std::sync::mpsc::channel());
    std::thread::Builder::new().spawn(move || opened.send(File::open(path)))?;
    outcome.recv_timeout(PATIENCE).map_err(|_| io::Error::other("it is a pipe that nothing writes to"))?
}
