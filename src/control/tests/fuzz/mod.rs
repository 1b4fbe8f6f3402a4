//! Seeded mutation fuzzers for the text that we parse: each dialect's programs, and the board's replies.
//! `CYCLESTART_FUZZ=FIRST..LAST` runs other seeds.

mod generate;
mod mutate;
mod programs;
mod replies;
mod samples;

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

/// A case takes milliseconds. These only keep one that is stuck inside a single step from holding up the suite.
const STUCK_AFTER: Duration = Duration::from_secs(60);
const MOST_RESIDENT_PAGES: u64 = 1 << 18;
const GLANCE: Duration = Duration::from_millis(50);
const MOST_FINDINGS: usize = 5;

/// What a fuzzer is trying just now, in words that let a person try it again.
#[derive(Clone, Default)]
struct Attempt(Arc<Mutex<String>>);

impl Attempt {
    fn note(&self, text: String) {
        *self.0.lock().unwrap() = text;
    }

    fn text(&self) -> String {
        self.0.lock().unwrap().clone()
    }
}

fn seeds(usual: Range<u64>) -> Range<u64> {
    std::env::var("CYCLESTART_FUZZ").map_or(usual, |range| {
        let (first, last) = range.split_once("..").expect("CYCLESTART_FUZZ is FIRST..LAST");
        first.parse().unwrap()..last.parse().unwrap()
    })
}

/// Runs `case` for each seed on a thread of its own, and watches that from outside.
fn fuzz(usual: Range<u64>, case: impl Fn(u64, &Attempt) + Send + 'static) {
    let (attempt, (beat, beats)) = (Attempt::default(), std::sync::mpsc::channel());
    let noted = attempt.clone();
    let worker = thread::spawn(move || {
        let finding = |seed| {
            beat.send(seed).ok()?;
            panic_of(|| case(seed, &noted)).map(|panic| format!("FINDING in seed {seed}: {panic}\n{}", noted.text()))
        };
        seeds(usual).filter_map(finding).take(MOST_FINDINGS).collect::<Vec<_>>()
    });
    let (mut seed, mut quiet) = (0, Duration::ZERO);
    while !worker.is_finished() {
        thread::sleep(GLANCE);
        (seed, quiet) = beats.try_iter().last().map_or((seed, quiet + GLANCE), |next| (next, Duration::ZERO));
        assert!(quiet < STUCK_AFTER, "FINDING in seed {seed}: a hang\n{}", attempt.text());
        assert!(resident_pages() < MOST_RESIDENT_PAGES, "FINDING in seed {seed}: runaway memory\n{}", attempt.text());
    }
    let findings = worker.join().unwrap();
    assert!(findings.is_empty(), "\n{}", findings.join("\n\n"));
}

/// The message with which `work` panics, if it does.
fn panic_of(work: impl FnOnce()) -> Option<String> {
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).err()?;
    let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    Some(text.unwrap_or_default().to_owned())
}

/// Zero where the system does not tell.
fn resident_pages() -> u64 {
    let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    sizes.split(' ').nth(1).and_then(|pages| pages.parse().ok()).unwrap_or(0)
}

/// `Fixed` asserts against NaN itself, and writes infinity as the largest integer.
#[track_caller]
fn assert_plain_numbers(sent: &str) {
    let spellings = ["NaN", "inf", &u64::MAX.to_string()];
    assert!(!spellings.iter().any(|none| sent.contains(none)), "a number that is none reached the board: {sent}");
}
