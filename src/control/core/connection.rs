//! Finding the board, keeping it, and knowing whether its position can be believed.

use std::sync::Arc;
use std::time::Duration;

use super::{Control, Effect};
use crate::alarm::Alarm;
use crate::board::{Activity, Board, BoardAlarm, BoardError, Event, Identity, LinkFault, OnBusy, PortError, Status};
use crate::control::cause::{Fault, Refusal};
use crate::control::tracker::position_tolerance;
use crate::geometry::Position;
use crate::machine::{Firmware, Rig};

const RETRY_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub enum Connection {
    Closed {
        retry_at: Option<Duration>,
    },
    Opening,
    /// The port is open, and what is behind it is not yet known.
    Finding(Box<Board>),
    Found(Box<Board>),
}

impl Connection {
    pub fn board(&mut self) -> Option<&mut Board> {
        match self {
            Self::Finding(board) | Self::Found(board) => Some(board),
            Self::Closed { .. } | Self::Opening => None,
        }
    }

    pub fn peek(&self) -> Option<&Board> {
        match self {
            Self::Finding(board) | Self::Found(board) => Some(board),
            Self::Closed { .. } | Self::Opening => None,
        }
    }

    pub fn next_deadline(&self) -> Option<Duration> {
        match self {
            Self::Closed { retry_at } => *retry_at,
            _ => self.peek().map(Board::next_deadline),
        }
    }
}

impl Control {
    pub fn handle_opened(&mut self, now: Duration, outcome: Result<(), PortError>) {
        match outcome {
            _ if !matches!(self.connection, Connection::Opening) => self.effects.push_back(Effect::Close),
            Ok(()) => {
                let on_busy = if self.identity.is_some() { OnBusy::Stop } else { OnBusy::Leave };
                self.connection = Connection::Finding(Box::new(Board::new(now, on_busy, self.overrides)));
            }
            Err(error) => self.go_offline(Alarm::new("PORT", error), true),
        }
        self.changed = true;
        self.handle_time(now);
    }

    pub fn handle_bytes(&mut self, now: Duration, bytes: &[u8]) {
        self.connection.board().into_iter().for_each(|board| board.handle_bytes(now, bytes));
        self.handle_time(now);
    }

    pub fn handle_closed(&mut self, now: Duration, reason: String) {
        if self.connection.peek().is_some() {
            self.handle_event(Event::Failed(LinkFault::Dropped { reason }));
        }
        self.handle_time(now);
    }

    pub(super) fn connect(&mut self, port: Option<String>) -> Result<(), Refusal> {
        self.require_nothing_running()?;
        if port != self.profile.port && !self.keeper.is_all_saved() {
            return Err(Refusal::NotReady);
        } else if port != self.profile.port {
            self.effects.push_back(Effect::Move(port));
        } else if matches!(self.connection, Connection::Closed { .. }) {
            (self.connection, self.alarm) = (Connection::Opening, None);
            self.effects.push_back(Effect::Open);
        } else {
            self.tell("That is the board already in use.");
        }
        Ok(())
    }

    pub(super) fn disconnect(&mut self) -> Result<(), Refusal> {
        self.require_nothing_running()?;
        self.close(None);
        Ok(())
    }

    /// The board would keep its spindle on without us.
    fn require_nothing_running(&self) -> Result<(), Refusal> {
        self.require_no_run()?;
        if self.outputs_unknown || self.outputs.any_on() { Err(Refusal::OutputsOn) } else { Ok(()) }
    }

    pub(super) fn tend_connection(&mut self) {
        if matches!(self.connection, Connection::Closed { retry_at: Some(time) } if time <= self.now)
            && !self.shutting_down
        {
            self.connection = Connection::Opening;
            self.effects.push_back(Effect::Open);
        }
        while let Some(event) = self.connection.board().and_then(Board::poll_event) {
            self.handle_event(event);
        }
        let now = self.now;
        self.connection.board().into_iter().for_each(|board| board.handle_time(now));
        if let Some(event) = self.connection.board().and_then(Board::poll_event) {
            self.handle_event(event);
        }
    }

    fn handle_event(&mut self, event: Event) {
        self.changed |= !matches!(&event, Event::Status(status) if *status == self.status && self.run.is_none());
        match event {
            Event::Ready(identity, status) => self.handle_ready(identity, status),
            Event::Status(status) => self.handle_status(status),
            Event::Answer(answer) if self.manual.is_some() => self.handle_manual_answer(answer),
            Event::Answer(answer) => self.handle_stream_answer(answer),
            Event::Probe { touch } => self.note_probe_result(touch),
            // A board that is still being found is judged by the state that it ends up in.
            Event::Alarm(_) | Event::Rebooted if matches!(self.connection, Connection::Finding(_)) => {}
            Event::Alarm(number) => {
                let alarm = BoardAlarm { firmware: self.firmware(), number };
                self.rest = None;
                if !alarm.keeps_position() {
                    self.lose_position();
                }
                self.abort(Alarm::new(format!("ALARM:{number}"), alarm));
            }
            Event::Rebooted => self.fail(Fault::Rebooted),
            Event::OutOfStep => self.fail(Fault::OutOfStep),
            Event::Failed(fault) => {
                let retry = fault.is_passing();
                self.go_offline(Alarm::new("LINK", fault), retry);
            }
        }
    }

    pub(super) fn board_error(&self, number: u16, line: &str) -> Alarm {
        Alarm::new(format!("error:{number}"), BoardError { firmware: self.firmware(), number, line: line.to_owned() })
    }

    fn firmware(&self) -> Firmware {
        self.rig.firmware.unwrap_or(Firmware::Grbl)
    }

