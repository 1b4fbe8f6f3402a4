//! `run`, `check`, `backup` and `restore`: over a port, stopped by signals, and given what cannot work.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Output, Stdio};

use serde_json::{Value, json};
use serialport::SerialPort;
use tempfile::TempDir;

use crate::operator::workshop;
use crate::sim::{Simulator, on_network, signal, visit};
use crate::terminal::Terminal;

const JOB: &str = "O1\nG21 G90 T1 M06\nM03 S800\nG00 X1. Y2. Z3.\nG02 X11. I5. F2000.\nG01 Z-0.5\nM30\n";
/// It prints once it is cutting, and would go on for over an hour.
const LONG_CUT: &str = "O1\nG21 M03 S800\nG01 X-0.1 F100.\nPOPEN\nDPRNT[CUTTING]\nX-9000.\nM30\n";

fn command(folder: &TempDir, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
    command.current_dir(folder).args(words.split(' ')).args(["--data-dir", "."]).stdin(Stdio::null());
    command
}

fn call(folder: &TempDir, words: &str) -> Output {
    command(folder, words).output().unwrap()
}

#[track_caller]
fn result(output: &Output, status: i32) -> Value {
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_str(String::from_utf8_lossy(&output.stdout).lines().last().unwrap()).unwrap()
}

/// The one line of a wrong call.
#[track_caller]
fn complaint(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(2), "{text}");
    let lines: Vec<_> = text.lines().filter(|line| line.starts_with("cyclestart: ")).collect();
    assert_eq!(lines.len(), 1, "{text}");
    lines[0].to_owned()
}

#[test]
fn a_job_runs_over_a_serial_port_on_each_firmware() {
    for firmware in ["grbl", "grblhal", "fluidnc"] {
        let folder = workshop(JOB);
        let _board = Simulator::start_with(&folder.path().join("board"), &["--speed", "10", "--firmware", firmware]);
        let ended = result(&call(&folder, "run programs/job.nc --port board --pass-stops --json"), 0);
        assert_eq!((&ended["result"], &ended["position"]), (&json!("end"), &json!({ "X": 11.0, "Y": 2.0, "Z": -0.5 })));
    }
}

#[test]
fn a_job_runs_over_tcp() {
    let folder = workshop(JOB);
    let link = folder.path().join("board");
    let _board = Simulator::start_with(&link, &["--speed", "10", "--firmware", "fluidnc"]);
    let address = on_network(link);
    let ended = result(&call(&folder, &format!("run programs/job.nc --port tcp://{address} --pass-stops --json")), 0);
    assert_eq!(ended["position"]["X"], 11.0);
}

#[test]
fn check_predicts_the_run_on_the_simulated_mill() {
    let folder = workshop(JOB);
    let checked = result(&call(&folder, "check programs/job.nc --machine mill --json"), 0);
    assert_eq!(checked["extents"], json!({ "X": [-749.0, -739.0], "Y": [-548.0, -543.0], "Z": [-300.5, -297.0] }));
    assert_eq!((&checked["dialect"], &checked["alarms"]), (&json!("fanuc-mill"), &json!([])));

    let ended = result(&call(&folder, "run programs/job.nc --sim-speed 0 --pass-stops --json"), 0);
    assert_eq!(ended["position"], json!({ "X": -739.0, "Y": -548.0, "Z": -300.5 }));
    assert!((ended["seconds"].as_f64().unwrap() - checked["seconds"].as_f64().unwrap()).abs() < 0.3);
}

#[test]
fn an_alarm_exits_with_1_and_names_its_line() {
    let folder = workshop("O1\nG21 G00 X1.\nG199\nM30\n");
    let alarm = &result(&call(&folder, "check programs/job.nc --json"), 1)["alarms"][0];
    assert_eq!((&alarm["code"], &alarm["line"]), (&json!("PS0010"), &json!(3)));
    let ended = result(&call(&folder, "run programs/job.nc --json"), 1);
    assert_eq!((&ended["result"], &ended["position"]["X"]), (&json!("alarm"), &json!(0.0)));
}

