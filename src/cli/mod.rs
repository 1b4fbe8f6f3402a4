//! Arguments, subcommands, wiring and signals.

mod args;
mod check;
mod console;
mod diagnostic;
mod figures;
mod manual;
mod offline;
mod panel;
mod pendant;
mod plot;
mod post;
mod run;
mod session;
mod settings;
mod setup;
mod sim;
mod trace;
mod upkeep;

use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command};

/// How a command ended, short of a wrong call or bad settings, which are errors and exit with 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Done,
    Alarm,
}

pub fn main() -> ExitCode {
    match dispatch(Cli::parse()) {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::Alarm) => ExitCode::from(1),
        Err(error) => {
            format!("cyclestart: {error:#}").lines().for_each(|line| eprintln!("{}", diagnostic::printable(line)));
            ExitCode::from(2)
        }
    }
}

fn dispatch(cli: Cli) -> anyhow::Result<Outcome> {
    if let (Some(file), Some(_)) = (&cli.file, &cli.command) {
        anyhow::bail!("{} stands before the command, which takes its own file after its name", file.display());
    }
    match cli.command {
        Some(Command::Run(args)) => run::run(&cli.options, &args),
        Some(Command::Check { source, json }) => check::run(&cli.options, &source, json),
        Some(Command::Trace { source }) => trace::run(&cli.options, &source),
        Some(Command::Post { source, fit }) => post::run(&cli.options, &source, fit),
        Some(Command::Plot { source, output }) => plot::run(&cli.options, &source, &output),
        Some(Command::Codes { name }) => {
            let page = crate::dialect::Reference(offline::dialect_named(&name)?).to_string();
            offline::conclude(offline::Printer(page.into()).flush().map(|()| None))
        }
        Some(Command::Sim { link, firmware, speed }) => {
            sim::serve(&cli.options, &link, firmware, speed.unwrap_or(cli.options.sim_speed))
        }
        Some(Command::Setup) => setup::run(&cli.options),
        Some(Command::Ports) => upkeep::ports(),
        Some(Command::Backup { file }) => upkeep::backup(&cli.options, file),
        Some(Command::Restore { file, .. }) => upkeep::restore(&cli.options, file.as_deref()),
        Some(Command::Completions { shell }) => upkeep::completions(shell),
        Some(Command::Man { folder }) => manual::write(&folder),
        None => panel::run(&cli.options, cli.file),
    }
}
