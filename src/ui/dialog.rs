//! Questions laid over a view: a value to type, with keys on screen, or a choice.

use std::rc::Rc;

use ratatui::layout::{Constraint, Rect};

use super::arithmetic::evaluate;
use super::op::Op;
use super::panel::Panel;
use super::screen::{Screen, Touch, below, padded, row, share, split_bottom, take, top, width, wrap};
use super::theme::Role;
use super::widgets::{ListCursor, TextField};

/// Takes the typed text, or says what is wrong with it.
type Reply = Rc<dyn Fn(&mut Panel, &str) -> Result<(), String>>;
type Deed = Rc<dyn Fn(&mut Panel)>;

const NUMBER_KEYS: &[&str] = &["789/", "456*", "123-", "0.(+"];
const TEXT_KEYS: &[&str] = &["1234567890.-", "QWERTYUIOP()", "ASDFGHJKL#[]", "ZXCVBNM /:=$"];

pub struct Dialog {
    title: String,
    text: String,
    body: Body,
}

enum Body {
    Prompt { field: TextField, keys: &'static [&'static str], reply: Reply },
    Choice { options: Vec<(String, Deed)>, cursor: ListCursor },
}

impl Dialog {
    pub fn text(
        title: &str,
        text: impl Into<String>,
        reply: impl Fn(&mut Panel, &str) -> Result<(), String> + 'static,
    ) -> Self {
        let body = Body::Prompt { field: TextField::default(), keys: TEXT_KEYS, reply: Rc::new(reply) };
        Self { title: title.to_owned(), text: text.into(), body }
    }

    pub fn number(title: &str, text: impl Into<String>, then: impl Fn(&mut Panel, f64) + 'static) -> Self {
        let reply = move |panel: &mut Panel, typed: &str| {
            evaluate(typed).map(|value| then(panel, value)).map_err(|error| error.to_string())
        };
        Self::text(title, text, reply).with_number_keys()
    }

    pub fn choice(title: &str, text: impl Into<String>) -> Self {
        let body = Body::Choice { options: Vec::new(), cursor: ListCursor::default() };
        Self { title: title.to_owned(), text: text.into(), body }
    }

    /// `yes` begins with "Yes", so that Y and N answer it.
    pub fn confirm(title: &str, text: impl Into<String>, yes: &str, then: impl Fn(&mut Panel) + 'static) -> Self {
        Self::choice(title, text).option(yes, then).option("No", |_| ())
    }

    pub fn option(mut self, label: impl Into<String>, then: impl Fn(&mut Panel) + 'static) -> Self {
        if let Body::Choice { options, .. } = &mut self.body {
            options.push((label.into(), Rc::new(then)));
        }
        self
    }

    pub fn filled(mut self, text: &str) -> Self {
        if let Body::Prompt { field, .. } = &mut self.body {
            *field = TextField::with(text);
        }
        self
    }

    pub fn with_number_keys(mut self) -> Self {
        if let Body::Prompt { keys, .. } = &mut self.body {
            *keys = NUMBER_KEYS;
        }
        self
    }

    pub fn is_prompt(&self) -> bool {
        matches!(self.body, Body::Prompt { .. })
    }

    /// Returns whether the text answers the dialog, as an option's first letter does when no other shares it.
    pub fn typed(&mut self, text: &str) -> bool {
        match &mut self.body {
            Body::Prompt { field, .. } => field.insert(text),
            Body::Choice { options, cursor } => {
                let begins = |label: &str| label.get(..1).is_some_and(|first| first.eq_ignore_ascii_case(text));
                let mut matching = (0..options.len()).filter(|&index| begins(&options[index].0));
                if let Some(index) = matching.next() {
                    cursor.at = index;
                    return matching.next().is_none();
                }
            }
        }
        false
    }

    pub fn point_at(&mut self, index: usize) {
        if let Body::Choice { cursor, .. } = &mut self.body {
            cursor.at = index;
        }
    }

    /// Returns whether `op` had a meaning here.
    pub fn perform(&mut self, op: Op) -> bool {
        match (&mut self.body, op) {
            (Body::Prompt { field, .. }, _) => return field.perform(op),
            (Body::Choice { options, cursor }, Op::Move(step)) => cursor.step(step, options.len()),
            _ => return false,
        }
        true
    }

    /// Acts on the answer. A text that will not do leaves the dialog open.
    pub fn accept(self, panel: &mut Panel) {
        match &self.body {
            Body::Choice { options, cursor } => options.get(cursor.at).into_iter().for_each(|(_, deed)| deed(panel)),
            Body::Prompt { field, reply, .. } => {
                if let Err(why) = field.whole().and_then(|text| reply(panel, text)) {
                    panel.desk.refuse(why);
                    panel.desk.ask(self);
                }
            }
        }
    }

    pub fn draw(&mut self, screen: &mut Screen, within: Rect) {
        let key_rows = if within.height >= 32 { 3 } else { 1 };
        let (columns, rows) = match &self.body {
            Body::Prompt { keys, .. } => (if *keys == NUMBER_KEYS { 44 } else { 64 }, 1 + 5 * (key_rows + 1)),
            Body::Choice { options, .. } => (
                options.iter().map(|(label, _)| width(label).saturating_add(8)).fold(52, u16::max),
                options.len().min(99) as u16,
            ),
        };
        let columns = columns.min(within.width);
        let text_rows = wrap(&self.text, columns.saturating_sub(4)).len().min(20) as u16;
        let area = within.centered(Constraint::Length(columns), Constraint::Length(rows + text_rows + 3));
        screen.fill(area, Role::Text);
        screen.caret = None;
        let inside = padded(screen.frame_in(area, &self.title, Role::Title, Role::Strong));
        let rest = below(screen.paragraph(inside, &self.text, Role::Text), 1);
        match &mut self.body {
            Body::Choice { options, cursor } => cursor.draw(screen, rest, options.len(), |screen, line, index| {
                screen.put(padded(line), &options[index].0, Role::Strong);
            }),
            Body::Prompt { field, keys, .. } => {
                field.draw(screen, row(rest, 0));
                draw_keys(screen, below(rest, 2), keys, key_rows);
            }
        }
    }
}

/// It takes five rows of keys, each `key_rows` high, with a blank row between them.
pub fn draw_text_keys(screen: &mut Screen, area: Rect, key_rows: u16) {
    draw_keys(screen, area, TEXT_KEYS, key_rows);
}

fn draw_keys(screen: &mut Screen, area: Rect, keys: &[&str], key_rows: u16) {
    let spaced = |cell: Rect| take(cell, cell.width.saturating_sub(1));
    let area = Rect { width: area.width + 1, ..area };
    let (letters, last) = split_bottom(area, key_rows);
    for (y, line) in (0..).zip(keys) {
        let band = top(below(letters, y * (key_rows + 1)), key_rows);
        for (index, letter) in line.chars().enumerate() {
            let label = if letter == ' ' { "sp".to_owned() } else { letter.to_string() };
            screen.button(spaced(share(band, index, line.len())), &label, Role::Button, Touch::Letter(letter));
        }
    }
    let mut actions = vec![("Cancel", Touch::Op(Op::Cancel)), ("Erase", Touch::Op(Op::Backspace))];
    actions.extend((keys == NUMBER_KEYS).then_some((")", Touch::Letter(')'))));
    actions.push(("Enter", Touch::Op(Op::Accept)));
    for (index, &(label, touch)) in actions.iter().enumerate() {
        let role = if touch == Touch::Op(Op::Accept) { Role::ButtonOn } else { Role::Button };
        screen.button(spaced(share(last, index, actions.len())), label, role, touch);
    }
}
