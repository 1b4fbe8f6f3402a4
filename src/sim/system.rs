//! Reading lines, and the `$` commands.

use super::config::setting::*;
use super::motion::Mechanics;
use super::tasks::Task;
use super::words::error::*;
use super::words::number;
use super::{SimBoard, State};
use crate::machine::Firmware;

/// The line being read, in capitals and without spaces or comments.
#[derive(Debug, Clone, Default)]
pub struct LineReader {
    text: Vec<u8>,
    raw_length: usize,
    /// The byte that ends the comment being skipped.
    comment_end: Option<u8>,
    after_carriage_return: bool,
}

impl SimBoard {
    /// Takes bytes from the receive buffer, if the firmware has nothing else to do, up to the end of a line.
    pub(super) fn read_line(&mut self) {
        while self.tasks.is_empty()
            && !self.is_suspended()
            && let Some(byte) = self.receive_buffer.pop_front()
        {
            let line = &mut self.line;
            let ends_pair = std::mem::take(&mut line.after_carriage_return) && byte == b'\n';
            line.raw_length += 1;
            match byte {
                _ if ends_pair && self.config.firmware == Firmware::GrblHal => line.raw_length = 0,
                b'\n' | b'\r' => self.end_line(byte),
                _ if line.comment_end.is_some() => line.comment_end.take_if(|end| *end == byte).map_or((), drop),
                b'(' => line.comment_end = Some(b')'),
                b';' => line.comment_end = Some(b'\n'),
                b'/' if line.text.first() != Some(&b'$') => {}
                ..=b' ' => {}
                _ if line.text.len() < 512 => line.text.push(byte.to_ascii_uppercase()),
                _ => {}
            }
        }
    }

    fn end_line(&mut self, end: u8) {
        let line = std::mem::take(&mut self.line);
        self.line.after_carriage_return = end == b'\r';
        self.tasks.push_back(match self.config.firmware {
            Firmware::Grbl if line.text.len() > 79 => Task::Answer(Err(LINE_TOO_LONG)),
            Firmware::GrblHal if line.raw_length > 257 => Task::Answer(Err(LINE_TOO_LONG)),
            Firmware::FluidNc if line.raw_length > 128 => Task::Answer(Err(FLUIDNC_LINE_TOO_LONG)),
            _ => Task::Line(line.text),
        });
    }

    pub(super) fn execute(&mut self, line: &[u8]) {
        let outcome = match (line, self.last_error) {
            ([], _) => Ok(Vec::new()),
            ([b'$', command @ ..], _) => self.system_command(&String::from_utf8_lossy(command)),
            _ if matches!(self.state, State::Alarm(_) | State::Jog) => Err(LOCKED),
            (_, Some(error)) => Err(error),
            _ if self.state == State::Check => self.parser.run(line, &self.config).map(|_| Vec::new()),
            _ => self.parser.run(line, &self.config),
        };
        self.last_error = outcome.as_ref().err().copied().filter(|_| self.is(Firmware::GrblHal));
        match outcome {
            Ok(tasks) => {
                // A sleeping or resetting board answers first.
                let last = matches!(tasks.last(), Some(Task::Sleep | Task::Reset));
                self.tasks.extend(tasks);
                self.tasks.insert(self.tasks.len() - usize::from(last), Task::Answer(Ok(())));
            }
            Err(error) => self.tasks.push_back(Task::Answer(Err(error))),
        }
    }

    pub(super) fn run_startup_line(&mut self, index: usize) {
        let line = self.config.startup_lines[index].to_ascii_uppercase().replace(' ', "");
        if !line.is_empty() {
            let outcome = self.parser.run(line.as_bytes(), &self.config);
            let result = outcome.as_ref().map_or_else(|error| format!("error:{error}"), |_| "ok".to_owned());
            self.tasks.push_front(Task::Say(format!(">{line}:{result}")));
            self.do_next(outcome.unwrap_or_default());
        }
    }

    fn system_command(&mut self, command: &str) -> Result<Vec<Task>, u8> {
        let fluid = self.is(Firmware::FluidNc);
        let idle = self.state == State::Ready && !self.motion.is_moving();
        let running = self.state == State::Ready && !idle;
        match command.split_once('=').unwrap_or((command, "")) {
            ("", "") => self.say("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]"),
            ("J", _) if command == "J" => return Err(BAD_COMMAND),
            ("J", line) if idle || self.state == State::Jog => return self.jog(line),
            ("G", "") => self.report_modes(),
            ("$", "") if !running => self.report_settings(),
            ("X", "") => self.unlock()?,
            ("C", "") if self.state == State::Check => {
                return Ok(vec![Task::Say("[MSG:Disabled]".into()), Task::Reset]);
            }
            ("C", "") if idle => {
                self.state = State::Check;
                self.say("[MSG:Enabled]");
            }
            ("J" | "C", _) => return Err(NOT_IDLE),
            _ if !idle && !matches!(self.state, State::Alarm(_)) => return Err(NOT_IDLE),
            ("#", "") => self.report_offsets(),
            ("I", "") => self.report_build(),
            ("I+", "") if self.is(Firmware::GrblHal) => self.report_build(),
            ("H", "") => return self.home(0b111),
            ("HX" | "HY" | "HZ", "") if fluid || (self.is(Firmware::GrblHal) && self.config.bit(HOMING, 1)) => {
                return self.home(1 << (command.as_bytes()[1] - b'X'));
            }
            ("SLP", "") => return Ok(vec![Task::Sleep]),
            ("RST", "#") => {
                self.config.offsets = Default::default();
                self.write_eeprom(0);
                return Ok(vec![Task::Say("[MSG:Restoring defaults]".into()), Task::Reset]);
            }
            ("N", "") if !fluid => self.report_startup_lines(),
            (slot @ ("N0" | "N1"), line) if !fluid => {
                let mut trial = self.parser;
                trial.run(line.as_bytes(), &self.config)?;
                line.clone_into(&mut self.config.startup_lines[usize::from(slot == "N1")]);
                self.write_eeprom(line.len());
            }
            (path, "") if fluid && path.starts_with('/') => self.report_config_item(&path.to_ascii_lowercase())?,
            (key, value) => {
                let unknown = if self.is(Firmware::Grbl) { BAD_NUMBER } else { BAD_COMMAND };
                self.setting_command(key.parse().map_err(|_| unknown)?, value)?;
            }
        }
        Ok(Vec::new())
    }

