//! Macro statements: assignments, flow and printing.

use std::sync::Arc;

use super::expression::Parser;
use super::scanner::{END, Scanner};
use super::{Expr, Statement};
use crate::interp::macros::{Piece, Print};
use crate::interp::{Fault, Outcome, Rules};

/// The statement that begins here, if one does.
pub fn read(scanner: &mut Scanner, rules: &Rules) -> Outcome<Option<Statement>> {
    Ok(Some(if let Some(simple) = simple(scanner, rules)? {
        simple
    } else if scanner.eat_keyword("IF") {
        conditional(scanner, rules)?
    } else if scanner.eat_short_keyword("WHILE") {
        let condition = Parser::new(scanner, rules.bracket_depth).expression()?;
        if !scanner.eat_keyword("DO") {
            return Err(scanner.fail(Fault::Expected("DO")));
        }
        Statement::Loop(Some(condition), loop_number(scanner, rules)?)
    } else if scanner.eat_keyword("DO") {
        Statement::Loop(None, loop_number(scanner, rules)?)
    } else if scanner.eat_keyword("ELSE") {
        Statement::Else
    } else if scanner.eat_keyword("ENDIF") {
        Statement::EndIf
    } else if scanner.eat_short_keyword("END") {
        Statement::LoopEnd(loop_number(scanner, rules)?)
    } else if scanner.eat_keyword("POPEN") {
        Statement::Directive(Arc::new(Print::Open(true)))
    } else if scanner.eat_keyword("PCLOS") {
        Statement::Directive(Arc::new(Print::Open(false)))
    } else {
        return Ok(None);
    }))
}

/// What may also follow THEN.
fn simple(scanner: &mut Scanner, rules: &Rules) -> Outcome<Option<Statement>> {
    Ok(Some(if scanner.peek() == b'#' {
        let variable = Parser::new(scanner, rules.bracket_depth).variable_number()?;
        scanner.expect(b'=', "`=`")?;
        scanner.comment = None;
        // The variable that shows a message needs no value.
        let is_bare = variable == Expr::Number(3006.0) && scanner.peek() == END;
        let value = if is_bare { Expr::Number(0.0) } else { Parser::new(scanner, rules.bracket_depth).expression()? };
        let comment = scanner.comment.map_or("", |span| scanner.text(span)).trim().into();
        Statement::Assign { variable, value, comment }
    } else if scanner.eat_short_keyword("GOTO") {
        scanner.eat(b'N');
        Statement::Goto(Parser::new(scanner, rules.bracket_depth).expression()?)
    } else if scanner.eat_keyword("DPRNT") {
        Statement::Directive(Arc::new(Print::Line { pieces: pieces(scanner, rules)?, binary: false }))
    } else if scanner.eat_keyword("BPRNT") {
        Statement::Directive(Arc::new(Print::Line { pieces: pieces(scanner, rules)?, binary: true }))
    } else {
        return Ok(None);
    }))
}

fn conditional(scanner: &mut Scanner, rules: &Rules) -> Outcome<Statement> {
    if scanner.peek() != b'[' {
        return Err(scanner.fail(Fault::Expected("a condition in `[ ]`")));
    }
    let condition = Parser::new(scanner, rules.bracket_depth).expression()?;
    if scanner.eat_short_keyword("THEN") && scanner.peek() == END {
        return Ok(Statement::IfBlock(condition));
    }
    match simple(scanner, rules)? {
        Some(statement) => Ok(Statement::If(condition, Box::new(statement))),
        None => Err(scanner.fail(Fault::Expected("GOTO, or THEN and an assignment"))),
    }
}

fn loop_number(scanner: &mut Scanner, rules: &Rules) -> Outcome<u32> {
    let start = scanner.at;
    let number = scanner.whole_number()?;
    if (1..=rules.loop_numbers).contains(&number) {
        Ok(number)
    } else {
        Err(Fault::LoopNumber(rules.loop_numbers).at(scanner.since(start)))
    }
}

fn pieces(scanner: &mut Scanner, rules: &Rules) -> Outcome<Vec<Piece>> {
    scanner.expect(b'[', "`[`")?;
    let mut pieces = Vec::new();
    loop {
        let rest = scanner.rest();
        let text = &rest[..rest.find(['#', ']']).unwrap_or(rest.len())];
        pieces.push(Piece::Text(text.replace([' ', '\t'], "").replace('*', " ")));
        scanner.at += text.len();
        if scanner.raw() != b'#' {
            return scanner.expect(b']', "`]`").map(|()| pieces);
        }
        let variable = Parser::new(scanner, rules.bracket_depth).variable_number()?;
        scanner.expect(b'[', "a format such as [43]")?;
        let format = scanner.whole_number()? as usize;
        if format > 99 {
            return Err(scanner.fail(Fault::Expected("a format of two digits")));
        }
        scanner.expect(b']', "`]`")?;
        pieces.push(Piece::Value { variable, digits: format / 10, decimals: format % 10 });
    }
}
