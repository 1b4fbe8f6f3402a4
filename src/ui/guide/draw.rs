//! What each stage of the guide looks like.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Position, Rect};

use super::{Draft, Guide, Pick, Stage};
use crate::geometry::{Fixed, Units};
use crate::machine::{Kind, Rig};
use crate::ui::chrome;
use crate::ui::dialog::draw_text_keys;
use crate::ui::op::{Op, Step};
use crate::ui::screen::{Screen, below, padded, row, share, skip, split_bottom, tail, top, wrap};
use crate::ui::theme::Role;

const STEPS: [&str; 3] = ["PORT", "BOARD", "NAME"];
/// Longer lines are hard to read.
const WIDEST: u16 = 104;

impl Guide {
    /// Returns where the text cursor belongs.
    pub fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let theme = self.theme.clone();
        let mut screen = Screen::new(buffer, &theme);
        let area = screen.area();
        screen.fill(area, Role::Text);
        if chrome::fits(area) {
            let (rest, keys) = split_bottom(below(area, 1), chrome::button_rows(area));
            self.draw_header(&mut screen, row(area, 0));
            self.draw_stage(&mut screen, rest.centered_horizontally(Constraint::Max(WIDEST)));
            let labelled = self.soft_keys().map(|key| key.map(|(op, label)| (op, label, false)));
            chrome::draw_soft_keys(&mut screen, keys, &self.keymap, &labelled);
        } else {
            let text = format!("Terminal too small: it needs 80x24. {} leaves.", self.keymap.hint(Op::Quit));
            screen.paragraph(area, &text, Role::Warning);
        }
        self.targets = screen.targets;
        screen.caret
    }

    fn draw_header(&self, screen: &mut Screen, area: Rect) {
        let now = match self.stage {
            Stage::Ports | Stage::TypePort => 0,
            Stage::Reading | Stage::Trouble(_) | Stage::Review => 1,
            Stage::Name | Stage::Replace(_) | Stage::Inherit(_) => 2,
        };
        screen.fill(area, Role::Bar);
        let rest = STEPS.iter().enumerate().rev().fold(padded(area), |rest, (index, name)| match index == now {
            true => screen.right(rest, &format!("[{} {name}]", index + 1), Role::Cursor),
            false => screen.right(rest, &format!(" {} {name} ", index + 1), Role::Bar),
        });
        screen.put(rest, "SET UP A MACHINE", Role::Strong);
    }

    fn draw_stage(&mut self, screen: &mut Screen, area: Rect) {
        let Draft { name, port, .. } = &self.draft;
        let (title, text) = match &self.stage {
            Stage::Review => return self.draw_review(screen, area),
            Stage::Ports => (
                "Which port is the board on?",
                "Switch the machine on and plug its board in: the list keeps itself current. The board is only asked \
                 about itself. No move is sent, and nothing is written to it."
                    .to_owned(),
            ),
            Stage::TypePort => (
                "Type the port",
                "A serial device, such as /dev/ttyUSB0, or tcp://HOST:PORT for a board on the network.".to_owned(),
            ),
            Stage::Reading => (
                "Reading the board",
                format!("Asking on {port}.\n\nThis takes a few seconds, or until the machine's door is shut."),
            ),
            Stage::Trouble(alarm) if alarm.code == "PORT" => {
                ("The port did not open", format!("The cause: {}.\n\n{}", alarm.cause, alarm.remedy()))
            }
            Stage::Trouble(alarm) => {
                ("The board was not read", format!("On {port}, {}.\n\n{}", alarm.cause, alarm.remedy()))
            }
            Stage::Name => (
                "What is this machine called?",
                "Its profile and its offsets are kept under this name, and the panel opens on it from now on."
                    .to_owned(),
            ),
            Stage::Replace(file) => (
                "That name is taken",
                format!(
                    "There is a machine `{name}` already, in {file}.\n\nWhat you have just confirmed would replace its \
                     port, axes, spindle range and choices. Its offsets and other keys stay, and a copy of the file is \
                     kept."
                ),
            ),
            Stage::Inherit(what) => (
                "Are these offsets this machine's?",
                format!("The panel has been used with a board that had no name, and saved {what}."),
            ),
        };
        let role = if matches!(self.stage, Stage::Trouble(_)) { Role::Alarm } else { Role::Title };
        let inside = below(padded(screen.frame_in(area, title, Role::Border, role)), 1);
        let rest = below(screen.paragraph(inside, &text, Role::Text), 1);
        if self.is_typing() {
            self.field.draw(screen, row(rest, 0));
            let (note, keys) = split_bottom(below(rest, 2), if area.height >= 40 { 19 } else { 9 });
            draw_text_keys(screen, keys, if area.height >= 40 { 3 } else { 1 });
            if let Some(complaint) = &self.complaint {
                screen.paragraph(note, &format!("! {complaint}"), Role::Warning);
            }
        } else if let Some(Pick::Port(port)) = self.pick() {
            let (list, note) = split_bottom(rest, 1);
            self.draw_picks(screen, list);
            let note = screen.put(note, "Saved as ", Role::Dim);
            screen.put(note, &tail(&port.lasting_path, note.width), Role::Text);
        } else {
            self.draw_picks(screen, rest);
        }
    }

    fn draw_picks(&mut self, screen: &mut Screen, area: Rect) {
        let (picks, draft) = (self.picks(), &self.draft);
        let none_found = if self.ports.is_empty() { "no serial port was found" } else { "a device or tcp://" };
        let among = |value: &str| format!("← {value} →");
        self.cursor.draw(screen, area, picks.len(), |screen, line, index| {
            let (label, value) = match &picks[index] {
                Pick::Port(port) => (port.path.as_str(), port.description.clone()),
                Pick::TypePort => ("Type a port...", none_found.to_owned()),
                Pick::Retry => ("Try again", String::new()),
                Pick::OtherPort => ("Choose another port", String::new()),
                Pick::Baud => ("Try at baud rate", among(&draft.baud.to_string())),
                Pick::Kind => ("Kind", among(if draft.kind == Kind::Lathe { "lathe" } else { "mill" })),
                Pick::Dialect => ("Dialect", among(draft.dialect.as_deref().unwrap_or("recognised from each program"))),
                Pick::Units => ("Units shown", among(unit_name(draft.units))),
                Pick::OtherName => ("No, choose another name", String::new()),
                Pick::Replace => ("Yes, replace it", String::new()),
                Pick::Inherit(true) => ("Yes, keep them for this machine", String::new()),
                Pick::Inherit(false) => ("No, they are another's: start from zero", String::new()),
            };
            screen.spans(line, &[(&format!(" {label:<17} "), Role::Strong), (&value, Role::Text)]);
        });
    }

    fn draw_review(&mut self, screen: &mut Screen, area: Rect) {
        let (draft, rig) = (&self.draft, self.draft.rig());
        let (found, choices) = split_bottom(area, 5);
        let inside = screen.card(found, "Is this your machine?");
        screen.footer(found, "Wrong? Save, correct it with $ SET on SYSTEM, and set up again");
        let on = |is_on| if is_on { "on" } else { "off" };
        let extras = [(rig.spindle.encoder, ", with an encoder"), (rig.spindle.laser, ", in laser mode")];
        let extras: String = extras.into_iter().filter_map(|(has, what)| has.then_some(what)).collect();
        let [least, most] = [rig.spindle.min_rpm, rig.spindle.max_rpm].map(|rpm| Fixed::trimmed(rpm, 1));
        let (soft, hard) = (on(draft.board.has_soft_limits()), on(draft.board.has_hard_limits()));
        let facts = [
            ("Firmware", format!("{} on {}", draft.board.title(), tail(&draft.port, inside.width.saturating_sub(38)))),
            ("Homing", format!("{}; soft limits {soft}, hard limits {hard}", on(rig.homing))),
            ("Spindle", format!("{least} to {most} rpm{extras}")),
        ];
        let rest = screen.facts(inside, &facts);
        let cautions = cautions(draft, &rig).join("\n");
        let needed = rig.axes.iter().count() + 1 + wrap(&cautions, rest.width).len();
        let gap = u16::from(needed + 2 <= rest.height.into());
        let rest = draw_axes(screen, below(rest, gap), &rig, draft.units);
        screen.paragraph(below(rest, gap), &cautions, Role::Warning);

        let inside = screen.frame(choices, "What the board cannot tell");
        let [left, right, accept] =
            [Op::Move(Step::Left), Op::Move(Step::Right), Op::Accept].map(|op| self.keymap.hint(op));
        screen.footer(choices, &format!("{left} and {right} change a row; {accept} confirms it all"));
        self.draw_picks(screen, inside);
    }
}

