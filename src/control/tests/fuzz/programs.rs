//! Spoilt programs through recognition, the interpreter, the planner and the estimate.

use std::sync::Arc;

use fastrand::Rng;

use super::generate::{Generator, VOCABULARY};
use super::mutate::{mutate, pick};
use super::samples::Samples;
use super::{Attempt, assert_plain_numbers, fuzz, panic_of};
use crate::action::{Action, Answer};
use crate::alarm::Alarm;
use crate::dialect::{by_name, recognise};
use crate::geometry::Position;
use crate::interp::{Dialect, Interpreter, Options, Start};
use crate::machine::{Firmware, Memory, Rig};
use crate::planner::{Estimator, PlanOptions, Planned, Planner};
use crate::program::{Library, Program, decode};

/// How far a case is followed, in steps and board lines. A program may rightly go on for ever.
const BUDGET: usize = 1500;
/// The most steps that one pull may queue, and the most lines that one step may become.
const MOST_AT_ONCE: usize = 200_000;
/// How often the line with the alarm is struck out, so that those after it run too.
const REPAIRS: usize = 6;

#[derive(Clone)]
struct Case {
    dialect: &'static Dialect,
    lines: Vec<String>,
    memory: Arc<Memory>,
    /// Decides the machine, the switches and the answers.
    luck: u64,
}

impl Case {
    fn new(dialect: &'static Dialect, samples: &Samples, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut memory = rng.choice(&samples.setups).filter(|_| rng.bool()).cloned().unwrap_or_default();
        let mut generator = Generator { rng, dialect };
        generator.vary(&mut memory);
        let (text, mutations) = if generator.rng.u8(..5) < 2 {
            (generator.program(), generator.rng.u8(..2))
        } else {
            let mut lines = vec![if dialect.name == "num" { "%1 S500 M3" } else { "F100 S500" }.to_owned()];
            lines.truncate(generator.rng.usize(..3));
            for _ in 0..*pick(generator.rng, &[1, 1, 2, 3]) {
                lines.extend(pick(generator.rng, &samples.programs).lines().map(str::to_owned));
            }
            for _ in 0..*pick(generator.rng, &[0, 0, 1, 3]) {
                lines.insert(generator.rng.usize(..=lines.len()), generator.block());
            }
            (lines.join("\n"), generator.rng.u8(1..6))
        };
        let mut bytes = text.into_bytes();
        (0..mutations).for_each(|_| mutate(rng, &mut bytes, VOCABULARY));
        let lines = decode(bytes).0.lines().map(str::to_owned).collect();
        Self { dialect, lines, memory: Arc::new(memory), luck: rng.u64(..) }
    }

    /// The line of the alarm that ends it, if one does.
    fn run(&self, attempt: &Attempt) -> Option<u32> {
        let text = self.lines.join("\n");
        attempt.note(format!("{text}\nwith the setup\n{}", toml::to_string(&*self.memory).unwrap()));
        let program = Arc::new(Program::from_text("fuzz.nc", text));
        program.header();
        recognise(&program);
        let alarm = self.follow(program).err()?;
        assert_presentable(&alarm);
        alarm.at.map(|place| place.line)
    }

