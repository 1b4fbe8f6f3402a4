//! Coordinates: G10, G50, reference points, the second turret and the barriers.

use super::alarms::Trouble;
use super::{codes, spindle, tools};
use crate::action::{Action, Hardware};
use crate::geometry::{Axis, AxisSet, Bounds, Position};
use crate::interp::{Addresses, Ending, Fault, Fence, Interpreter, Op, Outcome, Stage, Words, ops};
use crate::machine::{Field, ToolValue, WorkSystem};

/// G10's P is this much more for a row's geometry than for its wear.
const GEOMETRY: u32 = 10_000;

pub const SET_DATA: Op = ops::one_shot(
    "Set wear P, geometry P10000 + n or the work shift P0: X Y Z R set, U V W C add, Q is the tip. With L2 or L20, a work offset",
    set_data,
)
.claiming("PL");

fn set_data(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let kind = words.take_whole('L', u32::MAX)?;
    if matches!(kind, Some(50 | 52)) {
        return Err(Trouble::ParameterInput.into());
    }
    let row = words.take('P').ok_or(Fault::BadDataSetting)?;
    let rows = 1..=it.dialect().rules.tool_offsets;
    match (kind, row.whole(u32::MAX)?) {
        // The work shift adds to the position shown, where a work offset is taken from it.
        (None, 0) => set_work(it, words, WorkSystem::External, -1.0),
        (Some(2), 0) => set_work(it, words, WorkSystem::External, 1.0),
        (Some(2), number @ 1..=6) => set_work(it, words, WorkSystem::Standard(number as u8), 1.0),
        (Some(20), _) => set_work(it, words, ops::extended_work_system(row)?, 1.0),
        (None, number) if rows.contains(&number) => set_tool(it, words, number, true),
        (None, number) if rows.contains(&number.wrapping_sub(GEOMETRY)) => {
            set_tool(it, words, number - GEOMETRY, false)
        }
        _ => Err(row.blame(Fault::BadDataSetting)),
    }
}

fn set_work(it: &mut Interpreter, words: &mut Words, system: WorkSystem, sign: f64) -> Outcome {
    let given = it.take_axes(words);
    for (axis, value) in given.iter() {
        set(it, Field::Work(system, axis), sign * value, given.relative.contains(axis));
    }
    Ok(())
}

fn set_tool(it: &mut Interpreter, words: &mut Words, row: u32, is_wear: bool) -> Outcome {
    use ToolValue::{Radius, RadiusWear, X, XWear, Y, YWear, Z, ZWear};
    let columns = if is_wear { [XWear, YWear, ZWear, RadiusWear] } else { [X, Y, Z, Radius] };
    for (letter, adds) in [('R', it.modal.incremental), ('C', true)] {
        if let Some(radius) = it.take_length(words, letter) {
            set(it, Field::Tool(row, columns[3]), radius, adds);
        }
    }
    if let Some(tip) = words.take_whole('Q', 9)? {
        set(it, Field::Tool(row, ToolValue::Tip), tip.into(), false);
    }
    let given = it.take_axes(words);
    for (axis, value) in given.iter() {
        if axis.is_rotary() {
            return Err(Fault::UnusableWord(axis.letter().into()).into());
        }
        set(it, Field::Tool(row, columns[axis as usize]), value, given.relative.contains(axis));
    }
    Ok(())
}

fn set(it: &mut Interpreter, field: Field, value: f64, adds: bool) {
    let base = it.memory().get(field).filter(|_| adds).unwrap_or(0.0);
    it.write(field, Some(base + value));
}

pub const NAME_POSITION: Op = ops::one_shot(
    "Shift every work system so that the tool stands at X Z, or reads U W more; S caps the rpm of G96",
    |it, words| {
        spindle::take_cap(it, words)?;
        let incremental = std::mem::take(&mut it.modal.incremental);
        let (given, here) = (it.take_axes(words), it.program_position());
        it.modal.incremental = incremental;
        if !given.named.is_empty() {
            it.end_compensated_move(Ending::Square)?;
        }
        let shift = it.position() - it.to_machine(given.applied_to(here));
        given.named.iter().for_each(|axis| set(it, Field::Work(WorkSystem::Shift, axis), shift[axis], true));
        tools::forgive_offset(it, given.named);
        Ok(())
    },
)
.claiming("S");

