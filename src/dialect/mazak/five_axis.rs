//! Rotation in space, the rotary fixture offset and tool tip control, for a table that tilts and turns.

use glam::{DAffine3, DVec3};
use toml::Value;

use super::alarms::Refusal;
use super::motion::degrees_as_mm;
use super::{FIXTURE, TIP};
use crate::action::{Feed, Move, Pace};
use crate::dialect::machining::{ban_codes, banned, g_words};
use crate::geometry::{Axis, AxisSet, Position, Segment};
use crate::interp::kinematics::Table;
use crate::interp::{Coordinates, Fault, Group, Interpreter, Op, Outcome, Words, g, ops, parameters};

#[derive(Clone, Default)]
pub struct Frames {
    /// G68 with a direction.
    turned: Option<DAffine3>,
    /// The shift of G54.2, and the work angles at which it was measured.
    fixture: Option<Position>,
}

pub fn fixtures(value: &Value) -> Option<Vec<Position>> {
    value.as_array().filter(|list| list.len() <= 8)?.iter().map(parameters::per_axis).collect()
}

fn controls_tip(it: &Interpreter) -> bool {
    it.modal.code(TIP).is_some()
}

/// Lays the program's frame for the table at these machine angles.
fn lay_frame(it: &mut Interpreter, angles: &Position) {
    let Frames { turned, fixture } = it.own::<Frames>().clone();
    let (table, zero) = (Table::of(it.settings()), it.work_zero());
    let riding = match fixture {
        _ if controls_tip(it) => Some(it.table_frame(&table, &zero, angles)),
        Some(fixture) => {
            let turn = table.pose(angles) * table.pose(&(zero + fixture)).inverse();
            Some(DAffine3::from_translation(turn.transform_vector3(fixture.linear())))
        }
        None => None,
    };
    it.set_frame(riding.into_iter().chain(turned).reduce(|outer, inner| outer * inner));
}

/// A hole cycle drills along a machine axis, which a frame that leans would make a wrong move.
pub fn screen(it: &mut Interpreter, words: &Words) -> Outcome {
    let is_cycle = |code| matches!(code, 730..=760 | 810..=890);
    if controls_tip(it) && g_words(words).all(|(code, _)| code != 490) {
        let is_banned = |code| is_cycle(code) || matches!(code, 70 | 270..=370 | 520..=600 | 920);
        ban_codes(words, is_banned, "808", "under tool tip control")?;
    }
    if it.modal.code(Group::ROTATION) == Some(g(68, 0)) && leans(it) {
        ban_codes(words, is_cycle, "808", "in a frame that leans")?;
    }
    Ok(())
}

fn leans(it: &mut Interpreter) -> bool {
    it.own::<Frames>().turned.is_some_and(|frame| frame.transform_vector3(DVec3::Z).z < 1.0 - 1e-12)
}

/// A second rotation in space works within the first.
pub fn rotate(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if !words.has_any(Words::VECTOR) {
        return (ops::ROTATION_ON.run)(it, words);
    } else if it.in_cycle() {
        return Err(banned("808", "a rotation in space", "during a hole cycle").into());
    }
    let direction = words.take_vector().try_normalize().ok_or(Fault::Expected("a direction in I, J and K"))?;
    let origin = ['X', 'Y', 'Z'].map(|letter| it.take_length(words, letter).unwrap_or(0.0));
    let turn = DAffine3::from_axis_angle(direction, it.angle(words.require('R')?).to_radians());
    let turned = &mut it.own::<Frames>().turned;
    *turned = Some(turned.unwrap_or_default() * DAffine3::from_translation(origin.into()) * turn);
    lay_frame(it, &it.position());
    Ok(())
}

pub fn end_rotation(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if it.own::<Frames>().turned.take().is_some() {
        lay_frame(it, &it.position());
    }
    (ops::ROTATION_OFF.run)(it, words)
}

