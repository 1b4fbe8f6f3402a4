//! Tools: their numbers, offsets and life, and the change.

use glam::DVec2;
use toml::Value;

use super::alarms::Refusal;
use super::screen::TIP_CONTROL;
use super::{data, five_axis, turning};
use crate::action::{Move, Pace, SpindleState};
use crate::geometry::{Axis, AxisSet, Position, Segment, Units};
use crate::interp::syntax::Form;
use crate::interp::{Coordinates, Cutter, Ending, Fault, FeedMode, Group, Interpreter, Outcome, Word, Words, g};

/// Each is followed by one variable for each tool.
pub const LIFE_KIND: u32 = 31_000;
pub const LIFE_INITIAL: u32 = 32_000;
pub const LIFE_WARNING: u32 = 33_000;
pub const LIFE_LEFT: u32 = 38_000;

/// What a tool's life counts, by the Q of G10 L97.
#[derive(Clone, Copy)]
pub enum Use {
    Hole = 3,
    Change = 4,
}

#[derive(Clone, Default)]
pub struct LifeCount {
    pub paused: bool,
}

pub fn is_tool(number: u32) -> bool {
    matches!(number, 1..=99 | 201..=299)
}

/// Without the parameter, pot n holds tool n.
pub fn tool_in_pot(it: &Interpreter, pot: u32) -> Option<u32> {
    match it.settings().value("tool_pots").map(tool_list) {
        Some(Some(tools)) if !tools.is_empty() => tools.get(pot as usize - 1).copied().filter(|&tool| tool != 0),
        _ => Some(pot),
    }
}

pub fn tool_list(list: &Value) -> Option<Vec<u32>> {
    let tool = |value: &Value| u32::try_from(value.as_integer()?).ok().filter(|&tool| tool == 0 || is_tool(tool));
    list.as_array()?.iter().map(tool).collect()
}

fn group(it: &Interpreter, number: u32) -> Outcome<Vec<u32>> {
    let groups = it.settings().value("tool_groups");
    Ok(groups.and_then(|groups| tool_list(groups.get(number.to_string())?)).ok_or(Refusal::NoTool(number))?)
}

/// The tool that a T number stands for. Of a group, the first with life left.
fn tool_named(it: &Interpreter, number: u32) -> Outcome<u32> {
    let is_counted = |tool: u32| data::stored(it, LIFE_KIND + tool).is_some_and(|kind| kind > 1.0);
    let has_life = |&tool: &u32| !is_counted(tool) || data::stored(it, LIFE_LEFT + tool).is_none_or(|left| left > 0.0);
    let tool = match number {
        101..=199 => tool_in_pot(it, number - 100),
        901..=930 => Some(group(it, number)?.into_iter().find(has_life).ok_or(Refusal::GroupWornOut(number))?),
        _ => Some(number).filter(|&number| number == 0 || is_tool(number)),
    };
    Ok(tool.ok_or(Refusal::NoTool(number))?)
}

pub fn count_use(it: &mut Interpreter, kind: Use) {
    let tool = it.memory().spindle_tool;
    if is_tool(tool)
        && data::stored(it, LIFE_KIND + tool) == Some(f64::from(kind as u8))
        && let Some(left) = data::stored(it, LIFE_LEFT + tool)
        && !it.own::<LifeCount>().paused
    {
        data::store(it, LIFE_LEFT + tool, (left - 1.0).max(0.0));
    }
}

/// Checks the block's H or D, and puts a tool's number in place of a group's.
pub fn name_offset(it: &Interpreter, words: &mut Words, letter: char) -> Outcome {
    let Some(word) = words.take(letter) else { return Ok(()) };
    let in_spindle = it.memory().spindle_tool;
    let number = match word.whole(u32::MAX)? {
        number @ 901..=930 if group(it, number)?.contains(&in_spindle) => in_spindle,
        number @ 901..=930 => tool_named(it, number)?,
        number if number == 0 || is_tool(number) => number,
        _ => return Err(word.blame(Fault::BadOffsetNumber(word.address))),
    };
    words.push(Word { value: number.into(), ..word });
    Ok(())
}

/// The radius of offset D, for a code that leaves the D in force alone.
pub fn take_radius(it: &Interpreter, words: &mut Words) -> Outcome<Option<f64>> {
    name_offset(it, words, 'D')?;
    let radius = |number| it.memory().tool.get(&number).map_or(0.0, |tool| tool.radius + tool.wear.radius);
    Ok(words.take_whole('D', u32::MAX)?.map(radius))
}

/// A feed as the program means it, in its units.
pub fn feed_number(it: &Interpreter, word: Word) -> f64 {
    let decimals = it.dialect().rules.decimals + i32::from(it.modal.units == Units::Inch);
    match it.modal.feed_mode {
        _ if word.form != Form::Bare || it.settings().choice("feed_unit") == "base" => word.value,
        FeedMode::PerMinute => word.value / 10_f64.powi(decimals - 1),
        FeedMode::PerRevolution => word.value / 10_f64.powi(decimals + 1),
        FeedMode::InverseTime => word.value,
    }
}

/// F, S, T, H and D.
pub fn values(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if data::take_parameter(it, words)? {
        return Ok(());
    }
    if let Some(word) = words.take('F') {
        it.set_feed(Word { value: feed_number(it, word), ..word })?;
    }
    turning::take_surface_speed(it, words)?;
    let names_length = words.available().contains('H'.into());
    if names_length {
        TIP_CONTROL.refuse(it, "H")?;
    }
    name_offset(it, words, 'H')?;
    name_offset(it, words, 'D')?;
    it.take_values(words)?;
    match it.modal.code(Group::LENGTH) {
        code if names_length && code == Some(g(143, 0)) => offset_position(it, words, 1.0),
        code if names_length && code == Some(g(144, 0)) => offset_position(it, words, -1.0),
        _ => Ok(()),
    }
}

