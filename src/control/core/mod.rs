//! The state machine. It is told what happened and when, and leaves all I/O to whoever polls its effects.

mod checks;
mod connection;
mod cycle;
mod manual;
mod offsets;
mod probing;
mod running;
mod tooling;
mod view;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Local};

use super::basis::{default_dialect, named_dialect};
use super::cause::{Fault, Refusal};
use super::desk::{Desk, Slot, Which};
use super::jog::KeyWatch;
use super::keeper::{Keeper, Save};
use super::phantom::Phantom;
use super::rows::Turret;
use super::run::Run;
use super::stream::Outputs;
use super::task::Task;
use super::{Command, JogSettings, JogStyle, Mode, Notice, Overrides, State, Switches, Tally};
use crate::action::Modes;
use crate::alarm::Alarm;
use crate::board::{Board, Identity, Status};
use crate::geometry::{Position, Units};
use crate::interp::{Dialect, Interpreter};
use crate::machine::{Memory, Profile, Rig};
use crate::store::{History, Logged, Saved, StoreError};
use connection::Connection;
use manual::Manual;
use probing::Prober;
use running::Hold;

/// A machine and what was saved of it.
#[derive(Debug, Clone)]
pub struct Setup {
    pub profile: Profile,
    pub programs_dir: PathBuf,
    pub saved: Option<Saved>,
    pub history: History,
}

/// Something for the shell to do.
#[derive(Debug)]
pub enum Effect {
    /// Open the profile's port, or start its simulator, then call `handle_opened`.
    Open,
    Close,
    /// Begin again as the machine on another port; `None` is the simulator.
    Move(Option<String>),
    /// Run it, then call `handle_finished`.
    Work(Box<Task>),
    /// Write it, then call `handle_saved`.
    Save(Box<Save>),
    /// Close the simulator's probe for a moment.
    TouchProbe,
}

#[derive(Debug)]
pub struct Control {
    now: Duration,
    date: DateTime<Local>,
    profile: Arc<Profile>,
    programs_dir: PathBuf,
    rig: Arc<Rig>,
    keeper: Keeper,
    save_failed: bool,

    connection: Connection,
    /// What was still to be sent when the connection was given up, such as a hold.
    last_words: Vec<u8>,
    /// `None` until a board has been found.
    identity: Option<Arc<Identity>>,
    status: Status,
    /// Where the machine stands, by two reports that agree, while nothing of ours is moving it.
    rest: Option<Position>,
    outputs: Outputs,
    /// M codes were typed at the console, so `outputs` may be wrong.
    outputs_unknown: bool,
    /// The operator's Reset is under way, and may unlock the board.
    may_unlock: bool,

    mode: Mode,
    switches: Switches,
    overrides: Overrides,
    jog: JogSettings,
    keys: KeyWatch,
    units: Units,
    relative_zero: Position,
    manual_rpm: f64,

    dialect_choice: Option<String>,
    dialect: &'static Dialect,
    modes: Arc<Modes>,
    /// The interpreter as the last text left it, until a reset.
    carried: Option<Interpreter>,
    /// The interpreter as the last AUTO run found it.
    last_run_began_as: Option<Interpreter>,
    basis_changes: u64,
    desk: Desk,
    /// Cycle Start was pressed at this time, and waits a moment for its check.
    starting: Option<(Which, Duration)>,

    run: Option<Run>,
    manual: Option<Manual>,
    prober: Prober,
    turret: Turret,
    hold: Hold,
    phantom: Option<Phantom>,
    /// As the run under machine lock found them.
    modes_before_lock: Option<Arc<Modes>>,
    /// The interpreter has more to do at once.
    busy: bool,
    recorded_at: Duration,

    alarm: Option<Alarm>,
    notice: Option<Notice>,
    tally: Tally,
    shutting_down: bool,
    effects: VecDeque<Effect>,
    /// The screen is out of date.
    changed: bool,
}

