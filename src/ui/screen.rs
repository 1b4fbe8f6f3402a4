//! The only way onto the terminal: clipped drawing that lets no control character through, and what can be touched.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::widgets::{Block, Widget};
use unicode_width::UnicodeWidthChar;

use super::op::Op;
use super::theme::{Role, Theme};

/// What touching a part of the screen does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Touch {
    Op(Op),
    /// A key of the keypad on screen.
    Letter(char),
    /// A row and column of a list, a table or a dialog.
    Cell(usize, usize),
    /// The view wants to know exactly where, and about dragging.
    Surface,
}

pub struct Screen<'a> {
    buffer: &'a mut Buffer,
    pub theme: &'a Theme,
    /// Later ones lie on top.
    pub targets: Vec<(Rect, Touch)>,
    pub caret: Option<Position>,
}

impl<'a> Screen<'a> {
    pub fn new(buffer: &'a mut Buffer, theme: &'a Theme) -> Self {
        Self { buffer, theme, targets: Vec::new(), caret: None }
    }

    pub fn area(&self) -> Rect {
        self.buffer.area
    }

    /// Blanks `area` in a role's colours.
    pub fn fill(&mut self, area: Rect, role: Role) {
        let style = self.theme.style(Role::Text).patch(self.theme.style(role));
        for at in area.intersection(self.buffer.area).positions() {
            self.buffer[at].reset();
            self.buffer[at].set_style(style);
        }
    }

    /// Restyles what is already drawn.
    pub fn tint(&mut self, area: Rect, role: Role) {
        let style = self.theme.style(role);
        for at in area.intersection(self.buffer.area).positions() {
            self.buffer[at].modifier = ratatui::style::Modifier::empty();
            self.buffer[at].set_style(style);
        }
    }

    pub fn glyph(&mut self, x: u16, y: u16, glyph: char, role: Role) {
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.set_char(printable(glyph)).set_style(self.theme.style(role));
        }
    }

    /// Writes on the first row of `area`, and returns what is left of that row.
    pub fn put(&mut self, area: Rect, text: &str, role: Role) -> Rect {
        let mut rest = row(area, 0);
        for letter in text.chars() {
            let cells = cells(letter) as u16;
            if rest.height == 0 || cells > rest.width {
                return Rect { width: 0, ..rest };
            }
            self.glyph(rest.x, rest.y, letter, role);
            rest = skip(rest, cells);
        }
        rest
    }

    pub fn spans(&mut self, area: Rect, spans: &[(&str, Role)]) -> Rect {
        spans.iter().fold(area, |rest, &(text, role)| self.put(rest, text, role))
    }

    /// Writes at the right end of the first row, and returns what is left before it.
    pub fn right(&mut self, area: Rect, text: &str, role: Role) -> Rect {
        let before = area.width.saturating_sub(width(text));
        self.put(skip(area, before), text, role);
        Rect { width: before, ..row(area, 0) }
    }

    pub fn centred(&mut self, area: Rect, text: &str, role: Role) {
        let middle = row(area, area.height.saturating_sub(1) / 2);
        self.put(skip(middle, area.width.saturating_sub(width(text)) / 2), text, role);
    }

    /// Writes wrapped text, and returns the rows below it.
    pub fn paragraph(&mut self, area: Rect, text: &str, role: Role) -> Rect {
        wrap(text, area.width).iter().fold(area, |rest, line| {
            self.put(rest, line, role);
            below(rest, 1)
        })
    }

    /// Draws a titled box, and returns its inside.
    pub fn frame(&mut self, area: Rect, title: &str) -> Rect {
        self.frame_in(area, title, Role::Border, Role::Title)
    }

    pub fn frame_in(&mut self, area: Rect, title: &str, border: Role, heading: Role) -> Rect {
        if area.height < 2 || area.width < 2 {
            return Rect { width: 0, height: 0, ..area };
        }
        Block::bordered().border_style(self.theme.style(border)).render(area, self.buffer);
        if !title.is_empty() {
            self.put(area.inner(Margin::new(1, 0)), &format!(" {title} "), heading);
        }
        area.inner(Margin::new(1, 1))
    }

    /// A titled box with a blank column on each side of its inside.
    pub fn card(&mut self, area: Rect, title: &str) -> Rect {
        padded(self.frame(area, title))
    }

    /// Writes into the right end of a box's top edge.
    pub fn corner(&mut self, area: Rect, text: &str, role: Role) {
        self.right(area.inner(Margin::new(1, 0)), &format!(" {text} "), role);
    }

    /// Writes into a box's bottom edge.
    pub fn footer(&mut self, area: Rect, text: &str) {
        self.put(padded(row(area, area.height.saturating_sub(1))), &format!(" {text} "), Role::Dim);
    }

    pub fn button(&mut self, area: Rect, label: &str, role: Role, touch: Touch) {
        self.fill(area, role);
        self.centred(area, label, role);
        self.target(area, touch);
    }

    pub fn target(&mut self, area: Rect, touch: Touch) {
        self.targets.push((area, touch));
    }

    pub fn gauge(&mut self, area: Rect, fraction: f64, role: Role) {
        let full = (fraction.clamp(0.0, 1.0) * f64::from(area.width)).round() as usize;
        let rest = self.put(area, &"█".repeat(full), role);
        self.put(rest, &"░".repeat(rest.width.into()), Role::Border);
    }

    /// Labels and values, a pair to a row. Returns the rows below them.
    pub fn facts(&mut self, area: Rect, facts: &[(&str, String)]) -> Rect {
        let indent = facts.iter().map(|(label, _)| width(label) + 2).max().unwrap_or(0);
        facts.iter().fold(area, |rest, (label, value)| {
            self.put(rest, label, Role::Dim);
            let after = self.paragraph(skip(rest, indent), value, Role::Text);
            below(rest, after.y - rest.y)
        })
    }
}

