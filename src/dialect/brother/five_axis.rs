//! The rotary fixture offset, the tilted frame and tool centre point control. Each is a frame of the interpreter.

use glam::{DAffine3, DVec3};

use super::alarms::Refusal;
use super::screen::{TIP_CONTROL, has};
use super::{FIXTURE, TIP, accuracy, data, motion, tools};
use crate::action::{Feed, GCode, Move, Pace};
use crate::geometry::{Axis, AxisSet, Position, Segment};
use crate::interp::kinematics::{Table, turned};
use crate::interp::{Coordinates, FeedMode, Group, Interpreter, Outcome, Words, g};

#[derive(Clone, Default)]
pub struct FiveAxis {
    /// The P of G54.2, and the shift that it has in force.
    fixture: (u32, DVec3),
    tilt: Option<Tilt>,
    /// The angles at which the program's frame is fixed to the table, unless it stands still.
    tip_frame: Option<Position>,
    /// Tool centre point control has just begun or ended, so the block's move is straight and takes up the length.
    switching: bool,
}

#[derive(Clone, Copy)]
struct Tilt {
    frame: DAffine3,
    indexed: bool,
    length_before: (Option<GCode>, u32),
}

pub fn reset(it: &mut Interpreter) {
    *it.own() = FiveAxis::default();
    it.modal.set_code(TIP, None);
    it.modal.set_code(FIXTURE, None);
    it.set_frame(None);
}

pub fn controls_tip(it: &Interpreter) -> bool {
    it.modal.code(TIP).is_some()
}

pub fn has_fixture(it: &Interpreter) -> bool {
    it.modal.code(FIXTURE).is_some()
}

pub fn is_tilted(it: &Interpreter) -> bool {
    it.modal.code(Group::ROTATION) == Some(g(68, 2))
}

pub fn awaits_index(it: &mut Interpreter) -> bool {
    is_tilted(it) && it.own::<FiveAxis>().tilt.is_some_and(|tilt| !tilt.indexed)
}

pub fn table(it: &Interpreter) -> Table {
    let mut table = Table::of(it.settings());
    table.tilt_centre += data::stored_point(it, data::CENTRE_CORRECTIONS);
    table.rotation_centre += data::stored_point(it, data::CENTRE_CORRECTIONS + 3);
    table
}

/// What a tilted frame asks of a block's codes.
pub fn screen(it: &mut Interpreter, words: &Words) -> Outcome {
    let Some(tilt) = it.own::<FiveAxis>().tilt else { return Ok(()) };
    if !has(words, g(69, 0)) {
        return if [28, 29, 30, 53, 60, 100].iter().any(|&code| has(words, g(code, 0))) {
            refuse_turning(it, words)
        } else {
            Ok(())
        };
    }
    let length = (it.modal.code(Group::LENGTH), it.modal.length_number);
    let left_on = [
        (length != tilt.length_before && it.tool_offset() != Position::ZERO, 49),
        (it.modal.cutter_side.is_some(), 40),
        (it.in_cycle(), 80),
    ];
    if left_on.into_iter().any(|(is_on, cancel)| is_on && !has(words, g(cancel, 0))) {
        return Err(Refusal::OffsetsLeftOn.into());
    }
    Ok(())
}

pub fn refuse_turning(it: &Interpreter, words: &Words) -> Outcome {
    match [Axis::A, Axis::B, Axis::C].into_iter().find(|axis| words.available().contains(axis.letter().into())) {
        Some(axis) if is_tilted(it) => Err(Refusal::TurnsWhileTilted(axis).into()),
        _ => Ok(()),
    }
}

/// G68.2: about Z by I, about the new X by J, about the new Z by K.
pub fn tilt(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if !words.has_any(Words::VECTOR) || it.modes().local_shift != Position::ZERO {
        return Err(Refusal::NoTiltAngles.into());
    }
    let origin = ['X', 'Y', 'Z'].map(|letter| it.take_length(words, letter).unwrap_or(0.0));
    let [first, second, third] =
        ['I', 'J', 'K'].map(|letter| words.take(letter).map_or(0.0, |word| it.angle(word).to_radians()));
    let frame = DAffine3::from_translation(origin.into())
        * DAffine3::from_rotation_z(first)
        * DAffine3::from_rotation_x(second)
        * DAffine3::from_rotation_z(third);
    let length_before = (it.modal.code(Group::LENGTH), it.modal.length_number);
    it.own::<FiveAxis>().tilt = Some(Tilt { frame, indexed: false, length_before });
    it.set_frame(Some(frame));
    Ok(())
}

