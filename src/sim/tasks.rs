//! The firmware's main loop: it works through the parts of one line, and reads the next when none is left.

use super::config::Point;
use super::config::setting::{HOMING_DEBOUNCE, HOMING_FEED, HOMING_SEEK, PULL_OFF};
use super::motion::{Kind, MotionEvent, Order, Rate, contains};
use super::realtime::alarm;
use super::{Abandon, AfterStall, MILLISECOND, Nanos, Outputs, SimBoard, Stall, State, nanos};
use crate::geometry::{Axis, Bounds, Position};
use crate::machine::Firmware;

/// Grbl has its interrupts off for this long for each byte of EEPROM that changes.
const EEPROM_BYTE_TIME: Nanos = 3_400_000;
/// An 8-bit board takes this long over a line, and this much more for each block that it plans again.
const GRBL_LINE_TIME: Nanos = MILLISECOND;
const GRBL_REPLAN_TIME: Nanos = MILLISECOND / 5;

#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// A line that has been read, and is being parsed.
    Line(Vec<u8>),
    StartupLine(usize),
    /// Waits until the planner is empty.
    Rest,
    Wait(Nanos),
    AwaitIndex,
    Move(Order),
    StartProbe(Order),
    EndProbe {
        alarms: bool,
    },
    Switch(Outputs),
    Store(usize, Point),
    StoreShift(Point),
    OffsetChanged,
    Pause,
    EndProgram,
    /// One bit for each axis.
    Homed(u8),
    EndHoming,
    Sleep,
    Reset,
    Say(String),
    Answer(Result<(), u8>),
}

impl SimBoard {
    pub(super) fn run_tasks(&mut self) {
        if matches!(self.state, State::Restoring(until) if until <= self.now) {
            self.reporter.outputs_changed();
            self.resume();
        }
        self.read_line();
        while !self.is_suspended() && self.first_task_is_due() {
            self.timer = None;
            if let Some(task) = self.tasks.pop_front() {
                self.perform(task);
            }
            self.read_line();
        }
    }

    fn first_task_is_due(&mut self) -> bool {
        let wait = match self.tasks.front() {
            None => return false,
            Some(Task::Rest) => return self.motion.queued() == 0,
            Some(Task::Move(order)) => {
                return self.motion.queued() < self.config.planner_blocks || self.is_beyond_travel(order);
            }
            Some(&Task::Wait(time)) => time,
            Some(Task::Line(_)) => match self.config.firmware {
                Firmware::Grbl => GRBL_LINE_TIME + GRBL_REPLAN_TIME * self.motion.queued() as Nanos,
                Firmware::FluidNc => MILLISECOND / 5,
                Firmware::GrblHal => 0,
            },
            Some(Task::AwaitIndex) => {
                let turn = nanos(60.0 / f64::from(self.outputs.rpm.max(1.0))).max(1);
                2 * turn - self.now % turn
            }
            Some(_) => return true,
        };
        *self.timer.get_or_insert(self.now + wait) <= self.now
    }

    /// A hold also stops the clock of a dwell.
    pub(super) fn pause_timer(&mut self) {
        if let (Some(until), Some(Task::Wait(time))) = (self.timer.take(), self.tasks.front_mut()) {
            *time = until.saturating_sub(self.now);
        }
    }

