//! G10 and G22. What the offset table has no column for is kept under the number of its system variable.

use glam::DVec3;

use super::alarms::Refusal;
use super::screen::{MIRRORED, SCALED, TILTED_FRAME, TIP_CONTROL};
use super::{measuring, tools};
use crate::geometry::{Axis, Bounds, Position};
use crate::interp::parameters::Code;
use crate::interp::{Addresses, Ending, Fault, Fence, Interpreter, Outcome, Word, Words, g};
use crate::machine::{Field, ToolValue, WorkSystem};

/// X, Y and Z of the tilt axis, then of the rotation axis, and both again for a second table.
pub const CENTRE_CORRECTIONS: u32 = 39_009;
const CENTRE_PARAMETERS: std::ops::RangeInclusive<u32> = 130_009..=130_020;

pub fn stored(it: &Interpreter, number: u32) -> Option<f64> {
    it.memory().get(Field::Variable(number))
}

pub fn stored_point(it: &Interpreter, first: u32) -> DVec3 {
    [0, 1, 2].map(|place| stored(it, first + place).unwrap_or(0.0)).into()
}

pub fn store(it: &mut Interpreter, number: u32, value: f64) {
    it.write(Field::Variable(number), Some(value));
}

/// Its Q. The vector and the reference angles follow.
pub const fn fixture_variable(fixture: u32) -> u32 {
    35_500 + 20 * fixture
}

/// What stands between G10 L52 and G11, while that is open.
#[derive(Clone, Default)]
pub struct Entry(Option<Vec<(u32, f64)>>);

pub fn screen(it: &mut Interpreter, mut codes: impl Iterator<Item = Code>) -> Outcome {
    let is_open = it.own::<Entry>().0.is_some();
    match codes.find(|&code| (code == Code::G(g(11, 0))) != is_open) {
        Some(code) => Err(Refusal::Misplaced(code).into()),
        None => Ok(()),
    }
}

/// True if the block is a line of an open entry.
pub fn take_parameter(it: &mut Interpreter, words: &mut Words) -> Outcome<bool> {
    if !words.has_any(Addresses::of("D")) || it.own::<Entry>().0.is_none() {
        return Ok(false);
    }
    let (number, value) = (words.require('P')?.whole(u32::MAX)?, it.length(words.require('D')?));
    if !CENTRE_PARAMETERS.contains(&number) || value.abs() > 100.0 {
        return Err(Refusal::NoParameter.into());
    }
    let variable = CENTRE_CORRECTIONS + number - CENTRE_PARAMETERS.start();
    let changes = it.own::<Entry>().0.get_or_insert_default();
    changes.retain(|&(other, _)| other != variable);
    changes.push((variable, value));
    Ok(true)
}

/// G11.
pub fn close_entry(it: &mut Interpreter, _: &mut Words) -> Outcome {
    let changes = it.own::<Entry>().0.take().unwrap_or_default();
    changes.into_iter().for_each(|(variable, value)| store(it, variable, value));
    Ok(())
}

/// G10.
pub fn set(it: &mut Interpreter, words: &mut Words) -> Outcome {
    use ToolValue::*;
    let kind = words.require('L')?;
    it.end_compensated_move(Ending::Square)?;
    match kind.whole(u32::MAX)? {
        kind @ (2 | 20 | 98 | 99) => set_work(it, words, kind),
        10 => set_tool(it, words, &[('R', Length)]),
        11 => set_tool(it, words, &[('R', LengthWear)]),
        12 => set_tool(it, words, &[('R', Radius)]),
        13 => set_tool(it, words, &[('R', RadiusWear)]),
        90 => set_tool(it, words, &[('X', X), ('Y', Y), ('Z', Length), ('R', Radius), ('T', Tip)]),
        91 => set_tool(it, words, &[('X', XWear), ('Y', YWear), ('Z', LengthWear), ('R', RadiusWear)]),
        21 => set_fixture(it, words),
        97 => set_life(it, words),
        52 => {
            [TILTED_FRAME, TIP_CONTROL].iter().try_for_each(|mode| mode.refuse(it, "G10 L52"))?;
            *it.own() = Entry(Some(Vec::new()));
            Ok(())
        }
        _ => Err(kind.blame(Fault::BadDataSetting)),
    }
}

