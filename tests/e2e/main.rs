//! Tests of the built binary.

mod fit;
mod floors;
mod language;
mod operator;
mod panel;
mod picture;
mod power_cut;
mod run;
mod setup;
mod sim;
mod terminal;
