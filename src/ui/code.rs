//! Splits a block into words for colouring and help. It judges nothing: that is the interpreter's job.

use std::ops::Range;

use ratatui::layout::Rect;

use super::screen::{Screen, cells};
use super::theme::Role;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Token {
    pub at: Range<usize>,
    pub role: Role,
}

/// A letter with its number is one token, and so is a keyword with its number, or a comment.
pub fn tokens(line: &str) -> impl Iterator<Item = Token> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = &line[start..];
        let first = rest.chars().next()?;
        let run = |from: usize, within: fn(char) -> bool| {
            rest[from..].find(|letter| !within(letter)).map_or(rest.len(), |length| from + length)
        };
        let number = |from: usize| {
            let digits = run(from, |letter| letter == ' ');
            let digits = digits + usize::from(rest[digits..].starts_with(['-', '+']));
            let end = run(digits, |letter| letter.is_ascii_digit() || letter == '.');
            if end > digits { end } else { from }
        };
        let (length, role) = match first.to_ascii_uppercase() {
            '(' => (rest.find(')').map_or(rest.len(), |close| close + 1), Role::CodeComment),
            // NUM's message, or a command for the board.
            ';' | '$' => (rest.len(), Role::CodeComment),
            '#' => (run(1, |letter| letter.is_ascii_digit()), Role::CodeMacro),
            '%' => (number(1), Role::CodeLabel),
            address @ 'A'..='Z' => match (run(0, |letter| letter.is_ascii_alphabetic()), address) {
                (1, 'G') => (number(1), Role::CodeG),
                (1, 'M') => (number(1), Role::CodeM),
                (1, 'N' | 'O') => (number(1), Role::CodeLabel),
                (1, 'F' | 'S' | 'T' | 'H' | 'D') => (number(1), Role::CodeFeed),
                (1, 'X' | 'Y' | 'Z' | 'A' | 'B' | 'C' | 'U' | 'V' | 'W') => (number(1), Role::CodeAxis),
                (1, 'L' | 'E') if rest[number(1)..].trim_start().starts_with(['=', '<', '>']) => {
                    (number(1), Role::CodeMacro)
                }
                (1, _) => (number(1), Role::Code),
                (letters, _) => (number(letters), Role::CodeMacro),
            },
            _ => (first.len_utf8(), Role::Code),
        };
        start += length;
        Some(Token { at: start - length..start, role })
    })
}

/// Draws a block without its first `scrolled` columns. Each mark restyles a range of its bytes.
pub fn draw(screen: &mut Screen, area: Rect, line: &str, scrolled: usize, marks: &[(Range<usize>, Role)]) {
    if area.is_empty() {
        return;
    }
    let mut column = 0;
    for token in tokens(line) {
        for (offset, letter) in line[token.at.clone()].char_indices() {
            let end = column + cells(letter);
            if end > scrolled + usize::from(area.width) {
                screen.glyph(area.right() - 1, area.y, '»', Role::Dim);
                return;
            }
            if let Some(x) = column.checked_sub(scrolled) {
                let mark = marks.iter().find(|(bytes, _)| bytes.contains(&(token.at.start + offset)));
                screen.glyph(area.x + x as u16, area.y, letter, mark.map_or(token.role, |mark| mark.1));
            }
            column = end;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_found_without_spaces_and_inside_macros() {
        let words = |line: &'static str| tokens(line).map(|token| &line[token.at]).collect::<Vec<_>>();
        assert_eq!(words("N10G1x-5.5(é G2)F 60"), ["N10", "G1", "x-5.5", "(é G2)", "F 60"]);
        assert_eq!(words("IF[#1GT2]GOTO 30"), ["IF", "[", "#1", "GT2", "]", "GOTO 30"]);
    }
}
