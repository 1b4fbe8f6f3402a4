//! `cyclestart run`: the panel's run, with a progress line in place of the panel.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;
use std::thread;

use anyhow::bail;
use serde_json::json;
use tokio::sync::{mpsc, watch};

use super::Outcome;
use super::args::{Options, RunArgs};
use super::diagnostic::{self, Severity, explained, printable};
use super::figures::{clock, rounded};
use super::session;
use super::settings::Settings;
use crate::alarm::Alarm;
use crate::control::{Check, Command, Handle, Snapshot, State, Wait};
use crate::geometry::Fixed;

enum Ending {
    End,
    Alarm(Alarm),
    Stopped,
}

pub fn run(options: &Options, args: &RunArgs) -> anyhow::Result<Outcome> {
    let settings = Settings::load_for_program(options, Some(&args.file))?;
    require_file(&args.file)?;
    let control = session::start(options, &settings, Some(args.file.clone()))?;
    let mut operator =
        Operator { snapshots: control.snapshots(), control, args, logged: 0, starts: 0, seconds: 0.0, lines: None };
    let ending = tokio::runtime::Builder::new_current_thread()
        .build()
        .map_err(Into::into)
        .and_then(|runtime| runtime.block_on(operator.attend()));
    operator.control.shutdown();
    clear_progress();
    let ending = ending?;
    let last = Arc::clone(&operator.snapshots.borrow());
    let (result, outcome) = match &ending {
        Ending::End => ("end", Outcome::Done),
        Ending::Alarm(_) => ("alarm", Outcome::Alarm),
        Ending::Stopped => ("stopped", Outcome::Alarm),
    };
    if let Ending::Alarm(alarm) = &ending {
        diagnostic::print(alarm, Severity::Alarm);
    }
    let seconds = if matches!(ending, Ending::End) { last.tally.last_cycle_seconds } else { operator.seconds };
    let axes = || last.rig.axes.iter().map(|axis| (axis, last.readout.machine[axis]));
    let line = if args.json {
        let position: serde_json::Map<_, _> =
            axes().map(|(axis, value)| (axis.to_string(), json!(rounded(value)))).collect();
        json!({ "result": result, "seconds": rounded(seconds), "position": position }).to_string()
    } else {
        let position: String = axes().map(|(axis, value)| format!(" {axis}{}", Fixed::new(value, 3))).collect();
        format!("{result} after {}, at machine{position}", clock(seconds))
    };
    writeln!(io::stdout(), "{line}").ok();
    Ok(outcome)
}

pub fn require_file(path: &Path) -> anyhow::Result<()> {
    match path.metadata() {
        Ok(_) => Ok(()),
        Err(error) => Err(explained(&crate::program::LoadError::Unreadable { path: path.into(), error })),
    }
}

/// Does what a person at the panel would.
struct Operator<'a> {
    control: Handle,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    args: &'a RunArgs,
    logged: u64,
    starts: u64,
    seconds: f64,
    /// What is typed at the terminal, if there is one.
    lines: Option<mpsc::UnboundedReceiver<String>>,
}

