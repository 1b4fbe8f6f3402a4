use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crate::program::{decode, open};

/// Settings and saved state are small; anything larger is some other file.
const LARGEST_TEXT: u64 = 64 << 20;

/// After a crash or a full disk the file is whole, old or new. On return it is on the disk.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_pieces_atomically(path, [bytes])
}

/// As [`write_atomically`], for a text that is too large to be joined first.
pub fn write_pieces_atomically<'a>(path: &Path, pieces: impl IntoIterator<Item = &'a [u8]>) -> io::Result<()> {
    // Write through a symbolic link rather than replace it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".cyclestart-");
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let draft = builder.tempfile_in(folder)?;
    if let Ok(original) = fs::metadata(&path) {
        draft.as_file().set_permissions(original.permissions())?;
    }
    let mut writer = BufWriter::with_capacity(1 << 16, draft.as_file());
    pieces.into_iter().try_for_each(|piece| writer.write_all(piece))?;
    writer.into_inner()?;
    draft.as_file().sync_all()?;
    draft.persist(&path)?;
    File::open(folder)?.sync_all()
}

/// Reads a settings file as an editor on any system may have saved it: with a byte-order mark, in UTF-16 or a code page.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    open(path)?.take(LARGEST_TEXT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_TEXT {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "the file is too large to hold settings"));
    }
    Ok(decode(bytes).0)
}

/// One line: `line 3: unknown field …`.
pub fn describe_toml_error(text: &str, error: &toml::de::Error) -> String {
    let message = toml_mistake(text, error);
    match error.span().and_then(|span| text.as_bytes().get(..span.start)) {
        Some(before) => format!("line {}: {message}", 1 + memchr::memchr_iter(b'\n', before).count()),
        None => message,
    }
}

/// What is wrong, in the words of someone who edits the file rather than those of the parser.
pub fn toml_mistake(text: &str, error: &toml::de::Error) -> String {
    const PLAIN_WORDS: [(&str, &str); 5] = [
        ("expected f64", "expected a number"),
        ("expected u32", "expected a whole number"),
        ("expected a boolean", "expected true or false"),
        ("unknown variant", "unknown value"),
        ("invalid type: string", "found the quoted text"),
    ];
    let before = error.span().and_then(|span| text.get(..span.start));
    let line = before.and_then(|before| text[before.rfind('\n').map_or(0, |end| end + 1)..].lines().next());
    let code = line.and_then(|line| line.split(['"', '#']).next()).unwrap_or_default();
    if code.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        return "a no-break space or a wide space stands where a plain one belongs".to_owned();
    } else if code.contains(['“', '”', '„']) {
        return "a curly quotation mark stands where a straight one belongs".to_owned();
    }
    let message = error.message().replace(char::is_control, " ");
    PLAIN_WORDS.iter().fold(message, |message, (jargon, plain)| message.replace(jargon, plain))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn a_mistake_that_cannot_be_seen_is_named() {
        let describe = |text| describe_toml_error(text, &toml::from_str::<BTreeMap<String, f64>>(text).unwrap_err());
        assert!(describe("a = 1\nb\u{a0}= 2").starts_with("line 2: a no-break space"));
        assert!(describe("a = “x”").starts_with("line 1: a curly quotation mark"));
        assert_eq!(describe("a = \"1.5\""), "line 1: found the quoted text \"1.5\", expected a number");
    }

    #[test]
    fn settings_in_a_code_page_keep_their_letters() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, b"name = \"Gro\xdfe Fr\xe4se\"\r\n").unwrap();
        assert_eq!(read_text(file.path()).unwrap(), "name = \"Große Fräse\"\n");
    }
}
