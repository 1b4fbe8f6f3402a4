//! Where each routine goes, and what it makes of its touches.

use glam::DVec2;

use super::{Corner, Finding, Mishap, Probing, Routine, Stop, Walk, lathe};
use crate::control::JogKey;
use crate::control::rows::Rows;
use crate::geometry::{Axis, Plane, Position};
use crate::machine::{Field, HeightMap, LatheSetter, Setter, ToolValue, Zone};

/// A routine with all that it needs to know of the machine.
#[derive(Debug, Clone)]
pub struct Plan {
    pub probing: Probing,
    pub site: Site,
}

/// As it was when the routine began, in machine coordinates.
#[derive(Debug, Clone)]
pub struct Site {
    pub start: Position,
    pub work_zero: Position,
    /// The zero that a tool is touched off against.
    pub datum: Position,
    /// Of the tool in hand.
    pub rows: Rows,
    pub tool_offset: Position,
    pub setter: Option<Setter>,
    pub lathe_setter: Option<LatheSetter>,
    pub barriers: Vec<Zone>,
    /// The front left and back right corners of what a map is to cover.
    pub area: [DVec2; 2],
}

#[derive(Debug)]
pub enum Found {
    Values(Finding),
    Map(HeightMap),
}

const fn sign(positive: bool) -> f64 {
    if positive { 1.0 } else { -1.0 }
}

impl Corner {
    /// For X and Y, the direction from the middle of the part or pocket to this corner.
    const fn outwards(self) -> [(Axis, f64); 2] {
        [(Axis::X, sign(self.right)), (Axis::Y, sign(self.back))]
    }
}

impl Plan {
    /// Columns and rows of a map.
    pub fn grid(&self) -> [usize; 2] {
        let [low, high] = self.site.area;
        ((high - low) / self.probing.size).to_array().map(|cells| (cells - 1e-6).ceil().clamp(1.0, 1e4) as usize + 1)
    }

    pub fn run(&self, walk: &mut Walk<'_>) -> Result<Found, Stop> {
        let (Probing { routine, size, reach, known, plate, .. }, site) = (self.probing, &self.site);
        let plate = plate.unwrap_or(walk.probe.plate_thickness);
        let lathe_setter = site.lathe_setter.ok_or(Stop::Failed(Mishap::NoSetter));
        let mut finding = Finding::default();
        match routine {
            Routine::Map => return self.map(walk).map(Found::Map),
            Routine::Plate => {
                let top = walk.touch(Axis::Z, -reach)? - plate;
                finding.zero.push((Axis::Z, top - site.tool_offset[Axis::Z]));
            }
            Routine::ToolLength => {
                let length = match site.setter {
                    Some(setter) => on_setter(walk, setter)?,
                    None => walk.touch(Axis::Z, -reach)? - plate - site.datum[Axis::Z],
                };
                finding.values.push((Field::Tool(site.rows.geometry, ToolValue::Length), length));
                finding.wear.push(Field::Tool(site.rows.wear, ToolValue::LengthWear));
            }
            Routine::Tool(way) => {
                let known = known.ok_or(Stop::Failed(Mishap::NoDiameter))?;
                // No plate lies in a bore, and one that was counted but left out would make the tool cut too deep.
                let surface = if way.axis == Axis::Z { known + plate } else { known };
                finding = lathe::against_part(walk, site, way, surface, reach)?;
            }
            Routine::AtSetter(corner) => finding = lathe::at_setter(walk, site, lathe_setter?, corner)?,
            Routine::ToSetter(tip) => finding = lathe::to_setter(walk, site, lathe_setter?, tip)?,
            Routine::Edge(JogKey { axis, positive }) => {
                finding.zero.push((axis, face(walk, axis, sign(positive) * reach)?));
            }
            Routine::InsideCorner(corner) => {
                for (axis, outwards) in corner.outwards() {
                    finding.zero.push((axis, face(walk, axis, outwards * reach)?));
                }
            }
            Routine::OutsideCorner(corner) => {
                let [x, y] = corner.outwards();
                for ((axis, outwards), (along, away)) in [(x, y), (y, x)] {
                    let beside = site.start.with(along, site.start[along] - away * size);
                    let beside = beside.with(axis, site.start[axis] + outwards * reach);
                    finding.zero.push((axis, self.over_the_edge(walk, beside, axis, -outwards)?));
                }
                walk.travel(site.start)?;
            }
            Routine::Bore | Routine::Boss => {
                // The first chord only finds the line on which the other two are diameters.
                self.span(walk, Axis::X)?;
                for axis in [Axis::Y, Axis::X] {
                    let (middle, width) = self.span(walk, axis)?;
                    finding.zero.insert(0, (axis, middle));
                    finding.sizes.insert(0, (axis, width));
                }
            }
            Routine::Web(axis) | Routine::Slot(axis) => {
                let (middle, width) = self.span(walk, axis)?;
                // On a lathe the offset is that of the tip's side towards the chuck.
                let to_centre = walk.probe.tip_diameter.unwrap_or(0.0) / 2.0 - site.tool_offset[axis];
                let middle = if axis == Axis::Z { middle + to_centre } else { middle };
                (finding.zero, finding.sizes) = (vec![(axis, middle)], vec![(axis, width)]);
            }
            Routine::Angle(JogKey { axis, positive }) => {
                let along = if axis == Axis::X { Axis::Y } else { Axis::X };
                let first = walk.touch(axis, sign(positive) * reach)?;
                walk.travel(walk.at.with(along, site.start[along] + size))?;
                let apart = walk.at[along] - site.start[along];
                let drift = walk.touch(axis, sign(positive) * reach)? - first;
                walk.travel(site.start)?;
                let degrees = (drift * sign(axis == Axis::Y)).atan2(apart).to_degrees();
                finding.values.push((Field::Variable(walk.probe.angle_variable), degrees));
            }
        }
        Ok(Found::Values(finding))
    }

