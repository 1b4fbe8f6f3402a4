//! Runs probing routines a move at a time, and keeps what they find until the operator writes it.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec2;

use super::running::Hold;
use super::{Control, Effect};
use crate::action::{Action, Modes, Origin, Probe, Step};
use crate::control::cause::{Fault, Refusal};
use crate::control::follower::Relief;
use crate::control::probing::{Found, Leg, Mishap, Plan, Site, Stop, Walk};
use crate::control::tracker::position_tolerance;
use crate::control::{Entry, Finding, Mode, ProbeCommand, ProbeView, Probing, Proof, Routine};
use crate::geometry::{Axis, Plane, Position, Segment};
use crate::machine::{Field, HeightMap, Memory, WorkSystem, Zone};
use crate::store::{Edited, KeptMap};

/// A clip can fall off, so an old proof is none.
const PROOF_LASTS: Duration = Duration::from_secs(300);
/// A map over a single line of cuts is made this wide, in mm.
const NARROWEST_MAP: f64 = 1.0;

#[derive(Debug, Default)]
pub struct Prober {
    proof: Proof,
    proven_at: Duration,
    pub running: Option<Underway>,
    finding: Option<Finding>,
    failure: Option<String>,
    /// The changes of the last write, which UNDO takes back together.
    written: Vec<Edited>,
    /// The sizes of the tool in hand that have been set since the present tool change began.
    pub measured: Vec<Field>,
}

#[derive(Debug)]
pub struct Underway {
    plan: Plan,
    made: Vec<Leg>,
    points_done: usize,
    /// The probing move in progress, and what the board has said of it.
    pub probing: Option<(Probe, Option<Option<Position>>)>,
    /// It is part of a tool change, which writes the result and goes on.
    for_tool_change: bool,
}

impl Prober {
    /// Whatever was proven or found belongs to the tool that is being taken out, or to a position now in doubt.
    pub fn forget(&mut self) {
        (self.proof, self.finding, self.failure, self.measured) = (Proof::Unproven, None, None, Vec::new());
    }

    pub fn discard(&mut self) {
        (self.finding, self.failure) = (None, None);
    }

    pub fn runs_by_hand(&self) -> bool {
        self.running.as_ref().is_some_and(|underway| !underway.for_tool_change)
    }
}

/// Without the local shift: that ends with the program, and would leave an offset that was set under it wrong.
fn common_shift(memory: &Memory) -> Position {
    memory.work_offset(WorkSystem::External) + memory.work_offset(WorkSystem::Shift)
}

impl Control {
    pub(super) fn obey_probing(&mut self, command: ProbeCommand) -> Result<(), Refusal> {
        match command {
            ProbeCommand::Start(probing) => self.start_by_hand(probing)?,
            ProbeCommand::Write(system) => self.write_finding(system)?,
            ProbeCommand::Discard => self.prober.discard(),
            ProbeCommand::TouchSimulated if self.profile.port.is_some() => return Err(Refusal::ProbeUnproven),
            ProbeCommand::TouchSimulated => {
                self.require_board()?;
                self.effects.push_back(Effect::TouchProbe);
            }
            ProbeCommand::FollowMap(active) => self.keep_map(KeptMap { active, ..self.kept_map()? })?,
            ProbeCommand::LoadMap(_) if self.is_lathe() => return Err(Refusal::MapOnLathe),
            ProbeCommand::LoadMap(map) => {
                map.validate().map_err(|_| Refusal::OutOfRange)?;
                self.keep_map(KeptMap { active: false, map })?;
            }
            ProbeCommand::AnchorMap => {
                let mut kept = self.kept_map()?;
                Arc::make_mut(&mut kept.map).zero = self.keeper.memory().work_zero(self.modes.work);
                self.keep_map(kept)?;
            }
        }
        Ok(())
    }

    /// Called with each report while nothing but a jog can be moving.
    pub(super) fn watch_probe(&mut self) {
        let proof = match self.prober.proof {
            _ if self.is_probe_closed() => Proof::Closed,
            Proof::Closed => {
                self.prober.proven_at = self.now;
                Proof::Proven
            }
            Proof::Proven if self.now < self.prober.proven_at + PROOF_LASTS => Proof::Proven,
            _ => Proof::Unproven,
        };
        self.changed |= std::mem::replace(&mut self.prober.proof, proof) != proof;
    }

    fn is_probe_closed(&self) -> bool {
        self.status.pins.contains('P')
    }

    fn start_by_hand(&mut self, probing: Probing) -> Result<(), Refusal> {
        let start = self.require_jog_mode()?;
        let plan = self.plan_routine(probing, start)?;
        if !self.is_probe_closed() && self.prober.proof != Proof::Proven {
            return Err(Refusal::ProbeUnproven);
        }
        self.start_routine(plan, false);
        Ok(())
    }

