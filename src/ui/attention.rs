//! What the machine is waiting for the operator to do, as a card under the view or a line above the buttons.

use ratatui::layout::Rect;

use super::desk::Desk;
use super::files;
use super::measure::is_lathe;
use super::op::Op;
use super::screen::{Screen, Touch, below, padded, split_bottom, split_right, width, wrap};
use super::theme::Role;
use super::view::{Page, View};
use crate::control::{Approach, Check, Mode, RunView, State, Wait};
use crate::machine::ChangeMethod;

struct Call {
    title: String,
    role: Role,
    lines: Vec<String>,
    actions: Vec<Op>,
    /// It is shown whole on every page but the editor, because Cycle Start acts on it.
    vital: bool,
}

/// Draws the card, if there is one for this view, and returns the room that is left.
pub fn draw(screen: &mut Screen, body: Rect, desk: &Desk) -> Rect {
    let Some(call) = call(desk).filter(|call| has_card(call, desk)) else { return body };
    let lines: Vec<_> = call.lines.iter().flat_map(|line| wrap(line, body.width - 4)).collect();
    let wanted = lines.len().min(99) as u16 + 2;
    let rows = if call.vital { wanted } else { wanted.min(body.height / 2) };
    // A view squeezed below five rows shows nothing useful.
    let (rest, area) = split_bottom(body, if rows + 5 > body.height { body.height } else { rows });
    let inside = padded(screen.frame_in(area, &call.title, call.role, call.role));
    for (y, line) in (0..inside.height).zip(&lines) {
        screen.put(below(inside, y), line, if y == 0 { Role::Strong } else { Role::Text });
    }
    if lines.len() > inside.height.into() {
        screen.corner(area, "more than fits", Role::Dim);
    }
    let mut edge = padded(split_bottom(area, 1).1);
    for &op in call.actions.iter().rev() {
        let label = format!(" {} ", op.label());
        let (before, cell) = split_right(edge, width(&label));
        screen.button(cell, &label, Role::Button, Touch::Op(op));
        edge = split_right(before, 1).0;
    }
    rest
}

/// The same in one line, for the views that have no card.
pub fn reminder(desk: &Desk) -> Option<(String, Role)> {
    let call = call(desk).filter(|call| !has_card(call, desk))?;
    Some((format!("{}: {}", call.title, call.lines.first()?), call.role))
}

/// For a line that has nothing else to say.
pub fn suggestion(desk: &Desk) -> Option<(String, Role)> {
    let is_spare = desk.snapshot.run.is_none() && matches!(desk.snapshot.state, State::Idle | State::Offline);
    let text = "No machine is set up yet. SETUP on the SYSTEM page does that.";
    (desk.suggests_setup && is_spare && desk.view != View::Editor).then(|| (text.to_owned(), Role::Dim))
}

fn has_card(call: &Call, desk: &Desk) -> bool {
    let watching = desk.view.page() == Page::Position || matches!(desk.view, View::Program | View::Mdi);
    !desk.help && (watching || call.vital && desk.view != View::Editor)
}

