use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::geometry::{Axis, Position};

/// Control parameters by name. The dialect knows their types and defaults.
pub type Parameters = toml::Table;

/// What the control remembers: the same layout serves saved state, a profile's `[setup]` and `--setup`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Memory {
    pub spindle_tool: u32,
    pub parts: u64,
    pub work: BTreeMap<WorkSystem, Position>,
    pub tool: BTreeMap<u32, Tool>,
    /// Reference points in machine coordinates: 1 is G28's, 2 and up are G30's.
    pub reference: BTreeMap<u32, Position>,
    /// Common and kept variables. One that is absent is null.
    pub variables: BTreeMap<u32, f64>,
    pub parameters: Parameters,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum WorkSystem {
    /// Added to every work system.
    External,
    /// The preset shift (G92), also added to every work system.
    Shift,
    /// G54 to G59, as 1 to 6.
    Standard(u8),
    /// G54.1 P1 to P300.
    Extended(u16),
}

impl WorkSystem {
    pub const EXTENDED_COUNT: u16 = 300;
}

impl Default for WorkSystem {
    fn default() -> Self {
        Self::Standard(1)
    }
}

impl fmt::Display for WorkSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::External => f.write_str("external"),
            Self::Shift => f.write_str("shift"),
            Self::Standard(number) => write!(f, "G{}", 53 + u32::from(*number)),
            Self::Extended(number) => write!(f, "G54.1P{number}"),
        }
    }
}

impl From<WorkSystem> for String {
    fn from(system: WorkSystem) -> Self {
        system.to_string()
    }
}

impl TryFrom<String> for WorkSystem {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match name.as_str() {
            "DAT1" => return Ok(Self::Standard(1)),
            "DAT2" => return Ok(Self::External),
            _ => {}
        }
        let standard = (1..=6).map(Self::Standard);
        let extended = (1..=Self::EXTENDED_COUNT).map(Self::Extended);
        let mut all = [Self::External, Self::Shift].into_iter().chain(standard).chain(extended);
        all.find(|system| system.to_string() == name).ok_or_else(|| {
            format!("`{name}` is no work offset: use G54 to G59, \"G54.1P1\" to \"G54.1P300\", external or shift")
        })
    }
}

/// One row of the offset table, as true distances.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tool {
    #[serde(skip_serializing_if = "is_default")]
    pub length: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub radius: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub x: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub y: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub z: f64,
    /// The imaginary nose direction, in the dialect's own numbering.
    #[serde(skip_serializing_if = "is_default")]
    pub tip: u8,
    #[serde(skip_serializing_if = "is_default")]
    pub wear: Wear,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wear {
    pub length: f64,
    pub radius: f64,
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A column of the offset table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolValue {
    Length,
    Radius,
    X,
    Y,
    Z,
    Tip,
    LengthWear,
    RadiusWear,
    XWear,
    YWear,
    ZWear,
}

impl ToolValue {
    pub const fn is_wear(self) -> bool {
        matches!(self, Self::LengthWear | Self::RadiusWear | Self::XWear | Self::YWear | Self::ZWear)
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Length => "length",
            Self::Radius => "radius",
            Self::X => "X",
            Self::Y => "Y",
            Self::Z => "Z",
            Self::Tip => "tip",
            Self::LengthWear => "length wear",
            Self::RadiusWear => "radius wear",
            Self::XWear => "X wear",
            Self::YWear => "Y wear",
            Self::ZWear => "Z wear",
        }
    }
}

impl Tool {
    pub fn get(&self, value: ToolValue) -> f64 {
        self.clone().slot(value).map_or(f64::from(self.tip), |slot| *slot)
    }

    fn set(&mut self, value: ToolValue, to: f64) {
        match self.slot(value) {
            Some(slot) => *slot = to,
            None => self.tip = to as u8,
        }
    }

