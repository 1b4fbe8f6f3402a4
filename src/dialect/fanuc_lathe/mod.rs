//! The language of the FANUC Series 0i-TF, in its three G-code systems.

mod alarms;
mod codes;
mod corners;
mod finishing;
mod grinding;
mod holes;
mod moves;
mod offsets;
mod page;
mod parameters;
mod passes;
mod pecks;
mod profile;
mod roughing;
mod shape;
mod site;
mod spindle;
mod threads;
mod tools;
mod variables;

use self::codes::System;
use crate::action::GCode;
use crate::interp::syntax::{Address, Form};
use crate::interp::{Addresses, Dialect, Hooks, Interpreter, Op, Outcome, Rules, Settings, Word, Words};
use crate::machine::Kind;

pub static DIALECT: Dialect = in_system(codes::A);
static SYSTEM_B: Dialect = in_system(codes::B);
static SYSTEM_C: Dialect = in_system(codes::C);

const fn in_system(system: System) -> Dialect {
    Dialect {
        name: "fanuc-lathe",
        summary: "The turning language of the FANUC Series 0i-TF, with Custom Macro B. X and U are diameters, and U, V, \
                  W and H are increments. The codes are those of G-code system A.",
        kind: Kind::Lathe,
        g_codes: system.g_codes,
        m_codes: codes::M_CODES,
        power_on: system.power_on,
        variables: variables::TABLE,
        own_parameters: parameters::TABLE,
        alarms: alarms::TABLE,
        rules: Rules {
            addresses: Addresses::of("ABCDEFGHIJKLMPQRSTUVWXYZ,A,C,R"),
            notes: include_str!("notes.md"),
            ..Rules::ISO
        },
        hooks: Hooks {
            axes: Interpreter::take_lathe_axes,
            values,
            cutter: tools::nose,
            geometry_row: tools::geometry_row,
            appendix: page::appendix,
            variant,
            ..Hooks::MILL
        },
        family: &super::ALL,
    }
}

fn variant(settings: &Settings) -> Option<&'static Dialect> {
    Some(match settings.choice("gcode_system") {
        "B" => &SYSTEM_B,
        "C" => &SYSTEM_C,
        _ => &DIALECT,
    })
}

fn values(it: &mut Interpreter, words: &mut Words) -> Outcome {
    // Older programs give a thread's lead as E.
    let is_thread = it.own::<moves::Motion>().is_thread();
    if let Some(word) = words.take('F').or_else(|| is_thread.then(|| words.take('E')).flatten()) {
        it.set_feed(word)?;
    }
    spindle::take_speed(it, words)?;
    tools::take_tool(it, words)
}

/// A cycle is written in one block, with other letters.
fn is_series10(it: &Interpreter) -> bool {
    it.settings().choice("program_format") == "series10"
}

/// A word that counts least increments whatever `decimal_point` says, as a size in mm.
fn increments(it: &Interpreter, word: Word) -> Outcome<f64> {
    if word.form == Form::Pointed && word.value != 0.0 {
        return Err(alarms::Trouble::PointInCount.at(word));
    }
    let millimetres = if it.modal.units.mm() == 1.0 { 0.001 } else { 0.00254 };
    Ok(word.value.round().abs() * millimetres)
}

/// The block's words at this letter, taken or not.
fn written(words: &Words, letter: char) -> impl Iterator<Item = Word> {
    words.written().iter().copied().filter(move |word| word.address == Address::of(letter))
}

/// The block's G codes.
fn g_codes<'a>(it: &Interpreter, words: &'a Words) -> impl Iterator<Item = (Word, GCode, &'static Op)> + use<'a> {
    let table = it.dialect().g_codes;
    written(words, 'G').filter_map(move |word| {
        let (code, op) = table.iter().find(|(code, _)| f64::from(code.0) == (word.value * 10.0).round())?;
        Some((word, *code, op))
    })
}

/// The M word that calls, returns or ends.
fn flow_word(words: &Words) -> Option<Word> {
    written(words, 'M').find(|word| [2.0, 30.0, 98.0, 99.0, 198.0].contains(&word.value))
}

/// The values that the first block of a two-block cycle has put in place of parameters.
#[derive(Clone, Default)]
struct Rewritten(Vec<(&'static str, f64)>);

fn rewrite(it: &mut Interpreter, parameter: &'static str, value: Option<f64>) {
    if let Some(value) = value {
        let values = &mut it.own::<Rewritten>().0;
        values.retain(|(name, _)| *name != parameter);
        values.push((parameter, value));
    }
}

fn cycle_value(it: &mut Interpreter, parameter: &str) -> f64 {
    let rewritten = it.own::<Rewritten>().0.iter().find(|(name, _)| *name == parameter).map(|&(_, value)| value);
    rewritten.unwrap_or_else(|| it.settings().number(parameter))
}
