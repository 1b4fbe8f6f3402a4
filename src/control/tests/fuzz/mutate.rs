//! Small random changes to a text: to its bytes, its tokens and its lines.

use std::ops::Range;

use fastrand::Rng;

/// Zero, the tiny, the huge, and the edges of the integer types that fit in a word.
#[rustfmt::skip]
const ODD_NUMBERS: &[&str] = &[
    "0", "0.", "-0.", "1", "-1", "-1.", ".5", ".001", "-.001", ".0001", ".000001", ".000000001", "90.", "-90.", "180.",
    "360.", "89.9999", "255", "256", "999", "9999", "32768", "65535", "65536", "99999.", "-99999.", "99999999",
    "999999999", "999999999.", "-999999999.",
];
/// What no reader should take for a number of its own.
#[rustfmt::skip]
const BAD_NUMBERS: &[&str] = &[
    "", ".", "-", "1e9", "1E400", "NaN", "inf", "2147483648", "4294967295", "4294967296", "18446744073709551616",
    "9999999999999999", "-999999999999999", "0.00000000000001", "1.2.3",
];
#[rustfmt::skip]
const ODD_CHARACTERS: &[&str] = &[
    "\0", "\t", "\r", "\n", "\x1b", "\x7f", "é", "Ø", "ß", "工", "\u{a0}", "\u{85}", "\u{feff}", "\u{2212}", "🔧",
];

pub fn pick<'a, T>(rng: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[rng.usize(..choices.len())]
}

pub fn odd_number(rng: &mut Rng) -> &'static str {
    ODD_NUMBERS[rng.usize(..ODD_NUMBERS.len())]
}

/// The runs of digits, the runs of letters, and every other byte alone.
fn tokens(text: &[u8]) -> Vec<Range<usize>> {
    let akin = |a: &u8, b: &u8| is_numeric(*a) && is_numeric(*b) || a.is_ascii_alphabetic() && b.is_ascii_alphabetic();
    let mut end = 0;
    let ranges = text.chunk_by(akin).map(|token| {
        end += token.len();
        end - token.len()..end
    });
    ranges.collect()
}

fn is_numeric(byte: u8) -> bool {
    byte.is_ascii_digit() || byte == b'.'
}

/// Makes one change. `vocabulary` holds the tokens that the reader knows.
pub fn mutate(rng: &mut Rng, text: &mut Vec<u8>, vocabulary: &[&str]) {
    let tokens = tokens(text);
    let any = |rng: &mut Rng| rng.choice(&tokens).cloned().unwrap_or_default();
    let numbers: Vec<_> = tokens.iter().filter(|token| is_numeric(text[token.start])).cloned().collect();
    let (token, number) = (any(rng), rng.choice(numbers).unwrap_or_default());
    let before = token.start..token.start;
    let byte = rng.usize(token.start..=token.end.saturating_sub(1).max(token.start));
    let byte = byte..token.end.min(byte + 1);
    let (place, new): (_, Vec<u8>) = match rng.u8(..20) {
        0..=6 => (number, odd_number(rng).into()),
        7 => (number, (*pick(rng, BAD_NUMBERS)).into()),
        8 => (number.start..number.start, "-".into()),
        9 => (number, rng.u8(..100).to_string().into()),
        10 => (token, Vec::new()),
        11 => (token, text[any(rng)].to_vec()),
        12 => (token, (*pick(rng, vocabulary)).into()),
        13 => (before, (*pick(rng, vocabulary)).into()),
        14 => (before, (*pick(rng, ODD_CHARACTERS)).into()),
        15 => (before, text[token].repeat(*pick(rng, &[1, 2, 70, 400]))),
        16 => (byte.clone(), text[byte].iter().map(|byte| byte ^ 1 << rng.u8(..8)).collect()),
        17 => (byte, rng.bool().then(|| rng.u8(..)).into_iter().collect()),
        18 => (line_at(text, token.start), Vec::new()),
        _ => {
            let start = line_at(text, token.start).start;
            (start..start, text[line_at(text, any(rng).start)].to_vec())
        }
    };
    text.splice(place, new);
}

/// With its line end.
fn line_at(text: &[u8], at: usize) -> Range<usize> {
    let start = memchr::memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1);
    start..memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end + 1)
}
