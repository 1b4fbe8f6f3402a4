//! `trace`, `post` and `plot`, on written and on generated programs.

mod commands;
mod generate;
mod peer;
mod properties;

use std::process::{Command, Output};

use glam::DVec3;
use serde_json::Value;
use tempfile::TempDir;

/// A folder with `part.nc` and `setup.toml`.
struct Shop(TempDir);

impl Shop {
    fn new(program: impl AsRef<[u8]>, setup: &str) -> Self {
        let shop = Self(tempfile::tempdir().unwrap());
        shop.write("part.nc", program);
        shop.write("setup.toml", setup);
        shop
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn run(&self, command: &str) -> Output {
        let mut binary = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
        binary.current_dir(self.0.path()).args(command.split(' '));
        binary.args(["part.nc", "--setup", "setup.toml", "--data-dir", "."]).output().unwrap()
    }

    fn print(&self, command: &str) -> String {
        let output = self.run(command);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn path(&self, dialect: &str) -> Vec<Move> {
        let mut path = Path::default();
        for line in self.print(&format!("trace --dialect {dialect}")).lines() {
            let event: Value = serde_json::from_str(line).unwrap();
            let point =
                |key: &str| DVec3::from_array(["X", "Y", "Z"].map(|axis| event[key][axis].as_f64().unwrap_or(0.0)));
            match event["op"].as_str().unwrap() {
                "rapid" => path.add(Kind::Rapid, point("to"), DVec3::ZERO),
                "line" => path.add(Kind::Line, point("to"), DVec3::ZERO),
                "arc" => {
                    path.add(if event["turn"] == "cw" { Kind::Cw } else { Kind::Ccw }, point("to"), point("center"))
                }
                _ => {}
            }
        }
        path.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Rapid,
    Line,
    Cw,
    Ccw,
}

/// In machine coordinates. A centre is zero outside its arc's plane.
#[derive(Debug, Clone, Copy)]
struct Move {
    kind: Kind,
    from: DVec3,
    to: DVec3,
    center: DVec3,
}

#[derive(Default)]
struct Path(Vec<Move>);

impl Path {
    /// Straight moves of no length are left out.
    fn add(&mut self, kind: Kind, to: DVec3, center: DVec3) {
        let from = self.0.last().map_or(DVec3::ZERO, |last| last.to);
        if matches!(kind, Kind::Cw | Kind::Ccw) || from.distance(to) > 0.001 {
            self.0.push(Move { kind, from, to, center });
        }
    }
}

#[track_caller]
fn assert_same_path(ours: &[Move], theirs: &[Move], program: &str) {
    for (index, (a, b)) in ours.iter().zip(theirs).enumerate() {
        let agree = a.kind == b.kind && a.to.distance(b.to) <= 0.001 && a.center.distance(b.center) <= 0.001;
        assert!(agree, "move {index}: {a:?} against {b:?} in\n{program}");
    }
    assert_eq!(ours.len(), theirs.len(), "in\n{program}");
}