#[test]
fn each_wrong_call_gets_one_message_that_says_what_to_do() {
    let folder = workshop(JOB);
    fs::write(folder.path().join("typo.toml"), "kind = 'mill'\n[spindle]\nmax_rmp = 9000\n").unwrap();
    let (_master, silent) = serialport::TTYPort::pair().unwrap();
    let _board = Simulator::start_with(&folder.path().join("board"), &[]);
    let _other_sender = serialport::new(folder.path().join("board").to_str().unwrap(), 115_200).open().unwrap();
    let cases = [
        ("run missing.nc".to_owned(), "no such file. Check the program's name"),
        ("check missing.nc".to_owned(), "no such file. Check the program's name"),
        ("run programs/job.nc --port nowhere".to_owned(), "there is no port nowhere. Plug the board in"),
        ("run programs/job.nc --port board".to_owned(), "is busy. Close the other program"),
        (
            format!("run programs/job.nc --port {}", silent.name().unwrap()),
            "does not answer. Check that this is the board's port",
        ),
        (
            "run programs/job.nc --machine typo.toml".to_owned(),
            "line 3: unknown field `max_rmp`, expected one of `min_rpm`, `max_rpm`",
        ),
        ("run programs/job.nc --dialect fanuk".to_owned(), "no dialect `fanuk`. Use one of"),
        ("run programs/job.nc".to_owned(), "line 2 waits for an operator, and there is no terminal"),
    ];
    for (words, expected) in cases {
        let message = complaint(&call(&folder, &words));
        assert!(message.contains(expected), "{words}: {message}");
    }
}

fn cutting(folder: &TempDir) -> Child {
    let mut run = command(folder, "run programs/job.nc --port board --json")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert!(BufReader::new(run.stderr.as_mut().unwrap()).lines().any(|line| line.unwrap() == "CUTTING"));
    run
}

#[track_caller]
fn assert_stopped_in_good_order(folder: &TempDir) {
    let report = visit(&folder.path().join("board"), "?", "<");
    assert!(report.starts_with("<Idle|") && report.contains("|FS:0,0"), "{report}");
}

/// Only a build with debug assertions takes SIGUSR2 as an order to panic.
const ENDINGS: &[&str] = if cfg!(debug_assertions) { &["TERM", "HUP", "INT", "USR2"] } else { &["TERM", "HUP", "INT"] };

#[test]
fn a_signal_or_a_panic_in_mid_cut_stops_the_machine_and_the_spindle() {
    for name in ENDINGS {
        let folder = workshop(LONG_CUT);
        let _board = Simulator::start_with(&folder.path().join("board"), &[]);
        let mut run = cutting(&folder);
        signal(run.id(), name);
        run.stderr.take().unwrap().read_to_end(&mut Vec::new()).unwrap();
        assert_eq!(result(&run.wait_with_output().unwrap(), 1)["result"], "stopped", "{name}");
        assert_stopped_in_good_order(&folder);
    }
}

#[test]
fn so_it_does_on_the_panel_which_also_gives_the_terminal_back() {
    for name in ENDINGS {
        let folder = workshop(LONG_CUT);
        let _board = Simulator::start_with(&folder.path().join("board"), &[]);
        let mut panel = Terminal::panel(&folder, &["--port", "board"]);
        panel.send(crate::operator::START).reads("S 800 M03");
        signal(panel.process(), name);
        panel.ends();
        assert!(!panel.screen().alternate_screen(), "{name}");
        assert_stopped_in_good_order(&folder);
    }
}

#[test]
fn a_pulled_cable_ends_the_run_with_an_alarm() {
    let folder = workshop(LONG_CUT);
    let board = Simulator::start_with(&folder.path().join("board"), &[]);
    let run = cutting(&folder);
    drop(board);
    let output = run.wait_with_output().unwrap();
    assert_eq!(result(&output, 1)["result"], "alarm");
    assert!(String::from_utf8_lossy(&output.stderr).contains("job.nc:6"));
}

#[test]
fn a_second_control_of_the_same_machine_is_refused() {
    let folder = workshop(JOB);
    let _first = Terminal::panel(&folder, &[]);
    assert!(complaint(&call(&folder, "run programs/job.nc")).contains("already using this machine"));
}

#[test]
fn damaged_state_is_named_and_kept_and_comes_back_from_its_good_copy_or_a_backup() {
    let folder = workshop("O1\nG21 G91 G10 L2 P1 X1.\nG90 G00 X0.\nM30\n");
    let run = "run programs/job.nc --sim-speed 0 --json";
    let x_after_run = || result(&call(&folder, run), 0)["position"]["X"].clone();
    assert_eq!(x_after_run(), -749.0);
    assert!(call(&folder, "backup kept.toml").status.success());
    assert_eq!(x_after_run(), -748.0);

    let state = folder.path().join("state/mill.simulated/state.toml");
    fs::write(&state, "format = 1\n[memory").unwrap();
    let message = complaint(&call(&folder, run));
    assert!(message.contains("state.toml is damaged") && message.contains("restore --last-good"), "{message}");
    assert_eq!(fs::read_to_string(&state).unwrap(), "format = 1\n[memory");
    assert!(call(&folder, "restore --last-good").status.success());
    assert_eq!(x_after_run(), -747.0);

    assert!(call(&folder, "restore kept.toml").status.success());
    assert_eq!(x_after_run(), -748.0);
}
