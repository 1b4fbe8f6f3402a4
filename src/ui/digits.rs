//! Digits to read from a metre away, at the largest size that fits.

use ratatui::layout::Rect;

use super::screen::{Screen, below, row, skip};
use super::theme::{Glyphs, Role};

/// The pixels of `-1234.567` with its axis letter, which sets the size even while the numbers are shorter.
const USUAL_WIDTH: u16 = 37;
const TALL: u16 = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Font {
    /// A pixel is so many columns wide and half rows high.
    Pixels {
        columns: u16,
        half_rows: u16,
    },
    /// Three rows of box lines, where there are no half blocks and no room for whole ones.
    Lines,
    Text,
}

impl Font {
    /// The largest font that shows `count` numbers in `area`.
    pub fn fitting(area: Rect, count: u16, glyphs: Glyphs) -> Self {
        let pixels = [(4, 4), (3, 4), (3, 3), (2, 3), (2, 2), (1, 2), (1, 1)].into_iter();
        let drawable = pixels.filter(|&(_, half_rows)| half_rows % 2 == 0 || glyphs == Glyphs::Full);
        let mut fonts = drawable.map(|(columns, half_rows)| Self::Pixels { columns, half_rows }).chain([Self::Lines]);
        fonts
            .find(|font| font.height(count) <= area.height && font.columns() * USUAL_WIDTH <= area.width)
            .unwrap_or(Self::Text)
    }

    /// The rows that `count` numbers take.
    pub fn height(self, count: u16) -> u16 {
        match self {
            Self::Pixels { half_rows, .. } => count * self.pitch() - half_rows / 2,
            Self::Lines | Self::Text => count * self.pitch(),
        }
    }

    pub fn pitch(self) -> u16 {
        match self {
            Self::Pixels { half_rows, .. } => (TALL + 1) * half_rows / 2,
            Self::Lines => 3,
            Self::Text => 1,
        }
    }

    fn columns(self) -> u16 {
        if let Self::Pixels { columns, .. } = self { columns } else { 1 }
    }

    /// Draws an axis letter on the left and its number on the right.
    pub fn draw(self, screen: &mut Screen, area: Rect, letter: char, number: &str, role: Role) {
        let wide = number.chars().map(advance).sum::<u16>().saturating_sub(1) * self.columns();
        if self == Self::Text || wide + advance(letter) * self.columns() > area.width {
            let line = row(area, (self.height(1) - 1) / 2);
            screen.put(line, &letter.to_string(), Role::Axis);
            screen.right(line, number, role);
            return;
        }
        self.letter(screen, area, letter, Role::Axis);
        number.chars().fold(skip(area, area.width - wide), |rest, digit| {
            self.letter(screen, rest, digit, role);
            skip(rest, advance(digit) * self.columns())
        });
    }

    fn letter(self, screen: &mut Screen, area: Rect, letter: char, role: Role) {
        let (pixels, lines) = shape(letter);
        let Self::Pixels { columns, half_rows } = self else {
            for (y, line) in (0..).zip(lines) {
                screen.put(below(area, y), line, role);
            }
            return;
        };
        let lit = |x: u16, half_row: u16| {
            pixels.get(usize::from(half_row / half_rows)).is_some_and(|bits| bits & (0b100 >> (x / columns)) != 0)
        };
        for y in 0..self.height(1).min(area.height) {
            for x in 0..(3 * columns).min(area.width) {
                let glyph = match (lit(x, 2 * y), lit(x, 2 * y + 1)) {
                    (true, true) => '█',
                    (true, false) => '▀',
                    (false, true) => '▄',
                    (false, false) => continue,
                };
                screen.glyph(area.x + x, area.y + y, glyph, role);
            }
        }
    }
}

/// In pixels, with the gap that follows.
fn advance(letter: char) -> u16 {
    match letter {
        '.' => 2,
        '-' => 3,
        _ => 4,
    }
}

fn shape(letter: char) -> ([u8; TALL as usize], [&'static str; 3]) {
    match letter {
        '0' => ([7, 5, 5, 5, 7], ["┌─┐", "│ │", "└─┘"]),
        '1' => ([2, 6, 2, 2, 7], [" ┐", " │", " ┴"]),
        '2' => ([7, 1, 7, 4, 7], ["──┐", "┌─┘", "└──"]),
        '3' => ([7, 1, 7, 1, 7], ["──┐", " ─┤", "──┘"]),
        '4' => ([5, 5, 7, 1, 1], ["│ │", "└─┤", "  │"]),
        '5' => ([7, 4, 7, 1, 7], ["┌──", "└─┐", "──┘"]),
        '6' => ([7, 4, 7, 5, 7], ["┌──", "├─┐", "└─┘"]),
        '7' => ([7, 1, 1, 1, 1], ["──┐", "  │", "  │"]),
        '8' => ([7, 5, 7, 5, 7], ["┌─┐", "├─┤", "└─┘"]),
        '9' => ([7, 5, 7, 1, 7], ["┌─┐", "└─┤", "──┘"]),
        '-' => ([0, 0, 6, 0, 0], ["", "──", ""]),
        '.' => ([0, 0, 0, 0, 4], ["", "", "."]),
        'X' => ([5, 5, 2, 5, 5], ["", " X", ""]),
        'Y' => ([5, 5, 2, 2, 2], ["", " Y", ""]),
        'Z' => ([7, 1, 2, 4, 7], ["", " Z", ""]),
        'A' => ([2, 5, 7, 5, 5], ["", " A", ""]),
        'B' => ([6, 5, 6, 5, 6], ["", " B", ""]),
        'C' => ([3, 4, 4, 4, 3], ["", " C", ""]),
        _ => ([0; 5], [""; 3]),
    }
}
