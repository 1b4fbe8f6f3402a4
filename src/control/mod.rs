//! Modes, runs, jog, restart and interlocks: a state machine without I/O, and the shell that drives it.

mod approach;
mod basis;
#[cfg(test)]
pub mod bench;
mod cause;
mod command;
mod core;
mod desk;
mod follower;
mod jog;
mod keeper;
mod pace;
mod phantom;
mod probing;
mod progress;
mod restart;
mod rows;
mod run;
mod shell;
mod sketch;
mod snapshot;
mod stream;
mod survey;
mod task;
#[cfg(test)]
mod tests;
mod tracker;

pub use basis::{complete_memory, m_macros};
pub use command::*;
pub use core::Setup;
pub use probing::{Corner, Finding, ProbeCommand, ProbeView, Probing, Proof, Routine};
pub use shell::Handle;
pub use snapshot::*;
pub use stream::Outputs;
pub use survey::{Survey, Surveyor};
pub use task::check_text;
#[cfg(test)]
pub use {sketch::SketchPoint, survey::ToolUse};
