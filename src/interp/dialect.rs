//! What a dialect is made of. The interpreter, the help and the reference pages all read these tables.

use std::fmt;
use std::ops::RangeInclusive;

use super::syntax::{self, Addresses, Block};
use super::{Coordinates, Cutter, Fault, Interpreter, Outcome, Parameter, SystemVariable, Words};
use crate::action::GCode;
use crate::machine::{Kind, WorkSystem};
use crate::program::ProgramId;

pub struct Dialect {
    pub name: &'static str,
    /// What it is, in a sentence or two.
    pub summary: &'static str,
    pub kind: Kind,
    /// Searched in order, so the everyday codes come first.
    pub g_codes: &'static [(GCode, Op)],
    /// Any other M code is left to the machine's builder.
    pub m_codes: &'static [(u32, Op)],
    /// Run in this order at power-on, and again at a reset but for the groups that outlast one.
    pub power_on: &'static [GCode],
    pub variables: &'static [SystemVariable],
    /// In addition to [`Parameter::COMMON`], or in place of the one of the same name.
    pub own_parameters: &'static [Parameter],
    /// The first row that covers a fault names it.
    pub alarms: &'static [AlarmRow],
    pub rules: Rules,
    pub hooks: Hooks,
    /// Every dialect, since one machine's saved parameters serve them all.
    pub family: &'static [&'static Dialect],
}

impl fmt::Debug for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

impl Dialect {
    /// Help for the code that is written as `letter` and `number`: `('G', 54.1)`, `('M', 6.0)`.
    pub fn describe(&self, letter: char, number: f64) -> Option<&'static str> {
        let op = match letter.to_ascii_uppercase() {
            'G' => self.g_op(g_code(number)?),
            'M' if number == f64::from(number as u32) => self.m_op(number as u32),
            _ => None,
        };
        op.map(|op| op.help)
    }

    pub fn parameters(&self) -> impl Iterator<Item = &'static Parameter> {
        let own = self.own_parameters;
        Parameter::COMMON.iter().filter(move |common| own.iter().all(|own| own.name != common.name)).chain(own)
    }

    pub fn g_op(&self, code: GCode) -> Option<&'static Op> {
        self.g_codes.iter().find(|(known, _)| *known == code).map(|(_, op)| op)
    }

    pub fn m_op(&self, number: u32) -> Option<&'static Op> {
        self.m_codes.iter().find(|(known, _)| *known == number).map(|(_, op)| op)
    }

    pub(super) fn power_on_code(&self, group: Group) -> Option<GCode> {
        self.power_on.iter().copied().find(|&code| self.g_op(code).is_some_and(|op| op.group == group))
    }
}

/// `g(54, 1)` is G54.1.
pub const fn g(whole: u16, tenth: u16) -> GCode {
    GCode(whole * 10 + tenth)
}

/// The code that a G word with this number names.
pub(super) fn g_code(number: f64) -> Option<GCode> {
    let tenths = (number * 10.0 + 0.5) as u16;
    ((number * 10.0 - f64::from(tenths)).abs() < 1e-6).then_some(GCode(tenths))
}

/// Carries out a code, taking from the block the words that it needs.
pub type Handler = fn(&mut Interpreter, &mut Words) -> Outcome;

/// The meaning of a G or M code.
#[derive(Debug, Clone, Copy)]
pub struct Op {
    pub group: Group,
    pub stage: Stage,
    /// Words that no earlier stage of the block may take, as P belongs to M98 even during a hole cycle.
    pub claims: Addresses,
    pub run: Handler,
    pub help: &'static str,
}

impl Op {
    pub const fn new(group: Group, stage: Stage, help: &'static str, run: Handler) -> Self {
        Self { group, stage, claims: Addresses::NONE, run, help }
    }

    pub const fn claiming(self, letters: &str) -> Self {
        Self { claims: Addresses::of(letters), ..self }
    }

    pub const fn at(self, stage: Stage) -> Self {
        Self { stage, ..self }
    }
}

/// The order within a block. Codes of one stage run as they are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The code has the block to itself: every other word is an argument.
    MacroCall,
    Cancel,
    Mode,
    /// F, S, T, H and D.
    Values,
    EarlyToolChange,
    BeforeMotion,
    Offsets,
    /// The code takes the axis words for a purpose of its own.
    OneShot,
    /// The motion or cycle in force gets the words that are left.
    Motion,
    AfterMotion,
    ToolChange,
    Stop,
    Flow,
}

/// Codes that exclude each other in a block. The G code of a modal group stays in force.
#[derive(Debug, Clone, Copy)]
pub struct Group {
    /// Also the order on the panel. Slots from [`Group::FIRST_OWN`] up are free for a dialect's own modal groups.
    slot: u8,
    pub name: &'static str,
}

impl PartialEq for Group {
    fn eq(&self, other: &Self) -> bool {
        self.slot == other.slot
    }
}

