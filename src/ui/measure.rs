//! Numbers as the operator sees and types them: mm or inches, and a lathe's X as a diameter.

use crate::control::Snapshot;
use crate::dialect;
use crate::geometry::{Axis, Fixed, Units};
use crate::interp::Rules;
use crate::machine::{Field, Kind, ToolValue};

/// How one kind of number is shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    /// What one shown unit is worth inside.
    unit: f64,
    decimals: usize,
    /// Without trailing zeros.
    trimmed: bool,
    pub name: &'static str,
}

impl Scale {
    const COUNT: Self = Self { unit: 1.0, decimals: 6, trimmed: true, name: "" };

    pub fn length(snapshot: &Snapshot) -> Self {
        let (decimals, name) = if snapshot.units == Units::Mm { (3, "mm") } else { (4, "inch") };
        Self { unit: snapshot.units.mm(), decimals, trimmed: false, name }
    }

    pub fn axis(snapshot: &Snapshot, axis: Axis) -> Self {
        let length = Self::length(snapshot);
        match axis {
            _ if axis.is_rotary() => Self { unit: 1.0, decimals: 3, trimmed: false, name: "degrees" },
            Axis::X if is_lathe(snapshot) => {
                let name = if snapshot.units == Units::Mm { "mm diameter" } else { "inch diameter" };
                Self { unit: length.unit / 2.0, name, ..length }
            }
            _ => length,
        }
    }

    pub fn field(snapshot: &Snapshot, field: Field) -> Self {
        match field {
            Field::Work(_, axis) | Field::Reference(_, axis) => Self::axis(snapshot, axis),
            Field::Tool(_, ToolValue::X | ToolValue::XWear) => Self::axis(snapshot, Axis::X),
            Field::Tool(_, ToolValue::Tip) | Field::Variable(_) | Field::SpindleTool | Field::Parts => Self::COUNT,
            Field::Tool(..) => Self::length(snapshot),
        }
    }

    pub fn show(self, value: f64) -> String {
        let fixed = if self.trimmed { Fixed::trimmed } else { Fixed::new };
        fixed(value / self.unit, self.decimals).to_string()
    }

    /// An empty variable is a dash.
    pub fn show_or_empty(self, value: Option<f64>) -> String {
        value.map_or_else(|| "-".to_owned(), |value| self.show(value))
    }

    pub fn inward(self, typed: f64) -> f64 {
        typed * self.unit
    }
}

/// Of the language in force.
pub fn rules(snapshot: &Snapshot) -> &'static Rules {
    dialect::by_name(snapshot.dialect).map_or(&Rules::ISO, |dialect| &dialect.rules)
}

/// The name of the work offset in force.
pub fn work_offset(snapshot: &Snapshot) -> String {
    rules(snapshot).naming.work_offset(snapshot.modes.work)
}

pub fn is_lathe(snapshot: &Snapshot) -> bool {
    snapshot.profile.kind == Kind::Lathe
}

/// The axes to show. A lathe's board has a Y that its machine lacks, unless the profile says otherwise.
pub fn axes(snapshot: &Snapshot) -> Vec<Axis> {
    let absent = |axis| axis == Axis::Y && is_lathe(snapshot) && !snapshot.profile.axes.contains_key(&axis);
    snapshot.rig.axes.iter().filter(|&axis| !absent(axis)).collect()
}

/// A feed a minute, without its unit.
pub fn feed(snapshot: &Snapshot, mm_per_minute: f64) -> String {
    Fixed::new(mm_per_minute / snapshot.units.mm(), usize::from(snapshot.units == Units::Inch)).to_string()
}

/// `4:10`, or `1:04:10`.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match (whole / 3600, whole / 60 % 60, whole % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

pub fn file_size(bytes: u64) -> String {
    match bytes {
        0..1000 => format!("{bytes} B"),
        1000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

/// `1 tool`, `3 tools`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
