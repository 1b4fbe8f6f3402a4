//! MDI: blocks typed to be run at once.

use std::path::PathBuf;

use ratatui::layout::Rect;
use serde::{Deserialize, Serialize};

use super::{Face, Pointer};
use crate::control::{Command, Snapshot};
use crate::store::{read_text, write_atomically};
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::keymap::Context;
use crate::ui::op::{Op, Step};
use crate::ui::screen::{Screen, Touch, below, padded, row, share, split_bottom, split_right, split_top, wrap};
use crate::ui::theme::Role;
use crate::ui::view::View;
use crate::ui::widgets::TextField;
use crate::ui::worker::Lane;
use crate::ui::{cards, code};

const REMEMBERED: usize = 200;
const FORMAT: u32 = 1;

#[derive(Default)]
pub struct Mdi {
    field: TextField,
    /// Entered, and waiting for Cycle Start.
    blocks: Vec<String>,
    /// Handed over by Cycle Start. They are kept apart so that no later start can repeat them.
    started: Vec<String>,
    /// Oldest first.
    history: Vec<String>,
    /// How far back the field's text was recalled from.
    recalled: usize,
    /// `None` if what is there could not be read, and so must not be replaced.
    history_file: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct History {
    format: u32,
    blocks: Vec<String>,
}

impl Mdi {
    pub fn load(desk: &mut Desk) -> Self {
        let path = desk.folders.state.join("mdi-history.toml");
        let stored = read_text(&path).ok().and_then(|text| toml::from_str::<History>(&text).ok());
        match stored.filter(|stored| stored.format <= FORMAT) {
            None if path.exists() => {
                desk.refuse(format!("{} cannot be read, so typed blocks are not remembered.", path.display()));
                Self::default()
            }
            stored => Self {
                history: stored.map(|stored| stored.blocks).unwrap_or_default(),
                history_file: Some(path),
                ..Self::default()
            },
        }
    }

    /// Comes just before Cycle Start is sent, and can refuse it.
    pub fn start(&mut self, desk: &mut Desk) -> Result<(), String> {
        if desk.snapshot.run.is_some() {
            return Ok(());
        }
        self.enter_block(desk)?;
        if !self.blocks.is_empty() {
            self.offer(desk);
            self.started = std::mem::take(&mut self.blocks);
        }
        Ok(())
    }

    /// Starts blocks from elsewhere. Those that were typed stay for a later start.
    pub fn run(&mut self, blocks: Vec<String>, desk: &mut Desk) {
        desk.send(Command::SetMdi(blocks.join("\n")));
        desk.send(Command::CycleStart);
        self.started = blocks;
    }

    pub fn clear(&mut self, desk: &mut Desk) {
        if !(self.blocks.is_empty() && self.started.is_empty()) {
            (self.blocks, self.started) = Default::default();
            self.offer(desk);
        }
    }

    /// Clears blocks that have run, and takes back those that were refused.
    pub fn follow(&mut self, before: &Snapshot, desk: &mut Desk) {
        let now = &desk.snapshot;
        let refused = now.notice != before.notice && now.notice.as_ref().is_some_and(|notice| notice.refusal);
        let ended = now.tally.mdi_runs != before.tally.mdi_runs || before.run.as_ref().is_some_and(|run| run.is_mdi);
        if self.started.is_empty() || now.run.is_some() {
            return;
        }
        if ended {
            self.started.clear();
            self.offer(desk);
        } else if refused {
            self.blocks.splice(..0, self.started.drain(..));
            self.offer(desk);
        }
    }

    fn offer(&self, desk: &mut Desk) {
        desk.send(Command::SetMdi(self.blocks.join("\n")));
    }

    /// Returns whether there was a block to enter.
    fn enter_block(&mut self, desk: &mut Desk) -> Result<bool, String> {
        let block = self.field.whole()?.trim().to_owned();
        self.recall(0);
        if block.is_empty() {
            return Ok(false);
        }
        self.history.retain(|old| *old != block);
        self.history.push(block.clone());
        self.history.drain(..self.history.len().saturating_sub(REMEMBERED));
        self.blocks.push(block);
        if let Some(path) = self.history_file.clone() {
            let text = toml::to_string_pretty(&History { format: FORMAT, blocks: self.history.clone() });
            let write = move || write_atomically(&path, text.unwrap_or_default().as_bytes());
            desk.worker.run(Lane::Write, write, |panel, written| {
                written.unwrap_or_else(|error| panel.desk.refuse(format!("Typed blocks are not remembered: {error}")));
            });
        }
        Ok(true)
    }

    fn recall(&mut self, back: usize) {
        self.recalled = back.min(self.history.len());
        let block = self.history.get(self.history.len() - self.recalled);
        self.field = block.map(|block| TextField::with(block)).unwrap_or_default();
    }

