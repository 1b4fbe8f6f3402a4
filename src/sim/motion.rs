//! The planner's queue and the axes that run it. Speeds are mm/s.

use std::collections::VecDeque;

use super::config::setting::{ACCELERATION, HARD_LIMITS, JUNCTION_DEVIATION, MAX_RATE, SOFT_LIMITS, STEPS};
use super::config::{Point, SimConfig};
use super::stock::Stock;
use super::{MILLISECOND, Nanos, nanos};
use crate::geometry::{Axis, Bounds, Position};

/// Steps are worked out this far ahead: a hold bites this late, and a block leaves the planner this early.
const STEP_BUFFER: Nanos = 45 * MILLISECOND;
const SLOWEST: f64 = 1.0 / 60.0;
/// The share of its braking distance that an axis slips when its steps stop dead.
const SLIP_SHARE: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Rapid,
    Feed,
    Jog,
    Homing,
    Thread,
    /// It trips when the probe's input becomes this.
    Probe(bool),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rate {
    PerMinute(f64),
    InverseTime(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Order {
    pub target: Point,
    pub kind: Kind,
    pub rate: Rate,
    pub line_number: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MotionEvent {
    Stopped,
    ProbeTripped,
    SwitchClosed,
}

/// The settings that motion reads for every block, gathered once.
#[derive(Debug, Clone, Default)]
pub struct Mechanics {
    axis_count: usize,
    steps: [f64; Axis::COUNT],
    top_speed: [f64; Axis::COUNT],
    acceleration: [f64; Axis::COUNT],
    junction_deviation: f64,
    probe: Option<Bounds>,
    stock: Stock,
    pub between_switches: Option<Bounds>,
    hard_limits: bool,
    pub soft_limits: Option<Bounds>,
}

impl Mechanics {
    pub fn of(config: &SimConfig) -> Self {
        let each = |first: u16, scale: f64| std::array::from_fn(|i| config.value(first + i as u16).max(1e-3) * scale);
        Self {
            axis_count: config.axis_count,
            steps: each(STEPS, 1.0),
            top_speed: each(MAX_RATE, 1.0 / 60.0),
            acceleration: each(ACCELERATION, 1.0),
            junction_deviation: config.value(JUNCTION_DEVIATION),
            probe: config.probe,
            stock: config.stock.clone(),
            between_switches: config.between_switches(),
            hard_limits: config.bit(HARD_LIMITS, 0),
            soft_limits: config.bit(SOFT_LIMITS, 0).then(|| config.travel()),
        }
    }

    fn on_step(&self, mut point: Position) -> Position {
        for i in 0..self.axis_count {
            point.0[i] = f64::from((point.0[i] * self.steps[i]).round() as i32) / self.steps[i];
        }
        point
    }

    /// The most along `direction` that keeps every axis within its own limit.
    fn most_along(&self, direction: &Position, limits: &[f64; Axis::COUNT]) -> f64 {
        (0..self.axis_count).map(|i| limits[i] / direction.0[i].abs()).fold(f64::INFINITY, f64::min)
    }
}

#[derive(Debug, Clone, Copy)]
struct Block {
    to: Position,
    direction: Position,
    length: f64,
    acceleration: f64,
    top_speed: f64,
    asked_speed: f64,
    /// The speed that the corner at its start allows.
    corner_speed: f64,
    kind: Kind,
    line_number: u32,
}

/// How the first block is run from `start` on: a ramp to `peak`, a cruise, and a ramp down to `exit`.
#[derive(Debug, Clone, Copy)]
struct Ramp {
    start: Nanos,
    /// What is left of the block at `start`.
    left: f64,
    entry: f64,
    peak: f64,
    exit: f64,
    acceleration: f64,
    cruise_seconds: f64,
    end: Nanos,
    reaches_block_end: bool,
    trip: Option<(Nanos, MotionEvent)>,
}

impl Ramp {
    fn seconds(&self) -> f64 {
        ((self.peak - self.entry).abs() + self.peak - self.exit) / self.acceleration + self.cruise_seconds
    }

    /// The distance covered and the speed, this long after the start.
    fn after(&self, seconds: f64) -> (f64, f64) {
        let first = seconds.min((self.peak - self.entry).abs() / self.acceleration);
        let second = (seconds - first).min(self.cruise_seconds);
        let third = (seconds - first - second).min((self.peak - self.exit) / self.acceleration);
        let reached = self.entry + (self.acceleration * first).copysign(self.peak - self.entry);
        let speed = (reached - self.acceleration * third).max(0.0);
        let distance = ((self.entry + reached) * first + (reached + speed) * third) / 2.0 + reached * second;
        (distance.min(self.left), speed)
    }

    fn at(&self, now: Nanos) -> (f64, f64) {
        self.after(now.saturating_sub(self.start) as f64 * 1e-9)
    }

    fn time_to_cover(&self, distance: f64) -> Option<Nanos> {
        let (mut early, mut late) = (0.0, self.seconds());
        (self.after(late).0 + 1e-9 >= distance).then(|| {
            for _ in 0..48 {
                let middle = f64::midpoint(early, late);
                if self.after(middle).0 >= distance { late = middle } else { early = middle }
            }
            (self.start + nanos(late)).min(self.end)
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Brake {
    Off,
    From(Nanos),
    On,
}

#[derive(Debug, Clone)]
pub struct Motion {
    /// The one in the spindle.
    pub tool: u32,
    pub probe_held_until: Nanos,
    pub mechanics: Mechanics,
    blocks: VecDeque<Block>,
    /// Where the axes are counted to be when `ramp` starts, or stand without one.
    position: Position,
    /// The true position less the counted one.
    slip: Position,
    ramp: Option<Ramp>,
    brake: Brake,
    pub feed_percent: u8,
    pub rapid_percent: u8,
    #[cfg(test)]
    pub trail: Option<Vec<super::fault::Stroke>>,
}

impl Motion {
    pub fn standing(position: Position, slip: Position) -> Self {
        Self {
            tool: 0,
            probe_held_until: 0,
            mechanics: Mechanics::default(),
            blocks: VecDeque::new(),
            position,
            slip,
            ramp: None,
            brake: Brake::Off,
            feed_percent: 100,
            rapid_percent: 100,
            #[cfg(test)]
            trail: None,
        }
    }

    pub fn is_moving(&self) -> bool {
        self.ramp.is_some()
    }

    pub fn queued(&self) -> usize {
        self.blocks.len()
    }

    /// As reports count them: a block whose last steps are worked out has left the planner.
    pub fn reported_blocks(&self, now: Nanos) -> usize {
        let leaving = self.ramp.is_some_and(|ramp| ramp.reaches_block_end && ramp.end < now + STEP_BUFFER);
        self.blocks.len() - usize::from(leaving)
    }

    pub fn running(&self) -> Option<(Kind, u32)> {
        self.blocks.front().map(|block| (block.kind, block.line_number))
    }

    pub fn speed(&self, now: Nanos) -> f64 {
        self.ramp.map_or(0.0, |ramp| ramp.at(now).1)
    }

    /// The speed asked of the first block, moving or not.
    pub fn planned_speed(&self) -> f64 {
        self.blocks.front().map_or(0.0, |block| self.cruise(block))
    }

    pub fn counted_position(&self, now: Nanos) -> Position {
        self.mechanics.on_step(self.exact_position(now))
    }

    pub fn true_position(&self, now: Nanos) -> Position {
        self.counted_position(now) + self.slip
    }

    /// Gives the place where the axes stand another name.
    #[cfg(test)]
    pub fn recount(&mut self, position: Position) {
        self.slip = self.slip + self.position - position;
        self.position = position;
    }

    /// Homing has found the switch, which puts the axis on a whole step of the true scale.
    pub fn home_axis(&mut self, axis: usize, home: f64) {
        (self.position.0[axis], self.slip.0[axis]) = (home, 0.0);
    }

    pub fn slip(&self) -> Position {
        self.slip
    }

    pub fn probe_touches(&self, now: Nanos) -> bool {
        let at = self.true_position(now);
        now < self.probe_held_until
            || self.mechanics.probe.is_some_and(|solid| contains(&solid, &at))
            || self.mechanics.stock.touches(self.tool, at.linear())
    }

    /// A move of less than a step takes no block.
    pub fn push(&mut self, now: Nanos, order: &Order) {
        let last = self.blocks.back();
        let from = last.map_or(self.position, |block| block.to);
        let to = self.mechanics.on_step(Position(order.target.map(f64::from)));
        let length = to.distance(&from);
        if length < 1e-9 {
            return;
        }
        let mechanics = &self.mechanics;
        let direction = (to - from) * (1.0 / length);
        let corner_speed = last.map_or(0.0, |last| {
            let sin_half = ((1.0 + last.direction.dot(&direction)) / 2.0).max(0.0).sqrt();
            if sin_half > 1.0 - 2.5e-7 {
                return f64::INFINITY;
            }
            let change = direction - last.direction;
            let acceleration = mechanics.most_along(&change, &mechanics.acceleration) * change.length();
            (acceleration * mechanics.junction_deviation * sin_half / (1.0 - sin_half)).sqrt()
        });
        let asked_speed = match order.rate {
            Rate::PerMinute(feed) => feed / 60.0,
            Rate::InverseTime(inverse) => inverse * length / 60.0,
        };
        self.blocks.push_back(Block {
            to,
            direction,
            length,
            acceleration: mechanics.most_along(&direction, &mechanics.acceleration),
            top_speed: mechanics.most_along(&direction, &mechanics.top_speed),
            asked_speed,
            corner_speed,
            kind: order.kind,
            line_number: order.line_number,
        });
        self.replan(now);
    }

    pub fn brake(&mut self, now: Nanos) {
        if self.brake == Brake::Off {
            self.brake = if self.is_moving() { Brake::From(now + STEP_BUFFER) } else { Brake::On };
        }
    }

    pub fn resume(&mut self, now: Nanos) {
        self.brake = Brake::Off;
        self.replan(now);
    }

    /// Throws the plan away. Axes that are moving stop dead, and slip.
    pub fn clear(&mut self, now: Nanos) {
        let (speed, here) = (self.speed(now), self.counted_position(now));
        self.move_to(here);
        if let Some(block) = self.blocks.front() {
            let overshoot = block.direction * (SLIP_SHARE * speed * speed / (2.0 * block.acceleration));
            self.slip = self.slip + self.mechanics.on_step(overshoot);
        }
        self.blocks.clear();
        (self.ramp, self.brake) = (None, Brake::Off);
    }

    pub fn next_event(&self) -> Option<Nanos> {
        let ramp = self.ramp.as_ref()?;
        let time = ramp.trip.map_or(ramp.end, |(time, _)| time);
        Some(if let Brake::From(start) = self.brake { start.min(time) } else { time })
    }

    /// Runs what is due at `now`, which must not be past [`Self::next_event`].
    pub fn advance(&mut self, now: Nanos) -> Option<MotionEvent> {
        let ramp = self.ramp.as_mut()?;
        if let Some((_, event)) = ramp.trip.take_if(|&mut (time, _)| time <= now) {
            if let Some(Block { kind: kind @ Kind::Probe(_), .. }) = self.blocks.front_mut() {
                *kind = Kind::Jog;
            }
            return Some(event);
        }
        let ramp = *ramp;
        if matches!(self.brake, Brake::From(start) if start <= now) {
            self.brake = Brake::On;
            self.replan(now);
        } else if ramp.end <= now {
            let end = self.blocks.front().filter(|_| ramp.reaches_block_end).map(|block| block.to);
            self.move_to(end.unwrap_or_else(|| self.exact_position(now)));
            self.blocks.pop_front_if(|_| end.is_some());
            self.start_ramp(now, ramp.exit);
        }
        (!self.is_moving()).then_some(MotionEvent::Stopped)
    }

    /// Works out the first block afresh, after the queue or an override has changed.
    pub fn replan(&mut self, now: Nanos) {
        let speed = self.speed(now);
        self.move_to(self.exact_position(now));
        self.start_ramp(now, speed);
    }

    fn exact_position(&self, now: Nanos) -> Position {
        match (&self.ramp, self.blocks.front()) {
            (Some(ramp), Some(block)) => self.position + block.direction * ramp.at(now).0,
            _ => self.position,
        }
    }

    fn move_to(&mut self, position: Position) {
        #[cfg(test)]
        if let (Some(trail), Some(block)) = (&mut self.trail, self.blocks.front()) {
            super::fault::Stroke::record(trail, self.position + self.slip, position + self.slip, block.kind);
        }
        self.position = position;
    }

    fn cruise(&self, block: &Block) -> f64 {
        let speed = match block.kind {
            Kind::Rapid => block.top_speed * f64::from(self.rapid_percent) / 100.0,
            Kind::Feed => block.asked_speed * f64::from(self.feed_percent) / 100.0,
            _ => block.asked_speed,
        };
        speed.min(block.top_speed).max(SLOWEST)
    }

    /// The squared speed at which the first block may end, so that every corner and the end of the queue are met.
    fn exit_limit(&self, mut cruise: f64) -> f64 {
        let (mut limit, mut braking) = (f64::INFINITY, 0.0);
        for block in self.blocks.iter().skip(1) {
            let next_cruise = self.cruise(block);
            limit = limit.min(braking + block.corner_speed.min(cruise).min(next_cruise).powi(2));
            braking += 2.0 * block.acceleration * block.length;
            cruise = next_cruise;
            if braking >= limit {
                break;
            }
        }
        limit.min(braking)
    }

    fn start_ramp(&mut self, now: Nanos, entry: f64) {
        let held = self.brake == Brake::On && entry <= 0.0;
        let Some(block) = self.blocks.front().filter(|_| !held) else {
            self.ramp = None;
            return;
        };
        let (left, acceleration) = (block.to.distance(&self.position), block.acceleration);
        let (entry_squared, reach) = (entry * entry, 2.0 * acceleration * left);
        let slowest_exit = (entry_squared - reach).max(0.0);
        let (peak, exit, cruise_seconds) = if self.brake == Brake::On {
            (entry, slowest_exit.sqrt(), 0.0)
        } else {
            let cruise = self.cruise(block);
            let exit_squared = self.exit_limit(cruise).clamp(slowest_exit, entry_squared + reach);
            let peak_squared = ((entry_squared + exit_squared + reach) / 2.0).min(cruise * cruise).max(exit_squared);
            let ramps = ((peak_squared - entry_squared).abs() + peak_squared - exit_squared) / (2.0 * acceleration);
            let peak = peak_squared.sqrt();
            (peak, exit_squared.sqrt(), ((left - ramps) / peak).max(0.0))
        };
        let reaches_block_end = self.brake != Brake::On || entry_squared >= reach;
        let mut ramp = Ramp {
            start: now,
            left,
            entry,
            peak,
            exit,
            acceleration,
            cruise_seconds,
            end: 0,
            reaches_block_end,
            trip: None,
        };
        ramp.end = now + nanos(ramp.seconds());
        ramp.trip =
            self.first_trip(block, left).and_then(|(distance, event)| Some((ramp.time_to_cover(distance)?, event)));
        self.ramp = Some(ramp);
    }

    /// How far along what is left of `block` the probe or a limit switch changes.
    fn first_trip(&self, block: &Block, left: f64) -> Option<(f64, MotionEvent)> {
        let inside = |bounds: Bounds| stretch_inside(&bounds, &(self.position + self.slip), &block.direction);
        let probe = match block.kind {
            Kind::Probe(seeks_contact) => self.mechanics.probe.and_then(inside).and_then(|(enters, leaves)| {
                (leaves >= 0.0).then_some(if seeks_contact { enters.max(0.0) } else { leaves })
            }),
            _ => None,
        };
        let stock = match block.kind {
            Kind::Probe(seeks_contact) if seeks_contact || probe.is_none() => self.mechanics.stock.distance_until(
                self.tool,
                seeks_contact,
                (self.position + self.slip).linear(),
                block.direction.linear(),
            ),
            _ => None,
        };
        // Only a switch that closes trips, so an axis can back off one that is closed already.
        let watched =
            self.mechanics.between_switches.filter(|_| self.mechanics.hard_limits && block.kind != Kind::Homing);
        let switch = watched.and_then(inside).map(|(_, leaves)| leaves).filter(|&leaves| leaves >= 0.0);
        let trips = [
            (probe, MotionEvent::ProbeTripped),
            (stock, MotionEvent::ProbeTripped),
            (switch, MotionEvent::SwitchClosed),
        ];
        let within = trips.into_iter().filter_map(|(at, event)| Some((at.filter(|&at| at <= left)?, event)));
        within.min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

pub fn contains(bounds: &Bounds, point: &Position) -> bool {
    (0..Axis::COUNT).all(|i| (bounds.min.0[i]..=bounds.max.0[i]).contains(&point.0[i]))
}

/// The distances from `from` along `direction` between which a line is inside the box.
fn stretch_inside(bounds: &Bounds, from: &Position, direction: &Position) -> Option<(f64, f64)> {
    let (mut enters, mut leaves) = (f64::NEG_INFINITY, f64::INFINITY);
    for i in 0..Axis::COUNT {
        let [low, high] = [bounds.min.0[i], bounds.max.0[i]].map(|side| side - from.0[i]);
        if direction.0[i] != 0.0 {
            let (a, b) = (low / direction.0[i], high / direction.0[i]);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        } else if low > 0.0 || high < 0.0 {
            return None;
        }
    }
    (enters <= leaves).then_some((enters, leaves))
}
