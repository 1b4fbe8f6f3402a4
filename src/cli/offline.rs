//! A program run against no machine, for `check`, `trace`, `post` and `plot`. It touches no saved state.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{anyhow, bail};
use serde::Deserialize;

use super::Outcome;
use super::args::{Options, Source};
use super::diagnostic::{self, Severity, explained};
use super::settings::Settings;
use crate::action::{Action, Answer, Probe, Step};
use crate::alarm::{Alarm, Cause};
use crate::control::{complete_memory, m_macros};
use crate::geometry::{Axis, Position};
use crate::interp::{self, Dialect, Interpreter, Start};
use crate::machine::{Kind, Memory, Rig};
use crate::program::{Library, Program};
use crate::{dialect, store};

/// The code of the alarm with which a job gives up on a program.
pub const ENDLESS: &str = "endless";
/// How many blocks and actions a program may take beyond what its length accounts for.
const PATIENCE: u64 = 50_000_000;

#[derive(Debug, thiserror::Error)]
#[error("the program has not ended after {0} blocks, and may never end")]
struct Endless(u64);

impl Cause for Endless {
    fn remedy(&self) -> String {
        "Check the condition of the loop around this block. With no machine, every input reads zero.".into()
    }
}

/// Each probe move takes the next, and trips when one of its axes reaches its machine coordinate.
#[derive(Clone, Default, Deserialize)]
pub struct Contacts {
    #[serde(default)]
    contact: VecDeque<BTreeMap<Axis, f64>>,
}

impl Contacts {
    /// `None` once they are used up.
    pub fn answer(&mut self, &Probe { from, to, .. }: &Probe) -> Option<Answer> {
        let fractions =
            self.contact.pop_front()?.into_iter().map(|(axis, at)| (at - from[axis]) / (to[axis] - from[axis]));
        let first = fractions.filter(|fraction| (0.0..=1.0).contains(fraction)).min_by(f64::total_cmp);
        let touch = first.map(|fraction| from.lerp(to, fraction));
        Some(Answer::Probe { touch, rest: touch.unwrap_or(to) })
    }
}

#[derive(Clone)]
pub struct Job {
    pub program: Arc<Program>,
    pub dialect: &'static Dialect,
    /// As it is before the program runs.
    pub memory: Arc<Memory>,
    pub rig: Arc<Rig>,
    /// Started, with every axis at machine zero.
    pub interpreter: Interpreter,
    /// A probe move for which the setup has no contact trips at its target, instead of missing.
    pub assume_contact: bool,
    /// [`Job::drain`] prints no warnings.
    pub quiet: bool,
    /// Where the last probe move tripped.
    pub touch: Option<Position>,
    pub contacts: Contacts,
    steps: u64,
}

impl Job {
    /// `live` asks for the modes, calls and writes as well.
    pub fn open(options: &Options, source: &Source, live: bool) -> anyhow::Result<Self> {
        let program = Arc::new(Program::load(&source.file).map_err(|error| explained(&error))?);
        let settings = options.machine.as_ref().map(|_| Settings::load(options)).transpose()?;
        let profile = settings.as_ref().map(|settings| &settings.profile);
        let named = options.dialect.as_deref().or(profile.and_then(|profile| profile.dialect.as_deref()));
        let dialect = choose_dialect(named, &program, profile.map_or(Kind::Mill, |profile| profile.kind))?;
        if profile.is_some_and(|profile| profile.kind == Kind::Mill && dialect.kind == Kind::Lathe) {
            bail!("`{}` is a lathe's language, and this machine is a mill. Choose another --machine.", dialect.name);
        }

        let rig = Arc::new(profile.map_or_else(Rig::ideal, Rig::from_profile));
        let mut memory = profile.map(|profile| complete_memory(&profile.setup, profile, &rig)).unwrap_or_default();
        let contacts = source.setup.as_ref().map(|path| apply_setup(path, &mut memory)).transpose()?;
        let memory = Arc::new(memory);
        let reading = interp::Options {
            live,
            block_skip: source.block_skip.iter().fold(0, |switches, switch| switches | 1 << switch),
            m_macros: m_macros(&rig),
            clock: chrono::Local::now().naive_local(),
            dialect_guessed: named.is_none(),
            implies_length: profile.is_some_and(|profile| profile.implies_length()),
        };
        let mut interpreter =
            Interpreter::new(dialect, Arc::clone(&memory), reading).map_err(|alarm| refusal(&alarm))?;
        interpreter.start(Arc::clone(&program), library(options, &source.file), Position::ZERO, Start::Auto);
        let contacts = contacts.unwrap_or_default();
        Ok(Self {
            program,
            dialect,
            memory,
            rig,
            interpreter,
            assume_contact: false,
            quiet: false,
            touch: None,
            contacts,
            steps: 0,
        })
    }

    /// The interpreter's next step, with a probe move answered. Gives up on a program that does not end.
    #[inline]
    pub fn next_step(&mut self) -> Result<Step, Box<Alarm>> {
        let step = self.interpreter.next_step()?;
        if let Action::Probe(probe) = &step.action {
            self.answer(probe);
        }
        self.steps += 1;
        if self.steps.is_multiple_of(256) && self.is_endless() {
            return Err(Box::new(
                Alarm::new(ENDLESS, Endless(self.interpreter.blocks())).at(self.interpreter.place(step.origin)),
            ));
        }
        Ok(step)
    }

