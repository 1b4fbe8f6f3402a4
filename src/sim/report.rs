//! Everything that the board says, in each firmware's form.

use std::fmt::Write;

use super::config::Point;
use super::config::setting::*;
use super::{Abandon, SimBoard, State};
use crate::geometry::{Axis, Fixed, Position, Turn};
use crate::machine::Firmware;

/// How many reports go by before the offset and the overrides are repeated.
#[derive(Debug, Clone, Default)]
pub struct Reporter {
    until_offset: u8,
    until_overrides: u8,
    homing_changed: bool,
}

impl Reporter {
    pub fn after_reset(firmware: Firmware) -> Self {
        Self { until_offset: u8::from(firmware == Firmware::GrblHal), until_overrides: 0, homing_changed: true }
    }

    pub fn offset_changed(&mut self) {
        self.until_offset = 0;
    }

    pub fn outputs_changed(&mut self) {
        self.until_overrides = 0;
    }

    pub fn homing_changed(&mut self) {
        self.homing_changed = true;
    }

    /// Whether this report has the offset, and whether the overrides. The offset goes first.
    fn count_report(&mut self, busy: bool) -> (bool, bool) {
        let offset = self.until_offset == 0;
        let overrides = self.until_overrides == 0 && !offset;
        self.until_offset = if offset { [9, 29][usize::from(busy)] } else { self.until_offset - 1 };
        self.until_overrides =
            if overrides { [9, 19][usize::from(busy)] } else { self.until_overrides.saturating_sub(1) };
        (offset, overrides)
    }
}

impl SimBoard {
    pub(super) fn say_greeting(&mut self, powered_up: bool) {
        if powered_up && self.is(Firmware::FluidNc) {
            self.say("[MSG:INFO: FluidNC v4.0.5]");
            self.say("[MSG:INFO: Machine Simulator]");
        }
        self.say("");
        self.say(match self.config.firmware {
            Firmware::Grbl => "Grbl 1.1h ['$' for help]",
            Firmware::GrblHal => "GrblHAL 1.1f ['$' or '$HELP' for help]",
            Firmware::FluidNc => "Grbl 4.0 [FluidNC v4.0.5 (noradio) '$' for help]",
        });
    }

    pub(super) fn report_build(&mut self) {
        let config = &self.config;
        let option = |present: bool, text| if present { text } else { "" };
        let (mist, zero) = (option(config.mist, "M"), option(config.zero_at_home, "Z"));
        let (blocks, bytes, axes) = (config.planner_blocks, config.rx_bytes, config.axis_count);
        let lines = match config.firmware {
            Firmware::Grbl => vec!["[VER:1.1h.20190830:]".to_owned(), format!("[OPT:V{mist}{zero},{blocks},{bytes}]")],
            Firmware::GrblHal => vec![
                "[VER:1.1f.20260817:]".to_owned(),
                format!("[OPT:VN{mist}{zero}L+,{blocks},{},{axes},0]", bytes + 1),
                format!("[AXS:{axes}:{}]", &"XYZABC"[..axes]),
                format!(
                    "[NEWOPT:ENUMS,RT+,{}{}TC,{}SED]",
                    option(config.bit(HOMING, 0), "HOME,"),
                    option(config.value(MODE) == 2.0, "LATHE,"),
                    option(config.spindle_encoder, "SS,")
                ),
                "[FIRMWARE:grblHAL]".to_owned(),
                "[DRIVER:Simulator]".to_owned(),
            ],
            Firmware::FluidNc => vec![
                "[VER:4.0 FluidNC v4.0.5 (esp32-noradio) :]".to_owned(),
                format!("[OPT:{mist}PHS]"),
                "[MSG:Machine: Simulator]".to_owned(),
            ],
        };
        lines.iter().for_each(|line| self.say(line));
    }

    pub(super) fn report_settings(&mut self) {
        let listed =
            |&(key, _): &(u16, f64)| self.has_setting(key) && !(self.is(Firmware::FluidNc) && key == REPORT_INCHES);
        for (key, value) in self.config.settings().filter(listed).collect::<Vec<_>>() {
            self.report_setting(key, value);
        }
    }

    pub(super) fn report_setting(&mut self, key: u16, value: f64) {
        let fractional =
            matches!(key, JUNCTION_DEVIATION | ARC_TOLERANCE | HOMING_FEED | HOMING_SEEK | PULL_OFF | STEPS..200);
        self.say(&format!("${key}={}", Fixed::new(value, if fractional { 3 } else { 0 })));
    }

