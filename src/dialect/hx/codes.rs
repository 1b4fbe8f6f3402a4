//! The codes that the HX reads its own way.

use std::collections::BTreeMap;

use super::{CYLINDER, FACE, SPEED};
use crate::alarm::Cause;
use crate::dialect::fanuc_mill::offsets;
use crate::dialect::machining::{self, ban_codes, banned, g_words, rewrite};
use crate::geometry::{Axis, Plane, Position};
use crate::interp::holes::{Descent, Exit, Hole};
use crate::interp::syntax::{Block, Form};
use crate::interp::{
    Addresses, Coordinates, Fault, FeedMode, Group, Interpreter, Op, Outcome, Rules, Word, Words, g, ops,
};
use crate::machine::Field;

const LONGEST_BLOCK: usize = 300;
const CLEARED_VARIABLES: std::ops::RangeInclusive<u32> = 100..=199;

#[derive(Clone, Default)]
pub struct State {
    /// What a program has written over the parameter.
    pub dwell_per_rev: Option<bool>,
    rotation: f64,
    /// The passes made so far by each M99 of the main program, by its line.
    passes: BTreeMap<u32, u32>,
}

pub fn reset(it: &mut Interpreter) {
    machining::reset(it);
    let state = it.own::<State>();
    *state = State { dwell_per_rev: state.dwell_per_rev, ..State::default() };
    it.modal.set_code(CYLINDER, None);
}

/// Its macro language lacks what Brother's does.
pub fn read(line: &str, rules: &Rules, block: &mut Block) -> Outcome {
    crate::dialect::brother::macros::read(line, rules, block)?;
    match block.words.iter().find(|word| word.span.range().end > LONGEST_BLOCK) {
        Some(word) => Err(word.blame(Fault::own("F_82111", Fault::Expected("a block of 300 characters at most")))),
        None => Ok(()),
    }
}

fn is_on_face(it: &Interpreter) -> bool {
    it.modal.code(FACE) == Some(g(112, 0))
}

fn is_on_cylinder(it: &Interpreter) -> bool {
    it.modal.code(CYLINDER).is_some()
}

pub fn screen(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let draws = |code| matches!(code, 10..=40 | 90 | 390..=420 | 610..=670 | 900 | 910 | 940..=990);
    if is_on_face(it) && g_words(words).all(|(code, _)| code != 1130) {
        ban_codes(words, |code| !draws(code), "F_82204", "in polar interpolation")?;
    }
    if is_on_cylinder(it) {
        let is_plane = |code| it.modal.code(Group::PLANE) == Some(g(0, code));
        ban_codes(words, |code| !(draws(code) || is_plane(code) || code == 1070), "F_82208", "on a cylinder")?;
    }
    let stays = |group, on, off| it.modal.code(group) == Some(g(on, 0)) && g_words(words).all(|(code, _)| code != off);
    if stays(Group::SCALING, 51, 500) || stays(Group::ROTATION, 68, 690) {
        let sets_zero = words.has_any(Words::AXES);
        let is_banned = |code| matches!(code, 270..=300) || (code == 920 && sets_zero);
        ban_codes(words, is_banned, "F_82030", "under scaling or rotation")?;
    }
    Ok(())
}

pub fn axes(it: &mut Interpreter, words: &mut Words) -> Coordinates {
    if it.modal.code(SPEED) == Some(g(96, 0)) {
        it.recentre_surface_speed();
    }
    if is_on_face(it) || is_on_cylinder(it) { it.take_sheet_axes(words) } else { it.take_axis_words(words) }
}

pub fn values(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if it.modal.code(SPEED) == Some(g(96, 0))
        && let Some(word) = words.take('S')
    {
        it.set_speed(it.surface_speed(it.metres_per_minute(word.not_negative()?.value), it.modal.top_rpm), words);
    }
    let tool = words.written().iter().rfind(|word| word.address == 'T'.into()).copied();
    it.take_values(words)?;
    match tool.filter(|_| it.settings().flag("t_macro")) {
        Some(word) => it.call_after_block(it.settings().number("t_macro_program") as u32, word),
        None => Ok(()),
    }
}

