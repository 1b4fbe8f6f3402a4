//! What the dialects' tables of system variables are built from.

use std::collections::BTreeMap;

use crate::alarm::Cause;
use crate::geometry::{Axis, Position};
use crate::interp::{Assignment, Fault, Interpreter, Outcome};
use crate::machine::{Field, ToolValue, WorkSystem};

/// The work offsets lie this many numbers apart.
pub const WORK_STRIDE: u32 = 20;
/// No offset is farther, in mm.
const LARGEST_OFFSET: f64 = 1e6;

/// A run of variables that are fields of the memory.
macro_rules! stored {
    ($numbers:expr, $meaning:literal, $field:expr) => {
        crate::interp::SystemVariable::new($numbers, $meaning)
            .reads(|it, index| crate::dialect::variables::read_field(it, $field(index)?))
            .writes(|it, index, to| crate::dialect::variables::write_field(it, $field(index)?, to.value))
    };
}
pub(super) use stored;

/// Variables that only hold what was written.
#[derive(Clone, Default)]
struct Kept(BTreeMap<u32, f64>);

pub fn kept(it: &mut Interpreter, number: u32) -> Option<f64> {
    it.own::<Kept>().0.get(&number).copied().or(Some(0.0))
}

pub fn keep(it: &mut Interpreter, number: u32, value: f64) -> Outcome {
    it.own::<Kept>().0.insert(number, value);
    Ok(())
}

pub fn axis(index: u32) -> Outcome<Axis> {
    Axis::ALL.get(index as usize).copied().ok_or_else(|| Fault::NoVariable(index.into()).into())
}

pub fn along(it: &Interpreter, position: Position, index: u32) -> Outcome<Option<f64>> {
    axis(index).map(|axis| Some(it.in_program_units(position[axis], axis)))
}

pub fn tool(index: u32, column: ToolValue) -> Outcome<Field> {
    Ok(Field::Tool(index + 1, column))
}

pub fn work(index: u32, system: impl Fn(u16) -> WorkSystem) -> Outcome<Field> {
    Ok(Field::Work(system((index / WORK_STRIDE + 1) as u16), axis(index % WORK_STRIDE)?))
}

fn unit_of(it: &Interpreter, field: Field) -> f64 {
    it.modal.units.scale(if let Field::Work(_, axis) = field { axis } else { Axis::Z })
}

pub fn read_field(it: &Interpreter, field: Field) -> Outcome<Option<f64>> {
    Ok(it.memory().get(field).map(|value| value / unit_of(it, field)))
}

pub fn write_field(it: &mut Interpreter, field: Field, value: f64) -> Outcome {
    write_mm(it, field, value * unit_of(it, field))
}

pub fn write_mm(it: &mut Interpreter, field: Field, value: f64) -> Outcome {
    if value.abs() > LARGEST_OFFSET {
        return Err(Fault::Overflow.into());
    }
    it.write(field, Some(value));
    Ok(())
}

/// So many inputs from `first` on, as the bits of one number.
pub fn input_word(it: &mut Interpreter, first: u32, bits: u32) -> Outcome<Option<f64>> {
    (0..bits).map(|bit| Ok(it.input(first + bit)? * f64::from(1_u32 << bit))).sum::<Outcome<f64>>().map(Some)
}

#[derive(Debug, thiserror::Error)]
#[error("{}", if .0.is_empty() { "the program raised an alarm" } else { .0 })]
struct Raised(String);

impl Cause for Raised {
    fn remedy(&self) -> String {
        "The program itself raised this alarm. See which of its conditions led to this block.".into()
    }
}

/// The alarm's number counts from `base`.
pub fn raise_alarm(base: u32, to: Assignment) -> Outcome {
    Err(match to.value.round() {
        number @ 0.0..=200.0 => Fault::own((base + number as u32).to_string(), Raised(to.comment.into())),
        number => Fault::BadArgument(number),
    }
    .into())
}
