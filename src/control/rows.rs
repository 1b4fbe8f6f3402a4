//! Which rows of the offset table belong to a lathe's tool. A program may name any, and may do so after the change.

use crate::action::{Action, Modes, Move, Pace, Step};
use crate::geometry::{Axis, Position};
use crate::interp::Interpreter;
use crate::machine::{Field, Memory, ToolValue};

/// Reading ahead keeps the control from its other work, and a tool's first cut is seldom far.
const MOST_STEPS_AHEAD: usize = 2000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rows {
    pub geometry: u32,
    pub wear: u32,
}

impl Rows {
    pub const fn of_station(number: u32) -> Self {
        Self { geometry: number, wear: number }
    }

    /// `None` while the offset is cancelled.
    pub fn in_force(modes: &Modes) -> Option<Self> {
        (modes.geometry_number != 0).then_some(Self { geometry: modes.geometry_number, wear: modes.length_number })
    }

    /// The geometry and the wear along X or Z.
    pub fn fields(self, axis: Axis) -> [Field; 2] {
        let columns = if axis == Axis::X { (ToolValue::X, ToolValue::XWear) } else { (ToolValue::Z, ToolValue::ZWear) };
        [Field::Tool(self.geometry, columns.0), Field::Tool(self.wear, columns.1)]
    }

    pub fn offset(self, memory: &Memory) -> Position {
        let tool = |row| memory.tool.get(&row).filter(|_| row != 0);
        let geometry = tool(self.geometry).map(|tool| Position::xyz(tool.x, tool.y, tool.z));
        let wear = tool(self.wear).map(|tool| Position::xyz(tool.wear.x, tool.wear.y, tool.wear.z));
        geometry.unwrap_or_default() + wear.unwrap_or_default()
    }
}

/// What a program does with the tool that is in, before it asks for another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// With the rows of its first cut.
    Cuts(Option<Rows>),
    /// With the rows that it last names.
    NoCut(Option<Rows>),
}

impl Use {
    /// `taken` were already pulled from `interp`, and `modes` are those before them.
    pub fn ahead(mut interp: Interpreter, taken: &[Step], modes: &Modes) -> Self {
        let steps = taken.iter().cloned().chain(std::iter::from_fn(|| interp.next_step().ok()));
        let (mut in_force, mut named, mut newest) = (Rows::in_force(modes), None, None);
        for Step { origin, action } in steps.take(MOST_STEPS_AHEAD) {
            // Rows that are named in the block of the next change are the next tool's.
            named = newest.take_if(|(block, _)| *block != origin.block).map(|(_, rows)| rows).or(named);
            match action {
                Action::Modes(modes) if Rows::in_force(&modes) != in_force => {
                    in_force = Rows::in_force(&modes);
                    newest = in_force.map(|rows| (origin.block, rows));
                }
                Action::Move(Move { pace, .. }) if pace != Pace::Rapid => return Self::Cuts(in_force),
                Action::ToolChange { .. } => return Self::NoCut(named),
                Action::End { .. } | Action::Computing => break,
                _ => {}
            }
        }
        Self::NoCut(newest.map(|(_, rows)| rows).or(named))
    }

    /// `named` are the rows that came with the change itself.
    pub fn rows(self, station: u32, named: Option<Rows>) -> Rows {
        match self {
            Self::Cuts(rows) => rows,
            Self::NoCut(rows) => rows.or(named),
        }
        .unwrap_or(Rows::of_station(station))
    }
}

/// Keeps tools and rows paired while programs run.
#[derive(Debug, Default)]
pub struct Turret {
    /// The station whose rows are known.
    held: Option<(u32, Rows)>,
    /// The block that last named rows, and those that the station had before it.
    earlier: Option<(u64, Rows)>,
    /// Of the tool that a change waits for.
    pub awaited: Rows,
}

impl Turret {
    pub fn rows_of(&self, station: u32) -> Rows {
        self.held.filter(|(held, _)| *held == station).map_or(Rows::of_station(station), |(_, rows)| rows)
    }

    pub const fn hold(&mut self, station: u32, rows: Rows) {
        self.held = Some((station, rows));
    }

    /// Block numbers begin again.
    pub const fn begin_run(&mut self) {
        self.earlier = None;
    }

    pub fn note_rows(&mut self, station: u32, rows: Rows, block: u64) {
        self.earlier = self.earlier.filter(|(named_in, _)| *named_in == block).or(Some((block, self.rows_of(station))));
        self.hold(station, rows);
    }

    /// `block` changes the tool, so any rows that it has named are not those of `station`. Gives them.
    pub fn give_back(&mut self, station: u32, block: u64) -> Option<Rows> {
        let (_, own) = self.earlier.take().filter(|(named_in, _)| *named_in == block)?;
        self.held.replace((station, own)).map(|(_, named)| named)
    }
}