impl Operator<'_> {
    async fn attend(&mut self) -> anyhow::Result<Ending> {
        let Some(connected) = self.until(|now| !matches!(now.state, State::Connecting | State::Reset)).await else {
            return Ok(Ending::Stopped);
        };
        if let (State::Offline, Some(alarm)) = (connected.state, &connected.alarm) {
            let port = connected
                .board
                .port
                .as_deref()
                .filter(|_| alarm.code == "LINK")
                .map(|port| format!("{port}: "))
                .unwrap_or_default();
            bail!("{port}{}", printable(&explained(&*alarm.cause).to_string()));
        }
        if self.args.home && !self.press(Command::Home, |now| now.state == State::Home).await? {
            return Ok(Ending::Stopped);
        }
        let is_checked = |now: &Snapshot| {
            now.state == State::Idle && now.job.as_ref().is_some_and(|job| matches!(job.check, Check::Done(_)))
        };
        let Some(ready) = self.until(|now| now.alarm.is_some() || is_checked(now)).await else {
            return Ok(Ending::Stopped);
        };
        if let Some(alarm) = &ready.alarm {
            return Ok(Ending::Alarm(alarm.clone()));
        }
        if let Some(alarm) = self.review_check(&ready)? {
            return Ok(Ending::Alarm(alarm));
        }
        let may_ask = ready
            .job
            .as_ref()
            .is_some_and(|job| matches!(&job.check, Check::Done(survey) if survey.first_stop.is_some()));
        self.lines = (may_ask && io::stdin().is_terminal()).then(read_lines);
        self.run_to_the_end().await
    }

    /// Gives the alarm that keeps the program from starting.
    fn review_check(&self, ready: &Snapshot) -> anyhow::Result<Option<Alarm>> {
        let Some(job) = &ready.job else { return Ok(None) };
        let Check::Done(survey) = &job.check else { return Ok(None) };
        if let Some(sign) = &job.recognised_by {
            say(&format!("dialect: {}, recognised by {sign}", ready.dialect));
        }
        if ready.probe.surface.as_ref().is_some_and(|kept| kept.active) {
            say("height map: on, so Z follows it");
        }
        // On the panel such a program may be tried, and stopped with Reset. Here nobody may be watching.
        let (warnings, endless) = survey.warnings.split_at(survey.warnings.len() - usize::from(survey.gave_up));
        warnings.iter().for_each(|warning| diagnostic::print(warning, Severity::Warning));
        match (survey.alarm.as_ref().or(endless.first()), survey.first_stop) {
            (Some(alarm), _) if job.program.is_none() => Err(explained(&*alarm.cause)),
            (None, Some(line)) if !self.args.pass_stops && !io::stdin().is_terminal() => bail!(
                "line {line} waits for an operator, and there is no terminal. Run it from one, or pass stops and \
                 tool changes with --pass-stops."
            ),
            (alarm, _) => Ok(alarm.cloned()),
        }
    }

    async fn run_to_the_end(&mut self) -> anyhow::Result<Ending> {
        let mut command = Command::CycleStart;
        loop {
            self.starts += 1;
            self.control.send(command);
            let starts = self.starts;
            let at_rest = |now: &Snapshot| {
                now.tally.cycle_starts >= starts
                    && matches!(now.state, State::Idle | State::Stop | State::Alarm | State::Offline)
            };
            let Some(now) = self.until(at_rest).await else { return Ok(Ending::Stopped) };
            command = match (&now.alarm, &now.wait) {
                (Some(alarm), _) => return Ok(Ending::Alarm(alarm.clone())),
                _ if now.tally.cycles > 0 => return Ok(Ending::End),
                // The new tool could not be measured, and asking again would not change that.
                (_, Some(_))
                    if now.probe.unmeasured_tool.is_some()
                        && now.notice.as_ref().is_some_and(|notice| notice.refusal) =>
                {
                    now.notice.iter().for_each(|notice| say(&notice.text));
                    return Ok(Ending::Stopped);
                }
                (_, Some(wait)) => match self.answer(wait).await? {
                    Some(command) => command,
                    None => return Ok(Ending::Stopped),
                },
                // The check was done afresh, and took longer than a start may wait.
                _ if now.job.as_ref().is_some_and(|job| matches!(job.check, Check::Busy(_))) => {
                    self.until(|now| now.job.as_ref().is_none_or(|job| !matches!(job.check, Check::Busy(_)))).await;
                    Command::CycleStart
                }
                _ => {
                    now.notice.iter().for_each(|notice| say(&notice.text));
                    return Ok(Ending::Stopped);
                }
            };
        }
    }

    /// `None` if nobody answers.
    async fn answer(&mut self, wait: &Wait) -> anyhow::Result<Option<Command>> {
        let question = match wait {
            Wait::Number { prompt } if !io::stdin().is_terminal() => {
                bail!("the program asks \"{}\", and there is no terminal to answer at", printable(prompt))
            }
            Wait::Number { prompt } => format!("{prompt}: type a number."),
            _ if self.args.pass_stops => return Ok(Some(Command::CycleStart)),
            Wait::ToolChange { number } => format!("Put in tool {number}, then press Enter."),
            Wait::ProgramStop | Wait::SingleBlock => "Program stop. Press Enter to go on.".to_owned(),
        };
        let Some(lines) = &mut self.lines else { return Ok(None) };
        // A key pressed during the cut must not pass the stop.
        while lines.try_recv().is_ok() {}
        loop {
            say(&question);
            let typed = tokio::select! {
                typed = lines.recv() => typed,
                _ = self.snapshots.wait_for(|now| now.state != State::Stop) => None,
            };
            match (typed, wait) {
                (None, _) => return Ok(None),
                (Some(text), Wait::Number { .. }) => match text.trim().parse::<f64>() {
                    Ok(value) if value.abs() < 1e9 => return Ok(Some(Command::Answer(value))),
                    _ => {}
                },
                (Some(_), _) => return Ok(Some(Command::CycleStart)),
            }
        }
    }

    /// False if the control ended meanwhile.
    async fn press(&mut self, command: Command, taken: impl Fn(&Snapshot) -> bool) -> anyhow::Result<bool> {
        let serial = |now: &Snapshot| now.notice.as_ref().map(|notice| notice.serial);
        let before = serial(&self.snapshots.borrow());
        self.control.send(command);
        let Some(now) = self.until(|now| taken(now) || serial(now) != before).await else { return Ok(false) };
        match now.notice.as_ref().filter(|notice| notice.refusal && serial(&now) != before) {
            Some(refusal) => bail!("{}", refusal.text),
            None => Ok(true),
        }
    }

    /// `None` if the control ended first, as it does on a signal.
    async fn until(&mut self, done: impl Fn(&Snapshot) -> bool) -> Option<Arc<Snapshot>> {
        loop {
            let now = Arc::clone(&self.snapshots.borrow_and_update());
            self.show(&now);
            if now.state == State::Off {
                return None;
            } else if done(&now) {
                return Some(now);
            }
            self.snapshots.changed().await.ok()?;
        }
    }

    fn show(&mut self, now: &Snapshot) {
        let new = (now.tally.logged - std::mem::replace(&mut self.logged, now.tally.logged)) as usize;
        let entries = now.history.iter().skip(now.history.len().saturating_sub(new));
        entries.filter(|entry| entry.code.is_none()).for_each(|message| say(&message.text));
        let Some(run) = &now.run else { return };
        self.seconds = run.elapsed_seconds;
        if io::stderr().is_terminal() && now.wait.is_none() {
            let left = run.seconds_left.map(|seconds| format!("  {} left", clock(seconds))).unwrap_or_default();
            write!(
                io::stderr(),
                "\r{} {:3.0}%  line {}{left}\x1b[K",
                now.state.word(),
                100.0 * run.progress,
                run.at.line
            )
            .ok();
        }
    }
}

fn read_lines() -> mpsc::UnboundedReceiver<String> {
    let (sender, lines) = mpsc::unbounded_channel();
    thread::spawn(move || io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    lines
}

fn say(text: &str) {
    clear_progress();
    writeln!(io::stderr(), "{}", printable(text)).ok();
}

fn clear_progress() {
    if io::stderr().is_terminal() {
        write!(io::stderr(), "\r\x1b[K").ok();
    }
}
