//! Macro expressions, as trees.

use super::scanner::Scanner;
use crate::interp::{Fault, Outcome};

/// The limit on nesting of any kind, whatever the dialect allows of brackets.
const DEEPEST: u32 = 200;

#[derive(Debug, Clone, PartialEq)]
pub enum Expr {
    Number(f64),
    /// A variable, by the value of its number.
    Variable(Box<Expr>),
    Negated(Box<Expr>),
    Call(Function, Box<Expr>),
    /// Operators of one rank, applied from the left. A list, so that a long sum is no deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Equal,
    NotEqual,
    Greater,
    GreaterOrEqual,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Or,
    Xor,
    Multiply,
    Divide,
    And,
    Modulo,
    Power,
    /// The angle of a vector, as in `ATAN[y]/[x]`.
    Angle,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sqrt,
    Abs,
    Ln,
    Exp,
    Bin,
    Bcd,
    Round,
    Fix,
    Fup,
}

/// The loosest binding first.
const RANKS: [&[(&str, Operator)]; 3] = [
    &[
        ("EQ", Operator::Equal),
        ("NE", Operator::NotEqual),
        ("GT", Operator::Greater),
        ("GE", Operator::GreaterOrEqual),
        ("LT", Operator::Less),
        ("LE", Operator::LessOrEqual),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract), ("OR", Operator::Or), ("XOR", Operator::Xor)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("AND", Operator::And), ("MOD", Operator::Modulo)],
];

const FUNCTIONS: [(&str, Function); 15] = [
    ("SIN", Function::Sin),
    ("COS", Function::Cos),
    ("TAN", Function::Tan),
    ("ASIN", Function::Asin),
    ("ACOS", Function::Acos),
    ("ATAN", Function::Atan),
    ("SQRT", Function::Sqrt),
    ("ABS", Function::Abs),
    ("LN", Function::Ln),
    ("EXP", Function::Exp),
    ("BIN", Function::Bin),
    ("BCD", Function::Bcd),
    ("ROUND", Function::Round),
    ("FIX", Function::Fix),
    ("FUP", Function::Fup),
];

pub struct Parser<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    most_brackets: u32,
    brackets: u32,
    depth: u32,
}

impl<'s, 'a> Parser<'s, 'a> {
    pub fn new(scanner: &'s mut Scanner<'a>, most_brackets: u32) -> Self {
        Self { scanner, most_brackets, brackets: 0, depth: 0 }
    }

    pub fn expression(&mut self) -> Outcome<Expr> {
        self.chain(0)
    }

    fn chain(&mut self, rank: usize) -> Outcome<Expr> {
        let Some(operators) = RANKS.get(rank) else { return self.operand() };
        let first = self.chain(rank + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(name, _)| self.scanner.eat_keyword(name)) {
            rest.push((operator, self.chain(rank + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) })
    }

    /// A number, variable, function or bracket, with its sign.
    pub fn operand(&mut self) -> Outcome<Expr> {
        if self.depth == DEEPEST {
            return Err(self.scanner.fail(Fault::BracketsTooDeep(self.most_brackets)));
        }
        self.depth += 1;
        let operand = match self.scanner.peek() {
            b'+' if self.scanner.eat(b'+') => self.operand(),
            b'-' if self.scanner.eat(b'-') => self.operand().map(|operand| Expr::Negated(Box::new(operand))),
            b'#' => self.variable_number().map(|number| Expr::Variable(Box::new(number))),
            b'[' => self.bracketed(Self::expression),
            b'A'..=b'Z' => self.call(),
            _ => self.number("a number, a variable or `[`"),
        };
        self.depth -= 1;
        operand
    }

    /// The number in `#5` or `#[#1+2]`.
    pub fn variable_number(&mut self) -> Outcome<Expr> {
        self.scanner.expect(b'#', "`#`")?;
        match self.scanner.peek() {
            b'[' | b'#' => self.operand(),
            _ => self.number("a variable's number"),
        }
    }

    fn number(&mut self, expected: &'static str) -> Outcome<Expr> {
        match self.scanner.number() {
            Some((value, _)) if value.is_finite() => Ok(Expr::Number(value)),
            _ => Err(self.scanner.fail(Fault::Expected(expected))),
        }
    }

    fn bracketed<T>(&mut self, inside: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.brackets == self.most_brackets {
            return Err(self.scanner.fail(Fault::BracketsTooDeep(self.most_brackets)));
        }
        self.scanner.expect(b'[', "`[`")?;
        self.brackets += 1;
        let value = inside(self)?;
        self.brackets -= 1;
        self.scanner.expect(b']', "an operator or `]`")?;
        Ok(value)
    }

    fn call(&mut self) -> Outcome<Expr> {
        let binary = |first, operator, second| Expr::Chain(Box::new(first), vec![(operator, second)]);
        if self.scanner.eat_short_keyword("POW") {
            return match self.bracketed(Self::arguments)? {
                (base, Some(exponent)) => Ok(binary(base, Operator::Power, exponent)),
                (_, None) => Err(self.scanner.fail(Fault::Expected("two arguments: POW[a,b]"))),
            };
        }
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(name, _)| self.scanner.eat_short_keyword(name)) else {
            return Err(self.scanner.fail(Fault::Expected("a function's name")));
        };
        if function != Function::Atan {
            return Ok(Expr::Call(function, Box::new(self.bracketed(Self::expression)?)));
        }
        let (y, mut x) = self.bracketed(Self::arguments)?;
        let after = self.scanner.at;
        if x.is_none() && self.scanner.eat(b'/') && self.scanner.peek() == b'[' {
            x = Some(self.bracketed(Self::expression)?);
        } else {
            self.scanner.at = after;
        }
        Ok(match x {
            Some(x) => binary(y, Operator::Angle, x),
            None => Expr::Call(function, Box::new(y)),
        })
    }

    fn arguments(&mut self) -> Outcome<(Expr, Option<Expr>)> {
        let first = self.expression()?;
        Ok((first, self.scanner.eat(b',').then(|| self.expression()).transpose()?))
    }
}
