//! `cyclestart check`: the panel's check before Cycle Start, printed.

use std::fmt::Write;
use std::ops::ControlFlow;

use serde_json::{Value, json};

use super::Outcome;
use super::args::{Options, Source};
use super::diagnostic::{self, Severity, printable};
use super::figures::{clock, rounded};
use super::offline::{Job, Printer, conclude};
use crate::alarm::Alarm;
use crate::control::{Outputs, Survey, Surveyor};
use crate::geometry::{Axis, Fixed, Position};
use crate::planner::PlanOptions;

pub fn run(options: &Options, source: &Source, as_json: bool) -> anyhow::Result<Outcome> {
    let mut job = Job::open(options, source, false)?;
    let surveyor = Surveyor {
        rig: &job.rig,
        position: Position::ZERO,
        outputs: Outputs::default(),
        options: PlanOptions::default(),
        spindle_tool: job.memory.spindle_tool,
        for_panel: false,
        follower: None,
        contacts: &mut |probe| job.contacts.answer(probe),
        progress: &mut |_| ControlFlow::Continue(()),
    };
    let mut survey = surveyor.survey(&mut job.interpreter, Vec::new()).unwrap_or_default();
    // The panel may still try such a program, since Reset stops it. A check has no answer to give.
    if survey.gave_up {
        survey.alarm = survey.warnings.pop();
    }
    let text = if as_json {
        format!("{}\n", diagnostic::json(&json_report(source, &job, &survey)))
    } else {
        survey.warnings.iter().for_each(|warning| diagnostic::print(warning, Severity::Warning));
        survey.alarm.iter().for_each(|alarm| diagnostic::print(alarm, Severity::Alarm));
        text_report(&job, &survey)?
    };
    conclude(Printer(text.into()).flush().map(|()| survey.alarm.map(Box::new)))
}

/// X, Y and Z where the machine has them, and any rotary axis that is used.
fn extents(job: &Job, survey: &Survey) -> Vec<(Axis, [f64; 2])> {
    let ranges =
        survey.extents.iter().flat_map(|all| job.rig.axes.iter().map(|axis| (axis, [all.min[axis], all.max[axis]])));
    ranges.filter(|(axis, range)| !axis.is_rotary() || *range != [0.0; 2]).collect()
}

fn json_report(source: &Source, job: &Job, survey: &Survey) -> Value {
    let entry = |alarm: &Alarm| {
        let (file, line) = alarm.at.as_ref().map(|place| (&*place.file, place.line)).unzip();
        json!({ "code": alarm.code, "message": alarm.cause.to_string(), "line": line, "file": file, "remedy": alarm.remedy() })
    };
    let ranges = extents(job, survey).into_iter().map(|(axis, range)| (axis.to_string(), json!(range.map(rounded))));
    let tools = survey
        .tools
        .iter()
        .map(|tool| json!({ "number": tool.number, "seconds": rounded(tool.seconds), "line": tool.line }));
    json!({
        "file": source.file.to_string_lossy(),
        "dialect": job.dialect.name,
        "blocks": survey.blocks,
        "seconds": rounded(survey.seconds),
        "extents": Value::Object(ranges.collect()),
        "tools": Value::from_iter(tools),
        "warnings": Value::from_iter(survey.warnings.iter().map(entry)),
        "alarms": Value::from_iter(survey.alarm.iter().map(entry)),
    })
}

fn text_report(job: &Job, survey: &Survey) -> Result<String, std::fmt::Error> {
    let verdict = match (&survey.alarm, survey.warnings.len()) {
        (Some(_), _) => "stops at an alarm".to_owned(),
        (None, 0) => "no alarms".to_owned(),
        (None, 1) => "no alarms, 1 warning".to_owned(),
        (None, count) => format!("no alarms, {count} warnings"),
    };
    let mut text = format!("{} ({}): {verdict}\n", printable(job.program.name()), job.dialect.name);
    let whole = if survey.forecast.is_some() { "" } else { ", as far as it was checked" };
    writeln!(text, "blocks   {}\ntime     {}{whole}", survey.blocks, clock(survey.seconds))?;
    for (axis, [low, high]) in extents(job, survey) {
        writeln!(text, "{axis}        {} to {}", Fixed::new(low, 3), Fixed::new(high, 3))?;
    }
    for tool in &survey.tools {
        writeln!(text, "T{:<7} {}, from line {}", tool.number, clock(tool.seconds), tool.line)?;
    }
    Ok(text)
}
