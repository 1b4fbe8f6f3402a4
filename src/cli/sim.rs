//! `cyclestart sim`: the simulated board on a pseudo-terminal.

use std::convert::Infallible;
use std::io::{ErrorKind, Read, Write, stderr};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use serialport::{SerialPort, TTYPort};
use tokio::signal::unix::{SignalKind, signal};

use super::Outcome;
use super::args::Options;
use super::settings::Settings;
use crate::machine::Firmware;
use crate::sim::{SimBoard, SimConfig};

/// The longest wait for the client when the board has nothing to do.
const IDLE_WAIT: Duration = Duration::from_millis(100);
/// At full speed the clock stands still this long after each line, or the board would outrun any client.
const REPLY_WAIT: Duration = Duration::from_millis(1);

pub fn serve(options: &Options, link: &Path, firmware: Option<Firmware>, speed: f64) -> anyhow::Result<Outcome> {
    let config = if options.machine.is_some() {
        let mut profile = Settings::load(options)?.profile;
        profile.sim.firmware = firmware.unwrap_or(profile.sim.firmware);
        SimConfig::from_profile(&profile)
    } else {
        SimConfig::router(firmware.unwrap_or(Firmware::Grbl))
    };
    let (master, slave) = TTYPort::pair().context("cannot make a pseudo-terminal")?;
    let device = slave.name().context("the pseudo-terminal has no name")?;

    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let (mut interrupt, mut terminate, mut hangup) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
        let _link = Link::make(link, Path::new(&device))?;
        _ = writeln!(stderr(), "A simulated board is at {} ({device}). Ctrl+C ends it.", link.display());
        let (keep_running, told_to_stop) = mpsc::channel();
        let mut board = tokio::task::spawn_blocking(move || run(config, master, &slave, speed, &told_to_stop));
        let ended = tokio::select! {
            _ = interrupt.recv() => None,
            _ = terminate.recv() => None,
            _ = hangup.recv() => None,
            failure = &mut board => Some(failure),
        };
        drop(keep_running);
        let clock = if let Some(failure) = ended { failure } else { board.await };
        let seconds = clock?.context("the pseudo-terminal failed")?.as_secs_f64();
        _ = writeln!(stderr(), "The board ran for {seconds:.3} simulated seconds.");
        Ok(Outcome::Done)
    })
}

/// Runs until the other end of `stop` is dropped, and gives the board's clock. Holding `slave` open keeps the
/// terminal alive between clients.
fn run(
    config: SimConfig,
    mut master: TTYPort,
    slave: &TTYPort,
    speed: f64,
    stop: &Receiver<Infallible>,
) -> std::io::Result<Duration> {
    let (mut board, began, mut now) = (SimBoard::new(config), Instant::now(), Duration::ZERO);
    let (mut buffer, mut just_spoke) = ([0; 4096], false);
    while let Err(TryRecvError::Empty) = stop.try_recv() {
        let wait = match board.next_event() {
            Some(_) if speed == 0.0 => REPLY_WAIT * u32::from(just_spoke),
            Some(time) => Duration::try_from_secs_f64(time.as_secs_f64() / speed)
                .map_or(IDLE_WAIT, |due| due.saturating_sub(began.elapsed()).min(IDLE_WAIT)),
            None => IDLE_WAIT,
        };
        master.set_timeout(wait)?;
        let received = match master.read(&mut buffer) {
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => 0,
            read => read?,
        };
        if received == 0 && wait == IDLE_WAIT {
            // A client that was killed leaves the terminal marked as its own. Closing a handle clears the mark.
            drop(slave.try_clone_native());
        }
        now = match speed {
            0.0 if received > 0 => now,
            0.0 => board.next_event().unwrap_or(now),
            _ => began.elapsed().mul_f64(speed),
        };
        board.advance(now);
        board.receive(&buffer[..received]);

        let output = board.take_output();
        just_spoke = output.contains(&b'\n');
        // As on a real line, what nobody reads is lost.
        master.set_timeout(Duration::ZERO)?;
        _ = master.write_all(&output);
    }
    Ok(now)
}

/// A symbolic link that is removed again, unless something else has taken its place.
struct Link {
    path: PathBuf,
    device: PathBuf,
}

impl Link {
    fn make(path: &Path, device: &Path) -> anyhow::Result<Self> {
        // A simulator that was killed leaves its link dangling, or pointing at a number that is now ours.
        if path.read_link().is_ok_and(|target| target == device || !path.exists()) {
            std::fs::remove_file(path).with_context(|| format!("cannot replace {}", path.display()))?;
        }
        match std::os::unix::fs::symlink(device, path) {
            Ok(()) => Ok(Self { path: path.to_owned(), device: device.to_owned() }),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                bail!("{} exists already. Remove it, or give --link another path.", path.display())
            }
            Err(error) => bail!("cannot make {}: {error}. Give --link a path in a folder of yours.", path.display()),
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if self.path.read_link().is_ok_and(|target| target == self.device) {
            _ = std::fs::remove_file(&self.path);
        }
    }
}
