//! Everything that a key, a soft key or a touch can do. Keymaps, soft keys and the help screen all read one table.

use super::view::{Page, Projection, View};
use crate::control::{Adjust, Command, JogKey, Mode, Overridable, Switch};
use crate::geometry::{Axis, Turn};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Op {
    CycleStart,
    Hold,
    HoldOrCancel,
    Reset,
    StopNow,
    Quit,
    Mode(Mode),

    NextPage,
    PreviousPage,
    Page(Page),
    Show(View),
    Soft(usize),
    /// One of the profile's own soft keys.
    User(usize),
    More,
    Help,
    Accept,
    Cancel,
    Move(Step),
    Extend(Step),
    Backspace,
    Delete,
    Find,
    Undo,

    Toggle(Switch),
    BlockSkips,
    Override(Overridable, Adjust),
    Restart,
    Outline,
    Answer,
    Dialect,
    Units,
    Origin,
    Preset,
    Halve,
    Parts,

    Jog(JogKey),
    JogStyle,
    JogStep(Adjust),
    JogFeed(Adjust),
    Home,
    ConfirmPosition,
    GoToZero,
    Spindle(Option<Turn>),
    SpindleSpeed,
    Flood,
    Mist,

    Select,
    Open,
    New,
    Duplicate,
    Rename,
    Remove,
    Restore,
    Folder,

    Save,
    Close,
    Redo,
    Mark,
    SelectAll,
    Cut,
    Copy,
    Paste,
    DeleteLine,
    FindNext,
    Replace,
    GoTo,
    Renumber,
    Type,

    Input,
    AddInput,
    Measure,
    CounterInput,
    Clear,
    SpindleTool,
    Import,
    Probe(ProbeOp),

    Connect,
    Disconnect,
    SetUp,
    ShowAlarm,
    Project(Projection),
    Zoom(Adjust),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProbeOp {
    Routine,
    Side,
    Measures,
    Target,
    Write,
    Touch,
    Follow,
    SaveMap,
    LoadMap,
    Anchor,
}

/// A movement of a cursor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    LineStart,
    LineEnd,
    Top,
    Bottom,
    WordLeft,
    WordRight,
}

pub struct OpRow {
    pub op: Op,
    /// As keymaps spell it.
    pub name: &'static str,
    /// On a soft key.
    pub label: &'static str,
    pub help: &'static str,
}

impl Op {
    pub fn rows() -> impl Iterator<Item = &'static OpRow> {
        GROUPS.iter().flat_map(|(_, rows)| *rows)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::rows().find(|row| row.name == name).map(|row| row.op)
    }

    pub fn label(self) -> &'static str {
        Self::rows().find(|row| row.op == self).map_or("", |row| row.label)
    }

    /// The command of an action that stops the machine, which must not wait for the panel.
    pub fn stop(self) -> Option<Command> {
        match self {
            Self::Hold | Self::HoldOrCancel => Some(Command::FeedHold),
            Self::Reset => Some(Command::Reset),
            Self::StopNow => Some(Command::StopNow),
            _ => None,
        }
    }

    pub fn starts_motion(self) -> bool {
        matches!(
            self,
            Self::CycleStart | Self::User(_) | Self::Jog(_) | Self::Home | Self::GoToZero | Self::Spindle(Some(_))
        )
    }

    /// Whether a key that is held down does it again and again.
    pub fn repeats(self) -> bool {
        use Op::*;
        matches!(self, Move(_) | Extend(_) | Backspace | Delete | Zoom(_) | FindNext | Redo | Jog(_))
    }
}

const fn row(op: Op, name: &'static str, label: &'static str, help: &'static str) -> OpRow {
    OpRow { op, name, label, help }
}

pub const fn jog(axis: Axis, positive: bool) -> Op {
    Op::Jog(JogKey { axis, positive })
}

use Adjust::{Down, Normal, Up};
use Overridable::{Feed, Rapid, Spindle};

pub const GROUPS: &[(&str, &[OpRow])] = &[
    ("Machine", MACHINE),
    ("Pages", PAGES),
    ("Running a job", RUNNING),
    ("Moving by hand", MANUAL),
    ("Offsets and counters", OFFSETS),
    ("Probing", PROBING),
    ("Programs", PROGRAMS),
    ("Editing", EDITING),
    ("Cursor", CURSOR),
    ("Board and graph", OTHERS),
];

