use std::path::PathBuf;

use super::ProbeCommand;
use crate::action::{Coolant, SpindleState};
use crate::geometry::{Axis, Units};
use crate::machine::Field;

/// Everything an operator can ask of the control. One that does not fit the state is refused with a notice.
#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    SetMode(Mode),
    CycleStart,
    FeedHold,
    /// Holds, and resets once stopped, so position is kept. Also clears an alarm.
    Reset,
    /// Resets the board without slowing down first. Position is lost if it was moving.
    StopNow,
    /// Stops the machine and the spindle, then ends the control.
    Shutdown,

    /// Loads and checks a program for AUTO.
    Select(PathBuf),
    /// Gives up a load or check, or drops a prepared restart or outline.
    Cancel,
    /// Overrules the dialect; `None` goes back to the profile's, or to recognising it.
    SetDialect(Option<String>),
    /// The blocks that Cycle Start runs in MDI, one a line. They are checked at once.
    SetMdi(String),
    Toggle(Switch),
    Override(Overridable, Adjust),
    /// Prepares a restart and shows its approach. Cycle Start runs it.
    PrepareRestart(RestartAt),
    /// Prepares a trip round the job's extents at a safe height. Cycle Start runs it.
    PrepareOutline,
    /// Answers [`super::Wait::Number`].
    Answer(f64),

    Jog(JogKey, KeyPhase),
    /// Jogs at this share of the jog feed, for as long as these keep coming or until the key is released.
    Steer(JogKey, f64),
    SetJogStyle(JogStyle),
    /// mm, or degrees.
    SetJogStep(f64),
    /// mm/min.
    SetJogFeed(f64),
    Home,
    /// Vouches for the position of a machine without homing switches.
    ConfirmPosition,
    /// Z to the top first, then the other axes to work zero.
    GoToZero,
    Spindle(SpindleState),
    SetSpindleRpm(f64),
    Coolant(Coolant),

    /// Values are mm or degrees, as true distances.
    Edit(Field, Entry),
    /// Takes back the newest change in the history.
    Undo,
    /// `None` goes back to the default. The text is a TOML value or a bare word.
    SetParameter(String, Option<String>),
    Relative(Axis, Counter),
    SetUnits(Units),
    /// Copies the board's own G54 to G59 into the work offsets.
    ImportBoardOffsets,

    Probe(ProbeCommand),

    /// A serial device or `tcp://HOST:PORT`; `None` is the simulator.
    Connect(Option<String>),
    Disconnect,
    /// One raw line for the board, sent only at rest.
    Console(String),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    Edit,
    Mdi,
    #[default]
    Auto,
    Jog,
}

impl Mode {
    pub const fn word(self) -> &'static str {
        match self {
            Self::Edit => "EDIT",
            Self::Mdi => "MDI",
            Self::Auto => "AUTO",
            Self::Jog => "JOG",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    SingleBlock,
    /// 1 to 9.
    BlockSkip(u8),
    OptionalStop,
    DryRun,
    MachineLock,
    WriteProtect,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Overridable {
    Feed,
    Rapid,
    Spindle,
}

/// Feed and spindle go in steps of 10%; rapids are 25, 50 or 100%.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adjust {
    Up,
    Down,
    Normal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RestartAt {
    /// The `pass`th time (from 1) that a line runs, in the file with this index (0 is the main program).
    Line { file: u32, line: u32, pass: u32 },
    /// Where the last run was interrupted.
    Recorded,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct JogKey {
    pub axis: Axis,
    pub positive: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum KeyPhase {
    /// A press or an auto-repeat on a terminal that cannot tell them apart and reports no release.
    Typed,
    /// The key or button went down, and a release will be reported.
    Pressed,
    /// It is still down. A jog ends when these stop coming, even without a release.
    Held,
    Released,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum JogStyle {
    /// Each press is one step; holding the key adds nothing that is not finished at once.
    #[default]
    Step,
    /// A tap is one step; a held key moves until it is let go.
    Continuous,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Entry {
    /// INPUT.
    Set(f64),
    /// +INPUT.
    Add(f64),
    /// MEASURE: makes the tool's present position read this value.
    Measure(f64),
    Clear,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Counter {
    /// ORIGIN is a preset to zero.
    Preset(f64),
    Halve,
}
