//! Calls, jumps and the end of a program.

use super::block::{number, take_number};
use super::errors::{BAD_NESTING, NO_ARGUMENT, NO_BLANK, NO_BLOCK, NO_END, Raised, UNSOLVED_STOP};
use super::reader::{BLOCKS_AFTER, DISCRIMINANT, Item, LEVELS_UP, items_of};
use super::state::{State, state};
use super::{codes, frames, values};
use crate::interp::{Address, Cursor, Failure, Fault, Interpreter, Outcome, Word, Words};
use crate::program::ProgramId;

/// G100 calls %10100.
const FUNCTION_PROGRAMS: u32 = 10_000;
const MESSAGE_PROGRAMS: u32 = 20_000;

#[derive(Debug, Clone, Copy)]
pub struct Call {
    /// The last line of a range of blocks. A whole program returns at its end.
    last: Option<Cursor>,
    /// A jump has led past that line, and none back yet.
    is_beyond: bool,
    /// Names and pushed values die with the call that made them.
    pub names_before: usize,
    pushed_before: usize,
    /// It stands for a builder's G code, whose block is held until the program releases it.
    is_function: bool,
    /// It stands for M06.
    changes_tool: bool,
}

/// The program H, or else the running one, and the blocks that N words name in it, in the order written there.
pub fn take_blocks(it: &mut Interpreter, words: &mut Words) -> Outcome<(Option<Cursor>, Vec<Cursor>)> {
    let program = words.take('H').map(|word| find_program(it, word)).transpose()?;
    let mut blocks = Vec::new();
    for &word in words.written() {
        if word.address == Address::of('N') {
            blocks
                .push(it.label_in(program, number(word)?.whole(u32::MAX)?).ok_or_else(|| word.blame(NO_BLOCK.into()))?);
        } else if let Some(block) = blocks.last_mut().filter(|_| word.address == BLOCKS_AFTER) {
            let below = (0..number(word)?.whole(99_999)?).try_fold(*block, |line, _| Some(it.line_at(line)?.1));
            *block = below.filter(|line| it.line_at(*line).is_some()).ok_or_else(|| word.blame(NO_BLOCK.into()))?;
        }
    }
    words.discard(crate::interp::Addresses::of("N").with(BLOCKS_AFTER));
    blocks.sort_by_key(|block| block.line);
    Ok((program, blocks))
}

fn find_program(it: &mut Interpreter, word: Word) -> Outcome<Cursor> {
    let id = ProgramId::Number(number(word)?.whole(99_999)?);
    it.open_program(&id)?.ok_or_else(|| word.blame(NO_BLOCK.into()))
}

/// G77.
pub fn call(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if let Some(word) = words.take(LEVELS_UP) {
        let block = it.take_return_block(number(word)?.whole(8)? as usize).ok_or(BAD_NESTING)?;
        return enter(it, block, Some(block), 1, false);
    }
    let passes = words.take('S').map(|word| number(word)?.whole(99)).transpose()?.unwrap_or(1);
    match take_blocks(it, words)? {
        (Some(program), blocks) if blocks.is_empty() => enter(it, program, None, passes, false),
        (_, blocks) => enter(it, *blocks.first().ok_or(NO_ARGUMENT)?, blocks.last().copied(), passes, false),
    }
}

/// G100 to G250.
pub fn call_function(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let program = find_program(it, Word { value: words.code.value + f64::from(FUNCTION_PROGRAMS), ..words.code })?;
    enter(it, program, None, 1, true)
}

/// An M code that the parameter `m_programs` or the machine's profile binds.
pub fn call_bound(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let program = bound_program(it, words.code.value as u32).map(|id| it.open_program(&id)).transpose()?;
    enter(it, program.flatten().ok_or(NO_BLOCK)?, None, 1, false)?;
    state(it).calls.last_mut().into_iter().for_each(|call| call.changes_tool = words.code.value == 6.0);
    Ok(())
}

