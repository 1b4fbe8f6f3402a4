//! From the numbers in a block to machine coordinates:
//!
//! ```text
//! machine = transform(program point) + local shift + preset shift + work offset + external offset + tool offset
//! ```
//!
//! Changing any of these moves nothing. An axis takes up the change with its next absolute word.

use glam::DVec2;

use super::syntax::{Address, Form, Word};
use super::{Caution, Cutter, Fault, Interpreter, Outcome, Words};
use crate::geometry::{Axis, AxisSet, Position, Units};
use crate::machine::{Field, Tool, WorkSystem};

/// A block's axis words, in mm and degrees.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coordinates {
    pub named: AxisSet,
    /// The named axes that count from where they are.
    pub relative: AxisSet,
    pub values: Position,
}

impl Coordinates {
    #[inline]
    pub fn set(&mut self, axis: Axis, value: f64, relative: bool) {
        self.named.insert(axis);
        if relative {
            self.relative.insert(axis)
        } else {
            self.relative.remove(axis)
        }
        self.values[axis] = value;
    }

    pub fn iter(&self) -> impl Iterator<Item = (Axis, f64)> + use<> {
        let values = self.values;
        self.named.iter().map(move |axis| (axis, values[axis]))
    }

    /// `point` with the named axes replaced or stepped.
    pub fn applied_to(&self, mut point: Position) -> Position {
        for (axis, value) in self.iter() {
            point[axis] = if self.relative.contains(axis) { point[axis] + value } else { value };
        }
        point
    }
}

impl Interpreter {
    /// A word that is a distance, in mm.
    #[inline]
    pub fn length(&mut self, word: Word) -> f64 {
        self.measure(word, self.modal.units)
    }

    pub fn take_length(&mut self, words: &mut Words, letter: char) -> Option<f64> {
        words.take(letter).map(|word| self.length(word))
    }

    /// A word that is an angle, in degrees.
    pub fn angle(&mut self, word: Word) -> f64 {
        self.measure(word, Units::Mm)
    }

    #[inline]
    fn measure(&mut self, word: Word, units: Units) -> f64 {
        let number = match word.form {
            Form::Pointed if self.run.seen.pointed_length => word.value,
            _ => self.unusual_number(word, units),
        };
        number * units.mm()
    }

    /// In whole units. A computed value is rounded to the least increment.
    fn unusual_number(&mut self, word: Word, units: Units) -> f64 {
        let increments = 10_f64.powi(self.dialect.rules.decimals + i32::from(units == Units::Inch));
        let (seen, in_increments) = (&mut self.run.seen, self.settings.bare_is_increments);
        let was_mixed = seen.pointed_length && seen.bare_length;
        match word.form {
            Form::Computed => return (word.value * increments).round() / increments,
            Form::Pointed => seen.pointed_length = true,
            Form::Bare if word.value != 0.0 => seen.bare_length = true,
            Form::Bare => {}
        }
        if self.dialect.rules.points_matter && !was_mixed && seen.pointed_length && seen.bare_length {
            self.warn(Caution::MixedPoints { increments: in_increments }, Some(word.span));
        }
        if word.form == Form::Bare && in_increments {
            word.value * self.settings.bare_increments / increments
        } else {
            word.value
        }
    }

    #[inline]
    pub fn take_axis_words(&mut self, words: &mut Words) -> Coordinates {
        let mut coordinates = Coordinates::default();
        for axis in Axis::ALL {
            if let Some(word) = words.take(axis.letter()) {
                let value = if axis.is_rotary() { self.angle(word) } else { self.length(word) };
                coordinates.set(axis, value, self.modal.incremental);
            }
        }
        coordinates
    }

    /// The axis words, as the dialect reads them.
    #[inline]
    pub fn take_axes(&mut self, words: &mut Words) -> Coordinates {
        (self.dialect.hooks.axes)(self, words)
    }

    /// The axis words of a move: under polar input, the plane's second is an angle.
    #[inline]
    pub fn take_target(&mut self, words: &mut Words) -> Coordinates {
        if self.transform.polar.is_none() {
            return self.take_axes(words);
        }
        let [_, second] = self.modal.plane.axes();
        let angle = words.take(second.letter());
        let mut target = self.take_axes(words);
        if let Some(word) = angle {
            target.set(second, self.angle(word), self.modal.incremental);
        }
        target
    }

    /// The machine coordinates of a move's target, which the caller must then go to.
    #[inline]
    pub fn resolve(&mut self, target: &Coordinates) -> Position {
        let mut end = match self.transform.polar {
            None => self.resolve_cartesian(target),
            Some(_) => {
                let cartesian = self.polar_to_cartesian(target);
                self.resolve_cartesian(&cartesian)
            }
        };
        if self.motion.offset_changed {
            self.take_up_offset(target, &mut end);
        }
        end
    }

