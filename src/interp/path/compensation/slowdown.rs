//! A lower feed on both sides of an inside corner, where the cutter meets more material.

use crate::action::{Move, Pace};

#[derive(Debug, Clone, Copy, Default)]
pub struct Slowdown {
    /// It applies where the walls enclose less than this, in degrees.
    pub angle: f64,
    /// In mm.
    pub before: f64,
    pub after: f64,
    /// Of the programmed feed.
    pub share: f64,
}

impl Slowdown {
    /// The pieces of a move that leaves such a corner, or runs into one.
    pub(super) fn split(self, motion: Move, [leaves, enters]: [bool; 2]) -> impl Iterator<Item = Move> {
        let slow = match motion.pace {
            Pace::Feed(feed) => Pace::Feed(feed.scaled(self.share)),
            pace => pace,
        };
        let fraction = |applies: bool, length: f64| {
            if applies && slow != motion.pace { (length / motion.path.length()).min(1.0) } else { 0.0 }
        };
        let first = fraction(leaves, self.after);
        let last = (1.0 - fraction(enters, self.before)).max(first);
        let pieces = [(0.0, first, slow), (first, last, motion.pace), (last, 1.0, slow)].into_iter();
        pieces
            .filter(|(start, end, _)| start < end)
            .map(move |(start, end, pace)| Move { path: motion.path.part(start, end), pace })
    }
}