/// Inside its own program a code has its plain meaning.
pub fn bound_program(it: &Interpreter, code: u32) -> Option<ProgramId> {
    let by_parameter = it.settings().value("m_programs").and_then(|table| table.get(code.to_string())?.as_integer());
    let id = by_parameter
        .map(|number| ProgramId::Number(number as u32))
        .or_else(|| it.options().m_macros.get(&code).map(|name| ProgramId::parse(name)))?;
    (it.program_number().map(ProgramId::Number) != Some(id.clone())).then_some(id)
}

fn enter(it: &mut Interpreter, first: Cursor, last: Option<Cursor>, passes: u32, is_function: bool) -> Outcome {
    it.call_from(first, passes)?;
    let state = state(it);
    let call = Call {
        last,
        is_beyond: false,
        names_before: state.names.len(),
        pushed_before: state.pushed.len(),
        is_function,
        changes_tool: false,
    };
    state.calls.extend((passes > 0).then_some(call));
    Ok(())
}

pub fn has_left_its_range(it: &mut Interpreter) -> bool {
    let line = it.origin().line;
    state(it)
        .calls
        .last()
        .filter(|call| !call.is_beyond)
        .and_then(|call| call.last)
        .is_some_and(|last| line > last.line)
}

/// Ends a pass of the innermost call.
pub fn leave(it: &mut Interpreter) -> Outcome {
    let depth = it.call_depth();
    it.return_from_call(&mut Words::default())?;
    let is_over = it.call_depth() < depth;
    let state = state(it);
    let Some(call) = state.calls.last_mut() else { return Ok(()) };
    call.is_beyond = false;
    let call = *call;
    state.calls.truncate(state.calls.len() - usize::from(is_over));
    state.names.truncate(call.names_before);
    state.pushed.truncate(call.pushed_before);
    if call.is_function {
        state.merged = None;
        codes::select(it, 997)?;
    }
    if call.changes_tool {
        it.note_tool_change();
    }
    Ok(())
}

/// A subprogram has no return code: it ends with its text.
pub fn end_of_text(it: &mut Interpreter) -> Outcome {
    match () {
        _ if it.call_depth() > 0 => leave(it),
        _ if !state(it).unsolved.is_empty() => Err(UNSOLVED_STOP.into()),
        _ if state(it).blank.is_some() => Err(NO_BLANK.into()),
        _ if it.is_mdi() => it.run_off_end(),
        _ => Err(NO_END.into()),
    }
}

/// M02.
pub fn end(it: &mut Interpreter, _: &mut Words) -> Outcome {
    if !state(it).unsolved.is_empty() {
        return Err(UNSOLVED_STOP.into());
    }
    if state(it).blank.is_some() {
        return Err(NO_BLANK.into());
    }
    it.modal.cutter_side = None;
    it.end_wrap()?;
    values::clear_l_variables(it);
    *state(it) = State::default();
    frames::refresh(it);
    it.end_program()
}

/// G79. Its test, if it has one, has come out true.
pub fn jump(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if words.take(DISCRIMINANT).is_some() {
        return take_number(words, 'X').and(take_number(words, 'F')).map(drop);
    }
    let (_, blocks) = take_blocks(it, words)?;
    go_to(it, *blocks.first().ok_or(NO_ARGUMENT)?);
    Ok(())
}

/// A jump past the end of a range of blocks does not return from it.
pub fn go_to(it: &mut Interpreter, block: Cursor) {
    if let Some(call) = state(it).calls.last_mut() {
        call.is_beyond = call.last.is_some_and(|last| block.line > last.line);
    }
    it.jump(block);
}

/// `E.n`. Its text is the message of block Nn in the program for its hundred.
pub fn raised(it: &mut Interpreter, number: u32) -> Failure {
    let program =
        it.open_program(&ProgramId::Number(MESSAGE_PROGRAMS.saturating_add(number / 100 * 100))).ok().flatten();
    let line = program.and_then(|program| it.label_in(Some(program), number)).and_then(|block| it.line_at(block));
    let mut items = line.map(|(text, _)| items_of(text)).unwrap_or_default().into_iter();
    let text = items.find_map(|(item, _)| if let Item::Message { text, .. } = item { Some(text.into()) } else { None });
    Fault::own(number.to_string(), Raised(text)).into()
}
