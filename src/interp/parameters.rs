//! Control parameters: what a dialect declares, and the values in force.

use toml::Value;

use super::dialect::g_code;
use super::{Dialect, Fault, Outcome, Word};
use crate::action::GCode;
use crate::alarm::Cause;
use crate::geometry::{Axis, Position, Units};
use crate::machine::Parameters;
use crate::program::ProgramId;

#[derive(Debug)]
pub struct Parameter {
    pub name: &'static str,
    /// As it is written in TOML.
    pub default: &'static str,
    pub accepts: Accepts,
    pub meaning: &'static str,
}

#[derive(Debug, Clone, Copy)]
pub enum Accepts {
    Flag,
    /// From the first to the second.
    Number(f64, f64),
    Choice(&'static [&'static str]),
    /// Whatever passes the test, which the words describe.
    Other(&'static str, fn(&Value) -> bool),
}

impl Accepts {
    /// For [`Settings::per_axis`].
    pub const PER_AXIS: Self =
        Self::Other("a number for all axes, a list from X on, or a table such as { X = 1.0 }", |value| {
            per_axis(value).is_some()
        });

    pub fn allows(self, value: &Value) -> bool {
        match self {
            Self::Flag => value.is_bool(),
            Self::Number(least, most) => number(value).is_some_and(|number| (least..=most).contains(&number)),
            Self::Choice(choices) => value.as_str().is_some_and(|text| choices.contains(&text)),
            Self::Other(_, test) => test(value),
        }
    }
}

impl std::fmt::Display for Accepts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Flag => f.write_str("true or false"),
            Self::Number(least, most) => write!(f, "a number from {least} to {most}"),
            Self::Choice(choices) => write!(f, "\"{}\"", choices.join("\" or \"")),
            Self::Other(words, _) => f.write_str(words),
        }
    }
}

impl Parameter {
    pub const fn new(name: &'static str, default: &'static str, accepts: Accepts, meaning: &'static str) -> Self {
        Self { name, default, accepts, meaning }
    }

    /// What the shared mechanisms read.
    #[rustfmt::skip]
    pub const COMMON: &[Self] = {
        use Accepts::{Choice, Flag, Number, Other};
        &[
            Self::new("units", "\"mm\"", Choice(&["mm", "inch"]), "The units at power-on"),
            Self::new("decimal_point", "\"calculator\"", Choice(&["calculator", "increment"]),
                "A length without a point counts whole units, or least increments"),
            Self::new("arc_tolerance", "0.02", Number(0.0, 10.0),
                "The largest difference between an arc's start and end radius, mm"),
            Self::new("chord_tolerance", "0.002", Number(0.0001, 1.0),
                "How far the straight pieces that stand for a curve may leave it, mm"),
            Self::new("rapid_path", "\"linear\"", Choice(&["linear", "dogleg"]),
                "Rapids go straight, or every axis runs at one speed until it arrives"),
            Self::new("rotary_rollover", "false", Flag, "An absolute rotary word turns the short way"),
            Self::new("offset_change_motion", "\"deferred\"", Choice(&["deferred", "immediate"]),
                "A new tool length waits for the next Z word, or moves Z at once"),
            Self::new("comp_startup", "\"A\"", Choice(&["A", "B"]),
                "Cutter compensation starts and ends directly (A), or goes round an outside corner (B)"),
            Self::new("comp_corner", "\"linear\"", Choice(&["linear", "arc"]),
                "The cutter passes outside corners in straight lines, or rolls round them"),
            Self::new("comp_lookahead", "8", Number(3.0, 8.0), "Blocks that cutter compensation reads ahead"),
            Self::new("interference_check", "true", Flag, "Alarm when an offset move runs against its programmed direction"),
            Self::new("peck_retract", "1.0", Number(0.0, 100.0), "The chip-breaking retract, mm"),
            Self::new("peck_clearance", "1.0", Number(0.0, 100.0),
                "How far above the last depth the rapid back into a pecked hole ends, mm"),
            Self::new("bore_shift", "\"+X\"", Choice(&["+X", "-X", "+Y", "-Y"]),
                "The way an oriented boring bar shifts off the wall"),
            Self::new("rigid_tap_always", "false", Flag, "Tapping cycles are rigid without M29"),
            Self::new("scale_unit", "0.001", Number(0.00001, 1.0), "The worth of 1 in a scale factor without a point"),
            Self::new("dprnt_pad", "false", Flag, "DPRNT prints blanks for a plus sign and for leading zeros"),
            Self::new("macro_codes", "{}", Other("a table such as { G200 = 9010, M50 = \"PROBE\" }", |table| bindings(table).is_some()),
                "G and M codes that call a program, with the block's other words as arguments"),
        ]
    };
}

