//! The language of the TurboTek HX control, for a mill.

mod codes;
mod variables;

use super::machining::{self, parameters as shared};
use super::{alarm, iso, modal_motion};
use crate::action::GCode;
use crate::interp::ops::{self, one_shot};
use crate::interp::parameters::Accepts::{self, Choice, Flag, Number, Other};
use crate::interp::parameters::number;
use crate::interp::{AlarmRow, Dialect, Fault as F, Group, Hooks, Op, Parameter as P, Rules, Stage, g};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "hx",
    summary: "The mill language of the TurboTek HX control. Its system variables are its own, and none is ever null. \
              [Status](#status) says what works here, and where a meaning is assumed.",
    kind: Kind::Mill,
    g_codes: G_CODES,
    m_codes: M_CODES,
    power_on: POWER_ON,
    variables: variables::TABLE,
    own_parameters: PARAMETERS,
    alarms: ALARMS,
    rules: Rules {
        semicolon_comments: true,
        null_variables: false,
        ten_skip_switches: true,
        tool_offsets: 128,
        common_variables: &[100..=699],
        notes: include_str!("status.md"),
        bracket_depth: 10,
        loop_numbers: 9999,
        subprogram_depth: 8,
        macro_depth: 4,
        ..Rules::ISO
    },
    hooks: Hooks {
        read: codes::read,
        axes: codes::axes,
        values: codes::values,
        screen: Some(codes::screen),
        reset: codes::reset,
        end_of_text: codes::end_of_text,
        ..Hooks::MILL
    },
    family: &super::ALL,
};

const SPEED: Group = Group::new(Group::FIRST_OWN + 1, "spindle speed");
const FACE: Group = Group::new(Group::FIRST_OWN + 2, "polar interpolation");
const CYLINDER: Group = Group::new(Group::FIRST_OWN + 3, "cylinder");
const HIGH_SPEED: Group = Group::new(Group::FIRST_OWN + 4, "high speed");
const STITCH: Group = Group::new(Group::FIRST_OWN + 5, "stitch");

#[rustfmt::skip]
const POWER_ON: &[GCode] = &[
    g(40, 0), g(80, 0), g(0, 0), g(15, 0), g(17, 0), g(21, 0), g(23, 0), g(49, 0), g(50, 0), g(54, 0), g(64, 0),
    g(67, 0), g(69, 0), g(90, 0), g(94, 0), g(97, 0), g(98, 0), g(113, 0), g(11, 3), g(63, 2),
];

const fn without_effect(group: Group, help: &'static str) -> Op {
    Op::new(group, Stage::Mode, help, |_, _| Ok(()))
}

const MEASURE: Op = one_shot("Measure tool length H on a sensor at the axis word", |it, words| {
    machining::measure_length(it, words, "F_84022")
});
const OTHER_MEASURE: Op = Op { help: "As G37: the board has one probe input", ..MEASURE };
const END: Op = Op { run: codes::end, ..ops::END };

#[rustfmt::skip]
const G_CODES: &[(GCode, Op)] = iso::join!(G: iso::MILL, iso::UNITS, iso::HOLES, iso::MACHINING_CENTRE, machining::G_CODES, &[
    (g(0, 0), modal_motion!(ops::RAPID.help, codes::rapid)),
    (g(4, 0), one_shot("Dwell for P milliseconds or X seconds; by `dwell_per_rev` under G95, for that many turns", codes::dwell).claiming("P")),
    (g(10, 0), one_shot("Set length offset P (L10) or cutter offset P (L12) to R. G91 adds", codes::set_offset).claiming("PL")),
    (g(10, 3), without_effect(HIGH_SPEED, "High-speed mode. No effect: the planner always looks ahead")),
    (g(11, 3), without_effect(HIGH_SPEED, "Cancel G10.3")),
    (g(15, 0), ops::POLAR_OFF),
    (g(16, 0), ops::POLAR_ON),
    (g(31, 4), machining::OTHER_SKIP),
    (g(33, 0), modal_motion!("Thread of lead F", |it, words| machining::thread(it, words, false))),
    (g(37, 0), MEASURE),
    (g(37, 1), OTHER_MEASURE),
    (g(37, 2), OTHER_MEASURE),
    (g(37, 3), OTHER_MEASURE),
    (g(37, 4), OTHER_MEASURE),
    (g(43, 0), Op { run: |it, words| codes::length(it, words, ops::LENGTH_PLUS), ..ops::LENGTH_PLUS }),
    (g(44, 0), Op { run: |it, words| codes::length(it, words, ops::LENGTH_MINUS), ..ops::LENGTH_MINUS }),
    (g(51, 0), Op { help: "Scale about a point by P thousandths, or by I J K for each axis; a negative factor mirrors", run: codes::scale, ..ops::SCALING_ON }),
    (g(63, 1), without_effect(STITCH, "Stitch mode. No effect: the planner sets the speed of rapids, and there is no punch to wait for")),
    (g(63, 2), without_effect(STITCH, "Cancel G63.1")),
    (g(68, 0), Op { help: "Rotate by R degrees about a point; in G91, by R more", run: codes::rotate, ..ops::ROTATION_ON }),
    (g(69, 0), Op { run: codes::end_rotation, ..ops::ROTATION_OFF }),
    (g(76, 0), Op { help: "Bore, orient the spindle, and leave shifted by Q, or by I and J", run: |it, _| it.set_cycle(Some(codes::fine_bore)), ..ops::FINE_BORE }),
    (g(92, 0), Op { run: codes::preset, ..machining::PRESET }),
    (g(96, 0), without_effect(SPEED, "The next S is a surface speed, about X zero")),
    (g(97, 0), Op::new(SPEED, Stage::Mode, "S is rpm", ops::end_surface_speed)),
    (g(107, 0), Op::new(CYLINDER, Stage::OneShot, "Draw on a cylinder whose radius is the rotary word; radius 0 ends it", codes::cylinder)),
    (g(112, 0), Op::new(FACE, Stage::Mode, "Polar interpolation: the linear and the rotary word are lengths on the face", codes::begin_face)),
    (g(113, 0), Op::new(FACE, Stage::Cancel, "Cancel G112", |it, _| it.end_wrap())),
]);

