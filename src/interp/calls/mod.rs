//! The call stack: entering a subprogram or a macro, and returning from it.

mod bound;
mod ending;
mod macro_calls;

use std::collections::BTreeMap;

use super::parameters::Code;
use super::syntax::{Addresses, Word};
use super::tape::Cursor;
use super::{Caution, Fault, Group, Interpreter, Outcome, Start, Words};
use crate::action::{Action, Origin};
use crate::program::ProgramId;

const MOST_PASSES: u32 = 99_999_999;
/// Without L, the digits of P before its last four count the passes.
const PACKED_NUMBERS: u32 = 10_000;

/// #1 to #33.
pub type Locals = [Option<f64>; 33];
const NO_LOCALS: Locals = [None; 33];

/// A call about to be made.
#[derive(Clone)]
struct Call {
    start: Cursor,
    passes: u32,
    /// A macro has locals of its own. A subprogram shares its caller's.
    arguments: Option<Locals>,
    /// The code that is bound to this program, and has its plain meaning inside it.
    code: Option<Code>,
}

#[derive(Clone)]
struct Frame {
    call: Call,
    caller: Origin,
    resume: Cursor,
    caller_had_begun: bool,
    /// How many of the modal macros a move may call here: none calls itself.
    modal_reach: usize,
    /// The line at which the call returns without being told to.
    until: Option<Cursor>,
    further_locals: BTreeMap<u32, f64>,
}

#[derive(Clone)]
pub(super) struct Calls {
    frames: Vec<Frame>,
    main_locals: Locals,
    main_further_locals: BTreeMap<u32, f64>,
    modal: Vec<Call>,
    /// The macro that gets every block as its arguments.
    each_block: Option<Box<Call>>,
    /// The builder's macros that the running block has named.
    bound: Vec<Call>,
    /// The running program has had a block, so the next header or `%` is its end.
    begun: bool,
    /// The `modal_reach` of the program that the running block belongs to.
    block_reach: usize,
}

impl Default for Calls {
    fn default() -> Self {
        Self {
            frames: Vec::new(),
            main_locals: NO_LOCALS,
            main_further_locals: BTreeMap::new(),
            modal: Vec::new(),
            each_block: None,
            bound: Vec::new(),
            begun: false,
            block_reach: 0,
        }
    }
}

impl Calls {
    pub fn start(&mut self, kind: Start) {
        self.frames.clear();
        self.cancel_modal_macros();
        self.bound.clear();
        self.begun = false;
        if kind == Start::Auto {
            self.main_locals = NO_LOCALS;
            self.main_further_locals.clear();
        }
    }

    #[inline]
    pub fn returns_at(&self, line: Cursor) -> bool {
        self.frames.last().is_some_and(|frame| frame.until == Some(line))
    }

    pub fn has_begun(&self) -> bool {
        self.begun
    }

    #[inline]
    pub fn begin(&mut self) {
        (self.begun, self.block_reach) = (true, self.modal_reach());
    }

    fn modal_reach(&self) -> usize {
        self.frames.last().map_or(usize::MAX, |frame| frame.modal_reach)
    }

    pub fn cancel_modal_macros(&mut self) {
        self.modal.clear();
        self.each_block = None;
    }

    /// Outermost first.
    pub fn callers(&self) -> impl DoubleEndedIterator<Item = Origin> {
        self.frames.iter().map(|frame| frame.caller)
    }

    #[inline]
    pub fn locals(&mut self) -> &mut Locals {
        let innermost = self.frames.iter_mut().rev().find_map(|frame| frame.call.arguments.as_mut());
        innermost.unwrap_or(&mut self.main_locals)
    }
}

impl Interpreter {
    /// The block N`label` of the running program: the next one below, or else the first from its top.
    pub fn find_label(&self, label: u32) -> Option<Cursor> {
        self.tape.outline(self.run.origin.file).label(label, self.run.origin.line)
    }

