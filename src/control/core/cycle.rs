//! Cycle Start in each of its meanings, and the switches that shape a run.

use std::sync::Arc;

use super::Control;
use super::running::Hold;
use crate::action::{Answer, Origin};
use crate::board::Activity;
use crate::control::approach::{Destination, Route};
use crate::control::basis::{complete_memory, plan_options};
use crate::control::cause::Refusal;
use crate::control::desk::Which;
use crate::control::phantom::Phantom;
use crate::control::progress::Effort;
use crate::control::restart::{Resume, fresh_record};
use crate::control::rows::{Rows, Use};
use crate::control::run::{Pause, Run};
use crate::control::sketch::cut_bounds;
use crate::control::stream::Stream;
use crate::control::task::{Begun, Checked};
use crate::control::tracker::position_tolerance;
use crate::control::{Adjust, Mode, Overridable, Switch, Wait};
use crate::geometry::{Axis, Bounds, Position};
use crate::machine::{Kind, Memory};

impl Control {
    pub(super) fn cycle_start(&mut self) -> Result<(), Refusal> {
        self.tally.cycle_starts += 1;
        let owner = self.run.as_ref().filter(|_| self.manual.is_none()).map(|run| run.mode);
        let owner = owner.or(self.prober.runs_by_hand().then_some(Mode::Jog));
        if let Some(owner) = owner.filter(|owner| *owner != self.mode) {
            return Err(Refusal::OtherRun(owner));
        }
        if self.active_stream().is_some() {
            return self.release_hold();
        }
        if matches!(self.status.activity, Activity::Held | Activity::DoorClosed) && self.require_board().is_ok() {
            self.connection.board().into_iter().for_each(|board| board.resume());
            self.tell("The board's own hold is released. Press Cycle Start again.");
            return Ok(());
        }
        let position = self.require_rest()?;
        self.require_trust()?;
        if self.outputs_unknown {
            return Err(Refusal::ConsoleOutputs);
        }
        if let Some(tool) = self.unmeasured_tool().filter(|_| self.run.is_some() || self.mode == Mode::Auto) {
            return self.measure_new_tool(tool, position);
        }
        if self.run.is_some() {
            return self.resume(position, None);
        }
        let which = match self.mode {
            Mode::Auto if self.desk.outline => return self.trace_outline(position),
            Mode::Auto if self.desk.restart.is_some() => Which::Restart,
            Mode::Auto => Which::Job,
            Mode::Mdi => Which::Mdi,
            Mode::Edit | Mode::Jog => return Err(Refusal::NoCycleMode),
        };
        if self.desk.slot(which).is_none() {
            return Err(if which == Which::Mdi { Refusal::NoBlocks } else { Refusal::NoProgram });
        }
        self.starting = Some((which, self.now));
        self.recheck(which);
        Ok(())
    }

    fn release_hold(&mut self) -> Result<(), Refusal> {
        match self.hold {
            _ if matches!(self.status.activity, Activity::DoorOpen | Activity::DoorMoving) => {
                return Err(Refusal::DoorOpen);
            }
            Hold::Slowing => return Err(Refusal::Slowing),
            Hold::Released | Hold::Resuming { .. } => return Err(Refusal::Busy(self.state())),
            Hold::Stopped => self.hold = Hold::Resuming { ignored: 0 },
        }
        self.mover().into_iter().for_each(|mover| mover.set_held(false));
        Ok(())
    }

