//! The boxes that several views share.

use std::sync::Arc;

use ratatui::layout::Rect;

use super::desk::Desk;
use super::measure::{Scale, axes, count, duration, feed, is_lathe, work_offset};
use super::op::{Op, jog};
use super::screen::{Screen, Touch, below, row, share, skip, split_bottom, split_top, tail, take, top, width};
use super::theme::Role;
use super::{code, files};
use crate::action::SpindleState;
use crate::control::{Adjust, Check, JogStyle, Overridable, Snapshot, Survey};
use crate::geometry::{Axis, Fixed, Position, Turn};
use crate::program::Program;

pub fn survey(snapshot: &Snapshot) -> Option<&Arc<Survey>> {
    match &snapshot.job.as_ref()?.check {
        Check::Done(survey) => Some(survey),
        Check::Busy(_) | Check::Cancelled => None,
    }
}

/// The rows that [`position`] needs.
pub fn position_rows(snapshot: &Snapshot) -> u16 {
    axes(snapshot).len() as u16 + 2
}

pub fn position(screen: &mut Screen, area: Rect, title: &str, at: Position, snapshot: &Snapshot) {
    let inside = if area.width > 15 { screen.card(area, title) } else { screen.frame(area, title) };
    for (y, axis) in (0..).zip(axes(snapshot)) {
        let rest = screen.put(row(inside, y), &axis.to_string(), Role::Axis);
        screen.right(rest, &Scale::axis(snapshot, axis).show(at[axis]), Role::Digits);
    }
}

/// Absolute and machine position, one above the other. Returns the rows below them.
pub fn positions(screen: &mut Screen, area: Rect, snapshot: &Snapshot) -> Rect {
    let (absolute, rest) = split_top(area, position_rows(snapshot));
    position(screen, absolute, &format!("ABSOLUTE {}", work_offset(snapshot)), snapshot.readout.absolute, snapshot);
    if rest.height < position_rows(snapshot) {
        return rest;
    }
    let (machine, rest) = split_top(rest, position_rows(snapshot));
    position(screen, machine, "MACHINE", snapshot.readout.machine, snapshot);
    rest
}

/// Feed, spindle, modal codes and progress: three boxes where there are 14 rows, else one.
pub fn machining(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    let modes = &snapshot.modes;
    let tool = match is_lathe(snapshot) {
        true => format!("T{:02}{:02}", snapshot.memory.spindle_tool, modes.length_number),
        false => {
            format!("T{:02} H{:02} D{:02}", snapshot.memory.spindle_tool, modes.length_number, modes.radius_number)
        }
    };
    let codes = modes.codes.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ");
    if area.height < 14 {
        let inside = screen.card(area, &tool);
        screen.corner(area, &format!("rapid {}%", snapshot.overrides.rapid), Role::Dim);
        let (rates, rest) = split_top(inside, 2);
        let (modal, job) = split_bottom(rest, if rest.height > 3 { 3 } else { 2 });
        speeds(screen, rates, snapshot);
        screen.paragraph(modal, &codes, Role::CodeG);
        return progress(screen, job, snapshot);
    }
    let (rates, rest) = split_top(area, 5);
    let (modal, job) = split_bottom(rest, 5);
    let inside = screen.card(rates, "SPEEDS");
    speeds(screen, inside, snapshot);
    let inside = screen.card(modal, "MODAL");
    screen.corner(modal, &tool, Role::Strong);
    screen.paragraph(inside, &codes, Role::CodeG);
    let inside = screen.card(job, "JOB");
    progress(screen, inside, snapshot);
}