    fn draw_blocks(&self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &desk.snapshot;
        let inside = screen.card(area, "BLOCKS");
        let (enter, start) = (desk.keymap.hint(Op::Accept), desk.keymap.hint(Op::CycleStart));
        screen.footer(area, &format!("{enter} adds a block, {start} runs"));
        let fault = snapshot.mdi_alarm.as_ref().filter(|_| !self.blocks.is_empty() && snapshot.alarm.is_none());
        let words = fault.map(|alarm| format!("{} ({})\n{}", alarm.cause, alarm.code, alarm.remedy()));
        let rows = words.as_ref().map_or(0, |words| wrap(words, inside.width).len().min(6) as u16);
        let (list, complaint) = split_bottom(inside, rows);
        screen.paragraph(complaint, &words.unwrap_or_default(), Role::Alarm);

        let place = fault.and_then(|alarm| alarm.at.as_ref());
        let cutting =
            snapshot.run.as_ref().filter(|run| run.is_mdi && run.at.file == 0).map(|run| run.at.line as usize);
        let all: Vec<_> = (1..).zip(self.started.iter().chain(&self.blocks)).collect();
        let hidden = (all.len() + 1)
            .saturating_sub(list.height.into())
            .min(cutting.map_or(usize::MAX, |line| line.saturating_sub(1)));
        let mut rest = list;
        for &(number, block) in all.iter().skip(hidden).take(usize::from(list.height).saturating_sub(1)) {
            let at_fault = place.filter(|place| place.line as usize + self.started.len() == number);
            let marks: Vec<_> =
                at_fault.iter().map(|place| (place.word.clone().unwrap_or(0..block.len()), Role::CodeFault)).collect();
            let mark = if cutting == Some(number) {
                ">"
            } else if at_fault.is_some() {
                "!"
            } else {
                " "
            };
            let line = screen.put(rest, &format!("{mark} "), Role::Alarm);
            code::draw(screen, line, block, 0, &marks);
            if cutting == Some(number) {
                screen.tint(row(rest, 0), Role::Running);
            }
            rest = below(rest, 1);
        }
        self.field.draw(screen, row(rest, 0));
        screen.target(row(rest, 0), Touch::Op(Op::Type));
    }
}

impl Face for Mdi {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        let (left, side) = split_right(area, (area.width / 3).max(36));
        let (blocks, history) = split_bottom(left, if left.height >= 18 { left.height / 3 } else { 0 });
        self.draw_blocks(screen, blocks, desk);
        let inside = screen.frame(history, "EARLIER");
        for (y, block) in (0..inside.height).zip(self.history.iter().rev()) {
            screen.put(padded(row(inside, y)), block, Role::Dim);
            screen.target(row(inside, y), Touch::Cell(y.into(), 0));
        }
        let rest = match side.height >= 14 + 2 * cards::position_rows(snapshot) {
            true => cards::positions(screen, side, snapshot),
            false => {
                let (boxes, rest) = split_top(side, cards::position_rows(snapshot));
                let all = [("ABSOLUTE", snapshot.readout.absolute), ("MACHINE", snapshot.readout.machine)];
                for (index, (name, at)) in all.into_iter().enumerate() {
                    cards::position(screen, share(boxes, index, 2), name, at, snapshot);
                }
                rest
            }
        };
        cards::machining(screen, rest, snapshot);
    }

    fn soft_keys(&self, _: &Desk) -> Vec<Op> {
        let recall = [Op::Move(Step::Up), Op::Move(Step::Down)];
        [&[Op::Type, Op::Accept, Op::DeleteLine, Op::Clear][..], &recall, &[Op::Show(View::Program)]].concat()
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        match op {
            Op::Accept => match self.enter_block(desk) {
                Ok(true) if self.started.is_empty() => self.offer(desk),
                Ok(_) => {}
                Err(why) => desk.refuse(why),
            },
            Op::Move(Step::Up) => self.recall(self.recalled + 1),
            Op::Move(Step::Down) => self.recall(self.recalled.saturating_sub(1)),
            Op::Cancel | Op::DeleteLine | Op::Clear if !self.field.is_empty() => self.recall(0),
            Op::Backspace | Op::DeleteLine | Op::Cancel | Op::Clear
                if self.field.is_empty() && !self.blocks.is_empty() =>
            {
                match op {
                    Op::Backspace => self.field = TextField::with(&self.blocks.pop().unwrap_or_default()),
                    Op::DeleteLine => drop(self.blocks.pop()),
                    _ => self.blocks.clear(),
                }
                self.offer(desk);
            }
            Op::DeleteLine => desk.refuse("There is no block to delete."),
            Op::Type => {
                let dialog = Dialog::text("Block", "Cycle Start runs it afterwards.", |panel, typed| {
                    panel.faces.mdi.typed(&format!("{typed}\n"), &mut panel.desk);
                    Ok(())
                });
                desk.ask(dialog.filled(&self.field.take()));
            }
            _ => return self.field.perform(op),
        }
        true
    }

    fn contexts(&self) -> &'static [Context] {
        &[]
    }

    fn takes(&self, _: char, _: &Desk) -> bool {
        true
    }

    fn typed(&mut self, text: &str, desk: &mut Desk) {
        if text.lines().count() > REMEMBERED {
            return desk.refuse(format!("That is more than {REMEMBERED} blocks: paste it into a program instead."));
        }
        for piece in text.split_inclusive('\n') {
            self.field.insert(&piece.replace('\t', " "));
            if piece.ends_with('\n') {
                self.perform(Op::Accept, desk);
            }
        }
    }

    fn point(&mut self, pointer: Pointer, _: &mut Desk) {
        if let Pointer::Cell(index, _) = pointer {
            self.recall(index + 1);
        }
    }
}
