//! Plans and times the steps of a check, and sums up what it finds.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::reading::Event;
use super::{Survey, Surveyor, ToolUse};
use crate::action::{Action, Move, Origin, Pace, Request, Step};
use crate::alarm::Alarm;
use crate::control::cause::Caution;
use crate::control::progress::{Effort, Forecast};
use crate::control::sketch::Sketch;
use crate::geometry::{Bounds, Segment};
use crate::interp::Interpreter;
use crate::machine::Rig;
use crate::planner::{Estimator, PlanOptions, Planned, Planner};

const MOST_WARNINGS: usize = 200;
const MOST_TOOLS: usize = 1000;

/// The reading has the files, so places are looked up only at the end.
type Unplaced = (Alarm, Option<Origin>);

pub struct Walk {
    survey: Survey,
    warnings: Vec<Unplaced>,
    alarm: Option<Unplaced>,
    /// The last block taken in, where the planner stopped short of the reading.
    refused_at: Option<Origin>,
    rig: Arc<Rig>,
    planner: Planner,
    estimator: Estimator,
    /// Both only for the panel.
    sketch: Option<Sketch>,
    effort: Effort,
    tool: u32,
    /// When the tool came in, and its place in the list.
    tool_since: (f64, Option<usize>),
    guessed: bool,
    ended: bool,
    hidden_warnings: usize,
}

impl Walk {
    pub fn new(surveyor: &Surveyor<'_>, interp: &Interpreter) -> Self {
        let options = PlanOptions { text: false, ..surveyor.options };
        let mut planner = Planner::new(Arc::clone(surveyor.rig), surveyor.position, options);
        planner.set_outputs(surveyor.outputs.spindle, surveyor.outputs.coolant);
        Self {
            survey: Survey::default(),
            warnings: Vec::new(),
            alarm: None,
            refused_at: None,
            rig: Arc::clone(surveyor.rig),
            planner,
            estimator: Estimator::new(Arc::clone(surveyor.rig)),
            sketch: surveyor.for_panel.then(|| Sketch::new(interp.modes().tool_offset)),
            effort: Effort::default(),
            tool: surveyor.spindle_tool,
            tool_since: (0.0, None),
            guessed: false,
            ended: false,
            hidden_warnings: 0,
        }
    }

    #[inline]
    pub fn take(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Step(step) => return self.plan(step),
            Event::Guess(_) if self.guessed => {}
            Event::Guess(origin) => {
                self.guessed = true;
                self.warn(Caution::Guessed.into(), origin);
            }
            Event::Rest(position) => self.planner.reanchor(position),
            Event::Alarm(alarm) => self.fail(*alarm, None),
            Event::Unanswerable(alarm) => self.alarm = Some((*alarm, None)),
            Event::Unfinished(caution, origin) => {
                self.planner.flush();
                self.drain();
                self.survey.gave_up = matches!(caution, Caution::Computes { .. });
                self.warnings.push((caution.into(), Some(origin)));
            }
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn plan(&mut self, step: Step) -> ControlFlow<()> {
        let origin = step.origin;
        match &step.action {
            Action::Move(travel) => self.note_move(travel, origin),
            Action::Probe(probe) => {
                self.note_move(&Move { path: Segment::line(probe.from, probe.to), pace: Pace::Rapid }, origin);
            }
            Action::Modes(modes) => self.sketch.iter_mut().for_each(|sketch| sketch.tool_offset = modes.tool_offset),
            Action::ToolChange { number } => self.tool = *number,
            Action::End { .. } => self.ended = true,
            _ => {}
        }
        if let Err(refusal) = self.planner.push(step) {
            self.refused_at = Some(origin);
            self.fail(refusal.alarm, Some(refusal.origin));
            return ControlFlow::Break(());
        }
        self.drain();
        ControlFlow::Continue(())
    }

    #[inline]
    fn note_move(&mut self, travel: &Move, origin: Origin) {
        let reach = if travel.path.arc.is_some() { travel.path.bounds() } else { Bounds::at(travel.path.to) };
        let grown = |extents: Option<Bounds>| extents.map_or(reach, |extents| extents.union(reach));
        self.survey.extents = Some(grown(self.survey.extents));
        if travel.pace != Pace::Rapid {
            self.survey.cut_extents = Some(grown(self.survey.cut_extents).union(Bounds::at(travel.path.from)));
        }
        if let Some(sketch) = &mut self.sketch {
            sketch.add(travel, self.tool, origin.block);
        }
    }

    #[inline]
    fn drain(&mut self) {
        while let Some(planned) = self.planner.pop() {
            self.estimator.feed(&planned);
            match planned {
                Planned::Line(line) if self.sketch.is_some() => {
                    self.effort = self.effort.plus(Effort::of(&line, &self.rig), 1.0)
                }
                Planned::Line(_) => {}
                Planned::Host(step) => self.note_host_step(step),
            }
        }
    }

    fn note_host_step(&mut self, Step { origin, action }: Step) {
        if matches!(
            action,
            Action::Stop { optional: false } | Action::ToolChange { .. } | Action::Ask(Request::Operator { .. })
        ) {
            self.survey.first_stop.get_or_insert(origin.line);
        }
        match action {
            Action::Warning(warning) => self.warn(*warning, origin),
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

    /// After a guess, only a fault that no value could mend is certain.
    fn fail(&mut self, alarm: Alarm, origin: Option<Origin>) {
        if self.guessed && !alarm.cause.holds_for_any_values() {
            self.warnings.push((Alarm::from(Caution::GuessFailed(alarm.cause.to_string())).at(alarm.at), origin));
        } else {
            self.alarm = Some((alarm, origin));
        }
    }

    fn warn(&mut self, warning: Alarm, origin: Origin) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push((warning, Some(origin)));
        } else {
            self.hidden_warnings += 1;
        }
    }

    pub fn finish(mut self, interp: &Interpreter) -> Survey {
        self.planner.flush();
        self.drain();
        self.estimator.finish();
        self.book_tool_time();
        if self.hidden_warnings > 0 {
            self.warnings.insert(MOST_WARNINGS, (Caution::MoreWarnings(self.hidden_warnings).into(), None));
        }
        let place = |(alarm, origin): Unplaced| Alarm { at: alarm.at.or_else(|| interp.place(origin?)), ..alarm };
        let times = self.estimator.times();
        Survey {
            blocks: self.refused_at.map_or(interp.blocks(), |origin| origin.block + 1),
            seconds: times.total(),
            warnings: self.warnings.into_iter().map(place).collect(),
            alarm: self.alarm.map(place),
            sketch: self.sketch.map(Sketch::into_points).unwrap_or_default(),
            forecast: self.ended.then_some(Forecast { effort: self.effort, times }),
            ..self.survey
        }
    }
}
