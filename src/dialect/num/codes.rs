//! The G and M codes. What a code claims are its arguments, which must follow it at once.

use super::block::{length, number, sign, take_number};
use super::errors::{IN_COMPENSATION, NO_ARGUMENT};
use super::frames::{self, Axes};
use super::holes::{self, Kind};
use super::state::{Motion, state};
use super::{flow, interrupt, roughing, spindle, spline, threads};
use crate::action::{Action, GCode, Hardware, PathMode, SpindleState};
use crate::geometry::{Axis, Turn, Units};
use crate::interp::{Fault, Group, Handler, Interpreter, Op, Outcome, Stage, Word, Words, g, ops};

const AXES: Group = Group::new(Group::FIRST_OWN, "axes");
const SPEED: Group = Group::new(Group::FIRST_OWN + 1, "spindle speed");
const DATUMS: Group = Group::new(Group::FIRST_OWN + 2, "DAT1 and DAT2");
pub const MERGING: Group = Group::new(Group::FIRST_OWN + 3, "merging blocks");
pub const HOLD_ALL: GCode = g(999, 0);
pub const HOLD_POST: GCode = g(998, 0);

const fn mode(group: Group, help: &'static str, run: Handler) -> Op {
    Op::new(group, Stage::Mode, help, run)
}

/// It takes the place of the block's move.
const fn cycle(arguments: &str, help: &'static str, run: Handler) -> Op {
    Op::new(Group::ONE_SHOT, Stage::OneShot, help, run).claiming(arguments)
}

const fn setting(arguments: &str, help: &'static str, run: Handler) -> Op {
    Op::new(Group::ONE_SHOT, Stage::Offsets, help, run).claiming(arguments)
}

const fn at(stage: Stage, help: &'static str, run: Handler) -> Op {
    Op::new(Group::NONE, stage, help, run)
}

fn motion(it: &mut Interpreter, motion: Motion) -> Outcome {
    state(it).motion = motion;
    Ok(())
}

fn side(it: &mut Interpreter, side: Option<f64>) -> Outcome {
    it.modal.cutter_side = side.filter(|_| !state(it).reading_as_drawn);
    Ok(())
}

fn datums(it: &mut Interpreter, apply: bool) -> Outcome {
    state(it).frame.without_datums = !apply;
    Ok(())
}

fn needs(it: &mut Interpreter, words: &mut Words, what: &'static str) -> Outcome {
    words.discard(words.available());
    it.emit(Action::Needs(Hardware::Unsupported(what)));
    Ok(())
}

fn nothing(_: &mut Interpreter, words: &mut Words) -> Outcome {
    words.discard(words.available());
    Ok(())
}

fn tool_axis(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let named = [('P', Axis::X), ('R', Axis::Z)]
        .into_iter()
        .find_map(|(letter, axis)| Some((axis, sign(words.take(letter)?)?)));
    let (axis, way) = named.ok_or(NO_ARGUMENT)?;
    let state = state(it);
    (state.tool_axis, state.tool_axis_code) = (Some(axis), axis as u16 + if way < 0.0 { 100 } else { 0 });
    Ok(())
}

fn exact_stop(it: &mut Interpreter, _: &mut Words) -> Outcome {
    it.emit(Action::PathMode(PathMode::ExactStop));
    it.emit(Action::Dwell { seconds: 0.0 });
    it.emit(Action::PathMode(it.modal.path_mode));
    Ok(())
}

fn cancel_cycle(it: &mut Interpreter, _: &mut Words) -> Outcome {
    state(it).hole = None;
    roughing::rough_blank(it)
}

