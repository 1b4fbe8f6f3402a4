//! Origins, correctors and transforms, and the axis words that they apply to.

use glam::{DAffine3, DVec2, DVec3};

use super::block::{length, number, sign, take_length, take_number};
use super::errors::{
    BAD_CORRECTOR, BAD_INTERPOLATION, CYCLE_WRAPPED, IN_COMPENSATION, MACHINE_MOVE, NO_ARGUMENT, UNSOLVED_CYCLE,
};
use super::state::{Motion, State, state};
use crate::action::{Action, Hardware, Pace};
use crate::geometry::{Axis, AxisSet, Plane, Position, Segment};
use crate::interp::{Addresses, Coordinates, Cutter, Interpreter, Outcome, Word, Words};
use crate::machine::{Field, WorkSystem};

pub const DAT1: WorkSystem = WorkSystem::Standard(1);
pub const DAT2: WorkSystem = WorkSystem::External;

const ROTATION_SWITCH: u32 = 11_000;
const SHIFT_SWITCH: u32 = 11_001;
const MIRROR_SWITCH: u32 = 11_003;
const DIAMETER_SWITCH: u32 = 11_005;
const TIP_SWITCH: u32 = 11_006;
const SCALE: u32 = 69_000;

#[derive(Debug, Clone, Copy, Default)]
pub struct Frame {
    /// G53.
    pub without_datums: bool,
    /// G59, and the point about which ED turns.
    pub shift: Position,
    pivot: DVec3,
    pub degrees: f64,
    mirrored: AxisSet,
    pub scaled: bool,
    /// What the mirrors and the scale multiply X, Y and Z by.
    factors: DVec3,
    /// Under G21, how far the part was already turned when it began.
    face_degrees: f64,
    /// EF, in mm a minute or a turn.
    pub corner_feed: Option<f64>,
}

/// Where a move last left an axis, and the G59 shift and corrector that it had then.
#[derive(Debug, Clone, Copy)]
pub struct Programmed {
    at: f64,
    shift: f64,
    corrector: u32,
    tool: f64,
}

fn shift_in_force(state: &State) -> Position {
    if state.is_enabled(SHIFT_SWITCH) { state.frame.shift } else { Position::ZERO }
}

/// The end of a move. A step counts from the point last programmed, so it takes up a new G59 or D as a place does.
/// It takes up nothing on an axis that G52, a cycle or the operator has since left elsewhere.
pub fn resolve(it: &mut Interpreter, target: &Coordinates) -> Position {
    let (from, placed, mut to) = (it.position(), it.modal.placed, it.resolve(target));
    let (corrector, tool, is_flat) = (it.modal.length_number, it.tool_offset(), !it.is_wrapped());
    let state = state(it);
    let shift = shift_in_force(state);
    for (index, axis) in Axis::LINEAR.into_iter().enumerate().filter(|(_, axis)| target.named.contains(*axis)) {
        let steps = target.relative.contains(axis);
        let last = state.programmed[index].filter(|last| placed.contains(axis) && (last.at - from[axis]).abs() < 1e-9);
        if let Some(last) = last.filter(|_| steps && is_flat) {
            to[axis] += (shift[axis] - last.shift) * state.frame.factors[index];
            to[axis] += if corrector == last.corrector { 0.0 } else { tool[axis] - last.tool };
        }
        let now = Programmed { at: to[axis], shift: shift[axis], corrector, tool: tool[axis] };
        state.programmed[index] = (is_flat && (!steps || last.is_some())).then_some(now);
    }
    to
}

pub fn scale_factor(it: &mut Interpreter) -> f64 {
    state(it).switches.get(&SCALE).copied().unwrap_or(it.settings().number("scale_factor"))
}

