//! PROG: the selected program beside what its check found, or the block being cut beside its calls.

use std::path::PathBuf;
use std::sync::Arc;

use ratatui::layout::Rect;

use super::graph::usual_projection;
use super::{Face, Pointer};
use crate::control::{Check, Snapshot, Survey, Switch};
use crate::geometry::{Bounds, Position};
use crate::ui::cards;
use crate::ui::desk::Desk;
use crate::ui::measure::{Scale, axes, count, duration, work_offset};
use crate::ui::op::{Op, Step};
use crate::ui::plot::{Camera, Plot};
use crate::ui::screen::{Screen, Touch, below, row, split_right, split_top};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::ListCursor;

const LEAST_PATH_ROWS: u16 = 5;

#[derive(Default)]
pub struct Listing {
    plot: Plot,
    cursor: ListCursor,
    /// The program that the cursor is in.
    of: PathBuf,
    /// Worked out once for each check.
    cut: Option<(Arc<Survey>, Option<Bounds>)>,
}

impl Listing {
    pub fn line(&self) -> u32 {
        self.cursor.at as u32 + 1
    }

    /// Where the tool's tip goes while it cuts, in machine coordinates.
    fn cut_extents(&mut self, snapshot: &Snapshot) -> Option<Bounds> {
        let survey = cards::survey(snapshot)?;
        self.cut.take_if(|(of, _)| !Arc::ptr_eq(of, survey));
        let measure = || {
            let ends = survey.sketch.windows(2).filter(|piece| !piece[1].rapid).flatten();
            let tips = ends.map(|end| end.at.map(f64::from)).map(|[x, y, z]| Bounds::at(Position::xyz(x, y, z)));
            (Arc::clone(survey), tips.reduce(Bounds::union))
        };
        self.cut.get_or_insert_with(measure).1
    }

    fn draw_text(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let inside = screen.frame(area, "PROGRAM");
        let Some((job, program)) = desk.snapshot.job.as_ref().and_then(|job| Some((job, job.program.as_ref()?))) else {
            return screen.centred(inside, &cards::verdict(&desk.snapshot).0, Role::Dim);
        };
        if self.of != job.path {
            *self = Self { of: job.path.clone(), ..Self::default() };
        }
        let window = self.cursor.window(program.line_count() as usize, inside.height);
        cards::listing(screen, inside, program, window.start as u32 + 1, Some((self.line(), Role::Cursor)));
        (0..).zip(window).for_each(|(y, index)| screen.target(row(inside, y), Touch::Cell(index, 0)));
        screen.corner(area, &format!("line {} of {}", self.line(), program.line_count()), Role::Dim);
    }
}

impl Face for Listing {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        let (text, side) = split_right(area, (area.width / 3).max(36));
        if snapshot.run.is_none() {
            self.draw_text(screen, text, desk);
            let spare = draw_check(screen, side, self.cut_extents(snapshot), snapshot);
            if spare.height >= LEAST_PATH_ROWS && cards::survey(snapshot).is_some() {
                self.plot.draw(screen, spare, Camera::fitted(usual_projection(snapshot)), snapshot);
            }
            return;
        }
        cards::program(screen, text, snapshot);
        let (position, rest) = split_top(side, cards::position_rows(snapshot));
        cards::position(screen, position, "ABSOLUTE", snapshot.readout.absolute, snapshot);
        let (status, check) = split_top(rest, if rest.height >= 22 { 14 } else { rest.height });
        cards::machining(screen, status, snapshot);
        draw_check(screen, check, self.cut_extents(snapshot), snapshot);
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        let switches =
            [Switch::SingleBlock, Switch::BlockSkip(1), Switch::OptionalStop, Switch::DryRun, Switch::MachineLock];
        let first = [Op::Show(View::Library), Op::Open, Op::Restart, Op::Outline, Op::Dialect];
        let pages = [Op::Move(Step::PageUp), Op::Move(Step::PageDown)];
        [&first[..], &pages, &switches.map(Op::Toggle), &[Op::BlockSkips, Op::ShowAlarm]].concat()
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        let program = desk.snapshot.job.as_ref().and_then(|job| job.program.as_ref());
        let (Op::Move(step), Some(program)) = (op, program) else { return false };
        self.cursor.step(step, program.line_count() as usize);
        true
    }

    fn point(&mut self, pointer: Pointer, _: &mut Desk) {
        if let Pointer::Cell(index, _) = pointer {
            self.cursor.at = index;
        }
    }
}

