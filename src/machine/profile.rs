//! A machine's profile, as its owner writes it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Memory, Parameters, ProbeProfile, SimProfile, ToolChangeProfile};
use crate::geometry::{Axis, Units};

/// A machine as its owner describes it. What is left out comes from the board, or has a default.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    /// Shown on the panel, and names the folder of saved state. Defaults to the file's name.
    pub name: String,
    pub kind: Kind,
    pub dialect: Option<String>,
    /// A serial device or `tcp://HOST:PORT`. Without one the machine is simulated.
    pub port: Option<String>,
    pub baud: u32,
    /// What the panel shows; programs choose their own.
    pub units: Units,
    pub axes: BTreeMap<Axis, AxisProfile>,
    pub spindle: SpindleProfile,
    /// How far the path sent to the board may leave the programmed one, in mm.
    pub path_tolerance: f64,
    /// What a tool change adds to the time estimate.
    pub tool_change_seconds: f64,
    pub dry_run_feed: f64,
    /// The largest change of a wear value in one entry, in mm.
    pub wear_limit: f64,
    pub jog: JogProfile,
    pub soft_keys: Vec<SoftKey>,
    pub probe: ProbeProfile,
    pub tool_change: ToolChangeProfile,
    pub m_codes: BTreeMap<u32, MCode>,
    /// The letter that the board reports for each input that a program may read.
    pub inputs: BTreeMap<u32, char>,
    pub variable_names: BTreeMap<u32, String>,
    pub parameters: Parameters,
    /// Offsets and reference points to begin with, until the panel has saved its own.
    pub setup: Memory,
    pub sim: SimProfile,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            name: String::new(),
            kind: Kind::Mill,
            dialect: None,
            port: None,
            baud: 115_200,
            units: Units::Mm,
            axes: BTreeMap::new(),
            spindle: SpindleProfile::default(),
            path_tolerance: 0.005,
            tool_change_seconds: 0.0,
            dry_run_feed: 2000.0,
            wear_limit: 1.0,
            jog: JogProfile::default(),
            soft_keys: Vec::new(),
            probe: ProbeProfile::default(),
            tool_change: ToolChangeProfile::default(),
            m_codes: BTreeMap::new(),
            inputs: BTreeMap::new(),
            variable_names: BTreeMap::new(),
            parameters: Parameters::new(),
            setup: Memory::default(),
            sim: SimProfile::default(),
        }
    }
}

impl Profile {
    /// Its parameters, outranked by those that the operator has set.
    pub fn parameters_with(&self, memory: &Memory) -> Parameters {
        self.parameters.clone().into_iter().chain(memory.parameters.clone()).collect()
    }

    /// A mill's measured tool has its length in force even where the program asks for none.
    pub fn implies_length(&self) -> bool {
        self.kind == Kind::Mill && self.tool_change.measures()
    }

