//! SYSTEM: the board and the link to it, the machine's profile, and the control's parameters.

use ratatui::layout::Rect;

use super::{Face, Pointer};
use crate::board::{PortInfo, list_ports};
use crate::control::{Command, Snapshot, State};
use crate::dialect;
use crate::geometry::Fixed;
use crate::machine::{MCode, Tapping};
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::measure::{Scale, axes, feed, is_lathe};
use crate::ui::op::{Op, Step};
use crate::ui::screen::{Screen, Touch, row, share, skip, split_bottom, split_top, take};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::{ListCursor, TextField};
use crate::ui::worker::Lane;

#[derive(Default)]
pub struct System {
    ports: Vec<PortInfo>,
    cursor: ListCursor,
    console: TextField,
    /// How many of the newest lines of traffic are scrolled out of view.
    scrolled: usize,
}

/// A parameter of the control or a setting of the board.
struct Setting {
    name: String,
    value: String,
    /// It was set, here or in the profile.
    changed: bool,
    meaning: String,
}

fn settings(view: View, snapshot: &Snapshot) -> Vec<Setting> {
    if view == View::Settings {
        let settings = snapshot.board.settings.iter();
        return settings
            .map(|it| Setting {
                name: format!("${}", it.number),
                value: it.value.clone(),
                changed: false,
                meaning: it.meaning.clone(),
            })
            .collect();
    }
    let given = |name: &str| snapshot.memory.parameters.get(name).or_else(|| snapshot.profile.parameters.get(name));
    let parameters = dialect::by_name(snapshot.dialect).into_iter().flat_map(|dialect| dialect.parameters());
    parameters
        .map(|it| Setting {
            name: it.name.to_owned(),
            value: given(it.name).map_or_else(|| it.default.to_owned(), ToString::to_string),
            changed: given(it.name).is_some(),
            meaning: it.meaning.to_owned(),
        })
        .collect()
}

impl System {
    /// The simulator, each port, and one to be typed.
    fn choices(&self) -> usize {
        self.ports.len() + 2
    }

    fn connect(&self, desk: &mut Desk) {
        match self.cursor.at.checked_sub(1).map(|index| self.ports.get(index)) {
            None => desk.send(Command::Connect(None)),
            Some(Some(port)) => {
                let known = desk.snapshot.board.port.clone().filter(|known| *known == port.lasting_path);
                desk.send(Command::Connect(known.or_else(|| Some(port.path.clone()))));
            }
            Some(None) => {
                let dialog = Dialog::text("Connect", "A serial device, or tcp://HOST:PORT.", |panel, typed| {
                    let port = Some(typed.trim()).filter(|port| !port.is_empty()).ok_or("Type a port.")?;
                    panel.desk.send(Command::Connect(Some(port.to_owned())));
                    Ok(())
                });
                desk.ask(dialog.filled(desk.snapshot.board.port.as_deref().unwrap_or_default()));
            }
        }
    }

    fn change_setting(&self, desk: &mut Desk) {
        let Some(Setting { name, value, meaning, .. }) =
            settings(desk.view, &desk.snapshot).into_iter().nth(self.cursor.at)
        else {
            return desk.refuse("There is nothing here to change.");
        };
        let (title, on_board) = (name.clone(), desk.view == View::Settings);
        let note = if on_board { "It is stored on the board." } else { "Nothing typed goes back to the default." };
        desk.ask(Dialog::text(&title, format!("{meaning}\nNow {value}. {note}"), move |panel, typed| {
            let typed = Some(typed.trim()).filter(|typed| !typed.is_empty());
            panel.desk.send(match on_board {
                true => Command::Console(format!("{name}={}", typed.ok_or("Type a value, or cancel.")?)),
                false => Command::SetParameter(name.clone(), typed.map(str::to_owned)),
            });
            Ok(())
        }));
    }