/// Returns the rows that it left empty.
fn draw_check(screen: &mut Screen, area: Rect, cut: Option<Bounds>, snapshot: &Snapshot) -> Rect {
    let inside = screen.card(area, "CHECK");
    let (verdict, role) = cards::verdict(snapshot);
    let mut rest = screen.paragraph(inside, &verdict, role);
    let Some(job) = &snapshot.job else { return rest };
    let survey = match &job.check {
        Check::Busy(done) => {
            screen.gauge(row(rest, 1), f64::from(*done), Role::Warning);
            return below(rest, 2);
        }
        Check::Cancelled => return rest,
        Check::Done(survey) => survey,
    };
    if let Some(alarm) = &survey.alarm {
        rest = screen.paragraph(rest, &alarm.cause.to_string(), Role::Strong);
        rest = screen.paragraph(rest, &alarm.remedy(), Role::Text);
    }
    let sign = job.recognised_by.as_ref().map(|sign| format!(", by {sign}")).unwrap_or_default();
    let blocks = count(survey.blocks as usize, "block");
    rest = screen.paragraph(rest, &format!("{blocks} of {}{sign}", snapshot.dialect), Role::Dim);
    rest = draw_extents(screen, below(rest, 1), cut, survey, snapshot);
    rest = draw_tools(screen, rest, survey, snapshot);
    for warning in &survey.warnings {
        let line = warning.at.as_ref().map(|place| format!("Line {}: ", place.line)).unwrap_or_default();
        rest = screen.paragraph(rest, &format!("! {line}{}", warning.cause), Role::Warning);
    }
    rest
}

/// Of the tool's tip while it cuts, from the work zero in force; then of the machine's whole travel.
fn draw_extents(
    screen: &mut Screen,
    mut area: Rect,
    cut: Option<Bounds>,
    survey: &Survey,
    snapshot: &Snapshot,
) -> Rect {
    let zero = snapshot.memory.work_zero(snapshot.modes.work);
    let cut = cut.map(|bounds| Bounds { min: bounds.min - zero, max: bounds.max - zero });
    let travel = survey.extents.filter(|_| cut.is_none() || area.height >= 16);
    for (name, bounds, rotaries) in
        [(format!("Cuts {}", work_offset(snapshot)), cut, false), ("Machine".to_owned(), travel, true)]
    {
        let Some(bounds) = bounds else { continue };
        screen.put(area, &format!("{name:<10}{:>11}{:>11}", "from", "to"), Role::Title);
        for axis in axes(snapshot).into_iter().filter(|axis| rotaries || !axis.is_rotary()) {
            area = below(area, 1);
            let [from, to] = [bounds.min, bounds.max].map(|end| Scale::axis(snapshot, axis).show(end[axis]));
            screen.spans(
                area,
                &[(&format!("{:<10}", axis.letter()), Role::Axis), (&format!("{from:>11}{to:>11}"), Role::Text)],
            );
        }
        area = below(area, 2);
    }
    area
}

fn draw_tools(screen: &mut Screen, area: Rect, survey: &Survey, snapshot: &Snapshot) -> Rect {
    if survey.tools.is_empty() {
        return area;
    }
    screen.put(area, &format!("{:<10}{:>11}{:>11}", "Tool", "line", "time"), Role::Title);
    let room = usize::from(area.height.saturating_sub(if survey.warnings.is_empty() { 1 } else { 4 }));
    let shown = if survey.tools.len() > room { room.saturating_sub(1) } else { room };
    let mut rest = below(area, 1);
    for tool in survey.tools.iter().take(shown) {
        let mark = if tool.number == snapshot.memory.spindle_tool { " in use" } else { "" };
        let name = format!("T{:02}{mark}", tool.number);
        screen.put(rest, &format!("{name:<10}{:>11}{:>11}", tool.line, duration(tool.seconds)), Role::Text);
        rest = below(rest, 1);
    }
    if survey.tools.len() > shown {
        let others: String = survey.tools[shown..].iter().map(|tool| format!(" T{}", tool.number)).collect();
        rest = screen.paragraph(rest, &format!("and{others}"), Role::Text);
    }
    below(rest, 1)
}
