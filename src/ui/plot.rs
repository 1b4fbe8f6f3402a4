//! The toolpath in characters: braille dots, or strokes where the font has none.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};
use ratatui::layout::Rect;

use super::cards::{survey, verdict};
use super::screen::Screen;
use super::theme::{Glyphs, Role};
use super::view::Projection;
use crate::control::{Snapshot, Survey};
use crate::machine::{Zone, barriers};

/// Dots in a cell, which is about twice as high as wide.
const DOTS: DVec2 = DVec2::new(2.0, 4.0);
const BRAILLE_BITS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// How the path is looked at.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    pub projection: Projection,
    /// 1 fits the cuts.
    pub zoom: f64,
    /// From the middle of the cuts, in mm.
    pub pan: DVec2,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    cuts: u8,
    rapids: u8,
    stroke: char,
    /// The first block that cuts through it.
    block: u64,
}

/// Kept between frames: a running job only changes which cells count as cut.
struct Raster {
    of: (Arc<Survey>, Camera, Rect),
    middle: DVec2,
    dots_per_mm: f64,
    cells: Vec<Cell>,
}

#[derive(Default)]
pub struct Plot {
    raster: Option<Raster>,
}

impl Camera {
    pub fn fitted(projection: Projection) -> Self {
        Self { projection, zoom: 1.0, pan: DVec2::ZERO }
    }

    fn project(self, point: DVec3) -> DVec2 {
        match self.projection {
            Projection::Xy => DVec2::new(point.x, point.y),
            Projection::Xz => DVec2::new(point.x, point.z),
            Projection::Yz => DVec2::new(point.y, point.z),
            Projection::Zx => DVec2::new(point.z, point.x),
            Projection::Isometric => {
                DVec2::new((point.x + point.y) * 0.75_f64.sqrt(), (point.y - point.x) / 2.0 + point.z)
            }
        }
    }
}

impl Plot {
    /// The size of a cell as last drawn.
    pub fn mm_per_cell(&self) -> DVec2 {
        self.raster.as_ref().map_or(DVec2::ZERO, |raster| DOTS / raster.dots_per_mm)
    }

    pub fn draw(&mut self, screen: &mut Screen, area: Rect, camera: Camera, snapshot: &Snapshot) {
        let Some(survey) = survey(snapshot).filter(|survey| survey.sketch.len() > 1 && !area.is_empty()) else {
            let passed = survey(snapshot).is_some_and(|survey| survey.alarm.is_none());
            let text = if passed { "No moves to draw".to_owned() } else { verdict(snapshot).0 };
            return screen.centred(area, &text, Role::Dim);
        };
        self.raster.take_if(|Raster { of, .. }| !Arc::ptr_eq(&of.0, survey) || (of.1, of.2) != (camera, area));
        let zero = snapshot.memory.work_zero(snapshot.modes.work);
        let zones = barriers(&snapshot.profile.parameters_with(&snapshot.memory)).into_iter();
        let are_shown = snapshot.modes.barriers && camera.projection == Projection::Zx;
        let zones: Vec<Zone> = zones.filter(|_| are_shown).map(|zone| zone.shifted(&zero)).collect();
        let raster = self.raster.get_or_insert_with(|| Raster::new(survey, camera, area, &zones));
        let reached = snapshot.run.as_ref().filter(|run| !run.is_mdi).map_or(0, |run| run.at.block);
        for (at, cell) in area.positions().zip(&raster.cells) {
            let role = match cell {
                Cell { cuts: 0, rapids: 0, .. } => continue,
                Cell { cuts: 0, .. } => Role::PathRapid,
                Cell { block, .. } if *block < reached => Role::PathCut,
                _ => Role::Path,
            };
            let glyph = match (screen.theme.glyphs, role) {
                (Glyphs::Console, Role::PathRapid) => '·',
                (Glyphs::Console, Role::PathCut) => '▒',
                (Glyphs::Console, _) => cell.stroke,
                (Glyphs::Full, Role::PathRapid) => braille(cell.rapids),
                (Glyphs::Full, Role::PathCut) => braille(thickened(cell.cuts)),
                (Glyphs::Full, _) => braille(cell.cuts),
            };
            screen.glyph(at.x, at.y, glyph, role);
        }
        zones.iter().for_each(|zone| raster.hatch(screen, zone));
        let tip = snapshot.readout.machine - snapshot.modes.tool_offset;
        for (point, glyph, role) in [(zero, 'o', Role::Strong), (tip, '+', Role::PathTool)] {
            let cell = raster.dot(point.linear()) / DOTS;
            if cell.cmpge(DVec2::ZERO).all() && cell.x < area.width.into() && cell.y < area.height.into() {
                screen.glyph(area.x + cell.x as u16, area.y + cell.y as u16, glyph, role);
            }
        }
    }
}

