//! Machine lock: lines take their time and move the display, and nothing reaches the board.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::Overrides;
use super::progress::Effort;
use super::stream::Mover;
use crate::board::{Activity, Event, Status};
use crate::geometry::{Position, Segment};
use crate::machine::Rig;
use crate::planner::BoardLine;

const REPORT_INTERVAL: Duration = Duration::from_millis(40);
const DEPTH: usize = 256;

#[derive(Debug)]
pub struct Phantom {
    rig: Arc<Rig>,
    lines: VecDeque<(Option<Segment>, Effort)>,
    /// Of the first line.
    fraction: f64,
    position: Position,
    held: bool,
    reported_at: Duration,
}

impl Phantom {
    pub fn new(rig: &Arc<Rig>, position: Position, now: Duration) -> Self {
        Self { rig: Arc::clone(rig), lines: VecDeque::new(), fraction: 0.0, position, held: false, reported_at: now }
    }

    pub const fn position(&self) -> Position {
        self.position
    }

    pub fn next_deadline(&self) -> Duration {
        self.reported_at + REPORT_INTERVAL
    }

    /// What a board would have said by now.
    pub fn advance(&mut self, now: Duration, overrides: Overrides) -> Vec<Event> {
        if now < self.next_deadline() {
            return Vec::new();
        }
        let mut seconds = if self.held { 0.0 } else { (now - self.reported_at).as_secs_f64() };
        let (before, mut events) = (self.position, Vec::new());
        self.reported_at = now;
        while let Some((path, effort)) = self.lines.front().filter(|_| seconds > 0.0) {
            let whole = effort.seconds(overrides).max(1e-9);
            let fraction = (self.fraction + seconds / whole).min(1.0);
            seconds = if fraction < 1.0 { 0.0 } else { seconds - (1.0 - self.fraction) * whole };
            self.position = path.map_or(self.position, |path| path.part(0.0, fraction).to);
            self.fraction = fraction % 1.0;
            if fraction == 1.0 {
                self.lines.pop_front();
                events.push(Event::Answer(Ok(())));
            }
        }
        let activity = match self.lines.is_empty() {
            _ if self.held => Activity::Held,
            true => Activity::Idle,
            false => Activity::Run,
        };
        let status = Status {
            activity,
            position: self.position,
            steady: self.position == before,
            fresh: true,
            ..Status::default()
        };
        events.push(Event::Status(status));
        events
    }
}

impl Mover for Phantom {
    fn run_line(&mut self, line: &BoardLine) -> bool {
        let fits = self.lines.len() < DEPTH;
        if fits {
            self.lines.push_back((line.motion.as_ref().map(|motion| motion.path), Effort::of(line, &self.rig)));
        }
        fits
    }

    /// Its reports are frequent enough as they are.
    fn report_soon(&mut self) {}

    fn set_held(&mut self, held: bool) {
        self.held = held;
    }
}
