//! `cyclestart post`: any program as plain G-code that Grbl and LinuxCNC accept.
//!
//! The text will run on a machine whose offsets and starting point are unknown here. So an axis is written in work
//! coordinates only once the program has put it at one, with G53 while it is at a machine coordinate, and in G91
//! while it has only been stepped.

use std::f64::consts::PI;
use std::io;
use std::sync::Arc;

use super::Outcome;
use super::args::{Options, Source};
use super::diagnostic::{self, Severity};
use super::offline::{self, Interruption, Job, Printer};
use crate::action::{
    Action, Coolant, Feed, Hardware, Modes, Move, Pace, PathMode, Spindle, SpindleSpeed, SpindleState, Step,
};
use crate::alarm::{Alarm, Cause};
use crate::geometry::{Axis, AxisSet, Fixed, Plane, Position, Segment, Turn};
use crate::machine::{MCode, Tapping, WorkSystem};
use crate::planner::StepFitter;

const DECIMALS: usize = 4;
const RESOLUTION: f64 = 1e4;
/// Grbl refuses an arc whose two radii differ by more than 0.005 mm.
const RADIUS_SLACK: f64 = 0.002;
/// Grbl's single precision can take a shorter arc for a full circle.
const SHORTEST_ARC: f64 = 0.005;
/// Keeps a comment within Grbl's line of 80 characters.
const LONGEST_COMMENT: usize = 70;

