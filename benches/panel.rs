//! How quickly the panel answers while a 100 MB program is loaded, checked and plotted, beside a small program.
//!
//! A relay between the panel and `cyclestart sim` notes when each Feed Hold reaches the port.

#[path = "../tests/e2e/terminal.rs"]
#[expect(dead_code, reason = "the end-to-end tests use the rest")]
mod terminal;

use std::fs::{self, File};
use std::io::{BufWriter, ErrorKind, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};
use terminal::Terminal;

const SIZE: (u16, u16) = (160, 48);
const SAMPLES: usize = 200;

/// The simulated board behind a port that reports each `!` written to it.
struct Board {
    sim: Child,
    port: TTYPort,
    holds: Receiver<Instant>,
}

impl Board {
    fn start(folder: &Path) -> Self {
        let link = folder.join("board");
        let mut sim = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
        let sim = sim.arg("sim").arg("--link").arg(&link).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !link.exists() {
            thread::sleep(Duration::from_millis(5));
        }
        let board = serialport::new(link.to_string_lossy(), 115_200).open_native().unwrap();
        let (host, port) = TTYPort::pair().unwrap();
        let (note, holds) = channel();
        relay(board.try_clone_native().unwrap(), host.try_clone_native().unwrap(), |_| ());
        relay(host, board, move |bytes| {
            if bytes.contains(&b'!') {
                let _ = note.send(Instant::now());
            }
        });
        Self { sim, port, holds }
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.sim.kill();
        let _ = self.sim.wait();
    }
}

fn relay(mut from: TTYPort, mut to: TTYPort, watch: impl Fn(&[u8]) + Send + 'static) {
    thread::spawn(move || {
        let mut bytes = [0; 4096];
        from.set_timeout(Duration::from_secs(1)).and(to.set_timeout(Duration::from_secs(1))).unwrap();
        loop {
            match from.read(&mut bytes) {
                Ok(count) => {
                    watch(&bytes[..count]);
                    let _ = to.write_all(&bytes[..count]);
                }
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                Err(_) => return,
            }
        }
    });
}

/// A finishing raster over a wavy surface.
fn write_program(path: &Path, bytes: usize) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    writeln!(file, "G90 G21 G01 F2000.").unwrap();
    for point in 0..bytes / 25 {
        let (pass, step) = (point / 2000, point % 2000);
        let (x, y) = (10.0 + 0.04 * if pass % 2 == 0 { step } else { 1999 - step } as f64, 10.0 + 0.04 * pass as f64);
        writeln!(file, "X{x:.3} Y{y:.3} Z{:.4}", (x / 5.0).sin() + (y / 7.0).cos() - 3.0).unwrap();
    }
    writeln!(file, "M30").unwrap();
}

/// Prints the median and the 99th percentile, and returns the latter in ms.
fn report(what: &str, mut samples: Vec<Duration>, beside: Option<f64>) -> f64 {
    samples.sort();
    let at = |fraction: f64| samples[((samples.len() - 1) as f64 * fraction).round() as usize].as_secs_f64() * 1e3;
    let ratio = beside.map(|small| format!(", {:.1} times the small program's", at(0.99) / small)).unwrap_or_default();
    println!("{what:<34} {:>4} samples, median {:5.2} ms, p99 {:5.2} ms{ratio}", samples.len(), at(0.5), at(0.99));
    at(0.99)
}

/// Holds and resumes a slow move while `busy` says so, after sending `keys` each time.
fn holds(panel: &mut Terminal, board: &Board, keys: &[&str], busy: impl Fn(&str) -> bool) -> Vec<Duration> {
    let mut samples = Vec::new();
    while samples.len() < SAMPLES && (samples.is_empty() || busy(&panel.screen().contents())) {
        panel.shows("MDI  RUN").send(keys.get(samples.len() % keys.len().max(1)).unwrap_or(&""));
        thread::sleep(Duration::from_millis(1));
        board.holds.try_iter().count();
        let pressed = Instant::now();
        panel.send("\x1b");
        samples.push(board.holds.recv_timeout(Duration::from_secs(5)).expect("a hold reaches the port") - pressed);
        panel.shows("MDI  HOLD").send("\x12");
    }
    samples
}

