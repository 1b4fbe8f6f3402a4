//! The text of each line, and what the board's parser knows after it.
//!
//! The board stays in G91, where none of its offsets apply. Cuts are differences between rounded points, so rounding
//! cancels. Rapids, rotary moves and regular anchors use G53, which is absolute even then.

use std::collections::VecDeque;
use std::sync::Arc;

use super::arcs::{Grid, MOST_DRIFT, nearest_whole};
use super::planned::{BoardLine, Motion, MotionKind, Planned};
use crate::action::{Origin, ProbeEdge, Step};
use crate::geometry::{Axis, AxisSet, Circular, Fixed, Plane, Position, Segment, Turn};
use crate::machine::Rig;

/// Every axis is restated after this many moves, so that a lost line shifts no more than these.
const ANCHOR_INTERVAL: u32 = 16;
/// The most that a 32-bit number is rounded by, as a share of the power of two below it.
const SINGLE_PRECISION: f64 = f32::EPSILON as f64 / 2.0;

/// Who asked for a move.
#[derive(Debug, Clone)]
pub struct Source {
    pub origin: Origin,
    pub fitted: Option<Arc<[(f32, Origin)]>>,
}

impl From<Origin> for Source {
    fn from(origin: Origin) -> Self {
        Self { origin, fitted: None }
    }
}

/// The board's modes, as far as our own lines set them.
#[derive(Debug, Clone, Default)]
struct Modes {
    /// Millimetres, incremental and a known feed mode.
    prepared: bool,
    motion: &'static str,
    plane: Option<Plane>,
    inverse_time: bool,
    feed: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Wire {
    ready: VecDeque<Planned>,
    /// The line being written.
    text: Vec<u8>,
    keep_text: bool,
    /// The bytes of the line's words that were only counted.
    counted: usize,
    axes: AxisSet,
    steps_per_unit: Position,
    grid: Grid,
    mode_cancels: String,
    modes: Modes,
    /// On the grid.
    position: Position,
    /// `None` until the board has been told every axis.
    moves_since_anchor: Option<u32>,
    /// The axes moved by differences since then, and the most that the board's sums can be off by.
    summed: AxisSet,
    drift: f64,
    /// An S word that rides on the next move.
    pub power: Option<f64>,
}

impl Wire {
    pub fn new(rig: &Rig, grid: Grid, position: Position, keep_text: bool) -> Self {
        Self {
            ready: VecDeque::new(),
            text: Vec::new(),
            keep_text,
            counted: 0,
            axes: rig.axes,
            steps_per_unit: Position(rig.drives.map(|drive| drive.steps_per_unit)),
            grid,
            mode_cancels: rig.mode_cancels.clone(),
            modes: Modes::default(),
            position: grid.snap_position(&position),
            moves_since_anchor: None,
            summed: AxisSet::EMPTY,
            drift: 0.0,
            power: None,
        }
    }

