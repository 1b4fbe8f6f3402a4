//! Running one line. Modes and variables act as they are read; the rest is put in order and done around the move.

use std::sync::Arc;

use super::errors::{
    BAD_CHARACTER, IN_COMPENSATION, NO_VARIABLE, STRAY_ARGUMENT, UNSOLVED_CYCLE, UNSOLVED_IDLE, UNSOLVED_STOP,
};
use super::interrupt::Threshold;
use super::reader::{BLOCKS_AFTER, Expression, Item, Operand, Value, Variable, e};
use super::state::{Motion, state};
use super::{codes, contour, flow, frames, holes, roughing, spindle, values};
use crate::action::{Action, GCode, Hardware, Origin};
use crate::geometry::{Fixed, Units};
use crate::interp::{
    Address, Addresses, Directive, Failure, Fault, Form, Interpreter, Modal, Op, Outcome, Span, Stage, Word, Words,
    parameters,
};

const MESSAGE_LENGTH: usize = 39;
const MOST_IDLE_BLOCKS: u32 = 2;
const MOST_DEFERRED: usize = 1000;

#[derive(Debug)]
pub struct Line(pub Arc<[(Item, Span)]>);

/// A code with its arguments, waiting for its stage.
#[derive(Clone)]
pub struct Deferred {
    pub op: &'static Op,
    pub words: Words,
    pub origin: Origin,
}

/// What a block does to the machine.
#[derive(Clone)]
pub struct Work {
    pub origin: Origin,
    pub before: Vec<Deferred>,
    /// The words that no code has claimed, and which of them, or of a cycle's, were written under G91.
    pub words: Words,
    pub relative: Addresses,
    pub after: Vec<Deferred>,
    /// As the block left them.
    pub modal: Modal,
    pub motion: Motion,
    pub corner_feed: Option<f64>,
}

impl Directive for Line {
    fn run(&self, it: &mut Interpreter) -> Outcome {
        if flow::has_left_its_range(it) {
            return flow::leave(it);
        }
        // Reading an input starts the line again, so that must come before anything changes.
        for operand in self.operands() {
            if let Operand::Variable(Variable::E(input @ 20_000..=20_031)) = operand {
                it.input(input - 20_000)?;
            }
        }
        ask_then_run(
            it,
            Arc::clone(&self.0),
            self.operands().filter(|operand| matches!(operand, Operand::Typed)).count(),
        )
    }
}

impl Line {
    fn operands(&self) -> impl Iterator<Item = &Operand> {
        let expressions = self.0.iter().flat_map(|(item, _)| match item {
            Item::Assign(_, expression) | Item::Show(expression) => [Some(expression), None],
            Item::Test(left, _, right) => [Some(left), Some(right)],
            _ => [None, None],
        });
        let terms =
            expressions.flatten().flat_map(|Expression(first, rest)| rest.iter().map(|(_, term)| term).chain([first]));
        let of_words = self
            .0
            .iter()
            .filter_map(|(item, _)| if let Item::Word(_, Value::Term(term)) = item { Some(term) } else { None });
        terms.chain(of_words).map(|term| &term.operand)
    }
}

fn ask_then_run(it: &mut Interpreter, items: Arc<[(Item, Span)]>, questions: usize) -> Outcome {
    if questions == 0 {
        return run(it, &items);
    }
    let (prompt, asked) = (state(it).message.clone(), state(it).questions);
    state(it).questions += 1;
    let given = it.settings().value("operator_answers").and_then(|answers| answers.as_array()?.get(asked).cloned());
    let unanswered = given.as_ref().and_then(parameters::number);
    it.ask_operator(
        if prompt.is_empty() { "Value".into() } else { prompt.into() },
        unanswered.unwrap_or(0.0),
        move |it, value| {
            state(it).typed.push_back(value);
            ask_then_run(it, Arc::clone(&items), questions - 1)
        },
    );
    Ok(())
}

fn run(it: &mut Interpreter, items: &[(Item, Span)]) -> Outcome {
    begin(it)?;
    let mut reading = Reading { work: Work::new(it), code: None, passed: true };
    for (item, span) in items {
        reading.take(it, item, *span).map_err(|failure| failure.or_at(*span))?;
    }
    reading.close_code(it)?;
    let Reading { mut work, passed, .. } = reading;
    frames::refresh(it);
    (work.modal, work.motion, work.corner_feed) = (it.modal, state(it).motion, state(it).frame.corner_feed);
    let (flow, after) = work.after.into_iter().partition::<Vec<_>, _>(|code| code.op.stage == Stage::Flow);
    work.after = after;
    work.after.sort_by_key(|code| code.op.stage);
    release(it, work)?;
    if passed && !flow.is_empty() {
        // Behind any stop or probing move of this block.
        it.then(move |it| carry_out(it, flow.clone()));
    }
    it.end_foreign_block()
}

