//! The control names its alarms and gives them no numbers, so the name is the code.

use crate::alarm::Cause;
use crate::dialect::alarm;
use crate::geometry::Axis;
use crate::interp::parameters::Code;
use crate::interp::{AlarmRow, Failure, Fault, Fault as F};

/// What only this control refuses: the values, the alarm's name, the cause and the remedy.
macro_rules! refusals {
    ($($variant:ident $(($value:ident: $type:ty))? => $code:expr, $message:literal, $remedy:literal;)+) => {
        #[derive(Debug)]
        pub enum Refusal {
            $($variant $(($type))?,)+
        }

        impl std::fmt::Display for Refusal {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self { $(Self::$variant $(($value))? => write!(f, $message),)+ }
            }
        }

        impl std::error::Error for Refusal {}

        impl Refusal {
            fn name(&self) -> &'static str {
                match self { $(Self::$variant { .. } => $code,)+ }
            }
        }

        impl Cause for Refusal {
            fn remedy(&self) -> String {
                match self { $(Self::$variant { .. } => $remedy,)+ }.into()
            }
        }
    };
}

const TOGETHER: &str = "Simultaneous specified code cannot be used";
const ADDRESS: &str = "Address where command is not possible";
const RANGE: &str = "Command data range error";
const ARC: &str = "Arc command error";
const INVOLUTE: &str = "Involute interpolation command error";
const FEATURE: &str = "Feature coordinate command error";
const THREAD: &str = "Thread cutting command error";

refusals! {
    NotAlone(code: Code) => TOGETHER, "{code} takes no other G or M code in its block", "Split the block.";
    ManyMCodes(most: usize) => "Multiple M codes cannot be used", "the block has more M codes than {most}",
        "Split the block.";
    SameCode(code: Code) => "Same code cannot be used", "{code} appears twice in the block", "Remove one of them.";
    Misplaced(code: Code) => "Specified G code cannot be used", "{code} is on the wrong side of G10 L52",
        "Write nothing but P and D between G10 L52 and G11.";
    NoParameter => "Parameter setting error", "a program cannot set this parameter to this value",
        "Use P130009 to P130020, with D within 100 mm.";
    NotHere(letter: char) => ADDRESS, "{letter} cannot be used with this move",
        "Remove the word, or give it a block of its own.";
    ZNotScaled => "Scaling address error", "G51 names Z or K, and Z is not scaled on this machine",
        "Remove the word, or set the parameter `scale_z`.";
    NoVectorsOnWorkFrame => "TCP control command error", "G43.5 needs coordinates that turn with the table",
        "Use G43.4, or set the parameter `tcp_frame` to \"table\".";
    NoCorner => ADDRESS, "a chamfer or round cannot be used with this move", "Program its path instead.";
    NoTool(number: u32) => RANGE, "{number} names no tool, filled pot or listed group",
        "Use 1 to 99 or 201 to 299, or fill in the parameters `tool_pots` and `tool_groups`.";
    NoToolNamed => "Command address error", "no T has named the tool", "Add T to the block.";
    GroupWornOut(number: u32) => "Tool life end", "every tool of group {number} has used up its life",
        "Replace the tools, and set their life again with G10 L97.";
    CancelMoves => "Tool length offset cancel error", "cancelling the tool offset here would move the axes",
        "Add a Z word, or return Z to the reference point first.";
    NoCircle => ARC, "the circle needs D, and a radius I that is larger than that offset", "Check I and D.";
    BadSpiral => ARC, "these words describe no spiral",
        "Give the centre, no R, and a Q, height or L that leads to the end within 9999 turns.";
    RadiusWithoutEnd => ARC, "an arc by R has no end point", "Add the end point, or give the centre instead.";
    OffSpiral(distance: f64) => "Arc radius error has exceeded the limit", "the end lies {distance:.3} mm off the spiral",
        "Check the end point against the change in each turn.";
    BadInvolute => INVOLUTE, "these words describe no involute",
        "Give the base circle's centre and R. Both ends must lie outside it, at different distances.";
    OffInvolute(distance: f64) => "Involute interpolation error limit exceeded", "the end lies {distance:.3} mm off the involute",
        "Check the end point, R and the sense of the code.";
    NoPitch => "Pitch data error", "the tap has no pitch", "Give the pitch as I, or threads per inch as J.";
    WallsOutOfOrder => RANGE, "R, I, J and Z do not follow each other down the hole", "Correct I or J.";
    NoTiltAngles => FEATURE, "G68.2 needs one of I, J and K, and no G52 shift", "Add the angles, or cancel the shift.";
    NotTilted => FEATURE, "G53.1 has no tilted frame to turn to", "Program G68.2 first.";
    OutOfReach => FEATURE, "the table cannot tilt that far", "Check the angles, and the parameter `tilt_travel`.";
    OffsetsLeftOn => FEATURE, "the tilted frame ends with an offset or a cycle still on",
        "Program G40, G49 and G80 before G69.";
    TurnsWhileTilted(axis: Axis) => super::screen::TILTED, "{axis} cannot move in a tilted frame", "Program G69 first.";
    TipNotReady => "TCP control command not possible", "tool centre point control cannot begin in the modes in force",
        "Begin it in G00 or G01, G40, G50, G50.1, G54.2 P0, G69, G80, G94 and G97, without G52, M96, M142 or mode A.";
    TipLeftOn => "TCP control did not turn OFF", "the program ends under tool centre point control",
        "Program G49 first.";
    NoResult(number: u32) => "No measurement data", "measurement {number} has no such result",
        "Run a measuring cycle with that Q first.";
    BadMeasurement => "Auto workpc. meas. address error", "these words describe nothing to measure",
        "Give the sizes that the cycle needs, none of them zero, and only one of K and L.";
    FarFromPrediction(distance: f64) => "Large error in measured value", "the result lies {distance:.3} mm from the prediction",
        "Check where the part is clamped, and the parameter `measure_tolerance`.";
    ProbeTouching => "Detection signal on", "the probe is already touching", "Free the stylus, and check its wiring.";
    ToolBroken => "Tool breakage error", "the tool sensor does not read as it should",
        "Look at the tool and the sensor.";
    NoSignal(number: u32) => "Signal output timeout", "input {number} did not change in time",
        "Check what drives the input, and the parameter `signal_timeout`.";
    WrongSpindle => "Selection of a spindle is abnormal", "this code is for the spindle that is not selected",
        "Select the milling spindle with M141, or the turning one with M142.";
    NoSpeedLimit => "Spindle speed error", "constant surface speed has no limit", "Program G92 S first.";
    ThreadPerMinute => "Thread cutting command not possible in feed rate per minute", "a thread needs feed per revolution",
        "Program G95 first.";
    ThreadWithoutSpindle => "Feedrate error", "a thread needs the turning spindle to run",
        "Program M142, S and M303 first.";
    ThreadAxes => THREAD, "the cycle needs the infeed axis and one other that moves",
        "Check the axis words against G321 to G323.";
    ThreadDepths => "Thread cutting cycle address error", "the cycle needs a height P and a first cut Q above zero",
        "Give both, so that the thread takes at most 9999 passes.";
    NoRelief => "No relief amount", "the tool starts level with the thread's end", "Start clear of the thread.";
    TaperTooLarge => "Taper amount too large", "the thread would begin beyond the tool's start",
        "Start farther out, or check R.";
    ChamferTooLarge => "Cutting amount error in thread cutting cycle", "the flank shift and the chamfer do not fit the thread",
        "Start farther away, or make the chamfer smaller.";
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Fault::own(refusal.name(), refusal).into()
    }
}

