use crate::alarm::Cause;

/// Why a board cannot be used, or no longer can.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum LinkFault {
    #[error("the device does not answer")]
    NoAnswer,
    #[error("the device is not a Grbl-family board: it said \"{said}\"")]
    Stranger { said: String },
    #[error("the board runs {firmware}, which cannot be driven")]
    Unsupported { firmware: String },
    #[error("the board is running a job that did not come from here")]
    Busy,
    #[error("the board's answers about itself keep changing or are incomplete")]
    Unreadable,
    #[error("the board has stopped answering")]
    Silent,
    #[error("the connection to the board was lost ({reason})")]
    Dropped { reason: String },
}

impl LinkFault {
    /// Trying again by itself may help.
    pub const fn is_passing(&self) -> bool {
        !matches!(self, Self::Stranger { .. } | Self::Unsupported { .. })
    }
}

impl Cause for LinkFault {
    fn remedy(&self) -> String {
        match self {
            Self::NoAnswer | Self::Stranger { .. } => {
                "Check that this is the board's port, that the board has power and runs Grbl 1.1, grblHAL or FluidNC, \
                 and that the baud rate is its own (`baud` in the profile; usually 115200)."
            }
            Self::Unsupported { .. } => "Flash Grbl 1.1, grblHAL or FluidNC onto the board.",
            Self::Busy => "Let that job finish or stop it where it was started, then connect again.",
            Self::Unreadable => "Try a shorter, shielded cable, away from the spindle's wiring.",
            Self::Silent | Self::Dropped { .. } => {
                "The board finishes its queued moves and leaves the spindle on: use the emergency stop if it is \
                 still cutting. Then check the cable and the board's power."
            }
        }
        .to_owned()
    }
}
