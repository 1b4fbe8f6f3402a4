//! Blocks that a cycle names by their first and last label: run in place, or read for the shape that they draw.

use std::sync::Arc;

use super::agenda::Agenda;
use super::tape::Cursor;
use super::task::Progress;
use super::{Fault, Interpreter, Outcome};
use crate::action::{Action, Move, Origin};

/// A shape is read in one go, so it must end within this much work.
const MOST_WORK: u32 = 50_000;

#[derive(Debug, Clone, Copy)]
pub struct BlockRange {
    pub first: Cursor,
    pub last: Cursor,
}

impl Interpreter {
    /// From block N`first` of the running program down to the next N`last`. Otherwise, the label that is missing.
    pub fn find_range(&self, first: u32, last: u32) -> Result<BlockRange, u32> {
        self.range_from(self.find_label(first).ok_or(first)?, last).ok_or(last)
    }

    /// The nearest such range that lies wholly above the running block.
    pub fn find_range_above(&self, first: u32, last: u32) -> Option<BlockRange> {
        let Origin { file, line, .. } = self.run.origin;
        self.range_from(self.tape.outline(file).label_above(first, line)?, last).filter(|range| range.last.line < line)
    }

    fn range_from(&self, first: Cursor, last: u32) -> Option<BlockRange> {
        let last = self.tape.outline(first.file).label(last, first.line - 1).filter(|end| end.line >= first.line)?;
        Some(BlockRange { first, last })
    }

    /// Goes on below the range, if it lies ahead.
    pub fn skip_range(&mut self, range: BlockRange) {
        let after = self.file(range.last.file).and_then(|file| range.last.split(file.text())).map(|(_, next)| next);
        self.run.cursor = after.filter(|_| range.first.line > self.run.origin.line).unwrap_or(self.run.cursor);
    }

    /// Runs the range, then `after`, and then what is left of the running block. No other task may be waiting.
    pub fn run_range(
        &mut self,
        range: BlockRange,
        after: impl Fn(&mut Self) -> Outcome + Clone + Send + Sync + 'static,
    ) {
        let (caller, resume) = (self.run.origin, std::mem::replace(&mut self.run.cursor, range.first));
        let (mut agenda, mut begun) = (Agenda::default(), false);
        self.spawn(move |it| {
            let Origin { file, line, .. } = it.run.origin;
            let was_last = (file, line) == (range.last.file, range.last.line) && it.run.cursor != range.last;
            if !(std::mem::replace(&mut begun, true) && was_last && agenda.is_finished()) {
                return it.work_through(&mut agenda).map(|()| Progress::More);
            }
            (it.run.cursor, it.run.origin) = (resume, Origin { block: it.run.blocks, ..caller });
            it.run.blocks += 1;
            after(it).map(|()| Progress::Done)
        });
    }

    /// The moves of the range, each with its block. This is for a clone: whatever else the blocks do is dropped.
    pub fn gather_range(&mut self, range: BlockRange) -> Outcome<Vec<(Origin, Move)>> {
        Arc::make_mut(&mut self.options).live = false;
        self.run.tasks.clear();
        self.path.abandon();
        self.path.set_warp(None);
        self.run_range(range, |it| it.path.settle());
        let mut moves = Vec::new();
        for _ in 0..MOST_WORK {
            if self.run.tasks.is_empty() {
                return Ok(moves);
            }
            self.advance().map_err(|mut failure| {
                failure.0.origin.get_or_insert(self.run.origin);
                failure
            })?;
            while let Some(step) = self.path.pop() {
                match step.action {
                    Action::Move(motion) => moves.push((step.origin, motion)),
                    Action::Probe(_) | Action::Ask(_) => {
                        return Err(Fault::Expected("a shape of plain moves").in_block(step.origin));
                    }
                    _ => {}
                }
            }
            if self.run.over.is_some() {
                break;
            }
        }
        Err(Fault::Expected("the shape to reach its last block").into())
    }
}
