//! The EIA/ISO language of Mazak machining centres.

mod alarms;
mod five_axis;
mod motion;
mod nurbs;
mod reading;
mod spline;
mod variables;

use self::alarms::Refusal;
use super::fanuc_mill::offsets;
use super::machining::{self, parameters as shared};
use super::{iso, modal_motion};
use crate::action::GCode;
use crate::geometry::Turn::{Ccw, Cw};
use crate::interp::kinematics::Table;
use crate::interp::ops::{self, one_shot};
use crate::interp::parameters::Accepts::{self, Choice, Flag, Number, Other};
use crate::interp::{Dialect, Group, Hooks, Interpreter, Op, Outcome, Parameter as P, Rules, Stage, g};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "mazak",
    summary: "The EIA/ISO language of Mazak machining centres, with splines, NURBS and spirals. [Status](#status) \
              says what works here, and where a meaning is assumed.",
    kind: Kind::Mill,
    g_codes: G_CODES,
    m_codes: M_CODES,
    power_on: POWER_ON,
    variables: variables::TABLE,
    own_parameters: PARAMETERS,
    alarms: alarms::TABLE,
    rules: Rules { decimals: 4, bare_g: true, taps_peck: true, notes: include_str!("status.md"), ..Rules::ISO },
    hooks: Hooks {
        read: reading::read,
        axes: reading::axes,
        is_incremental: reading::is_incremental,
        values: reading::values,
        screen: Some(reading::screen),
        reset,
        end_of_text,
        ..Hooks::MILL
    },
    family: &super::ALL,
};

const HIGH_SPEED: Group = Group::new(Group::FIRST_OWN + 1, "high speed");
const TIP: Group = Group::new(Group::FIRST_OWN + 2, "tool tip control");
const FIXTURE: Group = Group::new(Group::FIRST_OWN + 3, "rotary fixture");
const CYLINDER: Group = Group::new(Group::FIRST_OWN + 4, "cylinder");
const VIRTUAL: Group = Group::new(Group::FIRST_OWN + 5, "virtual axis");

#[rustfmt::skip]
const POWER_ON: &[GCode] = &[
    g(40, 0), g(80, 0), g(0, 0), g(17, 0), g(21, 0), g(23, 0), g(49, 0), g(50, 0), g(50, 1), g(54, 0), g(64, 0),
    g(67, 0), g(69, 0), g(90, 0), g(94, 0), g(98, 0),
];

fn reset(it: &mut Interpreter) {
    machining::reset(it);
    motion::reset(it);
    *it.own() = five_axis::Frames::default();
    *it.own() = nurbs::Nurbs::default();
    *it.own() = spline::Spline::default();
    [HIGH_SPEED, TIP, FIXTURE].into_iter().for_each(|group| it.modal.set_code(group, None));
    it.set_frame(None);
}

/// A cylinder or a virtual axis lasts only as long as one MDI text: the next may begin anywhere.
fn end_of_text(it: &mut Interpreter) -> Outcome {
    nurbs::refuse_inside(it).map_err(|_| Refusal::EndKnots)?;
    if it.is_mdi() && it.call_depth() == 0 {
        motion::reset(it);
    }
    it.run_off_end()
}

const THREAD: Op =
    modal_motion!("Thread of lead F, starting at spindle angle Q", |it, words| machining::thread(it, words, false));

