//! What every view works with: the latest snapshot, and the ways to answer the operator and ask the control.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::dialog::Dialog;
use super::keymap::Keymap;
use super::view::{Page, View};
use super::worker::Worker;
use crate::control::{Command, Mode, Snapshot};

const NOTICE_LASTS: Duration = Duration::from_secs(10);
/// How long keys follow a mode that was asked for and is not yet in a snapshot.
const MODE_TRUSTED: Duration = Duration::from_millis(500);

#[derive(Debug, Clone)]
pub struct Folders {
    pub programs: PathBuf,
    /// For MDI history, unsaved edits and deleted programs.
    pub state: PathBuf,
}

pub struct Said {
    pub text: String,
    pub refusal: bool,
    at: Instant,
}

pub struct Desk {
    pub snapshot: Arc<Snapshot>,
    pub keymap: Arc<Keymap>,
    pub folders: Folders,
    pub now: Instant,
    pub view: View,
    /// The help screen covers the view.
    pub help: bool,
    /// No machine has been chosen, so a spare line says how to set one up.
    pub suggests_setup: bool,
    pub soft_row: usize,
    pub dialog: Option<Dialog>,
    pub notice: Option<Said>,
    pub worker: Worker,
    pub outbox: Vec<Command>,
    last_views: [View; Page::ALL.len()],
    asked_mode: Option<(Mode, Instant)>,
}

impl Desk {
    pub fn new(snapshot: Arc<Snapshot>, keymap: Arc<Keymap>, folders: Folders, now: Instant) -> Self {
        Self {
            snapshot,
            keymap,
            folders,
            now,
            view: View::Absolute,
            help: false,
            suggests_setup: false,
            soft_row: 0,
            dialog: None,
            notice: None,
            worker: Worker::new(),
            outbox: Vec::new(),
            last_views: Page::FIRST_VIEWS,
            asked_mode: None,
        }
    }

    pub fn send(&mut self, command: Command) {
        self.outbox.push(command);
    }

    pub fn say(&mut self, text: impl Into<String>) {
        self.notice = Some(Said { text: text.into(), refusal: false, at: self.now });
    }

    pub fn refuse(&mut self, why: impl ToString) {
        self.notice = Some(Said { text: why.to_string(), refusal: true, at: self.now });
    }

    pub fn ask(&mut self, dialog: Dialog) {
        self.dialog = Some(dialog);
    }

    pub fn show(&mut self, view: View) {
        self.last_views[view.page() as usize] = view;
        (self.view, self.help, self.soft_row) = (view, false, 0);
    }

    pub fn turn_to(&mut self, page: Page) {
        self.show(self.last_views[page as usize]);
    }

    /// The mode that the next command will meet.
    pub fn mode(&self) -> Mode {
        self.asked_mode.map_or(self.snapshot.mode, |(mode, _)| mode)
    }

    pub fn set_mode(&mut self, mode: Mode) {
        self.send(Command::SetMode(mode));
        self.asked_mode = Some((mode, self.now));
        self.soft_row = 0;
        // Nobody should jog an axis while meaning to move a text cursor.
        let typing = |view| matches!(view, View::Editor | View::Mdi);
        if typing(self.view) {
            self.turn_to(Page::Position);
        }
        let program_view = &mut self.last_views[Page::Program as usize];
        if typing(*program_view) {
            *program_view = View::Program;
        }
    }

    pub fn take_snapshot(&mut self, snapshot: Arc<Snapshot>) {
        let serial = |snapshot: &Snapshot| snapshot.notice.as_ref().map(|notice| notice.serial);
        if let Some(notice) = snapshot.notice.as_ref().filter(|_| serial(&snapshot) != serial(&self.snapshot)) {
            self.notice = Some(Said { text: notice.text.clone(), refusal: notice.refusal, at: self.now });
        }
        self.asked_mode.take_if(|(mode, _)| *mode == snapshot.mode);
        self.snapshot = snapshot;
    }

    pub fn set_time(&mut self, now: Instant) {
        self.now = now;
        self.notice.take_if(|said| now >= said.at + NOTICE_LASTS);
        self.asked_mode.take_if(|(_, at)| now >= *at + MODE_TRUSTED);
    }
}
