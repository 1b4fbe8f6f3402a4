//! The number or name with which a program begins.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::decode;

const HEAD_BYTES: u64 = 4096;
const HEAD_LINES: usize = 100;

/// What a program is called by.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ProgramId {
    Number(u32),
    Name(Box<str>),
}

impl ProgramId {
    /// `1200` and `O1200` are numbers; anything else is a name.
    pub fn parse(text: &str) -> Self {
        let digits = text.strip_prefix(['O', 'o']).unwrap_or(text);
        digits.parse().map_or_else(|_| Self::Name(text.into()), Self::Number)
    }

    /// The id that `line` declares: `O12`, `:12`, `%O12`, `%12`, `<NAME>` or `Oname`.
    pub fn declared_by(line: &str) -> Option<Self> {
        let line = line.trim_start_matches([' ', '\t', '\0']);
        let after_mark = line.strip_prefix('%').map(str::trim_start);
        let line = after_mark.unwrap_or(line);
        if let Some(name) = line.strip_prefix('<') {
            return Some(Self::Name(name.split_once('>')?.0.trim().into()));
        }
        let lettered = line.strip_prefix(['O', 'o', ':']);
        let rest = lettered.or(after_mark)?.trim_start();
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        if digits > 0 {
            return rest[..digits].parse().ok().map(Self::Number);
        }
        let name = lettered?.split(['(', ';']).next()?.trim_end();
        let plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        (!name.is_empty() && name.chars().all(plain)).then(|| Self::Name(name.into()))
    }

    /// Controls know no lower case.
    pub fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Name(one), Self::Name(other)) => one.eq_ignore_ascii_case(other),
            _ => self == other,
        }
    }
}

impl fmt::Display for ProgramId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "O{number:04}"),
            Self::Name(name) => write!(f, "<{name}>"),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Header {
    pub id: Option<ProgramId>,
    /// The comment beside the number, or else the first one at the top.
    pub comment: Option<String>,
}

impl Header {
    /// Reads only the file's first bytes.
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut head = Vec::new();
        File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        if let Err(error) = std::str::from_utf8(&head)
            && error.error_len().is_none()
        {
            head.truncate(error.valid_up_to());
        }
        Ok(Self::of(&decode(head).0))
    }

    pub fn of(text: &str) -> Self {
        let mut first_comment = None;
        let lines = || text.lines().take(HEAD_LINES).map(str::trim);
        let title_lines = lines().take(2).position(|line| line.starts_with('%')).unwrap_or(0);
        for line in lines().skip(title_lines) {
            let comment = comment_of(line);
            if let Some(id) = ProgramId::declared_by(line) {
                return Self { id: Some(id), comment: comment.or(first_comment) };
            }
            if !line.is_empty() && !line.starts_with(['%', '(', ';']) {
                break;
            }
            first_comment = first_comment.or(comment);
        }
        Self { id: None, comment: first_comment }
    }
}

fn comment_of(line: &str) -> Option<String> {
    let text = line.split_once(['(', ';'])?.1;
    let text = text.rsplit_once(')').map_or(text, |(inside, _)| inside).trim();
    (!text.is_empty()).then(|| text.chars().filter(|c| !c.is_control()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_header_is_read() {
        for text in ["%\nO0097 (LID)\n", ":97(LID)", "%O00097 (LID)", "job 4\n%\n(LID)\no97\n", "%97 (LID)"] {
            let expected = Header { id: Some(ProgramId::Number(97)), comment: Some("LID".into()) };
            assert_eq!(Header::of(text), expected, "{text}");
        }
        assert_eq!(Header::of("<PART_1>\n").id, Some(ProgramId::Name("PART_1".into())));
        assert_eq!(Header::of("G0 X1\nM30\nO5\n"), Header::default());
    }
}