    /// The check for Cycle Start has come back.
    pub(super) fn start_checked(&mut self, which: Which, checked: &Arc<Checked>) -> Result<(), Refusal> {
        let position = self.require_rest()?;
        self.require_trust()?;
        let key = self.basis_key();
        if self.desk.slot(which).as_ref().and_then(|slot| slot.key()) != Some(key) {
            return Err(Refusal::StillChecking);
        }
        let (None, Some(begun)) = (&checked.survey.alarm, &checked.begun) else {
            checked.survey.alarm.iter().for_each(|alarm| self.raise(alarm.clone()));
            return Ok(());
        };
        if which == Which::Job {
            self.require_first_tool_known(checked, begun)?;
        }
        let mode = if which == Which::Mdi { Mode::Mdi } else { Mode::Auto };
        let stream = Stream::new(&self.rig, position, self.outputs, plan_options(&self.profile, self.switches));
        let mut run = Run::new(mode, checked, begun, stream, self.outputs, self.now);
        match &begun.resume {
            Some(resume) if self.restart_needs_tool(resume) => return self.retract_for_tool(begun, resume, position),
            Some(resume) => self.take_up(&mut run, resume, position)?,
            None if mode == Mode::Auto && !self.switches.machine_lock => {
                let record = fresh_record(&begun.program, &begun.fingerprint, &begun.interp, &self.basis());
                self.keeper.state_mut().last_run = Some(record);
                self.last_run_began_as.clone_from(&self.carried);
            }
            None => {}
        }
        if self.switches.machine_lock {
            self.phantom = Some(Phantom::new(&self.rig, position, self.now));
            self.modes_before_lock = Some(Arc::clone(&self.modes));
        } else {
            self.rest = None;
        }
        self.desk.unstage();
        self.turret.begin_run();
        self.run = Some(run);
        Ok(())
    }

    pub(super) fn restart_needs_tool(&self, resume: &Resume) -> bool {
        resume
            .tool
            .is_some_and(|tool| tool != self.keeper.memory().spindle_tool && self.desk.awaited_tool != Some(tool))
    }

    /// The state is rebuilt again afterwards, because touching the tool off changes its length.
    fn retract_for_tool(&mut self, begun: &Begun, resume: &Resume, position: Position) -> Result<(), Refusal> {
        let steps = self.tool_change_route(position).into_steps(Origin::default());
        self.run_script(position, steps)?;
        self.desk.awaited_tool = resume.tool;
        let ahead = Use::ahead(begun.interp.clone(), &resume.first_steps, &resume.modes);
        self.turret.awaited = ahead.rows(self.tool_in_hand(), Rows::in_force(&resume.modes));
        self.prober.forget();
        Ok(())
    }

    fn take_up(&mut self, run: &mut Run, resume: &Resume, position: Position) -> Result<(), Refusal> {
        if self.switches.machine_lock {
            return Err(Refusal::MachineLocked);
        }
        let approach = self.restart_route(position, resume)?.into_steps(resume.origin);
        run.earlier_effort = Effort::of_approach(&approach, &self.rig);
        run.take_up(approach, resume);
        let state = self.keeper.state_mut();
        let (spindle_tool, parts) = (resume.tool.unwrap_or(state.memory.spindle_tool), state.memory.parts);
        state.memory = Arc::new(Memory { spindle_tool, parts, ..resume.memory.clone() });
        state.last_run = Some(resume.record.clone());
        self.modes = Arc::clone(&resume.modes);
        self.note_changed_tool(spindle_tool);
        Ok(())
    }

    pub(super) fn answer(&mut self, value: f64) -> Result<(), Refusal> {
        self.tally.cycle_starts += 1;
        let wait = self.run.as_ref().and_then(|run| run.pause.as_ref()?.wait.as_ref());
        if !matches!(wait, Some(Wait::Number { .. })) {
            return Err(Refusal::NoQuestion);
        }
        self.resume(self.require_rest()?, Some(super::within(value, -1e9, 1e9)?))
    }

