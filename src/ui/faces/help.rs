//! Every action with its keys, made from the keymap in force.

use ratatui::layout::Rect;

use super::Face;
use crate::ui::desk::Desk;
use crate::ui::keymap::Context;
use crate::ui::op::{GROUPS, Op, OpRow, Step};
use crate::ui::screen::{Screen, row, share, split_left, split_right};
use crate::ui::theme::Role;
use crate::ui::widgets::ListCursor;

#[derive(Default)]
pub struct Help {
    scroll: ListCursor,
}

enum Line {
    Heading(&'static str),
    Action(&'static OpRow),
    Blank,
}

fn lines() -> Vec<Line> {
    let group = |&(title, rows): &(&'static str, &'static [OpRow])| {
        [Line::Heading(title)].into_iter().chain(rows.iter().map(Line::Action)).chain([Line::Blank])
    };
    GROUPS.iter().flat_map(group).collect()
}

fn keys(op: Op, desk: &Desk) -> String {
    let describe = |(context, key)| match context {
        Context::Jog if !matches!(op, Op::Jog(_) | Op::JogStep(_) | Op::JogFeed(_)) => format!("{key} (jog)"),
        _ => format!("{key}"),
    };
    desk.keymap.keys(op).map(describe).collect::<Vec<_>>().join("  ")
}

impl Face for Help {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let inside = screen.card(area, "KEYS");
        screen.footer(area, "[ ] is a soft key or a button. On the right: the name in a keymap.");
        let (lines, columns) = (lines(), (inside.width / 76).max(1));
        let window = self.scroll.window(lines.len(), inside.height * columns);
        screen.corner(area, &format!("{} to {} of {}", window.start + 1, window.end, lines.len()), Role::Dim);
        for (index, line) in (0..).zip(&lines[window]) {
            let column = share(inside, usize::from(index / inside.height), columns.into());
            let place = row(split_right(column, if columns > 1 { 2 } else { 0 }).0, index % inside.height);
            match line {
                Line::Heading(title) => drop(screen.put(place, title, Role::Title)),
                Line::Blank => {}
                Line::Action(action) => {
                    let (left, right) = split_left(place, 21);
                    match keys(action.op, desk) {
                        keys if !keys.is_empty() => screen.put(left, &format!("  {keys}"), Role::Strong),
                        _ if action.label.is_empty() => left,
                        _ => screen.put(left, &format!("  [{}]", action.label), Role::Text),
                    };
                    let rest = screen.put(right, action.help, Role::Text);
                    screen.right(rest, action.name, Role::Dim);
                }
            }
        }
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        vec![Op::Move(Step::PageUp), Op::Move(Step::PageDown), Op::Close]
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match op {
            Op::Move(step) => self.scroll.scroll(step, lines().len()),
            Op::Cancel | Op::Close | Op::Accept => desk.help = false,
            _ => return false,
        }
        true
    }
}
