//! The operator's changes to offsets, variables, parameters and counters.

use std::sync::Arc;

use super::{Control, within};
use crate::alarm::Alarm;
use crate::control::basis::Basis;
use crate::control::cause::Refusal;
use crate::control::{Counter, Entry, Mode};
use crate::geometry::{Axis, Fixed, Position};
use crate::machine::{ChangeMethod, Field, Memory, ToolValue, WorkSystem};
use crate::store::{Edited, StoreError};

/// No machine is this large, in mm.
const LARGEST_OFFSET: f64 = 100_000.0;

impl Control {
    pub(super) fn edit(&mut self, field: Field, entry: Entry) -> Result<(), Refusal> {
        self.require_editable(field)?;
        let before = self.keeper.memory().get(field);
        let after = match entry {
            Entry::Set(value) => Some(value),
            Entry::Add(value) => Some(before.unwrap_or(0.0) + value),
            Entry::Measure(reading) => Some(self.measure(field, reading)?),
            Entry::Clear => None,
        };
        let value = after.unwrap_or(0.0);
        match field {
            Field::Tool(_, ToolValue::Tip) | Field::SpindleTool | Field::Parts if value.fract() != 0.0 => {
                return Err(Refusal::OutOfRange);
            }
            Field::Tool(_, ToolValue::Tip) => within(value, 0.0, 9.0)?,
            Field::SpindleTool | Field::Parts => within(value, 0.0, 1e9)?,
            Field::Variable(_) => within(value, -1e47, 1e47)?,
            Field::Work(..) | Field::Tool(..) | Field::Reference(..) => within(value, -LARGEST_OFFSET, LARGEST_OFFSET)?,
        };
        if let Field::Tool(number, column) = field {
            if column.is_wear()
                && after.is_some()
                && (value - before.unwrap_or(0.0)).abs() > self.profile.wear_limit + 1e-9
            {
                return Err(Refusal::WearLimit(self.profile.wear_limit));
            }
            // Geometry that was just measured includes the wear.
            if let (Entry::Measure(_), Some((_, _, wear))) =
                (entry, measured_columns(column).filter(|_| !column.is_wear()))
            {
                self.write(Field::Tool(number, wear), None);
            }
        }
        self.write(field, after);
        // What is typed for a lathe's setter only tells it where to look.
        let is_rough = self.is_lathe() && self.profile.tool_change.method == ChangeMethod::Setter;
        self.note_size(field, matches!(entry, Entry::Measure(_)) || after.is_some() && !is_rough);
        Ok(())
    }

    pub(super) fn require_editable(&self, field: Field) -> Result<(), Refusal> {
        let mid_cut =
            self.run.as_ref().is_some_and(|run| run.pause.as_ref().is_none_or(|pause| !pause.is_programmed()));
        match field {
            Field::Parts => Ok(()),
            _ if self.switches.write_protect => Err(Refusal::WriteProtected),
            Field::Tool(row, _) if self.is_locked(row) => Err(Refusal::OffsetLocked(row)),
            Field::Tool(_, column) if column.is_wear() => Ok(()),
            _ if mid_cut => Err(Refusal::OffsetsInUse),
            // The job's next cut would be refused, and that would end it.
            Field::Work(system, _) if self.is_under_running_map(system) => Err(Refusal::ZeroUnderMap),
            _ => Ok(()),
        }
    }

    fn is_under_running_map(&self, system: WorkSystem) -> bool {
        let counts = [self.modes.work, WorkSystem::External, WorkSystem::Shift].contains(&system);
        counts && self.run.as_ref().is_some_and(|run| run.mode == Mode::Auto) && self.relief().is_some()
    }

    pub(super) fn is_locked(&self, row: u32) -> bool {
        let rows = self.profile.parameters_with(self.keeper.memory()).remove("locked_offsets");
        rows.and_then(|rows| rows.try_into().ok()).is_some_and(|[first, last]: [u32; 2]| (first..=last).contains(&row))
    }

