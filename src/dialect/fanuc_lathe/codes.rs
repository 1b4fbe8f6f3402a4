//! The G and M codes. One table numbers each G code in systems A, B and C.

use super::alarms::Trouble;
use super::holes::{self, Cycle, Work};
use super::moves::{self, Motion};
use super::passes::Pass;
use super::{finishing, grinding, offsets, pecks, roughing, spindle, threads, tools};
use crate::action::{Action, GCode, Hardware, PathMode};
use crate::dialect::iso;
use crate::geometry::Axis::{X, Z};
use crate::geometry::Turn::{Ccw, Cw};
use crate::interp::{Addresses, Group, Op, Stage, g, ops};

pub const SPEED: Group = Group::new(Group::FIRST_OWN, "spindle speed");
pub const BARRIERS: Group = Group::new(Group::FIRST_OWN + 1, "barriers");
pub const TURRET: Group = Group::new(Group::FIRST_OWN + 2, "double turret");
pub const POLYGON: Group = Group::new(Group::FIRST_OWN + 3, "polygon turning");
pub const WATCH: Group = Group::new(Group::FIRST_OWN + 4, "speed watch");

macro_rules! motion {
    ($help:literal, $motion:expr) => {
        Op::new(Group::MOTION, Stage::Mode, $help, |it, _| moves::select(it, $motion))
    };
}

macro_rules! hole {
    ($help:literal, $axis:expr, $work:expr, series10: $only:literal) => {
        Op::new(Group::CYCLE, Stage::Mode, $help, |it, _| holes::select(it, Cycle { axis: $axis, work: $work }, $only))
    };
}

/// A code that takes these letters and does nothing.
macro_rules! no_effect {
    ($group:expr, $letters:literal, $help:literal) => {
        Op::new($group, Stage::Mode, $help, |_, words| {
            words.discard(Addresses::of($letters));
            Ok(())
        })
    };
}

/// A code that takes these letters, and can be checked and traced but not run.
macro_rules! needs {
    ($hardware:literal, $letters:literal, $help:literal) => {
        Op::new(Group::NONE, Stage::Mode, concat!($help, ". Needs ", $hardware), |it, words| {
            words.discard(Addresses::of($letters));
            it.emit(Action::Needs(Hardware::Unsupported($hardware)));
            Ok(())
        })
    };
}

const LOOK_AHEAD: Op =
    no_effect!(Group::NONE, "PQRXYZ", "Look-ahead and servo tuning. No effect: the planner always looks ahead");
const UNLINK: Op = no_effect!(Group::NONE, "PQ", "Cancel linked axes. No effect: none can be linked");
const LINK: Op = needs!("a second path", "PQ", "Synchronous, composite or superimposed axes");
const INDEX_SPINDLE: Op = needs!("a servo spindle", "PRS", "Spindle indexing");
const BLANK: Op =
    no_effect!(Group::NONE, "BCDEHIJKLRWXYZ", "The blank's shape, for a control's own graphics. No effect");
const OTHER_SYSTEM: Op = Op::new(Group::NONE, Stage::Mode, "An alarm: it exists only in systems B and C", |_, _| {
    Err(Trouble::OtherSystem.into())
});
const CUTTING_MODE: Op =
    Op::new(Group::PATH, Stage::Mode, "As G64: the planner slows for corners, and overrides always work", |it, _| {
        it.select_path_mode(PathMode::Blend { tolerance: None })
    });

/// The code does not exist in that system.
const NONE: u16 = u16::MAX;

/// The same number everywhere.
const fn all(whole: u16, tenth: u16) -> [u16; 3] {
    [g(whole, tenth).0; 3]
}

