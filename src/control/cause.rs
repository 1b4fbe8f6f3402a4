//! The control's own alarms and warnings, and its reasons for refusing a command.

use super::probing::Mishap;
use super::{Mode, State};
use crate::alarm::{Alarm, Cause};
use crate::geometry::Axis;
use crate::machine::Field;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("the machine is {by:.3} mm off the path that was sent")]
    Strayed { by: f64 },
    #[error("the machine moves at {feed:.0} mm/min, far from the feed that was sent")]
    WrongFeed { feed: f64 },
    #[error("the board has not answered a line")]
    AnswerLost,
    #[error("the board's answers no longer match the lines sent")]
    OutOfStep,
    #[error("the board restarted by itself and has forgotten its position")]
    Rebooted,
    #[error("the board moved, or its position changed, without being asked")]
    MovedUnasked,
    #[error("the machine was stopped without slowing down, so steps may be lost")]
    StoppedAbruptly,
    #[error("the board is locked, and does not know where the machine is")]
    Locked { can_home: bool },
    #[error("the probe's result does not fit the move that was made")]
    ProbeUnreadable,
    #[error("the tool was stopped inside a thread, which cannot be picked up again")]
    LeftInThread,
    #[error("probing needs the real machine, and machine lock is on")]
    ProbeUnderLock,
    #[error("the tool changes under compensation, which has planned its next move before it could be measured")]
    MeasuredInCompensation,
    #[error("the cut leaves the height map by {by:.3} mm")]
    OffTheMap { by: f64 },
    #[error("the work zero is {by:.3} mm from where it was when the height map was probed")]
    ZeroMovedUnderMap { by: f64 },
    #[error("the program probes where the height map shifts Z")]
    ProbeOverMap,
    #[error("the program reads input {0}, which is not wired to anything")]
    NoSuchInput(u32),
    #[error("this is a lathe program ({sign}), and the machine is a mill")]
    LatheProgram { sign: String },
    #[error("there is no dialect `{0}`")]
    UnknownDialect(String),
    #[error("the restart is refused: {0}")]
    Restart(#[from] NoRestart),
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum NoRestart {
    #[error("line {line} runs {passes} time(s), so there is no pass {pass}")]
    NotReached { line: u32, pass: u32, passes: u32 },
    #[error("the program has changed, or no longer takes the same way, since it was interrupted")]
    Changed,
    #[error("the state there depends on a probe result or an input that was not recorded")]
    Unrecorded,
    #[error("the position there depends on where the program was started, which was not recorded")]
    DependsOnStart,
    #[error("the run began with modal codes left from MDI, which were not kept")]
    InheritedModes,
    #[error("that block is in the middle of a thread")]
    InThread,
    #[error("nothing is left to cut from there")]
    NothingLeft,
}

impl From<Fault> for Alarm {
    fn from(fault: Fault) -> Self {
        let code = match fault {
            Fault::Strayed { .. } | Fault::MovedUnasked | Fault::StoppedAbruptly | Fault::Locked { .. } => "POSITION",
            Fault::AnswerLost | Fault::WrongFeed { .. } | Fault::OutOfStep | Fault::Rebooted => "LINK",
            Fault::ProbeUnreadable | Fault::ProbeUnderLock | Fault::MeasuredInCompensation => "PROBE",
            Fault::OffTheMap { .. } | Fault::ZeroMovedUnderMap { .. } | Fault::ProbeOverMap => "MAP",
            Fault::NoSuchInput(_) => "INPUT",
            Fault::LatheProgram { .. } | Fault::UnknownDialect(_) => "DIALECT",
            Fault::LeftInThread | Fault::Restart(_) => "RESTART",
        };
        Self::new(code, fault)
    }
}

impl Fault {
    pub const fn loses_position(&self) -> bool {
        matches!(
            self,
            Self::Strayed { .. }
                | Self::OutOfStep
                | Self::Rebooted
                | Self::MovedUnasked
                | Self::StoppedAbruptly
                | Self::Locked { .. }
        )
    }
}

impl Cause for Fault {
    fn remedy(&self) -> String {
        match self {
            Self::Strayed { .. } | Self::OutOfStep => {
                "A line was probably damaged on its way. Check the part and the cable, press Reset, home the machine \
                 or confirm its position, then restart from the recorded block."
            }
            Self::AnswerLost | Self::WrongFeed { .. } | Self::ProbeUnreadable => "Check the cable, press Reset, then restart from the recorded block.",
            Self::Rebooted => {
                "Check the board's power and shield the cable from the spindle. Press Reset, then home the machine, or \
                 set the work zero again and confirm the position."
            }
            Self::MovedUnasked => "Make sure that nothing else talks to the board. Press Reset, then home the machine or confirm its position.",
            Self::StoppedAbruptly | Self::Locked { can_home: false } => "Press Reset, then home the machine or confirm its position.",
            Self::Locked { can_home: true } => "Home the machine: HOME in JOG mode, or `run --home`.",
            Self::LeftInThread => "Back the tool out by hand, press Reset, and restart at the block that begins the thread.",
            Self::OffTheMap { .. } => "Switch the map off on the MAP view of the OFFSET page, and probe one for this program.",
            Self::ZeroMovedUnderMap { .. } => "Undo the change of the zero, or probe a new map. If the part moved with the zero, ANCHOR moves the map too.",
            Self::ProbeOverMap => "Switch the map off on the MAP view of the OFFSET page.",
            Self::MeasuredInCompensation => "Program G40 and a move before the tool change.",
            Self::ProbeUnderLock => "Switch machine lock off.",
            Self::NoSuchInput(_) => "Give the input a pin in the profile's `[inputs]` table.",
            Self::LatheProgram { .. } => "Choose a lathe with --machine, or name the language with --dialect if it was misjudged.",
            Self::UnknownDialect(_) => {
                let names: Vec<_> = crate::dialect::ALL.iter().map(|dialect| dialect.name).collect();
                return format!("Use one of {}.", names.join(", "));
            }
            Self::Restart(NoRestart::NotReached { .. } | NoRestart::NothingLeft) => "Choose a line that moves the machine, and a pass that it makes.",
            Self::Restart(NoRestart::Changed) => "Choose the line to restart at yourself.",
            Self::Restart(NoRestart::InThread) => "Restart at the move that leads to the thread's start.",
            Self::Restart(NoRestart::Unrecorded | NoRestart::DependsOnStart | NoRestart::InheritedModes) => {
                "Restart at an earlier block, or run the program from the top."
            }
        }
        .to_owned()
    }
}

/// What the check has to say about itself and the set-up.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Caution {
    #[error("what follows depends on a probe or an input, so it was checked on a guess")]
    Guessed,
    #[error("on that guess the check ends here: {0}")]
    GuessFailed(String),
    #[error("the program had not ended after {blocks} blocks, so the check stops there")]
    Endless { blocks: u64 },
    #[error("the program computed for {blocks} blocks without moving, so the check gives up")]
    Computes { blocks: u64 },
    #[error("every work offset is zero, so the program's zero is machine zero")]
    ZeroOffsets,
    #[error("{0} more warnings are not shown")]
    MoreWarnings(usize),
}

