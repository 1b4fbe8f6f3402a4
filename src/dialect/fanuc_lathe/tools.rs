//! T codes, their offsets, the nose radius, and measuring a tool against a setter.

use glam::DVec2;

use super::alarms::Trouble;
use super::moves::{self, Motion};
use super::{g_codes, shape, site, written};
use crate::action::{Pace, ProbeEdge};
use crate::geometry::{Axis, AxisSet, Plane, Position, Turn, Units};
use crate::interp::syntax::Form;
use crate::interp::{
    Addresses, Coordinates, Cutter, Ending, Fault, FeedMode, Group, Interpreter, Op, Outcome, Stage, Word, Words, g,
    ops,
};
use crate::machine::{Field, ToolValue};

/// The part of the offset that moves the tool, where the rest only shifts the coordinates.
#[derive(Clone, Default)]
struct Offsets {
    /// The geometry and wear in force. Unknown until the first T.
    parts: Option<(Position, Position)>,
    /// What the axes have yet to move by.
    owed: Position,
    /// The axes that the program has moved since they were at a reference point. The others pay when they next move,
    /// since there may be no travel left where they stand.
    at_work: AxisSet,
    /// The block whose T pays without waiting for a move.
    due_in: Option<u64>,
}

fn has_changer(it: &Interpreter) -> bool {
    it.settings().choice("tool_change") == "atc"
}

pub fn geometry_row(it: &Interpreter) -> u32 {
    let by_tool = it.settings().choice("geometry_number") == "tool" && !has_changer(it);
    if by_tool { it.modal.selected_tool } else { it.modal.length_number }
}

fn parts(it: &mut Interpreter) -> (Position, Position) {
    let wear = it.lathe_offset(it.modal.length_number).1;
    let (whole, known) = (it.tool_offset(), it.own::<Offsets>().parts);
    known.unwrap_or((whole - wear, wear))
}

fn moving_part(it: &Interpreter, (geometry, wear): (Position, Position)) -> Position {
    let share = |name| f64::from(it.settings().choice(name) == "move");
    geometry * share("geometry_offset") + wear * share("wear_offset")
}

fn put_in_force(it: &mut Interpreter, before: (Position, Position), now: (Position, Position)) {
    let change = moving_part(it, now) - moving_part(it, before);
    let due_in = it.settings().offset_moves_at_once.then(|| it.blocks());
    let offsets = it.own::<Offsets>();
    *offsets = Offsets { parts: Some(now), owed: offsets.owed + change, due_in, ..*offsets };
    it.shift_by_tool(now.0 + now.1);
}

fn select_offset(it: &mut Interpreter, number: u32, keeps_geometry: bool) {
    let before = parts(it);
    it.modal.length_number = number;
    let row = geometry_row(it);
    let geometry = if row == 0 && keeps_geometry { before.0 } else { it.lathe_offset(row).0 };
    put_in_force(it, before, (geometry, it.lathe_offset(number).1));
}

pub fn take_tool(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let Some(word) = words.take('T') else { return Ok(()) };
    let number = word.whole(99_999_999)?;
    if has_changer(it) {
        it.modal.selected_tool = number;
        return Ok(());
    }
    refuse_tool(it, words).map_err(|trouble| trouble.at(word))?;
    let offsets = 10_u32.pow(it.settings().number("offset_digits") as u32);
    let extends = number < offsets && it.settings().flag("t_code_extend");
    let (station, offset) = (if extends { number } else { number / offsets }, number % offsets);
    // After the change, so that a tool which is touched off during it cuts with its new offset.
    it.then(move |it| {
        let keeps_geometry = !it.settings().flag("zero_cancels_geometry");
        select_offset(it, offset, keeps_geometry);
        Ok(())
    });
    if station != 0 {
        it.modal.selected_tool = station;
        if station != it.memory().spindle_tool {
            index_turret(it, word, words)?;
        }
    }
    Ok(())
}

/// A turret has no M06, so T itself calls the program that the profile binds to that code.
fn index_turret(it: &mut Interpreter, tool: Word, words: &Words) -> Outcome {
    if !it.has_changer_macro() {
        return it.change_tool();
    }
    // The macro runs after its block, which must not move the old tool by the new one's offset.
    if words.has_any(moves::AXIS_WORDS.union(Addresses::of("IJKPQR"))) {
        return Err(Trouble::MoveBeforeIndex.at(tool));
    }
    if written(words, 'M').any(|word| word.value == 6.0) { Ok(()) } else { it.call_changer_macro(tool) }
}

