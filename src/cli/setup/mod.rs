//! `cyclestart setup`, and SETUP on the panel: runs the guide's errands.

mod profile;
mod save;

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::sync::oneshot;

use super::Outcome;
use super::args::Options;
use super::console::{self, Console, Input, Looks, Source, has_terminal};
use super::offline::dialect_named;
use super::settings::{self, Settings};
use crate::alarm::Alarm;
use crate::board::{self, Identity};
use crate::ui::{Draft, Errand, Guide};
use save::Machine;

const PORT_SCAN: Duration = Duration::from_secs(1);

pub enum Ending {
    Saved(Machine),
    Left,
    Signalled,
}

pub fn run(options: &Options) -> anyhow::Result<Outcome> {
    options.dialect.as_deref().map(dialect_named).transpose()?;
    // A profile that is missing or does not open is a reason to set up, not a bar to it.
    let settings = Settings::load(options)
        .or_else(|_| Settings::load(&Options { machine: Some("mill".to_owned()), ..options.clone() }))?;
    let looks = Looks::load(&settings)?;
    if !has_terminal() {
        bail!("`setup` needs a terminal; without one, write a profile as the manual's page on machines describes");
    }
    let ending = console::runtime()?.block_on(async {
        let mut console = Console::open(looks.display.glyphs, None).context("cannot take over the terminal")?;
        anyhow::Ok(attend(&mut console, &settings, &looks, options.port.as_deref()).await)
    })?;
    let Ok(Ending::Saved(Machine { name, file })) = ending else {
        writeln!(io::stderr(), "Nothing was saved.").ok();
        return Ok(Outcome::Alarm);
    };
    writeln!(io::stdout(), "Saved {}\n`cyclestart` now opens the machine `{name}`.", file.display()).ok();
    Ok(Outcome::Done)
}

/// The board's port is closed again on return.
pub async fn attend(
    console: &mut Console,
    settings: &Settings,
    looks: &Looks,
    port: Option<&str>,
) -> io::Result<Ending> {
    let mut draft = Draft::starting_from(&settings.profile);
    if !settings.machine_is_chosen || settings::is_built_in(&draft.name) {
        draft.name.clear();
    }
    let mut guide = Guide::new(looks.theme.clone(), looks.keymap.clone(), draft, board::list_ports(), port);
    let (mut reading, mut scan) = (None, tokio::time::interval(PORT_SCAN));
    loop {
        match guide.take_errand() {
            Some(Errand::Read) => reading = Some(Reading::begin(guide.draft())),
            Some(Errand::CallOffReading) => reading = None,
            Some(Errand::Save) => match save::save(guide.draft(), settings) {
                Ok(machine) => return Ok(Ending::Saved(machine)),
                Err(obstacle) => guide.handle_obstacle(obstacle),
            },
            Some(Errand::Leave) => return Ok(Ending::Left),
            None => {}
        }
        console.show(|picture| guide.draw(picture))?;
        tokio::select! {
            input = console.input() => match input {
                Input::Event { event: Source::Terminal(event), .. } => guide.handle_event(&event),
                Input::Event { event: Source::Pendant(_), .. } => {}
                Input::Signal => return Ok(Ending::Signalled),
                Input::Failed => return Err(io::ErrorKind::BrokenPipe.into()),
            },
            Some(outcome) = async { (&mut reading.as_mut()?.outcome).await.ok() } => {
                reading = None;
                guide.handle_reading(outcome);
            }
            _ = scan.tick() => guide.handle_ports(board::list_ports()),
        }
    }
}

/// A board being read on another thread. Dropping this calls that off, and waits until the port is free.
struct Reading {
    outcome: oneshot::Receiver<Result<Arc<Identity>, Alarm>>,
    called_off: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Reading {
    fn begin(draft: &Draft) -> Self {
        let ((tell, outcome), called_off) = (oneshot::channel(), Arc::<AtomicBool>::default());
        let (port, baud, flag) = (draft.port.clone(), draft.baud, Arc::clone(&called_off));
        let thread = thread::spawn(move || {
            if let Some(outcome) = board::identify(&port, baud, &flag).transpose() {
                tell.send(outcome).ok();
            }
        });
        Self { outcome, called_off, thread: Some(thread) }
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.called_off.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
