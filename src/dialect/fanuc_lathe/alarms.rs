//! The faults that only a lathe program can have. The rest are numbered as on the mill.

use crate::alarm::Cause;
use crate::dialect::fanuc_mill;
use crate::interp::{AlarmRow, Failure, Fault, Word};

macro_rules! troubles {
    ($($name:ident $code:literal $cause:literal $remedy:literal;)*) => {
        #[derive(Debug, Clone, Copy, thiserror::Error)]
        pub enum Trouble {
            $(#[error($cause)] $name,)*
        }

        impl Trouble {
            pub fn fault(self) -> Fault {
                Fault::own(match self { $(Self::$name => $code,)* }, self)
            }
        }

        impl Cause for Trouble {
            fn remedy(&self) -> String {
                match self { $(Self::$name => $remedy,)* }.into()
            }
        }

        /// Each code and cause, for the reference page.
        pub const TROUBLES: &[(&str, &str)] = &[$(($code, $cause),)*];
    };
}

troubles! {
    PointInCount "PS0007" "this word counts least increments, and takes no decimal point"
        "Write it in 0.001 mm, 0.0001 inch or 0.001 degree: 2500 for 2.5 mm.";
    CornerWord "PS0009" "a bare A, C or R is no angle, chamfer or round with these parameters"
        "Set the parameter `corner_words` to \"bare\", or write ,A ,C and ,R. For signed corners set `corner_function` to \"chamfer\".";
    SignedCornerWord "PS0009" "I and K are no chamfers with these parameters"
        "Set the parameter `corner_function` to \"chamfer\", or write ,C.";
    NeedsSeries10 "PS0009" "this belongs to the one-block cycles of the Series 10/11 format"
        "Set the parameter `program_format` to \"series10\".";
    IncrementInMachineMove "PS0009" "G53 takes no increments" "Give machine coordinates with X and Z.";
    OtherSystem "PS0010" "this code belongs to G-code systems B and C"
        "Set the parameter `gcode_system` to \"B\" or \"C\", or use U and W for increments.";
    NotWhileWrapped "PS0010" "this cannot be used in polar or cylindrical interpolation"
        "Cancel the interpolation first, with G13.1 or G07.1 C0.";
    WrapLost "PS0010" "polar interpolation does not outlast the text that began it" "Program G13.1, and begin again.";
    ParameterInput "PS0031" "a program cannot set parameters by number" "Set them by name on the SYSTEM page or in the profile.";
    CornerOnThread "PS0050" "a thread has a chamfer or round" "Remove it. The parameter `thread_chamfer` sets the pull-out of a cycle.";
    CornerSign "PS0051" "the move after a signed chamfer or round does not go the way its sign says"
        "Follow it with a move of the other axis alone, and give the corner that move's sign.";
    CornerNotLine "PS0052" "the block after a signed chamfer or round is not G01" "Follow it with a straight cut.";
    TwoCorners "PS0053" "the block has more than one chamfer or round" "Keep one.";
    CornerTwoAxes "PS0054" "a signed chamfer or round needs a move of X alone or Z alone" "Split the move, or write ,C or ,R.";
    NegativeCorner "PS0055" "a chamfer or round is negative" "Drop the sign, or set the parameter `negative_corner` to true.";
    AngleAlone "PS0056" "an angle without an end point is not followed by a line with X, Z and an angle"
        "Give the next G01 its X, Z and ,A.";
    AngleMissesEnd "PS0057" "a line at this angle never reaches the X or Z given" "Give the other coordinate instead.";
    AnglesParallel "PS0058" "the two lines are within 1 degree of parallel" "Give the first one its end point.";
    CycleValue "PS0062" "a depth, height, step or count of the cycle is missing, zero or out of range"
        "Check the cycle's words, and those of the block that sets it up.";
    NoShapeBlock "PS0063" "the program has no block with this number, or Q's lies above P's" "Correct P or Q.";
    ShapeTurnsInZ "PS0064" "the shape turns back in Z"
        "Split the shape. A pocket in G72 needs X and Z in block P. The parameter `shape_tolerance` allows a small step.";
    ShapeOpening "PS0065" "the shape's first block has no G00 or G01" "Begin block P with G00 or G01.";
    NotInShape "PS0066" "a shape holds only lines, arcs and dwells in the ZX plane" "Move this out of the blocks from P to Q.";
    NoTouch "PS0080" "the tool did not touch the setter where it was expected"
        "Check the setter and the rough offset, or widen the parameter `measure_overtravel`.";
    MeasureWithoutOffset "PS0081" "no tool offset is in force to be measured" "Program a T with an offset number first.";
    MeasureWithTool "PS0082" "T shares a block with a measurement" "Program T in the block before.";
    TapSpeed "PS0200" "rigid tapping needs a speed in rpm" "Program G97, and S with M29.";
    RigidInCycle "PS0204" "M29 comes during a hole cycle" "Cancel the cycle with G80 first.";
    RigidAxisChanged "PS0206" "the tapping axis changes during rigid tapping" "Program G80 and M29 again.";
    PolygonRatio "PS0218" "polygon turning needs P from 1 to 999 and Q from 1 to 999 of either sign" "Correct P and Q.";
    ThreadInPolygon "PS0219" "a thread is cut during polygon turning" "Program G50.2 first.";
    ToolWithReference "PS0245" "T shares a block with a reference return or G53" "Give T a block of its own.";
    CornerAxis "PS0306" "the chamfer's letter is that of the moving axis" "Use I with a Z move and K with an X move.";
    AngleEndRelative "PS0312" "the line that follows a lone angle has an incremental end, or comes too late"
        "Put it in the next block, with absolute X and Z.";
    LeadRunsOut "PS0313" "the lead falls to zero before the thread ends" "Correct F or K.";
    ShapeBeyondStart "PS0322" "the shape reaches past the cycle's start point"
        "Start outside the stock, or set the parameter `shape_check` to false.";
    CompensationInShape "PS0325" "G40, G41 or G42 stands inside the shape"
        "Program it before the cycle, or set the parameter `comp_in_shape` to true.";
    NoInfeed "PS0325" "the shape's first block does not move the axis that steps in, or the shape has no length"
        "Move X in block P for G71, and Z for G72.";
    ShapeTurnsInX "PS0329" "the shape turns back in X"
        "A pocket in G71 needs X and Z (W0 will do) in block P. The parameter `shape_tolerance` allows a small step.";
    OffPlane "PS0330" "turning cycles work with X and Z in the ZX plane" "Program G18, and move other axes in a block of their own.";
    OffsetOnTurret "PS0366" "a turret takes its offsets from T" "For a tool changer, set the parameter `tool_change` to \"atc\".";
    MoveBeforeIndex "program" "T shares its block with a move or a call, and the turret is indexed by a macro"
        "Give T a block of its own.";
    ToolNotNow "PS0509" "T comes during a thread, a programmed mirror or a rotation" "Select the tool before it.";
    ShapeLeavesCompensation "PS0538" "a shape that starts nose radius compensation does not cancel it" "Add G40 to block Q.";
    ThreadChangesAxis "PS5058" "the arc of a thread passes a 45 degree point, where its long axis changes" "Split it there.";
}

impl Trouble {
    pub fn at(self, word: Word) -> Failure {
        word.blame(self.fault())
    }
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Self {
        trouble.fault().into()
    }
}

pub const TABLE: &[AlarmRow] = fanuc_mill::alarms::TABLE;
