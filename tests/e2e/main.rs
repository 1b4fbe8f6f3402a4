//! Tests of the built binary.

mod sim;
