//! PROG's library: the programs in a folder, and what can be done with their files.

use std::io;
use std::path::{Path, PathBuf};

use ratatui::layout::Rect;

use super::{Face, Pointer};
use crate::control::{Command, Mode};
use crate::program::ProgramId;
use crate::ui::code;
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::files::{self, Listed};
use crate::ui::measure::rules;
use crate::ui::measure::{count, file_size};
use crate::ui::op::{Op, Step};
use crate::ui::panel::Panel;
use crate::ui::screen::{Screen, below, row, split_left, split_right, tail};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::{ListCursor, TextField};
use crate::ui::worker::Lane;

/// How much of a file is read to show its first lines.
const PREVIEW_BYTES: u64 = 4096;

#[derive(Default)]
pub struct Library {
    folder: PathBuf,
    /// `None` while the folder is being read.
    entries: Option<Vec<Listed>>,
    filter: TextField,
    cursor: ListCursor,
    preview: (PathBuf, String),
}

impl Library {
    pub fn new(desk: &Desk) -> Self {
        Self { folder: desk.folders.programs.clone(), ..Self::default() }
    }

    fn shown(&self) -> Vec<&Listed> {
        let wanted = self.filter.text().to_lowercase();
        let matches = |entry: &&Listed| {
            let facts = entry.file.iter().flat_map(|file| [&file.number, &file.comment]);
            facts.chain([&entry.name]).any(|text| text.to_lowercase().contains(&wanted))
        };
        self.entries.iter().flatten().filter(matches).collect()
    }

    fn chosen(&self) -> Option<Listed> {
        self.shown().get(self.cursor.at).copied().cloned()
    }

    fn browse(&mut self, folder: PathBuf, desk: &mut Desk) {
        *self = Self { folder: std::path::absolute(&folder).unwrap_or(folder), ..Self::default() };
        self.read(None, desk);
    }

    /// Reads the folder again, and puts the cursor on `point_at` or else on the first program.
    fn read(&mut self, point_at: Option<PathBuf>, desk: &mut Desk) {
        let (folder, read) = (self.folder.clone(), self.folder.clone());
        let arrived = move |panel: &mut Panel, listed: io::Result<Vec<Listed>>| {
            let library = &mut panel.faces.library;
            if library.folder != folder {
                return;
            }
            let listed =
                listed.inspect_err(|error| panel.desk.refuse(format!("Cannot read {}: {error}", folder.display())));
            let up =
                folder.parent().map(|parent| Listed { path: parent.to_owned(), name: "..".to_owned(), file: None });
            library.entries = Some(up.into_iter().chain(listed.unwrap_or_default()).collect());
            let shown = library.shown();
            let named = shown.iter().position(|entry| Some(&entry.path) == point_at.as_ref());
            library.cursor.at = named.or_else(|| shown.iter().position(|entry| entry.file.is_some())).unwrap_or(0);
            library.peek(&mut panel.desk);
        };
        desk.worker.run(Lane::Read, move || files::list(&read), arrived).hurry(0);
    }

    fn peek(&mut self, desk: &mut Desk) {
        let Some(Listed { path, file: Some(_), .. }) = self.chosen() else { return };
        let read = move || {
            let mut bytes = Vec::new();
            let _ = std::fs::File::open(&path)
                .and_then(|file| io::Read::read_to_end(&mut io::Read::take(file, PREVIEW_BYTES), &mut bytes));
            (path, crate::program::decode(bytes).0)
        };
        desk.worker.run(Lane::Read, read, |panel, preview| {
            if panel.faces.library.chosen().is_some_and(|entry| entry.path == preview.0) {
                panel.faces.library.preview = preview;
            }
        });
    }

    fn act_on(&mut self, op: Op, path: PathBuf, desk: &mut Desk) {
        let name = files::name(&path);
        match op {
            Op::Select => {
                desk.send(Command::Select(path));
                desk.show(View::Program);
            }
            Op::Open => desk.worker.soon(|panel| panel.faces.editor.open(path, None, &mut panel.desk)),
            Op::Duplicate => {
                let dialog = Dialog::text(
                    "Copy",
                    format!("A name for the copy of {name} in the library."),
                    move |panel, typed| {
                        let (from, to) = (path.clone(), files::named(&panel.desk.folders.programs, typed)?);
                        change(panel, "Copied to", to, move |to| files::copy(&from, to));
                        Ok(())
                    },
                );
                desk.ask(if self.folder == desk.folders.programs { dialog } else { dialog.filled(&name) });
            }
            Op::Rename => desk.ask(Dialog::text("Rename", format!("A new name for {name}."), move |panel, typed| {
                let (from, to) = (path.clone(), files::named(&panel.faces.library.folder, typed)?);
                let selected = release(&from, panel)?;
                let renamed = to.clone();
                let done = move |panel: &mut Panel| panel.desk.send(Command::Select(renamed));
                change_then(
                    panel,
                    "Renamed to",
                    to,
                    move |to| files::relocate(&from, to),
                    move |panel| {
                        if selected {
                            done(panel)
                        }
                    },
                );
                Ok(())
            })),
            _ => desk.ask(Dialog::confirm(
                "Delete",
                format!("Delete {name}? RESTORE brings it back."),
                "Yes, delete it",
                move |panel| {
                    let bin = bin(&panel.desk);
                    match release(&path, panel) {
                        Ok(_) => change(panel, "Deleted", path.clone(), move |path| files::delete(path, &bin)),
                        Err(why) => panel.desk.refuse(why),
                    }
                },
            )),
        }
    }

