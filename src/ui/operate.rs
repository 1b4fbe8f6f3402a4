//! The actions that mean the same on every page: each becomes a command, some after a question.

use std::path::PathBuf;
use std::sync::Arc;

use super::desk::Desk;
use super::dialog::Dialog;
use super::editor::search::Target;
use super::measure::{Scale, axes};
use super::op::Op;
use super::panel::Panel;
use super::view::{Page, View};
use super::worker::Lane;
use crate::action::{Coolant, SpindleState};
use crate::alarm::Place;
use crate::control::{Adjust, Check, Command, Counter, Entry, JogStyle, Mode, RestartAt, Snapshot, Switch, Wait};
use crate::dialect;
use crate::geometry::{Axis, Fixed, Units};
use crate::machine::Field;

pub fn perform(op: Op, desk: &mut Desk) {
    let snapshot = Arc::clone(&desk.snapshot);
    let coolant = snapshot.readout.coolant;
    match op {
        Op::Toggle(switch) => desk.send(Command::Toggle(switch)),
        Op::BlockSkips => desk.ask(block_skips(&snapshot)),
        Op::Outline => desk.send(Command::PrepareOutline),
        Op::Answer | Op::Accept if question(&snapshot).is_some() => desk.dialog = question(&snapshot),
        Op::Answer => desk.refuse("The program is not asking for a number."),
        Op::Dialect => desk.ask(dialects(&snapshot)),
        Op::Units => desk.send(Command::SetUnits(if snapshot.units == Units::Mm { Units::Inch } else { Units::Mm })),
        Op::Origin | Op::Preset | Op::Halve => desk.ask(counters(op, &snapshot)),
        Op::Parts => desk.ask(set_count("Part count", Field::Parts, &snapshot)),
        Op::SpindleTool => desk.ask(set_count("Tool in the spindle", Field::SpindleTool, &snapshot)),
        Op::JogStyle => {
            let stepping = snapshot.jog.style == JogStyle::Step;
            desk.send(Command::SetJogStyle(if stepping { JogStyle::Continuous } else { JogStyle::Step }));
        }
        // The panel's own copy changes too, so that a second press starts from the first.
        Op::JogStep(adjust) => {
            let step = neighbour(&jog_steps(&snapshot), snapshot.jog.step, adjust);
            Arc::make_mut(&mut desk.snapshot).jog.step = step;
            desk.send(Command::SetJogStep(step));
        }
        Op::JogFeed(adjust) => {
            let feed = neighbour(&snapshot.profile.jog.feeds, snapshot.jog.feed, adjust);
            Arc::make_mut(&mut desk.snapshot).jog.feed = feed;
            desk.send(Command::SetJogFeed(feed));
        }
        Op::Home => desk.send(Command::Home),
        Op::GoToZero => desk.send(Command::GoToZero),
        Op::ConfirmPosition => {
            let text = "Does the machine stand where the panel says? If not, touch off again before you cut.";
            desk.ask(Dialog::confirm("Confirm position", text, "Yes, it does", sends(Command::ConfirmPosition)));
        }
        Op::Spindle(turn) => desk.send(Command::Spindle(turn.map_or(SpindleState::Off, SpindleState::Turning))),
        Op::SpindleSpeed => {
            let text =
                format!("For a spindle started by hand. Now {} rpm.", Fixed::new(snapshot.readout.manual_rpm, 0));
            desk.ask(Dialog::number("Spindle speed", text, |panel, rpm| panel.desk.send(Command::SetSpindleRpm(rpm))));
        }
        Op::Flood => desk.send(Command::Coolant(Coolant { flood: !coolant.flood, ..coolant })),
        Op::Mist => desk.send(Command::Coolant(Coolant { mist: !coolant.mist, ..coolant })),
        Op::Import if !snapshot.board.has_offsets => desk.refuse("The board has no work offsets of its own."),
        Op::Import => {
            let text = "The board's own G54 to G59 replace the panel's. The board keeps its copy.";
            desk.ask(Dialog::confirm("Import offsets", text, "Yes, import", sends(Command::ImportBoardOffsets)));
        }
        Op::Disconnect => desk.send(Command::Disconnect),
        Op::ShowAlarm => match fault(&snapshot).and_then(|alarm| alarm.at.clone()) {
            Some(place) => go_to(&place, desk),
            None => desk.refuse("No alarm points at a line."),
        },
        Op::Cancel => {
            let busy = snapshot.job.as_ref().is_some_and(|job| matches!(job.check, Check::Busy(_)));
            let watching = matches!(desk.view.page(), Page::Position | Page::Program | Page::Graph);
            if snapshot.run.is_none() && (snapshot.approach.is_some() || busy && watching) {
                desk.send(Command::Cancel);
            }
        }
        Op::Move(_) if desk.view.page() == Page::Position => {
            desk.refuse(format!("Nothing jogs in this mode: press {} first.", desk.keymap.hint(Op::Mode(Mode::Jog))));
        }
        Op::Move(_) | Op::Extend(_) | Op::Accept | Op::Backspace | Op::Delete => {}
        _ => desk.refuse(format!("{} has no use on this screen.", op.label())),
    }
}

