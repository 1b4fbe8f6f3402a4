//! `cargo bench --bench speed [-- FOLDER]`: measures the built binary beside its peers.
//! `docs/performance.md` has the method.

mod process;
mod programs;
mod sender;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use process::{cyclestart, peak_memory, reported_seconds, rs274, seconds};

const ROUTER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/speed/router.toml");
const MIB: f64 = 1024.0 * 1024.0;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, with a debug build.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let bench = Bench { scratch: scratch.path() };
    bench.interpreter()?;
    bench.scaling()?;
    bench.reference_times()?;
    bench.curve()?;
    arguments.iter().filter(|argument| !argument.starts_with("--")).try_for_each(|folder| bench.folder(folder.as_ref()))
}

fn row(work: &str, figures: &str, target: &str, met: bool) {
    println!("{work:<38} {figures:<58} {target:<14} {}", if met { "met" } else { "MISSED" });
}

fn compare_estimate(work: &str, estimate: f64, actual: f64, source: &str) {
    let error = 100.0 * (estimate / actual - 1.0);
    let figures = format!("{estimate:.3} s, {source} {actual:.3} s: {error:+.2}%");
    row(&format!("estimate, {work}"), &figures, "within 2%", error.abs() <= 2.0);
}

struct Bench<'a> {
    scratch: &'a Path,
}

impl Bench<'_> {
    fn write(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.scratch.join(name);
        std::fs::write(&path, text)?;
        Ok(path)
    }

    fn time(&self, subcommand: &str, program: &Path) -> Result<f64> {
        seconds(cyclestart(self.scratch, subcommand).args(["--dialect", "fanuc-mill"]).arg(program))
    }

    fn interpreter(&self) -> Result<()> {
        let same = |text: String| [text.clone(), text];
        let (check, both) = (&[("check", 10.0)][..], &[("check", 10.0), ("trace", 5.0)][..]);
        for (name, [ours, theirs], subcommands) in [
            ("surface 1,000,000", same(programs::surface(1_000_000)), both),
            ("contour 200,000", same(programs::contour(200_000)), both),
            ("1,000,000 passes with moves", programs::loops(1_000_000, true), check),
            ("1,000,000 passes of sums", programs::loops(1_000_000, false), check),
        ] {
            let (ours, theirs) = (self.write("ours.nc", &ours)?, self.write("theirs.ngc", &theirs)?);
            let peer = rs274(self.scratch, &theirs).map(|mut peer| seconds(&mut peer)).transpose()?;
            for &(subcommand, target) in subcommands {
                let (work, time) = (format!("{subcommand}, {name}"), self.time(subcommand, &ours)?);
                match peer {
                    Some(peer) => {
                        let figures = format!("{time:.3} s, rs274 {peer:.3} s: {:.1}x as fast", peer / time);
                        row(&work, &figures, &format!("at least {target}x"), peer / time >= target);
                    }
                    None => println!("{work:<38} {time:.3} s; rs274 is not installed"),
                }
            }
        }
        Ok(())
    }

    fn scaling(&self) -> Result<()> {
        let small = self.time("check", &self.write("small.nc", &programs::surface(1_000_000))?)?;
        let program = self.write("large.nc", &programs::surface(10_000_000))?;
        let large = self.time("check", &program)?;
        let figures = format!("{large:.3} s: {:.1}x the time", large / small);
        row("check, surface 10,000,000", &figures, "at most 11x", large / small <= 11.0);

        let file = std::fs::metadata(&program)?.len() as f64 / MIB;
        let memory = peak_memory(cyclestart(self.scratch, "check").arg(&program))?;
        let allowed = 1.5 * file + 32.0;
        row(
            "its memory",
            &format!("{memory:.0} MiB, file {file:.0} MiB"),
            &format!("{allowed:.0} MiB"),
            memory <= allowed,
        );
        Ok(std::fs::remove_file(program)?)
    }

    fn on_router(&self, subcommand: &str) -> std::process::Command {
        let mut command = cyclestart(self.scratch, subcommand);
        command.args(["--machine", ROUTER, "--dialect", "grbl"]);
        command
    }

    fn estimate(&self, program: &Path) -> Result<Option<f64>> {
        reported_seconds(self.on_router("check").arg(program))
    }

    fn reference_times(&self) -> Result<()> {
        for (name, text, measured) in programs::timed_on_grbl() {
            let estimate = self.estimate(&self.write("timed.nc", &text)?)?.context(name)?;
            compare_estimate(name, estimate, measured, "Grbl");
        }
        Ok(())
    }

    fn curve(&self) -> Result<()> {
        let (text, length) = programs::curve(20_000);
        let job = self.job("curve 20,000", &self.write("curve.nc", &text)?)?.context("the curve did not run")?;
        let ideal = length / programs::FEED * 60.0;
        let figures = format!("{job:.2} s, length / feed {ideal:.2} s: {:+.1}%", 100.0 * (job / ideal - 1.0));
        row("job, curve 20,000", &figures, "within 10%", job <= 1.1 * ideal);
        Ok(())
    }

    fn folder(&self, folder: &Path) -> Result<()> {
        let entries = folder.read_dir().with_context(|| format!("cannot list {}", folder.display()))?;
        let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.sort();
        for file in files.iter().filter(|file| file.is_file()) {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            if self.job(&name, file)?.is_none() {
                println!("{name:<38} ends in an alarm");
            }
        }
        Ok(())
    }

    /// Runs a program on the simulated Grbl, both ways, and gives our time.
    fn job(&self, name: &str, program: &Path) -> Result<Option<f64>> {
        let Some(estimate) = self.estimate(program)? else { return Ok(None) };
        let ours = reported_seconds(self.on_router("run").args(["--pass-stops", "--sim-speed", "0"]).arg(program))?;
        let Some(ours) = ours else { return Ok(None) };
        let text = String::from_utf8_lossy(&std::fs::read(program)?).into_owned();
        let sent = sender::stream(&mut self.on_router("sim"), &self.scratch.join("board"), &text)?;

        let work = format!("job, {name}");
        if sent.rejected > 0 {
            println!("{work:<38} {ours:.2} s; the board rejected {} of the sender's moves", sent.rejected);
        } else {
            let figures = format!("{ours:.2} s, sender {:.2} s: {:.4}x as fast", sent.seconds, sent.seconds / ours);
            row(&work, &figures, "never slower", ours <= sent.seconds);
        }
        compare_estimate(name, estimate, ours, "simulator");
        Ok(Some(ours))
    }
}
