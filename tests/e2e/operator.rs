//! An operator's hands and eyes on a [`Terminal`].

use std::fs;

use tempfile::TempDir;

use crate::terminal::Terminal;

pub const START: &str = "\x12";
pub const HOLD: &str = "\x1b";
pub const RESET: &str = "\x18";
pub const QUIT: &str = "\x11";
pub const SAVE: &str = "\x13";
pub const UNDO: &str = "\x1a";
pub const LIBRARY: &str = "\x0f";
pub const EDIT: &str = "\x1be";
pub const MDI: &str = "\x1bm";
pub const JOG: &str = "\x1bj";
pub const UP: &str = "\x1b[A";
pub const DOWN: &str = "\x1b[B";
pub const RIGHT: &str = "\x1b[C";
pub const LEFT: &str = "\x1b[D";
pub const PAGE_DOWN: &str = "\x1b[6~";
pub const END: &str = "\x1b[F";

/// A folder with `job.nc` in its library.
pub fn workshop(program: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("programs")).unwrap();
    fs::write(folder.path().join("programs/job.nc"), program).unwrap();
    folder
}

impl Terminal {
    /// The panel at 80 by 24 on the simulator, once `job.nc` is checked.
    #[track_caller]
    pub fn panel(folder: &TempDir, options: &[&str]) -> Self {
        let speed: &[_] = if options.contains(&"--sim-speed") { &[] } else { &["--sim-speed", "20"] };
        let terminal = Self::open(folder.path(), (80, 24), &[&["programs/job.nc"], speed, options].concat(), &[]);
        let verdicts = ["Check passed", "Checked", "Check failed"];
        let checked = |screen: &str| verdicts.iter().any(|word| screen.contains(word));
        terminal.until("a checked program", |screen| screen.contains("AUTO  IDLE") && checked(screen));
        terminal
    }

    /// Waits for some words in a row, however many spaces are between them.
    #[track_caller]
    pub fn reads(&mut self, words: &str) -> &mut Self {
        let squeezed = |screen: &str| screen.replace(['│', '>'], " ").split_whitespace().collect::<Vec<_>>().join(" ");
        self.until(words, |screen| squeezed(screen).contains(words));
        self
    }

    #[track_caller]
    pub fn lacks(&mut self, text: &str) -> &mut Self {
        self.until(&format!("itself without {text}"), |screen| !screen.contains(text));
        self
    }

    /// Puts a finger on the last place that shows `label`, and returns the report that lifts it.
    #[track_caller]
    pub fn press_on(&mut self, label: &str) -> String {
        let screen = self.until(label, |screen| screen.contains(label));
        let before = &screen[..screen.rfind(label).unwrap() + label.len() - label.trim_start().len()];
        let (row, column) = (before.matches('\n').count() + 1, before.rsplit('\n').next().unwrap().chars().count() + 1);
        self.send(&format!("\x1b[<0;{column};{row}M"));
        format!("\x1b[<0;{column};{row}m")
    }

    #[track_caller]
    pub fn touch(&mut self, label: &str) -> &mut Self {
        let lift = self.press_on(label);
        self.send(&lift)
    }

    /// Presses the function key of a soft key, after MORE as often as it takes.
    #[track_caller]
    pub fn soft(&mut self, label: &str) -> &mut Self {
        const KEYS: [&str; 8] =
            ["\x1bOP", "\x1bOQ", "\x1bOR", "\x1bOS", "\x1b[15~", "\x1b[17~", "\x1b[18~", "\x1b[19~"];
        let last_row = |screen: &str| screen.lines().last().unwrap_or_default().replace('*', " ");
        for _ in 0..4 {
            let row = last_row(&self.until("soft keys", |screen| last_row(screen).contains("F8")));
            if let Some(index) = (0..8).find(|index| format!("{row} ").contains(&format!("F{} {label} ", index + 1))) {
                return self.send(KEYS[index]);
            }
            self.send(KEYS[7]).until(label, |screen| last_row(screen) != row);
        }
        panic!("no soft key {label}");
    }

    #[track_caller]
    pub fn page(&mut self, name: &str) -> &mut Self {
        self.touch(&format!(" {name} ")).shows(&format!("[{name}]"))
    }

    /// The first number shown for an axis.
    pub fn position(screen: &str, axis: char) -> Option<f64> {
        let mut words = screen.split([' ', '│', '\n']).filter(|word| !word.is_empty());
        words.find(|word| word.chars().eq([axis])).and_then(|_| words.next()?.parse().ok())
    }

    /// Runs a block in MDI, and waits for it to end.
    #[track_caller]
    pub fn run_block(&mut self, block: &str) -> &mut Self {
        self.send(MDI).shows("MDI  IDLE").shows("BLOCKS").send(block).send("\r").shows(&format!("│   {block}"));
        self.send(START).lacks(&format!("│   {block}")).lacks(&format!("│ > {block}")).shows("MDI  IDLE")
    }
}