/// G43 and G44.
pub fn offset_length(it: &mut Interpreter, words: &mut Words, sign: f64) -> Outcome {
    five_axis::end_tip_control(it, true);
    name_offset(it, words, 'H')?;
    it.select_tool_length(words, sign, it.modal.length_number)
}

/// G143 and G144. Z is the row's length, or its lathe Z where it has no length.
pub fn offset_position(it: &mut Interpreter, words: &mut Words, sign: f64) -> Outcome {
    name_offset(it, words, 'H')?;
    let number = words.take_whole('H', u32::MAX)?.unwrap_or(it.modal.length_number);
    let (geometry, wear) = it.lathe_offset(number);
    let length = it.memory().tool.get(&number).map_or(0.0, |tool| tool.length + tool.wear.length);
    let offset = if length == 0.0 { geometry + wear } else { (geometry + wear).with(Axis::Z, length) };
    it.modal.length_number = number;
    it.set_tool_offset(offset * sign);
    Ok(())
}

/// G41, G42, G141 and G142. Naming the side in force ends the move before square to itself.
pub fn offset_side(it: &mut Interpreter, words: &mut Words, side: f64) -> Outcome {
    name_offset(it, words, 'D')?;
    if it.modal.cutter_side == Some(side) {
        it.end_compensated_move(Ending::Square)?;
    }
    it.select_cutter_side(words, side, it.modal.radius_number)
}

/// Under G141 and G142 the tip counts too, in the axes of the plane.
pub fn cutter(it: &Interpreter) -> Cutter {
    let radius = it.milling_cutter().radius;
    match it.memory().tool.get(&it.modal.radius_number) {
        Some(tool) if it.modal.code(Group::CUTTER) >= Some(g(141, 0)) => Cutter::nose(radius, tool.tip),
        _ => Cutter { radius, tip: DVec2::ZERO },
    }
}

/// G100 and M06, as far as the new tool. The block's other codes follow, and then [`approach`].
pub fn change(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (named, next) = (it.modal.selected_tool, words.take_whole('L', 999)?);
    if named == 0 && !words.written().iter().any(|word| word.address == 'T'.into()) {
        return Err(Refusal::NoToolNamed.into());
    }
    let tool = tool_named(it, named)?;
    five_axis::end_tip_control(it, false);
    it.set_cycle(None)?;
    it.modal.cutter_side = None;
    it.modal.set_code(Group::CUTTER, Some(g(40, 0)));
    it.modal.set_code(Group::LENGTH, Some(g(49, 0)));
    it.set_tool_offset(Position::ZERO);

    let is_turret = it.settings().choice("atc_type") == "turret";
    if is_turret {
        lift(it, "atc_clear_z")?;
    }
    lift(it, "atc_change_z")?;
    if !turning::is_selected(it) && it.spindle().state != SpindleState::Off {
        it.set_spindle(SpindleState::Off)?;
    }
    if let Some(speed) = words.take('S') {
        let mut block = Words::default();
        block.push(speed);
        values(it, &mut block)?;
    }
    it.then(move |it| {
        it.modal.selected_tool = next.unwrap_or(named);
        count_use(it, Use::Change);
        if is_turret {
            lift(it, "atc_clear_z")?;
        }
        it.set_cycle(Some(approach))
    });
    it.modal.selected_tool = tool;
    it.change_tool()
}

fn lift(it: &mut Interpreter, height: &str) -> Outcome {
    let at = Position::ZERO.with(Axis::Z, it.settings().number(height));
    it.park([Axis::Z].into_iter().collect(), at, Pace::Rapid)
}

/// The move of a tool change's block: across first, then down, both as rapids.
fn approach(it: &mut Interpreter, words: &mut Words) -> Outcome {
    it.set_cycle(None)?;
    let leans = five_axis::controls_tip(it) || five_axis::awaits_index(it);
    let top = it.to_program(it.position() + it.offset_move().unwrap_or_default());
    it.forgo_offset_move();
    let mut target = it.take_target(words);
    if target.relative.contains(Axis::Z) && !leans {
        // A step takes up the new tool's length, as a coordinate does.
        target.set(Axis::Z, target.applied_to(top)[Axis::Z], false);
    }
    if let Some(word) = words.take('R').filter(|_| it.settings().choice("atc_type") == "arm") {
        // The tool crosses at R, or at Z if that is higher.
        let (mut level, r) = (Coordinates::default(), it.length(word));
        let is_level = target.named.contains(Axis::Z) && !target.relative.contains(Axis::Z);
        level.set(Axis::Z, if is_level { r.max(target.values[Axis::Z]) } else { r }, false);
        let to = it.resolve(&level);
        rapid(it, to, level.named)?;
    }
    let [across, down]: [AxisSet; 2] =
        [false, true].map(|is_z| target.named.iter().filter(|&axis| (axis == Axis::Z) == is_z).collect());
    // Z keeps its machine coordinate until it comes down, unless the program's Z is not the machine's.
    let first =
        five_axis::destination(it, words, &Coordinates { named: if leans { target.named } else { across }, ..target })?;
    rapid(it, first.with(Axis::Z, it.position()[Axis::Z]), across)?;
    if down.is_empty() {
        return Ok(());
    }
    let last = if leans { first } else { it.resolve(&Coordinates { named: down, ..target }) };
    rapid(it, last, down)
}

fn rapid(it: &mut Interpreter, to: Position, named: AxisSet) -> Outcome {
    it.travel(Move { path: Segment::line(it.position(), to), pace: Pace::Rapid }, named)
}