impl Group {
    pub const MOTION: Self = Self::new(0, "motion");
    pub const PLANE: Self = Self::new(1, "plane");
    pub const UNITS: Self = Self::new(2, "units");
    pub const CUTTER: Self = Self::new(3, "cutter compensation");
    pub const LENGTH: Self = Self::new(4, "tool length");
    pub const WORK: Self = Self::new(5, "work offset");
    pub const DISTANCE: Self = Self::new(6, "distance");
    pub const FEED: Self = Self::new(7, "feed mode");
    pub const CYCLE: Self = Self::new(8, "hole cycle");
    pub const RETURN: Self = Self::new(9, "cycle return");
    pub const PATH: Self = Self::new(10, "path mode");
    pub const ROTATION: Self = Self::new(11, "rotation");
    pub const SCALING: Self = Self::new(12, "scaling");
    pub const MIRROR: Self = Self::new(13, "mirror");
    pub const POLAR: Self = Self::new(14, "polar");
    pub const MODAL_CALL: Self = Self::new(15, "modal call");
    pub const FIRST_OWN: u8 = 16;
    pub(super) const MODAL_SLOTS: usize = 32;

    pub const ONE_SHOT: Self = Self::new(32, "one-shot");
    pub const SPINDLE: Self = Self::new(33, "spindle");
    pub const TOOL_CHANGE: Self = Self::new(34, "tool change");
    pub const FLOW: Self = Self::new(35, "program flow");
    /// Shares a block with anything.
    pub const NONE: Self = Self::new(u8::MAX, "");

    pub const fn new(slot: u8, name: &'static str) -> Self {
        Self { slot, name }
    }

    pub(super) const fn slot(self) -> usize {
        self.slot as usize
    }

    pub(super) fn outlasts_reset(self) -> bool {
        [Self::UNITS, Self::WORK, Self::LENGTH].contains(&self)
    }
}

pub struct AlarmRow {
    pub code: &'static str,
    pub meaning: &'static str,
    pub covers: fn(&Fault) -> bool,
}

/// The small ways in which controls differ. A dialect starts from [`Rules::ISO`].
#[derive(Debug, Clone)]
pub struct Rules {
    pub addresses: Addresses,
    /// `;` starts a comment. Otherwise it ends the block, and words after it earn a warning.
    pub semicolon_comments: bool,
    /// `(MSG,text)` is shown to the operator.
    pub comment_messages: bool,
    /// A line that begins with `$` is meant for the board.
    pub board_commands: bool,
    /// There is more to macros than assignments.
    pub macro_flow: bool,
    /// An ambiguous block is refused, where a control would let the last word win or the radius outrank the centre.
    pub strict_blocks: bool,
    /// A length means something else without its decimal point on some controls that read this language.
    pub points_matter: bool,
    /// Decimals of the least increment in mm and degrees. Inches have one more.
    pub decimals: i32,
    pub dwell_in_milliseconds: bool,
    pub needs_end_code: bool,
    /// A variable that was never set is null. Otherwise it is zero.
    pub null_variables: bool,
    /// A G without a number is G00.
    pub bare_g: bool,
    /// `/0` and `/10` are block skips too.
    pub ten_skip_switches: bool,
    /// F keeps its number between feed per minute and feed per revolution.
    pub feed_outlasts_mode: bool,
    /// A move that is too short for its chamfer or round is extended.
    pub corners_extend: bool,
    /// Under unequal scaling an arc's R takes the larger factor, and its centre words none.
    pub arcs_stay_round: bool,
    /// P counts the turns of an arc.
    pub arc_turns: bool,
    /// The letters that count a hole's repeats.
    pub hole_repeats: &'static str,
    /// A hole cycle never travels below R, and always cuts down from it.
    pub holes_clear_r: bool,
    /// A cycle's initial level is a program coordinate, which moves when an offset changes between holes.
    pub initial_level_follows: bool,
    /// An incremental word in the block that changes the tool length takes up the change.
    pub steps_take_up_length: bool,
    /// Q is the peck of a tapping cycle, as the `tap_…` parameters say.
    pub taps_peck: bool,
    /// Cutter compensation may start on an arc.
    pub arcs_lead_in: bool,
    /// The last tool offset number.
    pub tool_offsets: u32,
    pub common_variables: &'static [RangeInclusive<u32>],
    /// Those of them that are rounded to the least increment when they are written.
    pub rounded_variables: &'static [RangeInclusive<u32>],
    /// Beside a code that is bound to a program, G codes are arguments and set no mode.
    pub codes_are_arguments: bool,
    /// No program may call itself, and M99 P searches from the top and may not cut repeats short.
    pub strict_calls: bool,
    /// An N word names a block wherever it stands, and the roughing cycles name theirs by N, not by P and Q.
    pub only_n_names_blocks: bool,
    /// Printing needs POPEN.
    pub print_needs_open: bool,
    /// Markdown for the end of the reference page.
    pub notes: &'static str,
    /// How many ISO blocks more one of its lines costs to run, so that an endless loop is given up on as soon.
    pub extra_line_effort: u64,
    pub bracket_depth: u32,
    pub loop_numbers: u32,
    pub subprogram_depth: usize,
    pub macro_depth: usize,
    /// Compensation rolls round an outside corner that turns by this many degrees: between lines, and beside an arc.
    /// Round a slighter one the offset paths run on until they meet.
    pub comp_rolls_from: Option<[f64; 2]>,
    pub naming: Naming,
}