#[rustfmt::skip]
const G_CODES: &[(GCode, Op)] = iso::join!(G: iso::MILL, iso::HOLES, iso::MACHINING_CENTRE, machining::G_CODES, &[
    (g(0, 0), modal_motion!(ops::RAPID.help, motion::rapid)),
    (g(1, 0), modal_motion!(ops::LINE.help, motion::line)),
    (g(2, 0), modal_motion!("Clockwise arc or helix, by centre I J K or radius R, with P whole turns more", |it, words| motion::arc(it, words, Cw))),
    (g(3, 0), modal_motion!("The same, counter-clockwise", |it, words| motion::arc(it, words, Ccw))),
    (g(2, 1), modal_motion!("Clockwise spiral or cone about I J K, with P whole turns more", |it, words| motion::spiral(it, words, Cw))),
    (g(3, 1), modal_motion!("The same, counter-clockwise", |it, words| motion::spiral(it, words, Ccw))),
    (g(4, 0), one_shot(ops::DWELL.help, motion::dwell).claiming("P")),
    (g(5, 0), Op::new(HIGH_SPEED, Stage::Mode, "High-speed mode on (P2) or off (P0). Here it only turns spline fairing off", motion::high_speed).claiming("P")),
    (g(6, 1), modal_motion!("Spline through the points", spline::cut)),
    (g(6, 2), Op::new(Group::MOTION, Stage::Mode, "NURBS of order P: each block has a knot K, a control point and its weight R", nurbs::select)),
    (g(7, 0), Op::new(VIRTUAL, Stage::OneShot, "Make an axis virtual (`G07 Y0`) or real again (`G07 Y1`)", motion::virtual_axes)),
    (g(7, 1), Op::new(CYLINDER, Stage::OneShot, "Draw on a cylinder of radius A or B; radius 0 ends it", motion::cylinder)),
    (g(10, 0), offsets::SET_DATA),
    (g(11, 0), one_shot("End data setting. No effect: each G10 is complete in its block", |_, _| Ok(()))),
    (g(20, 0), Op { run: |it, words| reading::units(it, words, ops::INCH), ..ops::INCH }),
    (g(21, 0), Op { run: |it, words| reading::units(it, words, ops::MM), ..ops::MM }),
    (g(32, 0), THREAD),
    (g(33, 0), THREAD),
    (g(34, 0), modal_motion!("Thread whose lead F grows by K in each turn", |it, words| machining::thread(it, words, true))),
    (g(37, 0), one_shot("Measure tool length H on a sensor at the axis word", |it, words| machining::measure_length(it, words, "program"))),
    (g(38, 0), one_shot("Move with the cutter's offset of the last block kept", motion::hold_offset)),
    (g(41, 2), Op { help: "As G41, square to the tool on a tilted table that stands still", ..ops::CUTTER_LEFT }),
    (g(42, 2), Op { help: "As G41.2, to the right", ..ops::CUTTER_RIGHT }),
    (g(43, 0), Op { run: |it, words| five_axis::without_tip_control(it, words, ops::LENGTH_PLUS), ..ops::LENGTH_PLUS }),
    (g(43, 4), Op::new(TIP, Stage::Offsets, "Add length H, and keep the tip on the programmed line while the table turns", five_axis::control_tip).claiming("H")),
    (g(43, 5), Op::new(TIP, Stage::Offsets, "As G43.4, with the tool's direction given by I J K", five_axis::control_tip).claiming("H")),
    (g(44, 0), Op { run: |it, words| five_axis::without_tip_control(it, words, ops::LENGTH_MINUS), ..ops::LENGTH_MINUS }),
    (g(49, 0), Op { run: |it, words| five_axis::without_tip_control(it, words, ops::LENGTH_OFF), ..ops::LENGTH_OFF }),
    (g(50, 1), ops::MIRROR_OFF),
    (g(51, 1), ops::MIRROR_ON),
    (g(53, 0), Op { run: motion::machine_move, ..offsets::MACHINE_MOVE }),
    (g(54, 1), ops::EXTENDED_WORK),
    (g(54, 2), Op::new(FIXTURE, Stage::Offsets, "Shift the work zero by fixture P1 to P8, which turns with the table; P0 cancels", five_axis::select_fixture).claiming("P")),
    (g(61, 1), machining::blending("Shape correction. As G64: the planner always slows for curves")),
    (g(66, 1), ops::BLOCK_CALL),
    (g(68, 0), Op { help: "Rotate by R degrees about a point; with I J K, move the zero there and rotate about that direction", run: five_axis::rotate, ..ops::ROTATION_ON }),
    (g(69, 0), Op { run: five_axis::end_rotation, ..ops::ROTATION_OFF }),
    (g(93, 0), ops::INVERSE_TIME),
]);

#[rustfmt::skip]
const M_CODES: &[(u32, Op)] = iso::join!(M: iso::M_CODES, &[
    (29, ops::RIGID_TAP),
    (98, Op::new(Group::FLOW, Stage::Flow, "Call subprogram P or <NAME>, L times, entering it at block H", Interpreter::call_subprogram_at).claiming("PLH")),
    (998, ops::END),
    (999, ops::END),
]);

const LENGTH: Accepts = Number(0.0, 10_000.0);

#[rustfmt::skip]
const PARAMETERS: &[P] = &[
    P::new("ten_fold", "false", Flag, "Where a length without a point counts increments, each is worth ten"),
    shared::MOTION,
    shared::PLANE,
    shared::DISTANCE,
    P::new("initial_feed_mode", "\"G94\"", Choice(&["G94", "G95"]), "The feed mode after a reset"),
    shared::OVERRUN,
    P::new("spline_cancel_angle", "0", Number(0.0, 180.0), "A spline breaks where its points turn by more, degrees; 0 is never"),
    P::new("spline_cancel_distance", "0", LENGTH, "A longer block of a spline is straight, mm; 0 is none"),
    P::new("spline_error_inflection", "1.0", LENGTH, "How far a span with an inflection may leave its chord, mm"),
    P::new("spline_error_plain", "1.0", LENGTH, "How far any other span may, mm"),
    P::new("spline_fairing_length", "0", LENGTH, "A spline drops a block this short between much longer ones, mm; 0 is none"),
    shared::TAP_PECK,
    shared::TAP_PECK_MODE,
    shared::TAP_RETRACT,
    shared::BOX,
    shared::SLOWDOWN,
    shared::WINDOW,
    shared::FEED,
    Table::AXIS,
    Table::TRAVEL,
    Table::TILT_CENTRE,
    Table::ROTATION_CENTRE,
    P::new("fixture_offsets", "[]", Other("a list of up to eight tables such as { X = 20.0, C = 90.0 }", |value| five_axis::fixtures(value).is_some()), "For G54.2: each shift, and the work angles at which it was measured"),
];