/// Machine = DAT1 + DAT2 + corrector + mirror × scale × (G59 + rotated point).
pub fn refresh(it: &mut Interpreter) {
    let (factor, by_default) = (scale_factor(it) / 1000.0, it.settings().flag("diameter_programming"));
    let (plane, wrapped) = (it.modal.plane, it.is_wrapped());
    let state = state(it);
    let (frame, diameter) =
        (state.frame, state.switches.get(&DIAMETER_SWITCH).map_or(by_default, |switch| *switch != 0.0));
    let flips = Axis::LINEAR
        .map(|axis| if frame.mirrored.contains(axis) && state.is_enabled(MIRROR_SWITCH) { -1.0 } else { 1.0 });
    state.frame.factors = DVec3::from(flips) * if frame.scaled { factor } else { 1.0 };
    let outer = DAffine3::from_rotation_z(-frame.face_degrees.to_radians()) * DAffine3::from_scale(state.frame.factors);
    let degrees = if state.is_enabled(ROTATION_SWITCH) { frame.degrees } else { 0.0 };
    let turn = DAffine3::from_axis_angle(Position::ZERO.with(plane.normal(), 1.0).linear(), degrees.to_radians());
    let pivoted = DAffine3::from_translation(frame.pivot) * turn * DAffine3::from_translation(-frame.pivot);
    let map = Some(outer * pivoted).filter(|map| *map != DAffine3::IDENTITY);

    let mut shift = shift_in_force(state);
    let linear = outer.transform_vector3(shift.linear());
    shift.0[..3].copy_from_slice(&linear.to_array());
    if frame.without_datums {
        shift = shift - it.memory().work_offset(DAT1) - it.memory().work_offset(DAT2);
    }
    it.modal.diameter = diameter && !wrapped;
    let (geometry, wear) = it.lathe_offset(it.modal.length_number);
    it.shift_by_tool(geometry + wear);
    it.set_shift_and_frame(shift, map);
}

pub fn select_corrector(it: &mut Interpreter, word: Word) -> Outcome {
    let row = word.whole(255).map_err(|failure| failure.because(BAD_CORRECTOR.into()))?;
    // A profile may name the finishing tool's corrector, but it is the roughing tool that has to follow it.
    if state(it).reading_profile.is_some() {
        return Ok(());
    }
    if row != it.modal.length_number && it.is_wrapped() {
        return Err(CYCLE_WRAPPED.into());
    }
    (it.modal.length_number, it.modal.radius_number) = (row, row);
    Ok(())
}

/// The codes C1 to C8 say which way the nose's centre lies from the imaginary tip.
pub fn tip(code: u8) -> DVec2 {
    const TOWARDS_ZX: [[f64; 2]; 8] =
        [[1., 1.], [0., 1.], [-1., 1.], [-1., 0.], [-1., -1.], [0., -1.], [1., -1.], [1., 0.]];
    TOWARDS_ZX.get(usize::from(code).wrapping_sub(1)).map_or(DVec2::ZERO, |&zx| -DVec2::from(zx))
}

pub fn nose(it: &Interpreter) -> Cutter {
    let Some(tool) = it.memory().tool.get(&it.modal.length_number).filter(|_| it.modal.length_number != 0) else {
        return Cutter::default();
    };
    let has_tip = it.modal.plane == Plane::Zx && it.peek::<State>().is_none_or(|state| state.is_enabled(TIP_SWITCH));
    let radius = tool.radius + tool.wear.radius;
    Cutter { radius, tip: if has_tip { tip(tool.tip) * radius.abs() } else { DVec2::ZERO } }
}

/// A word that is a place or a step along `axis`, as a true distance. Only a place can be a diameter.
pub fn along(it: &Interpreter, axis: Axis, word: Word, relative: bool) -> Outcome<f64> {
    match axis.is_rotary() {
        true => Ok(number(word)?.value),
        false => Ok(length(it, word)? / if relative { 1.0 } else { it.diameter_factor(axis) }),
    }
}

pub fn take_axes(it: &Interpreter, words: &mut Words, relative: Addresses) -> Outcome<Coordinates> {
    let mut target = Coordinates::default();
    for axis in Axis::ALL {
        let Some(word) = words.take(axis.letter()) else { continue };
        let steps = relative.contains(word.address);
        let value = along(it, axis, word, steps)?;
        if axis == Axis::C && !steps && it.settings().flag("rotary_modulo") {
            // The sign is the way to turn, and the digits are where to stop.
            let way = 1.0_f64.copysign(value);
            let turn = (way * (value.abs() - it.program_position()[axis]) + 1e-9).rem_euclid(360.0) - 1e-9;
            target.set(axis, way * turn.max(0.0), true);
        } else {
            target.set(axis, value, steps);
        }
    }
    Ok(target)
}

pub fn rotate(it: &mut Interpreter, degrees: f64) {
    let earlier = if it.modal.incremental { state(it).frame.degrees } else { 0.0 };
    state(it).frame.degrees = earlier + degrees;
}

/// G59. Its X is a radius.
pub fn shift_origin(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let adds = it.modal.incremental;
    for axis in Axis::ALL {
        if let Some(value) = words.take(axis.letter()).map(|word| along(it, axis, word, true)).transpose()? {
            let shift = &mut state(it).frame.shift[axis];
            *shift = value + if adds { *shift } else { 0.0 };
        }
    }
    let [x, y, z] = ['I', 'J', 'K'].map(|letter| take_length(it, words, letter));
    state(it).frame.pivot = DVec3::new(x?.unwrap_or(0.0), y?.unwrap_or(0.0), z?.unwrap_or(0.0));
    Ok(())
}

