//! Running one block: reading it, putting its codes in order, and working through them.

use super::parameters::Code;
use super::syntax::{Address, Addresses, Block, Span, Word};
use super::tape::Read;
use super::{Caution, Fault, Group, Interpreter, Op, Outcome, Stage, Words, ops};
use crate::action::{Action, GCode, Origin, Request, Step};

/// No word has more digits before its point.
const LARGEST_WORD: f64 = 1e9;
const VALUES: Addresses = Addresses::of("FSTHD");
const TAKE_VALUES: Op = Op::new(Group::NONE, Stage::Values, "", |it, words| (it.dialect.hooks.values)(it, words));
const MOVE: Op = Op::new(Group::NONE, Stage::Motion, "", Interpreter::run_motion);

#[derive(Clone, Copy)]
struct Item {
    op: &'static Op,
    word: Word,
    /// What the group shows from now on.
    modal_code: Option<GCode>,
}

/// The buffers of the block that is running, reused from block to block.
#[derive(Clone, Default)]
pub(super) struct Agenda {
    scratch: Block,
    words: Words,
    /// What is still to run, the next one last.
    items: Vec<Item>,
    unfinished: bool,
}

impl Agenda {
    pub fn is_finished(&self) -> bool {
        !self.unfinished
    }

    /// Behind everything of the same or an earlier stage.
    #[inline]
    fn schedule(&mut self, item: Item) {
        let at = self.items.iter().position(|other| other.op.stage <= item.op.stage);
        self.items.insert(at.unwrap_or(self.items.len()), item);
    }
}

impl Interpreter {
    /// One bounded piece of work.
    pub(super) fn advance(&mut self) -> Outcome {
        if let Some(task) = self.run.tasks.pop() {
            return self.resume_task(task);
        }
        let mut agenda = self.run.agenda.take().unwrap_or_default();
        let outcome = self.work_through(&mut agenda);
        self.run.agenda = Some(agenda);
        outcome
    }

