use crate::dialect::alarm;
use crate::interp::{AlarmRow, Fault as F};

pub const TABLE: &[AlarmRow] = &[
    alarm!("PS0003", "A number is too large, or out of range for its address", F::TooManyDigits | F::OutOfRange { .. }),
    alarm!("PS0005", "An address has no number", F::NoNumber(_)),
    alarm!("PS0006", "A minus sign where none is allowed", F::Negative(_)),
    alarm!("PS0007", "A decimal comma, or a second decimal point", F::DecimalComma | F::SecondPoint),
    alarm!(
        "PS0009",
        "A character or address that is not allowed here",
        F::StrayCharacter(_)
            | F::BadAddress(_)
            | F::UnusableWord(_)
            | F::RepeatedWord(_)
            | F::OWord
            | F::CommentIntoCode
    ),
    alarm!("PS0010", "An unknown G code, or one that cannot be used now", F::UnknownCode(_) | F::CycleInInverseTime),
    alarm!("PS0011", "A cut with no feed rate", F::NoFeed),
    alarm!(
        "PS0020",
        "An arc ends off its circle, or R is too short",
        F::ArcOffCircle { .. } | F::ArcRadiusShort { .. }
    ),
    alarm!("PS0022", "An arc has neither R nor a centre", F::ArcWithoutCentre(_)),
    alarm!("PS0030", "H, D or the P of G54.1 names no offset", F::BadOffsetNumber(_)),
    alarm!("PS0031", "G10 has a wrong L, P or R", F::BadDataSetting),
    alarm!("PS0033", "Offset paths do not meet", F::NoIntersection),
    alarm!("PS0034", "Cutter compensation starts or ends on an arc", F::CompensationOnArc),
    alarm!("PS0035", "G31 under G41 or G42", F::ProbeInCompensation),
    alarm!("PS0037", "A plane change under G41 or G42", F::PlaneChangeInCompensation { .. }),
    alarm!("PS0041", "The cutter would gouge", F::Gouge(_) | F::MovedInCompensation),
    alarm!("PS0044", "G27 to G30 during a hole cycle", F::ReferenceInCycle),
    alarm!("PS0045", "G73 or G83 has no Q", F::NoPeckDepth),
    alarm!("PS0046", "G30 has a wrong P", F::BadReferencePoint),
    alarm!("PS0051", "The move beside `,C` or `,R` is unfit", F::CornerUnfit),
    alarm!("PS0052", "The move beside `,C` or `,R` is no cut", F::CornerNotCut),
    alarm!("PS0055", "A move is too short for its `,C` or `,R`", F::CornerTooLarge),
    alarm!("PS0076", "A called program is missing, unreadable or ambiguous", F::NoProgram(_) | F::Library(_)),
    alarm!("PS0077", "Calls nest too deep", F::CallsTooDeep(_)),
    alarm!("PS0078", "M99 P names no block", F::NoReturnLabel(_)),
    alarm!("PS0092", "G27 did not end at the reference point", F::NotAtReference),
    alarm!("PS0111", "A result is too large", F::Overflow),
    alarm!("PS0112", "Division by zero or null", F::DivisionByZero),
    alarm!("PS0114", "A malformed expression or statement", F::Expected(_)),
    alarm!("PS0115", "No such variable", F::NoVariable(_)),
    alarm!("PS0116", "A variable is read-only or write-only", F::ReadOnly(_) | F::WriteOnly(_)),
    alarm!("PS0118", "Brackets nest too deep", F::BracketsTooDeep(_)),
    alarm!("PS0119", "A function's argument is out of range", F::BadArgument(_)),
    alarm!("PS0124", "DO and END, or IF and ENDIF, do not pair", F::Unpaired),
    alarm!("PS0126", "A loop's number is not 1, 2 or 3", F::LoopNumber(_)),
    alarm!("PS0127", "A macro statement shares its block", F::StatementNotAlone),
    alarm!("PS0128", "GOTO names no block", F::NoLabel(_)),
    alarm!("PS0142", "A scale factor is wrong, or would distort an arc", F::BadScale | F::ArcDistorted(_)),
    alarm!("PS0200", "Rigid tapping has no S", F::RigidTapWithoutSpeed),
    alarm!("PS0203", "S or a move comes between M29 and its cycle", F::RigidTapInterrupted),
    alarm!("PS5010", "A subprogram ends without M99", F::NoReturn),
    alarm!("PS1144", "Any other fault in a block's form, such as a missing word", _),
];
