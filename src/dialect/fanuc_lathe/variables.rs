//! The system variables. Lengths are in the program's units, X is a diameter, and a series runs X Z C Y.

use super::codes;
use crate::dialect::fanuc_mill::variables::as_on_the_mill;
use crate::dialect::variables::{WORK_STRIDE, tool, write_mm};
use crate::geometry::{Axis, Position};
use crate::interp::{Fault, Group, Interpreter, Outcome, SystemVariable as V};
use crate::machine::ToolValue::{Radius, RadiusWear, Tip, X, XWear, Y, YWear, Z, ZWear};
use crate::machine::{Field, WorkSystem};

const AXES: [Axis; 4] = [Axis::X, Axis::Z, Axis::C, Axis::Y];

/// A run of variables that are fields of the memory, or with `-` their negatives.
macro_rules! stored {
    ($numbers:expr, $meaning:literal, $field:expr $(, $sign:tt)?) => {
        V::new($numbers, $meaning)
            .reads(|it, index| Ok(Some($($sign)? read(it, $field(index)?))))
            .writes(|it, index, to| write(it, $field(index)?, $($sign)? to.value))
    };
}

macro_rules! column {
    ($numbers:expr, $meaning:literal, $column:expr) => {
        stored!($numbers, $meaning, |index| tool(index, $column))
    };
}

pub const TABLE: &[V] = &[
    as_on_the_mill(1000),
    as_on_the_mill(1032),
    as_on_the_mill(1100),
    column!(2001..=2064, "X wear of offsets 1 to 64", XWear),
    column!(2101..=2164, "Z wear", ZWear),
    column!(2201..=2264, "Nose radius wear", RadiusWear),
    column!(2301..=2364, "Tip", Tip),
    column!(2401..=2449, "Y wear", YWear),
    column!(2451..=2499, "Y geometry", Y),
    stored!(2501..=2501, "Work shift in X", |_| work(0, |_| WorkSystem::External), -),
    stored!(2601..=2601, "Work shift in Z", |_| work(1, |_| WorkSystem::External), -),
    column!(2701..=2749, "X geometry", X),
    column!(2801..=2849, "Z geometry", Z),
    column!(2901..=2964, "Nose radius", Radius),
    as_on_the_mill(3000),
    as_on_the_mill(3001),
    as_on_the_mill(3003),
    as_on_the_mill(3006),
    as_on_the_mill(3011),
    V::new(3901..=3901, "Parts made").reads(|it, _| Ok(it.memory().get(Field::Parts))),
    V::new(4001..=4022, "The G code in force in each group").reads(modal_code),
    V::new(4120..=4120, "The last T, with its offset number").reads(last_tool),
    as_on_the_mill(4107),
    V::new(5001..=5004, "End of the last block, in work coordinates: X, Z, C, Y")
        .reads(|it, at| along(it, it.program_position(), at)),
    V::new(5021..=5024, "Machine position").reads(|it, at| along(it, it.position(), at)),
    V::new(5041..=5044, "Work position of the tool's tip").reads(|it, at| along(it, it.program_position(), at)),
    V::new(5061..=5064, "Where the tip was when the last probe move touched")
        .reads(|it, at| along(it, it.to_work(it.touch()) - it.tool_offset(), at)),
    V::new(5081..=5084, "Tool offset in force").reads(|it, at| along(it, it.tool_offset(), at)),
    stored!(5201..=5204, "External offset", |index| work(index, |_| WorkSystem::External)),
    stored!(5221..=5324, "G54 to G59, 20 apart", |index| work(index, |n| WorkSystem::Standard(n as u8))),
    stored!(7001..=7944, "G54.1 P1 to P48, 20 apart", |index| work(index, WorkSystem::Extended)),
    column!(10001..=10999, "X wear of each offset", XWear),
    column!(11001..=11999, "Z wear", ZWear),
    column!(12001..=12999, "Nose radius wear", RadiusWear),
    column!(13001..=13999, "Tip", Tip),
    column!(14001..=14999, "Y wear", YWear),
    column!(15001..=15999, "X geometry", X),
    column!(16001..=16999, "Z geometry", Z),
    column!(17001..=17999, "Nose radius", Radius),
    column!(19001..=19999, "Y geometry", Y),
];

fn axis(index: u32) -> Outcome<Axis> {
    AXES.get(index as usize).copied().ok_or_else(|| Fault::NoVariable(index.into()).into())
}

fn along(it: &Interpreter, position: Position, index: u32) -> Outcome<Option<f64>> {
    axis(index).map(|axis| Some(it.in_program_units(position[axis], axis) * it.diameter_factor(axis)))
}

fn work(index: u32, system: impl Fn(u16) -> WorkSystem) -> Outcome<Field> {
    Ok(Field::Work(system((index / WORK_STRIDE + 1) as u16), axis(index % WORK_STRIDE)?))
}

/// What 1 in the variable is worth in the field.
fn unit_of(it: &Interpreter, field: Field) -> f64 {
    let axis = match field {
        Field::Tool(_, Tip) => return 1.0,
        Field::Tool(_, X | XWear) => Axis::X,
        Field::Work(_, axis) => axis,
        _ => Axis::Z,
    };
    it.modal.units.scale(axis) / it.diameter_factor(axis)
}

fn read(it: &Interpreter, field: Field) -> f64 {
    it.memory().get(field).unwrap_or(0.0) / unit_of(it, field)
}

fn write(it: &mut Interpreter, field: Field, value: f64) -> Outcome {
    let value = value * unit_of(it, field);
    if matches!(field, Field::Tool(_, Tip)) && !(0.0..=9.0).contains(&value) {
        return Err(Fault::Overflow.into());
    }
    write_mm(it, field, value)
}

fn modal_code(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let group = match index + 1 {
        1 => Group::MOTION,
        2 => codes::SPEED,
        3 => Group::DISTANCE,
        4 => codes::TURRET,
        5 => Group::FEED,
        6 => Group::UNITS,
        7 => Group::CUTTER,
        8 => codes::WATCH,
        9 => codes::BARRIERS,
        10 => Group::CYCLE,
        11 => Group::RETURN,
        12 => Group::MODAL_CALL,
        14 => Group::WORK,
        15 => Group::PATH,
        16 => Group::PLANE,
        17 => Group::ROTATION,
        20 => codes::POLYGON,
        21 => Group::POLAR,
        22 => Group::MIRROR,
        _ => return Ok(None),
    };
    Ok(it.modal.code_number(group))
}

fn last_tool(it: &mut Interpreter, _: u32) -> Outcome<Option<f64>> {
    let (station, offsets) = (f64::from(it.modal.selected_tool), 10_f64.powf(it.settings().number("offset_digits")));
    let has_changer = it.settings().choice("tool_change") == "atc";
    Ok(Some(if has_changer { station } else { station * offsets + f64::from(it.modal.length_number) }))
}