    /// Goes on from a pause.
    pub(super) fn resume(&mut self, standing: Position, number: Option<f64>) -> Result<(), Refusal> {
        let position = self.phantom.as_ref().map_or(standing, Phantom::position);
        let Some((run, pause)) = self.run.as_ref().and_then(|run| Some((run, run.pause.clone()?))) else {
            return Ok(());
        };
        if matches!(pause.wait, Some(Wait::Number { .. })) && number.is_none() {
            return Err(Refusal::NeedsNumber);
        }
        let destination = self.way_back(&pause, position);
        let origin = run.stream.next_origin().filter(|_| pause.wait.is_none()).unwrap_or(run.marked);
        let approach = self.route(position).resume(&destination)?.into_steps(origin);
        if let (Some(Wait::ToolChange { .. }), None) = (&pause.wait, &self.phantom) {
            self.take_tool_in();
        }
        if pause.is_programmed() {
            self.pass_edits_to_the_run();
        }
        let Some(run) = &mut self.run else { return Ok(()) };
        if destination.position != pause.back_to.position {
            run.interp.set_position(run.programmed_position(destination.position));
        }
        number.into_iter().for_each(|value| run.interp.answer(Answer::Value(value)));
        run.pause = None;
        run.earlier_effort = run.earlier_effort.plus(Effort::of_approach(&approach, &self.rig), 1.0);
        run.stream.proceed(position, self.outputs, approach);
        self.rest = self.rest.filter(|_| self.phantom.is_some());
        Ok(())
    }

    pub(super) fn pass_edits_to_the_run(&mut self) {
        if let Some(run) = self.run.as_mut().filter(|run| run.memory_edited) {
            run.interp.set_memory(Arc::new(complete_memory(self.keeper.memory(), &self.profile, &self.rig)));
            run.memory_edited = false;
        }
    }

    /// A tool that was jogged away returns to the same place on the part: it follows a work zero that was set anew,
    /// and stays farther off by as much as a new tool is larger.
    pub(super) fn way_back(&self, pause: &Pause, position: Position) -> Destination {
        let mut destination = pause.back_to;
        if !pause.is_programmed() || position.distance(&destination.position) <= position_tolerance(&self.rig) {
            return destination;
        }
        let memory = self.keeper.memory();
        let mut to = destination.position + memory.work_zero(self.modes.work) - pause.work_zero;
        if let Some(Wait::ToolChange { number }) = pause.wait {
            let larger = self.size_of(number, self.rows_in_hand()) - pause.tool_size;
            [Axis::X, Axis::Z].into_iter().for_each(|axis| to[axis] += larger[axis].max(0.0));
        }
        for axis in self.rig.axes.iter() {
            to[axis] = self.rig.drive(axis).travel.map_or(to[axis], |[low, high]| to[axis].max(low).min(high));
        }
        // Rounding in the sums above must not count as a new place.
        if to.distance(&destination.position) > 1e-6 {
            destination.position = to;
        }
        destination
    }

