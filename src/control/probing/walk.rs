//! The moves that routines are made of. A routine is run again from its start after each move, with the moves
//! already made answered from the record, so it reads as straight-line code although it waits for the machine.

use crate::action::{Action, Feed, Move, Pace, Probe, ProbeEdge};
use crate::geometry::{Axis, Position, Segment};
use crate::machine::{ProbeProfile, Rig, Zone};

/// A search ends this far short of a barrier, in mm.
const BARRIER_GAP: f64 = 0.05;

/// One move that was made.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub touch: Option<Position>,
    pub rest: Position,
}

/// Why a routine has no result yet.
#[derive(Debug)]
pub enum Stop {
    Next(Box<Action>),
    Failed(Mishap),
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Mishap {
    #[error("The probe touched nothing along {0}. Start nearer, or give it more reach.")]
    Missed(Axis),
    #[error("The probe is already closed. Jog it clear, and check its wiring and the back-off.")]
    Closed,
    #[error("The probe hit something on its way. Jog it clear, and check the start and the size.")]
    Collided,
    #[error("The routine would pass the end of {0}'s travel.")]
    Travel(Axis),
    #[error("There is no surface within 5 mm of Z zero here. Check the zero, and where the part lies.")]
    FarFromZero,
    #[error("The routine would enter the {0} barrier. Check the start and the offsets.")]
    Barrier(&'static str),
    #[error("Give the diameter that the tool is to touch first, with SIZES.")]
    NoDiameter,
    #[error("Give `tool_change.lathe_setter` in the machine's profile first.")]
    NoSetter,
}

pub struct Walk<'a> {
    pub probe: &'a ProbeProfile,
    rig: &'a Rig,
    barriers: &'a [Zone],
    made: std::slice::Iter<'a, Leg>,
    pub at: Position,
    /// How many touches are complete.
    pub points: usize,
}

impl<'a> Walk<'a> {
    pub fn new(probe: &'a ProbeProfile, rig: &'a Rig, barriers: &'a [Zone], start: Position, made: &'a [Leg]) -> Self {
        Self { probe, rig, barriers, made: made.iter(), at: start, points: 0 }
    }

    pub fn top(&self, axis: Axis) -> Option<f64> {
        self.rig.drive(axis).travel.map(|[_, top]| top)
    }

    /// The first on the way to `to`, and how far off it is.
    fn barrier_before(&self, to: Position) -> Option<(&'static str, f64)> {
        let path = Segment::line(self.at, to);
        let entered =
            self.barriers.iter().filter_map(|zone| Some((zone.name, zone.entered_by(&path)? * path.length())));
        entered.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn within_travel(&self, axis: Axis, value: f64) -> f64 {
        self.rig.drive(axis).travel.map_or(value, |[low, high]| value.max(low).min(high))
    }

    /// With a feed the probe is watched; without, it is a rapid.
    fn leg(&mut self, to: Position, feed: Option<f64>) -> Result<Option<Position>, Stop> {
        let from = self.at;
        let moves = |axis: Axis| (to[axis] - from[axis]).abs() * self.rig.drive(axis).steps_per_unit > 1.5;
        if !Axis::LINEAR.into_iter().any(moves) {
            return Ok(None);
        }
        let is_beyond = |axis: &Axis| moves(*axis) && self.within_travel(*axis, to[*axis]) != to[*axis];
        if let Some(axis) = Axis::LINEAR.into_iter().find(is_beyond) {
            return Err(Stop::Failed(Mishap::Travel(axis)));
        }
        if let Some((name, _)) = self.barrier_before(to) {
            return Err(Stop::Failed(Mishap::Barrier(name)));
        }
        let leg = self.made.next().ok_or_else(|| {
            Stop::Next(Box::new(match feed {
                Some(feed) => Action::Probe(Probe { from, to, feed: Feed::PerMinute(feed), until: ProbeEdge::Contact }),
                None => Action::Move(Move { path: Segment::line(from, to), pace: Pace::Rapid }),
            }))
        })?;
        self.at = leg.rest;
        Ok(leg.touch)
    }

    /// Along a way that is known to be free.
    pub fn withdraw(&mut self, axis: Axis, to: f64) -> Result<(), Stop> {
        self.rapid(self.at.with(axis, to))
    }

    pub fn rapid(&mut self, to: Position) -> Result<(), Stop> {
        self.leg(to, None).map(drop)
    }

    /// Along a way that should be free.
    pub fn travel(&mut self, to: Position) -> Result<(), Stop> {
        self.leg(to, Some(self.probe.travel_feed))?.map_or(Ok(()), |_| Err(Stop::Failed(Mishap::Collided)))
    }

    /// Fast, then slow, for at most the signed distance `reach`. Gives the coordinate of the slow touch, and
    /// ends where it began.
    pub fn touch(&mut self, axis: Axis, reach: f64) -> Result<f64, Stop> {
        let (start, back_off) = (self.at[axis], self.probe.back_off.copysign(reach));
        let rough = self.seek(axis, start + reach, self.probe.fast_feed)?;
        // Behind the start there may be another wall.
        self.withdraw(axis, if (rough - start).abs() > back_off.abs() { rough - back_off } else { start })?;
        let exact = self.seek(axis, rough + back_off, self.probe.slow_feed)?;
        self.points += 1;
        self.withdraw(axis, start)?;
        Ok(exact)
    }

    fn seek(&mut self, axis: Axis, limit: f64, feed: f64) -> Result<f64, Stop> {
        let (from, limit) = (self.at[axis], self.within_travel(axis, limit));
        let (limit, miss) = match self.barrier_before(self.at.with(axis, limit)) {
            Some((name, off)) => (from + (off - BARRIER_GAP).max(0.0).copysign(limit - from), Mishap::Barrier(name)),
            None => (limit, Mishap::Missed(axis)),
        };
        self.leg(self.at.with(axis, limit), Some(feed))?.map(|touch| touch[axis]).ok_or(Stop::Failed(miss))
    }
}
