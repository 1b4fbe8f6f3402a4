//! `cyclestart trace`: every action as a line of JSON. `docs/programs.md` lists the events.

use std::io;

use super::Outcome;
use super::args::{Options, Source};
use super::diagnostic;
use super::offline::{self, Job, Printer};
use crate::action::{Action, Feed, Move, Pace, Spindle, SpindleSpeed, SpindleState, Step};
use crate::alarm::Alarm;
use crate::geometry::{Axis, Fixed, Position, Segment, Turn};

const DECIMALS: usize = 6;
/// The ends of a shorter arc could round to one point, and so read as a full circle.
const SHORTEST_ARC: f64 = 1e-4;

pub fn run(options: &Options, source: &Source) -> anyhow::Result<Outcome> {
    let (mut job, mut trace) = (Job::open(options, source, false)?, Trace::default());
    let ending = job.drain(|job, step| Ok(trace.step(job, step)?));
    offline::conclude(ending.and_then(|alarm| {
        alarm.iter().try_for_each(|alarm| trace.alarm(&job, alarm))?;
        trace.out.flush().map(|()| alarm)
    }))
}

#[derive(Default)]
struct Trace {
    out: Printer,
    /// The last event's file, and its name as JSON.
    file: Option<(u32, String)>,
}

impl Trace {
    fn step(&mut self, job: &Job, step: &Step) -> io::Result<()> {
        match &step.action {
            Action::Move(motion) => self.motion(motion),
            Action::Probe(probe) => {
                let path = Segment::line(probe.from, job.touch.unwrap_or(probe.to));
                self.op("probe").target(&path).feed(probe.feed).flag("tripped", job.touch.is_some())
            }
            Action::Dwell { seconds } => self.op("dwell").number("seconds", *seconds),
            Action::Spindle(spindle) => self.spindle(spindle),
            Action::Coolant(coolant) => self.op("coolant").flag("flood", coolant.flood).flag("mist", coolant.mist),
            Action::ToolChange { number } => self.op("tool").number("number", f64::from(*number)),
            Action::Output { m } => self.op("output").number("m", f64::from(*m)),
            Action::Message(text) => self.op("message").string("text", text),
            Action::Stop { optional } => self.op("stop").flag("optional", *optional),
            Action::End { .. } => self.op("end"),
            _ => return Ok(()),
        };
        let index = step.origin.file;
        self.file.take_if(|(known, _)| *known != index);
        let (_, name) =
            self.file.get_or_insert_with(|| (index, json(job.interpreter.file(index).map_or("", |file| file.name()))));
        self.out.text(",\"file\":").text(name);
        self.close(step.origin.line)
    }

    fn alarm(&mut self, job: &Job, alarm: &Alarm) -> io::Result<()> {
        let (file, line) = alarm.at.as_ref().map_or((job.program.name(), 1), |place| (&place.file, place.line));
        self.op("alarm").string("code", &alarm.code).string("message", &alarm.cause.to_string());
        self.string("remedy", &alarm.remedy()).string("file", file).close(line)
    }

    #[inline]
    fn motion(&mut self, Move { path, pace }: &Move) -> &mut Self {
        let arc =
            path.arc.filter(|arc| arc.sweep.abs() * path.from.in_plane(arc.plane).distance(arc.center) > SHORTEST_ARC);
        match *pace {
            Pace::Rapid => self.op("rapid").target(path),
            Pace::Feed(feed) => self.op(if arc.is_some() { "arc" } else { "line" }).target(path).feed(feed),
            Pace::Thread { lead, .. } | Pace::Tap { lead } => self.op("thread").target(path).number("lead", lead),
        };
        let Some(arc) = arc else { return self };
        let [first, second] = arc.plane.axes();
        self.key("center").point(&Position::ZERO.with_plane(arc.plane, arc.center), [first, second]);
        self.key("plane").out.0.extend([b'"', first.letter() as u8, second.letter() as u8, b'"']);
        self.word("turn", turn_name(arc.turn()))
    }

    fn spindle(&mut self, spindle: &Spindle) -> &mut Self {
        let turn = match spindle.state {
            SpindleState::Off => "off",
            SpindleState::Turning(turn) => turn_name(turn),
            SpindleState::Oriented => "orient",
        };
        self.op("spindle").word("turn", turn);
        match spindle.speed {
            SpindleSpeed::Rpm(rpm) => self.number("rpm", rpm),
            SpindleSpeed::Surface { m_per_min, max_rpm: None, .. } => self.number("surface_speed", m_per_min),
            SpindleSpeed::Surface { m_per_min, max_rpm: Some(most), .. } => {
                self.number("surface_speed", m_per_min).number("max_rpm", most)
            }
        }
    }

    /// X, Y and Z always; a rotary axis when it moves.
    #[inline]
    fn target(&mut self, path: &Segment) -> &mut Self {
        let shown = Axis::ALL.into_iter().filter(|&axis| !axis.is_rotary() || path.from[axis] != path.to[axis]);
        self.key("to").point(&path.to, shown)
    }

    #[inline]
    fn point(&mut self, position: &Position, axes: impl IntoIterator<Item = Axis>) -> &mut Self {
        let mut before = b'{';
        for axis in axes {
            self.out.0.extend_from_slice(&[before, b'"', axis.letter() as u8, b'"', b':']);
            Fixed::trimmed(position[axis], DECIMALS).push_to(&mut self.out.0);
            before = b',';
        }
        self.out.text("}");
        self
    }

    #[inline]
    fn feed(&mut self, feed: Feed) -> &mut Self {
        match feed {
            Feed::PerMinute(rate) => self.number("feed", rate).word("per", "min"),
            Feed::PerRevolution(rate) => self.number("feed", rate).word("per", "rev"),
            Feed::InverseTime(rate) => self.number("feed", rate).word("per", "move"),
        }
    }

    #[inline]
    fn op(&mut self, name: &str) -> &mut Self {
        self.out.text("{\"op\":\"").text(name).text("\"");
        self
    }

    #[inline]
    fn key(&mut self, key: &str) -> &mut Self {
        self.out.text(",\"").text(key).text("\":");
        self
    }

    #[inline]
    fn number(&mut self, key: &str, value: f64) -> &mut Self {
        Fixed::trimmed(value, DECIMALS).push_to(&mut self.key(key).out.0);
        self
    }

    fn flag(&mut self, key: &str, value: bool) -> &mut Self {
        self.key(key).out.text(if value { "true" } else { "false" });
        self
    }

    /// A string that needs no escaping.
    #[inline]
    fn word(&mut self, key: &str, value: &str) -> &mut Self {
        self.key(key).out.text("\"").text(value).text("\"");
        self
    }

    fn string(&mut self, key: &str, value: &str) -> &mut Self {
        self.key(key).out.text(&json(value));
        self
    }

    #[inline]
    fn close(&mut self, line: u32) -> io::Result<()> {
        Fixed::new(line.into(), 0).push_to(&mut self.key("line").out.0);
        self.out.text("}").end_line()
    }
}

fn turn_name(turn: Turn) -> &'static str {
    match turn {
        Turn::Cw => "cw",
        Turn::Ccw => "ccw",
    }
}

fn json(text: &str) -> String {
    diagnostic::json(&text.into())
}
