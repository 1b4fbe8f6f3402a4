//! Each routine as the operator meets it: its name, its measures, where to start, and a drawing.

use glam::{DVec2, dvec2};
use ratatui::layout::Rect;

use crate::control::{Corner, JogKey, Probing, Routine, Snapshot};
use crate::geometry::Axis;
use crate::ui::measure::{Scale, is_lathe};
use crate::ui::screen::{Screen, below, split_top};
use crate::ui::theme::Role;

const FRONT_LEFT: Corner = Corner { right: false, back: false };

pub const TOOL_Z: Routine = Routine::Tool(JogKey { axis: Axis::Z, positive: false });
pub const TOOL_X: Routine = Routine::Tool(JogKey { axis: Axis::X, positive: false });
const TOOL_IN_BORE: Routine = Routine::Tool(JogKey { axis: Axis::X, positive: true });
pub const AT_SETTER: Routine = Routine::AtSetter(Corner { right: true, back: true });

const ROUTINES: [Routine; 16] = [
    Routine::Plate,
    Routine::Edge(JogKey { axis: Axis::X, positive: true }),
    Routine::OutsideCorner(FRONT_LEFT),
    Routine::InsideCorner(FRONT_LEFT),
    Routine::Bore,
    Routine::Boss,
    Routine::Web(Axis::X),
    Routine::Slot(Axis::X),
    Routine::Angle(JogKey { axis: Axis::Y, positive: true }),
    Routine::ToolLength,
    TOOL_Z,
    TOOL_X,
    TOOL_IN_BORE,
    AT_SETTER,
    Routine::Slot(Axis::Z),
    Routine::Web(Axis::Z),
];

/// Those that this machine can run.
pub fn routines(snapshot: &Snapshot) -> impl Iterator<Item = Routine> {
    let has_setter = snapshot.profile.tool_change.lathe_setter.is_some();
    ROUTINES
        .into_iter()
        .filter(move |&routine| routine.suits(snapshot.profile.kind) && (has_setter || routine != AT_SETTER))
}

#[derive(Debug, Clone, Copy)]
pub enum Measure {
    Size,
    Depth,
    Reach,
    Plate,
    /// What a lathe's tool is measured against.
    Face,
    Diameter,
    Bore,
}

impl Measure {
    pub fn of(self, probing: &Probing, snapshot: &Snapshot) -> Option<f64> {
        match self {
            Self::Size => Some(probing.size),
            Self::Depth => Some(probing.depth),
            Self::Reach => Some(probing.reach),
            Self::Plate => probing.plate.or(Some(snapshot.profile.probe.plate_thickness)),
            Self::Face | Self::Diameter | Self::Bore => probing.known,
        }
    }

    pub fn scale(self, snapshot: &Snapshot) -> Scale {
        Scale::axis(snapshot, if matches!(self, Self::Diameter | Self::Bore) { Axis::X } else { Axis::Z })
    }
}

pub const fn name(routine: Routine) -> &'static str {
    match routine {
        Routine::Plate => "Z by touch plate",
        Routine::Edge(_) => "Edge",
        Routine::OutsideCorner(_) => "Outside corner",
        Routine::InsideCorner(_) => "Inside corner",
        Routine::Bore => "Bore centre",
        Routine::Boss => "Centre of a boss",
        Routine::Tool(JogKey { axis: Axis::Z, .. }) => "Face: the tool's Z",
        Routine::Tool(JogKey { positive: false, .. }) => "Diameter: the tool's X",
        Routine::Tool(_) => "Bore: the tool's X",
        Routine::AtSetter(_) | Routine::ToSetter(_) => "Setter: X and Z",
        Routine::Slot(Axis::Z) => "Groove",
        Routine::Web(_) => "Web",
        Routine::Slot(_) => "Slot",
        Routine::Angle(_) => "Angle of the part",
        Routine::ToolLength => "Tool length",
        Routine::Map => "Height map",
    }
}