    pub fn keep_text(&mut self, keep: bool) {
        self.keep_text = keep;
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn forget(&mut self, position: Position) {
        self.position = self.grid.snap_position(&position);
        self.modes = Modes::default();
        self.moves_since_anchor = None;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Planned> {
        self.ready.pop_front()
    }

    pub fn host(&mut self, step: Step) {
        self.ready.push_back(Planned::Host(step));
    }

    pub fn rapid(&mut self, origin: Origin, to: &Position) {
        let to = self.grid.snap_position(to);
        if to != self.position {
            self.prepare(origin);
            self.absolute("G0", &to, self.anchor_is_due());
            self.send_move(origin.into(), Segment::line(self.position, to), MotionKind::Rapid, f64::INFINITY);
        }
    }

    /// `feed` is along all axes together, with a degree counted as a millimetre.
    #[inline]
    pub fn line(&mut self, source: Source, to: &Position, feed: f64) {
        let path = Segment::line(self.position, self.grid.snap_position(to));
        if path.to == path.from {
            return;
        }
        self.prepare(source.origin);
        // A rotary axis winds up to where 32-bit sums are too coarse, and boards differ on what its feed means.
        let turns = path.to.0[3..] != path.from.0[3..];
        if turns || self.anchor_is_due() {
            self.absolute("G1", &path.to, self.anchor_is_due());
        } else {
            self.motion_mode("G1");
            self.differences(&path.to);
        }
        if turns {
            self.inverse_time(feed / path.length());
        } else {
            self.feed(feed);
        }
        self.send_move(source, path, MotionKind::Cut, feed);
    }

    /// `path` is rounded already, and known to suit the board.
    #[inline]
    pub fn arc(&mut self, source: Source, path: &Segment, arc: &Circular, feed: f64) {
        self.prepare(source.origin);
        if path.from != self.position || self.should_anchor_in_place() {
            self.anchor(source.origin, &path.from, feed);
        }
        if self.modes.plane.replace(arc.plane) != Some(arc.plane) {
            self.put(match arc.plane {
                Plane::Xy => "G17",
                Plane::Zx => "G18",
                Plane::Yz => "G19",
            });
        }
        self.motion_mode(if arc.turn() == Turn::Cw { "G2" } else { "G3" });
        self.differences(&path.to);
        let offset = arc.center - path.from.in_plane(arc.plane);
        for (axis, offset) in arc.plane.axes().into_iter().zip(offset.to_array()) {
            if offset != 0.0 {
                self.word(axis.centre_letter() as u8, offset, self.grid.decimals);
            }
        }
        self.feed(feed);
        self.send_move(source, *path, MotionKind::Cut, feed);
    }

    /// `pitch` is along the path. The board waits for `wait` seconds, on average, for the encoder's index.
    pub fn thread(&mut self, origin: Origin, to: &Position, pitch: f64, feed: f64, wait: f64) {
        let path = Segment::line(self.position, self.grid.snap_position(to));
        if path.to != path.from {
            self.prepare(origin);
            self.put("G33");
            self.differences(&path.to);
            self.word(b'K', pitch, 6);
            (self.modes.motion, self.modes.feed) = ("G33", None);
            self.send_from_rest(origin, path, MotionKind::Synchronised, feed, wait);
        }
    }

    pub fn would_move(&self, to: &Position) -> bool {
        self.grid.snap_position(to) != self.position
    }

    pub fn probe(&mut self, origin: Origin, to: &Position, feed: f64, until: ProbeEdge) {
        let path = Segment::line(self.position, self.grid.snap_position(to));
        self.prepare(origin);
        self.modes.motion = if until == ProbeEdge::Contact { "G38.3" } else { "G38.5" };
        self.put(self.modes.motion);
        self.differences(&path.to);
        self.feed(feed);
        self.send_from_rest(origin, path, MotionKind::Probe, feed, 0.0);
        self.moves_since_anchor = None;
    }

    /// Zero seconds only waits for the machine to come to rest.
    pub fn dwell(&mut self, origin: Origin, seconds: f64) {
        self.put("G4");
        self.word(b'P', seconds, 3);
        self.send(origin, None, true, seconds);
    }

    /// A spindle or coolant line.
    pub fn switch(&mut self, origin: Origin, code: &str, speed: Option<f64>, stops: bool) {
        self.put(code);
        if let Some(speed) = speed {
            self.word(b'S', speed, 2);
        }
        self.send(origin, None, stops, 0.0);
    }

    /// A line from the profile. The board would act on it as soon as it is read, so the machine is stopped first.
    pub fn verbatim(&mut self, origin: Origin, line: &str) {
        self.dwell(origin, 0.0);
        self.put(line);
        self.send(origin, None, true, 0.0);
        self.forget(self.position);
    }

    /// Leaves the board in the modes that the next sender expects.
    pub fn restore_modes(&mut self, origin: Origin) {
        self.put(if self.modes.inverse_time { "G90G94G17" } else { "G90G17" });
        self.send(origin, None, false, 0.0);
        self.modes = Modes::default();
    }

    #[inline]
    fn prepare(&mut self, origin: Origin) {
        if !self.modes.prepared {
            self.modes.prepared = true;
            self.put("G21G91G94");
            self.text.extend_from_slice(self.mode_cancels.as_bytes());
            self.send(origin, None, false, 0.0);
        }
    }

    #[inline]
    fn anchor_is_due(&self) -> bool {
        self.moves_since_anchor.is_none_or(|moves| moves >= ANCHOR_INTERVAL) || self.drift > MOST_DRIFT / 2.0
    }

    /// Among arcs, an anchor is a line to where the board already is. Near the middle between two steps it could come
    /// out as a move of one step, with two sharp corners, so it waits a little for a better place.
    #[inline]
    fn should_anchor_in_place(&self) -> bool {
        let overdue = || {
            self.moves_since_anchor.is_none_or(|moves| moves >= 2 * ANCHOR_INTERVAL) || self.drift > 0.75 * MOST_DRIFT
        };
        let clear_of_half_step = |axis| {
            let steps = self.position[axis] * self.steps_per_unit[axis];
            0.5 - (steps - nearest_whole(steps)).abs() > self.drift * self.steps_per_unit[axis]
        };
        self.anchor_is_due() && (overdue() || self.summed.iter().all(clear_of_half_step))
    }

    fn anchor(&mut self, origin: Origin, to: &Position, feed: f64) {
        self.absolute("G1", to, true);
        self.feed(feed);
        if *to == self.position {
            self.send(origin, None, false, 0.0);
        } else {
            self.send_move(origin.into(), Segment::line(self.position, *to), MotionKind::Cut, feed);
        }
    }

    fn absolute(&mut self, motion: &'static str, to: &Position, anchor: bool) {
        if anchor {
            (self.moves_since_anchor, self.summed, self.drift) = (Some(0), AxisSet::EMPTY, 0.0);
            self.modes.motion = "";
        }
        self.put("G53");
        self.motion_mode(motion);
        for axis in self.axes.iter() {
            if anchor || to[axis] != self.position[axis] {
                self.word(axis.letter() as u8, to[axis], self.grid.decimals);
            }
        }
    }

    #[inline]
    fn differences(&mut self, to: &Position) {
        let mut largest = 0.0;
        for axis in Axis::ALL {
            let difference = to[axis] - self.position[axis];
            if difference != 0.0 && self.axes.contains(axis) {
                self.word(axis.letter() as u8, difference, self.grid.decimals);
                self.summed.insert(axis);
                largest = f64::max(largest, power_of_two_below(to[axis]) + 2.0 * difference.abs());
            }
        }
        self.drift += largest * SINGLE_PRECISION;
    }

    #[inline]
    fn motion_mode(&mut self, code: &'static str) {
        if std::mem::replace(&mut self.modes.motion, code) != code {
            self.put(code);
        }
    }

    #[inline]
    fn feed(&mut self, per_minute: f64) {
        if std::mem::take(&mut self.modes.inverse_time) {
            self.put("G94");
        }
        if self.modes.feed.replace(per_minute) != Some(per_minute) {
            self.feed_word(per_minute);
        }
    }

    fn inverse_time(&mut self, per_minute: f64) {
        if !std::mem::replace(&mut self.modes.inverse_time, true) {
            self.put("G93");
        }
        self.modes.feed = None;
        self.feed_word(per_minute);
    }

    /// At least four digits that count, and never zero.
    fn feed_word(&mut self, value: f64) {
        let decimals = [1000.0, 100.0, 10.0, 1.0, 0.1, 0.01].into_iter().take_while(|&bound| value < bound).count();
        self.word(b'F', value.clamp(1e-6, 9_999_999.0), decimals);
    }

    #[inline]
    fn put(&mut self, code: &str) {
        self.text.extend_from_slice(code.as_bytes());
    }

    #[inline]
    fn word(&mut self, letter: u8, value: f64, decimals: usize) {
        if !self.keep_text {
            self.counted += 1 + written_length(value, decimals);
            return;
        }
        self.text.push(letter);
        let first_digit = self.text.len() + usize::from(value < 0.0);
        Fixed::trimmed(value, decimals).push_to(&mut self.text);
        if self.text[first_digit..].starts_with(b"0.") {
            self.text.remove(first_digit);
        }
    }

    #[inline]
    fn send_move(&mut self, source: Source, path: Segment, kind: MotionKind, feed: f64) {
        if let Some(power) = self.power.take() {
            self.word(b'S', power, 2);
        }
        let motion = Motion { path, kind, feed, origin: source.origin, sources: source.fitted };
        self.send(source.origin, Some(motion), false, 0.0);
    }

    fn send_from_rest(&mut self, origin: Origin, path: Segment, kind: MotionKind, feed: f64, wait: f64) {
        self.send(origin, Some(Motion { path, kind, feed, origin, sources: None }), true, wait);
    }

    #[inline]
    fn send(&mut self, origin: Origin, motion: Option<Motion>, stops: bool, dwell: f64) {
        if let Some(motion) = &motion {
            self.position = motion.path.to;
            self.moves_since_anchor = self.moves_since_anchor.map(|moves| moves.saturating_add(1));
        }
        let text = if self.keep_text { String::from_utf8_lossy(&self.text).into_owned() } else { String::new() };
        self.ready.push_back(Planned::Line(BoardLine {
            origin,
            text,
            bytes: self.text.len() + std::mem::take(&mut self.counted) + 1,
            motion,
            stops,
            dwell,
        }));
        self.text.clear();
    }
}

#[inline]
fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7FF << 52;
    f64::from_bits(value.to_bits() & EXPONENT_BITS)
}

/// The length of a number without its trailing zeros, or the zero before its point.
#[inline]
fn written_length(value: f64, decimals: usize) -> usize {
    const POWERS: [f64; 7] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];
    let (mut digits, mut decimals) = ((value.abs() * POWERS[decimals] + 0.5) as i64, decimals);
    if digits == 0 {
        return 1;
    }
    while decimals > 0 && digits % 10 == 0 {
        (digits, decimals) = (digits / 10, decimals - 1);
    }
    usize::from(value < 0.0) + usize::from(decimals > 0) + decimals.max(digits.ilog10() as usize + 1)
}