    /// The value of `field` that makes the tool's present place read as `reading`.
    fn measure(&self, field: Field, reading: f64) -> Result<f64, Refusal> {
        let (position, memory) = (self.require_rest()?, self.keeper.memory());
        self.require_trust()?;
        if self.switches.machine_lock {
            return Err(Refusal::MachineLocked);
        }
        let value = match field {
            Field::Work(system, axis) => {
                if axis == Axis::Z {
                    self.require_known_length()?;
                }
                if self.is_lathe()
                    && self.profile.tool_change.measures()
                    && self.tool_offset(memory) != self.tip_offset()
                {
                    return Err(Refusal::OffsetNotInForce(self.rows_in_hand().geometry));
                }
                let measured =
                    if matches!(system, WorkSystem::External | WorkSystem::Shift) { self.modes.work } else { system };
                let zero = memory.work_zero(measured) + self.modes.local_shift + self.tool_offset(memory);
                memory.work_offset(system)[axis] + position[axis] - zero[axis] - reading
            }
            Field::Tool(number, column) => {
                let (axis, geometry, _) = measured_columns(column).ok_or(Refusal::NotMeasurable)?;
                let position = self.relief().map_or(position, |relief| relief.lower(position));
                let whole =
                    position[axis] - (memory.work_zero(self.modes.work) + self.modes.local_shift)[axis] - reading;
                whole - memory.get(Field::Tool(number, geometry)).filter(|_| column.is_wear()).unwrap_or(0.0)
            }
            Field::Reference(_, axis) => position[axis] - reading,
            Field::Variable(_) | Field::SpindleTool | Field::Parts => return Err(Refusal::NotMeasurable),
        };
        Ok((value * 1e6).round() / 1e6)
    }

    pub(super) fn write(&mut self, field: Field, after: Option<f64>) {
        let before = self.keeper.memory().get(field);
        if before == Some(0.0) && after.is_none() && !matches!(field, Field::Variable(_)) {
            return;
        }
        let edit = Edited { time: self.date, field, before, after };
        self.keeper.history_mut().record_edit(edit.clone());
        self.apply(edit);
    }

    fn apply(&mut self, edit: Edited) {
        let is_other_tool = edit.field == Field::SpindleTool && edit.before != edit.after;
        self.keeper.edit(edit);
        if is_other_tool {
            self.prober.discard();
            self.drop_chosen_length();
        }
        self.basis_changes += 1;
        self.run.iter_mut().for_each(|run| run.memory_edited = true);
    }

    pub(super) fn undo(&mut self) -> Result<(), Refusal> {
        let last = self.keeper.history().edits.back().cloned().ok_or(Refusal::NothingToUndo)?;
        self.require_editable(last.field)?;
        Arc::make_mut(&mut self.keeper.history_mut().edits).pop_back();
        self.note_size(last.field, false);
        self.apply(Edited { before: self.keeper.memory().get(last.field), after: last.before, ..last });
        Ok(())
    }

    pub(super) fn import_board_offsets(&mut self) -> Result<(), Refusal> {
        self.require_editable(Field::Work(WorkSystem::default(), Axis::X))?;
        let identity = self.identity.clone().ok_or(Refusal::Offline)?;
        for (number, axis) in
            (1..=6).flat_map(|number| self.rig.axes.iter().map(move |axis| (number, axis))).collect::<Vec<_>>()
        {
            let (field, offset) = (Field::Work(WorkSystem::Standard(number), axis), identity.work_offset(number));
            if offset != Position::ZERO && self.keeper.memory().get(field) != Some(offset[axis]) {
                self.write(field, Some(offset[axis]));
            }
        }
        Ok(())
    }

