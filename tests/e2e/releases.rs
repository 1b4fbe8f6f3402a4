//! What earlier releases wrote and promised still holds. Their files are in `tests/releases/`, and are never edited.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::operator::*;
use crate::settings_keys::Family;
use crate::sim::Simulator;
use crate::terminal::Terminal;

const RELEASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases");
const STORED: &str = "G55 -201.500 -151.250 -101.125\nP7 -77.700 EXT 0.000\nT3 33.300 -0.030 4.000 0.050\n\
    VARIABLES 12.500 7.250 1.000\n";

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// A copy of a release's data folder. Its own path is all that was taken out of what the program wrote.
fn data_folder(release: &str) -> TempDir {
    let (original, folder) = (Path::new(RELEASES).join(release), tempfile::tempdir().unwrap());
    let root = folder.path().canonicalize().unwrap();
    for file in files(&original) {
        let mut copy = root.join(file.strip_prefix(&original).unwrap());
        // An unsaved edit is named by the FNV-1a hash of its program's path.
        if copy.parent().unwrap().ends_with("unsaved") {
            let program = root.join("library").join(copy.file_name().unwrap());
            let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(1_099_511_628_211);
            let hash = program.to_str().unwrap().bytes().fold(14_695_981_039_346_656_037, step);
            copy.set_file_name(format!("{hash:016x}.nc"));
        }
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, fs::read_to_string(file).unwrap().replace("@FOLDER@", root.to_str().unwrap())).unwrap();
    }
    folder
}

/// The exit status, standard output and standard error.
fn call(folder: &TempDir, words: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
    command.current_dir(folder).args(["--data-dir", "."]).args(words.split_whitespace()).stdin(Stdio::null());
    let output = command.output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, error)
}

fn panel(folder: &TempDir) -> Terminal {
    let arguments = ["library/plate.nc", "--sim-speed", "20"];
    let mut panel = Terminal::open(folder.path(), (80, 24), &arguments, &[("COLORTERM", "truecolor")]);
    panel.shows("AUTO  IDLE").shows("Checked");
    panel
}

/// Later releases may add keys.
#[track_caller]
fn assert_holds(actual: &Value, promised: &Value) {
    match promised {
        Value::Object(keys) => keys.iter().for_each(|(key, value)| assert_holds(&actual[key], value)),
        Value::Array(items) => {
            assert_eq!(actual.as_array().map(Vec::len), Some(items.len()), "{actual}");
            items.iter().enumerate().for_each(|(index, item)| assert_holds(&actual[index], item));
        }
        Value::Number(number) => assert_eq!(actual.as_f64(), number.as_f64()),
        _ => assert_eq!(actual, promised),
    }
}

#[test]
fn the_offsets_counters_and_history_of_0_1_0_open() {
    let folder = data_folder("0.1.0");
    let mut panel = panel(&folder);
    panel.shows("Old Mill (simulated)").reads("Parts 40").shows("T04");
    panel.page("OFFSET").reads("003 33.300 -0.030 4.000 0.050").reads("*004 61.500 -0.040 2.500 -0.020");
    panel.soft("WORK").reads("G55 -201.500 -151.250 -101.125").reads("G56 -99.000");
    panel.send("c").reads("tool 4 length 44.500 61.500").send(UNDO).lacks("tool 4 length").send(UNDO);
    panel.soft("WORK").reads("G56 -123.456");
    panel.page("SYSTEM").soft("PARAM").reads("arc_tolerance 0.07*").reads("comp_corner \"arc\"*");
    panel.reads("peck_retract 0.35*").page("MESSAGE").soft("HISTORY").reads("PS0010 G777 is not a code");
    panel.send(MDI).shows("G10 L13 P3 R0.05");
    assert_eq!(panel.send(QUIT).ends(), 0);
    let said = call(&folder, "run library/read.nc").2;
    assert!(said.contains(STORED) && said.contains("height map: on"), "{said}");
}