#[rustfmt::skip]
pub const G_CODES: &[(GCode, Op)] = &[
    (g(0, 0), mode(Group::MOTION, "Rapid move; R+ or R- ends one nose radius past or short", |it, _| motion(it, Motion::Rapid))),
    (g(1, 0), mode(Group::MOTION, "Straight cut, by its end or by angle EA; EB rounds or chamfers its corner", |it, _| motion(it, Motion::Line))),
    (g(2, 0), mode(Group::MOTION, "Clockwise arc: centre I K, absolute in G90, or radius R", |it, _| motion(it, Motion::Arc(Turn::Cw)))),
    (g(3, 0), mode(Group::MOTION, "Counter-clockwise arc", |it, _| motion(it, Motion::Arc(Turn::Ccw)))),
    (g(4, 0), at(Stage::AfterMotion, "Dwell F seconds, after the block's move", |it, words| {
        let seconds = take_number(words, 'F')?.filter(|seconds| *seconds >= 0.0).ok_or(NO_ARGUMENT)?;
        it.dwell(seconds);
        Ok(())
    }).claiming("F")),
    (g(5, 0), cycle("", "Move on an inclined axis. Needs a grinder.", |it, words| needs(it, words, "a grinder's inclined axis"))),
    (g(6, 0), cycle(",N", "Cut spline NC", spline::cut)),
    (g(7, 0), cycle("", "Position for an inclined axis. Needs a grinder.", |it, words| needs(it, words, "a grinder's inclined axis"))),
    (g(9, 0), at(Stage::AfterMotion, "Come to rest at the end of this block", exact_stop)),
    (g(10, 0), cycle("NF,O,F,J,L", "A straight cut that the probe, or a threshold @n, ends early; then go on by +X or dwell F, and jump to N", interrupt::run)),
    (g(12, 0), at(Stage::Mode, "Speed up by handwheel. No effect: use the feed override.", nothing)),
    (g(16, 0), setting("PR", "The tool's axis for hole cycles: P+ or P- is X, R+ or R- is Z", tool_axis)),
    (g(20, 0), mode(AXES, "Program in X, Z and C", |it, _| frames::select_axes(it, Axes::Turning))),
    (g(21, 0), mode(AXES, "Mill the face in X and Y, by turning C", |it, _| frames::select_axes(it, Axes::Face))),
    (g(22, 0), mode(AXES, "Mill the cylinder in Y and Z, by turning C", |it, _| frames::select_axes(it, Axes::Cylinder))),
    (g(23, 0), mode(Group::MOTION, "Arc through the point I K", |it, _| motion(it, Motion::ThroughPoint))),
    (g(33, 0), cycle("XZKPQRFS,A,B,S", "Thread to X Z on the crest: lead K, depth P, S or ES passes, F starts", threads::cut)),
    (g(38, 0), mode(Group::MOTION, "Thread move at lead K", |it, _| motion(it, Motion::Thread(None)))),
    (g(40, 0), mode(Group::CUTTER, "Cancel nose radius compensation", |it, _| side(it, None))),
    (g(41, 0), mode(Group::CUTTER, "Tool to the left of the profile", |it, _| side(it, Some(1.0)))),
    (g(42, 0), mode(Group::CUTTER, "Tool to the right of the profile", |it, _| side(it, Some(-1.0)))),
    (g(48, 0), setting("HN,N,O", "Define spline NC from blocks N to N", spline::define)),
    (g(49, 0), setting(",N", "Delete spline NC", spline::delete)),
    (g(51, 0), setting("XYZ", "Mirror an axis with X-, and undo it with X+", frames::mirror)),
    (g(52, 0), cycle("", "Move in machine coordinates; X is a radius", frames::machine_move)),
    (g(53, 0), mode(DATUMS, "Leave out DAT1 and DAT2", |it, _| datums(it, false))),
    (g(54, 0), mode(DATUMS, "Apply DAT1 and DAT2", |it, _| datums(it, true))),
    (g(59, 0), setting("XYZABCIJK", "Shift the origin; X is a radius. ED turns about it, or about I K.", frames::shift_origin)),
    (g(63, 0), cycle("NXZPRQ,O,X,Z,A,U,W,B,C,R,Q,F", "Rough profile N to N from X Z, and its undercuts within EB and EC", roughing::with_undercuts)),
    (g(64, 0), cycle("NIKPR,O", "Rough between profile N to N and the blank whose corners follow, up to G80", roughing::begin_blank)),
    (g(65, 0), cycle("NXZIKPRQ,O,A,F", "Rough the groove N to N, ramping in along EA", roughing::groove)),
    (g(66, 0), cycle("DXZPR,A,P,F", "Plunge a groove to X Z, the far edge by corrector D", roughing::plunge)),
    (g(70, 0), mode(Group::UNITS, "Inches", |it, _| it.select_units(Units::Inch))),
    (g(71, 0), mode(Group::UNITS, "Millimetres", |it, _| it.select_units(Units::Mm))),
    (g(73, 0), mode(Group::SCALING, "Cancel scaling", |it, _| frames::scale(it, false))),
    (g(74, 0), mode(Group::SCALING, "Scale by E69000 thousandths", |it, _| frames::scale(it, true))),
    (g(75, 0), setting("N,O", "Name the emergency retract. No effect: no board has its input.", nothing)),
    (g(76, 0), setting("HN,O", "Write values or blocks into a program. Needs a store that programs may write.", |it, words| needs(it, words, "a store that programs may write to"))),
    (g(77, 0), at(Stage::Flow, "Call program H or blocks N to N, S times; -1 runs the caller's next block", flow::call).claiming("HNS,O,M")),
    (g(78, 0), setting("PQ", "Wait for another group of axes. Needs one.", |it, words| needs(it, words, "a second group of axes"))),
    (g(79, 0), at(Stage::Flow, "Jump to N, if the test holds. G79+ and G79- have no effect: the planner looks ahead.", flow::jump).claiming("NXF,O,E")),
    (g(80, 0), mode(Group::CYCLE, "Cancel the cycle", cancel_cycle)),
    (g(81, 0), mode(Group::CYCLE, "Drill, from impact level EH or retract level ER", |it, _| holes::select(it, Kind::Drill))),
    (g(82, 0), mode(Group::CYCLE, "Drill, and dwell EF", |it, _| holes::select(it, Kind::Drill))),
    (g(83, 0), mode(Group::CYCLE, "Drill in pecks P to Q, or ES equal ones, coming out each time", |it, _| holes::select(it, Kind::DeepPeck))),
    (g(84, 0), mode(Group::CYCLE, "Tap; with lead K, rigidly", |it, _| holes::select(it, Kind::Tap))),
    (g(85, 0), mode(Group::CYCLE, "Ream, and feed out at EF", |it, _| holes::select(it, Kind::Ream))),
    (g(87, 0), mode(Group::CYCLE, "Drill in pecks, backing off by EP", |it, _| holes::select(it, Kind::ChipBreak))),
    (g(89, 0), mode(Group::CYCLE, "Ream, dwell EF, and feed out", |it, _| holes::select(it, Kind::ReamWithDwell))),
    (g(90, 0), ops::ABSOLUTE),
    (g(91, 0), ops::INCREMENTAL),
    (g(92, 0), setting("XYZABCSR", "S limits the rpm; R keeps the feed at the cutting edge; X Z rewrite DAT1", frames::preset)),
    (g(94, 0), ops::PER_MINUTE),
    (g(95, 0), ops::PER_REVOLUTION),
    (g(96, 0), Op::new(SPEED, Stage::BeforeMotion, "Constant surface speed S; X says the present diameter", spindle::surface_speed).claiming("XS")),
    (g(97, 0), Op::new(SPEED, Stage::BeforeMotion, "Spindle speed S in rpm", spindle::fixed_speed).claiming("S")),
    (g(98, 0), setting("X", "The diameter at which a feed of C alone is meant", |it, words| {
        let diameter = length(it, words.take('X').ok_or(NO_ARGUMENT)?)?;
        state(it).feed_radius = Some(diameter / it.diameter_factor(Axis::X)).filter(|radius| *radius > 0.0);
        Ok(())
    })),
    (g(997, 0), mode(MERGING, "Carry out the merged blocks", nothing)),
    (g(998, 0), mode(MERGING, "Carry out the merged blocks, but for what follows the move", nothing)),
    (g(999, 0), mode(MERGING, "Merge the blocks that follow, without carrying them out", nothing)),
];

