//! Polar and cylindrical interpolation. The program draws on a flat sheet, where a linear axis stands in for the
//! rotary one, so arcs, corners and compensation work as ever. A [`Warp`] then wraps the sheet onto the machine.

use glam::DVec2;

use super::{Coordinates, Fault, Interpreter, Outcome, Warp, Words};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{Axis, Plane, Position, Segment};

/// No move is halved more often.
const DEEPEST: u32 = 14;

#[derive(Debug, Clone, Copy)]
enum Shape {
    /// `plane` lies on the face of the part, whose `center` is on the rotary axis. `side` is -1 for a tool below it.
    Face {
        plane: Plane,
        center: DVec2,
        side: f64,
    },
    Cylinder {
        mm_per_degree: f64,
    },
}

#[derive(Debug, Clone, Copy)]
struct Sheet {
    shape: Shape,
    rotary: Axis,
    stand_in: Axis,
    /// The machine position at which the sheet was laid.
    entry: Position,
    /// The stand-in's coordinate there.
    flat_entry: f64,
    plane_before: Plane,
    tolerance: f64,
    /// Where the last wrapped move ends.
    end: Position,
}

/// The sheet in force, while the path has its warp.
#[derive(Clone, Default)]
struct Laid(Option<Sheet>);

impl Sheet {
    /// The machine position for a point of the sheet, by the shorter turn from the last.
    fn wrap(&self, flat: Position) -> Position {
        let machine = flat.with(self.stand_in, self.entry[self.stand_in]);
        match self.shape {
            Shape::Cylinder { mm_per_degree } => machine
                .with(self.rotary, self.entry[self.rotary] + (flat[self.stand_in] - self.flat_entry) / mm_per_degree),
            Shape::Face { plane, center, side } => {
                let (spoke, last) = ((flat.in_plane(plane) - center) * side, self.end[self.rotary]);
                let turn = self.entry[self.rotary] + spoke.to_angle().to_degrees() - last;
                let turn = if spoke.length() < 1e-9 { 0.0 } else { (turn + 180.0).rem_euclid(360.0) - 180.0 };
                machine.with(plane.axes()[0], center.x + side * spoke.length()).with(self.rotary, last + turn)
            }
        }
    }

    fn unwrap(&self, machine: Position) -> Position {
        let (turned, flat) =
            (machine[self.rotary] - self.entry[self.rotary], machine.with(self.rotary, self.entry[self.rotary]));
        match self.shape {
            Shape::Cylinder { mm_per_degree } => flat.with(self.stand_in, self.flat_entry + turned * mm_per_degree),
            Shape::Face { plane, center, .. } => flat.with_plane(
                plane,
                center + DVec2::from_angle(turned.to_radians()) * (machine[plane.axes()[0]] - center.x),
            ),
        }
    }

    /// Halves `flat` until an even move of the machine's axes follows it.
    fn follow(&mut self, flat: &Segment, pace: Pace, depth: u32, emit: &mut dyn FnMut(Move)) {
        let path = Segment::line(self.end, self.wrap(flat.to));
        let strays = |at: f64| self.unwrap(path.point_at(at)).distance(&flat.point_at(at)) > self.tolerance;
        if depth < DEEPEST && [0.25, 0.5, 0.75].into_iter().any(strays) {
            self.follow(&flat.part(0.0, 0.5), pace, depth + 1, emit);
            return self.follow(&flat.part(0.5, 1.0), pace, depth + 1, emit);
        }
        let (length, linear) = (flat.length(), path.from.linear().distance(path.to.linear()));
        if length < 1e-9 {
            return;
        }
        let pace = match pace {
            Pace::Feed(Feed::PerMinute(rate)) => Pace::Feed(Feed::InverseTime(rate / length)),
            Pace::Feed(Feed::PerRevolution(rate)) => {
                Pace::Feed(Feed::PerRevolution(rate * if linear > 1e-6 { linear } else { path.length() } / length))
            }
            pace => pace,
        };
        self.end = path.to;
        emit(Move { path, pace });
    }
}

impl Warp for Sheet {
    fn apply(&mut self, motion: &Move, emit: &mut dyn FnMut(Move)) {
        let pace = match motion.pace {
            Pace::Feed(Feed::InverseTime(rate)) => Pace::Feed(Feed::PerMinute(rate * motion.path.length())),
            pace => pace,
        };
        self.follow(&motion.path, pace, 0, emit);
    }

    fn machine_end(&self) -> Option<Position> {
        Some(self.end)
    }

    fn duplicate(&self) -> Box<dyn Warp> {
        Box::new(*self)
    }
}

impl Interpreter {
    /// From here on X and C are lengths at right angles in the XY plane. `center` is where the rotary axis lies in it,
    /// in program coordinates, and the tool starts level with that.
    pub fn begin_polar_interpolation(&mut self, center: DVec2) -> Outcome {
        self.lay_face(Plane::Xy, Axis::C, center)
    }

