//! Run time, from a model of the board's own planner and of the link.
//!
//! Speeds are squared throughout. Over a block the squared speed can change by its *gain*, twice its acceleration
//! times its length. With gains summed from the last stop, the limit that a later corner sets on an earlier speed is
//! a difference of two sums, so the look-ahead is a sliding minimum and each block is settled once.

use std::collections::VecDeque;
use std::sync::Arc;

use glam::DVec2;

use super::arcs::{board_chords, nearest_whole};
use super::planned::{Motion, MotionKind, Planned};
use crate::action::Action;
use crate::geometry::{Circular, Position, Segment};
use crate::machine::{Firmware, Rig};

/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: f64 = 10.0;
/// Grbl's 8-bit processor gets through no more than a move in this many seconds.
const GRBL_MOVE_SECONDS: f64 = 0.0034;
/// The board raises slower feeds to this, in mm/s.
const SLOWEST: f64 = 1.0 / 60.0;

/// Seconds, at 100% overrides.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Times {
    pub cutting: f64,
    pub rapid: f64,
    /// Dwells, spin-up and tool changes.
    pub waiting: f64,
}

impl Times {
    pub fn total(&self) -> f64 {
        self.cutting + self.rapid + self.waiting
    }
}

/// One of the board's blocks, or all the chords of an arc that none of them slows down.
#[derive(Debug, Clone, Copy)]
struct Block {
    length: f64,
    acceleration: f64,
    cruise: f64,
    rapid: bool,
    /// When the link can have delivered it.
    arrival: f64,
    /// The sums of gains and of the board's blocks up to its end.
    gain_sum: f64,
    block_sum: u64,
}

/// A stretch of path, before its corner with the one before is known.
struct Stretch {
    length: f64,
    acceleration: f64,
    cruise: f64,
    blocks: u32,
    heading_in: Position,
    heading_out: Position,
}

#[derive(Debug, Clone)]
pub struct Estimator {
    rig: Arc<Rig>,
    steps_per_unit: Position,
    step_size: Position,
    /// Reciprocals of each axis's top speed and acceleration, in mm and seconds.
    slowness: Position,
    inertia: Position,
    byte_seconds: f64,
    move_seconds: f64,
    /// When the link finishes the last line fed.
    link_clock: f64,
    unsettled: VecDeque<Block>,
    /// The corners that can still bind: the block sum before each, and its limit plus the gain sum. Both rise.
    corners: VecDeque<(u64, f64)>,
    gain_sum: f64,
    block_sum: u64,
    /// The direction and cruise speed at the end of the last block.
    heading: Position,
    cruise: f64,
    /// At the start of the first unsettled block.
    speed: f64,
    times: Times,
}

impl Estimator {
    pub fn new(rig: Arc<Rig>) -> Self {
        Self {
            steps_per_unit: Position(rig.drives.map(|drive| drive.steps_per_unit)),
            step_size: Position(rig.drives.map(|drive| drive.steps_per_unit.recip())),
            slowness: Position(rig.drives.map(|drive| 60.0 / drive.max_rate)),
            inertia: Position(rig.drives.map(|drive| drive.acceleration.recip())),
            byte_seconds: rig.baud.map_or(0.0, |baud| BITS_PER_BYTE / f64::from(baud.max(1))),
            move_seconds: if rig.firmware == Some(Firmware::Grbl) { GRBL_MOVE_SECONDS } else { 0.0 },
            link_clock: 0.0,
            unsettled: VecDeque::new(),
            corners: VecDeque::new(),
            gain_sum: 0.0,
            block_sum: 0,
            heading: Position::ZERO,
            cruise: 0.0,
            speed: 0.0,
            times: Times::default(),
            rig,
        }
    }