    fn follow(&self, program: Arc<Program>) -> Result<(), Box<Alarm>> {
        let rng = &mut Rng::with_seed(self.luck);
        let options = Options { live: rng.bool(), block_skip: rng.u16(..4), ..Options::default() };
        let mut interp = Interpreter::new(self.dialect, Arc::clone(&self.memory), options)?;
        interp.start(program, Library::default(), Position::ZERO, *pick(rng, &[Start::Auto, Start::Auto, Start::Mdi]));
        let firmware = *pick(rng, &[None, Some(Firmware::Grbl), Some(Firmware::GrblHal)]);
        let rig = Arc::new(Rig { firmware, ..Rig::ideal() });
        let mut planner = Planner::new(Arc::clone(&rig), Position::ZERO, PlanOptions::default());
        let mut estimator = Estimator::new(rig);
        let (mut tool, mut spent) = (Position::ZERO, 0);
        while spent < BUDGET {
            let step = interp.next_step()?;
            assert!(interp.queued_steps() < MOST_AT_ONCE, "one pull queued too much");
            let mut rest = None;
            match &step.action {
                Action::Move(motion) => {
                    assert!(motion.path.length().is_finite(), "a move has no length");
                    assert!(motion.path.from.distance(&tool) < 1e-3, "the path has a gap");
                    tool = motion.path.to;
                }
                Action::Probe(probe) => {
                    let touch = rng.bool().then(|| probe.from.lerp(probe.to, *pick(rng, &[0.0, 0.5, 1.0])));
                    tool = *rest.insert(touch.unwrap_or(probe.to));
                    interp.answer(Answer::Probe { touch, rest: tool });
                }
                Action::Ask(_) => interp.answer(Answer::Value(*pick(rng, &[0.0, 1.0, -1e9]))),
                Action::Dwell { seconds } => assert!((0.0..f64::INFINITY).contains(seconds), "a dwell has no length"),
                Action::Write(change) => assert!(change.value.is_none_or(f64::is_finite), "no number was stored"),
                Action::Warning(warning) => assert_presentable(warning),
                Action::Computing => spent += BUDGET / 2,
                Action::End { .. } => spent = BUDGET,
                _ => {}
            }
            if let Err(refusal) = planner.push(step) {
                assert_presentable(&refusal.alarm);
                planner.reanchor(tool);
            }
            rest.into_iter().for_each(|rest| planner.reanchor(rest));
            spent += 1 + drain(&mut planner, &mut estimator);
        }
        planner.flush();
        drain(&mut planner, &mut estimator);
        estimator.finish();
        assert!(estimator.times().total().is_finite(), "the estimate is no number");
        Ok(())
    }

    fn without_line(&self, index: usize) -> Self {
        let mut shorter = self.clone();
        shorter.lines.remove(index);
        shorter
    }

    /// Drops every line that the panic does not need, and panics again.
    fn shrink(mut self, panic: &str, attempt: &Attempt) {
        let fails = |case: &Self| panic_of(|| _ = case.run(attempt)).as_deref() == Some(panic);
        for index in (0..self.lines.len()).rev() {
            self = Some(self.without_line(index)).filter(fails).unwrap_or(self);
        }
        Some(Self { memory: Arc::default(), ..self.clone() }).filter(fails).unwrap_or(self).run(attempt);
    }
}

/// How many lines and steps came out.
fn drain(planner: &mut Planner, estimator: &mut Estimator) -> usize {
    let mut count = 0;
    while let Some(planned) = planner.pop() {
        count += 1;
        assert!(count < MOST_AT_ONCE, "one step became too many lines");
        estimator.feed(&planned);
        if let Planned::Line(line) = planned {
            assert_plain_numbers(&line.text);
            assert!(line.motion.is_none_or(|motion| motion.path.length().is_finite() && motion.feed > 0.0), "no move");
            let is_plain = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b".- ".contains(&byte);
            assert!(line.text.bytes().all(is_plain), "text reached the board: {}", line.text);
            assert!(line.text.len() <= Rig::ideal().longest_line, "a line is too long for the board");
        }
    }
    count
}

fn assert_presentable(alarm: &Alarm) {
    assert!(!alarm.cause.to_string().is_empty() && !alarm.remedy().is_empty(), "{} says nothing", alarm.code);
    if let Some((place, word)) = alarm.at.as_ref().and_then(|place| Some((place, place.word.clone()?))) {
        assert!(place.text.get(word).is_some(), "{} marks a word that is not in its line", alarm.code);
    }
}

fn fuzz_dialect(name: &'static str) {
    let (dialect, samples) = (by_name(name).unwrap(), Samples::of(name));
    fuzz(0..100, move |seed, attempt| {
        let mut case = Case::new(dialect, &samples, seed);
        for _ in 0..=REPAIRS {
            let mut faulty = None;
            if let Some(panic) = panic_of(|| faulty = case.run(attempt)) {
                return case.shrink(&panic, attempt);
            }
            match faulty.map(|line| line as usize).filter(|line| (1..case.lines.len()).contains(line)) {
                Some(line) => case = case.without_line(line - 1),
                None => return,
            }
        }
    });
}

macro_rules! fuzzers {
    ($($test:ident $name:literal),*) => {
        $(#[test]
        fn $test() {
            fuzz_dialect($name);
        })*

        #[test]
        fn every_dialect_has_a_fuzzer() {
            assert_eq!(crate::dialect::ALL.map(|dialect| dialect.name), [$($name),*]);
        }
    };
}

fuzzers!(fanuc_mill "fanuc-mill", grbl "grbl", fanuc_lathe "fanuc-lathe", brother "brother", mazak "mazak", hx "hx", num "num");
