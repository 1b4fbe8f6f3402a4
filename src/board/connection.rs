//! One conversation with a board: finding it, asking who it is, polling, holding and resetting.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::link::{Link, Traffic};
use super::poll::{Poll, Urgency};
use super::reply::{Reply, Report, numbers};
use super::status::StatusReader;
use super::{Activity, Identity, LinkFault, Overrides, Status};
use crate::geometry::Position;
use crate::machine::Firmware;

const STATUS: u8 = b'?';
const HOLD: u8 = b'!';
const RESUME: u8 = b'~';
const RESET: u8 = 0x18;
const JOG_CANCEL: u8 = 0x85;

/// An Arduino's boot loader is deaf for up to two seconds after the port opens.
const BOOT_TIME: Duration = Duration::from_secs(3);
const SEARCH_TIME: Duration = Duration::from_secs(5);
/// A board that talks but gives no report may be an ESP32 joining a network.
const LONG_SEARCH_TIME: Duration = Duration::from_secs(15);
/// Past this a board that has not stopped is reset anyway.
const STOP_PATIENCE: Duration = Duration::from_secs(20);
/// Grbl swallows a reset for half a second after a limit alarm.
const RESET_PATIENCE: Duration = Duration::from_millis(800);
const ANSWER_PATIENCE: Duration = Duration::from_secs(2);
const MOST_TRIES: u8 = 6;

#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    /// The board is known, its queues are empty, and it takes lines. `Status` tells where it stands.
    Ready(Arc<Identity>, Status),
    Status(Status),
    /// The oldest unanswered line got `ok`, or this error.
    Answer(Result<(), u16>),
    Probe {
        touch: Option<Position>,
    },
    /// The board is then reset, which stops the spindle and leaves it locked.
    Alarm(u16),
    /// It greeted unasked: queues and position are gone.
    Rebooted,
    /// A line that may have been an answer is unreadable, or an answer has no line.
    OutOfStep,
    /// The conversation is over.
    Failed(LinkFault),
}

/// What to do with a board that is moving when it is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnBusy {
    /// The job is someone else's.
    Leave,
    /// The moves are our own, from before the link dropped.
    Stop,
}

#[derive(Debug)]
enum Phase {
    Searching {
        on_busy: OnBusy,
        nudged: bool,
        heard: Option<String>,
    },
    /// Holding, to reset once at rest.
    Stopping,
    Resetting {
        tries: u8,
    },
    /// The link has no checksum, so the questions are repeated until two rounds agree.
    Asking {
        round: Box<Identity>,
        asked: usize,
        tries: u8,
    },
    /// Waiting for a steady position and for the overrides to be set.
    Settling,
    Ready,
    Failed,
}

#[derive(Debug)]
pub struct Board {
    link: Link,
    phase: Phase,
    now: Duration,
    phase_began: Duration,
    identity: Arc<Identity>,
    reader: StatusReader,
    poll: Poll,
    activity: Activity,
    /// Repeated until a report shows that it arrived.
    hold_wanted: bool,
    /// Grbl answers no poll while it homes or writes its settings.
    may_be_deaf: bool,
    /// It has been given lines since its last reset.
    used: bool,
    overrides: Overrides,
    wanted_overrides: Overrides,
    events: VecDeque<Event>,
}

impl Board {
    pub fn new(now: Duration, on_busy: OnBusy, overrides: Overrides) -> Self {
        Self {
            link: Link::new(Firmware::Grbl.stock_buffers().1),
            phase: Phase::Searching { on_busy, nudged: false, heard: None },
            now,
            phase_began: now,
            identity: Arc::default(),
            reader: StatusReader::default(),
            poll: Poll::new(now),
            activity: Activity::Idle,
            hold_wanted: false,
            may_be_deaf: false,
            used: false,
            overrides: Overrides::default(),
            wanted_overrides: overrides,
            events: VecDeque::new(),
        }
    }

    pub const fn is_ready(&self) -> bool {
        matches!(self.phase, Phase::Ready)
    }

    /// Nothing of ours can be moving or turning.
    pub const fn is_quiescent(&self) -> bool {
        !self.used && !matches!(self.phase, Phase::Stopping | Phase::Resetting { .. })
    }

    pub fn traffic(&self) -> &Arc<VecDeque<Traffic>> {
        self.link.traffic()
    }

    /// False if the line has to wait for room.
    pub fn try_send(&mut self, line: &str) -> bool {
        self.used |= self.is_ready();
        self.is_ready() && self.link.try_send(line)
    }

