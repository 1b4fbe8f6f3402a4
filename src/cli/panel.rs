//! Joins the panel to a control and the terminal, and begins again after a machine has been set up.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, bail};
use chrono::Local;

use super::args::Options;
use super::console::{self, Console, Input, Looks, Source, Stops, has_terminal};
use super::settings::Settings;
use super::{Outcome, session, setup};
use crate::control::{Command, Handle, State};
use crate::ui::{Folders, Leaving, Panel};

pub fn run(options: &Options, file: Option<PathBuf>) -> anyhow::Result<Outcome> {
    let settings = Settings::load_for_program(options, file.as_deref())?;
    let looks = Looks::load(&settings)?;
    if let Some(file) = &file {
        std::fs::metadata(file)
            .with_context(|| format!("cannot open {}; check its name and folder", file.display()))?;
    }
    if !has_terminal() {
        bail!("the panel needs a terminal; without one, use `cyclestart run FILE`");
    }
    let runtime = console::runtime()?;
    let first = Seat::take(options, &settings, &looks, file.clone())?;
    let mut console = runtime
        .block_on(async { Console::open(looks.display.glyphs, Some(first.stops())) })
        .context("cannot take over the terminal")?;
    if looks.keymap.pendant.device.is_some() {
        console.watch_pendant(looks.keymap.pendant.clone());
    }
    // Declared after the console, so that the machine stops before the terminal is given back.
    let (mut seat, mut options) = (first, options.clone());
    loop {
        let leaving = runtime.block_on(seat.attend(&mut console));
        let last = Arc::clone(&seat.control.0.snapshots().borrow());
        seat.leave();
        match leaving {
            Ok(Leaving::ToSetUp) => console.hand_over(None),
            Ok(Leaving::ForGood) => return Ok(Outcome::Done),
            // The error is the terminal's: there is nobody left to tell.
            Err(_) => return Ok(Outcome::Alarm),
        }
        let mut settings = Settings::load_for_port(&options, file.as_deref(), last.board.port.clone())?;
        let mut job = last.job.as_ref().map(|job| job.path.clone());
        let news = match runtime.block_on(setup::attend(&mut console, &settings, &looks, None)) {
            Ok(setup::Ending::Saved(machine)) => {
                options = Options { machine: Some(machine.name.clone()), port: None, dialect: None, ..options };
                settings = Settings::load(&options)?;
                // The simulator's demo was not written for this machine.
                job = job.filter(|job| last.board.port.is_some() || Some(job) == file.as_ref());
                format!("The machine `{}` is set up, and is the default.", machine.name)
            }
            Ok(setup::Ending::Left) => "Nothing was saved.".to_owned(),
            Ok(setup::Ending::Signalled) => return Ok(Outcome::Done),
            Err(_) => return Ok(Outcome::Alarm),
        };
        seat = Seat::take(&options, &settings, &looks, job)?;
        seat.panel.say(news);
        console.hand_over(Some(seat.stops()));
    }
}

/// Stops the machine and the spindle when dropped, also in a panic.
struct Running(Handle);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.shutdown();
    }
}

/// The panel of one machine.
struct Seat {
    control: Running,
    panel: Panel,
}

impl Seat {
    fn take(options: &Options, settings: &Settings, looks: &Looks, file: Option<PathBuf>) -> anyhow::Result<Self> {
        let control = Running(session::start(options, settings, file)?);
        // If this fails, the library says why when it is shown.
        std::fs::create_dir_all(&settings.programs_dir).ok();
        let folders = Folders { programs: settings.programs_dir.clone(), state: settings.state_dir.clone() };
        let snapshot = Arc::clone(&control.0.snapshots().borrow());
        let mut panel = Panel::new(snapshot, looks.theme.clone(), looks.keymap.clone(), folders, Instant::now());
        if !settings.machine_is_chosen {
            panel.suggest_setup();
        }
        Ok(Self { control, panel })
    }

    fn stops(&self) -> Stops {
        (self.panel.guard(), self.control.0.clone())
    }

    fn leave(self) {
        drop(self.control);
        self.panel.close();
    }

    async fn attend(&mut self, console: &mut Console) -> io::Result<Leaving> {
        let (panel, control) = (&mut self.panel, &self.control.0);
        let (mut snapshots, work_finished) = (control.snapshots(), panel.work_finished());
        let (mut next, mut signalled) = (None, false);
        loop {
            let snapshot = Arc::clone(&snapshots.borrow_and_update());
            if snapshot.state == State::Off {
                return Ok(Leaving::ForGood);
            }
            panel.handle_time(Instant::now());
            panel.handle_snapshot(snapshot);
            while let Some(input) = next.take().or_else(|| console.waiting_input()) {
                let (event, read_at, overtaking) = match input {
                    Input::Event { event, read_at, overtaking } => (event, read_at, overtaking),
                    Input::Signal => {
                        control.send(Command::Shutdown);
                        signalled = true;
                        continue;
                    }
                    Input::Failed => return Err(io::ErrorKind::BrokenPipe.into()),
                };
                match event {
                    Source::Terminal(event) => panel.handle_event(&event, read_at.elapsed()),
                    Source::Pendant(event) => panel.handle_pendant(event, read_at.elapsed()),
                }
                panel.take_commands().into_iter().chain(overtaking).for_each(|command| control.send(command));
                console.finish_event();
                if let Some(leaving) = panel.leaving() {
                    return Ok(if signalled { Leaving::ForGood } else { leaving });
                }
            }
            panel.handle_time(Instant::now());
            panel.take_commands().into_iter().for_each(|command| control.send(command));
            console.show(|picture| panel.draw(picture, Local::now().time()))?;
            tokio::select! {
                input = console.input() => next = Some(input),
                changed = snapshots.changed() => changed.map_err(io::Error::other)?,
                () = work_finished.notified() => {}
                () = tokio::time::sleep_until(panel.deadline().into()) => {}
            }
        }
    }
}
