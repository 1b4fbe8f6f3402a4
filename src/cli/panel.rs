//! Puts the panel on the terminal, and takes it off again however it ends.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;
use std::{panic, thread};

use anyhow::{Context, bail};
use chrono::Local;
use crossterm::event::{self, Event, KeyboardEnhancementFlags, MouseEventKind};
use crossterm::{cursor, execute, queue, terminal};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::args::Options;
use super::settings::Settings;
use super::{Outcome, pendant, session};
use crate::control::{Command, Handle, State};
use crate::ui::{Display, Folders, Glyphs, Guard, Keymap, Panel, PendantEvent, Theme};

enum Input {
    Event {
        event: Source,
        read_at: Instant,
        /// A stop that overtook keys still waiting. One of those may be Cycle Start, so it is sent again after them.
        overtaking: Option<Command>,
    },
    /// The terminal is gone, or a thread has panicked.
    Failed,
}

enum Source {
    Terminal(Event),
    Pendant(PendantEvent),
}

pub fn run(options: &Options, file: Option<PathBuf>) -> anyhow::Result<Outcome> {
    let settings = Settings::load(options)?;
    let display = Display::from_environment();
    let theme = Theme::load(settings.theme.as_deref(), &settings.config_dir, display)?;
    let keymap = Keymap::load(settings.keymap.as_deref(), &settings.config_dir)?;
    if let Some(file) = &file {
        std::fs::metadata(file)
            .with_context(|| format!("cannot open {}; check its name and folder", file.display()))?;
    }
    if !io::stdout().is_terminal() || !io::stdin().is_terminal() {
        bail!("the panel needs a terminal; without one, use `cyclestart run FILE`");
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let control = Running(session::start(options, &settings, file)?);
    let layout = keymap.pendant.clone();
    let folders = Folders { programs: settings.programs_dir, state: settings.state_dir };
    let mut panel = Panel::new(Arc::clone(&control.0.snapshots().borrow()), theme, keymap, folders, Instant::now());

    let (sender, inputs) = unbounded_channel();
    let screen = TakenOver::new(display.glyphs, sender.clone()).context("cannot take over the terminal")?;
    let waiting = Arc::new(AtomicUsize::new(0));
    let reader = Reader { guard: panel.guard(), control: control.0.clone(), waiting: Arc::clone(&waiting), sender };
    if layout.device.is_some() {
        let reader = reader.clone();
        thread::spawn(move || {
            pendant::watch(&layout, |event| reader.pass(reader.guard.pendant_stop(&event), Source::Pendant(event)))
        });
    }
    thread::spawn(move || reader.read());
    // An error here is the terminal's: there is nobody left to tell.
    let ended = runtime.block_on(attend(&mut panel, &control.0, inputs, &waiting));
    drop(control);
    drop(screen);
    panel.close();
    Ok(if ended.is_ok() { Outcome::Done } else { Outcome::Alarm })
}

/// Stops the machine and the spindle when dropped, also in a panic.
struct Running(Handle);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.shutdown();
    }
}

async fn attend(
    panel: &mut Panel,
    control: &Handle,
    mut inputs: UnboundedReceiver<Input>,
    waiting: &AtomicUsize,
) -> io::Result<()> {
    let mut terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
    let (mut snapshots, work_finished) = (control.snapshots(), panel.work_finished());
    let mut shown: (Buffer, Option<Position>) = Default::default();
    let mut next = None;
    loop {
        let snapshot = Arc::clone(&snapshots.borrow_and_update());
        if snapshot.state == State::Off {
            return Ok(());
        }
        panel.handle_time(Instant::now());
        panel.handle_snapshot(snapshot);
        while let Some(input) = next.take().or_else(|| inputs.try_recv().ok()) {
            let Input::Event { event, read_at, overtaking } = input else {
                return Err(io::ErrorKind::BrokenPipe.into());
            };
            match event {
                Source::Terminal(event) => panel.handle_event(&event, read_at.elapsed()),
                Source::Pendant(event) => panel.handle_pendant(event, read_at.elapsed()),
            }
            panel.take_commands().into_iter().chain(overtaking).for_each(|command| control.send(command));
            waiting.fetch_sub(1, Ordering::SeqCst);
            if panel.has_quit() {
                return Ok(());
            }
        }
        panel.handle_time(Instant::now());
        panel.take_commands().into_iter().for_each(|command| control.send(command));

        // Asking the size also finds out a terminal that has hung up without a signal.
        let size = terminal::window_size()?;
        let mut picture = Buffer::empty(Rect::new(0, 0, size.columns, size.rows));
        let caret = panel.draw(&mut picture, Local::now().time());
        if (&picture, caret) != (&shown.0, shown.1) {
            queue!(terminal.backend_mut(), terminal::BeginSynchronizedUpdate)?;
            terminal.draw(|frame| {
                if frame.area() == picture.area {
                    frame.buffer_mut().content.clone_from(&picture.content);
                }
                caret.into_iter().for_each(|at| frame.set_cursor_position(at));
            })?;
            execute!(terminal.backend_mut(), terminal::EndSynchronizedUpdate)?;
            shown = (picture, caret);
        }
        tokio::select! {
            input = inputs.recv() => next = input,
            changed = snapshots.changed() => changed.map_err(io::Error::other)?,
            () = work_finished.notified() => {}
            () = tokio::time::sleep_until(panel.deadline().into()) => {}
        }
    }
}