fn unit_name(units: Units) -> &'static str {
    if units == Units::Inch { "inch" } else { "mm" }
}

/// Returns the rows below the table.
fn draw_axes(screen: &mut Screen, area: Rect, rig: &Rig, units: Units) -> Rect {
    let mut write = |area: Rect, cells: [String; 6], roles: [Role; 2]| {
        screen.put(area, &cells[0], roles[0]);
        for (index, text) in cells[1..].iter().enumerate() {
            screen.right(share(skip(top(area, 1), 6), index, 5), text, roles[1]);
        }
        below(area, 1)
    };
    let heads = [unit_name(units), "TRAVEL FROM", "TO", "RAPID /min", "ACCEL /s²", "STEPS /unit"];
    let first = write(area, heads.map(str::to_owned), [Role::Title; 2]);
    rig.axes.iter().fold(first, |rest, axis| {
        let (drive, unit) = (rig.drive(axis), units.scale(axis));
        let number = |value: f64| Fixed::trimmed(value, 3).to_string();
        let [from, to] = drive.travel.map_or(["-", "-"].map(str::to_owned), |ends| ends.map(|end| number(end / unit)));
        let [rate, acceleration, steps] =
            [drive.max_rate / unit, drive.acceleration / unit, drive.steps_per_unit * unit].map(number);
        let name = format!("{axis}{}", if axis.is_rotary() { " deg" } else { "" });
        write(rest, [name, from, to, rate, acceleration, steps], [Role::Axis, Role::Text])
    })
}

fn cautions(draft: &Draft, rig: &Rig) -> Vec<String> {
    const STOCK_RPM: f64 = 1000.0;
    let startup = draft.board.startup_lines().map(|line| format!("! The board runs `{line}` after every reset."));
    let others = [
        (
            !rig.homing,
            "! Without homing, travel is not checked, and machine zero moves whenever the board restarts. \
             It may have just now: touch off before you cut.",
        ),
        (rig.spindle.max_rpm == STOCK_RPM, "! 1000 rpm is the firmware's default ($30). A faster S is clamped to it."),
    ];
    startup.chain(others.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned())).collect()
}
