//! Height maps that are kept under a name, a file each.

use std::io::ErrorKind;
use std::path::Path;

use super::{StoreError, stored};
use crate::machine::HeightMap;

pub fn save_map(path: &Path, map: &HeightMap) -> Result<(), StoreError> {
    stored::write(path, map)
}

pub fn load_map(path: &Path) -> Result<HeightMap, StoreError> {
    let map: HeightMap =
        stored::read(path)?.ok_or_else(|| StoreError::unreadable(path, &ErrorKind::NotFound.into()))?;
    let damaged = |flaw: &str| StoreError::Damaged { path: path.into(), reason: flaw.to_owned(), has_good_copy: false };
    map.validate().map_err(damaged)?;
    Ok(map)
}
