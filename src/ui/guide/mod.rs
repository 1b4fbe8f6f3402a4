//! The guide that sets up a machine: port, board, name. It touches neither port nor disk, but gives out errands.

mod draw;

use std::sync::Arc;

use crossterm::event::{Event, KeyEvent, KeyEventKind, MouseButton, MouseEventKind};
use ratatui::layout::Rect;

use super::keymap::{Context, Key, Keymap};
use super::op::{Op, Step};
use super::screen::Touch;
use super::theme::Theme;
use super::widgets::{ListCursor, TextField};
use crate::alarm::Alarm;
use crate::board::{Identity, PortInfo};
use crate::dialect;
use crate::geometry::Units;
use crate::machine::{Kind, Profile, Rig};

const BAUD_RATES: [u32; 9] = [115_200, 230_400, 250_000, 460_800, 921_600, 9600, 19_200, 38_400, 57_600];

/// The machine as the operator has described it so far.
#[derive(Debug, Clone)]
pub struct Draft {
    pub name: String,
    pub port: String,
    pub baud: u32,
    pub kind: Kind,
    pub dialect: Option<String>,
    pub units: Units,
    pub board: Arc<Identity>,
    /// The operator has agreed to replace the profile of this name.
    pub replaces: bool,
    /// Whether what was saved for a board without a name is this machine's. `None` until asked.
    pub inherits: Option<bool>,
}

impl Draft {
    pub fn starting_from(profile: &Profile) -> Self {
        Self {
            name: profile.name.clone(),
            port: profile.port.clone().unwrap_or_default(),
            baud: profile.baud,
            kind: profile.kind,
            dialect: profile.dialect.clone(),
            units: profile.units,
            board: Arc::default(),
            replaces: false,
            inherits: None,
        }
    }

    pub fn rig(&self) -> Rig {
        self.board.rig(&Profile { kind: self.kind, ..Profile::default() })
    }
}

#[derive(Debug)]
pub enum Errand {
    /// Ask the board on the draft's port who it is, then call `handle_reading`.
    Read,
    CallOffReading,
    /// Save the draft, or call `handle_obstacle`.
    Save,
    Leave,
}

/// Why the draft was not saved.
#[derive(Debug)]
pub enum Obstacle {
    /// This file is a profile of the same name.
    Taken(String),
    /// A board without a name has saved this much.
    Unclaimed(String),
    Refused(String),
}

enum Stage {
    Ports,
    TypePort,
    Reading,
    Trouble(Alarm),
    Review,
    Name,
    Replace(String),
    Inherit(String),
}

/// A row of a stage's list.
#[derive(Clone, PartialEq)]
enum Pick {
    Port(PortInfo),
    TypePort,
    Retry,
    Baud,
    OtherPort,
    Kind,
    Dialect,
    Units,
    OtherName,
    Replace,
    Inherit(bool),
}

pub struct Guide {
    theme: Theme,
    keymap: Keymap,
    draft: Draft,
    stage: Stage,
    ports: Vec<PortInfo>,
    cursor: ListCursor,
    field: TextField,
    complaint: Option<String>,
    errand: Option<Errand>,
    targets: Vec<(Rect, Touch)>,
}

impl Guide {
    /// With a `port` it begins by reading that.
    pub fn new(theme: Theme, keymap: Keymap, draft: Draft, ports: Vec<PortInfo>, port: Option<&str>) -> Self {
        let (cursor, field, complaint, errand, targets) = Default::default();
        let mut guide =
            Self { theme, keymap, draft, stage: Stage::Ports, ports, cursor, field, complaint, errand, targets };
        match port {
            Some(port) => guide.read(port),
            None => guide.turn_to(Stage::Ports),
        }
        guide
    }

    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    pub fn take_errand(&mut self) -> Option<Errand> {
        self.errand.take()
    }

    /// The cursor stays on its port while others come and go, but goes to the first that is plugged in.
    pub fn handle_ports(&mut self, ports: Vec<PortInfo>) {
        let has_usb = |ports: &[PortInfo]| ports.iter().any(|port| port.is_usb);
        let chosen = self.pick().filter(|_| has_usb(&self.ports) || !has_usb(&ports));
        self.ports = ports;
        if matches!(self.stage, Stage::Ports) {
            let kept = self.picks().iter().position(|pick| Some(pick) == chosen.as_ref());
            self.cursor.at = kept.unwrap_or(self.likeliest_row());
        }
    }

