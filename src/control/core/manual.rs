//! What the operator does by hand: jogging, homing, the spindle and coolant, and the console.

use std::time::Duration;

use super::Control;
use super::running::Hold;
use crate::action::{Action, Modes, Origin, Spindle, SpindleSpeed, SpindleState, Step};
use crate::board::{Activity, Status};
use crate::control::cause::{Fault, Refusal};
use crate::control::jog::{Intent, Jog, LOST_RELEASE};
use crate::control::stream::{Halt, Outputs, Stream};
use crate::control::{JogKey, JogSettings, KeyPhase, Mode};
use crate::geometry::{Axis, Position};
use crate::machine::{Kind, Memory, Zone, barriers};
use crate::planner::{PlanOptions, Planner};

/// How long a board that reports itself at rest may leave a command unanswered.
const ANSWER_PATIENCE: Duration = Duration::from_secs(3);
/// Without homing, "go to zero" crosses this far above the work zero, in mm.
const ZERO_CLEARANCE: f64 = 5.0;

#[derive(Debug)]
pub enum Manual {
    Jog(Box<Jog>),
    /// Moves and outputs that the control wrote itself.
    Script(Box<Stream>),
    Home(Exchange),
    Unlock(Exchange),
    Console(Exchange),
}

/// One line, sent alone.
#[derive(Debug)]
pub struct Exchange {
    line: String,
    answered: bool,
    idle_since: Option<Duration>,
    /// A damaged `$H` can be answered with `ok` too, so homing must be seen to happen before it is believed.
    doubted_at: Option<Position>,
}

impl Manual {
    pub fn next_deadline(&self) -> Option<Duration> {
        if let Self::Jog(jog) = self { jog.next_deadline() } else { None }
    }
}

impl Control {
    pub(super) fn jog(&mut self, key: JogKey, phase: KeyPhase) -> Result<(), Refusal> {
        let Some(intent) = self.keys.intent(key, phase, self.jog.style, self.now) else { return Ok(()) };
        self.jog_as(key, intent, self.jog)
    }

    pub(super) fn steer(&mut self, key: JogKey, share: f64) -> Result<(), Refusal> {
        // Slower than this a stretch of the jog is less than the board's step.
        const SLOWEST: f64 = 6.0;
        let feed = (self.jog.feed * share).max(SLOWEST.min(self.jog.feed));
        self.jog_as(key, Intent::Keep { until: self.now + LOST_RELEASE }, JogSettings { feed, ..self.jog })
    }

    fn jog_as(&mut self, key: JogKey, intent: Intent, settings: JogSettings) -> Result<(), Refusal> {
        if !matches!(self.manual, Some(Manual::Jog(_))) {
            if intent == Intent::Release || self.abandon_held_routine() {
                return Ok(());
            }
            let position = self.require_jog_mode()?;
            if !self.rig.axes.contains(key.axis) {
                return Err(Refusal::NoAxis(key.axis));
            }
            self.manual =
                Some(Manual::Jog(Box::new(Jog::new(&self.rig, position, self.is_trusted(), self.barriers()))));
            self.rest = None;
        }
        match (&mut self.manual, self.connection.board()) {
            (Some(Manual::Jog(jog)), Some(board)) if self.rig.axes.contains(key.axis) => {
                jog.handle(key, intent, &settings, board)
            }
            _ => Err(Refusal::NoAxis(key.axis)),
        }
    }

    /// Where the machine would have the tip of the tool in force inside the chuck or the tailstock.
    pub(super) fn barriers(&self) -> Vec<Zone> {
        self.barriers_for(self.tool_offset(self.keeper.memory()))
    }

    pub(super) fn barriers_for(&self, tool_offset: Position) -> Vec<Zone> {
        self.barriers_under(&Modes { tool_offset, ..(*self.modes).clone() }, self.keeper.memory())
    }

    pub(super) fn barriers_under(&self, modes: &Modes, memory: &Memory) -> Vec<Zone> {
        let zero = memory.work_zero(modes.work) + modes.local_shift + modes.tool_offset;
        let are_on = modes.barriers && self.is_trusted();
        let zones = barriers(&self.profile.parameters_with(memory)).into_iter().filter(|_| are_on);
        zones.map(|zone| zone.shifted(&zero)).collect()
    }

    pub(super) fn end_jog(&mut self) {
        if let (Some(Manual::Jog(jog)), Some(board)) = (&mut self.manual, self.connection.board()) {
            jog.cancel(board);
        }
    }

