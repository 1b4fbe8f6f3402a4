//! The real control and the simulator on one simulated clock, with a disk and workers that answer at once.

use std::path::PathBuf;
use std::time::Duration;

use chrono::{Local, TimeZone};

use super::core::{Control, Effect, Setup};
use super::{Command, Mode, Snapshot, State};
use crate::machine::Profile;
use crate::sim::{Fault, SimBoard, SimConfig};
use crate::store::{History, Saved, StoreError};

pub struct Bench {
    pub control: Control,
    pub sim: SimBoard,
    pub now: Duration,
    /// What a power cut would leave.
    pub saved: Option<Saved>,
    pub disk_full: bool,
    /// Every byte that the control has sent.
    pub sent: Vec<u8>,
    folder: tempfile::TempDir,
    open: bool,
    plugged_in: bool,
}

/// The built-in one, with its table cleared.
pub fn mill() -> Profile {
    let mut profile =
        Profile { name: "mill".to_owned(), ..toml::from_str(include_str!("../../machines/mill.toml")).unwrap() };
    profile.sim.stock.clear();
    profile
}

pub fn lathe() -> Profile {
    Profile { name: "lathe".to_owned(), ..toml::from_str(include_str!("../../machines/lathe.toml")).unwrap() }
}

impl Bench {
    pub fn mill() -> Self {
        Self::with(mill(), |_| {})
    }

    /// Connected and at rest, on the profile's simulator as changed by `adjust`.
    pub fn with(profile: Profile, adjust: impl FnOnce(&mut SimConfig)) -> Self {
        let mut config = SimConfig::from_profile(&profile);
        adjust(&mut config);
        let folder = tempfile::tempdir().unwrap();
        let control = start(profile, folder.path().into(), None);
        let sim = SimBoard::new(config);
        let mut bench = Self {
            control,
            sim,
            now: Duration::ZERO,
            saved: None,
            disk_full: false,
            sent: Vec::new(),
            folder,
            open: false,
            plugged_in: true,
        };
        bench.carry_out();
        bench.until(|state| state != State::Connecting);
        bench
    }

    /// The panel loses power and starts again; the board is left as it is.
    pub fn restart_panel(&mut self) {
        self.control = start(self.control.profile().clone(), self.folder.path().into(), self.saved.clone());
        self.carry_out();
        self.until(|state| state != State::Connecting);
    }

    pub fn snapshot(&self) -> Snapshot {
        self.control.snapshot()
    }

    pub fn state(&self) -> State {
        self.control.state()
    }

    pub fn send(&mut self, command: Command) {
        self.control.handle_command(self.now, command);
        self.carry_out();
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path
    }

    pub fn select(&mut self, text: &str) {
        self.send(Command::SetMode(Mode::Auto));
        self.send(Command::Select(self.write("part.nc", text)));
    }

    pub fn start(&mut self, text: &str) {
        self.select(text);
        self.send(Command::CycleStart);
    }

    pub fn mdi(&mut self, text: &str) {
        self.send(Command::SetMode(Mode::Mdi));
        self.send(Command::SetMdi(text.to_owned()));
        self.send(Command::CycleStart);
        self.settle();
    }

    pub fn set_plugged_in(&mut self, plugged_in: bool) {
        self.plugged_in = plugged_in;
        self.sim.inject(Fault::Silent(!plugged_in));
        if !plugged_in && std::mem::take(&mut self.open) {
            self.control.handle_closed(self.now, "unplugged".to_owned());
            self.carry_out();
        }
    }

    pub fn wait(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        while self.now < end {
            self.step(end);
        }
    }

    /// Until nothing goes on by itself.
    pub fn settle(&mut self) -> State {
        self.until(|state| !state.moves() && !matches!(state, State::Reset | State::Connecting));
        if self.state() == State::Alarm {
            self.wait(2.0);
        }
        self.state()
    }

    pub fn until(&mut self, done: impl Fn(State) -> bool) {
        self.until_bench(|bench| done(bench.state()));
    }

    pub fn until_bench(&mut self, done: impl Fn(&Self) -> bool) {
        let limit = self.now + Duration::from_secs(3600);
        while !done(self) {
            assert!(self.now < limit, "stuck in {:?}: {:?}", self.state(), self.snapshot().notice);
            self.step(limit);
        }
    }

    /// To the next event, or to `limit`.
    pub fn step(&mut self, limit: Duration) {
        let next = self.control.next_deadline().into_iter().chain(self.sim.next_event()).fold(limit, Duration::min);
        // Interpreting takes time too, or a program that only computes would stop the clock.
        self.now = next.max(self.now + Duration::from_micros(20));
        self.sim.hold_tool(self.control.tool_in_hand());
        self.sim.advance(self.now);
        let bytes = self.sim.take_output();
        self.control.handle_bytes(self.now, if self.open { &bytes } else { &[] });
        self.carry_out();
    }

    fn carry_out(&mut self) {
        loop {
            let bytes = self.control.take_output();
            if self.open {
                self.sim.receive(&bytes);
                self.sent.extend(bytes);
            }
            match self.control.poll_effect() {
                None => return,
                Some(Effect::Open) => {
                    self.open = self.plugged_in;
                    let outcome =
                        if self.open { Ok(()) } else { Err(crate::board::PortError::Missing("the cable".to_owned())) };
                    self.control.handle_opened(self.now, outcome);
                }
                Some(Effect::TouchProbe) => self.sim.touch_probe(),
                Some(Effect::Close) => self.open = false,
                Some(Effect::Move(_)) => self.control.refuse_move("the bench has one board".to_owned()),
                Some(Effect::Work(task)) => {
                    task.run().into_iter().for_each(|finished| self.control.handle_finished(self.now, &finished))
                }
                Some(Effect::Save(_)) if self.disk_full => {
                    let full = StoreError::Unwritable { path: "state.toml".into(), reason: "no space left".to_owned() };
                    self.control.handle_saved(self.now, Err(full));
                }
                Some(Effect::Save(save)) => {
                    self.saved = save.state.or(self.saved.take());
                    self.control.handle_saved(self.now, Ok(()));
                }
            }
        }
    }
}

fn start(profile: Profile, programs_dir: PathBuf, saved: Option<Saved>) -> Control {
    let date = Local.with_ymd_and_hms(2026, 3, 2, 14, 2, 0).unwrap();
    Control::new(Setup { profile, programs_dir, saved, history: History::default() }, date)
}
