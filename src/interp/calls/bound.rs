//! Codes that a parameter or the machine's profile binds to a program.

use super::Call;
use crate::interp::parameters::Code;
use crate::interp::{Fault, Form, Group, Interpreter, Op, Outcome, Stage, Word, Words};
use crate::program::ProgramId;

const CHANGER: u32 = 6;
const WITH_ARGUMENTS: Op = Op::new(Group::NONE, Stage::MacroCall, "", Interpreter::call_bound_code);
const AFTER_BLOCK: Op = Op::new(Group::NONE, Stage::ToolChange, "", Interpreter::call_builder_macro);

impl Interpreter {
    /// What a code does if a parameter or the machine's profile binds it to a program.
    #[inline]
    pub(in crate::interp) fn bound_op(&self, code: Code) -> Option<&'static Op> {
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

    /// The machine's profile binds M06, and that program is not running.
    pub fn has_changer_macro(&self) -> bool {
        self.options.m_macros.contains_key(&CHANGER) && self.bound_op(Code::M(CHANGER)).is_some()
    }

    /// Calls that program once the block has run, with `tool` as its argument.
    pub fn call_changer_macro(&mut self, tool: Word) -> Outcome {
        let mut block = Words::default();
        block.push(tool);
        block.code = Word { value: CHANGER.into(), form: Form::Bare, ..Word::default() };
        self.call_builder_macro(&mut block).map_err(|failure| failure.or_at(tool.span))
    }

    /// Enters the builder's macros that the block has named.
    pub(in crate::interp) fn call_builder_macros(&mut self) -> Outcome {
        while let Some(call) = self.calls.bound.pop() {
            self.enter(call, 0)?;
        }
        Ok(())
    }
}