fn call(desk: &Desk) -> Option<Call> {
    let snapshot = &*desk.snapshot;
    let key = |op| desk.keymap.hint(op);
    let start = match snapshot.run.as_ref().map(|run| if run.is_mdi { Mode::Mdi } else { Mode::Auto }) {
        Some(mode) if mode != snapshot.mode => format!("{}, then {}", key(Op::Mode(mode)), key(Op::CycleStart)),
        _ => key(Op::CycleStart),
    };
    let block = snapshot.run.as_ref().and_then(|run| run.program.line(run.at.line)).unwrap_or_default().to_owned();
    let waiting = |title: &str, lines: Vec<String>, actions: &[Op]| {
        Some(Call { title: title.to_owned(), role: Role::Warning, lines, actions: actions.to_vec(), vital: false })
    };
    if let Some(alarm) = &snapshot.alarm {
        let place = alarm.at.iter().map(|place| format!("{place}  {}", place.text));
        let lines = [alarm.cause.to_string(), alarm.remedy()].into_iter().chain(place).collect();
        let actions: Vec<_> = alarm.at.iter().map(|_| Op::ShowAlarm).chain([Op::Page(Page::Message)]).collect();
        return waiting(&format!("Alarm {}", alarm.code), lines, &actions)
            .map(|call| Call { role: Role::Alarm, ..call });
    }
    if snapshot.state.moves() {
        return None;
    }
    if let Some(approach) = snapshot.approach.as_ref().filter(|_| matches!(snapshot.mode, Mode::Auto | Mode::Mdi)) {
        let actions: &[Op] = if snapshot.run.is_none() { &[Op::Cancel] } else { &[] };
        return waiting(&approach.title, steps(approach, &start), actions).map(|call| Call { vital: true, ..call });
    }
    match (snapshot.state, &snapshot.wait) {
        (State::Offline, _) => {
            let text = "No board is connected. Choose a port on the SYSTEM page.";
            waiting("Not connected", vec![text.to_owned()], &[Op::Show(View::Connection)])
        }
        (State::Door, _) => waiting("Door open", vec![format!("Close the door. {start} goes on.")], &[]),
        (_, Some(Wait::ToolChange { number })) => {
            let row = if is_lathe(snapshot) { snapshot.probe.row } else { *number };
            let lacks_tip = is_lathe(snapshot) && snapshot.memory.tool.get(&row).is_none_or(|tool| tool.tip == 0);
            let next = match (snapshot.probe.unmeasured_tool, snapshot.profile.tool_change.method) {
                _ if snapshot.switches.machine_lock => format!("Not now: the machine is locked. {start} goes on."),
                (Some(_), ChangeMethod::Setter) if lacks_tip => {
                    format!("It has no TIP, so measure it by hand: {}.", key(Op::Show(View::Probe)))
                }
                (Some(_), ChangeMethod::Setter) => format!("{start} measures it and goes on."),
                (Some(_), _) => format!("Touch it off: {}.", key(Op::Show(View::Probe))),
                (None, ChangeMethod::Stop) => format!("Jog and touch off if need be. {start} goes on."),
                (None, _) => format!("It is measured: take any clip off. {start} goes on."),
            };
            let comment = snapshot.run.as_ref().and_then(tool_comment).filter(|comment| !block.contains(comment));
            let offset = if row == *number { String::new() } else { format!(", offset {row}") };
            let lines =
                [format!("Put in tool {number}{offset}. {next}"), block].into_iter().chain(comment.map(Into::into));
            let view = if snapshot.probe.unmeasured_tool.is_some() { View::Probe } else { View::Tools };
            waiting("Tool change", lines.collect(), &[Op::Show(view)])
        }
        (_, Some(Wait::ProgramStop)) => waiting("Program stop", vec![format!("{start} goes on."), block], &[]),
        (_, Some(Wait::Number { prompt })) => {
            waiting("The program asks", vec![format!("{prompt}  ({} answers)", key(Op::Accept))], &[Op::Answer])
        }
        (State::Idle, _) if !snapshot.readout.trusted => {
            let (what, op) = match snapshot.rig.homing {
                true => ("Home the machine", Op::Home),
                false => ("Check the position and confirm it", Op::ConfirmPosition),
            };
            let text = format!("{what}: {}, then {} on the POS page.", key(Op::Mode(Mode::Jog)), op.label());
            waiting("Position not known", vec![text], &[op])
        }
        (State::Idle, _) if snapshot.board.has_offsets && snapshot.memory.work.is_empty() => {
            let text = "The board has work offsets of its own. IMPORT on the OFFSET page copies them.";
            waiting("Offsets on the board", vec![text.to_owned()], &[Op::Import])
        }
        (State::Idle, _) if desk.view == View::Program => {
            let point = snapshot.restart_point.as_ref()?;
            let text = format!("{} was interrupted at line {}.", files::name(&point.program), point.line);
            waiting("Restart possible", vec![text], &[Op::Restart])
        }
        (State::Idle, _) if desk.view.page() == Page::Position && snapshot.mode == Mode::Auto => {
            let job = snapshot.job.as_ref()?;
            let Check::Done(survey) = &job.check else { return None };
            let unread = survey.alarm.as_ref().filter(|_| job.program.is_none());
            let reason = unread.or(survey.warnings.last().filter(|_| survey.gave_up))?;
            waiting("Not checked", vec![reason.cause.to_string(), reason.remedy()], &[])
        }
        _ => None,
    }
}

/// Posts name the tool on a line of its own, a little before the change.
fn tool_comment(run: &RunView) -> Option<&str> {
    let before = (run.at.line.saturating_sub(3).max(1)..run.at.line).rev().filter_map(|line| run.program.line(line));
    before.map(str::trim).find(|line| line.starts_with(['(', ';']))
}

fn steps(approach: &Approach, start: &str) -> Vec<String> {
    let steps = (1..).zip(&approach.steps).map(|(number, step)| format!("{number:>2}. {step}"));
    let state = (!approach.state.is_empty()).then(|| format!("In force: {}", approach.state.join(";  ")));
    [format!("{start} does this, in order:")].into_iter().chain(steps).chain(state).collect()
}