pub fn select_fixture(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let word = words.require('P')?;
    let listed = it.settings().value("fixture_offsets").and_then(fixtures).unwrap_or_default();
    let fixture = match (word.whole(8)? as usize).checked_sub(1) {
        Some(index) => Some(*listed.get(index).ok_or_else(|| word.blame(Fault::BadOffsetNumber(word.address)))?),
        None => None,
    };
    it.own::<Frames>().fixture = fixture;
    it.modal.set_code(FIXTURE, fixture.map(|_| g(54, 2)));
    lay_frame(it, &it.position());
    Ok(())
}

/// The length outlasts a reset, as that of G43 does; the control of the tip does not.
pub fn control_tip(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if it.in_cycle() || it.modal.code(FIXTURE).is_some() {
        return Err(banned("808", "tool tip control", "during a hole cycle or with G54.2").into());
    }
    it.select_tool_length(words, 1.0, it.modal.length_number)?;
    it.modal.set_code(Group::LENGTH, Some(g(43, 0)));
    lay_frame(it, &it.position());
    Ok(())
}

pub fn without_tip_control(it: &mut Interpreter, words: &mut Words, length: Op) -> Outcome {
    if controls_tip(it) {
        it.modal.set_code(TIP, None);
        lay_frame(it, &it.position());
    }
    (length.run)(it, words)
}

pub fn refuse_turning(it: &Interpreter, words: &Words) -> Outcome {
    let rides = controls_tip(it) || it.modal.code(FIXTURE).is_some();
    if rides && words.has_any(Words::ROTARY) {
        return Err(banned("808", "a rotary axis in an arc", "with G43.4, G43.5 or G54.2").into());
    }
    Ok(())
}

/// The block's straight move turns a table that the program's frame rides on.
#[inline]
pub fn has_a_say(it: &Interpreter, words: &Words) -> Outcome<bool> {
    let tip = it.modal.code(TIP);
    if !(words.has_any(Words::ROTARY) || (tip == Some(g(43, 5)) && words.has_any(Words::VECTOR))) {
        return Ok(false);
    }
    match it.modal.code(Group::CUTTER) {
        Some(code) if it.modal.cutter_side.is_some() && (tip.is_some() || code.0 % 10 == 2) => {
            Err(banned("808", code.to_string(), "while the table turns").into())
        }
        _ => Ok(tip.is_some() || it.modal.code(FIXTURE).is_some()),
    }
}

pub fn straight(it: &mut Interpreter, words: &mut Words, cuts: bool) -> Outcome {
    let (target, table, lift) = (it.take_target(words), Table::of(it.settings()), it.offset_move());
    let turning: AxisSet = target.named.iter().filter(|axis| axis.is_rotary()).collect();
    if turning.iter().any(|axis| axis != table.tilt && axis != Axis::C) {
        return Err(banned("808", "an axis that is not the table's", "with G43.4, G43.5 or G54.2").into());
    }
    let point = target.applied_to(it.to_program(it.position() + lift.unwrap_or_default()));
    it.forgo_offset_move();
    let mut angles = it.resolve(&Coordinates { named: turning, ..target });
    if it.modal.code(TIP) == Some(g(43, 5)) && words.has_any(Words::VECTOR) {
        let direction = table.pose(&it.work_zero()).inverse().transform_vector3(words.take_vector());
        angles = table.facing(direction, it.position()).ok_or(Refusal::OutOfReach)?;
    }
    lay_frame(it, &angles);
    let end = it.resolve(&Coordinates { named: AxisSet::LINEAR, relative: AxisSet::EMPTY, values: point });
    let path = Segment::line(it.position(), angles.with_linear(end.linear()));
    // The block that takes up the length goes straight: its tip is not on any line yet.
    let follows_tip = controls_tip(it) && lift.is_none();
    match (cuts.then(|| it.feed_along(&path)).transpose()?, follows_tip) {
        (None, true) => it.move_tip(table, path.to, None),
        (Some(Feed::PerMinute(rate)), true) => it.move_tip(table, path.to, Some(rate)),
        (Some(_), true) => Err(banned("808", "a feed that is not per minute", "under tool tip control").into()),
        (feed, false) => {
            let pace = feed.map_or(Pace::Rapid, |feed| Pace::Feed(degrees_as_mm(feed, &path)));
            it.travel(Move { path, pace }, target.named)
        }
    }
}