    fn go_offline(&mut self, alarm: Alarm, retry: bool) {
        let was_found = matches!(self.connection, Connection::Found(_));
        if was_found {
            self.lose_position();
            self.abort(alarm);
        } else if self.alarm.is_none() {
            self.raise(alarm);
        }
        // Opening a port restarts many devices, so one that never answered is not tried again and again.
        let retry = retry && (self.identity.is_some() || self.connection.peek().is_none());
        self.close(retry.then_some(self.now + RETRY_INTERVAL));
    }

    fn close(&mut self, retry_at: Option<Duration>) {
        self.last_words = self.take_output();
        self.connection = Connection::Closed { retry_at };
        self.rest = None;
        self.effects.push_back(Effect::Close);
    }

    fn handle_ready(&mut self, identity: Arc<Identity>, status: Status) {
        let mut rig = identity.rig(&self.profile);
        rig.baud = rig.baud.filter(|_| self.profile.port.as_ref().is_none_or(|port| !port.starts_with("tcp://")));
        self.connection = match std::mem::replace(&mut self.connection, Connection::Opening) {
            Connection::Finding(board) => {
                self.greet(&identity, &rig);
                Connection::Found(board)
            }
            found => found,
        };
        let scale = |rig: &Rig| (rig.homing, rig.drives.map(|drive| drive.steps_per_unit));
        if status.homed == Some(false) && rig.homing || self.identity.is_some() && scale(&rig) != scale(&self.rig) {
            self.lose_position();
        }
        if rig != *self.rig {
            self.rig = Arc::new(rig);
            self.basis_changes += 1;
        }
        self.identity = Some(identity);
        self.handle_status(status);
        if self.status.activity == Activity::Alarm {
            self.handle_locked_board();
        }
        self.may_unlock = false;
    }

    fn greet(&mut self, identity: &Identity, rig: &Rig) {
        if self.identity.is_some() {
            // Many boards restart when their port is opened.
            self.lose_position();
            return self.tell("The board is connected again. Nothing moves until you start it.");
        }
        // Whatever was wrong with the port has been put right.
        self.alarm = None;
        if !rig.homing {
            self.set_position_lost(false);
            self.tell("Homing is off: machine zero is where the board was switched on.");
        }
        let acts = |line: &&str| line.contains(['X', 'Y', 'Z', 'M', 'x', 'y', 'z', 'm']) && !line.contains("G92");
        if let Some(line) = identity.startup_lines().find(acts) {
            let text = format!(
                "The board runs `{line}` by itself after every reset. Clear it in the console with $N0= or $N1=."
            );
            self.log(None, text.clone());
            self.tell(text);
        }
    }

    fn handle_locked_board(&mut self) {
        if self.may_unlock {
            self.unlock();
        } else if self.alarm.is_none() {
            self.set_position_lost(true);
            self.raise(Fault::Locked { can_home: self.rig.homing }.into());
        }
    }

    fn handle_status(&mut self, status: Status) {
        self.status = status.clone();
        if self.prober.running.is_none() && self.active_stream().is_none() {
            self.watch_probe();
        }
        if self.connection.peek().is_some_and(|board| !board.is_ready()) {
            // Stopping for a reset: where it stops is where it must be found afterwards.
            self.rest =
                self.rest.or(Some(status.position).filter(|_| status.fresh && status.activity == Activity::Held));
        } else if self.manual.is_some() {
            self.handle_manual_status(&status);
        } else if self.phantom.is_none() && self.active_stream().is_some() {
            self.handle_stream_status(&status);
        } else {
            self.watch_at_rest(&status);
        }
    }

    fn watch_at_rest(&mut self, status: &Status) {
        let moved = |rest: Position| rest.distance(&status.position) > position_tolerance(&self.rig);
        match status.activity {
            // A handwheel on the board itself.
            Activity::Jog | Activity::Homing | Activity::DoorMoving | Activity::DoorOpen => self.rest = None,
            Activity::Run => self.fail(Fault::MovedUnasked),
            _ if !status.steady => {}
            _ if self.rest.is_some_and(moved) => self.fail(Fault::MovedUnasked),
            _ => self.rest = Some(status.position),
        }
    }

    /// Where the machine stands, if it may be given something new to do.
    pub(super) fn require_rest(&self) -> Result<Position, Refusal> {
        self.require_board()?;
        if self.alarm.is_some() {
            return Err(Refusal::Alarmed);
        }
        match self.status.activity {
            Activity::DoorOpen | Activity::DoorMoving => Err(Refusal::DoorOpen),
            activity if activity.is_latched() => Err(Refusal::BoardLatched),
            _ => self.rest.ok_or(Refusal::NotReady),
        }
    }

    /// The board takes lines, and nothing else is using it.
    pub(super) fn require_board(&self) -> Result<(), Refusal> {
        match &self.connection {
            Connection::Closed { .. } => Err(Refusal::Offline),
            Connection::Found(board) if board.is_ready() => {
                let running = self.run.as_ref().is_some_and(|run| run.pause.is_none());
                if running || self.manual.is_some() { Err(Refusal::Busy(self.state())) } else { Ok(()) }
            }
            _ => Err(Refusal::NotReady),
        }
    }

    pub(super) fn require_trust(&self) -> Result<(), Refusal> {
        if self.is_trusted() { Ok(()) } else { Err(Refusal::PositionUnknown { can_home: self.rig.homing }) }
    }

    pub(super) fn require_no_run(&self) -> Result<(), Refusal> {
        let busy = self.run.is_some() || self.manual.is_some() || self.starting.is_some();
        if busy { Err(Refusal::Busy(self.state())) } else { Ok(()) }
    }
}
