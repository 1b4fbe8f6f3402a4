//! Tells a program's language from its spelling.

use std::collections::HashSet;

use super::{brother, fanuc_lathe, fanuc_mill, grbl, hx, mazak, num};
use crate::interp::Dialect;
use crate::machine::Kind;
use crate::program::{Program, ProgramId};

/// A program shows its language in its opening and closing, so only so many bytes of each are read.
const SAMPLE_BYTES: usize = 1 << 17;

#[derive(Debug, Clone)]
pub struct Recognised {
    pub dialect: &'static Dialect,
    /// What decided it, in words that follow "recognised by".
    pub sign: String,
}

impl Recognised {
    /// A short turning program has no sign of its own, and read as a mill's its diameters would be radii.
    #[must_use]
    pub fn on(self, machine: Kind) -> Self {
        match (self.dialect.kind, machine) {
            (Kind::Mill, Kind::Lathe) => {
                Self { dialect: &fanuc_lathe::DIALECT, sign: "the machine being a lathe".to_owned() }
            }
            _ => self,
        }
    }
}

/// A sign returns what it saw.
type Sign = fn(&Survey) -> Option<String>;

/// The first sign that shows decides. Lathes come first: on a mill their words would make wrong moves.
static SIGNS: &[(&Dialect, Sign)] = &[
    (&num::DIALECT, |seen| seen.remark(Remark::NumberedTapeMark, "a program number after %")),
    (&num::DIALECT, |seen| seen.remark(Remark::TwoLetterAddress, "its two-letter addresses")),
    (&brother::DIALECT, |seen| {
        seen.g_with(BROTHER_CODES).or_else(|| seen.m_codes.contains(&298).then(|| "M298".into()))
    }),
    (&mazak::DIALECT, |seen| seen.g(&[21, 31, 61, 62])),
    (&hx::DIALECT, |seen| seen.g(&[103, 113, 631, 632, 314, 373, 374])),
    (&fanuc_lathe::DIALECT, |seen| seen.g(&[960]).or_else(|| seen.g_with(&[(500, 'S')]))),
    (&fanuc_lathe::DIALECT, |seen| {
        seen.g_with(&[(700, 'P'), (710, 'P'), (720, 'P'), (280, 'U'), (280, 'W'), (320, 'F')])
    }),
    (&fanuc_lathe::DIALECT, |seen| seen.remark(Remark::IncrementalAddress, "its U and W words")),
    (&fanuc_lathe::DIALECT, |seen| {
        seen.remark(Remark::TurretTool, "a T word with an offset number").filter(|_| seen.is_flat())
    }),
    (&fanuc_lathe::DIALECT, |seen| seen.g(&[970]).filter(|_| seen.is_flat())),
    (&mazak::DIALECT, |seen| seen.remark(Remark::MazakEnding, "its file name")),
    (&hx::DIALECT, |seen| seen.remark(Remark::PartialCall, "M98 with Q and R")),
    (&grbl::DIALECT, |seen| seen.remark(Remark::BoardCommand, "a $ line")),
    (&grbl::DIALECT, |seen| seen.remark(Remark::Message, "(MSG,")),
    (&grbl::DIALECT, |seen| {
        seen.g(&[281, 301, 382, 383, 384, 385, 431, 901, 911, 921]).or_else(|| seen.g_with(&[(640, 'P')]))
    }),
    (&grbl::DIALECT, |seen| seen.remark(Remark::OWord, "an O-word")),
    (&fanuc_lathe::DIALECT, |seen| seen.turns_by_feed().then(|| "its feeds per revolution, with X and Z alone".into())),
    (&fanuc_mill::DIALECT, |seen| seen.remark(Remark::MacroFlow, "its macro statements")),
    (&fanuc_mill::DIALECT, |seen| seen.g(&[650, 660, 541, 680, 160]).or_else(|| seen.g_with(&[(40, 'X')]))),
    (&fanuc_mill::DIALECT, |seen| [29, 98, 99].iter().find(|m| seen.m_codes.contains(m)).map(|m| format!("M{m}"))),
    (&fanuc_mill::DIALECT, |seen| seen.remark(Remark::CornerWord, ",C or ,R")),
    (&fanuc_mill::DIALECT, |seen| seen.remark(Remark::ProgramNumber, "its program number")),
    (&fanuc_mill::DIALECT, |seen| seen.g_with(&[(430, 'H')])),
    (&grbl::DIALECT, |seen| seen.remark(Remark::PointedDwell, "G04 P with a decimal point")),
    (&grbl::DIALECT, |seen| seen.remark(Remark::HobbyEnding, "its file name")),
    (&fanuc_mill::DIALECT, |seen| seen.remark(Remark::BarePoint, "numbers that end in a point")),
];