pub fn preset(it: &mut Interpreter, words: &mut Words) -> Outcome {
    (machining::PRESET.run)(it, words)?;
    it.apply_top_rpm();
    Ok(())
}

pub fn rapid(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if is_on_cylinder(it) && words.has_any(Words::AXES) {
        return Err(banned("F_82208", "a rapid", "on a cylinder").into());
    } else if is_on_face(it) && words.has_any(Words::AXES) {
        return Err(banned("F_82204", "a rapid", "in polar interpolation").into());
    }
    it.rapid(words)
}

pub fn dwells_per_rev(it: &mut Interpreter) -> bool {
    it.own::<State>().dwell_per_rev.unwrap_or(it.settings().flag("dwell_per_rev"))
}

pub fn dwell(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if it.modal.feed_mode != FeedMode::PerRevolution || !dwells_per_rev(it) {
        return (ops::DWELL.run)(it, words);
    }
    let turns =
        words.take('X').or(words.take('P')).map_or(Ok(0.0), |word| word.not_negative().map(|word| word.value))?;
    match it.rpm_here() {
        rpm if rpm > 0.0 => it.dwell(60.0 * turns / rpm),
        _ => return Err(Fault::MissingWord('S'.into()).into()),
    }
    Ok(())
}

/// How many radii a cutter offset is, as a program reads and writes it.
pub fn radii_in_offset(it: &Interpreter) -> f64 {
    if it.settings().choice("d_offset_value") == "diameter" { 2.0 } else { 1.0 }
}

pub fn set_offset(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let kind = words.written().iter().rfind(|word| word.address == 'L'.into()).map(|word| word.value);
    match (kind, words.take('R')) {
        (Some(10.0), Some(size)) => words.push(size),
        (Some(12.0), Some(size)) => words.push(Word { value: size.value / radii_in_offset(it), ..size }),
        _ => return Err(Fault::BadDataSetting.into()),
    }
    (offsets::SET_DATA.run)(it, words)
}

/// The control may put a length on the plane's normal, so outside G17 the block must show that it means Z.
pub fn length(it: &mut Interpreter, words: &mut Words, select: Op) -> Outcome {
    let (normal, names) = (it.modal.plane.normal(), |axis: Axis| words.peek(axis.letter()).is_some());
    let is_clear = normal == Axis::Z || (names(Axis::Z) && !names(normal));
    (select.run)(it, words)?;
    if is_clear || it.modal.length_number == 0 {
        return Ok(());
    }
    Err(banned("program", "a tool length that may not be meant for Z", "under G18 or G19").into())
}

/// A factor counts thousandths even with a point.
pub fn scale(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if !words.has_any(Addresses::of("PIJK")) {
        rewrite(words, 'P', it.settings().number("scale_factor") / it.settings().number("scale_unit"));
    }
    for letter in ['P', 'I', 'J', 'K'] {
        if let Some(word) = words.take(letter) {
            words.push(Word { form: Form::Bare, ..word });
        }
    }
    (ops::SCALING_ON.run)(it, words)
}

pub fn rotate(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let degrees = match words.take('R') {
        Some(word) if it.modal.incremental => it.own::<State>().rotation + it.angle(word),
        Some(word) => it.angle(word),
        None => it.settings().number("rotation_angle"),
    };
    it.own::<State>().rotation = degrees;
    rewrite(words, 'R', degrees);
    (ops::ROTATION_ON.run)(it, words)
}

pub fn end_rotation(it: &mut Interpreter, words: &mut Words) -> Outcome {
    it.own::<State>().rotation = 0.0;
    (ops::ROTATION_OFF.run)(it, words)
}

