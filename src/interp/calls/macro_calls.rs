//! G65 and the modal calls, with their arguments.

use std::collections::BTreeMap;

use super::{Call, Locals, MOST_PASSES, NO_LOCALS};
use crate::interp::parameters::Code;
use crate::interp::{Address, Addresses, Fault, Form, Group, Interpreter, Outcome, Word, Words};

impl Interpreter {
    /// The running macro's local variables above #33, for a control that has them.
    pub fn further_locals(&mut self) -> &mut BTreeMap<u32, f64> {
        let innermost = self.calls.frames.iter_mut().rfind(|frame| frame.call.arguments.is_some());
        innermost.map_or(&mut self.calls.main_further_locals, |frame| &mut frame.further_locals)
    }

    pub(in crate::interp) fn call_macro(&mut self, words: &mut Words) -> Outcome {
        let call = self.take_macro_call(words)?;
        self.enter(call, self.calls.modal_reach())
    }

    pub(in crate::interp) fn begin_modal_macro(&mut self, words: &mut Words) -> Outcome {
        if self.calls.modal.len() >= self.dialect.rules.macro_depth {
            return Err(Fault::CallsTooDeep(self.dialect.rules.macro_depth).into());
        }
        let call = self.take_macro_call(words)?;
        self.calls.modal.push(call);
        Ok(())
    }

    pub(in crate::interp) fn end_modal_macro(&mut self) -> Outcome {
        if self.calls.each_block.take().is_none() {
            self.calls.modal.pop();
        }
        Ok(())
    }

    pub(in crate::interp) fn begin_block_macro(&mut self, words: &mut Words) -> Outcome {
        let call = Call { code: Some(Code::of(words.code)?), ..self.take_macro_call(words)? };
        self.calls.each_block = Some(Box::new(call.clone()));
        self.enter(call, 0)
    }

    /// True if the block has gone to such a macro, with G as #10, L as #12 and P as #16.
    #[inline]
    pub(in crate::interp) fn pass_block_to_macro(&mut self, words: &mut Words) -> Outcome<bool> {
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
    pub(in crate::interp) fn call_modal_macro(&mut self) -> Outcome {
        match self.calls.modal.len().min(self.calls.block_reach).checked_sub(1) {
            Some(newest) if self.motion.moved => self.enter(self.calls.modal[newest].clone(), newest),
            _ => Ok(()),
        }
    }

    fn take_macro_call(&mut self, words: &mut Words) -> Outcome<Call> {
        let (passes, start) = (self.take_macro_passes(words)?, self.take_program(words)?);
        Ok(Call { start, passes, arguments: Some(self.take_arguments(words)?), code: None })
    }

    pub(super) fn take_macro_passes(&self, words: &mut Words) -> Outcome<u32> {
        let counts = self.settings.choice("macro_l") != "argument";
        Ok(if counts { words.take_whole('L', MOST_PASSES)?.unwrap_or(1) } else { 1 })
    }

    /// Each letter has its variable. I, J and K may repeat, and then fill further sets of three from #4 up.
    pub(super) fn take_arguments(&mut self, words: &mut Words) -> Outcome<Locals> {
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
}