/// Codes that no other control has, each with a word that it needs. They outrank the lathes: Brother turns too.
#[rustfmt::skip]
const BROTHER_CODES: &[(u32, char)] = &[
    (1000, 'T'), (1210, 'J'), (1220, 'D'), (1230, 'D'), (1240, 'I'), (1250, 'I'), (1260, 'I'), (1270, 'I'), (1280, 'Z'),
    (1290, 'J'), (1730, 'R'), (1770, 'R'), (1780, 'R'), (1810, 'J'), (1820, 'J'), (1830, 'R'), (1850, 'J'), (1860, 'J'),
    (1890, 'J'), (2100, 'L'), (2770, 'R'), (2780, 'R'), (3760, 'P'), (3920, 'F'),
];

pub fn recognise(program: &Program) -> Recognised {
    let survey = Survey::of(program);
    let shown = SIGNS.iter().find_map(|(dialect, sign)| Some((*dialect, sign(&survey)?)));
    let (dialect, sign) = shown.unwrap_or_else(|| (&grbl::DIALECT, "the lack of any other control's signs".into()));
    Recognised { dialect, sign }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Remark {
    NumberedTapeMark,
    TwoLetterAddress,
    IncrementalAddress,
    TurretTool,
    XWord,
    YWord,
    ZWord,
    BoardCommand,
    Message,
    OWord,
    MacroFlow,
    CornerWord,
    ProgramNumber,
    PointedDwell,
    HobbyEnding,
    MazakEnding,
    PartialCall,
    BarePoint,
}

/// What a program holds outside its comments. G codes are in tenths.
#[derive(Default)]
struct Survey {
    /// Each G code, with every letter that shares a block with it.
    g_codes: HashSet<(u32, char)>,
    m_codes: HashSet<u32>,
    remarks: HashSet<Remark>,
    least_feed: Option<f64>,
}

impl Survey {
    fn of(program: &Program) -> Self {
        let (text, mut survey) = (program.text(), Self::default());
        let head_end = text.floor_char_boundary(SAMPLE_BYTES);
        let tail = &text[text.floor_char_boundary(text.len().saturating_sub(SAMPLE_BYTES)).max(head_end)..];
        text[..head_end].lines().chain(tail.lines().skip(1)).for_each(|line| survey.read(line));
        let name = program.name().to_lowercase();
        survey.note(Remark::HobbyEnding, name.ends_with(".ngc") || name.ends_with(".gcode"));
        survey.note(Remark::MazakEnding, name.ends_with(".eia"));
        survey.note(Remark::ProgramNumber, matches!(program.header().id, Some(ProgramId::Number(_))));
        survey
    }

    fn read(&mut self, line: &str) {
        let squeezed: String = line.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_ascii_uppercase()).collect();
        self.note(Remark::Message, squeezed.contains("(MSG,"));
        let code = without_comments(&squeezed);
        if code.starts_with('$') {
            return self.note(Remark::BoardCommand, true);
        }
        let words = words(&code);
        let has = |wanted: &str| words.iter().any(|(letters, _)| *letters == wanted);
        // Prose, such as a title, has runs of letters that no control knows.
        let is_block = words.iter().all(|(letters, number)| letters.len() <= 2 && !number.is_empty());
        let is_call = words.iter().any(|&word| matches!(word, ("G", "65" | "66")));

        self.note(Remark::NumberedTapeMark, code.strip_prefix('%').is_some_and(|n| n.starts_with(char::is_numeric)));
        self.note(Remark::PartialCall, words.contains(&("M", "98")) && has("Q") && has("R") && !has("G"));
        self.note(Remark::CornerWord, code.contains(",C") || code.contains(",R"));
        self.note(Remark::OWord, code.starts_with("O<") || (code.starts_with('O') && words.iter().any(is_o_keyword)));
        self.note(
            Remark::MacroFlow,
            ["GOTO", "DPRNT", "DO1", "DO2", "DO3", "]THEN"].iter().any(|word| code.contains(word)),
        );
        self.note(Remark::IncrementalAddress, is_block && !is_call && (has("U") || has("W")) && !has("Y"));
        for &(letters, number) in &words {
            let value = number.parse::<f64>().unwrap_or(-1.0);
            match letters {
                "G" if value >= 0.0 => {
                    let tenths = (value * 10.0).round() as u32;
                    let company = words.iter().filter(|word| word.0.len() == 1).flat_map(|word| word.0.chars());
                    self.g_codes.extend(company.map(|letter| (tenths, letter)));
                    let pointed = words.iter().any(|(letters, number)| *letters == "P" && number.contains('.'));
                    self.note(Remark::PointedDwell, tenths == 40 && pointed);
                }
                "M" if value >= 0.0 && !is_call => drop(self.m_codes.insert(value as u32)),
                "T" => self.note(Remark::TurretTool, number.len() >= 3 && !is_call),
                "X" | "Y" | "Z" => {
                    self.note(Remark::BarePoint, number.ends_with('.'));
                    self.note(Remark::XWord, letters == "X");
                    self.note(Remark::YWord, letters == "Y" && value != 0.0);
                    self.note(Remark::ZWord, letters == "Z");
                }
                "F" if value > 0.0 && is_block && !is_call => {
                    self.least_feed = Some(self.least_feed.map_or(value, |least| least.min(value)))
                }
                "EA" | "EB" | "EF" | "EH" | "ER" | "ES" => {
                    self.note(Remark::TwoLetterAddress, is_block && words.len() > 1)
                }
                _ => {}
            }
        }
    }

    fn note(&mut self, remark: Remark, holds: bool) {
        if holds {
            self.remarks.insert(remark);
        }
    }

    fn remark(&self, remark: Remark, sign: &str) -> Option<String> {
        self.remarks.contains(&remark).then(|| sign.into())
    }

    fn g(&self, codes: &[u32]) -> Option<String> {
        codes.iter().find(|&&code| self.g_codes.contains(&(code, 'G'))).map(|&code| g_name(code))
    }

    fn g_with(&self, pairs: &[(u32, char)]) -> Option<String> {
        let (code, letter) = pairs.iter().find(|pair| self.g_codes.contains(pair))?;
        Some(format!("{} with {letter}", g_name(*code)))
    }

    /// It works in X and Z, with an F too small for any cut by the minute.
    fn turns_by_feed(&self) -> bool {
        let slowest_by_minute = if self.g(&[200]).is_some() { 0.1 } else { 1.0 };
        self.is_flat()
            && [Remark::XWord, Remark::ZWord].iter().all(|remark| self.remarks.contains(remark))
            && self.g(&[170, 930]).is_none()
            && self.least_feed.is_some_and(|feed| feed < slowest_by_minute)
    }

    /// It never leaves the plane of X and Z, and changes no tool as a mill does.
    fn is_flat(&self) -> bool {
        !self.remarks.contains(&Remark::YWord) && !self.m_codes.contains(&6)
    }
}

