//! Tests of the built binary.

mod fit;
mod sim;
