//! The check before Cycle Start: the run's own loop, with the estimator in place of a board.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::cause::{Caution, Fault};
use super::follower::Follower;
use super::progress::{Effort, Forecast};
use super::sketch::{Sketch, SketchPoint};
use super::stream::Outputs;
use crate::action::{Action, Answer, Move, Origin, Pace, Probe, Request, Step};
use crate::alarm::Alarm;
use crate::geometry::{Bounds, Position, Segment};
use crate::interp::Interpreter;
use crate::machine::Rig;
use crate::planner::{Estimator, PlanOptions, Planned, Planner};

const MOST_WARNINGS: usize = 200;
const MOST_TOOLS: usize = 1000;
/// Beyond one for each line of the main program.
const MOST_STEPS: u64 = 8_000_000;
const MOST_BLOCKS_WITHOUT_A_MOVE: u64 = 20_000_000;
const STEPS_BETWEEN_REPORTS: u64 = 1024;

/// What the check found.
#[derive(Debug, Clone, Default)]
pub struct Survey {
    pub blocks: u64,
    pub seconds: f64,
    /// Of every move, in machine coordinates.
    pub extents: Option<Bounds>,
    /// Of the cuts alone.
    pub cut_extents: Option<Bounds>,
    /// In order of first use.
    pub tools: Vec<ToolUse>,
    pub warnings: Vec<Alarm>,
    /// What keeps the program from running.
    pub alarm: Option<Alarm>,
    /// The toolpath, thinned to a bounded number of points.
    pub sketch: Vec<SketchPoint>,
    /// The first line that waits for the operator.
    pub first_stop: Option<u32>,
    /// The check gave up on a program that computes without moving; the last warning says so.
    pub gave_up: bool,
    /// `None` if the check could not follow the program to its end.
    pub forecast: Option<Forecast>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ToolUse {
    pub number: u32,
    pub seconds: f64,
    /// The line of its first change.
    pub line: u32,
}

impl Survey {
    pub fn of_alarm(alarm: Alarm) -> Self {
        Self { alarm: Some(alarm), ..Self::default() }
    }
}

pub struct Surveyor<'a> {
    pub rig: &'a Arc<Rig>,
    pub position: Position,
    pub outputs: Outputs,
    pub options: PlanOptions,
    pub spindle_tool: u32,
    /// Also sketch the path and sum its effort, as the panel needs.
    pub for_panel: bool,
    pub follower: Option<Follower>,
    /// What a probe will find, where that is known.
    pub contacts: &'a mut dyn FnMut(&Probe) -> Option<Answer>,
    /// Told where the check has come to. It may call the check off.
    pub progress: &'a mut dyn FnMut(Origin) -> ControlFlow<()>,
}

impl Surveyor<'_> {
    /// `taken` are steps already pulled from `interp`. `None` if it was called off.
    pub fn survey(mut self, interp: &mut Interpreter, taken: Vec<Step>) -> Option<Survey> {
        let mut walk = Walk::new(&self, interp);
        let most_steps = MOST_STEPS + interp.file(0).map_or(0, |main| u64::from(main.line_count()));
        let mut taken = taken.into_iter();
        let mut count = 0;
        loop {
            let step = match taken.next().map_or_else(|| interp.next_step(), Ok) {
                Ok(step) => step,
                Err(alarm) => break walk.fail(*alarm),
            };
            let origin = step.origin;
            if count % STEPS_BETWEEN_REPORTS == 0 || matches!(step.action, Action::Computing) {
                (self.progress)(origin).continue_value()?;
                if count > most_steps {
                    break walk.caution(Caution::Endless { blocks: interp.blocks() }, origin, interp);
                }
                let blocks = origin.block.saturating_sub(walk.last_move);
                if blocks > MOST_BLOCKS_WITHOUT_A_MOVE {
                    walk.survey.gave_up = true;
                    break walk.caution(Caution::Computes { blocks }, origin, interp);
                }
            }
            let flow = match &mut self.follower {
                None => walk.take(step, interp, &mut self),
                Some(follower) => match follower.follow(step, interp.memory()) {
                    Ok(steps) => steps.into_iter().try_for_each(|step| walk.take(step, interp, &mut self)),
                    Err(fault) => break walk.fail(Alarm::from(fault).at(interp.place(origin))),
                },
            };
            if flow.is_break() {
                break;
            }
            count += 1;
        }
        Some(walk.finish(interp))
    }
}