    pub(super) fn route(&self, from: Position) -> Route<'_> {
        self.route_with(from, self.tool_offset(self.keeper.memory()))
    }

    /// For a tool with this offset.
    pub(super) fn route_with(&self, from: Position, tool_offset: Position) -> Route<'_> {
        // The part in a lathe's chuck is in the way of a typed block too.
        let cuts_nothing = |run: &Run| self.is_lathe() && run.checked.survey.cut_extents.is_none();
        let of_job = self.run.as_ref().is_none_or(|run| run.mode == Mode::Auto || cuts_nothing(run));
        let checked = if of_job {
            self.desk.job.as_ref().and_then(|job| job.checked())
        } else {
            self.run.as_ref().map(|run| &run.checked)
        };
        let mut extents = checked.map_or([None; 2], |checked| [checked.survey.extents, checked.survey.cut_extents]);
        if self.is_lathe() {
            // Each tool cuts the same part from another machine position.
            let tips = checked.and_then(|checked| cut_bounds(&checked.survey.sketch));
            extents[1] = tips.map(|tips| Bounds { min: tips.min + tool_offset, max: tips.max + tool_offset });
        }
        Route::new(&self.rig, &self.profile, extents, from, self.outputs).avoiding(self.barriers_for(tool_offset))
    }

    /// The barriers lie where the restart's own tool and work offsets put them.
    pub(super) fn restart_route(&self, from: Position, resume: &Resume) -> Result<Route<'_>, Refusal> {
        let route = self.route_with(from, resume.modes.tool_offset);
        route.avoiding(self.barriers_under(&resume.modes, &resume.memory)).enter(&resume.destination)
    }

    pub(super) fn prepare_outline(&mut self) -> Result<(), Refusal> {
        self.require_no_run()?;
        self.outline_route(self.status.position)?;
        self.desk.unstage();
        self.desk.outline = true;
        Ok(())
    }

    pub(super) fn outline_route(&self, from: Position) -> Result<Route<'_>, Refusal> {
        if self.profile.kind == Kind::Lathe {
            return Err(Refusal::NotOnLathe);
        }
        Ok(self.route(from).retract(from[Axis::Z]).around(self.cut_extents()?))
    }

    /// Of the selected program, once it has passed its check.
    pub(super) fn cut_extents(&self) -> Result<Bounds, Refusal> {
        let job = self.desk.job.as_ref().ok_or(Refusal::NoProgram)?;
        if job.progress().is_some() {
            return Err(Refusal::StillChecking);
        }
        let survey = job.checked().map(|checked| &checked.survey).filter(|survey| survey.alarm.is_none());
        survey.and_then(|survey| survey.cut_extents).ok_or(Refusal::NoExtents)
    }

    fn trace_outline(&mut self, position: Position) -> Result<(), Refusal> {
        let steps = self.outline_route(position)?.into_steps(Origin::default());
        self.run_script(position, steps)?;
        self.desk.unstage();
        Ok(())
    }

    pub(super) fn toggle(&mut self, switch: Switch) -> Result<(), Refusal> {
        // Lines that are already on the board cannot be changed.
        let reads_ahead =
            self.run.as_ref().is_some_and(|run| run.pause.as_ref().is_none_or(|pause| pause.wait.is_none()));
        match switch {
            Switch::BlockSkip(_) | Switch::DryRun if reads_ahead => return Err(Refusal::Busy(self.state())),
            Switch::MachineLock => self.require_no_run()?,
            _ => {}
        }
        let switches = &mut self.switches;
        match switch {
            Switch::SingleBlock => switches.single_block ^= true,
            Switch::BlockSkip(number @ 1..=9) => switches.block_skip ^= 1 << number,
            Switch::BlockSkip(_) => return Err(Refusal::OutOfRange),
            Switch::OptionalStop => switches.optional_stop ^= true,
            Switch::DryRun => switches.dry_run ^= true,
            Switch::MachineLock => switches.machine_lock ^= true,
            Switch::WriteProtect => switches.write_protect ^= true,
        }
        if matches!(switch, Switch::BlockSkip(_) | Switch::DryRun) {
            self.basis_changes += 1;
        }
        if let Some(run) = &mut self.run {
            run.interp.set_block_skip(self.switches.block_skip);
            run.stream.set_options(plan_options(&self.profile, self.switches));
            if switch == Switch::SingleBlock {
                run.sent_before_single_block =
                    run.last_block_read().filter(|_| self.switches.single_block && reads_ahead);
            }
        }
        Ok(())
    }

    pub(super) fn adjust_override(&mut self, which: Overridable, adjust: Adjust) {
        let by_tens = |percent: u16| match adjust {
            Adjust::Up => (percent + 10).min(200),
            Adjust::Down => (percent - 10).max(10),
            Adjust::Normal => 100,
        };
        let overrides = &mut self.overrides;
        match (which, adjust) {
            (Overridable::Feed, _) => overrides.feed = by_tens(overrides.feed),
            (Overridable::Spindle, _) => overrides.spindle = by_tens(overrides.spindle),
            (Overridable::Rapid, Adjust::Up) => overrides.rapid = (overrides.rapid * 2).min(100),
            (Overridable::Rapid, Adjust::Down) => overrides.rapid = (overrides.rapid / 2).max(25),
            (Overridable::Rapid, Adjust::Normal) => overrides.rapid = 100,
        }
        self.connection.board().into_iter().for_each(|board| board.set_overrides(self.overrides));
    }
}