    /// For a line during which the board may not listen: homing, or a write to its settings.
    pub fn send_alone(&mut self, line: &str) -> bool {
        let sent = self.link.unanswered() == 0 && self.try_send(line);
        if sent {
            (self.may_be_deaf, self.phase_began) = (true, self.now);
        }
        sent
    }

    pub fn hold(&mut self) {
        self.hold_wanted = true;
        self.command(HOLD);
    }

    /// Sent once only: a repeat could undo a hold from the machine's own button.
    pub fn resume(&mut self) {
        self.hold_wanted = false;
        self.command(RESUME);
    }

    /// Only for a jog whose lines have all been answered: grblHAL drops the others without a word.
    pub fn cancel_jog(&mut self) {
        self.command(JOG_CANCEL);
    }

    /// Holds, resets once at rest, and is `Ready` again with the position kept and the spindle off.
    pub fn stop(&mut self) {
        match self.phase {
            // A hold means nothing to a homing cycle.
            Phase::Ready if self.may_be_deaf => self.reset_now(),
            Phase::Ready => self.begin_stopping(),
            Phase::Asking { .. } | Phase::Settling if self.used => self.begin_stopping(),
            _ => {}
        }
    }

    pub fn reset_now(&mut self) {
        if matches!(self.phase, Phase::Ready | Phase::Stopping) {
            self.send_reset(0);
        }
    }

