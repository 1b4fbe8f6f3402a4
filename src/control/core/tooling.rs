//! A tool change by hand: where the machine waits, and how the new tool gets its size.

use std::sync::Arc;

use super::Control;
use crate::action::{Modes, Origin};
use crate::control::approach::Route;
use crate::control::cause::{Fault, Refusal};
use crate::control::probing::Tip;
use crate::control::rows::{Rows, Use};
use crate::control::stream::Outputs;
use crate::control::task::{Begun, Checked};
use crate::control::{Probing, Routine, Wait};
use crate::geometry::{Axis, Plane, Position};
use crate::machine::{ChangeMethod, Field, Kind, Memory, ToolValue};

impl Control {
    pub(super) fn is_lathe(&self) -> bool {
        self.profile.kind == Kind::Lathe
    }

    /// The tool that a run or a restart waits for.
    fn awaited_tool(&self) -> Option<u32> {
        match self.run.as_ref().and_then(|run| run.pause.as_ref()?.wait.as_ref()) {
            Some(&Wait::ToolChange { number }) if self.phantom.is_none() => Some(number),
            _ => self.desk.awaited_tool,
        }
    }

    /// During a tool change, the new tool is taken to be in.
    pub fn tool_in_hand(&self) -> u32 {
        self.awaited_tool().unwrap_or(self.keeper.memory().spindle_tool)
    }

    pub(super) fn rows_in_hand(&self) -> Rows {
        match self.awaited_tool() {
            _ if !self.is_lathe() => Rows::of_station(self.tool_in_hand()),
            Some(_) => self.turret.awaited,
            None => self.turret.rows_of(self.tool_in_hand()),
        }
    }

    /// What measuring the tool in hand has to set.
    pub(super) fn size_fields(&self) -> Vec<Field> {
        let columns: &[_] = if self.is_lathe() { &[ToolValue::Z, ToolValue::X] } else { &[ToolValue::Length] };
        columns.iter().map(|&column| Field::Tool(self.rows_in_hand().geometry, column)).collect()
    }

    /// What a tool change still waits to have measured. Tool 0 is an empty spindle.
    pub(super) fn unmeasured_fields(&self) -> Vec<Field> {
        let waits = self.profile.tool_change.measures() && self.awaited_tool().is_some_and(|tool| tool != 0);
        self.size_fields().into_iter().filter(|field| waits && !self.prober.measured.contains(field)).collect()
    }

    pub(super) fn unmeasured_tool(&self) -> Option<u32> {
        self.awaited_tool().filter(|_| !self.unmeasured_fields().is_empty())
    }

    /// A field was set, or cleared. A tool that was measured is surely in place.
    pub(super) fn note_size(&mut self, field: Field, is_set: bool) {
        self.prober.measured.retain(|measured| *measured != field);
        if is_set && self.size_fields().contains(&field) {
            self.prober.measured.push(field);
            if self.profile.tool_change.measures() {
                self.take_tool_in();
            }
        }
    }

    pub(super) fn take_tool_in(&mut self) {
        let tool = self.tool_in_hand();
        self.turret.hold(tool, self.rows_in_hand());
        self.keeper.memory_mut().spindle_tool = tool;
        self.drop_chosen_length();
    }

    /// Outside a run, no M06 will take the last tool's H out of force.
    pub(super) fn drop_chosen_length(&mut self) {
        if self.profile.implies_length() && self.run.is_none() && self.modes.length_number != 0 {
            self.reset_modes();
        }
    }

    /// No tool was changed under machine lock, so the offset of one that is not in must not stay in force.
    pub(super) fn end_phantom(&mut self) {
        self.phantom = None;
        let tool = |modes: &Modes| (modes.selected_tool, modes.length_number, modes.tool_offset);
        if let Some(before) = self.modes_before_lock.take().filter(|before| tool(before) != tool(&self.modes)) {
            self.modes = before;
            self.reset_modes();
        }
    }

    /// The machine has reached new modes.
    pub(super) fn note_modes(&mut self, modes: Arc<Modes>, block: u64) {
        let rows = Rows::in_force(&modes).filter(|&rows| Some(rows) != Rows::in_force(&self.modes));
        if let (Some(rows), None) = (rows, &self.phantom) {
            self.turret.note_rows(self.keeper.memory().spindle_tool, rows, block);
        }
        self.modes = modes;
    }

