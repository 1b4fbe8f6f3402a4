//! One line of text to its items, in the order written, since order matters in this language.

use std::sync::Arc;

use super::block::Line;
use super::errors::{BAD_CHARACTER, BAD_STACK, EXPRESSION, Error, OPEN_COMMENT};
use crate::interp::{Address, Block, Boundary, Outcome, Rules, Span, Statement};
use crate::program::ProgramId;

/// The two-letter address EA is `e('A')`.
pub const fn e(letter: char) -> Address {
    Address::prefixed(letter)
}

/// These have no letter of their own, and borrow ones that no two-letter address uses.
pub const DISCRIMINANT: Address = e('E');
pub const CURVE: Address = e('N');
/// The 2 of `N40+2`.
pub const BLOCKS_AFTER: Address = e('O');
/// The 1 of `G77 -1`.
pub const LEVELS_UP: Address = e('M');
/// The 2 of `G10 :2`.
pub const NTH_SIGNAL: Address = e('J');
/// The 2 of `G10 +X2`.
pub const RUN_ON: Address = e('L');

#[derive(Debug, Clone, PartialEq)]
pub enum Variable {
    L(u32),
    E(u32),
    /// `EL6`: the parameter whose number is in an L variable.
    Indirect(u32),
    Named(Box<str>),
}

#[derive(Debug, Clone)]
pub enum Operand {
    Number(f64),
    Variable(Variable),
    /// `$`.
    Typed,
}

#[derive(Debug, Clone)]
pub struct Term {
    /// Letters of functions, and `-`; the last applies first.
    pub prefixes: Vec<u8>,
    pub operand: Operand,
}

/// Worked from left to right, with no precedence.
#[derive(Debug, Clone)]
pub struct Expression(pub Term, pub Vec<(u8, Term)>);

#[derive(Debug, Clone)]
pub enum Value {
    Bare,
    Sign(f64),
    Term(Term),
}

/// Which outcomes of a comparison count: less, equal, greater.
#[derive(Debug, Clone, Copy)]
pub struct Relation(pub [bool; 3]);

#[derive(Debug, Clone)]
pub enum Item {
    Word(Address, Value),
    /// `@X…`: a word for whichever address that letter stands for.
    Aliased(u8, Term),
    Alias(u8, u8),
    Assign(Variable, Expression),
    Declare(Box<str>),
    Show(Expression),
    Message {
        channel: u8,
        appends: bool,
        text: Box<str>,
    },
    Test(Expression, Relation, Expression),
    Threshold {
        axis: Term,
        relation: Relation,
        value: Term,
    },
    Raise(u32),
    Declaring(bool),
    /// `VAR H…`.
    OtherGroup,
    Delete(Box<str>),
    Stack {
        push: bool,
        first: u32,
        last: u32,
    },
    /// The line cannot be read from here on. It alarms only if it is run.
    Flaw(Error),
}

pub fn read(text: &str, _: &Rules, block: &mut Block) -> Outcome {
    let mut scanner = Scanner::new(text);
    if scanner.peek() == Some(b'%') {
        block.boundary = Some(ProgramId::declared_by(text).map_or(Boundary::TapeMark, Boundary::Header));
        return Ok(());
    }
    let (skip, label) = scanner.head();
    (block.skip, block.label) = (u16::from(skip) << 1, label);
    let items = scanner.items();
    if !items.is_empty() {
        block.statement = Some((Statement::Directive(Arc::new(Line(items.into()))), Span::default()));
    }
    Ok(())
}

/// The items of a line that is only looked at, such as a spline's point.
pub fn items_of(text: &str) -> Vec<(Item, Span)> {
    let mut scanner = Scanner::new(text);
    scanner.head();
    scanner.items()
}

