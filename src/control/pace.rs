//! Catches a damaged feed, which moves the tool along the right path at the wrong speed.

use std::time::Duration;

use super::cause::Fault;
use crate::board::{Activity, Status};
use crate::geometry::Position;
use crate::machine::Rig;

/// Beyond the feed override's 10% and 200%.
const SLOWEST: f64 = 0.05;
const FASTEST: f64 = 2.2;
/// Reports round the feed, in mm/min.
const ROUNDING: f64 = 5.0;
/// A board that is only accelerating does not report one speed for this long.
const CRAWL_TIME: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct PaceWatch {
    was_too_fast: bool,
    /// The feed, and when and where it was first reported.
    crawl: Option<(f64, Duration, Position)>,
}

impl PaceWatch {
    /// `sent` is the lowest and highest feed that the board may be running.
    pub fn check(&mut self, status: &Status, sent: Option<(f64, f64)>, rig: &Rig, now: Duration) -> Result<(), Fault> {
        let Some((feed, (low, high))) = status.feed.zip(sent).filter(|_| status.activity == Activity::Run) else {
            *self = Self::default();
            return Ok(());
        };
        let low = rig.axes.iter().map(|axis| rig.drive(axis).max_rate).fold(low, f64::min);
        let too_fast = feed > high * FASTEST + ROUNDING;
        let began = self.crawl.filter(|(before, ..)| *before == feed).unwrap_or((feed, now, status.position));
        self.crawl = (feed + ROUNDING < low * SLOWEST).then_some(began);
        let crawls = self.crawl.is_some_and(|(_, since, from)| now > since + CRAWL_TIME && from != status.position);
        let races = std::mem::replace(&mut self.was_too_fast, too_fast) && too_fast;
        if crawls || races { Err(Fault::WrongFeed { feed }) } else { Ok(()) }
    }
}
