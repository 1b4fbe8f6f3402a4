//! The open files: reading their lines, and finding places in them.

use std::sync::{Arc, LazyLock, OnceLock};

use super::outline::Outline;
use super::syntax::{Block, Boundary};
use super::{Dialect, Fault, Outcome};
use crate::program::{Library, Program, ProgramId};

/// How many blocks with expressions are kept parsed, for each file.
const KEPT_BLOCKS: usize = 1024;
/// How far down the opening `%` may stand.
const TITLE_LINES: usize = 20;
/// How far to look for the end of a comment that its line leaves open.
const COMMENT_REACH: usize = 4096;

/// The start of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cursor {
    pub file: u32,
    /// Counted from 1.
    pub line: u32,
    offset: u32,
}

impl Cursor {
    pub(super) const fn top(file: u32) -> Self {
        Self { file, line: 1, offset: 0 }
    }

    #[inline]
    pub(super) fn bytes_since(self, earlier: Self) -> u32 {
        self.offset - earlier.offset
    }

    /// The line that starts here, and the start of the next.
    #[inline]
    pub(super) fn split(self, text: &str) -> Option<(&str, Self)> {
        let rest = text.get(self.offset as usize..).filter(|rest| !rest.is_empty())?;
        let length = memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        Some((&rest[..length], Self { line: self.line + 1, offset: self.offset + length as u32 + 1, ..self }))
    }
}

impl Default for Cursor {
    fn default() -> Self {
        Self::top(0)
    }
}

/// A parsed block, with its line and the start of the next.
type Kept = (u32, Cursor, Arc<Block>);

#[derive(Clone)]
struct File {
    program: Arc<Program>,
    /// Made at the first jump or call: most programs never need it.
    outline: Arc<OnceLock<Outline>>,
    /// Blocks with expressions, by line number modulo the length. A plain block is as quick to scan as to copy.
    kept: Arc<Vec<Option<Kept>>>,
}

/// Where [`Tape::read`] left the block.
pub(super) enum Read {
    Scratch,
    Kept(Arc<Block>),
    EndOfFile,
}

#[derive(Clone)]
pub(super) struct Tape {
    dialect: &'static Dialect,
    library: Library,
    files: Vec<File>,
}

impl Tape {
    pub fn new(dialect: &'static Dialect, library: Library) -> Self {
        Self { dialect, library, files: Vec::new() }
    }

    pub fn program(&self, file: u32) -> Option<&Arc<Program>> {
        self.files.get(file as usize).map(|file| &file.program)
    }

    pub fn open(&mut self, program: Arc<Program>) -> u32 {
        let known = self.files.iter().position(|file| Arc::ptr_eq(&file.program, &program));
        known.unwrap_or_else(|| {
            self.files.push(File { program, outline: Arc::default(), kept: Arc::default() });
            self.files.len() - 1
        }) as u32
    }

    fn text(&self, file: u32) -> &str {
        self.program(file).map_or("", |program| program.text())
    }

    /// Reads the line at `cursor` and moves past it, whether or not it has a fault.
    #[inline]
    pub fn read(&mut self, cursor: &mut Cursor, scratch: &mut Block) -> Outcome<Read> {
        let Some(file) = self.files.get_mut(cursor.file as usize) else { return Ok(Read::EndOfFile) };
        let (line, slot) = (cursor.line, cursor.line as usize % KEPT_BLOCKS);
        if let Some(Some((kept_line, next, block))) = file.kept.get(slot)
            && *kept_line == line
        {
            *cursor = *next;
            return Ok(Read::Kept(Arc::clone(block)));
        }
        let Some((text, next)) = cursor.split(file.program.text()) else { return Ok(Read::EndOfFile) };
        *cursor = next;
        scratch.clear();
        (self.dialect.hooks.read)(text, &self.dialect.rules, scratch)?;
        if let Some(opening) = scratch.open_comment {
            *cursor = past_open_comment(file.program.text(), next).ok_or_else(|| Fault::CommentIntoCode.at(opening))?;
        }
        if scratch.statement.is_some() || !scratch.computed.is_empty() {
            let kept = Arc::make_mut(&mut file.kept);
            kept.resize(KEPT_BLOCKS, None);
            kept[slot] = Some((line, *cursor, Arc::new(scratch.clone())));
        }
        Ok(Read::Scratch)
    }

