//! A tool change by hand: where the spindle waits, and how the new tool gets its length.

use super::Control;
use crate::action::Origin;
use crate::control::approach::Route;
use crate::control::cause::Refusal;
use crate::control::stream::Outputs;
use crate::control::{Probing, Routine, Wait};
use crate::geometry::{Axis, Plane, Position};
use crate::machine::{ChangeMethod, Kind, Memory};

impl Control {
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

    /// Tool 0 is an empty spindle.
    pub(super) fn unmeasured_tool(&self) -> Option<u32> {
        let measures = self.profile.tool_change.measures();
        self.awaited_tool().filter(|&tool| measures && tool != 0 && self.prober.measured != Some(tool))
    }

    /// The length of the tool in hand was set, or cleared. One that was measured is surely in the spindle.
    pub(super) fn note_length(&mut self, is_set: bool) {
        self.prober.measured = is_set.then(|| self.tool_in_hand());
        if let Some(tool) = self.prober.measured.filter(|_| self.profile.tool_change.measures()) {
            self.keeper.memory_mut().spindle_tool = tool;
        }
    }

    /// Where tools are measured, the one in the spindle has its length in force between runs and in their stops.
    pub(super) fn tool_offset(&self, memory: &Memory) -> Position {
        let stands = self.run.as_ref().is_none_or(|run| run.pause.as_ref().is_some_and(|pause| pause.is_programmed()));
        if !(stands && self.profile.tool_change.measures()) {
            return self.modes.tool_offset;
        }
        let tool = memory.tool.get(&self.tool_in_hand());
        Position::xyz(0.0, 0.0, tool.map_or(0.0, |tool| tool.length + tool.wear.length))
    }

    /// A Z zero that was set with an unmeasured tool would be wrong by that tool's length once it is measured.
    pub(super) fn require_known_length(&self) -> Result<(), Refusal> {
        let is_unknown = self.tool_offset(self.keeper.memory())[Axis::Z] == 0.0 || self.unmeasured_tool().is_some();
        if self.profile.tool_change.method == ChangeMethod::Setter && is_unknown {
            return Err(Refusal::LengthUnknown);
        }
        Ok(())
    }

    pub(super) fn tool_change_route(&self, position: Position) -> Route<'_> {
        let route = self.route(position);
        let route = if self.profile.kind == Kind::Mill { route.retract(position[Axis::Z]) } else { route };
        let route = route.with_outputs(Outputs::default());
        match self.profile.tool_change.position.filter(|_| self.rig.homing) {
            Some(place) => route.across(position.with_plane(Plane::Xy, place.into())),
            None => route,
        }
    }

    /// The run has come to a tool change, and its spindle is off.
    pub(super) fn begin_tool_change(&mut self, number: u32, position: Position) {
        self.pause(Some(Wait::ToolChange { number }), position);
        self.prober.forget();
        let change = &self.profile.tool_change;
        if self.phantom.is_none() && (change.measures() || change.position.is_some()) {
            let steps = self.tool_change_route(position).into_steps(Origin::default());
            self.run_script(position, steps).unwrap_or_else(|refusal| self.refuse(&refusal));
        }
    }

    /// What Cycle Start does while the new tool has no length.
    pub(super) fn measure_new_tool(&mut self, tool: u32, position: Position) -> Result<(), Refusal> {
        if self.profile.tool_change.method != ChangeMethod::Setter {
            return Err(Refusal::TouchOffFirst(tool));
        }
        // The setter's own table gives the distances.
        let probing = Probing { routine: Routine::ToolLength, size: 1.0, depth: 1.0, reach: 1.0 };
        let plan = self.plan_routine(probing, position)?;
        self.start_routine(plan, true);
        Ok(())
    }

    /// A restart has to show its way in again, with the new length, so it waits for another Cycle Start.
    pub(super) fn go_on_after_setter(&mut self, position: Position) -> Result<(), Refusal> {
        if self.run.as_ref().is_some_and(|run| run.mode == self.mode) { self.resume(position, None) } else { Ok(()) }
    }
}
