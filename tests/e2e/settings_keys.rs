//! Every key of a settings file has a row in the manual.
//!
//! The keys come from the program itself: given one that it does not know, it lists those that it does.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

const UNKNOWN: &str = "zzz";

#[derive(Debug, Clone, Copy)]
pub enum Family {
    Settings,
    Profile,
    Keymap,
    Theme,
}

#[derive(Debug, Default)]
pub struct Schema {
    /// Dotted paths, with `N` for a number, `X` for an axis and `G54` for a work offset.
    pub keys: Vec<String>,
    /// A key, and a word that it takes.
    pub values: Vec<(String, String)>,
}

impl Family {
    pub fn schema(self) -> Schema {
        let mut schema = Schema::default();
        self.explore(tempfile::tempdir().unwrap().path(), "", "@", &mut schema);
        schema
    }

    /// `@` in `around` is where the value at `path` stands.
    fn explore(self, folder: &Path, path: &str, around: &str, schema: &mut Schema) {
        for (step, shape) in [("", "@"), ("", "[@]"), (".N", "{ 1 = @ }"), (".G54", "{ G54 = @ }")] {
            let (path, around) = (format!("{path}{step}"), around.replace('@', shape));
            let complaint = self.complaint(folder, &around.replace('@', &format!("{{ {UNKNOWN} = 'red' }}")));
            let Some((before, after)) = complaint.split_once(&format!("`{UNKNOWN}`")) else { continue };
            let names: Vec<_> = match after.split_once("is no role: use one of ") {
                Some((_, roles)) => {
                    return schema.keys.extend(roles.trim().split(", ").map(|it| format!("{path}.{it}")));
                }
                None if after.starts_with(", expected") => after.split('`').skip(1).step_by(2).collect(),
                None => continue,
            };
            let are_axes = names.starts_with(&["X", "Y", "Z"]);
            for name in &names[..if are_axes { 1 } else { names.len() }] {
                let key = format!("{path}.{name}").trim_start_matches('.').to_owned();
                if before.ends_with("unknown value ") && !are_axes {
                    schema.values.push((path.clone(), (*name).to_owned()));
                } else {
                    schema.keys.push(key.clone());
                }
                self.explore(folder, &key, &around.replace('@', &format!("{{ {name} = @ }}")), schema);
            }
            return;
        }
    }

    fn complaint(self, folder: &Path, table: &str) -> String {
        let (file, options): (_, &[_]) = match self {
            Self::Settings => ("settings.toml", &[]),
            Self::Profile => ("file.toml", &["--machine", "file.toml"]),
            Self::Keymap => ("file.toml", &["--keymap", "file.toml"]),
            Self::Theme => ("file.toml", &["--theme", "file.toml"]),
        };
        fs::write(folder.join(file), table[1..table.len() - 1].trim()).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
        command.current_dir(folder).args(["--data-dir", "."]).args(options).stdin(Stdio::null());
        String::from_utf8(command.output().unwrap().stderr).unwrap()
    }
}

/// Each page has the keys that begin with its prefix, and leaves that out.
fn undocumented(schema: &Schema, pages: &[(&str, &str)]) -> Vec<String> {
    let rows = |key: &str| -> Vec<&str> {
        let (name, page) = pages.iter().find_map(|(prefix, page)| Some((key.strip_prefix(prefix)?, page))).unwrap();
        let names = |row: &&str| {
            let first_cell = row.strip_prefix("| ").and_then(|row| row.split(" |").next()).unwrap_or_default();
            first_cell.split('`').skip(1).step_by(2).any(|word| word.trim_matches(['[', ']']) == name)
        };
        page.lines().filter(names).collect()
    };
    let paths = || schema.keys.iter().chain(schema.values.iter().map(|(key, _)| key));
    let is_table = |key: &String| paths().any(|other| other.starts_with(&format!("{key}.")));
    let keys = schema.keys.iter().filter(|key| rows(key).is_empty() && !is_table(key)).cloned();
    let values = schema.values.iter().filter(|(key, value)| {
        !rows(key).iter().any(|row| row.contains(&format!("\"{value}\"")) || row.contains(&format!("{value} =")))
    });
    keys.chain(values.map(|(key, value)| format!("{key} = \"{value}\""))).collect()
}

/// `samples` show that the search for keys reaches every depth.
#[track_caller]
fn check(family: Family, samples: &[&str], pages: &[(&str, &str)]) {
    let schema = family.schema();
    assert!(samples.iter().all(|sample| schema.keys.iter().any(|key| key == sample)), "{schema:?}");
    let missing = undocumented(&schema, pages);
    assert!(missing.is_empty(), "the manual has no row for {missing:#?}");
}

const MACHINES: &str = include_str!("../../docs/machines.md");
const KEYS_AND_THEMES: &str = include_str!("../../docs/keys-and-themes.md");
const PENDANT: &str = include_str!("../../docs/pendant.md");

/// From a heading to the next of its rank.
fn section(page: &'static str, heading: &str) -> &'static str {
    page.split("\n## ").find(|section| section.starts_with(heading)).unwrap()
}

#[test]
fn every_key_of_the_settings_is_documented() {
    check(Family::Settings, &["machine", "programs"], &[("", section(MACHINES, "Settings"))]);
}

#[test]
fn every_key_of_a_profile_is_documented() {
    let samples = ["axes.X.travel", "setup.tool.N.wear.x", "soft_keys.confirm", "sim.stock.cylinder.diameter"];
    let pages = [("sim.", include_str!("../../docs/simulator.md")), ("soft_keys.", PENDANT), ("", MACHINES)];
    check(Family::Profile, &samples, &pages);
}

#[test]
fn every_key_of_a_keymap_is_documented() {
    let pages = [("pendant.", PENDANT), ("", section(KEYS_AND_THEMES, "Keymaps"))];
    check(Family::Keymap, &["jog-lathe", "pendant.dead-zone"], &pages);
}

#[test]
fn every_key_of_a_theme_is_documented() {
    let themes = section(KEYS_AND_THEMES, "Themes");
    check(Family::Theme, &["glyphs", "styles.code.axis"], &[("styles.", themes), ("", themes)]);
}

#[test]
fn a_key_or_a_value_without_a_row_is_found() {
    let schema = Schema {
        keys: ["probe", "probe.feed", "probe.new", "kind"].map(String::from).into(),
        values: ["mill", "laser"].map(|value| ("kind".to_owned(), value.to_owned())).into(),
    };
    let page = "`probe.new` in prose\n| `probe.feed` | Unlike `probe.new` |\n| `kind` | `\"mill\"` |";
    assert_eq!(undocumented(&schema, &[("", page)]), ["probe.new", "kind = \"laser\""]);
}