const MACHINE: &[OpRow] = &[
    row(Op::CycleStart, "cycle-start", "Cycle Start", "Cycle Start"),
    row(Op::HoldOrCancel, "hold-or-cancel", "Feed Hold", "Feed Hold; at rest, cancel"),
    row(Op::Hold, "hold", "Feed Hold", "Feed Hold"),
    row(Op::Reset, "reset", "Reset", "Reset: end the run, clear an alarm"),
    row(Op::StopNow, "stop-now", "Stop now", "Stop at once; position may be lost"),
    row(Op::Mode(Mode::Edit), "mode-edit", "Edit", "Edit mode: change the program"),
    row(Op::Mode(Mode::Mdi), "mode-mdi", "Mdi", "Manual data input: type blocks"),
    row(Op::Mode(Mode::Auto), "mode-auto", "Auto", "Auto mode: run the program"),
    row(Op::Mode(Mode::Jog), "mode-jog", "Jog", "Jog mode: move by hand"),
    row(Op::Quit, "quit", "QUIT", "Quit"),
];

const PAGES: &[OpRow] = &[
    row(Op::NextPage, "next-page", "NEXT", "Next page"),
    row(Op::PreviousPage, "previous-page", "BACK", "Previous page"),
    row(Op::Help, "help", "Help", "This list"),
    row(Op::Page(Page::Position), "page-pos", "POS", "Position page"),
    row(Op::Page(Page::Program), "page-prog", "PROG", "Program page"),
    row(Op::Page(Page::Offset), "page-offset", "OFFSET", "Offset page"),
    row(Op::Page(Page::System), "page-system", "SYSTEM", "System page"),
    row(Op::Page(Page::Message), "page-message", "MESSAGE", "Message page"),
    row(Op::Page(Page::Graph), "page-graph", "GRAPH", "Graph page"),
    row(Op::Show(View::Absolute), "show-absolute", "ABS", "Absolute position, large"),
    row(Op::Show(View::Relative), "show-relative", "REL", "Relative position, large"),
    row(Op::Show(View::AllPositions), "show-all-positions", "ALL", "All positions"),
    row(Op::Show(View::Program), "show-program", "PROGRAM", "The program and its check"),
    row(Op::Show(View::Library), "show-library", "LIBRARY", "The program library"),
    row(Op::Show(View::Tools), "show-tools", "TOOL", "Tool offsets"),
    row(Op::Show(View::Wear), "show-wear", "WEAR", "Tool wear"),
    row(Op::Show(View::Work), "show-work", "WORK", "Work offsets"),
    row(Op::Show(View::Variables), "show-variables", "MACRO", "Macro variables"),
    row(Op::Show(View::Changes), "show-changes", "CHANGES", "Changes that can be undone"),
    row(Op::Show(View::Connection), "show-connection", "BOARD", "Ports, board and inputs"),
    row(Op::Show(View::Profile), "show-profile", "PROFILE", "The machine's profile"),
    row(Op::Show(View::Parameters), "show-parameters", "PARAM", "Control parameters"),
    row(Op::Show(View::Settings), "show-settings", "$ SET", "The board's $ settings"),
    row(Op::Show(View::Console), "show-console", "CONSOLE", "Traffic and raw console"),
    row(Op::Show(View::Alarm), "show-alarm", "CURRENT", "The alarm and warnings"),
    row(Op::Show(View::History), "show-history", "HISTORY", "Past alarms and messages"),
    row(Op::Soft(0), "soft-1", "", "Soft key 1"),
    row(Op::Soft(1), "soft-2", "", "Soft key 2"),
    row(Op::Soft(2), "soft-3", "", "Soft key 3"),
    row(Op::Soft(3), "soft-4", "", "Soft key 4"),
    row(Op::Soft(4), "soft-5", "", "Soft key 5"),
    row(Op::Soft(5), "soft-6", "", "Soft key 6"),
    row(Op::Soft(6), "soft-7", "", "Soft key 7"),
    row(Op::Soft(7), "soft-8", "", "Soft key 8"),
    row(Op::More, "more", "MORE", "The next row of soft keys"),
];

