//! Blocks and settings made up from a dialect's own tables, so that every code is reached with odd arguments.

use fastrand::Rng;
use toml::Value;

use super::mutate::{odd_number, pick};
use crate::geometry::Axis;
use crate::interp::{Accepts, Address, Dialect, Op};
use crate::machine::{Kind, Memory, Tool};

/// Values that only arithmetic can give: null, beyond any word, next to nothing, and none at all.
#[rustfmt::skip]
const COMPUTED: &[&str] = &[
    "#0", "#1", "#2", "-#1", "#100", "[EXP[700]]", "[EXP[-700]]", "[EXP[-40]]", "[EXP[100]*EXP[100]]", "[0/0]",
    "[TAN[90]]", "[POW[-1,.5]]", "[POW[0,-1]]", "[LN[0]]", "[ASIN[2]]", "[1MOD0]", "[ATAN[0]/[0]]", "[BCD[99999999]]",
    "[BIN[-1]]", "[ROUND[EXP[50]]]", "[EXP[50]AND-1]", "[#[#1]]", "[EXP[700]*EXP[700]-EXP[700]*EXP[700]]",
];
const NUM_COMPUTED: &[&str] = &["L1", "L2", "-L1", "L100", "L900", "E80000", "E50001", "E70000"];
const NUM_OPERATORS: &[&str] = &["+", "-", "*", "/", "&", "!", "*R", "*S", "*C", "*T", "*A", "*99999999*99999999*"];
#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "#1=@", "#2=@", "#100=@", "#1=#1*#1", "#1=#1+1", "#[@]=@", "GOTO@", "IF[#1LT@]GOTO1", "IF[@EQ@]THEN#1=@",
    "WHILE[#1LT3]DO1\n#1=#1+1\nG91X1.\nEND1", "DO@", "END@", "IF[#1GT@]THEN", "ELSE", "ENDIF", "POPEN", "PCLOS",
    "DPRNT[X#1[53]*#2[@]]", "BPRNT[#1[@]]", "#3000=@(A)", "#3006=1(B)", "(MSG,C)", "M98P1L@", "G65P1A@B@", "G66P1L@",
    "M98<A>", "M99P@", "/@X1.", "$@=@",
];
#[rustfmt::skip]
const NUM_STATEMENTS: &[&str] = &[
    "L1=@~@", "L2=L1~L1", "L100=@~@~@", "E80000=@", "G79L1<@N1", "G79N@", "G77N1N2S@", "G77H1S@", "G77-@", "$TEXT",
    "G1Z@G10:@+X@", "G1Z@G10@@<@N1", "G1EA@ES", "G1EA@X@", "G2I@K@R@ET", "G48NC1N1N2", "G6NC1", "G49NC@",
];
const NUM_ADDRESSES: &[&str] = &["EA", "EB", "EC", "ED", "EF", "EH", "EI", "EP", "ER", "ES", "EU", "EW", "EX", "EZ"];

/// Tokens for the mutator.
#[rustfmt::skip]
pub const VOCABULARY: &[&str] = &[
    "#", "=", "[", "]", "(", ")", "<", ">", ";", "%", "/", ":", "$", "@", "&", "!", ",", ",C", ",R", ",A", "*", "+", " ",
    "IF", "THEN", "GOTO", "WHILE", "DO", "END", "EQ", "MOD", "ATAN[", "DPRNT[", "MSG,", "G", "M", "N", "O", "P", "Q", "R",
    "L", "K", "I", "J", "E", "F", "U", "W", "A", "C", "ES+", "ET", "G91", "G20", "G41D1", "G42D2", "G18", "G19", "M99",
];

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub dialect: &'static Dialect,
}

