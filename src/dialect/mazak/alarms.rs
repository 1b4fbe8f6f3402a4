use crate::alarm::Cause;
use crate::dialect::alarm;
use crate::interp::{AlarmRow, Failure, Fault as F};

pub const TABLE: &[AlarmRow] = &[
    alarm!("713", "A cut with no feed rate", F::NoFeed),
    alarm!("806", "An address that a NURBS or G07.1 cannot take", F::Own { .. }),
    alarm!("807", "A NURBS in a mode that bans it, a block without its knot, or too few equal knots", F::Own { .. }),
    alarm!("808", "An unknown G code, or one that the mode in force bans", F::UnknownCode(_)),
    alarm!("809", "A NURBS has a wrong order, weight or knot", F::Own { .. }),
    alarm!("816", "A NURBS with no feed rate", F::Own { .. }),
    alarm!("817", "An arc ends off its circle", F::ArcOffCircle { .. }),
    alarm!("955", "A NURBS does not begin where the tool is", F::Own { .. }),
    alarm!("2110", "G07.1 in a mode that bans it", F::Own { .. }),
    alarm!("program", "Any other fault. The control's number for it is not known", _),
];

#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum Refusal {
    #[error("a NURBS block takes only K, R and the axes that its first block names")]
    ForeignAddress,
    #[error("a NURBS block has no knot")]
    NoKnot,
    #[error("a NURBS must begin and end with as many equal knots as its order")]
    EndKnots,
    #[error("the order of a NURBS is not 2, 3 or 4")]
    Order,
    #[error("a weight or a knot is out of range, or a knot is less than the one before")]
    OutOfRange,
    #[error("a knot repeats so often that the NURBS falls apart")]
    Gap,
    #[error("a NURBS has no feed rate")]
    NoFeed,
    #[error("the first control point is not where the tool is")]
    StartsElsewhere,
    #[error("G07.1 takes A or B alone, with the cylinder's radius")]
    NoCylinderAxis,
    #[error("the table cannot turn the part to this direction")]
    OutOfReach,
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let code = match refusal {
            Refusal::ForeignAddress | Refusal::NoCylinderAxis => "806",
            Refusal::NoKnot | Refusal::EndKnots => "807",
            Refusal::Order | Refusal::OutOfRange | Refusal::Gap => "809",
            Refusal::NoFeed => "816",
            Refusal::StartsElsewhere => "955",
            Refusal::OutOfReach => "program",
        };
        F::own(code, refusal).into()
    }
}

impl Cause for Refusal {
    fn remedy(&self) -> String {
        match self {
            Self::ForeignAddress => "Name every axis beside G06.2, and put other words after the last knot.",
            Self::NoKnot => "Give each block K. After the last control point, as many blocks of K alone as the order.",
            Self::EndKnots | Self::Gap => "Check the knots against P, or post the curve again.",
            Self::Order => "Correct P.",
            Self::OutOfRange => "Keep K from 0 and R from 0.0001, both below 100, and let K only rise.",
            Self::NoFeed => "Program G94 or G95, and F, in the first block or before it.",
            Self::StartsElsewhere => "Move to the first control point before G06.2.",
            Self::NoCylinderAxis => "Write it as in G07.1 B40.",
            Self::OutOfReach => "Check I J K, and the parameter `tilt_travel`.",
        }
        .into()
    }
}
