//! OFFSET: tables of tool offsets, work offsets and variables, and the changes made to them.

use std::collections::BTreeSet;

use ratatui::layout::Rect;

use super::{Face, Pointer};
use crate::control::{Command, Entry, Mode, Snapshot, Switch, Wait};
use crate::geometry::Axis;
use crate::machine::{Field, ToolValue, WorkSystem};
use crate::ui::arithmetic::evaluate;
use crate::ui::cards;
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::measure::{Scale, axes, is_lathe, rules};
use crate::ui::op::{Op, Step};
use crate::ui::panel::Panel;
use crate::ui::screen::{Screen, Touch, below, padded, row, skip, split_bottom, split_right, split_top, take};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::{ListCursor, TextField};

/// Rows offered even while they are empty.
const TOOL_ROWS: u32 = 200;
const NARROWEST_COLUMN: u16 = 11;

#[derive(Default)]
pub struct Offsets {
    tools: Cursor,
    work: Cursor,
    variables: Cursor,
    changes: Cursor,
    entry: TextField,
}

#[derive(Default)]
struct Cursor {
    row: ListCursor,
    column: ListCursor,
    /// The row that was in force when the table was last opened.
    followed: Option<usize>,
}

struct Table {
    title: &'static str,
    columns: Vec<String>,
    rows: Vec<Row>,
}

struct Row {
    label: String,
    in_force: bool,
    fields: Vec<Field>,
}

impl Table {
    fn of(view: View, snapshot: &Snapshot) -> Self {
        match view {
            View::Work => Self::work(snapshot),
            View::Variables => Self::variables(snapshot),
            _ => Self::tools(view == View::Wear, snapshot),
        }
    }

    fn tools(wear: bool, snapshot: &Snapshot) -> Self {
        use ToolValue::*;
        let (title, mut columns) = match (is_lathe(snapshot), wear) {
            (false, _) => (
                "TOOL OFFSETS",
                vec![("LENGTH", Length), ("WEAR", LengthWear), ("RADIUS", Radius), ("WEAR", RadiusWear)],
            ),
            (true, false) => ("TOOL GEOMETRY", vec![("X dia", X), ("Y", Y), ("Z", Z), ("R", Radius), ("TIP", Tip)]),
            (true, true) => {
                ("TOOL WEAR", vec![("X dia", XWear), ("Y", YWear), ("Z", ZWear), ("R", RadiusWear), ("TIP", Tip)])
            }
        };
        columns.retain(|&(name, _)| name != "Y" || axes(snapshot).contains(&Axis::Y));
        let in_force =
            if snapshot.modes.length_number == 0 { snapshot.memory.spindle_tool } else { snapshot.modes.length_number };
        let numbers: BTreeSet<_> =
            (1..=TOOL_ROWS).chain(snapshot.memory.tool.keys().copied()).filter(|&number| number > 0).collect();
        let row = |number| Row {
            label: format!("{number:03}"),
            in_force: number == in_force,
            fields: columns.iter().map(|&(_, value)| Field::Tool(number, value)).collect(),
        };
        let rows = numbers.into_iter().map(row).collect();
        Self { title, columns: columns.iter().map(|&(name, _)| name.to_owned()).collect(), rows }
    }

    fn work(snapshot: &Snapshot) -> Self {
        let axes = axes(snapshot);
        let systems = (1..=6).map(WorkSystem::Standard).chain([WorkSystem::External, WorkSystem::Shift]);
        let systems = systems.chain((1..=WorkSystem::EXTENDED_COUNT).map(WorkSystem::Extended));
        let mut systems: Vec<_> = systems.map(|system| (system, system.to_string())).collect();
        if let own @ [_, ..] = rules(snapshot).naming.work {
            systems = own.iter().map(|&(system, label)| (system, label.to_owned())).collect();
        }
        let row = |(system, label)| Row {
            label,
            in_force: system == snapshot.modes.work,
            fields: axes.iter().map(|&axis| Field::Work(system, axis)).collect(),
        };
        let name =
            |&axis: &Axis| if axis == Axis::X && is_lathe(snapshot) { "X dia".to_owned() } else { axis.to_string() };
        Self {
            title: "WORK OFFSETS",
            columns: axes.iter().map(name).collect(),
            rows: systems.into_iter().map(row).collect(),
        }
    }

