//! The built binary on a pseudo-terminal that answers no query, with its screen read back.

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

/// Only ends a wait that would never end: nothing is timed.
const GIVE_UP: Duration = Duration::from_secs(60);

pub struct Terminal {
    child: Box<dyn Child + Send + Sync>,
    pub master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    output: Arc<(Mutex<Output>, Condvar)>,
}

struct Output {
    parser: vt100::Parser,
    ended: bool,
}

impl Terminal {
    /// Keeps everything under `folder`, which is also where it starts.
    pub fn open(folder: &Path, size: (u16, u16), arguments: &[&str], environment: &[(&str, &str)]) -> Self {
        Self::open_by(&[env!("CARGO_BIN_EXE_cyclestart")], folder, size, arguments, environment)
    }

    /// `program` is a command line that ends in the built binary.
    pub fn open_by(
        program: &[&str],
        folder: &Path,
        (cols, rows): (u16, u16),
        arguments: &[&str],
        environment: &[(&str, &str)],
    ) -> Self {
        let pty = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        let mut command = CommandBuilder::from_argv(program.iter().map(Into::into).collect());
        command.args([Path::new("--data-dir"), folder]);
        command.args(arguments);
        command.cwd(folder);
        command.env_remove("NO_COLOR");
        command.env_remove("COLORTERM");
        command.env("TERM", "xterm-256color");
        environment.iter().for_each(|(name, value)| command.env(name, value));
        let [rows, cols] = [rows, cols].map(|cells| NonZeroU16::new(cells).unwrap());
        let output =
            Arc::new((Mutex::new(Output { parser: vt100::Parser::new(rows, cols, 0), ended: false }), Condvar::new()));
        let (mut reader, shared) = (pty.master.try_clone_reader().unwrap(), Arc::clone(&output));
        std::thread::spawn(move || {
            let (mut bytes, mut unread) = ([0; 1 << 16], Vec::new());
            while let Ok(count @ 1..) = reader.read(&mut bytes) {
                unread.extend(&bytes[..count]);
                // A frame shows once it is whole.
                let last = |mark: &[u8]| unread.windows(mark.len()).rposition(|window| window == mark);
                let unfinished = last(b"\x1b[?2026h").filter(|&begun| last(b"\x1b[?2026l") < Some(begun));
                let whole: Vec<_> = unread.drain(..unfinished.unwrap_or(unread.len())).collect();
                shared.0.lock().unwrap().parser.process(&whole);
                shared.1.notify_all();
            }
            shared.0.lock().unwrap().ended = true;
            shared.1.notify_all();
        });
        let child = pty.slave.spawn_command(command).unwrap();
        Self { child, keyboard: pty.master.take_writer().unwrap(), master: pty.master, output }
    }

    pub fn send(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn process(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    pub fn screen(&self) -> vt100::Screen {
        self.output.0.lock().unwrap().parser.screen().clone()
    }

    /// Waits for the screen's text to pass a test, and returns that text.
    #[track_caller]
    pub fn until(&self, what: &str, passes: impl Fn(&str) -> bool) -> String {
        let text = |output: &Output| output.parser.screen().rows(0, u16::MAX).collect::<Vec<_>>().join("\n");
        let waiting = |output: &mut Output| !output.ended && !passes(&text(output));
        let screen =
            text(&self.output.1.wait_timeout_while(self.output.0.lock().unwrap(), GIVE_UP, waiting).unwrap().0);
        assert!(passes(&screen), "the screen never showed {what}:\n{screen}");
        screen
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        self.until(text, |screen| screen.contains(text));
        self
    }

    /// Waits for the program to end, and returns its exit status.
    #[track_caller]
    pub fn ends(&mut self) -> u32 {
        let output = self.output.1.wait_timeout_while(self.output.0.lock().unwrap(), GIVE_UP, |output| !output.ended);
        let (ended, screen) = output.map(|(output, _)| (output.ended, output.parser.screen().contents())).unwrap();
        assert!(ended, "it did not end:\n{screen}");
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
