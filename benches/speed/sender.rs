//! The peer for job time: a plain sender that streams a file line by line, counting characters.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

const RX_BYTES: usize = 128;

pub struct Sent {
    /// By the board's clock.
    pub seconds: f64,
    /// Moves that got an error, and so were not cut.
    pub rejected: usize,
}

/// `simulator` is the `sim` command without its link. At speed 0 its clock runs only while the board has work.
pub fn stream(simulator: &mut Command, link: &Path, program: &str) -> Result<Sent> {
    let mut board = simulator.args(["--speed", "0", "--link"]).arg(link).stderr(Stdio::piped()).spawn()?;
    let mut messages = BufReader::new(board.stderr.take().context("the simulator has no output")?).lines();
    messages.next();
    let rejected = send_lines(link, program);
    Command::new("kill").arg(board.id().to_string()).status()?;
    board.wait()?;
    let farewell = messages.next().context("the simulator did not say how long it ran")??;
    let seconds = farewell.split(' ').find_map(|word| word.parse().ok()).context(farewell)?;
    Ok(Sent { seconds, rejected: rejected? })
}

fn send_lines(link: &Path, program: &str) -> Result<usize> {
    let mut port = serialport::new(link.to_string_lossy(), 115_200).timeout(Duration::from_secs(60)).open()?;
    let mut replies = BufReader::new(port.try_clone()?).lines();
    let lines = program.lines().map(compact).filter(|line| !line.is_empty()).chain(["G4P0".to_owned()]);
    let (mut lines, mut unanswered, mut rejected) = (lines.peekable(), VecDeque::new(), 0);
    let bytes = |lines: &VecDeque<String>| lines.iter().map(|line| line.len() + 1).sum::<usize>();
    loop {
        let mut burst = String::new();
        while let Some(line) = lines.next_if(|line| bytes(&unanswered) + line.len() < RX_BYTES) {
            burst = burst + &line + "\n";
            unanswered.push_back(line);
        }
        if unanswered.is_empty() {
            return Ok(rejected);
        }
        port.write_all(burst.as_bytes())?;
        let reply = replies.next().context("the board hung up")??;
        if reply == "ok" || reply.starts_with("error:") {
            let is_move = unanswered.pop_front().is_some_and(|line| line.contains(['X', 'Y', 'Z']));
            rejected += usize::from(is_move && reply != "ok");
        }
    }
}

/// Without comments, spaces and tape marks, and without the stops and tool changes that need an operator.
fn compact(line: &str) -> String {
    let code = line.split(';').next().unwrap_or_default().split(['(', ')']).step_by(2).collect::<String>();
    let mut words: Vec<String> = Vec::new();
    for character in code.chars().filter(|character| character.is_ascii_graphic() && *character != '%') {
        match words.last_mut() {
            Some(word) if !character.is_ascii_alphabetic() => word.push(character),
            _ => words.push(character.to_ascii_uppercase().into()),
        }
    }
    words.retain(|word| !matches!(word.strip_prefix('M').map(str::parse), Some(Ok(0 | 1 | 6_u32))));
    words.concat()
}
