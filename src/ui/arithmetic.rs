//! Arithmetic in an entry field: `12.7/2`, `-(3+0.05)*2`.

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotANumber {
    #[error("Type a number, or a sum such as 12.7/2")]
    Malformed,
    #[error("That divides by zero, or is too large")]
    OutOfRange,
}

const DEEPEST: usize = 64;
const LARGEST: f64 = 1e12;

pub fn evaluate(text: &str) -> Result<f64, NotANumber> {
    let mut sum = Sum { rest: text };
    let value = sum.terms(0).filter(|_| sum.rest.trim().is_empty()).ok_or(NotANumber::Malformed)?;
    if value.abs() < LARGEST { Ok(value) } else { Err(NotANumber::OutOfRange) }
}

struct Sum<'a> {
    rest: &'a str,
}

impl Sum<'_> {
    fn eat(&mut self, signs: &str) -> Option<char> {
        self.rest = self.rest.trim_start();
        let sign = self.rest.chars().next().filter(|&next| signs.contains(next))?;
        self.rest = &self.rest[1..];
        Some(sign)
    }

    fn terms(&mut self, depth: usize) -> Option<f64> {
        let mut value = self.factors(depth)?;
        while let Some(sign) = self.eat("+-") {
            let term = self.factors(depth)?;
            value += if sign == '+' { term } else { -term };
        }
        Some(value)
    }

    fn factors(&mut self, depth: usize) -> Option<f64> {
        let mut value = self.operand(depth)?;
        while let Some(sign) = self.eat("*/") {
            let factor = self.operand(depth)?;
            value = if sign == '*' { value * factor } else { value / factor };
        }
        Some(value)
    }

    fn operand(&mut self, depth: usize) -> Option<f64> {
        match self.eat("+-([") {
            _ if depth > DEEPEST => None,
            Some('+') => self.operand(depth + 1),
            Some('-') => Some(-self.operand(depth + 1)?),
            Some(_) => self.terms(depth + 1).filter(|_| self.eat(")]").is_some()),
            None => {
                let end = self.rest.find(|next: char| !next.is_ascii_digit() && next != '.');
                let (digits, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
                self.rest = rest;
                digits.parse().ok()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_precedence_and_brackets() {
        for (text, value) in [("12.7/2", 6.35), ("1+2*3", 7.0), ("-(3 + 1)*2", -8.0), ("8-2-1", 5.0), ("-.5", -0.5)] {
            assert_eq!(evaluate(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_plainly_a_number() {
        for text in ["", "1 2", "1,5", "1e3", "inf", "1.2.3", "(1", "2*", "é", &"(".repeat(1000)] {
            assert_eq!(evaluate(text), Err(NotANumber::Malformed), "{text}");
        }
        assert_eq!(evaluate("1/0"), Err(NotANumber::OutOfRange));
        assert_eq!(evaluate("0/0"), Err(NotANumber::OutOfRange));
    }
}
