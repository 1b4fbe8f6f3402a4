//! The state at a block, rebuilt by interpreting up to it without moving.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::RestartAt;
use super::approach::{Destination, coolant_words, spindle_words};
use super::basis::Basis;
use super::cause::{Fault, NoRestart};
use super::stream::Outputs;
use crate::action::{Action, Answer, Modes, Move, Origin, Pace, Step};
use crate::alarm::Alarm;
use crate::geometry::{Axis, Position};
use crate::interp::{Dialect, Interpreter, Start};
use crate::machine::{Change, Kind, Memory};
use crate::program::{Library, Program};
use crate::store::{KeptModes, LastRun, Prior, ProbeRecord};

/// Where to restart, and what is known of the run that went before.
#[derive(Debug, Clone)]
pub struct Replay {
    pub at: RestartAt,
    pub last_run: Option<LastRun>,
    /// The modal state that run began in, unless the panel has been off since.
    pub began_as: Option<Interpreter>,
}

pub struct Text<'a> {
    pub program: &'a Arc<Program>,
    pub library: &'a Library,
    pub dialect: &'static Dialect,
    pub fingerprint: &'a str,
}

#[derive(Debug, Clone)]
pub struct Resume {
    pub origin: Origin,
    pub destination: Destination,
    pub modes: Arc<Modes>,
    /// The last tool change before the block.
    pub tool: Option<u32>,
    /// The path mode and call stack in force, and the block's first step.
    pub first_steps: Vec<Step>,
    /// As the program had it there: each earlier write has been made exactly once.
    pub memory: Memory,
    /// What the run will count as its own past.
    pub record: LastRun,
}

impl Resume {
    pub fn describe(&self) -> Vec<String> {
        let codes: Vec<_> = self.modes.codes.iter().take(9).map(ToString::to_string).collect();
        let Outputs { spindle, coolant } = self.destination.outputs;
        let tool = self.tool.map_or("as in the spindle".to_owned(), |number| number.to_string());
        let mut lines = vec![
            codes.join(" "),
            format!("Tool {tool}, H{} D{}", self.modes.length_number, self.modes.radius_number),
            format!("Spindle {}, coolant {}", spindle_words(spindle), coolant_words(coolant)),
        ];
        if !self.record.probes.is_empty() {
            lines.push(format!("Uses {} probe result(s) of the last run", self.record.probes.len()));
        }
        lines
    }
}

type Rebuilt = Result<Option<(Interpreter, Resume)>, Alarm>;

fn refused(reason: NoRestart) -> Alarm {
    Fault::Restart(reason).into()
}

impl Replay {
    /// `Ok(None)` if `progress` called it off.
    pub fn rebuild(
        &self,
        basis: &Basis,
        text: &Text<'_>,
        progress: &mut dyn FnMut(Origin) -> ControlFlow<()>,
    ) -> Rebuilt {
        let same_file =
            |run: &&LastRun| Some(run.program.as_path()) == text.program.path() && run.dialect == text.dialect.name;
        let last_run = self.last_run.as_ref().filter(same_file);
        let unchanged = last_run.filter(|run| run.fingerprint == text.fingerprint);
        let goal = match (self.at, unchanged.and_then(|run| run.reached)) {
            (RestartAt::Line { file, line, pass }, _) => Goal::Line { file, line, pass, passes: 0 },
            (RestartAt::Recorded, Some(point)) => Goal::Block { block: point.block, line: point.line },
            (RestartAt::Recorded, None) => return Err(refused(NoRestart::Changed)),
        };
        // An edited program still began where and as it did, but its probes may no longer be the same ones.
        let Some(run) = last_run.filter(|run| unchanged.is_some() || run.reached.is_some()) else {
            return rebuild_unrecorded(basis, text, goal, progress);
        };
        let mut then =
            Basis { position: run.start, carried: self.began_as.clone(), outputs: Outputs::default(), ..basis.clone() };
        then.modes = Some(Arc::new(run.modes.laid_over(Modes::default())));
        if self.at == RestartAt::Recorded && run.block_skip != basis.switches.block_skip {
            return Err(refused(NoRestart::Changed));
        }
        let memory = Arc::make_mut(&mut then.memory);
        run.priors.iter().for_each(|prior| memory.apply(Change { field: prior.field, value: prior.value }));
        // Up to its first tool change, the program will cut with the length of the tool that is in now.
        // A turret's T asks for no change to the station that is in, so it must be told the true one too.
        if basis.profile.tool_change.measures() || basis.profile.kind == Kind::Lathe {
            memory.spindle_tool = basis.memory.spindle_tool;
        }
        let interp = then.begin(text.dialect, text.program, text.library, Start::Auto)?;
        // The first group is the motion code, which a program sets before it relies on it.
        if !interp.modes().codes.iter().map(|code| &code.0).skip(1).eq(run.codes.iter().skip(1)) {
            return Err(refused(NoRestart::InheritedModes));
        }
        let recorded = unchanged.map_or(&[][..], |run| &run.probes);
        fast_forward(interp, &then, text, goal, recorded, progress)
    }
}