    fn variables(snapshot: &Snapshot) -> Self {
        let (own, name) = (rules(snapshot).common_variables, rules(snapshot).naming.variable);
        let named = snapshot.profile.variable_names.keys().copied();
        let unlisted = named.filter(|number| !own.iter().any(|range| range.contains(number)));
        let numbers = own.iter().cloned().flatten().chain(unlisted);
        let row = |number| Row { label: name(number), in_force: false, fields: vec![Field::Variable(number)] };
        Self { title: "MACRO VARIABLES", columns: vec!["VALUE".to_owned()], rows: numbers.map(row).collect() }
    }

    /// The row that `7`, `#510`, `G55` or `P12` means, or a variable's name.
    fn find(&self, typed: &str, snapshot: &Snapshot) -> Option<usize> {
        let typed = typed.trim().to_lowercase();
        let bare = |text: &str| text.trim_start_matches(['#', 'g', 't', '0']).to_owned();
        let exact = |row: &Row| {
            bare(&row.label.to_lowercase()) == bare(&typed)
                || row.label.to_lowercase() == format!("g54.1p{}", typed.trim_start_matches('p'))
        };
        let named =
            |row: &Row| variable_name(row.fields[0], snapshot).is_some_and(|name| name.to_lowercase().contains(&typed));
        self.rows.iter().position(exact).or_else(|| self.rows.iter().position(named))
    }
}

/// As the language in force calls it.
fn field_name(field: Field, snapshot: &Snapshot) -> String {
    let naming = &rules(snapshot).naming;
    match field {
        Field::Variable(number) => (naming.variable)(number),
        Field::Work(system, _) => field.to_string().replace(&system.to_string(), &naming.work_offset(system)),
        _ => field.to_string(),
    }
}

fn variable_name(field: Field, snapshot: &Snapshot) -> Option<&String> {
    let Field::Variable(number) = field else { return None };
    snapshot.profile.variable_names.get(&number)
}

/// The axis along which a field can be measured.
fn measured_along(field: Field) -> Option<Axis> {
    use ToolValue::*;
    match field {
        Field::Work(_, axis) => Some(axis),
        Field::Tool(_, X | XWear) => Some(Axis::X),
        Field::Tool(_, Y | YWear) => Some(Axis::Y),
        Field::Tool(_, Z | ZWear | Length | LengthWear) => Some(Axis::Z),
        _ => None,
    }
}

impl Offsets {
    fn cursor(&mut self, view: View) -> &mut Cursor {
        match view {
            View::Work => &mut self.work,
            View::Variables => &mut self.variables,
            View::Changes => &mut self.changes,
            _ => &mut self.tools,
        }
    }

    fn field(&mut self, desk: &Desk) -> Field {
        let (table, cursor) = (Table::of(desk.view, &desk.snapshot), self.cursor(desk.view));
        let fields = &table.rows[cursor.row.at.min(table.rows.len() - 1)].fields;
        fields[cursor.column.at.min(fields.len() - 1)]
    }

    /// INPUT, +INPUT or MEASURE with what has been typed, or else with a keypad.
    fn enter_value(&mut self, op: Op, desk: &mut Desk) {
        let field = self.field(desk);
        let scale = Scale::field(&desk.snapshot, field);
        let now = scale.show_or_empty(desk.snapshot.memory.get(field));
        let unit = if scale.name.is_empty() { String::new() } else { format!(" {}", scale.name) };
        let (entry, question): (fn(f64) -> Entry, _) = match (op, measured_along(field)) {
            (Op::Measure, None) => return desk.refuse(format!("{field} cannot be measured: type it and press INPUT.")),
            (Op::Measure, Some(axis)) => {
                (Entry::Measure, format!("What should {axis} read where the tool is now? In{unit}."))
            }
            (Op::AddInput, _) => (Entry::Add, format!("How much to add to {now}{unit}?")),
            _ => (Entry::Set, format!("Now {now}{unit}.")),
        };
        let command = move |value| Command::Edit(field, entry(scale.inward(value)));
        if self.entry.is_empty() {
            let title = format!("{} {}", op.label(), field_name(field, &desk.snapshot));
            return desk.ask(Dialog::number(&title, question, move |panel, value| panel.desk.send(command(value))));
        }
        match self.entry.whole().and_then(|text| evaluate(text).map_err(|why| why.to_string())) {
            Ok(value) => {
                desk.send(command(value));
                self.entry.take();
            }
            Err(why) => desk.refuse(why),
        }
    }

