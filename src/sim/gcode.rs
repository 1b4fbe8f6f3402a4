//! Turns a line of G-code into tasks, in the firmware's 32-bit arithmetic. A line with an error changes nothing.

use std::f64::consts::TAU;

use glam::{DVec2, Vec2};

use super::config::setting::{ARC_TOLERANCE, MAX_RATE};
use super::config::{Point, SimConfig};
use super::motion::{Kind, Order, Rate};
use super::tasks::Task;
use super::words::error::*;
use super::words::{Group, Words};
use super::{Outputs, nanos};
use crate::geometry::{Axis, Turn};
use crate::machine::Firmware;

const Z: usize = Axis::Z as usize;
const MM_PER_INCH: f32 = 25.4;
const HIGHEST_LINE_NUMBER: f32 = 1e7;

/// The modal state. Codes are in tenths.
#[derive(Debug, Clone, Copy)]
pub struct Parser {
    pub motion: u16,
    pub plane: u16,
    pub distance: u16,
    pub feed_mode: u16,
    pub units: u16,
    pub work_system: u16,
    pub diameter: u16,
    pub speed_mode: u16,
    pub has_tool_length: bool,
    pub outputs: Outputs,
    pub tool: u32,
    pub feed: f32,
    pitch: f32,
    pub position: Point,
    pub shift: Point,
    pub tool_length: Point,
}

impl Default for Parser {
    fn default() -> Self {
        Self {
            motion: 0,
            plane: 170,
            distance: 900,
            feed_mode: 940,
            units: 210,
            work_system: 540,
            diameter: 80,
            speed_mode: 970,
            has_tool_length: false,
            outputs: Outputs::default(),
            tool: 0,
            feed: 0.0,
            pitch: 0.0,
            position: Point::default(),
            shift: Point::default(),
            tool_length: Point::default(),
        }
    }
}

impl Parser {
    /// Machine position less work position.
    pub fn offset(&self, config: &SimConfig) -> Point {
        let work = config.offsets[self.work_index()];
        std::array::from_fn(|i| work[i] + self.shift[i] + self.tool_length[i])
    }

    fn work_index(&self) -> usize {
        usize::from(self.work_system - 540) / 10
    }

    pub fn run(&mut self, line: &[u8], config: &SimConfig) -> Result<Vec<Task>, u8> {
        let mut block = Block::read(line, *self, config)?;
        block.read_values()?;
        block.set_outputs()?;
        block.set_offsets()?;
        block.plan_motion()?;
        block.words.check_all_taken()?;
        block.end_program();
        *self = block.state;
        Ok(block.tasks)
    }

    /// A jog leaves the modes alone.
    pub fn jog(&self, line: &[u8], config: &SimConfig) -> Result<Order, u8> {
        let mut block = Block::read(line, *self, config)?;
        if !block.words.suits_a_jog() {
            return Err(BAD_JOG);
        }
        let feed = block.words.take(b'F').ok_or(NO_FEED)? * block.scale();
        block.words.check_all_taken()?;
        Ok(block.order(block.target(), Kind::Jog, Rate::PerMinute(feed.into())))
    }
}

/// A line being checked, on a copy of the modal state.
struct Block<'a> {
    config: &'a SimConfig,
    before: Parser,
    state: Parser,
    words: Words,
    /// In millimetres. Emptied by the code that uses them, if that is not the motion.
    axes: [Option<f32>; Axis::COUNT],
    line_number: u32,
    tasks: Vec<Task>,
}

impl<'a> Block<'a> {
    fn read(line: &[u8], before: Parser, config: &'a SimConfig) -> Result<Self, u8> {
        let mut words = Words::parse(line, config)?;
        let mut state = before;
        for (mode, group) in [
            (&mut state.motion, Group::Motion),
            (&mut state.plane, Group::Plane),
            (&mut state.distance, Group::Distance),
            (&mut state.feed_mode, Group::FeedMode),
            (&mut state.units, Group::Units),
            (&mut state.work_system, Group::WorkSystem),
            (&mut state.diameter, Group::Diameter),
            (&mut state.speed_mode, Group::SpeedMode),
        ] {
            *mode = words.code(group).unwrap_or(*mode);
        }
        let line_number = words.take(b'N').unwrap_or(0.0);
        if line_number > HIGHEST_LINE_NUMBER {
            return Err(BAD_LINE_NUMBER);
        }
        let mut block = Self {
            config,
            before,
            state,
            words,
            axes: Default::default(),
            line_number: line_number as u32,
            tasks: vec![],
        };
        for axis in Axis::ALL.into_iter().take(config.axis_count) {
            let scale = match axis {
                Axis::X if state.diameter == 70 => block.scale() / 2.0,
                _ if axis.is_rotary() => 1.0,
                _ => block.scale(),
            };
            block.axes[axis as usize] = block.words.take(axis.letter() as u8).map(|value| value * scale);
        }
        Ok(block)
    }