    /// A changer's macro has put this tool in.
    pub(super) fn note_changed_tool(&mut self, tool: u32) {
        self.turret.hold(tool, Rows::in_force(&self.modes).unwrap_or(Rows::of_station(tool)));
    }

    /// Where a mill's tools are measured, the one in the spindle has its length in force between runs and in their
    /// stops. A lathe's new tool has its offset from the moment that it is asked for.
    pub(super) fn tool_offset(&self, memory: &Memory) -> Position {
        let stands = self.run.as_ref().is_none_or(|run| run.pause.as_ref().is_some_and(|pause| pause.is_programmed()));
        if self.is_lathe() && self.awaited_tool().is_some() {
            return self.turret.awaited.offset(memory);
        }
        if !(stands && self.profile.implies_length()) {
            return self.modes.tool_offset;
        }
        let tool = memory.tool.get(&self.tool_in_hand());
        Position::xyz(0.0, 0.0, tool.map_or(0.0, |tool| tool.length + tool.wear.length))
    }

    /// Where the tip really is. On a lathe that is by the table, even before a T has put it in force.
    pub(super) fn tip_offset(&self) -> Position {
        let memory = self.keeper.memory();
        if self.is_lathe() { self.rows_in_hand().offset(memory) } else { self.tool_offset(memory) }
    }

    /// By the table, for the way back from a tool change.
    pub(super) fn size_of(&self, tool: u32, rows: Rows) -> Position {
        let memory = self.keeper.memory();
        let length = memory.tool.get(&tool).map_or(0.0, |tool| tool.length);
        if self.is_lathe() { rows.offset(memory) } else { Position::xyz(0.0, 0.0, length) }
    }

    /// So that the display and MDI agree with what was just probed, without waiting for a T.
    pub(super) fn put_rows_in_force(&mut self) {
        if self.is_lathe() && self.run.is_none() {
            let (selected_tool, length_number) = (self.tool_in_hand(), self.rows_in_hand().wear);
            let tool_offset = self.tip_offset();
            self.modes = Arc::new(Modes { tool_offset, length_number, selected_tool, ..(*self.modes).clone() });
            self.reset_modes();
        }
    }

    /// A Z zero that was set with an unmeasured tool would be wrong by that tool's length once it is measured.
    pub(super) fn require_known_length(&self) -> Result<(), Refusal> {
        let is_unknown = self.tip_offset()[Axis::Z] == 0.0 || self.unmeasured_tool().is_some();
        if self.profile.tool_change.method == ChangeMethod::Setter && is_unknown {
            return Err(Refusal::LengthUnknown);
        }
        // The program's next G43 would then move the zero by the difference between the two tools.
        let (memory, in_force) = (self.keeper.memory(), self.tip_offset()[Axis::Z]);
        let is_other = |tool: &u32| *tool != memory.spindle_tool && *tool != self.modes.length_number;
        let own = |tool: u32| memory.tool.get(&tool).map_or(0.0, |tool| tool.length + tool.wear.length);
        match self.awaited_tool().filter(is_other) {
            Some(tool) if !self.is_lathe() && in_force != 0.0 && in_force != own(tool) => {
                Err(Refusal::OldLengthInForce(tool))
            }
            _ => Ok(()),
        }
    }

    /// With no tool change to measure it, a tool without a size would cut that much too deep.
    pub(super) fn require_first_tool_known(&self, checked: &Checked, begun: &Begun) -> Result<(), Refusal> {
        if !self.is_lathe() {
            let cuts_unchanged = checked.survey.tools.is_empty() && checked.survey.cut_extents.is_some();
            return if cuts_unchanged { self.require_known_length() } else { Ok(()) };
        }
        if self.profile.tool_change.method != ChangeMethod::Setter {
            return Ok(());
        }
        match Use::ahead(begun.interp.clone(), &[], &begun.interp.modes()) {
            Use::Cuts(rows) if rows.unwrap_or_default().offset(self.keeper.memory()) == Position::ZERO => {
                Err(Refusal::LengthUnknown)
            }
            _ => Ok(()),
        }
    }