fn braille(dots: u8) -> char {
    char::from_u32(0x2800 + u32::from(dots)).unwrap_or(' ')
}

/// Lights the whole half of a cell that has any dot, so that what is cut shows without colour.
fn thickened(dots: u8) -> u8 {
    [0x1b, 0xe4].into_iter().filter(|half| dots & half != 0).sum()
}

impl Raster {
    fn new(survey: &Arc<Survey>, camera: Camera, area: Rect, barriers: &[Zone]) -> Self {
        let point = |at: [f32; 3]| Vec3::from(at).as_dvec3();
        let any_cuts = survey.sketch[1..].iter().any(|end| !end.rapid);
        let (mut low, mut high) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        for end in survey.sketch.windows(2).filter(|piece| !piece[1].rapid || !any_cuts).flatten() {
            let flat = camera.project(point(end.at));
            (low, high) = (low.min(flat), high.max(flat));
        }
        // A barrier close to the cuts is worth the room.
        let reach = (high.x - low.x) / 3.0;
        let near = low.x - reach..high.x + reach;
        for corner in barriers.iter().flat_map(|zone| &zone.corners).filter(|corner| near.contains(&corner.x)) {
            (low.x, high.x) = (low.x.min(corner.x - reach / 4.0), high.x.max(corner.x + reach / 4.0));
        }
        let room = DVec2::new(area.width.into(), area.height.into()) * DOTS * 0.92;
        let mut raster = Self {
            of: (Arc::clone(survey), camera, area),
            middle: (low + high) / 2.0 + camera.pan,
            dots_per_mm: (room / (high - low).max(DVec2::ONE)).min_element() * camera.zoom,
            cells: vec![Cell::default(); area.area() as usize],
        };
        for piece in survey.sketch.windows(2) {
            let [from, to] = [0, 1].map(|end| raster.dot(point(piece[end].at)));
            raster.line(from, to, piece[1].rapid, piece[1].block);
        }
        raster
    }

    fn size(&self) -> DVec2 {
        DVec2::new(self.of.2.width.into(), self.of.2.height.into()) * DOTS
    }

    /// In dots from the top left.
    fn dot(&self, point: DVec3) -> DVec2 {
        (self.of.1.project(point) - self.middle) * DVec2::new(1.0, -1.0) * self.dots_per_mm + self.size() / 2.0
    }

    /// Marks the cells of a barrier that the path leaves free.
    fn hatch(&self, screen: &mut Screen, zone: &Zone) {
        let area = self.of.2;
        for (at, _) in area.positions().zip(&self.cells).filter(|(_, cell)| cell.cuts | cell.rapids == 0) {
            let dot = (DVec2::new((at.x - area.x).into(), (at.y - area.y).into()) + 0.5) * DOTS - self.size() / 2.0;
            if zone.contains(self.middle + dot * DVec2::new(1.0, -1.0) / self.dots_per_mm) {
                screen.glyph(at.x, at.y, '#', Role::Warning);
            }
        }
    }

    fn line(&mut self, from: DVec2, to: DVec2, rapid: bool, block: u64) {
        let (size, along) = (self.size(), to - from);
        // Clip first, so that a deep zoom costs no more than a fit.
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for axis in (0..2).filter(|&axis| along[axis] != 0.0) {
            let [near, far] = [0.0, size[axis]].map(|edge| (edge - from[axis]) / along[axis]);
            (enter, leave) = (enter.max(near.min(far)), leave.min(near.max(far)));
        }
        let steps = (along.abs().max_element() * (leave - enter)).ceil();
        if enter > leave || !(0.0..=size.max_element() + 2.0).contains(&steps) {
            return;
        }
        let stroke = match along.y.abs() / along.x.abs() {
            slope if slope.is_nan() => '·',
            ..0.6 => '─',
            4.0.. => '│',
            _ if along.x * along.y < 0.0 => '/',
            _ => '\\',
        };
        for step in (0..=steps as usize).step_by(if rapid { 3 } else { 1 }) {
            let dot = from + along * (enter + (leave - enter) * step as f64 / steps.max(1.0));
            if !(dot.cmpge(DVec2::ZERO).all() && dot.cmplt(size).all()) {
                continue;
            }
            let (x, y) = (dot.x as usize, dot.y as usize);
            let cell = &mut self.cells[y / 4 * usize::from(self.of.2.width) + x / 2];
            if rapid {
                cell.rapids |= BRAILLE_BITS[y % 4][x % 2];
                continue;
            }
            if cell.cuts == 0 {
                cell.block = block;
            }
            if cell.cuts == 0 || cell.stroke == '·' {
                cell.stroke = stroke;
            }
            cell.cuts |= BRAILLE_BITS[y % 4][x % 2];
        }
    }
}
