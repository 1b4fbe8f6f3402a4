//! Probing routines as plain functions of the touches so far. They are made of actions, so no dialect is involved.

mod lathe;
mod routines;
mod walk;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use routines::{Found, Plan, Site};
pub use walk::{Leg, Mishap, Stop, Walk};

use super::JogKey;
use super::rows::Rows;
use crate::geometry::{Axis, Position};
use crate::machine::{Field, HeightMap, Kind, WorkSystem};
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
    /// The work coordinate of what a lathe's tool is measured against: a face's Z, or a radius.
    pub known: Option<f64>,
    /// The plate's thickness, in place of the profile's.
    pub plate: Option<f64>,
}

impl Probing {
    pub const LENGTHS: RangeInclusive<f64> = 0.1..=2000.0;
    pub const PLATES: RangeInclusive<f64> = 0.0..=200.0;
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
    /// A lathe tool's X or Z, against the part. The direction is the one in which it moves.
    Tool(JogKey),
    /// Its X and Z, from off this corner of the setter.
    AtSetter(Corner),
    /// The same at a tool change, which finds its own way to the setter.
    ToSetter(Tip),
}

impl Routine {
    pub const fn suits(self, kind: Kind) -> bool {
        match self {
            Self::Plate => true,
            Self::Web(Axis::Z)
            | Self::Slot(Axis::Z)
            | Self::Tool(JogKey { axis: Axis::X, .. } | JogKey { axis: Axis::Z, positive: false })
            | Self::AtSetter(_)
            | Self::ToSetter(_) => matches!(kind, Kind::Lathe),
            Self::Tool(_) => false,
            _ => matches!(kind, Kind::Mill),
        }
    }
}

/// Whether a lathe tool's tip points to the positive side of each axis. A drill's points to neither side of X.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tip {
    pub x: Option<bool>,
    pub z: Option<bool>,
}

/// Of a part or a pocket, seen from above. On a lathe right is Z+, and back is X+.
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
    /// A tool's sizes, or a variable for an angle in degrees.
    pub values: Vec<(Field, f64)>,
    /// A size that was just measured includes the wear, so these are cleared.
    pub wear: Vec<Field>,
    /// Diameters or widths, by the axis that they were measured along.
    pub sizes: Vec<(Axis, f64)>,
}

impl Finding {
    fn of_tool(rows: Rows, sizes: impl IntoIterator<Item = (Axis, f64)>) -> Self {
        let columns = sizes.into_iter().map(|(axis, size)| (rows.fields(axis), size));
        let (values, wear) = columns.map(|([geometry, wear], size)| ((geometry, size), wear)).unzip();
        Self { values, wear, ..Self::default() }
    }

    /// The new values. `shift` is what is added to every work offset.
    pub fn changes(&self, system: WorkSystem, shift: Position) -> Vec<(Field, f64)> {
        let zero = self.zero.iter().map(|&(axis, at)| (Field::Work(system, axis), at - shift[axis]));
        zero.chain(self.values.iter().copied()).map(|(field, value)| (field, (value * 1e6).round() / 1e6)).collect()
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
    /// What is added to every work offset: the external offset and the shift.
    pub shift: Position,
    /// What a routine takes the tool in hand to have.
    pub tool_offset: Position,
    /// The tool that a tool change waits to have measured.
    pub unmeasured_tool: Option<u32>,
    /// What of it is still to be set.
    pub unmeasured: Vec<Field>,
    /// The offset row of the tool in hand.
    pub row: u32,
    pub surface: Option<KeptMap>,
}
