//! Gives blocks new sequence numbers, and changes every jump to match. A jump that cannot be followed refuses it all.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;

use super::search::label;
use crate::program::ProgramId;
use crate::ui::code::tokens;
use crate::ui::theme::Role;

/// A generous measure of the memory that the tables of lines and numbers take.
pub const BYTES_A_LINE: usize = 200;

const STEP: u64 = 10;
/// The highest number that every dialect takes. A long program counts in ones to stay under it as long as it can.
const HIGHEST: u64 = 99_999;

#[derive(Debug, Clone, Copy)]
pub struct Renumber {
    /// Also the blocks that have no number yet.
    pub every_block: bool,
    /// P and Q of G70 to G73 name blocks, as they do on a lathe.
    pub turning: bool,
    /// Every N names a block.
    pub names_blocks: bool,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Untraceable {
    #[error("Not renumbered: line {0} works out where it jumps to.")]
    Computed(usize),
    #[error("Not renumbered: line {0} may name a block of another program.")]
    Elsewhere(usize),
    #[error("Not renumbered: line {0} names N{1}, which no block has, or more than one.")]
    Unclear(usize, u64),
}

struct Word {
    address: String,
    /// `None` for a variable or an expression.
    number: Option<f64>,
    digits: Range<usize>,
}

fn words(line: &str) -> Vec<Word> {
    let word = |at: Range<usize>| {
        let text = &line[at.clone()];
        let letters = text.find(|letter: char| !letter.is_ascii_alphabetic()).unwrap_or(text.len());
        let rest = text[letters..].trim_start();
        let (address, digits) = (text[..letters].to_ascii_uppercase(), at.end - rest.len()..at.end);
        (letters > 0).then(|| Word { address, number: rest.parse().ok(), digits })
    };
    tokens(line).filter_map(|token| word(token.at)).collect()
}

impl Renumber {
    pub fn apply(self, text: &str) -> Result<String, Untraceable> {
        let lines: Vec<_> = (1..).zip(text.split_inclusive('\n')).collect();
        let (mut result, mut is_main) = (String::with_capacity(text.len()), true);
        // Each program in the file has numbers of its own.
        for program in lines.chunk_by(|_, (_, next)| ProgramId::declared_by(next.trim_end()).is_none()) {
            self.program(program, is_main, &mut result)?;
            is_main &= !program.iter().any(|(_, line)| is_block(line));
        }
        Ok(result)
    }

    fn program(self, lines: &[(usize, &str)], is_main: bool, result: &mut String) -> Result<(), Untraceable> {
        let numbered = |line: &str| label(line).is_some() || self.every_block && is_block(line);
        let count = lines.iter().filter(|(_, line)| numbered(line)).count() as u64;
        let step = if count * STEP > HIGHEST { 1 } else { STEP };
        // An old number that stands twice maps to nothing.
        let mut new_numbers = HashMap::new();
        for (index, (_, line)) in (1..).zip(lines.iter().filter(|(_, line)| numbered(line))) {
            if let Some((old, _)) = label(line) {
                new_numbers.entry(old).and_modify(|new| *new = None).or_insert(Some(index * step));
            }
        }
        let mut next = 0;
        for &(at, line) in lines {
            let mut copied = 0;
            if numbered(line) {
                next += step;
                let skips =
                    line.len() - line.trim_start_matches(|c: char| "/ \t".contains(c) || c.is_ascii_digit()).len();
                let (digits, before, after) =
                    label(line).map_or((skips..skips, "N", " "), |(_, digits)| (digits, "", ""));
                let _ = write!(result, "{}{before}{next}{after}", &line[..digits.start]);
                copied = digits.end;
            }
            let has_label = |number: f64| new_numbers.contains_key(&(number as u64));
            for jump in self
                .jumps(line, at, is_main, has_label)?
                .into_iter()
                .filter(|jump| jump.digits.start >= copied)
                .collect::<Vec<_>>()
            {
                let old = jump.number.ok_or(Untraceable::Computed(at))? as u64;
                let new = new_numbers.get(&old).copied().flatten().ok_or(Untraceable::Unclear(at, old))?;
                let _ = write!(result, "{}{new}", &line[copied..jump.digits.start]);
                copied = jump.digits.end;
            }
            result.push_str(&line[copied..]);
        }
        Ok(())
    }

