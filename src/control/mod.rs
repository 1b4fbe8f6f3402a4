//! Modes, runs, jog, restart and interlocks: a state machine without I/O, and the shell that drives it.

mod command;
mod snapshot;

pub use command::*;
pub use snapshot::*;
