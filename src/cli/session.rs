//! Starts the control for the panel and for `run`.

use std::path::{Path, PathBuf};

use super::args::Options;
use super::diagnostic::explained;
use super::offline::dialect_named;
use super::settings::Settings;
use crate::control::{Command, Handle, Setup};
use crate::machine::{Kind, Profile};
use crate::store::{self, Shelf};

const DEMOS: [(&str, &str); 6] = [
    ("demo.nc", include_str!("../../programs/demo.nc")),
    ("lathe-demo.nc", include_str!("../../programs/lathe-demo.nc")),
    ("five-axis-demo.nc", include_str!("../../programs/five-axis-demo.nc")),
    ("num-demo.nc", include_str!("../../programs/num-demo.nc")),
    ("mazak-demo.eia", include_str!("../../programs/mazak-demo.eia")),
    ("hx-demo.nc", include_str!("../../programs/hx-demo.nc")),
];

/// Selects `file`, or on the simulator the demo.
pub fn start(options: &Options, settings: &Settings, file: Option<PathBuf>) -> anyhow::Result<Handle> {
    if let Some(name) = &settings.profile.dialect {
        dialect_named(name)?;
    }
    let (setup, shelf) = open(settings)?;
    let sim_speed = options.sim_speed;
    let (options, program) = (options.clone(), file.clone());
    let opener = move |port| {
        Settings::load_for_port(&options, program.as_deref(), port)
            .and_then(|settings| open(&settings))
            .map_err(|error| error.to_string())
    };
    let handle = Handle::spawn(setup, shelf, sim_speed, Box::new(opener))?;
    let demo = || install_demos(&settings.programs_dir, &settings.profile).filter(|_| settings.profile.port.is_none());
    file.or_else(demo).into_iter().for_each(|file| handle.send(Command::Select(file)));
    Ok(handle)
}

fn open(settings: &Settings) -> anyhow::Result<(Setup, Shelf)> {
    let shelf = Shelf::open(&settings.state_dir).map_err(|error| explained(&error))?;
    let setup = Setup {
        profile: settings.profile.clone(),
        programs_dir: settings.programs_dir.clone(),
        saved: shelf.load_state().map_err(|error| explained(&error))?,
        history: shelf.load_history().map_err(|error| explained(&error))?,
    };
    Ok((setup, shelf))
}

/// Once only, so that a demo the user has changed or deleted stays that way.
fn install_demos(library: &Path, profile: &Profile) -> Option<PathBuf> {
    let marker = library.join(".demos");
    let installed = store::read_text(&marker).unwrap_or_default();
    let new: Vec<_> = DEMOS.iter().filter(|(name, _)| !installed.lines().any(|line| line == *name)).collect();
    for (name, text) in new.iter().filter(|(name, _)| !library.join(name).exists()) {
        std::fs::create_dir_all(library).and_then(|()| std::fs::write(library.join(name), text)).ok()?;
    }
    if !new.is_empty() {
        std::fs::write(marker, DEMOS.map(|(name, _)| format!("{name}\n")).concat()).ok()?;
    }
    let suited = match (profile.dialect.as_deref(), profile.kind) {
        (Some("brother"), _) if profile.axes.len() >= 5 => "five-axis-demo.nc",
        (Some("num"), _) => "num-demo.nc",
        (Some("mazak"), _) => "mazak-demo.eia",
        (Some("hx"), _) => "hx-demo.nc",
        (_, Kind::Lathe) => "lathe-demo.nc",
        _ => "demo.nc",
    };
    Some(library.join(suited)).filter(|demo| demo.exists())
}
