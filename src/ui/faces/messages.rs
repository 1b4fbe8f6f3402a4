//! MESSAGE: the alarm with its remedy, the check's warnings, and what came before.

use ratatui::layout::Rect;

use super::{Face, Pointer};
use crate::alarm::Alarm;
use crate::control::{Logged, Snapshot};
use crate::ui::desk::Desk;
use crate::ui::op::{Op, Step};
use crate::ui::screen::{Screen, below, padded, row, skip, split_bottom, split_top, take, width};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::ListCursor;
use crate::ui::{cards, code, operate};

#[derive(Default)]
pub struct Messages {
    current: ListCursor,
    history: ListCursor,
}

/// What stops the machine comes first, with its heading and role.
fn current(snapshot: &Snapshot) -> Vec<(&Alarm, &'static str, Role)> {
    let survey = cards::survey(snapshot);
    let active = snapshot.alarm.iter().map(|alarm| (alarm, "Alarm", Role::Alarm));
    let found = survey.iter().flat_map(|survey| &survey.alarm).map(|alarm| (alarm, "Check", Role::Alarm));
    let warnings = survey.iter().flat_map(|survey| &survey.warnings).map(|alarm| (alarm, "Warning", Role::Warning));
    active.chain(found.filter(|_| snapshot.alarm.is_none())).chain(warnings).collect()
}

impl Messages {
    fn draw_current(&mut self, screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
        let all = current(snapshot);
        let list_rows = if all.len() > 1 { (all.len().min(99) as u16 + 2).min(area.height / 3) } else { 0 };
        let (list, rest) = split_top(area, list_rows);
        let inside = screen.frame(list, "CURRENT");
        self.current.draw(screen, inside, all.len(), |screen, line, index| {
            let (alarm, kind, role) = all[index];
            screen.spans(line, &[(&format!("{kind:<8}"), role), (&alarm.to_string(), Role::Text)]);
        });
        let (detail, recent) = split_top(rest, if all.is_empty() { 3 } else { 13 });
        let (detail, recent) = if recent.height < 3 { (rest, below(recent, 3)) } else { (detail, recent) };
        match all.get(self.current.at) {
            Some(&(alarm, kind, role)) => draw_alarm(screen, detail, alarm, kind, role),
            None => {
                let inside = screen.card(detail, "CURRENT");
                screen.put(inside, "No alarm and no warning.", Role::Good);
            }
        }
        let inside = screen.card(recent, "OPERATOR MESSAGES");
        let mut messages = snapshot.history.iter().rev().filter(|entry| entry.code.is_none()).peekable();
        if messages.peek().is_none() {
            screen.put(inside, "None so far.", Role::Dim);
        }
        (0..inside.height).zip(messages).for_each(|(y, entry)| draw_entry(screen, row(inside, y), entry));
    }

    fn draw_history(&mut self, screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
        let history = &snapshot.history;
        let (list, detail) = split_bottom(area, if history.is_empty() { 0 } else { 5 });
        let inside = screen.frame(list, "HISTORY, NEWEST FIRST");
        if history.is_empty() {
            return screen.centred(inside, "No alarm or message so far.", Role::Dim);
        }
        let entry = |index: usize| &history[history.len() - 1 - index];
        self.history.draw(screen, inside, history.len(), |screen, line, index| draw_entry(screen, line, entry(index)));
        let inside = screen.card(detail, "IN FULL");
        screen.paragraph(inside, &entry(self.history.at).text, Role::Text);
    }
}

impl Face for Messages {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        match desk.view {
            View::History => self.draw_history(screen, area, &desk.snapshot),
            _ => self.draw_current(screen, area, &desk.snapshot),
        }
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        vec![
            Op::Show(View::Alarm),
            Op::Show(View::History),
            Op::ShowAlarm,
            Op::Move(Step::PageUp),
            Op::Move(Step::PageDown),
        ]
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match (op, desk.view) {
            (Op::Move(step), View::History) => self.history.step(step, desk.snapshot.history.len()),
            (Op::Move(step), _) => self.current.step(step, current(&desk.snapshot).len()),
            (Op::ShowAlarm | Op::Accept, View::Alarm) => {
                let place = current(&desk.snapshot).get(self.current.at).and_then(|(alarm, ..)| alarm.at.clone());
                let Some(place) = place else { return false };
                operate::go_to(&place, desk);
            }
            _ => return false,
        }
        true
    }

    fn point(&mut self, pointer: Pointer, desk: &mut Desk) {
        if let Pointer::Cell(index, _) = pointer {
            if desk.view == View::History { &mut self.history } else { &mut self.current }.at = index;
        }
    }
}

fn draw_entry(screen: &mut Screen, line: Rect, entry: &Logged) {
    let time = entry.time.format("%Y-%m-%d %H:%M:%S  ").to_string();
    let code = entry.code.as_ref().map(|code| format!("{code}  ")).unwrap_or_default();
    screen.spans(line, &[(&time, Role::Dim), (&code, Role::Alarm), (&entry.text, Role::Text)]);
}

fn draw_alarm(screen: &mut Screen, area: Rect, alarm: &Alarm, kind: &str, role: Role) {
    let inside = padded(screen.frame_in(area, &format!("{kind} {}", alarm.code), role, role));
    let labelled = |screen: &mut Screen, area: Rect, label: &str, text: &str, role: Role| {
        screen.put(area, label, Role::Dim);
        below(area, screen.paragraph(skip(area, 8), text, role).y - area.y)
    };
    let rest = labelled(screen, inside, "Cause", &alarm.cause.to_string(), Role::Strong);
    let mut rest = labelled(screen, below(rest, 1), "Remedy", &alarm.remedy(), Role::Good);
    let Some(place) = &alarm.at else { return };
    rest = labelled(screen, below(rest, 1), "At", &place.to_string(), Role::Text);
    let word = place.word.clone().filter(|word| place.text.get(word.clone()).is_some());
    let marks: Vec<_> = word.iter().map(|word| (word.clone(), Role::CodeFault)).collect();
    code::draw(screen, row(skip(rest, 8), 0), &place.text, 0, &marks);
    if let Some(word) = word {
        rest = below(rest, 1);
        let under = take(skip(skip(rest, 8), width(&place.text[..word.start])), width(&place.text[word]));
        screen.put(under, &"^".repeat(under.width.into()), role);
    }
    for call in &alarm.calls {
        rest = below(rest, 1);
        screen.spans(rest, &[("From    ", Role::Dim), (&format!("{call}  {}", call.text), Role::Text)]);
    }
}