#[rustfmt::skip]
const M_CODES: &[(u32, Op)] = iso::join!(M: iso::M_CODES, &[
    (2, END),
    (30, END),
    (98, Op::new(Group::FLOW, Stage::Flow, "Call subprogram P, L times, from its block Q to its block R", codes::call).claiming("PQRL")),
    (99, Op::new(Group::FLOW, Stage::Flow, "Return, to block P if given; in the main program, go back to P until L passes are made", codes::go_back).claiming("PL")),
]);

const TEN_CODES: Accepts = Other("a list of up to ten codes", |value| {
    let is_code = |code| number(code).is_some_and(|code| (0.0..1000.0).contains(&code));
    value.as_array().is_some_and(|codes| codes.len() <= 10 && codes.iter().all(is_code))
});

#[rustfmt::skip]
const PARAMETERS: &[P] = &[
    shared::MOTION,
    shared::PLANE,
    shared::DISTANCE,
    P::new("d_offset_value", "\"radius\"", Choice(&["radius", "diameter"]), "What G10 L12 and #2112 to #2239 hold"),
    P::new("dwell_per_rev", "false", Flag, "Under G95 a dwell counts spindle turns"),
    shared::OVERRUN,
    P::new("polar_linear_axis", "\"X\"", Choice(&["X", "Y", "Z"]), "The linear axis of G112"),
    P::new("polar_rotary_axis", "\"C\"", Choice(&["A", "B", "C"]), "The rotary axis of G112"),
    P::new("cylinder_parallel_axis", "\"X\"", Choice(&["X", "Y", "Z"]), "The axis that the rotary one replaces in the planes of G107"),
    shared::SLOWDOWN,
    shared::WINDOW,
    shared::FEED,
    P::new("scale_factor", "1.0", Number(0.00001, 10_000.0), "For a G51 that gives none"),
    P::new("rotation_angle", "0", Number(-360.0, 360.0), "For a G68 that gives none, degrees"),
    P::new("g_macro_codes", "[]", TEN_CODES, "The G codes that call O9010 to O9019, with arguments; 0 is none"),
    P::new("m_macro_codes", "[]", TEN_CODES, "The M codes that call O9020 to O9029 once their block has run; 0 is none"),
    P::new("t_macro", "false", Flag, "A T word calls a program once its block has run, with the tool in #20"),
    P::new("t_macro_program", "9000", Number(9000.0, 9009.0), "That program"),
    P::new("keep_variables", "false", Flag, "M02 and M30 spare #100 to #199"),
    shared::BOX,
];

#[rustfmt::skip]
const ALARMS: &[AlarmRow] = &[
    alarm!("F_82017", "A `/` that is no block skip", F::StrayCharacter('/')),
    alarm!("F_82001", "A character or address that is not allowed", F::StrayCharacter(_) | F::BadAddress(_)),
    alarm!("F_82002", "A number has too many digits", F::TooManyDigits),
    alarm!("F_82004", "A decimal comma, or a second decimal point", F::DecimalComma | F::SecondPoint),
    alarm!("F_82016", "The program has no M02 or M30", F::Own { .. }),
    AlarmRow { code: "F_82018", meaning: "A wrong N", covers: |fault| matches!(fault, F::NoNumber(address) | F::OutOfRange { address, .. } if *address == 'N'.into()) },
    alarm!("F_82021", "M98 has a wrong P, Q, R or L", F::Own { .. }),
    alarm!("F_82023", "Calls nest too deep", F::CallsTooDeep(_)),
    alarm!("F_82024", "A subprogram ends without M99", F::NoReturn),
    alarm!("F_82025", "M99 P names no block", F::NoReturnLabel(_)),
    alarm!("F_82030", "An unknown G code, or G27 to G30 or G92 under scaling or rotation", F::UnknownCode(_)),
    alarm!("F_82100", "R is too short for the arc's ends", F::ArcRadiusShort { .. }),
    alarm!("F_82109", "A called program is missing, unreadable or ambiguous", F::NoProgram(_) | F::Library(_)),
    alarm!("F_82111", "A block has more than 300 characters", F::Own { .. }),
    alarm!("F_82112", "An arc ends off its circle", F::ArcOffCircle { .. }),
    alarm!("F_82204", "A code that G112 bans", F::Own { .. }),
    alarm!("F_82208", "A code that G107 bans", F::Own { .. }),
    alarm!("F_82209", "G27 did not end at the reference point", F::NotAtReference),
    alarm!("F_84020", "A cut with no feed rate", F::NoFeed),
    alarm!("F_84022", "G37 did not touch, or touched outside its window", F::ProbeMissed),
    alarm!("program", "Any other fault. The control's number for it is not known", _),
];
