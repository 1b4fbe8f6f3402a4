//! EDIT: the program editor.

mod buffer;
mod document;
mod draw;
mod renumber;
mod room;
pub mod search;

use std::path::PathBuf;

use crop::Rope;
use ratatui::layout::Rect;

use self::buffer::Buffer;
use self::document::Document;
use self::renumber::Renumber;
use self::room::WORKING_COPIES;
use self::search::Target;
use super::desk::Desk;
use super::dialog::Dialog;
use super::faces::{Face, Pointer};
use super::keymap::Context;
use super::measure::{count, is_lathe, rules};
use super::op::{Op, Step};
use super::panel::Panel;
use super::screen::Screen;
use super::view::View;
use super::worker::Lane;

#[derive(Default)]
pub struct Editor {
    document: Option<Document>,
    opening: Option<PathBuf>,
    window: draw::Window,
    clipboard: Rope,
    wanted: String,
    /// The cursor keys stretch the selection, for terminals that cannot report Shift with them.
    marking: bool,
    /// Letters are commands, as in vi.
    commanding: bool,
}

impl Editor {
    /// Works on the whole text aside, and applies the result unless the text has changed meanwhile.
    fn study<T: Send + 'static>(
        &self,
        desk: &mut Desk,
        work: impl FnOnce(&str) -> Result<T, String> + Send + 'static,
        apply: impl FnOnce(&mut Buffer, T, &mut Desk) + Send + 'static,
    ) {
        let Some(document) = &self.document else { return };
        let (rope, version) = (document.buffer.rope().clone(), (document.path.clone(), document.buffer.revision()));
        let done = move |panel: &mut Panel, result: Result<T, String>| {
            let same =
                |document: &&mut Document| (&document.path, document.buffer.revision()) == (&version.0, version.1);
            match (panel.faces.editor.document.as_mut().filter(same), result) {
                (None, _) => panel.desk.refuse("The text changed meanwhile: ask again."),
                (_, Err(why)) => panel.desk.refuse(why),
                (Some(document), Ok(found)) => apply(&mut document.buffer, found, &mut panel.desk),
            }
        };
        desk.worker.run(Lane::Read, move || work(&room::join(&rope, WORKING_COPIES)?), done).hurry(document.size());
    }

    fn find_next(&self, desk: &mut Desk) {
        let (wanted, from) =
            (self.wanted.clone(), self.document.as_ref().map_or(0, |document| document.buffer.cursor()));
        let find =
            move |text: &str| search::find(text, &wanted, from).ok_or_else(|| format!("{wanted} was not found."));
        self.study(desk, find, |buffer, found, _| buffer.select(found));
    }

    /// Asks for a text to look for. Nothing typed means the last one.
    fn ask_wanted(&self, title: &str, desk: &mut Desk, then: impl Fn(&mut Panel) + 'static) {
        let last = if self.wanted.is_empty() { String::new() } else { format!(" Enter alone is {}.", self.wanted) };
        desk.ask(Dialog::text(title, format!("The text to find.{last}"), move |panel, typed| {
            let wanted = &mut panel.faces.editor.wanted;
            if !typed.is_empty() {
                typed.clone_into(wanted);
            }
            if wanted.is_empty() {
                return Err("Type something to find.".to_owned());
            }
            then(panel);
            Ok(())
        }));
    }

    fn edit(&mut self, op: Op, desk: &mut Desk) -> bool {
        let Some(Document { buffer, .. }) = &mut self.document else { return false };
        let page = usize::from(self.window.text.height.max(2) - 1);
        match op {
            Op::Move(step) => buffer.step(step, self.marking, page),
            Op::Extend(step) => buffer.step(step, true, page),
            Op::Mark => {
                buffer.place(buffer.cursor(), false);
                self.marking = !self.marking;
            }
            Op::SelectAll => buffer.select(0..buffer.rope().byte_len()),
            Op::Accept if self.commanding => buffer.step(Step::Down, self.marking, page),
            Op::Accept => buffer.insert("\n"),
            Op::Backspace => buffer.delete(Step::Left),
            Op::Delete => buffer.delete(Step::Right),
            Op::Copy | Op::Cut | Op::DeleteLine => {
                let bytes = buffer.selection().filter(|_| op != Op::DeleteLine).unwrap_or_else(|| buffer.whole_line());
                if op != Op::DeleteLine {
                    self.clipboard = buffer.rope().byte_slice(bytes.clone()).into();
                }
                if op == Op::Copy {
                    buffer.place(buffer.cursor(), false);
                    desk.say(format!("Copied {}.", count(self.clipboard.line_len(), "line")));
                } else if !bytes.is_empty() {
                    buffer.select(bytes);
                    buffer.insert("");
                }
            }
            Op::Paste if self.clipboard.is_empty() => desk.refuse("Nothing has been cut or copied."),
            Op::Paste => match room::join(&self.clipboard, WORKING_COPIES) {
                Ok(text) => buffer.insert(&text),
                Err(why) => desk.refuse(why),
            },
            Op::Undo | Op::Redo => {
                if !(if op == Op::Undo { buffer.undo() } else { buffer.redo() }) {
                    desk.refuse(format!("There is nothing to {}.", op.label().to_lowercase()));
                }
            }
            Op::Cancel => {
                self.commanding = desk.keymap.uses(Context::EditCommand);
                buffer.place(buffer.cursor(), false);
            }
            _ => return false,
        }
        self.marking &= matches!(op, Op::Move(_) | Op::Extend(_) | Op::Mark);
        true
    }
}