#[derive(Debug, thiserror::Error)]
enum Unpostable {
    #[error("what follows a probe move depends on the touch, and plain G-code cannot say that")]
    Probe,
    #[error("plain G-code for Grbl has no way to ask for {0}")]
    Lacks(&'static str),
    #[error("feed per revolution with the spindle stopped")]
    NoSpindle,
    #[error("M{0} is left out: only the machine's builder knows what it means")]
    BuilderCode(u32),
    #[error("{0} is written as a distance from G54, taken from the offsets known here")]
    ExtendedOffset(WorkSystem),
}

impl Cause for Unpostable {
    fn remedy(&self) -> String {
        match self {
            Self::Probe | Self::Lacks(_) => "Run the program from the panel, or take this operation out of it.",
            Self::NoSpindle => "Program S and M03 before the cut.",
            Self::BuilderCode(_) => "Give it an output in the machine's profile, and post with --machine.",
            Self::ExtendedOffset(_) => "Give both offsets in a --setup file.",
        }
        .into()
    }
}

impl From<Unpostable> for Interruption {
    fn from(cause: Unpostable) -> Self {
        Self::Refused(Box::new(Alarm::new("post", cause)))
    }
}

pub fn run(options: &Options, source: &Source, fit: bool) -> anyhow::Result<Outcome> {
    let (mut job, mut post) = (Job::open(options, source, true)?, Post::default());
    // Half a program must never reach a sender, so a first pass looks for alarms and prints nothing.
    let mut rehearsal = Post { silent: true, ..Post::default() };
    if job.clone().drain(|job, step| rehearsal.step(job, step))?.is_some() {
        return Ok(Outcome::Alarm);
    }
    job.quiet = true;
    // A control takes a comment that begins with `MSG,` or `LOGOPEN,` for a command, so the name must not come first.
    post.comment("", &format!("Posted by cyclestart from {}", job.program.name()))?;
    post.line("G17 G21 G90 G94")?;
    let mut fitter = fit.then(|| StepFitter::new(&job.rig, DECIMALS));
    let ending = job.drain(|job, step| match &mut fitter {
        Some(fitter) => fitter.push(step).try_for_each(|step| post.step(job, &step)),
        None => post.step(job, step),
    });
    offline::conclude(ending.and_then(|alarm| post.out.flush().map(|()| alarm)))
}

#[derive(Default)]
struct Post {
    out: Printer,
    silent: bool,
    modes: Arc<Modes>,
    spindle: Spindle,
    /// What the text so far has put in force.
    said: Said,
    warned: Vec<String>,
}

#[derive(Default)]
struct Said {
    plane: Option<Plane>,
    incremental: bool,
    inverse_time: bool,
    feed: Option<f64>,
    rpm: Option<f64>,
    coolant: Coolant,
    work: Option<u8>,
    tool_length: f64,
    /// The axes that it has put at a work coordinate, and at a machine coordinate.
    placed: AxisSet,
    parked: AxisSet,
}

impl Post {
    fn step(&mut self, job: &Job, step: &Step) -> Result<(), Interruption> {
        match &step.action {
            Action::Modes(modes) => {
                let same_work = modes.work == self.modes.work;
                self.said.placed =
                    self.said.placed.iter().filter(|&axis| same_work && modes.placed.contains(axis)).collect();
                self.said.parked = self.said.parked.iter().filter(|&axis| modes.parked.contains(axis)).collect();
                self.modes = Arc::clone(modes);
                if let WorkSystem::Extended(_) = modes.work {
                    self.warn(job, step, Unpostable::ExtendedOffset(modes.work));
                }
            }
            Action::Move(motion) => self.motion(job, motion)?,
            Action::Dwell { seconds } => self.line(&format!("G4 P{}", Fixed::trimmed(*seconds, DECIMALS)))?,
            Action::Spindle(spindle) => self.spindle(*spindle)?,
            Action::Coolant(coolant) => {
                let before = std::mem::replace(&mut self.said.coolant, *coolant);
                let ends = (before.flood && !coolant.flood) || (before.mist && !coolant.mist);
                let codes = [(ends, "M9"), (coolant.mist, "M7"), (coolant.flood, "M8")];
                codes.into_iter().filter(|(wanted, _)| *wanted).try_for_each(|(_, code)| self.line(code))?;
            }
            Action::ToolChange { number } => {
                self.line("M5")?;
                self.comment("MSG,", &format!("Change to tool {number}"))?;
                self.line("M0")?;
                if let SpindleState::Turning(_) = self.spindle.state {
                    self.spindle(self.spindle)?;
                }
            }
            Action::Output { m } => match job.rig.m_codes.get(m) {
                Some(MCode::Output(line)) => self.line(line)?,
                Some(MCode::Stop) => self.line("M0")?,
                Some(_) => {}
                None => {
                    self.warn(job, step, Unpostable::BuilderCode(*m));
                    self.comment("", &format!("M{m} left out"))?;
                }
            },
            Action::Message(text) => self.comment("MSG,", text)?,
            Action::Stop { optional } => self.line(if *optional { "M1" } else { "M0" })?,
            // Grbl knows no other path mode, and follows every block exactly anyway.
            Action::PathMode(PathMode::ExactStop | PathMode::ExactPath) => self.line("G61")?,
            Action::End { .. } => self.line("M30")?,
            Action::Probe(_) => return Err(Unpostable::Probe.into()),
            Action::Ask(_) => return Err(Unpostable::Lacks("an input").into()),
            Action::Needs(Hardware::Unsupported(what)) => return Err(Unpostable::Lacks(what).into()),
            _ => {}
        }
        Ok(())
    }

    fn warn(&mut self, job: &Job, step: &Step, cause: Unpostable) {
        if self.silent && !self.warned.contains(&cause.to_string()) {
            self.warned.push(cause.to_string());
            diagnostic::print(&Alarm::new("post", cause).at(job.interpreter.place(step.origin)), Severity::Warning);
        }
    }

    fn spindle(&mut self, spindle: Spindle) -> Result<(), Interruption> {
        self.spindle = spindle;
        let code = match spindle.state {
            SpindleState::Off => return Ok(self.line("M5")?),
            SpindleState::Turning(Turn::Cw) => "M3",
            SpindleState::Turning(Turn::Ccw) => "M4",
            SpindleState::Oriented => return Err(Unpostable::Lacks("spindle orientation").into()),
        };
        self.out.text(code);
        if let SpindleSpeed::Rpm(rpm) = spindle.speed {
            self.word('S', rpm);
            self.said.rpm = Some(rpm);
        }
        Ok(self.end_line()?)
    }