impl Control {
    pub fn new(setup: Setup, date: DateTime<Local>) -> Self {
        let Setup { profile, programs_dir, saved, history } = setup;
        // Reference points stay the profile's until a program stores its own.
        let first_memory = || Arc::new(Memory { reference: Default::default(), ..profile.setup.clone() });
        let mut saved = saved.unwrap_or_else(|| Saved { memory: first_memory(), ..Saved::default() });
        // The simulator starts homed.
        saved.position_lost &= profile.port.is_some();
        let nearest = |list: &[f64], usual: f64| {
            list.iter()
                .copied()
                .min_by(|a, b| (a / usual).ln().abs().total_cmp(&(b / usual).ln().abs()))
                .unwrap_or(usual)
        };
        let named = profile.dialect.as_deref().and_then(|name| named_dialect(name).ok());
        let mut control = Self {
            now: Duration::ZERO,
            date,
            programs_dir,
            rig: Arc::new(Rig::from_profile(&profile)),
            keeper: Keeper::new(saved, history),
            save_failed: false,
            connection: Connection::Opening,
            last_words: Vec::new(),
            identity: None,
            status: Status::default(),
            rest: None,
            outputs: Outputs::default(),
            outputs_unknown: false,
            may_unlock: false,
            mode: Mode::Auto,
            switches: Switches::default(),
            overrides: Overrides::default(),
            jog: JogSettings {
                style: JogStyle::Step,
                step: nearest(&profile.jog.steps, 1.0),
                feed: nearest(&profile.jog.feeds, 1500.0),
            },
            keys: KeyWatch::default(),
            units: profile.units,
            relative_zero: Position::ZERO,
            manual_rpm: 1000.0,
            dialect_choice: None,
            dialect: named.unwrap_or(default_dialect(profile.kind)),
            modes: Arc::default(),
            carried: None,
            last_run_began_as: None,
            basis_changes: 0,
            desk: Desk::default(),
            starting: None,
            run: None,
            manual: None,
            prober: Prober::default(),
            turret: Turret::default(),
            hold: Hold::Released,
            phantom: None,
            modes_before_lock: None,
            busy: false,
            recorded_at: Duration::ZERO,
            alarm: None,
            notice: None,
            tally: Tally::default(),
            shutting_down: false,
            effects: VecDeque::from([Effect::Open]),
            changed: true,
            profile: Arc::new(profile),
        };
        control.reset_modes();
        control
    }

    /// The control of the machine on another port, with the operator's choices carried over.
    #[must_use]
    pub fn moved(&mut self, setup: Setup) -> Self {
        let mut moved = Self {
            mode: self.mode,
            units: self.units,
            notice: self.notice.take(),
            tally: self.tally,
            ..Self::new(setup, self.date)
        };
        moved.desk.job = self.desk.job.as_ref().map(|job| Slot::new(job.subject.clone(), job.loaded().cloned()));
        moved
    }

