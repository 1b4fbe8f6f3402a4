//! A module imports only from the floors below its own. The floors are read from the table in the architecture page.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

type Floors = BTreeMap<String, u32>;

fn floors() -> Floors {
    let rows =
        include_str!("../../docs/architecture.md").lines().map(|row| row.split('|').map(str::trim).collect::<Vec<_>>());
    rows.filter_map(|cells| Some((cells.get(2)?.trim_matches('`').to_owned(), cells.get(1)?.parse().ok()?))).collect()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|ending| ending == "rs").then(|| path.to_owned())),
    }
}

/// The first word of each path that starts at the crate's root, in a file that many modules deep.
fn imports(source: &str, depth: usize) -> Vec<String> {
    let code: String = source.lines().map(|line| line.split("//").next().unwrap_or_default()).collect();
    let first_word =
        |text: &str| text.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let roots = ["crate::".to_owned(), "super::".repeat(depth)];
    let paths = roots.iter().flat_map(|root| code.split(root.as_str()).skip(1));
    let heads = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap_or_default().split(',').collect(),
        None => vec![path],
    });
    heads.map(first_word).collect()
}

fn breaches(floors: &Floors, module: &str, source: &str, depth: usize) -> Vec<String> {
    let too_high = |other: &String| other != module && floors.get(other).is_some_and(|floor| *floor >= floors[module]);
    imports(source, depth).into_iter().filter(too_high).collect()
}

#[test]
fn no_module_imports_from_its_own_floor_or_above() {
    let (floors, root) = (floors(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    for file in sources(&root).iter().filter(|file| **file != root.join("main.rs")) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let parts: Vec<_> = path.iter().map(|part| part.to_str().unwrap()).filter(|part| *part != "mod").collect();
        assert!(floors.contains_key(parts[0]), "`{}` has no floor", parts[0]);
        let found = breaches(&floors, parts[0], &fs::read_to_string(file).unwrap(), parts.len());
        assert!(found.is_empty(), "{} imports {found:?}", file.display());
    }
}

#[test]
fn a_breach_is_found_however_it_is_spelt() {
    let floors = floors();
    assert_eq!(breaches(&floors, "planner", "use crate::sim::SimBoard;", 2), ["sim"]);
    assert_eq!(breaches(&floors, "planner", "use crate::{geometry::Axis, ui};", 2), ["ui"]);
    assert_eq!(breaches(&floors, "planner", "let x = super::super::control::f();", 2), ["control"]);
    assert!(breaches(&floors, "planner", "use crate::machine::Rig; // not crate::ui", 2).is_empty());
}
