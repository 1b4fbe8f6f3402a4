//! The one boundary between language and machine. Positions are machine coordinates, as true distances.

use std::fmt;
use std::sync::Arc;

use crate::alarm::Alarm;
use crate::geometry::{Axis, AxisSet, Position, Segment, Turn, Units};
use crate::machine::{Change, WorkSystem};

/// An action and the block that asked for it.
#[derive(Debug, Clone)]
pub struct Step {
    pub origin: Origin,
    pub action: Action,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Origin {
    /// Which of the interpreter's open files; 0 is the main program.
    pub file: u32,
    /// Counted from 1.
    pub line: u32,
    /// How many blocks ran before this one, so each pass of a loop has its own number.
    pub block: u64,
}

#[derive(Debug, Clone)]
pub enum Action {
    Move(Move),
    /// The interpreter waits for [`Answer::Probe`].
    Probe(Probe),
    Dwell {
        seconds: f64,
    },
    Spindle(Spindle),
    Coolant(Coolant),
    ToolChange {
        number: u32,
    },
    /// An M code left to the machine's builder.
    Output {
        m: u32,
    },
    Message(Arc<str>),
    Stop {
        optional: bool,
    },
    PathMode(PathMode),
    /// A write to offsets, variables or counters, made when the machine gets here.
    Write(Change),
    /// The modal state from here on.
    Modes(Arc<Modes>),
    /// The calling blocks from here on, outermost first.
    Calls(Arc<[Origin]>),
    Warning(Box<Alarm>),
    /// What follows can be checked and traced, but runs only on a machine that has this.
    Needs(Hardware),
    /// The interpreter waits for an [`Answer`], to be given once the machine has come to rest here.
    Ask(Request),
    /// Many blocks ran without any other action. It keeps an endless loop stoppable.
    Computing,
    /// The last action. `repeats` marks a program that is meant to begin again, as with M99 in the main program.
    End {
        repeats: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    pub path: Segment,
    pub pace: Pace,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    Rapid,
    Feed(Feed),
    /// Locked to the spindle. `lead` is mm a revolution along the axis that travels farthest.
    Thread {
        lead: f64,
        start_degrees: f64,
    },
    /// Rigid tapping, in or out, at `lead` mm a revolution.
    Tap {
        lead: f64,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feed {
    /// mm/min along the linear axes; degrees a minute when only rotary axes move.
    PerMinute(f64),
    PerRevolution(f64),
    /// The move takes 1/F minutes.
    InverseTime(f64),
}

impl Feed {
    /// At a share of the speed. A move that is given its time keeps it.
    #[must_use]
    pub fn scaled(self, share: f64) -> Self {
        match self {
            Self::PerMinute(rate) => Self::PerMinute(rate * share),
            Self::PerRevolution(rate) => Self::PerRevolution(rate * share),
            Self::InverseTime(_) => self,
        }
    }
}

/// A straight move that ends early when the probe input changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Probe {
    pub from: Position,
    pub to: Position,
    pub feed: Feed,
    pub until: ProbeEdge,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProbeEdge {
    Contact,
    Release,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spindle {
    pub state: SpindleState,
    pub speed: SpindleSpeed,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SpindleState {
    #[default]
    Off,
    Turning(Turn),
    Oriented,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SpindleSpeed {
    Rpm(f64),
    /// The cutting radius is how far `axis` stands from the machine coordinate `center`.
    Surface {
        m_per_min: f64,
        max_rpm: Option<f64>,
        axis: Axis,
        center: f64,
    },
}

impl Default for SpindleSpeed {
    fn default() -> Self {
        Self::Rpm(0.0)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coolant {
    pub flood: bool,
    pub mist: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PathMode {
    /// Every block is sent as written and ends at rest.
    ExactStop,
    /// Every block is sent as written.
    ExactPath,
    /// Blocks may be merged within `tolerance` mm, or the profile's.
    Blend { tolerance: Option<f64> },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hardware {
    /// A machine zero that means something, for reference returns and G53. Its lack is only a warning.
    Homing,
    /// A spindle fit for tapping, rigid or not.
    Tapping,
    /// What no supported board has, in words that follow "needs": `a second path`.
    Unsupported(&'static str),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// A numbered input of the board; answered by a value.
    Input(u32),
    /// A number for the operator to type.
    Operator { prompt: Arc<str> },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Answer {
    /// Where the input changed, if it did, and where the machine then came to rest.
    Probe {
        touch: Option<Position>,
        rest: Position,
    },
    Value(f64),
}

/// A G code in tenths, so that codes are never compared as floats: G54.1 is 541.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GCode(pub u16);

impl fmt::Display for GCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0 / 10, self.0 % 10) {
            (whole, 0) => write!(f, "G{whole:02}"),
            (whole, tenth) => write!(f, "G{whole:02}.{tenth}"),
        }
    }
}

/// The modal state as the panel shows it, and the part of it that outlasts a reset.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Modes {
    /// The code in force in each modal group, the everyday groups first.
    pub codes: Vec<GCode>,
    pub units: Units,
    pub work: WorkSystem,
    /// The local shift (G52), on top of the offsets in the machine's memory.
    pub local_shift: Position,
    /// The tool offset in force: machine position less that of the tool's tip.
    pub tool_offset: Position,
    /// H, or a lathe's offset number.
    pub length_number: u32,
    /// The row of a lathe's geometry offset, which a parameter may part from that of its wear.
    pub geometry_number: u32,
    /// D.
    pub radius_number: u32,
    /// The last T word.
    pub selected_tool: u32,
    pub feed: Option<Feed>,
    /// X is programmed as a diameter.
    pub diameter: bool,
    /// A lathe's chuck and tailstock barriers are on.
    pub barriers: bool,
    /// The cap on constant surface speed.
    pub top_rpm: Option<f64>,
    /// The axes that the text has put at a coordinate of this work system.
    pub placed: AxisSet,
    /// The axes that it has put at a machine coordinate. Any other has moved only by increments from where it was.
    pub parked: AxisSet,
}
