//! The motion in force, and what every block passes through on its way to it.

use glam::DVec2;

use super::alarms::Trouble;
use super::passes::{self, Pass};
use super::{corners, g_codes, holes, shape, site, spindle, threads, tools, written};
use crate::action::{Move, Pace, SpindleState};
use crate::geometry::{Axis, Plane, Segment, Turn};
use crate::interp::{Addresses, Coordinates, Fault, Group, Interpreter, Op, Outcome, Stage, Words, g, ops};

pub const AXIS_WORDS: Addresses = Addresses::of("XYZABCUVWH");

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Motion {
    #[default]
    Rapid,
    Line,
    Arc(Turn),
    Thread,
    GrowingThread,
    CurvedThread(Turn),
    Pass(Pass),
}

impl Motion {
    pub fn is_thread(self) -> bool {
        matches!(self, Self::Thread | Self::GrowingThread | Self::CurvedThread(_) | Self::Pass(Pass::Thread))
    }
}

pub fn select(it: &mut Interpreter, motion: Motion) -> Outcome {
    // Power-on runs G00, so this is also where the parameter first takes effect.
    it.modal.diameter = it.settings().choice("x_programming") == "diameter";
    if !matches!(motion, Motion::Pass(_)) {
        passes::forget(it);
    }
    if it.in_cycle() {
        holes::cancel(it)?;
    }
    *it.own() = motion;
    it.set_motion(run)
}

/// Runs for every block outside a hole cycle, with the words that no other code has taken.
fn run(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let motion: Motion = *it.own();
    shape::inspect(it, words, motion)?;
    refuse_while_wrapped(it, words, motion)?;
    corners::await_next(it, words, motion)?;
    if words.has_any(AXIS_WORDS) {
        holes::refuse_before_tap(it)?;
        spindle::warn_if_uncapped(it);
    }
    it.recentre_surface_speed();
    shift_in_place(it, words, motion)?;
    match motion {
        Motion::Rapid => rapid(it, words),
        Motion::Line => corners::line(it, words),
        Motion::Arc(turn) => {
            if words.has_any(AXIS_WORDS) || tools::is_offset_due_now(it) {
                take_up_offset(it)?;
            }
            it.arc(words, turn)
        }
        Motion::Thread | Motion::GrowingThread | Motion::CurvedThread(_) => threads::cut(it, words, motion),
        Motion::Pass(pass) => passes::run(it, words, pass),
    }
}

/// Start-up and cancel of type C: a block that only changes the compensation counts as a move of no length.
fn shift_in_place(it: &mut Interpreter, words: &Words, motion: Motion) -> Outcome {
    if words.has_any(AXIS_WORDS)
        || !it.settings().flag("comp_in_place")
        || !g_codes(it, words).any(|(_, _, op)| op.group == Group::CUTTER)
        || shape::is_being_read(it)
    {
        return Ok(());
    }
    let pace = match (motion, site::cutting(it)) {
        (Motion::Rapid, _) => Pace::Rapid,
        (Motion::Line, Ok(feed)) => feed,
        _ => return Ok(()),
    };
    let path = Segment::line(it.position(), it.position());
    it.travel(Move { path, pace }, it.modal.plane.axes().into_iter().collect())
}

fn rapid(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let Some(target) = take_target(it, words) else { return Ok(()) };
    let path = Segment::line(it.position(), it.resolve(&target));
    it.travel(Move { path, pace: Pace::Rapid }, target.named)
}

/// The block's axis words, with any offset that moves the tool. `None` if nothing is to move.
pub fn take_target(it: &mut Interpreter, words: &mut Words) -> Option<Coordinates> {
    let target = it.take_axes(words);
    let target =
        if target.named.is_empty() && !tools::is_offset_due_now(it) { target } else { tools::with_offset(it, target) };
    (!target.named.is_empty()).then_some(target)
}

/// Moves the tool by a new offset alone.
pub fn take_up_offset(it: &mut Interpreter) -> Outcome {
    let to = it.position() + tools::take_due_offset(it);
    let feed = site::cutting(it).ok().filter(|_| matches!(it.spindle().state, SpindleState::Turning(_)));
    site::go(it, to, feed.unwrap_or(Pace::Rapid))
}

pub const DWELL: Op = ops::one_shot("Dwell for P milliseconds, or X or U seconds", |it, words| {
    let Some(word) = words.take('U') else { return (ops::DWELL.run)(it, words) };
    let seconds = it.angle(word.not_negative()?);
    it.dwell(seconds);
    Ok(())
})
.claiming("P");

pub const POLAR_ON: Op = Op::new(
    Group::POLAR,
    Stage::OneShot,
    "Polar interpolation: X and C are lengths on the face, about the centre X C. Needs a C axis",
    |it, words| {
        let x = words.take('X').map_or(0.0, |word| it.along(Axis::X, word));
        let center = DVec2::new(x, it.take_length(words, 'C').unwrap_or(0.0));
        it.begin_polar_interpolation(center)
    },
);

pub const POLAR_OFF: Op = Op::new(Group::POLAR, Stage::Offsets, "Cancel polar interpolation", |it, _| it.end_wrap());

pub const CYLINDER: Op = ops::one_shot(
    "Cylindrical interpolation: Z and C draw on a cylinder of radius C; C0 cancels. Needs a C axis",
    |it, words| {
        let word = words.take('C').or_else(|| words.take('H')).ok_or(Fault::MissingWord('C'.into()))?;
        let radius = it.length(word.not_negative()?);
        it.end_wrap()?;
        // In G18 the rotary axis is the plane's second, and in the YZ plane that stands in for it the first.
        let sense = if it.modal.plane == Plane::Zx { -1.0 } else { 1.0 };
        if radius == 0.0 { Ok(()) } else { it.begin_cylinder(Axis::C, radius * sense, Axis::Y, Plane::Yz) }
    },
);

fn refuse_while_wrapped(it: &mut Interpreter, words: &Words, motion: Motion) -> Outcome {
    if !it.is_wrapped() {
        let is_lost = [Some(g(12, 1)), Some(g(112, 0))].contains(&it.modal.code(Group::POLAR));
        return if is_lost { Err(Trouble::WrapLost.into()) } else { Ok(()) };
    }
    let changes_frame =
        [Group::ONE_SHOT, Group::WORK, Group::PLANE, Group::MIRROR, Group::ROTATION, super::codes::TURRET];
    let harmless = [g(4, 0), g(7, 1), g(107, 0), g(38, 0), g(39, 0)];
    let begins =
        g_codes(it, words).any(|(_, code, op)| op.group == Group::POLAR || [g(7, 1), g(107, 0)].contains(&code));
    let code = g_codes(it, words).find(|(_, code, op)| changes_frame.contains(&op.group) && !harmless.contains(code));
    let rapid_word = ['X', 'U', 'C', 'H'].into_iter().flat_map(|letter| written(words, letter)).next();
    let word = match motion {
        Motion::Line | Motion::Arc(_) => None,
        Motion::Rapid => {
            rapid_word.filter(|word| words.available().contains(word.address) && it.modal.plane == Plane::Xy)
        }
        _ => words.written().first().copied().filter(|_| !begins),
    };
    code.map(|(word, ..)| word)
        .filter(|_| !begins)
        .or(word)
        .map_or(Ok(()), |word| Err(Trouble::NotWhileWrapped.at(word)))
}
