//! Loading and checking, which take long and read files, as work that the shell runs on another thread.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::Snapshot;
use super::basis::{Basis, plan_options};
use super::cause::Caution;
use super::follower::Follower;
use super::restart::{self, Replay, Resume};
use super::stream::Outputs;
use super::survey::{Survey, Surveyor};
use crate::action::Origin;
use crate::alarm::Alarm;
use crate::geometry::Position;
use crate::interp::{Dialect, Interpreter, Start};
use crate::planner::PlanOptions;
use crate::program::{Library, Program};

/// What is to be checked.
#[derive(Debug, Clone)]
pub enum Subject {
    File(PathBuf),
    Restart(PathBuf, Box<Replay>),
    Mdi(Arc<Program>, &'static Dialect),
}

#[derive(Debug)]
pub struct Task {
    pub subject: Subject,
    pub basis: Basis,
    /// Saves reading the file again if it has not changed.
    pub loaded: Option<LoadedFile>,
    /// An earlier result on the same basis, which stands if no file has changed.
    pub standing: Option<Arc<Checked>>,
    pub progress: Arc<Progress>,
}

/// Shared between a task and the control that waits for it; it also identifies the task.
#[derive(Debug, Default)]
pub struct Progress {
    cancelled: AtomicBool,
    per_mille: AtomicU32,
    pub loaded: OnceLock<LoadedFile>,
}

impl Progress {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn fraction(&self) -> f32 {
        self.per_mille.load(Ordering::Relaxed) as f32 / 1000.0
    }

