//! The control as the panel sees it.

use std::sync::Arc;

use super::Control;
use super::connection::Connection;
use super::manual::Manual;
use super::running::Hold;
use crate::action::{SpindleSpeed, SpindleState};
use crate::board::{Activity, setting_meaning};
use crate::control::approach::Route;
use crate::control::cause::Refusal;
use crate::control::desk::Slot;
use crate::control::phantom::Phantom;
use crate::control::run::Run;
use crate::control::task::Subject;
use crate::control::{
    Approach, BoardSetting, BoardView, Check, Job, Mode, Readout, RestartPoint, RunView, Snapshot, State, Wait,
};
use crate::geometry::Position;

impl Control {
    pub fn state(&self) -> State {
        let pause = self.run.as_ref().and_then(|run| run.pause.as_ref());
        match &self.connection {
            connection if self.shutting_down => {
                let safe = connection.peek().is_none_or(|board| board.is_quiescent());
                return if safe && self.keeper.is_all_saved() { State::Off } else { State::Reset };
            }
            Connection::Closed { .. } => return State::Offline,
            Connection::Opening | Connection::Finding(_) if self.alarm.is_some() => return State::Offline,
            Connection::Opening | Connection::Finding(_) => return State::Connecting,
            Connection::Found(_) if self.alarm.is_some() => return State::Alarm,
            Connection::Found(board) if !board.is_ready() && !self.status.activity.is_door() => return State::Reset,
            Connection::Found(_) => {}
        }
        match (&self.manual, self.status.activity) {
            (_, activity) if activity.is_door() => State::Door,
            (Some(Manual::Jog(_)), _) | (None, Activity::Jog) => State::Jog,
            (Some(Manual::Home(_)), _) => State::Home,
            (Some(Manual::Unlock(_)), _) => State::Reset,
            _ if self.hold == Hold::Stopped => State::Hold,
            (Some(Manual::Script(_) | Manual::Console(_)), _) => State::Run,
            _ if self.starting.is_some() => State::Run,
            _ if pause.is_some_and(|pause| pause.wait.is_none()) => State::Hold,
            _ if pause.is_some() || self.desk.awaited_tool.is_some() => State::Stop,
            _ if self.run.is_some() => State::Run,
            (None, Activity::Held | Activity::Slowing | Activity::Dormant) => State::Hold,
            (None, Activity::Alarm) => State::Alarm,
            (None, _) => State::Idle,
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = self.state();
        let paused = self.run.as_ref().and_then(|run| run.pause.as_ref()?.wait.clone());
        let mdi_check = self.desk.mdi.as_ref().and_then(Slot::checked);
        Snapshot {
            mode: self.mode,
            state,
            wait: paused.or(self.desk.awaited_tool.map(|number| Wait::ToolChange { number })),
            profile: Arc::clone(&self.profile),
            rig: Arc::clone(&self.rig),
            memory: Arc::clone(self.keeper.shown_memory()),
            modes: Arc::clone(&self.modes),
            dialect: self.dialect.name,
            chosen_dialect: self.chosen_dialect(),
            programs_dir: self.programs_dir.clone(),
            units: self.units,
            readout: self.readout(),
            switches: self.switches,
            overrides: self.overrides,
            jog: self.jog,
            job: self.desk.job.as_ref().and_then(job_view),
            mdi_alarm: mdi_check.and_then(|checked| checked.survey.alarm.clone()),
            tally: self.tally,
            run: self.run.as_ref().and_then(|run| self.run_view(run)),
            approach: self.approach().map(Arc::new),
            restart_point: self.restart_point(),
            alarm: self.alarm.clone(),
            notice: self.notice.clone(),
            history: Arc::clone(&self.keeper.history().log),
            edits: Arc::clone(&self.keeper.history().edits),
            board: self.board_view(),
            probe: self.probe_view(),
        }
    }

    /// The position that a start would be planned from.
    #[cfg(test)]
    pub fn trusted_position(&self) -> Option<Position> {
        self.rest.filter(|_| self.is_trusted())
    }

    pub(super) fn shown_position(&self) -> Position {
        self.phantom.as_ref().map_or(self.status.position, Phantom::position)
    }

    fn readout(&self) -> Readout {
        let machine = self.shown_position();
        let heading_for = match (&self.manual, &self.run) {
            (Some(Manual::Jog(jog)), _) => Some(jog.target()),
            (Some(Manual::Script(stream)), _) => stream.heading_for(),
            (None, Some(run)) if run.pause.is_none() => run.stream.heading_for(),
            _ => None,
        };
        let commanded_rpm = match (self.outputs.spindle.state, self.outputs.spindle.speed) {
            (SpindleState::Turning(_), SpindleSpeed::Rpm(rpm)) => rpm,
            _ => 0.0,
        };
        Readout {
            machine,
            absolute: machine - self.work_zero(self.keeper.shown_memory()),
            relative: machine - self.relative_zero,
            to_go: heading_for.map_or(Position::ZERO, |end| end - machine),
            trusted: self.is_trusted(),
            feed: self.status.feed.filter(|_| self.status.activity.is_moving()).unwrap_or(0.0),
            rpm: self.status.rpm.unwrap_or(commanded_rpm),
            manual_rpm: self.manual_rpm,
            spindle: self.outputs.spindle.state,
            coolant: self.outputs.coolant,
        }
    }

    fn run_view(&self, run: &Run) -> Option<RunView> {
        let done = run.stream.effort().plus(run.earlier_effort, -1.0);
        let forecast = run.checked.survey.forecast;
        Some(RunView {
            at: run.marked,
            program: Arc::clone(run.interp.file(run.marked.file)?),
            calls: run
                .calls
                .iter()
                .filter_map(|call| Some((Arc::clone(run.interp.file(call.file)?), call.line)))
                .collect(),
            is_mdi: run.mode == Mode::Mdi,
            elapsed_seconds: run.seconds,
            progress: forecast.map_or(0.0, |forecast| forecast.fraction(done)),
            seconds_left: forecast.map(|forecast| forecast.seconds_left(done, self.overrides)),
        })
    }

    fn approach(&self) -> Option<Approach> {
        let position = self.shown_position();
        let words = |route: Result<Route<'_>, Refusal>| {
            route.map_or_else(|refusal| vec![refusal.to_string()], |route| route.words())
        };
        // The way back depends on the new tool's length.
        if self.unmeasured_tool().is_some() {
            return None;
        }
        if let Some(run) = &self.run {
            let steps = words(self.route(position).resume(&self.way_back(run.pause.as_ref()?, position)));
            let title = format!("Return to line {}", run.marked.line);
            return (!steps.is_empty()).then_some(Approach { title, state: Vec::new(), steps });
        }
        if self.desk.outline {
            return Some(Approach {
                title: "Outline of the job".to_owned(),
                state: Vec::new(),
                steps: words(self.outline_route(position)),
            });
        }
        let without_steps = |title: &str, state| Some(Approach { title: title.to_owned(), state, steps: Vec::new() });
        let Some(checked) = self.desk.restart.as_ref()?.checked() else {
            return without_steps("Restart: reading up to the block", Vec::new());
        };
        if let Some(alarm) = &checked.survey.alarm {
            return without_steps("Restart refused", vec![alarm.to_string(), alarm.remedy()]);
        }
        let resume = checked.begun.as_ref()?.resume.as_ref()?;
        let (mut steps, mut from) = (Vec::new(), position);
        if let Some(tool) = resume.tool.filter(|_| self.restart_needs_tool(resume)) {
            let route = self.tool_change_route(position);
            (steps, from) = (route.words(), route.end());
            steps.push(format!("Stop for tool {tool}"));
        }
        steps.extend(words(self.restart_route(from, resume)));
        Some(Approach { title: format!("Restart at line {}", resume.origin.line), state: resume.describe(), steps })
    }

