use std::fmt;

/// A number with a fixed count of decimals: never an exponent, and never `-0.000`.
#[derive(Debug, Clone, Copy)]
pub struct Fixed {
    value: f64,
    decimals: usize,
    trim: bool,
}

const MOST_DECIMALS: usize = 9;
const LONGEST: usize = 32;

impl Fixed {
    pub fn new(value: f64, decimals: usize) -> Self {
        Self { value, decimals: decimals.min(MOST_DECIMALS), trim: false }
    }

    /// Without trailing zeros or a bare point: `12.5`, `3`.
    pub fn trimmed(value: f64, decimals: usize) -> Self {
        Self { trim: true, ..Self::new(value, decimals) }
    }

    /// Appends the digits without the cost of `fmt`.
    pub fn push_to(self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.digits(&mut [0; LONGEST]));
    }

    fn digits(self, buffer: &mut [u8; LONGEST]) -> &[u8] {
        const POWERS: [f64; MOST_DECIMALS + 1] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
        debug_assert!(!self.value.is_nan(), "NaN would be written as zero");
        let mut decimals = self.decimals;
        // A huge value gives up decimals so that its whole part stays right.
        while decimals > 0 && self.value.abs() * POWERS[decimals] > 1e18 {
            decimals -= 1;
        }
        let mut rest = (self.value.abs() * POWERS[decimals] + 0.5) as u64;
        let negative = self.value < 0.0 && rest != 0;
        while self.trim && decimals > 0 && rest.is_multiple_of(10) {
            rest /= 10;
            decimals -= 1;
        }
        let mut at = LONGEST;
        let mut put = |byte| {
            at -= 1;
            buffer[at] = byte;
        };
        for place in 0.. {
            if place == decimals && decimals > 0 {
                put(b'.');
            }
            put(b'0' + (rest % 10) as u8);
            rest /= 10;
            if rest == 0 && place >= decimals {
                break;
            }
        }
        if negative {
            put(b'-');
        }
        &buffer[at..]
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(std::str::from_utf8(self.digits(&mut [0; LONGEST])).map_err(|_| fmt::Error)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_pads_and_trims() {
        assert_eq!(Fixed::new(-120.5, 3).to_string(), "-120.500");
        assert_eq!(Fixed::new(0.0456, 3).to_string(), "0.046");
        assert_eq!(Fixed::new(-0.0004, 3).to_string(), "0.000");
        assert_eq!(Fixed::trimmed(12.5, 4).to_string(), "12.5");
        assert_eq!(Fixed::trimmed(300.0, 4).to_string(), "300");
        assert_eq!(Fixed::trimmed(1e15, 6).to_string(), "1000000000000000");
        assert_eq!(format!("{:>7}", Fixed::new(1.0, 1)), "    1.0");
    }
}
