//! Gives the control a clock, a port, a disk and signals. It decides nothing.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use chrono::Local;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{mpsc, watch};

use super::core::{Control, Effect, Setup};
use super::keeper::Save;
use super::task::Finished;
use super::{Command, Overrides, Snapshot, State};
use crate::board::{Board, Event, Incoming, OnBusy, Port, PortError};
use crate::sim::{SimBoard, SimConfig};
use crate::store::{Shelf, StoreError};

const FRAME: Duration = Duration::from_millis(33);
/// The longest that a fast simulation keeps commands waiting.
const SLICE: Duration = Duration::from_millis(2);
/// For the machine to stop after a panic, when the control itself can no longer be asked.
const LAST_RESORT_PATIENCE: Duration = Duration::from_secs(20);

/// Opens the saved state of the machine on a port, or of the simulator.
pub type Opener = Box<dyn FnMut(Option<String>) -> Result<(Setup, Shelf), String> + Send>;

enum Input {
    Command(Command),
    /// Each carries the count of the opening that it belongs to.
    Opened(u64, Result<Port, PortError>),
    Incoming(u64, Incoming),
    Finished(Finished),
    Saved(Result<(), StoreError>),
    /// A thread that worked for the control has panicked.
    Broken,
}

/// The way to a running control.
#[derive(Debug, Clone)]
pub struct Handle {
    inputs: mpsc::UnboundedSender<Input>,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    ended: Arc<(Mutex<bool>, Condvar)>,
}

impl Handle {
    /// `sim_speed` is how many times as fast simulated time runs; 0 is as fast as possible.
    pub fn spawn(setup: Setup, shelf: Shelf, sim_speed: f64, opener: Opener) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (inputs, queue) = mpsc::unbounded_channel();
        for kind in [SignalKind::terminate(), SignalKind::hangup(), SignalKind::interrupt(), SignalKind::quit()] {
            let (mut signals, inputs) = (runtime.block_on(async { signal(kind) })?, inputs.clone());
            runtime.spawn(async move { signals.recv().await.map(|()| inputs.send(Input::Command(Command::Shutdown))) });
        }
        // Lets a test see what a panic in mid-cut does to a real process.
        #[cfg(debug_assertions)]
        {
            let (mut signals, inputs) =
                (runtime.block_on(async { signal(SignalKind::user_defined2()) })?, inputs.clone());
            runtime.spawn(async move { signals.recv().await.map(|()| inputs.send(Input::Broken)) });
        }
        let control = Control::new(setup, Local::now());
        let (publisher, snapshots) = watch::channel(Arc::new(control.snapshot()));
        let handle = Self { inputs: inputs.clone(), snapshots, ended: Arc::default() };
        let mut shell = Shell {
            control,
            shelf: Arc::new(shelf),
            opener,
            sim_speed,
            far_end: FarEnd::None,
            openings: 0,
            now: Duration::ZERO,
            ticked: Instant::now(),
            published: None,
            stale: false,
            inputs,
            queue,
            publisher,
        };
        let ended = Arc::clone(&handle.ended);
        thread::Builder::new().name("control".to_owned()).spawn(move || {
            if panic::catch_unwind(AssertUnwindSafe(|| runtime.block_on(shell.run()))).is_err() {
                runtime.block_on(shell.stop_without_control());
            }
            drop(shell);
            *ended.0.lock().unwrap_or_else(PoisonError::into_inner) = true;
            ended.1.notify_all();
        })?;
        Ok(handle)
    }

    pub fn send(&self, command: Command) {
        self.inputs.send(Input::Command(command)).ok();
    }

    /// The channel closes when the control has ended.
    pub fn snapshots(&self) -> watch::Receiver<Arc<Snapshot>> {
        self.snapshots.clone()
    }

    /// Returns once the machine and the spindle have stopped and everything is saved.
    pub fn shutdown(&self) {
        self.send(Command::Shutdown);
        let (ended, changed) = &*self.ended;
        drop(changed.wait_while(ended.lock().unwrap_or_else(PoisonError::into_inner), |ended| !*ended));
    }
}

enum FarEnd {
    None,
    Port(Port),
    Simulator(Box<SimBoard>),
}

