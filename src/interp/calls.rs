//! Subprograms, macro calls, and the end of a program.

use std::collections::BTreeMap;

use super::parameters::Code;
use super::syntax::{Address, Addresses, Form, Word};
use super::tape::Cursor;
use super::{Caution, Fault, Group, Interpreter, Op, Outcome, Stage, Start, Words};
use crate::action::{Action, Origin, Step};
use crate::program::ProgramId;

const MOST_PASSES: u32 = 99_999_999;
/// Without L, the digits of P before its last four count the passes.
const PACKED_NUMBERS: u32 = 10_000;

const WITH_ARGUMENTS: Op = Op::new(Group::NONE, Stage::MacroCall, "", Interpreter::call_bound_code);
const AFTER_BLOCK: Op = Op::new(Group::NONE, Stage::ToolChange, "", Interpreter::call_builder_macro);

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

    /// Calls a macro once the block has run, with `word` as its argument. Inside that macro it does nothing.
    pub fn call_after_block(&mut self, program: u32, word: Word) -> Outcome {
        let (start, mut block) = (self.find_program(&ProgramId::Number(program), word)?, Words::default());
        if self.calls.frames.iter().all(|frame| frame.call.start != start) {
            block.push(word);
            let arguments = Some(self.take_arguments(&mut block)?);
            self.calls.bound.push(Call { start, passes: 1, arguments, code: None });
        }
        Ok(())
    }

    /// Goes back to the top of the main program.
    pub fn rewind(&mut self) {
        (self.run.cursor, self.calls.begun) = (self.tape.beginning(0).0, false);
    }

    /// The running macro's local variables above #33, for a control that has them.
    pub fn further_locals(&mut self) -> &mut BTreeMap<u32, f64> {
        let innermost = self.calls.frames.iter_mut().rfind(|frame| frame.call.arguments.is_some());
        innermost.map_or(&mut self.calls.main_further_locals, |frame| &mut frame.further_locals)
    }

    pub(super) fn call_macro(&mut self, words: &mut Words) -> Outcome {
        let call = self.take_macro_call(words)?;
        self.enter(call, self.calls.modal_reach())
    }

    pub(super) fn begin_modal_macro(&mut self, words: &mut Words) -> Outcome {
        if self.calls.modal.len() >= self.dialect.rules.macro_depth {
            return Err(Fault::CallsTooDeep(self.dialect.rules.macro_depth).into());
        }
        let call = self.take_macro_call(words)?;
        self.calls.modal.push(call);
        Ok(())
    }

    pub(super) fn end_modal_macro(&mut self) -> Outcome {
        if self.calls.each_block.take().is_none() {
            self.calls.modal.pop();
        }
        Ok(())
    }

    pub(super) fn begin_block_macro(&mut self, words: &mut Words) -> Outcome {
        let call = Call { code: Some(Code::of(words.code)?), ..self.take_macro_call(words)? };
        self.calls.each_block = Some(Box::new(call.clone()));
        self.enter(call, 0)
    }

    /// True if the block has gone to such a macro, with G as #10, L as #12 and P as #16.
    #[inline]
    pub(super) fn pass_block_to_macro(&mut self, words: &mut Words) -> Outcome<bool> {
        let Some(call) = self.calls.each_block.as_deref() else { return Ok(false) };
        let is_call_code = |word: &Word| {
            let op = if let Ok(Code::G(code)) = Code::of(*word) { self.dialect.g_op(code) } else { None };
            word.address == Address::of('G') && op.is_some_and(|op| op.group == Group::MODAL_CALL)
        };
        if self.calls.frames.iter().any(|frame| frame.call.code == call.code)
            || words.written().iter().any(is_call_code)
        {
            return Ok(false);
        }
        let (call, named) =
            (call.clone(), [('G', 10), ('L', 12), ('P', 16)].map(|(letter, number)| (words.take(letter), number)));
        words.code = Word::default();
        let mut locals = self.take_arguments(words)?;
        named.into_iter().for_each(|(word, number)| locals[number - 1] = word.map(|word| word.value));
        self.enter(Call { arguments: Some(locals), ..call }, 0).map(|()| true)
    }

    /// After a block that moved. The macro's own moves call the one that was set up before it.
    #[inline]
    pub(super) fn call_modal_macro(&mut self) -> Outcome {
        match self.calls.modal.len().min(self.calls.block_reach).checked_sub(1) {
            Some(newest) if self.motion.moved => self.enter(self.calls.modal[newest].clone(), newest),
            _ => Ok(()),
        }
    }

    fn take_macro_call(&mut self, words: &mut Words) -> Outcome<Call> {
        let (passes, start) = (self.take_macro_passes(words)?, self.take_program(words)?);
        Ok(Call { start, passes, arguments: Some(self.take_arguments(words)?), code: None })
    }

    fn take_macro_passes(&self, words: &mut Words) -> Outcome<u32> {
        let counts = self.settings.choice("macro_l") != "argument";
        Ok(if counts { words.take_whole('L', MOST_PASSES)?.unwrap_or(1) } else { 1 })
    }

    /// Where program P or `<NAME>` begins.
    pub(super) fn take_program(&mut self, words: &mut Words) -> Outcome<Cursor> {
        let (id, blamed) = take_callee(words)?;
        self.find_program(&id, blamed)
    }

    pub(super) fn call_interrupt(&mut self, start: Cursor, as_macro: bool) -> Outcome {
        self.enter(Call { start, passes: 1, arguments: as_macro.then_some(NO_LOCALS), code: None }, 0)
    }

    /// Each letter has its variable. I, J and K may repeat, and then fill further sets of three from #4 up.
    fn take_arguments(&mut self, words: &mut Words) -> Outcome<Locals> {
        let (mut locals, mut set, mut last_of_set) = (NO_LOCALS, 0, None);
        for &word in words.written().iter().filter(|word| word.span != words.code.span) {
            let offset = |first: char| word.address.index() - Address::of(first).index();
            let number = match word.address.letter() {
                Some('A'..='C') => 1 + offset('A'),
                Some('D'..='F') => 7 + offset('D'),
                Some('I'..='K') => {
                    set += usize::from(last_of_set.replace(offset('I')).is_some_and(|last| last >= offset('I')));
                    4 + 3 * set + offset('I')
                }
                Some('H') => 11,
                Some('M') => 13,
                Some('Q'..='Z') => 17 + offset('Q'),
                Some('G' | 'L' | 'N' | 'P') => continue,
                _ => return Err(word.blame(Fault::BadAddress(word.address))),
            };
            let local = locals.get_mut(number - 1).ok_or_else(|| word.blame(Fault::RepeatedWord(word.address)))?;
            *local = Some(self.argument_value(word));
        }
        (self.dialect.hooks.arguments)(self, words, &mut locals)?;
        words.discard(words.available());
        Ok(locals)
    }

    fn argument_value(&mut self, word: Word) -> f64 {
        const LENGTHS: Addresses = Addresses::of("IJKQRUVWXYZ");
        match word.form {
            Form::Bare if self.settings.bare_is_increments && LENGTHS.contains(word.address) => {
                self.length(word) / self.modal.units.mm()
            }
            Form::Bare if self.settings.bare_is_increments && Words::AXES.contains(word.address) => self.angle(word),
            _ => word.value,
        }
    }

    /// What a code does if a parameter or the machine's profile binds it to a program.
    #[inline]
    pub(super) fn bound_op(&self, code: Code) -> Option<&'static Op> {
        let op = match code {
            _ if self.settings.macro_codes.iter().any(|(bound, _)| *bound == code) => &WITH_ARGUMENTS,
            Code::M(number) if self.options.m_macros.contains_key(&number) => &AFTER_BLOCK,
            Code::M(number) if self.settings.m_programs.iter().any(|(bound, _)| *bound == number) => &AFTER_BLOCK,
            _ => return None,
        };
        self.calls.frames.iter().all(|frame| frame.call.code != Some(code)).then_some(op)
    }

    fn call_bound_code(&mut self, words: &mut Words) -> Outcome {
        let code = Code::of(words.code)?;
        let bound = self.settings.macro_codes.iter().find(|(bound, _)| *bound == code).map(|(_, id)| id.clone());
        let start = self.find_program(&bound.ok_or(Fault::UnknownCode(words.code.value))?, words.code)?;
        let passes = self.take_macro_passes(words)?;
        let arguments = Some(self.take_arguments(words)?);
        self.enter(Call { start, passes, arguments, code: Some(code) }, self.calls.modal_reach())
    }

    /// The rest of the block has run by now, as it would before the builder's own M code.
    fn call_builder_macro(&mut self, words: &mut Words) -> Outcome {
        let number = words.code.whole(u32::MAX)?;
        let listed = self.settings.m_programs.iter().find(|(bound, _)| *bound == number).map(|(_, id)| id.clone());
        let id =
            listed.unwrap_or_else(|| ProgramId::parse(self.options.m_macros.get(&number).map_or("", String::as_str)));
        let start = self.find_program(&id, words.code)?;
        let call = Call { start, passes: 1, arguments: Some(self.take_arguments(words)?), code: Some(Code::M(number)) };
        // The call waits for the block's end, so that an M99 beside it does not return from the macro.
        self.calls.bound.push(call);
        Ok(())
    }

    /// Enters the builder's macros that the block has named.
    pub(super) fn call_builder_macros(&mut self) -> Outcome {
        while let Some(call) = self.calls.bound.pop() {
            self.enter(call, 0)?;
        }
        Ok(())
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

    fn return_in_main_program(&mut self, label: Option<u32>) -> Outcome {
        if let Some(label) = label {
            self.jump(self.return_label(self.run.origin.file, self.run.origin.line, label)?);
            return Ok(());
        }
        let repeats = self.run.kind == Start::Auto;
        if repeats {
            self.warn(Caution::Repeats, None);
        }
        self.end(repeats)
    }

    fn publish_calls(&mut self) {
        if self.options.live {
            self.emit(Action::Calls(self.calls.callers().collect()));
        }
    }

    /// Ends a text that has no end code.
    pub fn run_off_end(&mut self) -> Outcome {
        if !self.calls.frames.is_empty() {
            return Err(Fault::NoReturn.into());
        }
        if self.tape.has_blocks_from(self.run.cursor) {
            self.warn(Caution::BlocksAfterEnd, None);
        }
        if self.run.kind == Start::Mdi {
            return self.end(false);
        }
        if self.dialect.rules.needs_end_code {
            self.warn(Caution::NoEndCode, None);
        }
        self.end_program()
    }

    pub fn end_program(&mut self) -> Outcome {
        if !self.calls.bound.is_empty() {
            return Err(Fault::GroupConflict(Group::FLOW.name).into());
        }
        self.path.settle()?;
        self.switch_outputs_off()?;
        self.reset_modes();
        self.end(false)
    }

    fn end(&mut self, repeats: bool) -> Outcome {
        self.path.settle()?;
        self.publish_modes();
        self.run.over = Some(Ok(Step { origin: self.run.origin, action: Action::End { repeats } }));
        Ok(())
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
