//! The index of one file: its programs, labels, loops and IF blocks. With it a jump costs a binary search.

use std::ops::Range;

use super::Dialect;
use super::syntax::{Block, Boundary, Statement};
use super::tape::{Cursor, past_open_comment};
use crate::program::ProgramId;

#[derive(Debug)]
pub(super) struct Outline {
    programs: Vec<(ProgramId, Cursor)>,
    tape_marks: Vec<u32>,
    /// By number, then by line.
    labels: Vec<(u32, Cursor)>,
    /// By line: where a flow statement leads when it does not go straight on.
    partners: Vec<(u32, Cursor)>,
}

/// A statement that waits for its partner.
#[derive(Clone, Copy, PartialEq)]
enum Opener {
    Loop(u32),
    If,
    Else,
}

impl Outline {
    pub const EMPTY: Self = Self { programs: vec![], tape_marks: vec![], labels: vec![], partners: vec![] };

    pub fn of(text: &str, file: u32, dialect: &Dialect) -> Self {
        let (mut outline, mut open, mut block) = (Self::EMPTY, Vec::new(), Block::default());
        let mut here = Cursor::top(file);
        while let Some((line, mut next)) = here.split(text) {
            block.clear();
            // A faulty line raises its alarm if it is ever run.
            let _ = (dialect.hooks.read)(line, &dialect.rules, &mut block);
            if block.open_comment.is_some() {
                next = past_open_comment(text, next).unwrap_or(next);
            }
            match block.boundary.take() {
                Some(Boundary::TapeMark) => outline.tape_marks.push(here.line),
                Some(Boundary::Header(id)) => {
                    outline.programs.push((id, here));
                    open.clear();
                }
                None => {}
            }
            outline.labels.extend(block.label.map(|label| (label, here)));
            if let Some((statement, _)) = &block.statement {
                outline.pair(statement, here, next, &mut open);
            }
            here = next;
        }
        outline.labels.sort_unstable_by_key(|&(label, cursor)| (label, cursor.line));
        outline.partners.sort_unstable_by_key(|&(line, _)| line);
        outline
    }

    fn pair(&mut self, statement: &Statement, here: Cursor, next: Cursor, open: &mut Vec<(Opener, Cursor)>) {
        match (statement, open.last().copied()) {
            (&Statement::Loop(_, number), _) => {
                // A loop cannot hold another of its own number, so the earlier one has lost its END.
                open.retain(|&(opener, _)| opener != Opener::Loop(number));
                open.push((Opener::Loop(number), here));
            }
            (Statement::IfBlock(_), _) => open.push((Opener::If, here)),
            (&Statement::LoopEnd(number), Some((opener, start))) if opener == Opener::Loop(number) => {
                open.pop();
                self.partners.extend([(start.line, next), (here.line, start)]);
            }
            (Statement::Else, Some((Opener::If, start))) => {
                open.pop();
                open.push((Opener::Else, here));
                self.partners.push((start.line, next));
            }
            (Statement::EndIf, Some((Opener::If | Opener::Else, start))) => {
                open.pop();
                self.partners.extend([(start.line, next), (here.line, next)]);
            }
            _ => {}
        }
    }

    pub fn program(&self, id: &ProgramId) -> Option<Cursor> {
        self.programs.iter().find(|(own, _)| own.matches(id)).map(|&(_, start)| start)
    }

    pub fn partner(&self, line: u32) -> Option<Cursor> {
        let at = self.partners.binary_search_by_key(&line, |&(line, _)| line).ok()?;
        Some(self.partners[at].1)
    }

    /// Searches the program that holds line `from`: below that line first, then from its top.
    pub fn label(&self, label: u32, from: u32) -> Option<Cursor> {
        let program = self.program_around(from);
        let first_from = |line: u32| {
            let at = self.labels.partition_point(|&(number, cursor)| (number, cursor.line) < (label, line));
            self.labels.get(at).filter(|(number, cursor)| *number == label && program.contains(&cursor.line))
        };
        first_from(from + 1).or_else(|| first_from(program.start)).map(|&(_, cursor)| cursor)
    }

    /// Searches the program that holds line `within` from its top.
    pub fn first_label(&self, label: u32, within: u32) -> Option<Cursor> {
        let program = self.program_around(within);
        let at = self.labels.partition_point(|&(number, cursor)| (number, cursor.line) < (label, program.start));
        let found = self.labels.get(at).filter(|(number, cursor)| *number == label && program.contains(&cursor.line));
        found.map(|&(_, cursor)| cursor)
    }

    pub fn has_tape_mark_in(&self, lines: Range<u32>) -> bool {
        self.tape_marks.iter().any(|line| lines.contains(line))
    }

    pub fn number_around(&self, line: u32) -> Option<u32> {
        match self.programs.iter().rfind(|(_, start)| start.line <= line)? {
            (ProgramId::Number(number), _) => Some(*number),
            (ProgramId::Name(_), _) => None,
        }
    }

    fn program_around(&self, line: u32) -> Range<u32> {
        let (above, below) = self.programs.split_at(self.programs.partition_point(|(_, start)| start.line <= line));
        above.last().map_or(0, |(_, start)| start.line)..below.first().map_or(u32::MAX, |(_, start)| start.line)
    }
}
