//! One folder a control: code tables, defaults, alarm numbers, and the cycles that only it has.

mod brother;
mod fanuc_lathe;
mod fanuc_mill;
mod grbl;
mod hx;
mod iso;
mod machining;
mod mazak;
mod num;
mod recognise;
mod reference;
#[cfg(test)]
mod tests;
mod variables;

pub use recognise::{Recognised, recognise};
pub use reference::Reference;

use crate::interp::Dialect;

pub static ALL: [&Dialect; 7] = [
    &fanuc_mill::DIALECT,
    &grbl::DIALECT,
    &fanuc_lathe::DIALECT,
    &brother::DIALECT,
    &mazak::DIALECT,
    &hx::DIALECT,
    &num::DIALECT,
];

pub fn by_name(name: &str) -> Option<&'static Dialect> {
    ALL.into_iter().find(|dialect| dialect.name == name)
}

/// A row of a dialect's alarms: its number, what it means, and the faults that it stands for.
macro_rules! alarm {
    ($code:literal, $meaning:literal, $faults:pat) => {
        crate::interp::AlarmRow { code: $code, meaning: $meaning, covers: |fault| matches!(fault, $faults) }
    };
}
use alarm;

/// A code that makes `$run` the motion in force.
macro_rules! modal_motion {
    ($help:expr, $run:expr) => {
        crate::interp::Op::new(crate::interp::Group::MOTION, crate::interp::Stage::Mode, $help, |it, _| {
            it.set_motion($run)
        })
    };
}
use modal_motion;
