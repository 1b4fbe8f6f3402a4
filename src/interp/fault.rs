//! Why a program cannot go on. A dialect gives each cause its control's own number.

use std::borrow::Cow;
use std::sync::Arc;

use super::syntax::{Address, Span};
use crate::action::Origin;
use crate::alarm::Cause;
use crate::geometry::{Fixed, Plane};
use crate::program::{FindError, ProgramId};

pub type Outcome<T = ()> = Result<T, Failure>;

/// A fault and as much as is known of its place. Boxed, so that success costs one register.
#[derive(Debug)]
pub struct Failure(pub(super) Box<Blame>);

#[derive(Debug)]
pub(super) struct Blame {
    pub fault: Fault,
    pub word: Option<Span>,
    /// The block at fault, where it is not the one being read.
    pub origin: Option<Origin>,
}

impl From<Fault> for Failure {
    #[cold]
    fn from(fault: Fault) -> Self {
        Self(Box::new(Blame { fault, word: None, origin: None }))
    }
}

impl Failure {
    /// Points at `span`, unless something more exact is known.
    pub fn or_at(mut self, span: Span) -> Self {
        if self.0.origin.is_none() && !span.range().is_empty() {
            self.0.word.get_or_insert(span);
        }
        self
    }

    /// A gap in a run of system variables is found by a function that knows only its index.
    pub(super) fn for_variable(self, number: u32) -> Self {
        if matches!(self.0.fault, Fault::NoVariable(_)) { self.because(Fault::NoVariable(number.into())) } else { self }
    }

    /// Gives a fault that `applies` an alarm number of its own.
    pub fn coded(mut self, code: &'static str, applies: impl Fn(&Fault) -> bool) -> Self {
        if applies(&self.0.fault) {
            self.0.fault = Fault::own(code, self.0.fault);
        }
        self
    }

    /// The same place with another cause.
    pub fn because(mut self, fault: Fault) -> Self {
        self.0.fault = fault;
        self
    }
}

