//! The board's numbers in words.

use std::fmt;

use crate::alarm::Cause;
use crate::geometry::Axis;
use crate::machine::Firmware;

/// `error:n`, the answer to one line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BoardError {
    pub firmware: Firmware,
    pub number: u16,
    pub line: String,
}

/// `ALARM:n`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BoardAlarm {
    pub firmware: Firmware,
    pub number: u16,
}

const DAMAGED: &str = "Unless you typed it, the line was damaged on its way: check the cable and its shielding.";
const RETYPE: &str = "Correct the command. SYSTEM lists the board's settings with their meanings.";
const RESET_AND_HOME: &str = "Press Reset, then home the machine.";

impl BoardError {
    fn words(&self) -> (&'static str, &'static str) {
        use Firmware::{FluidNc, GrblHal};
        match (self.firmware, self.number) {
            (_, 1) => ("a word has no letter", DAMAGED),
            (_, 2) => ("a number is malformed", DAMAGED),
            (_, 3) => ("it does not know this $ command", RETYPE),
            (_, 4) => ("a value must not be negative", DAMAGED),
            (_, 5) => ("homing is switched off", "Fit homing switches and set $22=1, or work without homing."),
            (_, 6) => ("the step pulse is too short", "Set $0 to 3 microseconds or more."),
            (_, 7) => {
                ("its settings were unreadable and are now the defaults", "Enter the machine's $ settings again.")
            }
            (_, 8) => ("it takes this command only at rest", "Wait until the machine stands still."),
            (_, 9) => ("it is locked by an alarm or a jog", RESET_AND_HOME),
            (_, 10) => ("soft limits need homing", "Set $22=1 before $20=1."),
            (_, 11 | 14) => ("the line is too long", DAMAGED),
            (_, 12) => ("the step rate would be too high", "Lower the axis's top rate or its steps per mm."),
            (_, 13) => ("the door is open", "Close the door."),
            (_, 15) => ("the jog would leave the travel", "Jog the other way, or home the machine."),
            (_, 16) => ("the jog command is malformed", DAMAGED),
            (_, 17) => ("laser mode needs a PWM output", "Set $32=0, or build the firmware with a variable spindle."),
            (_, 20) => (
                "it does not support a code",
                "Check the profile's `m_codes` outputs against the firmware. Otherwise the line was damaged: check the cable.",
            ),
            (_, 21) => ("two codes belong to one group", DAMAGED),
            (_, 22) => ("the move has no feed", DAMAGED),
            (_, 23) => ("a code needs a whole number", DAMAGED),
            (_, 24) => ("two codes both want the axis words", DAMAGED),
            (_, 25) => ("a word is repeated", DAMAGED),
            (_, 26) => ("an axis word is missing", DAMAGED),
            (_, 27) => ("the line number is out of range", DAMAGED),
            (_, 28) => ("a P or L word is missing", DAMAGED),
            (_, 29) => ("it has no such work system", DAMAGED),
            (_, 30) => ("G53 needs G0 or G1", DAMAGED),
            (_, 31) => ("axis words have no motion mode", DAMAGED),
            (_, 32) => ("the arc has no axis word in its plane", DAMAGED),
            (_, 33) => ("the move's target is impossible", DAMAGED),
            (_, 34) => ("the arc's radius does not reach its end", DAMAGED),
            (_, 35) => ("the arc has no centre in its plane", DAMAGED),
            (_, 36) => ("a word is left unused", DAMAGED),
            (_, 37) => ("the tool length is on the wrong axis", DAMAGED),
            (_, 38) => ("the tool number is too high", DAMAGED),
            (GrblHal, 41) => {
                ("the spindle is not running", "Start the spindle before a synchronised move, and check its encoder.")
            }
            (GrblHal, 43) => ("the synchronised feed is too fast for the axis", "Lower the spindle speed."),
            (GrblHal, 45) => ("a limit switch is pressed", "Move the axis off the switch by hand."),
            (GrblHal, 46) => ("it must be homed first", "Home the machine."),
            (GrblHal, 50) => ("the emergency stop is pressed", "Release it, press Reset, then home the machine."),
            (GrblHal, 79) => ("a critical alarm is still active", RESET_AND_HOME),
            (FluidNc, 130) => ("the jog was cancelled", "Jog again."),
            (FluidNc, 152) => (
                "its configuration file is faulty",
                "Correct the board's YAML file; `$SS` in the console shows the fault.",
            ),
            (GrblHal, _) => {
                ("its firmware has a reason of its own", "Type $EE in the console to list the board's errors.")
            }
            (FluidNc, _) => {
                ("its firmware has a reason of its own", "Type $E in the console to list the board's errors.")
            }
            (Firmware::Grbl, _) => {
                ("its firmware has a reason of its own", "Look the number up with the board's maker.")
            }
        }
    }
}

impl fmt::Display for BoardError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the board refused `{}`: {}", self.line, self.words().0)
    }
}

