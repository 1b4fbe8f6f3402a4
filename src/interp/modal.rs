//! The modal state: what blocks leave in force, what a reset keeps, and what the panel is shown.

use std::sync::Arc;

use super::dialect::Handler;
use super::syntax::{Address, Form, Word};
use super::{Fault, Group, Interpreter, Outcome, Words};
use crate::action::{Action, Feed, GCode, Modes, PathMode, Step};
use crate::geometry::{Axis, AxisSet, Plane, Position, Units};
use crate::machine::WorkSystem;

const BLENDING: PathMode = PathMode::Blend { tolerance: None };

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Modal {
    codes: [Option<GCode>; Group::MODAL_SLOTS],
    pub units: Units,
    pub plane: Plane,
    pub incremental: bool,
    /// I, J and K are work coordinates, not distances from the arc's start.
    pub absolute_centres: bool,
    /// X is programmed as a diameter.
    pub diameter: bool,
    /// A lathe's chuck and tailstock barriers are on.
    pub barriers: bool,
    /// The cap on constant surface speed. It outlasts a reset.
    pub top_rpm: Option<f64>,
    pub feed_mode: FeedMode,
    /// F as it was written, and the units then in force.
    pub feed: Option<(f64, Units)>,
    pub path_mode: PathMode,
    pub(super) work: WorkSystem,
    pub(super) local_shift: Position,
    pub(super) tool_offset: Position,
    /// 1 or -1 while the length comes from the offset table.
    pub(super) length_sign: Option<f64>,
    pub length_number: u32,
    /// 1 with the cutter to the left of the contour, -1 to the right.
    pub cutter_side: Option<f64>,
    pub radius_number: u32,
    pub selected_tool: u32,
    /// A hole cycle ends at R, not at the initial level.
    pub return_to_r: bool,
    /// The axes that an absolute word has placed since the program began.
    pub placed: AxisSet,
    pub(super) parked: AxisSet,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FeedMode {
    PerMinute,
    PerRevolution,
    InverseTime,
}

impl Default for Modal {
    fn default() -> Self {
        Self {
            codes: [None; Group::MODAL_SLOTS],
            units: Units::Mm,
            plane: Plane::Xy,
            incremental: false,
            absolute_centres: false,
            diameter: false,
            barriers: false,
            top_rpm: None,
            feed_mode: FeedMode::PerMinute,
            feed: None,
            path_mode: BLENDING,
            work: WorkSystem::default(),
            local_shift: Position::ZERO,
            tool_offset: Position::ZERO,
            length_sign: None,
            length_number: 0,
            cutter_side: None,
            radius_number: 0,
            selected_tool: 0,
            return_to_r: false,
            placed: AxisSet::EMPTY,
            parked: AxisSet::EMPTY,
        }
    }
}

impl Modal {
    pub fn code(&self, group: Group) -> Option<GCode> {
        self.codes.get(group.slot()).copied().flatten()
    }

    /// As a macro reads it: 54.1 for G54.1.
    pub fn code_number(&self, group: Group) -> Option<f64> {
        self.code(group).map(|code| f64::from(code.0) / 10.0)
    }

    /// Only a modal group remembers it.
    pub fn set_code(&mut self, group: Group, code: Option<GCode>) {
        if let Some(slot) = self.codes.get_mut(group.slot()) {
            *slot = code;
        }
    }

    pub fn work(&self) -> WorkSystem {
        self.work
    }

    /// In mm, or as it was written for a move of rotary axes alone.
    #[inline]
    pub(super) fn feed(&self, in_degrees: bool) -> Option<Feed> {
        let (number, units) = self.feed?;
        let rate = if in_degrees { number } else { number * units.mm() };
        Some(match self.feed_mode {
            FeedMode::PerMinute => Feed::PerMinute(rate),
            FeedMode::PerRevolution => Feed::PerRevolution(rate),
            FeedMode::InverseTime => Feed::InverseTime(number),
        })
    }

    pub(super) fn is_placed_like(&self, other: &Self) -> bool {
        (self.placed, self.parked, self.work) == (other.placed, other.parked, other.work)
    }

    pub(super) fn forget_placement(&mut self) {
        (self.placed, self.parked) = (AxisSet::EMPTY, AxisSet::EMPTY);
    }
}

/// What axis words do, and what the running block has said about its move.
#[derive(Clone, Copy)]
pub(super) struct Motions {
    pub ordinary: Handler,
    /// Outranks `ordinary` until it is cancelled.
    pub cycle: Option<Handler>,
    pub exact_stop: bool,
    pub offset_changed: bool,
    pub feed_given: bool,
    pub moved: bool,
    pub one_way: bool,
}

impl Default for Motions {
    fn default() -> Self {
        let ordinary = Interpreter::refuse_motion;
        Self {
            ordinary,
            cycle: None,
            exact_stop: false,
            offset_changed: false,
            feed_given: false,
            moved: false,
            one_way: false,
        }
    }
}

impl Motions {
    #[inline]
    pub fn begin_block(&mut self) {
        (self.exact_stop, self.offset_changed, self.feed_given, self.moved) = (false, false, false, false);
        self.one_way = false;
    }
}

/// What a text has said so far, for warnings and system variables.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Seen {
    pub units: bool,
    pub speed: bool,
    pub tool_change: bool,
    /// The spindle has been looked at since it, or the tool, last changed.
    pub spindle_checked: bool,
    /// The F that was in force when the feed mode last changed.
    pub stale_feed: Option<(f64, Units)>,
    pub pointed_length: bool,
    pub bare_length: bool,
    pub label: Option<u32>,
    /// The line of `label`, and the N before it.
    pub earlier_label: (u32, Option<u32>),
    pub m_code: Option<u32>,
}