impl Generator<'_> {
    /// NUM's variables and statements are its own.
    fn is_num(&self) -> bool {
        self.dialect.name == "num"
    }

    pub fn program(&mut self) -> String {
        let opening = match self.dialect.kind {
            _ if self.is_num() => "%1\nS500 M3 F100 G0 X40 Z2",
            Kind::Lathe => "S500 M3 F.2 G0 X40. Z2.",
            Kind::Mill => "S500 M3 F100. G0 X1. Y2. Z9.",
        };
        let mut lines = vec![opening.to_owned()];
        lines.extend((0..self.rng.u8(1..12)).map(|_| self.block()));
        lines.extend(["N1 G1 X10.".to_owned(), self.travel(), self.travel(), "N2 G1 X40. Z-20.".to_owned()]);
        lines.push(if self.is_num() { "M2" } else { "M30\nO1" }.to_owned());
        lines.extend([self.block(), "M99".to_owned()]);
        lines.join("\n")
    }

    pub fn block(&mut self) -> String {
        match self.rng.u8(..16) {
            0..=8 => {
                let (code, op) = pick(self.rng, self.dialect.g_codes);
                format!("{code}{}", self.arguments(op))
            }
            9 => {
                let (code, op) = pick(self.rng, self.dialect.m_codes);
                format!("M{code}{}", self.arguments(op))
            }
            10 | 11 => self.statement(),
            12 => self.system_variable(),
            _ => self.travel(),
        }
    }

    fn travel(&mut self) -> String {
        let code = pick(self.rng, &["", "", "", "G0", "G1", "G1", "G2", "G3"]);
        let mut letters = self.axes();
        letters.extend(matches!(*code, "G2" | "G3").then(|| *pick(self.rng, &["R", "R", "I", "J", "K"])));
        let extras = if self.is_num() { NUM_ADDRESSES } else { &[",C", ",R", ",A", "F", "S", "T", "D", "H", "A", "C"] };
        letters.extend((self.rng.u8(..4) == 0).then(|| *pick(self.rng, extras)));
        format!("{code}{}", self.words(&letters))
    }

    fn axes(&mut self) -> Vec<&'static str> {
        let axes = if self.dialect.kind == Kind::Lathe { &["X", "Z"][..] } else { &["X", "Y", "Z"] };
        axes.iter().copied().filter(|_| self.rng.u8(..4) > 0).collect()
    }

    /// Most of the letters that the code claims or its help names, and a few others.
    fn arguments(&mut self, op: &Op) -> String {
        const LETTERS: &str = "IJKPQRFLDHEUVWABCST";
        let letters = || (0..LETTERS.len()).map(|at| &LETTERS[at..=at]);
        let is_address = |word: &&str| word.len() <= 2 && word.bytes().all(|byte| byte.is_ascii_uppercase());
        let named = op.help.split(|c: char| !c.is_alphanumeric()).filter(is_address).filter(|word| !word.is_empty());
        let claimed = letters().filter(|letter| letter.chars().all(|c| op.claims.contains(Address::of(c))));
        let mut chosen: Vec<_> = named.chain(claimed).filter(|_| self.rng.u8(..5) > 0).collect();
        let rarity = *pick(self.rng, &[2, 4, 12, 200]);
        chosen.extend(letters().take(7).filter(|_| self.rng.u8(..rarity) == 0));
        chosen.extend(letters().skip(7).filter(|_| self.rng.u16(..u16::from(rarity) * 4) == 0));
        if self.rng.u8(..3) > 0 {
            chosen.extend(self.axes());
        }
        chosen.sort_unstable();
        chosen.dedup();
        let range = if self.is_num() { " N1 N2" } else { " P1 Q2" };
        self.words(&chosen) + if self.rng.u8(..8) == 0 { range } else { "" }
    }

    fn words(&mut self, letters: &[&str]) -> String {
        letters.iter().map(|letter| format!(" {letter}{}", self.value(letter))).collect()
    }

    fn value(&mut self, letter: &str) -> String {
        match self.rng.u8(..20) {
            0..=3 => odd_number(self.rng).to_owned(),
            4 => (*pick(self.rng, if self.is_num() { NUM_COMPUTED } else { COMPUTED })).to_owned(),
            _ if letter == "Z" => format!("{}.", self.rng.i8(-20..3)),
            5..=16 if "XYIJUVWABC".contains(letter) => format!("{}.", self.rng.i8(-20..40)),
            5..=7 => self.rng.u16(..1000).to_string(),
            _ => self.rng.u8(1..6).to_string(),
        }
    }

    fn statement(&mut self) -> String {
        let pattern = pick(self.rng, if self.is_num() { NUM_STATEMENTS } else { STATEMENTS });
        let pieces = pattern.replace("@@", "\u{1}@").chars().collect::<Vec<_>>().into_iter().map(|c| match c {
            '@' if self.rng.bool() => odd_number(self.rng).to_owned(),
            '@' => self.value("#"),
            '~' => (*pick(self.rng, NUM_OPERATORS)).to_owned(),
            '\u{1}' => "@".to_owned(),
            _ => c.to_string(),
        });
        pieces.collect()
    }

    fn system_variable(&mut self) -> String {
        let (variable, own) = match self.rng.choice(self.dialect.variables).filter(|_| !self.is_num()) {
            Some(system) => {
                let (first, last) = system.numbers.clone().into_inner();
                let any = self.rng.u32(first..=last);
                (format!("#{}", pick(self.rng, &[first, last, any])), "#1")
            }
            None => {
                let last = pick(self.rng, &[0, 1, 2, 5, 31, 255, 256, 999]);
                (format!("E{}{last:03}", self.rng.u8(10..100)), "L1")
            }
        };
        let value = if self.is_num() || self.rng.bool() { odd_number(self.rng) } else { pick(self.rng, COMPUTED) };
        if self.rng.bool() { format!("{own}={variable}") } else { format!("{variable}={value}") }
    }

    /// Adds two tools, and sets a few parameters to the ends of their ranges.
    pub fn vary(&mut self, memory: &mut Memory) {
        for number in [1, 2] {
            let radius = *pick(self.rng, &[2.0, 0.4, -0.5, 1e-9, 5e4]);
            memory.tool.entry(number).or_insert(Tool {
                radius,
                length: 9.0,
                tip: self.rng.u8(..10),
                ..Tool::default()
            });
        }
        let parameters: Vec<_> = self.dialect.parameters().collect();
        for _ in 0..*pick(self.rng, &[0, 0, 2, 8]) {
            let parameter = pick(self.rng, &parameters);
            let value: Value = match parameter.accepts {
                Accepts::Flag => self.rng.bool().into(),
                Accepts::Number(least, most) => (*pick(self.rng, &[least, most, least + 1e-6, least + 1.0])).into(),
                Accepts::Choice(choices) => (*pick(self.rng, choices)).into(),
                Accepts::Other(..) => vec![self.rng.i32(-2..200); self.rng.usize(..=Axis::COUNT)].into(),
            };
            if parameter.accepts.allows(&value) {
                memory.parameters.insert(parameter.name.into(), value);
            }
        }
    }
}
