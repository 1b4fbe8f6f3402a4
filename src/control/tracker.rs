//! Which line the board is cutting. `ok` only means planned, so reported positions are matched along the path sent.
//!
//! The earliest match wins and a match counts only once the next report agrees, so the tracker can lag the tool
//! but never lead it.

use std::collections::VecDeque;

use crate::action::{Origin, Step};
use crate::board::{Activity, Status};
use crate::geometry::{Position, Segment};
use crate::machine::Rig;
use crate::planner::{BoardLine, Motion, MotionKind, Planned};

use super::progress::Effort;

/// The stepper's own queue holds a few blocks that have already left the board's planner.
const BLOCKS_PAST_THE_PLANNER: usize = 8;

/// A tool that is off its path may cross it, or run beside it, just as a report is made.
const REPORTS_IN_DOUBT: u8 = 12;

/// How far a truthful report may lie from the path: steps, the board's chords, and rounding in inches.
pub fn position_tolerance(rig: &Rig) -> f64 {
    let step: f64 = rig.axes.iter().map(|axis| rig.drive(axis).steps_per_unit.powi(-2)).sum();
    2.0 * step.sqrt() + rig.arc_tolerance + 0.02
}

#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
struct Cursor {
    entry: usize,
    fraction: f64,
}

/// The tool was twice in a short time reported away from every line that the board can be running.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Strayed {
    pub by: f64,
}

#[derive(Debug)]
pub struct Tracker {
    /// Sent, or waiting behind lines that were, and not known to be finished.
    entries: VecDeque<Planned>,
    /// The entries before this one need no answer any more.
    first_unanswered: usize,
    /// How much of the first entry is certainly done.
    confirmed_fraction: f64,
    seen: Cursor,
    /// Where the machine may stand when no line is running: a point, or anywhere along a probing move.
    rest: Segment,
    last_finished: Option<Origin>,
    finished_effort: Effort,
    reached: VecDeque<Step>,
    /// The board has said that the entries before this one are done. So does one that is being reset, before it
    /// greets, so it counts only with the next report.
    said_finished: usize,
    /// For this many more reports, another that is off the path is a fault.
    doubt: u8,
    tolerance: f64,
    board_depth: usize,
}

impl Tracker {
    pub fn new(rig: &Rig, position: Position) -> Self {
        Self {
            entries: VecDeque::new(),
            first_unanswered: 0,
            confirmed_fraction: 0.0,
            seen: Cursor::default(),
            rest: Segment::line(position, position),
            last_finished: None,
            finished_effort: Effort::default(),
            reached: VecDeque::new(),
            said_finished: 0,
            doubt: 0,
            tolerance: position_tolerance(rig),
            board_depth: rig.planner_blocks + BLOCKS_PAST_THE_PLANNER,
        }
    }