pub fn fine_bore(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.has_any(Addresses::of("IJ")) {
        if it.modal.plane != Plane::Xy {
            return Err(banned("program", "a shift by I and J", "under G18 or G19").into());
        }
        let shift = ['I', 'J'].map(|letter| it.take_length(words, letter).unwrap_or(0.0));
        it.set_bore_shift(Position::ZERO.with_plane(Plane::Xy, shift.into()));
    }
    it.drill(words, Hole { descent: Descent::Feed, dwells: true, exit: Exit::Shifted })
}

pub fn begin_face(it: &mut Interpreter, _: &mut Words) -> Outcome {
    let [linear, rotary] = ["polar_linear_axis", "polar_rotary_axis"].map(|name| it.settings().direction(name).0);
    let plane = [Plane::Yz, Plane::Zx].into_iter().find(|plane| plane.axes()[0] == linear).unwrap_or(Plane::Xy);
    if it.in_cycle() {
        return Err(banned("F_82204", "a hole cycle", "in polar interpolation").into());
    }
    it.begin_polar_about_zero(plane, rotary)
}

pub fn cylinder(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let named = [Axis::C, Axis::A, Axis::B].into_iter().find_map(|axis| Some((axis, words.take(axis.letter())?)));
    let (rotary, word) = named.ok_or(Fault::MissingWord('C'.into()))?;
    let radius = it.length(word.not_negative()?);
    if radius == 0.0 {
        it.modal.set_code(CYLINDER, None);
        return it.end_wrap();
    } else if it.in_cycle() {
        return Err(banned("F_82208", "a hole cycle", "on a cylinder").into());
    }
    it.begin_cylinder(rotary, radius, it.settings().direction("cylinder_parallel_axis").0, it.modal.plane)
}

pub fn call(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (first, last) = (words.take_whole('Q', u32::MAX)?, words.take_whole('R', u32::MAX)?);
    it.call_subprogram_part(words, first, last).map_err(|failure| {
        failure.coded("F_82021", |fault| {
            !matches!(fault, Fault::NoProgram(_) | Fault::Library(_) | Fault::CallsTooDeep(_))
        })
    })
}

/// In the main program L counts the passes, and then the program goes on.
pub fn go_back(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (0, Some(wanted)) = (it.call_depth(), words.take_whole('L', u32::MAX)?) else {
        return (ops::RETURN.run)(it, words);
    };
    let line = it.origin().line;
    let passes = &mut it.own::<State>().passes;
    let made = passes.remove(&line).unwrap_or(0) + 1;
    if made >= wanted {
        words.take('P');
        return Ok(());
    }
    passes.insert(line, made);
    if !words.has_any(Addresses::of("P")) {
        it.rewind();
        return Ok(());
    }
    (ops::RETURN.run)(it, words)
}

pub fn end(it: &mut Interpreter, _: &mut Words) -> Outcome {
    if !it.settings().flag("keep_variables") {
        for field in CLEARED_VARIABLES.map(Field::Variable) {
            if it.memory().get(field).is_some() {
                it.write(field, None);
            }
        }
    }
    it.end_program()
}

#[derive(Debug, thiserror::Error)]
#[error("the program runs out before M02 or M30")]
struct NoEnd;

impl Cause for NoEnd {
    fn remedy(&self) -> String {
        "Check that the file is complete, and end it with M30.".into()
    }
}

/// The alarm comes after the moves.
pub fn end_of_text(it: &mut Interpreter) -> Outcome {
    if it.call_depth() > 0 {
        return it.run_off_end();
    } else if it.is_mdi() {
        // The next text may begin anywhere, so a face or a cylinder cannot last.
        it.modal.set_code(CYLINDER, None);
        it.modal.set_code(FACE, Some(g(113, 0)));
        return it.end_wrap().and_then(|()| it.run_off_end());
    }
    it.then(|_| Err(Fault::own("F_82016", NoEnd).into()));
    it.square_off().map(drop)
}