    pub fn refuse_move(&mut self, reason: String) {
        self.refuse(&Refusal::Other(reason));
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub const fn set_date(&mut self, date: DateTime<Local>) {
        self.date = date;
    }

    pub fn handle_command(&mut self, now: Duration, command: Command) {
        self.now = now;
        self.changed = true;
        if let Err(refusal) = self.obey(command) {
            self.refuse(&refusal);
        }
        self.handle_time(now);
    }

    fn obey(&mut self, command: Command) -> Result<(), Refusal> {
        match command {
            Command::FeedHold => self.feed_hold(),
            Command::Reset => self.reset(),
            Command::StopNow => self.stop_now(),
            _ if self.shutting_down => {}
            Command::Shutdown => self.shut_down(),
            Command::CycleStart => self.cycle_start()?,
            Command::SetMode(mode) => self.set_mode(mode),
            Command::Select(path) => self.select(path)?,
            Command::Cancel => self.cancel(),
            Command::SetDialect(name) => self.choose_dialect(name)?,
            Command::SetMdi(text) => self.set_mdi(text),
            Command::Toggle(switch) => self.toggle(switch)?,
            Command::Override(which, adjust) => self.adjust_override(which, adjust),
            Command::PrepareRestart(at) => self.prepare_restart(at)?,
            Command::PrepareOutline => self.prepare_outline()?,
            Command::Answer(value) => self.answer(value)?,
            Command::Jog(key, phase) => self.jog(key, phase)?,
            Command::Steer(key, share) => self.steer(key, within(share, 0.0, 1.0)?)?,
            Command::SetJogStyle(style) => self.jog.style = style,
            Command::SetJogStep(step) => self.jog.step = within(step, 0.0001, 1000.0)?,
            Command::SetJogFeed(feed) => self.jog.feed = within(feed, 1.0, 100_000.0)?,
            Command::Home => self.home()?,
            Command::ConfirmPosition => self.confirm_position()?,
            Command::GoToZero => self.go_to_zero()?,
            Command::Spindle(state) => self.switch_spindle(state)?,
            Command::SetSpindleRpm(rpm) => self.set_spindle_rpm(within(rpm, 0.0, 1e6)?)?,
            Command::Coolant(coolant) => self.switch_outputs(Outputs { coolant, ..self.outputs })?,
            Command::Edit(field, entry) => self.edit(field, entry)?,
            Command::Undo => self.undo_together()?,
            Command::Probe(command) => self.obey_probing(command)?,
            Command::SetParameter(name, value) => self.set_parameter(name, value.as_deref())?,
            Command::Relative(axis, counter) => self.set_counter(axis, counter)?,
            Command::SetUnits(units) => self.units = units,
            Command::ImportBoardOffsets => self.import_board_offsets()?,
            Command::Connect(port) => self.connect(port)?,
            Command::Disconnect => self.disconnect()?,
            Command::Console(line) => self.console(line.trim())?,
        }
        Ok(())
    }

    /// Does whatever is due. Every other `handle_` method ends with this.
    pub fn handle_time(&mut self, now: Duration) {
        if let Some(run) = self.run.as_mut().filter(|run| run.pause.is_none() && self.hold != Hold::Stopped) {
            run.seconds += now.saturating_sub(run.timed_until).as_secs_f64();
        }
        self.run.iter_mut().for_each(|run| run.timed_until = now);
        self.now = now;
        self.tend_connection();
        self.tend_manual();
        self.tend_run();
        self.tend_checks();
        self.effects.extend(self.keeper.poll_save().map(|save| Effect::Save(Box::new(save))));
    }

    pub fn handle_saved(&mut self, now: Duration, outcome: Result<(), StoreError>) {
        self.changed = true;
        match outcome {
            Ok(()) => self.confirm_edits(),
            Err(error) => self.report_unsaved(error),
        }
        self.handle_time(now);
    }

    /// When `handle_time` is next needed, if nothing else happens.
    pub fn next_deadline(&self) -> Option<Duration> {
        let deadlines = [
            self.busy.then_some(self.now),
            self.connection.next_deadline(),
            self.phantom.as_ref().map(Phantom::next_deadline),
            self.manual.as_ref().and_then(Manual::next_deadline),
            self.check_deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        self.connection.board().map_or_else(|| std::mem::take(&mut self.last_words), Board::take_output)
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    /// True if a new snapshot would differ from the one before.
    pub const fn take_changed(&mut self) -> bool {
        std::mem::replace(&mut self.changed, false)
    }

    /// Nothing waits for a person, so a simulated clock may run fast.
    pub fn runs_by_itself(&self) -> bool {
        let by_hand = matches!(self.manual, Some(Manual::Jog(_))) || self.starting.is_some();
        !by_hand && matches!(self.state(), State::Run | State::Home | State::Reset | State::Connecting)
    }

    fn set_mode(&mut self, mode: Mode) {
        if std::mem::replace(&mut self.mode, mode) != mode {
            self.starting = None;
            self.end_jog();
            if self.prober.runs_by_hand() && mode != Mode::Jog {
                self.feed_hold();
            }
            if mode == Mode::Auto {
                self.recheck(Which::Job);
            }
        }
    }

    fn reset(&mut self) {
        let (asked, known) = (self.tool_in_hand(), self.keeper.memory().spindle_tool);
        if asked != known {
            self.tell(format!("Tool {known} still counts as in. If you put in tool {asked}, say so with TOOL NO."));
        }
        self.halt_everything();
        self.desk.unstage();
        self.alarm = None;
        self.may_unlock = true;
    }

    fn stop_now(&mut self) {
        let moving = self.phantom.is_none()
            && self.starting.is_none()
            && (self.state().moves() || self.status.activity.is_moving());
        self.halt_everything();
        self.connection.board().into_iter().for_each(Board::reset_now);
        if moving {
            self.fail(Fault::StoppedAbruptly);
        }
    }

    fn shut_down(&mut self) {
        self.halt_everything();
        self.desk = Desk::default();
        self.shutting_down = true;
    }

    /// Ends whatever is going on. The board holds, resets, and comes back with its outputs off.
    fn halt_everything(&mut self) {
        self.record_restart_point();
        (self.run, self.manual, self.starting) = (None, None, None);
        self.end_phantom();
        (self.hold, self.busy, self.may_unlock) = (Hold::Released, false, false);
        self.prober.running = None;
        self.stop_board();
        self.reset_modes();
    }

    fn stop_board(&mut self) {
        self.connection.board().into_iter().for_each(Board::stop);
        (self.outputs, self.outputs_unknown) = (Outputs::default(), false);
        self.basis_changes += 1;
    }

    /// An alarm that stops the machine. It names the block being cut unless it has a place of its own.
    fn abort(&mut self, mut alarm: Alarm) {
        if let (None, Some(run)) = (&alarm.at, &self.run) {
            alarm.at = run.interp.place(run.marked);
        }
        self.halt_everything();
        self.raise(alarm);
    }

    fn fail(&mut self, fault: Fault) {
        if fault.loses_position() {
            self.lose_position();
        }
        self.abort(fault.into());
    }

    /// The first alarm stays on show, since it is the cause of those that follow.
    fn raise(&mut self, alarm: Alarm) {
        let place = alarm.at.as_ref().map(|place| format!(" ({place})")).unwrap_or_default();
        self.log(Some(alarm.code.to_string()), format!("{}{place}", alarm.cause));
        self.alarm.get_or_insert(alarm);
    }

    fn lose_position(&mut self) {
        self.prober.forget();
        self.rest = None;
        self.set_position_lost(true);
    }

    fn set_position_lost(&mut self, lost: bool) {
        if self.keeper.state().position_lost != lost {
            self.keeper.state_mut().position_lost = lost;
        }
    }

    fn is_trusted(&self) -> bool {
        !self.keeper.state().position_lost
    }

    fn log(&mut self, code: Option<String>, text: String) {
        self.tally.logged += 1;
        self.changed = true;
        self.keeper.history_mut().log(Logged { time: self.date, code, text });
    }

    fn tell(&mut self, text: impl Into<String>) {
        self.post_notice(false, text.into());
    }

    fn refuse(&mut self, refusal: &Refusal) {
        self.post_notice(true, refusal.to_string());
    }

    fn post_notice(&mut self, refusal: bool, text: String) {
        let serial = self.notice.as_ref().map_or(1, |notice| notice.serial + 1);
        self.notice = Some(Notice { serial, refusal, text });
        self.changed = true;
    }
}

fn within(value: f64, least: f64, most: f64) -> Result<f64, Refusal> {
    if (least..=most).contains(&value) { Ok(value) } else { Err(Refusal::OutOfRange) }
}
