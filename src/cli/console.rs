//! The terminal while the panel or the guide has it: taken over, read on a thread, and given back however that ends.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::Instant;
use std::{future, panic, thread};

use crossterm::event::{self, Event, KeyboardEnhancementFlags, MouseEventKind};
use crossterm::{cursor, execute, queue, terminal};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::pendant;
use super::settings::Settings;
use crate::control::{Command, Handle};
use crate::ui::{Display, Glyphs, Guard, Keymap, PendantEvent, PendantLayout, Theme};

pub enum Input {
    Event {
        event: Source,
        read_at: Instant,
        /// A stop that overtook keys still waiting. One of those may be Cycle Start, so it is sent again after them.
        overtaking: Option<Command>,
    },
    /// The program is told to end.
    Signal,
    /// The terminal is gone, or a thread has panicked.
    Failed,
}

pub enum Source {
    Terminal(Event),
    Pendant(PendantEvent),
}

/// What picks out the keys that stop the machine, and the control that they go straight to.
pub type Stops = (Guard, Handle);

pub fn has_terminal() -> bool {
    io::stdout().is_terminal() && io::stdin().is_terminal()
}

pub struct Looks {
    pub display: Display,
    pub theme: Theme,
    pub keymap: Keymap,
}

impl Looks {
    pub fn load(settings: &Settings) -> anyhow::Result<Self> {
        let display = Display::from_environment();
        let theme = Theme::load(settings.theme.as_deref(), &settings.config_dir, display)?;
        Ok(Self { display, theme, keymap: Keymap::load(settings.keymap.as_deref(), &settings.config_dir)? })
    }
}

/// What a [`Console`] is opened and read in.
pub fn runtime() -> io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}

pub struct Console {
    terminal: Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    shown: (Buffer, Option<Position>),
    inputs: UnboundedReceiver<Input>,
    /// Listened to throughout, so that none is lost between one control and the next.
    signals: Vec<Signal>,
    reader: Reader,
    _taken_over: TakenOver,
}

impl Console {
    pub fn open(glyphs: Glyphs, stops: Option<Stops>) -> io::Result<Self> {
        let kinds = [SignalKind::terminate(), SignalKind::hangup(), SignalKind::interrupt(), SignalKind::quit()];
        let signals = kinds.into_iter().map(signal).collect::<io::Result<_>>()?;
        let (sender, inputs) = unbounded_channel();
        let taken_over = TakenOver::new(glyphs, sender.clone())?;
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
        let reader = Reader { stops: Arc::new(Mutex::new(stops)), waiting: Arc::default(), sender };
        thread::spawn({
            let reader = reader.clone();
            move || reader.read()
        });
        Ok(Self { terminal, shown: Default::default(), inputs, signals, reader, _taken_over: taken_over })
    }

    pub fn watch_pendant(&self, layout: PendantLayout) {
        let reader = self.reader.clone();
        thread::spawn(move || pendant::watch(&layout, |event| reader.pass_pendant(event)));
    }

    /// Keys that are still waiting were meant for the screen before, and are dropped.
    pub fn hand_over(&mut self, stops: Option<Stops>) {
        let mut held = self.reader.stops();
        *held = stops;
        let stale: Vec<_> = std::iter::from_fn(|| self.inputs.try_recv().ok()).collect();
        self.reader.waiting.store(0, Ordering::SeqCst);
        if stale.iter().any(|input| matches!(input, Input::Failed)) {
            let _ = self.reader.sender.send(Input::Failed);
        }
    }

    pub async fn input(&mut self) -> Input {
        future::poll_fn(|context| match self.signals.iter_mut().any(|signal| signal.poll_recv(context).is_ready()) {
            true => Poll::Ready(Input::Signal),
            false => self.inputs.poll_recv(context).map(|input| input.unwrap_or(Input::Failed)),
        })
        .await
    }

    pub fn waiting_input(&mut self) -> Option<Input> {
        self.inputs.try_recv().ok()
    }

    /// Whatever an event asked of the control has been sent.
    pub fn finish_event(&self) {
        self.reader.waiting.fetch_sub(1, Ordering::SeqCst);
    }

    /// `draw` returns where the text cursor belongs.
    pub fn show(&mut self, draw: impl FnOnce(&mut Buffer) -> Option<Position>) -> io::Result<()> {
        // Asking the size also finds out a terminal that has hung up without a signal.
        let size = terminal::window_size()?;
        let mut picture = Buffer::empty(Rect::new(0, 0, size.columns, size.rows));
        let caret = draw(&mut picture);
        if (&picture, caret) != (&self.shown.0, self.shown.1) {
            queue!(self.terminal.backend_mut(), terminal::BeginSynchronizedUpdate)?;
            self.terminal.draw(|frame| {
                if frame.area() == picture.area {
                    frame.buffer_mut().content.clone_from(&picture.content);
                }
                caret.into_iter().for_each(|at| frame.set_cursor_position(at));
            })?;
            execute!(self.terminal.backend_mut(), terminal::EndSynchronizedUpdate)?;
            self.shown = (picture, caret);
        }
        Ok(())
    }
}

/// Takes input on a thread of its own.
#[derive(Clone)]
struct Reader {
    /// `None` while no control runs.
    stops: Arc<Mutex<Option<Stops>>>,
    /// Events that the screen has not finished with.
    waiting: Arc<AtomicUsize>,
    sender: UnboundedSender<Input>,
}

impl Reader {
    fn stops(&self) -> MutexGuard<'_, Option<Stops>> {
        self.stops.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass(&self, stop: Option<(Command, &Handle)>, event: Source) {
        let overtakes = self.waiting.fetch_add(1, Ordering::SeqCst) > 0;
        stop.iter().for_each(|(command, control)| control.send(command.clone()));
        let overtaking = stop.filter(|_| overtakes).map(|(command, _)| command);
        let _ = self.sender.send(Input::Event { event, read_at: Instant::now(), overtaking });
    }

    fn pass_pendant(&self, event: PendantEvent) {
        let stops = self.stops();
        let stop = stops.as_ref().and_then(|(guard, control)| Some((guard.pendant_stop(&event)?, control)));
        self.pass(stop, Source::Pendant(event));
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
            match &*self.stops() {
                Some((guard, control)) => {
                    for event in guard.untangle(event) {
                        self.pass(guard.stop(&event).map(|stop| (stop, control)), Source::Terminal(event));
                    }
                }
                None => self.pass(None, Source::Terminal(event)),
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
