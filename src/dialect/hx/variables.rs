//! The system variables. Lengths are in the program's units, and a series runs X Y Z A B C.

use super::codes::{State, dwells_per_rev, radii_in_offset};
use super::{CYLINDER, FACE, HIGH_SPEED, SPEED};
use crate::action::{Action, Hardware, SpindleSpeed};
use crate::dialect::machining::STROKE;
use crate::dialect::variables::{along, axis, input_word, keep, kept, read_field, stored, tool, write_field};
use crate::geometry::Axis;
use crate::interp::{Assignment, Fault, Group, Interpreter, Outcome, SystemVariable as V};
use crate::machine::{Field, ToolValue, WorkSystem};

const WORK_STRIDE: u32 = 9;
const REFERENCE_STRIDE: u32 = 32;
const OUTPUT_WORDS: u32 = 7532;

/// A run of variables that only hold what was written.
macro_rules! kept {
    ($first:literal..=$last:literal, $meaning:literal) => {
        V::new($first..=$last, $meaning)
            .reads(|it, index| Ok(kept(it, $first + index)))
            .writes(|it, index, to| keep(it, $first + index, to.value))
    };
}

macro_rules! parameter {
    ($number:literal, $name:literal) => {
        V::new($number..=$number, concat!("The parameter `", $name, "`"))
            .reads(|it, _| Ok(Some(it.settings().number($name))))
    };
}

#[rustfmt::skip]
pub const TABLE: &[V] = &[
    V::new(34..=99, "Local to a macro call").reads(|it, index| Ok(it.further_locals().get(&index).copied())).writes(|it, index, to| {
        it.further_locals().insert(index, to.value);
        Ok(())
    }),
    kept!(1600..=2111, "Turning offsets. Kept until power-off, with no effect on a mill"),
    V::new(2112..=2239, "Cutter offsets D1 to D128")
        .reads(|it, index| Ok(read_field(it, Field::Tool(index + 1, ToolValue::Radius))?.map(|radius| radius * radii_in_offset(it))))
        .writes(|it, index, to| write_field(it, Field::Tool(index + 1, ToolValue::Radius), to.value / radii_in_offset(it))),
    stored!(2240..=2367, "Length offsets H1 to H128", |index| tool(index, ToolValue::Length)),
    stored!(2368..=2373, "The shift of every work system", |index| axis(index).map(|axis| Field::Work(WorkSystem::External, axis))),
    stored!(2377..=2430, "G54 to G59, 9 apart", work),
    kept!(2431..=2431, "The parts that are wanted. Kept, with no effect"),
    V::new(3072..=3072, "1 if `d_offset_value` is a diameter").reads(|it, _| Ok(Some(radii_in_offset(it) - 1.0))),
    kept!(3083..=3083, "Single block lock. Kept, with no effect: the operator's controls always work"),
    parameter!(3117, "rotation_angle"),
    V::new(3120..=3120, "1 for `dwell_per_rev`. What is written holds until power-off").reads(|it, _| Ok(Some(dwells_per_rev(it).into()))).writes(|it, _, to| {
        it.own::<State>().dwell_per_rev = Some(to.value != 0.0);
        Ok(())
    }),
    parameter!(3129, "peck_clearance"),
    parameter!(3141, "measure_slowdown"),
    parameter!(3142, "measure_window"),
    parameter!(3143, "measure_feed"),
    parameter!(3151, "arc_tolerance"),
    kept!(4018..=4018, "Path display. Kept, with no effect: the plot is always drawn"),
    V::new(4083..=4088, "Work position").reads(|it, at| along(it, it.program_position(), at)),
    V::new(4379..=4384, "Servo lag. No supported board reports it, so a program that reads it can be checked but not run").reads(|it, _| {
        it.emit(Action::Needs(Hardware::Unsupported("drives that report their lag")));
        Ok(Some(0.0))
    }),
    V::new(4721..=4721, "The last F").reads(|it, _| Ok(it.modal.feed.map(|(number, _)| number))),
    V::new(4792..=4792, "The last S").reads(|it, _| match it.spindle().speed {
        SpindleSpeed::Rpm(speed) | SpindleSpeed::Surface { m_per_min: speed, .. } => Ok(Some(speed)),
    }),
    V::new(4882..=4883, "The last D and H").reads(|it, index| Ok(Some(if index == 0 { it.modal.radius_number } else { it.modal.length_number }.into()))),
    V::new(6101..=6101, "The part count").reads(|it, _| Ok(it.memory().get(Field::Parts))).writes(|it, _, to| {
        it.write(Field::Parts, Some(to.value));
        Ok(())
    }),
    V::new(6205..=6210, "Machine position").reads(|it, at| along(it, it.position(), at)),
    V::new(6319..=6324, "Where the last probe move stopped, in machine coordinates").reads(|it, at| along(it, it.touch(), at)),
    V::new(6716..=6716, "The last N").reads(|it, _| Ok(it.last_label().map(f64::from))),
    V::new(6718..=6749, "The G code in force in each of the control's groups 1 to 32").reads(modal_code),
    V::new(7000..=7031, "The board's inputs 0 to 31; zero without a board").reads(|it, bit| it.input(bit).map(Some)),
    V::new(7032..=7035, "The inputs as words of 32 bits").reads(|it, word| input_word(it, 32 * word, 32)),
    V::new(7500..=7531, "Outputs. No supported board has them, so a program that writes one can be checked but not run")
        .reads(|it, bit| Ok(Some((first_outputs(it) >> bit & 1).into())))
        .writes(write_output),
    V::new(OUTPUT_WORDS..=7535, "The outputs as words of 32 bits")
        .reads(|it, index| Ok(kept(it, OUTPUT_WORDS + index)))
        .writes(|it, index, to| write_outputs(it, index, to.value)),
    stored!(8000..=8095, "Reference points 2 to 4, 32 apart", reference),
];

