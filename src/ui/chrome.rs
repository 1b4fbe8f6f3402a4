//! What surrounds every view: the header, the notice, the machine's buttons, the status line and the soft keys.

use chrono::{NaiveTime, Timelike};
use ratatui::layout::Rect;

use super::desk::Desk;
use super::keymap::Keymap;
use super::op::Op;
use super::screen::{Screen, Touch, below, padded, row, share, skip, split_bottom, split_right, take, width, wrap};
use super::theme::Role;
use super::view::Page;
use super::{attention, files, measure, user_keys};
use crate::control::{Mode, Snapshot, State};

pub const SOFT_KEYS: usize = 8;
const SMALLEST: (u16, u16) = (80, 24);
/// From this many rows up, buttons are tall enough for a finger.
const ROOMY: u16 = 36;

pub fn fits(area: Rect) -> bool {
    area.width >= SMALLEST.0 && area.height >= SMALLEST.1
}

pub fn button_rows(area: Rect) -> u16 {
    if area.height >= ROOMY { 3 } else { 1 }
}

pub fn body(area: Rect) -> Rect {
    split_bottom(below(area, 1), 2 + 2 * button_rows(area)).0
}

pub fn draw(screen: &mut Screen, desk: &Desk, soft_keys: &[Option<(Op, bool)>], unsaved: bool, clock: NaiveTime) {
    let area = screen.area();
    let (rest, keys) = split_bottom(area, button_rows(area));
    let (rest, status) = split_bottom(rest, 1);
    let (rest, buttons) = split_bottom(rest, button_rows(area));
    draw_header(screen, row(area, 0), &desk.snapshot);
    draw_notice(screen, rest, desk);
    draw_buttons(screen, buttons, desk);
    draw_status(screen, status, desk, unsaved, clock);
    let labelled = soft_keys.iter().map(|key| key.map(|(op, lit)| (op, user_keys::label(op, desk), lit)));
    draw_soft_keys(screen, keys, &desk.keymap, &labelled.collect::<Vec<_>>());
}

pub fn too_small(screen: &mut Screen, desk: &Desk) {
    let area = screen.area();
    let (rest, buttons) = split_bottom(area, 1);
    draw_state(screen, row(rest, 0), &desk.snapshot);
    let (hold, reset) = (desk.keymap.hint(hold(desk)), desk.keymap.hint(Op::Reset));
    let text = match desk.dialog {
        Some(_) => "Terminal too small to show a question. Y or N answers it.".to_owned(),
        None => format!("Terminal too small: {}x{}, needs {}x{}.", area.width, area.height, SMALLEST.0, SMALLEST.1),
    };
    let rest = screen.paragraph(below(rest, 1), &text, Role::Warning);
    let rest = screen.paragraph(rest, &format!("{hold} holds, {reset} resets."), Role::Text);
    if let Some(said) = &desk.notice {
        screen.paragraph(rest, &said.text, Role::Text);
    }
    screen.button(share(buttons, 0, 2), Op::Hold.label(), Role::ButtonHold, Touch::Op(Op::Hold));
    screen.button(share(buttons, 1, 2), Op::Reset.label(), Role::ButtonReset, Touch::Op(Op::Reset));
}

fn hold(desk: &Desk) -> Op {
    if desk.keymap.keys(Op::HoldOrCancel).next().is_some() { Op::HoldOrCancel } else { Op::Hold }
}

fn draw_header(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    screen.fill(area, Role::Bar);
    let board = snapshot.board.port.as_deref().map_or("simulated", |port| port.rsplit('/').next().unwrap_or(port));
    let machine = format!("  {} ({board})   {}", snapshot.profile.name, snapshot.dialect);
    let rest = screen.right(padded(area), &machine, Role::Bar);
    let switches = snapshot.switches;
    let flags = [
        (switches.single_block, "SINGLE"),
        (switches.block_skip != 0, "SKIP"),
        (switches.optional_stop, "M01"),
        (switches.dry_run, "DRY"),
        (switches.machine_lock, "LOCKED"),
        (switches.write_protect, "PROTECTED"),
        (snapshot.probe.surface.as_ref().is_some_and(|kept| kept.active), "HEIGHT MAP"),
    ];
    let flags: String = flags.iter().filter(|(on, _)| *on).map(|(_, word)| format!(" {word}")).collect();
    let rest = screen.right(rest, &flags, Role::Warning);
    let Some(job) = &snapshot.job else {
        screen.put(rest, "No program", Role::Bar);
        return;
    };
    let header = job.program.as_ref().map(|program| program.header()).unwrap_or_default();
    let title = [header.id.map(|id| measure::rules(snapshot).naming.program(&id)), header.comment]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" ");
    let gap = if title.is_empty() { "" } else { "  " };
    screen.spans(rest, &[(&title, Role::Strong), (gap, Role::Bar), (&files::name(&job.path), Role::Bar)]);
}

/// Ends on the last row of `area`. A long notice grows upwards rather than lose its end.
fn draw_notice(screen: &mut Screen, area: Rect, desk: &Desk) {
    let Some(said) = &desk.notice else {
        if let Some((text, role)) = attention::reminder(desk).or_else(|| attention::suggestion(desk)) {
            screen.put(padded(split_bottom(area, 1).1), &text, role);
        }
        return;
    };
    let (mark, role) = if said.refusal { ("! ", Role::Warning) } else { ("", Role::Good) };
    let text = format!("{mark}{}", said.text);
    let lines = split_bottom(area, wrap(&text, area.width - 2).len().min(4) as u16).1;
    screen.fill(lines, Role::Text);
    screen.paragraph(padded(lines), &text, role);
}