fn speeds(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    let Snapshot { readout, overrides, .. } = snapshot;
    let spindle = match readout.spindle {
        SpindleState::Off => "M05",
        SpindleState::Turning(Turn::Cw) => "M03",
        SpindleState::Turning(Turn::Ccw) => "M04",
        SpindleState::Oriented => "M19",
    };
    let coolant = match (readout.coolant.mist, readout.coolant.flood) {
        (false, false) => "M09",
        (false, true) => "M08",
        (true, false) => "M07",
        (true, true) => "M07 M08",
    };
    let rows = [
        (
            "F",
            feed(snapshot, readout.feed),
            format!("{}/min", Scale::length(snapshot).name),
            Overridable::Feed,
            overrides.feed,
        ),
        (
            "S",
            Fixed::new(readout.rpm, 0).to_string(),
            format!("{spindle} {coolant}"),
            Overridable::Spindle,
            overrides.spindle,
        ),
        ("Rapid", String::new(), String::new(), Overridable::Rapid, overrides.rapid),
    ];
    for (y, (name, value, note, what, percent)) in (0..).zip(rows) {
        let line = row(area, y);
        screen.spans(line, &[(name, Role::Axis), (&format!("{value:>7} "), Role::Strong), (&note, Role::Dim)]);
        let role = if percent == 100 { Role::Text } else { Role::Warning };
        let ops = [Adjust::Down, Adjust::Up].map(|adjust| Op::Override(what, adjust));
        let dial = skip(line, line.width.saturating_sub(if line.width > 44 { 18 } else { 12 }));
        screen.target(dial, Touch::Op(Op::Override(what, Adjust::Normal)));
        stepper(screen, dial, &format!("{percent:>3}%"), role, ops);
    }
}

/// A value between a minus and a plus button.
fn stepper(screen: &mut Screen, area: Rect, value: &str, role: Role, [down, up]: [Op; 2]) {
    let button = if area.width >= 18 { 5 } else { 3 };
    screen.centred(area, value, role);
    screen.button(take(area, button), "-", Role::Button, Touch::Op(down));
    screen.button(skip(area, area.width.saturating_sub(button)), "+", Role::Button, Touch::Op(up));
}

/// One line on the check of the selected program.
pub fn verdict(snapshot: &Snapshot) -> (String, Role) {
    match snapshot.job.as_ref().map(|job| (job, &job.check)) {
        None => ("No program is selected".to_owned(), Role::Dim),
        Some((job, Check::Busy(done))) => {
            let doing = if job.program.is_some() { "Checking" } else { "Loading" };
            (format!("{doing} {:.0}%", done * 100.0), Role::Warning)
        }
        Some((_, Check::Cancelled)) => ("Check cancelled: select it again".to_owned(), Role::Warning),
        Some((_, Check::Done(survey))) => match (&survey.alarm, survey.warnings.len()) {
            (Some(alarm), _) => {
                let line = alarm.at.as_ref().map(|place| format!(", line {}", place.line)).unwrap_or_default();
                (format!("Check failed: {}{line}", alarm.code), Role::Alarm)
            }
            (None, 0) if survey.tools.is_empty() => (format!("Check passed: {}", duration(survey.seconds)), Role::Good),
            (None, 0) => (
                format!("Check passed: {}, {}", duration(survey.seconds), count(survey.tools.len(), "tool")),
                Role::Good,
            ),
            (None, warnings) => {
                (format!("Checked: {}, {}", duration(survey.seconds), count(warnings, "warning")), Role::Warning)
            }
        },
    }
}

/// Up to three rows: the counters, the run's progress or the check, and the check as well if there is room.
pub fn progress(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    let (verdict, role) = verdict(snapshot);
    let elapsed = duration(snapshot.run.as_ref().map_or(snapshot.tally.last_cycle_seconds, |run| run.elapsed_seconds));
    screen.spans(area, &[("Parts ", Role::Dim), (&snapshot.memory.parts.to_string(), Role::Strong)]);
    let rest = screen.right(area, &elapsed, Role::Strong);
    screen.right(rest, "Time ", Role::Dim);
    let run = snapshot.run.as_ref().filter(|run| !run.is_mdi);
    let bar = row(area, area.height.saturating_sub(1).max(1));
    if area.height > 2 || run.is_none() {
        screen.put(row(area, 1), &verdict, role);
    }
    if area.height > 2 || run.is_some() {
        let done = run.map_or(0.0, |run| run.progress);
        let left = run.map_or(survey(snapshot).map(|survey| survey.seconds), |run| run.seconds_left);
        let left = left.map(|seconds| format!("  {} left", duration(seconds))).unwrap_or_default();
        let rest = screen.right(bar, &format!(" {:>3.0}%{left}", (done * 100.0).floor()), Role::Text);
        screen.gauge(rest, done, Role::Good);
    }
}