fn set_or_add(it: &mut Interpreter, field: Field, value: f64) {
    let base = if it.modal.incremental { it.memory().get(field).unwrap_or(0.0) } else { 0.0 };
    it.write(field, Some(base + value));
}

fn set_work(it: &mut Interpreter, words: &mut Words, kind: u32) -> Outcome {
    [TIP_CONTROL, TILTED_FRAME, SCALED, MIRRORED]
        .iter()
        .try_for_each(|mode| mode.refuse(it, "a change of work offset"))?;
    let system = match (kind, words.take('P')) {
        (99, None) => it.modal.work(),
        (_, None) => return Err(Fault::MissingWord('P'.into()).into()),
        (2, Some(row)) if row.value == 0.0 => WorkSystem::External,
        (2 | 99, Some(row)) => WorkSystem::Standard(row.whole_within(1, 6)? as u8),
        (_, Some(row)) => crate::interp::ops::extended_work_system(row)?,
    };
    let given = it.take_axes(words);
    if kind < 98 {
        given.iter().for_each(|(axis, value)| set_or_add(it, Field::Work(system, axis), value));
        return Ok(());
    }
    let result = measuring::result(it, words, given.named)?;
    given.iter().for_each(|(axis, value)| it.write(Field::Work(system, axis), Some(result[axis] - value)));
    Ok(())
}

fn take_tool(words: &mut Words) -> Outcome<u32> {
    let word = words.require('P')?;
    word.whole(299)
        .ok()
        .filter(|&number| tools::is_tool(number))
        .ok_or_else(|| word.blame(Fault::BadOffsetNumber(word.address)))
}

fn set_tool(it: &mut Interpreter, words: &mut Words, columns: &[(char, ToolValue)]) -> Outcome {
    let tool = take_tool(words)?;
    let given: Vec<(Word, ToolValue)> =
        columns.iter().filter_map(|&(letter, column)| Some((words.take(letter)?, column))).collect();
    if given.is_empty() {
        return Err(Fault::BadDataSetting.into());
    }
    for (word, column) in given {
        if matches!(column, ToolValue::Length | ToolValue::LengthWear) {
            TIP_CONTROL.refuse(it, "a change of tool length")?;
        }
        if column == ToolValue::Tip {
            it.write(Field::Tool(tool, column), Some(word.whole(9)?.into()));
        } else {
            let value = it.length(word);
            set_or_add(it, Field::Tool(tool, column), value);
        }
    }
    Ok(())
}

fn set_fixture(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let first = fixture_variable(words.require('P')?.whole_within(1, 8)?);
    if let Some(axes) = words.take_whole('Q', 5)? {
        store(it, first, axes.into());
    }
    for (axis, value) in it.take_axes(words).iter() {
        set_or_add(it, Field::Variable(first + 1 + axis as u32), value);
    }
    Ok(())
}

fn set_life(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let tool = take_tool(words)?;
    if let Some(word) = words.take('Q') {
        store(it, tools::LIFE_KIND + tool, word.whole_within(1, 5)?.into());
    }
    for (letter, first) in [('R', tools::LIFE_LEFT), ('W', tools::LIFE_WARNING), ('V', tools::LIFE_INITIAL)] {
        if let Some(count) = words.take_whole(letter, 999_999)? {
            store(it, first + tool, count.into());
        }
    }
    words.discard(Addresses::of("FSUJ"));
    Ok(())
}

/// G22. A face that is not given is left to the machine's travel.
pub fn limit_stroke(it: &mut Interpreter, words: &mut Words) -> Outcome {
    it.end_compensated_move(Ending::Square)?;
    let [max, min] = [(['X', 'Y', 'Z'], f64::INFINITY), (['I', 'J', 'K'], f64::NEG_INFINITY)].map(|(letters, open)| {
        Position::ZERO.with_linear(letters.map(|letter| it.take_length(words, letter).unwrap_or(open)).into())
    });
    if Axis::LINEAR.into_iter().any(|axis| min[axis] > max[axis]) {
        return Err(Fault::BadDataSetting.into());
    }
    it.set_fence(Some(Fence::KeepInside(Bounds { min, max })));
    Ok(())
}