    #[inline]
    pub fn feed(&mut self, planned: &Planned) {
        match planned {
            Planned::Line(line) => {
                // The link runs ahead of the board's planner by no more than the receive buffer.
                let earliest = self.times.total() - self.rig.rx_bytes as f64 * self.byte_seconds;
                let planning = if line.motion.is_some() { self.move_seconds } else { 0.0 };
                self.link_clock = self.link_clock.max(earliest) + planning.max(line.bytes as f64 * self.byte_seconds);
                if line.stops {
                    self.finish();
                    self.times.waiting += line.dwell;
                }
                if let Some(motion) = &line.motion {
                    self.add_motion(motion);
                    if line.stops {
                        self.finish();
                    }
                }
            }
            Planned::Host(step) => match step.action {
                Action::ToolChange { .. } => {
                    self.finish();
                    self.times.waiting += self.rig.tool_change_seconds;
                }
                Action::Stop { optional: false } | Action::Ask(_) | Action::End { .. } => self.finish(),
                _ => {}
            },
        }
    }

    /// Brings the machine to rest. Feeding may go on afterwards.
    pub fn finish(&mut self) {
        while !self.unsettled.is_empty() {
            self.settle_first(self.gain_sum);
        }
        (self.gain_sum, self.cruise, self.speed) = (0.0, 0.0, 0.0);
    }

    /// Until the next stop, this leaves out the blocks that the board would still be looking ahead over.
    pub fn times(&self) -> Times {
        self.times
    }

    #[inline]
    fn add_motion(&mut self, motion: &Motion) {
        let (speed, rapid) = ((motion.feed / 60.0).max(SLOWEST), motion.kind == MotionKind::Rapid);
        match &motion.path.arc {
            Some(arc) => self.add_arc(&motion.path, arc, speed),
            None => self.add_line(&motion.path.from, &motion.path.to, speed, rapid),
        }
    }

    #[inline]
    fn add_line(&mut self, from: &Position, to: &Position, speed: f64, rapid: bool) {
        let steps = |at: &Position, i: usize| nearest_whole(at.0[i] * self.steps_per_unit.0[i]);
        let travel = Position(std::array::from_fn(|i| (steps(to, i) - steps(from, i)) * self.step_size.0[i]));
        let length = travel.length();
        if length > 0.0 && length.is_finite() {
            let heading = travel * length.recip();
            let stretch = Stretch {
                length,
                acceleration: worst(&heading, &self.inertia).recip(),
                cruise: speed.min(worst(&heading, &self.slowness).recip()),
                blocks: 1,
                heading_in: heading,
                heading_out: heading,
            };
            self.add(&stretch, rapid);
        }
    }

    fn add_arc(&mut self, path: &Segment, arc: &Circular, speed: f64) {
        let (start, end) = (path.from.in_plane(arc.plane) - arc.center, path.to.in_plane(arc.plane) - arc.center);
        let radius = start.length();
        let chords = board_chords(radius, arc.sweep, self.rig.arc_tolerance);
        let angle = arc.sweep / f64::from(chords);
        let rise = (path.to - path.from).with_plane(arc.plane, DVec2::ZERO);
        let around = radius * arc.sweep * (1.0 - angle * angle / 24.0);
        let length = (around * around + rise.dot(&rise)).sqrt();

        // The worst direction on the circle, for each axis at once.
        let hardest = rise.with_plane(arc.plane, DVec2::splat(around)) * length.recip();
        let least_gain = 2.0 * length / (f64::from(chords) * worst(&hardest, &self.inertia));
        let corner_acceleration = self.inertia.in_plane(arc.plane).max_element().recip();
        let corner_limit = corner_acceleration * self.rig.junction_deviation * (8.0 / (angle * angle) - 1.0);
        let runs_freely = chords > 2
            && speed * worst(&hardest, &self.slowness) <= 1.0
            && speed * speed <= (0.8 * corner_limit).min(least_gain * self.look_ahead() as f64);
        if runs_freely {
            let half_turn = DVec2::new(1.0 - angle * angle / 8.0, angle / 2.0);
            let heading = |spoke: DVec2| rise.with_plane(arc.plane, spoke.perp() * (around / radius)) * length.recip();
            let heading_in = heading(half_turn.rotate(start));
            let heading_out = heading(DVec2::new(half_turn.x, -half_turn.y).rotate(end));
            let acceleration = 2.0 / (worst(&heading_in, &self.inertia) + worst(&heading_out, &self.inertia));
            return self
                .add(&Stretch { length, acceleration, cruise: speed, blocks: chords, heading_in, heading_out }, false);
        }

        let (turn, mut spoke, mut from) = (DVec2::from_angle(angle), start, path.from);
        for chord in 1..chords {
            spoke = turn.rotate(spoke);
            let to = path.from + rise * (f64::from(chord) / f64::from(chords));
            let to = to.with_plane(arc.plane, arc.center + spoke);
            self.add_line(&from, &to, speed, false);
            from = to;
        }
        self.add_line(&from, &path.to, speed, false);
    }

