//! DPRNT and BPRNT. Both print to the message page.

use crate::action::Action;
use crate::geometry::Fixed;
use crate::interp::syntax::{Directive, Expr};
use crate::interp::{Fault, Interpreter, Outcome};

#[derive(Debug)]
pub enum Print {
    Open(bool),
    /// A binary value is shown as its four bytes in hexadecimal.
    Line {
        pieces: Vec<Piece>,
        binary: bool,
    },
}

#[derive(Debug)]
pub enum Piece {
    Text(String),
    Value { variable: Expr, digits: usize, decimals: usize },
}

impl Directive for Print {
    fn run(&self, interpreter: &mut Interpreter) -> Outcome {
        let (pieces, binary) = match self {
            Self::Open(open) => {
                interpreter.run.printing = *open;
                return Ok(());
            }
            _ if interpreter.dialect.rules.print_needs_open && !interpreter.run.printing => {
                return Err(Fault::PrintNotOpen.into());
            }
            Self::Line { pieces, binary } => (pieces, *binary),
        };
        let (mut line, padded) = (String::new(), interpreter.settings.flag("dprnt_pad"));
        for piece in pieces {
            match piece {
                Piece::Text(text) => line.push_str(text),
                Piece::Value { variable, digits, decimals } => {
                    let number = interpreter.variable_number(variable)?;
                    let value = interpreter.variable(number)?.unwrap_or(0.0);
                    line += &if binary {
                        bytes(value, *decimals)?
                    } else {
                        format_value(value, *digits, *decimals, padded)
                    };
                }
            }
        }
        interpreter.emit(Action::Message(line.into()));
        Ok(())
    }
}

fn bytes(value: f64, decimals: usize) -> Outcome<String> {
    let scaled = (value * 10_f64.powi(decimals as i32)).round() as i64;
    Ok(format!("<{:08X}>", i32::try_from(scaled).map_err(|_| Fault::Overflow)?))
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