#[rustfmt::skip]
pub const POWER_ON: &[GCode] = &[
    g(1, 0), g(20, 0), g(71, 0), g(40, 0), g(90, 0), g(94, 0), g(80, 0), g(73, 0), g(97, 0), g(54, 0), g(997, 0),
];

fn stop(it: &mut Interpreter, optional: bool) -> Outcome {
    if it.modal.cutter_side.is_some() {
        return Err(IN_COMPENSATION.into());
    }
    // The operator's switch is not known here, so an optional stop leaves the spindle as it is.
    if !optional && it.spindle().state != SpindleState::Off {
        it.set_spindle(SpindleState::Off)?;
    }
    it.stop(optional)
}

fn output(it: &mut Interpreter, words: &mut Words) -> Outcome {
    it.emit(Action::Output { m: words.code.value as u32 });
    remember(it, words)
}

/// For `[.BM48]` and its like.
fn remember(it: &mut Interpreter, words: &mut Words) -> Outcome {
    const RIVALS: [std::ops::RangeInclusive<u32>; 6] = [10..=11, 40..=45, 48..=49, 61..=65, 66..=69, 997..=999];
    let (code, state) = (words.code.value as u32, state(it));
    if let Some(rivals) = RIVALS.iter().find(|rivals| rivals.contains(&code)) {
        state.m_modes.retain(|other| !rivals.contains(other));
        state.m_modes.insert(code);
    }
    state.operator_locked = state.m_modes.contains(&999);
    Ok(())
}

