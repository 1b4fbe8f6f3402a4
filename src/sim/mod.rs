//! A simulated board that speaks bytes, with its own parser and motion so that it can catch the host's mistakes.
//!
//! It does no I/O and is told the time. Between two events nothing changes but the position along one known ramp, so
//! an hour of cutting costs only as much as its lines and blocks. `docs/simulator.md` says what is modelled.

mod config;
#[cfg(test)]
mod fault;
mod gcode;
mod motion;
mod realtime;
mod report;
mod serial;
mod stock;
mod system;
mod tasks;
#[cfg(test)]
mod tests;
mod words;

use std::collections::VecDeque;
use std::time::Duration;

pub use config::SimConfig;
#[cfg(test)]
pub use {
    config::setting,
    fault::{Direction, Fault, Stroke},
};

use crate::geometry::{Position, Turn};
use crate::machine::Firmware;
use gcode::Parser;
use motion::Motion;
use report::Reporter;
use serial::Serial;
use tasks::Task;

/// Simulated time since the start.
type Nanos = u64;

const MILLISECOND: Nanos = 1_000_000;
/// Later than any job, and far enough from overflow to add to.
const NEVER: Nanos = Nanos::MAX / 4;

fn nanos(seconds: f64) -> Nanos {
    ((seconds * 1e9).ceil() as Nanos).min(NEVER)
}

/// `Run` is not among these: it is `Ready` with something to move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Ready,
    Jog,
    Hold,
    Door,
    /// After the door: the spindle is running up, and the cut goes on at this time.
    Restoring(Nanos),
    Homing,
    Alarm(u8),
    /// After a limit alarm only a reset is heard.
    Halted(u8),
    Check,
    Sleep,
}

/// Why the axes are braking, when the rest of the plan is then thrown away.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Abandon {
    Jog,
    Probe,
    SoftLimit,
    Stop,
}

