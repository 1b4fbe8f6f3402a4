//! Where the macro language is not FANUC's: what it lacks, and the arguments that it adds.

use crate::interp::syntax::{self, Block, Expr, Form, Function, Operator, Span, Statement};
use crate::interp::{Fault, Group, Interpreter, Locals, Outcome, Rules, Word, Words};

pub fn read(line: &str, rules: &Rules, block: &mut Block) -> Outcome {
    syntax::read_iso(line, rules, block)?;
    for (at, expression) in &mut block.computed {
        narrow(expression).map_err(|fault| fault.at(block.words.get(*at).map_or(Span::default(), |word| word.span)))?;
    }
    if let Some((statement, span)) = &mut block.statement {
        narrow_statement(statement).map_err(|fault| fault.at(*span))?;
    }
    let is_call = |word: &Word| word.address == 'G'.into() && (word.value == 65.0 || word.value == 66.0);
    if block.label.is_some() && block.words.iter().any(is_call) {
        read_n_argument(line, block);
    }
    Ok(())
}

/// In a macro call, only an N at the head of the block is its number.
fn read_n_argument(line: &str, block: &mut Block) {
    let first = block.words.first().map_or(0, |word| word.span.range().start);
    let (mut depth, mut found) = (0, None);
    for (at, character) in line.char_indices().skip_while(|&(at, _)| at < first) {
        depth += i32::from("([<".contains(character)) - i32::from(")]>".contains(character));
        found = if depth == 0 && character.eq_ignore_ascii_case(&'N') { Some(at) } else { found };
    }
    let Some(start) = found else { return };
    let digits = line[start + 1..].split(|character: char| !character.is_ascii_digit()).next().unwrap_or_default();
    if let Ok(value) = digits.parse() {
        let span = Span::new(start, start + 1 + digits.len());
        block.words.push(Word { address: 'N'.into(), value, form: Form::Bare, span });
        block.label = block.label.filter(|_| line[..first].contains(['N', 'n']));
    }
}

fn narrow_statement(statement: &mut Statement) -> Result<(), Fault> {
    match statement {
        Statement::Assign { variable, value, .. } => narrow(variable).and(narrow(value)),
        Statement::Goto(expression) | Statement::Loop(Some(expression), _) => narrow(expression),
        Statement::If(condition, then) if matches!(**then, Statement::Goto(_)) => {
            narrow(condition).and(narrow_statement(then))
        }
        Statement::If(..) | Statement::IfBlock(_) | Statement::Else | Statement::EndIf => {
            Err(Fault::Expected("IF with GOTO: this control has no THEN"))
        }
        Statement::Loop(None, _) | Statement::LoopEnd(_) | Statement::Directive(_) => Ok(()),
    }
}

/// Refuses what the control cannot compute. Its ATAN takes one argument, so `ATAN[a]/[b]` is a division.
fn narrow(expression: &mut Expr) -> Result<(), Fault> {
    let lacking = Err(Fault::Expected("what this control computes: it has no MOD, POW, ASIN, ACOS, LN or EXP"));
    match expression {
        Expr::Number(_) => Ok(()),
        Expr::Call(Function::Asin | Function::Acos | Function::Ln | Function::Exp, _) => lacking,
        Expr::Variable(inner) | Expr::Negated(inner) | Expr::Call(_, inner) => narrow(inner),
        Expr::Chain(_, rest) if rest.iter().any(|(op, _)| matches!(op, Operator::Modulo | Operator::Power)) => lacking,
        Expr::Chain(first, rest) => {
            if let [(operator @ Operator::Angle, _)] = &mut rest[..] {
                (*operator, **first) = (Operator::Divide, Expr::Call(Function::Atan, first.clone()));
            }
            narrow(first)?;
            rest.iter_mut().try_for_each(|(_, operand)| narrow(operand))
        }
    }
}

/// L, N and P. A call by M code also gets its own number, and the G codes of its block, one from each group.
pub fn arguments(it: &mut Interpreter, words: &Words, locals: &mut Locals) -> Outcome {
    let mut set = |number: usize, value: f64| locals[number - 1] = Some(value);
    let by_m_code = words.code.address == 'M'.into();
    let mut groups: Vec<Option<Group>> = Vec::new();
    for word in words.written() {
        match word.address.letter() {
            Some('L') if it.settings().choice("macro_l") == "argument" => set(12, word.value),
            Some('N') => set(14, word.value),
            Some('P') => set(16, word.value),
            Some('G') if by_m_code => {
                let row =
                    it.dialect().g_codes.iter().find(|(code, _)| f64::from(code.0) == (word.value * 10.0).round());
                let group = row.map(|(_, op)| op.group).filter(|group| ![Group::NONE, Group::ONE_SHOT].contains(group));
                let place = groups.iter().position(|other| other.is_some() && *other == group).unwrap_or_else(|| {
                    groups.push(group);
                    groups.len() - 1
                });
                if place >= 5 {
                    return Err(word.blame(Fault::RepeatedWord(word.address)));
                }
                set(28 + place, word.value);
            }
            _ => {}
        }
    }
    if by_m_code {
        set(27, words.code.value);
    }
    Ok(())
}
