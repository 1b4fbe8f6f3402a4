//! Codes of a machining centre that the Mazak and HX languages share.

use glam::DVec2;

use crate::action::{Feed, GCode, Move, Pace, PathMode, ProbeEdge};
use crate::alarm::Cause;
use crate::geometry::{Axis, Bounds, Fixed, Position, Segment};
use crate::interp::parameters::Accepts::{self, Choice, Number};
use crate::interp::syntax::Form;
use crate::interp::{
    Ending, Fault, Fence, Group, Interpreter, Op, Outcome, Parameter as P, Stage, Word, Words, g, ops,
};
use crate::machine::{Field, ToolValue};

pub const STROKE: Group = Group::new(Group::FIRST_OWN, "stroke limit");

#[rustfmt::skip]
pub mod parameters {
    use super::{Accepts, Choice, Number, P};

    pub const MOTION: P = P::new("initial_motion", "\"G00\"", Choice(&["G00", "G01"]), "The motion after a reset");
    pub const PLANE: P = P::new("initial_plane", "\"G17\"", Choice(&["G17", "G18", "G19"]), "The plane after a reset");
    pub const DISTANCE: P = P::new("initial_distance", "\"G90\"", Choice(&["G90", "G91"]), "The distance mode after a reset");
    pub const OVERRUN: P = P::new("one_way_overrun", "{}", Accepts::PER_AXIS, "The last stretch of G60, mm; its sign is its direction");
    pub const TAP_PECK: P = P::new("tap_peck", "false", Accepts::Flag, "Q pecks in plain tapping, as it does in rigid tapping");
    pub const TAP_PECK_MODE: P = P::new("tap_peck_mode", "\"chip_break\"", Choice(&["chip_break", "deep"]), "A tap backs off a little after a peck, or comes out to R");
    pub const TAP_RETRACT: P = P::new("tap_retract", "1.0", Number(0.0, 1000.0), "How far it backs off, mm");
    pub const BOX: P = P::new("stroke_box_forbids", "\"inside\"", Choice(&["inside", "outside"]), "The side of the box of G22 that the tool must keep off");
    pub const SLOWDOWN: P = P::new("measure_slowdown", "5.0", Number(0.0, 1000.0), "How far short of the expected touch the rapid of G37 ends, mm");
    pub const WINDOW: P = P::new("measure_window", "2.0", Number(0.0, 1000.0), "How far from there the touch may lie, mm");
    pub const FEED: P = P::new("measure_feed", "100.0", Number(0.1, 10_000.0), "The feed of G37, mm/min");
}

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{what} cannot be used {when}")]
    Banned { what: String, when: &'static str },
    #[error("measuring needs one linear axis word, and a tool length in force")]
    NothingToMeasure,
    #[error("the tool touched {} mm from where it was expected", Fixed::trimmed(*.0, 3))]
    OutsideWindow(f64),
    #[error("the thread's lead shrinks to nothing before its end")]
    LeadVanishes,
}

impl Cause for Refusal {
    fn remedy(&self) -> String {
        match self {
            Self::Banned { .. } => "Cancel that mode first, or move the block out of it.",
            Self::NothingToMeasure => "Program G43 with H, then G37 with the coordinate of the sensor.",
            Self::OutsideWindow(_) => "Check the tool, enter its rough length, or widen `measure_window`.",
            Self::LeadVanishes => "Check K, the change of lead in one turn.",
        }
        .into()
    }
}

pub fn banned(code: &'static str, what: impl Into<String>, when: &'static str) -> Fault {
    Fault::own(code, Refusal::Banned { what: what.into(), when })
}

/// The block's G words, each with its code in tenths.
pub fn g_words(words: &Words) -> impl Iterator<Item = (u16, Word)> {
    let codes = words.written().iter().filter(|word| word.address == 'G'.into());
    codes.map(|&word| ((word.value * 10.0).round() as u16, word))
}