const RUNNING: &[OpRow] = &[
    row(Op::Toggle(Switch::SingleBlock), "single-block", "SINGLE", "Single block"),
    row(Op::Toggle(Switch::BlockSkip(1)), "block-skip", "SKIP", "Block skip"),
    row(Op::BlockSkips, "block-skips", "SKIP 2-9", "Any of the nine block skips"),
    row(Op::Toggle(Switch::OptionalStop), "optional-stop", "OPT STOP", "Optional stop (M01)"),
    row(Op::Toggle(Switch::DryRun), "dry-run", "DRY RUN", "Dry run"),
    row(Op::Toggle(Switch::MachineLock), "machine-lock", "LOCK", "Machine lock"),
    row(Op::Override(Feed, Down), "feed-down", "FEED-", "Feed override down"),
    row(Op::Override(Feed, Up), "feed-up", "FEED+", "Feed override up"),
    row(Op::Override(Feed, Normal), "feed-normal", "F 100%", "Feed override to 100%"),
    row(Op::Override(Rapid, Down), "rapid-down", "RAPID-", "Rapid override down"),
    row(Op::Override(Rapid, Up), "rapid-up", "RAPID+", "Rapid override up"),
    row(Op::Override(Rapid, Normal), "rapid-normal", "R 100%", "Rapid override to 100%"),
    row(Op::Override(Spindle, Down), "spindle-down", "SPIN-", "Spindle override down"),
    row(Op::Override(Spindle, Up), "spindle-up", "SPIN+", "Spindle override up"),
    row(Op::Override(Spindle, Normal), "spindle-normal", "S 100%", "Spindle override to 100%"),
    row(Op::Restart, "restart", "RESTART", "Restart in mid-program"),
    row(Op::Outline, "outline", "OUTLINE", "Trace the job's outline"),
    row(Op::Answer, "answer", "ANSWER", "Give the number asked for"),
    row(Op::Dialect, "dialect", "DIALECT", "Choose the program's language"),
    row(Op::ShowAlarm, "go-to-alarm", "TO LINE", "Open the alarm's line"),
];

const MANUAL: &[OpRow] = &[
    row(jog(Axis::X, false), "jog-x-minus", "X-", "Jog X minus"),
    row(jog(Axis::X, true), "jog-x-plus", "X+", "Jog X plus"),
    row(jog(Axis::Y, false), "jog-y-minus", "Y-", "Jog Y minus"),
    row(jog(Axis::Y, true), "jog-y-plus", "Y+", "Jog Y plus"),
    row(jog(Axis::Z, false), "jog-z-minus", "Z-", "Jog Z minus"),
    row(jog(Axis::Z, true), "jog-z-plus", "Z+", "Jog Z plus"),
    row(jog(Axis::A, false), "jog-a-minus", "A-", "Jog A minus"),
    row(jog(Axis::A, true), "jog-a-plus", "A+", "Jog A plus"),
    row(jog(Axis::B, false), "jog-b-minus", "B-", "Jog B minus"),
    row(jog(Axis::B, true), "jog-b-plus", "B+", "Jog B plus"),
    row(jog(Axis::C, false), "jog-c-minus", "C-", "Jog C minus"),
    row(jog(Axis::C, true), "jog-c-plus", "C+", "Jog C plus"),
    row(Op::JogStyle, "jog-style", "CONT", "Step or continuous jog"),
    row(Op::JogStep(Down), "jog-step-down", "STEP-", "Smaller jog step"),
    row(Op::JogStep(Up), "jog-step-up", "STEP+", "Larger jog step"),
    row(Op::JogFeed(Down), "jog-feed-down", "SLOWER", "Slower jog feed"),
    row(Op::JogFeed(Up), "jog-feed-up", "FASTER", "Faster jog feed"),
    row(Op::Home, "home", "HOME", "Home the machine"),
    row(Op::ConfirmPosition, "confirm-position", "CONFIRM", "Vouch for the position"),
    row(Op::GoToZero, "go-to-zero", "TO ZERO", "Z up, then to work zero"),
    row(Op::Spindle(Some(Turn::Cw)), "spindle-cw", "CW", "Spindle forward"),
    row(Op::Spindle(Some(Turn::Ccw)), "spindle-ccw", "CCW", "Spindle reverse"),
    row(Op::Spindle(None), "spindle-off", "SPIN OFF", "Spindle off"),
    row(Op::SpindleSpeed, "spindle-speed", "RPM", "Speed of a spindle started by hand"),
    row(Op::Flood, "flood", "FLOOD", "Flood coolant"),
    row(Op::Mist, "mist", "MIST", "Mist coolant"),
    row(Op::User(0), "user-1", "", "The profile's soft key 1"),
    row(Op::User(1), "user-2", "", "The profile's soft key 2"),
    row(Op::User(2), "user-3", "", "The profile's soft key 3"),
    row(Op::User(3), "user-4", "", "The profile's soft key 4"),
    row(Op::User(4), "user-5", "", "The profile's soft key 5"),
    row(Op::User(5), "user-6", "", "The profile's soft key 6"),
    row(Op::User(6), "user-7", "", "The profile's soft key 7"),
    row(Op::User(7), "user-8", "", "The profile's soft key 8"),
];