    /// Every column but the tip is a length.
    fn slot(&mut self, value: ToolValue) -> Option<&mut f64> {
        Some(match value {
            ToolValue::Length => &mut self.length,
            ToolValue::Radius => &mut self.radius,
            ToolValue::X => &mut self.x,
            ToolValue::Y => &mut self.y,
            ToolValue::Z => &mut self.z,
            ToolValue::Tip => return None,
            ToolValue::LengthWear => &mut self.wear.length,
            ToolValue::RadiusWear => &mut self.wear.radius,
            ToolValue::XWear => &mut self.wear.x,
            ToolValue::YWear => &mut self.wear.y,
            ToolValue::ZWear => &mut self.wear.z,
        })
    }
}

/// The address of one number in [`Memory`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Work(WorkSystem, Axis),
    Tool(u32, ToolValue),
    Reference(u32, Axis),
    Variable(u32),
    SpindleTool,
    Parts,
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Work(system, axis) => write!(f, "{system} {axis}"),
            Self::Tool(number, value) => write!(f, "tool {number} {}", value.name()),
            Self::Reference(number, axis) => write!(f, "reference point {number} {axis}"),
            Self::Variable(number) => write!(f, "#{number}"),
            Self::SpindleTool => f.write_str("tool in the spindle"),
            Self::Parts => f.write_str("part count"),
        }
    }
}

/// A new value for a field. `None` empties a variable and zeroes anything else.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Change {
    pub field: Field,
    pub value: Option<f64>,
}

impl Memory {
    /// TOML can spell `nan` and `inf`, which no offset may be.
    pub fn validate(&self) -> Result<(), &'static str> {
        let tools = self.tool.values().flat_map(|Tool { length, radius, x, y, z, wear, .. }| {
            [length, radius, x, y, z, &wear.length, &wear.radius, &wear.x, &wear.y, &wear.z]
        });
        let points = self.work.values().chain(self.reference.values()).flat_map(|point| &point.0);
        let sound = tools.chain(points).all(|value| value.abs() < 1e9)
            && self.variables.values().all(|value| value.is_finite());
        if sound { Ok(()) } else { Err("an offset or variable is not an ordinary number") }
    }

    pub fn work_offset(&self, system: WorkSystem) -> Position {
        self.work.get(&system).copied().unwrap_or_default()
    }

    /// Where `system` has its zero in machine coordinates, with the external offset and the preset shift.
    pub fn work_zero(&self, system: WorkSystem) -> Position {
        self.work_offset(system) + self.work_offset(WorkSystem::External) + self.work_offset(WorkSystem::Shift)
    }

    pub fn reference_point(&self, number: u32) -> Position {
        self.reference.get(&number).copied().unwrap_or_default()
    }

    /// `None` only for an empty variable.
    pub fn get(&self, field: Field) -> Option<f64> {
        Some(match field {
            Field::Work(system, axis) => self.work_offset(system)[axis],
            Field::Tool(number, value) => self.tool.get(&number).map_or(0.0, |tool| tool.get(value)),
            Field::Reference(number, axis) => self.reference_point(number)[axis],
            Field::Variable(number) => *self.variables.get(&number)?,
            Field::SpindleTool => f64::from(self.spindle_tool),
            Field::Parts => self.parts as f64,
        })
    }

    pub fn apply(&mut self, change: Change) {
        let number = change.value.unwrap_or(0.0);
        match change.field {
            Field::Work(system, axis) => self.work.entry(system).or_default()[axis] = number,
            Field::Tool(row, value) => self.tool.entry(row).or_default().set(value, number),
            Field::Reference(point, axis) => self.reference.entry(point).or_default()[axis] = number,
            Field::Variable(variable) if change.value.is_none() => drop(self.variables.remove(&variable)),
            Field::Variable(variable) => drop(self.variables.insert(variable, number)),
            Field::SpindleTool => self.spindle_tool = number as u32,
            Field::Parts => self.parts = number as u64,
        }
    }
}