#[test]
fn the_restart_point_maps_and_programs_of_0_1_0_open() {
    let folder = data_folder("0.1.0");
    let mut panel = panel(&folder);
    panel.shows("HEIGHT MAP").page("PROG").shows("plate.nc was interrupted at line 7").soft("RESTART").send("\r");
    // The work zero, less 0.1 of depth and 0.06 of the map.
    panel.shows("X-180.000 Y-150.000").shows("Z-100.160 at F600").send(HOLD).lacks("does this");
    panel.send("\x1bp").shows("F1 ROUTINE").soft("MAP").reads("Z -0.078 to -0.045").shows("Z follows it");
    panel.soft("LOAD").shows("F8 CANCEL").send("\r").lacks("Z follows it").reads("Z -0.078 to -0.045");
    panel.send(LIBRARY).shows("read.nc").soft("RESTORE").shows("scrap.nc").send("\r").reads("O0102 SCRAP");
    panel.send(EDIT).shows("was never saved").send("\r").shows("(NOT SAVED)");
}

#[test]
fn a_backup_and_the_last_good_copies_of_0_1_0_come_back() {
    let folder = data_folder("0.1.0");
    let state = folder.path().join("state/Old_Mill.simulated");
    fs::write(state.join("state.toml"), "format = 1").unwrap();
    assert_eq!(call(&folder, "restore --last-good").0, 0);
    assert!(call(&folder, "run library/read.nc").2.contains(STORED));

    for name in ["state", "library", "themes", "keymaps"] {
        fs::remove_dir_all(folder.path().join(name)).unwrap();
    }
    assert_eq!(call(&folder, "restore backup.toml").0, 0);
    assert!(call(&folder, "run library/read.nc").2.contains(STORED));
    panel(&folder).shows("HEIGHT MAP").send("c").reads("G56 X -123.456 -99.000");
}

#[test]
fn the_profiles_keymap_and_theme_of_0_1_0_take_effect() {
    let folder = data_folder("0.1.0");
    let mut panel = panel(&folder);
    let corner = panel.shows("F11 Cycle Start").shows("/absent/pendant").screen().cell(1, 0).unwrap().clone();
    assert_eq!((corner.fgcolor(), corner.bgcolor()), (vt100::Color::Idx(104), vt100::Color::Rgb(16, 32, 48)));
    assert!(!panel.screen().contents().contains('▀'), "`glyphs` is console");
    panel.soft("PARK").reads("X -11.000").shows("MDI  IDLE");
    panel.send(JOG).reads("Step mm - 0.2").reads("Feed mm/min - 900").send("f").reads("X -11.200");
    panel.page("SYSTEM").soft("PROFILE").reads("X -410.000 0.000 6100 310 800").reads("Z -230.000 0.000 4300 330 400");
    panel.reads("300 to 9000 rpm, 2.5 s").reads("floating holder").reads("0.004 mm").reads("0.750 mm").reads("1700 mm");
    panel.reads("M21 sends M64 P0, M22 calls 9001, M23 stops, M24 is ignored");

    let _board = Simulator::start_with(&folder.path().join("board"), &[]);
    let mut lathe = Terminal::open(folder.path(), (80, 24), &["--machine", "lathe-profile"], &[]);
    // 60.5 mm of radius and 80.25 mm, in inches.
    lathe.shows("lathe-profile (board)").reads("Parts 1").page("OFFSET").reads("002 -4.7638 -3.1594 0.0157 3");
}

#[test]
fn the_names_of_0_1_0_are_all_still_known() {
    let folder = data_folder("0.1.0");
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let commands = text("commands.txt");
    let lines: Vec<_> = commands.lines().skip(1).map(|line| line.split_once(':').unwrap()).collect();
    for (command, options) in &lines {
        let (_, help, _) = call(&folder, &format!("{command} --help"));
        for option in options.split_whitespace().chain(lines[0].1.split_whitespace()) {
            assert!(help.split([' ', ',', '\n']).any(|word| word == option), "{command} {option}");
        }
    }
    let choices = [
        ("keymap", "default gamepad keypad vi every-action"),
        ("theme", "dark daylight classic ansi plain"),
        ("machine", "mill lathe five-axis"),
    ];
    for (option, names) in choices {
        for name in names.split(' ') {
            let (_, _, complaint) = call(&folder, &format!("--{option} {name}"));
            assert!(complaint.contains("the panel needs a terminal"), "{complaint}");
        }
    }
    for (dialect, setup) in toml::from_str::<toml::Table>(&text("parameters.toml")).unwrap() {
        fs::write(folder.path().join("setup.toml"), toml::to_string(&setup).unwrap()).unwrap();
        fs::write(folder.path().join("end.nc"), "M02\n").unwrap();
        let (status, _, complaint) = call(&folder, &format!("check end.nc --dialect {dialect} --setup setup.toml"));
        assert_eq!(status, 0, "{dialect}: {complaint}");
    }
}