    fn scale(&self) -> f32 {
        if self.state.units == 200 { MM_PER_INCH } else { 1.0 }
    }

    fn has_axes(&self) -> bool {
        self.axes.iter().any(Option::is_some)
    }

    fn is(&self, firmware: Firmware) -> bool {
        self.config.firmware == firmware
    }

    fn read_values(&mut self) -> Result<(), u8> {
        let inverse = self.state.feed_mode == 930;
        self.state.feed = match self.words.take(b'F') {
            Some(feed) => feed * if inverse { 1.0 } else { self.scale() },
            None if inverse || self.state.feed_mode != self.before.feed_mode => 0.0,
            None => self.state.feed,
        };
        self.state.tool = self.words.take(b'T').map_or(self.state.tool, |tool| tool as u32);
        if self.state.tool > 255 && self.is(Firmware::Grbl) {
            return Err(TOOL_NUMBER);
        }
        if self.words.code(Group::SpeedMode) == Some(960) {
            self.words.take(b'D');
        }
        if self.words.code(Group::DigitalOutput).is_some() {
            self.words.take(b'P').ok_or(MISSING_WORD)?;
        }
        Ok(())
    }

    fn set_outputs(&mut self) -> Result<(), u8> {
        let (before, outputs) = (self.before.outputs, &mut self.state.outputs);
        outputs.rpm = self.words.take(b'S').unwrap_or(outputs.rpm);
        match self.words.code(Group::Spindle) {
            Some(3) => outputs.spindle = Some(Turn::Cw),
            Some(4) => outputs.spindle = Some(Turn::Ccw),
            Some(_) => outputs.spindle = None,
            None => {}
        }
        match self.words.code(Group::Coolant) {
            Some(7) => outputs.mist = true,
            Some(8) => outputs.flood = true,
            Some(_) => (outputs.flood, outputs.mist) = (false, false),
            None => {}
        }
        let outputs = *outputs;
        if outputs != before {
            let only_speed = Outputs { rpm: before.rpm, ..outputs } == before;
            if !(only_speed && (outputs.spindle.is_none() || (self.config.is_laser() && self.has_axes()))) {
                self.tasks.push(Task::Rest);
            }
            self.tasks.push(Task::Switch(outputs));
        }
        if self.words.code(Group::OneShot) == Some(40) {
            let seconds = self.words.take(b'P').ok_or(MISSING_WORD)?;
            self.tasks.extend([Task::Rest, Task::Wait(nanos(seconds.into()))]);
        }
        Ok(())
    }

    fn set_offsets(&mut self) -> Result<(), u8> {
        match self.words.code(Group::ToolLength) {
            Some(431) => {
                let axes = std::mem::take(&mut self.axes);
                let only_z = axes.iter().enumerate().all(|(axis, word)| word.is_some() == (axis == Z));
                if !only_z && !self.is(Firmware::GrblHal) {
                    return Err(TOOL_LENGTH_AXIS);
                }
                self.state.tool_length = std::array::from_fn(|i| axes[i].unwrap_or(self.state.tool_length[i]));
                self.state.has_tool_length = true;
            }
            Some(_) => (self.state.tool_length, self.state.has_tool_length) = (Point::default(), false),
            None => {}
        }
        let (state, offset) = (self.state, self.state.offset(self.config));
        match self.words.code(Group::OneShot) {
            Some(100) => self.store_work_offset()?,
            Some(code @ (281 | 301)) => self.tasks.extend([Task::Rest, Task::Store(home_slot(code), state.position)]),
            Some(920) => {
                let axes = self.take_axes()?;
                let moved = |i: usize| axes[i].map_or(0.0, |value| state.position[i] - offset[i] - value);
                self.set_shift(std::array::from_fn(|i| state.shift[i] + moved(i)));
            }
            Some(921) => self.set_shift(Point::default()),
            Some(922) => self.state.shift = Point::default(),
            Some(923) => self.state.shift = self.config.shift,
            _ => {}
        }
        if self.state.offset(self.config) != self.before.offset(self.config) {
            self.tasks.extend([Task::Rest, Task::OffsetChanged]);
        }
        Ok(())
    }

