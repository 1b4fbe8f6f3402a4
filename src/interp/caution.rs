//! What a control would run, and a machinist would regret. Each is reported once, and none alters the path.

use super::Interpreter;
use super::syntax::{Address, Span};
use crate::action::Action;
use crate::alarm::{Alarm, Cause};
use crate::geometry::{Fixed, Units};

/// After so many different warnings, more would only hide the first.
const MOST_WARNINGS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum Caution {
    #[error("a cut begins with the spindle stopped")]
    SpindleStopped { tool: u32 },
    #[error("{0}{1} is an offset of zero")]
    ZeroOffset(Address, u32),
    #[error("{address}{number} is used with tool {tool}")]
    OffsetOfOtherTool { address: Address, number: u32, tool: u32 },
    #[error("H beside a cutter compensation code changes the tool length, and selects no radius")]
    RadiusByH,
    #[error("the program moves before it names its units; {} assumed", if *.0 == Units::Mm { "millimetres are" } else { "inches are" })]
    NoUnits(Units),
    #[error("the program has no end code")]
    NoEndCode,
    #[error("the program has no blocks")]
    NoBlocks,
    #[error("M99 in the main program: it repeats until it is stopped")]
    Repeats,
    #[error("the program ends here, and the blocks below are not run")]
    BlocksAfterEnd,
    #[error("this jump leads past the closing %, where a control would have stopped reading")]
    JumpPastEnd,
    #[error("the text above the opening % is a title, and is not run")]
    Title,
    #[error("a length without a decimal point among lengths with one is read as {}", if *.increments { "least increments" } else { "whole units" })]
    MixedPoints { increments: bool },
    #[error("P with a decimal point is read as seconds, not milliseconds")]
    DwellWithPoint,
    #[error("a dwell of {} s is unusual, and the dialect was only guessed", Fixed::trimmed(*.0, 4))]
    OddDwell(f64),
    #[error("F keeps its number although the feed mode changed")]
    FeedReinterpreted,
    #[error("{0} has no effect in this block")]
    UnusedWord(Address),
    #[error("{0} appears twice in the block, and the last counts")]
    RepeatedWord(Address),
    #[error("the comment is not closed on its line")]
    OpenComment,
    #[error("the line behind // is no block, and is read as a note")]
    SlashedNote,
    #[error("the words after ; are not run")]
    WordsAfterSemicolon,
    #[error("a board command in a program is never sent")]
    BoardCommand,
    #[error("too many blocks without a move in the plane: cutter compensation cannot see the next corner")]
    CornerUnseen,
    #[error("surface speed is in force with no top rpm: near the centre the spindle runs as fast as it can")]
    NoTopSpeed,
    #[error("a thread is cut at a surface speed: as the rpm changes, its passes may not meet")]
    ThreadAtSurfaceSpeed,
}

impl Caution {
    fn code(self) -> &'static str {
        match self {
            Self::SpindleStopped { .. } => "spindle-stopped",
            Self::ZeroOffset(..) => "zero-offset",
            Self::OffsetOfOtherTool { .. } | Self::RadiusByH => "other-offset",
            Self::NoUnits(_) => "no-units",
            Self::NoEndCode | Self::NoBlocks => "no-end",
            Self::Repeats => "repeats",
            Self::BlocksAfterEnd | Self::JumpPastEnd => "after-end",
            Self::MixedPoints { .. } => "decimal-point",
            Self::DwellWithPoint | Self::OddDwell(_) => "dwell",
            Self::FeedReinterpreted => "feed-mode",
            Self::UnusedWord(_) | Self::RepeatedWord(_) => "unused-word",
            Self::Title | Self::OpenComment | Self::SlashedNote | Self::WordsAfterSemicolon => "ignored-text",
            Self::BoardCommand => "board-command",
            Self::CornerUnseen => "look-ahead",
            Self::NoTopSpeed | Self::ThreadAtSurfaceSpeed => "surface-speed",
        }
    }
}

impl Cause for Caution {
    fn remedy(&self) -> String {
        match self {
            Self::SpindleStopped { .. } => "Program S and M03 before the cut.",
            Self::ZeroOffset(..) => "Check the offset's number, and its value on the OFFSET page.",
            Self::OffsetOfOtherTool { .. } => "Check that this is the offset of the tool in the spindle.",
            Self::RadiusByH => "Select the radius with D.",
            Self::NoUnits(_) => "Begin the program with G21 for millimetres or G20 for inches.",
            Self::NoEndCode => "Check that the file is complete, and end it with M30.",
            Self::NoBlocks => "Post or copy the program again.",
            Self::Repeats => "If it should run once, end it with M30.",
            Self::BlocksAfterEnd | Self::JumpPastEnd => "Move the % or the program number below the last block.",
            Self::Title => "If it should run, move it below the %.",
            Self::MixedPoints { .. } => {
                "Add the point, or set the parameter `decimal_point` to what the program means."
            }
            Self::DwellWithPoint => "Write milliseconds without a point, or seconds with X.",
            Self::OddDwell(_) => "Name the dialect: P is seconds in some and milliseconds in others.",
            Self::FeedReinterpreted => "Program F again after changing the feed mode.",
            Self::UnusedWord(_) | Self::RepeatedWord(_) => "Remove the word, or check the block for a missing code.",
            Self::OpenComment => "Add the closing parenthesis.",
            Self::SlashedNote => "Put notes inside ( ).",
            Self::WordsAfterSemicolon => "Give each block a line of its own.",
            Self::BoardCommand => "Home and change board settings from the panel.",
            Self::CornerUnseen => "Move those blocks ahead of G41 or G42, or check the corner in the plot.",
            Self::NoTopSpeed => {
                "Give the most that the chuck and the part can stand first: G50 S, or G92 S in systems B and C."
            }
            Self::ThreadAtSurfaceSpeed => "Program G97 and an rpm before the thread.",
        }
        .into()
    }
}

impl Interpreter {
    #[cold]
    pub fn warn(&mut self, caution: Caution, word: Option<Span>) {
        if self.run.warned.len() < MOST_WARNINGS && !self.run.warned.contains(&caution) {
            self.run.warned.push(caution);
            let warning = self.locate(Alarm::new(caution.code(), caution), self.run.origin, word);
            self.emit(Action::Warning(warning));
        }
    }
}
