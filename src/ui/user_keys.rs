//! The profile's own soft keys. Each runs a text or a program as MDI blocks.

use super::desk::Desk;
use super::dialog::Dialog;
use super::op::Op;
use super::panel::Panel;
use super::view::{Page, View};
use super::worker::Lane;
use crate::control::Mode;
use crate::machine::SoftKey;
use crate::program::Program;

const MOST_BLOCKS: u32 = 2000;
const BLOCKS_SHOWN: usize = 6;

/// Those to offer beside the view's own soft keys.
pub fn offered(desk: &Desk) -> impl Iterator<Item = Op> + use<> {
    let is_offered = !desk.help && (desk.view.page() == Page::Position || desk.view == View::Mdi);
    (0..if is_offered { desk.snapshot.profile.soft_keys.len() } else { 0 }).map(Op::User)
}

pub fn label(op: Op, desk: &Desk) -> &str {
    let key = if let Op::User(index) = op { desk.snapshot.profile.soft_keys.get(index) } else { None };
    key.map_or(op.label(), |key| &key.label)
}

pub fn press(index: usize, desk: &mut Desk) {
    let Some(key) = desk.snapshot.profile.soft_keys.get(index).cloned() else {
        return desk.refuse(format!("The machine's profile has no soft key {}.", index + 1));
    };
    let (text, path) = (key.mdi.clone(), key.program.as_ref().map(|name| desk.folders.programs.join(name)));
    let read = move || match path {
        Some(path) => Program::load(&path).map_err(|error| error.to_string()),
        None => Ok(Program::from_text("MDI", text.unwrap_or_default())),
    };
    let then = move |panel: &mut Panel, program: Result<Program, String>| match program {
        Ok(program) if program.line_count() <= MOST_BLOCKS => offer(panel, &key, &program),
        Ok(_) => panel.desk.refuse(format!("{} has over {MOST_BLOCKS} blocks: run it in AUTO.", key.label)),
        Err(why) => panel.desk.refuse(format!("{}: {why}.", key.label)),
    };
    desk.worker.run(Lane::Read, read, then).hurry(0);
}

fn offer(panel: &mut Panel, key: &SoftKey, program: &Program) {
    let blocks: Vec<_> = program.text().lines().map(str::to_owned).collect();
    // A file may take long to arrive, and nothing should move once the operator has stopped expecting it to.
    if !key.confirm && key.program.is_none() {
        return run(panel, blocks);
    }
    let more = (blocks.len() > BLOCKS_SHOWN).then_some("...");
    let shown: Vec<_> = blocks.iter().take(BLOCKS_SHOWN).map(String::as_str).chain(more).collect();
    let (title, text) = (format!("Run {}?", key.label), shown.join("\n"));
    panel.desk.ask(Dialog::confirm(&title, text, "Yes, run it", move |panel| run(panel, blocks.clone())));
}

fn run(panel: &mut Panel, blocks: Vec<String>) {
    let desk = &mut panel.desk;
    // Cycle Start would go on with that instead.
    if desk.snapshot.run.is_some() || desk.snapshot.approach.is_some() || desk.snapshot.state.moves() {
        return desk.refuse("Finish or reset what is under way first.");
    }
    desk.set_mode(Mode::Mdi);
    desk.show(View::Mdi);
    panel.faces.mdi.run(blocks, desk);
}
