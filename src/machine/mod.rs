//! Plain data about one machine: its profile, what it can do, and what its control remembers.

mod barrier;
mod height_map;
mod memory;
mod probing;
mod profile;
mod rig;
mod sim_profile;

pub use barrier::{Chuck, Tailstock, Zone, barriers};
pub use height_map::HeightMap;
pub use memory::{Change, Field, Memory, Parameters, Tool, ToolValue, WorkSystem};
pub use probing::{ChangeMethod, LatheSetter, ProbeProfile, Setter, ToolChangeProfile};
#[cfg(test)]
pub use profile::AxisProfile;
pub use profile::{Firmware, Kind, MCode, Profile, SoftKey, Tapping};
pub use rig::{Drive, Rig};
pub use sim_profile::{Shape, SimProfile, Solid};
