//! GRAPH: the toolpath, what of it is cut, and the tool.

use glam::DVec2;
use ratatui::layout::{Position, Rect};

use super::{Face, Pointer};
use crate::control::{Adjust, Snapshot};
use crate::geometry::Fixed;
use crate::machine::barriers;
use crate::ui::cards;
use crate::ui::desk::Desk;
use crate::ui::measure::{Scale, axes, is_lathe};
use crate::ui::op::{Op, Step};
use crate::ui::plot::{Camera, Plot};
use crate::ui::screen::{Screen, Touch, padded, split_bottom, split_right, split_top};
use crate::ui::theme::{Glyphs, Role};
use crate::ui::view::Projection;

const ZOOM_STEP: f64 = 1.5;

#[derive(Default)]
pub struct Graph {
    camera: Option<Camera>,
    plot: Plot,
    grabbed: Position,
}

pub fn usual_projection(snapshot: &Snapshot) -> Projection {
    if is_lathe(snapshot) { Projection::Zx } else { Projection::Xy }
}

impl Graph {
    fn camera(&self, desk: &Desk) -> Camera {
        self.camera.unwrap_or_else(|| Camera::fitted(usual_projection(&desk.snapshot)))
    }

    /// Moves the eye by cells, right and up.
    fn pan(&mut self, columns: f64, rows: f64, desk: &Desk) {
        let camera = self.camera(desk);
        self.camera = Some(Camera { pan: camera.pan + DVec2::new(columns, rows) * self.plot.mm_per_cell(), ..camera });
    }
}

impl Face for Graph {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let (snapshot, camera) = (&*desk.snapshot, self.camera(desk));
        let (area, side) = split_right(area, if area.width >= 120 { 40 } else { 0 });
        let (area, strip) = split_bottom(area, u16::from(side.is_empty()));
        let inside = screen.frame(area, &format!("PATH  {}", Op::Project(camera.projection).label()));
        self.plot.draw(screen, inside, camera, snapshot);
        screen.target(inside, Touch::Surface);
        let across = self.plot.mm_per_cell().x * f64::from(inside.width) / snapshot.units.mm();
        if cards::survey(snapshot).is_some() && across > 0.0 {
            let unit = Scale::length(snapshot).name;
            screen.corner(area, &format!("{} {unit} across", Fixed::new(across, 1)), Role::Dim);
        }
        let [cut, ahead, rapid] = match screen.theme.glyphs {
            Glyphs::Full => [" ⠶⠶", "  ⠒⠒", "  ⠂⠐"],
            Glyphs::Console => [" ▒▒", "  ──", "  ··"],
        };
        let legend = [(cut, Role::PathCut, " cut"), (ahead, Role::Path, " to cut"), (rapid, Role::PathRapid, " rapid")];
        let marks = [("  +", Role::Warning, " tool"), ("  o", Role::Strong, " work zero ")];
        let has_barriers =
            snapshot.modes.barriers && !barriers(&snapshot.profile.parameters_with(&snapshot.memory)).is_empty();
        let barrier = has_barriers.then_some((" #", Role::Warning, " barrier "));
        legend
            .into_iter()
            .chain(marks)
            .chain(barrier)
            .fold(padded(split_bottom(area, 1).1), |rest, (sample, role, meaning)| {
                screen.spans(rest, &[(sample, role), (meaning, Role::Dim)])
            });

        let mut rest = padded(strip);
        for axis in axes(snapshot) {
            let value = format!("{:>10}   ", Scale::axis(snapshot, axis).show(snapshot.readout.absolute[axis]));
            rest = screen.spans(rest, &[(&axis.to_string(), Role::Axis), (&value, Role::Digits)]);
        }
        if let Some(run) = &snapshot.run {
            screen.right(rest, &format!("line {}  {:.0}%", run.at.line, (run.progress * 100.0).floor()), Role::Text);
        }
        if !side.is_empty() {
            let rest = cards::positions(screen, side, snapshot);
            let (status, program) = split_top(rest, if rest.height >= 21 { 14 } else { 7 });
            cards::machining(screen, status, snapshot);
            cards::program(screen, program, snapshot);
        }
    }

    fn soft_keys(&self, desk: &Desk) -> Vec<Op> {
        use Projection::*;
        let projections: &[_] = if is_lathe(&desk.snapshot) { &[Zx] } else { &[Xy, Xz, Yz, Isometric] };
        let zooms = [Adjust::Up, Adjust::Down, Adjust::Normal].map(Op::Zoom);
        let pans = [Step::Left, Step::Right, Step::Up, Step::Down].map(Op::Move);
        projections.iter().copied().map(Op::Project).chain(zooms).chain(pans).collect()
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        let camera = self.camera(desk);
        let zoomed = |factor: f64| Some(Camera { zoom: (camera.zoom * factor).clamp(0.05, 2000.0), ..camera });
        match op {
            Op::Project(projection) => self.camera = Some(Camera::fitted(projection)),
            Op::Zoom(Adjust::Normal) | Op::Move(Step::LineStart) => {
                self.camera = Some(Camera::fitted(camera.projection))
            }
            Op::Zoom(Adjust::Up) | Op::Move(Step::PageUp) => self.camera = zoomed(ZOOM_STEP),
            Op::Zoom(Adjust::Down) | Op::Move(Step::PageDown) => self.camera = zoomed(1.0 / ZOOM_STEP),
            Op::Move(Step::Left) => self.pan(-6.0, 0.0, desk),
            Op::Move(Step::Right) => self.pan(6.0, 0.0, desk),
            Op::Move(Step::Up) => self.pan(0.0, 3.0, desk),
            Op::Move(Step::Down) => self.pan(0.0, -3.0, desk),
            _ => return false,
        }
        true
    }

    fn point(&mut self, pointer: Pointer, desk: &mut Desk) {
        if let Pointer::Drag(to) = pointer {
            self.pan(f64::from(self.grabbed.x) - f64::from(to.x), f64::from(to.y) - f64::from(self.grabbed.y), desk);
        }
        if let Pointer::Down(at) | Pointer::Drag(at) = pointer {
            self.grabbed = at;
        }
    }

    fn wheel(&mut self, step: Step, desk: &mut Desk) {
        self.perform(Op::Zoom(if step == Step::Up { Adjust::Up } else { Adjust::Down }), desk);
    }

    fn lights(&self, op: Op, desk: &Desk) -> bool {
        op == Op::Project(self.camera(desk).projection)
    }
}
