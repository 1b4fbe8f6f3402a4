//! The M codes. Any other is left to the machine's profile.

use super::accuracy::{self, Kind};
use super::alarms::Refusal;
use super::tools::{self, LifeCount};
use super::turning::{self, Turning};
use super::{data, five_axis, variables};
use crate::action::{Action, Coolant, Hardware, Pace, SpindleState};
use crate::geometry::{Axis, Turn};
use crate::interp::task::Progress;
use crate::interp::{Addresses, Fault, Group, Interpreter, Op, Outcome, Stage, Trigger, Words, ops};

/// The numbers under which the profile's `[inputs]` names the board's pins.
const INTERRUPT_INPUT: u32 = 96;
const PROBE_INPUT: u32 = 120;
/// How long a waiting program dwells between two looks at its input.
const POLL_SECONDS: f64 = 0.1;

const fn early(help: &'static str, run: fn(&mut Interpreter, &mut Words) -> Outcome) -> Op {
    Op::new(Group::NONE, Stage::BeforeMotion, help, run)
}

const fn late(help: &'static str, run: fn(&mut Interpreter, &mut Words) -> Outcome) -> Op {
    early(help, run).at(Stage::AfterMotion)
}

const fn spindle(op: Op) -> Op {
    Op { group: Group::SPINDLE, ..op }
}

/// Axis words beside it do nothing.
const fn flow(help: &'static str, run: fn(&mut Interpreter, &mut Words) -> Outcome) -> Op {
    Op::new(Group::FLOW, Stage::Flow, help, run).claiming("HLPXYZABC")
}

const fn no_effect(help: &'static str) -> Op {
    early(help, |_, _| Ok(()))
}

pub const TOOL_CHANGE: Op = Op::new(
    Group::TOOL_CHANGE,
    Stage::EarlyToolChange,
    "Lift Z, change to tool T, then rapid to X Y A B C and down to Z. L is the next T",
    tools::change,
)
.claiming("LS");
const END: Op = flow("End of program", end);
const CALL: Op = flow("Call program P or <NAME>, or block H, L times", |it, words| {
    words.discard(Words::AXES);
    it.call_subprogram_at(words)
});
const PROBE_CLEAR: Op = late("Alarm if the probe is touching (input 120)", |it, _| {
    it.read_input(PROBE_INPUT, |_, is_on| if is_on { Err(Refusal::ProbeTouching.into()) } else { Ok(()) })
});
const BREAKAGE: Op = late("Needs a tool breakage detector", |it, _| {
    it.emit(Action::Needs(Hardware::Unsupported("a tool breakage detector")));
    Ok(())
});
const SERVO_TUNING: Op = no_effect("No effect: acceleration, in-position checks and rapids are the board's");
const MONITOR: Op = no_effect("No effect: no board reports load, heat or the state of a brake");