/// Those that the routine uses, each with its label.
pub fn measures(routine: Routine, snapshot: &Snapshot) -> &'static [(Measure, &'static str)] {
    const DEPTH: (Measure, &str) = (Measure::Depth, "Depth");
    const REACH: (Measure, &str) = (Measure::Reach, "Reach");
    const PLATE: (Measure, &str) = (Measure::Plate, "Plate");
    match routine {
        _ if uses_setter(routine, snapshot) => &[],
        Routine::Plate | Routine::ToolLength => &[REACH, PLATE],
        Routine::Edge(_) | Routine::InsideCorner(_) => &[REACH],
        Routine::OutsideCorner(_) => &[(Measure::Size, "From corner"), DEPTH, REACH],
        Routine::Bore | Routine::Slot(_) => &[(Measure::Size, "Width"), REACH],
        Routine::Boss | Routine::Web(_) => &[(Measure::Size, "Width"), DEPTH, REACH],
        Routine::Angle(_) => &[(Measure::Size, "Apart"), REACH],
        Routine::Map => &[(Measure::Size, "Spacing")],
        Routine::Tool(JogKey { axis: Axis::Z, .. }) => &[(Measure::Face, "Face at Z"), REACH, PLATE],
        Routine::Tool(JogKey { positive: false, .. }) => &[(Measure::Diameter, "Diameter"), REACH],
        Routine::Tool(_) => &[(Measure::Bore, "Diameter"), REACH],
        Routine::AtSetter(_) | Routine::ToSetter(_) => &[],
    }
}

/// Anticlockwise round the part.
pub fn next_side(routine: Routine) -> Option<Routine> {
    let other = |axis| if axis == Axis::X { Axis::Y } else { Axis::X };
    let face = |JogKey { axis, positive }| JogKey { axis: other(axis), positive: positive == (axis == Axis::X) };
    let corner = |Corner { right, back }| Corner { right: !back, back: right };
    Some(match routine {
        Routine::Edge(towards) => Routine::Edge(face(towards)),
        Routine::Angle(towards) => Routine::Angle(face(towards)),
        Routine::OutsideCorner(at) => Routine::OutsideCorner(corner(at)),
        Routine::InsideCorner(at) => Routine::InsideCorner(corner(at)),
        Routine::AtSetter(Corner { right, back }) => Routine::AtSetter(Corner { right: back, back: !right }),
        Routine::Web(Axis::Z) | Routine::Slot(Axis::Z) => return None,
        Routine::Web(axis) => Routine::Web(other(axis)),
        Routine::Slot(axis) => Routine::Slot(other(axis)),
        _ => return None,
    })
}

pub fn uses_setter(routine: Routine, snapshot: &Snapshot) -> bool {
    routine == Routine::ToolLength && snapshot.profile.tool_change.setter_in_use().is_some()
}

fn side(routine: Routine) -> String {
    match routine {
        Routine::Edge(JogKey { axis, positive }) | Routine::Angle(JogKey { axis, positive }) => {
            format!(", towards {axis}{}", if positive { '+' } else { '-' })
        }
        Routine::OutsideCorner(Corner { right, back }) | Routine::InsideCorner(Corner { right, back }) => {
            format!(", {} {}", if back { "back" } else { "front" }, if right { "right" } else { "left" })
        }
        Routine::Web(axis) | Routine::Slot(axis) => format!(", across {axis}"),
        Routine::AtSetter(Corner { right, back }) => {
            format!(", {}{}", if right { "" } else { "back " }, if back { "turning" } else { "boring" })
        }
        _ => String::new(),
    }
}