    /// Puts tasks ahead of those that are waiting.
    pub(super) fn do_next(&mut self, tasks: Vec<Task>) {
        tasks.into_iter().rev().for_each(|task| self.tasks.push_front(task));
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Line(line) => self.execute(&line),
            Task::StartupLine(index) => self.run_startup_line(index),
            Task::Rest | Task::Wait(_) | Task::AwaitIndex => {}
            Task::Move(order) => self.plan(&order),
            Task::StartProbe(order) => self.start_probe(&order),
            Task::EndProbe { alarms } => self.end_probe(alarms),
            Task::Switch(outputs) => {
                self.outputs = outputs;
                self.reporter.outputs_changed();
            }
            Task::Store(slot, point) => {
                let before = std::mem::replace(&mut self.config.offsets[slot], point);
                let bytes = |point: Point| point.into_iter().flat_map(f32::to_le_bytes);
                self.write_eeprom(bytes(before).zip(bytes(point)).filter(|(old, new)| old != new).count());
            }
            Task::StoreShift(point) => {
                self.config.shift = point;
                self.write_eeprom(0);
            }
            Task::OffsetChanged => self.reporter.offset_changed(),
            Task::Pause => self.hold(),
            Task::EndProgram => {
                self.restore_overrides();
                self.say("[MSG:Pgm End]");
            }
            Task::Homed(axes) => {
                for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                    self.motion.home_axis(axis, self.config.home(axis));
                }
            }
            Task::EndHoming => {
                self.homed |= self.motion.slip().0[..3] == [0.0; 3];
                self.sync_parser();
                self.reporter.homing_changed();
                if !std::mem::take(&mut self.deferred).is_empty() {
                    self.report_status(false);
                }
                self.state = State::Ready;
            }
            Task::Sleep => {
                (self.state, self.homed) = (State::Sleep, false);
                self.say("[MSG:Sleeping]");
            }
            Task::Reset => self.reset(),
            Task::Say(text) => self.say(&text),
            Task::Answer(Ok(())) => self.say("ok"),
            Task::Answer(Err(number)) => self.say(&format!("error:{number}")),
        }
    }

    /// grblHAL and FluidNC store to flash in the background.
    pub(super) fn write_eeprom(&mut self, changed_bytes: usize) {
        #[cfg(test)]
        (self.record.eeprom_writes += 1);
        if self.is(Firmware::Grbl) && changed_bytes > 0 {
            let with_checksum = changed_bytes as Nanos + 1;
            self.stall = Some(Stall {
                until: self.now + with_checksum * EEPROM_BYTE_TIME,
                deaf: true,
                then: AfterStall::Continue,
            });
        }
    }

    pub(super) fn is_beyond_travel(&self, order: &Order) -> bool {
        let checked = order.kind != Kind::Homing && (self.homed || !self.is(Firmware::GrblHal));
        let travel = self.motion.mechanics.soft_limits.as_ref().filter(|_| checked);
        travel.is_some_and(|travel| {
            let in_32_bits = |side: Position| Position(side.0.map(|value| f64::from(value as f32)));
            let travel = Bounds { min: in_32_bits(travel.min), max: in_32_bits(travel.max) };
            !contains(&travel, &Position(order.target.map(f64::from)))
        })
    }

    fn plan(&mut self, order: &Order) {
        if self.is_beyond_travel(order) {
            return self.abandon_plan(Abandon::SoftLimit);
        }
        self.motion.push(self.now, order);
        if order.kind == Kind::Jog {
            self.parser.position = order.target;
            if self.motion.is_moving() {
                self.state = State::Jog;
            }
        }
    }

    fn start_probe(&mut self, order: &Order) {
        self.probe.1 = false;
        if order.kind == Kind::Probe(self.motion.probe_touches(self.now)) {
            self.tasks.retain(|task| matches!(task, Task::Answer(_)));
            self.raise_alarm(alarm::PROBE_ALREADY_TRIPPED);
        } else {
            self.plan(order);
        }
    }

    fn end_probe(&mut self, alarms: bool) {
        self.sync_parser();
        let missed = !self.probe.1;
        if missed && !(alarms && self.is(Firmware::Grbl)) {
            self.probe.0 = self.motion.counted_position(self.now);
        }
        self.tasks.push_front(Task::Say(self.probe_report()));
        if missed && alarms {
            self.raise_alarm(alarm::PROBE_MISSED);
        }
    }

    /// Z goes first, then X and Y together. `axes` has one bit for each.
    pub(super) fn homing_tasks(&self, axes: u8) -> Vec<Task> {
        let value = |number| self.config.value(number);
        let locate = 4.0 * value(HOMING_DEBOUNCE) / 1000.0 + 2.0 * value(PULL_OFF) * 60.0 / value(HOMING_FEED).max(1.0);
        let (mut position, slip) = (self.motion.counted_position(self.now), self.motion.slip());
        let mut tasks = Vec::new();
        for cycle in [0b100, 0b011].map(|cycle| cycle & axes).into_iter().filter(|&cycle| cycle != 0) {
            for axis in Axis::LINEAR.into_iter().filter(|&axis| cycle >> axis as u8 & 1 == 1) {
                position[axis] = self.config.home(axis as usize) - slip[axis];
            }
            let (target, rate) = (position.0.map(|value| value as f32), Rate::PerMinute(value(HOMING_SEEK)));
            let seek = Order { target, kind: Kind::Homing, rate, line_number: 0 };
            tasks.extend([Task::Move(seek), Task::Rest, Task::Wait(nanos(locate))]);
        }
        tasks.extend([Task::Homed(axes), Task::EndHoming]);
        tasks
    }

    pub(super) fn sync_parser(&mut self) {
        self.parser.position = self.motion.counted_position(self.now).0.map(|value| value as f32);
    }

    pub(super) fn follow_motion(&mut self) {
        match self.motion.advance(self.now) {
            Some(MotionEvent::Stopped) => self.came_to_rest(),
            Some(MotionEvent::ProbeTripped) => {
                self.probe = (self.motion.counted_position(self.now), true);
                self.abandon_plan(Abandon::Probe);
            }
            Some(MotionEvent::SwitchClosed) => self.halt(alarm::HARD_LIMIT),
            None => {}
        }
    }

    pub(super) fn abandon_plan(&mut self, why: Abandon) {
        self.abandon = Some(why);
        self.motion.brake(self.now);
        if !self.motion.is_moving() {
            self.came_to_rest();
        }
    }

    fn came_to_rest(&mut self) {
        if let Some(why) = self.abandon.take() {
            self.motion.clear(self.now);
            self.sync_parser();
            match why {
                Abandon::SoftLimit => self.halt(alarm::SOFT_LIMIT),
                Abandon::Stop => self.finish_stop(),
                Abandon::Jog | Abandon::Probe => {}
            }
        }
        if self.state == State::Jog {
            self.state = State::Ready;
        }
        if std::mem::take(&mut self.hold_after_thread) {
            self.hold();
        }
    }
}