fn mm(length: &f64) -> Fixed {
    Fixed::trimmed(*length, 4)
}

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("`{}` has no meaning here", .0.escape_default())]
    StrayCharacter(char),
    #[error("a number has a comma where its decimal point belongs")]
    DecimalComma,
    #[error("a decimal point stands where no number can have one")]
    SecondPoint,
    #[error("{0} has no number")]
    NoNumber(Address),
    #[error("the number is too large")]
    TooManyDigits,
    #[error("a comment runs on to a later line, which also has code")]
    CommentIntoCode,
    #[error("this O word is no program number")]
    OWord,
    #[error("this language has no jumps, loops or printing")]
    NoMacroFlow,
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("brackets nest more than {0} deep")]
    BracketsTooDeep(u32),
    #[error("a macro statement shares its block")]
    StatementNotAlone,

    #[error("this language has no address {0}")]
    BadAddress(Address),
    #[error("{0} appears twice in the block")]
    RepeatedWord(Address),
    #[error("nothing in this block can use {0}")]
    UnusableWord(Address),
    #[error("{0} is missing")]
    MissingWord(Address),
    #[error("{address} must be a whole number from {least} to {most}")]
    OutOfRange { address: Address, least: u32, most: u32 },
    #[error("{0} cannot be negative")]
    Negative(Address),
    #[error("G{} is not a code of this language", mm(.0))]
    UnknownCode(f64),
    #[error("two {0} codes share a block")]
    GroupConflict(&'static str),

    #[error("a cut has no feed rate")]
    NoFeed,
    #[error("axis words with no motion code in force")]
    NoMotionMode,
    #[error("a move in machine coordinates must be a rapid or a straight cut")]
    MachineMoveNotStraight,
    #[error("the arc starts {} mm from its centre and ends {} mm from it", mm(start), mm(end))]
    ArcOffCircle { start: f64, end: f64 },
    #[error("a radius of {} mm cannot span the {} mm between the arc's ends", mm(radius), mm(chord))]
    ArcRadiusShort { radius: f64, chord: f64 },
    #[error("the arc has neither a radius nor a centre in the {0} plane")]
    ArcWithoutCentre(Plane),
    #[error("the arc has both a radius and a centre")]
    ArcOverdefined,
    #[error("scaling or rotation would bend this arc out of a circle in the {0} plane")]
    ArcDistorted(Plane),
    #[error("a scale factor is zero or out of all proportion")]
    BadScale,
    #[error("a chamfer or round needs a move in the plane on both sides")]
    CornerUnfit,
    #[error("a chamfer or round must lie between two cuts")]
    CornerNotCut,
    #[error("a move is too short for its chamfer or round")]
    CornerTooLarge,

    #[error("{0} names no offset")]
    BadOffsetNumber(Address),
    #[error("this kind of data cannot be set")]
    BadDataSetting,
    #[error("there is no such reference point")]
    BadReferencePoint,
    #[error("the axes are not at the reference point")]
    NotAtReference,
    #[error("a reference return during a hole cycle")]
    ReferenceInCycle,
    #[error("the probe reached its target without changing state")]
    ProbeMissed,
    #[error("this move would cross the stroke limit that the program has set")]
    PastStrokeLimit,

    #[error("the cutter's paths beside this move and the next do not meet")]
    NoIntersection,
    #[error("cutter compensation starts or ends on an arc")]
    CompensationOnArc,
    #[error("a probe move while cutter compensation is active")]
    ProbeInCompensation,
    #[error("a probe move while the program's axes are mapped onto others")]
    ProbeInWarp,
    #[error("the move ends farther away than any machine could go")]
    OutOfReach,
    #[error("{to} selected while cutter compensation is active in {from}")]
    PlaneChangeInCompensation { from: Plane, to: Plane },
    #[error("a cutter of radius {} mm does not fit this move, and would gouge the part", mm(.0))]
    Gouge(f64),
    #[error("the axes were moved during a stop inside cutter compensation")]
    MovedInCompensation,

    #[error("a peck cycle has no peck depth")]
    NoPeckDepth,
    #[error("the bottom of the hole is above R")]
    BottomAboveR,
    #[error("after the change of offset the initial level lies below R, and the tool would rapid down to it")]
    InitialLevelInHole,
    #[error("the position cannot be named while it is rotated, scaled or mirrored")]
    PresetInTransform,
    #[error("a hole cycle under inverse time feed")]
    CycleInInverseTime,
    #[error("a speed or a move comes between the rigid tapping code and its cycle")]
    RigidTapInterrupted,
    #[error("rigid tapping has no spindle speed")]
    RigidTapWithoutSpeed,

    #[error("there is no program {0}")]
    NoProgram(ProgramId),
    #[error(transparent)]
    Library(FindError),
    #[error("calls nest more than {0} deep")]
    CallsTooDeep(usize),
    #[error("the subprogram ends without returning")]
    NoReturn,
    #[error("a program calls one that is already running")]
    Recursion,
    #[error("a subprogram that is to run again returns to a named block")]
    JumpFromRepeat,
    #[error("nothing is open to print to")]
    PrintNotOpen,
    #[error("the calling program has no block N{0}")]
    NoReturnLabel(u32),
    #[error("this program has no block N{}", mm(.0))]
    NoLabel(f64),
    #[error("this line has no partner: loops and IF blocks must pair and must not cross")]
    Unpaired,
    #[error("the file has too many block numbers, programs or loops to search them")]
    TooMuchToIndex,
    #[error("loops are numbered 1 to {0}")]
    LoopNumber(u32),

    #[error("the result is too large")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("the function is not defined for {}", mm(.0))]
    BadArgument(f64),
    #[error("there is no variable #{}", mm(.0))]
    NoVariable(f64),
    #[error("#{0} cannot be written")]
    ReadOnly(u32),
    #[error("#{0} cannot be read")]
    WriteOnly(u32),

    /// No fault at all: the block is read again once the machine has told this input.
    #[error("input {0} has not been read")]
    InputNeeded(u32),
    /// A cause that only one dialect knows, with its number.
    #[error("{cause}")]
    Own { code: Cow<'static, str>, cause: Arc<dyn Cause> },
}

impl Fault {
    pub fn own(code: impl Into<Cow<'static, str>>, cause: impl Cause) -> Self {
        Self::Own { code: code.into(), cause: Arc::new(cause) }
    }

    #[cold]
    pub fn at(self, word: Span) -> Failure {
        Failure(Box::new(Blame { fault: self, word: Some(word), origin: None }))
    }

    /// For a fault that comes to light while reading a later block.
    #[cold]
    pub fn in_block(self, origin: Origin) -> Failure {
        Failure(Box::new(Blame { fault: self, word: None, origin: Some(origin) }))
    }
}

impl Cause for Fault {
    fn holds_for_any_values(&self) -> bool {
        use Fault::*;
        matches!(self, StrayCharacter(_) | DecimalComma | SecondPoint | NoNumber(_) | CommentIntoCode | OWord)
            || matches!(self, NoMacroFlow | Expected(_) | BracketsTooDeep(_) | StatementNotAlone | BadAddress(_))
            || matches!(self, RepeatedWord(_) | UnknownCode(_) | GroupConflict(_) | NoProgram(_) | Unpaired)
    }

    fn remedy(&self) -> String {
        match self {
            Self::StrayCharacter('\u{2010}'..='\u{2015}' | '\u{2212}') => {
                "It is a printer's dash: type a plain minus sign in its place."
            }
            Self::StrayCharacter('\u{FF01}'..='\u{FF5E}') => {
                "It is a full-width character: type the plain one in its place."
            }
            Self::StrayCharacter(_) => "Remove it, or put it inside a comment.",
            Self::DecimalComma => "Write a point, as in X1.5, and set the post processor to do the same.",
            Self::SecondPoint => "Give each number one point at most, and a letter before it.",
            Self::NoNumber(_) => "Give the letter its number, or put text inside ( ).",
            Self::TooManyDigits => "Keep to nine digits before the point.",
            Self::CommentIntoCode => "Close the comment on the line where it begins.",
            Self::OWord => "Write the program number alone. Subroutines and loops in O words are not supported.",
            Self::NoMacroFlow => "If this is a Custom Macro B program, choose a dialect that has it.",
            Self::Expected(_) => "Correct the statement. Expressions use [ ], since ( ) is a comment.",
            Self::BracketsTooDeep(_) => "Work out part of the expression in a variable first.",
            Self::StatementNotAlone => "Give the statement a line of its own.",
            Self::BadAddress(_) => "Remove the word, or choose the dialect that the program was written for.",
            Self::RepeatedWord(_) => "Remove one of them, or split the block.",
            Self::UnusableWord(_) => "Move the word to a block of its own.",
            Self::MissingWord(address) => return format!("Add {address} to the block."),
            Self::OutOfRange { address, .. } | Self::Negative(address) => return format!("Correct {address}."),
            Self::UnknownCode(_) => "Check the code, or choose the dialect that the program was written for.",
            Self::GroupConflict(_) => "Keep one of them.",
            Self::NoFeed => "Program F above zero, in this block or before it. Inverse time needs F in every cut.",
            Self::NoMotionMode => "Begin the block with G0, G1, G2 or G3.",
            Self::MachineMoveNotStraight => "Add G0 or G1 to the block.",
            Self::ArcOffCircle { .. } => "Check the end point, the centre words and the plane.",
            Self::ArcRadiusShort { .. } => "Check R and the end point, or give the centre instead.",
            Self::ArcWithoutCentre(_) => "Add R or the centre words, or program G01 if the move is straight.",
            Self::ArcOverdefined => "Give either R or the centre words.",
            Self::ArcDistorted(_) => "Scale both axes alike, and keep arcs in the plane of the rotation.",
            Self::BadScale => "Give P, or I, J and K, a factor from 0.00001 to 10000.",
            Self::CornerUnfit | Self::CornerNotCut => "Put ,C or ,R between two cuts that move in the plane.",
            Self::CornerTooLarge => "Make the chamfer or round smaller.",
            Self::BadOffsetNumber(_) => "Use a number that the OFFSET page shows.",
            Self::BadDataSetting => "Check L and P against the dialect's reference page.",
            Self::BadReferencePoint => "Use P2, P3 or P4.",
            Self::NotAtReference => "Check the block's coordinates, and cancel tool offsets before it.",
            Self::ReferenceInCycle => "Cancel the cycle with G80 first.",
            Self::PastStrokeLimit => "Check the move and the offsets against G22, or cancel the limit with G23.",
            Self::ProbeMissed => "Check the probe's wiring, then start closer or probe farther.",
            Self::NoIntersection | Self::Gouge(_) => {
                "Use a smaller cutter, check its radius offset, or open up the contour."
            }
            Self::CompensationOnArc => "Start and cancel compensation in a straight move.",
            Self::OutOfReach => "Check the scale factor, the cylinder's radius and the offsets in force.",
            Self::ProbeInWarp => "Cancel polar or cylindrical interpolation, or tool tip control, before probing.",
            Self::ProbeInCompensation => "Program G40 and a lead-out move before probing.",
            Self::PlaneChangeInCompensation { .. } => "Program G40 and a lead-out move before changing the plane.",
            Self::MovedInCompensation => "Reset, then restart the program from this block.",
            Self::BottomAboveR => "Check the depth and R. In G91 the depth counts from R, and is negative.",
            Self::InitialLevelInHole => "Program G80, move to a safe height with the new offset, then begin the cycle.",
            Self::PresetInTransform => "Cancel the rotation, scaling or mirror first.",
            Self::NoPeckDepth => "Add Q, the depth of each peck.",
            Self::CycleInInverseTime => "Program G94 and a feed rate before the cycle.",
            Self::RigidTapInterrupted => "Put the tapping cycle straight after M29 and its S.",
            Self::RigidTapWithoutSpeed => "Program S with M29.",
            Self::NoProgram(_) => "Put it in this file, in the same folder or in the program library.",
            Self::Library(FindError::Ambiguous { .. }) => "Renumber or remove one of them.",
            Self::Library(FindError::Outside(_)) => "Put a copy of the program in place of the link.",
            Self::Library(FindError::Load(error)) => return error.remedy(),
            Self::JumpFromRepeat => "Remove P from M99, or L from the call.",
            Self::PrintNotOpen => "Program POPEN first.",
            Self::CallsTooDeep(_) | Self::Recursion => "Look for a program that calls itself, or a missing G67.",
            Self::NoReturn => "End the subprogram with M99.",
            Self::NoReturnLabel(_) | Self::NoLabel(_) => "Correct the number, or give it to the block that is meant.",
            Self::Unpaired => "Give each DO an END with its number, and each IF block an ENDIF.",
            Self::TooMuchToIndex => "Number only the blocks that are jumped to, or split the file.",
            Self::LoopNumber(_) => "Renumber the loop. A number can be used again once its loop has ended.",
            Self::Overflow | Self::BadArgument(_) => "Check the values that go into the expression.",
            Self::DivisionByZero => "Check the divisor. A variable that was never set counts as zero.",
            Self::NoVariable(_) => "Use a variable from the dialect's reference page.",
            Self::ReadOnly(_) | Self::WriteOnly(_) => "Use a local or common variable instead.",
            Self::InputNeeded(_) => "Read the input into a variable first.",
            Self::Own { cause, .. } => return cause.remedy(),
        }
        .into()
    }
}