    /// How many blocks the board holds behind the one that it is running.
    fn look_ahead(&self) -> u64 {
        self.rig.planner_blocks.max(2) as u64 - 1
    }

    #[inline]
    fn add(&mut self, stretch: &Stretch, rapid: bool) {
        if !self.unsettled.is_empty() {
            let bound = self.corner_limit(&stretch.heading_in, self.cruise.min(stretch.cruise)) + self.gain_sum;
            while self.corners.pop_back_if(|&mut (_, earlier)| earlier >= bound).is_some() {}
            self.corners.push_back((self.block_sum, bound));
        }
        let gain = 2.0 * stretch.acceleration * stretch.length;
        self.gain_sum += gain;
        self.block_sum += u64::from(stretch.blocks);
        (self.heading, self.cruise) = (stretch.heading_out, stretch.cruise);
        self.unsettled.push_back(Block {
            length: stretch.length,
            acceleration: stretch.acceleration,
            cruise: stretch.cruise,
            rapid,
            arrival: self.link_clock,
            gain_sum: self.gain_sum,
            block_sum: self.block_sum,
        });

        // The board must be able to stop by the end of the last block that it holds, which lies in this stretch.
        let gain_per_block = gain / f64::from(stretch.blocks);
        while let Some(first) = self.unsettled.front()
            && let Some(unseen) = (self.block_sum - first.block_sum).checked_sub(self.look_ahead())
        {
            self.settle_first(self.gain_sum - gain_per_block * unseen as f64);
        }
    }

    /// The squared speed at which the board passes from the last heading to `next`.
    #[inline]
    fn corner_limit(&self, next: &Position, cruise: f64) -> f64 {
        let change = *next - self.heading;
        let change_squared = change.dot(&change);
        if change_squared < 2e-6 {
            return cruise * cruise;
        }
        let cos_half_turn = (1.0 - change_squared / 4.0).max(0.0).sqrt();
        let limit = change_squared.sqrt() * self.rig.junction_deviation * cos_half_turn
            / (worst(&change, &self.inertia) * (1.0 - cos_half_turn));
        limit.min(cruise * cruise)
    }

    /// `horizon` is the gain sum at which the machine must be able to stand.
    #[inline]
    fn settle_first(&mut self, horizon: f64) {
        let Some(block) = self.unsettled.pop_front() else { return };
        while self.corners.pop_front_if(|&mut (before, _)| before < block.block_sum).is_some() {}
        let bound = self.corners.front().map_or(horizon, |&(_, bound)| bound.min(horizon));
        let (entry, gain) = (self.speed, 2.0 * block.acceleration * block.length);
        let exit_squared = (bound - block.gain_sum).min(entry * entry + gain).max(0.0);
        let exit = exit_squared.sqrt();

        let peak_squared = (gain + entry * entry + exit_squared) / 2.0;
        let moving = if peak_squared >= block.cruise * block.cruise {
            let ramps = (block.cruise - entry).powi(2) + (block.cruise - exit).powi(2);
            (gain + ramps) / (2.0 * block.acceleration * block.cruise)
        } else {
            (2.0 * peak_squared.sqrt() - entry - exit) / block.acceleration
        };
        let seconds = moving + (block.arrival - self.times.total()).max(0.0);
        *(if block.rapid { &mut self.times.rapid } else { &mut self.times.cutting }) += seconds;
        self.speed = exit;
    }
}

/// The largest share of any axis's ability that `direction` takes up.
#[inline]
fn worst(direction: &Position, cost: &Position) -> f64 {
    direction.0.iter().zip(&cost.0).map(|(part, cost)| part.abs() * cost).fold(0.0, |a, b| if b > a { b } else { a })
}