    pub fn push(&mut self, planned: Planned, rig: &Rig) {
        self.entries.push_back(planned);
        self.skip_host_steps();
        self.retire_to(Cursor { entry: 0, fraction: self.confirmed_fraction }, rig);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn unanswered(&self) -> impl Iterator<Item = &BoardLine> {
        self.entries.range(self.first_unanswered..).filter_map(line_of)
    }

    /// The next step for the host whose turn has come.
    pub fn poll_reached(&mut self) -> Option<Step> {
        self.reached.pop_front()
    }

    pub fn handle_ok(&mut self, rig: &Rig) {
        let Some(line) = self.unanswered().next() else { return };
        // Other lines that stop the machine do so only if they change something.
        let ends_at_rest =
            line.text.starts_with("G4") || line.motion.as_ref().is_some_and(|motion| motion.kind == MotionKind::Probe);
        self.first_unanswered += 1;
        if ends_at_rest {
            self.said_finished = self.first_unanswered;
        }
        self.skip_host_steps();
        self.retire_to(Cursor { entry: 0, fraction: self.confirmed_fraction }, rig);
    }

    pub fn wants_report(&self) -> bool {
        self.doubt > 0 || self.said_finished > 0
    }

    /// The lowest and highest feed of the moves that the board may be running, unless one follows the spindle or probes.
    pub fn feeds(&self) -> Option<(f64, f64)> {
        let mut moves = self.entries.iter().take(self.first_unanswered + 1).filter_map(motion_of).peekable();
        moves.peek()?;
        moves.try_fold((f64::INFINITY, 0.0_f64), |(low, high), motion| {
            matches!(motion.kind, MotionKind::Cut | MotionKind::Rapid)
                .then(|| (low.min(motion.feed), high.max(motion.feed)))
        })
    }

    /// Whether the report lies on the path.
    pub fn handle_status(&mut self, status: &Status, rig: &Rig) -> Result<bool, Strayed> {
        if self.said_finished > 0 {
            self.retire_to(Cursor { entry: self.said_finished, fraction: 0.0 }, rig);
        }
        self.retire_what_the_board_cannot_hold(rig);
        match self.locate(status) {
            Ok(found) => {
                let agreed = if found < self.seen { found } else { self.seen };
                (self.seen, self.doubt) = (found, self.doubt.saturating_sub(1));
                self.retire_to(agreed, rig);
                Ok(true)
            }
            Err(strayed) if self.doubt > 0 => Err(strayed),
            Err(_) => {
                self.doubt = REPORTS_IN_DOUBT;
                Ok(false)
            }
        }
    }

    /// The block being cut, by the newest report.
    pub fn seen_origin(&self) -> Option<Origin> {
        self.origin_at(self.seen)
    }

    /// A block that has certainly been reached.
    pub fn confirmed_origin(&self) -> Option<Origin> {
        self.origin_at(Cursor { entry: 0, fraction: self.confirmed_fraction })
    }

    /// The end of the line being cut.
    pub fn heading_for(&self) -> Option<Position> {
        motion_of(self.entries.get(self.seen.entry)?).map(|motion| motion.path.to)
    }

    pub fn effort(&self, rig: &Rig) -> Effort {
        let lines = self.entries.iter().take(self.seen.entry + 1).enumerate();
        lines.fold(self.finished_effort, |sum, (entry, planned)| {
            let share = if entry == self.seen.entry { self.seen.fraction } else { 1.0 };
            line_of(planned).map_or(sum, |line| sum.plus(Effort::of(line, rig), share))
        })
    }

    /// The host's steps that were still waiting their turn.
    pub fn into_host_steps(self) -> impl Iterator<Item = Step> {
        let waiting = self.entries.into_iter().filter_map(|planned| match planned {
            Planned::Host(step) => Some(step),
            Planned::Line(_) => None,
        });
        self.reached.into_iter().chain(waiting)
    }

    fn origin_at(&self, cursor: Cursor) -> Option<Origin> {
        match self.entries.get(cursor.entry).or(self.entries.back()) {
            Some(Planned::Line(BoardLine { motion: Some(motion), .. })) => Some(motion.origin_at(cursor.fraction)),
            Some(Planned::Line(line)) => Some(line.origin),
            Some(Planned::Host(step)) => Some(step.origin),
            None => self.last_finished,
        }
    }

    fn locate(&self, status: &Status) -> Result<Cursor, Strayed> {
        let at = &status.position;
        // The board's 32-bit numbers get coarse far from zero.
        let tolerance = self.tolerance + at.length() * 1e-6;
        let mut nearest_miss = f64::INFINITY;
        let mut near = |distance: f64| {
            nearest_miss = nearest_miss.min(distance);
            distance <= tolerance
        };
        let unstarted = self.confirmed_fraction == 0.0 && near(self.rest.distance_to(at));
        if unstarted && status.activity != Activity::Idle {
            return Ok(Cursor::default());
        }
        // An arc is answered only once its last chord is planned, so the first unanswered line may be running.
        for (entry, planned) in self.entries.iter().enumerate().take(self.first_unanswered + 1) {
            let Some(motion) = motion_of(planned) else { continue };
            let done = if entry == 0 { self.confirmed_fraction } else { 0.0 };
            let left = motion.path.part(done, 1.0);
            let along = if near(left.from.distance(at)) { 0.0 } else { left.nearest(at) };
            if near(left.point_at(along).distance(at)) {
                let at_its_end = left.length() * (1.0 - along) <= tolerance;
                return Ok(if at_its_end && status.activity == Activity::Idle && entry < self.first_unanswered {
                    Cursor { entry: entry + 1, fraction: 0.0 }
                } else {
                    Cursor { entry, fraction: done + (1.0 - done) * along }
                });
            }
        }
        if unstarted { Ok(Cursor::default()) } else { Err(Strayed { by: nearest_miss }) }
    }

    /// A path that repeats itself cannot be told apart by position, but the board holds only so many moves.
    fn retire_what_the_board_cannot_hold(&mut self, rig: &Rig) {
        let takes_a_block =
            |planned: &Planned| motion_of(planned).is_some_and(|motion| motion.path.length() > self.tolerance);
        let answered = self.entries.range(..self.first_unanswered).enumerate().rev();
        if let Some((entry, _)) = answered.filter(|(_, planned)| takes_a_block(planned)).nth(self.board_depth) {
            self.retire_to(Cursor { entry: entry + 1, fraction: 0.0 }, rig);
        }
    }

    fn skip_host_steps(&mut self) {
        while matches!(self.entries.get(self.first_unanswered), Some(Planned::Host(_))) {
            self.first_unanswered += 1;
        }
    }

    /// Finishes everything before `cursor`, and whatever then stands first and has no move to wait for.
    fn retire_to(&mut self, mut cursor: Cursor, rig: &Rig) {
        while cursor.entry < self.first_unanswered && motion_of(&self.entries[cursor.entry]).is_none() {
            cursor = Cursor { entry: cursor.entry + 1, fraction: 0.0 };
        }
        for planned in self.entries.drain(..cursor.entry) {
            match planned {
                Planned::Host(step) => {
                    self.last_finished = Some(step.origin);
                    self.reached.push_back(step);
                }
                Planned::Line(line) => {
                    self.finished_effort = self.finished_effort.plus(Effort::of(&line, rig), 1.0);
                    self.last_finished = Some(line.motion.as_ref().map_or(line.origin, |motion| motion.origin_at(1.0)));
                    self.rest = match line.motion {
                        Some(Motion { kind: MotionKind::Probe, path, .. }) => path,
                        Some(Motion { path, .. }) => Segment::line(path.to, path.to),
                        None => self.rest,
                    };
                }
            }
        }
        self.first_unanswered -= cursor.entry;
        self.said_finished = self.said_finished.saturating_sub(cursor.entry);
        self.confirmed_fraction = cursor.fraction;
        let seen = if self.seen < cursor { cursor } else { self.seen };
        self.seen = Cursor { entry: seen.entry - cursor.entry, ..seen };
    }
}

fn line_of(planned: &Planned) -> Option<&BoardLine> {
    match planned {
        Planned::Line(line) => Some(line),
        Planned::Host(_) => None,
    }
}

fn motion_of(planned: &Planned) -> Option<&Motion> {
    line_of(planned)?.motion.as_ref()
}
