//! Probing routines as plain functions of the touches so far. They are made of actions, so no dialect is involved.

mod routines;
mod walk;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use routines::{Found, Plan, Site};
pub use walk::{Leg, Mishap, Stop, Walk};

use super::JogKey;
use crate::geometry::{Axis, Position};
use crate::machine::{Field, HeightMap, WorkSystem};
use crate::store::KeptMap;

#[derive(Debug, Clone, PartialEq)]
pub enum ProbeCommand {
    /// Runs a routine from where the tool stands. It changes nothing by itself.
    Start(Probing),
    /// Writes what the last routine found; a work zero goes to this offset.
    Write(WorkSystem),
    /// Forgets what the last routine found.
    Discard,
    /// The simulator's stand-in for a finger on the probe.
    TouchSimulated,
    /// Whether Z follows the height map.
    FollowMap(bool),
    /// Takes a saved map in place of the present one, switched off.
    LoadMap(Arc<HeightMap>),
    /// Moves the map with the work zero.
    AnchorMap,
}

/// A routine and its measures, in mm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Probing {
    pub routine: Routine,
    /// A diameter or width, the distance from a corner or between an angle's touches, or a map's largest spacing.
    pub size: f64,
    /// How far the tip goes down beside the part.
    pub depth: f64,
    /// How far it looks for a face, beyond where `size` puts it.
    pub reach: f64,
}

impl Probing {
    pub const LENGTHS: RangeInclusive<f64> = 0.1..=2000.0;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Routine {
    Plate,
    /// The direction in which the tip moves to meet the face.
    Edge(JogKey),
    OutsideCorner(Corner),
    InsideCorner(Corner),
    Bore,
    Boss,
    Web(Axis),
    Slot(Axis),
    Angle(JogKey),
    /// On the tool setter, or else on the plate at work Z zero.
    ToolLength,
    Map,
}

/// Of a part or a pocket, seen from above.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Corner {
    pub right: bool,
    pub back: bool,
}

/// The probe's input must be seen to close and open again before a routine relies on it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Proof {
    #[default]
    Unproven,
    Closed,
    Proven,
}

/// What a routine found, in machine coordinates.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Finding {
    /// Where the work zero belongs.
    pub zero: Vec<(Axis, f64)>,
    /// A tool's length, or a variable for an angle in degrees.
    pub value: Option<(Field, f64)>,
    /// Diameters or widths, by the axis that they were measured along.
    pub sizes: Vec<(Axis, f64)>,
}

impl Finding {
    /// The new values. `shift` is what is added to every work offset.
    pub fn changes(&self, system: WorkSystem, shift: Position) -> Vec<(Field, f64)> {
        let zero = self.zero.iter().map(|&(axis, at)| (Field::Work(system, axis), at - shift[axis]));
        zero.chain(self.value).map(|(field, value)| (field, (value * 1e6).round() / 1e6)).collect()
    }
}

#[derive(Debug, Clone, Default)]
pub struct ProbeView {
    pub proof: Proof,
    /// While a routine runs: how many points it has measured.
    pub points_done: Option<usize>,
    /// Waits to be written.
    pub finding: Option<Finding>,
    /// Why the last routine stopped short.
    pub failure: Option<String>,
    /// What is added to every work offset: the external offset and the shifts.
    pub shift: Position,
    /// The tool that a tool change waits to have measured.
    pub unmeasured_tool: Option<u32>,
    pub surface: Option<KeptMap>,
}
