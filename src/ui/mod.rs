//! The panel: draws a `Snapshot`, emits `Command`s, and decides nothing about the machine.

mod arithmetic;
mod attention;
mod cards;
mod chrome;
mod code;
mod desk;
mod dialog;
mod digits;
mod editor;
mod faces;
mod files;
mod guard;
mod guide;
mod jogging;
mod keymap;
mod layers;
mod measure;
mod op;
mod operate;
mod panel;
mod pendant;
mod plot;
mod screen;
#[cfg(test)]
mod tests;
mod theme;
mod user_keys;
mod view;
mod widgets;
mod worker;

pub use desk::Folders;
pub use guard::Guard;
pub use guide::{Draft, Errand, Guide, Obstacle};
pub use keymap::Keymap;
pub use panel::{Leaving, Panel};
pub use pendant::{Layout as PendantLayout, PendantEvent};
pub use theme::{Display, Glyphs, Theme};
