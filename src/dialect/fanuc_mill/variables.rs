//! The system variables. Lengths are in the program's units, and a series runs X Y Z A B C.

use chrono::{Datelike, Timelike};

use crate::action::{Action, Hardware, SpindleSpeed};
use crate::dialect::variables::{along, input_word, keep, kept, raise_alarm, stored, tool, work};
use crate::interp::{Assignment, Fault, Group, Interpreter, Outcome, SystemVariable as V};
use crate::machine::{ToolValue, WorkSystem};

/// Reading a clock dwells this long, so that a loop that waits on it really waits.
const CLOCK_TICK: f64 = 0.016;

pub const TABLE: &[V] = &[
    V::new(1000..=1031, "The board's inputs 0 to 31; zero without a board").reads(|it, bit| it.input(bit).map(Some)),
    V::new(1032..=1035, "The inputs as words of 16 bits").reads(|it, word| input_word(it, 16 * word, 16)),
    V::new(1100..=1135, "Outputs. No supported board has them, so a program that writes one can be checked but not run")
        .reads(|it, index| Ok(kept(it, 1100 + index)))
        .writes(|it, index, to| {
            it.emit(Action::Needs(Hardware::Unsupported("macro outputs")));
            keep(it, 1100 + index, to.value)
        }),
    stored!(2001..=2200, "Length wear of tools 1 to 200", |index| tool(index, ToolValue::LengthWear)),
    stored!(2201..=2400, "Length of tools 1 to 200", |index| tool(index, ToolValue::Length)),
    V::new(3000..=3000, "`=n(text)` raises alarm 3000 + n with that text").writes(|_, _, to| raise_alarm(3000, to)),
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

/// The run that begins at this number, for a control that has the same.
pub const fn as_on_the_mill(first: u32) -> V {
    let mut row = 0;
    while *TABLE[row].numbers.start() != first {
        row += 1;
    }
    let V { ref numbers, meaning, read, write } = TABLE[row];
    V { numbers: first..=*numbers.end(), meaning, read, write }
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
    Ok(it.modal.code_number(group))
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