struct Walk {
    survey: Survey,
    rig: Arc<Rig>,
    planner: Planner,
    estimator: Estimator,
    /// Both only for the panel.
    sketch: Option<Sketch>,
    effort: Effort,
    tool: u32,
    /// When the tool came in, and its place in the list.
    tool_since: (f64, Option<usize>),
    last_move: u64,
    guessed: bool,
    ended: bool,
    hidden_warnings: usize,
}

impl Walk {
    fn new(surveyor: &Surveyor<'_>, interp: &Interpreter) -> Self {
        let options = PlanOptions { text: false, ..surveyor.options };
        let mut planner = Planner::new(Arc::clone(surveyor.rig), surveyor.position, options);
        planner.set_outputs(surveyor.outputs.spindle, surveyor.outputs.coolant);
        Self {
            survey: Survey::default(),
            rig: Arc::clone(surveyor.rig),
            planner,
            estimator: Estimator::new(Arc::clone(surveyor.rig)),
            sketch: surveyor.for_panel.then(|| Sketch::new(interp.modes().tool_offset)),
            effort: Effort::default(),
            tool: surveyor.spindle_tool,
            tool_since: (0.0, None),
            last_move: interp.blocks(),
            guessed: false,
            ended: false,
            hidden_warnings: 0,
        }
    }

