//! What hobby CAM writes for Grbl, grblHAL and LinuxCNC.

mod codes;

use super::{alarm, fanuc_mill, iso};
use crate::action::GCode;
use crate::interp::{Addresses, AlarmRow, Dialect, Fault as F, Hooks, Op, Rules, Stage, g, ops};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "grbl",
    summary: "What hobby CAM writes for Grbl, grblHAL and LinuxCNC. A code need not exist on the board: the interpreter \
              expands it. P counts seconds in a dwell and turns in an arc, and `(MSG,text)` is shown to the operator. \
              A G91 move never takes up a new tool length, and cutter compensation may start on an arc. \
              Variables and expressions work as in `fanuc-mill`; jumps, loops and O-word subroutines are refused.",
    kind: Kind::Mill,
    g_codes: G_CODES,
    m_codes: M_CODES,
    power_on: POWER_ON,
    variables: fanuc_mill::variables::TABLE,
    own_parameters: &[],
    alarms: ALARMS,
    rules: Rules {
        addresses: Addresses::of("ABCDFGHIJKLMPQRSTXYZ"),
        semicolon_comments: true,
        comment_messages: true,
        board_commands: true,
        macro_flow: false,
        strict_blocks: true,
        points_matter: false,
        dwell_in_milliseconds: false,
        needs_end_code: false,
        feed_outlasts_mode: false,
        arc_turns: true,
        hole_repeats: "L",
        holes_clear_r: true,
        initial_level_follows: true,
        steps_take_up_length: false,
        arcs_lead_in: true,
        common_variables: &[34..=999],
        bracket_depth: 64,
        ..Rules::ISO
    },
    hooks: Hooks::MILL,
    family: &super::ALL,
};

#[rustfmt::skip]
const POWER_ON: &[GCode] = &[
    g(40, 0), g(80, 0), g(0, 0), g(17, 0), g(21, 0), g(49, 0), g(54, 0), g(64, 0), g(90, 0), g(91, 1), g(94, 0), g(98, 0),
];

#[rustfmt::skip]
const G_CODES: &[(GCode, Op)] = iso::join!(G: iso::MILL, iso::UNITS, iso::HOLES, &[
    (g(4, 0), codes::DWELL),
    (g(10, 0), codes::SET_WORK),
    (g(28, 0), codes::to_stored_point::<1>()),
    (g(28, 1), codes::store_point::<1>()),
    (g(30, 0), codes::to_stored_point::<2>()),
    (g(30, 1), codes::store_point::<2>()),
    (g(38, 2), codes::PROBE_TOWARD),
    (g(38, 3), codes::TRY_TOWARD),
    (g(38, 4), codes::PROBE_AWAY),
    (g(38, 5), codes::TRY_AWAY),
    (g(41, 0), codes::CUTTER_LEFT),
    (g(42, 0), codes::CUTTER_RIGHT),
    (g(43, 0), codes::TABLE_LENGTH),
    (g(43, 1), codes::GIVEN_LENGTH),
    (g(53, 0), codes::MACHINE_MOVE),
    (g(61, 0), codes::EXACT_PATH),
    (g(61, 1), ops::EXACT_STOP),
    (g(64, 0), codes::BLEND),
    (g(80, 0), codes::NO_MOTION),
    (g(90, 1), codes::centres::<true>()),
    (g(91, 1), codes::centres::<false>()),
    (g(92, 0), ops::PRESET.claiming("")),
    (g(92, 1), codes::CLEAR_PRESET),
    (g(93, 0), ops::INVERSE_TIME),
]);

/// Tool change, spindle and coolant all come before the block's motion.
#[rustfmt::skip]
const M_CODES: &[(u32, Op)] = iso::join!(M: iso::M_CODES, &[
    (5, ops::SPINDLE_OFF.at(Stage::BeforeMotion)),
    (6, ops::TOOL_CHANGE.at(Stage::EarlyToolChange)),
    (9, ops::COOLANT_OFF.at(Stage::BeforeMotion)),
    (19, ops::SPINDLE_ORIENT.at(Stage::BeforeMotion)),
    (29, ops::RIGID_TAP),
]);

const ALARMS: &[AlarmRow] = &[
    alarm!("error:1", "A character that is no address letter", F::StrayCharacter(_) | F::CommentIntoCode),
    alarm!(
        "error:2",
        "A missing or malformed number or expression",
        F::NoNumber(_) | F::DecimalComma | F::SecondPoint | F::TooManyDigits | F::Expected(_) | F::BracketsTooDeep(_)
    ),
    alarm!("error:4", "A value that cannot be negative", F::Negative(_)),
    alarm!("error:21", "Two codes of one group", F::GroupConflict(_)),
    alarm!("error:22", "A cut with no feed rate", F::NoFeed),
    alarm!("error:23", "A value is not a whole number in its range", F::OutOfRange { .. } | F::BadOffsetNumber(_)),
    alarm!("error:25", "A word is repeated", F::RepeatedWord(_)),
    alarm!("error:28", "A word that the code needs is missing", F::MissingWord(_) | F::NoPeckDepth),
    alarm!("error:30", "G53 without G0 or G1", F::MachineMoveNotStraight),
    alarm!("error:31", "Axis words with no motion code in force", F::NoMotionMode | F::UnusableWord(_)),
    alarm!("error:33", "An arc ends off its circle", F::ArcOffCircle { .. }),
    alarm!("error:34", "An arc's R is too short", F::ArcRadiusShort { .. }),
    alarm!("error:35", "An arc has neither R nor a centre", F::ArcWithoutCentre(_)),
    alarm!("error:36", "An arc has both R and a centre", F::ArcOverdefined),
    alarm!("ALARM:5", "G38.2 or G38.4 reached its target", F::ProbeMissed),
    alarm!("error:20", "An unsupported code, address or O word, and any fault that Grbl has no number for", _),
];
