//! The meanings that controls share. A dialect's table gives each its number.

use super::holes::{Descent, Exit, Hole};
use super::{Fault, FeedMode, Group, Interpreter, Op, Outcome, Stage, Words};
use crate::action::{Action, Coolant, PathMode, ProbeEdge, SpindleSpeed, SpindleState};
use crate::geometry::{Plane, Position, Turn, Units};
use crate::machine::WorkSystem;

/// An op that sets one field of the modal state.
macro_rules! mode {
    ($group:ident, $help:literal, $field:ident = $value:expr) => {
        Op::new(Group::$group, Stage::Mode, $help, |it, _| {
            it.modal.$field = $value;
            Ok(())
        })
    };
}

/// An op that makes a hole cycle the motion in force.
macro_rules! hole {
    ($help:literal, $descent:expr, dwells: $dwells:literal, $exit:expr) => {
        Op::new(Group::CYCLE, Stage::Mode, $help, |it, _| {
            it.set_cycle(Some(|it, words| it.drill(words, Hole { descent: $descent, dwells: $dwells, exit: $exit })))
        })
    };
}

const fn motion(help: &'static str, select: super::dialect::Handler) -> Op {
    Op::new(Group::MOTION, Stage::Mode, help, select)
}

pub const fn one_shot(help: &'static str, run: super::dialect::Handler) -> Op {
    Op::new(Group::ONE_SHOT, Stage::OneShot, help, run)
}

pub const RAPID: Op = motion("Rapid move", |it, _| it.set_motion(Interpreter::rapid));
pub const LINE: Op = motion("Straight cut at feed F", |it, _| it.set_motion(Interpreter::line));
pub const ARC_CW: Op = motion("Clockwise arc or helix, by centre I J K or radius R", |it, _| {
    it.set_motion(|it, words| it.arc(words, Turn::Cw))
});
pub const ARC_CCW: Op = motion("Counter-clockwise arc or helix, by centre I J K or radius R", |it, _| {
    it.set_motion(|it, words| it.arc(words, Turn::Ccw))
});
pub const SKIP_MOVE: Op = one_shot("Move at feed F until the probe touches; a miss is no alarm", |it, words| {
    it.probe(words, ProbeEdge::Contact, false)
});

pub const DWELL: Op = one_shot("Dwell for P milliseconds or X seconds", |it, words| {
    let seconds = match words.take('X') {
        Some(word) => it.angle(word.not_negative()?),
        None => words.take('P').map_or(Ok(0.0), |word| it.dwell_seconds(word))?,
    };
    it.dwell(seconds);
    Ok(())
})
.claiming("P");

pub const PLANE_XY: Op = Op::new(Group::PLANE, Stage::Mode, "XY plane", |it, _| it.select_plane(Plane::Xy));
pub const PLANE_ZX: Op = Op::new(Group::PLANE, Stage::Mode, "ZX plane", |it, _| it.select_plane(Plane::Zx));
pub const PLANE_YZ: Op = Op::new(Group::PLANE, Stage::Mode, "YZ plane", |it, _| it.select_plane(Plane::Yz));
pub const INCH: Op = Op::new(Group::UNITS, Stage::Mode, "Inches", |it, _| it.select_units(Units::Inch));
pub const MM: Op = Op::new(Group::UNITS, Stage::Mode, "Millimetres", |it, _| it.select_units(Units::Mm));
pub const ABSOLUTE: Op = mode!(DISTANCE, "Absolute coordinates", incremental = false);
pub const INCREMENTAL: Op = mode!(DISTANCE, "Incremental coordinates", incremental = true);

pub const PER_MINUTE: Op =
    Op::new(Group::FEED, Stage::Mode, "Feed per minute", |it, words| it.select_feed_mode(words, FeedMode::PerMinute));
pub const PER_REVOLUTION: Op = Op::new(Group::FEED, Stage::Mode, "Feed per spindle revolution", |it, words| {
    it.select_feed_mode(words, FeedMode::PerRevolution)
});
pub const INVERSE_TIME: Op =
    Op::new(Group::FEED, Stage::Mode, "Inverse time feed: each cut takes 1/F minutes", |it, words| {
        it.select_feed_mode(words, FeedMode::InverseTime)
    });

