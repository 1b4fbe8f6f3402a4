//! The height map as a picture, and its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::dvec2;
use ratatui::layout::{Constraint, Rect};

use super::send;
use crate::control::{ProbeCommand, Snapshot};
use crate::geometry::Plane;
use crate::store::{load_map, save_map};
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::files;
use crate::ui::measure::{Scale, is_lathe};
use crate::ui::panel::Panel;
use crate::ui::screen::{Screen, row, share, split_bottom, split_top};
use crate::ui::theme::Role;
use crate::ui::worker::Lane;

/// From low to high. The shade says it too, for a screen without colour.
const BANDS: [(char, Role); 4] = [('░', Role::Title), ('▒', Role::Good), ('▓', Role::Warning), ('█', Role::Strong)];
const EXTENSION: &str = "toml";

pub fn draw(screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
    let inside = screen.card(area, "HEIGHT MAP");
    if is_lathe(snapshot) {
        screen.paragraph(inside, "A lathe has no height map: its part turns, so no surface stays put.", Role::Text);
        return;
    }
    let Some(kept) = &snapshot.probe.surface else {
        let text = "There is no map yet. Select the program, set Z zero on the surface, and wire the tool and the \
                    surface as the probe. Start a little above the highest place: the tool crosses the program's \
                    cuts at that height.";
        screen.paragraph(inside, text, Role::Text);
        return;
    };
    let (map, (room, legend)) = (&kept.map, split_bottom(inside, 2));
    let ([low, high], [lowest, highest]) = (map.corners(), map.range());
    // A cell is about twice as tall as it is wide.
    let shape = (high - low) * dvec2(2.0, 1.0);
    let cells =
        (shape * (dvec2(room.width.into(), room.height.into()) / shape).min_element()).round().max(dvec2(1.0, 1.0));
    let picture = room.centered(Constraint::Length(cells.x as u16), Constraint::Length(cells.y as u16));
    let band_height = ((highest - lowest) / BANDS.len() as f64).max(1e-9);
    let tool = (snapshot.readout.machine.in_plane(Plane::Xy) - low) / (high - low) * (cells - 0.02) + 0.01;
    for cell in picture.positions() {
        let at = dvec2((cell.x - picture.x).into(), (picture.bottom() - 1 - cell.y).into());
        let height = map.height(low + (high - low) * (at + 0.5) / cells);
        let (glyph, role) = BANDS[(((height - lowest) / band_height) as usize).min(BANDS.len() - 1)];
        let (glyph, role) = if tool.floor() == at { ('+', Role::PathTool) } else { (glyph, role) };
        screen.glyph(cell.x, cell.y, glyph, role);
    }
    for (index, (glyph, role)) in BANDS.into_iter().enumerate() {
        let cell = share(legend, index, BANDS.len());
        screen.put(cell, &glyph.to_string().repeat(cell.width.saturating_sub(1).into()), role);
        screen.put(row(cell, 1), &Scale::length(snapshot).show(lowest + band_height * index as f64), Role::Text);
    }
}

/// Returns the room that is left.
pub fn draw_facts(screen: &mut Screen, area: Rect, snapshot: &Snapshot) -> Rect {
    let Some(kept) = &snapshot.probe.surface else { return area };
    let (map, scale) = (&kept.map, Scale::length(snapshot));
    let span = |[low, high]: [f64; 2]| format!("{} to {}", scale.show(low), scale.show(high));
    let (columns, rows) = map.size();
    let (top, rest) = split_top(area, 7);
    let inside = screen.card(top, &format!("{columns} x {rows} POINTS"));
    let below = screen.facts(inside, &[("X", span(map.x)), ("Y", span(map.y)), ("Z", span(map.range()))]);
    let (text, role) = match (map.lies_under(&snapshot.memory.work_zero(snapshot.modes.work)), kept.active) {
        (false, _) => ("The work zero is not the one that it was probed under.", Role::Warning),
        (true, true) => ("On: in AUTO, Z follows it.", Role::Good),
        (true, false) => ("Off. FOLLOW switches it on.", Role::Text),
    };
    screen.paragraph(below, text, role);
    rest
}

fn folder(desk: &Desk) -> PathBuf {
    desk.folders.state.join("maps")
}

pub fn ask_to_save(desk: &mut Desk) {
    let Some(kept) = desk.snapshot.probe.surface.clone() else { return desk.refuse("There is no height map to save.") };
    desk.ask(Dialog::text("Save the map", "Under which name?", move |panel, typed| {
        let path = files::named(&folder(&panel.desk), &format!("{}.{EXTENSION}", typed.trim()))?;
        let map = Arc::clone(&kept.map);
        let save = move || save_map(&path, &map).map(|()| path);
        panel.desk.worker.run(Lane::Write, save, |panel, saved| match saved {
            Ok(path) => panel.desk.say(format!("Saved: {}.", files::name(&path))),
            Err(error) => panel.desk.refuse(error),
        });
        Ok(())
    }));
}

pub fn ask_to_load(desk: &mut Desk) {
    let folder = folder(desk);
    let list = move || {
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut paths: Vec<_> = entries.filter(|path| path.extension().is_some_and(|end| end == EXTENSION)).collect();
        paths.sort();
        paths
    };
    desk.worker.run(Lane::Read, list, |panel, paths| {
        if paths.is_empty() {
            return panel.desk.refuse("No height map has been saved.");
        }
        let dialog = Dialog::choice("Load a map", "It takes the place of the present one, switched off.");
        let offer = |dialog: Dialog, path: PathBuf| dialog.option(files::name(&path), move |panel| load(panel, &path));
        panel.desk.ask(paths.into_iter().fold(dialog, offer));
    });
}

fn load(panel: &mut Panel, path: &Path) {
    let path = path.to_owned();
    panel.desk.worker.run(
        Lane::Read,
        move || load_map(&path),
        |panel, loaded| match loaded {
            Ok(map) => send(&mut panel.desk, ProbeCommand::LoadMap(Arc::new(map))),
            Err(error) => panel.desk.refuse(error),
        },
    );
}

pub fn ask_to_anchor(desk: &mut Desk) {
    let text = "Is the work zero in force on the same spot of the same part as when the map was probed, in Z too?";
    let anchor = |panel: &mut Panel| send(&mut panel.desk, ProbeCommand::AnchorMap);
    desk.ask(Dialog::confirm("Anchor the map", text, "Yes, move the map to it", anchor));
}