/// Power-on values that a code cannot give, since parameters decide them.
fn begin(it: &mut Interpreter) -> Outcome {
    if !std::mem::replace(&mut state(it).begun, true) {
        let per_revolution = it.settings().choice("feed_mode") == "rev";
        if per_revolution {
            codes::select(it, 95)?;
        }
        it.modal.feed = Some((if per_revolution { 1.0 } else { 1000.0 }, Units::Mm));
        values::clear_l_variables(it);
    }
    (state(it).modes_before, state(it).threshold) = (Some(it.modal), None);
    // Programs leave the units to the machine, so their absence earns no warning.
    it.select_units(it.modal.units)?;
    frames::refresh(it);
    Ok(())
}

struct Reading {
    work: Work,
    /// The code that is taking its arguments.
    code: Option<(Deferred, Option<GCode>)>,
    /// The test of a G79, if there is one, came out true.
    passed: bool,
}

impl Reading {
    fn take(&mut self, it: &mut Interpreter, item: &Item, span: Span) -> Outcome {
        if !matches!(item, Item::Word(..) | Item::Aliased(..) | Item::Test(..) | Item::Threshold { .. }) {
            self.close_code(it)?;
        }
        match item {
            Item::Word(address, value) => return self.take_word(it, *address, value, span),
            Item::Aliased(letter, term) => {
                let letter = state(it).aliases.get(letter).copied().unwrap_or(*letter);
                return self.take_word(it, Address::of(letter.into()), &Value::Term(term.clone()), span);
            }
            Item::Alias(letter, meaning) => drop(state(it).aliases.insert(*letter, *meaning)),
            Item::Assign(variable, expression) => {
                values::evaluate(it, expression).and_then(|value| values::assign(it, variable, value))?
            }
            Item::Declare(name) => values::declare(it, name, 0.0)?,
            Item::Delete(name) => state(it).names.retain(|(own, _)| own != name),
            Item::Declaring(begins) => state(it).declaring = *begins,
            Item::OtherGroup => it.emit(Action::Needs(Hardware::Unsupported("a second group of axes"))),
            &Item::Stack { push, first, last } => values::stack(it, push, first, last)?,
            Item::Show(expression) => {
                let value = values::evaluate(it, expression)?;
                show(it, true, &Fixed::trimmed(value, 7).to_string())?;
            }
            Item::Message { channel: 0, appends, text } => show(it, *appends, text)?,
            Item::Message { .. } => {
                it.emit(Action::Needs(Hardware::Unsupported("a PLC, network or port to send the message to")))
            }
            Item::Test(left, relation, right) => {
                self.passed = relation.holds(values::evaluate(it, left)?, values::evaluate(it, right)?)
            }
            Item::Threshold { axis, relation, value } => {
                let number = Some(values::term(it, axis)?).filter(|number| *number >= 0.0 && number.fract() == 0.0);
                let axis = values::numbered_axis(number.ok_or(NO_VARIABLE)? as u32)?;
                let at = values::term(it, value)? * it.modal.units.scale(axis);
                state(it).threshold = Some(Threshold { axis, relation: *relation, at });
            }
            Item::Raise(number) => return Err(flow::raised(it, *number)),
            Item::Flaw(error) => return Err((*error).into()),
        }
        Ok(())
    }

    /// A sign alone is kept as an infinity, and a bare address as NaN.
    fn take_word(&mut self, it: &mut Interpreter, address: Address, value: &Value, span: Span) -> Outcome {
        let value = match value {
            Value::Bare => f64::NAN,
            Value::Sign(sign) => sign * f64::INFINITY,
            Value::Term(term) => values::of_address(it, address, term)?,
        };
        let word = Word { address, value, form: Form::Pointed, span };
        if let Some((code, _)) = self.code.as_mut().filter(|(code, _)| code.owns(address)) {
            code.words.push(word);
            if code.op.stage == Stage::OneShot {
                self.work.note_mode(address, it.modal.incremental);
            }
            return Ok(());
        }
        self.close_code(it)?;
        match address.letter() {
            Some('G' | 'M') => {
                let (op, modal_code) = codes::look_up(it, word)?;
                self.code = Some((Deferred::new(it, op, word), modal_code));
            }
            Some('F') => it.set_feed(number(word)?)?,
            Some('S') => self.work.before.push(Deferred::new(it, &spindle::SPEED, number(word)?)),
            Some('T') => it.modal.selected_tool = number(word)?.whole(99_999_999)?,
            Some('D') => frames::select_corrector(it, number(word)?)?,
            Some('U' | 'V' | 'W') => it.emit(Action::Needs(Hardware::Unsupported("the axes U, V and W"))),
            None if address == e('D') => frames::rotate(it, number(word)?.value),
            // Acceleration is the board's own.
            None if address == e('G') => {}
            None if address == e('F') && state(it).hole.is_none() => {
                state(it).frame.corner_feed = Some(length(it, word)?)
            }
            _ => self.work.push(word, it.modal.incremental),
        }
        Ok(())
    }

