//! Brother CNC-D00, the control of the Speedio machines.

mod accuracy;
mod alarms;
mod data;
mod five_axis;
mod holes;
mod m_codes;
pub(super) mod macros;
mod measuring;
mod motion;
mod parameters;
mod patterns;
mod screen;
mod tools;
mod turning;
mod variables;

use self::holes::Cycle;
use self::measuring::{Feature, Side};
use self::motion::Skip;
use super::{iso, modal_motion};
use crate::action::{GCode, Pace};
use crate::geometry::Turn::{Ccw, Cw};
use crate::geometry::{AxisSet, Plane};
use crate::interp::ops::{self, one_shot};
use crate::interp::syntax::Form;
use crate::interp::{Addresses, Dialect, Group, Handler, Hooks, Interpreter, Op, Rules, Stage, Word, g};
use crate::machine::{Kind, WorkSystem};

pub static DIALECT: Dialect = dialect(3);
static SUBMICRON: Dialect = dialect(4);

const fn dialect(decimals: i32) -> Dialect {
    Dialect {
        name: "brother",
        summary: "The language of the Brother CNC-D00 (Speedio), with its measuring cycles and five axes. Much of it \
                  only looks like FANUC's: [Status](#status) says what works here, and where the two differ.",
        kind: Kind::Mill,
        g_codes: G_CODES,
        m_codes: m_codes::TABLE,
        power_on: POWER_ON,
        variables: variables::TABLE,
        own_parameters: parameters::TABLE,
        alarms: alarms::TABLE,
        rules: Rules {
            addresses: Addresses::of("ABCDEFGHIJKLMPQRSTUVWXYZ,C,R"),
            decimals,
            dwell_in_milliseconds: false,
            feed_outlasts_mode: false,
            corners_extend: true,
            arcs_stay_round: true,
            tool_offsets: 299,
            rounded_variables: &[500..=999],
            codes_are_arguments: true,
            strict_calls: true,
            print_needs_open: true,
            notes: include_str!("status.md"),
            loop_numbers: 4,
            subprogram_depth: 8,
            macro_depth: 4,
            ..Rules::ISO
        },
        hooks: Hooks {
            read: macros::read,
            values: tools::values,
            cutter: tools::cutter,
            screen: Some(screen::screen),
            arguments: macros::arguments,
            reset,
            variant: |settings| Some(if settings.flag("submicron") { &SUBMICRON } else { &DIALECT }),
            ..Hooks::MILL
        },
        family: &super::ALL,
    }
}

const TIP: Group = Group::new(Group::FIRST_OWN, "tool centre point");
const FIXTURE: Group = Group::new(Group::FIRST_OWN + 1, "rotary fixture");
const SPEED: Group = Group::new(Group::FIRST_OWN + 2, "spindle speed");
const STROKE: Group = Group::new(Group::FIRST_OWN + 3, "stroke limit");
const INFEED: Group = Group::new(Group::FIRST_OWN + 4, "infeed");

#[rustfmt::skip]
const POWER_ON: &[GCode] = &[
    g(40, 0), g(80, 0), g(0, 0), g(17, 0), g(23, 0), g(49, 0), g(50, 0), g(50, 1), g(54, 0), g(64, 0), g(67, 0),
    g(69, 0), g(90, 0), g(94, 0), g(97, 0), g(98, 0),
];

fn reset(it: &mut Interpreter) {
    five_axis::reset(it);
    turning::reset(it);
    *it.own() = accuracy::Accuracy::default();
    *it.own() = data::Entry::default();
    *it.own() = holes::HoleData::default();
    *it.own() = m_codes::Counting::default();
    *it.own() = tools::LifeCount::default();
}

/// A word that the program did not write, in its units.
fn pointed(letter: char, value: f64) -> Word {
    Word { address: letter.into(), value, form: Form::Pointed, ..Word::default() }
}

const fn offsets(group: Group, help: &'static str, run: Handler) -> Op {
    Op::new(group, Stage::Offsets, help, run)
}

macro_rules! hole {
    ($help:literal, $cycle:expr) => {
        Op::new(Group::CYCLE, Stage::Mode, $help, |it, _| holes::select(it, $cycle))
    };
}

macro_rules! measure {
    ($help:literal, $feature:ident, $side:ident) => {
        one_shot($help, |it, words| measuring::measure(it, words, Feature::$feature, Side::$side)).claiming("D")
    };
}

const DRILL: Op =
    hole!("Drill, and dwell P. The first W runs at feed E, and the last V at L", Cycle::Drill { walls: false });