/// Control characters, and those that take no cell, are shown rather than obeyed.
fn printable(letter: char) -> char {
    match letter {
        '\t' => ' ',
        _ if letter.is_control() || letter.width().unwrap_or(0) == 0 => '?',
        _ => letter,
    }
}

pub fn cells(letter: char) -> usize {
    printable(letter).width().unwrap_or(1)
}

pub fn width(text: &str) -> u16 {
    text.chars().map(cells).sum::<usize>().try_into().unwrap_or(u16::MAX)
}

/// Breaks at spaces, and inside a word only when it is longer than a line.
pub fn wrap(text: &str, columns: u16) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.split('\n') {
        let (mut line, mut used) = (String::new(), 0);
        for letter in paragraph.chars() {
            if used + cells(letter) > usize::from(columns.max(2)) {
                let carried = line.rfind(' ').filter(|_| letter != ' ').map(|space| line.split_off(space + 1));
                lines.push(std::mem::replace(&mut line, carried.unwrap_or_default()));
                used = width(&line).into();
                if letter == ' ' {
                    continue;
                }
            }
            line.push(letter);
            used += cells(letter);
        }
        lines.push(line);
    }
    lines
}

/// The end of a text that is too long, such as a path.
pub fn tail(text: &str, columns: u16) -> String {
    let extra = usize::from(width(text).saturating_sub(columns));
    if extra == 0 { text.to_owned() } else { "..".chars().chain(text.chars().skip(extra + 2)).collect() }
}

/// One row of `area`; it has no height if there is no such row.
pub fn row(area: Rect, index: u16) -> Rect {
    top(below(area, index), 1)
}

pub fn top(area: Rect, rows: u16) -> Rect {
    Rect { height: area.height.min(rows), ..area }
}

pub fn below(area: Rect, rows: u16) -> Rect {
    let rows = rows.min(area.height);
    Rect { y: area.y + rows, height: area.height - rows, ..area }
}

pub fn take(area: Rect, columns: u16) -> Rect {
    Rect { width: area.width.min(columns), ..area }
}

pub fn skip(area: Rect, columns: u16) -> Rect {
    let columns = columns.min(area.width);
    Rect { x: area.x + columns, width: area.width - columns, ..area }
}

pub fn padded(area: Rect) -> Rect {
    take(skip(area, 1), area.width.saturating_sub(2))
}

/// The first `rows`, and the rest.
pub fn split_top(area: Rect, rows: u16) -> (Rect, Rect) {
    (top(area, rows), below(area, rows))
}

/// The rest, and the last `rows`.
pub fn split_bottom(area: Rect, rows: u16) -> (Rect, Rect) {
    split_top(area, area.height.saturating_sub(rows))
}

pub fn split_left(area: Rect, columns: u16) -> (Rect, Rect) {
    (take(area, columns), skip(area, columns))
}

/// The rest, and the last `columns`.
pub fn split_right(area: Rect, columns: u16) -> (Rect, Rect) {
    split_left(area, area.width.saturating_sub(columns))
}

/// Column `index` of `count` equal ones.
pub fn share(area: Rect, index: usize, count: usize) -> Rect {
    let edge = |index: usize| (usize::from(area.width) * index / count.max(1)) as u16;
    take(skip(area, edge(index)), edge(index + 1) - edge(index))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wraps_at_spaces_and_splits_only_what_cannot_fit() {
        assert_eq!(wrap("turn the spindle off", 8), ["turn the", "spindle ", "off"]);
        assert_eq!(wrap("/dev/ttyUSB0\nok", 8), ["/dev/tty", "USB0", "ok"]);
    }
}
