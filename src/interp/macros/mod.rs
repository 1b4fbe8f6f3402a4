//! Custom Macro B: variables, arithmetic and flow. A value is `None` where the manuals say null.

mod arithmetic;
mod print;

use std::ops::RangeInclusive;

pub use print::{Piece, Print};

use super::syntax::{Expr, Statement};
use super::{Fault, Interpreter, Outcome};
use crate::geometry::Units;
use crate::machine::Field;

/// A run of numbered system variables. Its functions are told how far into the run the number lies.
pub struct SystemVariable {
    pub numbers: RangeInclusive<u32>,
    pub meaning: &'static str,
    pub read: Option<Reader>,
    pub write: Option<Writer>,
}

type Reader = fn(&mut Interpreter, u32) -> Outcome<Option<f64>>;
type Writer = fn(&mut Interpreter, u32, Assignment) -> Outcome;

#[derive(Debug, Clone, Copy)]
pub struct Assignment<'a> {
    /// Null is zero.
    pub value: f64,
    /// The comment after the value, which is the text of an alarm or a message.
    pub comment: &'a str,
}

impl SystemVariable {
    pub const fn new(numbers: RangeInclusive<u32>, meaning: &'static str) -> Self {
        Self { numbers, meaning, read: None, write: None }
    }

    pub const fn reads(mut self, read: Reader) -> Self {
        self.read = Some(read);
        self
    }

    pub const fn writes(mut self, write: Writer) -> Self {
        self.write = Some(write);
        self
    }
}

impl Interpreter {
    pub(super) fn run_statement(&mut self, statement: &Statement) -> Outcome {
        match statement {
            Statement::Assign { variable, value, comment } => {
                let (number, value) = (self.variable_number(variable)?, self.evaluate(value)?);
                self.set_variable(number, value, comment)
            }
            Statement::Goto(label) => {
                let label = self.evaluate(label)?.unwrap_or(0.0).round();
                let target = (label >= 0.0).then(|| self.find_label(label as u32)).flatten();
                self.jump(target.ok_or(Fault::NoLabel(label))?);
                Ok(())
            }
            Statement::If(condition, then) => {
                if self.holds(condition)? {
                    self.run_statement(then)
                } else {
                    Ok(())
                }
            }
            Statement::Loop(Some(condition), _) | Statement::IfBlock(condition) => {
                let holds = self.holds(condition)?;
                self.go_to_partner(!holds)
            }
            Statement::Loop(None, _) | Statement::EndIf => self.go_to_partner(false),
            Statement::LoopEnd(_) | Statement::Else => self.go_to_partner(true),
            Statement::Directive(directive) => directive.run(self),
        }
    }

    /// A statement without a partner is a fault even when there is no need to go there.
    fn go_to_partner(&mut self, goes: bool) -> Outcome {
        let partner = self.tape.outline(self.run.origin.file).partner(self.run.origin.line).ok_or(Fault::Unpaired)?;
        if goes {
            self.run.cursor = partner;
        }
        Ok(())
    }

    fn holds(&mut self, condition: &Expr) -> Outcome<bool> {
        Ok(self.evaluate(condition)?.is_some_and(|value| value != 0.0))
    }

    pub fn evaluate(&mut self, expression: &Expr) -> Outcome<Option<f64>> {
        Ok(match expression {
            Expr::Number(number) => Some(*number),
            Expr::Variable(number) => {
                let number = self.variable_number(number)?;
                self.variable(number)?.or_else(|| (!self.dialect.rules.null_variables).then_some(0.0))
            }
            Expr::Negated(operand) => self.evaluate(operand)?.map(|value| -value),
            Expr::Call(function, argument) => Some(function.apply(self.evaluate(argument)?.unwrap_or(0.0))?),
            Expr::Chain(first, rest) => {
                let mut value = self.evaluate(first)?;
                for (operator, operand) in rest {
                    value = Some(operator.apply(value, self.evaluate(operand)?)?);
                }
                value
            }
        })
    }

    #[inline]
    fn variable_number(&mut self, expression: &Expr) -> Outcome<u32> {
        let number = match expression {
            Expr::Number(number) => *number,
            indirect => self.evaluate(indirect)?.unwrap_or(0.0),
        };
        if (-0.5..1e9).contains(&number) { Ok((number + 0.5) as u32) } else { Err(Fault::NoVariable(number).into()) }
    }

    #[inline]
    pub fn variable(&mut self, number: u32) -> Outcome<Option<f64>> {
        let Some(index) = (number as usize).checked_sub(1) else { return Ok(None) };
        if let Some(&local) = self.calls.locals().get(index) {
            return Ok(local);
        }
        if self.is_common(number) {
            return Ok(self.memory.get(Field::Variable(number)));
        }
        let (system, index) = self.system_variable(number)?;
        system.read.ok_or(Fault::WriteOnly(number))?(self, index).map_err(|failure| failure.for_variable(number))
    }

    pub fn set_variable(&mut self, number: u32, value: Option<f64>, comment: &str) -> Outcome {
        let index = (number as usize).checked_sub(1).ok_or(Fault::ReadOnly(0))?;
        if let Some(local) = self.calls.locals().get_mut(index) {
            *local = value;
        } else if self.is_common(number) {
            let rules = &self.dialect.rules;
            let value = if rules.rounded_variables.iter().any(|numbers| numbers.contains(&number)) {
                let increments = 10_f64.powi(rules.decimals + i32::from(self.modal.units == Units::Inch));
                value.map(|value| (value * increments).round() / increments)
            } else {
                value
            };
            self.write(Field::Variable(number), value);
        } else {
            let (system, index) = self.system_variable(number)?;
            let write = system.write.ok_or(Fault::ReadOnly(number))?;
            let assignment = Assignment { value: value.unwrap_or(0.0), comment };
            write(self, index, assignment).map_err(|failure| failure.for_variable(number))?;
        }
        Ok(())
    }

    fn is_common(&self, number: u32) -> bool {
        self.dialect.rules.common_variables.iter().any(|numbers| numbers.contains(&number))
    }

    fn system_variable(&self, number: u32) -> Outcome<(&'static SystemVariable, u32)> {
        let system = self.dialect.variables.iter().find(|system| system.numbers.contains(&number));
        system.map(|system| (system, number - system.numbers.start())).ok_or(Fault::NoVariable(number.into()).into())
    }

    /// A numbered input of the board, read with the machine at rest before this block.
    pub fn input(&self, number: u32) -> Outcome<f64> {
        let told = self.run.inputs.iter().find(|(input, _)| *input == number);
        told.map(|&(_, value)| value).ok_or_else(|| Fault::InputNeeded(number).into())
    }
}