/// G53.1. Only the table moves.
pub fn index(it: &mut Interpreter) -> Outcome {
    let (table, fixed) = (table(it), it.work_zero());
    let tilt = it.own::<FiveAxis>().tilt.ok_or(Refusal::NotTilted)?;
    let normal = (table.pose(&fixed).inverse() * tilt.frame).transform_vector3(DVec3::Z);
    let angles = table.facing(normal, it.position()).ok_or(Refusal::OutOfReach)?;
    it.own::<FiveAxis>().tilt = Some(Tilt { indexed: true, ..tilt });
    it.set_frame(Some(it.table_frame(&table, &fixed, &angles) * tilt.frame));
    it.travel_plainly(angles, Pace::Rapid, AxisSet::EMPTY)
}

pub fn end_tilt(it: &mut Interpreter) {
    if it.own::<FiveAxis>().tilt.take().is_some() {
        it.set_frame(None);
    }
}

/// G54.2.
pub fn select_fixture(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (number, before) = (words.require('P')?.whole(8)?, it.program_position());
    it.own::<FiveAxis>().fixture.0 = number;
    it.modal.set_code(FIXTURE, Some(g(54, 2)).filter(|_| number != 0));
    shift_to_fixture(it, &it.position());
    if it.settings().choice("fixture_change_motion") == "immediate" && !words.has_any(Words::AXES) {
        let to = it.position().with_linear(it.to_machine(before).linear());
        return it.travel_plainly(to, motion::modal_pace(it)?, AxisSet::EMPTY);
    }
    Ok(())
}

pub fn fixture_shift(it: &mut Interpreter) -> DVec3 {
    it.own::<FiveAxis>().fixture.1
}

/// The stored vector was taken at the reference angles, and turns with the axes that its Q names.
fn shift_to_fixture(it: &mut Interpreter, machine: &Position) {
    const RIDERS: [&[Axis]; 6] =
        [&[Axis::A], &[Axis::B], &[Axis::C], &[Axis::A, Axis::B], &[Axis::A, Axis::C], &[Axis::B, Axis::C]];
    let number = it.own::<FiveAxis>().fixture.0;
    let shift = (number != 0).then(|| {
        let first = data::fixture_variable(number);
        let axes = RIDERS.get(data::stored(it, first).unwrap_or(0.0) as usize).copied().unwrap_or_default();
        let pose =
            |angles: Position| axes.iter().fold(DAffine3::IDENTITY, |outer, &axis| outer * turned(axis, angles[axis]));
        let [a, b, c] = data::stored_point(it, first + 4).to_array();
        let turn = pose(*machine - it.work_zero()) * pose(Position([0.0, 0.0, 0.0, a, b, c])).inverse();
        turn.transform_vector3(data::stored_point(it, first + 1))
    });
    it.own::<FiveAxis>().fixture.1 = shift.unwrap_or_default();
    it.set_frame(shift.map(DAffine3::from_translation));
}

/// G43.4 and G43.5. The length outlasts a reset, as G43 does; the control of the tip does not.
pub fn begin_tip_control(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let is_plain = [Some(g(0, 0)), Some(g(1, 0))].contains(&it.modal.code(Group::MOTION))
        && it.modal.code(Group::CYCLE) == Some(g(80, 0))
        && it.modal.cutter_side.is_none()
        && it.modal.feed_mode == FeedMode::PerMinute
        && it.modes().local_shift == Position::ZERO;
    if !is_plain || accuracy::is_a(it) {
        return Err(Refusal::TipNotReady.into());
    }
    if it.modal.code(TIP) == Some(g(43, 5)) && it.settings().choice("tcp_frame") == "work" {
        return Err(Refusal::NoVectorsOnWorkFrame.into());
    }
    tools::name_offset(it, words, 'H')?;
    it.select_tool_length(words, 1.0, it.modal.length_number)?;
    it.modal.set_code(Group::LENGTH, Some(g(43, 0)));
    let fixed = if it.settings().choice("tcp_table_zero") == "start" { it.position() } else { it.work_zero() };
    let tip_frame = Some(fixed).filter(|_| it.settings().choice("tcp_frame") == "table");
    *it.own() = FiveAxis { tip_frame, switching: true, ..FiveAxis::default() };
    follow_table(it, &it.position());
    Ok(())
}

