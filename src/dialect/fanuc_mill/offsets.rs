//! G10, G28, G30, G53 and G54, each of which other controls read a little differently.

use crate::geometry::AxisSet;
use crate::interp::{Fault, Group, Interpreter, Op, Outcome, Stage, Words, g, ops};
use crate::machine::{Field, ToolValue, WorkSystem};

pub const SET_DATA: Op = ops::one_shot(
    "Set work offset P (L2; L20 for G54.1), or tool P's length, its wear, radius, its wear to R (L10 to L13). G91 adds",
    set_data,
)
.claiming("PL");

pub const TO_REFERENCE: Op =
    ops::one_shot("Take the named axes to the reference point, by way of the point given", |it, words| {
        ops::refuse_in_cycle(it)?;
        it.return_to_reference(words, 1, AxisSet::EMPTY)
    });

pub const TO_OTHER_REFERENCE: Op = ops::one_shot("As G28, to reference point P2, P3 or P4", |it, words| {
    ops::refuse_in_cycle(it)?;
    let number = words.take('P').map_or(Ok(2), |word| word.whole_within(2, 4));
    it.return_to_reference(words, number.map_err(|failure| failure.because(Fault::BadReferencePoint))?, AxisSet::EMPTY)
})
.claiming("P");

pub const MACHINE_MOVE: Op = ops::one_shot("Rapid in machine coordinates; ignored in G91", |it, words| {
    if it.modal.incremental { Ok(()) } else { it.machine_move(words, false) }
});

pub const FIRST_WORK: Op =
    Op::new(Group::WORK, Stage::Offsets, "Work offset 1; with P, the same as G54.1", |it, words| {
        // In a hole cycle P is the dwell, unless it stands right behind the code.
        let behind = words.written().iter().skip_while(|word| word.span != words.code.span).nth(1);
        let is_own = behind.is_some_and(|word| words.peek('P').is_some_and(|p| p.span == word.span));
        let extended = if it.in_cycle() && !is_own { None } else { words.take('P') };
        if extended.is_some() {
            it.modal.set_code(Group::WORK, Some(g(54, 1)));
        }
        it.select_work(extended.map_or(Ok(WorkSystem::Standard(1)), ops::extended_work_system)?)
    });

fn set_data(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (Some(kind), Some(row)) = (words.take('L'), words.take('P')) else { return Err(Fault::BadDataSetting.into()) };
    let number = |least, most| row.whole_within(least, most).map_err(|failure| failure.because(Fault::BadDataSetting));
    let column = match kind.whole(u32::MAX)? {
        2 => {
            let system = number(0, 6)? as u8;
            return set_work(it, words, if system == 0 { WorkSystem::External } else { WorkSystem::Standard(system) });
        }
        20 => return set_work(it, words, WorkSystem::Extended(number(1, WorkSystem::EXTENDED_COUNT.into())? as u16)),
        10 => ToolValue::Length,
        11 => ToolValue::LengthWear,
        12 => ToolValue::Radius,
        13 => ToolValue::RadiusWear,
        _ => return Err(kind.blame(Fault::BadDataSetting)),
    };
    let field = Field::Tool(number(1, it.dialect().rules.tool_offsets)?, column);
    let value = it.length(words.take('R').ok_or(Fault::BadDataSetting)?);
    set_or_add(it, field, value);
    Ok(())
}

fn set_work(it: &mut Interpreter, words: &mut Words, system: WorkSystem) -> Outcome {
    for (axis, value) in it.take_axes(words).iter() {
        set_or_add(it, Field::Work(system, axis), value);
    }
    Ok(())
}

fn set_or_add(it: &mut Interpreter, field: Field, value: f64) {
    let base = it.memory().get(field).filter(|_| it.modal.incremental).unwrap_or(0.0);
    it.write(field, Some(base + value));
}
