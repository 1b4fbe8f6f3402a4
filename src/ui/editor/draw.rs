//! The editor on screen: the text, what the check found in it, and help for the code under the cursor.

use std::ops::Range;

use ratatui::layout::{Position, Rect};

use super::Editor;
use super::document::Document;
use crate::alarm::Alarm;
use crate::dialect;
use crate::ui::desk::Desk;
use crate::ui::measure::duration;
use crate::ui::op::Op;
use crate::ui::screen::{Screen, Touch, below, row, skip, split_bottom, split_right, split_top};
use crate::ui::theme::Role;
use crate::ui::{cards, code, files};

/// The part of the text that is in view.
#[derive(Default)]
pub struct Window {
    pub text: Rect,
    first_line: usize,
    first_column: usize,
}

impl Window {
    /// The line and column at a place on the screen.
    pub fn locate(&self, at: Position) -> (usize, usize) {
        let line = (self.first_line + usize::from(at.y)).saturating_sub(self.text.y.into());
        (line, self.first_column + usize::from(at.x.saturating_sub(self.text.x)))
    }

    fn follow(&mut self, line: usize, column: usize, lines: usize) {
        let (rows, columns) = (usize::from(self.text.height), usize::from(self.text.width));
        let margin = 2.min(rows.saturating_sub(1) / 2);
        let lowest = (line + 1 + margin).min(lines).saturating_sub(rows);
        self.first_line = self.first_line.max(lowest).min(line.saturating_sub(margin));
        let leftmost = (column + 2).saturating_sub(columns);
        self.first_column = if leftmost == 0 { 0 } else { self.first_column.max(leftmost).min(column) };
    }
}

/// An alarm or a warning on a line of the text.
pub struct Finding<'a> {
    /// From 0.
    pub line: usize,
    word: Option<Range<usize>>,
    alarm: &'a Alarm,
    role: Role,
}

impl Document {
    /// The alarm first. One in a subprogram is shown on the line that calls it.
    pub fn findings(&self) -> Vec<Finding<'_>> {
        let Some((_, survey)) = self.checked.as_ref().filter(|(revision, _)| *revision == self.buffer.revision())
        else {
            return Vec::new();
        };
        let name = self.name();
        let all = survey.alarm.iter().map(|alarm| (alarm, Role::Alarm));
        all.chain(survey.warnings.iter().map(|alarm| (alarm, Role::Warning)))
            .filter_map(|(alarm, role)| {
                let place = alarm.at.iter().chain(&alarm.calls).find(|place| *place.file == *name)?;
                Some(Finding { line: (place.line as usize).saturating_sub(1), word: place.word.clone(), alarm, role })
            })
            .collect()
    }

    fn verdict(&self) -> (String, Role) {
        match self.checked.as_ref().filter(|(revision, _)| *revision == self.buffer.revision()) {
            None => ("checking".to_owned(), Role::Dim),
            Some((_, survey)) if survey.alarm.is_some() => ("check failed".to_owned(), Role::Alarm),
            Some((_, survey)) => (format!("check passed, {}", duration(survey.seconds)), Role::Good),
        }
    }

    /// Each code on the cursor's line with its meaning, and whether the cursor is on it.
    fn codes(&self, desk: &Desk) -> Vec<(String, &'static str, bool)> {
        let span = self.buffer.span(self.buffer.cursor_line());
        let (line, cursor) = (self.buffer.text(span.clone()), self.buffer.cursor() - span.start);
        let codes = code::tokens(&line).filter(|token| matches!(token.role, Role::CodeG | Role::CodeM));
        let dialect = dialect::by_name(desk.snapshot.dialect);
        let explain = |token: code::Token| {
            let word = line[token.at.clone()].to_uppercase().replace(' ', "");
            let meaning = dialect?.describe(word.chars().next()?, word[1..].parse().ok()?)?;
            Some((word, meaning, (token.at.start..=token.at.end).contains(&cursor)))
        };
        codes.filter_map(explain).collect()
    }
}

