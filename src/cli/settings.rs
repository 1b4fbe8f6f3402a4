//! The user's folders, the settings file, and the machine profile that they and the options choose.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use etcetera::BaseStrategy;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::args::Options;
use crate::machine::{Kind, Profile};
use crate::program::Program;
use crate::{dialect, store};

const BUILT_IN_MACHINES: [(&str, &str); 3] = [
    ("mill", include_str!("../../machines/mill.toml")),
    ("lathe", include_str!("../../machines/lathe.toml")),
    ("five-axis", include_str!("../../machines/five-axis.toml")),
];

/// What a real board without a profile is called.
pub const UNNAMED: &str = "board";

#[derive(Debug, Clone)]
pub struct Settings {
    pub profile: Profile,
    /// By an option or the settings file.
    pub machine_is_chosen: bool,
    /// Holds `settings.toml`, `machines/`, `themes/` and `keymaps/`.
    pub config_dir: PathBuf,
    pub programs_dir: PathBuf,
    /// This machine's own folder.
    pub state_dir: PathBuf,
    pub theme: Option<String>,
    pub keymap: Option<String>,
}

/// `settings.toml`: defaults for the options of the same names.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Defaults {
    machine: Option<String>,
    theme: Option<String>,
    keymap: Option<String>,
    programs: Option<PathBuf>,
}

impl Settings {
    pub fn load(options: &Options) -> anyhow::Result<Self> {
        Self::load_for_program(options, None)
    }

    /// With no machine chosen, a turning program brings the simulated lathe.
    pub fn load_for_program(options: &Options, program: Option<&Path>) -> anyhow::Result<Self> {
        Self::assemble(options, program, |profile| options.port.clone().or(profile))
    }

    /// For a port picked on the panel, which overrules the options and the profile. `None` is the simulator.
    pub fn load_for_port(options: &Options, program: Option<&Path>, port: Option<String>) -> anyhow::Result<Self> {
        Self::assemble(&Options { port: port.clone(), ..options.clone() }, program, |_| port)
    }

    /// The name of this machine's folder of saved state.
    pub fn state_name(&self) -> String {
        state_folder(&self.profile)
    }

    /// The folder of saved state of the real machine with this name.
    pub fn state_dir_of(&self, name: &str) -> PathBuf {
        self.state_dir.with_file_name(folder_name(name))
    }

    fn assemble(
        options: &Options,
        program: Option<&Path>,
        port: impl FnOnce(Option<String>) -> Option<String>,
    ) -> anyhow::Result<Self> {
        let (config_dir, data_dir) = folders(options)?;
        let defaults = layered_defaults(&config_dir.join("settings.toml"), options)?;
        let mut profile = match (&defaults.machine, &options.port) {
            (Some(machine), _) => load_profile(machine, &config_dir)?,
            // Only the operator can say that a real machine is a lathe.
            (None, Some(_)) => {
                Profile { name: UNNAMED.to_owned(), kind: kind_for(options, None), ..Profile::default() }
            }
            (None, None) if kind_for(options, program) == Kind::Lathe => load_profile("lathe", &config_dir)?,
            (None, None) => load_profile("mill", &config_dir)?,
        };
        profile.port = port(profile.port.take());
        profile.dialect = options.dialect.clone().or(profile.dialect);
        Ok(Self {
            machine_is_chosen: defaults.machine.is_some(),
            programs_dir: defaults.programs.unwrap_or_else(|| data_dir.join("programs")),
            state_dir: data_dir.join("state").join(state_folder(&profile)),
            theme: defaults.theme,
            keymap: defaults.keymap,
            config_dir,
            profile,
        })
    }
}

pub fn is_built_in(machine: &str) -> bool {
    BUILT_IN_MACHINES.iter().any(|(name, _)| *name == machine)
}

fn kind_for(options: &Options, program: Option<&Path>) -> Kind {
    /// A larger program is no turning job, and must not hold up the first screen.
    const LARGEST_TO_PEEK: u64 = 1 << 20;
    let recognised = || {
        let small =
            program.filter(|path| path.metadata().is_ok_and(|file| file.is_file() && file.len() <= LARGEST_TO_PEEK))?;
        Some(dialect::recognise(&Program::load(small).ok()?).dialect)
    };
    options.dialect.as_deref().map_or_else(recognised, dialect::by_name).map_or(Kind::Mill, |dialect| dialect.kind)
}

/// Offsets tried out on the simulator must never reach the real machine of the same name.
fn state_folder(profile: &Profile) -> String {
    let name = folder_name(&profile.name);
    if profile.port.is_some() { name } else { format!("{name}.simulated") }
}

fn folder_name(machine: &str) -> String {
    machine.replace(|character: char| !character.is_alphanumeric() && character != '-', "_")
}

fn folders(options: &Options) -> anyhow::Result<(PathBuf, PathBuf)> {
    if let Some(folder) = &options.data_dir {
        return Ok((folder.clone(), folder.clone()));
    }
    let xdg = etcetera::choose_base_strategy().context("there is no home folder: name one with --data-dir")?;
    Ok((xdg.config_dir().join("cyclestart"), xdg.data_dir().join("cyclestart")))
}

fn layered_defaults(path: &Path, options: &Options) -> anyhow::Result<Defaults> {
    let text = if path.exists() { read(path)? } else { String::new() };
    // `config` coerces a value of the wrong type silently, so the file is checked first.
    parse::<Defaults>(&text, path)?;
    let layers = config::Config::builder()
        .add_source(config::File::from_str(&text, config::FileFormat::Toml))
        .set_override_option("machine", options.machine.clone())?
        .set_override_option("theme", options.theme.clone())?
        .set_override_option("keymap", options.keymap.clone())?;
    Ok(layers.build()?.try_deserialize()?)
}

fn load_profile(choice: &str, config_dir: &Path) -> anyhow::Result<Profile> {
    let is_path = choice.contains(std::path::is_separator) || choice.ends_with(".toml");
    let path = if is_path { PathBuf::from(choice) } else { config_dir.join(format!("machines/{choice}.toml")) };
    let text = match BUILT_IN_MACHINES.iter().find(|(name, _)| *name == choice) {
        _ if is_path || path.exists() => read(&path)?,
        Some((_, text)) => (*text).to_owned(),
        None => bail!(
            "there is no machine `{choice}`. Use {}, give a profile's path, or write {}.",
            BUILT_IN_MACHINES.map(|(name, _)| name).join(", "),
            path.display()
        ),
    };
    let mut profile: Profile = parse(&text, &path)?;
    profile.validate().map_err(|flaw| anyhow!("{}: {flaw}. Correct that key.", path.display()))?;
    if profile.name.is_empty() {
        profile.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    Ok(profile)
}

fn read(path: &Path) -> anyhow::Result<String> {
    store::read_text(path)
        .map_err(|error| anyhow!("cannot read {}: {error}. Check the name and the permissions.", path.display()))
}

fn parse<T: DeserializeOwned>(text: &str, path: &Path) -> anyhow::Result<T> {
    toml::from_str(text).map_err(|error| {
        anyhow!("{}, {}. Correct that line.", path.display(), store::describe_toml_error(text, &error))
    })
}