    /// Names the first value that no machine can have.
    pub fn validate(&self) -> Result<(), String> {
        let mut positive = vec![
            ("baud".to_owned(), f64::from(self.baud)),
            ("dry_run_feed".to_owned(), self.dry_run_feed),
            ("wear_limit".to_owned(), self.wear_limit),
            ("probe.fast_feed".to_owned(), self.probe.fast_feed),
            ("probe.slow_feed".to_owned(), self.probe.slow_feed),
            ("probe.travel_feed".to_owned(), self.probe.travel_feed),
            ("probe.back_off".to_owned(), self.probe.back_off),
        ];
        positive.extend(self.spindle.max_rpm.map(|rpm| ("spindle.max_rpm".to_owned(), rpm)));
        for (key, list) in [("jog.steps", &self.jog.steps), ("jog.feeds", &self.jog.feeds)] {
            let values = if list.is_empty() { &[0.0][..] } else { list };
            positive.extend(values.iter().map(|&value| (key.to_owned(), value)));
        }
        for (axis, given) in &self.axes {
            if given.travel.is_some_and(|[low, high]| !(low < high && (high - low).is_finite())) {
                return Err(format!("`axes.{axis}.travel` must be the lowest and then the highest coordinate"));
            }
            let rates = [
                ("max_rate", given.max_rate),
                ("acceleration", given.acceleration),
                ("steps_per_unit", given.steps_per_unit),
            ];
            positive.extend(rates.into_iter().filter_map(|(key, value)| Some((format!("axes.{axis}.{key}"), value?))));
        }
        if let Some((key, _)) = positive.iter().find(|(_, value)| !(1e-6..1e9).contains(value)) {
            return Err(format!("`{key}` must be more than zero"));
        }
        if self.soft_keys.len() > 8 || !self.soft_keys.iter().all(SoftKey::is_whole) {
            return Err("each of up to eight `soft_keys` needs a `label` of 1 to 8 characters, and `mdi` or `program`"
                .to_owned());
        }
        let ranges = [
            ("path_tolerance", self.path_tolerance, 10.0),
            ("probe.tip_diameter", self.probe.tip_diameter.unwrap_or(0.0), 100.0),
            ("probe.plate_thickness", self.probe.plate_thickness, 200.0),
            ("sim.stylus_radius", self.sim.stylus_radius, 100.0),
            ("sim.stylus_length", self.sim.stylus_length, 1000.0),
            ("tool_change_seconds", self.tool_change_seconds, 3600.0),
            ("spindle.spin_up_seconds", self.spindle.spin_up_seconds, 600.0),
            ("spindle.min_rpm", self.spindle.min_rpm.unwrap_or(0.0), self.spindle.max_rpm.unwrap_or(24_000.0)),
        ];
        if let Some((key, _, most)) = ranges.into_iter().find(|(_, value, most)| !(0.0..=*most).contains(value)) {
            return Err(format!("`{key}` must be from 0 to {most}"));
        }
        self.tool_change.validate(self.kind == Kind::Lathe)?;
        self.sim.validate()?;
        let is_word = |byte: u8| byte.is_ascii_alphanumeric() || b" .-".contains(&byte);
        for (code, meaning) in &self.m_codes {
            if matches!(meaning, MCode::Output(line) if !line.starts_with('M') || line.len() > 60 || !line.bytes().all(is_word))
            {
                return Err(format!(
                    "the output of `m_codes.{code}` must be one short M code line, such as \"M64 P0\""
                ));
            }
        }
        self.setup.validate().map_err(|flaw| format!("in `setup`, {flaw}"))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Mill,
    Lathe,
}

/// In mm, or degrees on a rotary axis.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AxisProfile {
    /// The lowest and highest machine coordinate.
    pub travel: Option<[f64; 2]>,
    /// A minute.
    pub max_rate: Option<f64>,
    /// A second squared.
    pub acceleration: Option<f64>,
    pub steps_per_unit: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SpindleProfile {
    pub min_rpm: Option<f64>,
    pub max_rpm: Option<f64>,
    /// The wait after the spindle starts or reverses.
    pub spin_up_seconds: f64,
    pub tapping: Tapping,
}

impl Default for SpindleProfile {
    fn default() -> Self {
        Self { min_rpm: None, max_rpm: None, spin_up_seconds: 0.0, tapping: Tapping::Rigid }
    }
}

/// What to do when a program taps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tapping {
    /// Rigid tapping is locked to the spindle, and refused on a board that cannot do that.
    Rigid,
    /// The holder takes up the error, so even rigid tapping runs as a plain feed.
    Floating,
    Refused,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SoftKey {
    pub label: String,
    pub mdi: Option<String>,
    /// A file in the library.
    pub program: Option<String>,
    #[serde(default = "SoftKey::asks_first")]
    pub confirm: bool,
}

impl SoftKey {
    const fn asks_first() -> bool {
        true
    }

    fn is_whole(&self) -> bool {
        (1..=8).contains(&self.label.chars().count()) && self.mdi.is_some() != self.program.is_some()
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct JogProfile {
    /// mm.
    pub steps: Vec<f64>,
    /// mm/min.
    pub feeds: Vec<f64>,
}

impl Default for JogProfile {
    fn default() -> Self {
        Self { steps: vec![0.001, 0.01, 0.1, 1.0, 10.0], feeds: vec![10.0, 100.0, 500.0, 1500.0, 4000.0] }
    }
}

/// What a builder's M code means on this machine.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MCode {
    /// Sends this line to the board, such as `M64P0`.
    Output(String),
    /// Calls this program, by number or name.
    Macro(String),
    /// Waits for the operator, like M00.
    Stop,
    /// Does nothing, with a notice.
    Ignore,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[value(rename_all = "lower")]
pub enum Firmware {
    Grbl,
    GrblHal,
    FluidNc,
}