    fn take_axes(&mut self) -> Result<[Option<f32>; Axis::COUNT], u8> {
        if self.has_axes() { Ok(std::mem::take(&mut self.axes)) } else { Err(NO_AXIS_WORD) }
    }

    fn set_shift(&mut self, shift: Point) {
        self.state.shift = shift;
        if self.is(Firmware::GrblHal) {
            self.tasks.push(Task::StoreShift(shift));
        }
    }

    fn store_work_offset(&mut self) -> Result<(), u8> {
        let (axes, state) = (self.take_axes()?, self.state);
        let (Some(kind), Some(system)) = (self.words.take(b'L'), self.words.take(b'P')) else {
            return Err(MISSING_WORD);
        };
        let slot = match system as usize {
            0 => state.work_index(),
            number @ 1..=6 => number - 1,
            _ => return Err(BAD_WORK_SYSTEM),
        };
        let from_here = match kind as u8 {
            2 => false,
            20 => true,
            _ => return Err(UNSUPPORTED),
        };
        let stored = std::array::from_fn(|i| match axes[i] {
            Some(value) if from_here => state.position[i] - state.shift[i] - state.tool_length[i] - value,
            word => word.unwrap_or(self.config.offsets[slot][i]),
        });
        self.tasks.extend([Task::Rest, Task::Store(slot, stored), Task::OffsetChanged]);
        Ok(())
    }

    fn target(&self) -> Point {
        let (state, offset) = (&self.state, self.state.offset(self.config));
        std::array::from_fn(|i| match self.axes[i] {
            None => state.position[i],
            Some(value) if self.words.code(Group::OneShot) == Some(530) => value,
            Some(value) if state.distance == 910 => state.position[i] + value,
            Some(value) => value + offset[i],
        })
    }

    fn order(&self, target: Point, kind: Kind, rate: Rate) -> Order {
        Order { target, kind, rate, line_number: self.line_number }
    }

    fn go(&mut self, target: Point, kind: Kind, rate: Rate) {
        self.tasks.push(Task::Move(self.order(target, kind, rate)));
        self.state.position = target;
    }

    fn plan_motion(&mut self) -> Result<(), u8> {
        let (motion, target, full_speed) = (self.state.motion, self.target(), Rate::PerMinute(f64::INFINITY));
        match self.words.code(Group::OneShot) {
            Some(530) if motion > 10 => return Err(G53_MODE),
            Some(code @ (280 | 300)) => {
                let (home, all) = (self.config.offsets[home_slot(code)], !self.has_axes());
                self.go(target, Kind::Rapid, full_speed);
                let end = std::array::from_fn(|i| if all || self.axes[i].is_some() { home[i] } else { target[i] });
                self.go(end, Kind::Rapid, full_speed);
                return Ok(());
            }
            _ => {}
        }
        if !self.has_axes() && self.words.code(Group::Motion).is_none() {
            return Ok(());
        }
        let (feed, rpm) = (f64::from(self.state.feed), f64::from(self.state.outputs.rpm));
        let rate = match self.state.feed_mode {
            930 => Rate::InverseTime(feed),
            950 => Rate::PerMinute(feed * rpm),
            _ => Rate::PerMinute(feed),
        };
        match motion {
            800 if self.has_axes() => return Err(AXIS_WORD_IN_G80),
            800 => {}
            0 => self.go(target, Kind::Rapid, full_speed),
            330 => self.plan_thread(target, rpm)?,
            _ if feed == 0.0 => return Err(NO_FEED),
            10 => self.go(target, Kind::Feed, rate),
            20 | 30 => self.plan_arc(target, rate)?,
            _ if !self.has_axes() => return Err(NO_AXIS_WORD),
            _ if target == self.state.position => return Err(BAD_TARGET),
            probe => {
                let order = self.order(target, Kind::Probe(probe <= 383), rate);
                let alarms = probe % 2 == 0;
                self.tasks.extend([Task::Rest, Task::StartProbe(order), Task::Rest, Task::EndProbe { alarms }]);
            }
        }
        Ok(())
    }