/// Whether an action's soft key is lit.
pub fn is_on(op: Op, desk: &Desk) -> bool {
    let Snapshot { switches, readout, jog, .. } = &*desk.snapshot;
    match op {
        Op::Show(view) => view == desk.view,
        Op::Toggle(Switch::SingleBlock) => switches.single_block,
        Op::Toggle(Switch::BlockSkip(number)) => switches.block_skip & (1 << number) != 0,
        Op::BlockSkips => switches.block_skip >> 2 != 0,
        Op::Toggle(Switch::OptionalStop) => switches.optional_stop,
        Op::Toggle(Switch::DryRun) => switches.dry_run,
        Op::Toggle(Switch::MachineLock) => switches.machine_lock,
        Op::Toggle(Switch::WriteProtect) => switches.write_protect,
        Op::JogStyle => jog.style == JogStyle::Continuous,
        Op::Spindle(Some(turn)) => readout.spindle == SpindleState::Turning(turn),
        Op::Flood => readout.coolant.flood,
        Op::Mist => readout.coolant.mist,
        _ => false,
    }
}

/// The alarm in force, or else the one that the check found.
pub fn fault(snapshot: &Snapshot) -> Option<&crate::alarm::Alarm> {
    snapshot.alarm.as_ref().or_else(|| super::cards::survey(snapshot)?.alarm.as_ref())
}

/// The dialog for a program that waits for a number.
pub fn question(snapshot: &Snapshot) -> Option<Dialog> {
    let Some(Wait::Number { prompt }) = &snapshot.wait else { return None };
    Some(Dialog::number("The program asks", &**prompt, |panel, value| panel.desk.send(Command::Answer(value))))
}

/// Opens the editor at a place that an alarm names.
pub fn go_to(place: &Place, desk: &mut Desk) {
    let job = desk.snapshot.job.as_ref();
    let is_job = |program: &Arc<crate::program::Program>| *program.name() == place.file;
    let selected = job.filter(|job| job.program.as_ref().is_some_and(is_job)).map(|job| job.path.clone());
    let folders = job.and_then(|job| job.path.parent()).into_iter().chain([desk.folders.programs.as_path()]);
    let beside = folders.map(|folder| folder.join(&*place.file)).chain([PathBuf::from(&*place.file)]);
    let line = place.line;
    let found = selected.into_iter().chain(beside).find(|path| path.is_file());
    match found {
        Some(path) => desk.worker.soon(move |panel| panel.faces.editor.open(path, Some(line), &mut panel.desk)),
        None => desk.refuse(format!("{} is not a file that can be opened.", place.file)),
    }
}

pub fn ask_where_to_restart(desk: &mut Desk, cursor_line: u32) {
    if desk.snapshot.job.is_none() && desk.snapshot.restart_point.is_none() {
        return desk.refuse("Select a program first.");
    }
    let mut dialog = Dialog::choice("Restart", "The way in is shown first. Nothing moves until Cycle Start.");
    if let Some(point) = &desk.snapshot.restart_point {
        let name = super::files::name(&point.program);
        let label = format!("Where {name} was interrupted: line {}", point.line);
        dialog = dialog.option(label, |panel| restart(&mut panel.desk, RestartAt::Recorded));
    }
    if cursor_line > 1 {
        dialog = dialog.option(format!("Cursor: line {cursor_line}"), move |panel| ask_pass(panel, cursor_line));
    }
    desk.ask(dialog.option("Line or N number...", |panel| {
        panel.desk.ask(Dialog::text("Restart at", "A line such as 120, or a block such as N450.", restart_at));
    }));
}

fn restart_at(panel: &mut Panel, typed: &str) -> Result<(), String> {
    let target = Target::parse(typed)?;
    let program = panel.desk.snapshot.job.as_ref().and_then(|job| job.program.clone());
    let program = program.ok_or("No program is loaded.")?;
    let bytes = program.text().len();
    let found = |panel: &mut Panel, line| match line {
        Ok(line) => ask_pass(panel, line),
        Err(why) => panel.desk.refuse(why),
    };
    panel.desk.worker.run(Lane::Read, move || target.line_in(program.text()), found).hurry(bytes);
    Ok(())
}

