//! Files that are too large, no programs at all, or out to do harm.

mod backups;
mod limits;
mod names;
mod text;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::terminal::Terminal;

/// Every command that takes a program, before the program's name.
const COMMANDS: [&str; 5] = ["check", "trace", "post", "plot -o out.svg", "run --sim-speed 0"];

/// The built binary with no more than 2 GiB of memory, where the system can see to that.
const CAPPED: [&str; 5] =
    ["sh", "-c", "ulimit -v 2097152 2>/dev/null; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_cyclestart")];

/// A scratch folder. The commands run in its `shop`, which is also their data folder.
struct Yard(TempDir);

struct Said {
    status: Option<i32>,
    out: String,
    errors: String,
}

impl Yard {
    fn new() -> Self {
        let yard = Self(tempfile::tempdir().unwrap());
        fs::create_dir(yard.path("")).unwrap();
        yard
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("shop").join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn call(&self, words: &str, file: &str) -> Said {
        let mut command = Command::new(CAPPED[0]);
        command.args(&CAPPED[1..]);
        command.args(words.split(' ')).args([file, "--data-dir", "."]);
        let output = command.current_dir(self.path("")).stdin(Stdio::null()).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Said { status: output.status.code(), out, errors }
    }

    fn panel(&self, arguments: &[&str]) -> Terminal {
        Terminal::open_by(&CAPPED, &self.path(""), (200, 40), arguments, &[])
    }
}

impl Said {
    #[track_caller]
    fn done(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.errors);
        self.out
    }

    #[track_caller]
    fn refused(&self, status: i32, reason: &str) {
        assert!(self.status == Some(status) && self.errors.contains(reason), "{:?}: {}", self.status, self.errors);
    }
}