    pub(super) fn require_jog_mode(&self) -> Result<Position, Refusal> {
        if self.mode != Mode::Jog {
            return Err(Refusal::NeedsMode(Mode::Jog));
        }
        if self.switches.machine_lock {
            return Err(Refusal::MachineLocked);
        }
        self.require_rest()
    }

    pub(super) fn home(&mut self) -> Result<(), Refusal> {
        self.require_board()?;
        self.require_no_run()?;
        match self.status.activity {
            _ if !self.rig.homing => return Err(Refusal::NoHoming),
            _ if self.switches.machine_lock => return Err(Refusal::MachineLocked),
            Activity::Idle | Activity::Alarm => {}
            activity if activity.is_door() => return Err(Refusal::DoorOpen),
            _ => return Err(Refusal::BoardLatched),
        }
        self.exchange("$H", Manual::Home)?;
        if let Some(Manual::Home(exchange)) = &mut self.manual {
            exchange.doubted_at = Some(self.status.position).filter(|_| self.keeper.state().position_lost);
        }
        self.alarm = None;
        self.lose_position();
        Ok(())
    }

    pub(super) fn confirm_position(&mut self) -> Result<(), Refusal> {
        if self.rig.homing {
            return Err(Refusal::MustHome);
        }
        self.require_rest()?;
        self.set_position_lost(false);
        self.tell("Position confirmed.");
        Ok(())
    }

    pub(super) fn unlock(&mut self) {
        self.exchange("$X", Manual::Unlock).unwrap_or_else(|refusal| self.refuse(&refusal));
    }

    pub(super) fn console(&mut self, line: &str) -> Result<(), Refusal> {
        let plain = line.bytes().all(|byte| (b' '..=b'}').contains(&byte) && !b"?!".contains(&byte));
        if line.is_empty() || !plain || line.len() > self.rig.longest_line {
            return Err(Refusal::BadConsoleLine);
        }
        if line.eq_ignore_ascii_case("$H") {
            return self.home();
        }
        self.require_board()?;
        self.require_no_run()?;
        let is_setting = line.starts_with('$') && !line.to_ascii_uppercase().starts_with("$J");
        if !is_setting && self.switches.machine_lock {
            return Err(Refusal::MachineLocked);
        }
        self.exchange(line, Manual::Console)?;
        self.outputs_unknown |= !is_setting && line.contains(['M', 'm']);
        self.rest = None;
        Ok(())
    }

    fn exchange(&mut self, line: &str, kind: fn(Exchange) -> Manual) -> Result<(), Refusal> {
        if !self.connection.board().is_some_and(|board| board.send_alone(line)) {
            return Err(Refusal::NotReady);
        }
        self.manual =
            Some(kind(Exchange { line: line.to_owned(), answered: false, idle_since: None, doubted_at: None }));
        Ok(())
    }

    pub(super) fn go_to_zero(&mut self) -> Result<(), Refusal> {
        let position = self.require_jog_mode()?;
        self.require_trust()?;
        if self.profile.kind == Kind::Lathe {
            return Err(Refusal::NotOnLathe);
        }
        let zero = self.work_zero(self.keeper.memory());
        let over_zero = position.with(Axis::X, zero[Axis::X]).with(Axis::Y, zero[Axis::Y]);
        let route = self.route(position).retract(zero[Axis::Z] + ZERO_CLEARANCE).across(over_zero);
        self.run_script(position, route.into_steps(Origin::default()))
    }

    pub(super) fn switch_spindle(&mut self, state: SpindleState) -> Result<(), Refusal> {
        self.switch_outputs(Outputs {
            spindle: Spindle { state, speed: SpindleSpeed::Rpm(self.manual_rpm) },
            ..self.outputs
        })
    }

    pub(super) fn set_spindle_rpm(&mut self, rpm: f64) -> Result<(), Refusal> {
        self.manual_rpm = rpm.min(self.rig.spindle.max_rpm);
        match self.outputs.spindle.state {
            turning @ SpindleState::Turning(_) if self.mode == Mode::Jog => self.switch_spindle(turning),
            _ => Ok(()),
        }
    }

    pub(super) fn switch_outputs(&mut self, outputs: Outputs) -> Result<(), Refusal> {
        let position = self.require_jog_mode()?;
        let actions = [Action::Spindle(outputs.spindle), Action::Coolant(outputs.coolant)];
        self.run_script(position, actions.map(|action| Step { origin: Origin::default(), action }).into())
    }

