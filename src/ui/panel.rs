//! Takes input, snapshots and the time; gives commands and a picture. It never touches the terminal itself.

use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::NaiveTime;
use crossterm::event::{Event, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tokio::sync::Notify;

use super::chrome::{self, SOFT_KEYS};
use super::desk::{Desk, Folders};
use super::dialog::Dialog;
use super::faces::{Face, Faces, Pointer};
use super::guard::Guard;
use super::jogging::Jogging;
use super::keymap::{Context, Key, Keymap};
use super::measure::is_lathe;
use super::op::{Op, Step};
use super::pendant::{Pendant, PendantEvent};
use super::screen::{Screen, Touch};
use super::theme::{Role, Theme};
use super::view::View;
use super::{attention, operate, user_keys};
use crate::action::{Coolant, SpindleState};
use crate::control::{Command, Mode, Snapshot, State};

/// How often an idle panel looks at the clock and at the file being edited.
const IDLE_TICK: Duration = Duration::from_secs(1);
/// A key that waited longer, as behind a stalled terminal, starts nothing: the operator has stopped expecting it to.
const TOO_LATE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leaving {
    ForGood,
    /// For the guide, after which a panel begins afresh.
    ToSetUp,
}

pub struct Panel {
    pub(super) desk: Desk,
    pub(super) faces: Faces,
    theme: Theme,
    /// As loaded. The desk has what holds on this kind of machine.
    keymap: Keymap,
    guard: Guard,
    jogging: Jogging,
    pendant: Pendant,
    targets: Vec<(Rect, Touch)>,
    dragging: bool,
    too_small: bool,
    late: bool,
    leaving: Option<Leaving>,
}

impl Panel {
    pub fn new(snapshot: Arc<Snapshot>, theme: Theme, keymap: Keymap, folders: Folders, now: Instant) -> Self {
        let keys = Arc::new(keymap.clone().for_machine(is_lathe(&snapshot)));
        let guard = Guard::new(Arc::clone(&keys), theme.glyphs);
        let mut desk = Desk::new(Arc::clone(&snapshot), keys, folders, now);
        snapshot.notice.iter().for_each(|notice| desk.say(&notice.text));
        let faces = Faces::new(&mut desk);
        let (jogging, pendant, targets) = Default::default();
        Self {
            desk,
            faces,
            theme,
            keymap,
            guard,
            jogging,
            pendant,
            targets,
            dragging: false,
            too_small: false,
            late: false,
            leaving: None,
        }
    }

    /// For the thread that reads input. The panel does not send again what the guard picks out.
    pub fn guard(&self) -> Guard {
        self.guard.clone()
    }

    /// Notified when background work has finished and `handle_time` should be called.
    pub fn work_finished(&self) -> Arc<Notify> {
        Arc::clone(&self.desk.worker.finished)
    }

    pub fn take_commands(&mut self) -> Vec<Command> {
        std::mem::take(&mut self.desk.outbox)
    }

    pub fn leaving(&self) -> Option<Leaving> {
        self.leaving
    }

    pub fn say(&mut self, text: String) {
        self.desk.say(text);
    }

    pub fn suggest_setup(&mut self) {
        self.desk.suggests_setup = true;
    }

    /// When `handle_time` must be called next.
    pub fn deadline(&self) -> Instant {
        let due = [self.jogging.button().map(|(_, beat)| beat), self.pendant.deadline(), self.faces.editor.deadline()];
        due.into_iter().flatten().fold(self.desk.now + IDLE_TICK, Instant::min)
    }

    pub fn handle_time(&mut self, now: Instant) {
        self.desk.set_time(now);
        self.jogging.tick(&mut self.desk);
        self.pendant.tick(&mut self.desk);
        self.faces.editor.tick(&mut self.desk);
        self.finish_work();
    }

    pub fn handle_snapshot(&mut self, snapshot: Arc<Snapshot>) {
        let before = Arc::clone(&self.desk.snapshot);
        if is_lathe(&snapshot) != is_lathe(&before) {
            self.desk.keymap = Arc::new(self.keymap.clone().for_machine(is_lathe(&snapshot)));
        }
        self.desk.take_snapshot(snapshot);
        self.faces.mdi.follow(&before, &mut self.desk);
        if before.wait != self.desk.snapshot.wait && self.desk.dialog.is_none() && self.desk.view != View::Editor {
            self.desk.dialog = operate::question(&self.desk.snapshot);
        }
    }

    /// `waited` is how long ago the event was read.
    pub fn handle_event(&mut self, event: &Event, waited: Duration) {
        self.late = waited > TOO_LATE;
        let before = (self.desk.view, self.desk.help);
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => self.jogging.key_up(key.code, &mut self.desk),
            Event::Key(key) => self.key(*key),
            Event::Mouse(mouse) => self.mouse(*mouse),
            Event::Paste(text) => self.pasted(text),
            Event::FocusLost | Event::Resize(..) => self.jogging.let_go(&mut self.desk),
            Event::FocusGained => {}
        }
        if before != (self.desk.view, self.desk.help) {
            self.faces.shown(&self.desk).enter(&mut self.desk);
        }
        self.finish_work();
    }

    /// As [`Self::handle_event`].
    pub fn handle_pendant(&mut self, event: PendantEvent, waited: Duration) {
        self.late = waited > TOO_LATE;
        let (view, commands) = (self.desk.view, self.desk.outbox.len());
        let op = self.pendant.handle(event, &mut self.jogging, &mut self.desk);
        if self.late || self.too_small {
            self.desk.outbox.truncate(commands);
            return self.pendant.stop(&mut self.jogging, &mut self.desk);
        }
        match op {
            Some(op) if op.stop().is_some() => self.after_stop(op),
            Some(op) => self.perform(op),
            None => {}
        }
        if view != self.desk.view {
            self.faces.shown(&self.desk).enter(&mut self.desk);
        }
        self.finish_work();
    }

    /// Keeps an unsaved edit for the next time, however the panel came to end.
    pub fn close(mut self) {
        self.faces.editor.keep_unsaved(&mut self.desk);
    }

    /// Returns where the text cursor belongs.
    pub fn draw(&mut self, buffer: &mut Buffer, clock: NaiveTime) -> Option<Position> {
        let soft_keys = self.soft_keys();
        let mut screen = Screen::new(buffer, &self.theme);
        screen.fill(screen.area(), Role::Text);
        self.too_small = !chrome::fits(screen.area());
        if self.too_small {
            chrome::too_small(&mut screen, &self.desk);
        } else {
            let body = chrome::body(screen.area());
            let rest = attention::draw(&mut screen, body, &self.desk);
            self.faces.shown(&self.desk).draw(&mut screen, rest, &self.desk);
            if let Some(dialog) = &mut self.desk.dialog {
                screen.targets.clear();
                dialog.draw(&mut screen, body);
            }
            chrome::draw(&mut screen, &self.desk, &soft_keys, self.faces.editor.unsaved().is_some(), clock);
        }
        self.guard.watch(&screen.targets);
        self.targets = screen.targets;
        screen.caret
    }

    pub(super) fn finish_work(&mut self) {
        loop {
            let finished = self.desk.worker.take_finished();
            if finished.is_empty() {
                return;
            }
            finished.into_iter().for_each(|then| then(self));
        }
    }

    /// The row in view, with whether each key is lit.
    fn soft_keys(&mut self) -> [Option<(Op, bool)>; SOFT_KEYS] {
        let mut row = [None; SOFT_KEYS];
        if let Some(dialog) = &self.desk.dialog {
            let moves = [Op::Move(Step::Up), Op::Move(Step::Down)].into_iter().filter(|_| !dialog.is_prompt());
            row.iter_mut().zip([Op::Accept].into_iter().chain(moves)).for_each(|(slot, op)| *slot = Some((op, false)));
            row[SOFT_KEYS - 1] = Some((Op::Cancel, false));
            return row;
        }
        let face = self.faces.shown(&self.desk);
        let mut ops = face.soft_keys(&self.desk);
        ops.extend(user_keys::offered(&self.desk));
        if ops.len() > SOFT_KEYS {
            let rows = ops.len().div_ceil(SOFT_KEYS - 1);
            ops.drain(..self.desk.soft_row % rows * (SOFT_KEYS - 1));
            ops.truncate(SOFT_KEYS - 1);
            row[SOFT_KEYS - 1] = Some((Op::More, false));
        }
        for (slot, op) in row.iter_mut().zip(ops) {
            *slot = Some((op, face.lights(op, &self.desk) || operate::is_on(op, &self.desk)));
        }
        row
    }

    fn key(&mut self, event: KeyEvent) {
        let key = Key::from(event);
        if self.jogging.button().is_some() {
            self.jogging.let_go(&mut self.desk);
        }
        if let Some(op) = self.desk.keymap.stop(key) {
            if event.kind == KeyEventKind::Press {
                self.after_stop(op);
            }
            return;
        }
        let face = self.faces.shown(&self.desk);
        let (takes, contexts) = match &self.desk.dialog {
            Some(dialog) if dialog.is_prompt() => (true, vec![Context::Global]),
            Some(_) => (false, vec![Context::Operate, Context::Global]),
            None => {
                let jog = (self.desk.mode() == Mode::Jog).then_some(Context::Jog);
                let takes = key.text().is_some_and(|letter| face.takes(letter, &self.desk));
                (takes, jog.into_iter().chain(face.contexts().iter().copied()).chain([Context::Global]).collect())
            }
        };
        let op = self.desk.keymap.find(key, &contexts).filter(|_| !takes || key.text().is_none());
        if event.kind == KeyEventKind::Repeat && op.is_some_and(|op| !op.repeats()) {
            return;
        }
        if event.kind == KeyEventKind::Press && !matches!(op, Some(Op::Jog(_))) {
            self.desk.notice = None;
        }
        match (op, key.text()) {
            (Some(op), _) if op.stop().is_some() => self.perform(op),
            (op, _) if self.too_small && op != Some(Op::Quit) && self.desk.dialog.is_none() => {
                self.desk.refuse("Only Feed Hold, Reset and Quit work at this size.");
            }
            (Some(Op::Jog(jog)), _) if self.desk.dialog.is_none() && !self.late => {
                self.jogging.key_down(jog, event, &mut self.desk)
            }
            (Some(op), _) => self.perform(op),
            (None, Some(letter)) => self.typed(letter.encode_utf8(&mut [0; 4])),
            (None, None) => {}
        }
    }

    fn typed(&mut self, text: &str) {
        match self.desk.dialog.as_mut().map(|dialog| dialog.typed(text)) {
            Some(true) => self.perform(Op::Accept),
            Some(false) => {}
            None => self.faces.shown(&self.desk).typed(text, &mut self.desk),
        }
    }

    /// A paste is only ever text: it answers no question and presses no key.
    fn pasted(&mut self, text: &str) {
        if !self.too_small && self.desk.dialog.as_ref().is_none_or(Dialog::is_prompt) {
            self.typed(&text.replace("\r\n", "\n").replace('\r', "\n"));
        }
    }

    fn mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let touched = self.targets.iter().rev().find(|(area, _)| area.contains(at)).map(|&(_, touch)| touch);
        let still_held = matches!(mouse.kind, MouseEventKind::Drag(_))
            && self.jogging.button().is_some_and(|(jog, _)| touched == Some(Touch::Op(Op::Jog(jog))));
        if self.jogging.button().is_some() && !still_held {
            self.jogging.let_go(&mut self.desk);
        }
        match (mouse.kind, touched) {
            (MouseEventKind::Down(_), Some(Touch::Op(op))) if op.stop().is_some() => self.after_stop(op),
            (MouseEventKind::Down(MouseButton::Left), Some(touch)) => {
                self.desk.notice = None;
                self.dragging = touch == Touch::Surface;
                self.touch(touch, at);
            }
            (MouseEventKind::Drag(MouseButton::Left), _) if self.dragging => self.point(Pointer::Drag(at)),
            (MouseEventKind::ScrollUp, _) => self.point(Pointer::Wheel(Step::Up)),
            (MouseEventKind::ScrollDown, _) => self.point(Pointer::Wheel(Step::Down)),
            _ => self.dragging = false,
        }
    }

    fn touch(&mut self, touch: Touch, at: Position) {
        match (touch, &mut self.desk.dialog) {
            (Touch::Op(Op::Jog(jog)), _) if !self.late => self.jogging.button_down(jog, &mut self.desk),
            (Touch::Op(op), _) => self.perform(op),
            (Touch::Letter(letter), _) => self.typed(&letter.to_string()),
            (Touch::Cell(index, _), Some(dialog)) => {
                dialog.point_at(index);
                self.perform(Op::Accept);
            }
            (Touch::Cell(row, column), None) => self.point(Pointer::Cell(row, column)),
            (Touch::Surface, _) => self.point(Pointer::Down(at)),
        }
    }

    fn point(&mut self, pointer: Pointer) {
        let face: &mut dyn Face = self.faces.shown(&self.desk);
        match (&mut self.desk.dialog, pointer) {
            (Some(dialog), Pointer::Wheel(step)) => drop(dialog.perform(Op::Move(step))),
            (Some(_), _) => {}
            (None, Pointer::Wheel(step)) => face.wheel(step, &mut self.desk),
            (None, _) => face.point(pointer, &mut self.desk),
        }
    }

    /// The panel's own part in an action whose command has already gone to the control.
    fn after_stop(&mut self, op: Op) {
        self.pendant.stop(&mut self.jogging, &mut self.desk);
        self.jogging.let_go(&mut self.desk);
        match op {
            Op::HoldOrCancel if !self.desk.snapshot.state.moves() => {
                self.desk.notice = None;
                self.perform(Op::Cancel);
            }
            Op::Reset | Op::StopNow => {
                self.desk.notice = None;
                self.faces.mdi.clear(&mut self.desk);
            }
            _ => {}
        }
    }

    pub(super) fn perform(&mut self, op: Op) {
        if let Some(command) = op.stop() {
            self.desk.send(command);
            return self.after_stop(op);
        }
        match op {
            Op::Soft(index) => {
                return self.soft_keys()[index].into_iter().for_each(|(op, _)| self.perform(op));
            }
            _ if self.late && op.starts_motion() => {
                return self.desk.refuse("That key was held up on its way, and is ignored. Press it again.");
            }
            Op::Override(what, adjust) => return self.desk.send(Command::Override(what, adjust)),
            _ => {}
        }
        if let Some(mut dialog) = self.desk.dialog.take() {
            match op {
                Op::Accept => return dialog.accept(self),
                Op::Cancel => return,
                Op::Quit | Op::Mode(_) | Op::Page(_) | Op::NextPage | Op::PreviousPage => {}
                _ => {
                    if !dialog.perform(op) && !matches!(op, Op::Move(_)) {
                        self.desk.refuse("Answer or cancel the question first.");
                    }
                    return self.desk.ask(dialog);
                }
            }
        }
        if !self.faces.shown(&self.desk).perform(op, &mut self.desk) {
            self.perform_anywhere(op);
        }
    }

    fn perform_anywhere(&mut self, op: Op) {
        let desk = &mut self.desk;
        match op {
            Op::CycleStart => self.cycle_start(),
            Op::Quit => self.ask_to_quit(),
            Op::SetUp => self.leave_to_set_up(false),
            Op::Mode(Mode::Edit) | Op::Open => self.faces.editor.resume(desk),
            Op::Mode(mode) => {
                desk.set_mode(mode);
                if mode == Mode::Mdi {
                    desk.show(View::Mdi);
                }
            }
            Op::NextPage | Op::PreviousPage => desk.turn_to(desk.view.page().turned(op == Op::NextPage)),
            Op::Page(page) => desk.turn_to(page),
            Op::Show(view) => desk.show(view),
            Op::User(index) => user_keys::press(index, desk),
            Op::More => desk.soft_row += 1,
            Op::Help => desk.help = !desk.help,
            Op::Save => self.faces.editor.save(desk),
            Op::Restart => operate::ask_where_to_restart(desk, self.faces.program.line()),
            _ => operate::perform(op, desk),
        }
    }

    fn cycle_start(&mut self) {
        let desk = &mut self.desk;
        let selected = desk.snapshot.job.as_ref().map(|job| job.path.as_path());
        let starts_job = desk.mode() == Mode::Auto && desk.snapshot.run.is_none();
        if starts_job && selected.is_some_and(|path| self.faces.editor.differs_from_disk(path)) {
            let (save, edit) = (desk.keymap.hint(Op::Save), desk.keymap.hint(Op::Mode(Mode::Edit)));
            return desk
                .refuse(format!("The program has changes that are not saved: {save} saves, {edit} shows them."));
        }
        if desk.mode() == Mode::Mdi
            && let Err(why) = self.faces.mdi.start(desk)
        {
            return desk.refuse(why);
        }
        desk.send(Command::CycleStart);
    }

    fn leave_to_set_up(&mut self, confirmed: bool) {
        let Snapshot { state, run, readout, board, .. } = &*self.desk.snapshot;
        let outputs_on = readout.spindle != SpindleState::default() || readout.coolant != Coolant::default();
        let at_rest = match state {
            State::Idle => run.is_none() && !outputs_on && readout.rpm == 0.0,
            State::Alarm | State::Offline | State::Connecting => true,
            _ => false,
        };
        if !at_rest {
            self.desk.refuse("Nothing may run while a machine is set up. Let it end or press Reset.");
        } else if confirmed || board.port.is_none() || matches!(state, State::Offline | State::Connecting) {
            self.leaving = Some(Leaving::ToSetUp);
        } else {
            let text = "The board is released and connected again. Many restart then, and lose their position.";
            self.desk
                .ask(Dialog::confirm("Set up a machine?", text, "Yes, set up", |panel| panel.leave_to_set_up(true)));
        }
    }

    fn ask_to_quit(&mut self) {
        let running = self.desk.snapshot.run.is_some();
        let mut reasons = Vec::new();
        reasons.extend(running.then(|| "A job is running. Quitting stops the machine and the spindle.".to_owned()));
        let unsaved = self.faces.editor.unsaved();
        reasons.extend(
            unsaved.map(|name| format!("{name} has unsaved changes. They are offered when it is next opened.")),
        );
        if reasons.is_empty() {
            self.leaving = Some(Leaving::ForGood);
        } else {
            self.desk.ask(Dialog::confirm("Quit?", reasons.join("\n"), "Yes, quit", |panel| {
                panel.leaving = Some(Leaving::ForGood)
            }));
        }
    }
}