/// With no record of where the program began, it is run from two places: the answer must not depend on which.
fn rebuild_unrecorded(
    basis: &Basis,
    text: &Text<'_>,
    goal: Goal,
    progress: &mut dyn FnMut(Origin) -> ControlFlow<()>,
) -> Rebuilt {
    let mut from = |position| {
        let basis = Basis { position, outputs: Outputs::default(), ..basis.clone() };
        fast_forward(
            basis.begin(text.dialect, text.program, text.library, Start::Auto)?,
            &basis,
            text,
            goal,
            &[],
            progress,
        )
    };
    let elsewhere = Position::xyz(1.0, 1.0, 1.0) + basis.position;
    let (Some((interp, here)), Some((_, there))) = (from(basis.position)?, from(elsewhere)?) else { return Ok(None) };
    let (end, other_end) = (here.destination.position, there.destination.position);
    let settled = |axis: Axis| (end[axis] - other_end[axis]).abs() < 1e-6 || end[axis] == basis.position[axis];
    if !Axis::LINEAR.into_iter().all(settled) || here.memory.work != there.memory.work {
        return Err(refused(NoRestart::DependsOnStart));
    }
    Ok(Some((interp, here)))
}

#[derive(Debug, Clone, Copy)]
enum Goal {
    Block { block: u64, line: u32 },
    Line { file: u32, line: u32, pass: u32, passes: u32 },
}

impl Goal {
    /// `origin` begins a new block, and `before` is the last one that did anything.
    fn is_reached(&mut self, before: Option<Origin>, origin: Origin, interp: &Interpreter) -> Result<bool, Alarm> {
        match self {
            Self::Block { block, .. } if origin.block < *block => Ok(false),
            Self::Block { block, line } if (origin.block, origin.line) == (*block, *line) => Ok(true),
            Self::Block { .. } => Err(refused(NoRestart::Changed)),
            Self::Line { file, line, pass, passes } => {
                if origin.file == *file && (origin.line == *line || ran_silently(*line, before, origin, interp)) {
                    *passes += 1;
                }
                Ok(passes >= pass)
            }
        }
    }

    fn missed(self) -> Alarm {
        refused(match self {
            Self::Block { .. } => NoRestart::Changed,
            Self::Line { line, pass, passes, .. } => NoRestart::NotReached { line, pass, passes },
        })
    }
}

/// A comment or a repeated mode yields no step. It was passed, not jumped over, if every block around it has run.
fn ran_silently(line: u32, before: Option<Origin>, after: Origin, interp: &Interpreter) -> bool {
    let (first_line, first_block) = before.map_or((1, 0), |before| (before.line + 1, before.block + 1));
    if before.is_some_and(|before| before.file != after.file) || !(first_line..after.line).contains(&line) {
        return false;
    }
    let is_block = |text: &&str| text.trim_start().starts_with(|first: char| !"(;%:Oo".contains(first));
    let between = (first_line..after.line).filter_map(|number| interp.file(after.file)?.line(number)).filter(is_block);
    between.count() as u64 <= after.block.saturating_sub(first_block)
}

