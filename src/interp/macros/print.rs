//! DPRNT.

use crate::action::Action;
use crate::geometry::Fixed;
use crate::interp::syntax::{Directive, Expr};
use crate::interp::{Interpreter, Outcome};

/// One printed line. `None` for POPEN and PCLOS: the message page is always open.
#[derive(Debug)]
pub struct Print(pub Option<Vec<Piece>>);

#[derive(Debug)]
pub enum Piece {
    Text(String),
    Value { variable: Expr, digits: usize, decimals: usize },
}

impl Directive for Print {
    fn run(&self, interpreter: &mut Interpreter) -> Outcome {
        let Some(pieces) = &self.0 else { return Ok(()) };
        let (mut line, padded) = (String::new(), interpreter.settings.flag("dprnt_pad"));
        for piece in pieces {
            match piece {
                Piece::Text(text) => line.push_str(text),
                Piece::Value { variable, digits, decimals } => {
                    let number = interpreter.variable_number(variable)?;
                    let value = interpreter.variable(number)?.unwrap_or(0.0);
                    line.push_str(&format_value(value, *digits, *decimals, padded));
                }
            }
        }
        interpreter.emit(Action::Message(line.into()));
        Ok(())
    }
}

/// A whole part that is too long keeps its low digits, as on the control.
fn format_value(value: f64, digits: usize, decimals: usize, padded: bool) -> String {
    let text = Fixed::new(value, decimals).to_string();
    let (sign, size) = text.strip_prefix('-').map_or((if padded { " " } else { "" }, &*text), |size| ("-", size));
    let (whole, fraction) = size.split_at(size.find('.').unwrap_or(size.len()));
    let whole = whole[whole.len().saturating_sub(digits)..].trim_start_matches('0');
    let whole = if whole.is_empty() && digits > 0 { "0" } else { whole };
    format!("{sign}{whole:>width$}{fraction}", width = if padded { digits } else { 0 })
}