fn ask_replacement(panel: &mut Panel) {
    let text = format!("What replaces {}? Part of a longer number is left alone.", panel.faces.editor.wanted);
    panel.desk.ask(Dialog::text("Replace with", text, |panel, typed| {
        let (wanted, with) = (panel.faces.editor.wanted.clone(), typed.to_owned());
        let selection = panel.faces.editor.document.as_ref().and_then(|document| document.buffer.selection());
        let replace = move |text: &str| {
            let within = selection.unwrap_or(0..text.len());
            let (middle, replaced) = search::replace_all(&text[within.clone()], &wanted, &with)?;
            let whole = || Rope::from([&text[..within.start], &middle, &text[within.end..]].concat());
            (replaced > 0)
                .then(|| (whole(), replaced, within.len() < text.len()))
                .ok_or_else(|| format!("{wanted} was not found."))
        };
        panel.faces.editor.study(&mut panel.desk, replace, |buffer, (rope, replaced, in_part), desk| {
            buffer.replace_all(rope);
            desk.say(format!(
                "Replaced in {}{}.",
                count(replaced, "place"),
                if in_part { " of the selection" } else { "" }
            ));
        });
        Ok(())
    }));
}

fn go_to(panel: &mut Panel, typed: &str) -> Result<(), String> {
    let target = Target::parse(typed)?;
    let place =
        |buffer: &mut Buffer, line: u32, _: &mut Desk| buffer.place(buffer.span(line as usize - 1).start, false);
    panel.faces.editor.study(&mut panel.desk, move |text| target.line_in(text), place);
    Ok(())
}

fn renumber(every_block: bool) -> impl Fn(&mut Panel) {
    move |panel| {
        let snapshot = &panel.desk.snapshot;
        let names_blocks = rules(snapshot).only_n_names_blocks;
        let turning = !names_blocks && (is_lathe(snapshot) || snapshot.dialect.contains("lathe"));
        let how = Renumber { every_block, turning, names_blocks };
        let work = move |text: &str| {
            room::ask(text.lines().count(), renumber::BYTES_A_LINE)?;
            how.apply(text).map(Rope::from).map_err(|why| why.to_string())
        };
        panel.faces.editor.study(&mut panel.desk, work, |buffer, rope, desk| {
            buffer.replace_all(rope);
            desk.say("Renumbered, with the jumps in this file.");
        });
    }
}

impl Face for Editor {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        self.draw_editor(screen, area, desk);
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        use Op::*;
        let first = [Save, Undo, Redo, Find, FindNext, GoTo, Show(View::Library)];
        let second = [Mark, Cut, Copy, Paste, Replace, Renumber, Close];
        [&first[..], &second, &[Type, Accept, DeleteLine, Move(Step::PageUp), Move(Step::PageDown), ShowAlarm]].concat()
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match op {
            Op::Close => self.close(desk, |panel| panel.desk.show(View::Program)),
            _ if self.document.is_none() => return false,
            Op::FindNext if !self.wanted.is_empty() => self.find_next(desk),
            Op::Find | Op::FindNext => {
                self.ask_wanted("Find", desk, |panel| panel.faces.editor.find_next(&mut panel.desk))
            }
            Op::Replace => self.ask_wanted("Replace", desk, ask_replacement),
            Op::GoTo => desk.ask(Dialog::text("Go to", "A line such as 120, or a block such as N450.", go_to)),
            Op::Renumber => {
                let dialog = Dialog::choice("Renumber", "In tens, with GOTO and other jumps to match.");
                desk.ask(
                    dialog
                        .option("Only blocks that have a number", renumber(false))
                        .option("Every block", renumber(true)),
                );
            }
            Op::Type if self.commanding => self.commanding = false,
            Op::Type => desk.ask(Dialog::text(
                "Insert",
                "It goes in at the cursor, in place of any selection.",
                |panel, typed| {
                    panel.faces.editor.typed(typed, &mut panel.desk);
                    Ok(())
                },
            )),
            Op::ShowAlarm => {
                let Some(document) = &mut self.document else { return false };
                let Some(line) = document.findings().first().map(|finding| finding.line) else { return false };
                document.buffer.place(document.buffer.span(line).start, false);
            }
            _ => return self.edit(op, desk),
        }
        true
    }

    fn contexts(&self) -> &'static [Context] {
        if self.commanding { &[Context::EditCommand, Context::Edit] } else { &[Context::Edit] }
    }

    fn takes(&self, _: char, _: &Desk) -> bool {
        !self.commanding
    }

    fn typed(&mut self, text: &str, desk: &mut Desk) {
        match &mut self.document {
            None => desk.refuse("No program is open yet."),
            Some(_) if self.commanding => desk.refuse(format!("Press {} to type.", desk.keymap.hint(Op::Type))),
            Some(document) => {
                document
                    .buffer
                    .insert(&text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), ""));
                self.marking = false;
            }
        }
    }

    fn point(&mut self, pointer: Pointer, _: &mut Desk) {
        if let (Some(Document { buffer, .. }), Pointer::Down(at) | Pointer::Drag(at)) = (&mut self.document, pointer) {
            let (line, column) = self.window.locate(at);
            buffer.place(buffer.offset_at(line, column), self.marking || matches!(pointer, Pointer::Drag(_)));
        }
    }

    fn wheel(&mut self, step: Step, desk: &mut Desk) {
        for _ in 0..3 {
            self.edit(Op::Move(step), desk);
        }
    }

    fn lights(&self, op: Op, _: &Desk) -> bool {
        op == Op::Mark && self.marking
    }
}