    /// Across to `beside`, down, in to the face, and up again.
    fn over_the_edge(&self, walk: &mut Walk<'_>, beside: Position, axis: Axis, towards: f64) -> Result<f64, Stop> {
        let up = if axis == Axis::Z { Axis::X } else { Axis::Z };
        walk.travel(beside)?;
        walk.travel(walk.at.with(up, beside[up] - self.probing.depth))?;
        let found = face(walk, axis, towards * 2.0 * self.probing.reach)?;
        walk.withdraw(up, beside[up])?;
        Ok(found)
    }

    /// The middle of two opposite faces and the distance between them. The tip ends at that middle.
    fn span(&self, walk: &mut Walk<'_>, axis: Axis) -> Result<(f64, f64), Stop> {
        let (from, farthest) = (walk.at, self.probing.size / 2.0 + self.probing.reach);
        let mut side = |side: f64| match self.probing.routine {
            Routine::Bore | Routine::Slot(_) => face(walk, axis, side * farthest),
            _ => self.over_the_edge(walk, from.with(axis, from[axis] + side * farthest), axis, -side),
        };
        let (low, high) = (side(-1.0)?, side(1.0)?);
        walk.travel(walk.at.with(axis, low.midpoint(high)))?;
        Ok((low.midpoint(high), high - low))
    }

    /// To and fro, at the height of the start.
    fn map(&self, walk: &mut Walk<'_>) -> Result<HeightMap, Stop> {
        let Site { start, work_zero: zero, tool_offset, area: [low, high], .. } = self.site;
        let ([columns, rows], level) = (self.grid(), (zero + tool_offset)[Axis::Z]);
        let mut heights = vec![vec![0.0; columns]; rows];
        for (row, line) in heights.iter_mut().enumerate() {
            for step in 0..columns {
                let column = if row % 2 == 0 { step } else { columns - 1 - step };
                let share = DVec2::new(column as f64 / (columns - 1) as f64, row as f64 / (rows - 1) as f64);
                walk.travel(start.with_plane(Plane::Xy, low + (high - low) * share))?;
                let height = match walk.touch(Axis::Z, level - HeightMap::FARTHEST - start[Axis::Z]) {
                    Ok(touch) if (touch - level).abs() <= HeightMap::FARTHEST => touch - level,
                    Ok(_) | Err(Stop::Failed(Mishap::Missed(_))) => return Err(Stop::Failed(Mishap::FarFromZero)),
                    Err(stop) => return Err(stop),
                };
                line[column] = (height * 1e4).round() / 1e4;
            }
        }
        let [low, high] = [low, high].map(|corner| corner - zero.in_plane(Plane::Xy));
        Ok(HeightMap { zero, x: [low.x, high.x], y: [low.y, high.y], heights })
    }
}

/// The coordinate of the face that the side of the tip meets.
fn face(walk: &mut Walk<'_>, axis: Axis, reach: f64) -> Result<f64, Stop> {
    let radius = walk.probe.tip_diameter.unwrap_or(0.0) / 2.0;
    Ok(walk.touch(axis, reach)? + radius.copysign(reach))
}

/// From the top of Z, and back to it.
fn on_setter(walk: &mut Walk<'_>, setter: Setter) -> Result<f64, Stop> {
    let top = walk.top(Axis::Z).ok_or(Stop::Failed(Mishap::Travel(Axis::Z)))?;
    walk.withdraw(Axis::Z, top)?;
    walk.rapid(walk.at.with_plane(Plane::Xy, setter.position.into()))?;
    walk.travel(walk.at.with(Axis::Z, top.min(setter.z + setter.longest_tool)))?;
    let length = walk.touch(Axis::Z, setter.z - walk.at[Axis::Z])? - setter.z;
    walk.withdraw(Axis::Z, top)?;
    Ok(length)
}