    fn draw_connection(&mut self, screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
        let (upper, traffic) = split_top(area, 12);
        let (board, pins) = split_bottom(share(upper, 1, 2), 5);
        let inside = screen.frame(share(upper, 0, 2), "PORTS");
        screen.footer(share(upper, 0, 2), "* is connected");
        let online = !matches!(snapshot.state, State::Offline | State::Connecting | State::Off);
        let is_in_use =
            |port: &PortInfo| snapshot.board.port.iter().any(|it| [&port.path, &port.lasting_path].contains(&it));
        let (ports, choices) = (&self.ports, self.choices());
        self.cursor.draw(screen, inside, choices, |screen, line, index| {
            let (name, note, in_use) = match index.checked_sub(1).map(|index| ports.get(index)) {
                None => ("Simulator", "no machine needed", snapshot.board.port.is_none()),
                Some(Some(port)) => (&*port.path, &*port.description, is_in_use(port)),
                Some(None) => ("Another...", "a device or tcp://", false),
            };
            let mark = if in_use && online { "*" } else { " " };
            screen.spans(line, &[(mark, Role::Good), (name, Role::Strong), ("  ", Role::Text), (note, Role::Dim)]);
        });
        let rig = &snapshot.rig;
        let has = [
            (rig.homing, "homing"),
            (rig.spindle.encoder, "spindle encoder"),
            (rig.mist, "mist"),
            (rig.spindle.laser, "laser mode"),
        ];
        let has: Vec<_> = has.into_iter().filter_map(|(has, what)| has.then_some(what)).collect();
        let facts = [
            ("Port", snapshot.board.port.clone().unwrap_or_else(|| "simulated".to_owned())),
            (
                "Firmware",
                snapshot.board.firmware.clone().filter(|_| online).unwrap_or_else(|| "not connected".to_owned()),
            ),
            ("Buffers", format!("{} blocks, {} bytes", rig.planner_blocks, rig.rx_bytes)),
            ("Has", if has.is_empty() { "no extras".to_owned() } else { has.join(", ") }),
        ];
        let inside = screen.card(board, "BOARD");
        screen.facts(inside, &facts[..if online { facts.len() } else { 2 }]);
        let inside = screen.card(pins, "INPUTS");
        let limits = axes(snapshot).into_iter().map(|axis| (axis.letter(), format!("{axis} limit")));
        let others = [('P', "Probe"), ('D', "Door"), ('H', "Pause"), ('S', "Start"), ('R', "Abort")];
        let inputs: Vec<_> = limits.chain(others.map(|(letter, name)| (letter, name.to_owned()))).collect();
        let columns = inputs.len().div_ceil(3);
        for (index, (letter, name)) in inputs.iter().enumerate() {
            let cell = row(share(inside, index / 3, columns), index as u16 % 3);
            let (lamp, role) =
                if snapshot.board.pins.contains(*letter) { ("[█] ", Role::Warning) } else { ("[ ] ", Role::Dim) };
            screen.spans(cell, &[(lamp, role), (name, role)]);
        }
        let inside = screen.card(traffic, "TRAFFIC");
        draw_traffic(screen, inside, snapshot, 0);
    }

    fn draw_settings(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let all = settings(desk.view, &desk.snapshot);
        let (title, none) = match desk.view {
            View::Settings => ("BOARD SETTINGS".to_owned(), "They are read once a board is connected."),
            _ => (format!("PARAMETERS  {}", desk.snapshot.dialect), "This dialect has no parameters."),
        };
        let (list, detail) = split_bottom(area, if all.is_empty() { 0 } else { 5 });
        let inside = screen.frame(list, &title);
        let widest =
            |text: fn(&Setting) -> &String| all.iter().map(|setting| text(setting).len()).max().unwrap_or(0).min(30);
        let (names, values) = (widest(|setting| &setting.name), widest(|setting| &setting.value));
        self.cursor.draw(screen, inside, all.len(), |screen, line, index| {
            let Setting { name, value, changed, meaning } = &all[index];
            let rest = screen.put(line, &format!(" {name:<names$}  "), Role::Axis);
            let value = format!("{value:>values$}{} ", if *changed { '*' } else { ' ' });
            screen.spans(rest, &[(&value, Role::Strong), (meaning, Role::Text)]);
        });
        let Some(setting) = all.get(self.cursor.at) else { return screen.centred(inside, none, Role::Dim) };
        let inside = screen.card(detail, &setting.name);
        screen.paragraph(inside, &setting.meaning, Role::Text);
    }
}

