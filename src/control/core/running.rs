//! A stream in motion: holds, the board's answers, and what takes effect as the machine reaches it.

use std::sync::Arc;
use std::time::Duration;

use super::Control;
use super::manual::Manual;
use crate::action::{Action, Answer, Origin, Request, Step};
use crate::board::{Activity, Event, Status};
use crate::control::approach::Destination;
use crate::control::basis::Basis;
use crate::control::cause::Fault;
use crate::control::restart::{fresh_record, note_prior};
use crate::control::run::{Pause, Run};
use crate::control::stream::{Halt, Mover, Stream};
use crate::control::tracker::position_tolerance;
use crate::control::{Mode, Wait};
use crate::geometry::{Position, Segment};
use crate::interp::Start;
use crate::machine::Field;
use crate::store::{ProbeRecord, RestartPoint};

/// A power cut loses at most this much of the record of what was cut.
const RECORD_INTERVAL: Duration = Duration::from_secs(2);
const MOST_RECORDED_PROBES: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hold {
    Released,
    Slowing,
    Stopped,
    /// Counts the reports that still say held: Grbl may answer a poll before it acts on the resume.
    Resuming {
        ignored: u8,
    },
}

impl Hold {
    /// The machine's own hold and start buttons count as the operator's.
    fn after(self, activity: Activity) -> Self {
        match (self, activity) {
            (Self::Resuming { ignored: ignored @ 0..3 }, Activity::Held | Activity::DoorClosed) => {
                Self::Resuming { ignored: ignored + 1 }
            }
            (_, Activity::Held | Activity::DoorOpen | Activity::DoorClosed) => Self::Stopped,
            (Self::Resuming { .. } | Self::Stopped, Activity::Run | Activity::Idle) => Self::Released,
            _ => self,
        }
    }
}

impl Control {
    /// The stream that has the board, and what runs its lines.
    fn driving(&mut self) -> Option<(&mut Stream, &mut dyn Mover)> {
        let stream = match (&mut self.manual, &mut self.run) {
            (Some(Manual::Script(stream)), _) => &mut **stream,
            (None, Some(run)) if run.pause.is_none() => &mut run.stream,
            _ => return None,
        };
        match &mut self.phantom {
            Some(phantom) => Some((stream, phantom)),
            None => Some((stream, self.connection.board()?)),
        }
    }

    pub(super) fn active_stream(&mut self) -> Option<&mut Stream> {
        self.driving().map(|(stream, _)| stream)
    }

    pub(super) fn mover(&mut self) -> Option<&mut dyn Mover> {
        self.driving().map(|(_, mover)| mover)
    }

    pub(super) fn feed_hold(&mut self) {
        self.starting = None;
        match self.manual {
            Some(Manual::Jog(_)) => self.end_jog(),
            // Neither can be taken up again.
            Some(Manual::Home(_) | Manual::Console(_)) => self.halt_everything(),
            _ if self.hold == Hold::Stopped => {}
            _ => {
                let Some(mover) = self.mover() else { return };
                mover.set_held(true);
                self.hold = Hold::Slowing;
                self.tell("Feed hold.");
            }
        }
    }

    pub(super) fn handle_stream_answer(&mut self, answer: Result<(), u16>) {
        let Some((stream, mover)) = self.driving() else { return };
        let Err(number) = answer else { return stream.handle_ok(mover) };
        let (line, origin) = stream.awaited_line().map(|(line, origin)| (line.to_owned(), origin)).unwrap_or_default();
        let place = self.run.as_ref().filter(|_| self.manual.is_none()).and_then(|run| run.interp.place(origin));
        self.abort(self.board_error(number, &line).at(place));
    }