    fn restart_point(&self) -> Option<RestartPoint> {
        let record = self.keeper.state().last_run.as_ref().filter(|_| self.run.is_none())?;
        let point = record.reached?;
        Some(RestartPoint { program: record.program.clone(), block: point.block, line: point.line })
    }

    fn board_view(&self) -> BoardView {
        let identity = self.identity.as_deref();
        let setting = |(&number, value): (&u16, &String)| BoardSetting {
            number,
            value: value.clone(),
            meaning: setting_meaning(number),
        };
        BoardView {
            port: self.profile.port.clone(),
            firmware: identity.map(|identity| identity.title()),
            settings: Arc::new(identity.iter().flat_map(|identity| identity.settings()).map(setting).collect()),
            pins: self.status.pins.clone(),
            has_offsets: identity
                .is_some_and(|identity| (1..=6).any(|number| identity.work_offset(number) != Position::ZERO)),
            traffic: self.connection.peek().map(|board| Arc::clone(board.traffic())).unwrap_or_default(),
        }
    }
}

fn job_view(slot: &Slot) -> Option<Job> {
    let Subject::File(path) = &slot.subject else { return None };
    let check = match (slot.progress(), slot.checked()) {
        (Some(progress), _) => Check::Busy(progress.fraction()),
        (None, Some(checked)) if !slot.cancelled => Check::Done(Arc::clone(&checked.survey)),
        (None, _) => Check::Cancelled,
    };
    Some(Job {
        path: path.clone(),
        program: slot.loaded().map(|file| Arc::clone(&file.program)),
        recognised_by: slot.checked().and_then(|checked| checked.begun.as_ref()?.recognised_by.clone()),
        check,
    })
}