fn draw_traffic(screen: &mut Screen, area: Rect, snapshot: &Snapshot, scrolled: usize) {
    let traffic = &snapshot.board.traffic;
    let first = traffic.len().saturating_sub(scrolled + usize::from(area.height));
    for (y, line) in (0..area.height).zip(traffic.range(first..)) {
        let (way, role) = if line.sent { ("→ ", Role::Axis) } else { ("← ", Role::Text) };
        screen.spans(row(area, y), &[(way, Role::Dim), (&line.text, role)]);
    }
}

fn draw_profile(screen: &mut Screen, area: Rect, desk: &Desk) {
    let snapshot = &*desk.snapshot;
    let (profile, rig, length) = (&snapshot.profile, &snapshot.rig, Scale::length(snapshot));
    let number = |value: f64| Fixed::trimmed(value, 3).to_string();
    let (drives, rest) = split_top(area, axes(snapshot).len() as u16 + 3);
    let inside = screen.card(drives, &format!("AXES  {}", length.name));
    let mut write = |y: u16, cells: [String; 6], roles: [Role; 2]| {
        screen.put(row(inside, y), &cells[0], roles[0]);
        for (index, text) in cells[1..].iter().enumerate() {
            screen.right(share(take(skip(row(inside, y), 2), 100), index, 5), text, roles[1]);
        }
    };
    write(0, ["", "TRAVEL FROM", "TO", "RAPID /min", "ACCEL /s²", "STEPS /unit"].map(str::to_owned), [Role::Title; 2]);
    for (y, axis) in (1..).zip(axes(snapshot)) {
        let (drive, unit) = (rig.drive(axis), snapshot.units.scale(axis));
        let [from, to] = drive
            .travel
            .map_or(["-", "-"].map(str::to_owned), |ends| ends.map(|end| Scale::axis(snapshot, axis).show(end)));
        let [rate, acceleration, steps] =
            [drive.max_rate / unit, drive.acceleration / unit, drive.steps_per_unit * unit].map(number);
        write(y, [axis.to_string(), from, to, rate, acceleration, steps], [Role::Axis, Role::Text]);
    }
    let tapping = match rig.spindle.tapping {
        Tapping::Rigid => "rigid",
        Tapping::Floating => "in a floating holder",
        Tapping::Refused => "refused",
    };
    let m_code = |(code, meaning): (&u32, &MCode)| match meaning {
        MCode::Output(line) => format!("M{code} sends {line}"),
        MCode::Macro(program) => format!("M{code} calls {program}"),
        MCode::Stop => format!("M{code} stops"),
        MCode::Ignore => format!("M{code} is ignored"),
    };
    let m_codes = rig.m_codes.iter().map(m_code).collect::<Vec<_>>().join(", ");
    let facts = [
        ("Machine", format!("{} ({})", profile.name, if is_lathe(snapshot) { "turning" } else { "milling" })),
        ("Dialect", profile.dialect.clone().unwrap_or_else(|| "recognised from each program".to_owned())),
        (
            "Spindle",
            format!(
                "{} to {} rpm, {} s to spin up",
                number(rig.spindle.min_rpm),
                number(rig.spindle.max_rpm),
                number(rig.spindle.spin_up_seconds)
            ),
        ),
        ("Tapping", tapping.to_owned()),
        ("Path tolerance", format!("{} {}", length.show(rig.path_tolerance), length.name)),
        ("Wear limit", format!("{} {} in one entry", length.show(profile.wear_limit), length.name)),
        ("Dry run feed", format!("{} {}/min", feed(snapshot, profile.dry_run_feed), length.name)),
        ("M codes", if m_codes.is_empty() { "none of its own".to_owned() } else { m_codes }),
        ("Programs", desk.folders.programs.display().to_string()),
        ("Saved state", desk.folders.state.display().to_string()),
    ];
    let inside = screen.card(rest, "PROFILE");
    screen.facts(inside, &facts);
}

