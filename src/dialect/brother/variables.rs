//! The system variables. Lengths are in the program's units, and a series runs X Y Z A B C.

use std::collections::BTreeMap;

use super::tools::{LIFE_INITIAL, LIFE_KIND, LIFE_LEFT, LIFE_WARNING};
use super::{INFEED, SPEED, STROKE, TIP, data, five_axis, tools};
use crate::action::{Action, Hardware};
use crate::dialect::fanuc_mill::variables::as_on_the_mill;
use crate::dialect::variables::{along, input_word, raise_alarm, write_mm};
use crate::geometry::{Axis, Position, Units};
use crate::interp::{Assignment, Ending, Fault, Interpreter, Outcome, SystemVariable as V};
use crate::machine::{Field, ToolValue};

/// A run of variables that are fields of the memory, each with the worth of one unit.
macro_rules! stored {
    ($numbers:expr, $meaning:literal, $field:expr) => {
        V::new($numbers, $meaning)
            .reads(|it, index| {
                $field(&*it, index).map(|(field, unit)| Some(it.memory().get(field).unwrap_or(0.0) / unit))
            })
            .writes(|it, index, to| $field(&*it, index).and_then(|(field, unit)| write_mm(it, field, to.value * unit)))
    };
}

macro_rules! offset {
    ($base:literal, $meaning:literal, $column:ident) => {
        stored!($base + 1..=$base + 299, $meaning, |it, index| offset(it, index, ToolValue::$column))
    };
}

macro_rules! life {
    ($numbers:expr, $meaning:literal, $base:ident) => {
        stored!($numbers, $meaning, |_, index| tool(index).map(|tool| (Field::Variable($base + tool), 1.0)))
    };
}

const fn feedback(numbers: std::ops::RangeInclusive<u32>, meaning: &'static str) -> V {
    V::new(numbers, meaning).reads(|it, _| {
        it.emit(Action::Needs(Hardware::Unsupported("feedback from the drives")));
        Ok(Some(0.0))
    })
}

