//! The check before Cycle Start: the run's own loop, with the estimator in place of a board.
//!
//! The program is read on the caller's thread while its steps are planned on another. Nothing but "stop" passes back,
//! so the result does not depend on how far the reading is ahead.

mod reading;
mod walk;

use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};
use std::{iter, panic, thread};

use self::reading::Reading;
use self::walk::Walk;
use super::follower::Follower;
use super::progress::Forecast;
use super::sketch::SketchPoint;
use super::stream::Outputs;
use crate::action::{Answer, Origin, Probe, Step};
use crate::alarm::Alarm;
use crate::geometry::{Bounds, Position};
use crate::interp::Interpreter;
use crate::machine::Rig;
use crate::planner::PlanOptions;

const BATCHES_AHEAD: usize = 8;

/// What the check found.
#[derive(Debug, Clone, Default)]
pub struct Survey {
    pub blocks: u64,
    pub seconds: f64,
    /// Of every move, in machine coordinates.
    pub extents: Option<Bounds>,
    /// Of the cuts alone.
    pub cut_extents: Option<Bounds>,
    /// In order of first use.
    pub tools: Vec<ToolUse>,
    pub warnings: Vec<Alarm>,
    /// What keeps the program from running.
    pub alarm: Option<Alarm>,
    /// The toolpath, thinned to a bounded number of points.
    pub sketch: Vec<SketchPoint>,
    /// The first line that waits for the operator.
    pub first_stop: Option<u32>,
    /// The check gave up on a program that computes without moving; the last warning says so.
    pub gave_up: bool,
    /// `None` if the check could not follow the program to its end.
    pub forecast: Option<Forecast>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ToolUse {
    pub number: u32,
    pub seconds: f64,
    /// The line of its first change.
    pub line: u32,
}

impl Survey {
    pub fn of_alarm(alarm: Alarm) -> Self {
        Self { alarm: Some(alarm), ..Self::default() }
    }
}

pub struct Surveyor<'a> {
    pub rig: &'a Arc<Rig>,
    pub position: Position,
    pub outputs: Outputs,
    pub options: PlanOptions,
    pub spindle_tool: u32,
    /// Also sketch the path and sum its effort, as the panel needs.
    pub for_panel: bool,
    pub follower: Option<Follower>,
    /// What a probe will find, where that is known.
    pub contacts: &'a mut dyn FnMut(&Probe) -> Option<Answer>,
    /// Told where the check has come to. It may call the check off.
    pub progress: &'a mut dyn FnMut(Origin) -> ControlFlow<()>,
}

impl Surveyor<'_> {
    /// `taken` are steps already pulled from `interp`. `None` if it was called off.
    pub fn survey(self, interp: &mut Interpreter, taken: Vec<Step>) -> Option<Survey> {
        let mut walk = Walk::new(&self, interp);
        let mut reading = Reading::new(self, interp, taken);
        let (filled, batches) = mpsc::sync_channel::<Vec<_>>(BATCHES_AHEAD);
        // Fresh buffers would cost more in page faults than the second thread saves.
        let (emptied, spares) = mpsc::channel();
        let walk = thread::scope(|scope| {
            let walking = scope.spawn(move || {
                for mut batch in batches {
                    if batch.drain(..).try_for_each(|event| walk.take(event)).is_break() {
                        break;
                    }
                    _ = emptied.send(batch);
                }
                walk
            });
            let mut read = iter::from_fn(|| reading.next_batch(spares.try_recv().unwrap_or_default()));
            _ = read.try_for_each(move |batch| filled.send(batch));
            walking.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
        });
        (!reading.was_called_off()).then(|| walk.finish(interp))
    }
}