    pub(super) fn report_startup_lines(&mut self) {
        for (index, line) in self.config.startup_lines.clone().iter().enumerate() {
            self.say(&format!("$N{index}={line}"));
        }
    }

    pub(super) fn report_offsets(&mut self) {
        let hal = self.is(Firmware::GrblHal);
        let names = ["G54", "G55", "G56", "G57", "G58", "G59", "G28", "G30"];
        let mut rows: Vec<(&str, Point)> = names.into_iter().zip(self.config.offsets).collect();
        if hal {
            rows.splice(6..6, ["G59.1", "G59.2", "G59.3"].map(|name| (name, Point::default())));
        }
        rows.push(("G92", self.parser.shift));
        for (name, point) in rows {
            self.say(&format!("[{name}:{}]", self.coordinates(widen(point))));
        }
        let tool_length = widen(self.parser.tool_length);
        let length = if hal { self.coordinates(tool_length) } else { self.length(tool_length[Axis::Z]).to_string() };
        self.say(&format!("[TLO:{length}]"));
        self.say(&self.probe_report());
    }

    pub(super) fn probe_report(&self) -> String {
        format!("[PRB:{}:{}]", self.coordinates(self.probe.0), u8::from(self.probe.1))
    }

    pub(super) fn report_modes(&mut self) {
        let (parser, hal) = (&self.parser, self.is(Firmware::GrblHal));
        let lathe = hal && self.config.value(MODE) == 2.0;
        let mut codes = vec![parser.motion, parser.work_system];
        codes.extend((hal && parser.shift != Point::default()).then_some(920));
        codes.extend(lathe.then_some(parser.diameter));
        codes.extend([parser.plane, parser.units, parser.distance, parser.feed_mode]);
        codes.extend(lathe.then_some(parser.speed_mode));
        if hal {
            codes.extend([400, if parser.has_tool_length { 431 } else { 490 }, 980, 500]);
        }
        let codes: Vec<_> =
            codes.iter().map(|&code| format!("G{}", Fixed::trimmed(f64::from(code) / 10.0, 1))).collect();
        let spindle = parser.outputs.spindle.map_or(5, |turn| if turn == Turn::Cw { 3 } else { 4 });
        let coolant = match (parser.outputs.mist, parser.outputs.flood) {
            (true, true) => "M7 M8",
            (true, false) => "M7",
            (false, true) => "M8",
            (false, false) => "M9",
        };
        let (tool, feed, rpm) = (parser.tool, self.rate(parser.feed.into()), Fixed::new(parser.outputs.rpm.into(), 0));
        let point = if hal { "." } else { "" };
        self.say(&format!("[GC:{} M{spindle} {coolant} T{tool} F{feed} S{rpm}{point}]", codes.join(" ")));
    }

    pub(super) fn report_status(&mut self, full: bool) {
        let hal = self.is(Firmware::GrblHal);
        let busy = self.motion.is_moving()
            || !matches!(self.state, State::Ready | State::Alarm(_) | State::Check | State::Sleep);
        let (offset_due, overrides_due) = self.reporter.count_report(busy);
        let homing_due = hal && std::mem::take(&mut self.reporter.homing_changed);
        let mask = self.config.value(STATUS_MASK) as u32;
        // Only grblHAL can switch the later fields off.
        let shows = |bit: u32| mask >> bit & 1 == 1 || (bit > 1 && !hal);

        let (position, offset) = (self.motion.counted_position(self.now), widen(self.parser.offset(&self.config)));
        let mut report = format!("<{}", self.state_name(full));
        let mut field = |arguments: std::fmt::Arguments<'_>| _ = write!(report, "|{arguments}");
        if shows(0) {
            field(format_args!("MPos:{}", self.coordinates(position)));
        } else {
            field(format_args!("WPos:{}", self.coordinates(position - offset)));
        }
        if shows(1) {
            let blocks = self.config.planner_blocks.saturating_sub(self.motion.reported_blocks(self.now));
            field(format_args!("Bf:{blocks},{}", self.config.rx_bytes - self.receive_buffer.len()));
        }
        if let Some((_, line @ 1..)) = self.motion.running().filter(|_| hal && shows(2)) {
            field(format_args!("Ln:{line}"));
        }
        if shows(3) {
            let standing = hal && !self.motion.is_moving();
            let speed = if standing { self.motion.planned_speed() } else { self.motion.speed(self.now) };
            field(format_args!("FS:{},{}", self.rate(speed * 60.0), Fixed::new(self.rpm(), 0)));
        }
        let pins = self.active_pins();
        if shows(4) && !pins.is_empty() {
            field(format_args!("Pn:{pins}"));
        }
        if full || (offset_due && shows(5)) {
            field(format_args!("WCO:{}", self.coordinates(offset)));
        }
        if full {
            field(format_args!("WCS:G{}", self.parser.work_system / 10));
        }
        if full || (overrides_due && shows(6)) {
            field(format_args!(
                "Ov:{},{},{}",
                self.motion.feed_percent, self.motion.rapid_percent, self.spindle_percent
            ));
            let accessories = self.accessories();
            if hal || !accessories.is_empty() {
                field(format_args!("A:{accessories}"));
            }
        }
        if full || (homing_due && shows(6)) {
            field(format_args!("H:{}", u8::from(self.homed)));
        }
        if full {
            field(format_args!("T:{}|FW:grblHAL", self.parser.tool));
        }
        report.push('>');
        self.say(&report);
    }