const OFFSETS: &[OpRow] = &[
    row(Op::Input, "input", "INPUT", "Set the value"),
    row(Op::AddInput, "add-input", "+INPUT", "Add to the value"),
    row(Op::Measure, "measure", "MEASURE", "Make the tool's place read a value"),
    row(Op::CounterInput, "counter-input", "INP.C", "Set it to the relative counter"),
    row(Op::Clear, "clear", "CLEAR", "Clear the value or the blocks"),
    row(Op::Toggle(Switch::WriteProtect), "write-protect", "PROTECT", "Write-protect the offsets"),
    row(Op::SpindleTool, "spindle-tool", "TOOL NO", "Say which tool is in the spindle"),
    row(Op::Import, "import-offsets", "IMPORT", "Copy the board's work offsets"),
    row(Op::Origin, "origin", "ORIGIN", "Zero a relative counter"),
    row(Op::Preset, "preset", "PRESET", "Set a relative counter"),
    row(Op::Halve, "halve", "HALVE", "Halve a relative counter"),
    row(Op::Parts, "part-count", "PARTS", "Set the part count"),
    row(Op::Units, "units", "MM/INCH", "Show mm or inches"),
];

const PROBING: &[OpRow] = &[
    row(Op::Show(View::Probe), "show-probe", "PROBE", "The probing routines"),
    row(Op::Show(View::Map), "show-map", "MAP", "The height map"),
    row(Op::Probe(ProbeOp::Routine), "probe-routine", "ROUTINE", "Choose a probing routine"),
    row(Op::Probe(ProbeOp::Side), "probe-side", "SIDE", "Its next face, corner or axis"),
    row(Op::Probe(ProbeOp::Measures), "probe-sizes", "SIZES", "Its distances, or a map's spacing"),
    row(Op::Probe(ProbeOp::Target), "probe-offset", "TO", "The work offset that it sets"),
    row(Op::Probe(ProbeOp::Write), "probe-write", "WRITE", "Write what it found"),
    row(Op::Probe(ProbeOp::Touch), "probe-touch", "TOUCH", "Touch the simulator's probe"),
    row(Op::Probe(ProbeOp::Follow), "map-follow", "FOLLOW", "Z follows the height map"),
    row(Op::Probe(ProbeOp::SaveMap), "map-save", "SAVE", "Save the map under a name"),
    row(Op::Probe(ProbeOp::LoadMap), "map-load", "LOAD", "Load a saved map"),
    row(Op::Probe(ProbeOp::Anchor), "map-anchor", "ANCHOR", "Move the map to the work zero"),
];

const PROGRAMS: &[OpRow] = &[
    row(Op::Select, "select", "SELECT", "Select the program to run"),
    row(Op::Open, "open", "OPEN", "Open the program in the editor"),
    row(Op::New, "new", "NEW", "A new program"),
    row(Op::Duplicate, "copy-program", "COPY", "Copy a program into the library"),
    row(Op::Rename, "rename", "RENAME", "Rename a program"),
    row(Op::Remove, "delete-program", "DELETE", "Delete a program, recoverably"),
    row(Op::Restore, "restore-program", "RESTORE", "Bring back a deleted program"),
    row(Op::Folder, "folder", "FOLDER", "Browse a folder or USB stick"),
];

