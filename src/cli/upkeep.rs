//! The commands that look after the installation: ports, backup, restore and completions.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::Outcome;
use super::args::{Cli, Options};
use super::diagnostic::{explained, printable};
use super::settings::Settings;
use crate::board;
use crate::store::{self, Shelf, StoreError};

pub fn ports() -> anyhow::Result<Outcome> {
    let ports = board::list_ports();
    if ports.is_empty() {
        eprintln!("No serial port was found. Plug the board in, or reach it with --port tcp://HOST:PORT.");
    }
    ports.iter().try_for_each(|port| writeln!(io::stdout(), "{:<16} {}", port.path, port.description))?;
    Ok(Outcome::Done)
}

pub fn backup(options: &Options, file: Option<PathBuf>) -> anyhow::Result<Outcome> {
    let settings = Settings::load(options)?;
    let dated =
        || format!("cyclestart-{}-{}.toml", settings.state_name(), chrono::Local::now().format("%Y%m%d-%H%M%S")).into();
    let file: PathBuf = file.unwrap_or_else(dated);
    let left_out = with_shelf(&settings, |shelf| store::backup(shelf, &folders(&settings), &file))?;
    left_out.iter().for_each(|path| eprintln!("Left out, being large or a link: {}", shown(path)));
    writeln!(io::stdout(), "{}", shown(&file))?;
    Ok(Outcome::Done)
}

/// Without a file, goes back to the last good copy of whatever is damaged.
pub fn restore(options: &Options, file: Option<&Path>) -> anyhow::Result<Outcome> {
    let settings = Settings::load(options)?;
    let kept = with_shelf(&settings, |shelf| match file {
        Some(file) => store::restore(shelf, &folders(&settings), file),
        None => shelf.fall_back(),
    })?;
    kept.iter().try_for_each(|path| writeln!(io::stdout(), "What was there before is kept as {}", shown(path)))?;
    match file {
        None if kept.is_empty() => {
            writeln!(io::stdout(), "Nothing of the machine `{}` is damaged.", settings.state_name())?
        }
        _ => writeln!(io::stdout(), "Restored the machine `{}`.", settings.state_name())?,
    }
    Ok(Outcome::Done)
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn with_shelf<T>(settings: &Settings, work: impl FnOnce(&Shelf) -> Result<T, StoreError>) -> anyhow::Result<T> {
    Shelf::open(&settings.state_dir).and_then(|shelf| work(&shelf)).map_err(|error| explained(&error))
}

fn folders(settings: &Settings) -> Vec<(&'static str, PathBuf)> {
    let own = ["settings.toml", "machines", "themes", "keymaps"].map(|name| (name, settings.config_dir.join(name)));
    let kept = [("programs", settings.programs_dir.clone()), ("maps", settings.state_dir.join("maps"))];
    own.into_iter().chain(kept).collect()
}

pub fn completions(shell: clap_complete::Shell) -> anyhow::Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cyclestart", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Outcome::Done)
}