fn fast_forward(
    mut interp: Interpreter,
    basis: &Basis,
    text: &Text<'_>,
    mut goal: Goal,
    probes: &[ProbeRecord],
    progress: &mut dyn FnMut(Origin) -> ControlFlow<()>,
) -> Rebuilt {
    let mut resume = Resume {
        origin: Origin::default(),
        destination: Destination { position: basis.programmed_position(), outputs: Outputs::default(), feed: None },
        modes: Arc::new(interp.modes()),
        tool: None,
        first_steps: Vec::new(),
        memory: (*basis.memory).clone(),
        record: fresh_record(text.program, text.fingerprint, &interp, basis),
    };
    let (mut before, mut threading) = (None::<Origin>, false);
    let (mut path_mode, mut calls) = (None, None);
    loop {
        let Step { origin, action } = interp.next_step().map_err(|alarm| *alarm)?;
        if progress(origin).is_break() {
            return Ok(None);
        }
        let begins_block =
            before.is_none_or(|before| before.block != origin.block) && !matches!(action, Action::Computing);
        if begins_block && goal.is_reached(before, origin, &interp)? {
            match action {
                Action::Move(Move { pace: Pace::Thread { .. }, .. }) if threading => {
                    return Err(refused(NoRestart::InThread));
                }
                Action::End { .. } => return Err(refused(NoRestart::NothingLeft)),
                _ => {}
            }
            let actions = [path_mode, calls, Some(action)].into_iter().flatten();
            resume.first_steps = actions.map(|action| Step { origin, action }).collect();
            resume.origin = origin;
            if let Some(relief) = &basis.relief {
                resume.destination.position = relief.lift(resume.destination.position);
            }
            resume.destination.feed = resume.modes.feed;
            return Ok(Some((interp, resume)));
        }
        before = if begins_block { Some(origin) } else { before };
        match action {
            Action::Move(travel) => {
                resume.destination.position = travel.path.to;
                threading = matches!(travel.pace, Pace::Thread { .. });
            }
            Action::Probe(_) => {
                let result = *probes.get(resume.record.probes.len()).ok_or_else(|| refused(NoRestart::Unrecorded))?;
                interp.answer(Answer::Probe { touch: result.touch, rest: result.rest });
                resume.destination.position = result.rest;
                resume.record.probes.push(result);
            }
            Action::Ask(_) => return Err(refused(NoRestart::Unrecorded).at(interp.place(origin))),
            Action::Spindle(spindle) => resume.destination.outputs.spindle = spindle,
            Action::Coolant(coolant) => resume.destination.outputs.coolant = coolant,
            Action::ToolChange { number } => resume.tool = Some(number),
            Action::Modes(modes) => resume.modes = modes,
            Action::PathMode(_) => path_mode = Some(action),
            Action::Calls(_) => calls = Some(action),
            Action::Write(change) => {
                note_prior(&mut resume.record, &resume.memory, change);
                resume.memory.apply(change);
            }
            Action::End { .. } => return Err(goal.missed()),
            _ => {}
        }
    }
}

/// For a run that is about to begin.
pub fn fresh_record(program: &Program, fingerprint: &str, interp: &Interpreter, basis: &Basis) -> LastRun {
    let modes = interp.modes();
    LastRun {
        program: program.path().map(Into::into).unwrap_or_default(),
        fingerprint: fingerprint.to_owned(),
        dialect: interp.dialect().name.to_owned(),
        start: basis.position,
        modes: KeptModes::of(&modes),
        codes: modes.codes.iter().map(|code| code.0).collect(),
        block_skip: basis.switches.block_skip,
        priors: Vec::new(),
        probes: Vec::new(),
        reached: None,
    }
}

/// Remembers what a run's first write to a field overwrites.
pub fn note_prior(record: &mut LastRun, memory: &Memory, change: Change) {
    if record.priors.iter().all(|prior| prior.field != change.field) {
        record.priors.push(Prior { field: change.field, value: memory.get(change.field) });
    }
}