    fn close_code(&mut self, it: &mut Interpreter) -> Outcome {
        let Some((code, modal_code)) = self.code.take() else { return Ok(()) };
        if modal_code.is_some() {
            it.modal.set_code(code.op.group, modal_code);
        }
        match code.op.stage {
            Stage::BeforeMotion => self.work.before.push(code),
            Stage::OneShot | Stage::Motion | Stage::AfterMotion | Stage::ToolChange | Stage::Stop | Stage::Flow => {
                self.work.after.push(code)
            }
            _ => carry_out(it, vec![code])?,
        }
        Ok(())
    }
}

impl Deferred {
    fn new(it: &Interpreter, op: &'static Op, word: Word) -> Self {
        let mut words = Words::default();
        words.code = word;
        Self { op, words, origin: it.origin() }
    }

    fn is_g(&self, number: f64) -> bool {
        self.words.code.address == Address::of('G') && self.words.code.value == number
    }

    /// Whether the next word is one more of its arguments.
    fn owns(&self, address: Address) -> bool {
        let taken = self.words.available();
        // G92 is three functions, and its first argument says which: an axis after `G92 S` is a move, not a preset.
        let is_other_function =
            self.is_g(92.0) && !taken.is_empty() && !taken.with(address).without(Words::AXES).is_empty();
        self.op.claims.contains(address)
            && !is_other_function
            && (!taken.contains(address) || [Address::of('N'), BLOCKS_AFTER].contains(&address))
    }
}

impl Work {
    pub fn new(it: &Interpreter) -> Self {
        let (before, after, words) = Default::default();
        Self {
            origin: it.origin(),
            before,
            words,
            relative: Addresses::NONE,
            after,
            modal: it.modal,
            motion: Motion::Line,
            corner_feed: None,
        }
    }

    fn push(&mut self, word: Word, relative: bool) {
        self.note_mode(word.address, relative);
        self.words.push(word);
    }

    fn note_mode(&mut self, address: Address, relative: bool) {
        let address = Addresses::NONE.with(address);
        self.relative = if relative { self.relative.union(address) } else { self.relative.without(address) };
    }

    /// A later block's words replace this one's.
    fn absorb(mut self, later: Self) -> Outcome<Self> {
        self.relative = self.relative.union(later.relative);
        later.words.written().iter().for_each(|word| self.push(*word, later.relative.contains(word.address)));
        self.before.extend(later.before);
        self.after.extend(later.after);
        self.before.iter_mut().chain(&mut self.after).for_each(|code| code.origin = later.origin);
        if self.before.len() + self.after.len() + self.words.written().len() > MOST_DEFERRED {
            return Err(Fault::Expected("G997 to release the blocks held since G999").into());
        }
        Ok(Self {
            origin: later.origin,
            modal: later.modal,
            motion: later.motion,
            corner_feed: later.corner_feed,
            ..self
        })
    }

    /// The code that takes the place of the motion in force: a cycle, G52 or G10. Only the last two go together.
    fn take_special(&mut self, it: &mut Interpreter) -> Outcome<Option<Deferred>> {
        let mut specials: Vec<_> = self.after.extract_if(.., |code| code.op.stage <= Stage::Motion).collect();
        let interrupts = specials.iter().any(|code| code.is_g(10.0));
        state(it).interrupts_machine_move = interrupts && specials.iter().any(|code| code.is_g(52.0));
        specials.retain(|code| !(interrupts && code.is_g(52.0)));
        match &specials[..] {
            // Merged blocks may each have said G52.
            [first, .., last] if !specials.iter().all(|code| code.is_g(first.words.code.value)) => {
                Err(last.words.code.blame(STRAY_ARGUMENT.into()))
            }
            _ => Ok(specials.pop()),
        }
    }
}

