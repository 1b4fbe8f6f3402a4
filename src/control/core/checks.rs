//! Selecting programs, and keeping their checks up to date.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Control, Effect};
use crate::control::basis::{Basis, default_dialect, named_dialect};
use crate::control::cause::Refusal;
use crate::control::desk::{BasisKey, Slot, Which};
use crate::control::restart::Replay;
use crate::control::task::{Finished, Subject};
use crate::control::{Mode, RestartAt};
use crate::interp::Dialect;
use crate::program::Program;

/// A start that came any later than this after its key would take the operator by surprise.
const START_PATIENCE: Duration = Duration::from_millis(1500);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

impl Control {
    pub(super) fn select(&mut self, path: PathBuf) -> Result<(), Refusal> {
        if self.run.as_ref().is_some_and(|run| run.mode == Mode::Auto) || self.starting.is_some() {
            return Err(Refusal::Busy(self.state()));
        }
        self.desk.unstage();
        self.desk.job = Some(Slot::new(Subject::File(std::path::absolute(&path).unwrap_or(path)), None));
        self.recheck(Which::Job);
        Ok(())
    }

    pub(super) fn set_mdi(&mut self, text: String) {
        self.starting = self.starting.filter(|(which, _)| *which != Which::Mdi);
        let program = Some(text).filter(|text| !text.trim().is_empty()).map(|text| Program::from_text("MDI", text));
        self.desk.mdi = program.map(|program| Slot::new(Subject::Mdi(Arc::new(program), self.dialect), None));
        self.recheck(Which::Mdi);
    }

    pub(super) fn choose_dialect(&mut self, name: Option<String>) -> Result<(), Refusal> {
        self.require_no_run()?;
        let chosen = name.as_deref().or(self.profile.dialect.as_deref()).map(named_dialect).transpose()?;
        self.dialect_choice = name;
        self.adopt_dialect(chosen.unwrap_or(default_dialect(self.profile.kind)));
        self.basis_changes += 1;
        self.recheck(Which::Job);
        Ok(())
    }

    pub(super) fn prepare_restart(&mut self, at: RestartAt) -> Result<(), Refusal> {
        self.require_no_run()?;
        let job = self.desk.job.as_ref().ok_or(Refusal::NoProgram)?;
        let Subject::File(path) = &job.subject else { return Err(Refusal::NoProgram) };
        let last_run = self.keeper.state().last_run.clone();
        if at == RestartAt::Recorded
            && !last_run.as_ref().is_some_and(|run| run.program == *path && run.reached.is_some())
        {
            return Err(Refusal::NoRestartPoint);
        }
        let replay = Replay { at, last_run, began_as: self.last_run_began_as.clone() };
        let slot = Slot::new(Subject::Restart(path.clone(), Box::new(replay)), job.loaded().cloned());
        self.desk.unstage();
        self.desk.restart = Some(slot);
        self.recheck(Which::Restart);
        Ok(())
    }

    pub(super) fn cancel(&mut self) {
        self.starting = None;
        if self.desk.restart.is_some() || self.desk.outline {
            self.desk.unstage();
        } else if let Some(job) = self.desk.job.as_mut().filter(|job| job.progress().is_some()) {
            job.call_off();
            job.cancelled = true;
        }
    }

    /// Also notices a file that has changed on the disk.
    pub(super) fn recheck(&mut self, which: Which) {
        let (key, basis, dialect) = (self.basis_key(), self.basis(), self.dialect);
        let Some(slot) = self.desk.slot(which) else { return };
        if self.run.is_some() && slot.key().is_some() {
            return;
        }
        match &mut slot.subject {
            Subject::Mdi(_, current) => *current = dialect,
            // Offsets that the operator has changed since are no longer to be rolled back.
            Subject::Restart(_, replay) => replay.last_run.clone_from(&self.keeper.state().last_run),
            Subject::File(_) => {}
        }
        self.effects.extend(slot.check(key, basis).map(|task| Effect::Work(Box::new(task))));
        self.changed = true;
    }