fn work(index: u32) -> Outcome<Field> {
    Ok(Field::Work(WorkSystem::Standard((index / WORK_STRIDE + 1) as u8), axis(index % WORK_STRIDE)?))
}

fn reference(index: u32) -> Outcome<Field> {
    axis(index % REFERENCE_STRIDE).map(|axis: Axis| Field::Reference(index / REFERENCE_STRIDE + 2, axis))
}

fn first_outputs(it: &mut Interpreter) -> u32 {
    kept(it, OUTPUT_WORDS).unwrap_or(0.0) as u32
}

fn write_output(it: &mut Interpreter, bit: u32, to: Assignment) -> Outcome {
    let word = first_outputs(it) & !(1 << bit) | u32::from(to.value != 0.0) << bit;
    write_outputs(it, 0, word.into())
}

fn write_outputs(it: &mut Interpreter, word: u32, value: f64) -> Outcome {
    if !(0.0..=f64::from(u32::MAX)).contains(&value) {
        return Err(Fault::BadArgument(value).into());
    }
    it.emit(Action::Needs(Hardware::Unsupported("macro outputs")));
    keep(it, OUTPUT_WORDS + word, value.round())
}

fn modal_code(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let group = match index + 1 {
        1 => Group::MOTION,
        2 => SPEED,
        3 => Group::DISTANCE,
        5 => Group::FEED,
        6 => Group::UNITS,
        7 => Group::CUTTER,
        9 => STROKE,
        10 => Group::CYCLE,
        11 => Group::SCALING,
        12 => Group::MODAL_CALL,
        13 => Group::LENGTH,
        14 => Group::WORK,
        15 => Group::PATH,
        16 => Group::PLANE,
        17 => Group::POLAR,
        18 => Group::ROTATION,
        19 => Group::RETURN,
        20 => FACE,
        21 => HIGH_SPEED,
        22 => CYLINDER,
        _ => return Ok(None),
    };
    Ok(it.modal.code_number(group))
}