    pub(super) fn plan_routine(&self, probing: Probing, start: Position) -> Result<Plan, Refusal> {
        self.require_trust()?;
        if ![probing.size, probing.depth, probing.reach].iter().all(|length| Probing::LENGTHS.contains(length)) {
            return Err(Refusal::OutOfRange);
        }
        if probing.known.is_some_and(|known| !(0.0..=*Probing::LENGTHS.end()).contains(&known.abs())) {
            return Err(Refusal::OutOfRange);
        }
        if probing.plate.is_some_and(|plate| !Probing::PLATES.contains(&plate)) {
            return Err(Refusal::OutOfRange);
        }
        if !probing.routine.suits(self.profile.kind) {
            return Err(if probing.routine == Routine::Map { Refusal::MapOnLathe } else { Refusal::NoSuchRoutine });
        }
        if self.outputs.any_on() || self.outputs_unknown {
            return Err(Refusal::ProbingWithOutputs);
        }
        let memory = self.keeper.memory();
        let work_zero = memory.work_zero(self.modes.work);
        let rise = self.relief().map_or(0.0, |relief| relief.rise(&start));
        let tool_offset = self.tip_offset();
        let site = Site {
            start,
            work_zero,
            datum: work_zero + Position::xyz(0.0, 0.0, rise),
            rows: self.rows_in_hand(),
            tool_offset,
            lathe_setter: self.profile.tool_change.lathe_setter,
            barriers: self.probing_barriers(tool_offset),
            setter: self.profile.tool_change.setter_in_use(),
            area: if probing.routine == Routine::Map { self.area_to_map()? } else { [DVec2::ZERO; 2] },
        };
        let plan = Plan { probing, site };
        let (row, tip) = (plan.site.rows.geometry, start - tool_offset);
        let on_setter = matches!(probing.routine, Routine::AtSetter(_) | Routine::ToSetter(_))
            || probing.routine == Routine::ToolLength && plan.site.setter.is_some();
        let sets_tool = on_setter || matches!(probing.routine, Routine::ToolLength | Routine::Tool(_));
        match probing.routine {
            _ if sets_tool && row == 0 => Err(Refusal::NoToolNumber),
            _ if sets_tool && self.is_locked(row) => Err(Refusal::OffsetLocked(row)),
            _ if on_setter && !self.rig.homing => Err(Refusal::SetterNeedsHoming),
            _ if sets_tool => Ok(plan),
            Routine::Map if plan.grid().iter().product::<usize>() > HeightMap::MOST_POINTS => Err(Refusal::MapTooFine),
            Routine::Map if tip[Axis::Z] <= work_zero[Axis::Z] => Err(Refusal::MapFromBelow),
            Routine::Plate | Routine::Map => self.require_known_length().map(|()| plan),
            _ if self.profile.probe.tip_diameter.is_none() => Err(Refusal::NoTipDiameter),
            Routine::Web(Axis::Z) | Routine::Slot(Axis::Z) => self.require_known_length().map(|()| plan),
            _ => Ok(plan),
        }
    }

    /// They hold also in a dialect that has no code to switch them on.
    fn probing_barriers(&self, tool_offset: Position) -> Vec<Zone> {
        let has_switch = self.dialect.own_parameters.iter().any(|parameter| parameter.name == "chuck");
        let barriers = self.is_lathe() && (self.modes.barriers || !has_switch);
        self.barriers_under(&Modes { barriers, tool_offset, ..(*self.modes).clone() }, self.keeper.memory())
    }

    fn area_to_map(&self) -> Result<[DVec2; 2], Refusal> {
        self.require_no_run()?;
        if self.relief().is_some() {
            return Err(Refusal::MapIsOn);
        }
        let cuts = self.cut_extents()?;
        let [low, high] = [cuts.min, cuts.max].map(|corner| corner.in_plane(Plane::Xy));
        let margin = (DVec2::splat(NARROWEST_MAP) - (high - low)).max(DVec2::ZERO) / 2.0;
        Ok([low - margin, high + margin])
    }

    pub(super) fn start_routine(&mut self, plan: Plan, for_tool_change: bool) {
        (self.prober.proof, self.prober.finding, self.prober.failure) = (Proof::Unproven, None, None);
        self.prober.running = Some(Underway { plan, made: Vec::new(), points_done: 0, probing: None, for_tool_change });
        self.advance_routine();
    }

    /// Empties the board. Unlike Reset, this leaves a job that waits at a tool change waiting.
    pub(super) fn abandon_held_routine(&mut self) -> bool {
        if self.mode != Mode::Jog || !self.is_held_still(&self.status) || self.prober.running.take().is_none() {
            return false;
        }
        (self.manual, self.hold, self.rest) = (None, Hold::Released, Some(self.status.position));
        self.stop_board();
        self.tell("The routine is ended, and nothing is changed. Jog freely.");
        true
    }

    /// The machine has come to rest after one of the routine's moves.
    pub(super) fn finish_leg(&mut self, rest: Position) {
        let Some(underway) = &mut self.prober.running else { return };
        let tolerance = position_tolerance(&self.rig);
        let touch = match underway.probing.take() {
            None => None,
            Some((probe, Some(Some(touch)))) if Segment::line(probe.from, rest).distance_to(&touch) <= tolerance => {
                Some(touch)
            }
            Some((probe, Some(None))) if probe.to.distance(&rest) <= tolerance => None,
            Some(_) => return self.fail(Fault::ProbeUnreadable),
        };
        underway.made.push(Leg { touch, rest });
        self.advance_routine();
    }