impl From<Caution> for Alarm {
    fn from(caution: Caution) -> Self {
        Self::new("CHECK", caution)
    }
}

impl Cause for Caution {
    fn remedy(&self) -> String {
        match self {
            Self::Guessed | Self::GuessFailed(_) | Self::Endless { .. } => "Each move is still checked as it runs.",
            Self::Computes { .. } => "Look for a loop whose condition never changes.",
            Self::ZeroOffsets => "Touch off, and set the work offset on the OFFSET page.",
            Self::MoreWarnings(_) => "Mend the first ones and check again.",
        }
        .to_owned()
    }
}

/// Why a command was not carried out. Each is one line that also says the way on.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("No board is connected. Connect one on the SYSTEM page.")]
    Offline,
    #[error("The board is not ready yet. Try again in a moment.")]
    NotReady,
    #[error("There is an alarm. Press Reset first.")]
    Alarmed,
    #[error("The board is held, locked or asleep. Press Reset first.")]
    BoardLatched,
    #[error("The door is open. Close it first.")]
    DoorOpen,
    #[error("The position is not known. {}", if *.can_home { "Home the machine in JOG." } else { "Check it, then confirm it in JOG." })]
    PositionUnknown { can_home: bool },
    #[error("Not while the state is {}: wait for the end, or press Reset.", .0.word())]
    Busy(State),
    #[error("Only in {} mode.", .0.word())]
    NeedsMode(Mode),
    #[error("Cycle Start works in AUTO and MDI.")]
    NoCycleMode,
    #[error("A run from {} is waiting. Go on with it there, or press Reset.", .0.word())]
    OtherRun(Mode),
    #[error("Still slowing down. Press Cycle Start once HOLD shows.")]
    Slowing,
    #[error("No program is selected. Choose one on the PROG page.")]
    NoProgram,
    #[error("There is no block to run. Type one first.")]
    NoBlocks,
    #[error("Still checking. Press Cycle Start again when the check is done.")]
    StillChecking,
    #[error("The file has changed and was read again. Look at it, then press Cycle Start.")]
    FileChanged,
    #[error("The program is waiting for a number. Type it first.")]
    NeedsNumber,
    #[error("Nothing is waiting for a number.")]
    NoQuestion,
    #[error("This program has no interrupted run to take up.")]
    NoRestartPoint,
    #[error("The program has not passed its check, or cuts nothing.")]
    NoExtents,
    #[error("Jog the tool clear of the part, to beyond its diameter or its face, first.")]
    LatheNotClear,
    #[error("A lathe has no safe way there that is always right. Jog instead.")]
    NotOnLathe,
    #[error("The tool is at the {0} barrier. Jog the other way, or switch the barriers off with G23.")]
    Barrier(&'static str),
    #[error("The way in would cross the {0} barrier. Jog the tool to a place from which it is clear.")]
    BarrierInTheWay(&'static str),
    #[error("Offset {0} is locked by the parameter `locked_offsets`.")]
    OffsetLocked(u32),
    #[error("The last step is not finished.")]
    StillJogging,
    #[error("{0} is at the end of its travel.")]
    EndOfTravel(Axis),
    #[error("This machine has no {0} axis.")]
    NoAxis(Axis),
    #[error("Homing is off on this board ($22). Confirm the position instead.")]
    NoHoming,
    #[error("This machine has homing switches. Home it instead.")]
    MustHome,
    #[error("Machine lock is on. Switch it off first.")]
    MachineLocked,
    #[error("The spindle or coolant is on. Press Reset first.")]
    OutputsOn,
    #[error("WRITE PROTECT is on. Switch it off first.")]
    WriteProtected,
    #[error("Only wear can change in mid-cut. Wait for a stop, or Reset and restart.")]
    OffsetsInUse,
    #[error("A wear value may change by at most {0} mm at a time.")]
    WearLimit(f64),
    #[error("That value is out of range.")]
    OutOfRange,
    #[error("MEASURE sets a work offset or a tool's length, X or Z.")]
    NotMeasurable,
    #[error(transparent)]
    Probing(#[from] Mishap),
    #[error("Prove the probe first: make it touch by hand, and let go.")]
    ProbeUnproven,
    #[error("Stop the spindle and the coolant before probing.")]
    ProbingWithOutputs,
    #[error("That routine is not for this kind of machine. Choose another with ROUTINE.")]
    NoSuchRoutine,
    #[error("A lathe has no height map: its part turns, so no surface stays put.")]
    MapOnLathe,
    #[error("Set {} first: on PROBE, or with MEASURE.", .0.iter().map(Field::to_string).collect::<Vec<_>>().join(" and "))]
    SetFirst(Vec<Field>),
    #[error("Offset {0} needs its TIP and a rough X and Z. Or measure it on PROBE.")]
    NoRoughSize(u32),
    #[error("Put offset {0} in force first, by its T or D in MDI.")]
    OffsetNotInForce(u32),
    #[error("Give `probe.tip_diameter` in the machine's profile first.")]
    NoTipDiameter,
    #[error("Say which tool is in the spindle first, with TOOL NO.")]
    NoToolNumber,
    #[error("A fixed tool setter needs a machine that homes.")]
    SetterNeedsHoming,
    #[error("Measure this tool on the setter first, with PROBE.")]
    LengthUnknown,
    #[error("The last tool's length is still in force. Measure tool {0}'s length instead.")]
    OldLengthInForce(u32),
    #[error("Touch tool {0} off first: the routine Tool length, or MEASURE on its length.")]
    TouchOffFirst(u32),
    #[error("There is no result to write. Run a routine first.")]
    NothingProbed,
    #[error("There is no height map. Probe or load one first.")]
    NoMap,
    #[error("Switch the present height map off first.")]
    MapIsOn,
    #[error("The job's height map needs this zero. Set the tool's length, or Reset first.")]
    ZeroUnderMap,
    #[error("That makes more than 2500 points. Widen the spacing.")]
    MapTooFine,
    #[error("Jog the tool above Z zero first: it crosses the part at that height.")]
    MapFromBelow,
    #[error("There is nothing to undo.")]
    NothingToUndo,
    #[error("Type one line of plain text, without ? ! or ~.")]
    BadConsoleLine,
    #[error("M codes from the console left the outputs unknown. Press Reset first.")]
    ConsoleOutputs,
    #[error("{0}")]
    Other(String),
}

impl From<Alarm> for Refusal {
    fn from(alarm: Alarm) -> Self {
        Self::Other(format!("{}. {}", alarm.cause, alarm.remedy()))
    }
}
