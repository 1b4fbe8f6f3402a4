//! Tests of the built binary.

mod bad_input;
mod fit;
mod floors;
mod language;
mod operator;
mod panel;
mod picture;
mod power_cut;
mod releases;
mod run;
mod settings_keys;
mod setup;
mod sim;
mod terminal;
