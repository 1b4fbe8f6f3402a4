//! `cyclestart man`: the manual pages, from the same definition as `--help`.

use std::fs;
use std::path::Path;

use anyhow::Context;
use clap::CommandFactory;
use clap_mangen::Man;

use super::Outcome;
use super::args::Cli;

/// A page for the panel, and one for each command.
pub fn write(folder: &Path) -> anyhow::Result<Outcome> {
    let mut panel = Cli::command().disable_help_subcommand(true);
    panel.build();
    let pages = [&panel].into_iter().chain(panel.get_subcommands()).map(|command| Man::new(command.clone()));
    let mut pages = pages.map(|page| page.source(concat!("cyclestart ", env!("CARGO_PKG_VERSION"))));
    fs::create_dir_all(folder)
        .and_then(|()| pages.try_for_each(|page| page.generate_to(folder).map(drop)))
        .with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(Outcome::Done)
}
