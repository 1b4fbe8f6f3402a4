//! Splits a line of G-code into its words, with the firmware's rules on which may stand together.

use super::config::SimConfig;
use super::config::setting::MODE;
use crate::machine::Firmware;

/// The numbers that follow `error:`.
pub mod error {
    pub const LETTER_EXPECTED: u8 = 1;
    pub const BAD_NUMBER: u8 = 2;
    pub const BAD_COMMAND: u8 = 3;
    pub const NEGATIVE: u8 = 4;
    pub const HOMING_OFF: u8 = 5;
    pub const NOT_IDLE: u8 = 8;
    pub const LOCKED: u8 = 9;
    pub const SOFT_LIMITS_NEED_HOMING: u8 = 10;
    pub const LINE_TOO_LONG: u8 = 11;
    pub const DOOR_OPEN: u8 = 13;
    pub const FLUIDNC_LINE_TOO_LONG: u8 = 14;
    pub const JOG_BEYOND_TRAVEL: u8 = 15;
    pub const BAD_JOG: u8 = 16;
    pub const UNSUPPORTED: u8 = 20;
    pub const MODAL_CLASH: u8 = 21;
    pub const NO_FEED: u8 = 22;
    pub const NOT_AN_INTEGER: u8 = 23;
    pub const AXIS_WORD_CLASH: u8 = 24;
    pub const REPEATED_WORD: u8 = 25;
    pub const NO_AXIS_WORD: u8 = 26;
    pub const BAD_LINE_NUMBER: u8 = 27;
    pub const MISSING_WORD: u8 = 28;
    pub const BAD_WORK_SYSTEM: u8 = 29;
    pub const G53_MODE: u8 = 30;
    pub const AXIS_WORD_IN_G80: u8 = 31;
    pub const NO_AXIS_IN_PLANE: u8 = 32;
    pub const BAD_TARGET: u8 = 33;
    pub const ARC_RADIUS: u8 = 34;
    pub const NO_OFFSET_IN_PLANE: u8 = 35;
    pub const UNUSED_WORD: u8 = 36;
    pub const TOOL_LENGTH_AXIS: u8 = 37;
    pub const TOOL_NUMBER: u8 = 38;
    pub const SPINDLE_STOPPED: u8 = 41;
    pub const THREAD_TOO_FAST: u8 = 43;
    pub const HOME_FIRST: u8 = 46;
    pub const JOG_CANCELLED: u8 = 130;
    pub const READ_ONLY: u8 = 162;
}
use error::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    OneShot,
    Motion,
    Plane,
    Distance,
    FeedMode,
    Units,
    ToolLength,
    WorkSystem,
    Diameter,
    SpeedMode,
    Stopping,
    Spindle,
    Coolant,
    DigitalOutput,
    /// Codes that name the only mode the board has. Different ones may share a line.
    Fixed,
}

/// G codes are in tenths: G38.2 is 382.
#[derive(Debug, Default)]
pub struct Words {
    codes: [Option<u16>; Group::Fixed as usize + 1],
    values: [Option<f32>; 26],
}

impl Words {
    /// `line` is in capitals, without spaces or comments.
    pub fn parse(mut line: &[u8], config: &SimConfig) -> Result<Self, u8> {
        let mut words = Self::default();
        let mut axis_user = false;
        while let [letter, rest @ ..] = line {
            if !letter.is_ascii_uppercase() {
                return Err(LETTER_EXPECTED);
            }
            let value;
            (value, line) = number(rest).ok_or(BAD_NUMBER)?;
            let (code, group) = match letter {
                b'G' => g_code(value, config)?,
                b'M' => m_code(value, config)?,
                _ => {
                    words.add_value(*letter, value, config)?;
                    continue;
                }
            };
            let uses_axes = match group {
                Group::Motion => code != 800,
                _ => group == Group::ToolLength || (group == Group::OneShot && matches!(code, 100 | 280 | 300 | 920)),
            };
            if uses_axes && std::mem::replace(&mut axis_user, true) {
                return Err(AXIS_WORD_CLASH);
            }
            let earlier = words.codes[group as usize].replace(code);
            if earlier.is_some_and(|earlier| group != Group::Fixed || earlier == code) {
                return Err(MODAL_CLASH);
            }
        }
        Ok(words)
    }

