//! One face for each view, or for the views of a page that work alike.

mod graph;
mod help;
mod library;
mod mdi;
mod messages;
mod offsets;
mod position;
mod probing;
mod program;
mod system;

use ratatui::layout::{Position, Rect};

use super::desk::Desk;
use super::editor::Editor;
use super::keymap::Context;
use super::op::{Op, Step};
use super::screen::Screen;
use super::view::{Page, View};

#[derive(Debug, Clone, Copy)]
pub enum Pointer {
    Cell(usize, usize),
    Down(Position),
    Drag(Position),
    Wheel(Step),
}

pub trait Face {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk);

    /// More than eight are shown seven at a time.
    fn soft_keys(&self, desk: &Desk) -> Vec<Op>;

    /// Returns false for an action that has no meaning of its own here.
    fn perform(&mut self, _op: Op, _desk: &mut Desk) -> bool {
        false
    }

    /// It has just come into view.
    fn enter(&mut self, _desk: &mut Desk) {}

    fn contexts(&self) -> &'static [Context] {
        &[Context::Operate]
    }

    /// Whether a letter is text here, even if the keymap binds it.
    fn takes(&self, _letter: char, _desk: &Desk) -> bool {
        false
    }

    /// A letter that it takes or that nothing binds, or a paste.
    fn typed(&mut self, _text: &str, _desk: &mut Desk) {}

    fn point(&mut self, _pointer: Pointer, _desk: &mut Desk) {}

    fn wheel(&mut self, step: Step, desk: &mut Desk) {
        self.perform(Op::Move(step), desk);
    }

    /// Whether one of its own soft keys is lit.
    fn lights(&self, _op: Op, _desk: &Desk) -> bool {
        false
    }
}

#[derive(Default)]
pub struct Faces {
    position: position::Positions,
    pub program: program::Listing,
    library: library::Library,
    pub editor: Editor,
    pub mdi: mdi::Mdi,
    offsets: offsets::Offsets,
    prober: probing::Prober,
    system: system::System,
    messages: messages::Messages,
    graph: graph::Graph,
    help: help::Help,
}

impl Faces {
    pub fn new(desk: &mut Desk) -> Self {
        Self { mdi: mdi::Mdi::load(desk), library: library::Library::new(desk), ..Self::default() }
    }

    pub fn shown(&mut self, desk: &Desk) -> &mut dyn Face {
        match (desk.view.page(), desk.view) {
            _ if desk.help => &mut self.help,
            (Page::Position, _) => &mut self.position,
            (Page::Program, View::Library) => &mut self.library,
            (Page::Program, View::Editor) => &mut self.editor,
            (Page::Program, View::Mdi) => &mut self.mdi,
            (Page::Program, _) => &mut self.program,
            (Page::Offset, View::Probe | View::Map) => &mut self.prober,
            (Page::Offset, _) => &mut self.offsets,
            (Page::System, _) => &mut self.system,
            (Page::Message, _) => &mut self.messages,
            (Page::Graph, _) => &mut self.graph,
        }
    }
}