/// The first and last number of each meaning.
#[rustfmt::skip]
const RUNS: &[(u32, u32, Op)] = &[
    (0, 0, Op::new(Group::NONE, Stage::Stop, "Stop with spindle and coolant off; Cycle Start brings them back", |it, _| Stop::Always.after_block(it))),
    (1, 1, Op { run: |it, _| Stop::Optional.after_block(it), ..ops::OPTIONAL_STOP }),
    (2, 2, END),
    (3, 3, spindle(early("Spindle clockwise at speed S", |it, _| turning::drive(it, false, SpindleState::Turning(Turn::Cw))))),
    (4, 4, spindle(early("Spindle counter-clockwise", |it, _| turning::drive(it, false, SpindleState::Turning(Turn::Ccw))))),
    (5, 5, ops::SPINDLE_OFF),
    (6, 6, TOOL_CHANGE),
    (8, 8, ops::FLOOD),
    (9, 9, ops::COOLANT_OFF),
    (19, 19, spindle(late("Orient the spindle to R degrees", |it, words| {
        words.take('R');
        it.set_spindle(SpindleState::Oriented)
    })).claiming("R")),
    (30, 30, END),
    (96, 96, flow("Let input 96 call program P or <NAME>. It is read after each block, with the machine at rest", arm_interrupt)),
    (97, 97, flow("Cancel M96", |it, words| {
        words.discard(Words::AXES);
        it.disarm_interrupt();
        Ok(())
    })),
    (98, 98, CALL),
    (99, 99, flow(ops::RETURN.help, |it, words| {
        words.discard(Words::AXES);
        (ops::RETURN.run)(it, words)
    })),
    (111, 111, Op { help: "Orient the spindle to 180 degrees", ..ops::SPINDLE_ORIENT }),
    (120, 121, late("Alarm unless the tool sensor (input 120) is on (M120) or off (M121)", |it, words| {
        let wanted = words.code.value == 120.0;
        it.read_input(PROBE_INPUT, move |_, is_on| if is_on == wanted { Ok(()) } else { Err(Refusal::ToolBroken.into()) })
    })),
    (141, 142, early("Select the milling spindle (M141) or the turning one (M142)", |it, words| {
        turning::select(it, words.code.value == 142.0)
    }).at(Stage::Cancel)),
    (159, 159, no_effect("No effect: a variable always reads as if the machine had caught up")),
    (198, 198, CALL),
    (200, 201, BREAKAGE),
    (203, 203, BREAKAGE),
    (211, 214, early("Count the program's end on part counter 1 to 4", |it, words| count_parts(it, words, true))),
    (221, 224, early("Cancel M211 to M214", |it, words| count_parts(it, words, false))),
    (230, 231, early("Count tool life (M230), or stop counting (M231)", |it, words| {
        it.own::<LifeCount>().paused = words.code.value == 231.0;
        Ok(())
    })),
    (238, 239, no_effect("No effect: there is no waveform display")),
    (241, 254, SERVO_TUNING),
    (258, 259, no_effect("No effect: the panel times the whole run")),
    (260, 267, early("High-accuracy mode A, level 1 to 8", |it, words| accuracy::select(it, Some((Kind::A, words.code.value.round() as usize - 260))))),
    (269, 269, early("End high-accuracy mode A", |it, _| accuracy::select(it, None))),
    (270, 279, SERVO_TUNING),
    (280, 287, early("High-accuracy mode B, level 1 to 8", |it, words| accuracy::select(it, Some((Kind::B, words.code.value.round() as usize - 280))))),
    (289, 289, early("End high-accuracy mode B", |it, _| accuracy::select(it, None))),
    (290, 293, SERVO_TUNING),
    (298, 298, early("Machining mode L: that level of mode B, or none for L0", |it, words| {
        let level = words.take_whole('L', 99)?.unwrap_or(1).min(8).checked_sub(1);
        accuracy::select(it, level.map(|level| (Kind::B, level as usize)))
    }).at(Stage::Mode)),
    (299, 299, early("End the machining mode", |it, _| accuracy::select(it, None))),
    (300, 301, SERVO_TUNING),
    (303, 303, spindle(early("Turning spindle clockwise", |it, _| turning::drive(it, true, SpindleState::Turning(Turn::Cw))))),
    (304, 304, spindle(early("Turning spindle counter-clockwise", |it, _| turning::drive(it, true, SpindleState::Turning(Turn::Ccw))))),
    (305, 305, spindle(late("Turning spindle off", |it, _| turning::drive(it, true, SpindleState::Off)))),
    (320, 320, late("Alarm unless the last probe move touched", |it, _| if it.probe_tripped() { Ok(()) } else { Err(Fault::ProbeMissed.into()) })),
    (321, 321, PROBE_CLEAR),
    (322, 323, early("Thread cycles end square (M322) or with a chamfer (M323)", |it, words| {
        it.own::<Turning>().chamfers = words.code.value == 323.0;
        Ok(())
    })),
    (324, 327, PROBE_CLEAR),
    (340, 343, MONITOR),
    (350, 355, MONITOR),
    (360, 369, MONITOR),
    (410, 411, late("Send Z home, then do what the machine's profile makes of the code", |it, words| {
        it.park([Axis::Z].into_iter().collect(), it.memory().reference_point(1), Pace::Rapid)?;
        it.emit(Action::Output { m: words.code.whole(u32::MAX)? });
        Ok(())
    })),
    (460, 469, late("Wait until the input of the even number is on (even) or off (odd)", wait_for_input)),
    (470, 471, MONITOR),
];

