//! Real-time bytes, alarms and resets.

use super::config::setting::{HARD_LIMITS, HOMING};
use super::gcode::Parser;
use super::motion::{Kind, Mechanics};
use super::report::Reporter;
use super::tasks::Task;
use super::words::error::JOG_CANCELLED;
use super::{Abandon, AfterStall, MILLISECOND, Nanos, Outputs, SimBoard, Stall, State};
use crate::machine::Firmware;

/// The numbers that follow `ALARM:`.
pub mod alarm {
    /// Grbl locks itself at power-up without naming an alarm.
    pub const UNNAMED: u8 = 0;
    pub const HARD_LIMIT: u8 = 1;
    pub const SOFT_LIMIT: u8 = 2;
    pub const RESET_IN_MOTION: u8 = 3;
    pub const PROBE_ALREADY_TRIPPED: u8 = 4;
    pub const PROBE_MISSED: u8 = 5;
    pub const RESET_WHILE_HOMING: u8 = 6;
    pub const DOOR_WHILE_HOMING: u8 = 7;
    pub const GRBLHAL_UNHOMED: u8 = 11;
    pub const FLUIDNC_UNHOMED: u8 = 14;
}

const STATUS: u8 = b'?';
const HOLD: u8 = b'!';
const RESUME: u8 = b'~';
const RESET: u8 = 0x18;
const STOP: u8 = 0x19;
const DOOR: u8 = 0x84;
const JOG_CANCEL: u8 = 0x85;
const FULL_STATUS: u8 = 0x87;
const SPINDLE_STOP: u8 = 0x9E;
const FLOOD: u8 = 0xA0;
const MIST: u8 = 0xA1;

const RESET_TIME: Nanos = 25 * MILLISECOND;
/// Grbl is busy with one override for about two byte times, and merges a repeat that comes meanwhile.
const OVERRIDE_TIME: Nanos = 150_000;
const SPINDLE_RESTORE_TIME: Nanos = 4000 * MILLISECOND;
const COOLANT_RESTORE_TIME: Nanos = 1000 * MILLISECOND;

/// None of these reaches the receive buffer, whether the firmware has a use for it or not.
pub fn is_realtime(byte: u8) -> bool {
    matches!(byte, STATUS | HOLD | RESUME | RESET | STOP | 0x80..)
}

impl SimBoard {
    pub(super) fn act_on(&mut self, byte: u8) {
        let (grbl, hal) = (self.is(Firmware::Grbl), self.is(Firmware::GrblHal));
        match (byte, self.state) {
            (RESET, _) => self.reset(),
            (_, State::Halted(_)) if grbl => {}
            (STATUS, State::Homing) if grbl => self.defer(byte),
            (STATUS, _) => self.report_status(false),
            (FULL_STATUS, _) if hal => self.report_status(true),
            (FULL_STATUS..=0x8A, _) if self.is(Firmware::FluidNc) => {
                self.say(&format!("[MSG:INFO: Running macro{}]", byte - FULL_STATUS));
            }
            (_, State::Halted(_)) => {}
            (HOLD, _) => self.hold(),
            (RESUME, _) => self.cycle_start(),
            (DOOR, _) => self.open_door(),
            (JOG_CANCEL, _) => self.cancel_jog(),
            (STOP, State::Ready | State::Jog | State::Hold) if hal => self.abandon_plan(Abandon::Stop),
            (0x90..=0x9D, _) => self.change_override(byte),
            (SPINDLE_STOP, State::Hold) if !self.motion.is_moving() && self.outputs.spindle.is_some() => {
                self.spindle_paused = !self.spindle_paused;
                self.reporter.outputs_changed();
            }
            (FLOOD | MIST, State::Ready | State::Hold | State::Jog) => {
                self.outputs.flood ^= byte == FLOOD;
                self.outputs.mist ^= byte == MIST && self.config.mist;
                (self.parser.outputs.flood, self.parser.outputs.mist) = (self.outputs.flood, self.outputs.mist);
                self.reporter.outputs_changed();
            }
            _ => {}
        }
    }

    pub(super) fn hold(&mut self) {
        match self.state {
            State::Ready if matches!(self.motion.running(), Some((Kind::Thread, _))) => self.hold_after_thread = true,
            State::Ready => self.suspend(State::Hold),
            State::Jog if !self.is(Firmware::GrblHal) => self.cancel_jog(),
            _ => {}
        }
    }