impl Cause for BoardError {
    fn remedy(&self) -> String {
        self.words().1.to_owned()
    }
}

impl BoardAlarm {
    /// The machine slowed down in good order, so no step was lost.
    pub const fn keeps_position(self) -> bool {
        matches!(self.number, 2 | 4 | 5)
    }

    fn words(self) -> (&'static str, &'static str) {
        use Firmware::{FluidNc, Grbl, GrblHal};
        match (self.firmware, self.number) {
            (_, 1) => ("a limit switch tripped", "Press Reset, jog off the switch, then home the machine."),
            (_, 2) => (
                "a move would pass the board's soft limit",
                "Press Reset. Check the work offset, and the travel in $130 to $132.",
            ),
            (_, 3) => ("the board was reset while moving", RESET_AND_HOME),
            (_, 4) => {
                ("the probe was already tripped", "Press Reset, move the probe clear, and check its wiring and $6.")
            }
            (_, 5) => ("the probe touched nothing", "Press Reset, then start closer or probe farther."),
            (_, 6) => ("homing was interrupted", "Home the machine again."),
            (_, 7) => ("the door opened during homing", "Close the door and home the machine again."),
            (_, 8) => (
                "a switch stayed pressed after the pull-off",
                "Raise $27, or check the switch's wiring, and home again.",
            ),
            (_, 9) => (
                "homing found no switch",
                "Check the switch, its wiring, the direction in $23 and the travel in $130 to $132.",
            ),
            (Grbl, 10) => (
                "the second switch of a dual axis was not found",
                "Check that switch, square the gantry by hand and home again.",
            ),
            (GrblHal, 10) => ("the emergency stop is pressed", "Release it, press Reset, then home the machine."),
            (GrblHal, 11) | (FluidNc, 14) => ("the machine must be homed", "Home the machine."),
            (GrblHal, 12) => ("a limit switch is pressed", "Move the axis off the switch by hand, then press Reset."),
            (GrblHal, 13) => {
                ("the probe touched outside a probing move", "Press Reset, jog clear and check the probe.")
            }
            (GrblHal, 14) | (FluidNc, 10) => {
                ("the spindle did not respond", "Check the spindle's drive and wiring, then press Reset.")
            }
            (GrblHal, 17) => {
                ("a motor drive reports a fault", "Clear the drive's fault, press Reset, then home the machine.")
            }
            (FluidNc, 11) => ("an input was active at start-up", "Release the button or switch, then press Reset."),
            (FluidNc, 12) => (
                "it cannot tell which limit switch is pressed",
                "Move the axis off the switch by hand, then home the machine.",
            ),
            (FluidNc, 13) => ("the machine was stopped without slowing down", RESET_AND_HOME),
            (FluidNc, 15) => ("the board did not start properly", "Type $SS in the console to see its start-up log."),
            (GrblHal, _) => ("the board raised an alarm of its own", "Type $EA in the console to list its alarms."),
            (FluidNc, _) => ("the board raised an alarm of its own", "Type $A in the console to list its alarms."),
            (Grbl, _) => ("the board raised an alarm of its own", "Look the number up with the board's maker."),
        }
    }
}

impl fmt::Display for BoardAlarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words().0)
    }
}

impl Cause for BoardAlarm {
    fn remedy(&self) -> String {
        self.words().1.to_owned()
    }
}

/// What `$number` sets; empty for one that only some firmware has.
pub fn setting_meaning(number: u16) -> String {
    if let (10..=13, Some(axis)) = (number / 10, Axis::ALL.get(usize::from(number % 10))) {
        let what = ["steps per mm", "top rate, mm/min", "acceleration, mm/s²", "travel, mm"];
        return format!("{axis} {}", what[usize::from(number / 10 - 10)]);
    }
    match number {
        0 => "step pulse, µs",
        1 => "motors stay on after a move, ms (255: always)",
        2 => "step signals inverted, a bit an axis",
        3 => "directions inverted, a bit an axis",
        4 => "motor enable inverted",
        5 => "limit inputs inverted",
        6 => "probe input inverted",
        10 => "fields in status reports",
        11 => "junction deviation, mm",
        12 => "arc tolerance, mm",
        13 => "reports in inches",
        14 => "control inputs inverted",
        20 => "soft limits",
        21 => "hard limits",
        22 => "homing",
        23 => "axes that home to minus, a bit an axis",
        24 => "homing, slow feed, mm/min",
        25 => "homing, seek feed, mm/min",
        26 => "homing switch debounce, ms",
        27 => "homing pull-off, mm",
        30 => "highest spindle speed, rpm",
        31 => "lowest spindle speed, rpm",
        32 => "mode: 0 spindle, 1 laser, 2 lathe",
        38 => "spindle encoder pulses a turn",
        40 => "jogs are clipped to the travel",
        305 => "TCP port",
        376 => "rotary axes, a bit an axis",
        398 => "planner blocks",
        _ => "",
    }
    .to_owned()
}
