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
    /// Machine X and Y at which the spindle waits, with Z at the top.
    pub position: Option<[f64; 2]>,
    pub setter: Option<Setter>,
}

/// How a tool that was put in by hand gets its length.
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

impl ToolChangeProfile {
    /// The tool in the spindle then has its length in force even where the program asks for none.
    pub fn measures(&self) -> bool {
        self.method != ChangeMethod::Stop
    }

    pub fn setter_in_use(&self) -> Option<Setter> {
        self.setter.filter(|_| self.method != ChangeMethod::TouchOff)
    }

    pub(super) fn validate(&self, is_lathe: bool) -> Result<(), &'static str> {
        let setter = self.setter.iter().flat_map(|setter| [setter.position[0], setter.position[1], setter.z]);
        if !self.position.into_iter().flatten().chain(setter).all(|value| value.abs() < 1e6) {
            Err("a coordinate in `tool_change` is not an ordinary number")
        } else if self.setter.is_some_and(|setter| !(1.0..=1000.0).contains(&setter.longest_tool)) {
            Err("`tool_change.setter.longest_tool` must be from 1 to 1000")
        } else if self.method == ChangeMethod::Setter && self.setter.is_none() {
            Err("the method \"setter\" needs `tool_change.setter`")
        } else if is_lathe && *self != Self::default() {
            Err("`tool_change` is for a mill")
        } else {
            Ok(())
        }
    }
}