    #[inline]
    fn take(&mut self, step: Step, interp: &mut Interpreter, surveyor: &mut Surveyor<'_>) -> ControlFlow<()> {
        let origin = step.origin;
        let mut answer = None;
        match &step.action {
            Action::Move(travel) => self.note_move(travel, origin),
            Action::Dwell { .. } | Action::Stop { .. } => self.last_move = origin.block,
            Action::Probe(probe) => {
                // Half way is as good a guess as any, and keeps what follows near the programmed path.
                let touch = probe.from.lerp(probe.to, 0.5);
                let guess = Answer::Probe { touch: Some(touch), rest: touch };
                answer = Some((surveyor.contacts)(probe).unwrap_or_else(|| self.guess(guess, origin, interp)));
                let path = Segment::line(probe.from, probe.to);
                self.note_move(&Move { path, pace: Pace::Rapid }, origin);
            }
            Action::Ask(Request::Input(input))
                if self.rig.firmware.is_some() && !self.rig.inputs.contains_key(input) =>
            {
                self.survey.alarm = Some(Alarm::from(Fault::NoSuchInput(*input)).at(interp.place(origin)));
                return ControlFlow::Break(());
            }
            Action::Ask(_) => answer = Some(self.guess(Answer::Value(0.0), origin, interp)),
            Action::Modes(modes) => self.sketch.iter_mut().for_each(|sketch| sketch.tool_offset = modes.tool_offset),
            Action::ToolChange { number } => self.tool = *number,
            Action::End { .. } => self.ended = true,
            _ => {}
        }
        if let Err(refusal) = self.planner.push(step) {
            self.fail(refusal.alarm.at(interp.place(refusal.origin)));
            return ControlFlow::Break(());
        }
        if let Some(answer) = answer {
            interp.answer(answer);
            if let Answer::Probe { rest, .. } = answer {
                self.planner.reanchor(rest);
            }
        }
        self.drain(interp);
        if self.ended { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    #[inline]
    fn note_move(&mut self, travel: &Move, origin: Origin) {
        let reach = if travel.path.arc.is_some() { travel.path.bounds() } else { Bounds::at(travel.path.to) };
        let grown = |extents: Option<Bounds>| extents.map_or(reach, |extents| extents.union(reach));
        self.survey.extents = Some(grown(self.survey.extents));
        if travel.pace != Pace::Rapid {
            self.survey.cut_extents = Some(grown(self.survey.cut_extents).union(Bounds::at(travel.path.from)));
        }
        self.last_move = origin.block;
        if let Some(sketch) = &mut self.sketch {
            sketch.add(travel, self.tool, origin.block);
        }
    }

    #[inline]
    fn drain(&mut self, interp: &Interpreter) {
        while let Some(planned) = self.planner.pop() {
            self.estimator.feed(&planned);
            match planned {
                Planned::Line(line) if self.sketch.is_some() => {
                    self.effort = self.effort.plus(Effort::of(&line, &self.rig), 1.0)
                }
                Planned::Line(_) => {}
                Planned::Host(step) => self.note_host_step(step, interp),
            }
        }
    }

    fn note_host_step(&mut self, Step { origin, action }: Step, interp: &Interpreter) {
        if matches!(
            action,
            Action::Stop { optional: false } | Action::ToolChange { .. } | Action::Ask(Request::Operator { .. })
        ) {
            self.survey.first_stop.get_or_insert(origin.line);
        }
        match action {
            Action::Warning(warning) if warning.at.is_none() => self.warn(warning.at(interp.place(origin))),
            Action::Warning(warning) => self.warn(*warning),
            Action::ToolChange { number } => {
                self.book_tool_time();
                let tools = &mut self.survey.tools;
                if tools.len() < MOST_TOOLS && tools.iter().all(|tool| tool.number != number) {
                    tools.push(ToolUse { number, seconds: 0.0, line: origin.line });
                }
                self.tool_since.1 = tools.iter().position(|tool| tool.number == number);
            }
            _ => {}
        }
    }

    fn book_tool_time(&mut self) {
        let now = self.estimator.times().total();
        if let Some(tool) = self.tool_since.1.and_then(|index| self.survey.tools.get_mut(index)) {
            tool.seconds += now - self.tool_since.0;
        }
        self.tool_since.0 = now;
    }

    fn guess(&mut self, answer: Answer, origin: Origin, interp: &Interpreter) -> Answer {
        if !std::mem::replace(&mut self.guessed, true) {
            self.warn(Alarm::from(Caution::Guessed).at(interp.place(origin)));
        }
        answer
    }

    /// After a guess, only a fault that no value could mend is certain.
    fn fail(&mut self, alarm: Alarm) {
        if self.guessed && !alarm.cause.holds_for_any_values() {
            self.survey.warnings.push(Alarm::from(Caution::GuessFailed(alarm.cause.to_string())).at(alarm.at));
        } else {
            self.survey.alarm = Some(alarm);
        }
    }

    fn caution(&mut self, caution: Caution, origin: Origin, interp: &Interpreter) {
        self.planner.flush();
        self.drain(interp);
        self.survey.warnings.push(Alarm::from(caution).at(interp.place(origin)));
    }

    fn warn(&mut self, warning: Alarm) {
        if self.survey.warnings.len() < MOST_WARNINGS {
            self.survey.warnings.push(warning);
        } else {
            self.hidden_warnings += 1;
        }
    }

    fn finish(mut self, interp: &Interpreter) -> Survey {
        self.planner.flush();
        self.drain(interp);
        self.estimator.finish();
        self.book_tool_time();
        if self.hidden_warnings > 0 {
            self.survey.warnings.insert(MOST_WARNINGS, Caution::MoreWarnings(self.hidden_warnings).into());
        }
        let times = self.estimator.times();
        Survey {
            blocks: interp.blocks(),
            seconds: times.total(),
            sketch: self.sketch.map(Sketch::into_points).unwrap_or_default(),
            forecast: self.ended.then_some(Forecast { effort: self.effort, times }),
            ..self.survey
        }
    }
}
