//! Tests of the built binary.

mod fit;
mod language;
mod operator;
mod panel;
mod picture;
mod sim;
mod terminal;