    /// The block at `to` is the next to be read.
    pub fn jump(&mut self, to: Cursor) {
        if self.tape.outline(to.file).has_tape_mark_in(self.run.origin.line..to.line) {
            self.warn(Caution::JumpPastEnd, None);
        }
        self.run.cursor = to;
    }

    /// The number of the running program.
    pub fn program_number(&self) -> Option<u32> {
        self.tape.outline(self.run.origin.file).number_around(self.run.origin.line)
    }

    pub(super) fn call_subprogram(&mut self, words: &mut Words) -> Outcome {
        let counted = words.take_whole('L', MOST_PASSES)?;
        let (id, blamed) = take_callee(words)?;
        let (start, passes) = match (self.tape.find_program(&id, self.run.origin.file)?, &id) {
            (None, &ProgramId::Number(packed @ PACKED_NUMBERS..)) if counted.is_none() => {
                (self.find_program(&ProgramId::Number(packed % PACKED_NUMBERS), blamed)?, packed / PACKED_NUMBERS)
            }
            _ => (self.find_program(&id, blamed)?, counted.unwrap_or(1)),
        };
        self.call_from(start, passes)
    }

    /// Calls program P or `<NAME>`, by default the running one, L times, entering it at block N`H`.
    pub fn call_subprogram_at(&mut self, words: &mut Words) -> Outcome {
        let passes = words.take_whole('L', MOST_PASSES)?.unwrap_or(1);
        let (label, Origin { mut file, mut line, .. }) = (words.take_whole('H', u32::MAX)?, self.run.origin);
        let mut start = self.run.cursor;
        if label.is_none() || words.callee.is_some() || words.has_any(Addresses::of("P")) {
            let (id, blamed) = take_callee(words)?;
            start = self.find_program(&id, blamed)?;
            (file, line) = (start.file, start.line);
        }
        if let Some(label) = label {
            start = self.tape.outline(file).first_label(label, line).ok_or(Fault::NoLabel(label.into()))?;
        }
        self.call_from(start, passes)
    }

    /// Calls the blocks from `start` on as a subprogram.
    pub fn call_from(&mut self, start: Cursor, passes: u32) -> Outcome {
        self.enter(Call { start, passes, arguments: None, code: None }, self.calls.modal_reach())
    }

    pub fn call_depth(&self) -> usize {
        self.calls.frames.len()
    }

    /// The line at which the caller `levels` up would go on. It will go on from the next one instead.
    pub fn take_return_block(&mut self, levels: usize) -> Option<Cursor> {
        let level = self.calls.frames.len().checked_sub(levels)?;
        let block = self.calls.frames.get(level)?.resume;
        self.calls.frames[level].resume = self.line_at(block)?.1;
        Some(block)
    }

    /// Calls program P, L times, from its block N`first` to its block N`last`.
    pub fn call_subprogram_part(&mut self, words: &mut Words, first: Option<u32>, last: Option<u32>) -> Outcome {
        let (passes, top) = (words.take_whole('L', MOST_PASSES)?.unwrap_or(1), self.take_program(words)?);
        let outline = self.tape.outline(top.file);
        let find = |label: u32| outline.first_label(label, top.line).ok_or(Fault::NoLabel(label.into()));
        let (start, end) = (first.map_or(Ok(top), find)?, last.map(find).transpose()?);
        if end.is_some_and(|end| end.line < start.line) {
            return Err(Fault::Expected("the last block of the call below its first").into());
        }
        let until = end.and_then(|end| end.split(self.file(end.file)?.text())).map(|(_, next)| next);
        self.enter(Call { start, passes, arguments: None, code: None }, self.calls.modal_reach())?;
        if let Some(frame) = self.calls.frames.last_mut().filter(|_| passes > 0) {
            frame.until = until;
        }
        Ok(())
    }

