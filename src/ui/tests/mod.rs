//! The panel against made-up snapshots: what it draws, and what it asks of the control.

mod guide;
mod input;
mod pendant;
mod probing;
mod screens;
mod shop;
mod slips;
mod turning;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::{Local, NaiveTime, TimeZone};
use crossterm::event::{Event, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::theme::Colours;
use super::{Display, Folders, Glyphs, Keymap, Panel, Theme};
use crate::action::{Coolant, GCode, Modes, Origin, SpindleState};
use crate::alarm::{Alarm, Cause, Place};
use crate::control::*;
use crate::geometry::{Bounds, Position, Turn, Units};
use crate::machine::{Field, Kind, Profile, Rig, ToolValue};
use crate::program::Program;

const TEXT: &str = "%\nO1001 (BRACKET)\nN10 G17 G21 G54 G90\nN20 T1 M06 (6 MM END MILL)\nN30 S8000 M03\n\
    N40 G00 X0. Y0.\nN50 G43 H01 Z5. M08\nN60 G01 Z-2. F200.\nN70 X60. F600.\nN80 G03 X60. Y40. R20.\n\
    N90 G01 X0.\nN100 Y0.\nN110 G00 Z50.\nN120 M30\n%\n";
const ZERO: Position = Position::xyz(-400.0, -250.0, -200.0);

#[derive(Debug, thiserror::Error)]
#[error("the arc's end is 1.500 mm off its circle")]
struct OffCircle;

impl Cause for OffCircle {
    fn remedy(&self) -> String {
        "Correct the end point or the radius.".to_owned()
    }
}

fn alarm() -> Alarm {
    let place =
        Place { file: "bracket.nc".into(), line: 10, text: "N80 G03 X60. Y40. R20.".into(), word: Some(18..22) };
    Alarm::new("PS0020", OffCircle).at(Some(place))
}

fn survey() -> Survey {
    let arc = (0..=16).map(|step| (step as f32 / 16.0 - 0.5) * std::f32::consts::PI);
    let arc = arc.map(|angle| ([60.0 + 20.0 * angle.cos(), 20.0 + 20.0 * angle.sin(), -2.0], false, 9));
    let lead = [
        ([-30.0, 60.0, 50.0], true, 0),
        ([0.0, 0.0, 5.0], true, 5),
        ([0.0, 0.0, -2.0], false, 7),
        ([60.0, 0.0, -2.0], false, 8),
    ];
    let rest = [([0.0, 40.0, -2.0], false, 10), ([0.0, 0.0, -2.0], false, 11), ([0.0, 0.0, 50.0], true, 12)];
    let point = |([x, y, z], rapid, block): ([f32; 3], bool, u64)| SketchPoint {
        at: [x - 400.0, y - 250.0, z - 200.0],
        rapid,
        tool: 1,
        block,
    };
    Survey {
        blocks: 12,
        seconds: 250.0,
        extents: Some(Bounds {
            min: ZERO + Position::xyz(-30.0, 0.0, -2.0),
            max: ZERO + Position::xyz(80.0, 60.0, 50.0),
        }),
        tools: vec![ToolUse { number: 1, seconds: 250.0, line: 4 }],
        sketch: lead.into_iter().chain(arc).chain(rest).map(point).collect(),
        ..Survey::default()
    }
}

/// A mill at rest, with a checked program.
fn at_rest() -> Snapshot {
    let mut profile = Profile { name: "mill".to_owned(), ..Profile::default() };
    profile.variable_names.insert(101, "Pocket depth".to_owned());
    let mut memory = crate::machine::Memory { spindle_tool: 1, parts: 12, ..Default::default() };
    memory.work.insert(Default::default(), ZERO);
    memory.tool.entry(1).or_default().radius = 3.0;
    memory.variables.insert(101, -4.25);
    let time = Local.with_ymd_and_hms(2026, 3, 2, 13, 58, 0).unwrap();
    let absolute = Position::xyz(78.478, 27.654, -2.0);
    let traffic = [(true, "$I"), (false, "[VER:1.1h.20190830:]"), (false, "ok")];
    let logged = [(Some("PS0020"), "the arc's end is 1.500 mm off its circle"), (None, "TURN THE PART OVER")];
    Snapshot {
        mode: Mode::Auto,
        state: State::Idle,
        wait: None,
        rig: Arc::new(Rig::from_profile(&profile)),
        profile: Arc::new(profile),
        memory: Arc::new(memory),
        modes: Arc::new(Modes {
            codes: [30, 170, 210, 400, 430, 540, 900, 940, 800, 980].map(GCode).into(),
            length_number: 1,
            ..Modes::default()
        }),
        dialect: "fanuc-mill",
        units: Units::Mm,
        readout: Readout {
            machine: absolute + ZERO,
            absolute,
            relative: absolute,
            trusted: true,
            ..Readout::default()
        },
        switches: Switches::default(),
        overrides: Overrides::default(),
        jog: JogSettings { style: JogStyle::Step, step: 0.1, feed: 500.0 },
        job: Some(Job {
            path: "bracket.nc".into(),
            program: Some(Arc::new(Program::from_text("bracket.nc", TEXT.to_owned()))),
            recognised_by: None,
            check: Check::Done(Arc::new(survey())),
        }),
        mdi_alarm: None,
        tally: Tally::default(),
        chosen_dialect: None,
        programs_dir: "absent".into(),
        run: None,
        approach: None,
        restart_point: None,
        probe: ProbeView::default(),
        alarm: None,
        notice: None,
        history: Arc::new(
            logged.map(|(code, text)| Logged { time, code: code.map(Into::into), text: text.into() }).into(),
        ),
        edits: Arc::new(
            [Edited { time, field: Field::Tool(1, ToolValue::Radius), before: Some(0.0), after: Some(3.0) }].into(),
        ),
        board: BoardView {
            firmware: Some("Grbl 1.1h".to_owned()),
            settings: Arc::new(vec![BoardSetting {
                number: 110,
                value: "5000.000".into(),
                meaning: "X maximum rate, mm/min".into(),
            }]),
            pins: "P".to_owned(),
            traffic: Arc::new(traffic.map(|(sent, text)| Traffic { sent, text: text.into() }).into()),
            ..BoardView::default()
        },
    }
}

fn cutting() -> Snapshot {
    let mut snapshot = at_rest();
    let program = snapshot.job.as_ref().unwrap().program.clone().unwrap();
    let at = Origin { file: 0, line: 10, block: 9 };
    snapshot.state = State::Run;
    snapshot.run = Some(RunView {
        at,
        program,
        calls: Vec::new(),
        is_mdi: false,
        elapsed_seconds: 155.0,
        progress: 0.62,
        seconds_left: Some(95.0),
    });
    snapshot.readout = Readout {
        to_go: Position::xyz(-18.478, 12.346, 0.0),
        feed: 600.0,
        rpm: 8000.0,
        spindle: SpindleState::Turning(Turn::Cw),
        coolant: Coolant { flood: true, mist: false },
        ..snapshot.readout
    };
    snapshot
}

fn lathe() -> Snapshot {
    let profile = Profile { name: "lathe".to_owned(), kind: Kind::Lathe, ..Profile::default() };
    Snapshot { profile: Arc::new(profile), ..at_rest() }
}

struct Seat {
    panel: Panel,
    size: (u16, u16),
    now: Instant,
    folder: tempfile::TempDir,
}

impl Seat {
    fn new(snapshot: Snapshot) -> Self {
        Self::with(snapshot, Glyphs::Full, "default")
    }

    fn with(mut snapshot: Snapshot, glyphs: Glyphs, keymap: &str) -> Self {
        let (folder, now) = (tempfile::tempdir().unwrap(), Instant::now());
        let folders = Folders { programs: folder.path().join("programs"), state: folder.path().join("state") };
        let path = folders.programs.join("bracket.nc");
        std::fs::create_dir(&folders.programs).unwrap();
        std::fs::write(&path, TEXT).unwrap();
        std::fs::File::open(&path).unwrap().set_modified(snapshot.edits[0].time.into()).unwrap();
        snapshot.job.iter_mut().for_each(|job| job.path.clone_from(&path));
        let theme = Theme::load(None, Path::new("absent"), Display { colours: Colours::True, glyphs }).unwrap();
        let keymap = Keymap::load(Some(keymap), Path::new("absent")).unwrap();
        Self { panel: Panel::new(Arc::new(snapshot), theme, keymap, folders, now), size: (80, 24), now, folder }
    }

    fn change(&mut self, change: impl FnOnce(&mut Snapshot)) {
        let mut snapshot = (*self.panel.desk.snapshot).clone();
        change(&mut snapshot);
        self.panel.handle_snapshot(Arc::new(snapshot));
    }

    /// As the input thread and the panel deal with it between them.
    fn event(&mut self, event: Event) -> Vec<Command> {
        let (guard, mut commands) = (self.panel.guard(), Vec::new());
        for event in guard.untangle(event) {
            commands.extend(guard.stop(&event));
            self.panel.handle_event(&event, Duration::ZERO);
        }
        commands.extend(self.wait(0));
        commands
    }

    fn wait(&mut self, milliseconds: u64) -> Vec<Command> {
        self.now += Duration::from_millis(milliseconds);
        self.panel.handle_time(self.now);
        while self.panel.desk.worker.wait() {
            self.panel.finish_work();
        }
        self.panel.take_commands()
    }

    fn key(&mut self, name: &str, kind: KeyEventKind) -> Vec<Command> {
        let key = crokey::parse(name).unwrap();
        self.event(Event::Key(KeyEvent::new_with_kind(*key.codes.first(), key.modifiers, kind)))
    }

    /// Key names, with spaces between them.
    fn press(&mut self, names: &str) -> Vec<Command> {
        names.split(' ').flat_map(|name| self.key(name, KeyEventKind::Press)).collect()
    }

    fn write(&mut self, text: &str) -> Vec<Command> {
        text.chars().flat_map(|letter| self.event(Event::Key(crossterm::event::KeyCode::Char(letter).into()))).collect()
    }

    /// At the last place that shows `label`.
    fn mouse(&mut self, kind: MouseEventKind, label: &str) -> Vec<Command> {
        let screen = self.screen();
        let before = &screen[..screen.rfind(label).unwrap_or_else(|| panic!("no {label} in\n{screen}"))];
        let (row, column) =
            (before.matches('\n').count() as u16, before.rsplit('\n').next().unwrap().chars().count() as u16);
        self.event(Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }))
    }

    fn touch(&mut self, label: &str) -> Vec<Command> {
        self.mouse(MouseEventKind::Down(MouseButton::Left), label)
    }

    fn screen(&mut self) -> String {
        let mut buffer = Buffer::empty(Rect::new(0, 0, self.size.0, self.size.1));
        self.panel.draw(&mut buffer, NaiveTime::from_hms_opt(14, 2, 0).unwrap());
        let line = |y| (0..self.size.0).map(|x| buffer[(x, y)].symbol()).collect::<String>().trim_end().to_owned();
        (0..self.size.1).map(line).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    fn shows(&mut self, text: &str) {
        let screen = self.screen();
        assert!(screen.contains(text), "no {text} in\n{screen}");
    }
}
