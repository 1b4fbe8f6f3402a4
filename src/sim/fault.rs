//! For tests: faults to inject, and the truth that the board's reports may hide.

use std::time::Duration;

use super::motion::Kind;
use super::realtime::alarm;
use super::{AfterStall, MILLISECOND, Nanos, SimBoard, Stall, State, nanos};
use crate::geometry::Position;
use crate::machine::Firmware;

const BOOT_TIME: Nanos = 1000 * MILLISECOND;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToBoard,
    ToHost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// From now on every byte takes this much longer, both ways.
    Latency(Duration),
    /// From now on every piece of this many bytes to the host is an event of its own. Zero ends it.
    Split(usize),
    /// Of the bytes sent from now on, the one after `after` others is lost.
    LoseByte {
        direction: Direction,
        after: usize,
    },
    /// That byte has the bits of `flip` inverted.
    GarbleByte {
        direction: Direction,
        after: usize,
        flip: u8,
    },
    /// The board is deaf for a second, and counts from zero wherever the axes stand.
    PowerCycle,
    /// The reset button: like the reset byte, with nobody having sent it.
    Reset,
    /// A limit input closes for a moment, as if hard limits were on.
    LimitTrip,
    Door {
        open: bool,
    },
    /// Nothing gets through in either direction until this is undone, as with a pulled cable. The board runs on.
    Silent(bool),
}

#[derive(Debug, Clone, Default)]
pub struct Noise {
    latency: Nanos,
    split: usize,
    sent: usize,
    cut: bool,
    /// The number of the byte to spoil, and the bits to invert; `None` loses it.
    spoil: Vec<(usize, Option<u8>)>,
}

impl Noise {
    /// The byte's arrival, value and whether the receiver must look at it then.
    pub fn disturb(&mut self, arrival: Nanos, byte: u8, notable: bool) -> Option<(Nanos, u8, bool)> {
        self.sent += 1;
        let flip = self.spoil.iter().find(|&&(number, _)| number == self.sent).map_or(Some(0), |&(_, flip)| flip);
        let flip = flip.filter(|_| !self.cut)?;
        let ends_piece = self.split > 0 && self.sent.is_multiple_of(self.split);
        Some((arrival + self.latency, byte ^ flip, notable || ends_piece || flip != 0))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Record {
    pub overrun: usize,
    pub eeprom_writes: usize,
}

/// A straight stretch that the axes really travelled, in true positions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stroke {
    pub from: Position,
    pub to: Position,
    /// A feed or a thread, as against a rapid, jog, probe or homing move.
    pub cutting: bool,
}

impl Stroke {
    /// A stroke that goes straight on from the last one lengthens it.
    pub(super) fn record(trail: &mut Vec<Self>, from: Position, to: Position, kind: Kind) {
        let (cutting, length) = (matches!(kind, Kind::Feed | Kind::Thread), from.distance(&to));
        let goes_straight_on = |last: &Self| {
            let heading = |from: Position, to: Position| (to - from) * from.distance(&to).recip();
            last.cutting == cutting
                && last.to == from
                && heading(last.from, last.to).distance(&heading(from, to)) < 1e-6
        };
        match trail.last_mut() {
            _ if length == 0.0 => {}
            Some(last) if goes_straight_on(last) || (length < 1e-6 && last.to == from) => last.to = to,
            _ => trail.push(Self { from, to, cutting }),
        }
    }
}

impl SimBoard {
    pub fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Latency(delay) => {
                self.inbound.noise.latency = nanos(delay.as_secs_f64());
                self.outbound.noise.latency = self.inbound.noise.latency;
            }
            Fault::Split(bytes) => self.outbound.noise.split = bytes,
            Fault::LoseByte { direction, after } => self.spoil(direction, after, None),
            Fault::GarbleByte { direction, after, flip } => self.spoil(direction, after, Some(flip)),
            Fault::PowerCycle => self.power_cycle(),
            Fault::Reset if self.stall.is_none() => self.reset(),
            Fault::LimitTrip if !matches!(self.state, State::Alarm(_) | State::Halted(_)) && self.stall.is_none() => {
                self.halt(alarm::HARD_LIMIT);
            }
            Fault::Reset | Fault::LimitTrip => {}
            Fault::Door { open } => {
                self.door_open = open;
                if open {
                    self.open_door();
                }
            }
            Fault::Silent(cut) => (self.inbound.noise.cut, self.outbound.noise.cut) = (cut, cut),
        }
    }

    fn spoil(&mut self, direction: Direction, after: usize, flip: Option<u8>) {
        let noise = if direction == Direction::ToBoard { &mut self.inbound.noise } else { &mut self.outbound.noise };
        noise.spoil.retain(|&(number, _)| number > noise.sent);
        noise.spoil.push((noise.sent + after + 1, flip));
    }

    fn power_cycle(&mut self) {
        self.cut_power();
        self.motion.recount(Position::ZERO);
        self.tasks.clear();
        self.parser = Default::default();
        if self.is(Firmware::GrblHal) {
            self.parser.shift = self.config.shift;
        }
        self.homed = false;
        self.state = self.power_on_state();
        self.stall = Some(Stall { until: self.now + BOOT_TIME, deaf: true, then: AfterStall::Greet });
    }

    /// Where the axes truly are, whatever the board has counted.
    pub fn position(&self) -> Position {
        self.motion.true_position(self.now)
    }

    /// A laser counts as on only while a cut is under way.
    pub fn spindle_on(&self) -> bool {
        let cutting = self.is_moving() && matches!(self.motion.running(), Some((Kind::Feed, _)));
        self.spindle_is_powered() && (cutting || !self.config.is_laser())
    }

    pub fn is_moving(&self) -> bool {
        self.motion.is_moving()
    }

    /// How many bytes a full receive buffer has ever dropped.
    pub fn overrun(&self) -> usize {
        self.record.overrun
    }

    /// How many commands have stored something.
    pub fn eeprom_writes(&self) -> usize {
        self.record.eeprom_writes
    }

    /// Starts a new trail.
    pub fn record_trail(&mut self) {
        self.motion.trail = Some(Vec::new());
    }

    /// A move under way is in it only in part.
    pub fn trail(&self) -> &[Stroke] {
        self.motion.trail.as_deref().unwrap_or_default()
    }
}