/// In tenths. The everyday codes come first.
#[rustfmt::skip]
pub const ROWS: &[([u16; 3], Op)] = &[
    (all(0, 0), motion!("Rapid move", Motion::Rapid)),
    (all(1, 0), motion!("Straight cut at feed F, with an optional angle, chamfer or round", Motion::Line)),
    (all(2, 0), motion!("Clockwise arc or helix, by centre I K or radius R", Motion::Arc(Cw))),
    (all(3, 0), motion!("Counter-clockwise arc or helix", Motion::Arc(Ccw))),
    (all(4, 0), moves::DWELL),
    (all(4, 1), no_effect!(Group::NONE, "P", "Stop reading ahead. No effect: reading ahead changes nothing here")),
    (all(5, 1), LOOK_AHEAD),
    (all(5, 4), LOOK_AHEAD),
    (all(7, 1), moves::CYLINDER),
    (all(8, 0), LOOK_AHEAD),
    (all(9, 0), ops::EXACT_STOP_ONCE),
    (all(10, 0), offsets::SET_DATA),
    (all(10, 6), needs!("a retract input", "XYZUVW", "Where to retract on a signal")),
    (all(11, 0), no_effect!(Group::NONE, "", "End of data input. No effect: G10 is never modal")),
    (all(12, 1), moves::POLAR_ON),
    (all(13, 1), moves::POLAR_OFF),
    (all(17, 0), ops::PLANE_XY),
    (all(18, 0), ops::PLANE_ZX),
    (all(19, 0), ops::PLANE_YZ),
    ([200, 200, 700], ops::INCH),
    ([210, 210, 710], ops::MM),
    (all(22, 0), offsets::BARRIERS_ON),
    (all(23, 0), offsets::BARRIERS_OFF),
    (all(25, 0), no_effect!(WATCH, "", "Spindle speed watch off")),
    (all(26, 0), no_effect!(WATCH, "PQRI", "Spindle speed watch on. No effect: a board raises no such alarm")),
    (all(27, 0), ops::CHECK_REFERENCE),
    (all(28, 0), offsets::TO_REFERENCE),
    (all(28, 2), offsets::TO_REFERENCE),
    (all(29, 0), ops::FROM_REFERENCE),
    (all(30, 0), offsets::TO_OTHER_REFERENCE),
    (all(30, 2), offsets::TO_OTHER_REFERENCE),
    (all(31, 0), ops::SKIP_MOVE),
    ([320, 330, 330], motion!("Thread of lead F, starting at angle Q. Needs a spindle encoder", Motion::Thread)),
    (all(34, 0), motion!("Thread whose lead grows by K a turn. Needs a board that can vary the lead", Motion::GrowingThread)),
    (all(35, 0), motion!("Thread along a clockwise arc. Needs a board that can thread along one", Motion::CurvedThread(Cw))),
    (all(36, 0), tools::G36),
    (all(37, 0), tools::MEASURE_Z),
    (all(37, 1), tools::MEASURE_X),
    (all(37, 2), tools::MEASURE_Z),
    (all(38, 0), tools::HOLD_OFFSET),
    (all(39, 0), tools::ROLL_CORNER),
    (all(40, 0), tools::NOSE_OFF),
    (all(41, 0), tools::NOSE_LEFT),
    (all(42, 0), tools::NOSE_RIGHT),
    (all(43, 7), tools::CHANGER_OFFSET),
    (all(44, 7), tools::CHANGER_OFFSET),
    (all(49, 0), tools::CHANGER_OFFSET_OFF),
    (all(49, 1), tools::CHANGER_OFFSET_OFF),
    ([500, 920, 920], offsets::NAME_POSITION),
    (all(50, 1), ops::MIRROR_OFF),
    (all(50, 2), spindle::POLYGON_OFF),
    ([503, 921, 921], offsets::CLEAR_SHIFT),
    (all(50, 4), UNLINK),
    (all(50, 5), UNLINK),
    (all(50, 6), UNLINK),
    (all(51, 1), ops::MIRROR_ON),
    (all(51, 2), spindle::POLYGON_ON),
    (all(51, 4), LINK),
    (all(51, 5), LINK),
    (all(51, 6), LINK),
    (all(52, 0), ops::LOCAL_SHIFT),
    (all(53, 0), offsets::MACHINE_MOVE),
    (all(54, 0), ops::work::<1>()),
    (all(54, 1), ops::EXTENDED_WORK),
    (all(55, 0), ops::work::<2>()),
    (all(56, 0), ops::work::<3>()),
    (all(57, 0), ops::work::<4>()),
    (all(58, 0), ops::work::<5>()),
    (all(59, 0), ops::work::<6>()),
    (all(61, 0), ops::EXACT_STOP),
    (all(62, 0), CUTTING_MODE),
    (all(63, 0), CUTTING_MODE),
    (all(64, 0), ops::BLEND),
    (all(65, 0), ops::MACRO_CALL),
    (all(66, 0), ops::MODAL_CALL),
    (all(66, 1), ops::BLOCK_CALL),
    (all(67, 0), ops::MODAL_CALL_OFF),
    (all(68, 0), offsets::SECOND_TURRET),
    (all(68, 1), ops::ROTATION_ON),
    (all(69, 0), offsets::FIRST_TURRET),
    (all(69, 1), ops::ROTATION_OFF),
    ([700, 700, 720], ops::one_shot("Finish the shape in blocks P to Q", finishing::finish).claiming("PQ")),
    ([710, 710, 730], ops::one_shot("Rough along Z: U depth and R escape; then shape P to Q, allowances U and W", |it, words| {
        grinding::instead(it, words, true).unwrap_or_else(|| roughing::rough(it, words, Z))
    })),
    ([720, 720, 740], ops::one_shot("Rough along X: W depth and R escape; then as G71", |it, words| {
        grinding::instead(it, words, true).unwrap_or_else(|| roughing::rough(it, words, X))
    })),
    ([730, 730, 750], ops::one_shot("Repeat a shape: U and W stock, R passes; then as G71", |it, words| {
        grinding::instead(it, words, false).unwrap_or_else(|| finishing::repeat_pattern(it, words))
    })),
    ([740, 740, 760], ops::one_shot("Peck along Z: R retract; then to X Z, pecks Q, steps P, relief R", |it, words| {
        grinding::instead(it, words, false).unwrap_or_else(|| pecks::peck(it, words, Z))
    })),
    ([750, 750, 770], ops::one_shot("Peck along X: R retract; then to X Z, pecks P, steps Q, relief R", |it, words| pecks::peck(it, words, X))),
    ([760, 760, 780], ops::one_shot(
        "Thread in passes: P finishing passes, pull-out and angle, Q least cut, R allowance; then root X Z, taper R, height P, first cut Q, lead F. Needs a spindle encoder",
        threads::cycle,
    )),
    (all(80, 0), holes::CANCEL),
    (all(81, 0), hole!("Drill along Z (Series 10/11 format)", Z, Work::Drill, series10: true)),
    (all(81, 1), needs!("a grinder", "XYZUVWQRF", "Oscillation")),
    (all(82, 0), hole!("Drill along Z and dwell P (Series 10/11 format)", Z, Work::Drill, series10: true)),
    (all(83, 0), hole!("Drill along Z from R below the start, in pecks of Q, and dwell P", Z, Work::Peck, series10: false)),
    (all(83, 1), hole!("As G83.5 (Series 10/11 format)", Z, Work::ChipBreak, series10: true)),
    (all(83, 5), hole!("As G83, backing off a little after each peck", Z, Work::ChipBreak, series10: false)),
    (all(83, 6), hole!("As G83, coming out to R after each peck", Z, Work::DeepPeck, series10: false)),
    (all(84, 0), hole!("Tap along Z; after M29 rigidly, coming out at J rpm", Z, Work::Tap, series10: false)),
    (all(84, 2), hole!("Tap rigidly along Z (Series 10/11 format)", Z, Work::RigidTap, series10: true)),
    (all(85, 0), hole!("Bore along Z, and come out at twice the feed", Z, Work::Bore, series10: false)),
    (all(87, 0), hole!("As G83, along X", X, Work::Peck, series10: false)),
    (all(87, 5), hole!("As G83.5, along X", X, Work::ChipBreak, series10: false)),
    (all(87, 6), hole!("As G83.6, along X", X, Work::DeepPeck, series10: false)),
    (all(88, 0), hole!("As G84, along X", X, Work::Tap, series10: false)),
    (all(89, 0), hole!("As G85, along X; along Z in the Series 10/11 format", X, Work::Bore, series10: false)),
    ([900, 770, 200], motion!("One turning pass to X Z, with taper R", Motion::Pass(Pass::Turn))),
    ([910, NONE, NONE], OTHER_SYSTEM),
    (all(91, 1), no_effect!(Group::NONE, "XYZABCUVWH", "Largest increment. No effect: travel is checked for every move")),
    ([920, 780, 210], motion!("One threading pass to X Z, with taper R. Needs a spindle encoder", Motion::Pass(Pass::Thread))),
    ([940, 790, 240], motion!("One facing pass to X Z, with taper R", Motion::Pass(Pass::Face))),
    ([950, NONE, NONE], OTHER_SYSTEM),
    (all(96, 0), spindle::SURFACE_SPEED),
    (all(96, 1), INDEX_SPINDLE),
    (all(96, 2), INDEX_SPINDLE),
    (all(96, 3), INDEX_SPINDLE),
    (all(96, 4), INDEX_SPINDLE),
    (all(97, 0), spindle::FIXED_SPEED),
    ([980, 940, 940], ops::PER_MINUTE),
    ([990, 950, 950], ops::PER_REVOLUTION),
    ([NONE, 900, 900], ops::ABSOLUTE),
    ([NONE, 910, 910], ops::INCREMENTAL),
    ([NONE, 980, 980], ops::RETURN_TO_INITIAL),
    ([NONE, 990, 990], ops::RETURN_TO_R),
    (all(107, 0), moves::CYLINDER),
    (all(112, 0), moves::POLAR_ON),
    (all(113, 0), moves::POLAR_OFF),
    (all(250, 0), spindle::POLYGON_OFF),
    (all(251, 0), spindle::POLYGON_ON),
    (all(1900, 0), BLANK),
    (all(1901, 0), BLANK),
];

