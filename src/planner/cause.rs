//! Why the planner refuses a step, or warns about one.

use crate::alarm::Cause;
use crate::geometry::{Axis, Fixed};

fn number(value: &f64) -> Fixed {
    Fixed::trimmed(*value, 3)
}

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum Refused {
    #[error("{axis} would reach {} in machine coordinates, past its limit at {}", number(.reach), number(.limit))]
    Travel { axis: Axis, reach: f64, limit: f64 },
    #[error("the move needs the {0} axis, which this machine does not have")]
    MissingAxis(Axis),
    #[error("the program needs {0}, which this board does not have")]
    Unsupported(&'static str),
    #[error("threading needs a spindle encoder, which this board does not have")]
    NoEncoder,
    #[error("this board can lock only a straight move of the linear axes to the spindle")]
    CurvedThread,
    #[error("this board starts every thread at the encoder's index, not at {}°", number(.degrees))]
    ThreadStartAngle { degrees: f64 },
    #[error("the lead needs {} mm/min at this spindle speed, and the axes can hold {}", number(.feed), number(.most))]
    LeadTooFast { feed: f64, most: f64 },
    #[error("this board cannot keep an axis locked to the spindle while it reverses, as rigid tapping needs")]
    RigidTapping,
    #[error("this machine's profile forbids tapping")]
    TappingForbidden,
    #[error("this board cannot orient the spindle")]
    Orientation,
    #[error("this board has no mist coolant output")]
    NoMist,
    #[error("the feed follows the spindle, which is not turning")]
    SpindleStopped,
    #[error("the feed counts per revolution here, and {} mm a revolution is more than the axes can do", number(.feed))]
    FeedMeantPerMinute { feed: f64 },
    #[error("the move has no feed rate")]
    NoFeed,
    #[error("the probe move has no length")]
    EmptyProbe,
    #[error("M{m:02} has no meaning on this machine")]
    UnmappedCode { m: u32 },
    #[error("the profile's output for M{m:02} is not a line that the board can take during a job")]
    UnsendableOutput { m: u32 },
}

impl Refused {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Travel { .. } => "TRAVEL",
            Self::LeadTooFast { .. } | Self::FeedMeantPerMinute { .. } | Self::SpindleStopped | Self::NoFeed => "FEED",
            Self::UnmappedCode { .. } | Self::UnsendableOutput { .. } => "M-CODE",
            _ => "MACHINE",
        }
    }
}

impl Cause for Refused {
    fn holds_for_any_values(&self) -> bool {
        !matches!(
            self,
            Self::Travel { .. }
                | Self::EmptyProbe
                | Self::LeadTooFast { .. }
                | Self::FeedMeantPerMinute { .. }
                | Self::NoFeed
        )
    }

    fn remedy(&self) -> String {
        match self {
            Self::Travel { axis, reach, limit } => format!(
                "Check the work offset and the tool offset, or move the work: {axis} is short of {} {}.",
                number(&(reach - limit).abs()),
                if axis.is_rotary() { "degrees" } else { "mm" }
            ),
            Self::MissingAxis(axis) => {
                format!("Take {axis} out of the program, or add [axes.{axis}] to the profile if the board drives it.")
            }
            Self::Unsupported(_) => "Take this function out of the program.".into(),
            Self::NoEncoder => {
                "Use a grblHAL board with a spindle encoder, or cut the thread with a tap or die.".into()
            }
            Self::CurvedThread => "Program the thread as straight moves of X, Y and Z.".into(),
            Self::ThreadStartAngle { .. } => "Shift the start point by the same share of the lead instead.".into(),
            Self::LeadTooFast { .. } => "Lower the spindle speed.".into(),
            Self::RigidTapping => {
                "Fit a floating tap holder and set spindle.tapping = \"floating\" in the profile, or mill the thread."
                    .into()
            }
            Self::TappingForbidden => "Mill the thread, or change spindle.tapping in the profile.".into(),
            Self::Orientation => "Take out the orientation, or use a boring cycle that needs none.".into(),
            Self::NoMist => "Use M08, or build the firmware with M7 enabled.".into(),
            Self::SpindleStopped => "Give S and M03 or M04 before this block, or feed per minute.".into(),
            Self::FeedMeantPerMinute { .. } => {
                "Select feed per minute first (G94, or G98 on a lathe in system A), or correct F.".into()
            }
            Self::NoFeed => "Give an F above zero.".into(),
            Self::EmptyProbe => "Give the probe move an end point away from its start.".into(),
            Self::UnmappedCode { m } => format!(
                "Add it under [m_codes] in the profile: {m} = \"ignore\", \"stop\", {{ output = \"M64P0\" }} or \
                 {{ macro = \"O9001\" }}."
            ),
            Self::UnsendableOutput { m } => {
                format!("Make m_codes.{m} in the profile one short line of G-code, without comments.")
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum Notice {
    #[error("a feed of {} is more than the axes can do, and runs at {}", number(.asked), number(&.most.round()))]
    FeedClamped { asked: f64, most: f64 },
    #[error("S{} is outside the spindle's range, and runs at {}", number(.asked), number(.given))]
    SpeedClamped { asked: f64, given: f64 },
    #[error("this machine does not home, so machine zero is wherever the board was switched on")]
    NotHomed,
    #[error("M{m:02} does nothing on this machine")]
    IgnoredCode { m: u32 },
    #[error("the board stops between two thread blocks and waits for the index, which cuts a groove there")]
    ChainedThread,
}

impl Notice {
    pub fn code(&self) -> &'static str {
        match self {
            Self::FeedClamped { .. } => "FEED",
            Self::SpeedClamped { .. } => "SPEED",
            Self::IgnoredCode { .. } => "M-CODE",
            Self::NotHomed | Self::ChainedThread => "MACHINE",
        }
    }
}

impl Cause for Notice {
    fn remedy(&self) -> String {
        match self {
            Self::FeedClamped { .. } => "Lower the spindle speed to match, if the chip load matters.".into(),
            Self::SpeedClamped { .. } => {
                "Check that the feed suits this speed, and the range ($30, $31 or spindle.max_rpm).".into()
            }
            Self::NotHomed => "Make sure that the way to the reference point or G53 position is clear.".into(),
            Self::IgnoredCode { m } => format!("If the job depends on it, change m_codes.{m} in the profile."),
            Self::ChainedThread => "End the thread in a relief groove, without a chamfer or a second lead.".into(),
        }
    }
}
