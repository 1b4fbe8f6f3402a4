//! Blocks to actions. Dialects differ by tables and their own cycles; nothing here tests a dialect's name.
//!
//! ```text
//! tape ─ syntax ─ Words ─ agenda of Ops ─ frames, transform ─ path ─ Step
//! ```
//!
//! Each code of a block is looked up in the [`Dialect`]'s table, and its [`Op`] runs at its [`Stage`], taking the
//! [`Words`] it needs. [`ops`] has the meanings that controls share. A dialect writes its own with these services:
//!
//! | to | use |
//! | --- | --- |
//! | read a word | [`Words::take`], [`Interpreter::length`], [`Interpreter::take_target`] |
//! | move | [`Interpreter::resolve`] (offsets, transforms), then [`Interpreter::travel`] (corners, compensation) |
//! | become the motion in force | [`Interpreter::set_motion`], [`Interpreter::set_cycle`] |
//! | do anything else | [`Interpreter::emit`], [`Interpreter::write`], [`Interpreter::warn`], [`Fault::own`] |
//! | run a long cycle, or wait for a probe | [`Interpreter::spawn`], [`Interpreter::then`] |
//! | read blocks ahead | [`Interpreter::find_label`], then [`Interpreter::jump`] a clone there and pull it |
//! | run or read a range of blocks | [`Interpreter::run_range`], [`Interpreter::gather_range`] |
//! | turn | [`Interpreter::take_lathe_axes`], [`Cutter::nose`], [`Interpreter::surface_speed`], [`Interpreter::thread_to`] |
//! | draw on a face or a cylinder | [`Interpreter::begin_polar_interpolation`], [`Interpreter::begin_cylinder`] |
//! | cut a spiral, an involute, a circle or any curve | [`Interpreter::cut_curve`], [`Interpreter::cut_circle`], [`curves::chords`] |
//! | fit a spline to the points ahead, or follow a NURBS | [`Interpreter::scout`], [`splines`] |
//! | place holes, approach from one side, limit travel | [`Interpreter::run_pattern`], [`Interpreter::approach_one_way`], [`Interpreter::set_fence`] |
//! | tilt the work, or keep the tip on it | [`Interpreter::set_frame`], [`kinematics::Table`], [`Interpreter::move_tip`] |
//! | measure, or look at an input | [`Interpreter::run_measurement`], [`Interpreter::read_input`], [`Interpreter::arm_interrupt`] |
//! | keep state | [`Interpreter::own`], a [`Group`] of its own |
//! | read lines that are not ISO blocks | [`Directive`], [`Interpreter::as_block`], [`Interpreter::call_from`] |
//! | map moves onto other axes | [`Interpreter::set_warp`] |
//! | read text, axis words, T or the cutter its own way | [`Hooks`] |

mod agenda;
mod arcs;
mod barriers;
mod calls;
mod caution;
pub mod curves;
mod dialect;
mod effort;
mod fault;
mod fence;
mod foreign;
mod frames;
pub mod holes;
pub mod kinematics;
mod macros;
pub mod measure;
mod modal;
mod motion;
pub mod ops;
mod outline;
mod outputs;
pub mod parameters;
mod path;
mod patterns;
mod range;
mod reference;
mod scout;
mod signals;
pub mod splines;
pub mod syntax;
mod tape;
pub mod task;
mod transform;
mod turning;
mod virtual_axes;
mod words;
mod wrap;

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::NaiveDateTime;

use self::agenda::Agenda;
use self::calls::Calls;
pub use self::calls::Locals;
pub use self::caution::Caution;
pub use self::dialect::{AlarmRow, Dialect, Group, Handler, Hooks, Naming, Op, Rules, Stage, g};
pub use self::fault::{Failure, Fault, Outcome};
pub use self::fence::Fence;
pub use self::frames::Coordinates;
use self::holes::Holes;
pub use self::macros::{Assignment, SystemVariable};
pub use self::modal::{FeedMode, Modal};
pub use self::parameters::{Accepts, Parameter, Settings};
pub use self::path::{Corner, CornerShape, Cutter, Ending, Warp};
use self::path::{Dogleg, Path, Slowdown, Style};
pub use self::patterns::Pattern;
pub use self::range::BlockRange;
pub use self::signals::Trigger;
pub use self::syntax::{Address, Addresses, Block, Boundary, Directive, Form, Span, Statement, Word};
pub use self::tape::Cursor;
use self::tape::Tape;
pub use self::task::Progress;
use self::task::{OwnState, Task};
use self::transform::Transform;
pub use self::words::Words;
use crate::action::{Action, Answer, Coolant, Origin, Spindle, SpindleState, Step};
use crate::alarm::{Alarm, Place};
use crate::geometry::Position;
use crate::machine::{Change, Field, Memory};
use crate::program::{Library, Program};