    pub(super) fn tend_checks(&mut self) {
        if self.starting.take_if(|(_, pressed)| self.now >= *pressed + START_PATIENCE).is_some() {
            self.refuse(&Refusal::StillChecking);
        }
        self.changed |= self.is_checking();
        let at_rest = self.rest.is_some() || self.connection.peek().is_none();
        if !at_rest || self.run.is_some() || self.manual.is_some() {
            return;
        }
        let key = self.basis_key();
        for (which, mode) in [(Which::Job, Mode::Auto), (Which::Restart, Mode::Auto), (Which::Mdi, Mode::Mdi)] {
            // Jogging about is no reason to check a long program again and again.
            let stale = |old: BasisKey| old.changes != key.changes || (old != key && self.mode == mode);
            if self.desk.slot(which).as_ref().is_some_and(|slot| !slot.cancelled && slot.key().is_none_or(stale)) {
                self.recheck(which);
            }
        }
    }

    pub(super) fn check_deadline(&self) -> Option<Duration> {
        self.is_checking().then_some(self.now + PROGRESS_INTERVAL)
    }

    fn is_checking(&self) -> bool {
        [&self.desk.job, &self.desk.restart, &self.desk.mdi].into_iter().flatten().any(|slot| slot.progress().is_some())
    }

    pub fn handle_finished(&mut self, now: Duration, finished: &Finished) {
        self.now = now;
        for which in [Which::Job, Which::Restart, Which::Mdi] {
            let Some(slot) = self.desk.slot(which) else { continue };
            let text_before = slot.checked().and_then(|checked| Some(checked.begun.as_ref()?.fingerprint.clone()));
            if !slot.accept(finished) {
                continue;
            }
            self.changed = true;
            let begun = finished.checked.begun.as_ref();
            if let (Which::Job, Some(begun), None) = (which, begun, &self.run) {
                self.adopt_dialect(begun.interp.dialect());
            }
            if self.starting.take_if(|(starting, _)| *starting == which).is_some() {
                let changed = begun.zip(text_before).is_some_and(|(begun, before)| begun.fingerprint != before);
                let outcome =
                    if changed { Err(Refusal::FileChanged) } else { self.start_checked(which, &finished.checked) };
                outcome.unwrap_or_else(|refusal| self.refuse(&refusal));
            }
        }
        self.handle_time(now);
    }

    /// MDI speaks the language of the selected program.
    fn adopt_dialect(&mut self, dialect: &'static Dialect) {
        if std::mem::replace(&mut self.dialect, dialect).name != dialect.name {
            self.reset_modes();
            self.recheck(Which::Mdi);
        }
    }

    /// Leaves only the modes that outlast a reset.
    pub(super) fn reset_modes(&mut self) {
        self.carried = None;
        // An H would outlive the tool that it was chosen for.
        if self.profile.implies_length() {
            Arc::make_mut(&mut self.modes).length_number = 0;
        }
        match self.basis().interpreter(self.dialect) {
            Ok(interp) => self.modes = Arc::new(interp.modes()),
            Err(alarm) => self.refuse(&alarm.into()),
        }
    }

    pub(super) fn chosen_dialect(&self) -> Option<String> {
        self.dialect_choice.clone().or_else(|| self.profile.dialect.clone())
    }

    pub(super) fn basis_key(&self) -> BasisKey {
        BasisKey { changes: self.basis_changes, position: self.rest.unwrap_or(self.status.position) }
    }

    pub(super) fn basis(&self) -> Basis {
        Basis {
            profile: Arc::clone(&self.profile),
            rig: Arc::clone(&self.rig),
            programs_dir: self.programs_dir.clone(),
            memory: Arc::clone(self.keeper.memory()),
            modes: Some(Arc::clone(&self.modes)).filter(|modes| !modes.codes.is_empty()),
            carried: self.carried.clone(),
            dialect: self.chosen_dialect(),
            switches: self.switches,
            position: self.basis_key().position,
            outputs: self.outputs,
            relief: self.relief(),
            date: self.date.naive_local(),
        }
    }
}
