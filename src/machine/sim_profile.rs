//! The `sim` table of a profile: the simulated board, and what stands on its table.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Firmware;

/// The simulated board that stands in when the profile names no port.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimProfile {
    pub firmware: Firmware,
    /// Has homing switches, and starts homed.
    pub homing: bool,
    pub spindle_encoder: bool,
    /// The build has M7.
    pub mist: bool,
    /// The probe touches at or below this machine Z.
    pub probe_surface: Option<f64>,
    /// What else the probe can touch, in machine coordinates. Where two overlap, the later counts.
    pub stock: Vec<Solid>,
    pub stylus_radius: f64,
    /// How far the bottom of the stylus is below machine Z.
    pub stylus_length: f64,
    /// The true length of each tool, which takes the place of `stylus_length` while it is in the spindle.
    pub tool_lengths: BTreeMap<u32, f64>,
    /// The true X and Z offset of the tool at each of a lathe's stations.
    pub tool_sizes: BTreeMap<u32, [f64; 2]>,
}

impl SimProfile {
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        if !self.tool_lengths.values().all(|length| (0.0..=1000.0).contains(length)) {
            return Err("each of `sim.tool_lengths` must be from 0 to 1000");
        }
        if !self.tool_sizes.values().flatten().all(|size| size.abs() <= 1000.0) {
            return Err("each of `sim.tool_sizes` must be from -1000 to 1000");
        }
        if !self.stock.iter().all(Solid::has_volume) {
            return Err("each solid of `sim.stock` needs its lower bounds first, and a diameter above zero");
        }
        Ok(())
    }
}

/// An upright piece of material, or a hole in one.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "SolidTable")]
pub struct Solid {
    pub shape: Shape,
    /// Its bottom and top.
    pub z: [f64; 2],
    pub hole: bool,
    /// Degrees that a box is turned about its middle.
    pub angle: f64,
    /// How far a box's top is bowed and twisted, in mm.
    pub warp: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Box { x: [f64; 2], y: [f64; 2] },
    Cylinder { center: [f64; 2], diameter: f64 },
}

/// A solid as it is written. Flattening the shape into it would let a misspelt key pass.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SolidTable {
    r#box: Option<BoxTable>,
    cylinder: Option<CylinderTable>,
    z: [f64; 2],
    #[serde(default)]
    hole: bool,
    #[serde(default)]
    angle: f64,
    #[serde(default)]
    warp: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BoxTable {
    x: [f64; 2],
    y: [f64; 2],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CylinderTable {
    center: [f64; 2],
    diameter: f64,
}

impl TryFrom<SolidTable> for Solid {
    type Error = &'static str;

    fn try_from(SolidTable { r#box, cylinder, z, hole, angle, warp }: SolidTable) -> Result<Self, Self::Error> {
        let shape = match (r#box, cylinder) {
            (Some(BoxTable { x, y }), None) => Shape::Box { x, y },
            (None, Some(CylinderTable { center, diameter })) => Shape::Cylinder { center, diameter },
            _ => return Err("a solid needs either `box` or `cylinder`"),
        };
        Ok(Self { shape, z, hole, angle, warp })
    }
}

impl Solid {
    fn has_volume(&self) -> bool {
        let spans = |[low, high]: [f64; 2]| low < high && (high - low).is_finite();
        spans(self.z)
            && (self.angle + self.warp).is_finite()
            && match self.shape {
                Shape::Box { x, y } => spans(x) && spans(y),
                Shape::Cylinder { center, diameter } => center.into_iter().all(|at| spans([at, at + diameter])),
            }
    }
}

impl Default for SimProfile {
    fn default() -> Self {
        Self {
            firmware: Firmware::Grbl,
            homing: true,
            spindle_encoder: false,
            mist: true,
            probe_surface: None,
            stock: Vec::new(),
            stylus_radius: 0.0,
            stylus_length: 0.0,
            tool_lengths: BTreeMap::new(),
            tool_sizes: BTreeMap::new(),
        }
    }
}