pub const TABLE: &[(u32, Op)] = &{
    const COUNT: usize = {
        let (mut count, mut run) = (0, 0);
        while run < RUNS.len() {
            (count, run) = (count + RUNS[run].1 - RUNS[run].0 + 1, run + 1);
        }
        count as usize
    };
    let (mut table, mut row, mut run) = ([(0, END); COUNT], 0, 0);
    while run < RUNS.len() {
        let (mut number, last, op) = RUNS[run];
        while number <= last {
            table[row] = (number, op);
            (row, number) = (row + 1, number + 1);
        }
        run += 1;
    }
    table
};

/// M00 or M01.
#[derive(Clone, Copy)]
pub enum Stop {
    Always,
    Optional,
}

/// The stop that a hole cycle has taken from the running block.
#[derive(Clone, Default)]
pub struct TakenStop(Option<Stop>);

/// The block's stop, which the caller must then make.
pub fn take_stop(it: &mut Interpreter, words: &Words) -> Option<Stop> {
    let has = |number| words.written().iter().any(|word| word.address == 'M'.into() && word.value == number);
    let stop = [(0.0, Stop::Always), (1.0, Stop::Optional)].into_iter().find(|row| has(row.0)).map(|row| row.1);
    it.own::<TakenStop>().0 = stop;
    stop
}

impl Stop {
    pub fn make(self, it: &mut Interpreter) -> Outcome {
        match self {
            Self::Always => stop_with_outputs_off(it),
            Self::Optional => it.stop(true),
        }
    }

    fn after_block(self, it: &mut Interpreter) -> Outcome {
        if it.own::<TakenStop>().0.is_some() { Ok(()) } else { self.make(it) }
    }
}

fn stop_with_outputs_off(it: &mut Interpreter) -> Outcome {
    let (spindle, coolant) = (it.spindle(), it.coolant());
    it.switch_outputs_off()?;
    it.then(move |it| {
        if let SpindleState::Turning(_) = spindle.state {
            it.run_spindle(spindle)?;
        }
        if coolant == Coolant::default() { Ok(()) } else { it.set_coolant(|_| coolant) }
    });
    it.stop(false)
}

/// The part counters that the program's end adds to.
#[derive(Clone, Default)]
pub struct Counting([bool; 4]);

fn count_parts(it: &mut Interpreter, words: &Words, counts: bool) -> Outcome {
    it.own::<Counting>().0[words.code.whole(u32::MAX)? as usize % 10 - 1] = counts;
    Ok(())
}

fn end(it: &mut Interpreter, words: &mut Words) -> Outcome {
    words.discard(Words::AXES.union(Addresses::of("HLP")));
    if five_axis::controls_tip(it) {
        return Err(Refusal::TipLeftOn.into());
    }
    for (counts, step) in it.own::<Counting>().0.into_iter().zip([3801, 3811, 3821, 3831]) {
        if counts {
            data::store(
                it,
                step + 1,
                data::stored(it, step + 1).unwrap_or(0.0) + data::stored(it, step).unwrap_or(1.0),
            );
        }
    }
    it.end_program()
}

fn arm_interrupt(it: &mut Interpreter, words: &mut Words) -> Outcome {
    words.discard(Words::AXES);
    let trigger = Trigger {
        input: INTERRUPT_INPUT,
        on_edge: it.settings().choice("interrupt_trigger") == "edge",
        as_macro: it.settings().choice("interrupt_call") == "macro",
        before: variables::remember_modes,
    };
    it.arm_interrupt(words, trigger)
}

/// The input has been as the waiting code wants it.
#[derive(Clone, Default)]
struct Answered(bool);

fn wait_for_input(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let number = words.code.whole(u32::MAX)?;
    let (input, wanted) = (number & !1, number % 2 == 0);
    let (mut looks, timeout) = (0.0, it.settings().number("signal_timeout"));
    it.spawn(move |it| {
        if looks > 0.0 && it.own::<Answered>().0 {
            return Ok(Progress::Done);
        }
        if looks * POLL_SECONDS > timeout {
            return Err(Refusal::NoSignal(input).into());
        }
        if looks > 0.0 {
            it.dwell(POLL_SECONDS);
        }
        looks += 1.0;
        it.read_input(input, move |it, is_on| {
            it.own::<Answered>().0 = is_on == wanted;
            Ok(())
        })?;
        Ok(Progress::More)
    });
    Ok(())
}