/// A machine within this many mm of where it should be has not been moved.
const POSITION_SLACK: f64 = 0.05;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Emit [`Action::Modes`], [`Action::Calls`] and [`Action::Write`].
    pub live: bool,
    /// Bit n is switch n.
    pub block_skip: u16,
    /// M codes that the machine's profile binds to programs.
    pub m_macros: BTreeMap<u32, String>,
    /// The date and time that macros read.
    pub clock: NaiveDateTime,
    /// Nobody named the dialect, so a dwell that may be in the wrong unit earns a warning.
    pub dialect_guessed: bool,
    /// Where the program has no tool length in force, that of the tool in the spindle is.
    pub implies_length: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Start {
    #[default]
    Auto,
    /// The text needs no end code, and leaves spindle, coolant and modes as they are.
    Mdi,
}

#[derive(Clone)]
pub struct Interpreter {
    dialect: &'static Dialect,
    options: Arc<Options>,
    settings: Arc<Settings>,
    /// As it will be once the machine has caught up with the reading.
    memory: Arc<Memory>,
    pub modal: Modal,
    motion: modal::Motions,
    transform: Transform,
    holes: Holes,
    calls: Calls,
    own: OwnState,
    spindle: Spindle,
    coolant: Coolant,
    /// The end of the last programmed move, in machine coordinates and before cutter compensation.
    position: Position,
    /// The machine coordinates of the work zero, with every offset in force.
    zero: Position,
    /// The tool offset that `position` already includes.
    carried_offset: Position,
    /// The tool offset is a value that the program gave, and no row of the table.
    offset_is_given: bool,
    /// The point by way of which each axis last went to a reference point, in program coordinates.
    way_point: Coordinates,
    /// Where the last probe move tripped, or else ended, in machine coordinates.
    touch: Position,
    fence: Option<Box<Fence>>,
    tape: Tape,
    path: Path,
    run: Run,
}

/// What lasts only as long as one text runs.
#[derive(Clone, Default)]
struct Run {
    kind: Start,
    cursor: Cursor,
    /// The block being read.
    origin: Origin,
    blocks: u64,
    /// Absent only while it is being worked through.
    agenda: Option<Box<Agenda>>,
    tasks: Vec<Box<dyn Task>>,
    effort: effort::Effort,
    /// The inputs that the machine has told for the block being read, and the one just asked for.
    inputs: Vec<(u32, f64)>,
    probe_tripped: bool,
    interrupt: Option<Box<signals::Interrupt>>,
    /// POPEN has run, and no PCLOS since.
    printing: bool,
    shown: Option<Modal>,
    warned: Vec<Caution>,
    seen: modal::Seen,
    /// Given again to whoever pulls once more.
    over: Option<Result<Step, Box<Alarm>>>,
}

impl std::fmt::Debug for Interpreter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} interpreter at {:?}", self.dialect.name, self.run.origin)
    }
}

impl Interpreter {
    /// The state at power-on.
    pub fn new(dialect: &'static Dialect, memory: Arc<Memory>, options: Options) -> Result<Self, Box<Alarm>> {
        let dialect = (dialect.hooks.variant)(&*settings(dialect, &memory)?).unwrap_or(dialect);
        let mut interpreter = Self {
            dialect,
            options: Arc::new(options),
            settings: settings(dialect, &memory)?,
            memory,
            modal: Modal::default(),
            motion: modal::Motions::default(),
            transform: Transform::default(),
            holes: Holes::default(),
            calls: Calls::default(),
            own: OwnState::default(),
            spindle: Spindle::default(),
            coolant: Coolant::default(),
            position: Position::ZERO,
            zero: Position::ZERO,
            carried_offset: Position::ZERO,
            offset_is_given: false,
            way_point: Coordinates::default(),
            touch: Position::ZERO,
            fence: None,
            tape: Tape::new(dialect, Library::default()),
            path: Path::default(),
            run: Run::default(),
        };
        interpreter.power_on();
        Ok(interpreter)
    }

