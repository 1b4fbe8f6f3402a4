//! The control against the simulator, on a simulated clock.

mod boards;
mod faults;
mod fuzz;
mod jogging;
mod measuring;
mod offsets;
mod restarts;
mod running;
mod seeded;
mod shift;
mod turning;

use super::bench::Bench;
use super::{Command, JogKey, KeyPhase, Mode};
use crate::geometry::{Axis, Position};

/// Of G54 on the built-in mill.
const ZERO: Position = Position::xyz(-750.0, -550.0, -300.0);

/// Four sides of 40 mm at 10 mm/s, on lines 4 to 7.
const SQUARE: &str = "G21 G90 G54\nM03 S5000 M08\nG00 X0. Y0. Z-1.\nG01 X40. F600.\nY40.\nX0.\nY0.\nG00 Z20.\nM30\n";

fn work(x: f64, y: f64, z: f64) -> Position {
    ZERO + Position::xyz(x, y, z)
}

#[track_caller]
fn assert_near(found: Position, expected: Position) {
    assert!(found.distance(&expected) < 0.003, "{found:?} is not at {expected:?}");
}

impl Bench {
    fn until_line(&mut self, line: u32) {
        self.until_bench(|bench| bench.snapshot().run.expect("the run has ended").at.line == line);
    }

    fn press(&mut self, command: Command) {
        self.send(command);
        self.settle();
    }

    fn key(&mut self, axis: Axis, positive: bool, phase: KeyPhase) {
        self.send(Command::Jog(JogKey { axis, positive }, phase));
    }

    /// One step of this length, in JOG.
    fn step_by(&mut self, axis: Axis, distance: f64) {
        self.press(Command::SetMode(Mode::Jog));
        self.wait(1.0);
        self.send(Command::SetJogStep(distance.abs()));
        self.key(axis, distance > 0.0, KeyPhase::Typed);
        self.settle();
    }

    fn refusal(&self) -> String {
        self.snapshot().notice.filter(|notice| notice.refusal).map(|notice| notice.text).unwrap_or_default()
    }

    fn alarm(&self) -> String {
        self.snapshot().alarm.map(|alarm| alarm.to_string()).unwrap_or_default()
    }
}
