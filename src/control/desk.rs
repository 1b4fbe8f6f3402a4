//! The programs that are waiting to run, each with its latest check.

use std::sync::Arc;

use super::basis::Basis;
use super::task::{Checked, Finished, LoadedFile, Progress, Subject, Task};
use crate::geometry::Position;

/// A check holds for one basis, told by a count of the changes to it and by where the machine stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BasisKey {
    pub changes: u64,
    pub position: Position,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Which {
    Job,
    Restart,
    Mdi,
}

#[derive(Debug, Default)]
pub struct Desk {
    pub job: Option<Slot>,
    pub restart: Option<Slot>,
    pub mdi: Option<Slot>,
    /// Cycle Start makes the trip round the job in place of the job.
    pub outline: bool,
    /// A restart has retracted, and waits for this tool.
    pub awaited_tool: Option<u32>,
}

impl Desk {
    pub const fn slot(&mut self, which: Which) -> &mut Option<Slot> {
        match which {
            Which::Job => &mut self.job,
            Which::Restart => &mut self.restart,
            Which::Mdi => &mut self.mdi,
        }
    }

    /// Drops a prepared restart or outline.
    pub fn unstage(&mut self) {
        (self.restart, self.outline, self.awaited_tool) = (None, false, None);
    }
}

#[derive(Debug)]
pub struct Slot {
    pub subject: Subject,
    loaded: Option<LoadedFile>,
    done: Option<(BasisKey, Arc<Checked>)>,
    pending: Option<(BasisKey, Arc<Progress>)>,
    /// By the operator; it is then checked again only for Cycle Start.
    pub cancelled: bool,
}

impl Slot {
    pub const fn new(subject: Subject, loaded: Option<LoadedFile>) -> Self {
        Self { subject, loaded, done: None, pending: None, cancelled: false }
    }

    pub fn checked(&self) -> Option<&Arc<Checked>> {
        self.done.as_ref().map(|(_, checked)| checked)
    }

    pub fn loaded(&self) -> Option<&LoadedFile> {
        self.progress().and_then(|progress| progress.loaded.get()).or(self.loaded.as_ref())
    }

    pub fn progress(&self) -> Option<&Progress> {
        self.pending.as_ref().map(|(_, progress)| &**progress)
    }

    /// The basis of the check that is under way, or else of the last one.
    pub fn key(&self) -> Option<BasisKey> {
        self.pending.as_ref().map(|(key, _)| *key).or(self.done.as_ref().map(|(key, _)| *key))
    }

    /// `None` if this very check is already under way.
    pub fn check(&mut self, key: BasisKey, basis: Basis) -> Option<Task> {
        if self.pending.as_ref().is_some_and(|(pending, _)| *pending == key) {
            return None;
        }
        self.call_off();
        let progress = Arc::<Progress>::default();
        (self.pending, self.cancelled) = (Some((key, Arc::clone(&progress))), false);
        // Typed blocks are quick to check, and the programs that they call are not watched.
        let watched = !matches!(self.subject, Subject::Mdi(..));
        let standing =
            self.done.as_ref().filter(|(done, _)| watched && *done == key).map(|(_, checked)| Arc::clone(checked));
        Some(Task { subject: self.subject.clone(), basis, loaded: self.loaded.clone(), standing, progress })
    }

    /// False for the result of some other task.
    pub fn accept(&mut self, finished: &Finished) -> bool {
        let own = self.pending.as_ref().filter(|(_, progress)| Arc::ptr_eq(progress, &finished.progress));
        let Some(&(key, _)) = own else { return false };
        self.call_off();
        self.done = Some((key, Arc::clone(&finished.checked)));
        true
    }

    pub fn call_off(&mut self) {
        self.loaded = self.loaded().cloned();
        if let Some((_, progress)) = self.pending.take() {
            progress.cancel();
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.call_off();
    }
}
