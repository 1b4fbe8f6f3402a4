//! A terminal CNC operator panel for Grbl-family boards. `docs/architecture.md` explains the modules.

mod action;
mod alarm;
mod board;
mod cli;
mod control;
mod dialect;
mod geometry;
mod interp;
mod machine;
mod planner;
mod program;
mod sim;
mod store;
mod ui;

fn main() -> std::process::ExitCode {
    cli::main()
}