/// From a key in the editor to its letter on screen. The pauses let the check and the recovery file start.
fn typing(panel: &mut Terminal, pause: Duration) -> Vec<Duration> {
    panel.shows("line 1 of").send("(");
    let letter = |index: usize| {
        thread::sleep(if index.is_multiple_of(50) { pause } else { Duration::from_millis(10) });
        let (pressed, column) = (Instant::now(), format!("column {} ", index + 3));
        panel.send("a").shows(&column);
        pressed.elapsed()
    };
    (0..SAMPLES).map(letter).collect()
}

fn session(bytes: usize, beside: Option<[f64; 2]>) -> [f64; 2] {
    let folder = tempfile::tempdir().unwrap();
    write_program(&folder.path().join("job.nc"), bytes);
    let board = Board::start(folder.path());
    let open = || Terminal::open(folder.path(), SIZE, &["job.nc", "--port", &board.port.name().unwrap()], &[]);
    let mut panel = open();
    panel.shows("AUTO  IDLE").send("\x1bmG91 G01 X900. F10.\x12");
    let small = beside.map(|[hold, _]| hold);
    let checking = |screen: &str| screen.contains("Checking") || screen.contains("Loading");
    let hold = report(
        "Hold, loading and checking",
        holds(&mut panel, &board, &[], |screen| small.is_none() || checking(screen)),
        small,
    );
    if small.is_some() {
        panel.until("the end of the check", |screen| !checking(screen));
        panel.send("\x1b[Z\x1b[Z").shows("[GRAPH]");
        report("Hold, plotting", holds(&mut panel, &board, &["\x1b[5~", "\x1b[6~"], |_| true), small);
    }
    panel.send("\x1be");
    report("Hold, opening the editor", holds(&mut panel, &board, &[], |_| true), small);
    let typed = typing(&mut panel, Duration::from_millis(if small.is_some() { 3300 } else { 300 }));
    let typed = report("Key to screen, checking the edit", typed, beside.map(|[_, typed]| typed));
    panel.send("\x11y").ends();
    [hold, typed]
}

/// Time on a processor, of all threads.
fn processor_time(process: i32) -> Option<Duration> {
    let threads = fs::read_dir(format!("/proc/{process}/task")).ok()?.flatten();
    let spent = |text: String| text.split(' ').next()?.parse().ok().map(Duration::from_nanos);
    Some(threads.filter_map(|thread| spent(fs::read_to_string(thread.path().join("schedstat")).ok()?)).sum())
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    write_program(&folder.path().join("big.nc"), 100_000_000);
    let first_frame = |_| {
        let started = Instant::now();
        let mut panel = Terminal::open(folder.path(), SIZE, &["big.nc"], &[]);
        panel.shows("F8");
        let taken = started.elapsed();
        panel.send("\x11").ends();
        taken
    };
    report("First frame, 100 MB selected", (0..20).map(first_frame).collect(), None);

    let mut panel = Terminal::open(folder.path(), SIZE, &[], &[]);
    let process = panel.shows("AUTO  IDLE").shows("Check passed").master.process_group_leader().unwrap();
    let (before, rest) = (processor_time(process), Duration::from_secs(10));
    thread::sleep(rest);
    if let Some((before, after)) = before.zip(processor_time(process)) {
        println!(
            "Idle, with the simulator inside    {:.2}% of a core",
            100.0 * after.saturating_sub(before).div_duration_f64(rest)
        );
    }
    drop(panel);

    println!("A 10 kB program:");
    let small = session(10_000, None);
    println!("A 100 MB program:");
    session(100_000_000, Some(small));
}
