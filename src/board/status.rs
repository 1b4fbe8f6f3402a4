use super::Identity;
use super::reply::Report;
use crate::geometry::Position;

/// The state word of a status report.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Activity {
    /// Also during a dwell.
    #[default]
    Idle,
    Run,
    /// Hold:1.
    Slowing,
    /// Hold:0.
    Held,
    Jog,
    Homing,
    Alarm,
    /// Door:1.
    DoorOpen,
    /// Door:0, ready to resume.
    DoorClosed,
    /// Door:2 and Door:3.
    DoorMoving,
    /// Check, Sleep and Tool: at rest, and a reset is the way out.
    Dormant,
    Starting,
}

impl Activity {
    pub(super) fn parse(word: &str) -> Option<Self> {
        Some(match word.split_once(':').unwrap_or((word, "")) {
            ("Idle", _) => Self::Idle,
            ("Run", _) => Self::Run,
            ("Hold", "0") => Self::Held,
            ("Hold", _) => Self::Slowing,
            ("Jog", _) => Self::Jog,
            ("Home", _) => Self::Homing,
            ("Alarm", _) => Self::Alarm,
            ("Door", "0") => Self::DoorClosed,
            ("Door", "1") => Self::DoorOpen,
            ("Door", _) => Self::DoorMoving,
            ("Check" | "Sleep" | "Tool", _) => Self::Dormant,
            ("Starting", _) => Self::Starting,
            _ => return None,
        })
    }

    pub const fn is_moving(self) -> bool {
        matches!(self, Self::Run | Self::Slowing | Self::Jog | Self::Homing | Self::DoorMoving)
    }

    pub const fn is_door(self) -> bool {
        matches!(self, Self::DoorOpen | Self::DoorClosed | Self::DoorMoving)
    }

    /// Stopped, and nothing queued can start by itself: a reset now keeps the position.
    pub const fn is_latched(self) -> bool {
        matches!(self, Self::Held | Self::Alarm | Self::DoorOpen | Self::DoorClosed | Self::Dormant)
    }
}

/// A status report in millimetres and machine coordinates.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Status {
    pub activity: Activity,
    pub position: Position,
    /// The report before gave the same position. The link has no checksum, so only such a position is built on.
    pub steady: bool,
    /// It was asked for after the last hold, resume or jog cancel.
    pub fresh: bool,
    pub feed: Option<f64>,
    pub rpm: Option<f64>,
    pub pins: String,
    /// Only grblHAL says.
    pub homed: Option<bool>,
}

/// Undoes `$10` and `$13`, remembering the fields that come only now and then.
#[derive(Debug, Default)]
pub struct StatusReader {
    work_offset: Position,
    /// A new offset counts once it has been reported twice.
    doubted_offset: Option<Position>,
    last_position: Option<Position>,
    homed: Option<bool>,
}

impl StatusReader {
    pub fn new(identity: &Identity) -> Self {
        Self { work_offset: identity.offset_in_force(), ..Self::default() }
    }

    /// Makes the next report unsteady, so that two more are needed.
    pub fn forget_position(&mut self) {
        self.last_position = None;
    }

    pub fn read(&mut self, report: Report, identity: &Identity, fresh: bool) -> Option<Status> {
        const ROUNDING: f64 = 0.01;
        if let Some(offset) = report.work_offset.and_then(|values| identity.position(&values)) {
            if offset.distance(&self.work_offset) < ROUNDING || self.doubted_offset == Some(offset) {
                self.work_offset = offset;
            }
            self.doubted_offset = Some(offset);
        }
        let reported = identity.position(&report.coordinates)?;
        let position = if report.in_work_coordinates { reported + self.work_offset } else { reported };
        self.homed = report.homed.or(self.homed);
        Some(Status {
            activity: report.activity,
            position,
            steady: self.last_position.replace(position) == Some(position),
            fresh,
            feed: report.feed.map(|feed| feed * identity.report_units().mm()),
            rpm: report.rpm,
            pins: report.pins,
            homed: self.homed,
        })
    }
}