    fn suspend(&mut self, state: State) {
        self.state = state;
        self.pause_timer();
        self.motion.brake(self.now);
    }

    fn cycle_start(&mut self) {
        match self.state {
            _ if self.motion.is_moving() => {}
            State::Ready => self.wedged = false,
            State::Hold => self.resume(),
            State::Door if !self.door_open => {
                let spindle =
                    if self.outputs.spindle.is_some() && !self.config.is_laser() { SPINDLE_RESTORE_TIME } else { 0 };
                let coolant = if self.outputs.flood || self.outputs.mist { COOLANT_RESTORE_TIME } else { 0 };
                self.state = State::Restoring(self.now + spindle + coolant);
                self.reporter.outputs_changed();
            }
            _ => {}
        }
    }

    pub(super) fn resume(&mut self) {
        if std::mem::take(&mut self.spindle_paused) {
            self.say("[MSG:Restoring spindle]");
            self.reporter.outputs_changed();
        }
        if self.is(Firmware::GrblHal) {
            self.say("[MSG:]");
        }
        self.state = State::Ready;
        self.motion.resume(self.now);
    }

    pub(super) fn open_door(&mut self) {
        match self.state {
            State::Homing => self.restart(Some(alarm::DOOR_WHILE_HOMING)),
            State::Ready | State::Jog | State::Hold | State::Restoring(_) => {
                if self.state == State::Jog {
                    self.abandon = Some(Abandon::Jog);
                }
                self.say("[MSG:Check Door]");
                self.suspend(State::Door);
                self.reporter.outputs_changed();
            }
            _ => {}
        }
    }

    fn cancel_jog(&mut self) {
        if self.is(Firmware::GrblHal) {
            self.drop_input();
        }
        if self.state != State::Jog {
            return;
        }
        let ends_now =
            self.abandon.is_some() && self.motion.next_event().is_some_and(|end| end < self.now + 2 * MILLISECOND);
        self.wedged |= self.is(Firmware::Grbl) && ends_now;
        // Grbl goes on to plan a jog that was waiting for room, with its old target.
        if !self.is(Firmware::Grbl) && matches!(self.tasks.front(), Some(Task::Move(_))) {
            let answer = if self.is(Firmware::FluidNc) { Err(JOG_CANCELLED) } else { Ok(()) };
            self.tasks = [Task::Answer(answer)].into();
        }
        self.abandon_plan(Abandon::Jog);
    }

    fn drop_input(&mut self) {
        self.receive_buffer.clear();
        self.line = Default::default();
        self.last_error = None;
    }

    /// grblHAL's gentle abort, once the axes stand.
    pub(super) fn finish_stop(&mut self) {
        self.drop_input();
        self.tasks.retain(|task| matches!(task, Task::Answer(_)));
        (self.outputs, self.parser.outputs) = Default::default();
        (self.state, self.timer) = (State::Ready, None);
        self.reporter.outputs_changed();
        self.say("[MSG:Stop]");
    }

    fn change_override(&mut self, byte: u8) {
        if self.is(Firmware::Grbl) && self.last_override.0 == byte && self.now < self.last_override.1 {
            return;
        }
        self.last_override = (byte, self.now + OVERRIDE_TIME);
        let stepped = |percent: u8, step: u8| match step {
            0 => 100,
            _ => percent.saturating_add_signed([10, -10, 1, -1][usize::from(step) - 1]).clamp(10, 200),
        };
        match byte {
            0x90..=0x94 => self.motion.feed_percent = stepped(self.motion.feed_percent, byte - 0x90),
            0x95..=0x97 => self.motion.rapid_percent = 100 >> (byte - 0x95),
            0x99..=0x9D => self.spindle_percent = stepped(self.spindle_percent, byte - 0x99),
            _ => return,
        }
        if self.motion.is_moving() {
            self.motion.replan(self.now);
        }
        self.reporter.outputs_changed();
    }

    pub(super) fn restore_overrides(&mut self) {
        (self.motion.feed_percent, self.motion.rapid_percent, self.spindle_percent) = (100, 100, 100);
        self.reporter.outputs_changed();
    }