fn refuse_tool(it: &mut Interpreter, words: &Words) -> Result<(), Trouble> {
    let has = |it: &Interpreter, codes: &[u16]| g_codes(it, words).any(|(_, code, _)| codes.contains(&code.0));
    let measures_x = it.settings().choice("g36") == "measure" && has(it, &[360]);
    let is_turned = it.modal.code(Group::MIRROR) == Some(g(51, 1)) || it.modal.code(Group::ROTATION) == Some(g(68, 1));
    if has(it, &[280, 282, 290, 300, 302, 530]) {
        Err(Trouble::ToolWithReference)
    } else if measures_x || has(it, &[370, 371, 372]) {
        Err(Trouble::MeasureWithTool)
    } else if it.is_wrapped() {
        Err(Trouble::NotWhileWrapped)
    } else if is_turned || (it.own::<Motion>().is_thread() && words.has_any(moves::AXIS_WORDS)) {
        Err(Trouble::ToolNotNow)
    } else {
        Ok(())
    }
}

pub fn is_offset_due_now(it: &mut Interpreter) -> bool {
    let block = it.blocks();
    it.own::<Offsets>().due_in == Some(block)
}

/// `target`, with what the axes owe added to it.
pub fn with_offset(it: &mut Interpreter, mut target: Coordinates) -> Coordinates {
    let offsets = it.own::<Offsets>();
    target.named.iter().for_each(|axis| offsets.at_work.insert(axis));
    for axis in offsets.at_work.iter() {
        let owed = std::mem::take(&mut offsets.owed[axis]);
        if owed != 0.0 && (target.relative.contains(axis) || !target.named.contains(axis)) {
            let step = if target.named.contains(axis) { target.values[axis] } else { 0.0 };
            target.set(axis, step + owed, true);
        }
    }
    target
}

/// What the next move will add to the axes that it does not name.
pub fn due_offset(it: &mut Interpreter) -> Position {
    let offsets = it.own::<Offsets>();
    offsets.at_work.iter().fold(Position::ZERO, |due, axis| due.with(axis, offsets.owed[axis]))
}

/// What the axes owe, which the caller must now move them by.
pub fn take_due_offset(it: &mut Interpreter) -> Position {
    with_offset(it, Coordinates::default()).values
}

/// These axes stand at a machine coordinate, with no offset.
pub fn suspend_offset(it: &mut Interpreter, axes: AxisSet) {
    let parts = parts(it);
    let (whole, offsets) = (moving_part(it, parts), it.own::<Offsets>());
    for axis in axes.iter() {
        offsets.owed[axis] = whole[axis];
        offsets.at_work.remove(axis);
    }
}

/// These axes have been told where they are, offset included.
pub fn forgive_offset(it: &mut Interpreter, axes: AxisSet) {
    axes.iter().for_each(|axis| it.own::<Offsets>().owed[axis] = 0.0);
}

pub fn end_offsets(it: &mut Interpreter) {
    let before = parts(it);
    let kept = |name, part: Position| if it.settings().flag(name) { Position::ZERO } else { part };
    let now = (kept("reset_cancels_geometry", before.0), kept("reset_cancels_wear", before.1));
    put_in_force(it, before, now);
    it.own::<Offsets>().at_work = AxisSet::EMPTY;
}

pub const CHANGE: Op = Op::new(
    Group::TOOL_CHANGE,
    Stage::ToolChange,
    "Change to tool T, with a tool changer. No effect on a turret, which T has turned already",
    |it, _| if has_changer(it) { it.change_tool() } else { Ok(()) },
);

pub const CHANGER_OFFSET: Op =
    Op::new(Group::NONE, Stage::Offsets, "Tool offset D, with a tool changer", |it, words| {
        if !has_changer(it) {
            return Err(Trouble::OffsetOnTurret.into());
        }
        let number = words.require('D')?.whole(it.dialect().rules.tool_offsets)?;
        select_offset(it, number, false);
        Ok(())
    });

pub const CHANGER_OFFSET_OFF: Op = Op::new(Group::NONE, Stage::Cancel, "Cancel that offset", |it, _| {
    if has_changer(it) {
        select_offset(it, 0, false);
    }
    Ok(())
});

/// Outside the ZX plane the tool is a milling cutter, and has no tip.
pub fn nose(it: &Interpreter) -> Cutter {
    let (geometry, wear) = (geometry_row(it), it.modal.length_number);
    let value = |row, column| it.memory().get(Field::Tool(row, column)).filter(|_| row != 0).unwrap_or(0.0);
    let radius = value(geometry, ToolValue::Radius) + value(wear, ToolValue::RadiusWear);
    let tip = value(if it.settings().choice("tip_number") == "wear" { wear } else { geometry }, ToolValue::Tip);
    let nose = Cutter::nose(radius, if it.modal.plane == Plane::Zx { tip as u8 } else { 0 });
    Cutter { tip: site::machine_step(it, nose.tip), ..nose }
}

/// The direction that I, J and K give in the plane.
fn take_direction(it: &mut Interpreter, words: &mut Words) -> Option<DVec2> {
    let parts = it.modal.plane.axes().map(|axis| it.take_length(words, axis.centre_letter()));
    let direction = DVec2::from_array(parts.map(Option::unwrap_or_default));
    (direction != DVec2::ZERO).then(|| site::machine_step(it, direction))
}

