//! Plain data about one machine: its profile, what it can do, and what its control remembers.

mod barrier;
mod memory;
mod profile;
mod rig;

pub use barrier::{Chuck, Tailstock, Zone, barriers};
pub use memory::{Change, Field, Memory, Parameters, Tool, ToolValue, WorkSystem};
pub use profile::{AxisProfile, Firmware, Kind, MCode, Profile, Shape, SimProfile, Solid, Tapping};
pub use rig::{Drive, Rig, SpindleDrive};