    /// The firmware then waits, to be sure that the message gets out.
    pub(super) fn raise_alarm(&mut self, number: u8) {
        self.state = State::Alarm(number);
        self.say(&format!("ALARM:{number}"));
        self.stall_for(if self.is(Firmware::GrblHal) { 100 } else { 500 } * MILLISECOND, AfterStall::Continue);
    }

    /// A limit alarm: everything stops, and only a reset ends it.
    pub(super) fn halt(&mut self, number: u8) {
        self.homed &= number == alarm::SOFT_LIMIT;
        self.cut_power();
        self.raise_alarm(number);
        self.state = State::Halted(number);
        self.stall = self.stall.map(|stall| Stall { then: AfterStall::AskForReset, ..stall });
    }

    pub(super) fn cut_power(&mut self) {
        self.motion.clear(self.now);
        (self.outputs, self.wedged) = (Outputs::default(), false);
        (self.abandon, self.timer, self.hold_after_thread, self.spindle_paused) = (None, None, false, false);
    }

    pub(super) fn reset(&mut self) {
        self.restart(match self.state {
            State::Homing => Some(alarm::RESET_WHILE_HOMING),
            _ => self.motion.is_moving().then_some(alarm::RESET_IN_MOTION),
        });
    }

    fn restart(&mut self, alarm: Option<u8>) {
        self.cut_power();
        self.stall_for(if self.is(Firmware::Grbl) { RESET_TIME } else { MILLISECOND }, AfterStall::Greet);
        self.state = match self.state {
            State::Alarm(number) | State::Halted(number) => State::Alarm(number),
            State::Sleep => State::Alarm(alarm::UNNAMED),
            _ => State::Ready,
        };
        if let Some(number) = alarm {
            self.homed = false;
            self.raise_alarm(number);
            self.stall = self.stall.map(|stall| Stall { then: AfterStall::Greet, ..stall });
        }
    }

    pub(super) fn must_home_first(&self) -> bool {
        self.is(Firmware::GrblHal) && !self.homed && self.config.bit(HOMING, 0) && self.config.bit(HOMING, 2)
    }

    pub(super) fn power_on_state(&self) -> State {
        match self.config.firmware {
            _ if self.homed || !self.config.bit(HOMING, 0) => State::Ready,
            Firmware::Grbl => State::Alarm(alarm::UNNAMED),
            Firmware::GrblHal => State::Ready,
            Firmware::FluidNc => State::Alarm(alarm::FLUIDNC_UNHOMED),
        }
    }

    /// The end of a reset or of a power-up.
    pub(super) fn greet(&mut self, powered_up: bool) {
        if self.tasks.iter().any(|task| matches!(task, Task::Answer(Ok(())))) && !self.is(Firmware::GrblHal) {
            self.say("ok");
        }
        self.tasks.clear();
        self.deferred.clear();
        self.drop_input();
        self.motion.mechanics = Mechanics::of(&self.config);
        self.restore_overrides();
        self.reporter = Reporter::after_reset(self.config.firmware);
        let Parser { shift, tool_length, .. } = std::mem::take(&mut self.parser);
        if self.is(Firmware::GrblHal) {
            (self.parser.shift, self.parser.tool_length) = (shift, tool_length);
        }
        self.sync_parser();

        self.say_greeting(powered_up);
        if self.config.bit(HARD_LIMITS, 0) && self.closed_switches().next().is_some() {
            self.state = State::Alarm(alarm::HARD_LIMIT);
            self.say("[MSG:Check Limits]");
        }
        match self.state {
            _ if self.must_home_first() => {
                self.raise_alarm(alarm::GRBLHAL_UNHOMED);
                self.tasks.push_back(Task::Say("[MSG:Homing cycle required]".into()));
            }
            State::Alarm(alarm::FLUIDNC_UNHOMED) => {
                self.say("[MSG:INFO: ALARM: Unhomed]");
                self.raise_alarm(alarm::FLUIDNC_UNHOMED);
            }
            State::Alarm(_) => self.say("[MSG:'$H'|'$X' to unlock]"),
            _ => self.tasks.extend([0, 1].map(Task::StartupLine)),
        }
        if self.door_open {
            self.open_door();
        }
    }
}