    fn jog(&mut self, line: &str) -> Result<Vec<Task>, u8> {
        let mut order = self.parser.jog(line.as_bytes(), &self.config)?;
        if self.is_beyond_travel(&order) {
            let travel =
                self.motion.mechanics.soft_limits.filter(|_| self.is(Firmware::FluidNc)).ok_or(JOG_BEYOND_TRAVEL)?;
            for (axis, target) in order.target.iter_mut().enumerate() {
                *target = target.max(travel.min.0[axis] as f32).min(travel.max.0[axis] as f32);
            }
        }
        Ok(vec![Task::Move(order)])
    }

    fn unlock(&mut self) -> Result<(), u8> {
        if let State::Alarm(_) = self.state {
            if self.door_open {
                return Err(DOOR_OPEN);
            } else if self.must_home_first() {
                return Err(HOME_FIRST);
            }
            self.state = State::Ready;
            self.say("[MSG:Caution: Unlocked]");
        }
        Ok(())
    }

    fn home(&mut self, axes: u8) -> Result<Vec<Task>, u8> {
        if !self.config.bit(HOMING, 0) {
            return Err(HOMING_OFF);
        } else if self.door_open {
            return Err(DOOR_OPEN);
        }
        self.state = State::Homing;
        let mut tasks = self.homing_tasks(axes);
        tasks.extend([0, 1].map(Task::StartupLine));
        Ok(tasks)
    }

    fn setting_command(&mut self, key: u16, value: &str) -> Result<(), u8> {
        let before = self.config.setting(key).filter(|_| self.has_setting(key)).ok_or(BAD_COMMAND)?;
        if value.is_empty() && !self.is(Firmware::Grbl) {
            self.report_setting(key, before);
            return Ok(());
        }
        let value = match number(value.as_bytes()) {
            _ if self.is(Firmware::FluidNc) && key > REPORT_INCHES => return Err(READ_ONLY),
            Some((value, [])) if value < 0.0 => return Err(NEGATIVE),
            Some((value, [])) => value,
            Some(_) => return Err(BAD_COMMAND),
            None => return Err(if value.is_empty() { BAD_COMMAND } else { BAD_NUMBER }),
        };
        if key == SOFT_LIMITS && value != 0.0 && !self.config.bit(HOMING, 0) {
            return Err(SOFT_LIMITS_NEED_HOMING);
        } else if key == HOMING && value == 0.0 {
            self.config.set(SOFT_LIMITS, 0.0);
        } else if key == REPORT_INCHES {
            self.reporter.offset_changed();
        }
        self.config.set(key, value.into());
        self.motion.mechanics = Mechanics::of(&self.config);
        self.write_eeprom(usize::from(before as f32 != value));
        Ok(())
    }

    /// FluidNC keeps most of its machine in a file, and mirrors only some of it.
    pub(super) fn has_setting(&self, key: u16) -> bool {
        !self.is(Firmware::FluidNc)
            || matches!(key, STATUS_MASK | REPORT_INCHES | SOFT_LIMITS..=HOMING_DIRECTIONS | MAX_RPM | MODE | STEPS..)
    }

    fn report_config_item(&mut self, path: &str) -> Result<(), u8> {
        let config = &self.config;
        let value = match path.split('/').collect::<Vec<_>>()[1..] {
            ["junction_deviation_mm"] => format!("{:.3}", config.value(JUNCTION_DEVIATION)),
            ["arc_tolerance_mm"] => format!("{:.3}", config.value(ARC_TOLERANCE)),
            ["planner_blocks"] => (config.planner_blocks + 1).to_string(),
            ["axes", letter @ ("x" | "y" | "z"), "homing", key] if config.bit(HOMING, 0) => {
                let axis = usize::from(letter.as_bytes()[0] - b'x');
                let (travel, negative) = (config.travel(), config.bit(HOMING_DIRECTIONS, axis));
                let switch = if negative { travel.min.0[axis] } else { 0.0 };
                match key {
                    "mpos_mm" => format!("{switch:.3}"),
                    "positive_direction" => (!negative).to_string(),
                    _ => return Err(BAD_COMMAND),
                }
            }
            _ => return Err(BAD_COMMAND),
        };
        self.say(&format!("${path}={value}"));
        Ok(())
    }
}
