//! The ISO mill language that CAM posts call "Fanuc", with Custom Macro B.

pub(super) mod alarms;
pub(super) mod offsets;
pub(super) mod variables;

use crate::action::GCode;
use crate::interp::{Addresses, Dialect, Group, Hooks, Op, Rules, Stage, g, ops};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "fanuc-mill",
    summary: "The ISO mill language that CAM posts call \"Fanuc\", with Custom Macro B. `,C` and `,R` at the end of a \
              cut put a chamfer or a round before the next one.",
    kind: Kind::Mill,
    g_codes: G_CODES,
    m_codes: M_CODES,
    power_on: POWER_ON,
    variables: variables::TABLE,
    own_parameters: &[],
    alarms: alarms::TABLE,
    rules: Rules::ISO,
    hooks: Hooks::MILL,
    family: &super::ALL,
};

#[rustfmt::skip]
const POWER_ON: &[GCode] = &[
    g(40, 0), g(80, 0), g(0, 0), g(15, 0), g(17, 0), g(21, 0), g(49, 0), g(50, 0), g(50, 1), g(54, 0), g(64, 0),
    g(67, 0), g(69, 0), g(90, 0), g(94, 0), g(98, 0),
];

const LOOK_AHEAD: Op =
    Op::new(Group::NONE, Stage::Mode, "Look-ahead on or off. No effect: the planner always looks ahead", |_, words| {
        words.discard(Addresses::of("PQRXYZ"));
        Ok(())
    });

const G_CODES: &[(GCode, Op)] = &[
    (g(0, 0), ops::RAPID),
    (g(1, 0), ops::LINE),
    (g(2, 0), ops::ARC_CW),
    (g(3, 0), ops::ARC_CCW),
    (g(4, 0), ops::DWELL),
    (g(5, 1), LOOK_AHEAD),
    (g(8, 0), LOOK_AHEAD),
    (g(9, 0), ops::EXACT_STOP_ONCE),
    (g(10, 0), offsets::SET_DATA),
    (g(15, 0), ops::POLAR_OFF),
    (g(16, 0), ops::POLAR_ON),
    (g(17, 0), ops::PLANE_XY),
    (g(18, 0), ops::PLANE_ZX),
    (g(19, 0), ops::PLANE_YZ),
    (g(20, 0), ops::INCH),
    (g(21, 0), ops::MM),
    (g(27, 0), ops::CHECK_REFERENCE),
    (g(28, 0), offsets::TO_REFERENCE),
    (g(29, 0), ops::FROM_REFERENCE),
    (g(30, 0), offsets::TO_OTHER_REFERENCE),
    (g(31, 0), ops::SKIP_MOVE),
    (g(40, 0), ops::CUTTER_OFF),
    (g(41, 0), ops::CUTTER_LEFT),
    (g(42, 0), ops::CUTTER_RIGHT),
    (g(43, 0), ops::LENGTH_PLUS),
    (g(44, 0), ops::LENGTH_MINUS),
    (g(49, 0), ops::LENGTH_OFF),
    (g(50, 0), ops::SCALING_OFF),
    (g(50, 1), ops::MIRROR_OFF),
    (g(51, 0), ops::SCALING_ON),
    (g(51, 1), ops::MIRROR_ON),
    (g(52, 0), ops::LOCAL_SHIFT),
    (g(53, 0), offsets::MACHINE_MOVE),
    (g(54, 0), offsets::FIRST_WORK),
    (g(54, 1), ops::EXTENDED_WORK),
    (g(55, 0), ops::work::<2>()),
    (g(56, 0), ops::work::<3>()),
    (g(57, 0), ops::work::<4>()),
    (g(58, 0), ops::work::<5>()),
    (g(59, 0), ops::work::<6>()),
    (g(61, 0), ops::EXACT_STOP),
    (g(64, 0), ops::BLEND),
    (g(65, 0), ops::MACRO_CALL),
    (g(66, 0), ops::MODAL_CALL),
    (g(67, 0), ops::MODAL_CALL_OFF),
    (g(68, 0), ops::ROTATION_ON),
    (g(69, 0), ops::ROTATION_OFF),
    (g(73, 0), ops::CHIP_BREAK),
    (g(74, 0), ops::TAP_LEFT),
    (g(76, 0), ops::FINE_BORE),
    (g(80, 0), ops::CYCLE_OFF),
    (g(81, 0), ops::DRILL),
    (g(82, 0), ops::DRILL_DWELL),
    (g(83, 0), ops::DEEP_PECK),
    (g(84, 0), ops::TAP_RIGHT),
    (g(85, 0), ops::REAM),
    (g(86, 0), ops::BORE),
    (g(87, 0), ops::BACK_BORE),
    (g(88, 0), ops::BORE_BY_HAND),
    (g(89, 0), ops::REAM_DWELL),
    (g(90, 0), ops::ABSOLUTE),
    (g(91, 0), ops::INCREMENTAL),
    (g(92, 0), ops::PRESET),
    (g(93, 0), ops::INVERSE_TIME),
    (g(94, 0), ops::PER_MINUTE),
    (g(95, 0), ops::PER_REVOLUTION),
    (g(98, 0), ops::RETURN_TO_INITIAL),
    (g(99, 0), ops::RETURN_TO_R),
];

const M_CODES: &[(u32, Op)] = &[
    (0, ops::STOP),
    (1, ops::OPTIONAL_STOP),
    (2, ops::END),
    (3, ops::SPINDLE_CW),
    (4, ops::SPINDLE_CCW),
    (5, ops::SPINDLE_OFF),
    (6, ops::TOOL_CHANGE),
    (7, ops::MIST),
    (8, ops::FLOOD),
    (9, ops::COOLANT_OFF),
    (19, ops::SPINDLE_ORIENT),
    (29, ops::RIGID_TAP),
    (30, ops::END),
    (98, ops::SUBPROGRAM),
    (99, ops::RETURN),
];