    fn plan_thread(&mut self, target: Point, rpm: f64) -> Result<(), u8> {
        self.state.pitch = self.words.take(b'K').map_or(self.state.pitch, |pitch| pitch * self.scale());
        let feed = f64::from(self.state.pitch) * rpm;
        if self.state.outputs.spindle.is_none() || feed <= 0.0 {
            return Err(SPINDLE_STOPPED);
        } else if feed > 0.9 * self.config.value(MAX_RATE + Z as u16) {
            return Err(THREAD_TOO_FAST);
        }
        self.tasks.extend([Task::Rest, Task::AwaitIndex]);
        self.go(target, Kind::Thread, Rate::PerMinute(feed));
        self.tasks.push(Task::Rest);
        Ok(())
    }

    fn plan_arc(&mut self, target: Point, rate: Rate) -> Result<(), u8> {
        let [first, second] = [[0, 1], [2, 0], [1, 2]][usize::from(self.state.plane - 170) / 10];
        if self.axes[first].is_none() && self.axes[second].is_none() && !self.is(Firmware::GrblHal) {
            return Err(if self.has_axes() { NO_AXIS_IN_PLANE } else { NO_AXIS_WORD });
        }
        let (from, sense) = (self.state.position, if self.state.motion == 20 { -1.0 } else { 1.0 });
        let chord = Vec2::new(target[first] - from[first], target[second] - from[second]);
        let to_center = self.arc_center([first, second], chord, sense)?;

        let (start, end) = (-to_center.as_dvec2(), (chord - to_center).as_dvec2());
        let (radius, sense) = (start.length(), f64::from(sense));
        let turned = start.perp_dot(end).atan2(start.dot(end)) * sense;
        let sweep = if turned <= 5e-7 { turned + TAU } else { turned };
        let tolerance = self.config.value(ARC_TOLERANCE);
        let chords = (0.5 * sweep * radius / (tolerance * (2.0 * radius - tolerance)).sqrt()) as u16;
        let rate = if let Rate::InverseTime(inverse) = rate {
            Rate::InverseTime(inverse * f64::from(chords.max(1)))
        } else {
            rate
        };
        for chord in 1..chords {
            let fraction = f64::from(chord) / f64::from(chords);
            let mut point: Point = std::array::from_fn(|i| from[i] + (target[i] - from[i]) * fraction as f32);
            let moved = (DVec2::from_angle(sense * sweep * fraction).rotate(start) - start).as_vec2();
            (point[first], point[second]) = (from[first] + moved.x, from[second] + moved.y);
            self.go(point, Kind::Feed, rate);
        }
        self.go(target, Kind::Feed, rate);
        Ok(())
    }

    /// From the start of the arc.
    fn arc_center(&mut self, plane: [usize; 2], chord: Vec2, sense: f32) -> Result<Vec2, u8> {
        if let Some(radius) = self.words.take(b'R').map(|radius| radius * self.scale()) {
            let height_squared = radius * radius - chord.length_squared() / 4.0;
            return match () {
                () if chord == Vec2::ZERO => Err(BAD_TARGET),
                () if height_squared < 0.0 => Err(ARC_RADIUS),
                () => Ok(chord / 2.0 + chord.perp().normalize() * height_squared.sqrt().copysign(radius * sense)),
            };
        }
        let offsets = [b'I', b'J', b'K'].map(|letter| self.words.take(letter));
        let [first, second] = plane.map(|axis| offsets[axis]);
        first.or(second).ok_or(NO_OFFSET_IN_PLANE)?;
        let to_center = Vec2::new(first.unwrap_or(0.0), second.unwrap_or(0.0)) * self.scale();
        let mismatch = (chord.distance(to_center) - to_center.length()).abs();
        let refused = mismatch > 0.005 && (mismatch > 0.5 || mismatch > 0.001 * to_center.length());
        if refused { Err(BAD_TARGET) } else { Ok(to_center) }
    }

    fn end_program(&mut self) {
        match self.words.code(Group::Stopping) {
            Some(0) => self.tasks.extend([Task::Rest, Task::Pause]),
            Some(1) => self.tasks.push(Task::Rest),
            Some(_) => {
                let Parser { plane, distance, feed_mode, work_system, .. } = Parser::default();
                let outputs = Outputs { rpm: self.state.outputs.rpm, ..Outputs::default() };
                self.state = Parser { motion: 10, plane, distance, feed_mode, work_system, outputs, ..self.state };
                self.tasks.extend([Task::Rest, Task::Switch(outputs), Task::OffsetChanged, Task::EndProgram]);
            }
            None => {}
        }
    }
}

/// Where G28's or G30's position is stored.
fn home_slot(code: u16) -> usize {
    if code < 300 { 6 } else { 7 }
}
