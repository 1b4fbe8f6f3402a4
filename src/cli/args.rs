use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::machine::Firmware;

const EXIT_STATUS: &str =
    "Exit status: 0 done; 1 alarm, stopped or nothing set up; 2 wrong call, bad settings or no board.";
const FILES: &str = "Settings, profiles, themes and keymaps are in ~/.config/cyclestart, and programs and saved state in \
    ~/.local/share/cyclestart. The Debian package puts the manual in /usr/share/doc/cyclestart.";

/// A CNC operator panel for Grbl-family boards
///
/// With no command, opens the panel: on a simulated mill with a demo selected, until `cyclestart setup` has described
/// a real machine. Ctrl+R is Cycle Start, Esc holds, Ctrl+X resets, F12 lists the keys and Ctrl+Q quits. None of them
/// is an emergency stop.
#[derive(Debug, Parser)]
#[command(name = "cyclestart", version, after_help = EXIT_STATUS, after_long_help = format!("{EXIT_STATUS}\n\n{FILES}"))]
pub struct Cli {
    /// The program to select in AUTO
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Debug, Clone, Args)]
#[command(next_display_order = 100)]
pub struct Options {
    /// A machine profile: `mill`, `lathe`, `five-axis`, one of yours by name, or a file
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub machine: Option<String>,
    /// A real board, on a serial device or the network
    #[arg(long, global = true, value_name = "PATH|tcp://HOST:PORT")]
    pub port: Option<String>,
    /// The program's language [default: the profile's, else recognised from the file]
    #[arg(long, global = true, value_name = "NAME")]
    pub dialect: Option<String>,
    /// Keep settings, programs and saved state under DIR
    #[arg(long, global = true, value_name = "DIR")]
    pub data_dir: Option<PathBuf>,
    /// Run simulated time N times as fast; 0 is as fast as possible
    #[arg(long, global = true, value_name = "N", default_value = "1", value_parser = speed)]
    pub sim_speed: f64,
    /// The panel's colours
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub theme: Option<String>,
    /// The panel's keys
    #[arg(long, global = true, value_name = "NAME|FILE")]
    pub keymap: Option<String>,
}

/// A program and what to interpret it with.
#[derive(Debug, Clone, Args)]
pub struct Source {
    /// The program
    pub file: PathBuf,
    /// Offsets, parameters and probe contacts to begin with
    #[arg(long, value_name = "FILE.toml")]
    pub setup: Option<PathBuf>,
    /// Turn on a block skip switch; may be repeated
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=10))]
    pub block_skip: Vec<u8>,
}

#[derive(Debug, Args)]
pub struct RunArgs {
    /// The program
    pub file: PathBuf,
    /// Pass M00 and manual tool changes without waiting
    #[arg(long)]
    pub pass_stops: bool,
    /// Home the machine first
    #[arg(long)]
    pub home: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Set up a real machine: pick its port, confirm what the board says, and name it
    Setup,
    /// Run a program without the panel
    Run(RunArgs),
    /// Report a program's alarms, warnings, extents, tools and time
    Check {
        #[command(flatten)]
        source: Source,
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
    /// Print every action as a line of JSON
    Trace {
        #[command(flatten)]
        source: Source,
    },
    /// Print plain G-code in work coordinates, for any other sender
    Post {
        #[command(flatten)]
        source: Source,
        /// Merge runs of short moves into lines and arcs, within the path tolerance
        #[arg(long)]
        fit: bool,
    },
    /// Draw the toolpath as an SVG
    Plot {
        #[command(flatten)]
        source: Source,
        /// The file to write
        #[arg(short, long, value_name = "OUT.svg")]
        output: PathBuf,
    },
    /// Print a dialect's codes, variables, parameters and alarms
    Codes {
        /// A name that `--dialect` takes
        #[arg(value_name = "DIALECT")]
        name: String,
    },
    /// Put a simulated board on a pseudo-terminal
    Sim {
        /// The symbolic link to make to the pseudo-terminal
        #[arg(long, value_name = "PATH")]
        link: PathBuf,
        /// The firmware to imitate [default: the profile's, else grbl]
        #[arg(long)]
        firmware: Option<Firmware>,
        /// The same as --sim-speed
        #[arg(long, value_name = "N", value_parser = speed)]
        speed: Option<f64>,
    },
    /// List the serial ports
    Ports,
    /// Save a machine's offsets, the settings and the program library to one file
    Backup {
        /// The file to write [default: a dated name in this folder]
        file: Option<PathBuf>,
    },
    /// Bring back a backup, or the last good copy of damaged saved state
    Restore {
        /// A file written by `backup`
        #[arg(required_unless_present = "last_good")]
        file: Option<PathBuf>,
        /// Replace saved state that does not open with its last good copy
        #[arg(long, conflicts_with = "file")]
        last_good: bool,
    },
    /// Print a shell's completion script
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Write the man pages
    Man {
        /// The folder to put them in
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

fn speed(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|n| (0.0..=1e6).contains(n)).ok_or_else(|| "give a number from 0 to 1000000".to_owned())
}
