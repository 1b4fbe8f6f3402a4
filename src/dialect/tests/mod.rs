//! Programs run through the interpreter, against paths worked out by hand.

mod brother;
mod compensation;
mod crossings;
mod cycles;
mod hx;
mod macros;
mod mazak;
mod motion;
mod num;
mod robustness;
mod roughing;
mod session;
mod splines;
mod turning;

use std::sync::Arc;

use crate::action::{Action, Pace, SpindleState, Step};
use crate::alarm::Alarm;
use crate::geometry::{Axis, Fixed, Position, Turn};
use crate::interp::{Interpreter, Options, Start};
use crate::program::{Library, Program};

pub fn interpreter(dialect: &str, setup: &str, options: Options) -> Interpreter {
    Interpreter::new(super::by_name(dialect).unwrap(), Arc::new(toml::from_str(setup).unwrap()), options).unwrap()
}

/// `|` separates the lines.
pub fn begin(interpreter: &mut Interpreter, text: &str, kind: Start) {
    let program = Program::from_text("test.nc", text.replace('|', "\n"));
    interpreter.start(Arc::new(program), Library::default(), Position::ZERO, kind);
}

pub struct Run {
    pub steps: Vec<Step>,
    pub alarm: Option<Box<Alarm>>,
}

pub fn run(dialect: &str, setup: &str, text: &str) -> Run {
    let mut interpreter = interpreter(dialect, setup, Options::default());
    begin(&mut interpreter, text, Start::Auto);
    Run::of(&mut interpreter)
}

/// What a `fanuc-mill` program does, as [`Run::story`] tells it.
pub fn mill(setup: &str, text: &str) -> String {
    run("fanuc-mill", setup, text).story()
}

impl Run {
    pub fn of(interpreter: &mut Interpreter) -> Self {
        let mut steps = Vec::new();
        loop {
            match interpreter.next_step() {
                Ok(Step { action: Action::End { .. }, .. }) => return Self { steps, alarm: None },
                Ok(step) => steps.push(step),
                Err(alarm) => return Self { steps, alarm: Some(alarm) },
            }
            assert!(steps.len() < 100_000, "the program does not end");
        }
    }

    /// The actions as short blocks, each move with the axes that it changes, and then any alarm with its line.
    pub fn story(&self) -> String {
        let alarm = self.alarm.iter().map(|alarm| format!("{}@{}", alarm.code, alarm.at.as_ref().unwrap().line));
        self.steps.iter().filter_map(|step| tell(&step.action)).chain(alarm).collect::<Vec<_>>().join("|")
    }

    pub fn warnings(&self) -> Vec<&str> {
        let warnings = self.steps.iter().filter_map(|step| match &step.action {
            Action::Warning(warning) => Some(&*warning.code),
            _ => None,
        });
        warnings.collect()
    }
}

fn tell(action: &Action) -> Option<String> {
    Some(match action {
        Action::Move(motion) => {
            let code = match (motion.pace, motion.path.arc.map(|arc| arc.turn())) {
                (Pace::Rapid, _) => "G0".into(),
                (Pace::Tap { lead }, _) => format!("tap{lead}"),
                (Pace::Thread { lead, .. }, _) => format!("thread{}", Fixed::trimmed(lead, 3)),
                (_, None) => "G1".into(),
                (_, Some(turn)) => if turn == Turn::Cw { "G2" } else { "G3" }.to_string(),
            };
            let moved = Axis::ALL.into_iter().filter(|&axis| (motion.path.to - motion.path.from)[axis].abs() > 1e-7);
            moved.fold(code, |text, axis| format!("{text} {axis}{}", Fixed::trimmed(motion.path.to[axis], 3)))
        }
        Action::Dwell { seconds } => format!("G4 P{seconds}"),
        Action::Spindle(spindle) => match spindle.state {
            SpindleState::Off => "M5",
            SpindleState::Turning(Turn::Cw) => "M3",
            SpindleState::Turning(Turn::Ccw) => "M4",
            SpindleState::Oriented => "M19",
        }
        .into(),
        Action::Coolant(coolant) => if coolant.flood { "M8" } else { "M9" }.into(),
        Action::ToolChange { number } => format!("T{number}"),
        Action::Output { m } => format!("M{m}"),
        Action::Message(text) => format!("({text})"),
        Action::Stop { .. } => "M0".into(),
        _ => return None,
    })
}