/// G999 holds a block back; G998 lets go all but what follows the move, and G997 that too.
fn release(it: &mut Interpreter, mut work: Work) -> Outcome {
    if let Some(mut merged) = state(it).merged.take() {
        let codes = merged.before.iter_mut().chain(&mut merged.after).map(|code| &mut code.words);
        codes.chain([&mut merged.words]).for_each(Words::forget_places);
        work = merged.absorb(work)?;
    }
    match it.modal.code(codes::MERGING) {
        Some(codes::HOLD_ALL) => {
            state(it).merged = Some(work);
            return Ok(());
        }
        Some(codes::HOLD_POST) => {
            let (after, now) =
                std::mem::take(&mut work.after).into_iter().partition(|code| code.op.stage > Stage::Motion);
            (work.after, state(it).merged) = (now, Some(Work { after, ..Work::new(it) }));
        }
        _ => {}
    }
    perform(it, work)
}

fn perform(it: &mut Interpreter, mut work: Work) -> Outcome {
    let (special, waits) = (work.take_special(it)?, !state(it).unsolved.is_empty());
    let moves = !work.words.available().is_empty();
    if waits && (special.is_some() || state(it).hole.is_some()) {
        return Err(UNSOLVED_CYCLE.into());
    }
    if special.is_none() && state(it).hole.is_none() && state(it).blank.is_none() && moves {
        return contour::follow(it, work);
    }
    if waits {
        return join_the_unsolved(it, work);
    }
    carry_out(it, std::mem::take(&mut work.before))?;
    let after = std::mem::take(&mut work.after);
    if !after.is_empty() {
        it.then(move |it| carry_out(it, after.clone()));
    }
    match special {
        Some(mut code) => {
            // The code gets the block's own words as well as its arguments.
            work.words.written().iter().for_each(|word| code.words.push(*word));
            state(it).relative = work.relative;
            return carry_out(it, vec![code]);
        }
        None if state(it).blank.is_some() => roughing::add_corner(it, &mut work.words, work.relative)?,
        None if state(it).hole.is_some() => holes::drill(it, &mut work.words, work.relative)?,
        None => {}
    }
    refuse_leftovers(&work.words)
}

fn join_the_unsolved(it: &mut Interpreter, work: Work) -> Outcome {
    let (state, stops) = (state(it), work.after.iter().any(|code| code.op.stage == Stage::Stop));
    let acts = !work.before.is_empty() || !work.after.is_empty();
    state.idle_blocks += u32::from(acts);
    match state.unsolved.last_mut() {
        _ if stops => return Err(UNSOLVED_STOP.into()),
        _ if state.idle_blocks > MOST_IDLE_BLOCKS => return Err(UNSOLVED_IDLE.into()),
        Some((_, last)) => last.after.extend(work.before.into_iter().chain(work.after)),
        None => {}
    }
    Ok(())
}

pub fn carry_out(it: &mut Interpreter, codes: Vec<Deferred>) -> Outcome {
    codes.into_iter().try_for_each(|Deferred { op, mut words, origin }| {
        let span = words.code.span;
        it.as_block(origin, |it| {
            (op.run)(it, &mut words).map_err(|failure| failure.or_at(span)).and_then(|()| refuse_leftovers(&words))
        })
    })
}

pub fn refuse_leftovers(words: &Words) -> Outcome {
    let left = words.written().iter().rfind(|word| words.available().contains(word.address));
    left.map_or(Ok(()), |word| Err(word.blame(STRAY_ARGUMENT.into())))
}

fn show(it: &mut Interpreter, appends: bool, text: &str) -> Outcome {
    if it.modal.cutter_side.is_some() {
        return Err(IN_COMPENSATION.into());
    }
    let message = &mut state(it).message;
    let start = if appends { std::mem::take(message) } else { String::new() };
    *message = start.chars().chain(text.chars()).take(MESSAGE_LENGTH).collect();
    let shown = message.trim().into();
    it.emit(Action::Message(shown));
    Ok(())
}

/// A word that has a number, not only a sign.
pub fn number(word: Word) -> Result<Word, Failure> {
    if word.value.is_finite() { Ok(word) } else { Err(word.blame(BAD_CHARACTER.into())) }
}

/// In mm.
pub fn length(it: &Interpreter, word: Word) -> Outcome<f64> {
    Ok(number(word)?.value * it.modal.units.mm())
}

pub fn take_length(it: &Interpreter, words: &mut Words, address: impl Into<Address>) -> Outcome<Option<f64>> {
    words.take(address).map(|word| length(it, word)).transpose()
}

pub fn take_number(words: &mut Words, address: impl Into<Address>) -> Outcome<Option<f64>> {
    words.take(address).map(|word| number(word).map(|word| word.value)).transpose()
}

/// 1 or -1 for `R+` or `ES-`.
pub fn sign(word: Word) -> Option<f64> {
    word.value.is_infinite().then(|| word.value.signum())
}
