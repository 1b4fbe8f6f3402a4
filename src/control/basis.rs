//! Everything besides its text that decides what a program does.

use std::path::PathBuf;
use std::sync::Arc;

use super::Switches;
use super::cause::Fault;
use super::follower::Relief;
use super::stream::Outputs;
use crate::action::Modes;
use crate::alarm::Alarm;
use crate::dialect;
use crate::geometry::{Axis, Position};
use crate::interp::{Dialect, Interpreter, Options, Start};
use crate::machine::{Kind, MCode, Memory, Profile, Rig};
use crate::planner::PlanOptions;
use crate::program::{Library, Program};

/// G28's point and G30's.
const REFERENCE_POINTS: std::ops::RangeInclusive<u32> = 1..=6;

#[derive(Debug, Clone)]
pub struct Basis {
    pub profile: Arc<Profile>,
    pub rig: Arc<Rig>,
    pub programs_dir: PathBuf,
    /// As saved: without what the profile adds.
    pub memory: Arc<Memory>,
    /// `None` at power-on.
    pub modes: Option<Arc<Modes>>,
    /// The interpreter as the last text left it, until a reset.
    pub carried: Option<Interpreter>,
    /// The operator's or the profile's choice.
    pub dialect: Option<String>,
    pub switches: Switches,
    pub position: Position,
    pub outputs: Outputs,
    /// Of the height map that AUTO follows.
    pub relief: Option<Relief>,
    pub date: chrono::NaiveDateTime,
}

impl Basis {
    /// With the sign that it was recognised by, if it was.
    pub fn dialect_of(&self, program: &Program) -> Result<(&'static Dialect, Option<String>), Alarm> {
        if let Some(name) = &self.dialect {
            return Ok((named_dialect(name)?, None));
        }
        let found = dialect::recognise(program).on(self.profile.kind);
        match (found.dialect.kind, self.profile.kind) {
            (Kind::Lathe, Kind::Mill) => Err(Fault::LatheProgram { sign: found.sign }.into()),
            _ => Ok((found.dialect, Some(found.sign))),
        }
    }

    /// In the modal state that the machine has now.
    pub fn interpreter(&self, dialect: &'static Dialect) -> Result<Interpreter, Alarm> {
        let memory = Arc::new(complete_memory(&self.memory, &self.profile, &self.rig));
        let mut interp = match &self.carried {
            Some(carried) if carried.dialect().name == dialect.name => {
                let mut interp = carried.clone();
                interp.set_memory(memory);
                interp.set_block_skip(self.switches.block_skip);
                interp
            }
            _ => {
                let options = Options {
                    live: true,
                    block_skip: self.switches.block_skip,
                    clock: self.date,
                    m_macros: m_macros(&self.rig),
                    implies_length: self.profile.implies_length(),
                    dialect_guessed: self.dialect.is_none(),
                };
                let mut interp = Interpreter::new(dialect, memory, options)?;
                self.modes.iter().for_each(|modes| interp.restore(modes));
                interp
            }
        };
        interp.set_outputs(self.outputs.spindle, self.outputs.coolant);
        Ok(interp)
    }

    pub fn begin(
        &self,
        dialect: &'static Dialect,
        program: &Arc<Program>,
        library: &Library,
        start: Start,
    ) -> Result<Interpreter, Alarm> {
        let mut interp = self.interpreter(dialect)?;
        let position = if start == Start::Auto { self.programmed_position() } else { self.position };
        interp.start(Arc::clone(program), library.clone(), position, start);
        Ok(interp)
    }

    /// Where the machine stands, as a program that follows the height map would have it.
    pub fn programmed_position(&self) -> Position {
        self.relief.as_ref().map_or(self.position, |relief| relief.lower(self.position))
    }

    pub fn library(&self, program: &Program) -> Library {
        let beside = program.path().and_then(|path| path.parent()).map(PathBuf::from);
        Library::new(beside.into_iter().chain([self.programs_dir.clone()]).collect())
    }
}

pub fn plan_options(profile: &Profile, switches: Switches) -> PlanOptions {
    PlanOptions {
        fit: !switches.single_block,
        dry_run_feed: switches.dry_run.then_some(profile.dry_run_feed),
        ..PlanOptions::default()
    }
}

pub fn m_macros(rig: &Rig) -> std::collections::BTreeMap<u32, String> {
    let bound = |(&code, meaning): (&u32, &MCode)| {
        if let MCode::Macro(program) = meaning { Some((code, program.clone())) } else { None }
    };
    rig.m_codes.iter().filter_map(bound).collect()
}

/// Adds the profile's parameters and reference points. A point that nobody gave is machine zero, kept within travel.
pub fn complete_memory(saved: &Memory, profile: &Profile, rig: &Rig) -> Memory {
    let mut memory = saved.clone();
    memory.parameters = profile.parameters_with(saved);
    let home =
        Position(Axis::ALL.map(|axis| rig.drive(axis).travel.map_or(0.0, |[low, high]| 0.0_f64.max(low).min(high))));
    for number in REFERENCE_POINTS {
        memory.reference.entry(number).or_insert_with(|| profile.setup.reference.get(&number).copied().unwrap_or(home));
    }
    memory
}

pub fn named_dialect(name: &str) -> Result<&'static Dialect, Alarm> {
    dialect::by_name(name).ok_or_else(|| Fault::UnknownDialect(name.to_owned()).into())
}

/// The first of the list for this kind of machine.
pub fn default_dialect(kind: Kind) -> &'static Dialect {
    dialect::ALL.iter().find(|dialect| dialect.kind == kind).unwrap_or(&dialect::ALL[0])
}