const EDITING: &[OpRow] = &[
    row(Op::Save, "save", "SAVE", "Save"),
    row(Op::Close, "close", "CLOSE", "Close the editor"),
    row(Op::Undo, "undo", "UNDO", "Undo an edit or an offset change"),
    row(Op::Redo, "redo", "REDO", "Redo an edit"),
    row(Op::Mark, "mark", "MARK", "Begin or end a selection"),
    row(Op::SelectAll, "select-all", "ALL", "Select everything"),
    row(Op::Cut, "cut", "CUT", "Cut the selection or the line"),
    row(Op::Copy, "copy", "COPY", "Copy the selection or the line"),
    row(Op::Paste, "paste", "PASTE", "Paste"),
    row(Op::DeleteLine, "delete-line", "DEL LINE", "Delete the line"),
    row(Op::Find, "find", "SEARCH", "Find text, a row or a program"),
    row(Op::FindNext, "find-next", "NEXT", "Find the next"),
    row(Op::Replace, "replace", "REPLACE", "Replace"),
    row(Op::GoTo, "go-to", "GO TO", "Go to a line or an N number"),
    row(Op::Renumber, "renumber", "RENUM", "Renumber, with jump targets"),
    row(Op::Type, "type", "KEYS", "Go back to typing; keys on screen"),
];

const CURSOR: &[OpRow] = &[
    row(Op::Accept, "accept", "ENTER", "Enter"),
    row(Op::Cancel, "cancel", "CANCEL", "Cancel"),
    row(Op::Backspace, "backspace", "", "Delete to the left"),
    row(Op::Delete, "delete", "", "Delete to the right"),
    row(Op::Move(Step::Up), "up", "↑", "Up"),
    row(Op::Move(Step::Down), "down", "↓", "Down"),
    row(Op::Move(Step::Left), "left", "←", "Left"),
    row(Op::Move(Step::Right), "right", "→", "Right"),
    row(Op::Move(Step::PageUp), "page-up", "PG UP", "A screen up"),
    row(Op::Move(Step::PageDown), "page-down", "PG DN", "A screen down"),
    row(Op::Move(Step::LineStart), "line-start", "", "Start of the line"),
    row(Op::Move(Step::LineEnd), "line-end", "", "End of the line"),
    row(Op::Move(Step::Top), "top", "", "Top"),
    row(Op::Move(Step::Bottom), "bottom", "", "Bottom"),
    row(Op::Move(Step::WordLeft), "word-left", "", "A word left"),
    row(Op::Move(Step::WordRight), "word-right", "", "A word right"),
    row(Op::Extend(Step::Up), "select-up", "", "Select upwards"),
    row(Op::Extend(Step::Down), "select-down", "", "Select downwards"),
    row(Op::Extend(Step::Left), "select-left", "", "Select to the left"),
    row(Op::Extend(Step::Right), "select-right", "", "Select to the right"),
    row(Op::Extend(Step::LineStart), "select-line-start", "", "Select to the line's start"),
    row(Op::Extend(Step::LineEnd), "select-line-end", "", "Select to the line's end"),
];

const OTHERS: &[OpRow] = &[
    row(Op::Connect, "connect", "CONNECT", "Connect to the chosen port"),
    row(Op::Disconnect, "disconnect", "RELEASE", "Disconnect from the board"),
    row(Op::SetUp, "set-up-machine", "SETUP", "Set up a machine"),
    row(Op::Project(Projection::Xy), "graph-xy", "XY", "Graph from above"),
    row(Op::Project(Projection::Xz), "graph-xz", "XZ", "Graph from the front"),
    row(Op::Project(Projection::Yz), "graph-yz", "YZ", "Graph from the side"),
    row(Op::Project(Projection::Zx), "graph-zx", "ZX", "Graph of a lathe"),
    row(Op::Project(Projection::Isometric), "graph-iso", "ISO", "Isometric graph"),
    row(Op::Zoom(Up), "zoom-in", "ZOOM+", "Zoom in"),
    row(Op::Zoom(Down), "zoom-out", "ZOOM-", "Zoom out"),
    row(Op::Zoom(Normal), "zoom-fit", "FIT", "Fit the graph"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_means_one_action_and_is_documented() {
        let manual = include_str!("../../docs/keys-and-themes.md");
        for row in Op::rows() {
            assert_eq!(Op::rows().filter(|other| other.op == row.op || other.name == row.name).count(), 1);
            assert!(manual.contains(&format!("`{}`", row.name)), "{} is not in the manual", row.name);
        }
    }
}
