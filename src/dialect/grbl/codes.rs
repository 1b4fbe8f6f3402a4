//! The codes that RS274/NGC reads its own way.

use crate::action::{PathMode, ProbeEdge};
use crate::geometry::{Axis, AxisSet, Position};
use crate::interp::{Fault, Group, Interpreter, Op, Outcome, Stage, Words, g, ops};
use crate::machine::{Field, WorkSystem};

const CENTRES: Group = Group::new(Group::FIRST_OWN, "arc centres");

pub const DWELL: Op = Op::new(Group::ONE_SHOT, Stage::Offsets, "Dwell for P seconds", |it, words| {
    let seconds = it.dwell_seconds(words.require('P')?)?;
    it.dwell(seconds);
    Ok(())
})
.claiming("P");

pub const SET_WORK: Op = ops::one_shot(
    "Set work offset P (0 is the one in force) to the axis words (L2), or so that the tool stands at them (L20)",
    set_work,
)
.claiming("PL");

fn set_work(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let kind = words.require('L')?;
    let system = match words.require('P')?.whole(6)? {
        0 => it.modal.work(),
        number => WorkSystem::Standard(number as u8),
    };
    // LinuxCNC rotates the system by R, which must not pass for a word without effect.
    if let Some(word) = words.take('R').filter(|word| word.value != 0.0) {
        return Err(word.blame(Fault::BadDataSetting));
    }
    match kind.whole(u32::MAX)? {
        2 => it.take_axes(words).iter().for_each(|(axis, value)| it.write(Field::Work(system, axis), Some(value))),
        20 => it.name_position(words, system, system)?,
        _ => return Err(kind.blame(Fault::BadDataSetting)),
    }
    Ok(())
}

pub const fn to_stored_point<const POINT: u32>() -> Op {
    ops::one_shot(
        "Go to the stored point: the named axes by way of the point given, or else every axis",
        |it, words| {
            // An axis that is there already stays out of it: the machine may not have that axis at all.
            let (here, there) = (it.position(), it.memory().reference_point(POINT));
            let all = AxisSet::ALL.iter().filter(|&axis| !axis.is_rotary() || here[axis] != there[axis]);
            it.return_to_reference(words, POINT, all.collect())
        },
    )
}

pub const fn store_point<const POINT: u32>() -> Op {
    ops::one_shot("Store the machine position as that point", |it, _| {
        let here = it.position();
        Axis::ALL.into_iter().for_each(|axis| it.write(Field::Reference(POINT, axis), Some(here[axis])));
        Ok(())
    })
}

macro_rules! probe {
    ($help:literal, $edge:ident, must_trip: $must_trip:literal) => {
        Op::new(Group::MOTION, Stage::Mode, $help, |it, _| {
            it.set_motion(|it, words| it.probe(words, ProbeEdge::$edge, $must_trip))
        })
    };
}

pub const PROBE_TOWARD: Op = probe!("Probe until contact; a miss alarms", Contact, must_trip: true);
pub const TRY_TOWARD: Op = probe!("Probe until contact", Contact, must_trip: false);
pub const PROBE_AWAY: Op = probe!("Probe until contact is lost; a miss alarms", Release, must_trip: true);
pub const TRY_AWAY: Op = probe!("Probe until contact is lost", Release, must_trip: false);

pub const CUTTER_LEFT: Op = Op {
    help: "Cutter to the left of the contour, by radius D or that of the tool in the spindle",
    run: |it, words| it.select_cutter_side(words, 1.0, it.memory().spindle_tool),
    ..ops::CUTTER_LEFT
};
pub const CUTTER_RIGHT: Op = Op {
    help: "Cutter to the right of the contour, by radius D or that of the tool in the spindle",
    run: |it, words| it.select_cutter_side(words, -1.0, it.memory().spindle_tool),
    ..ops::CUTTER_RIGHT
};
pub const TABLE_LENGTH: Op = Op {
    help: "Add tool length H, or that of the tool in the spindle, to Z",
    run: |it, words| it.select_tool_length(words, 1.0, it.memory().spindle_tool),
    ..ops::LENGTH_PLUS
};

pub const GIVEN_LENGTH: Op = Op::new(Group::LENGTH, Stage::Offsets, "The Z word is the tool length", |it, words| {
    let length = it.length(words.require('Z')?);
    it.set_tool_offset(Position::xyz(0.0, 0.0, length));
    it.refuse_motion(words)
});

pub const MACHINE_MOVE: Op = ops::one_shot("Move in machine coordinates, at G0 or G1", |it, words| {
    match it.modal.code(Group::MOTION).filter(|_| !it.in_cycle()) {
        Some(code) if code <= g(1, 0) => it.machine_move(words, code == g(1, 0)),
        _ => Err(Fault::MachineMoveNotStraight.into()),
    }
});

pub const EXACT_PATH: Op =
    Op::new(Group::PATH, Stage::Mode, "Follow every block exactly", |it, _| it.select_path_mode(PathMode::ExactPath));

pub const BLEND: Op =
    Op::new(Group::PATH, Stage::Offsets, "Blend blocks within P, or the path tolerance", |it, words| {
        // LinuxCNC's Q bounds the merging of lines, which P bounds here as well.
        words.take('Q');
        let given = words.take('P').map(|word| word.not_negative()).transpose()?;
        let tolerance = given.map(|word| word.value * it.modal.units.mm()).filter(|&tolerance| tolerance > 0.0);
        it.select_path_mode(PathMode::Blend { tolerance })
    })
    .claiming("PQ");

pub const NO_MOTION: Op = Op::new(Group::CYCLE, Stage::Cancel, "Cancel the hole cycle and the motion mode", |it, _| {
    it.modal.set_code(Group::MOTION, None);
    it.set_motion(Interpreter::refuse_motion)
});

pub const fn centres<const ABSOLUTE: bool>() -> Op {
    let help = if ABSOLUTE { "I J K are work coordinates" } else { "I J K count from the arc's start" };
    Op::new(CENTRES, Stage::Mode, help, |it, _| {
        it.modal.absolute_centres = ABSOLUTE;
        Ok(())
    })
}

pub const CLEAR_PRESET: Op = ops::one_shot("Clear the G92 and G52 shifts", |it, _| {
    it.clear_shifts();
    Ok(())
});