struct Shell {
    control: Control,
    shelf: Arc<Shelf>,
    opener: Opener,
    sim_speed: f64,
    far_end: FarEnd,
    openings: u64,
    /// The control's time, which is the simulator's when there is one.
    now: Duration,
    ticked: Instant,
    published: Option<Instant>,
    stale: bool,
    inputs: mpsc::UnboundedSender<Input>,
    queue: mpsc::UnboundedReceiver<Input>,
    publisher: watch::Sender<Arc<Snapshot>>,
}

impl Shell {
    async fn run(&mut self) {
        self.carry_out();
        while self.control.state() != State::Off {
            let wait = self.next_wake();
            let input = match wait {
                // The runtime still needs its turn, or a signal would never arrive.
                Duration::ZERO => {
                    tokio::task::yield_now().await;
                    None
                }
                _ => tokio::time::timeout(wait, self.queue.recv()).await.ok().flatten(),
            };
            self.control.set_date(Local::now());
            self.advance_clock();
            // Replies that came in during a stall count before the time does, or the board would seem silent.
            let mut next = input;
            while let Some(input) = next.take().or_else(|| self.queue.try_recv().ok()) {
                self.handle(input);
                self.carry_out();
            }
            self.control.handle_time(self.now);
            self.carry_out();
            self.publish();
        }
        self.publisher.send_replace(Arc::new(self.control.snapshot()));
    }

    /// Simulated seconds in a real one.
    fn rate(&self) -> f64 {
        match self.far_end {
            FarEnd::Simulator(_) if self.control.runs_by_itself() && self.sim_speed == 0.0 => f64::INFINITY,
            FarEnd::Simulator(_) if self.control.runs_by_itself() => self.sim_speed,
            _ => 1.0,
        }
    }

    fn next_event(&self) -> Option<Duration> {
        let simulated = if let FarEnd::Simulator(sim) = &self.far_end { sim.next_event() } else { None };
        self.control.next_deadline().into_iter().chain(simulated).min()
    }

    fn next_wake(&self) -> Duration {
        let until = |time: Duration| {
            Duration::try_from_secs_f64(time.saturating_sub(self.now).as_secs_f64() / self.rate()).ok()
        };
        let frame = self.published.filter(|_| self.stale).map(|then| FRAME.saturating_sub(then.elapsed()));
        self.next_event().and_then(until).into_iter().chain(frame).fold(Duration::from_secs(1), Duration::min)
    }

    /// The simulator goes from event to event. If it cannot keep up, its time passes more slowly.
    fn advance_clock(&mut self) {
        let began = Instant::now();
        let (elapsed, rate) = (began - std::mem::replace(&mut self.ticked, began), self.rate());
        let goal = self.now + Duration::try_from_secs_f64(elapsed.as_secs_f64() * rate).unwrap_or(Duration::MAX / 4);
        while matches!(self.far_end, FarEnd::Simulator(_))
            && let Some(next) = self.next_event().filter(|next| *next <= goal)
        {
            self.now = self.now.max(next);
            self.exchange_with_simulator();
            self.carry_out();
            if began.elapsed() > SLICE || self.rate() != rate {
                return;
            }
        }
        if rate.is_finite() {
            self.now = goal;
        }
        self.exchange_with_simulator();
    }

    fn exchange_with_simulator(&mut self) {
        if let FarEnd::Simulator(sim) = &mut self.far_end {
            sim.hold_tool(self.control.tool_in_hand());
            sim.advance(self.now);
            self.control.handle_bytes(self.now, &sim.take_output());
        }
    }

    fn handle(&mut self, input: Input) {
        let (now, current) = (self.now, self.openings);
        match input {
            Input::Command(command) => self.control.handle_command(now, command),
            Input::Opened(opening, outcome) if opening == current => {
                let outcome = outcome.map(|port| self.far_end = FarEnd::Port(port));
                self.control.handle_opened(now, outcome);
            }
            Input::Opened(_, late) => discard(late),
            Input::Incoming(opening, _) if opening != current => {}
            Input::Incoming(_, Incoming::Bytes(bytes)) => self.control.handle_bytes(now, &bytes),
            Input::Incoming(_, Incoming::Closed(reason)) => self.control.handle_closed(now, reason),
            Input::Finished(finished) => self.control.handle_finished(now, &finished),
            Input::Saved(outcome) => self.control.handle_saved(now, outcome),
            Input::Broken => panic!("a thread of the control has failed"),
        }
    }

