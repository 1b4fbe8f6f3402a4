//! The six pages, and the views on each.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Position,
    Program,
    Offset,
    System,
    Message,
    Graph,
}

impl Page {
    pub const ALL: [Self; 6] = [Self::Position, Self::Program, Self::Offset, Self::System, Self::Message, Self::Graph];
    /// What each page shows until another of its views is chosen.
    pub const FIRST_VIEWS: [View; 6] =
        [View::Absolute, View::Program, View::Tools, View::Connection, View::Alarm, View::Graph];

    pub fn turned(self, forwards: bool) -> Self {
        let count = Self::ALL.len();
        Self::ALL[(self as usize + if forwards { 1 } else { count - 1 }) % count]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum View {
    Absolute,
    Relative,
    AllPositions,
    Program,
    Library,
    Editor,
    Mdi,
    Tools,
    Wear,
    Work,
    Variables,
    Changes,
    Probe,
    Map,
    Connection,
    Profile,
    Parameters,
    Settings,
    Console,
    Alarm,
    History,
    Graph,
}

impl View {
    pub const fn page(self) -> Page {
        match self {
            Self::Absolute | Self::Relative | Self::AllPositions => Page::Position,
            Self::Program | Self::Library | Self::Editor | Self::Mdi => Page::Program,
            Self::Tools | Self::Wear | Self::Work | Self::Variables | Self::Changes | Self::Probe | Self::Map => {
                Page::Offset
            }
            Self::Connection | Self::Profile | Self::Parameters | Self::Settings | Self::Console => Page::System,
            Self::Alarm | Self::History => Page::Message,
            Self::Graph => Page::Graph,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Projection {
    Xy,
    Xz,
    Yz,
    /// Z to the right and X up, as a lathe's operator sees it.
    Zx,
    Isometric,
}