#[derive(Debug, thiserror::Error)]
pub enum ParameterError {
    #[error("there is no parameter `{name}`")]
    Unknown { name: String, dialect: &'static str },
    #[error("the parameter `{}` cannot be {value}", parameter.name)]
    Unfit { parameter: &'static Parameter, value: Value },
}

impl Cause for ParameterError {
    fn remedy(&self) -> String {
        match self {
            Self::Unknown { dialect, .. } => format!("Check its spelling: `cyclestart codes {dialect}` lists them."),
            Self::Unfit { parameter, .. } => format!("Give it {}.", parameter.accepts),
        }
    }
}

/// A code that can be bound to a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Code {
    G(GCode),
    M(u32),
}

impl Code {
    /// `word` is a G or an M word.
    pub fn of(word: Word) -> Outcome<Self> {
        if word.address == 'M'.into() {
            return word.whole(u32::MAX).map(Self::M);
        }
        g_code(word.value).map(Self::G).ok_or_else(|| word.blame(Fault::UnknownCode(word.value)))
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::G(code) => code.fmt(f),
            Self::M(number) => write!(f, "M{number:02}"),
        }
    }
}

/// The values in force. Those that an ordinary block needs are fields; the rest are looked up by name.
#[derive(Debug)]
pub struct Settings {
    values: Parameters,
    pub units: Units,
    pub bare_is_increments: bool,
    /// How many of them a bare 1 then is.
    pub bare_increments: f64,
    pub arc_tolerance: f64,
    pub rotary_rollover: bool,
    pub offset_moves_at_once: bool,
    pub macro_codes: Vec<(Code, ProgramId)>,
    /// M codes that call a program once the rest of their block has run.
    pub m_programs: Vec<(u32, ProgramId)>,
    /// The codes that parameters named `initial_…` put in force at power-on and at a reset.
    pub initial_codes: Vec<GCode>,
    pub barriers: Vec<crate::machine::Zone>,
}

impl Settings {
    pub fn new(dialect: &Dialect, given: &Parameters) -> Result<Self, ParameterError> {
        let known = |name: &str| dialect.family.iter().any(|any| any.parameters().any(|known| known.name == name));
        if let Some(name) = given.keys().find(|name| !known(name)) {
            return Err(ParameterError::Unknown { name: name.clone(), dialect: dialect.name });
        }
        let mut values = Parameters::new();
        for parameter in dialect.parameters() {
            let value = given.get(parameter.name).cloned().or_else(|| parameter.default.parse().ok());
            let value = value.unwrap_or_else(|| parameter.default.into());
            if !parameter.accepts.allows(&value) {
                return Err(ParameterError::Unfit { parameter, value });
            }
            values.insert(parameter.name.into(), value);
        }
        let is = |name: &str, choice: &str| values.get(name).and_then(Value::as_str) == Some(choice);
        let listed_g_codes =
            listed(&values, "g_macro_codes", 9010).filter_map(|(code, id)| Some((Code::G(g_code(code)?), id)));
        let initial = values.iter().filter(|(name, _)| name.starts_with("initial_"));
        Ok(Self {
            units: if is("units", "inch") { Units::Inch } else { Units::Mm },
            bare_is_increments: is("decimal_point", "increment"),
            arc_tolerance: values.get("arc_tolerance").and_then(number).unwrap_or_default(),
            rotary_rollover: values.get("rotary_rollover") == Some(&Value::Boolean(true)),
            offset_moves_at_once: is("offset_change_motion", "immediate"),
            bare_increments: if values.get("ten_fold") == Some(&Value::Boolean(true)) { 10.0 } else { 1.0 },
            macro_codes: values
                .get("macro_codes")
                .and_then(bindings)
                .into_iter()
                .flatten()
                .chain(listed_g_codes)
                .collect(),
            m_programs: listed(&values, "m_macro_codes", 9020).map(|(code, id)| (code as u32, id)).collect(),
            initial_codes: initial
                .filter_map(|(_, code)| g_code(code.as_str()?.strip_prefix('G')?.parse().ok()?))
                .collect(),
            barriers: crate::machine::barriers(&values),
            values,
        })
    }