/// The tables of one G-code system.
#[derive(Clone, Copy)]
pub struct System {
    pub g_codes: &'static [(GCode, Op)],
    pub power_on: &'static [GCode],
}

macro_rules! system {
    ($column:literal, $($own:literal),*) => {
        System {
            g_codes: &column::<{ count($column) }>($column),
            power_on: &[
                g(40, 0), g(80, 0), g(13, 1), g(0, 0), g(18, 0), g(22, 0), g(25, 0), g(50, 1), g(50, 2), g(54, 0), g(64, 0),
                g(67, 0), g(69, 0), g(69, 1), g(97, 0), $(g($own, 0)),*
            ],
        }
    };
}

pub const A: System = system!(0, 21, 99);
pub const B: System = system!(1, 21, 95, 90, 98);
pub const C: System = system!(2, 71, 95, 90, 98);

const fn count(system: usize) -> usize {
    let (mut row, mut found) = (0, 0);
    while row < ROWS.len() {
        found += (ROWS[row].0[system] != NONE) as usize;
        row += 1;
    }
    found
}

const fn column<const COUNT: usize>(system: usize) -> [(GCode, Op); COUNT] {
    let (mut table, mut row, mut found) = ([(GCode(0), ops::RAPID); COUNT], 0, 0);
    while row < ROWS.len() {
        if ROWS[row].0[system] != NONE {
            table[found] = (GCode(ROWS[row].0[system]), ROWS[row].1);
            found += 1;
        }
        row += 1;
    }
    table
}

/// A row's number in each system, where it has one.
pub fn numbers(row: [u16; 3]) -> [Option<GCode>; 3] {
    row.map(|number| (number != NONE).then_some(GCode(number)))
}

const END: Op = Op::new(Group::FLOW, Stage::Flow, "End of program", |it, _| {
    tools::end_offsets(it);
    it.end_program()
});

#[rustfmt::skip]
pub const M_CODES: &[(u32, Op)] = iso::join!(M: iso::M_CODES, &[
    (2, END),
    (6, tools::CHANGE),
    (29, holes::RIGID),
    (30, END),
    (198, ops::SUBPROGRAM),
]);