    #[inline]
    pub(super) fn resolve_cartesian(&mut self, target: &Coordinates) -> Position {
        let mut end = self.position;
        for (axis, value) in target.iter() {
            self.modal.parked.remove(axis);
            if target.relative.contains(axis) {
                end[axis] += value;
                continue;
            }
            end[axis] = value + self.zero[axis];
            self.carried_offset[axis] = self.modal.tool_offset[axis];
            self.modal.placed.insert(axis);
            if axis.is_rotary() && self.settings.rotary_rollover {
                end[axis] = self.position[axis] + 180.0 - (self.position[axis] - end[axis] + 180.0).rem_euclid(360.0);
            }
        }
        if self.transform.is_active() {
            // By way of the step, so that an axis that does not move stays exactly where it is.
            let here = self.program_position();
            let step = self.transform.vector((target.applied_to(here) - here).linear());
            end.0[..3].copy_from_slice(&(self.position.linear() + step).to_array());
        }
        end
    }

    /// An incremental word in the block that changes the tool offset takes up the change.
    fn take_up_offset(&mut self, target: &Coordinates, end: &mut Position) {
        self.motion.offset_changed = false;
        for axis in Axis::LINEAR {
            if (target.named.contains(axis) && self.dialect.rules.steps_take_up_length)
                || self.settings.offset_moves_at_once
            {
                if !self.length_is_implied() {
                    end[axis] += self.modal.tool_offset[axis] - self.carried_offset[axis];
                }
                self.carried_offset[axis] = self.modal.tool_offset[axis];
            }
        }
    }

    /// The end of the last move, in machine coordinates and before cutter compensation.
    pub fn position(&self) -> Position {
        self.position
    }

    /// The end of the last move, as a program would name it.
    pub fn program_position(&self) -> Position {
        self.transform.undo(self.position - self.zero)
    }

    pub fn to_program(&self, machine: Position) -> Position {
        self.transform.undo(machine - self.zero)
    }

    /// The machine coordinates of the work zero, without the tool offset.
    pub fn work_zero(&self) -> Position {
        self.zero - self.modal.tool_offset
    }

    /// The zero that the program has last moved by: a tool offset counts once the axes have taken it up.
    pub(super) fn zero_taken_up(&self) -> Position {
        if self.length_is_implied() { self.zero } else { self.work_zero() + self.carried_offset }
    }

    /// If the block has changed the tool offset: how far the axes must move to take that up.
    #[inline]
    pub fn offset_move(&self) -> Option<Position> {
        (self.motion.offset_changed && !self.length_is_implied()).then(|| self.modal.tool_offset - self.carried_offset)
    }

    /// Leaves the block's change of tool offset to the next absolute words.
    pub fn forgo_offset_move(&mut self) {
        self.motion.offset_changed = false;
    }

    pub fn to_machine(&self, point: Position) -> Position {
        self.transform.apply(point) + self.zero
    }

    /// The work coordinates of a machine position, with the tool offset left in.
    pub fn to_work(&self, machine: Position) -> Position {
        machine - self.zero + self.modal.tool_offset
    }

    pub(super) fn refresh_zero(&mut self) {
        self.zero = self.memory.work_zero(self.modal.work) + self.modal.local_shift + self.modal.tool_offset;
    }

    pub fn select_work(&mut self, system: WorkSystem) -> Outcome {
        if std::mem::replace(&mut self.modal.work, system) != system {
            self.modal.placed = AxisSet::EMPTY;
        }
        self.refresh_zero();
        Ok(())
    }

    pub(super) fn shift_locally(&mut self, words: &mut Words) -> Outcome {
        self.path.settle()?;
        for (axis, value) in self.take_axes(words).iter() {
            self.modal.local_shift[axis] = value;
        }
        self.refresh_zero();
        Ok(())
    }

    /// Shifts every work system. Refused where a transform would keep the tool from then reading as the words say.
    pub(super) fn preset(&mut self, words: &mut Words) -> Outcome {
        if self.transform.is_active() {
            let given = Coordinates { relative: AxisSet::EMPTY, ..self.take_axes(&mut words.clone()) };
            let seen = self.transform.apply(given.applied_to(self.program_position()));
            if given.iter().any(|(axis, value)| (seen[axis] - value).abs() > 1e-6) {
                return Err(Fault::PresetInTransform.into());
            }
        }
        self.name_position(words, WorkSystem::Shift, self.modal.work)
    }

    /// Clears the preset, and with it the local shift.
    pub fn clear_shifts(&mut self) {
        self.modal.local_shift = Position::ZERO;
        Axis::ALL.into_iter().for_each(|axis| self.write(Field::Work(WorkSystem::Shift, axis), None));
    }