impl Face for System {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        match desk.view {
            View::Profile => draw_profile(screen, area, desk),
            View::Parameters | View::Settings => self.draw_settings(screen, area, desk),
            View::Console => {
                let (traffic, line) = split_bottom(area, 3);
                let inside = screen.card(traffic, "TRAFFIC");
                draw_traffic(screen, inside, &desk.snapshot, self.scrolled);
                let inside = screen.card(line, "TO THE BOARD");
                screen.footer(line, "Sent as typed: no offsets and no checks");
                self.console.draw(screen, inside);
                screen.target(line, Touch::Op(Op::Type));
            }
            _ => self.draw_connection(screen, area, &desk.snapshot),
        }
    }

    fn soft_keys(&self, desk: &Desk) -> Vec<Op> {
        let views = [View::Connection, View::Profile, View::Parameters, View::Settings, View::Console].map(Op::Show);
        let [up, down] = [Step::PageUp, Step::PageDown].map(Op::Move);
        let actions = match desk.view {
            View::Connection => vec![Op::Connect, Op::SetUp, Op::Disconnect, Op::Quit],
            View::Profile => vec![Op::Dialect, Op::Units, Op::SetUp],
            View::Console => vec![Op::Type, up, down],
            _ => vec![Op::Input, up, down],
        };
        views.into_iter().chain(actions).collect()
    }

    fn enter(&mut self, desk: &mut Desk) {
        (self.cursor, self.scrolled) = Default::default();
        if desk.view == View::Connection {
            desk.worker.run(Lane::Read, list_ports, |panel, ports| panel.faces.system.ports = ports);
        }
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match (desk.view, op) {
            (View::Connection, Op::Move(step)) => self.cursor.step(step, self.choices()),
            (View::Connection, Op::Accept | Op::Connect) => self.connect(desk),
            (View::Parameters | View::Settings, Op::Move(step)) => {
                self.cursor.step(step, settings(desk.view, &desk.snapshot).len())
            }
            (View::Parameters | View::Settings, Op::Accept | Op::Input) => self.change_setting(desk),
            (View::Console, Op::Move(step @ (Step::Up | Step::PageUp))) => {
                self.scrolled =
                    (self.scrolled + if step == Step::Up { 1 } else { 10 }).min(desk.snapshot.board.traffic.len());
            }
            (View::Console, Op::Move(step @ (Step::Down | Step::PageDown))) => {
                self.scrolled = self.scrolled.saturating_sub(if step == Step::Down { 1 } else { 10 });
            }
            (View::Console, Op::Accept) if !self.console.is_empty() => {
                self.scrolled = 0;
                desk.send(Command::Console(self.console.take()));
            }
            (View::Console, Op::Cancel) => drop(self.console.take()),
            (View::Console, Op::Type) => desk.ask(Dialog::text("To the board", "Sent as typed.", |panel, typed| {
                panel.desk.send(Command::Console(typed.to_owned()));
                Ok(())
            })),
            (View::Console, _) => return self.console.perform(op),
            _ => return false,
        }
        true
    }

    fn takes(&self, _: char, desk: &Desk) -> bool {
        desk.view == View::Console
    }

    fn typed(&mut self, text: &str, desk: &mut Desk) {
        match desk.view {
            View::Console if text.trim().contains('\n') => desk.refuse("The console takes one line at a time."),
            View::Console => self.console.insert(text),
            _ => {}
        }
    }

    fn point(&mut self, pointer: Pointer, _: &mut Desk) {
        if let Pointer::Cell(index, _) = pointer {
            self.cursor.at = index;
        }
    }
}