    #[inline]
    pub(super) fn work_through(&mut self, agenda: &mut Agenda) -> Outcome {
        if !agenda.unfinished {
            self.read_block(agenda)?;
        }
        while agenda.unfinished && self.run.tasks.is_empty() {
            match agenda.items.pop() {
                Some(item) => self.carry_out(item, &mut agenda.words)?,
                None => {
                    agenda.unfinished = false;
                    self.end_block(&agenda.words)?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn carry_out(&mut self, item: Item, words: &mut Words) -> Outcome {
        if let Some(code) = item.modal_code {
            self.modal.set_code(item.op.group, Some(code));
        }
        words.code = item.word;
        words.release(item.op.claims);
        (item.op.run)(self, words).map_err(|failure| failure.or_at(item.word.span))
    }

    #[inline]
    fn read_block(&mut self, agenda: &mut Agenda) -> Outcome {
        let (line_start, previous) = (self.run.cursor, self.run.origin);
        if self.calls.returns_at(line_start) {
            return self.return_from_call(&mut Words::default());
        }
        self.run.origin = Origin { file: line_start.file, line: line_start.line, block: self.run.blocks };
        let kept;
        let read = self.tape.read(&mut self.run.cursor, &mut agenda.scratch);
        self.run.effort.note_line(self.run.cursor.bytes_since(line_start), &self.dialect.rules);
        let block = match read {
            Ok(Read::Scratch) => &agenda.scratch,
            Ok(Read::Kept(block)) => {
                kept = block;
                &*kept
            }
            Ok(Read::EndOfFile) => {
                self.run.origin = previous;
                return (self.dialect.hooks.end_of_text)(self);
            }
            Err(_) if agenda.scratch.skip & self.options.block_skip != 0 => return Ok(()),
            Err(failure) => return Err(failure),
        };
        if block.skip & self.options.block_skip != 0 {
            return Ok(());
        }
        if block.boundary.is_some() && self.calls.has_begun() {
            self.run.cursor = line_start;
            return (self.dialect.hooks.end_of_text)(self);
        }
        self.note_remarks(block);
        if block.is_blank() {
            return Ok(());
        }
        self.calls.begin();
        match self.evaluate_block(block, &mut agenda.words) {
            Err(failure) => {
                let Fault::InputNeeded(input) = failure.0.fault else { return Err(failure) };
                self.run.cursor = line_start;
                self.run.inputs.push((input, 0.0));
                self.path.push_urgent(Step { origin: self.run.origin, action: Action::Ask(Request::Input(input)) });
                return Ok(());
            }
            Ok(()) => self.run.inputs.clear(),
        }
        self.run.blocks += 1;
        if block.statement.is_some() { self.end_look_ahead(true) } else { self.plan(agenda) }
    }

    #[inline]
    fn note_remarks(&mut self, block: &Block) {
        if block.label.is_some() {
            self.run.seen.earlier_label = (self.run.origin.line, self.run.seen.label);
            self.run.seen.label = block.label;
        }
        if let Some((caution, span)) = block.caution {
            self.warn(caution, Some(span));
        }
        if block.open_comment.is_some() {
            self.warn(Caution::OpenComment, block.open_comment);
        }
    }

    /// Runs a macro statement, or works out the words. A word whose value is null is dropped.
    #[inline]
    fn evaluate_block(&mut self, block: &Block, words: &mut Words) -> Outcome {
        if let Some((statement, span)) = &block.statement {
            return self.run_statement(statement).map_err(|failure| failure.or_at(*span));
        }
        words.clear();
        words.callee.clone_from(&block.callee);
        let mut computed = block.computed.iter().peekable();
        for (index, &(mut word)) in block.words.iter().enumerate() {
            if let Some((_, expression)) = computed.next_if(|(at, _)| *at == index) {
                match self.evaluate(expression).map_err(|failure| failure.or_at(word.span))? {
                    Some(value) => word.value = value,
                    None => continue,
                }
            }
            if word.value.abs() >= LARGEST_WORD {
                return Err(word.blame(Fault::TooManyDigits));
            }
            words.push(word);
        }
        if let Some(span) = block.message {
            self.show_comment(span);
        }
        Ok(())
    }

    fn show_comment(&mut self, span: Span) {
        let line = self.place(self.run.origin).map(|place| place.text).unwrap_or_default();
        self.emit(Action::Message(line.get(span.range()).unwrap_or_default().trim().into()));
    }

    #[inline]
    fn plan(&mut self, agenda: &mut Agenda) -> Outcome {
        agenda.items.clear();
        agenda.unfinished = true;
        self.motion.begin_block();
        if self.pass_block_to_macro(&mut agenda.words)? {
            return Ok(());
        }
        let (dialect, built_in) = (self.dialect, |op| Item { op, word: Word::default(), modal_code: None });
        agenda.items.push(built_in(&MOVE));
        if agenda.words.has_any(Words::CODES) {
            if self.plan_codes(agenda)? {
                return Ok(());
            }
            dialect.hooks.screen.map_or(Ok(()), |screen| screen(self, &mut agenda.words))?;
        }
        if agenda.words.has_any(VALUES) {
            agenda.schedule(built_in(&TAKE_VALUES));
        }
        let words = &mut agenda.words;
        if let Some(word) = words.find(words.available().without(dialect.rules.addresses)) {
            return Err(word.blame(Fault::BadAddress(word.address)));
        }
        match words.first_repeat() {
            Some(word) if dialect.rules.strict_blocks => return Err(word.blame(Fault::RepeatedWord(word.address))),
            Some(word) => self.warn(Caution::RepeatedWord(word.address), Some(word.span)),
            None => {}
        }
        agenda.items.iter().for_each(|item| words.reserve(item.op.claims));
        Ok(())
    }

    /// Schedules the G and M words. True if one is a macro call, whose arguments are all the other words.
    fn plan_codes(&mut self, agenda: &mut Agenda) -> Outcome<bool> {
        agenda.words.discard(Words::CODES);
        let mut fault = None;
        for index in 0..agenda.words.written().len() {
            let word = agenda.words.written()[index];
            if Words::CODES.contains(word.address) {
                match self.look_up(word).and_then(|item| self.admit(item, agenda)) {
                    // Beside a macro call, M is an argument and may hold any number.
                    Err(failure) if word.address == Address::of('M') => fault = fault.or(Some(failure)),
                    admitted => admitted?,
                }
            }
        }
        match agenda.items.iter().rfind(|item| item.op.stage == Stage::MacroCall).copied() {
            Some(call) => {
                let is_setting = |op: &Op| op.stage != Stage::MacroCall && op.stage < Stage::OneShot;
                let sets_modes = call.modal_code.is_some() || !self.dialect.rules.codes_are_arguments;
                agenda.items.retain(|item| sets_modes && item.modal_code.is_some() && is_setting(item.op));
                agenda.items.insert(0, call);
                Ok(true)
            }
            None => fault.map_or(Ok(false), Err),
        }
    }

    fn look_up(&mut self, word: Word) -> Outcome<Item> {
        let code = Code::of(word)?;
        if let Code::M(number) = code {
            self.run.seen.m_code = Some(number);
        }
        if let Some(op) = self.bound_op(code) {
            return Ok(Item { op, word, modal_code: None });
        }
        match code {
            Code::G(code) => match self.dialect.g_op(code) {
                Some(op) => Ok(Item { op, word, modal_code: Some(code) }),
                None => Err(word.blame(Fault::UnknownCode(word.value))),
            },
            Code::M(m) => Ok(Item { op: self.dialect.m_op(m).unwrap_or(&ops::BUILDER), word, modal_code: None }),
        }
    }

    /// Of two codes in one group the last wins, unless the dialect refuses that. A call or an end is never dropped.
    fn admit(&self, item: Item, agenda: &mut Agenda) -> Outcome {
        let group = item.op.group;
        if let Some(at) = agenda.items.iter().position(|other| other.op.group == group && group != Group::NONE) {
            let refuses = self.dialect.rules.strict_blocks || group == Group::FLOW;
            if refuses && agenda.items[at].word.value != item.word.value {
                return Err(item.word.blame(Fault::GroupConflict(group.name)));
            }
            agenda.items.remove(at);
        }
        agenda.schedule(item);
        Ok(())
    }

    #[inline]
    fn end_block(&mut self, words: &Words) -> Outcome {
        if let Some(word) = words.find(words.available().common(Words::AXES)) {
            return Err(word.blame(Fault::UnusableWord(word.address)));
        }
        if let Some(word) = words.find(words.available()).filter(|_| self.run.over.is_none()) {
            self.warn(Caution::UnusedWord(word.address), Some(word.span));
        }
        if words.callee.is_some() {
            return Err(Fault::StrayCharacter('<').into());
        }
        self.publish_modes();
        self.call_builder_macros()?;
        self.call_modal_macro()?;
        if self.run.interrupt.is_some() {
            self.poll_interrupt(words)?;
        }
        self.end_look_ahead(false)
    }

    #[inline]
    fn end_look_ahead(&mut self, is_statement: bool) -> Outcome {
        if !self.path.is_direct() && self.path.end_block(is_statement)? {
            self.warn(Caution::CornerUnseen, None);
        }
        Ok(())
    }
}