    fn search(&mut self, typed: &str, desk: &Desk) -> Result<(), String> {
        let found = Table::of(desk.view, &desk.snapshot).find(typed, &desk.snapshot);
        self.cursor(desk.view).row.at = found.ok_or_else(|| format!("This table has no row {typed}."))?;
        Ok(())
    }

    /// The column that an axis letter, typed before a number, chooses.
    fn column_of(&self, letter: char, desk: &Desk) -> Option<usize> {
        let axis = Axis::from_letter(letter)?;
        Table::of(desk.view, &desk.snapshot).rows[0]
            .fields
            .iter()
            .position(|&field| measured_along(field) == Some(axis))
    }

    fn draw_table(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        let table = Table::of(desk.view, snapshot);
        let unit = if desk.view == View::Variables { "" } else { Scale::length(snapshot).name };
        let inside = screen.frame(area, format!("{}  {unit}", table.title).trim_end());
        if snapshot.switches.write_protect {
            screen.corner(area, "PROTECTED", Role::Warning);
        }
        let label_width = match desk.view {
            View::Work => 12,
            View::Variables => 8,
            _ => 7,
        };
        let room = inside.width.saturating_sub(label_width);
        let wide = (room / table.columns.len() as u16).clamp(NARROWEST_COLUMN, 18);
        let cursor = self.cursor(desk.view);
        let columns = cursor.column.window(table.columns.len(), room / wide);
        if columns.len() < table.columns.len() {
            screen.corner(area, "more columns ← →", Role::Dim);
        }
        let cell = |line: Rect, shown: usize| take(skip(line, label_width + shown as u16 * wide), wide);
        for (shown, column) in columns.clone().enumerate() {
            screen.right(padded(cell(row(inside, 0), shown)), &table.columns[column], Role::Title);
        }
        for (y, index) in (1..).zip(cursor.row.window(table.rows.len(), inside.height.saturating_sub(1))) {
            let (line, Row { label, in_force, fields }) = (row(inside, y), &table.rows[index]);
            let role = if *in_force { Role::Good } else { Role::Text };
            screen.spans(line, &[(if *in_force { "*" } else { " " }, role), (label, role)]);
            for (shown, column) in columns.clone().enumerate() {
                let (field, cell) = (fields[column], cell(line, shown));
                let value = snapshot.memory.get(field);
                let role = if value.is_some_and(|value| value != 0.0) { Role::Strong } else { Role::Dim };
                screen.right(split_right(cell, 1).0, &Scale::field(snapshot, field).show_or_empty(value), role);
                if (index, column) == (cursor.row.at, cursor.column.at) {
                    screen.put(cell, ">", role);
                    screen.tint(cell, Role::Cursor);
                }
                screen.target(cell, Touch::Cell(index, column));
            }
            if let Some(name) = variable_name(fields[0], snapshot) {
                screen.put(skip(line, label_width + wide + 2), name, Role::Text);
            }
        }
    }