    pub(super) fn handle_stream_status(&mut self, status: &Status) {
        let now = self.now;
        if let Some(Err(fault)) = self.driving().map(|(stream, mover)| stream.handle_status(status, now, mover)) {
            let sure = self.run.as_ref().filter(|_| self.is_recorded_run()).and_then(Run::last_sure_block);
            self.fail(fault);
            return self.set_restart_point(sure);
        }
        if status.fresh {
            self.hold = self.hold.after(status.activity);
        }
        if matches!(self.hold, Hold::Resuming { .. }) {
            self.mover().into_iter().for_each(Mover::report_soon);
        }
        if self.is_held_still(status) && self.mode == Mode::Jog && self.manual.is_none() && self.phantom.is_none() {
            self.set_aside(status.position);
        }
    }

    pub(super) fn is_held_still(&self, status: &Status) -> bool {
        self.hold == Hold::Stopped && status.activity == Activity::Held && status.steady
    }

    pub(super) fn note_probe_result(&mut self, touch: Option<Position>) {
        let probing = match &mut self.prober.running {
            Some(routine) => routine.probing.as_mut(),
            None => self.run.as_mut().and_then(|run| run.probing.as_mut()),
        };
        if let Some((_, result)) = probing {
            *result = Some(touch);
        }
    }

    /// Empties the board, so that the operator can jog. What it had not yet cut is planned again afterwards.
    fn set_aside(&mut self, position: Position) {
        self.take_reached_steps();
        self.record_restart_point();
        let Some(run) = &mut self.run else { return };
        match run.stream.rewind(position) {
            Ok((resume_at, passed)) => {
                passed.into_iter().for_each(|step| self.take_effect(step));
                self.pause(None, resume_at);
                (self.hold, self.rest) = (Hold::Released, Some(position));
                self.stop_board();
                self.tell("Spindle stopped; jog freely. Cycle Start shows and makes the way back.");
            }
            Err(fault) => self.fail(fault),
        }
    }

    pub(super) fn tend_run(&mut self) {
        let (now, overrides) = (self.now, self.overrides);
        for event in self.phantom.as_mut().map(|phantom| phantom.advance(now, overrides)).unwrap_or_default() {
            self.changed = true;
            match event {
                Event::Status(status) => self.handle_stream_status(&status),
                _ => self.handle_stream_answer(Ok(())),
            }
        }
        self.take_reached_steps();
        if self.hold == Hold::Released
            && let Some((halt, position)) = self.active_stream().and_then(Stream::poll_arrival)
        {
            self.changed = true;
            self.arrive(halt, position);
        }
        self.follow_marked_block();
        self.busy = matches!(self.hold, Hold::Released | Hold::Resuming { .. }) && self.pump();
        self.take_reached_steps();
        if now >= self.recorded_at + RECORD_INTERVAL {
            self.record_restart_point();
        }
    }

    fn pump(&mut self) -> bool {
        let mover: &mut dyn Mover = match (&mut self.phantom, self.connection.board()) {
            (Some(phantom), _) => phantom,
            (None, Some(board)) => board,
            (None, None) => return false,
        };
        match (&mut self.manual, &mut self.run) {
            (Some(Manual::Script(stream)), _) => {
                stream.pump(mover);
                false
            }
            (None, Some(run)) if run.pause.is_none() => run.pump(mover, self.switches.single_block),
            _ => false,
        }
    }

    /// Blocks that were on the board before single block was switched on are held as each begins.
    fn follow_marked_block(&mut self) {
        let Some(run) = self.run.as_mut().filter(|run| run.pause.is_none()) else { return };
        run.follow_the_machine();
        // Between two blocks the mark may go to and fro.
        let before = run.furthest_block;
        run.furthest_block = before.max(run.marked.block);
        let sent_early = run.sent_before_single_block.is_some_and(|last| run.marked.block <= last);
        if sent_early && run.marked.block > before && self.hold == Hold::Released {
            self.feed_hold();
            self.tell("Single block: this block was already on the board, so it is held as it begins.");
        }
    }

    fn take_reached_steps(&mut self) {
        while let Some(step) = self.active_stream().and_then(Stream::poll_reached) {
            self.take_effect(step);
        }
    }