    pub fn flag(&self, name: &str) -> bool {
        self.values.get(name).and_then(Value::as_bool).unwrap_or_default()
    }

    pub fn number(&self, name: &str) -> f64 {
        self.values.get(name).and_then(number).unwrap_or_default()
    }

    pub fn choice(&self, name: &str) -> &str {
        self.values.get(name).and_then(Value::as_str).unwrap_or_default()
    }

    pub fn per_axis(&self, name: &str) -> Position {
        self.value(name).and_then(per_axis).unwrap_or_default()
    }

    pub fn value(&self, name: &str) -> Option<&Value> {
        self.values.get(name)
    }

    /// A choice such as `"-X"`, as an axis and a sign.
    pub fn direction(&self, name: &str) -> (Axis, f64) {
        let choice = self.choice(name);
        let axis = choice.chars().last().and_then(Axis::from_letter).unwrap_or(Axis::X);
        (axis, if choice.starts_with('-') { -1.0 } else { 1.0 })
    }
}

pub fn number(value: &Value) -> Option<f64> {
    value.as_float().or_else(|| value.as_integer().map(|whole| whole as f64))
}

/// The codes of a list whose entries call the programs from `first` on. Zero is an unused entry.
fn listed(values: &Parameters, name: &str, first: u32) -> std::vec::IntoIter<(f64, ProgramId)> {
    let entries = values.get(name).and_then(Value::as_array).into_iter().flatten().zip(first..);
    let used = entries.filter_map(|(code, at)| Some((number(code).filter(|&code| code > 0.0)?, ProgramId::Number(at))));
    used.collect::<Vec<_>>().into_iter()
}

pub fn per_axis(value: &Value) -> Option<Position> {
    let given: Vec<(Option<Axis>, &Value)> = match value {
        Value::Array(list) => list.iter().enumerate().map(|(at, value)| (Axis::ALL.get(at).copied(), value)).collect(),
        Value::Table(table) => {
            table.iter().map(|(key, value)| (key.parse().ok().and_then(Axis::from_letter), value)).collect()
        }
        value => Axis::ALL.map(|axis| (Some(axis), value)).into(),
    };
    given.into_iter().try_fold(Position::ZERO, |position, (axis, value)| {
        Some(position.with(axis?, number(value).filter(|number| number.abs() < 1e6)?))
    })
}

fn bindings(table: &Value) -> Option<Vec<(Code, ProgramId)>> {
    let binding = |(code, program): (&String, &Value)| {
        let code = match code.split_at_checked(1)? {
            ("G", number) => Code::G(g_code(number.parse().ok()?)?),
            ("M", number) => Code::M(number.parse().ok()?),
            _ => return None,
        };
        let program = match program {
            Value::Integer(number) => ProgramId::Number(u32::try_from(*number).ok()?),
            other => ProgramId::parse(other.as_str()?),
        };
        Some((code, program))
    };
    table.as_table()?.iter().map(binding).collect()
}