    pub(super) fn set_parameter(&mut self, name: String, text: Option<&str>) -> Result<(), Refusal> {
        self.require_no_run()?;
        if self.switches.write_protect {
            return Err(Refusal::WriteProtected);
        }
        let mut trial = Basis { carried: None, ..self.basis() };
        let parameters = &mut Arc::make_mut(&mut trial.memory).parameters;
        match text.map(str::trim) {
            Some(text) => parameters.insert(name, text.parse().unwrap_or_else(|_| text.into())),
            None => parameters.remove(&name),
        };
        trial.interpreter(self.dialect)?;
        self.keeper.state_mut().memory = trial.memory;
        self.basis_changes += 1;
        self.reset_modes();
        Ok(())
    }

    pub(super) fn set_counter(&mut self, axis: Axis, counter: Counter) -> Result<(), Refusal> {
        let position = self.shown_position()[axis];
        let reading = match counter {
            Counter::Preset(value) => within(value, -LARGEST_OFFSET, LARGEST_OFFSET)?,
            Counter::Halve => (position - self.relative_zero[axis]) / 2.0,
        };
        self.relative_zero[axis] = position - reading;
        Ok(())
    }

    /// The machine position at which the absolute display reads zero.
    pub(super) fn work_zero(&self, memory: &Memory) -> Position {
        memory.work_zero(self.modes.work) + self.modes.local_shift + self.tool_offset(memory)
    }

    pub(super) fn confirm_edits(&mut self) {
        self.save_failed = false;
        let edits = self.keeper.confirm();
        let Some(edit) = edits.last() else { return };
        let waits = self.run.as_ref().is_some_and(|run| run.pause.as_ref().is_none_or(|pause| !pause.is_programmed()));
        let unused_length = self.keeper.memory().get(Field::Tool(self.keeper.memory().spindle_tool, ToolValue::Length));
        let remark = match (edit.field, unused_length) {
            (Field::Tool(row, _), _) if self.is_lathe() => {
                let counts =
                    row == self.rows_in_hand().geometry && self.tool_offset(self.keeper.memory()) == self.tip_offset();
                if counts { "" } else { " It counts from the next T." }.to_owned()
            }
            (Field::Tool(..), _) if waits && self.run.as_ref().is_some_and(|run| run.memory_edited) => {
                " It counts from the next tool change or stop.".to_owned()
            }
            (Field::Work(_, Axis::Z), Some(length))
                if length != 0.0 && self.tool_offset(self.keeper.memory())[Axis::Z] == 0.0 =>
            {
                format!(" The tool's length of {} mm is not in force (G43).", Fixed::trimmed(length, 3))
            }
            _ => String::new(),
        };
        let names: Vec<_> = edits.iter().map(|edit| edit.field.to_string()).collect();
        let saved = if names.len() > 3 { format!("{} values", names.len()) } else { names.join(", ") };
        self.tell(format!("Saved: {saved}.{remark}"));
    }

    /// A cut is not stopped for the sake of its own record.
    pub(super) fn report_unsaved(&mut self, error: StoreError) {
        let took_back = self.keeper.reject();
        self.basis_changes += u64::from(took_back);
        let first_time = !std::mem::replace(&mut self.save_failed, true);
        let alarm = Alarm::new("DISK", error);
        if took_back && self.run.is_none() && self.manual.is_none() {
            self.raise(alarm);
        } else if took_back || first_time {
            self.refuse(&alarm.into());
        }
    }
}

/// The axis that a column is measured on, with its geometry and wear columns.
const fn measured_columns(column: ToolValue) -> Option<(Axis, ToolValue, ToolValue)> {
    use ToolValue::{Length, LengthWear, X, XWear, Y, YWear, Z, ZWear};
    Some(match column {
        Length | LengthWear => (Axis::Z, Length, LengthWear),
        X | XWear => (Axis::X, X, XWear),
        Y | YWear => (Axis::Y, Y, YWear),
        Z | ZWear => (Axis::Z, Z, ZWear),
        ToolValue::Radius | ToolValue::RadiusWear | ToolValue::Tip => return None,
    })
}