impl Interpreter {
    pub fn modes(&self) -> Modes {
        let modal = &self.modal;
        Modes {
            codes: modal.codes.iter().copied().flatten().collect(),
            units: modal.units,
            work: modal.work,
            local_shift: modal.local_shift,
            tool_offset: modal.tool_offset,
            length_number: modal.length_number,
            geometry_number: (self.dialect.hooks.geometry_row)(self),
            radius_number: modal.radius_number,
            selected_tool: modal.selected_tool,
            feed: modal.feed(false),
            diameter: modal.diameter,
            barriers: modal.barriers,
            top_rpm: modal.top_rpm,
            placed: modal.placed,
            parked: modal.parked,
        }
    }

    /// Resets, to what a reset keeps of `modes`: units, work system, tool length and selected tool.
    pub fn restore(&mut self, modes: &Modes) {
        self.power_on();
        for &code in &modes.codes {
            if self.dialect.g_op(code).is_some_and(|op| op.group.outlasts_reset()) {
                self.replay(code, &[('H', modes.length_number)]);
            }
        }
        self.set_units(modes.units);
        let Modes { work, tool_offset, length_number, selected_tool, top_rpm, .. } = *modes;
        self.modal = Modal { work, tool_offset, length_number, selected_tool, top_rpm, ..self.modal };
        self.refresh_tool_length();
        self.carried_offset = self.modal.tool_offset;
        self.path.abandon();
    }

    pub(super) fn power_on(&mut self) {
        self.path.abandon();
        self.modal = Modal::default();
        self.reset_modes();
        self.dialect.power_on.iter().for_each(|&code| self.replay(code, &[]));
        self.replay_initial_codes();
        self.set_units(self.settings.units);
        self.refresh_tool_length();
        self.path.abandon();
    }

    /// What a control does at the end of a program.
    pub(super) fn reset_modes(&mut self) {
        (self.dialect.hooks.reset)(self);
        for &code in self.dialect.power_on {
            if self.dialect.g_op(code).is_some_and(|op| !op.group.outlasts_reset()) {
                self.replay(code, &[]);
            }
        }
        self.replay_initial_codes();
        self.calls.cancel_modal_macros();
        self.holes.cancel(true);
        (self.modal.feed, self.modal.radius_number, self.modal.local_shift) = (None, 0, Position::ZERO);
        self.refresh_zero();
        self.set_warp(None);
    }

    fn replay_initial_codes(&mut self) {
        Arc::clone(&self.settings).initial_codes.iter().for_each(|&code| self.replay(code, &[]));
    }

    /// Runs a code outside any block. One that needs more words than it is given is passed over.
    fn replay(&mut self, code: GCode, given: &[(char, u32)]) {
        let Some(op) = self.dialect.g_op(code) else { return };
        let mut words = Words::default();
        for &(letter, value) in given {
            words.push(Word { address: Address::of(letter), value: value.into(), form: Form::Bare, ..Word::default() });
        }
        self.modal.set_code(op.group, Some(code));
        let _ = (op.run)(self, &mut words);
    }

    /// Also shows the code that selects these units, whichever that is in this dialect.
    fn set_units(&mut self, units: Units) {
        for &(code, op) in self.dialect.g_codes {
            if op.group == Group::UNITS && self.modal.units != units {
                self.replay(code, &[]);
            }
        }
        self.modal.units = units;
    }

    #[inline]
    pub(super) fn publish_modes(&mut self) {
        if self.options.live && self.run.shown != Some(self.modal) {
            self.run.shown = Some(self.modal);
            self.path.push_action(Step { origin: self.run.origin, action: Action::Modes(Arc::new(self.modes())) });
        }
    }

    pub fn select_units(&mut self, units: Units) -> Outcome {
        (self.modal.units, self.run.seen.units) = (units, true);
        Ok(())
    }

    pub fn select_plane(&mut self, to: Plane) -> Outcome {
        match std::mem::replace(&mut self.modal.plane, to) {
            from if from != to && self.cutter().is_some() => Err(Fault::PlaneChangeInCompensation { from, to }.into()),
            _ => Ok(()),
        }
    }

    pub fn select_path_mode(&mut self, mode: PathMode) -> Outcome {
        if std::mem::replace(&mut self.modal.path_mode, mode) != mode {
            self.emit(Action::PathMode(mode));
        }
        Ok(())
    }

    /// Whoever runs a text begins by blending.
    pub(super) fn announce_path_mode(&mut self) {
        if self.modal.path_mode != BLENDING {
            self.emit(Action::PathMode(self.modal.path_mode));
        }
    }

    /// The N of the last block that had one.
    pub fn last_label(&self) -> Option<u32> {
        self.run.seen.label
    }

    /// As [`Self::last_label`], but never the N of the block that is being read.
    pub fn earlier_label(&self) -> Option<u32> {
        let (line, earlier) = self.run.seen.earlier_label;
        if line == self.run.origin.line { earlier } else { self.run.seen.label }
    }

    pub fn last_m_code(&self) -> Option<u32> {
        self.run.seen.m_code
    }

    /// A length in mm or degrees, in the units of the program.
    pub fn in_program_units(&self, length: f64, axis: Axis) -> f64 {
        length / self.modal.units.scale(axis)
    }
}
