//! Running and measuring the built binary and its peer.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

const ROUNDS: usize = 3;

/// Keeps settings and saved state in `scratch`.
pub fn cyclestart(scratch: &Path, subcommand: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
    command.arg(subcommand).arg("--data-dir").arg(scratch.join("data")).stdin(Stdio::null());
    command
}

/// LinuxCNC's interpreter, if it is installed. It leaves files in its home and working folders.
pub fn rs274(scratch: &Path, program: &Path) -> Option<Command> {
    let installed = std::env::split_paths(&std::env::var_os("PATH")?).any(|folder| folder.join("rs274").is_file());
    let mut command = Command::new("rs274");
    command.arg("-g").arg(program).current_dir(scratch).env("HOME", scratch).stdin(Stdio::null());
    installed.then_some(command)
}

/// The best of a few runs, by the wall clock, with the output thrown away.
pub fn seconds(command: &mut Command) -> Result<f64> {
    command.stdout(Stdio::null()).stderr(Stdio::null());
    (0..ROUNDS).try_fold(f64::INFINITY, |best, _| {
        let began = Instant::now();
        ensure!(command.status()?.success(), "{command:?} failed");
        Ok(best.min(began.elapsed().as_secs_f64()))
    })
}

/// The most resident memory, in MiB, as Linux last reported it before the process ended.
pub fn peak_memory(command: &mut Command) -> Result<f64> {
    let mut child = command.stdout(Stdio::null()).spawn()?;
    let mut peak = None;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kib = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse::<f64>().ok());
        peak = kib.or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(peak.context("there is no /proc to read memory from")? / 1024.0)
}

/// The `seconds` in the JSON on the last line of output, or `None` if the program ended in an alarm.
pub fn reported_seconds(command: &mut Command) -> Result<Option<f64>> {
    let output = command.arg("--json").output()?;
    if output.status.code() == Some(1) {
        return Ok(None);
    }
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout)?;
    let report: serde_json::Value =
        serde_json::from_str(&text).or_else(|_| serde_json::from_str(text.lines().last().unwrap_or_default()))?;
    report["seconds"].as_f64().context("the report has no time").map(Some)
}