/// The program round the block being cut, or from its start.
pub fn program(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    let inside = screen.frame(area, "PROGRAM");
    let Some(run) = &snapshot.run else {
        match snapshot.job.as_ref().and_then(|job| job.program.as_ref()) {
            Some(program) => listing(screen, inside, program, 1, None),
            None => screen.centred(inside, &verdict(snapshot).0, Role::Dim),
        }
        return;
    };
    let first = run.at.line.saturating_sub(u32::from(inside.height / 3)).max(1);
    listing(screen, inside, &run.program, first, Some((run.at.line, Role::Running)));
    screen.corner(area, &format!("line {}", run.at.line), Role::Dim);
    if !run.calls.is_empty() {
        let place = |program: &Program, line| format!("{}:{line}", files::name(program.name().as_ref().as_ref()));
        let calls = run.calls.iter().map(|(program, line)| place(program, *line));
        let stack = calls.chain([place(&run.program, run.at.line)]).collect::<Vec<_>>().join(" > ");
        screen.footer(area, &tail(&stack, area.width.saturating_sub(4)));
    }
}

pub fn listing(screen: &mut Screen, area: Rect, program: &Program, first: u32, marked: Option<(u32, Role)>) {
    let digits = program.line_count().max(10).ilog10() as usize + 1;
    for (y, number) in (0..area.height).zip(first..) {
        let Some(text) = program.line(number) else { break };
        let mark = marked.filter(|&(line, _)| line == number);
        let mut rest = screen.put(row(area, y), if mark.is_some() { ">" } else { " " }, Role::Text);
        if area.width >= 42 {
            rest = screen.put(rest, &format!("{number:>digits$} "), Role::Dim);
        }
        code::draw(screen, rest, text, 0, &[]);
        mark.into_iter().for_each(|(_, role)| screen.tint(row(area, y), role));
    }
}

pub fn jog_step(snapshot: &Snapshot) -> String {
    Fixed::trimmed(snapshot.jog.step / snapshot.units.mm(), 5).to_string()
}

/// Buttons that jog, laid out like the arrow keys, with the step and the feed.
pub fn jog_pad(screen: &mut Screen, area: Rect, desk: &Desk) {
    let snapshot = &*desk.snapshot;
    let inside = screen.card(area, if snapshot.jog.style == JogStyle::Step { "STEP JOG" } else { "CONTINUOUS JOG" });
    let (pad, settings) = split_bottom(inside, 2);
    let pad = split_bottom(pad, u16::from(pad.height > 3)).0;
    let [across, up] = if is_lathe(snapshot) { [Axis::Z, Axis::X] } else { [Axis::X, Axis::Y] };
    let others: Vec<_> = axes(snapshot).into_iter().filter(|axis| ![across, up].contains(axis)).collect();
    let (tall, columns) = ((pad.height / 3).clamp(1, 3), 3 + others.len());
    let pad = below(pad, pad.height.saturating_sub(3 * tall) / 2);
    for axis in axes(snapshot) {
        let places = match others.iter().position(|&other| other == axis) {
            Some(index) => [(3 + index, 2), (3 + index, 0)],
            None if axis == across => [(0, 1), (2, 1)],
            None => [(1, 2), (1, 0)],
        };
        for (positive, (column, y)) in [false, true].into_iter().zip(places) {
            let op = jog(axis, positive);
            let cell = top(below(share(pad, column, columns), y * tall), tall);
            let cell = if column < 3 { cell } else { skip(cell, 1) };
            let key = desk.keymap.keys(op).next().map(|(_, key)| format!(" {key}")).unwrap_or_default();
            let label = format!("{}{key}", op.label());
            let fits = width(&label) <= cell.width;
            screen.button(cell, if fits { &label } else { op.label() }, Role::Button, Touch::Op(op));
        }
    }
    let unit = Scale::length(snapshot).name;
    let dials = [
        (format!("Step {unit}"), jog_step(snapshot), [Adjust::Down, Adjust::Up].map(Op::JogStep)),
        (format!("Feed {unit}/min"), feed(snapshot, snapshot.jog.feed), [Adjust::Down, Adjust::Up].map(Op::JogFeed)),
    ];
    for (y, (name, value, ops)) in (0..).zip(dials) {
        let line = row(settings, y);
        screen.put(line, if line.width > 30 { &name } else { &name[..4] }, Role::Dim);
        stepper(screen, skip(line, line.width.saturating_sub(20).max(5)), &value, Role::Strong, ops);
    }
}
