//! The expected replies and times are those of real Grbl and grblHAL firmware.

mod faults;
mod motion;
mod replies;

use std::time::Duration;

use super::{SimBoard, SimConfig};
use crate::machine::Firmware::{self, FluidNc, Grbl, GrblHal};

struct Bench {
    board: SimBoard,
    now: Duration,
    unread: String,
}

impl Bench {
    /// Leaves the greeting unread.
    fn switch_on(config: SimConfig) -> Self {
        Self { board: SimBoard::new(config), now: Duration::ZERO, unread: String::new() }
    }

    fn with(firmware: Firmware, change: impl FnOnce(&mut SimConfig)) -> Self {
        let mut config = SimConfig::router(firmware);
        if firmware != GrblHal {
            config.set(10, 3.0);
        }
        change(&mut config);
        let mut bench = Self::switch_on(config);
        bench.settle();
        bench
    }

    fn new(firmware: Firmware) -> Self {
        Self::with(firmware, |_| {})
    }

    fn run_to(&mut self, time: Duration) -> Vec<String> {
        self.now = time;
        self.board.advance(time);
        self.unread += &String::from_utf8_lossy(&self.board.take_output());
        let whole = self.unread.rfind("\r\n").map_or(0, |end| end + 2);
        self.unread.drain(..whole).as_str().lines().map(str::to_owned).collect()
    }

    /// What is said within `millis` of sending `bytes`.
    fn send(&mut self, bytes: impl AsRef<[u8]>, millis: u64) -> Vec<String> {
        self.board.receive(bytes.as_ref());
        self.run_to(self.now + Duration::from_millis(millis))
    }

    /// What is said until nothing more happens.
    fn settle(&mut self) -> Vec<String> {
        std::iter::from_fn(|| self.board.next_event().map(|time| self.run_to(time))).flatten().collect()
    }

    fn ask(&mut self, lines: &str) -> Vec<String> {
        self.board.receive(format!("{lines}\n").as_bytes());
        self.settle()
    }

    fn status(&mut self) -> String {
        self.send("?", 15).concat()
    }

    #[track_caller]
    fn shows(&mut self, start: &str) {
        let status = self.status();
        assert!(status.starts_with(start), "{status} does not start with {start}");
    }

    /// Resets a board that stands, and gives what it says.
    fn reset(&mut self) -> Vec<String> {
        self.board.receive(&[0x18]);
        self.settle()
    }
}

const GREETING: &str = "Grbl 1.1h ['$' for help]";
const UNLOCK: &str = "[MSG:'$H'|'$X' to unlock]";