    /// Each line from `cursor` on, as a block, or `None` where it is none.
    fn blocks(&self, mut cursor: Cursor) -> impl Iterator<Item = (Cursor, Option<Block>)> {
        std::iter::from_fn(move || {
            let (here, mut block) = (cursor, Block::default());
            let (line, next) = cursor.split(self.text(cursor.file))?;
            cursor = next;
            Some((here, (self.dialect.hooks.read)(line, &self.dialect.rules, &mut block).ok().map(|()| block)))
        })
    }

    /// Whether anything but comments and tape marks stands at or after `cursor`.
    pub fn has_blocks_from(&self, cursor: Cursor) -> bool {
        self.blocks(cursor).any(|(_, block)| block.is_none_or(|block| !block.is_blank()))
    }

    /// Where a file's first program begins, below any title, and whether that title could pass for a block.
    pub fn beginning(&self, file: u32) -> (Cursor, bool) {
        let (mut prose, mut blocks) = (0, 0);
        for (cursor, block) in self.blocks(Cursor::top(file)).take(TITLE_LINES) {
            if cursor.split(self.text(file)).is_some_and(|(line, _)| line.trim_start().starts_with('%')) {
                let is_title = matches!((prose, blocks), (1.., 0) | (0, 1)) && self.has_blocks_from(cursor);
                return if is_title { (cursor, blocks > 0) } else { (Cursor::top(file), false) };
            }
            match block {
                None => prose += 1,
                Some(Block { boundary: Some(Boundary::Header(ProgramId::Number(_))), .. }) => break,
                Some(block) => blocks += usize::from(!block.is_blank()),
            }
        }
        (Cursor::top(file), false)
    }

    pub fn outline(&self, file: u32) -> &Outline {
        static EMPTY: LazyLock<Outline> = LazyLock::new(Outline::default);
        let Some(File { program, outline, .. }) = self.files.get(file as usize) else { return &EMPTY };
        outline.get_or_init(|| Outline::of(program.text(), file, self.dialect))
    }

    /// A search found nothing only because its file has too much to index.
    pub fn was_searched_in_vain(&self) -> bool {
        self.files.iter().filter_map(|file| file.outline.get()).any(Outline::was_searched_in_vain)
    }

    /// Looks in the calling file, then in the main program's, then in the library.
    pub fn find_program(&mut self, id: &ProgramId, calling_file: u32) -> Outcome<Option<Cursor>> {
        if let Some(start) = [calling_file, 0].into_iter().find_map(|file| self.outline(file).program(id)) {
            return Ok(Some(start));
        }
        self.refuse_vain_search()?;
        let Some(program) = self.library.find(id).map_err(Fault::Library)? else { return Ok(None) };
        let file = self.open(program);
        let start = self.outline(file).program(id).unwrap_or_else(|| self.beginning(file).0);
        self.refuse_vain_search().map(|()| Some(start))
    }

    fn refuse_vain_search(&self) -> Outcome {
        if self.was_searched_in_vain() { Err(Fault::TooMuchToIndex.into()) } else { Ok(()) }
    }
}

/// A comment left open ends with its line, unless a lone `)` soon follows: then all the lines between are its text.
/// `None` if code follows that `)`.
pub(super) fn past_open_comment(text: &str, next_line: Cursor) -> Option<Cursor> {
    let mut cursor = next_line;
    while let Some((line, next)) = cursor.split(text)
        && (cursor.offset - next_line.offset) as usize <= COMMENT_REACH
    {
        match line.find(['(', ')', ';']).map(|at| line.split_at(at + 1)) {
            Some((inside, after)) if inside.ends_with(')') => {
                return after.trim_matches([' ', '\t', ';', ')']).is_empty().then_some(next);
            }
            Some((before, _)) if before.ends_with('(') => break,
            _ => cursor = next,
        }
    }
    Some(next_line)
}
