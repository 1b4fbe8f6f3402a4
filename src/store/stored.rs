//! One stored file: TOML between a `format` number and a last line.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{StoreError, describe_toml_error, read_text, write_atomically};

const FORMAT: u32 = 1;
/// Cutting a TOML file short can leave it valid, so a file is whole only if this is its last line.
const LAST_LINE: &str = "# end\n";

#[derive(Deserialize)]
struct Header {
    format: u32,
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

pub fn write(path: &Path, value: &impl Serialize) -> Result<(), StoreError> {
    let body = toml::to_string(value).map_err(|error| StoreError::unwritable(path, &error))?;
    let text = format!("format = {FORMAT}\n{body}\n{LAST_LINE}");
    write_atomically(path, text.as_bytes()).map_err(|error| StoreError::unwritable(path, &error))
}

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, StoreError> {
    match read_text(path) {
        Ok(text) => parse(&text, path).map(Some),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(StoreError::unreadable(path, &error)),
    }
}

pub fn parse<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T, StoreError> {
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