    /// The words of a block that hold a sequence number, its own among them.
    fn jumps(
        self,
        line: &str,
        at: usize,
        is_main: bool,
        has_label: impl Fn(f64) -> bool,
    ) -> Result<Vec<Word>, Untraceable> {
        let mut words = words(line);
        let has = |address: &str| words.iter().any(|word| word.address == address);
        let code = |address: &str, numbers: &[f64]| {
            words
                .iter()
                .any(|word| word.address == address && word.number.is_some_and(|number| numbers.contains(&number)))
        };
        let labelled =
            |address: &str| words.iter().any(|word| word.address == address && word.number.is_some_and(&has_label));
        let calls_out = code("M", &[98.0]) && has("P") && (has("Q") || has("H"))
            || code("G", &[48.0, 77.0])
                && (has("H") || has("HL"))
                && words.iter().skip(1).any(|word| word.address == "N");
        let returns_to_caller = code("M", &[99.0]) && has("P") && !is_main;
        // In G-code system C these name blocks too; in the others they are pecks.
        let doubtful =
            self.turning && code("G", &[74.0, 75.0]) && labelled("P") && labelled("Q") && !has("X") && !has("Z");
        if calls_out || returns_to_caller || doubtful {
            return Err(Untraceable::Elsewhere(at));
        }
        if has("NL") || has("NE") && code("G", &[77.0, 79.0]) {
            return Err(Untraceable::Computed(at));
        }
        let extra: &[&str] = if self.turning && code("G", &[70.0, 71.0, 72.0, 73.0]) && has("P") && has("Q") {
            &["P", "Q"]
        } else if code("M", &[97.0, 99.0]) {
            &["P"]
        } else if code("M", &[98.0]) {
            &["Q", "H"]
        } else {
            &[]
        };
        // On a NUM, G10 and G65 name blocks. Elsewhere an N beside them is a value.
        let is_argument = !self.names_blocks && code("G", &[10.0, 65.0, 66.0]);
        words.retain(|word| {
            word.address.ends_with("GOTO") || word.address == "N" && !is_argument || extra.contains(&&*word.address)
        });
        Ok(words)
    }
}

/// Has something to run: no tape mark, program number or bare comment.
fn is_block(line: &str) -> bool {
    let runs = |role| !matches!(role, Role::CodeComment | Role::CodeLabel | Role::Code);
    ProgramId::declared_by(line.trim_end()).is_none() && tokens(line).any(|token| runs(token.role))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILL: Renumber = Renumber { every_block: false, turning: false, names_blocks: false };

    #[test]
    fn jumps_follow_their_blocks_in_each_program() {
        let text = "%\nO1\nN7 #1=0\nN3 IF[#1LT2]GOTO 7 (N3)\nG79 N3\nM99 P3\nO2\nN3 GOTO3\n%";
        let expected = "%\nO1\nN10 #1=0\nN20 IF[#1LT2]GOTO 10 (N3)\nG79 N20\nM99 P20\nO2\nN10 GOTO10\n%";
        assert_eq!(MILL.apply(text).unwrap(), expected);
    }

    #[test]
    fn p_and_q_are_blocks_on_a_lathe_and_a_peck_on_a_mill() {
        let text = "G73 P1 Q2\nN1 X1\nN2 X2\n";
        assert_eq!(MILL.apply(text).unwrap(), "G73 P1 Q2\nN10 X1\nN20 X2\n");
        assert_eq!(Renumber { turning: true, ..MILL }.apply(text).unwrap(), "G73 P10 Q20\nN10 X1\nN20 X2\n");
    }

    #[test]
    fn a_num_cycle_follows_its_profile_and_a_message_is_left_alone() {
        let num = Renumber { names_blocks: true, ..MILL };
        let renumbered = num.apply("%1\nN1 X1\nN2 X2\nG65 N1 N2 P1\n$ SEE N1\n");
        assert_eq!(renumbered.unwrap(), "%1\nN10 X1\nN20 X2\nG65 N10 N20 P1\n$ SEE N1\n");
        assert_eq!(num.apply("N1 X1\nG79 NL5"), Err(Untraceable::Computed(2)));
    }

    #[test]
    fn every_block_leaves_headings_and_comments_alone() {
        let renumbered = Renumber { every_block: true, ..MILL }.apply("O5 (A)\n(B)\n\nG0 X1\n/2 M8\nN1 M30");
        assert_eq!(renumbered.unwrap(), "O5 (A)\n(B)\n\nN10 G0 X1\n/2 N20 M8\nN30 M30");
    }

    #[test]
    fn a_jump_that_cannot_be_followed_refuses_it_all() {
        assert_eq!(MILL.apply("N1 X1\nGOTO #5"), Err(Untraceable::Computed(2)));
        assert_eq!(MILL.apply("N1 X1\nN1 X2\nGOTO 1"), Err(Untraceable::Unclear(3, 1)));
        assert_eq!(MILL.apply("O1\nN1 M98 P2\nO2\nN1 M99 P1"), Err(Untraceable::Elsewhere(4)));
    }
}