fn g_name(tenths: u32) -> String {
    crate::action::GCode(tenths as u16).to_string()
}

fn is_o_keyword((letters, _): &(&str, &str)) -> bool {
    matches!(*letters, "SUB" | "CALL" | "IF" | "WHILE" | "REPEAT" | "DO")
}

fn without_comments(line: &str) -> String {
    let mut depth = 0_u32;
    let outside = line.chars().filter(|&character| {
        let was_outside = depth == 0;
        depth = match character {
            '(' => depth + 1,
            ')' => depth.saturating_sub(1),
            _ => depth,
        };
        was_outside && depth == 0
    });
    outside.take_while(|&character| character != ';').collect()
}

/// Each run of letters, with the digits, signs and points that follow it. A variable counts as its number.
fn words(code: &str) -> Vec<(&str, &str)> {
    let (mut words, mut rest) = (Vec::new(), code);
    while let Some(start) = rest.find(|c: char| c.is_ascii_uppercase()).filter(|_| words.len() < 64) {
        let word = &rest[start..];
        let (letters, after) = word.split_at(word.find(|c: char| !c.is_ascii_uppercase()).unwrap_or(word.len()));
        let (number, after) = after.split_at(after.find(|c| !"0123456789+-.#[".contains(c)).unwrap_or(after.len()));
        words.push((letters, number));
        rest = after;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(file: &str, text: &str) -> String {
        recognise(&Program::from_text(file, text.into())).dialect.name.into()
    }

    #[test]
    fn the_first_sign_decides_and_comments_do_not_count() {
        assert_eq!(name("a.nc", "O12\nG0 X1.\nG38.2 Z-5 F50"), "grbl");
        assert_eq!(name("a.ngc", "G43 H1 Z5"), "fanuc-mill");
        assert_eq!(name("a.ngc", "G0 X5. (G65 P1) ; GOTO 5"), "grbl");
        assert_eq!(name("a.nc", "G0 X5. Y1."), "fanuc-mill");
        assert_eq!(name("a.nc", "g0 x5 y1\nm30"), "grbl");
        assert_eq!(name("a.nc", "O7\nG100 T101 G43 Z9. H1\nG83 Z-9. R1. W4."), "brother");
        assert_eq!(name("a.nc", "O7\nG100 X1."), "fanuc-mill");
        assert_eq!(name("a.nc", "O7\nG06.1 X1. Y2."), "mazak");
        assert_eq!(name("a.EIA", "O7\nG1 X1. Y2."), "mazak");
        assert_eq!(name("a.eia", "O7\nG96 S100"), "fanuc-lathe");
        assert_eq!(name("a.nc", "O7\nG10.3\nG96 S100"), "hx");
        assert_eq!(name("a.nc", "M98 P7 Q10 R20"), "hx");
        assert_eq!(name("a.nc", "G65 P9000 U5. W2."), "fanuc-mill");
    }

    #[test]
    fn a_lathe_program_is_never_guessed_onto_a_mill() {
        for text in
            ["O1\nG96 S180 M3", "G28 U0 W0", "T0101\nG0 X40. Z2.", "G50 S2000", "G1 W-5. F.2", "G97 S500\nX5 Z1"]
        {
            assert_eq!(name("a.nc", text), "fanuc-lathe", "{text}");
        }
        assert_eq!(name("a.nc", "O1\nS500 M3\nG0 X50. Z2.\nG1 Z-20. F0.2"), "fanuc-lathe");
        assert_eq!(name("a.nc", "O1\nG20\nG90 X1.9 Z-1. F.008"), "fanuc-lathe");
        for milling in ["O1\nG20 G1 X1. Z-.1 F.8", "O1\nG93 G1 X1. Z1. A9. F.2", "O1\nG95 G1 X5. Y5. Z-1. F.1"] {
            assert_eq!(name("a.nc", milling), "fanuc-mill", "{milling}");
        }
        assert_eq!(name("a.nc", "%12\nN10 G0 X40 Z2"), "num");
    }
}