    /// A PC's own port may lead to a console or a modem, so it is opened only if the operator goes to it.
    fn likeliest_row(&self) -> usize {
        self.ports.iter().position(|port| port.is_usb).unwrap_or(self.ports.len())
    }

    pub fn handle_reading(&mut self, reading: Result<Arc<Identity>, Alarm>) {
        let stage = reading.map(|board| self.draft.board = board).map_or_else(Stage::Trouble, |()| Stage::Review);
        self.turn_to(stage);
    }

    pub fn handle_obstacle(&mut self, obstacle: Obstacle) {
        match obstacle {
            Obstacle::Taken(file) => self.turn_to(Stage::Replace(file)),
            Obstacle::Unclaimed(what) => self.turn_to(Stage::Inherit(what)),
            Obstacle::Refused(why) => {
                self.turn_to(Stage::Name);
                self.complaint = Some(why);
            }
        }
    }

    pub fn handle_event(&mut self, event: &Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(*key),
            Event::Paste(text) => self.typed(text.trim()),
            Event::Mouse(mouse) if mouse.kind == MouseEventKind::Down(MouseButton::Left) => {
                match self.targets.iter().rfind(|(area, _)| area.contains((mouse.column, mouse.row).into())) {
                    Some(&(_, Touch::Op(op))) => self.perform(op),
                    Some(&(_, Touch::Letter(letter))) => self.typed(&letter.to_ascii_lowercase().to_string()),
                    Some(&(_, Touch::Cell(index, _))) => {
                        self.cursor.at = index;
                        if !self.change(true) {
                            self.accept();
                        }
                    }
                    Some((_, Touch::Surface)) | None => {}
                }
            }
            _ => {}
        }
    }

    fn key(&mut self, event: KeyEvent) {
        let key = Key::from(event);
        match (key.text(), self.keymap.find(key, &[Context::Operate, Context::Global])) {
            (Some(letter), _) if self.is_typing() => self.typed(&letter.to_string()),
            (_, Some(op)) if op.repeats() || event.kind == KeyEventKind::Press => self.perform(op),
            _ => {}
        }
    }

    fn is_typing(&self) -> bool {
        matches!(self.stage, Stage::TypePort | Stage::Name)
    }

    fn typed(&mut self, text: &str) {
        match self.stage {
            Stage::Name => self.field.insert(&text.replace(' ', "-")),
            Stage::TypePort => self.field.insert(text),
            _ => {}
        }
    }

    fn perform(&mut self, op: Op) {
        self.complaint = None;
        match op {
            Op::Soft(index) => self.soft_keys()[index].into_iter().for_each(|(op, _)| self.perform(op)),
            Op::Quit | Op::StopNow => self.errand = Some(Errand::Leave),
            Op::Cancel | Op::HoldOrCancel | Op::Hold => self.go_back(),
            Op::Accept => self.accept(),
            _ if self.is_typing() => drop(self.field.perform(op)),
            Op::Move(step @ (Step::Left | Step::Right)) => drop(self.change(step == Step::Right)),
            Op::Move(step) => self.cursor.step(step, self.picks().len()),
            _ => {}
        }
    }

    fn soft_keys(&self) -> [Option<(Op, &'static str)>; 8] {
        let accept = match self.stage {
            Stage::Reading => None,
            Stage::Review => Some("CONFIRM"),
            Stage::Name => Some("SAVE"),
            _ => Some("ENTER"),
        };
        let moves = |step, label| (self.picks().len() > 1).then_some((Op::Move(step), label));
        let changes = matches!(self.pick(), Some(Pick::Baud | Pick::Kind | Pick::Dialect | Pick::Units));
        [
            accept.map(|label| (Op::Accept, label)),
            moves(Step::Up, "↑"),
            moves(Step::Down, "↓"),
            changes.then_some((Op::Move(Step::Right), "CHANGE")),
            self.is_typing().then_some((Op::Clear, "CLEAR")),
            None,
            (!matches!(self.stage, Stage::Ports)).then_some((Op::Cancel, "BACK")),
            Some((Op::Quit, "LEAVE")),
        ]
    }

    fn picks(&self) -> Vec<Pick> {
        match &self.stage {
            Stage::Ports => self.ports.iter().cloned().map(Pick::Port).chain([Pick::TypePort]).collect(),
            Stage::Trouble(alarm) if alarm.code == "LINK" && !self.draft.port.starts_with("tcp://") => {
                vec![Pick::Retry, Pick::OtherPort, Pick::Baud]
            }
            Stage::Trouble(_) => vec![Pick::Retry, Pick::OtherPort],
            Stage::Review => vec![Pick::Kind, Pick::Dialect, Pick::Units],
            Stage::Replace(_) => vec![Pick::OtherName, Pick::Replace],
            Stage::Inherit(_) => vec![Pick::Inherit(true), Pick::Inherit(false)],
            Stage::TypePort | Stage::Reading | Stage::Name => Vec::new(),
        }
    }

    fn pick(&self) -> Option<Pick> {
        self.picks().into_iter().nth(self.cursor.at)
    }

    /// Returns whether the cursor is on a row that has values to go through.
    fn change(&mut self, forwards: bool) -> bool {
        let (pick, draft) = (self.pick(), &mut self.draft);
        match pick {
            Some(Pick::Baud) => turn(&mut draft.baud, &BAUD_RATES, forwards),
            Some(Pick::Units) => turn(&mut draft.units, &[Units::Mm, Units::Inch], forwards),
            Some(Pick::Kind) => {
                turn(&mut draft.kind, &[Kind::Mill, Kind::Lathe], forwards);
                draft.dialect = None;
            }
            Some(Pick::Dialect) => {
                let suited = dialect::ALL.into_iter().filter(|dialect| dialect.kind == draft.kind);
                let names: Vec<_> = [None].into_iter().chain(suited.map(|it| Some(it.name.to_owned()))).collect();
                turn(&mut draft.dialect, &names, forwards);
            }
            _ => return false,
        }
        true
    }

    fn accept(&mut self) {
        let typed = self.field.text().trim().to_owned();
        match (&self.stage, self.pick()) {
            (Stage::TypePort, _) if typed.is_empty() => self.complaint = Some("Type a port.".to_owned()),
            (Stage::TypePort, _) => self.read(&typed),
            (Stage::Name, _) => {
                (self.draft.name, self.draft.replaces, self.draft.inherits) = (typed, false, None);
                self.errand = Some(Errand::Save);
            }
            (_, Some(Pick::Port(port))) => self.read(&port.path),
            (_, Some(Pick::TypePort)) => self.turn_to(Stage::TypePort),
            (_, Some(Pick::Retry | Pick::Baud)) => self.read(&self.draft.port.clone()),
            (_, Some(Pick::OtherPort)) => self.turn_to(Stage::Ports),
            (_, Some(Pick::Kind | Pick::Dialect | Pick::Units | Pick::OtherName)) => self.turn_to(Stage::Name),
            (_, Some(Pick::Replace)) => (self.draft.replaces, self.errand) = (true, Some(Errand::Save)),
            (_, Some(Pick::Inherit(yes))) => (self.draft.inherits, self.errand) = (Some(yes), Some(Errand::Save)),
            (_, None) => {}
        }
    }

    fn go_back(&mut self) {
        match self.stage {
            Stage::Ports => self.errand = Some(Errand::Leave),
            Stage::Reading => {
                self.errand = Some(Errand::CallOffReading);
                self.turn_to(Stage::Ports);
            }
            Stage::TypePort | Stage::Trouble(_) | Stage::Review => self.turn_to(Stage::Ports),
            Stage::Name => self.turn_to(Stage::Review),
            Stage::Replace(_) | Stage::Inherit(_) => self.turn_to(Stage::Name),
        }
    }

    fn read(&mut self, port: &str) {
        let listed = self.ports.iter().find(|listed| listed.path == port);
        self.draft.port = listed.map_or(port, |listed| &listed.lasting_path).to_owned();
        self.errand = Some(Errand::Read);
        self.turn_to(Stage::Reading);
    }

    fn turn_to(&mut self, stage: Stage) {
        let Draft { name, port, .. } = &self.draft;
        self.cursor = ListCursor::default();
        match stage {
            Stage::Ports => {
                let is_known = |listed: &PortInfo| [&listed.path, &listed.lasting_path].contains(&port);
                self.cursor.at = self.ports.iter().position(is_known).unwrap_or(self.likeliest_row());
            }
            Stage::TypePort => self.field = TextField::with(port),
            Stage::Name => self.field = TextField::with(name),
            _ => {}
        }
        self.stage = stage;
    }
}

fn turn<T: Clone + PartialEq>(value: &mut T, values: &[T], forwards: bool) {
    let step = if forwards { 1 } else { values.len() - 1 };
    let next = values.iter().position(|other| other == value).map_or(0, |index| (index + step) % values.len());
    value.clone_from(&values[next]);
}
