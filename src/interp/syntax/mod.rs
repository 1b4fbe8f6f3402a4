//! One line of text to one [`Block`]. Nothing here knows what a code means, or any variable's value.

mod expression;
mod iso;
mod scanner;
mod statement;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub use expression::{Expr, Function, Operator};
pub use iso::read_iso;

use super::{Caution, Interpreter, Outcome};
use crate::program::ProgramId;

/// Bytes of a line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub const fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub const fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The letter of a word. Each letter also exists behind a prefix, as in `,R`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Address(u8);

impl Address {
    pub const COUNT: usize = 64;
    const PREFIXED: u8 = 32;

    /// `letter` is an ASCII letter.
    pub const fn of(letter: char) -> Self {
        Self(letter as u8 & 31)
    }

    pub const fn prefixed(letter: char) -> Self {
        Self(Self::of(letter).0 | Self::PREFIXED)
    }

    /// `None` behind a prefix.
    pub const fn letter(self) -> Option<char> {
        if self.0 < Self::PREFIXED { Some((b'@' + self.0) as char) } else { None }
    }

    pub const fn index(self) -> usize {
        self.0 as usize % Self::COUNT
    }
}

impl From<char> for Address {
    fn from(letter: char) -> Self {
        Self::of(letter)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.letter().is_some() { "" } else { "," };
        write!(f, "{prefix}{}", char::from(b'@' + self.0 % Self::PREFIXED))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Addresses(u64);

impl Addresses {
    pub const NONE: Self = Self(0);

    /// From letters as a program writes them: `"XYZ,C,R"`.
    pub const fn of(letters: &str) -> Self {
        let (letters, mut set, mut at) = (letters.as_bytes(), Self::NONE, 0);
        while at < letters.len() {
            if letters[at] == b',' {
                at += 1;
                set = set.with(Address::prefixed(letters[at] as char));
            } else {
                set = set.with(Address::of(letters[at] as char));
            }
            at += 1;
        }
        set
    }

    pub const fn contains(self, address: Address) -> bool {
        self.0 >> address.index() & 1 != 0
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn with(self, address: Address) -> Self {
        Self(self.0 | 1 << address.index())
    }

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn common(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Word {
    pub address: Address,
    pub value: f64,
    pub form: Form,
    pub span: Span,
}

/// How a number was written, which decides its unit and its rounding.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Form {
    #[default]
    Bare,
    Pointed,
    Computed,
}

/// A line as it was written. One is reused for line after line, so an ordinary block allocates nothing.
#[derive(Debug, Clone, Default)]
pub struct Block {
    /// Bit n: block skip switch n passes over this block.
    pub skip: u16,
    pub label: Option<u32>,
    pub boundary: Option<Boundary>,
    pub words: Vec<Word>,
    /// The words whose values are still to be worked out, by rising index.
    pub computed: Vec<(usize, Expr)>,
    pub statement: Option<(Statement, Span)>,
    /// A program named in a call: `<NAME>`.
    pub callee: Option<ProgramId>,
    /// Text for the operator.
    pub message: Option<Span>,
    /// Where a comment begins that the line does not close.
    pub open_comment: Option<Span>,
    pub caution: Option<(Caution, Span)>,
}

impl Block {
    pub fn clear(&mut self) {
        self.words.clear();
        self.computed.clear();
        (self.skip, self.label, self.boundary, self.statement) = (0, None, None, None);
        (self.callee, self.message, self.open_comment, self.caution) = (None, None, None, None);
    }

    /// There is nothing in it to run.
    pub fn is_blank(&self) -> bool {
        self.words.is_empty() && self.statement.is_none() && self.message.is_none() && self.callee.is_none()
    }
}

/// A line that begins a program, and so ends the one before it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Boundary {
    /// `%`
    TapeMark,
    Header(ProgramId),
}

#[derive(Debug, Clone)]
pub enum Statement {
    Assign {
        variable: Expr,
        value: Expr,
        comment: Box<str>,
    },
    Goto(Expr),
    If(Expr, Box<Statement>),
    /// Without a condition the loop is endless.
    Loop(Option<Expr>, u32),
    LoopEnd(u32),
    /// An `IF … THEN` that governs the lines down to its `ELSE` or `ENDIF`.
    IfBlock(Expr),
    Else,
    EndIf,
    Directive(Arc<dyn Directive>),
}

/// A statement that brings its own meaning, as DPRNT does.
pub trait Directive: fmt::Debug + Send + Sync {
    fn run(&self, interpreter: &mut Interpreter) -> Outcome;
}