    /// The speed halfway along `path`.
    fn rpm(&self, job: &Job, path: &Segment) -> f64 {
        match self.spindle.speed {
            _ if !matches!(self.spindle.state, SpindleState::Turning(_)) => 0.0,
            SpindleSpeed::Rpm(rpm) => rpm,
            SpindleSpeed::Surface { m_per_min, max_rpm, axis, center } => {
                let diameter = 2.0 * (path.point_at(0.5)[axis] - center).abs().max(1e-3);
                (1000.0 * m_per_min / (PI * diameter)).min(max_rpm.unwrap_or(job.rig.spindle.max_rpm)).round()
            }
        }
    }

    fn motion(&mut self, job: &Job, Move { path, pace }: &Move) -> Result<(), Interruption> {
        let rpm = self.rpm(job, path);
        let per_revolution =
            |lead: f64| if rpm > 0.0 { Ok(Feed::PerMinute(lead * rpm)) } else { Err(Unpostable::NoSpindle) };
        let feed = match *pace {
            Pace::Rapid => None,
            Pace::Feed(Feed::PerRevolution(lead)) => Some(per_revolution(lead)?),
            Pace::Feed(feed) => Some(feed),
            Pace::Tap { lead } if job.rig.spindle.tapping == Tapping::Floating => Some(per_revolution(lead)?),
            Pace::Tap { .. } | Pace::Thread { .. } => {
                return Err(Unpostable::Lacks("a move locked to the spindle").into());
            }
        };
        if rpm > 0.0 && self.said.rpm.replace(rpm) != Some(rpm) {
            self.line(&format!("S{}", Fixed::trimmed(rpm, DECIMALS)))?;
        }
        let zero = self.select_frame(job)?;
        let Some(arc) = path.arc else { return Ok(self.block(path, feed, zero)?) };
        let [start, end] = [path.from, path.to].map(|point| point.in_plane(arc.plane).distance(arc.center));
        let ends_apart = path.from.in_plane(arc.plane).distance(path.to.in_plane(arc.plane));
        let is_chords = (start - end).abs() > RADIUS_SLACK || start * arc.sweep.abs() < SHORTEST_ARC;
        let pieces = match is_chords {
            true => path.chord_count(job.interpreter.settings().number("chord_tolerance")),
            false => 1 + usize::from(arc.sweep.abs() > PI && (1e-9..SHORTEST_ARC).contains(&ends_apart)),
        };
        let feed = feed.map(|feed| match feed {
            Feed::InverseTime(rate) => Feed::InverseTime(rate * pieces as f64),
            feed => feed,
        });
        for piece in 0..pieces {
            let part = path.part(piece as f64 / pieces as f64, (piece + 1) as f64 / pieces as f64);
            self.block(&Segment { arc: part.arc.filter(|_| !is_chords), ..part }, feed, zero)?;
        }
        Ok(())
    }

    /// Says the work system and tool length in force, and returns the machine coordinates of their zero. Every
    /// other shift, and any change that the program made to an offset, goes into the coordinates.
    fn select_frame(&mut self, job: &Job) -> io::Result<Position> {
        let work = if let WorkSystem::Standard(number) = self.modes.work { number } else { 1 };
        if self.said.work.replace(work) != Some(work) {
            self.line(&WorkSystem::Standard(work).to_string())?;
        }
        let offset = self.modes.tool_offset;
        if std::mem::replace(&mut self.said.tool_length, offset[Axis::Z]) != offset[Axis::Z] {
            self.line(&format!("G43.1 Z{}", Fixed::trimmed(offset[Axis::Z], DECIMALS)))?;
        }
        Ok(job.memory.work_zero(WorkSystem::Standard(work)) + offset)
    }

