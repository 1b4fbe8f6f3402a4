//! The profile's `[probe]` and `[tool_change]` tables.

use serde::Deserialize;

/// Lengths are mm, and feeds mm/min.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProbeProfile {
    /// No default would be right, so nothing is probed sideways without it.
    pub tip_diameter: Option<f64>,
    pub plate_thickness: f64,
    pub fast_feed: f64,
    pub slow_feed: f64,
    /// Between touches, with the probe watched.
    pub travel_feed: f64,
    /// How far the tip draws back for the slow touch.
    pub back_off: f64,
    /// The macro variable that takes a part's angle.
    pub angle_variable: u32,
}

impl Default for ProbeProfile {
    fn default() -> Self {
        Self {
            tip_diameter: None,
            plate_thickness: 0.0,
            fast_feed: 200.0,
            slow_feed: 25.0,
            travel_feed: 800.0,
            back_off: 1.0,
            angle_variable: 500,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ToolChangeProfile {
    pub method: ChangeMethod,
    /// Where the machine waits: a mill's machine X and Y, with Z at the top, or a lathe's X and Z.
    pub position: Option<[f64; 2]>,
    pub setter: Option<Setter>,
    pub lathe_setter: Option<LatheSetter>,
}

/// How a tool that was put in by hand gets its size.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeMethod {
    /// That is left to the operator and the program.
    #[default]
    Stop,
    TouchOff,
    Setter,
}

/// A switch fixed to the table, in machine coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setter {
    pub position: [f64; 2],
    /// Where a tool of no length would trip it. The search ends there.
    pub z: f64,
    /// The search begins this far above `z`.
    pub longest_tool: f64,
}

/// A block that trips on all four sides. Each pair is the low and the high machine coordinate at which a tool of no
/// size would trip it.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LatheSetter {
    pub x: [f64; 2],
    pub z: [f64; 2],
}

impl ToolChangeProfile {
    pub fn measures(&self) -> bool {
        self.method != ChangeMethod::Stop
    }

    pub fn setter_in_use(&self) -> Option<Setter> {
        self.setter.filter(|_| self.method != ChangeMethod::TouchOff)
    }

    pub(super) fn validate(&self, is_lathe: bool) -> Result<(), &'static str> {
        let setter = self.setter.iter().flat_map(|setter| [setter.position[0], setter.position[1], setter.z]);
        let sides = || self.lathe_setter.iter().flat_map(|setter| [setter.x, setter.z]);
        if !self.position.into_iter().chain(sides()).flatten().chain(setter).all(|value| value.abs() < 1e6) {
            Err("a coordinate in `tool_change` is not an ordinary number")
        } else if self.setter.is_some_and(|setter| !(1.0..=1000.0).contains(&setter.longest_tool)) {
            Err("`tool_change.setter.longest_tool` must be from 1 to 1000")
        } else if !sides().all(|[low, high]| (1.0..=100.0).contains(&(high - low))) {
            Err(
                "each pair of `tool_change.lathe_setter` needs its low side first, and from 1 to 100 mm between the two",
            )
        } else if is_lathe && self.setter.is_some() || !is_lathe && self.lathe_setter.is_some() {
            Err("`tool_change.setter` is for a mill, and `tool_change.lathe_setter` for a lathe")
        } else if self.method == ChangeMethod::Setter && self.setter.is_none() && self.lathe_setter.is_none() {
            Err("the method \"setter\" needs `tool_change.setter`, or on a lathe `tool_change.lathe_setter`")
        } else {
            Ok(())
        }
    }
}
