//! Characters, numbers and keywords of one line. Blanks and comments may stand anywhere between them.

use super::{Form, Span};
use crate::interp::{Failure, Fault, Outcome};

/// What [`Scanner::peek`] gives once the block is over.
pub const END: u8 = b'\n';

/// So many digits always fit a double exactly, and one division then rounds them correctly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

pub struct Scanner<'a> {
    line: &'a str,
    pub at: usize,
    /// The inside of the first comment passed since this was last emptied.
    pub comment: Option<Span>,
    /// The inside of a comment that begins with `MSG,`, after that mark.
    pub message: Option<Span>,
    pub open_comment: Option<Span>,
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a str) -> Self {
        let blank_tape = line.bytes().take_while(|&byte| byte == 0).count();
        Self { line, at: blank_tape, comment: None, message: None, open_comment: None }
    }

    /// The next character that counts, in upper case.
    #[inline]
    pub fn peek(&mut self) -> u8 {
        loop {
            match self.raw() {
                b' ' | b'\t' => self.at += 1,
                b'(' => self.pass_comment(),
                b';' => return END,
                0 if self.rest().bytes().all(|byte| byte == 0) => return END,
                byte => return byte.to_ascii_uppercase(),
            }
        }
    }

    /// The very next byte, whatever it is.
    #[inline]
    pub fn raw(&self) -> u8 {
        self.line.as_bytes().get(self.at).copied().unwrap_or(END)
    }

    pub fn rest(&self) -> &'a str {
        self.line.get(self.at..).unwrap_or_default()
    }

    pub fn text(&self, span: Span) -> &'a str {
        self.line.get(span.range()).unwrap_or_default()
    }

    #[inline]
    pub fn eat(&mut self, wanted: u8) -> bool {
        // A branch on purpose: Rust 1.95 miscompiles `at += usize::from(found)` here. `.ci/check-mir` guards the rest.
        if self.peek() != wanted {
            return false;
        }
        self.at += 1;
        true
    }

    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.peek();
        let found = self.rest().get(..keyword.len()).is_some_and(|text| text.eq_ignore_ascii_case(keyword));
        self.at += if found { keyword.len() } else { 0 };
        found
    }

    /// A keyword in full, or by its first two letters.
    pub fn eat_short_keyword(&mut self, keyword: &str) -> bool {
        self.eat_keyword(keyword) || self.eat_keyword(&keyword[..2])
    }

    pub fn expect(&mut self, wanted: u8, described: &'static str) -> Outcome {
        if self.eat(wanted) { Ok(()) } else { Err(self.fail(Fault::Expected(described))) }
    }

    /// From `start` to here, without trailing blanks.
    pub fn since(&self, start: usize) -> Span {
        Span::new(start, self.line.as_bytes()[..self.at].trim_ascii_end().len().max(start))
    }

    /// Blames the next character.
    #[cold]
    pub fn fail(&self, fault: Fault) -> Failure {
        let width = self.rest().chars().next().map_or(0, char::len_utf8);
        fault.at(Span::new(self.at, self.at + width))
    }

    /// An unsigned number. `None`, and nothing is passed, if there is none here.
    #[inline(always)]
    pub fn number(&mut self) -> Option<(f64, Form)> {
        let (bytes, start) = (self.line.as_bytes(), self.at);
        let (whole, point) = digits(bytes, start, 0);
        let pointed = bytes.get(point) == Some(&b'.');
        let (mantissa, end) = if pointed { digits(bytes, point + 1, whole) } else { (whole, point) };
        let count = end - start - usize::from(pointed);
        let goes_on = matches!(bytes.get(end), Some(b' ' | b'\t'))
            && bytes.get(end + 1).is_some_and(|next| !next.is_ascii_alphabetic());
        if goes_on || !(1..=EXACT_DIGITS).contains(&count) {
            return self.unusual_number();
        }
        self.at = end;
        let value = mantissa as f64 / POWERS_OF_TEN[count - (point - start)];
        Some((value, if pointed { Form::Pointed } else { Form::Bare }))
    }

    /// One with blanks inside it, or with very many digits.
    fn unusual_number(&mut self) -> Option<(f64, Form)> {
        let (rest, mut points) = (self.rest(), 0);
        let length = rest.bytes().take_while(|&byte| {
            points += usize::from(byte == b'.');
            points < 2 && matches!(byte, b'0'..=b'9' | b'.' | b' ' | b'\t')
        });
        let text = rest[..length.count()].trim_end();
        let value = text.trim_start().parse().or_else(|_| text.replace([' ', '\t'], "").parse()).ok()?;
        self.at += text.len();
        Some((value, if text.contains('.') { Form::Pointed } else { Form::Bare }))
    }

    /// A number that must be whole, as after N or DO.
    pub fn whole_number(&mut self) -> Outcome<u32> {
        self.peek();
        let start = self.at;
        match self.number() {
            Some((value, _)) if value > f64::from(u32::MAX) => Err(Fault::TooManyDigits.at(self.since(start))),
            Some((value, _)) if value == f64::from(value as u32) => Ok(value as u32),
            _ => Err(Fault::Expected("a whole number").at(self.since(start))),
        }
    }

    fn pass_comment(&mut self) {
        let (bytes, start) = (self.line.as_bytes(), self.at + 1);
        let mut depth = 0;
        let close = memchr::memchr2_iter(b'(', b')', &bytes[self.at..]).map(|at| self.at + at).find(|&at| {
            depth += if bytes[at] == b'(' { 1 } else { -1 };
            depth == 0
        });
        if close.is_none() {
            self.open_comment = Some(Span::new(self.at, start));
        }
        let end = close.unwrap_or(bytes.len());
        self.comment.get_or_insert(Span::new(start, end));
        if let Some((mark, text)) = self.line[start..end].split_once(',')
            && mark.trim().eq_ignore_ascii_case("MSG")
        {
            self.message = Some(Span::new(end - text.len(), end));
        }
        self.at = bytes.len().min(end + 1);
    }
}

/// Appends the digits from `at` on to `value`, and tells where they end.
#[inline(always)]
fn digits(bytes: &[u8], mut at: usize, mut value: i64) -> (i64, usize) {
    while let Some(&digit @ b'0'..=b'9') = bytes.get(at) {
        value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
        at += 1;
    }
    (value, at)
}