#[rustfmt::skip]
pub const TABLE: &[V] = &[
    as_on_the_mill(1000),
    V::new(1032..=1035, "The inputs 0, 200, 232 and 264 on, as words of 32 bits").reads(|it, word| input_word(it, [0, 200, 232, 264][word as usize], 32)),
    as_on_the_mill(1100),
    V::new(1200..=1295, "The board's inputs 200 to 295").reads(|it, bit| it.input(200 + bit).map(Some)),
    V::new(1300..=1395, "More outputs, as #1100").reads(|it, bit| Ok(kept(it, 1300 + bit).or(Some(0.0)))).writes(|it, bit, to| {
        it.emit(Action::Needs(Hardware::Unsupported("macro outputs")));
        it.own::<Kept>().0.insert(1300 + bit, to.value);
        Ok(())
    }),
    V::new(3000..=3000, "`=n(text)` raises alarm 9000 + n with that text").writes(|_, _, to| raise_alarm(9000, to)),
    as_on_the_mill(3001),
    as_on_the_mill(3003),
    V { write: Some(show_message), ..as_on_the_mill(3006) },
    V::new(3007..=3007, "The mirrored axes: X is 1, Y is 2 and Z is 4").reads(|it, _| {
        Ok(Some(it.mirrored().into_iter().zip([1.0, 2.0, 4.0]).map(|(on, bit)| if on { bit } else { 0.0 }).sum()))
    }),
    as_on_the_mill(3011),
    V::new(3601..=3638, "Measurements 1 to 4, 10 apart: machine X, Y, Z, tilt, date, time, and the last digits of the cycles").reads(|it, index| {
        let unit = if index % 10 < 3 { it.modal.units.mm() } else { 1.0 };
        Ok(data::stored(it, 3601 + index).map(|value| value / unit))
    }),
    V::new(3700..=3750, "The tool in the spindle, and in pots 1 to 50").reads(|it, pot| {
        Ok(if pot == 0 { Some(it.memory().spindle_tool) } else { tools::tool_in_pot(it, pot) }.map(f64::from))
    }),
    stored!(3801..=3834, "Part counters 1 to 4, 10 apart: step, count, target and notice", |_, index| match index % 10 {
        0..4 => Outcome::Ok((Field::Variable(3801 + index), 1.0)),
        _ => Err(gap()),
    }),
    V::new(4001..=4022, "The G code in force in each group").reads(modal_code),
    V { read: Some(last_word), meaning: "As in `fanuc-mill`: D, F, H, M, O, S, T and the P of G54.1. #4114 is the N of an earlier block", ..as_on_the_mill(4107) },
    V::new(4401..=4530, "#4001 to #4130 as they were at the last interrupt").reads(|it, index| Ok(kept(it, 4401 + index))),
    as_on_the_mill(5001),
    as_on_the_mill(5021),
    feedback(5031..=5034, "PLC axes; needs drive feedback"),
    V::new(5041..=5046, "Work position; see `position_variables`").reads(|it, at| along(it, in_work(it, it.position()), at)),
    feedback(5051..=5054, "PLC axes; needs drive feedback"),
    V::new(5061..=5066, "Where the last probe move touched, likewise").reads(|it, at| along(it, in_work(it, it.touch()), at)),
    feedback(5071..=5074, "PLC axes; needs drive feedback"),
    as_on_the_mill(5081),
    feedback(5101..=5114, "Servo lag; needs drive feedback"),
    V::new(5161..=5166, "That touch in the tilted frame").reads(|it, at| along(it, it.to_program(it.touch()) + included(it), at)),
    feedback(5171..=5174, "PLC axes; needs drive feedback"),
    as_on_the_mill(5201),
    as_on_the_mill(5221),
    life!(5501..=5599, "As #31001", LIFE_KIND),
    life!(5601..=5699, "As #32001", LIFE_INITIAL),
    life!(5701..=5799, "As #33001", LIFE_WARNING),
    life!(5801..=5899, "As #38001", LIFE_LEFT),
    as_on_the_mill(7001),
    offset!(10_000, "Length wear of tools 1 to 99 and 201 to 299", LengthWear),
    offset!(11_000, "Length", Length),
    offset!(12_000, "Radius wear", RadiusWear),
    offset!(13_000, "Radius", Radius),
    as_on_the_mill(14_001),
    offset!(20_000, "X wear", XWear),
    offset!(21_000, "As #10001", LengthWear),
    offset!(22_000, "As #12001", RadiusWear),
    offset!(23_000, "Tip direction", Tip),
    offset!(24_000, "Y wear", YWear),
    offset!(25_000, "X offset", X),
    offset!(26_000, "As #11001", Length),
    offset!(27_000, "As #13001", Radius),
    offset!(29_000, "Y offset", Y),
    feedback(30_000..=30_000, "Spindle angle; needs drive feedback"),
    life!(31_001..=31_299, "What each tool's life counts: 1 nothing, 2 minutes, 3 holes, 4 tool changes, 5 seconds", LIFE_KIND),
    life!(32_001..=32_299, "Its life when new", LIFE_INITIAL),
    life!(33_001..=33_299, "Its warning level", LIFE_WARNING),
    V::new(34_001..=34_001, "G321, G322 or G323").reads(|it, _| Ok(it.modal.code_number(INFEED))),
    V::new(34_401..=34_401, "The same at the last interrupt").reads(|it, _| Ok(kept(it, 34_401))),
    V::new(35_501..=35_503, "The shift that G54.2 has in force").reads(|it, at| {
        let shift = five_axis::fixture_shift(it);
        along(it, Position::ZERO.with_linear(shift), at)
    }),
    stored!(35_520..=35_666, "Fixtures 1 to 8, 20 apart: Q, X, Y, Z, A, B, C", |it: &Interpreter, index| match index % 20 {
        1..=3 => Outcome::Ok((Field::Variable(35_520 + index), it.modal.units.mm())),
        0 | 4..=6 => Ok((Field::Variable(35_520 + index), 1.0)),
        _ => Err(gap()),
    }),
    feedback(36_000..=37_999, "Machining load; needs drive feedback"),
    life!(38_001..=38_299, "The life that each tool has left", LIFE_LEFT),
    V::new(39_001..=39_040, "The table: its axes (A is 1), their senses, centre corrections from #39009, centres from #39029").reads(table_geometry),
];