    fn advance_routine(&mut self) {
        let Some(mut underway) = self.prober.running.take() else { return };
        let site = &underway.plan.site;
        let mut walk = Walk::new(&self.profile.probe, &self.rig, &site.barriers, site.start, &underway.made);
        let outcome = underway.plan.run(&mut walk);
        let at = walk.at;
        underway.points_done = walk.points;
        let refusal = match outcome {
            Ok(found) => self.take_result(found, underway.for_tool_change, at).err(),
            Err(Stop::Failed(mishap)) => Some(mishap.into()),
            Err(Stop::Next(action)) if matches!(*action, Action::Probe(_)) && self.is_probe_closed() => {
                Some(Mishap::Closed.into())
            }
            Err(Stop::Next(action)) => {
                underway.probing = if let Action::Probe(probe) = *action { Some((probe, None)) } else { None };
                let refusal = self.run_script(at, vec![Step { origin: Origin::default(), action: *action }]).err();
                self.prober.running = refusal.is_none().then_some(underway);
                refusal
            }
        };
        // Not an alarm: that would end a job which waits at a tool change.
        if let Some(refusal) = refusal {
            self.log(Some("PROBE".to_owned()), refusal.to_string());
            self.prober.failure = Some(refusal.to_string());
            self.refuse(&refusal);
        }
    }

    fn take_result(&mut self, found: Found, for_tool_change: bool, at: Position) -> Result<(), Refusal> {
        match found {
            Found::Map(map) => {
                self.keep_map(KeptMap { active: true, map: Arc::new(map) })?;
                self.tell("The height map is made and switched on. Take the probe's clip off the tool.");
            }
            Found::Values(finding) if for_tool_change => {
                finding.wear.iter().for_each(|&wear| self.write(wear, None));
                let sizes = finding.changes(self.modes.work, Position::ZERO);
                sizes.into_iter().for_each(|(field, size)| self.write(field, Some(size)));
                // A drill has no X to measure.
                self.size_fields().into_iter().for_each(|field| self.note_size(field, true));
                self.go_on_after_setter(at)?;
            }
            Found::Values(finding) => {
                self.prober.finding = Some(finding);
                self.tell("Measured. Nothing is changed until you press WRITE.");
            }
        }
        Ok(())
    }

    fn write_finding(&mut self, system: WorkSystem) -> Result<(), Refusal> {
        let finding = self.prober.finding.as_ref().ok_or(Refusal::NothingProbed)?;
        let changes = finding.changes(system, common_shift(self.keeper.memory()));
        changes.iter().try_for_each(|&(field, _)| self.require_editable(field))?;
        let is_worn = |wear: &Field| self.keeper.memory().get(*wear) != Some(0.0);
        let wear: Vec<_> = finding.wear.iter().copied().filter(is_worn).collect();
        wear.iter().try_for_each(|&field| self.require_editable(field))?;
        let count = changes.len() + wear.len();
        wear.into_iter().for_each(|wear| self.write(wear, None));
        for (field, value) in changes {
            self.edit(field, Entry::Set(value))?;
            self.note_size(field, true);
        }
        let edits = &self.keeper.history().edits;
        self.prober.written = edits.iter().skip(edits.len().saturating_sub(count)).cloned().collect();
        self.prober.finding = None;
        self.put_rows_in_force();
        Ok(())
    }

    /// A routine's result is taken back whole.
    pub(super) fn undo_together(&mut self) -> Result<(), Refusal> {
        let (edits, written) = (&self.keeper.history().edits, &self.prober.written);
        if written.is_empty() || !edits.iter().rev().take(written.len()).eq(written.iter().rev()) {
            return self.undo();
        }
        (0..written.len()).try_for_each(|_| self.undo())?;
        self.put_rows_in_force();
        Ok(())
    }

    fn kept_map(&self) -> Result<KeptMap, Refusal> {
        self.keeper.state().surface.clone().ok_or(Refusal::NoMap)
    }

    fn keep_map(&mut self, kept: KeptMap) -> Result<(), Refusal> {
        self.require_no_run()?;
        self.keeper.state_mut().surface = Some(kept);
        self.basis_changes += 1;
        Ok(())
    }

    /// Of the height map, if it is switched on.
    pub(super) fn relief(&self) -> Option<Relief> {
        let kept = self.keeper.state().surface.as_ref().filter(|kept| kept.active)?;
        Some(Relief::new(&kept.map, &self.rig))
    }

    pub(super) fn probe_view(&self) -> ProbeView {
        ProbeView {
            proof: self.prober.proof,
            points_done: self.prober.running.as_ref().map(|underway| underway.points_done),
            finding: self.prober.finding.clone(),
            failure: self.prober.failure.clone(),
            shift: common_shift(self.keeper.shown_memory()),
            tool_offset: self.tip_offset(),
            unmeasured_tool: self.unmeasured_tool(),
            unmeasured: self.unmeasured_fields(),
            row: self.rows_in_hand().geometry,
            surface: self.keeper.state().surface.clone(),
        }
    }
}
