//! What a simulated board is built as, and what it has stored.

use std::collections::BTreeMap;

use super::stock::Stock;
use crate::geometry::{Axis, Bounds, Position};
use crate::machine::{Firmware, Profile, Rig};

/// The numbers of the `$` settings that change the simulation.
pub mod setting {
    pub const STATUS_MASK: u16 = 10;
    pub const JUNCTION_DEVIATION: u16 = 11;
    pub const ARC_TOLERANCE: u16 = 12;
    pub const REPORT_INCHES: u16 = 13;
    pub const SOFT_LIMITS: u16 = 20;
    pub const HARD_LIMITS: u16 = 21;
    pub const HOMING: u16 = 22;
    pub const HOMING_DIRECTIONS: u16 = 23;
    pub const HOMING_FEED: u16 = 24;
    pub const HOMING_SEEK: u16 = 25;
    pub const HOMING_DEBOUNCE: u16 = 26;
    pub const PULL_OFF: u16 = 27;
    pub const MAX_RPM: u16 = 30;
    pub const MIN_RPM: u16 = 31;
    /// 1 is a laser; 2, on grblHAL, a lathe.
    pub const MODE: u16 = 32;
    /// The first of one for each axis.
    pub const STEPS: u16 = 100;
    pub const MAX_RATE: u16 = 110;
    pub const ACCELERATION: u16 = 120;
    pub const TRAVEL: u16 = 130;
    pub const PLANNER_BLOCKS: u16 = 398;
}
use setting::*;

const STOCK_SETTINGS: [(u16, f64); 22] = [
    (0, 10.0),
    (1, 25.0),
    (2, 0.0),
    (3, 0.0),
    (4, 0.0),
    (5, 0.0),
    (6, 0.0),
    (STATUS_MASK, 1.0),
    (JUNCTION_DEVIATION, 0.01),
    (ARC_TOLERANCE, 0.002),
    (REPORT_INCHES, 0.0),
    (SOFT_LIMITS, 0.0),
    (HARD_LIMITS, 0.0),
    (HOMING, 0.0),
    (HOMING_DIRECTIONS, 0.0),
    (HOMING_FEED, 25.0),
    (HOMING_SEEK, 500.0),
    (HOMING_DEBOUNCE, 250.0),
    (PULL_OFF, 1.0),
    (MAX_RPM, 1000.0),
    (MIN_RPM, 0.0),
    (MODE, 0.0),
];

/// A point as the firmware holds it.
pub type Point = [f32; Axis::COUNT];

#[derive(Debug, Clone, PartialEq)]
pub struct SimConfig {
    pub firmware: Firmware,
    /// From 3 to 6, in the order XYZABC.
    pub axis_count: usize,
    /// `None` for a link that takes no time.
    pub baud: Option<u32>,
    pub planner_blocks: usize,
    pub rx_bytes: usize,
    pub mist: bool,
    pub spindle_encoder: bool,
    /// Homing ends at machine zero, one pull-off from the switch. A stock build has zero at the switch.
    pub zero_at_home: bool,
    /// Where the axes truly are when the board is switched on.
    pub start: Position,
    /// It knows that position. Otherwise it counts from zero there, and is locked if homing is on.
    pub homed: bool,
    /// The probe touches anywhere inside this box of true positions.
    pub probe: Option<Bounds>,
    pub stock: Stock,
    /// G54 to G59, then G28 and G30.
    pub offsets: [Point; 8],
    /// G92.
    pub shift: Point,
    pub startup_lines: [String; 2],
    settings: BTreeMap<u16, f64>,
}

impl SimConfig {
    /// Three axes at 3000 mm/min and 200 mm/s², with homing off.
    pub fn router(firmware: Firmware) -> Self {
        let mut config = Self::stock(firmware, 3);
        config.set(MAX_RPM, 24_000.0);
        config
    }