pub const CLEAR_SHIFT: Op = ops::one_shot("Undo G50 and G52 on the axes that are named with 0", |it, words| {
    let named = it.take_axes(&mut words.clone());
    if let Some((axis, _)) = named.iter().find(|(_, value)| *value != 0.0) {
        return Err(Fault::OutOfRange { address: axis.letter().into(), least: 0, most: 0 }.into());
    }
    named.named.iter().for_each(|axis| it.write(Field::Work(WorkSystem::Shift, axis), None));
    (ops::LOCAL_SHIFT.run)(it, words)
});

pub const TO_REFERENCE: Op =
    ops::one_shot("Take the named axes to the reference point, by way of the point given", |it, words| {
        go_home(it, words, 1)
    });

pub const TO_OTHER_REFERENCE: Op = ops::one_shot("As G28, to reference point P2, P3 or P4", |it, words| {
    let number = words.take('P').map_or(Ok(2), |word| word.whole_within(2, 4));
    go_home(it, words, number.map_err(|failure| failure.because(Fault::BadReferencePoint))?)
})
.claiming("P");

fn go_home(it: &mut Interpreter, words: &mut Words, number: u32) -> Outcome {
    ops::refuse_in_cycle(it)?;
    let named = it.take_axes(&mut words.clone()).named;
    tools::suspend_offset(it, named);
    it.return_to_reference(words, number, AxisSet::EMPTY)
}

pub const MACHINE_MOVE: Op = ops::one_shot("Rapid in machine coordinates", |it, words| {
    let target = it.take_axes(&mut words.clone());
    if !target.relative.is_empty() {
        return Err(Trouble::IncrementInMachineMove.into());
    }
    tools::suspend_offset(it, target.named);
    it.machine_move(words, false)
});

pub const SECOND_TURRET: Op = Op::new(
    codes::TURRET,
    Stage::Mode,
    "Mirror X for the second turret; by the parameter `balance_cut`, cut together with a second path, which it then needs",
    |it, _| {
        if it.settings().flag("balance_cut") {
            it.emit(Action::Needs(Hardware::Unsupported("a second path")));
        } else {
            it.set_mirror(Axis::X, Some(it.settings().number("turret_distance") / 2.0));
        }
        Ok(())
    },
);

pub const FIRST_TURRET: Op = Op::new(codes::TURRET, Stage::Cancel, "Cancel G68", |it, _| {
    it.set_mirror(Axis::X, None);
    Ok(())
});

pub const BARRIERS_ON: Op = Op::new(
    codes::BARRIERS,
    Stage::OneShot,
    "Chuck and tailstock barriers on; X Z and I K are the machine coordinates of one more forbidden box",
    |it, words| {
        it.modal.barriers = true;
        if words.has_any(Addresses::of("XZIK")) {
            let mut zone = Bounds::at(take_corner(it, words, 'X', 'Z')?);
            zone.include(take_corner(it, words, 'I', 'K')?);
            (zone.min[Axis::Y], zone.max[Axis::Y]) = (f64::NEG_INFINITY, f64::INFINITY);
            it.set_fence(Some(Fence::KeepOutside(zone)));
        }
        Ok(())
    },
);

fn take_corner(it: &mut Interpreter, words: &mut Words, x: char, z: char) -> Outcome<Position> {
    Ok(Position::xyz(it.along(Axis::X, words.require(x)?), 0.0, it.length(words.require(z)?)))
}

pub const BARRIERS_OFF: Op = Op::new(codes::BARRIERS, Stage::Cancel, "Barriers off, until G22 or a reset", |it, _| {
    it.modal.barriers = false;
    it.set_fence(None);
    Ok(())
});
