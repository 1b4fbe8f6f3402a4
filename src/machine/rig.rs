use std::collections::BTreeMap;

use super::{Firmware, MCode, Profile, Tapping};
use crate::geometry::{Axis, AxisSet};

/// What the machine can do, with no gaps: the profile, completed by what the board reports.
#[derive(Debug, Clone, PartialEq)]
pub struct Rig {
    /// `None` for the ideal machine, which can do anything a program asks.
    pub firmware: Option<Firmware>,
    pub axes: AxisSet,
    pub drives: [Drive; Axis::COUNT],
    /// Machine zero is a known place.
    pub homing: bool,
    pub spindle: SpindleDrive,
    pub mist: bool,
    /// `$11`, mm.
    pub junction_deviation: f64,
    /// `$12`, mm.
    pub arc_tolerance: f64,
    pub planner_blocks: usize,
    pub rx_bytes: usize,
    /// Characters, without the line end.
    pub longest_line: usize,
    /// `None` where the link is no bottleneck.
    pub baud: Option<u32>,
    pub path_tolerance: f64,
    pub tool_change_seconds: f64,
    pub m_codes: BTreeMap<u32, MCode>,
    pub inputs: BTreeMap<u32, char>,
    /// Codes that cancel grblHAL modes which `$G` shows and which would change a move: `G8` for G7, `G50` for G51,
    /// `G97` for G96. Boards without those modes refuse the codes, so the planner sends only these.
    pub mode_cancels: String,
}

/// One axis, in mm or degrees.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Drive {
    pub travel: Option<[f64; 2]>,
    /// A minute.
    pub max_rate: f64,
    /// A second squared.
    pub acceleration: f64,
    pub steps_per_unit: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SpindleDrive {
    pub min_rpm: f64,
    pub max_rpm: f64,
    pub spin_up_seconds: f64,
    /// The board can lock a move to the spindle.
    pub encoder: bool,
    /// `$32=1`: S changes without stopping, and the output is off in rapids.
    pub laser: bool,
    pub tapping: Tapping,
}

impl Rig {
    /// Six axes and no travel limits. Its rates, a small machining centre's, matter only to the time estimate.
    pub fn ideal() -> Self {
        let drive = Drive { travel: None, max_rate: 10_000.0, acceleration: 500.0, steps_per_unit: 1000.0 };
        Self {
            firmware: None,
            axes: AxisSet::ALL,
            drives: [drive; Axis::COUNT],
            homing: true,
            spindle: SpindleDrive {
                min_rpm: 0.0,
                max_rpm: 100_000.0,
                spin_up_seconds: 0.0,
                encoder: true,
                laser: false,
                tapping: Tapping::Rigid,
            },
            mist: true,
            junction_deviation: 0.01,
            arc_tolerance: 0.002,
            planner_blocks: 15,
            rx_bytes: 128,
            longest_line: 79,
            baud: None,
            path_tolerance: 0.005,
            tool_change_seconds: 0.0,
            m_codes: BTreeMap::new(),
            inputs: BTreeMap::new(),
            mode_cancels: String::new(),
        }
    }

    /// The machine as far as the profile alone tells, on the board that its `[sim]` table describes.
    pub fn from_profile(profile: &Profile) -> Self {
        let ideal = Self::ideal();
        let (planner_blocks, rx_bytes, longest_line) = profile.sim.firmware.stock_buffers();
        let drives = Axis::ALL.map(|axis| {
            let (given, fallback) = (profile.axes.get(&axis).copied().unwrap_or_default(), ideal.drive(axis));
            Drive {
                travel: given.travel.filter(|_| profile.sim.homing),
                max_rate: given.max_rate.unwrap_or(fallback.max_rate),
                acceleration: given.acceleration.unwrap_or(fallback.acceleration),
                steps_per_unit: given.steps_per_unit.unwrap_or(fallback.steps_per_unit),
            }
        });
        Self {
            firmware: Some(profile.sim.firmware),
            axes: if profile.axes.is_empty() { AxisSet::LINEAR } else { profile.axes.keys().copied().collect() },
            drives,
            homing: profile.sim.homing,
            spindle: SpindleDrive {
                min_rpm: profile.spindle.min_rpm.unwrap_or(0.0),
                max_rpm: profile.spindle.max_rpm.unwrap_or(24_000.0),
                spin_up_seconds: profile.spindle.spin_up_seconds,
                encoder: profile.sim.spindle_encoder,
                laser: false,
                tapping: profile.spindle.tapping,
            },
            mist: profile.sim.mist,
            planner_blocks,
            rx_bytes,
            longest_line,
            baud: Some(profile.baud),
            path_tolerance: profile.path_tolerance,
            tool_change_seconds: profile.tool_change_seconds,
            m_codes: profile.m_codes.clone(),
            inputs: profile.inputs.clone(),
            ..ideal
        }
    }

    pub fn drive(&self, axis: Axis) -> &Drive {
        &self.drives[axis as usize]
    }
}

impl Firmware {
    /// Planner blocks, receive bytes and longest line of a default build.
    pub const fn stock_buffers(self) -> (usize, usize, usize) {
        match self {
            Self::Grbl => (15, 128, 79),
            Self::GrblHal => (100, 1023, 255),
            Self::FluidNc => (15, 256, 126),
        }
    }
}