/// Raises alarm `code` at the block's first G code that `is_banned`.
pub fn ban_codes(words: &Words, is_banned: impl Fn(u16) -> bool, code: &'static str, when: &'static str) -> Outcome {
    match g_words(words).find(|&(tenths, _)| is_banned(tenths)) {
        Some((tenths, word)) => Err(word.blame(banned(code, g(0, tenths).to_string(), when))),
        None => Ok(()),
    }
}

/// Replaces a word of the block by a number in the program's units.
pub fn rewrite(words: &mut Words, letter: char, value: f64) {
    words.push(Word { address: letter.into(), value, form: Form::Computed, ..Word::default() });
}

pub fn reset(it: &mut Interpreter) {
    *it.own() = RigidByCode(false);
}

#[rustfmt::skip]
pub const G_CODES: &[(GCode, Op)] = &[
    (g(22, 0), BOX_ON),
    (g(23, 0), BOX_OFF),
    (g(31, 1), OTHER_SKIP),
    (g(31, 2), OTHER_SKIP),
    (g(31, 3), OTHER_SKIP),
    (g(39, 0), ROLL_CORNER),
    (g(40, 0), CUTTER_OFF),
    (g(45, 0), LONGER),
    (g(46, 0), SHORTER),
    (g(47, 0), TWICE_LONGER),
    (g(48, 0), TWICE_SHORTER),
    (g(60, 0), ONE_WAY),
    (g(62, 0), blending("Corner override. As G64: the planner sets the speed at corners")),
    (g(63, 0), blending("Tapping mode. As G64: feed hold and the overrides still work")),
    (g(74, 0), TAP_LEFT),
    (g(84, 0), TAP_RIGHT),
    (g(84, 2), RIGID_RIGHT),
    (g(84, 3), RIGID_LEFT),
    (g(92, 0), PRESET),
];

pub const OTHER_SKIP: Op = Op { help: "As G31: the board has one probe input", ..ops::SKIP_MOVE };

const ONE_WAY: Op = ops::one_shot("Rapid that arrives from one side", |it, words| {
    it.approach_one_way(words, it.settings().per_axis("one_way_overrun"))
});

/// G62, G63 and their like. What they ask of the feed at corners is the planner's affair.
pub const fn blending(help: &'static str) -> Op {
    Op::new(Group::PATH, Stage::Mode, help, |it, _| it.select_path_mode(PathMode::Blend { tolerance: None }))
}

pub const PRESET: Op = Op {
    help: "Shift every work system so that the tool stands at the axis words; S limits a surface speed",
    run: |it, words| {
        if let Some(word) = words.take('S') {
            it.modal.top_rpm = Some(word.not_negative()?.value).filter(|&rpm| rpm > 0.0);
        }
        (ops::PRESET.run)(it, words)
    },
    ..ops::PRESET
};

/// The last box of G22, which a bare G22 brings back.
#[derive(Clone, Default)]
struct StrokeBox(Option<Bounds>);

const BOX_ON: Op =
    Op::new(STROKE, Stage::OneShot, "Guard the box between machine coordinates X Y Z and I J K", guard_box);
const BOX_OFF: Op = Op::new(STROKE, Stage::Cancel, "Cancel G22", |it, _| {
    it.set_fence(None);
    Ok(())
});

fn guard_box(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let mut bounds = Bounds::at(Position::ZERO);
    let mut is_given = false;
    for (axis, letter) in Axis::LINEAR.into_iter().zip(['I', 'J', 'K']) {
        let faces = match (words.take(axis.letter()), words.take(letter)) {
            (None, None) => [f64::NEG_INFINITY, f64::INFINITY],
            (Some(one), Some(other)) => [it.length(one), it.length(other)],
            (Some(_), None) => return Err(Fault::MissingWord(letter.into()).into()),
            (None, Some(_)) => return Err(Fault::MissingWord(axis.letter().into()).into()),
        };
        is_given |= faces[0].is_finite();
        (bounds.min[axis], bounds.max[axis]) = (faces[0].min(faces[1]), faces[0].max(faces[1]));
    }
    if is_given {
        it.own::<StrokeBox>().0 = Some(bounds);
    }
    let fence =
        if it.settings().choice("stroke_box_forbids") == "inside" { Fence::KeepOutside } else { Fence::KeepInside };
    let bounds = it.own::<StrokeBox>().0;
    it.end_compensated_move(Ending::Square)?;
    it.set_fence(bounds.map(fence));
    Ok(())
}