fn advice(routine: Routine, snapshot: &Snapshot) -> &'static str {
    match routine {
        _ if uses_setter(routine, snapshot) => {
            "Prove the setter, and start anywhere. Z goes to the top, across to it, and down."
        }
        Routine::Plate if is_lathe(snapshot) => {
            "Hold the plate on the face, and start before it, within Reach. Z zero will be the face."
        }
        Routine::Tool(JogKey { axis: Axis::Z, .. }) => {
            "Hold the plate on a face whose Z you know, and start before it, within Reach."
        }
        Routine::Tool(JogKey { positive: false, .. }) => {
            "Give the diameter with SIZES, and start outside it, within Reach. No plate is counted."
        }
        Routine::Tool(_) => "Give the diameter with SIZES, and start in the bore, within Reach of its wall.",
        Routine::AtSetter(_) | Routine::ToSetter(_) => {
            "Start with the tip off the corner, half the setter's width from both faces. SIDE chooses the corner."
        }
        Routine::Slot(Axis::Z) => "Start down in the groove, near its middle. That will be Z zero.",
        Routine::Web(Axis::Z) => "Start just outside the middle. The tip goes Reach beyond each side, and in by Depth.",
        Routine::Plate => {
            "Lay the plate on the part, and start above it, within Reach. Z zero will be under the plate."
        }
        Routine::ToolLength => "Lay the plate on a face at work Z zero, and start above it, within Reach.",
        Routine::Edge(_) => "Start beside the face, below its top and within Reach of it.",
        Routine::OutsideCorner(_) => {
            "Start just above the corner. The tip goes out by Reach and down by Depth at each face."
        }
        Routine::InsideCorner(_) => "Start down in the pocket, within Reach of both walls.",
        Routine::Bore | Routine::Slot(_) => "Start down inside, near the middle. The tip ends at the middle.",
        Routine::Boss | Routine::Web(_) => {
            "Start just above the middle. The tip goes out Reach beyond each side, and down by Depth."
        }
        Routine::Angle(_) | Routine::Map => {
            "Start beside the face, below its top. The angle goes to a variable, for the program to rotate by."
        }
    }
}

/// A drawing in its own frame, where a face is met towards +x and a corner is the front left one.
struct Sketch {
    solid: fn(DVec2) -> bool,
    start: DVec2,
    /// Where each arrow stands, and where it points.
    arrows: Vec<(DVec2, DVec2)>,
}

/// As GRAPH draws a lathe: the chuck on the left, and X upward.
fn lathe_sketch(routine: Routine) -> Sketch {
    fn chuck(at: DVec2) -> bool {
        at.x < -3.2
    }
    let [z, x] = [DVec2::X, DVec2::Y];
    let (solid, start, arrows): (fn(DVec2) -> bool, _, _) = match routine {
        Routine::Tool(JogKey { axis: Axis::X, positive: false }) => {
            (|at| chuck(at) || (at.x < 2.2 && at.y.abs() < 1.4), x * 3.0, vec![(x * 2.0, -x)])
        }
        Routine::Tool(JogKey { axis: Axis::X, .. }) => {
            (|at| chuck(at) || (at.x < 2.2 && (1.5..2.5).contains(&at.y.abs())), DVec2::ZERO, vec![(x, x)])
        }
        Routine::AtSetter(_) | Routine::ToSetter(_) => {
            (|at| at.abs().max_element() < 1.4, dvec2(3.0, 3.0), vec![(x * 2.0, -x), (z * 2.0, -z)])
        }
        Routine::Slot(_) => (
            |at| chuck(at) || at.y.abs() < if at.x.abs() < 1.8 { 1.4 } else { 2.5 },
            x * 2.0,
            vec![(x * 2.0 + z, z), (x * 2.0 - z, -z)],
        ),
        Routine::Web(_) => (
            |at| chuck(at) || at.y.abs() < if at.x.abs() < 1.2 { 2.5 } else { 1.4 },
            x * 3.0,
            vec![((x + z) * 2.0, -z), ((x - z) * 2.0, z)],
        ),
        _ => {
            (|at| chuck(at) || (at.x < 0.2 && at.y.abs() < 2.4), dvec2(3.0, 1.0), vec![(x + z, -z), (x + z * 2.0, -z)])
        }
    };
    Sketch { solid, start, arrows }
}

