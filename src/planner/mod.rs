//! Actions to board lines: limits, feed conversion, fitting and time. `docs/planner.md` gives the rules.

mod arcs;
mod cause;
mod estimate;
mod fit;
mod limits;
mod moves;
mod outputs;
mod planned;
mod step_fitter;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::VecDeque;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

pub use estimate::{Estimator, Times};
pub use planned::{BoardLine, Motion, MotionKind, Planned};
pub use step_fitter::StepFitter;

use crate::action::{Action, Coolant, Hardware, Origin, PathMode, Spindle, Step};
use crate::alarm::Alarm;
use crate::geometry::Position;
use crate::machine::{MCode, Rig, Tapping};
use arcs::BoardGeometry;
use cause::{Notice, Refused};
use fit::Fitter;
use limits::Limits;
use outputs::Outputs;
use wire::Wire;

/// How many steps may wait behind the moves that the fitter holds.
const MOST_WAITING_STEPS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlanOptions {
    /// Merge runs of short moves into lines and arcs, where the path mode allows.
    pub fit: bool,
    /// Cut at this many mm/min, whatever the program says.
    pub dry_run_feed: Option<f64>,
    /// Without it, lines have a length but no text, and a fitted move knows only its first block.
    pub text: bool,
}

impl Default for PlanOptions {
    fn default() -> Self {
        Self { fit: true, dry_run_feed: None, text: true }
    }
}

/// A step that this machine must not run. The alarm has no place yet.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub origin: Origin,
    pub alarm: Alarm,
}

/// Push steps in, pop what the board and the control must do, in order.
#[derive(Debug, Clone)]
pub struct Planner {
    rig: Arc<Rig>,
    options: PlanOptions,
    path_mode: PathMode,
    limits: Limits,
    geometry: BoardGeometry,
    fitter: Fitter,
    /// Steps that arrived among the moves in the fitter, each with the count of moves pushed before it.
    waiting: VecDeque<(u64, Step)>,
    /// No move has arrived since the last [`Action::Computing`].
    only_computing: bool,
    /// The last move was a thread.
    threading: bool,
    outputs: Outputs,
    warned: Vec<(Discriminant<Notice>, u32)>,
    wire: Wire,
}

impl Planner {
    /// `position` is where the machine stands. Nothing is assumed about the board's modes or outputs.
    pub fn new(rig: Arc<Rig>, position: Position, options: PlanOptions) -> Self {
        let limits = Limits::new(&rig);
        let geometry = BoardGeometry::new(&rig, limits.travel());
        Self {
            options,
            path_mode: PathMode::Blend { tolerance: None },
            limits,
            geometry,
            fitter: Fitter::default(),
            waiting: VecDeque::new(),
            only_computing: false,
            threading: false,
            outputs: Outputs::default(),
            warned: Vec::new(),
            wire: Wire::new(&rig, geometry.grid, position, options.text),
            rig,
        }
    }

    pub fn set_options(&mut self, options: PlanOptions) {
        if options != self.options {
            self.flush();
            self.options = options;
            self.wire.keep_text(options.text);
        }
    }

    /// Tells the planner what is running already, so that it need not be started again.
    pub fn set_outputs(&mut self, spindle: Spindle, coolant: Coolant) {
        self.flush();
        self.outputs = Outputs::running(spindle, coolant, self.rpm_at(spindle.speed, &self.wire.position()));
    }

    /// The machine stands at `position` after a probe, a jog or lines that the planner did not write.
    pub fn reanchor(&mut self, position: Position) {
        self.flush();
        self.wire.forget(position);
    }