/// Outputs, and the modes before an interrupt.
#[derive(Clone, Default)]
struct Kept(BTreeMap<u32, f64>);

fn kept(it: &mut Interpreter, number: u32) -> Option<f64> {
    it.own::<Kept>().0.get(&number).copied()
}

pub fn remember_modes(it: &mut Interpreter) -> Outcome {
    for number in (4001..=4022).chain(4107..=4130).chain([34_001]) {
        if let Ok(Some(value)) = it.variable(number) {
            it.own::<Kept>().0.insert(number + 400, value);
        }
    }
    Ok(())
}

/// A number within a run that names nothing.
fn gap() -> crate::interp::Failure {
    Fault::NoVariable(0.0).into()
}

fn tool(index: u32) -> Outcome<u32> {
    Some(index + 1).filter(|&number| tools::is_tool(number)).ok_or_else(gap)
}

fn offset(it: &Interpreter, index: u32, column: ToolValue) -> Outcome<(Field, f64)> {
    Ok((Field::Tool(tool(index)?, column), if column == ToolValue::Tip { 1.0 } else { it.modal.units.mm() }))
}

/// As much of the tool offset as a position variable includes.
fn included(it: &Interpreter) -> Position {
    if it.settings().choice("position_variables") == "spindle" { it.tool_offset() } else { Position::ZERO }
}

fn in_work(it: &Interpreter, machine: Position) -> Position {
    let turns = five_axis::controls_tip(it) || five_axis::has_fixture(it);
    included(it) + if turns { it.to_program(machine) } else { it.to_work(machine) - it.tool_offset() }
}

fn modal_code(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    Ok(match 4001 + index {
        4004 => it.modal.code_number(STROKE),
        4006 => Some(if it.modal.units == Units::Inch { 20.0 } else { 21.0 }),
        4008 if five_axis::controls_tip(it) => it.modal.code_number(TIP),
        4013 => it.modal.code_number(SPEED),
        _ => as_on_the_mill(4001).read.ok_or_else(gap)?(it, index)?,
    })
}

fn last_word(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    match 4107 + index {
        4114 => Ok(Some(it.earlier_label().unwrap_or(0).into())),
        _ => as_on_the_mill(4107).read.ok_or_else(gap)?(it, index),
    }
}

fn table_geometry(it: &mut Interpreter, index: u32) -> Outcome<Option<f64>> {
    let (axis_number, sense) = if five_axis::table(it).tilt == Axis::B { (2.0, 3.0) } else { (1.0, 1.0) };
    let unit = it.modal.units.mm();
    let centre = |name, first: u32| it.settings().per_axis(name).0[(39_001 + index - first) as usize] / unit;
    Ok(Some(match 39_001 + index {
        39_001 => axis_number,
        39_002 => 3.0,
        39_005 => sense,
        39_006 => 5.0,
        number @ 39_009..=39_020 => data::stored(it, number).unwrap_or(0.0) / unit,
        39_021..=39_028 => return Err(gap()),
        39_029..=39_031 => centre("tilt_centre", 39_029),
        39_032..=39_034 => centre("rotation_centre", 39_032),
        _ => 0.0,
    }))
}

fn show_message(it: &mut Interpreter, _: u32, to: Assignment) -> Outcome {
    it.end_compensated_move(Ending::Square)?;
    it.emit(Action::Message(to.comment.into()));
    it.stop(false)
}