    fn take_effect(&mut self, Step { origin, action }: Step) {
        self.changed = true;
        match action {
            Action::Spindle(_) | Action::Coolant(_) if self.phantom.is_some() => {}
            Action::Write(change) if change.field == Field::SpindleTool && self.phantom.is_some() => {}
            Action::Spindle(spindle) => self.outputs.spindle = spindle,
            Action::Coolant(coolant) => self.outputs.coolant = coolant,
            Action::Modes(modes) => self.note_modes(modes, origin.block),
            Action::Calls(calls) => self.run.iter_mut().for_each(|run| run.calls = Arc::clone(&calls)),
            Action::Write(change) => {
                let is_recorded = self.is_recorded_run();
                let state = self.keeper.state_mut();
                match &mut state.last_run {
                    Some(record) if is_recorded => note_prior(record, &state.memory, change),
                    Some(record) => record.priors.retain(|prior| prior.field != change.field),
                    None => {}
                }
                let old_tool = self.keeper.memory().spindle_tool;
                self.keeper.memory_mut().apply(change);
                if self.keeper.memory().spindle_tool != old_tool {
                    self.note_changed_tool(self.keeper.memory().spindle_tool);
                }
            }
            Action::Message(text) => {
                self.log(None, text.to_string());
                self.tell(&*text);
            }
            Action::Warning(warning) => self.tell(format!("Warning: {}", warning.cause)),
            _ => {}
        }
    }

    fn arrive(&mut self, halt: Halt, position: Position) {
        if self.phantom.is_none() {
            self.rest = Some(position);
        }
        match halt {
            Halt::Fault(alarm) => {
                let place = self
                    .run
                    .as_ref()
                    .filter(|_| self.manual.is_none())
                    .and_then(|run| run.interp.place(run.stream.seen_origin()?));
                self.abort(if alarm.at.is_some() { alarm } else { alarm.at(place) });
            }
            _ if self.manual.is_some() => {
                self.manual = None;
                self.basis_changes += 1;
                self.finish_leg(position);
            }
            Halt::Boundary if self.switches.single_block => self.pause(Some(Wait::SingleBlock), position),
            Halt::Boundary | Halt::Accepted => self.carry_on(position),
            Halt::Probed => self.finish_probe(position),
            Halt::Host(Action::Stop { optional: true }) if !self.switches.optional_stop => self.carry_on(position),
            Halt::Host(Action::ToolChange { number }) => self.begin_tool_change(number, position),
            Halt::Host(Action::Ask(Request::Operator { prompt })) => {
                self.pause(Some(Wait::Number { prompt }), position)
            }
            Halt::Host(Action::Ask(Request::Input(input))) => match self.rig.inputs.get(&input) {
                Some(&pin) => {
                    let value = f64::from(u8::from(self.status.pins.contains(pin)));
                    self.run.iter_mut().for_each(|run| run.interp.answer(Answer::Value(value)));
                    self.carry_on(position);
                }
                None => self.fail(Fault::NoSuchInput(input)),
            },
            Halt::Host(Action::End { repeats }) => self.finish_run(repeats, position),
            Halt::Host(_) => self.pause(Some(Wait::ProgramStop), position),
        }
    }

    fn carry_on(&mut self, position: Position) {
        self.rest = self.rest.filter(|_| self.phantom.is_some());
        self.run.iter_mut().for_each(|run| run.stream.proceed(position, self.outputs, Vec::new()));
    }

    pub(super) fn pause(&mut self, wait: Option<Wait>, position: Position) {
        self.follow_marked_block();
        self.record_restart_point();
        let tool = self.keeper.memory().spindle_tool;
        let tool_size = self.size_of(tool, self.turret.rows_of(tool));
        let Some(run) = &mut self.run else { return };
        let back_to = Destination { position, outputs: self.outputs, feed: self.modes.feed };
        let pause = Pause { wait, back_to, work_zero: self.keeper.memory().work_zero(self.modes.work), tool_size };
        if pause.is_programmed() {
            run.close_block();
        }
        (run.pause, run.sent_before_single_block) = (Some(pause), None);
    }