/// Takes input on a thread of its own.
#[derive(Clone)]
struct Reader {
    guard: Guard,
    control: Handle,
    /// Events that the panel has not finished with.
    waiting: Arc<AtomicUsize>,
    sender: UnboundedSender<Input>,
}

impl Reader {
    fn pass(&self, stop: Option<Command>, event: Source) {
        let overtakes = self.waiting.fetch_add(1, Ordering::SeqCst) > 0;
        stop.iter().for_each(|command| self.control.send(command.clone()));
        let _ =
            self.sender.send(Input::Event { event, read_at: Instant::now(), overtaking: stop.filter(|_| overtakes) });
    }

    fn read(self) {
        let mut button_down = false;
        while let Ok(event) = event::read() {
            if let Event::Mouse(mouse) = event {
                // Bare movement matters only as proof that a release was missed.
                let now_down = matches!(mouse.kind, MouseEventKind::Down(_) | MouseEventKind::Drag(_));
                if !std::mem::replace(&mut button_down, now_down) && mouse.kind == MouseEventKind::Moved {
                    continue;
                }
            }
            for event in self.guard.untangle(event) {
                self.pass(self.guard.stop(&event), Source::Terminal(event));
            }
        }
        let _ = self.sender.send(Input::Failed);
    }
}

/// The terminal in raw mode on its other screen, until this is dropped.
struct TakenOver {
    key_releases: bool,
    /// Held back until the terminal can show them.
    panics: Arc<Mutex<Vec<String>>>,
}

impl TakenOver {
    fn new(glyphs: Glyphs, inputs: UnboundedSender<Input>) -> io::Result<Self> {
        terminal::enable_raw_mode()?;
        // Asked for without a query, which a silent terminal would leave waiting. Old consoles would print it.
        let taken = Self { key_releases: glyphs == Glyphs::Full, panics: Arc::default() };
        let panics = Arc::clone(&taken.panics);
        panic::set_hook(Box::new(move |info| {
            let report = format!("{info}\n{}", std::backtrace::Backtrace::capture());
            panics.lock().unwrap_or_else(PoisonError::into_inner).push(report);
            let _ = inputs.send(Input::Failed);
        }));
        let mut out = io::stdout();
        queue!(out, terminal::EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        queue!(out, event::EnableMouseCapture, event::EnableBracketedPaste, event::EnableFocusChange)?;
        if taken.key_releases {
            let flags =
                KeyboardEnhancementFlags::DISAMBIGUATE_ESCAPE_CODES | KeyboardEnhancementFlags::REPORT_EVENT_TYPES;
            queue!(out, event::PushKeyboardEnhancementFlags(flags))?;
        }
        out.flush().map(|()| taken)
    }
}

impl Drop for TakenOver {
    fn drop(&mut self) {
        let mut out = io::stdout();
        if self.key_releases {
            let _ = queue!(out, event::PopKeyboardEnhancementFlags);
        }
        let _ = queue!(out, event::DisableFocusChange, event::DisableBracketedPaste, event::DisableMouseCapture);
        // Cleared first for a console that has no other screen.
        let _ = execute!(out, terminal::Clear(terminal::ClearType::All), terminal::LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
        if !thread::panicking() {
            drop(panic::take_hook());
        }
        for report in self.panics.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let _ = writeln!(io::stderr(), "cyclestart: a fault in the program ended the panel: {report}");
        }
    }
}
