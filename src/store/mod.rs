//! What survives power-off: readable TOML with a `format` number, written whole and flushed.

mod backup;
mod error;
mod file;
mod maps;
mod records;
mod shelf;
mod stored;

pub use backup::{backup, restore};
pub use error::StoreError;
pub use file::{describe_toml_error, read_text, toml_mistake, write_atomically, write_pieces_atomically};
pub use maps::{load_map, save_map};
pub use records::{Edited, History, KeptMap, KeptModes, LastRun, Logged, Prior, ProbeRecord, RestartPoint, Saved};
pub use shelf::Shelf;
pub use stored::set_aside;
