//! The ISO mill language that CAM posts call "Fanuc", with Custom Macro B.

pub(super) mod alarms;
pub(super) mod offsets;
pub(super) mod variables;

use super::iso;
use super::machining::parameters as shared;
use crate::action::GCode;
use crate::interp::{Addresses, Dialect, Ending, Group, Hooks, Interpreter, Op, Outcome, Rules, Stage, Words, g, ops};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "fanuc-mill",
    summary: "The ISO mill language that CAM posts call \"Fanuc\", with Custom Macro B. `,C` and `,R` at the end of a \
              cut put a chamfer or a round before the next one. G41 or G42 given again while it is in force ends the \
              move before it square to itself. After M29, G74 and G84 tap in pecks of Q.",
    kind: Kind::Mill,
    g_codes: G_CODES,
    m_codes: M_CODES,
    power_on: POWER_ON,
    variables: variables::TABLE,
    own_parameters: &[shared::TAP_PECK, shared::TAP_PECK_MODE, shared::TAP_RETRACT],
    alarms: alarms::TABLE,
    rules: Rules { taps_peck: true, ..Rules::ISO },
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

/// Naming the side that is already in force ends the last move square to itself.
fn select_side(it: &mut Interpreter, words: &mut Words, side: f64) -> Outcome {
    if it.modal.cutter_side == Some(side) {
        it.end_compensated_move(Ending::Square)?;
    }
    it.select_cutter_side(words, side, it.modal.radius_number)
}

#[rustfmt::skip]
const G_CODES: &[(GCode, Op)] = iso::join!(G: iso::MILL, iso::UNITS, iso::HOLES, iso::MACHINING_CENTRE, &[
    (g(4, 0), ops::DWELL),
    (g(5, 1), LOOK_AHEAD),
    (g(8, 0), LOOK_AHEAD),
    (g(10, 0), offsets::SET_DATA),
    (g(15, 0), ops::POLAR_OFF),
    (g(16, 0), ops::POLAR_ON),
    (g(41, 0), Op { run: |it, words| select_side(it, words, 1.0), ..ops::CUTTER_LEFT }),
    (g(42, 0), Op { run: |it, words| select_side(it, words, -1.0), ..ops::CUTTER_RIGHT }),
    (g(50, 1), ops::MIRROR_OFF),
    (g(51, 1), ops::MIRROR_ON),
    (g(54, 0), offsets::FIRST_WORK),
    (g(54, 1), ops::EXTENDED_WORK),
    (g(92, 0), ops::PRESET),
    (g(93, 0), ops::INVERSE_TIME),
]);

const M_CODES: &[(u32, Op)] = iso::join!(M: iso::M_CODES, &[(29, ops::RIGID_TAP)]);