pub const EXACT_STOP_ONCE: Op = Op::new(Group::NONE, Stage::Mode, "Come to rest at the end of this block", |it, _| {
    it.motion.exact_stop = true;
    Ok(())
});
pub const EXACT_STOP: Op = Op::new(Group::PATH, Stage::Mode, "Come to rest at the end of every block", |it, _| {
    it.select_path_mode(PathMode::ExactStop)
});
pub const BLEND: Op = Op::new(Group::PATH, Stage::Mode, "Blend blocks within the path tolerance", |it, _| {
    it.select_path_mode(PathMode::Blend { tolerance: None })
});

pub const CUTTER_OFF: Op = mode!(CUTTER, "Cancel cutter compensation", cutter_side = None).at(Stage::Cancel);
pub const CUTTER_LEFT: Op =
    Op::new(Group::CUTTER, Stage::Offsets, "Cutter to the left of the contour, by radius D", |it, words| {
        it.select_cutter_side(words, 1.0, it.modal.radius_number)
    })
    .claiming("D");
pub const CUTTER_RIGHT: Op =
    Op::new(Group::CUTTER, Stage::Offsets, "Cutter to the right of the contour, by radius D", |it, words| {
        it.select_cutter_side(words, -1.0, it.modal.radius_number)
    })
    .claiming("D");

pub const LENGTH_PLUS: Op = Op::new(Group::LENGTH, Stage::Offsets, "Add tool length H to Z", |it, words| {
    it.select_tool_length(words, 1.0, it.modal.length_number)
})
.claiming("H");
pub const LENGTH_MINUS: Op = Op::new(Group::LENGTH, Stage::Offsets, "Subtract tool length H from Z", |it, words| {
    it.select_tool_length(words, -1.0, it.modal.length_number)
})
.claiming("H");
pub const LENGTH_OFF: Op = Op::new(Group::LENGTH, Stage::Cancel, "Cancel tool length", |it, _| {
    it.set_tool_offset(Position::ZERO);
    Ok(())
});

/// One of the six standard work offsets.
pub const fn work<const NUMBER: u8>() -> Op {
    const HELP: [&str; 6] =
        ["Work offset 1", "Work offset 2", "Work offset 3", "Work offset 4", "Work offset 5", "Work offset 6"];
    Op::new(Group::WORK, Stage::Offsets, HELP[NUMBER as usize - 1], |it, _| {
        it.select_work(WorkSystem::Standard(NUMBER))
    })
}

pub const EXTENDED_WORK: Op = Op::new(Group::WORK, Stage::Offsets, "Extended work offset P1 to P300", |it, words| {
    let system = words.take('P').map_or(Ok(WorkSystem::Extended(1)), extended_work_system)?;
    it.select_work(system)
})
.claiming("P");

pub fn extended_work_system(word: super::Word) -> Outcome<WorkSystem> {
    let number = word.whole_within(1, WorkSystem::EXTENDED_COUNT.into());
    Ok(WorkSystem::Extended(number.map_err(|failure| failure.because(Fault::BadOffsetNumber(word.address)))? as u16))
}

pub const LOCAL_SHIFT: Op = one_shot("Shift every work system by the axis words", Interpreter::shift_locally);
pub const PRESET: Op =
    one_shot("Shift every work system so that the tool stands at the axis words", Interpreter::preset).claiming("S");

pub const CHECK_REFERENCE: Op =
    one_shot("Rapid to a point, and alarm unless it is the reference point", |it, words| {
        refuse_in_cycle(it)?;
        it.check_reference(words)
    });
pub const FROM_REFERENCE: Op = one_shot("Come back by way of the point that the last return passed", |it, words| {
    refuse_in_cycle(it)?;
    it.leave_reference(words)
});

pub fn refuse_in_cycle(it: &Interpreter) -> Outcome {
    if it.in_cycle() { Err(Fault::ReferenceInCycle.into()) } else { Ok(()) }
}