    fn state_name(&self, full: bool) -> String {
        let moving = self.motion.is_moving();
        let name = match self.state {
            State::Alarm(number) | State::Halted(number) if full => return format!("Alarm:{number}"),
            State::Alarm(_) | State::Halted(_) => "Alarm",
            State::Ready if self.abandon == Some(Abandon::SoftLimit) => "Hold:1",
            State::Ready if moving => "Run",
            State::Ready => "Idle",
            State::Jog => "Jog",
            State::Hold if moving => "Hold:1",
            State::Hold => "Hold:0",
            State::Door if moving => "Door:2",
            State::Door if self.door_open => "Door:1",
            State::Door => "Door:0",
            State::Restoring(_) => "Door:3",
            State::Homing => "Home",
            State::Check => "Check",
            State::Sleep => "Sleep",
        };
        name.to_owned()
    }

    fn rpm(&self) -> f64 {
        let asked = f64::from(self.outputs.rpm) * f64::from(self.spindle_percent) / 100.0;
        let turning = self.spindle_is_powered() && asked > 0.0;
        if turning { asked.max(self.config.value(MIN_RPM)).min(self.config.value(MAX_RPM)) } else { 0.0 }
    }

    fn accessories(&self) -> String {
        let spindle = self.outputs.spindle.filter(|_| self.spindle_is_powered());
        let coolant = [(self.outputs.flood, 'F'), (self.outputs.mist, 'M')];
        let parked = self.outputs_are_parked() || matches!(self.state, State::Restoring(_));
        let coolant = coolant.into_iter().filter(|&(on, _)| on && !parked).map(|(_, letter)| letter);
        spindle.map(|turn| if turn == Turn::Cw { 'S' } else { 'C' }).into_iter().chain(coolant).collect()
    }

    fn active_pins(&self) -> String {
        let probe = self.motion.probe_touches(self.now).then_some('P');
        probe.into_iter().chain(self.closed_switches().map(Axis::letter)).chain(self.door_open.then_some('D')).collect()
    }

    pub(super) fn closed_switches(&self) -> impl Iterator<Item = Axis> {
        let (clear, position) = (self.motion.mechanics.between_switches, self.motion.true_position(self.now));
        let closed = move |&axis: &Axis| {
            clear.is_some_and(|clear| !(clear.min[axis]..=clear.max[axis]).contains(&position[axis]))
        };
        Axis::LINEAR.into_iter().filter(closed)
    }

    fn coordinates(&self, point: Position) -> String {
        let mut text = String::with_capacity(64);
        for axis in Axis::ALL.into_iter().take(self.config.axis_count) {
            let value = if axis.is_rotary() { Fixed::new(point[axis], 3) } else { self.length(point[axis]) };
            _ = write!(text, "{value},");
        }
        text.pop();
        text
    }

    fn length(&self, mm: f64) -> Fixed {
        if self.config.bit(REPORT_INCHES, 0) { Fixed::new(mm / 25.4, 4) } else { Fixed::new(mm, 3) }
    }

    fn rate(&self, mm: f64) -> Fixed {
        if self.config.bit(REPORT_INCHES, 0) { Fixed::new(mm / 25.4, 1) } else { Fixed::new(mm, 0) }
    }
}

fn widen(point: Point) -> Position {
    Position(point.map(f64::from))
}