/// G51.
pub fn mirror(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.available().is_empty() {
        return Err(NO_ARGUMENT.into());
    }
    for axis in Axis::LINEAR {
        match words
            .take(axis.letter())
            .map(|word| sign(word).ok_or_else(|| word.blame(NO_ARGUMENT.into())))
            .transpose()?
        {
            Some(-1.0) => state(it).frame.mirrored.insert(axis),
            Some(_) => state(it).frame.mirrored.remove(axis),
            None => {}
        }
    }
    Ok(())
}

/// G73 and G74.
pub fn scale(it: &mut Interpreter, on: bool) -> Outcome {
    if std::mem::replace(&mut state(it).frame.scaled, on) != on && it.modal.cutter_side.is_some() {
        return Err(IN_COMPENSATION.into());
    }
    Ok(())
}

/// G92 is three functions: a limit on rpm, the feed at the cutting edge, and a preset that rewrites DAT1.
pub fn preset(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.available().is_empty() {
        return Err(NO_ARGUMENT.into());
    }
    if let Some(rpm) = take_number(words, 'S')? {
        super::spindle::limit(it, rpm);
    }
    if let Some(radius) = take_length(it, words, 'R')? {
        state(it).edge_feed_from = Some(radius).filter(|radius| *radius > 0.0);
    }
    for axis in Axis::ALL {
        let Some(word) = words.take(axis.letter()) else { continue };
        if it.modal.cutter_side.is_some() {
            return Err(IN_COMPENSATION.into());
        }
        state(it).programmed.get_mut(axis as usize).into_iter().for_each(|last| *last = None);
        refresh(it);
        let named = it.to_machine(it.program_position().with(axis, along(it, axis, word, false)?));
        let datum = it.memory().work_offset(DAT1)[axis] + it.position()[axis] - named[axis];
        it.write(Field::Work(DAT1, axis), Some(datum));
    }
    Ok(())
}

/// The end of a G52 move. Its X is a radius.
pub fn take_machine_point(it: &mut Interpreter, words: &mut Words) -> Outcome<(Position, AxisSet)> {
    if it.modal.cutter_side.is_some() || it.modal.incremental || it.is_wrapped() {
        return Err(MACHINE_MOVE.into());
    }
    let (mut to, mut named) = (it.position(), AxisSet::EMPTY);
    for axis in Axis::ALL {
        if let Some(word) = words.take(axis.letter()) {
            to[axis] = along(it, axis, word, true)?;
            named.insert(axis);
        }
    }
    state(it).diameter_known &= !named.contains(Axis::X);
    it.emit(Action::Needs(Hardware::Homing));
    Ok((to, named))
}

/// G52.
pub fn machine_move(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (to, named) = take_machine_point(it, words)?;
    let pace = match state(it).motion {
        Motion::Rapid => Pace::Rapid,
        Motion::Line => Pace::Feed(it.feed_along(&Segment::line(it.position(), to))?),
        _ => return Err(MACHINE_MOVE.into()),
    };
    it.travel_plainly(to, pace, named)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    Turning,
    Face,
    Cylinder,
}

/// G20, G21 and G22.
pub fn select_axes(it: &mut Interpreter, axes: Axes) -> Outcome {
    if axes == Axes::Turning && !it.is_wrapped() {
        it.modal.plane = Plane::Zx;
        it.modal.diameter = it.settings().flag("diameter_programming");
        return Ok(());
    }
    if !state(it).unsolved.is_empty() {
        return Err(UNSOLVED_CYCLE.into());
    }
    if it.modal.cutter_side.is_some() {
        return Err(BAD_INTERPOLATION.into());
    }
    it.end_wrap()?;
    state(it).frame.face_degrees = 0.0;
    refresh(it);
    let here = it.program_position();
    match axes {
        Axes::Turning => {}
        _ if here[Axis::X] <= 0.0 => return Err(BAD_INTERPOLATION.into()),
        Axes::Face => {
            it.begin_polar_interpolation(DVec2::ZERO)?;
            state(it).frame.face_degrees = here[Axis::C];
        }
        Axes::Cylinder => it.begin_cylinder(Axis::C, here[Axis::X], Axis::Y, Plane::Yz)?,
    }
    refresh(it);
    Ok(())
}