#[derive(Clone)]
struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    const fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    fn head(&mut self) -> (bool, Option<u32>) {
        let skip = self.eat(b'/');
        let label = self.attempt(|scanner| scanner.eat(b'N').then(|| scanner.whole())?);
        (skip || self.eat(b'/'), label)
    }

    fn items(&mut self) -> Vec<(Item, Span)> {
        let mut items: Vec<(Item, Span)> = Vec::new();
        while self.peek().is_some() {
            let start = self.at;
            let item = self.item(items.last().map(|(item, _)| item));
            let span = Span::new(start, self.text[..self.at].trim_end().len().max(start));
            match item {
                Ok(item) => items.extend(item.map(|item| (item, span))),
                Err(error) => return vec![(Item::Flaw(error), span)],
            }
        }
        items
    }

    /// `None` for a comment.
    fn item(&mut self, before: Option<&Item>) -> Result<Option<Item>, Error> {
        let follows = |letter: char, number: Option<f64>| {
            matches!(before, Some(Item::Word(address, Value::Term(Term { operand, .. }))) if *address == Address::of(letter)
                && number.is_none_or(|number| matches!(operand, Operand::Number(code) if *code == number)))
        };
        if let Some(item) = self.keyword(before)? {
            return Ok(Some(item));
        }
        if follows('G', Some(79.0)) && !matches!(self.peek(), Some(b'N' | b'(')) {
            return match self
                .attempt(|scanner| Some(Item::Test(scanner.expression()?, scanner.relation()?, scanner.expression()?)))
            {
                Some(test) => Ok(Some(test)),
                // `G79+` and `G79-` only time the look-ahead.
                None if self.sign().is_some() => Ok(Some(Item::Word(DISCRIMINANT, Value::Bare))),
                None => Err(EXPRESSION),
            };
        }
        if let Some(variable) = self.attempt(Self::variable) {
            return match variable {
                _ if self.eat(b'=') => Ok(Some(Item::Assign(variable, self.expression().ok_or(EXPRESSION)?))),
                Variable::Named(name) => Ok(Some(Item::Declare(name))),
                _ => Err(EXPRESSION),
            };
        }
        let address = match self.next().ok_or(BAD_CHARACTER)? {
            b'(' => return self.until(')').map(|_| None).ok_or(OPEN_COMMENT),
            b'$' => return self.message().map(Some),
            b'@' => return self.alias().ok_or(BAD_CHARACTER).map(Some),
            b':' => NTH_SIGNAL,
            b'+' if self.eat(b'X') => RUN_ON,
            b'+' if follows('N', None) => BLOCKS_AFTER,
            b'-' if follows('G', Some(77.0)) => LEVELS_UP,
            // `G76+` and `G76-`.
            b'+' | b'-' if follows('G', Some(76.0)) => return Ok(None),
            b'E' if self.eat(b'.') => return self.whole().map(|number| Some(Item::Raise(number))).ok_or(BAD_CHARACTER),
            b'E' if matches!(self.peek(), Some(b'+' | b'-')) => DISCRIMINANT,
            b'E' => e(self.next().filter(|letter| b"ABCDFGHIKPQRSTUWXZ".contains(letter)).ok_or(BAD_CHARACTER)?.into()),
            b'N' if self.eat(b'C') => CURVE,
            letter @ b'A'..=b'Z' if !b"LO".contains(&letter) => Address::of(letter.into()),
            _ => return Err(BAD_CHARACTER),
        };
        Ok(Some(Item::Word(address, self.value())))
    }

    fn keyword(&mut self, before: Option<&Item>) -> Result<Option<Item>, Error> {
        let mut is =
            |word: &str| self.attempt(|scanner| word.bytes().all(|letter| scanner.eat(letter)).then_some(())).is_some();
        let (push, pull) = (is("PUSH"), is("PULL"));
        Ok(Some(if push || pull {
            let first = self.l_number().ok_or(BAD_STACK)?;
            let last = if self.eat(b'-') { self.l_number().ok_or(BAD_STACK)? } else { first };
            Item::Stack { push, first, last }
        } else if is("VAR") {
            if self.eat(b'H') {
                self.at = self.text.len();
                return Ok(Some(Item::OtherGroup));
            }
            Item::Declaring(true)
        } else if is("ENDV") {
            Item::Declaring(false)
        } else if is("DELETE") || is("DELE") || (matches!(before, Some(Item::Delete(_))) && self.peek() != Some(b'(')) {
            self.eat(b'/');
            Item::Delete(self.name().ok_or(EXPRESSION)?)
        } else {
            return Ok(None);
        }))
    }

    fn message(&mut self) -> Result<Item, Error> {
        if self.eat(b'=') {
            return self.expression().map(Item::Show).ok_or(EXPRESSION);
        }
        let rest = &self.text[std::mem::replace(&mut self.at, self.text.len())..];
        let (channel, rest) = match rest.as_bytes() {
            [digit @ b'0'..=b'9', ..] => (digit - b'0', &rest[1..]),
            _ => (0, rest),
        };
        let appended = rest.trim_start().strip_prefix('+');
        Ok(Item::Message {
            channel,
            appends: appended.is_some(),
            text: appended.unwrap_or(rest.trim_start()).trim_end().into(),
        })
    }

    fn alias(&mut self) -> Option<Item> {
        if let Some((axis, relation)) = self.attempt(|scanner| Some((scanner.term(false)?, scanner.relation()?))) {
            return Some(Item::Threshold { axis, relation, value: self.term(false)? });
        }
        let letter = self.next().filter(u8::is_ascii_uppercase)?;
        self.eat(b'=');
        match self.attempt(|scanner| scanner.term(false)) {
            Some(term) => Some(Item::Aliased(letter, term)),
            None => Some(Item::Alias(letter, self.next().filter(u8::is_ascii_uppercase)?)),
        }
    }

    /// A variable before `=` begins the next item.
    fn value(&mut self) -> Value {
        let term = self.attempt(|scanner| {
            scanner
                .term(false)
                .filter(|term| !matches!(term.operand, Operand::Variable(_)) || scanner.peek() != Some(b'='))
        });
        term.map(Value::Term).or_else(|| self.sign().map(Value::Sign)).unwrap_or(Value::Bare)
    }

    fn expression(&mut self) -> Option<Expression> {
        let mut expression = Expression(self.term(true)?, Vec::new());
        while let Some(operator) = self.peek().filter(|operator| b"+-*/&!".contains(operator)) {
            self.at += 1;
            expression.1.push((operator, self.term(true)?));
        }
        Some(expression)
    }

    fn term(&mut self, in_expression: bool) -> Option<Term> {
        let mut prefixes = Vec::new();
        while let Some(prefix) =
            self.peek().filter(|prefix| b"+-".contains(prefix) || (in_expression && b"SCRTAUM".contains(prefix)))
        {
            self.at += 1;
            prefixes.push(prefix);
        }
        let operand = match self.attempt(Self::variable) {
            Some(variable) => Operand::Variable(variable),
            None if in_expression && self.eat(b'$') => Operand::Typed,
            None => Operand::Number(self.digits(".").parse().ok()?),
        };
        Some(Term { prefixes, operand })
    }

    fn variable(&mut self) -> Option<Variable> {
        match self.peek()? {
            b'L' => self.l_number().map(Variable::L),
            b'[' => self.name().map(Variable::Named),
            b'\'' => {
                self.at += 1;
                // 'A to 'Z are L900 to L925, and 'EA to 'EZ follow them.
                let first = self.next().filter(u8::is_ascii_uppercase)?;
                let second =
                    self.text.as_bytes().get(self.at).filter(|next| first == b'E' && next.is_ascii_uppercase());
                self.at += second.map_or(0, |_| 1);
                Some(Variable::L(second.map_or(900 + u32::from(first - b'A'), |second| 926 + u32::from(second - b'A'))))
            }
            b'E' => {
                self.at += 1;
                if self.peek() == Some(b'L') {
                    self.l_number().map(Variable::Indirect)
                } else {
                    self.whole().map(Variable::E)
                }
            }
            _ => None,
        }
    }

    fn l_number(&mut self) -> Option<u32> {
        self.eat(b'L').then(|| self.whole())?
    }

    fn name(&mut self) -> Option<Box<str>> {
        self.eat(b'[').then(|| self.until(']'))?.map(|name| name.trim().to_ascii_uppercase().into())
    }

    fn relation(&mut self) -> Option<Relation> {
        let mut relation = Relation([false; 3]);
        while let Some(outcome) = self.peek().and_then(|sign| b"<=>".iter().position(|own| *own == sign)) {
            self.at += 1;
            relation.0[outcome] = true;
        }
        relation.0.contains(&true).then_some(relation)
    }

    fn sign(&mut self) -> Option<f64> {
        if self.eat(b'-') { Some(-1.0) } else { self.eat(b'+').then_some(1.0) }
    }

    fn whole(&mut self) -> Option<u32> {
        self.digits("").parse().ok()
    }

    fn digits(&mut self, also: &str) -> &'a str {
        self.peek();
        let rest = &self.text[self.at..];
        let length = rest.find(|next: char| !next.is_ascii_digit() && !also.contains(next)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn until(&mut self, close: char) -> Option<&'a str> {
        let (inside, _) = self.text[self.at..].split_once(close)?;
        self.at += inside.len() + 1;
        Some(inside)
    }

    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = self.clone();
        read(&mut ahead).inspect(|_| self.at = ahead.at)
    }

    /// In upper case, past any blanks and the control codes of a tape.
    fn peek(&mut self) -> Option<u8> {
        self.at = self.text.len() - self.text[self.at..].trim_start_matches(|next: char| next <= ' ').len();
        self.text.as_bytes().get(self.at).map(u8::to_ascii_uppercase)
    }

    fn next(&mut self) -> Option<u8> {
        let next = self.peek()?;
        self.at += self.text[self.at..].chars().next().map_or(1, char::len_utf8);
        Some(next)
    }

    fn eat(&mut self, wanted: u8) -> bool {
        self.attempt(|scanner| scanner.next().filter(|next| *next == wanted)).is_some()
    }
}
