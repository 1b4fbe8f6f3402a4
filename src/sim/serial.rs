//! One direction of the serial line.

use std::collections::VecDeque;

use super::Nanos;

const BITS_PER_BYTE: Nanos = 10;

#[derive(Debug, Clone, Default)]
pub struct Serial {
    byte_time: Nanos,
    /// When the last byte sent has left, and when it arrives.
    busy_until: Nanos,
    last_arrival: Nanos,
    in_flight: VecDeque<(Nanos, u8)>,
    /// The arrivals that the receiver acts on. The bytes between them need no event of their own.
    notable: VecDeque<Nanos>,
    #[cfg(test)]
    pub noise: super::fault::Noise,
}

impl Serial {
    pub fn new(baud: Option<u32>) -> Self {
        let byte_time = baud.map_or(0, |baud| BITS_PER_BYTE * 1_000_000_000 / Nanos::from(baud.max(1)));
        Self { byte_time, ..Self::default() }
    }

    pub fn send(&mut self, now: Nanos, bytes: &[u8], is_notable: impl Fn(u8) -> bool) {
        for &byte in bytes {
            self.busy_until = self.busy_until.max(now) + self.byte_time;
            let (arrival, notable) = (self.busy_until, is_notable(byte));
            #[cfg(test)]
            let Some((arrival, byte, notable)) = self.noise.disturb(arrival, byte, notable) else { continue };
            self.last_arrival = self.last_arrival.max(arrival);
            self.in_flight.push_back((self.last_arrival, byte));
            if notable {
                self.notable.push_back(self.last_arrival);
            }
        }
    }

    pub fn arrived(&mut self, now: Nanos) -> Option<u8> {
        let (arrival, byte) = self.in_flight.pop_front_if(|&mut (arrival, _)| arrival <= now)?;
        self.notable.pop_front_if(|notable| *notable <= arrival);
        Some(byte)
    }

    pub fn next_notable(&self) -> Option<Nanos> {
        self.notable.front().copied().or(self.in_flight.back().map(|&(arrival, _)| arrival))
    }
}