    /// The steps are tried on a planner first, so that a script is refused whole or not at all.
    pub(super) fn run_script(&mut self, position: Position, steps: Vec<Step>) -> Result<(), Refusal> {
        if self.switches.machine_lock {
            return Err(Refusal::MachineLocked);
        }
        let mut trial = Planner::new(self.rig.clone(), position, PlanOptions::default());
        steps.iter().try_for_each(|step| trial.push(step.clone())).map_err(|refusal| refusal.alarm)?;
        let mut stream = Stream::new(&self.rig, position, self.outputs, PlanOptions::default());
        steps.into_iter().for_each(|step| stream.push(step));
        stream.push_halt(Origin::default(), Halt::Boundary);
        (self.manual, self.hold, self.rest) = (Some(Manual::Script(Box::new(stream))), Hold::Released, None);
        Ok(())
    }

    pub(super) fn tend_manual(&mut self) {
        if let (Some(Manual::Jog(jog)), Some(board)) = (&mut self.manual, self.connection.board())
            && let Err(fault) = jog.pump(board, self.now)
        {
            self.fail(fault);
        }
    }

    pub(super) fn handle_manual_answer(&mut self, answer: Result<(), u16>) {
        let (Some(manual), Some(board)) = (&mut self.manual, self.connection.board()) else { return };
        let (line, number) = match (manual, answer) {
            (Manual::Script(_), _) => return self.handle_stream_answer(answer),
            (Manual::Jog(jog), _) => {
                jog.handle_answer(answer.is_ok(), board);
                let Err(number) = answer else { return };
                return self.refuse(&self.board_error(number, "$J=").into());
            }
            (Manual::Home(exchange) | Manual::Unlock(exchange) | Manual::Console(exchange), Ok(())) => {
                exchange.answered = true;
                return board.hurry();
            }
            (Manual::Home(exchange) | Manual::Unlock(exchange) | Manual::Console(exchange), Err(number)) => {
                (exchange.line.clone(), number)
            }
        };
        let alarm = self.board_error(number, &line);
        match self.manual.take() {
            Some(Manual::Console(_)) => self.refuse(&alarm.into()),
            _ => self.abort(alarm),
        }
    }

    pub(super) fn handle_manual_status(&mut self, status: &Status) {
        let (Some(manual), Some(board)) = (&mut self.manual, self.connection.board()) else { return };
        let outcome = match manual {
            Manual::Script(_) => return self.handle_stream_status(status),
            Manual::Jog(jog) => jog.handle_status(status, board),
            Manual::Home(exchange) | Manual::Unlock(exchange) | Manual::Console(exchange) => {
                exchange.handle_status(status, self.now)
            }
        };
        match outcome {
            Ok(false) => {}
            Ok(true) => self.finish_manual(status.position),
            Err(fault) => self.fail(fault),
        }
    }

    fn finish_manual(&mut self, position: Position) {
        self.changed = true;
        let finished = self.manual.take();
        if let Some(Manual::Home(_)) = finished {
            self.set_position_lost(false);
            self.tell("Homed.");
        }
        match finished {
            // Start-up lines run after homing, and the console can change anything.
            Some(Manual::Home(_) | Manual::Console(_)) => {
                self.connection.board().into_iter().for_each(|board| board.refresh())
            }
            _ => self.rest = Some(position),
        }
    }
}

impl Exchange {
    /// True once it is answered and the machine stands still.
    fn handle_status(&mut self, status: &Status, now: Duration) -> Result<bool, Fault> {
        let stirred =
            |from: &mut Position| status.activity == Activity::Homing || (status.steady && status.position != *from);
        self.doubted_at.take_if(stirred);
        let at_rest = status.steady && !status.activity.is_moving();
        let since = *self.idle_since.insert(self.idle_since.filter(|_| at_rest).unwrap_or(now));
        // A dwell typed at the console also looks like rest.
        if !self.answered && self.line.starts_with('$') && now.saturating_sub(since) > ANSWER_PATIENCE {
            return Err(Fault::AnswerLost);
        }
        if self.answered && at_rest && self.doubted_at.is_some() {
            return Err(Fault::Locked { can_home: true });
        }
        Ok(self.answered && at_rest)
    }
}