const PRE_OUTPUT: Op = at(Stage::BeforeMotion, "Left to the machine's profile, before the move", output);
const POST_OUTPUT: Op = at(Stage::AfterMotion, "Left to the machine's profile, after the move", output);
const RANGE: Op = at(Stage::BeforeMotion, "Spindle range, left to the machine's profile", output);
const OWN_SPINDLE: Op = at(Stage::Mode, "The first spindle, which is the only one", remember);
const OTHER_SPINDLE: Op =
    at(Stage::BeforeMotion, "Another spindle. Needs one.", |it, words| needs(it, words, "a second spindle"));
const PANEL_ONLY: Op =
    at(Stage::Mode, "Locks or frees a switch of the panel. No effect: the operator keeps them all.", remember);
const BOUND: Op = at(Stage::Flow, "", flow::call_bound);
const FUNCTION: Op = at(Stage::Flow, "", flow::call_function);

#[rustfmt::skip]
pub const M_CODES: &[(u32, Op)] = &[
    (0, at(Stage::Stop, "Stop the spindle, and wait for Cycle Start", |it, _| stop(it, false))),
    (1, at(Stage::Stop, "Stop, if optional stop is on. The spindle keeps turning.", |it, _| stop(it, true))),
    (2, at(Stage::Flow, "End of program; clears the L variables", flow::end)),
    (3, ops::SPINDLE_CW), (4, ops::SPINDLE_CCW), (5, ops::SPINDLE_OFF), (6, ops::TOOL_CHANGE),
    (7, ops::MIST), (8, ops::FLOOD), (9, ops::COOLANT_OFF),
    (10, POST_OUTPUT), (11, PRE_OUTPUT),
    (12, at(Stage::Stop, "Stop for jogging, if `m12_enabled`", |it, _| if it.settings().flag("m12_enabled") { it.stop(false) } else { Ok(()) })),
    (19, at(Stage::BeforeMotion, "Orient the spindle. Needs a board that can.", |it, words| {
        words.discard(words.available());
        it.set_spindle(SpindleState::Oriented)
    }).claiming("C,C")),
    (40, RANGE), (41, RANGE), (42, RANGE), (43, RANGE), (44, RANGE), (45, RANGE),
    (48, PANEL_ONLY), (49, PANEL_ONLY),
    (61, OTHER_SPINDLE), (62, OTHER_SPINDLE), (63, OTHER_SPINDLE), (64, OWN_SPINDLE), (65, OTHER_SPINDLE),
    (66, OWN_SPINDLE), (67, OTHER_SPINDLE), (68, OTHER_SPINDLE), (69, OTHER_SPINDLE),
    (997, PANEL_ONLY), (998, PANEL_ONLY), (999, PANEL_ONLY),
];

/// What a G or M word means, and the G code that its group then shows.
pub fn look_up(it: &mut Interpreter, word: Word) -> Outcome<(&'static Op, Option<GCode>)> {
    let code = number(word)?.whole(999).map_err(|failure| failure.because(Fault::UnknownCode(word.value)))?;
    if word.address == 'M'.into() {
        let builders = if (200..=899).contains(&code) { &PRE_OUTPUT } else { &POST_OUTPUT };
        return Ok((
            flow::bound_program(it, code).map_or(it.dialect().m_op(code).unwrap_or(builders), |_| &BOUND),
            None,
        ));
    }
    if (100..=250).contains(&code) {
        select(it, 999)?;
        return Ok((&FUNCTION, None));
    }
    let code = g(code as u16, 0);
    Ok((it.dialect().g_op(code).ok_or(Fault::UnknownCode(word.value))?, Some(code)))
}

/// Puts a modal code in force as if the program had.
pub fn select(it: &mut Interpreter, code: u16) -> Outcome {
    let op = it.dialect().g_op(g(code, 0)).ok_or(Fault::UnknownCode(code.into()))?;
    it.modal.set_code(op.group, Some(g(code, 0)));
    (op.run)(it, &mut Words::default())
}