fn draw_buttons(screen: &mut Screen, area: Rect, desk: &Desk) {
    let modes = [Mode::Edit, Mode::Mdi, Mode::Auto, Mode::Jog];
    let lit = |on| if on { Role::ButtonOn } else { Role::Button };
    let small = modes.map(|mode| (Op::Mode(mode), lit(mode == desk.snapshot.mode)));
    let large = [(Op::CycleStart, Role::ButtonStart), (Op::Hold, Role::ButtonHold), (Op::Reset, Role::ButtonReset)];
    let all = [&small[..], &[(Op::Help, lit(desk.help))], &large].concat();
    let key = |op| {
        let bound = desk.keymap.keys(if op == Op::Hold { hold(desk) } else { op }).next();
        bound.map(|(_, key)| key.to_string()).unwrap_or_default()
    };
    let with_key = |op: Op| match large.iter().any(|&(large, _)| large == op) {
        true => format!("{} {}", key(op).replace("Ctrl+", "^"), op.label()),
        false => op.label().to_owned(),
    };
    // Each grows in proportion to its words, and by even numbers so that they stay in the middle.
    let needs: Vec<_> = all.iter().map(|&(op, _)| u32::from(width(&with_key(op))) + 2).collect();
    let needed: u32 = needs.iter().sum();
    let spare = u32::from(area.width).saturating_sub(needed + all.len() as u32 - 1);
    let mut rest = area;
    for ((op, role), need) in all.into_iter().zip(needs) {
        let cell = if op == Op::Reset { rest } else { take(rest, (need + spare * need / needed / 2 * 2) as u16) };
        rest = skip(rest, cell.width + 1);
        if cell.height > 1 {
            screen.button(cell, op.label(), role, Touch::Op(op));
            screen.centred(row(cell, 2), &key(op), if role == Role::Button { Role::ButtonKey } else { role });
        } else {
            screen.button(cell, &with_key(op), role, Touch::Op(op));
        }
    }
}

fn draw_state(screen: &mut Screen, area: Rect, snapshot: &Snapshot) -> Rect {
    let mode = format!(" {} ", snapshot.mode.word());
    let role = match snapshot.state {
        State::Run | State::Jog | State::Home => Role::StateRun,
        State::Hold | State::Stop | State::Door | State::Reset | State::Connecting => Role::StateHold,
        State::Alarm | State::Offline | State::Off => Role::StateAlarm,
        State::Idle => Role::State,
    };
    screen.spans(area, &[(&mode, Role::Strong), (&format!(" {} ", snapshot.state.word()), role)])
}

fn draw_status(screen: &mut Screen, area: Rect, desk: &Desk, unsaved: bool, clock: NaiveTime) {
    screen.fill(area, Role::Bar);
    let rest = draw_state(screen, area, &desk.snapshot);
    let mut rest = screen.right(rest, &format!(" {:02}:{:02} ", clock.hour(), clock.minute()), Role::Bar);
    let margin = if area.width >= 120 { "  " } else { "" };
    for page in Page::ALL.into_iter().rev() {
        let label = Op::Page(page).label();
        let (text, role) = match page == desk.view.page() {
            true => (format!("{margin}[{label}]{margin}"), Role::Cursor),
            false => (format!("{margin} {label} {margin}"), Role::Bar),
        };
        screen.target(split_right(rest, width(&text)).1, Touch::Op(Op::Page(page)));
        rest = screen.right(rest, &text, role);
    }
    let online = !matches!(desk.snapshot.state, State::Offline | State::Connecting | State::Off);
    if online && !desk.snapshot.readout.trusted {
        screen.put(rest, " position unsure", Role::Warning);
    } else if unsaved {
        screen.put(rest, " edit unsaved", Role::Warning);
    }
}

/// Each key has its action, its label, and whether it is lit.
pub fn draw_soft_keys(screen: &mut Screen, area: Rect, keymap: &Keymap, keys: &[Option<(Op, &str, bool)>]) {
    let name = |index| keymap.keys(Op::Soft(index)).next().map(|(_, key)| key.to_string()).unwrap_or_default();
    let label = |index: usize| keys[index].map_or("", |(_, label, _)| label);
    // Each key gets what its words need, and the narrowest share what is left.
    let mut widths: Vec<u16> = (0..keys.len()).map(|index| width(&name(index)) + width(label(index)) + 2).collect();
    for _ in widths.iter().sum()..area.width + 1 {
        widths.iter_mut().min().into_iter().for_each(|narrowest| *narrowest += 1);
    }
    let mut rest = area;
    for (index, (key, columns)) in keys.iter().zip(widths).enumerate() {
        let cell = take(rest, columns - 1);
        rest = skip(rest, columns);
        let lit = key.is_some_and(|(.., lit)| lit);
        let (role, key_role) = if lit { (Role::ButtonOn, Role::ButtonOn) } else { (Role::Button, Role::ButtonKey) };
        screen.fill(cell, role);
        if cell.height > 1 {
            screen.centred(cell, label(index), role);
            screen.centred(row(cell, 2), &format!("{}{}", name(index), if lit { "*" } else { "" }), key_role);
        } else {
            screen.spans(cell, &[(&name(index), key_role), (if lit { "*" } else { " " }, role), (label(index), role)]);
        }
        if let Some((op, ..)) = key {
            screen.target(cell, Touch::Op(*op));
        }
    }
}