fn select_side(it: &mut Interpreter, side: Option<f64>) -> Outcome {
    if !shape::allows_compensation_code(it)? {
        return Ok(());
    }
    let is_repeated = std::mem::replace(&mut it.modal.cutter_side, side) == side && side.is_some();
    if is_repeated { it.end_compensated_move(Ending::Square) } else { Ok(()) }
}

pub const NOSE_OFF: Op = Op::new(
    Group::CUTTER,
    Stage::Values,
    "Cancel nose radius compensation; I and K give a wall for the last cut to end against",
    |it, words| {
        let is_straight = matches!(it.own(), Motion::Rapid | Motion::Line);
        if let Some(wall) = is_straight.then(|| take_direction(it, words)).flatten() {
            it.end_compensated_move(Ending::Against(wall))?;
        }
        select_side(it, None)
    },
);
pub const NOSE_LEFT: Op =
    Op::new(Group::CUTTER, Stage::Offsets, "Nose to the left of the contour", |it, _| select_side(it, Some(1.0)));
pub const NOSE_RIGHT: Op =
    Op::new(Group::CUTTER, Stage::Offsets, "Nose to the right of the contour", |it, _| select_side(it, Some(-1.0)));

pub const HOLD_OFFSET: Op = ops::one_shot("Move with the nose offset of the last block kept", |it, words| {
    let Some(target) = moves::take_target(it, words) else { return Ok(()) };
    let pace = if *it.own::<Motion>() == Motion::Rapid { Pace::Rapid } else { site::cutting(it)? };
    let to = it.resolve(&target);
    it.travel_with_offset_held(to, pace)
});

pub const ROLL_CORNER: Op = ops::one_shot("Roll the nose round this corner, or until square to I K", |it, words| {
    let way = take_direction(it, words);
    it.end_compensated_move(Ending::Rolled(way))
});

pub const G36: Op = Op::new(
    Group::NONE,
    Stage::OneShot,
    "As G37.1; or, by the parameter `g36`, as G35 counter-clockwise",
    |it, words| {
        if it.settings().choice("g36") == "measure" {
            return measure(it, words, Axis::X, ToolValue::XWear);
        }
        it.modal.set_code(Group::MOTION, Some(g(36, 0)));
        moves::select(it, Motion::CurvedThread(Turn::Ccw))
    },
);
pub const MEASURE_X: Op =
    ops::one_shot("Touch a setter that lies at X, and correct the wear. Needs a probe", |it, words| {
        measure(it, words, Axis::X, ToolValue::XWear)
    });
pub const MEASURE_Z: Op =
    ops::one_shot("Touch a setter that lies at Z, and correct the wear. Needs a probe", |it, words| {
        measure(it, words, Axis::Z, ToolValue::ZWear)
    });

fn measure(it: &mut Interpreter, words: &mut Words, axis: Axis, column: ToolValue) -> Outcome {
    let row = it.modal.length_number;
    if row == 0 {
        return Err(Trouble::MeasureWithoutOffset.into());
    }
    let word = words.require(axis.letter())?;
    if let Some(step) = written(words, 'U').chain(written(words, 'W')).next() {
        return Err(step.blame(Fault::UnusableWord(step.address)));
    }
    let (here, setter) = (it.program_position(), it.along(axis, word));
    let [feed, approach, window] =
        ["measure_feed", "measure_approach", "measure_overtravel"].map(|name| it.settings().number(name));
    let (toward, distance) = ((setter - here[axis]).signum(), (setter - here[axis]).abs());
    site::go(it, it.to_machine(here.with(axis, setter - toward * approach.min(distance))), Pace::Rapid)?;

    let expected = it.to_machine(here.with(axis, setter))[axis];
    it.then(move |it| {
        let error = it.touch()[axis] - expected;
        if !it.probe_tripped() || error.abs() > window + site::TINY {
            return Err(Trouble::NoTouch.into());
        }
        let field = Field::Tool(row, column);
        it.write(field, Some(it.memory().get(field).unwrap_or(0.0) + error));
        Ok(())
    });
    let mut probing = Words::default();
    let value = it.in_program_units(setter + toward * window, axis) * it.diameter_factor(axis);
    probing.push(Word { value, form: Form::Computed, ..word });
    let modal = it.modal;
    (it.modal.feed, it.modal.feed_mode, it.modal.incremental) = (Some((feed, Units::Mm)), FeedMode::PerMinute, false);
    let outcome = it.probe(&mut probing, ProbeEdge::Contact, false);
    (it.modal.feed, it.modal.feed_mode, it.modal.incremental) = (modal.feed, modal.feed_mode, modal.incremental);
    outcome
}