pub const POLAR_OFF: Op = Op::new(Group::POLAR, Stage::Mode, "Cancel polar input", |it, _| it.select_polar(false));
pub const POLAR_ON: Op =
    Op::new(Group::POLAR, Stage::Mode, "Polar input: the plane's axis words are radius and angle", |it, _| {
        it.select_polar(true)
    });
pub const ROTATION_OFF: Op =
    Op::new(Group::ROTATION, Stage::Cancel, "Cancel rotation", |it, words| it.select_rotation(words, false));
pub const ROTATION_ON: Op =
    Op::new(Group::ROTATION, Stage::OneShot, "Rotate by R degrees about a point", |it, words| {
        it.select_rotation(words, true)
    });
pub const SCALING_OFF: Op =
    Op::new(Group::SCALING, Stage::Cancel, "Cancel scaling", |it, words| it.select_scaling(words, false));
pub const SCALING_ON: Op =
    Op::new(Group::SCALING, Stage::OneShot, "Scale about a point by P, or by I J K for each axis", |it, words| {
        it.select_scaling(words, true)
    })
    .claiming("P");
pub const MIRROR_OFF: Op =
    Op::new(Group::MIRROR, Stage::OneShot, "Cancel the mirror of the named axes", |it, words| {
        it.select_mirror(words, false)
    });
pub const MIRROR_ON: Op =
    Op::new(Group::MIRROR, Stage::OneShot, "Mirror the named axes about their words", |it, words| {
        it.select_mirror(words, true)
    });

pub const CYCLE_OFF: Op = Op::new(Group::CYCLE, Stage::Cancel, "Cancel the hole cycle", |it, _| it.set_cycle(None));
pub const RETURN_TO_INITIAL: Op = mode!(RETURN, "Holes end at the initial level", return_to_r = false);
pub const RETURN_TO_R: Op = mode!(RETURN, "Holes end at R", return_to_r = true);
pub const DRILL: Op = hole!("Drill to Z from R", Descent::Feed, dwells: false, Exit::Rapid);
pub const DRILL_DWELL: Op = hole!("Drill, and dwell P at the bottom", Descent::Feed, dwells: true, Exit::Rapid);
pub const CHIP_BREAK: Op =
    hole!("Drill in pecks of Q, backing off a little", Descent::ChipBreak, dwells: false, Exit::Rapid);
pub const DEEP_PECK: Op = hole!("Drill in pecks of Q, coming out to R", Descent::DeepPeck, dwells: false, Exit::Rapid);
pub const TAP_RIGHT: Op = hole!("Tap a right-hand thread", Descent::Tap(Turn::Cw), dwells: true, Exit::Feed);
pub const TAP_LEFT: Op = hole!("Tap a left-hand thread", Descent::Tap(Turn::Ccw), dwells: true, Exit::Feed);
pub const REAM: Op = hole!("Bore, and feed out", Descent::Feed, dwells: false, Exit::Feed);
pub const REAM_DWELL: Op = hole!("Bore, dwell P, and feed out", Descent::Feed, dwells: true, Exit::Feed);
pub const BORE: Op =
    hole!("Bore, and rapid out with the spindle stopped", Descent::Feed, dwells: false, Exit::SpindleStopped);
pub const BORE_BY_HAND: Op =
    hole!("Bore, dwell P, stop the spindle, and wait for the operator", Descent::Feed, dwells: true, Exit::ByHand);
pub const FINE_BORE: Op =
    hole!("Bore, orient the spindle, and leave shifted by Q", Descent::Feed, dwells: true, Exit::Shifted);
pub const BACK_BORE: Op =
    hole!("Pass through shifted by Q, and bore back from R to Z", Descent::Backward, dwells: true, Exit::Shifted);
pub const RIGID_TAP: Op = Op::new(Group::NONE, Stage::BeforeMotion, "Make the next tapping cycle rigid", |it, _| {
    it.holes.ask_rigid();
    Ok(())
});

pub const MACRO_CALL: Op =
    Op::new(Group::NONE, Stage::MacroCall, "Call macro P or <NAME>, L times, with arguments", Interpreter::call_macro);
