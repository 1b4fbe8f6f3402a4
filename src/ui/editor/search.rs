//! Finding in a whole text. These run on a worker, and know no upper or lower case.

use std::ops::Range;

use memchr::memmem;

use super::room::{self, NoRoom, WORKING_COPIES};
use crate::ui::code::tokens;

/// The first match from `from` on, or else the first of all.
pub fn find(text: &str, wanted: &str, from: usize) -> Option<Range<usize>> {
    let (text, wanted) = (text.to_ascii_uppercase(), wanted.to_ascii_uppercase());
    let onwards = memmem::find(&text.as_bytes()[from..], wanted.as_bytes()).map(|at| from + at);
    let start = onwards.or_else(|| memmem::find(text.as_bytes(), wanted.as_bytes()))?;
    Some(start..start + wanted.len())
}

/// The new text, and how many matches were replaced. `F60` is not found in `F600`.
pub fn replace_all(text: &str, wanted: &str, with: &str) -> Result<(String, usize), NoRoom> {
    let (upper, wanted) = (text.to_ascii_uppercase(), wanted.to_ascii_uppercase());
    let matches = memmem::find_iter(upper.as_bytes(), wanted.as_bytes()).count();
    room::ask(matches, with.len().saturating_sub(wanted.len()) * WORKING_COPIES)?;
    let numeric = |letter: char| letter.is_ascii_digit() || letter == '.';
    let (mut result, mut copied, mut count) = (String::with_capacity(text.len()), 0, 0);
    for start in memmem::find_iter(upper.as_bytes(), wanted.as_bytes()) {
        let (before, after) = (&text[..start], &text[start + wanted.len()..]);
        let goes_on = after
            .strip_prefix('.')
            .filter(|_| !wanted.contains('.'))
            .unwrap_or(after)
            .starts_with(|next: char| next.is_ascii_digit());
        if wanted.ends_with(numeric) && goes_on || wanted.starts_with(numeric) && before.ends_with(numeric) {
            continue;
        }
        result.push_str(&text[copied..start]);
        result.push_str(with);
        (copied, count) = (start + wanted.len(), count + 1);
    }
    Ok((result + &text[copied..], count))
}

/// A block's sequence number, and where its digits are.
pub fn label(line: &str) -> Option<(u64, Range<usize>)> {
    let first = tokens(line)
        .find(|token| !line[token.at.clone()].starts_with(|c: char| "/ \t".contains(c) || c.is_ascii_digit()))?;
    let digits = line[first.at.clone()].strip_prefix(['N', 'n'])?;
    Some((digits.trim().parse().ok()?, first.at.start + 1..first.at.end))
}

/// A place in a program, as an operator names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Line(u32),
    Label(u64),
}

impl Target {
    pub fn parse(typed: &str) -> Result<Self, String> {
        let line = typed.trim().parse().ok().filter(|&line| line > 0).map(Self::Line);
        let label = || typed.trim().strip_prefix(['N', 'n'])?.parse().ok().map(Self::Label);
        line.or_else(label).ok_or_else(|| "Type a line such as 120, or a block such as N450.".to_owned())
    }

    /// Counted from 1. A number that several blocks carry is refused rather than guessed at.
    pub fn line_in(self, text: &str) -> Result<u32, String> {
        match self {
            Self::Line(line) => match text.lines().count() {
                count if line as usize > count => Err(format!("The program has only {count} lines.")),
                _ => Ok(line),
            },
            Self::Label(number) => {
                let mut lines =
                    (1..).zip(text.lines()).filter(|(_, line)| label(line).is_some_and(|label| label.0 == number));
                match (lines.next(), lines.next()) {
                    (None, _) => Err(format!("No block is numbered N{number}.")),
                    (Some((line, _)), None) => Ok(line),
                    (Some((one, _)), Some((other, _))) => {
                        Err(format!("N{number} is on lines {one} and {other}: give the line."))
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_wraps_round() {
        assert_eq!(find("g1 x1\nG1 X2", "G1", 1), Some(6..8));
        assert_eq!(find("g1 x1\nG1 X2", "G1", 7), Some(0..2));
    }

    #[test]
    fn replacing_never_takes_part_of_a_number() {
        assert_eq!(replace_all("F60 f60. F600 F60.5", "F60", "F80").unwrap(), ("F80 F80. F600 F60.5".to_owned(), 2));
    }

    #[test]
    fn a_block_number_is_found_only_where_it_is_a_label() {
        let text = "(N20)\nG79 N20\n/2 N020 X1\nN5\nN5";
        assert_eq!(Target::parse("n20").unwrap().line_in(text), Ok(3));
        assert_eq!(Target::Label(5).line_in(text).unwrap_err(), "N5 is on lines 4 and 5: give the line.");
    }
}
