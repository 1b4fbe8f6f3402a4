//! Puts a machine on the disk: its profile, the offsets that it inherits, and its name in the settings.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use toml_edit::{DocumentMut, Item, Value};

use super::profile;
use crate::cli::diagnostic::explained;
use crate::cli::settings::{self, Settings, UNNAMED};
use crate::machine::Profile;
use crate::store::{self, Saved, Shelf, StoreError};
use crate::ui::{Draft, Obstacle};

const LONGEST_NAME: usize = 24;

pub struct Machine {
    pub name: String,
    pub file: PathBuf,
}

/// Nothing is written until every question has its answer.
pub fn save(draft: &Draft, settings: &Settings) -> Result<Machine, Obstacle> {
    let name = &draft.name;
    check_name(name).map_err(Obstacle::Refused)?;
    let file = settings.config_dir.join(format!("machines/{name}.toml"));
    if file.symlink_metadata().is_ok() && !draft.replaces {
        return Err(Obstacle::Taken(file.display().to_string()));
    }
    let fresh = profile::text(draft);
    let updated = store::read_text(&file).ok().and_then(|old| profile::updated(&old, &fresh));
    let text = updated.filter(|text| parse(text).is_ok()).unwrap_or(fresh);
    let written = parse(&text).map_err(|flaw| {
        Obstacle::Refused(format!("The board's settings describe no machine: {flaw}. Correct them on the board."))
    })?;
    let state_name = if written.name.is_empty() { name } else { &written.name };
    let defaults_file = settings.config_dir.join("settings.toml");
    let defaults = match store::read_text(&defaults_file) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(String::new()),
        read => read,
    };
    let defaults = defaults.and_then(|text| with_default(&text, name)).map_err(unwritable(&defaults_file))?;

    let bequest = bequest(settings, state_name).map_err(refused)?;
    if let (Some((_, saved)), None) = (&bequest, draft.inherits) {
        return Err(Obstacle::Unclaimed(summary(saved)));
    }
    store::set_aside(&file).map_err(refused)?;
    store::write_atomically(&file, text.as_bytes()).map_err(unwritable(&file))?;
    // After the profile, so that the offsets never go to a machine that could not be saved.
    if let (Some((unnamed, _)), Some(true)) = (&bequest, draft.inherits) {
        Shelf::open(&settings.state_dir_of(state_name)).and_then(|own| unnamed.hand_to(&own)).map_err(refused)?;
    }
    store::write_atomically(&defaults_file, defaults.as_bytes()).map_err(unwritable(&defaults_file))?;
    Ok(Machine { name: name.clone(), file })
}

fn parse(text: &str) -> Result<Profile, String> {
    let profile: Profile = toml::from_str(text).map_err(|error| error.message().to_owned())?;
    profile.validate().map(|()| profile)
}

/// The name is also that of a file and of a folder.
fn check_name(name: &str) -> Result<(), String> {
    let is_plain = name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter));
    if !is_plain || !name.starts_with(char::is_alphanumeric) || name.chars().count() > LONGEST_NAME {
        Err(format!("A name has 1 to {LONGEST_NAME} letters and digits, with - or _ between them."))
    } else if settings::is_built_in(name) {
        Err(format!("`{name}` is a simulated machine, and must never mean a real one. Try `my-{name}`."))
    } else {
        Ok(())
    }
}

/// What a board without a name has saved, unless the machine has state of its own.
fn bequest(settings: &Settings, name: &str) -> Result<Option<(Shelf, Saved)>, StoreError> {
    let saved_by = |name| {
        let folder = settings.state_dir_of(name);
        let shelf = folder.exists().then(|| Shelf::open(&folder)).transpose()?;
        let saved = shelf.as_ref().map(Shelf::load_state).transpose()?.flatten();
        Ok(shelf.zip(saved))
    };
    if saved_by(name)?.is_some() {
        return Ok(None);
    }
    let is_worth_keeping = |saved: &Saved| *saved.memory != Default::default() || saved.surface.is_some();
    Ok(saved_by(UNNAMED)?.filter(|(_, saved)| is_worth_keeping(saved)))
}

fn summary(saved: &Saved) -> String {
    let memory = &saved.memory;
    let counts =
        [(memory.work.len(), "work offset"), (memory.tool.len(), "tool"), (memory.variables.len(), "variable")];
    let [work, tools, variables] =
        counts.map(|(count, what)| format!("{count} {what}{}", if count == 1 { "" } else { "s" }));
    format!("{work}, {tools} and {variables}, with its parameters, counters and history")
}

fn with_default(settings: &str, name: &str) -> io::Result<String> {
    let mut document: DocumentMut = settings.parse().map_err(io::Error::other)?;
    let Some(old) = document.get_mut("machine").and_then(Item::as_value_mut) else {
        // At the end, so that a heading stays on top. The file has no tables.
        let gap = if settings.is_empty() || settings.ends_with('\n') { "" } else { "\n" };
        return Ok(format!("{settings}{gap}machine = {}\n", Value::from(name)));
    };
    profile::assign(old, name.into());
    Ok(document.to_string())
}

fn refused(error: StoreError) -> Obstacle {
    Obstacle::Refused(explained(&error).to_string())
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Obstacle {
    move |error| refused(StoreError::unwritable(path, &error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_changes_and_every_comment_stays_where_it_was() {
        let after = |text| with_default(text, "new").unwrap();
        assert_eq!(after(""), "machine = \"new\"\n");
        assert_eq!(after("# Mine\ntheme = 'ansi' # dim"), "# Mine\ntheme = 'ansi' # dim\nmachine = \"new\"\n");
        assert_eq!(after("# Mine\nmachine  = 'old' # usual\n# End\n"), "# Mine\nmachine  = \"new\" # usual\n# End\n");
    }

    #[test]
    fn a_name_is_one_plain_word_that_no_simulated_machine_has() {
        for name in ["router", "Fräse_2", "6040-b"] {
            assert_eq!(check_name(name), Ok(()));
        }
        for name in ["", "../x", "a.toml", "a b", "-a", "lathe", &"x".repeat(25)] {
            assert!(check_name(name).is_err(), "{name}");
        }
    }
}