pub const MODAL_CALL: Op =
    Op::new(Group::MODAL_CALL, Stage::MacroCall, "Call macro P after every move", Interpreter::begin_modal_macro);
pub const BLOCK_CALL: Op = Op::new(
    Group::MODAL_CALL,
    Stage::MacroCall,
    "Call macro P now, and then with every block as its arguments",
    Interpreter::begin_block_macro,
);
pub const MODAL_CALL_OFF: Op =
    Op::new(Group::MODAL_CALL, Stage::Cancel, "Cancel the modal macro call", |it, _| it.end_modal_macro());
pub const SUBPROGRAM: Op =
    Op::new(Group::FLOW, Stage::Flow, "Call subprogram P or <NAME>, L times", Interpreter::call_subprogram)
        .claiming("PL");
pub const RETURN: Op = Op::new(
    Group::FLOW,
    Stage::Flow,
    "Return, to block P if given; in the main program, repeat",
    Interpreter::return_from_call,
)
.claiming("P");
pub const STOP: Op = Op::new(Group::NONE, Stage::Stop, "Stop until Cycle Start", |it, _| it.stop(false));
pub const OPTIONAL_STOP: Op = Op::new(Group::NONE, Stage::Stop, "Stop, if optional stop is on", |it, _| it.stop(true));
pub const END: Op = Op::new(Group::FLOW, Stage::Flow, "End of program", |it, _| it.end_program());

pub const SPINDLE_CW: Op = Op::new(Group::SPINDLE, Stage::BeforeMotion, "Spindle clockwise at speed S", |it, _| {
    it.set_spindle(SpindleState::Turning(Turn::Cw))
});
pub const SPINDLE_CCW: Op = Op::new(Group::SPINDLE, Stage::BeforeMotion, "Spindle counter-clockwise", |it, _| {
    it.set_spindle(SpindleState::Turning(Turn::Ccw))
});
pub const SPINDLE_OFF: Op =
    Op::new(Group::SPINDLE, Stage::AfterMotion, "Spindle off", |it, _| it.set_spindle(SpindleState::Off));
pub const SPINDLE_ORIENT: Op =
    Op::new(Group::SPINDLE, Stage::AfterMotion, "Orient the spindle", |it, _| it.set_spindle(SpindleState::Oriented));
pub const TOOL_CHANGE: Op =
    Op::new(Group::TOOL_CHANGE, Stage::ToolChange, "Change to tool T", |it, _| it.change_tool());
pub const MIST: Op = Op::new(Group::NONE, Stage::BeforeMotion, "Mist coolant on", |it, _| {
    it.set_coolant(|now| Coolant { mist: true, ..now })
});
pub const FLOOD: Op = Op::new(Group::NONE, Stage::BeforeMotion, "Flood coolant on", |it, _| {
    it.set_coolant(|now| Coolant { flood: true, ..now })
});
pub const COOLANT_OFF: Op =
    Op::new(Group::NONE, Stage::AfterMotion, "Coolant off", |it, _| it.set_coolant(|_| Coolant::default()));

/// Any M code that the dialect's table lacks.
pub(super) const BUILDER: Op = Op::new(Group::NONE, Stage::AfterMotion, "", builder_output);

fn builder_output(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let m = words.code.whole(u32::MAX)?;
    if it.own::<ClaimedOutput>().0.take_if(|claimed| *claimed == m).is_none() {
        it.emit(Action::Output { m });
    }
    Ok(())
}

#[derive(Clone, Default)]
struct ClaimedOutput(Option<u32>);

impl Interpreter {
    /// A cycle sends this M code of the running block itself, at the right moment.
    pub fn claim_output(&mut self, m: u32) {
        self.own::<ClaimedOutput>().0 = Some(m);
    }
}

/// G97. Without S the spindle keeps the speed that it has.
pub fn end_surface_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if let Some(rpm) = it.rpm_to_keep(words) {
        it.set_speed(SpindleSpeed::Rpm(rpm), words);
    }
    Ok(())
}