    /// A refused step leaves nothing behind; what came before it can still be flushed and popped.
    #[inline]
    pub fn push(&mut self, step: Step) -> Result<(), Box<Refusal>> {
        let origin = step.origin;
        let planned = match &step.action {
            Action::Move(travel) => self.plan_move(origin, travel),
            _ => self.plan_other(step),
        };
        planned.map_err(|cause| Box::new(Refusal { origin, alarm: Alarm::new(cause.code(), cause) }))
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Planned> {
        self.wire.pop()
    }

    /// Releases the moves held back for fitting. Every step that waits for the machine does this by itself.
    #[inline]
    pub fn flush(&mut self) {
        if !self.fitter.is_empty() {
            self.release(0);
        }
    }

    fn plan_other(&mut self, step: Step) -> Result<(), Refused> {
        let origin = step.origin;
        match step.action {
            Action::Move(travel) => self.plan_move(origin, &travel)?,
            Action::Probe(probe) => self.plan_probe(origin, &probe)?,
            Action::Dwell { seconds } => self.plan_dwell(origin, seconds),
            Action::Spindle(spindle) => {
                self.plan_spindle(origin, spindle)?;
                self.wire.host(step);
            }
            Action::Coolant(coolant) => {
                self.plan_coolant(origin, coolant)?;
                self.wire.host(step);
            }
            Action::Output { m } => self.plan_builder_code(origin, m)?,
            Action::PathMode(mode) => self.set_path_mode(mode),
            Action::Needs(Hardware::Homing) if !self.rig.homing => self.warn(origin, Notice::NotHomed),
            Action::Needs(Hardware::Unsupported(what)) if !self.is_ideal() => return Err(Refused::Unsupported(what)),
            Action::Needs(Hardware::Tapping) if self.rig.spindle.tapping == Tapping::Refused => {
                return Err(Refused::TappingForbidden);
            }
            Action::Needs(_) => {}
            Action::Modes(_) | Action::Calls(_) | Action::Warning(_) => self.pass_behind_moves(step),
            Action::Computing => self.pass_computing(origin),
            Action::End { .. } => {
                self.flush();
                self.wire.restore_modes(origin);
                self.wire.host(step);
            }
            Action::ToolChange { .. } | Action::Stop { .. } | Action::Ask(_) => self.pause(step),
            Action::Message(_) | Action::Write(_) => {
                self.flush();
                self.wire.host(step);
            }
        }
        Ok(())
    }

    /// Other lines may reach the board while the control waits, so its modes are set afresh afterwards.
    fn pause(&mut self, step: Step) {
        self.flush();
        self.wire.forget(self.wire.position());
        self.wire.host(step);
    }

    fn plan_builder_code(&mut self, origin: Origin, m: u32) -> Result<(), Refused> {
        match self.rig.m_codes.get(&m).cloned() {
            Some(MCode::Output(text)) => {
                if !self.limits.can_send(&text) {
                    return Err(Refused::UnsendableOutput { m });
                }
                self.flush();
                self.wire.verbatim(origin, &text);
            }
            Some(MCode::Stop) => self.pause(Step { origin, action: Action::Stop { optional: false } }),
            Some(MCode::Ignore) => self.warn(origin, Notice::IgnoredCode { m }),
            Some(MCode::Macro(_)) | None if self.is_ideal() => {}
            Some(MCode::Macro(_)) | None => return Err(Refused::UnmappedCode { m }),
        }
        Ok(())
    }

    fn set_path_mode(&mut self, mode: PathMode) {
        if mode != self.path_mode {
            self.flush();
            self.path_mode = mode;
            self.geometry.set_path_mode(mode, self.rig.path_tolerance);
        }
    }

    /// The step comes out after the line that takes in the move before it, so it does not end a fitted run.
    fn pass_behind_moves(&mut self, step: Step) {
        if self.fitter.is_empty() {
            return self.wire.host(step);
        }
        self.waiting.push_back((self.fitter.pushed(), step));
        if self.waiting.len() >= MOST_WAITING_STEPS {
            self.flush();
        }
    }

    /// Comes out at once, or an endless loop could not be stopped. It claims no block beyond the moves still held.
    fn pass_computing(&mut self, origin: Origin) {
        if std::mem::replace(&mut self.only_computing, true) {
            self.flush();
        }
        self.wire.host(Step { origin: self.fitter.first_origin().unwrap_or(origin), action: Action::Computing });
    }

    fn warn(&mut self, origin: Origin, notice: Notice) {
        let kind = (discriminant(&notice), if let Notice::IgnoredCode { m } = notice { m } else { 0 });
        if !self.is_ideal() && !self.warned.contains(&kind) {
            self.warned.push(kind);
            let warning = Box::new(Alarm::new(notice.code(), notice));
            self.pass_behind_moves(Step { origin, action: Action::Warning(warning) });
        }
    }

    fn is_ideal(&self) -> bool {
        self.rig.firmware.is_none()
    }
}