fn mill_sketch(routine: Routine) -> Sketch {
    let [x, y] = [DVec2::X, DVec2::Y];
    let spokes = |ways: &[DVec2], at: f64| ways.iter().flat_map(|&way| [(way * at, way), (-way * at, -way)]).collect();
    let (solid, start, arrows): (fn(DVec2) -> bool, _, _) = match routine {
        Routine::Edge(_) => (|at| at.x > 0.5, x * -2.0, vec![(-x, x), (DVec2::ZERO, x)]),
        Routine::Angle(_) => {
            (|at| at.x > 0.6 + at.y / 4.0, dvec2(-2.0, -2.0), vec![(dvec2(-1.0, -2.0), x), (y * 2.0, x)])
        }
        Routine::OutsideCorner(_) => {
            (|at| at.min_element() > -1.2, dvec2(-1.0, -1.0), vec![(dvec2(-2.0, 1.0), x), (dvec2(1.0, -2.0), y)])
        }
        Routine::InsideCorner(_) => (|at| at.min_element() < -1.5, DVec2::ZERO, vec![(-x, -x), (-y, -y)]),
        Routine::Bore => (|at| at.length() > 2.5, DVec2::ZERO, spokes(&[x, y], 2.0)),
        Routine::Boss => (|at| at.length() < 2.3, DVec2::ZERO, spokes(&[x, y], -3.0)),
        Routine::Slot(_) => (|at| at.x.abs() > 1.8, DVec2::ZERO, spokes(&[x], 1.0)),
        Routine::Web(_) => (|at| at.x.abs() < 1.3, DVec2::ZERO, spokes(&[x], -2.0)),
        _ => (|at| at.y < -1.5 || (at.y < -0.5 && at.x.abs() < 1.5), y * 2.0, vec![(y, -y), (DVec2::ZERO, -y)]),
    };
    Sketch { solid, start, arrows }
}

/// Whether the sketch's axes are swapped, and then the sign of each.
fn orientation(routine: Routine) -> (bool, DVec2) {
    let flip = |flipped| if flipped { -1.0 } else { 1.0 };
    match routine {
        Routine::Edge(JogKey { axis, positive }) | Routine::Angle(JogKey { axis, positive }) => {
            (axis == Axis::Y, if axis == Axis::Y { dvec2(1.0, flip(!positive)) } else { dvec2(flip(!positive), 1.0) })
        }
        Routine::OutsideCorner(at) | Routine::InsideCorner(at) => (false, dvec2(flip(at.right), flip(at.back))),
        Routine::AtSetter(at) => (false, dvec2(flip(!at.right), flip(!at.back))),
        Routine::Web(axis) | Routine::Slot(axis) => (axis == Axis::Y, DVec2::ONE),
        _ => (false, DVec2::ONE),
    }
}

pub fn draw(screen: &mut Screen, area: Rect, routine: Routine, snapshot: &Snapshot) {
    let inside = screen.card(area, &format!("{}{}", name(routine), side(routine)).to_uppercase());
    // Rows to a unit of the sketch; a cell is about twice as tall as it is wide.
    let zoom = (inside.height.saturating_sub(8) / 7).min(inside.width / 20).clamp(1, 3);
    let (picture, rest) = split_top(inside, 7 * zoom + 1);
    let sketch = if is_lathe(snapshot) { lathe_sketch } else { mill_sketch };
    let (Sketch { solid, start, arrows }, (swapped, signs)) = (sketch(routine), orientation(routine));
    let swap = |point: DVec2| if swapped { dvec2(point.y, point.x) } else { point };
    let cells = dvec2(2.0, -1.0) * f64::from(zoom);
    let middle = dvec2(f64::from(picture.x + picture.width / 2), f64::from(picture.y + 1 + 7 * zoom / 2));
    let mut mark = |cell: DVec2, glyph: char, role: Role| {
        if picture.contains((cell.x as u16, cell.y as u16).into()) {
            screen.glyph(cell.x as u16, cell.y as u16, glyph, role);
        }
    };
    for cell in picture.positions().map(|cell| dvec2(cell.x.into(), cell.y.into())) {
        let point = (cell - middle) / cells;
        if point.abs().cmple(dvec2(4.5, 3.4)).all() && solid(swap(point * signs)) {
            mark(cell, '▒', Role::Dim);
        }
    }
    for (at, way) in arrows {
        let way = swap(way) * signs;
        let glyph = [(way.x > 0.0, '→'), (way.x < 0.0, '←'), (way.y > 0.0, '↑')].into_iter().find(|(is, _)| *is);
        mark(middle + swap(at) * signs * cells, glyph.map_or('↓', |(_, glyph)| glyph), Role::Good);
    }
    mark(middle + swap(start) * signs * cells, 'O', Role::Warning);
    let seen = match routine {
        _ if is_lathe(snapshot) => "X+ up, Z+ right",
        Routine::Plate | Routine::ToolLength => "From the front",
        _ => "From above",
    };
    screen.centred(split_top(rest, 1).0, &format!("{seen}; O is the start"), Role::Dim);
    screen.paragraph(below(rest, 2), advice(routine, snapshot), Role::Text);
}