    pub fn from_profile(profile: &Profile) -> Self {
        let rig = Rig::from_profile(profile);
        let axis_count = rig.axes.iter().map(|axis| axis as usize + 1).fold(3, usize::max);
        let mut config = Self {
            baud: rig.baud,
            mist: rig.mist,
            spindle_encoder: rig.spindle.encoder && profile.sim.firmware == Firmware::GrblHal,
            zero_at_home: true,
            homed: rig.homing,
            probe: profile.sim.probe_surface.map(Self::surface_at),
            stock: Stock::of(&profile.sim),
            ..Self::stock(profile.sim.firmware, axis_count)
        };
        config.set(MAX_RPM, rig.spindle.max_rpm);
        config.set(MIN_RPM, rig.spindle.min_rpm);
        let mut homes_negative = 0;
        for (index, drive) in (0..).zip(&rig.drives[..axis_count]) {
            config.set(STEPS + index, drive.steps_per_unit);
            config.set(MAX_RATE + index, drive.max_rate);
            config.set(ACCELERATION + index, drive.acceleration);
            // The firmware's travel has one end at zero. Any other is left to the host to check.
            let span = match drive.travel.filter(|_| index < 3) {
                Some([low, high]) if high <= 0.0 => -low,
                Some([low, high]) if low >= 0.0 => {
                    homes_negative |= 1 << index;
                    high
                }
                _ => 0.0,
            };
            config.set(TRAVEL + index, span);
        }
        if rig.homing {
            // On grblHAL: enabled, single axes, required at power-up, zero at home.
            config.set(HOMING, if config.firmware == Firmware::GrblHal { 15.0 } else { 1.0 });
            config.set(SOFT_LIMITS, 1.0);
            config.set(HOMING_DIRECTIONS, f64::from(homes_negative));
            config.set(HOMING_SEEK, rig.drive(Axis::Z).max_rate);
            config.set(HOMING_FEED, 300.0);
            config.set(HOMING_DEBOUNCE, 25.0);
        }
        config
    }

    fn stock(firmware: Firmware, axis_count: usize) -> Self {
        let (planner_blocks, rx_bytes, _) = firmware.stock_buffers();
        let mut config = Self {
            firmware,
            axis_count,
            baud: Some(115_200),
            planner_blocks,
            rx_bytes,
            mist: firmware == Firmware::GrblHal,
            spindle_encoder: false,
            zero_at_home: false,
            start: Position::ZERO,
            homed: false,
            probe: None,
            stock: Stock::default(),
            offsets: [Point::default(); 8],
            shift: Point::default(),
            startup_lines: Default::default(),
            settings: STOCK_SETTINGS.into(),
        };
        for index in 0..axis_count as u16 {
            for (first, value) in [(STEPS, 250.0), (MAX_RATE, 3000.0), (ACCELERATION, 200.0), (TRAVEL, 200.0)] {
                config.set(first + index, value);
            }
        }
        if firmware == Firmware::GrblHal {
            config.set(STATUS_MASK, 511.0);
            config.set(384, 0.0);
            config.set(PLANNER_BLOCKS, planner_blocks as f64);
        }
        config
    }

    /// A table that the probe touches at or below this true Z.
    pub fn surface_at(z: f64) -> Bounds {
        Bounds { min: Position([f64::MIN; Axis::COUNT]), max: Position([f64::MAX; Axis::COUNT]).with(Axis::Z, z) }
    }

    pub fn set(&mut self, number: u16, value: f64) {
        self.settings.insert(number, value);
    }

    pub(super) fn setting(&self, number: u16) -> Option<f64> {
        self.settings.get(&number).copied()
    }

    pub(super) fn settings(&self) -> impl Iterator<Item = (u16, f64)> {
        self.settings.iter().map(|(&number, &value)| (number, value))
    }

    pub(super) fn value(&self, number: u16) -> f64 {
        self.setting(number).unwrap_or(0.0)
    }

    pub(super) fn bit(&self, number: u16, bit: usize) -> bool {
        (self.value(number) as u32 >> bit) & 1 == 1
    }

    pub(super) fn is_laser(&self) -> bool {
        self.value(MODE) == 1.0
    }

    /// Where homing leaves an axis.
    pub(super) fn home(&self, axis: usize) -> f64 {
        let (span, pull_off) = (self.value(TRAVEL + axis as u16), self.value(PULL_OFF));
        match self.bit(HOMING_DIRECTIONS, axis) {
            _ if self.zero_at_home => 0.0,
            true => pull_off - span,
            false => -pull_off,
        }
    }

    /// The soft limits. An axis with no travel set has none.
    pub(super) fn travel(&self) -> Bounds {
        let mut travel = Bounds { min: Position([f64::MIN; Axis::COUNT]), max: Position([f64::MAX; Axis::COUNT]) };
        for axis in 0..3 {
            let span = self.value(TRAVEL + axis as u16);
            if span > 0.0 {
                let runs_positive = self.zero_at_home && self.bit(HOMING_DIRECTIONS, axis);
                (travel.min.0[axis], travel.max.0[axis]) = if runs_positive { (0.0, span) } else { (-span, 0.0) };
            }
        }
        travel
    }

    /// The true positions at which no limit switch is closed, on a machine that has switches.
    pub(super) fn between_switches(&self) -> Option<Bounds> {
        let beyond = Position([if self.zero_at_home { self.value(PULL_OFF) } else { 0.0 } + 1e-3; Axis::COUNT]);
        let fitted = self.bit(HOMING, 0) || self.bit(HARD_LIMITS, 0);
        fitted.then(|| self.travel()).map(|travel| Bounds { min: travel.min - beyond, max: travel.max + beyond })
    }
}