    /// From here on the plane's first axis and `rotary` are lengths at right angles about the work zero. The sheet
    /// is fixed to the part, whatever angle that stands at now.
    pub fn begin_polar_about_zero(&mut self, plane: Plane, rotary: Axis) -> Outcome {
        self.lay_face(plane, rotary, DVec2::ZERO)?;
        if let Some(mut sheet) = self.sheet() {
            sheet.entry[rotary] = self.zero[rotary];
            self.position = sheet.unwrap(sheet.end);
            self.own::<Laid>().0 = Some(sheet);
            self.set_warp(Some(Box::new(sheet)));
        }
        Ok(())
    }

    fn lay_face(&mut self, plane: Plane, rotary: Axis, center: DVec2) -> Outcome {
        self.end_wrap()?;
        let (center, [linear, stand_in]) = (self.zero.in_plane(plane) + center, plane.axes());
        let side = if self.position[linear] < center.x - 1e-9 { -1.0 } else { 1.0 };
        self.lay(Shape::Face { plane, center, side }, rotary, stand_in, center.y, plane)
    }

    /// From here on `rotary`, still in degrees, is drawn as `stand_in` in `plane`, on a cylinder of this radius.
    /// A negative radius draws it the other way.
    pub fn begin_cylinder(&mut self, rotary: Axis, radius: f64, stand_in: Axis, plane: Plane) -> Outcome {
        self.end_wrap()?;
        let mm_per_degree = radius.to_radians();
        let flat_entry = self.zero[stand_in] + (self.position - self.zero)[rotary] * mm_per_degree;
        self.lay(Shape::Cylinder { mm_per_degree }, rotary, stand_in, flat_entry, plane)
    }

    fn lay(&mut self, shape: Shape, rotary: Axis, stand_in: Axis, flat_entry: f64, plane: Plane) -> Outcome {
        self.refuse_compensated(plane)?;
        let (entry, tolerance) = (self.position, self.settings.number("chord_tolerance") / 2.0);
        let plane_before = std::mem::replace(&mut self.modal.plane, plane);
        let sheet = Sheet { shape, rotary, stand_in, entry, flat_entry, plane_before, tolerance, end: entry };
        self.own::<Laid>().0 = Some(sheet);
        self.position[stand_in] = flat_entry;
        self.set_warp(Some(Box::new(sheet)));
        Ok(())
    }

    /// Ends polar or cylindrical interpolation, if either is in force.
    pub fn end_wrap(&mut self) -> Outcome {
        let Some(sheet) = self.own::<Laid>().0.take() else { return Ok(()) };
        if let Some(end) = self.path.warped_end() {
            self.refuse_compensated(sheet.plane_before)?;
            self.position = self.path.warped_end().unwrap_or(end);
            self.set_warp(None);
        }
        self.modal.plane = sheet.plane_before;
        Ok(())
    }

    pub(super) fn refuse_compensated(&mut self, to: Plane) -> Outcome {
        self.path.settle()?;
        if self.cutter().is_some() || self.path.displacement().is_some() {
            return Err(Fault::PlaneChangeInCompensation { from: self.modal.plane, to }.into());
        }
        Ok(())
    }

    pub fn is_wrapped(&mut self) -> bool {
        self.sheet().is_some()
    }

    fn sheet(&mut self) -> Option<Sheet> {
        self.path.warped_end().and_then(|_| self.own::<Laid>().0)
    }

    /// This rotary axis is programmed as a length.
    pub(super) fn is_polar_length(&mut self, axis: Axis) -> bool {
        self.sheet().is_some_and(|sheet| sheet.rotary == axis && matches!(sheet.shape, Shape::Face { .. }))
    }

    /// This axis cannot be programmed now.
    pub(super) fn stands_in_for_rotary(&mut self, axis: Axis) -> bool {
        self.sheet().is_some_and(|sheet| sheet.stand_in == axis)
    }

    /// A mill's axis words while a sheet is laid. The word of the stand-in is left over, and so refused.
    pub fn take_sheet_axes(&mut self, words: &mut Words) -> Coordinates {
        let mut coordinates = Coordinates::default();
        for axis in Axis::ALL {
            if !self.stands_in_for_rotary(axis)
                && let Some(word) = words.take(axis.letter())
            {
                coordinates.set(axis, self.along(axis, word), self.modal.incremental);
            }
        }
        self.flatten(coordinates)
    }

    /// Hands the rotary word to the axis that stands in for it.
    pub fn flatten(&mut self, mut words: Coordinates) -> Coordinates {
        if let Some(Sheet { shape, rotary, stand_in, .. }) =
            self.sheet().filter(|sheet| words.named.contains(sheet.rotary))
        {
            let scale = if let Shape::Cylinder { mm_per_degree } = shape { mm_per_degree } else { 1.0 };
            words.set(stand_in, words.values[rotary] * scale, words.relative.contains(rotary));
            words.named.remove(rotary);
            words.relative.remove(rotary);
        }
        words
    }
}
