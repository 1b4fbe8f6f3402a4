//! The system variables. Lengths are in the program's units, and a series runs X Y Z A B C.

use std::collections::BTreeMap;

use chrono::{Datelike, Timelike};

use crate::action::{Action, Hardware, SpindleSpeed};
use crate::alarm::Cause;
use crate::geometry::{Axis, Position};
use crate::interp::{Assignment, Fault, Group, Interpreter, Outcome, SystemVariable as V};
use crate::machine::{Field, ToolValue, WorkSystem};

/// The work offsets lie this many numbers apart.
const WORK_STRIDE: u32 = 20;
/// Reading a clock dwells this long, so that a loop that waits on it really waits.
const CLOCK_TICK: f64 = 0.016;
/// No offset is farther, in mm.
const LARGEST_OFFSET: f64 = 1e6;

/// A run of variables that are fields of the memory.
macro_rules! stored {
    ($numbers:expr, $meaning:literal, $field:expr) => {
        V::new($numbers, $meaning)
            .reads(|it, index| read_field(it, $field(index)?))
            .writes(|it, index, to| write_field(it, $field(index)?, to.value))
    };
}

pub const TABLE: &[V] = &[
    V::new(1000..=1031, "The board's inputs 0 to 31; zero without a board").reads(|it, bit| it.input(bit).map(Some)),
    V::new(1032..=1035, "The inputs as words of 16 bits").reads(input_word),
    V::new(1100..=1135, "Outputs. No supported board has them, so a program that writes one can be checked but not run")
        .reads(|it, index| Ok(kept(it, 1100 + index)))
        .writes(|it, index, to| {
            it.emit(Action::Needs(Hardware::Unsupported("macro outputs")));
            keep(it, 1100 + index, to.value)
        }),
    stored!(2001..=2200, "Length wear of tools 1 to 200", |index| tool(index, ToolValue::LengthWear)),
    stored!(2201..=2400, "Length of tools 1 to 200", |index| tool(index, ToolValue::Length)),
    V::new(3000..=3000, "`=n(text)` raises alarm 3000 + n with that text").writes(raise_alarm),
    V::new(3001..=3002, "Clocks in milliseconds and in hours. They count dwells only, and each reading dwells 16 ms")
        .reads(read_clock)
        .writes(set_clock),
    V::new(3003..=3004, "Single block and override locks. Kept, with no effect: the operator's controls always work")
        .reads(|it, index| Ok(kept(it, 3003 + index)))
        .writes(|it, index, to| keep(it, 3003 + index, to.value)),
    V::new(3006..=3006, "`=1(text)` shows the text and stops").writes(|it, _, to| {
        it.emit(Action::Message(to.comment.into()));
        it.stop(false)
    }),
    V::new(3011..=3012, "Date as YYYYMMDD and time as HHMMSS, when the run began").reads(date_or_time),
    V::new(4001..=4022, "The G code in force in each group").reads(modal_code),
    V::new(4107..=4130, "The last D (#4107), F (#4109), H (#4111), M (#4113), N (#4114), O (#4115), S (#4119), T (#4120), and the P of G54.1 (#4130)")
        .reads(last_word),
    V::new(5001..=5006, "End of the last block, in work coordinates").reads(|it, at| along(it, it.program_position(), at)),
    V::new(5021..=5026, "Machine position").reads(|it, at| along(it, it.position(), at)),
    V::new(5041..=5046, "Work position, with the tool length").reads(|it, at| along(it, it.to_work(it.position()), at)),
    V::new(5061..=5066, "Where the last probe move touched, with the tool length")
        .reads(|it, at| along(it, it.to_work(it.touch()), at)),
    V::new(5081..=5086, "Tool length in force").reads(|it, at| along(it, it.tool_offset(), at)),
    stored!(5201..=5206, "External offset", |index| work(index, |_| WorkSystem::External)),
    stored!(5221..=5326, "G54 to G59, 20 apart", |index| work(index, |n| WorkSystem::Standard(n as u8))),
    stored!(7001..=7946, "G54.1 P1 to P48, 20 apart", |index| work(index, WorkSystem::Extended)),
    stored!(10001..=10999, "Length wear of each tool", |index| tool(index, ToolValue::LengthWear)),
    stored!(11001..=11999, "Length of each tool", |index| tool(index, ToolValue::Length)),
    stored!(12001..=12999, "Radius wear of each tool", |index| tool(index, ToolValue::RadiusWear)),
    stored!(13001..=13999, "Radius of each tool", |index| tool(index, ToolValue::Radius)),
    stored!(14001..=19986, "G54.1 P1 to P300, 20 apart", |index| work(index, WorkSystem::Extended)),
];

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

