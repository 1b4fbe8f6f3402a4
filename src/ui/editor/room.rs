//! Asking for memory before work on a whole text. To run out in the midst of it would end the panel, with any job
//! still cutting.

use crop::Rope;

use crate::alarm::Cause;

/// The most copies of a text that one search, replacement or save holds at a time.
pub const WORKING_COPIES: usize = 5;

#[derive(Debug, thiserror::Error)]
#[error("there is not enough memory to edit a program of this size")]
pub struct NoRoom;

impl Cause for NoRoom {
    fn remedy(&self) -> String {
        "Edit it on a larger computer, or split the job into several programs.".to_owned()
    }
}

impl From<NoRoom> for String {
    fn from(cause: NoRoom) -> Self {
        cause.to_string()
    }
}

/// The memory is never touched, so asking costs nothing.
pub fn ask(bytes: usize, copies: usize) -> Result<(), NoRoom> {
    std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes.saturating_mul(copies)).map_err(|_| NoRoom)
}

/// The text in one piece, if there is room for so many `copies` of it.
pub fn join(rope: &Rope, copies: usize) -> Result<String, NoRoom> {
    ask(rope.byte_len(), copies)?;
    let mut text = String::with_capacity(rope.byte_len());
    text.extend(rope.chunks());
    Ok(text)
}