impl Editor {
    pub(super) fn draw_editor(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let Some(document) = &self.document else {
            let inside = screen.frame(area, "EDITOR");
            let opening = self.opening.as_ref().map(|path| format!("Opening {}...", files::name(path)));
            return screen.centred(inside, opening.as_deref().unwrap_or("No program is open: see LIBRARY."), Role::Dim);
        };
        let (main, side) = split_right(area, if area.width >= 120 { 48 } else { 0 });
        let (frame, notes) = split_bottom(main, if side.is_empty() { 2 } else { 0 });
        let changed = if document.is_changed() { "  (changed)" } else { "" };
        let inside = screen.frame(frame, &format!("{}{changed}", document.name()));
        let (verdict, role) = match document.changed_outside {
            true => ("changed on disk by something else".to_owned(), Role::Warning),
            false => document.verdict(),
        };
        screen.corner(frame, &verdict, role);
        let buffer = &document.buffer;
        let (cursor_line, cursor_column) = (buffer.cursor_line(), buffer.cursor_column());
        let state = if self.marking {
            "  marking"
        } else if self.commanding {
            "  commands"
        } else {
            ""
        };
        screen.footer(
            frame,
            &format!("line {} of {}, column {}{state}", cursor_line + 1, buffer.line_count(), cursor_column + 1),
        );

        let digits = buffer.line_count().max(100).ilog10() as usize + 1;
        let window = &mut self.window;
        window.text = skip(inside, digits as u16 + 2);
        window.follow(cursor_line, cursor_column, buffer.line_count());
        let findings = document.findings();
        for (y, line) in (0..inside.height).zip(window.first_line..buffer.line_count()) {
            let (span, finding) = (buffer.span(line), findings.iter().find(|finding| finding.line == line));
            let number =
                (&*format!("{:>digits$} ", line + 1), if line == cursor_line { Role::Strong } else { Role::Dim });
            screen.spans(row(inside, y), &[finding.map_or((" ", Role::Text), |finding| ("!", finding.role)), number]);
            let selected = buffer
                .selection()
                .map(|bytes| bytes.start.saturating_sub(span.start)..bytes.end.saturating_sub(span.start));
            let fault = finding
                .filter(|finding| finding.role == Role::Alarm)
                .map(|finding| finding.word.clone().unwrap_or(0..span.len()));
            let marks: Vec<_> = selected
                .map(|bytes| (bytes, Role::Selection))
                .into_iter()
                .chain(fault.map(|bytes| (bytes, Role::CodeFault)))
                .collect();
            code::draw(screen, row(window.text, y), &buffer.text(span), window.first_column, &marks);
        }
        screen.target(inside, Touch::Surface);
        let [x, y] = [cursor_column - window.first_column, cursor_line - window.first_line].map(|cells| cells as u16);
        screen.caret = Some(Position::new(window.text.x + x, window.text.y + y));

        let here = findings.iter().find(|finding| finding.line == cursor_line);
        let alarm =
            document.checked.as_ref().and_then(|(_, survey)| survey.alarm.as_ref()).filter(|_| role == Role::Alarm);
        let complaint = here
            .or(findings.first())
            .map(|finding| (format!("Line {}: ", finding.line + 1), finding.alarm, finding.role));
        let complaint = complaint.or(alarm.map(|alarm| (String::new(), alarm, Role::Alarm)));
        let complaint = complaint
            .map(|(place, alarm, role)| (format!("{place}{} ({})", alarm.cause, alarm.code), alarm.remedy(), role));
        let codes = document.codes(desk);
        if side.is_empty() {
            let notes = skip(notes, 1);
            let code = codes
                .iter()
                .rfind(|(.., under_cursor)| *under_cursor)
                .or(codes.first())
                .filter(|_| here.is_none_or(|finding| finding.role != Role::Alarm));
            let rest = code.map_or(notes, |(word, meaning, _)| {
                screen.spans(notes, &[(word, Role::CodeG), ("  ", Role::Text), (meaning, Role::Text)]);
                below(notes, 1)
            });
            if let Some((cause, remedy, role)) = complaint {
                let rest = screen.paragraph(rest, &cause, role);
                screen.put(rest, &remedy, Role::Text);
            }
            return;
        }
        let (help, rest) = split_top(side, side.height / 3);
        let (check, job) = split_bottom(rest, 14.min(rest.height / 2 + 1));
        let inside = screen.card(help, "CODES ON THIS LINE");
        codes.iter().fold(inside, |rest, (word, meaning, under_cursor)| {
            screen.put(rest, word, if *under_cursor { Role::Cursor } else { Role::CodeG });
            below(rest, screen.paragraph(skip(rest, 7), meaning, Role::Text).y - rest.y)
        });
        let inside = screen.card(check, "CHECK");
        match complaint {
            Some((cause, remedy, role)) => {
                let rest = screen.paragraph(inside, &cause, role);
                screen.paragraph(below(rest, 1), &remedy, Role::Text)
            }
            None => screen.paragraph(inside, if role == Role::Good { "No alarm and no warning." } else { "" }, role),
        };
        if desk.snapshot.run.is_some() {
            return cards::machining(screen, job, &desk.snapshot);
        }
        use Op::*;
        let ops = [Save, Undo, Redo, Find, FindNext, Replace, GoTo, Mark, Cut, Copy, Paste, Close];
        let keys = ops.map(|op| (op.label(), desk.keymap.hint(op)));
        let inside = screen.card(job, "KEYS");
        screen.facts(inside, &keys);
    }
}