    /// Begins a text, in the modal state that earlier ones left.
    pub fn start(&mut self, program: Arc<Program>, library: Library, position: Position, kind: Start) {
        self.tape = Tape::new(self.dialect, library);
        let file = self.tape.open(program);
        let (cursor, title_is_block) = self.tape.beginning(file);
        self.run = Run { kind, cursor, origin: Origin { file, line: 1, block: 0 }, ..Run::default() };
        self.path.abandon();
        self.calls.start(kind);
        self.position = position;
        self.modal.forget_placement();
        if kind == Start::Auto {
            self.carried_offset = Position::ZERO;
        }
        self.apply_parameters();
        self.announce_path_mode();
        if title_is_block {
            self.warn(Caution::Title, None);
        }
    }

    /// The next action, after a bounded amount of work. [`Action::End`] or an alarm is the last.
    #[inline]
    pub fn next_step(&mut self) -> Result<Step, Box<Alarm>> {
        loop {
            if let Some(step) = self.path.pop() {
                if self.is_out_of_reach(&step) || self.fence.is_some() && self.stops_at_fence(&step) {
                    continue;
                }
                self.run.effort.note_action(&step.action);
                return Ok(step);
            }
            if let Some(over) = &self.run.over {
                return over.clone();
            }
            if !self.run.effort.may_go_on() {
                self.path.push_urgent(Step { origin: self.run.origin, action: Action::Computing });
            } else if let Err(failure) = self.advance() {
                self.fail(failure);
            }
        }
    }

    /// Answers the last [`Action::Probe`] or [`Action::Ask`]. Unanswered, a probe has missed and an input is zero.
    pub fn answer(&mut self, answer: Answer) {
        match answer {
            Answer::Probe { touch, rest } => {
                (self.position, self.touch, self.run.probe_tripped) = (rest, touch.unwrap_or(rest), touch.is_some());
            }
            Answer::Value(value) => self.run.inputs.last_mut().into_iter().for_each(|(_, asked)| *asked = value),
        }
    }

    /// A tool length in force follows its row of the table, so a tool measured during a stop cuts at its new length.
    pub fn set_memory(&mut self, memory: Arc<Memory>) {
        // Inside cutter compensation the reading is ahead of the machine, and so are the writes that it has made.
        let before = std::mem::replace(&mut self.memory, memory);
        for change in self.path.unsent_writes() {
            Arc::make_mut(&mut self.memory).apply(change);
        }
        if before.parameters != self.memory.parameters {
            self.apply_parameters();
        }
        self.refresh_tool_length();
    }

    pub fn set_block_skip(&mut self, switches: u16) {
        Arc::make_mut(&mut self.options).block_skip = switches;
    }

    /// Inside cutter compensation the next moves are fixed already, so a machine that has moved raises an alarm.
    pub fn set_position(&mut self, position: Position) {
        let is_at = |expected: Position| expected.distance(&position) <= POSITION_SLACK;
        match self.path.committed_start() {
            Some(start) if is_at(start) => {}
            Some(_) => self.fail(Fault::MovedInCompensation.into()),
            None if self.path.displacement().is_some_and(is_at) => {}
            None => {
                self.path.take_displacement();
                self.position = position;
            }
        }
    }

    /// What is really running. A stopped spindle keeps the speed that was last programmed.
    pub fn set_outputs(&mut self, spindle: Spindle, coolant: Coolant) {
        let speed = if spindle.state == SpindleState::Off { self.spindle.speed } else { spindle.speed };
        (self.spindle, self.coolant) = (Spindle { speed, ..spindle }, coolant);
    }

    pub fn dialect(&self) -> &'static Dialect {
        self.dialect
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The file that an [`Origin`] names.
    pub fn file(&self, index: u32) -> Option<&Arc<Program>> {
        self.tape.program(index)
    }

    pub fn place(&self, origin: Origin) -> Option<Place> {
        let program = self.file(origin.file)?;
        let text = program.line(origin.line).unwrap_or_default().into();
        Some(Place { file: Arc::clone(program.name()), line: origin.line, text, word: None })
    }