/// With `moves`, the block's straight move takes up the change of length whatever the parameters say.
pub fn end_tip_control(it: &mut Interpreter, moves: bool) {
    if controls_tip(it) {
        reset(it);
        it.own::<FiveAxis>().switching = moves;
    }
}

fn follow_table(it: &mut Interpreter, angles: &Position) {
    if let Some(fixed) = it.own::<FiveAxis>().tip_frame {
        it.set_frame(Some(it.table_frame(&table(it), &fixed, angles)));
    }
}

/// The block's straight move is no ordinary one.
pub fn has_a_say(it: &mut Interpreter, words: &Words) -> Outcome<bool> {
    if words.has_any(Words::ROTARY) {
        refuse_turning(it, words)?;
    }
    if words.has_any(motion::CORNERS) && (controls_tip(it) || awaits_index(it)) {
        return Err(Refusal::NoCorner.into());
    }
    Ok(controls_tip(it)
        || (has_fixture(it) && words.has_any(Words::ROTARY))
        || (it.offset_move().is_some() && it.own::<FiveAxis>().switching))
}

/// The machine position of a block's target, with the frame turned to the angles at which the block ends.
pub fn destination(it: &mut Interpreter, words: &mut Words, target: &Coordinates) -> Outcome<Position> {
    let switching = std::mem::take(&mut it.own::<FiveAxis>().switching);
    let lift = it.offset_move().filter(|_| switching).unwrap_or_default();
    let point = target.applied_to(it.to_program(it.position() + lift));
    it.forgo_offset_move();
    let turning: AxisSet = target.named.iter().filter(|axis| axis.is_rotary()).collect();
    let mut angles = it.resolve(&Coordinates { named: turning, ..*target });
    if it.modal.code(TIP) == Some(g(43, 5)) {
        angles = aim(it, words, turning)?;
    }
    let mut all_follow = switching || controls_tip(it);
    if has_fixture(it) && !turning.is_empty() {
        shift_to_fixture(it, &angles);
        all_follow = it.settings().choice("fixture_change_motion") == "immediate";
    }
    if switching && it.settings().choice("tcp_table_zero") == "start" {
        // The frame is fixed to the table where the block that begins the control leaves it.
        it.own::<FiveAxis>().tip_frame.iter_mut().for_each(|fixed| *fixed = angles);
    }
    follow_table(it, &angles);
    let named = Axis::LINEAR.into_iter().filter(|&axis| all_follow || target.named.contains(axis)).collect();
    let end = it.resolve(&Coordinates { named, relative: AxisSet::EMPTY, values: point });
    Ok(angles.with_linear(end.linear()))
}

/// The angles for the tool's direction I J K, which points from the tip to the spindle.
fn aim(it: &mut Interpreter, words: &mut Words, turning: AxisSet) -> Outcome<Position> {
    if let Some(axis) = turning.iter().next() {
        return Err(Refusal::NotHere(axis.letter()).into());
    }
    let direction = words.take_vector();
    if direction == DVec3::ZERO {
        return Ok(it.position());
    }
    let (table, work_zero) = (table(it), it.work_zero());
    let fixed = it.own::<FiveAxis>().tip_frame.unwrap_or(work_zero);
    let direction = table.pose(&fixed).inverse().transform_vector3(direction);
    Ok(table.facing(direction, it.position()).ok_or(Refusal::OutOfReach)?)
}

pub fn straight(it: &mut Interpreter, words: &mut Words, cuts: bool) -> Outcome {
    let switching = it.own::<FiveAxis>().switching;
    if !switching && !words.has_any(Words::AXES.union(Words::VECTOR)) {
        return Ok(());
    }
    let target = it.take_target(words);
    let stray = target.named.iter().find(|&axis| axis.is_rotary() && ![table(it).tilt, Axis::C].contains(&axis));
    if stray.is_some() {
        TIP_CONTROL.refuse(it, "a rotary axis that is not the table's")?;
    }
    let path = Segment::line(it.position(), destination(it, words, &target)?);
    let feed = (cuts && path.from != path.to).then(|| it.feed_along(&path)).transpose()?;
    match feed {
        _ if switching || !controls_tip(it) => {
            it.travel(Move { path, pace: feed.map_or(Pace::Rapid, Pace::Feed) }, target.named)
        }
        Some(Feed::PerMinute(rate)) => it.move_tip(table(it), path.to, Some(rate)),
        Some(_) => Err(Refusal::TipNotReady.into()),
        None => it.move_tip(table(it), path.to, None),
    }
}