    /// Changes the offset of `changed` so that, in `system`, the named axes now read as the words say.
    pub fn name_position(&mut self, words: &mut Words, changed: WorkSystem, system: WorkSystem) -> Outcome {
        self.path.settle()?;
        for (axis, value) in self.take_axes(words).iter() {
            if changed == WorkSystem::Shift {
                self.modal.local_shift[axis] = 0.0;
            }
            let zero = self.memory.work_zero(system) + self.modal.local_shift + self.modal.tool_offset;
            let offset = self.memory.work_offset(changed)[axis] + self.position[axis] - zero[axis] - value;
            self.write(Field::Work(changed, axis), Some(offset));
        }
        Ok(())
    }

    /// An offset that does not come from the table's length column.
    pub fn set_tool_offset(&mut self, offset: Position) {
        (self.modal.length_sign, self.modal.tool_offset, self.motion.offset_changed) = (None, offset, true);
        self.offset_is_given = offset != Position::ZERO;
        self.refresh_tool_length();
    }

    /// Adds (`sign` 1) or subtracts (-1) the length of offset H, or of `unnamed` if the block has no H.
    pub fn select_tool_length(&mut self, words: &mut Words, sign: f64, unnamed: u32) -> Outcome {
        self.modal.length_sign = Some(sign);
        let number = self.take_offset_number(words, 'H')?.unwrap_or(unnamed);
        self.set_length_number(number, words);
        Ok(())
    }

    pub(super) fn set_length_number(&mut self, number: u32, words: &Words) {
        self.modal.length_number = number;
        if self.modal.length_sign.is_some() {
            self.motion.offset_changed = true;
            self.refresh_tool_length();
            self.check_offset('H', number, self.modal.tool_offset[Axis::Z], words);
        }
    }

    /// The program does not know of such a length, so only its absolute words take it up.
    fn length_is_implied(&self) -> bool {
        let is_chosen =
            if self.modal.length_sign.is_some() { self.modal.length_number != 0 } else { self.offset_is_given };
        self.options.implies_length && !is_chosen
    }

    pub(super) fn refresh_tool_length(&mut self) {
        let chosen = self.modal.length_sign.map(|sign| (sign, self.modal.length_number));
        if let Some((sign, row)) = if self.length_is_implied() { Some((1.0, self.memory.spindle_tool)) } else { chosen }
        {
            let length = self.offset_row(row).map_or(0.0, |tool| tool.length + tool.wear.length);
            self.modal.tool_offset = Position::xyz(0.0, 0.0, sign * length);
        }
        self.refresh_zero();
    }

    /// Puts the cutter to the left (`side` 1) or right (-1), by offset D, or by `unnamed` if the block has no D.
    pub fn select_cutter_side(&mut self, words: &mut Words, side: f64, unnamed: u32) -> Outcome {
        let named = self.take_offset_number(words, 'D')?;
        (self.modal.cutter_side, self.modal.radius_number) = (Some(side), named.unwrap_or(unnamed));
        let by_h = words.written().iter().find(|word| word.address == Address::of('H'));
        if let Some(word) = by_h.filter(|_| self.modal.radius_number == 0) {
            self.warn(Caution::RadiusByH, Some(word.span));
        }
        self.check_offset('D', self.modal.radius_number, (self.dialect.hooks.cutter)(self).radius, words);
        Ok(())
    }

    pub(super) fn take_offset_number(&self, words: &mut Words, letter: char) -> Outcome<Option<u32>> {
        let number = words.take_whole(letter, self.dialect.rules.tool_offsets);
        number.map_err(|failure| failure.because(Fault::BadOffsetNumber(letter.into())))
    }

    /// Offset 0 is always zero.
    fn offset_row(&self, number: u32) -> Option<&Tool> {
        self.memory.tool.get(&number).filter(|_| number != 0)
    }

    pub fn milling_cutter(&self) -> Cutter {
        let radius = self.offset_row(self.modal.radius_number).map_or(0.0, |tool| tool.radius + tool.wear.radius);
        Cutter { radius, tip: DVec2::ZERO }
    }

    /// The offset from the contour in machine coordinates, if there is one.
    #[inline]
    pub(super) fn cutter(&self) -> Option<Cutter> {
        let side = self.modal.cutter_side? * self.transform.handedness(self.modal.plane);
        let cutter = (self.dialect.hooks.cutter)(self);
        (cutter != Cutter::default()).then_some(Cutter { radius: cutter.radius * side, ..cutter })
    }

    /// With an empty table, as on the ideal machine, every offset is zero and only the number 0 is worth a word.
    fn check_offset(&mut self, letter: char, number: u32, value: f64, words: &Words) {
        let address = Address::of(letter);
        let span = words.written().iter().rfind(|word| word.address == address).map(|word| word.span);
        let tool = match self.modal.selected_tool {
            selected if selected != 0 && !self.run.seen.tool_change => selected,
            _ => self.memory.spindle_tool,
        };
        if number == 0 || (value == 0.0 && !self.memory.tool.is_empty()) {
            self.warn(Caution::ZeroOffset(address, number), span);
        } else if tool != 0 && number != tool {
            self.warn(Caution::OffsetOfOtherTool { address, number, tool }, span);
        }
    }
}
