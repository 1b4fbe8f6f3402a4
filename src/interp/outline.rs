//! The index of one file: its programs, labels, loops and IF blocks. With it a jump costs a binary search.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Dialect;
use super::syntax::{Block, Boundary, Statement};
use super::tape::{Cursor, past_open_comment};
use crate::program::ProgramId;

/// These keep the index of the largest file within about 400 MB.
const MOST_LABELS: usize = 1 << 24;
const MOST_PARTNERS: usize = 1 << 21;
const MOST_BOUNDARIES: usize = 1 << 18;
const DEEPEST_NEST: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Outline {
    programs: Table<(ProgramId, Cursor), MOST_BOUNDARIES>,
    /// The first program of each id, with names in capitals.
    starts: HashMap<ProgramId, Cursor>,
    tape_marks: Table<u32, MOST_BOUNDARIES>,
    /// By number, then by line.
    labels: Table<(u32, Cursor), MOST_LABELS>,
    /// By line: where a flow statement leads when it does not go straight on.
    partners: Table<(u32, Cursor), MOST_PARTNERS>,
}

/// A list that is given up when it grows too long, since a search of a part of it could find the wrong line.
#[derive(Debug)]
struct Table<T, const MOST: usize> {
    rows: Option<Vec<T>>,
    searched_in_vain: AtomicBool,
}

impl<T, const MOST: usize> Default for Table<T, MOST> {
    fn default() -> Self {
        Self { rows: Some(Vec::new()), searched_in_vain: AtomicBool::default() }
    }
}

impl<T, const MOST: usize> Table<T, MOST> {
    fn extend(&mut self, new: impl IntoIterator<Item = T>) {
        for row in new {
            self.rows.take_if(|rows| rows.len() == MOST || rows.try_reserve(1).is_err());
            let Some(rows) = &mut self.rows else { return };
            rows.push(row);
        }
    }

    fn search(&self) -> &[T] {
        self.rows.as_deref().unwrap_or_else(|| {
            self.searched_in_vain.store(true, Ordering::Relaxed);
            &[]
        })
    }
}

/// A statement that waits for its partner.
#[derive(Clone, Copy, PartialEq)]
enum Opener {
    Loop(u32),
    If,
    Else,
}

impl Outline {
    pub fn of(text: &str, file: u32, dialect: &Dialect) -> Self {
        let (mut outline, mut open, mut block) = (Self::default(), Vec::new(), Block::default());
        let mut here = Cursor::top(file);
        while let Some((line, mut next)) = here.split(text) {
            block.clear();
            // A faulty line raises its alarm if it is ever run.
            let _ = (dialect.hooks.read)(line, &dialect.rules, &mut block);
            if block.open_comment.is_some() {
                next = past_open_comment(text, next).unwrap_or(next);
            }
            match block.boundary.take() {
                Some(Boundary::TapeMark) => outline.tape_marks.extend([here.line]),
                Some(Boundary::Header(id)) => {
                    outline.programs.extend([(id, here)]);
                    open.clear();
                }
                None => {}
            }
            outline.labels.extend(block.label.map(|label| (label, here)));
            if let Some((statement, _)) = &block.statement {
                outline.pair(statement, here, next, &mut open);
                if open.len() > DEEPEST_NEST {
                    (outline.partners.rows, open) = (None, Vec::new());
                }
            }
            here = next;
        }
        outline.labels.rows.iter_mut().for_each(|rows| rows.sort_unstable_by_key(|&(label, at)| (label, at.line)));
        outline.partners.rows.iter_mut().for_each(|rows| rows.sort_unstable_by_key(|&(line, _)| line));
        let programs = outline.programs.rows.iter().flatten();
        outline.starts = programs.rev().map(|(id, start)| (in_capitals(id), *start)).collect();
        outline
    }

    /// A search found nothing because its table had been given up.
    pub fn was_searched_in_vain(&self) -> bool {
        let tables = [&self.programs.searched_in_vain, &self.labels.searched_in_vain, &self.partners.searched_in_vain];
        tables.iter().any(|in_vain| in_vain.load(Ordering::Relaxed))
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
                self.partners.extend([(start.line, next)]);
            }
            (Statement::EndIf, Some((Opener::If | Opener::Else, start))) => {
                open.pop();
                self.partners.extend([(start.line, next), (here.line, next)]);
            }
            _ => {}
        }
    }

    pub fn program(&self, id: &ProgramId) -> Option<Cursor> {
        self.programs.search().first()?;
        self.starts.get(&in_capitals(id)).copied()
    }

    pub fn partner(&self, line: u32) -> Option<Cursor> {
        let partners = self.partners.search();
        Some(partners[partners.binary_search_by_key(&line, |&(line, _)| line).ok()?].1)
    }

    /// Searches the program that holds line `from`: below that line first, then from its top.
    pub fn label(&self, label: u32, from: u32) -> Option<Cursor> {
        let (program, labels) = (self.program_around(from)?, self.labels.search());
        let first_from = |line: u32| {
            let at = labels.partition_point(|&(number, cursor)| (number, cursor.line) < (label, line));
            labels.get(at).filter(|(number, cursor)| *number == label && program.contains(&cursor.line))
        };
        first_from(from + 1).or_else(|| first_from(program.start)).map(|&(_, cursor)| cursor)
    }

    /// The nearest one above line `from`, in the same program.
    pub fn label_above(&self, label: u32, from: u32) -> Option<Cursor> {
        let (program, labels) = (self.program_around(from)?, self.labels.search());
        let above = &labels[..labels.partition_point(|&(number, cursor)| (number, cursor.line) < (label, from))];
        let found = above.last().filter(|(number, cursor)| *number == label && program.contains(&cursor.line));
        found.map(|&(_, cursor)| cursor)
    }

    /// Searches the program that holds line `within` from its top.
    pub fn first_label(&self, label: u32, within: u32) -> Option<Cursor> {
        let (program, labels) = (self.program_around(within)?, self.labels.search());
        let at = labels.partition_point(|&(number, cursor)| (number, cursor.line) < (label, program.start));
        let found = labels.get(at).filter(|(number, cursor)| *number == label && program.contains(&cursor.line));
        found.map(|&(_, cursor)| cursor)
    }

    pub fn has_tape_mark_in(&self, lines: Range<u32>) -> bool {
        let marks = self.tape_marks.search();
        marks.get(marks.partition_point(|&line| line < lines.start)).is_some_and(|line| lines.contains(line))
    }

    pub fn number_around(&self, line: u32) -> Option<u32> {
        let programs = self.programs.search();
        match programs[..programs.partition_point(|(_, start)| start.line <= line)].last()? {
            (ProgramId::Number(number), _) => Some(*number),
            (ProgramId::Name(_), _) => None,
        }
    }

    fn program_around(&self, line: u32) -> Option<Range<u32>> {
        let programs = self.programs.search();
        let (above, below) = programs.split_at(programs.partition_point(|(_, start)| start.line <= line));
        let first = above.last().map_or(0, |(_, start)| start.line);
        self.programs.rows.is_some().then(|| first..below.first().map_or(u32::MAX, |(_, start)| start.line))
    }
}

/// Controls know no lower case.
fn in_capitals(id: &ProgramId) -> ProgramId {
    match id {
        ProgramId::Name(name) => ProgramId::Name(name.to_ascii_uppercase().into()),
        ProgramId::Number(_) => id.clone(),
    }
}
