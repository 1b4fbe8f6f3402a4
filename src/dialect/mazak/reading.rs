//! How the words of a block are read, and which codes a mode refuses.

use super::{CYLINDER, VIRTUAL, five_axis, nurbs};
use crate::dialect::machining::{ban_codes, banned, g_words};
use crate::geometry::{Axis, Units};
use crate::interp::syntax::{self, Block, Form};
use crate::interp::{Addresses, Coordinates, FeedMode, Group, Interpreter, Op, Outcome, Rules, Word, Words};

const WHOLE_NUMBERS: Addresses = Addresses::of("DHLMST");
const ABSOLUTE: u16 = 900;
const INCREMENTAL: u16 = 910;

/// An address that takes no point drops its fraction, unless it is a macro's argument.
pub fn read(line: &str, rules: &Rules, block: &mut Block) -> Outcome {
    syntax::read_iso(line, rules, block)?;
    let has_fraction = |word: &Word| word.form == Form::Pointed && WHOLE_NUMBERS.contains(word.address);
    let is_call = |word: &Word| word.address == 'G'.into() && (65.0..67.0).contains(&word.value);
    if block.words.iter().any(has_fraction) && !block.words.iter().any(is_call) {
        block.words.iter_mut().filter(|word| has_fraction(word)).for_each(|word| word.value = word.value.trunc());
    }
    Ok(())
}

/// The distance mode as the running block found it.
#[derive(Clone, Default)]
struct WasIncremental(bool);

pub fn screen(it: &mut Interpreter, words: &mut Words) -> Outcome {
    it.own::<WasIncremental>().0 = it.modal.incremental;
    nurbs::screen(it)?;
    if it.modal.code(CYLINDER).is_some() {
        let allowed = [0, 10, 20, 30, 40, 71, 90, 170, 400, 410, 420, ABSOLUTE, INCREMENTAL];
        ban_codes(words, |code| !allowed.contains(&code), "808", "on a cylinder")?;
    }
    if it.modal.code(VIRTUAL).is_some() {
        // These need to know where the machine really is.
        let is_banned = |code| matches!(code, 71 | 270..=370 | 434 | 435 | 530 | 542 | 920);
        ban_codes(words, is_banned, "808", "while an axis is virtual")?;
    }
    five_axis::screen(it, words)
}

/// A tapping cycle may have an H of its own. Read as a length offset, that would change the depth.
fn refuse_h_of_tap(it: &Interpreter, words: &Words) -> Outcome {
    let Some(word) = words.peek('H') else { return Ok(()) };
    let taps = it.modal.code(Group::CYCLE).is_some_and(|code| matches!(code.0, 740 | 840 | 842 | 843));
    if taps && g_words(words).all(|(code, _)| !matches!(code, 430 | 440)) {
        return Err(word.blame(banned("program", "H without G43 or G44", "in a tapping cycle")));
    }
    Ok(())
}

/// G90 and G91 each govern the words after them. Lengths are rounded to the least increment.
pub fn axes(it: &mut Interpreter, words: &mut Words) -> Coordinates {
    let is_wrapped = it.modal.code(CYLINDER).is_some();
    let mut target = Coordinates::default();
    // On a cylinder, the axis that stands in for the rotary one is left over, and so refused.
    let stand_in = is_wrapped.then(|| it.own::<super::motion::StandIn>().0).flatten();
    for axis in Axis::ALL.into_iter().filter(|&axis| Some(axis) != stand_in) {
        let Some(word) = words.take(axis.letter()) else { continue };
        let (value, increment) = match (axis.is_rotary(), it.modal.units) {
            (true, _) => (it.angle(word), 1e-4),
            (false, Units::Mm) => (it.length(word), 1e-4),
            (false, Units::Inch) => (it.length(word), 1e-5 * Units::Inch.mm()),
        };
        let rounded = (value / increment).round() * increment;
        let value = if (rounded - value).abs() < 1e-9 { value } else { rounded };
        target.set(axis, value, is_incremental(it, words, word));
    }
    if is_wrapped { it.flatten(target) } else { target }
}

pub fn is_incremental(it: &mut Interpreter, words: &Words, word: Word) -> bool {
    let modes = || g_words(words).filter(|(code, _)| [ABSOLUTE, INCREMENTAL].contains(code));
    // A word that a code has rewritten stands where the program wrote it.
    let written = words.written().iter().rfind(|own| own.address == word.address && !own.span.range().is_empty());
    let place = written.map_or(usize::MAX, |written| written.span.range().start);
    match modes().filter(|(_, mode)| mode.span.range().start < place).last() {
        Some((code, _)) => code == INCREMENTAL,
        None if modes().next().is_some() => it.own::<WasIncremental>().0,
        None => it.modal.incremental,
    }
}

pub fn values(it: &mut Interpreter, words: &mut Words) -> Outcome {
    nurbs::refuse_inside(it)?;
    refuse_h_of_tap(it, words)?;
    if let Some(word) = words.take('F') {
        let increment = match (it.modal.feed_mode, it.modal.units) {
            _ if word.form != Form::Bare || !it.settings().bare_is_increments => 1.0,
            (FeedMode::PerMinute, Units::Inch) => 1e-2,
            (FeedMode::PerRevolution, Units::Mm) => 1e-4,
            (FeedMode::PerRevolution, Units::Inch) => 1e-6,
            (FeedMode::PerMinute | FeedMode::InverseTime, _) => 1.0,
        };
        it.set_feed(Word { value: word.value * increment, ..word })?;
    }
    it.take_values(words)
}

/// F keeps its number in the new unit.
pub fn units(it: &mut Interpreter, words: &mut Words, select: Op) -> Outcome {
    (select.run)(it, words)?;
    it.modal.feed = it.modal.feed.map(|(number, _)| (number, it.modal.units));
    Ok(())
}
