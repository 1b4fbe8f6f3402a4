use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

/// Settings and saved state are small; anything larger is some other file.
const LARGEST_TEXT: u64 = 64 << 20;

/// After a crash or a full disk the file is whole, old or new. On return it is on the disk.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Write through a symbolic link rather than replace it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".cyclestart-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut draft = builder.tempfile_in(folder)?;
    if let Ok(original) = fs::metadata(&path) {
        draft.as_file().set_permissions(original.permissions())?;
    }
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(&path)?;
    File::open(folder)?.sync_all()
}

/// Reads a settings file as an editor on any system may have saved it: with a byte-order mark, or in UTF-16.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_TEXT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_TEXT {
        return Err(io::Error::other("the file is too large to hold settings"));
    }
    Ok(encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
}

/// One line: `line 3: unknown field …`.
pub fn describe_toml_error(text: &str, error: &toml::de::Error) -> String {
    let message = error.message().replace(char::is_control, " ");
    match error.span().and_then(|span| text.as_bytes().get(..span.start)) {
        Some(before) => format!("line {}: {message}", 1 + memchr::memchr_iter(b'\n', before).count()),
        None => message,
    }
}