    fn carry_out(&mut self) {
        let bytes = self.control.take_output();
        self.write(bytes);
        while let Some(effect) = self.control.poll_effect() {
            match effect {
                Effect::Open => self.open(),
                Effect::Close => self.close(),
                Effect::TouchProbe => {
                    if let FarEnd::Simulator(sim) = &mut self.far_end {
                        sim.touch_probe();
                    }
                }
                Effect::Move(port) => self.move_to(port),
                Effect::Work(task) => self.in_background(move || task.run().map(Input::Finished)),
                Effect::Save(save) => {
                    let shelf = Arc::clone(&self.shelf);
                    self.in_background(move || Some(Input::Saved(write(&shelf, &save))));
                }
            }
        }
    }

    fn write(&mut self, bytes: Vec<u8>) {
        match &mut self.far_end {
            _ if bytes.is_empty() => {}
            FarEnd::Port(port) => port.write(bytes),
            FarEnd::Simulator(sim) => sim.receive(&bytes),
            FarEnd::None => {}
        }
    }

    fn open(&mut self) {
        self.openings += 1;
        let profile = self.control.profile();
        let Some(name) = profile.port.clone() else {
            let mut sim = SimBoard::new(SimConfig::from_profile(profile));
            sim.advance(self.now);
            self.far_end = FarEnd::Simulator(Box::new(sim));
            return self.control.handle_opened(self.now, Ok(()));
        };
        let (opening, baud, inputs) = (self.openings, profile.baud, self.inputs.clone());
        self.in_background(move || {
            let deliver = move |incoming| drop(inputs.send(Input::Incoming(opening, incoming)));
            Some(Input::Opened(opening, Port::open(&name, baud, deliver)))
        });
    }

    fn close(&mut self) {
        self.openings += 1;
        discard(std::mem::replace(&mut self.far_end, FarEnd::None));
    }

    fn move_to(&mut self, port: Option<String>) {
        match (self.opener)(port) {
            Ok((setup, shelf)) => {
                self.close();
                self.control = self.control.moved(setup);
                self.shelf = Arc::new(shelf);
            }
            Err(reason) => self.control.refuse_move(reason),
        }
    }

    fn in_background(&self, work: impl FnOnce() -> Option<Input> + Send + 'static) {
        let inputs = self.inputs.clone();
        thread::spawn(move || {
            let outcome = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or(Some(Input::Broken));
            outcome.map(|input| inputs.send(input).ok())
        });
    }

    fn publish(&mut self) {
        self.stale |= self.control.take_changed();
        if self.stale && self.published.is_none_or(|then| then.elapsed() >= FRAME) {
            self.publisher.send_replace(Arc::new(self.control.snapshot()));
            (self.stale, self.published) = (false, Some(Instant::now()));
        }
    }

    /// After a panic the control's state cannot be trusted, so a fresh conversation holds the board and resets it.
    async fn stop_without_control(&mut self) {
        let began = Instant::now();
        let mut board = Board::new(Duration::ZERO, OnBusy::Stop, Overrides::default());
        let mut stopped = false;
        board.hold();
        while matches!(self.far_end, FarEnd::Port(_)) && !stopped && began.elapsed() < LAST_RESORT_PATIENCE {
            self.write(board.take_output());
            match tokio::time::timeout(Duration::from_millis(10), self.queue.recv()).await {
                Ok(Some(Input::Incoming(_, Incoming::Bytes(bytes)))) => board.handle_bytes(began.elapsed(), &bytes),
                Ok(Some(Input::Incoming(_, Incoming::Closed(_)))) => return,
                _ => {}
            }
            board.handle_time(began.elapsed());
            stopped = std::iter::from_fn(|| board.poll_event())
                .any(|event| matches!(event, Event::Ready(..) | Event::Failed(_)));
        }
        self.write(board.take_output());
    }
}

/// Closing a port waits for its threads.
fn discard(port: impl Send + 'static) {
    thread::spawn(move || drop(port));
}

fn write(shelf: &Shelf, save: &Save) -> Result<(), StoreError> {
    save.state.iter().try_for_each(|state| shelf.save_state(state))?;
    // An edit that is safe on the disk must not be reported as lost because its history was not.
    match save.history.iter().try_for_each(|history| shelf.save_history(history)) {
        Err(error) if save.state.is_none() => Err(error),
        _ => Ok(()),
    }
}
