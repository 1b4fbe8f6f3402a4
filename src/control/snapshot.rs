use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use super::{JogStyle, Mode, ProbeView, Survey};
use crate::action::{Coolant, Modes, Origin, SpindleState};
use crate::alarm::Alarm;
pub use crate::board::{Overrides, Traffic};
use crate::geometry::{Position, Units};
use crate::machine::{Memory, Profile, Rig};
use crate::program::Program;
pub use crate::store::{Edited, Logged};

/// Everything the panel shows, at one instant. Large parts are shared, so a copy is cheap.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub mode: Mode,
    pub state: State,
    /// Why a run stands still in [`State::Stop`].
    pub wait: Option<Wait>,
    pub profile: Arc<Profile>,
    pub rig: Arc<Rig>,
    /// Offsets and variables as they are on disk.
    pub memory: Arc<Memory>,
    /// The modal state where the machine is, not where the interpreter has read to.
    pub modes: Arc<Modes>,
    pub dialect: &'static str,
    /// By the operator or the profile; otherwise each file's is recognised.
    pub chosen_dialect: Option<String>,
    pub programs_dir: PathBuf,
    pub units: Units,
    pub readout: Readout,
    pub switches: Switches,
    pub overrides: Overrides,
    pub jog: JogSettings,
    pub job: Option<Job>,
    /// The fault in the blocks last given to `SetMdi`.
    pub mdi_alarm: Option<Alarm>,
    pub tally: Tally,
    pub run: Option<RunView>,
    /// Moves that the next Cycle Start makes first: a restart's, an outline's, or the way back after jogging away.
    pub approach: Option<Arc<Approach>>,
    /// Where an interrupted run can be taken up again.
    pub restart_point: Option<RestartPoint>,
    pub alarm: Option<Alarm>,
    /// The newest one-line answer to the operator, such as why a key was refused.
    pub notice: Option<Notice>,
    /// Alarms and operator messages, oldest first.
    pub history: Arc<VecDeque<Logged>>,
    /// Changes of offsets that can be undone, oldest first.
    pub edits: Arc<VecDeque<Edited>>,
    pub board: BoardView,
    pub probe: ProbeView,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Offline,
    Connecting,
    Idle,
    Run,
    Hold,
    /// A run waits on the host: see [`Wait`].
    Stop,
    Jog,
    Home,
    Door,
    /// Slowing down for a reset, or waiting for the board to come back from one.
    Reset,
    Alarm,
    /// After `Shutdown`, once the machine is safe.
    Off,
}

impl State {
    pub const fn word(self) -> &'static str {
        match self {
            Self::Offline | Self::Off => "OFFLINE",
            Self::Connecting => "CONNECT",
            Self::Idle => "IDLE",
            Self::Run => "RUN",
            Self::Hold => "HOLD",
            Self::Stop => "STOP",
            Self::Jog => "MOVE",
            Self::Home => "HOME",
            Self::Door => "DOOR",
            Self::Reset => "RESET",
            Self::Alarm => "ALARM",
        }
    }

    /// Esc means Feed Hold, not cancel.
    pub const fn moves(self) -> bool {
        matches!(self, Self::Run | Self::Jog | Self::Home)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Wait {
    /// M00, M01, or a builder's code mapped to a stop.
    ProgramStop,
    SingleBlock,
    ToolChange {
        number: u32,
    },
    /// The program asks for a number: see `Command::Answer`.
    Number {
        prompt: Arc<str>,
    },
}

/// Positions are mm and degrees, as true distances.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Readout {
    pub machine: Position,
    /// The tool's tip in the work system in force.
    pub absolute: Position,
    pub relative: Position,
    pub to_go: Position,
    /// False until the machine is homed, or its position confirmed, after it may have been lost.
    pub trusted: bool,
    /// mm/min.
    pub feed: f64,
    pub rpm: f64,
    /// What a spindle started by hand turns at.
    pub manual_rpm: f64,
    pub spindle: SpindleState,
    pub coolant: Coolant,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Switches {
    pub single_block: bool,
    /// Bit n is switch n, for 1 to 9.
    pub block_skip: u16,
    pub optional_stop: bool,
    pub dry_run: bool,
    pub machine_lock: bool,
    pub write_protect: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct JogSettings {
    pub style: JogStyle,
    pub step: f64,
    pub feed: f64,
}

/// Counts since the panel started. A reader that missed some snapshots can still tell what happened.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    /// Presses of Cycle Start and answers, whether taken or refused.
    pub cycle_starts: u64,
    /// AUTO runs that reached their end.
    pub cycles: u64,
    pub last_cycle_seconds: f64,
    pub mdi_runs: u64,
    /// Entries added to the history.
    pub logged: u64,
}

/// The program selected for AUTO.
#[derive(Debug, Clone)]
pub struct Job {
    pub path: PathBuf,
    /// `None` while it loads.
    pub program: Option<Arc<Program>>,
    /// The sign that the dialect was recognised by, if it was not given.
    pub recognised_by: Option<String>,
    pub check: Check,
}

#[derive(Debug, Clone)]
pub enum Check {
    /// Loading or checking, and how far through the file, from 0 to 1.
    Busy(f32),
    Done(Arc<Survey>),
    Cancelled,
}

/// A run of the job or of MDI blocks.
#[derive(Debug, Clone)]
pub struct RunView {
    /// The block being cut, and the file it stands in.
    pub at: Origin,
    pub program: Arc<Program>,
    /// The calling blocks, outermost first.
    pub calls: Vec<(Arc<Program>, u32)>,
    pub is_mdi: bool,
    pub elapsed_seconds: f64,
    /// From 0 to 1, by planned time.
    pub progress: f64,
    /// At the overrides in force.
    pub seconds_left: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Approach {
    /// `Restart at line 120`.
    pub title: String,
    /// The state that was rebuilt, a line each.
    pub state: Vec<String>,
    /// What the machine will do, in order, a line each.
    pub steps: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct RestartPoint {
    pub program: PathBuf,
    pub block: u64,
    pub line: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    /// Goes up with each notice, so that the same words twice can be told apart.
    pub serial: u64,
    pub refusal: bool,
    pub text: String,
}

#[derive(Debug, Clone, Default)]
pub struct BoardView {
    /// `None` is the simulator.
    pub port: Option<String>,
    /// `Grbl 1.1h`, once known.
    pub firmware: Option<String>,
    pub settings: Arc<Vec<BoardSetting>>,
    /// The letters of the active inputs, as the board reports them: `XP`.
    pub pins: String,
    /// The board has work offsets of its own that could be imported.
    pub has_offsets: bool,
    /// The newest lines in both directions, without status polls, oldest first.
    pub traffic: Arc<VecDeque<Traffic>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct BoardSetting {
    pub number: u16,
    pub value: String,
    pub meaning: String,
}
