//! When to ask for a status report. One request is out at a time, so a report can be dated against other commands.

use std::time::Duration;

const INTERVAL: Duration = Duration::from_millis(100);
const QUICK_INTERVAL: Duration = Duration::from_millis(10);
/// Three misses in a row, after one interval, come to just under a second.
const PATIENCE: Duration = Duration::from_millis(280);
const MOST_MISSED: u8 = 3;
/// A lost report must not leave a cut unwatched, so a link that answers in half this time is asked once more.
const REPEAT_AFTER: Duration = Duration::from_millis(40);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    Usual,
    Cutting,
    /// Something waits for a report.
    Waiting,
}

#[derive(Debug, Default)]
pub struct Poll {
    pub hurried: bool,
    pub missed: u8,
    sent_at: Duration,
    waiting: bool,
    overtaken: bool,
    may_repeat: bool,
    /// After a repeat, this many reports may answer either request.
    undated: u8,
}

impl Poll {
    pub fn new(now: Duration) -> Self {
        Self { sent_at: now, ..Self::default() }
    }

    pub fn deadline(&self, urgency: Urgency) -> Duration {
        self.sent_at
            + match self.waiting {
                true if self.repeats(urgency) => REPEAT_AFTER,
                true => PATIENCE,
                false if self.hurried || urgency == Urgency::Waiting => QUICK_INTERVAL,
                false => INTERVAL,
            }
    }

    fn repeats(&self, urgency: Urgency) -> bool {
        self.waiting && self.may_repeat && urgency == Urgency::Cutting
    }

    pub fn send(&mut self, urgency: Urgency, now: Duration) {
        if self.repeats(urgency) {
            (self.may_repeat, self.undated) = (false, 2);
            return;
        }
        self.missed = if self.waiting { self.missed.saturating_add(1) } else { 0 };
        (self.sent_at, self.waiting, self.overtaken, self.hurried) = (now, true, false, false);
    }

    /// A command has gone out, which the report on its way may not show.
    pub fn overtake(&mut self) {
        (self.overtaken, self.hurried) = (self.waiting, true);
    }

    /// True if the report was asked for after the last command.
    pub fn answered(&mut self, now: Duration) -> bool {
        let fresh = !self.overtaken && self.undated == 0;
        self.hurried |= self.undated > 0;
        self.undated = self.undated.saturating_sub(1);
        self.may_repeat = self.waiting && now.saturating_sub(self.sent_at) < REPEAT_AFTER / 2;
        (self.waiting, self.missed) = (false, 0);
        fresh
    }

    pub const fn is_silent(&self) -> bool {
        self.missed >= MOST_MISSED
    }
}