    /// The old tool is still in.
    pub(super) fn tool_change_route(&self, position: Position) -> Route<'_> {
        let place = self.profile.tool_change.position.filter(|_| self.rig.homing);
        if self.is_lathe() {
            let memory = self.keeper.memory();
            let offset = self.turret.rows_of(memory.spindle_tool).offset(memory);
            let route = self.route_with(position, offset).with_outputs(Outputs::default());
            let parked = place.map(|[x, z]| position.with(Axis::X, x).with(Axis::Z, z));
            return parked.and_then(|to| route.clone().out_of_the_lathe(to)).unwrap_or(route);
        }
        let route = self.route(position).retract(position[Axis::Z]).with_outputs(Outputs::default());
        match place {
            Some(place) => route.across(position.with_plane(Plane::Xy, place.into())),
            None => route,
        }
    }

    /// The run has come to a tool change, and its spindle is off.
    pub(super) fn begin_tool_change(&mut self, number: u32, position: Position) {
        let Some(run) = &self.run else { return };
        let (old, change) = (self.keeper.memory().spindle_tool, self.profile.tool_change);
        // Compensation reads ahead, and has then planned the next move with the size that the tool had before.
        if change.measures() && self.phantom.is_none() && old != number && run.interp.memory().spindle_tool == number {
            return self.fail(Fault::MeasuredInCompensation);
        }
        if self.is_lathe() {
            let named = run.last_block_read().and_then(|block| self.turret.give_back(old, block));
            self.turret.awaited = Use::ahead(run.interp.clone(), &[], &self.modes).rows(number, named);
        }
        self.pause(Some(Wait::ToolChange { number }), position);
        self.prober.forget();
        if self.phantom.is_none() && (change.measures() && !self.is_lathe() || change.position.is_some()) {
            let route = self.tool_change_route(position);
            let is_off = |[x, z]: [f64; 2]| route.end().in_plane(Plane::Zx).distance([z, x].into()) > 1e-3;
            let stays = self.is_lathe() && change.position.is_some_and(is_off);
            let steps = route.into_steps(Origin::default());
            self.run_script(position, steps).unwrap_or_else(|refusal| self.refuse(&refusal));
            if stays {
                self.tell("The tool stays here: no way to the change position is known to be clear.");
            }
        }
    }

    /// What Cycle Start does while the new tool has no size.
    pub(super) fn measure_new_tool(&mut self, tool: u32, position: Position) -> Result<(), Refusal> {
        let routine = match (self.profile.tool_change.method, self.is_lathe()) {
            (ChangeMethod::Setter, false) => Routine::ToolLength,
            (ChangeMethod::Setter, true) => Routine::ToSetter(self.tip_to_measure(position)?),
            (_, false) => return Err(Refusal::TouchOffFirst(tool)),
            (_, true) => return Err(Refusal::SetFirst(self.unmeasured_fields())),
        };
        // The setter's own table gives the distances.
        let probing = Probing { routine, size: 1.0, depth: 1.0, reach: 1.0, known: None, plate: None };
        let plan = self.plan_routine(probing, position)?;
        self.start_routine(plan, true);
        Ok(())
    }

    /// A lathe's setter is too small to search for, so the row must tell roughly where the tip is, and which way it points.
    fn tip_to_measure(&self, position: Position) -> Result<Tip, Refusal> {
        let row = self.rows_in_hand().geometry;
        let tool = self.keeper.memory().tool.get(&row).filter(|tool| [tool.x, tool.z] != [0.0; 2]);
        let [z, x] = (self.dialect.hooks.tip)(tool.map_or(0, |tool| tool.tip)).to_array();
        let [x, z] = [x, z].map(|way| (way != 0.0).then_some(way > 0.0));
        if x.or(z).is_none() {
            return Err(Refusal::NoRoughSize(row));
        }
        self.route(position).lathe_entry_axis().map(|_| Tip { x, z })
    }

    /// A restart has to show its way in again, with the new size, so it waits for another Cycle Start.
    pub(super) fn go_on_after_setter(&mut self, position: Position) -> Result<(), Refusal> {
        if self.run.as_ref().is_some_and(|run| run.mode == self.mode) { self.resume(position, None) } else { Ok(()) }
    }
}