const LONGER: Op = ops::one_shot("Lengthen this move on each named axis by radius D", |it, w| stretch(it, w, 1.0));
const SHORTER: Op = ops::one_shot("Shorten this move by radius D", |it, words| stretch(it, words, -1.0));
const TWICE_LONGER: Op = ops::one_shot("Lengthen this move by twice radius D", |it, words| stretch(it, words, 2.0));
const TWICE_SHORTER: Op = ops::one_shot("Shorten this move by twice radius D", |it, words| stretch(it, words, -2.0));

/// An arc's centre words change as its end does, which keeps a quarter circle round.
fn stretch(it: &mut Interpreter, words: &mut Words, radii: f64) -> Outcome {
    if it.modal.cutter_side.is_some() || it.in_cycle() {
        return Err(banned("program", "a lengthened or shortened move", "under G41, G42 or a hole cycle").into());
    }
    if it.modal.code(Group::POLAR) == Some(g(16, 0)) {
        return Err(banned("program", "a lengthened or shortened move", "under polar input").into());
    }
    let (length, here) = (it.milling_cutter().radius * radii, it.program_position());
    // The words are about to be scaled, and an offset must not be.
    let amounts =
        Axis::ALL.map(|axis| length / it.to_machine(here.with(axis, here[axis] + 1.0)).distance(&it.to_machine(here)));
    let target = it.take_axes(&mut words.clone());
    for (axis, value) in target.iter() {
        let step = value - here[axis];
        let way = match target.relative.contains(axis) {
            true => value.signum(),
            false if step.abs() < 1e-9 => 0.0,
            false => step.signum(),
        };
        rewrite(words, axis.letter(), it.in_program_units(value + way * amounts[axis as usize], axis));
    }
    for (letter, axis) in [('I', Axis::X), ('J', Axis::Y), ('K', Axis::Z), ('R', it.modal.plane.axes()[0])] {
        if let Some(size) = it.take_length(words, letter) {
            let stretched = if size == 0.0 { 0.0 } else { size + size.signum() * amounts[axis as usize] };
            rewrite(words, letter, it.in_program_units(stretched, Axis::X));
        }
    }
    Ok(())
}

/// The direction that the plane's two letters from `first` on give, in machine coordinates.
fn take_direction(it: &mut Interpreter, words: &mut Words, first: u8) -> Option<DVec2> {
    let (plane, here) = (it.modal.plane, it.program_position());
    let parts = plane.axes().map(|axis| words.take(char::from(first + axis as u8)).map_or(0.0, |word| it.length(word)));
    let step = it.to_machine(here + Position::ZERO.with_plane(plane, parts.into())) - it.to_machine(here);
    (parts != [0.0; 2]).then(|| step.in_plane(plane))
}

const ROLL_CORNER: Op =
    ops::one_shot("Roll the cutter round this corner, or until square to the direction I J or X Y", |it, words| {
        let way = take_direction(it, words, b'I').or(take_direction(it, words, b'X'));
        it.end_compensated_move(Ending::Rolled(way))
    });

const CUTTER_OFF: Op = Op::new(
    Group::CUTTER,
    Stage::Values,
    "Cancel cutter compensation; I and J give a wall for the last cut to end against",
    |it, words| {
        let is_straight = it.modal.code(Group::MOTION) <= Some(g(1, 0)) && it.modal.cutter_side.is_some();
        if let Some(wall) = (is_straight && !it.in_cycle()).then(|| take_direction(it, words, b'I')).flatten() {
            it.end_compensated_move(Ending::Against(wall))?;
        }
        it.modal.cutter_side = None;
        Ok(())
    },
);

/// The tapping cycle in force is rigid by its own code, which a plain one then undoes.
#[derive(Clone, Default)]
struct RigidByCode(bool);