    /// Goes back to the top of the main program.
    pub fn rewind(&mut self) {
        (self.run.cursor, self.calls.begun) = (self.tape.beginning(0).0, false);
    }

    /// Where program P or `<NAME>` begins.
    pub(super) fn take_program(&mut self, words: &mut Words) -> Outcome<Cursor> {
        let (id, blamed) = take_callee(words)?;
        self.find_program(&id, blamed)
    }

    pub(super) fn call_interrupt(&mut self, start: Cursor, as_macro: bool) -> Outcome {
        self.enter(Call { start, passes: 1, arguments: as_macro.then_some(NO_LOCALS), code: None }, 0)
    }

    fn find_program(&mut self, id: &ProgramId, blamed: Word) -> Outcome<Cursor> {
        let start = self.tape.find_program(id, self.run.origin.file)?;
        start.ok_or_else(|| blamed.blame(Fault::NoProgram(id.clone())))
    }

    fn enter(&mut self, call: Call, modal_reach: usize) -> Outcome {
        let (rules, is_macro) = (&self.dialect.rules, call.arguments.is_some());
        let deepest = if is_macro { rules.macro_depth } else { rules.subprogram_depth };
        if self.calls.frames.iter().filter(|frame| frame.call.arguments.is_some() == is_macro).count() >= deepest {
            return Err(Fault::CallsTooDeep(deepest).into());
        }
        if rules.strict_calls && self.calls.frames.iter().any(|frame| frame.call.start == call.start) {
            return Err(Fault::Recursion.into());
        }
        if call.passes > 0 {
            let resume = std::mem::replace(&mut self.run.cursor, call.start);
            let caller_had_begun = std::mem::replace(&mut self.calls.begun, false);
            self.calls.frames.push(Frame {
                call,
                caller: self.run.origin,
                resume,
                caller_had_begun,
                modal_reach,
                until: None,
                further_locals: BTreeMap::new(),
            });
            self.publish_calls();
        }
        Ok(())
    }

    /// Returns to the caller, or to its block N`P`. In the main program, jumps there or begins again.
    pub fn return_from_call(&mut self, words: &mut Words) -> Outcome {
        let label = words.take_whole('P', u32::MAX)?;
        let Some(mut frame) = self.calls.frames.pop() else { return self.return_in_main_program(label) };
        if frame.call.passes > 1 {
            if label.is_some() && self.dialect.rules.strict_calls {
                return Err(Fault::JumpFromRepeat.into());
            }
            frame.call.passes -= 1;
            (self.run.cursor, self.calls.begun) = (frame.call.start, false);
            self.calls.frames.push(frame);
            return Ok(());
        }
        self.calls.begun = frame.caller_had_begun;
        let Origin { file, line, .. } = frame.caller;
        self.run.cursor = match label {
            Some(label) => self.return_label(file, line, label)?,
            None => frame.resume,
        };
        if let Some(Code::M(number)) = frame.call.code
            && self.dialect.m_op(number).is_some_and(|op| op.group == Group::TOOL_CHANGE)
        {
            self.note_tool_change();
        }
        self.publish_calls();
        Ok(())
    }

    fn return_label(&self, file: u32, line: u32, label: u32) -> Outcome<Cursor> {
        let outline = self.tape.outline(file);
        let found =
            if self.dialect.rules.strict_calls { outline.first_label(label, line) } else { outline.label(label, line) };
        found.ok_or_else(|| Fault::NoReturnLabel(label).into())
    }

    fn publish_calls(&mut self) {
        if self.options.live {
            self.emit(Action::Calls(self.calls.callers().collect()));
        }
    }
}

/// The program that a call names, and the word to blame if there is none such.
fn take_callee(words: &mut Words) -> Outcome<(ProgramId, Word)> {
    if let Some(name) = words.callee.take() {
        return Ok((name, words.code));
    }
    let word = words.require('P')?;
    Ok((ProgramId::Number(word.whole(u32::MAX)?), word))
}