#[test]
fn the_json_and_exit_statuses_of_0_1_0_hold() {
    let folder = data_folder("0.1.0");
    let program = "O1\nG21 G90 G54 T4 M06\nS20000 M03\nG43 H4 G00 X1. Y2. Z3.\nM22\nG01 X#501 F100.\nG91 G30 X0\nM30\n";
    fs::write(folder.path().join("good.nc"), program).unwrap();
    fs::write(folder.path().join("bad.nc"), "O1\nG777\nM30\n").unwrap();
    let objects = |words: &str, expected: i32| {
        let (status, out, error) = call(&folder, &format!("{words} --machine mill-profile --sim-speed 0"));
        assert_eq!(status, expected, "{words}: {error}");
        out.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect::<Value>()
    };
    let checked = &objects("check good.nc --json", 0)[0];
    let extents = json!({ "X": [-199, -5], "Y": [-148, -148], "Z": [-52.54, -52.54] });
    assert_holds(checked, &json!({ "file": "good.nc", "dialect": "fanuc-mill", "extents": extents, "alarms": [] }));
    assert_holds(&checked["tools"], &json!([{ "number": 4, "line": 2 }]));
    assert_holds(&checked["warnings"][0], &json!({ "code": "SPEED", "file": "good.nc", "line": 3 }));
    assert!(
        [&checked["blocks"], &checked["seconds"], &checked["tools"][0]["seconds"]].into_iter().all(Value::is_number)
    );
    let alarm = &objects("check bad.nc --json", 1)[0]["alarms"][0];
    assert_holds(alarm, &json!({ "code": "PS0010", "file": "bad.nc", "line": 2 }));
    assert!(alarm["message"].is_string() && alarm["remedy"].is_string());

    let trace = json!([
        { "op": "tool", "number": 4, "file": "good.nc", "line": 2 },
        { "op": "spindle", "turn": "cw", "rpm": 20000 },
        { "op": "rapid", "to": { "X": -199, "Y": -148, "Z": -52.54 } },
        { "op": "dwell", "seconds": 3, "file": "O9001.nc", "line": 2 },
        { "op": "line", "to": { "X": -192.75 }, "feed": 100, "per": "min" },
        { "op": "rapid", "to": { "X": -5 } },
        { "op": "spindle", "turn": "off" },
        { "op": "end" },
    ]);
    assert_holds(&objects("trace good.nc", 0), &trace);

    objects("run library/read.nc --json --port nowhere", 2);
    let ran = &objects("run library/read.nc --json", 0)[0];
    assert_holds(ran, &json!({ "result": "end", "position": { "X": 0, "Y": 0, "Z": 0 } }));
    assert!(ran["seconds"].is_number());
    assert_holds(&objects("run bad.nc --json", 1), &json!([{ "result": "alarm" }]));
    objects("check good.nc --no-such-option", 2);
}

/// Spelt as in a schema.
fn keys_in(path: &str, value: &toml::Value) -> Vec<String> {
    match value {
        toml::Value::Array(items) => items.iter().flat_map(|item| keys_in(path, item)).collect(),
        toml::Value::Table(table) => table
            .iter()
            .flat_map(|(key, value)| {
                let key = format!("{path}{}", if key.parse::<u32>().is_ok() { "N" } else { key });
                keys_in(&format!("{key}."), value).into_iter().chain([key])
            })
            .collect(),
        _ => Vec::new(),
    }
}

#[test]
fn every_key_is_in_the_files_of_some_release() {
    let families = [
        (Family::Settings, "settings.toml"),
        (Family::Profile, "machines"),
        (Family::Keymap, "keymaps"),
        (Family::Theme, "themes"),
    ];
    for (family, place) in families {
        let files = files(Path::new(RELEASES)).into_iter().filter(|file| file.iter().any(|part| part == place));
        let tables = files.map(|file| toml::from_str(&fs::read_to_string(file).unwrap()).unwrap());
        let used: Vec<_> = tables.flat_map(|table| keys_in("", &table)).collect();
        let missing: Vec<_> = family.schema().keys.into_iter().filter(|key| !used.contains(key)).collect();
        assert!(missing.is_empty(), "add a file with {missing:?} to the coming release's folder in tests/releases");
    }
}