fn tap(it: &mut Interpreter, words: &mut Words, cycle: Op, is_rigid: bool) -> Outcome {
    if std::mem::replace(&mut it.own::<RigidByCode>().0, is_rigid) && it.in_cycle() {
        it.end_rigid_tapping();
    }
    if is_rigid {
        (ops::RIGID_TAP.run)(it, words)?;
    }
    (cycle.run)(it, words)
}

const TAP_RIGHT: Op = Op { run: |it, words| tap(it, words, ops::TAP_RIGHT, false), ..ops::TAP_RIGHT };
const TAP_LEFT: Op = Op { run: |it, words| tap(it, words, ops::TAP_LEFT, false), ..ops::TAP_LEFT };
const RIGID_RIGHT: Op =
    Op::new(Group::CYCLE, Stage::Mode, "Tap a right-hand thread rigidly", |it, w| tap(it, w, ops::TAP_RIGHT, true));
const RIGID_LEFT: Op =
    Op::new(Group::CYCLE, Stage::Mode, "Tap a left-hand thread rigidly", |it, w| tap(it, w, ops::TAP_LEFT, true));

/// A move locked to the spindle at lead F. If it `grows`, the lead changes by K in each turn.
pub fn thread(it: &mut Interpreter, words: &mut Words, grows: bool) -> Outcome {
    let target = it.take_target(words);
    if target.named.is_empty() {
        return Ok(());
    }
    let lead = it.lead()?;
    let start_degrees = words.take('Q').map_or(0.0, |word| it.angle(word).rem_euclid(360.0));
    let growth = if grows { it.take_length(words, 'K').unwrap_or(0.0) } else { 0.0 };
    let to = it.resolve(&target);
    if it.lead_runs_out(to, lead, growth) {
        return Err(Fault::own("program", Refusal::LeadVanishes).into());
    }
    it.growing_thread(to, lead, growth, start_degrees)
}

/// G37: touches a sensor at the block's coordinate, and corrects the length in force. A bad touch is alarm `code`.
pub fn measure_length(it: &mut Interpreter, words: &mut Words, code: &'static str) -> Outcome {
    let (target, number) = (it.take_axes(words), it.modal.length_number);
    let sign = [(g(43, 0), 1.0), (g(44, 0), -1.0)].into_iter().find(|row| it.modal.code(Group::LENGTH) == Some(row.0));
    let named: Vec<Axis> = target.named.iter().collect();
    let (&[axis @ (Axis::X | Axis::Y | Axis::Z)], Some((_, sign)), 1..) = (&named[..], sign, number) else {
        return Err(Fault::own("program", Refusal::NothingToMeasure).into());
    };
    if it.modal.cutter_side.is_some() {
        return Err(Fault::ProbeInCompensation.into());
    }
    it.prepare_to_probe()?;
    let [slowdown, window, feed] =
        ["measure_slowdown", "measure_window", "measure_feed"].map(|n| it.settings().number(n));
    let (from, expected) = (it.position(), it.resolve(&target));
    let step = expected - from;
    if step.length() < 1e-9 {
        return Err(Fault::own("program", Refusal::NothingToMeasure).into());
    }
    let way = step * step.length().recip();
    let path = Segment::line(from, expected - way * slowdown.min(step.length()));
    it.travel(Move { path, pace: Pace::Rapid }, target.named)?;
    it.then(move |it| {
        let error = (it.touch() - expected)[axis];
        if !it.probe_tripped() {
            return Err(Fault::own(code, Fault::ProbeMissed).into());
        } else if error.abs() > window {
            return Err(Fault::own(code, Refusal::OutsideWindow(error.abs())).into());
        }
        let field = Field::Tool(number, ToolValue::Length);
        it.write(field, Some(it.memory().get(field).unwrap_or(0.0) + error * sign));
        it.select_tool_length(&mut Words::default(), sign, number)?;
        it.forgo_offset_move();
        Ok(())
    });
    it.probe_to(expected + way * window, Feed::PerMinute(feed), ProbeEdge::Contact)
}
