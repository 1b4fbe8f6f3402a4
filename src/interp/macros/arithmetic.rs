//! What the operators and functions compute. Angles are degrees.

use crate::interp::syntax::{Function, Operator};
use crate::interp::{Fault, Outcome};

/// The largest number that a control holds.
const LARGEST: f64 = 1e47;

fn in_range(value: f64) -> Outcome<f64> {
    if value.abs() <= LARGEST { Ok(value) } else { Err(Fault::Overflow.into()) }
}

impl Operator {
    /// Only EQ and NE tell null from zero.
    #[inline]
    pub(super) fn apply(self, left: Option<f64>, right: Option<f64>) -> Outcome<f64> {
        let (a, b) = (left.unwrap_or(0.0), right.unwrap_or(0.0));
        let bits = |combine: fn(i64, i64) -> i64| combine(a.round() as i64, b.round() as i64) as f64;
        in_range(match self {
            Self::Equal => f64::from(left == right),
            Self::NotEqual => f64::from(left != right),
            Self::Greater => f64::from(a > b),
            Self::GreaterOrEqual => f64::from(a >= b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide if b == 0.0 => return Err(Fault::DivisionByZero.into()),
            Self::Divide => a / b,
            Self::Modulo if b.round() == 0.0 => return Err(Fault::DivisionByZero.into()),
            Self::Modulo => a.round() % b.round(),
            Self::And => bits(|a, b| a & b),
            Self::Or => bits(|a, b| a | b),
            Self::Xor => bits(|a, b| a ^ b),
            Self::Power if a < 0.0 && b.fract() != 0.0 => return Err(Fault::BadArgument(a).into()),
            Self::Power => a.powf(b),
            Self::Angle => a.atan2(b).to_degrees().rem_euclid(360.0),
        })
    }
}

impl Function {
    pub(super) fn apply(self, x: f64) -> Outcome<f64> {
        let value = match self {
            Self::Sin => sine(x),
            Self::Cos => sine(x + 90.0),
            Self::Tan => sine(x) / sine(x + 90.0),
            Self::Asin => x.asin().to_degrees(),
            Self::Acos => x.acos().to_degrees(),
            Self::Atan => x.atan().to_degrees(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Ln if x == 0.0 => f64::NAN,
            Self::Ln => x.ln(),
            Self::Exp => x.exp(),
            Self::Bin => rebase(x, 16, 10),
            Self::Bcd => rebase(x, 10, 16),
            Self::Round => x.round(),
            Self::Fix => x.trunc(),
            Self::Fup => x.abs().ceil().copysign(x),
        };
        if value.is_nan() { Err(Fault::BadArgument(x).into()) } else { in_range(value) }
    }
}

/// Exact at every quarter turn, where programs compare it.
fn sine(degrees: f64) -> f64 {
    let value = degrees.to_radians().sin();
    if value.abs() < 1e-12 { 0.0 } else { value }
}

/// Reads the digits of `number` in one base and writes them in another. NaN if one is no decimal digit.
fn rebase(number: f64, from: u64, to: u64) -> f64 {
    if !(0.0..=f64::from(u32::MAX)).contains(&number) {
        return f64::NAN;
    }
    let (mut rest, mut weight, mut value) = (number.round() as u64, 1, 0);
    while rest > 0 {
        if rest % from > 9 {
            return f64::NAN;
        }
        (rest, weight, value) = (rest / from, weight * to, value + rest % from * weight);
    }
    value as f64
}