/// A code that a mode in force rules out.
#[derive(Debug, thiserror::Error)]
#[error("{what} cannot be used {when}")]
pub struct Banned {
    pub what: String,
    pub when: &'static str,
}

impl Cause for Banned {
    fn remedy(&self) -> String {
        "End that mode first, or move the block out of it.".into()
    }
}

/// `#3000=n(text)`.
#[rustfmt::skip]
pub const TABLE: &[AlarmRow] = &[
    alarm!("Specified G code cannot be used", "An unknown G code", F::UnknownCode(_)),
    alarm!("Simultaneous specified code cannot be used", "Codes that may not share a block", F::GroupConflict(_)),
    alarm!("Address where command is not possible", "A character or address that is not allowed here",
        F::StrayCharacter(_) | F::BadAddress(_) | F::UnusableWord(_) | F::RepeatedWord(_) | F::OWord | F::CommentIntoCode),
    alarm!("Command data range error", "A number is out of range",
        F::TooManyDigits | F::OutOfRange { .. } | F::Negative(_) | F::BadOffsetNumber(_) | F::BadDataSetting
            | F::BadReferencePoint | F::BadScale),
    alarm!("Feedrate not specified", "A cut with no feed rate", F::NoFeed),
    alarm!("Arc calculation error", "An arc has both R and a centre, or an R that is too short",
        F::ArcOverdefined | F::ArcRadiusShort { .. } | F::ArcDistorted(_)),
    alarm!("Arc command error", "An arc has neither R nor a centre", F::ArcWithoutCentre(_)),
    alarm!("Arc radius error has exceeded the limit", "An arc or spiral ends off its curve", F::ArcOffCircle { .. }),
    alarm!("Angle chamfering/corner R command error", "The moves beside `,C` or `,R` are unfit",
        F::CornerUnfit | F::CornerNotCut | F::CornerTooLarge),
    alarm!("Cutter compensation error", "Compensation starts or ends on a curve, or the axes were moved inside it",
        F::CompensationOnArc | F::MovedInCompensation),
    alarm!("Cutter compensation too large", "The cutter would gouge", F::Gouge(_)),
    alarm!("No intersection", "Offset paths do not meet", F::NoIntersection),
    alarm!("Compensating diameter", "A code that cutter compensation rules out",
        F::ProbeInCompensation | F::PlaneChangeInCompensation { .. }),
    alarm!("Stroke limit exceeded", "A move would leave the box of G22", F::PastStrokeLimit),
    alarm!("Detection signal off", "The probe touched nothing", F::ProbeMissed),
    alarm!("Spindle speed error", "Tapping has no S", F::RigidTapWithoutSpeed),
    alarm!("No subprogram", "A called program is missing, unreadable or ambiguous", F::NoProgram(_) | F::Library(_)),
    alarm!("Subprogram call error", "Calls nest too deep, or a program calls itself", F::CallsTooDeep(_) | F::Recursion),
    alarm!("Subprogram return error", "No M99, or M99 P in a repeated call", F::NoReturn | F::JumpFromRepeat),
    alarm!("No applicable sequence", "GOTO, M98 H or M99 P names no block", F::NoLabel(_) | F::NoReturnLabel(_)),
    alarm!("Macro command error", "A malformed statement, or loops that do not pair",
        F::Expected(_) | F::BracketsTooDeep(_) | F::StatementNotAlone | F::Unpaired | F::LoopNumber(_)),
    alarm!("Macro variable error", "No such variable, or the wrong access", F::NoVariable(_) | F::ReadOnly(_) | F::WriteOnly(_)),
    alarm!("Macro execution error", "A result is too large or undefined", F::Overflow | F::DivisionByZero | F::BadArgument(_)),
    alarm!("POPEN is unable", "DPRNT or BPRNT before POPEN", F::PrintNotOpen),
    alarm!("Command address error", "Any other fault in a block's form, such as a missing word", _),
];