    /// Reads the settings and offsets again, after something that may have changed them.
    pub fn refresh(&mut self) {
        if self.is_ready() {
            self.begin_asking(0);
        }
    }

    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.wanted_overrides = overrides;
        self.hurry();
    }

    /// Asks for the next report without the usual pause.
    pub fn hurry(&mut self) {
        self.poll.hurried = true;
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        self.link.take_output()
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn handle_bytes(&mut self, now: Duration, bytes: &[u8]) {
        self.now = now;
        for &byte in bytes {
            if let Some(line) = self.link.receive(byte) {
                self.handle_line(&line);
            }
        }
    }

    /// When `handle_time` next has something to do.
    pub fn next_deadline(&self) -> Duration {
        self.poll.deadline(self.urgency())
    }

    fn urgency(&self) -> Urgency {
        match self.phase {
            Phase::Stopping | Phase::Settling => Urgency::Waiting,
            Phase::Ready if self.activity == Activity::Run => Urgency::Cutting,
            _ => Urgency::Usual,
        }
    }

    pub fn handle_time(&mut self, now: Duration) {
        self.now = now;
        if now < self.next_deadline() {
            return;
        }
        self.poll.send(self.urgency(), now);
        self.check_patience();
        if !matches!(self.phase, Phase::Failed) {
            self.link.send_urgent(STATUS);
        }
    }

    fn check_patience(&mut self) {
        let waited = self.now.saturating_sub(self.phase_began);
        let is_excused = self.may_be_deaf && waited < self.identity.longest_homing();
        let silent = self.poll.is_silent() && !is_excused;
        match &mut self.phase {
            Phase::Searching { heard: None, .. } if waited > SEARCH_TIME => self.fail(LinkFault::NoAnswer),
            Phase::Searching { heard: Some(said), .. } if waited > SEARCH_TIME && !said.starts_with('[') => {
                let said = std::mem::take(said);
                self.fail(LinkFault::Stranger { said });
            }
            Phase::Searching { .. } if waited > LONG_SEARCH_TIME => self.fail(LinkFault::NoAnswer),
            // Our own board may still be homing, and then hears nothing else.
            Phase::Searching { on_busy: OnBusy::Stop, .. } if self.poll.missed == 2 => self.link.send_urgent(RESET),
            Phase::Searching { on_busy, nudged: nudged @ false, .. } if waited > BOOT_TIME => {
                *nudged = true;
                // Our own board may be stuck behind a limit alarm. A stranger is drawn out by a whole line.
                match on_busy {
                    OnBusy::Stop => self.link.send_urgent(RESET),
                    OnBusy::Leave => drop(self.link.try_send("$I")),
                }
            }
            Phase::Searching { .. } | Phase::Failed => {}
            &mut Phase::Resetting { tries } if waited > RESET_PATIENCE => self.retry(tries, Self::send_reset),
            Phase::Resetting { .. } => {}
            _ if silent => {
                // It may still hear us.
                self.link.send_urgent(HOLD);
                self.fail(LinkFault::Silent);
            }
            Phase::Stopping if waited > STOP_PATIENCE => self.send_reset(0),
            // Behind an open door the board reads no lines.
            Phase::Asking { .. } if self.activity == Activity::DoorOpen => self.phase_began = self.now,
            Phase::Asking { .. } if self.activity.is_door() || self.activity == Activity::Held => self.send_reset(0),
            &mut Phase::Asking { tries, .. } if waited > ANSWER_PATIENCE => self.retry(tries, Self::begin_asking),
            Phase::Settling if waited > STOP_PATIENCE => self.fail(LinkFault::Unreadable),
            Phase::Stopping | Phase::Asking { .. } | Phase::Settling | Phase::Ready => {}
        }
    }

    fn retry(&mut self, tries: u8, again: fn(&mut Self, u8)) {
        match self.poll.missed {
            _ if tries < MOST_TRIES => again(self, tries + 1),
            0 => self.fail(LinkFault::Unreadable),
            _ => self.fail(LinkFault::Silent),
        }
    }

    fn handle_line(&mut self, line: &str) {
        let reply = Reply::parse(line);
        if let (Phase::Searching { .. }, Some(firmware)) = (&self.phase, unsupported_firmware(line, &reply)) {
            return self.fail(LinkFault::Unsupported { firmware });
        }
        match (reply, &mut self.phase) {
            (_, Phase::Failed) | (Reply::Chatter, _) => {}
            (Reply::Report(report), _) => self.handle_report(report),
            (Reply::Greeting(_), _) => self.handle_greeting(),
            (Reply::Alarm(number), phase) => {
                let running = matches!(phase, Phase::Ready | Phase::Stopping);
                self.events.push_back(Event::Alarm(number));
                if running || (number <= 2 && !matches!(phase, Phase::Resetting { .. })) {
                    self.send_reset(0);
                }
            }
            (_, Phase::Searching { heard, .. }) => {
                if heard.is_none() || line.starts_with("[MSG:") {
                    *heard = Some(line.chars().take(60).collect());
                }
            }
            (Reply::Bracketed("MSG", "Reset to continue"), &mut Phase::Resetting { tries }) => {
                self.retry(tries, Self::send_reset)
            }
            (Reply::Ok | Reply::Error(_), Phase::Asking { .. }) => self.ask_next(),
            (reply, Phase::Asking { round, .. }) => round.learn(&reply),
            (reply, Phase::Ready) => self.handle_reply(&reply),
            (_, Phase::Stopping | Phase::Resetting { .. } | Phase::Settling) => {}
        }
    }

    fn handle_reply(&mut self, reply: &Reply<'_>) {
        let event = match *reply {
            Reply::Ok | Reply::Error(_) if self.link.count_answer() => {
                self.may_be_deaf = false;
                self.poll.missed = 0;
                // Whoever waited for this answer must not be misled by a report from before it.
                self.reader.forget_position();
                Event::Answer(if let Reply::Error(number) = *reply { Err(number) } else { Ok(()) })
            }
            Reply::Bracketed("PRB", result) => match self.probe_result(result) {
                Some(event) => event,
                None => Event::OutOfStep,
            },
            Reply::Ok | Reply::Error(_) => Event::OutOfStep,
            // A console command may print anything.
            Reply::Unknown if !self.may_be_deaf && self.link.unanswered() > 0 => Event::OutOfStep,
            _ => return,
        };
        self.events.push_back(event);
    }

    fn probe_result(&self, result: &str) -> Option<Event> {
        let (coordinates, touched) = result.split_once(':')?;
        let at = self.identity.position(&numbers(coordinates)?)?;
        Some(Event::Probe { touch: (touched == "1").then_some(at) })
    }

    fn handle_greeting(&mut self) {
        if matches!(self.phase, Phase::Ready | Phase::Stopping | Phase::Asking { .. } | Phase::Settling)
            && self.identity.is_complete()
        {
            self.events.push_back(Event::Rebooted);
            // Lines that were on their way reach the fresh board, which would run them.
            if std::mem::take(&mut self.used) {
                return self.begin_stopping();
            }
        }
        (self.hold_wanted, self.may_be_deaf, self.used) = (false, false, false);
        self.activity = Activity::Idle;
        self.overrides = Overrides::default();
        self.poll = Poll::new(self.now);
        self.begin_asking(0);
    }

    fn handle_report(&mut self, report: Report) {
        let fresh = self.poll.answered(self.now);
        self.activity = report.activity;
        if fresh && matches!(self.phase, Phase::Settling | Phase::Ready) {
            self.overrides = report.overrides.unwrap_or(self.overrides);
        }
        let status = self.reader.read(report, &self.identity, fresh).filter(|_| self.identity.is_complete());
        let moving = matches!(self.activity, Activity::Run | Activity::Jog | Activity::Homing);
        match self.phase {
            Phase::Searching { .. } if self.activity == Activity::Starting => {}
            Phase::Searching { on_busy: OnBusy::Leave, .. } if moving => self.fail(LinkFault::Busy),
            // Lines or half a line may be waiting in a board that did not greet.
            Phase::Searching { .. } => self.begin_stopping(),
            Phase::Stopping => {
                self.events.extend(status.map(Event::Status));
                match self.activity {
                    activity if fresh && (activity.is_latched() || activity == Activity::Homing) => self.send_reset(0),
                    Activity::Jog => self.cancel_jog(),
                    _ => self.repeat_hold(fresh),
                }
            }
            Phase::Settling => {
                let overrides_set = self.step_overrides(fresh);
                if let Some(status) = status.filter(|status| status.steady && overrides_set && !moving) {
                    self.enter(Phase::Ready);
                    self.events.push_back(Event::Ready(Arc::clone(&self.identity), status));
                }
            }
            Phase::Ready => {
                self.repeat_hold(fresh);
                self.step_overrides(fresh);
                self.events.extend(status.map(Event::Status));
            }
            Phase::Resetting { .. } | Phase::Asking { .. } | Phase::Failed => {}
        }
    }

    fn repeat_hold(&mut self, fresh: bool) {
        match self.activity {
            _ if !self.hold_wanted || !fresh => {}
            Activity::Idle | Activity::Run => self.command(HOLD),
            activity if activity.is_latched() => self.hold_wanted = false,
            _ => self.hurry(),
        }
    }

    /// True once the board has the wanted overrides.
    fn step_overrides(&mut self, fresh: bool) -> bool {
        let set = self.overrides == self.wanted_overrides;
        if fresh {
            self.overrides.step_towards(self.wanted_overrides).for_each(|byte| self.command(byte));
        }
        set
    }

    fn begin_stopping(&mut self) {
        self.enter(Phase::Stopping);
        self.link.forget_lines();
        self.hold();
        if self.activity == Activity::Jog {
            self.cancel_jog();
        }
    }

    fn send_reset(&mut self, tries: u8) {
        self.enter(Phase::Resetting { tries });
        self.link.forget_lines();
        self.command(RESET);
    }

    fn begin_asking(&mut self, tries: u8) {
        self.link.forget_lines();
        self.enter(Phase::Asking { round: Box::default(), asked: 0, tries });
        self.ask_next();
    }

    fn ask_next(&mut self) {
        let Phase::Asking { round, asked, tries } = &mut self.phase else { return };
        self.link.count_answer();
        self.phase_began = self.now;
        if let Some(question) = round.question(*asked) {
            *asked += 1;
            self.link.try_send(&question);
        } else if round.is_complete() && **round == *self.identity {
            self.link.set_rx_bytes(self.identity.rx_bytes());
            self.reader = StatusReader::new(&self.identity);
            self.enter(Phase::Settling);
        } else {
            let tries = *tries;
            if round.is_complete() {
                self.identity = Arc::new(std::mem::take(round));
            }
            self.retry(tries, Self::begin_asking);
        }
    }

    fn command(&mut self, byte: u8) {
        self.link.send_urgent(byte);
        self.poll.overtake();
    }

    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.phase_began = self.now;
    }

    fn fail(&mut self, fault: LinkFault) {
        self.enter(Phase::Failed);
        self.events.push_back(Event::Failed(fault));
    }
}

fn unsupported_firmware(line: &str, reply: &Reply<'_>) -> Option<String> {
    match *reply {
        Reply::Greeting(version) if version.starts_with("0.") || version.starts_with("1.0") => {
            Some(format!("Grbl {}", version.split(' ').next().unwrap_or(version)))
        }
        Reply::BrokenReport if line.contains(",MPos:") => Some("Grbl 0.9 or older".to_owned()),
        Reply::Unknown if line.starts_with("echo:") || line.contains("Marlin") => Some("Marlin".to_owned()),
        _ => ["Smoothie", "TinyG", "RepRapFirmware", "Repetier"]
            .into_iter()
            .find(|name| line.contains(name))
            .map(str::to_owned),
    }
}