    /// How many blocks have been read since the start. Comments, empty lines and skipped blocks do not count.
    pub fn blocks(&self) -> u64 {
        self.run.blocks
    }

    #[cfg(test)]
    pub fn queued_steps(&self) -> usize {
        self.path.queued_steps()
    }

    /// Machine position less that of the tool's tip, as of the last block read.
    pub fn tool_offset(&self) -> Position {
        self.modal.tool_offset
    }

    /// Queues any action but a move, in the program's order.
    pub fn emit(&mut self, action: Action) {
        self.publish_modes();
        self.path.push_action(Step { origin: self.run.origin, action });
    }

    /// Changes what the control remembers: at once for the program, and for the machine when it gets here.
    pub fn write(&mut self, field: Field, value: Option<f64>) {
        let change = Change { field, value };
        Arc::make_mut(&mut self.memory).apply(change);
        if let Field::Work(..) = field {
            self.refresh_zero();
        }
        if self.options.live {
            self.emit(Action::Write(change));
        }
    }

    /// Sets the last stage of the path. `None` brings back what the parameters ask for.
    pub fn set_warp(&mut self, warp: Option<Box<dyn Warp>>) {
        let dogleg = self.settings.choice("rapid_path") == "dogleg";
        self.path.set_warp(warp.or_else(|| dogleg.then(|| Box::new(Dogleg) as _)));
    }

    fn apply_parameters(&mut self) {
        match settings(self.dialect, &self.memory) {
            Ok(settings) => self.settings = settings,
            Err(alarm) => self.run.over = Some(Err(alarm)),
        }
        if let Some(variant) =
            (self.dialect.hooks.variant)(&self.settings).filter(|new| !std::ptr::eq(*new, self.dialect))
        {
            self.dialect = variant;
            self.restore(&self.modes());
        }
        self.path.set_style(Style {
            lead_round_corner: self.settings.choice("comp_startup") == "B",
            starts_in_place: self.settings.flag("comp_in_place"),
            arcs_lead_in: self.dialect.rules.arcs_lead_in,
            roll: self.settings.choice("comp_corner") == "arc",
            rolls_from: self.dialect.rules.comp_rolls_from,
            still_blocks: (self.settings.number("comp_lookahead") as u32).saturating_sub(2),
            refuse_reversal: self.settings.flag("interference_check"),
            bridge_gaps: self.settings.value("no_intersection_alarm") == Some(&false.into()),
            least_corner: self.settings.number("corner_travel_limit"),
            slowdown: Slowdown {
                angle: self.settings.number("corner_override_angle"),
                before: self.settings.number("corner_override_before"),
                after: self.settings.number("corner_override_after"),
                share: self.settings.number("corner_override") / 100.0,
            },
            extend_legs: self.dialect.rules.corners_extend,
        });
        if self.run.blocks == 0 {
            self.set_warp(None);
        }
    }

    /// Whatever the faulty block had queued is dropped, so that none of it runs.
    #[cold]
    fn fail(&mut self, failure: Failure) {
        let fault::Blame { fault, word, origin } = *failure.0;
        let fault = if self.tape.was_searched_in_vain() { Fault::TooMuchToIndex } else { fault };
        let alarm = match fault {
            Fault::Own { code, cause } => Alarm { code, cause, at: None, calls: Box::default() },
            fault => {
                let row = self.dialect.alarms.iter().find(|row| (row.covers)(&fault));
                Alarm::new(row.map_or("program", |row| row.code), fault)
            }
        };
        self.path.abandon();
        self.run.over = Some(Err(self.locate(alarm, origin.unwrap_or(self.run.origin), word)));
    }

    fn locate(&self, alarm: Alarm, origin: Origin, word: Option<Span>) -> Box<Alarm> {
        let at = self.place(origin).map(|place| Place { word: word.map(Span::range), ..place });
        let calls = self.calls.callers().rev().filter_map(|caller| self.place(caller)).collect();
        Box::new(Alarm { at, calls, ..alarm })
    }
}

fn settings(dialect: &Dialect, memory: &Memory) -> Result<Arc<Settings>, Box<Alarm>> {
    let settings = Settings::new(dialect, &memory.parameters);
    settings.map(Arc::new).map_err(|error| Box::new(Alarm::new("parameter", error)))
}
