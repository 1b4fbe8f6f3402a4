//! Tests of the built binary.

mod fit;
mod language;
mod sim;