fn ask_pass(panel: &mut Panel, line: u32) {
    let text =
        format!("Line {line} may run more than once, in a loop or a call. Which time? Enter alone is the first.");
    let reply = move |panel: &mut Panel, typed: &str| {
        let pass = if typed.trim().is_empty() { Some(1) } else { typed.trim().parse().ok().filter(|&pass| pass > 0) };
        restart(&mut panel.desk, RestartAt::Line { file: 0, line, pass: pass.ok_or("Type a whole number from 1.")? });
        Ok(())
    };
    panel.desk.ask(Dialog::text("Restart pass", text, reply).with_number_keys());
}

fn restart(desk: &mut Desk, at: RestartAt) {
    if desk.mode() != Mode::Auto {
        desk.set_mode(Mode::Auto);
    }
    desk.send(Command::PrepareRestart(at));
    desk.show(View::Program);
}

fn sends(command: Command) -> impl Fn(&mut Panel) {
    move |panel| panel.desk.send(command.clone())
}

fn block_skips(snapshot: &Snapshot) -> Dialog {
    (1..=9).fold(Dialog::choice("Block skip", "Choose a switch to turn over."), |dialog, number| {
        let state = if snapshot.switches.block_skip & (1 << number) == 0 { "off" } else { "on: skipped" };
        dialog.option(format!("{number}  /{number} is {state}"), sends(Command::Toggle(Switch::BlockSkip(number))))
    })
}

fn dialects(snapshot: &Snapshot) -> Dialog {
    let dialog = Dialog::choice("Dialect", format!("Programs are now read as {}.", snapshot.dialect));
    let dialog = dialog.option("The profile's, or as recognised", sends(Command::SetDialect(None)));
    let names = dialect::ALL.iter().map(|dialect| dialect.name);
    names.fold(dialog, |dialog, name| dialog.option(name, sends(Command::SetDialect(Some(name.to_owned())))))
}

fn counters(op: Op, snapshot: &Snapshot) -> Dialog {
    let change = move |panel: &mut Panel, axis: Axis| {
        let scale = Scale::axis(&panel.desk.snapshot, axis);
        panel.desk.show(View::Relative);
        match op {
            Op::Origin => panel.desk.send(Command::Relative(axis, Counter::Preset(0.0))),
            Op::Halve => panel.desk.send(Command::Relative(axis, Counter::Halve)),
            _ => panel.desk.ask(Dialog::number(
                "PRESET",
                format!("Relative {axis}, in {}.", scale.name),
                move |panel, to| {
                    panel.desk.send(Command::Relative(axis, Counter::Preset(scale.inward(to))));
                },
            )),
        }
    };
    let all = axes(snapshot);
    let dialog = Dialog::choice(op.label(), "Which relative counter? No offset changes.");
    let dialog =
        all.iter().fold(dialog, |dialog, &axis| dialog.option(axis.letter(), move |panel| change(panel, axis)));
    match op {
        Op::Origin => dialog.option("Every axis", move |panel| all.iter().for_each(|&axis| change(panel, axis))),
        _ => dialog,
    }
}

fn set_count(title: &str, field: Field, snapshot: &Snapshot) -> Dialog {
    let now = Scale::field(snapshot, field).show_or_empty(snapshot.memory.get(field));
    Dialog::number(title, format!("Now {now}."), move |panel, to| panel.desk.send(Command::Edit(field, Entry::Set(to))))
}

/// The profile's steps; on an inch display, the usual inch steps within the profile's largest.
fn jog_steps(snapshot: &Snapshot) -> Vec<f64> {
    let steps = &snapshot.profile.jog.steps;
    let largest = steps.iter().copied().fold(0.0, f64::max);
    match snapshot.units {
        Units::Mm => steps.clone(),
        Units::Inch => [0.00254, 0.0254, 0.254, 2.54, 25.4].into_iter().filter(|&step| step <= largest).collect(),
    }
}

/// The next larger or smaller of `choices`, or `now` at the end of them.
fn neighbour(choices: &[f64], now: f64, adjust: Adjust) -> f64 {
    let choices = choices.iter().copied();
    let next = match adjust {
        Adjust::Up => choices.filter(|&choice| choice > now).reduce(f64::min),
        Adjust::Down | Adjust::Normal => choices.filter(|&choice| choice < now).reduce(f64::max),
    };
    next.unwrap_or(now)
}
