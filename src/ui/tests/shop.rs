//! The panel's keys, with the real control and the simulator behind them.

use super::*;
use crate::control::bench::Bench;
use crate::geometry::Axis;
use crate::machine::WorkSystem;

pub struct Shop {
    pub seat: Seat,
    pub bench: Bench,
}

impl Shop {
    pub fn with(profile: Profile) -> Self {
        profile.validate().unwrap();
        let mut shop = Self { seat: Seat::new(at_rest()), bench: Bench::with(profile, |_| {}) };
        shop.settle();
        shop
    }

    pub fn settle(&mut self) {
        self.bench.settle();
        self.bench.wait(1.0);
        self.seat.panel.handle_snapshot(Arc::new(self.bench.snapshot()));
    }

    pub fn press(&mut self, names: &str) {
        for name in names.split(' ') {
            let mut commands = self.seat.press(name);
            commands.extend(self.seat.wait(600));
            commands.into_iter().for_each(|command| self.bench.send(command));
            self.settle();
        }
    }

    pub fn type_in(&mut self, text: &str) {
        self.seat.write(text);
        self.press("enter");
    }

    /// Stands in for jogging, which also works at a tool change.
    pub fn jog_to(&mut self, to: Position) {
        self.bench.send(Command::SetMode(Mode::Jog));
        for axis in Axis::LINEAR {
            let distance = to[axis] - self.bench.sim.position()[axis];
            if distance.abs() > 0.001 {
                self.bench.send(Command::SetJogStep(distance.abs()));
                self.bench.send(Command::Jog(JogKey { axis, positive: distance > 0.0 }, KeyPhase::Typed));
                self.settle();
            }
        }
        assert!(self.bench.sim.position().distance(&to) < 0.01, "{:?}", self.bench.snapshot().notice);
    }

    /// Chooses a routine by its first letter, proves the probe, and runs it.
    pub fn probe(&mut self, letter: &str, sides: usize) {
        self.press(&format!("alt-j alt-p f1 {letter}{} f7 ctrl-r", " f2".repeat(sides)));
    }

    pub fn offset(&self) -> Position {
        self.bench.snapshot().memory.work_offset(WorkSystem::Standard(1))
    }

    pub fn select(&mut self, text: &str) {
        self.bench.select(text);
        self.settle();
    }

    /// Cycle Start at every stop, until the job has ended.
    pub fn run_job(&mut self) {
        self.bench.sim.record_trail();
        self.press("alt-a ctrl-r");
        for _ in 0..8 {
            if self.bench.state() == State::Stop {
                self.press("ctrl-r");
            }
        }
        assert_eq!(self.bench.snapshot().tally.cycles, 1, "{}", self.seat.screen());
    }
}

/// From -1 to 1.
pub fn scatter(seed: &mut u64) -> f64 {
    *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    (*seed >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}