    fn block(&mut self, path: &Segment, feed: Option<Feed>, zero: Position) -> io::Result<()> {
        let Modes { placed, parked, .. } = *self.modes;
        let round = |value: f64| (value * RESOLUTION).round() / RESOLUTION;
        let in_arc = |axis| path.arc.is_some_and(|arc| arc.plane.normal() != axis && !axis.is_rotary());
        let moves = |axis: Axis| round(path.from[axis]) != round(path.to[axis]) || in_arc(axis);
        let is_new = |axis: Axis| {
            (placed.contains(axis) && !self.said.placed.contains(axis))
                || (parked.contains(axis) && !self.said.parked.contains(axis))
        };
        let axes: AxisSet = AxisSet::ALL.iter().filter(|&axis| moves(axis) || is_new(axis)).collect();
        if axes.is_empty() {
            return Ok(());
        }
        let in_machine = path.arc.is_none() && axes.iter().all(|axis| parked.contains(axis));
        let incremental = !in_machine
            && axes.iter().any(|axis| !placed.contains(axis))
            && !axes.iter().any(|axis| is_new(axis) && placed.contains(axis));

        (self.said.placed, self.said.parked) = (placed, parked);

        if std::mem::replace(&mut self.said.incremental, incremental) != incremental {
            self.out.text(if incremental { "G91 " } else { "G90 " });
        }
        if let Some(arc) = path.arc.filter(|arc| self.said.plane.unwrap_or(Plane::Xy) != arc.plane) {
            self.said.plane = Some(arc.plane);
            self.out.text(["G19 ", "G18 ", "G17 "][arc.plane.normal() as usize]);
        }
        let inverse_time = feed.map_or(self.said.inverse_time, |feed| matches!(feed, Feed::InverseTime(_)));
        if std::mem::replace(&mut self.said.inverse_time, inverse_time) != inverse_time {
            self.said.feed = None;
            self.out.text(if inverse_time { "G93 " } else { "G94 " });
        }
        self.out.text(if in_machine { "G53 " } else { "" }).text(match (feed, path.arc.map(|arc| arc.turn())) {
            (None, _) => "G0",
            (_, None) => "G1",
            (_, Some(Turn::Cw)) => "G2",
            (_, Some(Turn::Ccw)) => "G3",
        });
        for axis in axes.iter() {
            let base = if incremental { round(path.from[axis] - zero[axis]) } else { 0.0 };
            let value = if in_machine { path.to[axis] } else { round(path.to[axis] - zero[axis]) - base };
            self.word(axis.letter(), value);
        }
        if let Some(arc) = path.arc {
            let center = path.from.with_plane(arc.plane, arc.center) - zero;
            for axis in Axis::LINEAR.into_iter().filter(|&axis| in_arc(axis)) {
                self.word(char::from(b'I' + axis as u8), center[axis] - round(path.from[axis] - zero[axis]));
            }
        }
        if let Some(Feed::PerMinute(rate) | Feed::InverseTime(rate)) = feed
            && (self.said.feed.replace(rate) != Some(rate) || inverse_time)
        {
            self.word('F', rate.max(1.0 / RESOLUTION));
        }
        self.end_line()
    }

    fn word(&mut self, letter: char, value: f64) {
        self.out.0.extend([b' ', letter as u8]);
        Fixed::trimmed(value, DECIMALS).push_to(&mut self.out.0);
    }

    /// Grbl acts on `!`, `?`, `~` and every byte above ASCII even inside a comment.
    fn comment(&mut self, mark: &str, text: &str) -> io::Result<()> {
        let harmless = |c: char| if c.is_ascii_graphic() && !"()!?~%;".contains(c) { c } else { ' ' };
        let text: String = text.chars().map(harmless).take(LONGEST_COMMENT).collect();
        self.line(&format!("({mark}{})", text.trim()))
    }

    fn line(&mut self, text: &str) -> io::Result<()> {
        self.out.text(text);
        self.end_line()
    }

    fn end_line(&mut self) -> io::Result<()> {
        if self.silent {
            self.out.0.clear();
            return Ok(());
        }
        self.out.end_line()
    }
}