    fn finish_probe(&mut self, rest: Position) {
        let is_recorded = self.is_recorded_run();
        let Some(run) = &mut self.run else { return };
        let tolerance = position_tolerance(&self.rig);
        let touch = match run.probing.take() {
            _ if self.phantom.is_some() => return self.fail(Fault::ProbeUnderLock),
            Some((probe, Some(Some(touch)))) if Segment::line(probe.from, rest).distance_to(&touch) <= tolerance => {
                Some(touch)
            }
            Some((probe, Some(None))) if probe.to.distance(&rest) <= tolerance => None,
            _ => return self.fail(Fault::ProbeUnreadable),
        };
        run.interp.answer(Answer::Probe { touch, rest });
        if let Some(record) = self
            .keeper
            .state_mut()
            .last_run
            .as_mut()
            .filter(|record| is_recorded && record.probes.len() < MOST_RECORDED_PROBES)
        {
            record.probes.push(ProbeRecord { touch, rest });
        }
        self.carry_on(rest);
    }

    fn finish_run(&mut self, repeats: bool, position: Position) {
        if self.is_recorded_run() {
            self.keeper.memory_mut().parts += u64::from(!self.switches.dry_run);
            self.keeper.state_mut().last_run.iter_mut().for_each(|record| record.reached = None);
        }
        if repeats {
            return self.begin_again(position);
        }
        let Some(run) = self.run.take() else { return };
        self.modes = Arc::new(run.interp.modes());
        self.carried = Some(run.interp);
        self.end_phantom();
        self.basis_changes += 1;
        if run.mode == Mode::Mdi {
            self.tally.mdi_runs += 1;
            // Or a second Cycle Start would repeat blocks that are no longer on the screen.
            self.desk.mdi.take_if(|slot| slot.checked().is_some_and(|checked| Arc::ptr_eq(checked, &run.checked)));
        } else {
            self.tally.cycles += 1;
            self.tally.last_cycle_seconds = run.seconds;
            self.tell("Program end.");
        }
    }

    /// M99 in the main program, as on a bar feeder.
    fn begin_again(&mut self, position: Position) {
        self.pass_edits_to_the_run();
        let (is_recorded, basis) = (self.is_recorded_run(), Basis { position, ..self.basis() });
        let Some(run) = &mut self.run else { return };
        let Some(begun) = &run.checked.begun else { return };
        let start = if run.mode == Mode::Auto { Start::Auto } else { Start::Mdi };
        if is_recorded {
            self.keeper.state_mut().last_run =
                Some(fresh_record(&begun.program, &begun.fingerprint, &run.interp, &basis));
            self.last_run_began_as = Some(run.interp.clone());
        }
        run.interp.start(Arc::clone(&begun.program), begun.library.clone(), run.programmed_position(position), start);
        run.begin_again();
        self.turret.begin_run();
        self.carry_on(position);
    }

    fn is_recorded_run(&self) -> bool {
        self.phantom.is_none() && self.run.as_ref().is_some_and(|run| run.mode == Mode::Auto)
    }

    pub(super) fn record_restart_point(&mut self) {
        self.recorded_at = self.now;
        if self.is_recorded_run() {
            self.set_restart_point(self.run.as_ref().and_then(|run| run.stream.confirmed_origin()));
        }
    }

    fn set_restart_point(&mut self, origin: Option<Origin>) {
        let point = origin.map(|origin| RestartPoint { block: origin.block, line: origin.line });
        if point.is_some() && self.keeper.state().last_run.as_ref().is_some_and(|record| record.reached != point) {
            self.keeper.state_mut().last_run.iter_mut().for_each(|record| record.reached = point);
        }
    }
}