    /// Hands every step to `consume`, and prints warnings and the alarm on standard error.
    pub fn drain(
        &mut self,
        mut consume: impl FnMut(&Self, &Step) -> Result<(), Interruption>,
    ) -> io::Result<Option<Box<Alarm>>> {
        let alarm = loop {
            let step = match self.next_step() {
                Ok(step) => step,
                Err(alarm) => break alarm,
            };
            match (consume(self, &step), &step.action) {
                (Err(Interruption::Output(error)), _) => return Err(error),
                (Err(Interruption::Refused(alarm)), _) => {
                    break Box::new((*alarm).at(self.interpreter.place(step.origin)));
                }
                (Ok(()), Action::Warning(warning)) if !self.quiet => diagnostic::print(warning, Severity::Warning),
                (Ok(()), Action::End { .. }) => return Ok(None),
                (Ok(()), _) => {}
            }
        };
        diagnostic::print(&alarm, Severity::Alarm);
        Ok(Some(alarm))
    }

    fn is_endless(&self) -> bool {
        let interpreter = &self.interpreter;
        interpreter.seems_stuck() || interpreter.effort() + self.steps > PATIENCE + 8 * interpreter.reading_effort()
    }

    fn answer(&mut self, probe: &Probe) {
        let assumed = Answer::Probe { touch: self.assume_contact.then_some(probe.to), rest: probe.to };
        let answer = self.contacts.answer(probe).unwrap_or(assumed);
        if let Answer::Probe { touch, .. } = answer {
            self.touch = touch;
        }
        self.interpreter.answer(answer);
    }
}

/// Why a consumer of steps stops early.
pub enum Interruption {
    Output(io::Error),
    Refused(Box<Alarm>),
}

impl From<io::Error> for Interruption {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// How a command that prints to standard output ends. A reader that has seen enough, such as `head`, is no error.
pub fn conclude(printed: io::Result<Option<Box<Alarm>>>) -> anyhow::Result<Outcome> {
    match printed {
        Ok(Some(_)) => Ok(Outcome::Alarm),
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(anyhow!("cannot write the output: {error}")),
        Ok(None) | Err(_) => Ok(Outcome::Done),
    }
}

/// Lines for standard output, written in large pieces.
#[derive(Default)]
pub struct Printer(pub Vec<u8>);

impl Printer {
    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn end_line(&mut self) -> io::Result<()> {
        self.0.push(b'\n');
        if self.0.len() < 1 << 16 { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let written = io::stdout().write_all(&self.0);
        self.0.clear();
        written
    }
}

pub fn dialect_named(name: &str) -> anyhow::Result<&'static Dialect> {
    let names = || dialect::ALL.map(|dialect| dialect.name).join(", ");
    dialect::by_name(name).ok_or_else(|| anyhow!("there is no dialect `{name}`. Use one of: {}.", names()))
}

/// A dialect that was not named is recognised, and said on standard error.
fn choose_dialect(named: Option<&str>, program: &Program, machine: Kind) -> anyhow::Result<&'static Dialect> {
    if let Some(name) = named {
        return dialect_named(name);
    }
    let dialect::Recognised { dialect, sign } = dialect::recognise(program).on(machine);
    let sign = diagnostic::printable(&sign);
    let _ = writeln!(io::stderr(), "dialect: {}, recognised by {sign} (--dialect chooses another)", dialect.name);
    Ok(dialect)
}

fn refusal(alarm: &Alarm) -> anyhow::Error {
    anyhow!("{}. {}", diagnostic::printable(&alarm.cause.to_string()), alarm.remedy())
}

/// The program's own folder, then the user's programs.
fn library(options: &Options, file: &Path) -> Library {
    let programs = Settings::load(options).ok().map(|settings| settings.programs_dir);
    Library::new(file.parent().map(Path::to_path_buf).into_iter().chain(programs).collect())
}

/// Lays a setup file over `memory`, row by row, and returns its probe contacts.
fn apply_setup(path: &Path, memory: &mut Memory) -> anyhow::Result<Contacts> {
    let fault = |flaw: String| anyhow!("{}: {flaw}. Correct the setup file.", path.display());
    let text = store::read_text(path).map_err(|error| anyhow!("cannot read {}: {error}", path.display()))?;
    let in_text = |error| fault(store::describe_toml_error(&text, &error));
    let contacts = toml::from_str(&text).map_err(in_text)?;
    let mut table = toml::de::DeTable::parse(&text).map_err(in_text)?;
    table.get_mut().remove("contact");
    let setup = Memory::deserialize(toml::de::Deserializer::from(table)).map_err(in_text)?;
    setup.validate().map_err(|flaw| fault(flaw.into()))?;

    memory.work.extend(setup.work);
    memory.tool.extend(setup.tool);
    memory.reference.extend(setup.reference);
    memory.variables.extend(setup.variables);
    memory.parameters.extend(setup.parameters);
    memory.parts = memory.parts.max(setup.parts);
    if setup.spindle_tool != 0 {
        memory.spindle_tool = setup.spindle_tool;
    }
    Ok(contacts)
}
