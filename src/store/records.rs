//! The layout of the saved files. A field, once released, keeps its name and meaning.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use chrono::{DateTime, Local};
use serde::{Deserialize, Serialize};

use crate::action::Modes;
use crate::geometry::{Position, Units};
use crate::machine::{Field, HeightMap, Memory, WorkSystem};

/// `state.toml`. One file, so that offsets and the run that wrote them always agree.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Saved {
    /// The machine has not been homed since its position was last in doubt.
    pub position_lost: bool,
    pub memory: Arc<Memory>,
    pub last_run: Option<LastRun>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surface: Option<KeptMap>,
}

/// The height map that was last probed or loaded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KeptMap {
    /// Z follows it in AUTO.
    pub active: bool,
    pub map: Arc<HeightMap>,
}

impl Saved {
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        self.memory.validate()?;
        self.surface.iter().try_for_each(|kept| kept.map.validate())
    }
}

/// The part of the modal state that outlasts a reset.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KeptModes {
    pub units: Units,
    pub work: WorkSystem,
    pub length_number: u32,
    pub tool_offset: Position,
}

impl KeptModes {
    pub fn of(modes: &Modes) -> Self {
        Self {
            units: modes.units,
            work: modes.work,
            length_number: modes.length_number,
            tool_offset: modes.tool_offset,
        }
    }

    pub fn laid_over(&self, modes: Modes) -> Modes {
        Modes {
            units: self.units,
            work: self.work,
            length_number: self.length_number,
            tool_offset: self.tool_offset,
            ..modes
        }
    }
}

/// What is needed to interpret the newest AUTO run again exactly as it went.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LastRun {
    pub program: PathBuf,
    /// Of the main program's text.
    pub fingerprint: String,
    pub dialect: String,
    pub start: Position,
    pub modes: KeptModes,
    /// Every modal G code in force at the start, in tenths.
    pub codes: Vec<u16>,
    pub block_skip: u16,
    /// What the run overwrote.
    pub priors: Vec<Prior>,
    pub probes: Vec<ProbeRecord>,
    /// `None` once it has ended.
    pub reached: Option<RestartPoint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prior {
    pub field: Field,
    pub value: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProbeRecord {
    pub touch: Option<Position>,
    pub rest: Position,
}

/// A block that the machine is known to have reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RestartPoint {
    pub block: u64,
    pub line: u32,
}

/// `history.toml`, oldest first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct History {
    pub log: Arc<VecDeque<Logged>>,
    pub edits: Arc<VecDeque<Edited>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Logged {
    pub time: DateTime<Local>,
    /// An alarm's code; an operator message has none.
    pub code: Option<String>,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edited {
    pub time: DateTime<Local>,
    pub field: Field,
    pub before: Option<f64>,
    pub after: Option<f64>,
}

impl History {
    const KEPT: usize = 200;

    pub fn log(&mut self, entry: Logged) {
        push_bounded(&mut self.log, entry);
    }

    pub fn record_edit(&mut self, entry: Edited) {
        push_bounded(&mut self.edits, entry);
    }
}

fn push_bounded<T: Clone>(list: &mut Arc<VecDeque<T>>, entry: T) {
    let list = Arc::make_mut(list);
    list.push_back(entry);
    list.drain(..list.len().saturating_sub(History::KEPT));
}
