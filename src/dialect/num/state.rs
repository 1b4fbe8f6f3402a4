//! What this language keeps from block to block, beyond the modes that controls share.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::block::Work;
use super::flow::Call;
use super::frames::{Frame, Programmed};
use super::holes::HoleCycle;
use super::interrupt::Threshold;
use super::roughing::Blank;
use super::spline::Spline;
use crate::geometry::{Axis, Turn};
use crate::interp::{Addresses, Interpreter, Modal};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Motion {
    Rapid,
    #[default]
    Line,
    Arc(Turn),
    /// G23, for one block.
    ThroughPoint,
    /// G38, with its lead in mm.
    Thread(Option<f64>),
}

#[derive(Clone, Default)]
pub struct State {
    /// The power-on values that depend on parameters have been set.
    pub begun: bool,
    pub motion: Motion,
    pub frame: Frame,
    /// For X, Y and Z.
    pub programmed: [Option<Programmed>; 3],
    /// G16: the axis along which the tool points, if it is not Z, and the code that E51000 gives for it.
    pub tool_axis: Option<Axis>,
    pub tool_axis_code: u16,
    pub hole: Option<HoleCycle>,
    pub blank: Option<Blank>,
    /// The first and last lines of a cycle's profile, while it is being read. It may hold no such cycle itself.
    pub reading_profile: Option<[u32; 2]>,
    /// That profile is read as drawn, whatever G41 or G42 it holds.
    pub reading_as_drawn: bool,
    /// Blocks whose elements wait for later ones to solve them, and the blocks without a move that came among them.
    pub unsolved: Vec<(super::profile::Element, Work)>,
    pub idle_blocks: u32,
    /// The last move ends in a chamfer.
    pub chamfered: bool,
    /// What G999 holds back.
    pub merged: Option<Work>,
    pub most_rpm: Option<f64>,
    /// X has been programmed since the last G52, so the diameter for G96 is known.
    pub diameter_known: bool,
    /// G92 R: the smallest radius at which the feed is kept at the cutting edge.
    pub edge_feed_from: Option<f64>,
    /// G98: the radius at which a feed of C alone is meant.
    pub feed_radius: Option<f64>,
    pub splines: BTreeMap<u32, Arc<Spline>>,
    pub calls: Vec<Call>,
    pub names: Vec<(Box<str>, f64)>,
    pub declaring: bool,
    pub pushed: Vec<(u32, f64)>,
    /// E parameters that are not in the machine's memory.
    pub switches: BTreeMap<u32, f64>,
    pub aliases: BTreeMap<u8, u8>,
    /// M codes in force that nothing else remembers.
    pub m_modes: BTreeSet<u32>,
    /// M999, which also allows variables to be written under compensation.
    pub operator_locked: bool,
    pub message: String,
    /// Answers for the `$` terms of the running line, and how many have been asked for in all.
    pub typed: VecDeque<f64>,
    pub questions: usize,
    pub modes_before: Option<Modal>,
    /// Of the running block: its words that were written under G91, and what ends its G10 move.
    pub relative: Addresses,
    pub threshold: Option<Threshold>,
    /// The running block has G52 as well as G10.
    pub interrupts_machine_move: bool,
}

pub fn state(it: &mut Interpreter) -> &mut State {
    it.own()
}

impl State {
    /// One of the switches E11000 to E11008, which all begin on.
    pub fn is_enabled(&self, switch: u32) -> bool {
        self.switches.get(&switch) != Some(&0.0)
    }
}