    fn draw_changes(&mut self, screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
        let inside = screen.frame(area, "CHANGES, NEWEST FIRST");
        if snapshot.edits.is_empty() {
            return screen.centred(inside, "No offset has been changed.", Role::Dim);
        }
        screen.footer(area, "UNDO takes back the one at the top");
        screen.put(inside, &format!(" {:<18}{:<26}{:>14}{:>14}", "WHEN", "WHAT", "FROM", "TO"), Role::Title);
        self.changes.row.draw(screen, below(inside, 1), snapshot.edits.len(), |screen, line, index| {
            let edit = &snapshot.edits[snapshot.edits.len() - 1 - index];
            let [before, after] =
                [edit.before, edit.after].map(|value| Scale::field(snapshot, edit.field).show_or_empty(value));
            let rest = screen.put(line, &edit.time.format("%Y-%m-%d %H:%M  ").to_string(), Role::Dim);
            screen.put(rest, &format!("{:<26}{before:>14}{after:>14}", field_name(edit.field, snapshot)), Role::Text);
        });
    }
}

impl Face for Offsets {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        if desk.view == View::Changes {
            return self.draw_changes(screen, area, snapshot);
        }
        let (left, side) = split_right(area, if area.width >= 110 { area.width / 3 } else { 27 });
        let (table, entry) = split_bottom(left, 3);
        self.draw_table(screen, table, desk);
        let inside = screen.card(entry, &field_name(self.field(desk), snapshot));
        self.entry.draw(screen, inside);
        screen.target(entry, Touch::Op(Op::Input));
        let jogging = snapshot.mode == Mode::Jog;
        if jogging {
            let key =
                |step| desk.keymap.keys(Op::Move(step)).last().map(|(_, key)| key.to_string().replace("Ctrl+", "^"));
            let keys: Vec<_> = [Step::Up, Step::Down, Step::Left, Step::Right].into_iter().filter_map(key).collect();
            screen.footer(entry, &format!("Arrows jog. Cursor: {}, or X Y Z", keys.join(" ")));
        } else {
            screen.footer(entry, &format!("Type a number or a sum; {} is INPUT", desk.keymap.hint(Op::Accept)));
        }
        let (boxes, pad) = split_bottom(side, if jogging { 7.max(side.height / 3) } else { 0 });
        let mut rest = cards::positions(screen, boxes, snapshot);
        if jogging {
            let room = Rect { height: rest.height + pad.height, ..rest };
            let (pad, spare) = split_top(room, if room.height >= 19 { 14 } else { room.height });
            cards::jog_pad(screen, pad, desk);
            rest = spare;
        }
        let (relative, rest) = split_top(rest, if rest.height >= 16 { cards::position_rows(snapshot) } else { 0 });
        cards::position(screen, relative, "RELATIVE", snapshot.readout.relative, snapshot);
        let inside = screen.card(rest, "LAST CHANGES");
        let mut rest = inside;
        if snapshot.edits.is_empty() {
            screen.put(rest, "None so far.", Role::Dim);
        }
        for edit in snapshot.edits.iter().rev().take(usize::from(inside.height / 2)) {
            let [before, after] =
                [edit.before, edit.after].map(|value| Scale::field(snapshot, edit.field).show_or_empty(value));
            screen.put(rest, &field_name(edit.field, snapshot), Role::Text);
            screen.right(below(rest, 1), &format!("{before} → {after}"), Role::Dim);
            rest = below(rest, 2);
        }
    }

    fn soft_keys(&self, desk: &Desk) -> Vec<Op> {
        let [tools, wear, work, variables, changes] =
            [View::Tools, View::Wear, View::Work, View::Variables, View::Changes].map(Op::Show);
        let protect = Op::Toggle(Switch::WriteProtect);
        let (third, later) = if is_lathe(&desk.snapshot) { (wear, variables) } else { (variables, Op::SpindleTool) };
        if desk.view == View::Changes {
            return vec![tools, work, third, changes, Op::Undo, protect];
        }
        let first = [tools, work, third, Op::Input, Op::AddInput, Op::Measure, Op::Show(View::Probe)];
        let second = [changes, Op::Undo, Op::Clear, protect, later, Op::Import, Op::Units];
        let third = [Step::Up, Step::Down, Step::Left, Step::Right, Step::PageUp, Step::PageDown].map(Op::Move);
        let last = [Op::Find, if is_lathe(&desk.snapshot) { Op::SpindleTool } else { Op::Show(View::Map) }];
        [&first[..], &second, &third, &[Op::CounterInput], &last].concat()
    }

    /// After a change of tool or work system the table opens on the new one, so that MEASURE spoils no other.
    fn enter(&mut self, desk: &mut Desk) {
        self.entry.take();
        if matches!(desk.view, View::Variables | View::Changes) {
            return;
        }
        let rows = Table::of(desk.view, &desk.snapshot).rows;
        let awaited = |row: &Row| match (&desk.snapshot.wait, row.fields.first()) {
            (Some(Wait::ToolChange { .. }), Some(&Field::Tool(row, _))) => row == desk.snapshot.probe.row,
            _ => false,
        };
        let current = rows.iter().position(awaited).or_else(|| rows.iter().position(|row| row.in_force));
        let cursor = self.cursor(desk.view);
        if std::mem::replace(&mut cursor.followed, current) != current {
            cursor.row.at = current.unwrap_or(cursor.row.at);
        }
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match op {
            Op::Undo => desk.send(Command::Undo),
            Op::Move(step) if desk.view == View::Changes => self.changes.row.step(step, desk.snapshot.edits.len()),
            _ if desk.view == View::Changes => return false,
            Op::Move(step) => {
                let (table, cursor) = (Table::of(desk.view, &desk.snapshot), self.cursor(desk.view));
                match step {
                    Step::Left => cursor.column.step(Step::Up, table.columns.len()),
                    Step::Right => cursor.column.step(Step::Down, table.columns.len()),
                    _ => cursor.row.step(step, table.rows.len()),
                }
            }
            Op::Accept | Op::Input => self.enter_value(Op::Input, desk),
            Op::AddInput | Op::Measure => self.enter_value(op, desk),
            Op::CounterInput => {
                let field = self.field(desk);
                match measured_along(field) {
                    Some(axis) => desk.send(Command::Edit(field, Entry::Set(desk.snapshot.readout.relative[axis]))),
                    None => desk.refuse(format!("No counter goes with {field}.")),
                }
            }
            Op::Cancel | Op::Clear if !self.entry.is_empty() => drop(self.entry.take()),
            Op::Clear => {
                let field = self.field(desk);
                let clear = move |panel: &mut Panel| panel.desk.send(Command::Edit(field, Entry::Clear));
                desk.ask(Dialog::confirm(
                    "Clear",
                    format!("Clear {field}? UNDO brings it back."),
                    "Yes, clear it",
                    clear,
                ));
            }
            Op::Find if self.entry.is_empty() => {
                let text = "A row such as 12, G55, P7 or #510, or a variable's name.";
                desk.ask(Dialog::text("Search", text, |panel, typed| panel.faces.offsets.search(typed, &panel.desk)));
            }
            Op::Find => {
                let typed = self.entry.take();
                self.search(&typed, desk).unwrap_or_else(|why| desk.refuse(why));
            }
            _ => return self.entry.perform(op),
        }
        true
    }

    fn takes(&self, letter: char, desk: &Desk) -> bool {
        let begins = letter.is_ascii_digit() || ".+-(".contains(letter) || self.column_of(letter, desk).is_some();
        desk.view != View::Changes && (begins || !self.entry.is_empty())
    }

    fn typed(&mut self, text: &str, desk: &mut Desk) {
        for letter in text.chars().take(100).filter(|_| desk.view != View::Changes) {
            match self.column_of(letter, desk).filter(|_| self.entry.is_empty()) {
                Some(column) => self.cursor(desk.view).column.at = column,
                // Two pasted lines must not run together into one number.
                None if letter.is_control() => self.entry.insert(" "),
                None => self.entry.insert(&letter.to_string()),
            }
        }
    }

    fn point(&mut self, pointer: Pointer, desk: &mut Desk) {
        let Pointer::Cell(row, column) = pointer else { return };
        let cursor = self.cursor(desk.view);
        let again = (cursor.row.at, cursor.column.at) == (row, column);
        (cursor.row.at, cursor.column.at) = (row, column);
        if again {
            self.perform(Op::Input, desk);
        }
    }
}
