//! The programs that mutation starts from: the built-in ones, those in the dialects' tests, and any in the folders
//! that `CYCLESTART_FUZZ_FOLDERS` lists.

use std::path::Path;

use crate::dialect::ALL;
use crate::machine::Memory;
use crate::program::decode;

/// Longer programs are cut, so that a mutation is likely to be reached.
const MOST_LINES: usize = 150;
const ISO: &str = "fanuc-mill grbl brother mazak hx";

/// Each with the dialects that it serves.
const PROGRAMS: &[(&str, &str)] = &[
    (ISO, include_str!("../../../../programs/demo.nc")),
    ("brother", include_str!("../../../../programs/five-axis-demo.nc")),
    ("hx", include_str!("../../../../programs/hx-demo.nc")),
    ("fanuc-lathe", include_str!("../../../../programs/lathe-demo.nc")),
    ("mazak", include_str!("../../../../programs/mazak-demo.eia")),
    ("num", include_str!("../../../../programs/num-demo.nc")),
];
const TESTS: &[(&str, &str)] = &[
    (ISO, include_str!("../../../dialect/tests/compensation.rs")),
    (ISO, include_str!("../../../dialect/tests/cycles.rs")),
    (ISO, include_str!("../../../dialect/tests/motion.rs")),
    ("fanuc-mill fanuc-lathe brother mazak hx", include_str!("../../../dialect/tests/macros.rs")),
    ("brother", include_str!("../../../dialect/tests/brother/mod.rs")),
    ("brother", include_str!("../../../dialect/tests/brother/five_axis.rs")),
    ("hx", include_str!("../../../dialect/tests/hx.rs")),
    ("mazak", include_str!("../../../dialect/tests/mazak.rs")),
    ("mazak", include_str!("../../../dialect/tests/splines.rs")),
    ("fanuc-lathe", include_str!("../../../dialect/tests/roughing.rs")),
    ("fanuc-lathe", include_str!("../../../dialect/tests/turning.rs")),
    ("num", include_str!("../../../dialect/tests/num.rs")),
];

#[derive(Default)]
pub struct Samples {
    pub programs: Vec<String>,
    /// Offsets and parameters, as the tests give them.
    pub setups: Vec<Memory>,
}

impl Samples {
    pub fn of(dialect: &str) -> Self {
        let mut samples = Self::default();
        let serving = |table: &'static [(&str, &'static str)]| {
            table.iter().filter(|(served, _)| served.split(' ').any(|name| name == dialect)).map(|(_, text)| *text)
        };
        serving(PROGRAMS).for_each(|text| samples.add(text));
        for literal in serving(TESTS).flat_map(string_literals) {
            samples.add(&literal.replace('|', "\n"));
        }
        for folder in std::env::var_os("CYCLESTART_FUZZ_FOLDERS").iter().flat_map(std::env::split_paths) {
            samples.add_files(&folder, dialect);
        }
        samples
    }

    fn add(&mut self, text: &str) {
        if let Ok(setup) = toml::from_str(text) {
            self.setups.push(setup);
        } else if text.contains(['G', 'M', '#']) && text.contains(|c: char| c.is_ascii_digit()) {
            self.programs.push(text.split_inclusive('\n').take(MOST_LINES).collect());
        }
    }

    /// A file or folder that is named after another dialect is left out. Of a TOML file, the programs count.
    fn add_files(&mut self, path: &Path, dialect: &str) {
        if ALL.iter().any(|other| other.name != dialect && path.file_stem().is_some_and(|stem| stem == other.name)) {
            return;
        }
        if let Ok(entries) = path.read_dir() {
            let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
            paths.sort();
            return paths.iter().for_each(|path| self.add_files(path, dialect));
        }
        let text = decode(std::fs::read(path).unwrap()).0;
        match path.extension().and_then(|ending| ending.to_str()) {
            Some("toml") => text.split("program = \"\"\"").skip(1).for_each(|rest| {
                self.add(rest.split_once("\"\"\"").map_or(rest, |(program, _)| program));
            }),
            Some("md") => {}
            _ => self.add(&text),
        }
    }
}

fn string_literals(source: &str) -> Vec<String> {
    let source = source.replace("\\\"", "\u{1}").replace("\\\n", "").replace("\\n", "\n");
    source.split('"').skip(1).step_by(2).map(|literal| literal.replace('\u{1}', "\"")).collect()
}
