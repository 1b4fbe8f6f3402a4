//! The state that is saved, and how much of it is on the disk.

use std::sync::Arc;

use crate::machine::{Change, Memory};
use crate::store::{Edited, History, Saved};

/// What the shell is to write. Only the parts that changed are there.
#[derive(Debug)]
pub struct Save {
    pub state: Option<Saved>,
    pub history: Option<History>,
}

#[derive(Debug)]
pub struct Keeper {
    state: Saved,
    history: History,
    state_changed: bool,
    history_changed: bool,
    shown: Arc<Memory>,
    /// The memory being written, and how many of the `unconfirmed` edits it holds.
    writing: Option<(Arc<Memory>, usize)>,
    unconfirmed: Vec<Edited>,
}

impl Keeper {
    pub fn new(state: Saved, history: History) -> Self {
        let shown = Arc::clone(&state.memory);
        Self {
            state,
            history,
            state_changed: false,
            history_changed: false,
            shown,
            writing: None,
            unconfirmed: Vec::new(),
        }
    }

    pub const fn state(&self) -> &Saved {
        &self.state
    }

    pub const fn state_mut(&mut self) -> &mut Saved {
        self.state_changed = true;
        &mut self.state
    }

    pub const fn history(&self) -> &History {
        &self.history
    }

    pub const fn history_mut(&mut self) -> &mut History {
        self.history_changed = true;
        &mut self.history
    }

    pub const fn memory(&self) -> &Arc<Memory> {
        &self.state.memory
    }

    pub fn memory_mut(&mut self) -> &mut Memory {
        Arc::make_mut(&mut self.state_mut().memory)
    }

    /// The screen shows a change only once it would survive a power cut.
    pub const fn shown_memory(&self) -> &Arc<Memory> {
        &self.shown
    }

    /// An operator's change, which is taken back if it cannot be saved.
    pub fn edit(&mut self, edit: Edited) {
        self.memory_mut().apply(Change { field: edit.field, value: edit.after });
        // The operator's value is now the one that a restart must begin from.
        self.state.last_run.iter_mut().for_each(|run| run.priors.retain(|prior| prior.field != edit.field));
        self.unconfirmed.push(edit);
    }

    pub const fn is_all_saved(&self) -> bool {
        !self.state_changed && !self.history_changed && self.writing.is_none()
    }

    /// One save at a time; whatever changes meanwhile goes into the next.
    pub fn poll_save(&mut self) -> Option<Save> {
        if self.writing.is_some() || self.is_all_saved() {
            return None;
        }
        self.writing = Some((Arc::clone(&self.state.memory), self.unconfirmed.len()));
        Some(Save {
            state: std::mem::take(&mut self.state_changed).then(|| self.state.clone()),
            history: std::mem::take(&mut self.history_changed).then(|| self.history.clone()),
        })
    }

    /// Gives the edits that are now safe.
    pub fn confirm(&mut self) -> Vec<Edited> {
        let Some((memory, count)) = self.writing.take() else { return Vec::new() };
        self.shown = memory;
        self.unconfirmed.drain(..count).collect()
    }

    /// True if it took any edit back. What a program wrote stays, since the run depends on it.
    pub fn reject(&mut self) -> bool {
        self.writing = None;
        let edits = std::mem::take(&mut self.unconfirmed);
        for edit in edits.iter().rev() {
            Arc::make_mut(&mut self.state.memory).apply(Change { field: edit.field, value: edit.before });
            Arc::make_mut(&mut self.history.edits).pop_back_if(|last| last == edit);
        }
        self.shown = Arc::clone(&self.state.memory);
        !edits.is_empty()
    }
}