    fn add_value(&mut self, letter: u8, value: f32, config: &SimConfig) -> Result<(), u8> {
        let known = b"FIJKLNPRST".contains(&letter) || b"XYZABC"[..config.axis_count].contains(&letter);
        if !known && config.firmware != Firmware::GrblHal {
            Err(UNSUPPORTED)
        } else if self.values[usize::from(letter - b'A')].replace(value).is_some() {
            Err(REPEATED_WORD)
        } else if value < 0.0 && b"FNPST".contains(&letter) {
            Err(NEGATIVE)
        } else {
            Ok(())
        }
    }

    pub fn code(&self, group: Group) -> Option<u16> {
        self.codes[group as usize]
    }

    /// A jog takes only G20, G21, G53, G90 and G91.
    pub fn suits_a_jog(&self) -> bool {
        let allowed = [Group::OneShot, Group::Distance, Group::Units].map(|group| group as usize);
        let mut codes = self.codes.iter().enumerate();
        self.code(Group::OneShot).is_none_or(|code| code == 530)
            && codes.all(|(group, code)| code.is_none() || allowed.contains(&group))
    }

    /// A word that nothing takes is an error.
    pub fn take(&mut self, letter: u8) -> Option<f32> {
        self.values[usize::from(letter - b'A')].take()
    }

    pub fn check_all_taken(&self) -> Result<(), u8> {
        if self.values.iter().all(Option::is_none) { Ok(()) } else { Err(UNUSED_WORD) }
    }
}

fn g_code(value: f32, config: &SimConfig) -> Result<(u16, Group), u8> {
    let hal = config.firmware == Firmware::GrblHal;
    let (lathe, encoder) = (hal && config.value(MODE) == 2.0, hal && config.spindle_encoder);
    let group = |code| match code {
        40 | 100 | 280 | 281 | 300 | 301 | 530 | 920 | 921 => Some(Group::OneShot),
        922 | 923 if hal => Some(Group::OneShot),
        0 | 10 | 20 | 30 | 382..=385 | 800 => Some(Group::Motion),
        330 if encoder => Some(Group::Motion),
        170 | 180 | 190 => Some(Group::Plane),
        900 | 910 => Some(Group::Distance),
        930 | 940 => Some(Group::FeedMode),
        950 if encoder => Some(Group::FeedMode),
        200 | 210 => Some(Group::Units),
        431 | 490 => Some(Group::ToolLength),
        540 | 550 | 560 | 570 | 580 | 590 => Some(Group::WorkSystem),
        70 | 80 if lathe => Some(Group::Diameter),
        960 | 970 if lathe => Some(Group::SpeedMode),
        400 | 610 | 911 => Some(Group::Fixed),
        500 | 980 | 990 if hal => Some(Group::Fixed),
        _ => None,
    };
    let code = (value * 10.0).round() as u16;
    match group(code) {
        Some(group) if (value * 10.0 - f32::from(code)).abs() < 0.05 => Ok((code, group)),
        _ if matches!(code / 10, 28 | 30 | 61 | 90..=92) => Err(UNSUPPORTED),
        _ if value.fract() != 0.0 && group(code / 10 * 10).is_some() => Err(NOT_AN_INTEGER),
        _ => Err(UNSUPPORTED),
    }
}

fn m_code(value: f32, config: &SimConfig) -> Result<(u16, Group), u8> {
    let code = value as u16;
    let group = match code {
        _ if f32::from(code) != value => return Err(NOT_AN_INTEGER),
        0 | 1 | 2 | 30 => Group::Stopping,
        3..=5 => Group::Spindle,
        7 if config.mist => Group::Coolant,
        8 | 9 => Group::Coolant,
        62..=65 if config.firmware != Firmware::Grbl => Group::DigitalOutput,
        _ => return Err(UNSUPPORTED),
    };
    Ok((code, group))
}

/// A sign, digits and one point, of which only the first eight digits count. Gives what follows too.
pub fn number(text: &[u8]) -> Option<(f32, &[u8])> {
    let (sign, mut rest) = match text {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, text),
    };
    let (mut whole, mut exponent, mut digits, mut in_fraction) = (0_u32, 0, 0, false);
    while let [byte, after @ ..] = rest {
        match byte {
            b'0'..=b'9' if digits < 8 => {
                whole = whole * 10 + u32::from(byte - b'0');
                exponent -= i32::from(in_fraction);
                digits += 1;
            }
            b'0'..=b'9' => exponent += i32::from(!in_fraction),
            b'.' if !in_fraction => in_fraction = true,
            _ => break,
        }
        rest = after;
    }
    (digits > 0).then(|| ((sign * f64::from(whole) * 10_f64.powi(exponent.min(20))) as f32, rest))
}
