//! The control's error numbers.

use std::fmt;

use crate::alarm::Cause;
use crate::dialect::alarm;
use crate::interp::{AlarmRow, Failure, Fault as F};

/// A cause that only this language knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Error {
    number: &'static str,
    cause: &'static str,
    remedy: &'static str,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause)
    }
}

impl Cause for Error {
    fn remedy(&self) -> String {
        self.remedy.to_owned()
    }

    fn holds_for_any_values(&self) -> bool {
        matches!(self.number, "1" | "2" | "3" | "4" | "17" | "93")
    }
}

impl From<Error> for F {
    fn from(error: Error) -> Self {
        Self::own(error.number, error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        F::from(error).into()
    }
}

/// `E.n`, with the text that the builder's message program gives it.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.as_deref().unwrap_or("the program raised an error of its own"))]
pub struct Raised(pub Option<String>);

impl Cause for Raised {
    fn remedy(&self) -> String {
        "Read the test that leads to this block.".to_owned()
    }
}

/// Names each error, and lists them all, before the rows for the faults that controls share.
macro_rules! errors {
    ($($name:ident $number:literal $cause:literal $remedy:literal;)* => $($shared:expr,)*) => {
        $(pub const $name: Error = Error { number: $number, cause: $cause, remedy: $remedy };)*
        pub const ALARMS: &[AlarmRow] = &[$(AlarmRow { code: $number, meaning: $cause, covers: |_| false },)* $($shared,)*];
    };
}

errors! {
    BAD_CHARACTER "1" "a character, or an address without its number, has no meaning here" "Remove it, or put it inside a comment.";
    TOO_LARGE "1" "a number has more than eight digits before its point" "Check the number, or the sum that gives it.";
    NO_ARGUMENT "2" "an argument of this code is missing" "Write the code's arguments straight after it.";
    STRAY_ARGUMENT "3" "nothing in this block can use this word" "Write it straight after the code that it belongs to.";
    NOT_FITTED "4" "this form of the code is not available" "The dialect's page says which forms are.";
    BAD_CORRECTOR "8" "D must be from 0 to 255" "Choose a corrector in that range.";
    OPEN_COMMENT "17" "a comment is not closed" "End it with `)` on the same line.";
    NO_END "20" "the program ends without M02" "End the main program with M02.";
    NO_BLOCK "25" "there is no such program or block" "Check the H and N numbers.";
    BAD_NESTING "26" "there is no calling program that many levels up" "Check the number after G77.";
    MACHINE_MOVE "27" "G52 needs G40, G90 and a straight move" "Cancel compensation, and give G00 or G01 and absolute words.";
    NO_SPEED "28" "G96 and G97 need S, and G96 a known X" "Add S. After G52, program X again or give it with G96.";
    SPEED_RANGE "29" "S lies in no spindle range" "Choose a speed within the parameter `spindle_ranges`.";
    UNSOLVED_INCREMENT "72" "G91 follows an element that is not yet solved" "Profile geometry works in G90 only.";
    BAD_INTERPOLATION "75" "G21 and G22 begin and end in G40, with X above zero" "Cancel compensation, and stand off the centre line.";
    CYCLE_WRAPPED "76" "cycles and a new D are refused in G21 and G22" "Go back to G20 first.";
    NO_VARIABLE "91" "there is no such variable or parameter" "The dialect's page lists those that exist.";
    OUT_OF_RANGE "92" "a value is out of its range" "Check it against what the code or parameter takes.";
    EXPRESSION "93" "an expression is malformed" "Write terms and operators in turn; there are no brackets.";
    ARITHMETIC "94" "division by zero, or the root of a negative number" "Test the value before it is used.";
    READ_ONLY "95" "this parameter can only be read" "Write to a free one, E80000 to E80050.";
    WRITE_UNSOLVED "96" "an E parameter is written while an element is not yet solved" "Move the block to where the profile is complete.";
    ARC_DATA "101" "the arc lacks data" "Give its end with both centre words or R, or only I K or R and let the next blocks solve it.";
    NO_POINT "102" "the angle EA never reaches this coordinate" "Give the other coordinate, or another angle.";
    ARC_MISFIT "107" "the arc's ends do not lie on its circle" "In G90, I and K are the centre's position, and I is a diameter. R must span the ends.";
    UNDERDEFINED "110" "this element cannot be solved from the two that follow" "Give it, or one of them, an end point, an angle EA, a centre I K or a radius R.";
    NO_CROSSING "112" "this element never meets the next" "Check their angles, centres and radii.";
    NO_SOLUTION "113" "no profile fits this element and those that follow" "Elements are tangent and never double back: write ES where they cross, and check G02 against G03.";
    TWO_SOLUTIONS "114" "two profiles fit this element and those that follow" "Choose one with ES+ or ES-, ET+ or ET-.";
    UNSOLVED_STOP "131" "the program stops or ends while an element is not yet solved" "Finish the profile first.";
    CHAMFER_ON_ARC "135" "a chamfer joins two lines only" "Use a fillet, EB with a plus sign.";
    UNSOLVED_IDLE "136" "more than two blocks without a move stand inside an unsolved profile" "Move them to where the profile is complete.";
    UNSOLVED_CYCLE "137" "a cycle or a change of axes follows an element that is not yet solved" "Finish the profile first.";
    IN_COMPENSATION "140" "this is refused under G41 and G42" "Program G40 first.";
    BAD_STACK "193" "PUSH and PULL take a rising range of L variables that was pushed" "Write `PUSH L1 - L5`, and the same after PULL.";
    STACK_FULL "195" "too many values are pushed or named" "Check for a PUSH or VAR inside a loop.";
    LONG_SPLINE "196" "a spline has more than 255 points" "Split it in two.";
    UNDECLARED "197" "this name is not declared" "Declare it between VAR and ENDV.";
    SPLINE_NUMBER "600" "a spline needs a number NC from 1 up" "Add NC.";
    SPLINE_BLOCKS "601" "G48 needs its first and last block" "Add N and N.";
    SHORT_SPLINE "604" "a spline needs three different points" "The first and last block give only its tangents.";
    NO_SPLINE "605" "no such spline is defined, or the tool is not at its first point" "Define it with G48, and move to its first point.";
    THREAD_SPINDLE "831" "the spindle is not turning" "Give G97 S and M03 or M04 first.";
    THREAD_DATA "832" "G33 needs X, Z, the lead K and the depth P" "Add the missing word.";
    THREAD_CLEARANCE "833" "the thread starts on its own crest, or has no length" "Stand clear of the crest, before the thread's start.";
    THREAD_FLANK "834" "EB must lie between -90 and 90" "Give half the thread's angle, or less.";
    THREAD_VALUE "835" "P, Q, R or K is negative, Q is above P, or R is longer than the thread" "Give them as sizes.";
    THREAD_COUNT "837" "F is from 1 to 9, and S and ES from 1 to 99" "Give the starts and passes as whole numbers.";
    GROOVE_DATA "862" "G66 needs X, Z and a step P or R" "Add the missing word.";
    GROOVE_SLOPE "863" "the floor at EA rises above the tool" "Check EA and the end point.";
    NO_PROFILE "871" "the cycle needs its profile's first and last block, with a shape between them" "Add N and N. A PROFIL contour (EP) is not available.";
    NO_BLANK "872" "G64 needs at least two corners of the blank, and then G80" "Give them as plain X Z blocks.";
    NO_DEPTH "873" "the cycle needs a depth of cut P or R, and where its passes end" "Add the missing word. At most 5000 passes are made.";
    BLANK_MISFIT "874" "no pass lies between this blank and the profile" "Check the corners' order: for P begin at the far end of the passes and end at the deepest pass; R reverses that of P.";
    MISSES_PROFILE "875" "the cycle starts inside its profile, or EA does not lead into it" "Start above the profile, with EA pointing along the cut and down.";
    HOLE_VALUE "881" "a peck is deeper than the hole, or there are over 1000" "Check P, Q and ES.";
    NO_BOTTOM "882" "the hole has no bottom" "Give the word of the tool's axis, which G16 chooses.";
    NO_PECK "889" "a peck cycle needs P or ES" "Add one of them.";
    FLAT_HOLE "891" "the hole's bottom is level with its start" "Check ER, EH and the bottom.";
    =>
    alarm!("2", "An unknown G code", F::UnknownCode(_)),
    alarm!("25", "Two files answer to one program number", F::Library(_)),
    alarm!("26", "Calls nest too deep", F::CallsTooDeep(_)),
    alarm!("130", "EB does not fit between its two moves", F::CornerUnfit | F::CornerNotCut | F::CornerTooLarge),
    alarm!("138", "A change of axes under compensation", F::PlaneChangeInCompensation { .. }),
    alarm!("140", "Compensation begins or ends on an arc, or is on during G10", F::CompensationOnArc | F::ProbeInCompensation),
    alarm!("149", "The nose is too large for the path", F::Gouge(_) | F::NoIntersection),
    alarm!("892", "A cut with no feed; F must follow a change between G94 and G95", F::NoFeed),
    alarm!("92", "Any other value that cannot be used", _),
}