    fn draw_list(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let title = match self.folder == desk.folders.programs {
            true => "LIBRARY".to_owned(),
            false => tail(&self.folder.to_string_lossy(), area.width.saturating_sub(22)),
        };
        let inside = screen.frame(area, &title);
        let mut cursor = self.cursor;
        let shown = self.shown();
        screen.corner(area, &count(shown.iter().filter(|entry| entry.file.is_some()).count(), "file"), Role::Dim);
        match self.filter.text() {
            "" => screen.footer(area, "Type to filter. * is selected."),
            text => screen.footer(area, &format!("Filter: {text}")),
        }
        let write =
            |screen: &mut Screen, line: Rect, [name, number, comment, size, date]: [&str; 5], roles: [Role; 3]| {
                let (rest, right) = split_right(line, 27);
                let (first, rest) = split_left(rest, rest.width * 2 / 5);
                let (second, third) = split_left(rest, 8);
                screen.put(split_right(first, 1).0, name, roles[0]);
                screen.put(split_right(second, 1).0, number, roles[1]);
                screen.put(third, comment, roles[1]);
                screen.put(right, &format!("{size:>9} {date}"), roles[2]);
            };
        write(screen, split_left(inside, 2).1, ["NAME", "NUMBER", "COMMENT", "SIZE", "CHANGED"], [Role::Title; 3]);
        let selected = desk.snapshot.job.as_ref().map(|job| &job.path);
        cursor.draw(screen, below(inside, 1), shown.len(), |screen, line, index| {
            let Listed { path, name, file } = shown[index];
            let line = screen.put(line, if selected == Some(path) { "*" } else { " " }, Role::Good);
            let Some(file) = file else {
                screen.put(line, &format!("{name}/"), Role::Axis);
                return;
            };
            let date = file.changed.map(|time| time.format("%Y-%m-%d %H:%M").to_string()).unwrap_or_default();
            write(
                screen,
                line,
                [name, &file.number, &file.comment, &file_size(file.bytes), &date],
                [Role::Strong, Role::Text, Role::Dim],
            );
        });
        if shown.is_empty() {
            screen.centred(inside, if self.entries.is_none() { "Reading..." } else { "Nothing matches." }, Role::Dim);
        }
        self.cursor = cursor;
    }
}

fn bin(desk: &Desk) -> PathBuf {
    desk.folders.state.join("deleted")
}

/// Makes sure that a file is not in use, and says whether it is the selected program.
fn release(path: &Path, panel: &mut Panel) -> Result<bool, String> {
    let snapshot = &panel.desk.snapshot;
    let selected = snapshot.job.as_ref().is_some_and(|job| files::same(&job.path, path));
    if selected && snapshot.run.is_some() {
        return Err(format!("{} is running.", files::name(path)));
    }
    panel.faces.editor.let_go_of(path).map(|()| selected)
}

fn change(
    panel: &mut Panel,
    done: &'static str,
    path: PathBuf,
    work: impl FnOnce(&Path) -> io::Result<()> + Send + 'static,
) {
    change_then(panel, done, path, work, |_| ());
}

/// Does something to a file, reports it, and lists the folder again.
fn change_then(
    panel: &mut Panel,
    done: &'static str,
    path: PathBuf,
    work: impl FnOnce(&Path) -> io::Result<()> + Send + 'static,
    then: impl FnOnce(&mut Panel) + Send + 'static,
) {
    let finished = move |panel: &mut Panel, (result, path): (io::Result<()>, PathBuf)| match result {
        Err(error) => panel.desk.refuse(format!("Nothing was changed: {error}.")),
        Ok(()) => {
            panel.desk.say(format!("{done} {}.", files::name(&path)));
            panel.faces.library.read(Some(path), &mut panel.desk);
            then(panel);
        }
    };
    panel.desk.worker.run(Lane::Write, move || (work(&path), path), finished).hurry(0);
}

fn create(panel: &mut Panel, typed: &str) -> Result<(), String> {
    let path = files::named(&panel.faces.library.folder, typed)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_uppercase().replace(['(', ')'], "");
    let naming = &rules(&panel.desk.snapshot).naming;
    let end = naming.end;
    let heading = match stem.trim_start_matches(['O', '%']).parse() {
        Ok(number) => naming.program(&ProgramId::Number(number)),
        Err(_) => format!("({stem})"),
    };
    let created = path.clone();
    let open = |panel: &mut Panel| panel.faces.editor.open(created, Some(2), &mut panel.desk);
    change_then(panel, "Created", path, move |path| files::create(path, &format!("{heading}\n\n{end}\n")), open);
    Ok(())
}