/// What the panel and the reference page call things.
#[derive(Debug, Clone)]
pub struct Naming {
    /// Begins a program's number.
    pub program: char,
    /// Ends a main program.
    pub end: &'static str,
    /// The name of a saved variable.
    pub variable: fn(u32) -> String,
    /// The control's only work offsets, if they are not G54 and the rest.
    pub work: &'static [(WorkSystem, &'static str)],
}

impl Naming {
    pub fn program(&self, id: &ProgramId) -> String {
        match id {
            ProgramId::Number(number) if self.program != 'O' => format!("{}{number}", self.program),
            _ => id.to_string(),
        }
    }

    pub fn work_offset(&self, system: WorkSystem) -> String {
        self.work.iter().find(|(own, _)| *own == system).map_or_else(|| system.to_string(), |(_, name)| (*name).into())
    }
}

impl Rules {
    pub const ISO: Self = Self {
        addresses: Addresses::of("ABCDFGHIJKLMPQRSTXYZ,C,R"),
        semicolon_comments: false,
        comment_messages: false,
        board_commands: false,
        macro_flow: true,
        strict_blocks: false,
        points_matter: true,
        decimals: 3,
        dwell_in_milliseconds: true,
        needs_end_code: true,
        null_variables: true,
        bare_g: false,
        ten_skip_switches: false,
        feed_outlasts_mode: true,
        corners_extend: false,
        arcs_stay_round: false,
        arc_turns: false,
        hole_repeats: "LK",
        holes_clear_r: false,
        initial_level_follows: false,
        steps_take_up_length: true,
        taps_peck: false,
        arcs_lead_in: false,
        tool_offsets: 999,
        common_variables: &[100..=199, 500..=999],
        rounded_variables: &[],
        codes_are_arguments: false,
        strict_calls: false,
        only_n_names_blocks: false,
        print_needs_open: false,
        notes: "",
        extra_line_effort: 0,
        bracket_depth: 5,
        loop_numbers: 3,
        subprogram_depth: 10,
        macro_depth: 5,
        comp_rolls_from: None,
        naming: Naming { program: 'O', end: "M30", variable: |number| format!("#{number}"), work: &[] },
    };
}

/// The steps that a dialect may do its own way. It starts from [`Hooks::MILL`].
pub struct Hooks {
    /// Fills an empty block from one line.
    pub read: fn(&str, &Rules, &mut Block) -> Outcome,
    /// Takes a block's axis words. A lathe halves X here, and reads U and W as increments.
    pub axes: fn(&mut Interpreter, &mut Words) -> Coordinates,
    /// Whether the R of a hole cycle is a step.
    pub is_incremental: fn(&mut Interpreter, &Words, super::Word) -> bool,
    /// Takes F, S, T, H and D, in a block that has any. A lathe's T selects its offsets here.
    pub values: Handler,
    /// The radius and tip of the tool, for compensation.
    pub cutter: fn(&Interpreter) -> Cutter,
    /// The row that a lathe's geometry offset comes from.
    pub geometry_row: fn(&Interpreter) -> u32,
    /// The way, as `(Z, X)`, from the centre of a nose to the tip of this number.
    pub tip: fn(u8) -> glam::DVec2,
    /// Refuses codes that may not share a block or a mode, before any of them runs.
    pub screen: Option<Handler>,
    /// Adds to the arguments of a macro call.
    pub arguments: fn(&mut Interpreter, &Words, &mut super::Locals) -> Outcome,
    /// Clears the dialect's own modes, at power-on, at a reset and at the end of a program.
    pub reset: fn(&mut Interpreter),
    /// The text is over, at its last line or where the next program begins.
    pub end_of_text: fn(&mut Interpreter) -> Outcome,
    /// Adds tables of its own to the reference page.
    pub appendix: fn(&mut fmt::Formatter<'_>) -> fmt::Result,
    /// Other tables under the same name, where a parameter renumbers the codes.
    pub variant: fn(&super::Settings) -> Option<&'static Dialect>,
}

impl Hooks {
    pub const MILL: Self = Self {
        read: syntax::read_iso,
        axes: Interpreter::take_axis_words,
        is_incremental: |it, _, _| it.modal.incremental,
        values: Interpreter::take_values,
        cutter: Interpreter::milling_cutter,
        geometry_row: |it| it.modal.length_number,
        tip: |number| Cutter::nose(1.0, number).tip,
        screen: None,
        arguments: |_, _, _| Ok(()),
        reset: |_| {},
        end_of_text: Interpreter::run_off_end,
        appendix: |_| Ok(()),
        variant: |_| None,
    };
}
