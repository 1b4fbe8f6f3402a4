//! Services for a language whose lines are not ISO blocks. Its reader makes each line a [`super::Directive`],
//! which then orders the work itself.

use std::any::Any;
use std::sync::Arc;

use glam::DAffine3;

use super::tape::Cursor;
use super::{Interpreter, Outcome};
use crate::action::{Action, Origin, Request};
use crate::geometry::Position;
use crate::program::ProgramId;

/// No board has this input, so it can carry the operator's answer.
const OPERATOR: u32 = u32::MAX;

impl Interpreter {
    /// The block being read.
    pub fn origin(&self) -> Origin {
        self.run.origin
    }

    /// Makes what `work` queues count as an earlier block's, for a move that had to wait for later ones.
    pub fn as_block<T>(&mut self, origin: Origin, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let reading = std::mem::replace(&mut self.run.origin, origin);
        let outcome = work(self).map_err(|mut failure| {
            failure.0.origin.get_or_insert(origin);
            failure
        });
        self.run.origin = reading;
        outcome
    }

    /// Where a program begins, in an open file or in the library.
    pub fn open_program(&mut self, id: &ProgramId) -> Outcome<Option<Cursor>> {
        self.tape.find_program(id, self.run.origin.file)
    }

    /// The first block N`label` of the program that begins at `program`, or else of the running one.
    pub fn label_in(&self, program: Option<Cursor>, label: u32) -> Option<Cursor> {
        let (file, line) =
            program.map_or((self.run.origin.file, self.run.origin.line), |start| (start.file, start.line));
        self.tape.outline(file).first_label(label, line)
    }

    /// The text of the line that starts at `cursor`, and the start of the next.
    pub fn line_at(&self, cursor: Cursor) -> Option<(&str, Cursor)> {
        cursor.split(self.file(cursor.file)?.text())
    }

    /// Shows the operator a prompt, and hands what is typed to `answered`. With nobody there it is `unanswered`.
    pub fn ask_operator(
        &mut self,
        prompt: Arc<str>,
        unanswered: f64,
        answered: impl Fn(&mut Self, f64) -> Outcome + Clone + Send + Sync + 'static,
    ) {
        self.then(move |it| {
            let value = it.run.inputs.pop().map_or(unanswered, |(_, value)| value);
            answered(it, value)
        });
        self.then(move |it| {
            it.run.inputs.push((OPERATOR, unanswered));
            it.emit(Action::Ask(Request::Operator { prompt: Arc::clone(&prompt) }));
            Ok(())
        });
    }

    /// Sets the local shift, and the one map that stands for rotation, scaling and mirror.
    pub fn set_shift_and_frame(&mut self, local_shift: Position, map: Option<DAffine3>) {
        self.modal.local_shift = local_shift;
        self.set_frame(map);
        self.refresh_zero();
    }

    /// -1 where the plane in force is seen in a mirror, and how much a circle in it grows.
    pub fn handedness_and_scale(&self) -> Outcome<(f64, f64)> {
        Ok((self.transform.handedness(self.modal.plane), self.transform.circle_scale(self.modal.plane)?))
    }

    /// The chamfer or round just asked for is cut no faster than this, in the unit of the feed in force.
    pub fn limit_corner_feed(&mut self, most: Option<f64>) {
        self.path.limit_corner_feed(most);
    }

    pub fn is_mdi(&self) -> bool {
        self.run.kind == super::Start::Mdi
    }

    /// As [`Self::own`], where nothing may change. `None` until that has been called.
    pub fn peek<T: Any>(&self) -> Option<&T> {
        self.own.get()
    }

    /// Ends the line: the panel learns of any change of modes.
    pub fn end_foreign_block(&mut self) -> Outcome {
        self.publish_modes();
        if !self.path.is_direct() && self.cutter().is_none() { self.path.end_compensation() } else { Ok(()) }
    }
}