    fn report(&self, fraction: f64) -> ControlFlow<()> {
        self.per_mille.fetch_max((fraction * 1000.0) as u32, Ordering::Relaxed);
        if self.cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[derive(Debug, Clone)]
pub struct LoadedFile {
    pub program: Arc<Program>,
    stamp: Stamp,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Stamp {
    path: PathBuf,
    size_and_time: Option<(u64, SystemTime)>,
}

impl Stamp {
    fn take(path: &Path) -> Self {
        let size_and_time = path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok();
        Self { path: path.to_owned(), size_and_time }
    }

    fn is_current(&self) -> bool {
        *self == Self::take(&self.path)
    }
}

#[derive(Debug)]
pub struct Checked {
    pub survey: Arc<Survey>,
    /// `None` if the program could not even be begun.
    pub begun: Option<Begun>,
}

/// The very texts and state that were checked, ready to run.
#[derive(Debug)]
pub struct Begun {
    pub program: Arc<Program>,
    pub library: Library,
    pub recognised_by: Option<String>,
    pub interp: Interpreter,
    pub resume: Option<Resume>,
    pub follower: Option<Follower>,
    /// Of the main program's text.
    pub fingerprint: String,
    stamps: Vec<Stamp>,
}

#[derive(Debug)]
pub struct Finished {
    pub progress: Arc<Progress>,
    pub checked: Arc<Checked>,
}

/// The share of the progress bar that loading takes.
const LOADING: f64 = 0.1;

impl Task {
    /// `None` if it was cancelled.
    pub fn run(self) -> Option<Finished> {
        let is_current = |checked: &&Arc<Checked>| {
            checked.survey.alarm.is_none()
                && checked.begun.iter().flat_map(|begun| &begun.stamps).all(Stamp::is_current)
        };
        let checked = match self.standing.as_ref().filter(is_current) {
            Some(standing) => Arc::clone(standing),
            None => Arc::new(match self.check() {
                Ok(checked) => checked?,
                Err(alarm) => Checked { survey: Arc::new(Survey::of_alarm(alarm)), begun: None },
            }),
        };
        Some(Finished { progress: self.progress, checked })
    }

    fn check(&self) -> Result<Option<Checked>, Alarm> {
        let (program, mut stamps, (dialect, recognised_by), start) = match &self.subject {
            Subject::Mdi(program, dialect) => (Arc::clone(program), Vec::new(), (*dialect, None), Start::Mdi),
            Subject::File(path) | Subject::Restart(path, _) => {
                let file = self.load(path)?;
                let dialect = self.basis.dialect_of(&file.program)?;
                (file.program, vec![file.stamp], dialect, Start::Auto)
            }
        };
        let (library, fingerprint) = (self.basis.library(&program), fingerprint(&program));
        let lines = f64::from(program.line_count().max(1));
        let mut progress = |at: Origin| {
            self.progress.report(if at.file == 0 {
                LOADING + (1.0 - LOADING) * f64::from(at.line) / lines
            } else {
                0.0
            })
        };
        let (interp, resume) = match &self.subject {
            Subject::Restart(_, replay) => {
                let text = restart::Text { program: &program, library: &library, dialect, fingerprint: &fingerprint };
                let Some((interp, resume)) = replay.rebuild(&self.basis, &text, &mut progress)? else {
                    return Ok(None);
                };
                (interp, Some(resume))
            }
            _ => (self.basis.begin(dialect, &program, &library, start)?, None),
        };

        let relief = self.basis.relief.clone().filter(|_| start == Start::Auto);
        let follower = relief.map(|relief| Follower::new(relief, interp.modes()));
        let mut checking = interp.clone();
        let surveyor = Surveyor {
            rig: &self.basis.rig,
            position: resume.as_ref().map_or(self.basis.position, |resume| resume.destination.position),
            outputs: resume.as_ref().map_or(self.basis.outputs, |resume| resume.destination.outputs),
            options: plan_options(&self.basis.profile, self.basis.switches),
            spindle_tool: resume.as_ref().and_then(|resume| resume.tool).unwrap_or(self.basis.memory.spindle_tool),
            for_panel: true,
            follower: follower.clone(),
            contacts: &mut |_| None,
            progress: &mut progress,
        };
        let taken = resume.as_ref().map(|resume| resume.first_steps.clone()).unwrap_or_default();
        let Some(mut survey) = surveyor.survey(&mut checking, taken) else { return Ok(None) };
        if start == Start::Auto && self.basis.memory.work.values().all(|offset| *offset == Position::ZERO) {
            survey.warnings.insert(0, Caution::ZeroOffsets.into());
        }
        stamps.extend((1..).map_while(|index| checking.file(index)).filter_map(|file| file.path()).map(Stamp::take));
        let begun = Begun { program, library, recognised_by, interp, resume, follower, fingerprint, stamps };
        Ok(Some(Checked { survey: Arc::new(survey), begun: Some(begun) }))
    }

    fn load(&self, path: &Path) -> Result<LoadedFile, Alarm> {
        let file = match self.loaded.clone().filter(|file| file.stamp.is_current()) {
            Some(file) => file,
            None => {
                let stamp = Stamp::take(path);
                let program = Program::load_with(path, |read| self.progress.report(LOADING * read));
                LoadedFile { program: Arc::new(program.map_err(|error| Alarm::new("FILE", error))?), stamp }
            }
        };
        self.progress.loaded.set(file.clone()).ok();
        Ok(file)
    }
}

/// It is saved with a restart point, so it must never change. The standard hashers make no such promise.
pub fn fingerprint(program: &Program) -> String {
    let (words, rest) = program.text().as_bytes().as_chunks::<8>();
    let values = words.iter().map(|word| u64::from_le_bytes(*word)).chain(rest.iter().map(|&byte| u64::from(byte)));
    let hash = values.fold(program.text().len() as u64, |hash, value| {
        (hash.rotate_left(23) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    format!("{hash:016x}")
}

/// Checks a text that is being edited, as it would be checked for the machine in `snapshot` after a reset.
pub fn check_text(snapshot: &Snapshot, program: Arc<Program>, cancel: &AtomicBool) -> Survey {
    let basis = Basis {
        profile: Arc::clone(&snapshot.profile),
        rig: Arc::clone(&snapshot.rig),
        programs_dir: snapshot.programs_dir.clone(),
        memory: Arc::clone(&snapshot.memory),
        modes: None,
        carried: None,
        dialect: snapshot.chosen_dialect.clone(),
        switches: snapshot.switches,
        position: snapshot.readout.machine,
        outputs: Outputs::default(),
        relief: None,
        date: chrono::Local::now().naive_local(),
    };
    let begun = basis
        .dialect_of(&program)
        .and_then(|(dialect, _)| basis.begin(dialect, &program, &basis.library(&program), Start::Auto));
    let surveyor = Surveyor {
        rig: &basis.rig,
        position: basis.position,
        outputs: basis.outputs,
        options: PlanOptions::default(),
        spindle_tool: basis.memory.spindle_tool,
        for_panel: false,
        follower: None,
        contacts: &mut |_| None,
        progress: &mut |_| {
            if cancel.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        },
    };
    match begun {
        Ok(mut interp) => surveyor.survey(&mut interp, Vec::new()).unwrap_or_default(),
        Err(alarm) => Survey::of_alarm(alarm),
    }
}