fn offer_deleted(panel: &mut Panel, deleted: Vec<PathBuf>) {
    if deleted.is_empty() {
        return panel.desk.refuse("No program has been deleted.");
    }
    let dialog = deleted.into_iter().fold(
        Dialog::choice("Restore", "It comes back into the folder in view."),
        |dialog, path| {
            let when: String = files::name(path.parent().unwrap_or(&path)).chars().take(16).collect();
            dialog.option(format!("{}  (deleted {when})", files::name(&path)), move |panel| {
                let (from, to) = (path.clone(), panel.faces.library.folder.join(path.file_name().unwrap_or_default()));
                change(panel, "Restored", to, move |to| files::relocate(&from, to));
            })
        },
    );
    panel.desk.ask(dialog);
}

fn folders(desk: &Desk) -> Dialog {
    let library = ("Library".to_owned(), desk.folders.programs.clone());
    let usual = [("Home", std::env::home_dir()), ("Started in", std::env::current_dir().ok())];
    let usual =
        usual.into_iter().filter_map(|(name, path)| path.map(|path| (format!("{name}: {}", path.display()), path)));
    let disks = files::volumes().into_iter().map(|path| (format!("Disk: {}", path.display()), path));
    let places = [library].into_iter().chain(disks).chain(usual);
    let dialog =
        places.fold(Dialog::choice("Folder", "A USB stick is listed once it is mounted."), |dialog, (label, path)| {
            dialog.option(label, move |panel| panel.faces.library.browse(path.clone(), &mut panel.desk))
        });
    dialog.option("Type a path...", |panel| {
        panel.desk.ask(Dialog::text("Folder", "The folder's path.", |panel, typed| {
            panel.faces.library.browse(typed.trim().into(), &mut panel.desk);
            Ok(())
        }));
    })
}

impl Face for Library {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let (list, preview) = split_right(area, if area.width >= 130 { area.width / 3 } else { 0 });
        self.draw_list(screen, list, desk);
        let inside = screen.card(preview, "FIRST LINES");
        if self.chosen().is_some_and(|entry| entry.path == self.preview.0) {
            (0..inside.height)
                .zip(self.preview.1.lines())
                .for_each(|(y, line)| code::draw(screen, row(inside, y), line, 0, &[]));
        }
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        let first = [Op::Show(View::Program), Op::Select, Op::Open, Op::New, Op::Find, Op::Folder, Op::Duplicate];
        let moves = [Step::Up, Step::Down, Step::PageUp, Step::PageDown].map(Op::Move);
        [&first[..], &[Op::Rename, Op::Remove, Op::Restore], &moves].concat()
    }

    fn enter(&mut self, desk: &mut Desk) {
        self.filter.take();
        self.read(desk.snapshot.job.as_ref().map(|job| job.path.clone()), desk);
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match op {
            Op::Move(step) => self.cursor.step(step, self.shown().len()),
            Op::Accept | Op::Select | Op::Open | Op::Duplicate | Op::Rename | Op::Remove | Op::Delete => {
                match self.chosen() {
                    Some(Listed { path, file: None, .. }) if matches!(op, Op::Accept | Op::Select | Op::Open) => {
                        self.browse(path, desk)
                    }
                    Some(Listed { path, file: Some(_), .. }) => {
                        let usual = if desk.mode() == Mode::Edit { Op::Open } else { Op::Select };
                        self.act_on(if op == Op::Accept { usual } else { op }, path, desk);
                    }
                    _ => desk.refuse("Put the cursor on a program first."),
                }
            }
            Op::New => desk.ask(Dialog::text("New program", "A name or a number, such as bracket or O1200.", create)),
            Op::Restore => {
                let bin = bin(desk);
                desk.worker.run(Lane::Read, move || files::deleted(&bin), offer_deleted).hurry(0);
            }
            Op::Folder => desk.ask(folders(desk)),
            Op::Find => desk.ask(Dialog::text("Filter", "Part of a name, a number or a comment.", |panel, typed| {
                panel.faces.library.filter.take();
                panel.faces.library.typed(typed, &mut panel.desk);
                Ok(())
            })),
            Op::Cancel if self.filter.is_empty() => desk.show(View::Program),
            Op::Cancel => drop(self.filter.take()),
            _ if self.filter.perform(op) => {}
            _ => return false,
        }
        self.peek(desk);
        true
    }

    fn takes(&self, _: char, _: &Desk) -> bool {
        !self.filter.is_empty()
    }

    fn typed(&mut self, text: &str, desk: &mut Desk) {
        self.filter.insert(text);
        self.cursor.at = 0;
        self.peek(desk);
    }

    fn point(&mut self, pointer: Pointer, desk: &mut Desk) {
        match pointer {
            Pointer::Cell(index, _) if index == self.cursor.at => drop(self.perform(Op::Accept, desk)),
            Pointer::Cell(index, _) => {
                self.cursor.at = index;
                self.peek(desk);
            }
            _ => {}
        }
    }
}