const REAM: Op = hole!("Bore, dwell P, and feed out at E", Cycle::Ream { walls: false });
const DRILL_WALLS: Op = hole!("As G81, with a rapid through the gap from I to J", Cycle::Drill { walls: true });
const REAM_WALLS: Op = hole!("As G85, with a rapid through the gap from I to J", Cycle::Ream { walls: true });

#[rustfmt::skip]
const G_CODES: &[(GCode, Op)] = iso::join!(G: iso::MILL, &[
    (g(0, 0), modal_motion!(ops::RAPID.help, motion::rapid)),
    (g(1, 0), modal_motion!(ops::LINE.help, motion::line)),
    (g(2, 0), modal_motion!("Clockwise arc or helix; with Q, L or a height for each turn, a spiral or cone", |it, words| motion::arc(it, words, Cw))),
    (g(3, 0), modal_motion!("The same, counter-clockwise", |it, words| motion::arc(it, words, Ccw))),
    (g(2, 2), modal_motion!("Clockwise involute of the circle with centre I J K and radius R", |it, words| motion::involute(it, words, Cw))),
    (g(3, 2), modal_motion!("Counter-clockwise involute", |it, words| motion::involute(it, words, Ccw))),
    (g(4, 0), one_shot("Dwell for P or X seconds", motion::dwell)),
    (g(10, 0), one_shot("Set work offsets (L2, L20), tool offsets (L10 to L13, L90, L91), a fixture (L21), rotary centres (L52), \
        tool life (L97), or a work offset from a measurement (L98, L99). G91 adds", data::set).claiming("FST")),
    (g(11, 0), one_shot("End G10 L52, and apply its lines of P and D", data::close_entry)),
    (g(12, 0), one_shot("Clockwise circle about the tool, of radius I less offset D", |it, words| motion::circle(it, words, Cw)).claiming("D")),
    (g(13, 0), one_shot("As G12, counter-clockwise", |it, words| motion::circle(it, words, Ccw)).claiming("D")),
    (g(22, 0), Op::new(STROKE, Stage::OneShot, "Keep the tool between machine coordinates I J K and X Y Z", data::limit_stroke)),
    (g(23, 0), Op::new(STROKE, Stage::Cancel, "Cancel G22", |it, _| {
        it.set_fence(None);
        Ok(())
    })),
    (g(28, 0), one_shot("Take the named axes to the reference point, by way of the point given", |it, words| {
        it.return_to_reference(words, 1, AxisSet::EMPTY)
    })),
    (g(29, 0), ops::FROM_REFERENCE),
    (g(30, 0), one_shot("As G28, to reference point P2 to P6", |it, words| {
        let number = words.take('P').map_or(Ok(2), |word| word.whole_within(2, 6))?;
        it.return_to_reference(words, number, AxisSet::EMPTY)
    })),
    (g(31, 0), one_shot("Move at feed F until the probe touches; with P90, note the touch and go on", |it, words| motion::skip(it, words, Skip::Stops))),
    (g(33, 0), modal_motion!("Thread of lead F, starting at spindle angle Q", turning::thread)),
    (g(36, 0), one_shot("K holes on a circle of radius I about X Y, from angle J, P to a full turn", patterns::run)),
    (g(37, 0), one_shot("K holes from X Y, I apart, at angle J", patterns::run)),
    (g(38, 0), one_shot("K holes from X Y, in steps of I and J", patterns::run)),
    (g(39, 0), one_shot("A grid from X Y of K holes I apart, in P rows J apart, tilted by Q", patterns::run)),
    (g(41, 0), Op { run: |it, words| tools::offset_side(it, words, 1.0), ..ops::CUTTER_LEFT }),
    (g(42, 0), Op { run: |it, words| tools::offset_side(it, words, -1.0), ..ops::CUTTER_RIGHT }),
    (g(43, 0), Op { run: |it, words| tools::offset_length(it, words, 1.0), ..ops::LENGTH_PLUS }),
    (g(43, 4), offsets(TIP, "Add length H, and keep the tip on the programmed line while A, B and C turn", five_axis::begin_tip_control).claiming("H")),
    (g(43, 5), offsets(TIP, "As G43.4, with the tool's direction given by I J K", five_axis::begin_tip_control).claiming("H")),
    (g(44, 0), Op { run: |it, words| tools::offset_length(it, words, -1.0), ..ops::LENGTH_MINUS }),
    (g(49, 0), Op::new(Group::LENGTH, Stage::Cancel, "Cancel the tool offset, and tool centre point control", |it, words| {
        five_axis::end_tip_control(it, true);
        (ops::LENGTH_OFF.run)(it, words)
    })),
    (g(50, 0), ops::SCALING_OFF),
    (g(50, 1), ops::MIRROR_OFF),
    (g(51, 0), Op { run: motion::scale, ..ops::SCALING_ON }),
    (g(51, 1), ops::MIRROR_ON),
    (g(53, 0), one_shot("Move in machine coordinates, at the feed under G01; ignored in G91", |it, words| {
        if it.modal.incremental { Ok(()) } else { it.machine_move(words, motion::modal_pace(it)? != Pace::Rapid) }
    })),
    (g(53, 1), one_shot("Turn the table until the Z of G68.2 points at the spindle", |it, _| five_axis::index(it))),
    (g(54, 0), offsets(Group::WORK, "Work offset 1; with P, the same as G54.1", |it, words| {
        if screen::wants_p(words) || !words.has_any(Addresses::of("P")) {
            return it.select_work(WorkSystem::Standard(1));
        }
        it.modal.set_code(Group::WORK, Some(g(54, 1)));
        (ops::EXTENDED_WORK.run)(it, words)
    })),
    (g(54, 1), ops::EXTENDED_WORK),
    (g(54, 2), offsets(FIXTURE, "Shift the work zero by fixture P1 to P8, which turns with the table; P0 cancels", five_axis::select_fixture).claiming("P")),
    (g(60, 0), one_shot("Rapid that arrives from one side", |it, words| it.approach_one_way(words, it.settings().per_axis("g60_overrun")))),
    (g(64, 0), Op { run: |it, _| accuracy::apply(it, true), ..ops::BLEND }),
    (g(65, 0), ops::MACRO_CALL),
    (g(66, 0), ops::MODAL_CALL),
    (g(67, 0), ops::MODAL_CALL_OFF),
    (g(68, 0), Op::new(Group::ROTATION, Stage::OneShot, "Rotate by R degrees about a point; in G91, by R more", |it, words| {
        let before = if it.modal.incremental { it.own::<motion::Rotation>().degrees } else { 0.0 };
        let degrees = before + it.angle(words.require('R')?);
        motion::rotate(it, words, degrees)
    })),
    (g(68, 2), Op::new(Group::ROTATION, Stage::OneShot, "Tilted frame at X Y Z: about Z by I, the new X by J, the new Z by K", five_axis::tilt)),
    (g(69, 0), Op::new(Group::ROTATION, Stage::Cancel, "Cancel rotation and the tilted frame", |it, words| {
        five_axis::end_tilt(it);
        *it.own() = motion::Rotation::default();
        (ops::ROTATION_OFF.run)(it, words)
    })),
    (g(73, 0), hole!("Drill in pecks of Q, or shrinking from W to V, backing off a little", Cycle::Peck { clears: false })),
    (g(74, 0), hole!("As G84, for a left-hand thread", Cycle::TapByFeed(Ccw))),
    (g(76, 0), hole!("Bore, orient the spindle, and leave shifted by Q", Cycle::Shifted { backward: false })),
    (g(77, 0), hole!("Tap pitch I, or J threads an inch, in pecks as G73, coming out at L rpm", Cycle::Tap { turn: Cw, clears: false })),
    (g(78, 0), hole!("As G77, for a left-hand thread", Cycle::Tap { turn: Ccw, clears: false })),
    (g(81, 0), DRILL),
    (g(82, 0), DRILL),
    (g(83, 0), hole!("As G73, coming out to R after each peck", Cycle::Peck { clears: true })),
    (g(84, 0), hole!("Tap at the pitch that F and S give, and leave the spindle stopped", Cycle::TapByFeed(Cw))),
    (g(85, 0), REAM),
    (g(86, 0), hole!("As G81, and rapid out with the spindle stopped; with Q, oriented", Cycle::Bore { walls: false })),
    (g(87, 0), hole!("Pass through shifted by Q, and bore back from R to Z", Cycle::Shifted { backward: true })),
    (g(89, 0), REAM),
    (g(92, 0), one_shot("Shift every work system so that the tool stands at the axis words; S limits G96", turning::limit_or_preset).claiming("S")),
    (g(93, 0), ops::INVERSE_TIME),
    (g(96, 0), Op::new(SPEED, Stage::Mode, "S is a surface speed, about the zero of axis P1, P2 or P3", turning::begin_surface_speed)),
    (g(97, 0), Op::new(SPEED, Stage::Mode, "S is rpm", ops::end_surface_speed)),
    (g(100, 0), m_codes::TOOL_CHANGE),
    (g(102, 0), modal_motion!("G02 in the ZX plane, whatever plane is selected", |it, words| motion::side_arc(it, words, Plane::Zx, Cw))),
    (g(103, 0), modal_motion!("G03 in the ZX plane", |it, words| motion::side_arc(it, words, Plane::Zx, Ccw))),
    (g(120, 0), one_shot("Go to X Y Z from the result of measurement Q", measuring::go_to_result)),
    (g(121, 0), measure!("Measure an outside corner near X Y, touching I and J along its faces; K or L gives the tilt", Corner, Outside)),
    (g(122, 0), measure!("Measure the middle of a groove of width I in X, or J in Y", Width, Inside)),
    (g(123, 0), measure!("As G122, for a web", Width, Outside)),
    (g(124, 0), measure!("Measure the centre of a bore of diameter I, by three touches", ThreePoints, Inside)),
    (g(125, 0), measure!("As G124, for a boss", ThreePoints, Outside)),
    (g(126, 0), measure!("Measure the centre of a bore of diameter I, by four touches", FourPoints, Inside)),
    (g(127, 0), measure!("As G126, for a boss", FourPoints, Outside)),
    (g(128, 0), one_shot("Measure the top face near Z, at X Y", measuring::measure_top)),
    (g(129, 0), measure!("As G121, for an inside corner", Corner, Inside)),
    (g(131, 0), one_shot("As G132; a miss is an alarm", |it, words| motion::skip(it, words, Skip::BacksUp { must_touch: true }))),
    (g(132, 0), one_shot("As G31, and back up to the touch", |it, words| motion::skip(it, words, Skip::BacksUp { must_touch: false }))),
    (g(133, 0), one_shot("One tapping move to Z, clockwise, of pitch I or J threads an inch", |it, words| holes::twist(it, words, Cw))),
    (g(134, 0), one_shot("As G133, counter-clockwise", |it, words| holes::twist(it, words, Ccw))),
    (g(141, 0), Op { help: "Nose to the left of the contour, by the radius and tip of D", run: |it, words| tools::offset_side(it, words, 1.0), ..ops::CUTTER_LEFT }),
    (g(142, 0), Op { help: "Nose to the right of the contour", run: |it, words| tools::offset_side(it, words, -1.0), ..ops::CUTTER_RIGHT }),
    (g(143, 0), offsets(Group::LENGTH, "Add the X, Y and Z offsets of H", |it, words| tools::offset_position(it, words, 1.0)).claiming("H")),
    (g(144, 0), offsets(Group::LENGTH, "Subtract the X, Y and Z offsets of H", |it, words| tools::offset_position(it, words, -1.0)).claiming("H")),
    (g(168, 0), Op::new(Group::ROTATION, Stage::OneShot, "Rotate about X Y by the tilt of measurement Q", measuring::rotate_by_result)),
    (g(173, 0), one_shot("One hole as G73, staying at the bottom", |it, words| holes::drill_once(it, words, false))),
    (g(177, 0), hole!("Feed the first Q at E, then tap as G77", Cycle::FeedThenTap(Cw))),
    (g(178, 0), hole!("As G177, for a left-hand thread", Cycle::FeedThenTap(Ccw))),
    (g(181, 0), DRILL_WALLS),
    (g(182, 0), DRILL_WALLS),
    (g(183, 0), one_shot("One hole as G83, staying at the bottom", |it, words| holes::drill_once(it, words, true))),
    (g(185, 0), REAM_WALLS),
    (g(186, 0), hole!("As G86, with a rapid through the gap from I to J", Cycle::Bore { walls: true })),
    (g(189, 0), REAM_WALLS),
    (g(202, 0), modal_motion!("G02 in the YZ plane, whatever plane is selected", |it, words| motion::side_arc(it, words, Plane::Yz, Cw))),
    (g(203, 0), modal_motion!("G03 in the YZ plane", |it, words| motion::side_arc(it, words, Plane::Yz, Ccw))),
    (g(210, 0), one_shot("Tune level P of high-accuracy mode A (L31) or B (L32, L35)", accuracy::tune)),
    (g(277, 0), hole!("As G77, coming out to R after each peck", Cycle::Tap { turn: Cw, clears: true })),
    (g(278, 0), hole!("As G277, for a left-hand thread", Cycle::Tap { turn: Ccw, clears: true })),
    (g(321, 0), Op::new(INFEED, Stage::Mode, "Thread cycles feed in along X", |_, _| Ok(()))),
    (g(322, 0), Op::new(INFEED, Stage::Mode, "Thread cycles feed in along Y", |_, _| Ok(()))),
    (g(323, 0), Op::new(INFEED, Stage::Mode, "Thread cycles feed in along Z", |_, _| Ok(()))),
    (g(376, 0), one_shot("Thread of height P in passes, the first Q deep: angle D, least cut J, allowance K, I finishing passes",
        turning::thread_in_passes).claiming("D")),
    (g(392, 0), Op::new(Group::MOTION, Stage::Mode, "One threading pass with taper R, and back to the start", turning::select_thread_cycle)),
]);