fn tool(index: u32, column: ToolValue) -> Outcome<Field> {
    Ok(Field::Tool(index + 1, column))
}

fn work(index: u32, system: impl Fn(u16) -> WorkSystem) -> Outcome<Field> {
    Ok(Field::Work(system((index / WORK_STRIDE + 1) as u16), axis(index % WORK_STRIDE)?))
}

fn unit_of(it: &Interpreter, field: Field) -> f64 {
    it.modal.units.scale(if let Field::Work(_, axis) = field { axis } else { Axis::Z })
}

pub fn read_field(it: &Interpreter, field: Field) -> Outcome<Option<f64>> {
    Ok(it.memory().get(field).map(|value| value / unit_of(it, field)))
}

pub fn write_field(it: &mut Interpreter, field: Field, value: f64) -> Outcome {
    let value = value * unit_of(it, field);
    if value.abs() > LARGEST_OFFSET {
        return Err(Fault::Overflow.into());
    }
    it.write(field, Some(value));
    Ok(())
}

fn input_word(it: &mut Interpreter, word: u32) -> Outcome<Option<f64>> {
    (0..16).map(|bit| Ok(it.input(16 * word + bit)? * f64::from(1 << bit))).sum::<Outcome<f64>>().map(Some)
}

fn clock_unit(index: u32) -> f64 {
    if index == 0 { 0.001 } else { 3600.0 }
}

fn read_clock(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let now = it.seconds_dwelt() / clock_unit(index);
    it.dwell(CLOCK_TICK);
    let reading = now + kept(it, 3001 + index).unwrap_or(0.0);
    Ok(Some(if index == 0 { reading.round() } else { reading }))
}

fn set_clock(it: &mut Interpreter, index: u32, to: Assignment) -> Outcome {
    let now = it.seconds_dwelt() / clock_unit(index);
    keep(it, 3001 + index, to.value - now)
}

fn date_or_time(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let now = it.options().clock;
    let [high, middle, low] = match index {
        0 => [now.year().unsigned_abs(), now.month(), now.day()],
        _ => [now.hour(), now.minute(), now.second()],
    };
    Ok(Some(f64::from(high) * 1e4 + f64::from(middle * 100 + low)))
}

fn modal_code(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let group = match index + 1 {
        1 => Group::MOTION,
        2 => Group::PLANE,
        3 => Group::DISTANCE,
        5 => Group::FEED,
        6 => Group::UNITS,
        7 => Group::CUTTER,
        8 => Group::LENGTH,
        9 => Group::CYCLE,
        10 => Group::RETURN,
        11 => Group::SCALING,
        12 => Group::MODAL_CALL,
        14 => Group::WORK,
        15 => Group::PATH,
        16 => Group::ROTATION,
        17 => Group::POLAR,
        22 => Group::MIRROR,
        _ => return Ok(None),
    };
    Ok(it.modal.code(group).map(|code| f64::from(code.0) / 10.0))
}

fn last_word(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let modal = &it.modal;
    Ok(Some(match (4107 + index, it.spindle().speed, modal.work()) {
        (4107, ..) => modal.radius_number.into(),
        (4109, ..) => modal.feed.map_or(0.0, |(number, _)| number),
        (4111, ..) => modal.length_number.into(),
        (4113, ..) => it.last_m_code().unwrap_or(0).into(),
        (4114, ..) => it.last_label().unwrap_or(0).into(),
        (4115, ..) => it.program_number().unwrap_or(0).into(),
        (4119, SpindleSpeed::Rpm(speed) | SpindleSpeed::Surface { m_per_min: speed, .. }, _) => speed,
        (4120, ..) => modal.selected_tool.into(),
        (4130, _, WorkSystem::Extended(number)) => number.into(),
        (4130, ..) => 0.0,
        (number, ..) => return Err(Fault::NoVariable(number.into()).into()),
    }))
}

#[derive(Debug, thiserror::Error)]
#[error("{}", if .0.is_empty() { "the program raised an alarm" } else { .0 })]
struct Raised(String);

impl Cause for Raised {
    fn remedy(&self) -> String {
        "The program itself raised this alarm. See which of its conditions led to this block.".into()
    }
}

fn raise_alarm(_: &mut Interpreter, _: u32, to: Assignment) -> Outcome {
    Err(match to.value.round() {
        number @ 0.0..=200.0 => Fault::own((3000.0 + number).to_string(), Raised(to.comment.into())),
        number => Fault::BadArgument(number),
    }
    .into())
}
