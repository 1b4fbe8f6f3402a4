//! G36 to G39: points on a circle, a line or a grid, for the cycle in force.

use glam::DVec2;

use super::holes::take_data;
use crate::interp::{Addresses, Fault, Interpreter, Outcome, Pattern, Word, Words};

pub fn run(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let count = |word: Word| word.whole_within(1, 999);
    let heading = |degrees: f64| DVec2::from_angle(degrees.to_radians());
    let pattern = match words.code.value {
        36.0 => {
            let (radius, first, parts) =
                (it.length(words.require('I')?), it.angle(words.require('J')?), words.require('P')?);
            if !(0.001..1000.0).contains(&parts.value) {
                return Err(parts.blame(Fault::OutOfRange { address: parts.address, least: 1, most: 999 }));
            }
            Pattern::Circle { radius, first, step: 360.0 / parts.value, count: count(words.require('K')?)? }
        }
        37.0 => {
            let step = heading(it.angle(words.require('J')?)) * it.length(words.require('I')?);
            Pattern::Line { step, count: words.take('K').map_or(Ok(1), count)? }
        }
        38.0 => {
            let step = ['I', 'J'].map(|letter| it.take_length(words, letter).unwrap_or(0.0)).into();
            Pattern::Line { step, count: words.take('K').map_or(Ok(1), count)? }
        }
        _ => {
            let way = heading(words.take('Q').map_or(0.0, |word| it.angle(word)));
            let (along, across) = (way * it.length(words.require('I')?), way.perp() * it.length(words.require('J')?));
            Pattern::Grid { along, across, columns: count(words.require('K')?)?, rows: count(words.require('P')?)? }
        }
    };
    // Those that the pattern has no use for are not the cycle's either.
    words.discard(Addresses::of("IJKPQ"));
    if it.in_cycle() {
        take_data(it, words);
    }
    it.run_pattern(words, pattern)
}