/// The firmware is stuck in a delay. Real-time bytes wait for its end, unless it is deaf.
#[derive(Debug, Clone, Copy)]
struct Stall {
    until: Nanos,
    deaf: bool,
    then: AfterStall,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum AfterStall {
    Continue,
    AskForReset,
    Greet,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Outputs {
    spindle: Option<Turn>,
    rpm: f32,
    flood: bool,
    mist: bool,
}

#[derive(Debug, Clone)]
pub struct SimBoard {
    /// Also the board's EEPROM: settings and offsets change as it is told to store them.
    config: SimConfig,
    now: Nanos,
    inbound: Serial,
    outbound: Serial,
    receive_buffer: VecDeque<u8>,
    line: system::LineReader,
    /// What is left to do of the line being run.
    tasks: VecDeque<Task>,
    /// When the first task, if it is a wait, is over.
    timer: Option<Nanos>,
    stall: Option<Stall>,
    deferred: Vec<u8>,
    state: State,
    abandon: Option<Abandon>,
    parser: Parser,
    motion: Motion,
    outputs: Outputs,
    spindle_percent: u8,
    /// Stopped by the override byte, during a hold.
    spindle_paused: bool,
    last_override: (u8, Nanos),
    hold_after_thread: bool,
    /// Grbl took a cancel just as its jog ended: it reports `Idle`, and reads no line until a resume or a reset.
    wedged: bool,
    door_open: bool,
    homed: bool,
    /// The last probe's position, and whether it touched.
    probe: (Position, bool),
    /// grblHAL repeats it for every line of G-code that follows.
    last_error: Option<u8>,
    reporter: Reporter,
    #[cfg(test)]
    record: fault::Record,
}

impl SimBoard {
    /// The board has just been switched on, and greets at once.
    pub fn new(config: SimConfig) -> Self {
        let counted_from = if config.homed { Position::ZERO } else { config.start };
        let mut board = Self {
            now: 0,
            inbound: Serial::new(config.baud),
            outbound: Serial::new(config.baud),
            receive_buffer: VecDeque::new(),
            line: system::LineReader::default(),
            tasks: VecDeque::new(),
            timer: None,
            stall: None,
            deferred: Vec::new(),
            state: State::Ready,
            abandon: None,
            parser: Parser::default(),
            motion: Motion::standing(config.start - counted_from, counted_from),
            outputs: Outputs::default(),
            spindle_percent: 100,
            spindle_paused: false,
            last_override: (0, 0),
            hold_after_thread: false,
            wedged: false,
            door_open: false,
            homed: config.homed,
            probe: (Position::ZERO, false),
            last_error: None,
            reporter: Reporter::default(),
            #[cfg(test)]
            record: fault::Record::default(),
            config,
        };
        board.parser.shift = board.config.shift;
        board.state = board.power_on_state();
        board.greet(true);
        board.run_tasks();
        board
    }

    /// Puts bytes on the wire towards the board, at the time last given to [`Self::advance`].
    pub fn receive(&mut self, bytes: &[u8]) {
        self.inbound.send(self.now, bytes, |byte| matches!(byte, b'\n' | b'\r') || realtime::is_realtime(byte));
    }

    /// The simulated operator has put this tool in the spindle.
    pub const fn hold_tool(&mut self, number: u32) {
        self.motion.tool = number;
    }

    /// A finger closes the probe for half a second.
    pub const fn touch_probe(&mut self) {
        self.motion.probe_held_until = self.now + 500 * MILLISECOND;
    }

    /// Runs everything that happens up to `now`. Time never goes back.
    pub fn advance(&mut self, now: Duration) {
        let now = Nanos::try_from(now.as_nanos()).unwrap_or(NEVER).min(NEVER - 1).max(self.now);
        while let Some(time) = self.next_inner_event().filter(|&time| time <= now) {
            self.now = self.now.max(time);
            self.admit_bytes();
            self.follow_motion();
            self.end_stall();
            self.run_tasks();
        }
        self.now = now;
    }

    /// What has reached the host by now.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::iter::from_fn(|| self.outbound.arrived(self.now)).collect()
    }

    /// When to call [`Self::advance`] next; `None` if nothing will happen unasked.
    pub fn next_event(&self) -> Option<Duration> {
        let next = self.next_inner_event().into_iter().chain(self.outbound.next_notable()).min();
        next.map(|time| Duration::from_nanos(time.max(self.now)))
    }

    fn next_inner_event(&self) -> Option<Nanos> {
        let main_loop = match (self.stall, self.state) {
            (Some(stall), _) => Some(stall.until),
            (None, State::Restoring(until)) => Some(until),
            (None, _) => self.timer.filter(|_| !self.is_suspended()),
        };
        let at = |time: Option<Nanos>| time.unwrap_or(NEVER);
        Some(at(main_loop).min(at(self.inbound.next_notable())).min(at(self.motion.next_event())))
            .filter(|&time| time < NEVER)
    }

    fn admit_bytes(&mut self) {
        while let Some(byte) = self.inbound.arrived(self.now) {
            match self.stall {
                Some(Stall { deaf: true, .. }) => {}
                Some(_) if realtime::is_realtime(byte) => self.defer(byte),
                None if realtime::is_realtime(byte) => self.act_on(byte),
                _ if self.receive_buffer.len() < self.config.rx_bytes => {
                    self.receive_buffer.push_back(byte);
                    self.read_line();
                }
                _ => {
                    #[cfg(test)]
                    (self.record.overrun += 1);
                }
            }
        }
    }

    /// Each real-time command is a flag, so repeats merge.
    fn defer(&mut self, byte: u8) {
        if !self.deferred.contains(&byte) {
            self.deferred.push(byte);
        }
    }

    fn stall_for(&mut self, time: Nanos, then: AfterStall) {
        self.stall = Some(Stall { until: self.now + time, deaf: false, then });
    }

    fn end_stall(&mut self) {
        let Some(stall) = self.stall.take_if(|stall| stall.until <= self.now) else { return };
        match stall.then {
            AfterStall::Continue => self.act_on_deferred(),
            AfterStall::AskForReset => {
                self.say("[MSG:Reset to continue]");
                if self.is(Firmware::Grbl) {
                    self.deferred.clear();
                }
                self.act_on_deferred();
            }
            AfterStall::Greet => self.greet(stall.deaf),
        }
    }

    fn act_on_deferred(&mut self) {
        for byte in std::mem::take(&mut self.deferred) {
            if self.stall.is_some() { self.defer(byte) } else { self.act_on(byte) }
        }
    }

    /// While suspended the firmware neither reads lines nor goes on with the one it has.
    fn is_suspended(&self) -> bool {
        self.abandon.is_some()
            || self.wedged
            || self.stall.is_some()
            || matches!(self.state, State::Hold | State::Door | State::Restoring(_) | State::Halted(_) | State::Sleep)
    }

    fn is(&self, firmware: Firmware) -> bool {
        self.config.firmware == firmware
    }

    fn say(&mut self, line: &str) {
        self.outbound.send(self.now, line.as_bytes(), |_| false);
        self.outbound.send(self.now, b"\r\n", |byte| byte == b'\n');
    }

    fn spindle_is_powered(&self) -> bool {
        self.outputs.spindle.is_some() && !self.spindle_paused && !self.outputs_are_parked()
    }

    fn outputs_are_parked(&self) -> bool {
        matches!(self.state, State::Door | State::Sleep) && !self.motion.is_moving()
    }
}
