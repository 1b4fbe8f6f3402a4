//! Polar input, rotation, scaling and mirror. A programmed point passes through them in that order.

use glam::{DAffine3, DVec2, DVec3};

use super::syntax::{Form, Word};
use super::{Coordinates, Fault, Group, Interpreter, Outcome, Words};
use crate::geometry::{Axis, Plane, Position};

const SCALE_FACTORS: std::ops::RangeInclusive<f64> = 1e-5..=1e4;

#[derive(Debug, Clone, Default)]
pub(super) struct Transform {
    pub polar: Option<Polar>,
    rotation: Option<DAffine3>,
    scaling: Option<DAffine3>,
    /// For each linear axis, the coordinate about which it is mirrored.
    mirrors: [Option<f64>; 3],
    /// Outside all the others: a tilted plane, or a table that has turned.
    frame: Option<DAffine3>,
    /// All of them together, and the inverse.
    combined: Option<(DAffine3, DAffine3)>,
}

/// The last polar point, in program coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Polar {
    center: DVec2,
    radius: Option<f64>,
    degrees: Option<f64>,
}

impl Transform {
    #[inline]
    pub fn is_active(&self) -> bool {
        self.combined.is_some()
    }

    pub fn apply(&self, point: Position) -> Position {
        self.combined.map_or(point, |(forward, _)| map(forward, point))
    }

    pub fn undo(&self, point: Position) -> Position {
        self.combined.map_or(point, |(_, inverse)| map(inverse, point))
    }

    pub fn vector(&self, step: DVec3) -> DVec3 {
        self.combined.map_or(step, |(forward, _)| forward.transform_vector3(step))
    }

    /// -1 where the plane is seen in a mirror, which swaps turns and sides.
    #[inline]
    pub fn handedness(&self, plane: Plane) -> f64 {
        if !self.is_active() {
            return 1.0;
        }
        let [first, second] = plane.axes().map(|axis| self.vector(unit(axis)));
        first.cross(second).dot(unit(plane.normal())).signum()
    }

    /// How much a circle in the plane grows, if it stays a circle in that plane.
    #[inline]
    pub fn circle_scale(&self, plane: Plane) -> Outcome<f64> {
        if !self.is_active() {
            return Ok(1.0);
        }
        let [first, second] = plane.axes().map(|axis| self.vector(unit(axis)));
        let (scale, normal) = (first.length(), unit(plane.normal()));
        let errors = [first.dot(normal), second.dot(normal), second.length() - scale, first.dot(second) / scale];
        if errors.iter().all(|error| error.abs() < 1e-9 * scale) {
            Ok(scale)
        } else {
            Err(Fault::ArcDistorted(plane).into())
        }
    }

    /// The scale factors of the plane's axes, if they differ.
    pub fn stretch(&self, plane: Plane) -> Option<DVec2> {
        let factors =
            self.scaling.map(|_| DVec2::from_array(plane.axes().map(|axis| self.vector(unit(axis)).length())));
        factors.filter(|factors| factors.max_element() > factors.min_element() * (1.0 + 1e-9))
    }

    pub fn keep_only_frame(&mut self) {
        *self = Self { frame: self.frame, ..Self::default() };
        self.combine();
    }

    fn combine(&mut self) {
        let mirrors = Axis::LINEAR.into_iter().zip(self.mirrors).filter_map(|(axis, center)| {
            Some(about(unit(axis) * center?, DAffine3::from_scale(DVec3::ONE - 2.0 * unit(axis))))
        });
        let forward = self
            .frame
            .into_iter()
            .chain(mirrors)
            .chain(self.scaling)
            .chain(self.rotation)
            .reduce(|outer, inner| outer * inner);
        self.combined = forward.map(|forward| (forward, forward.inverse()));
    }
}

fn unit(axis: Axis) -> DVec3 {
    Position::ZERO.with(axis, 1.0).linear()
}

fn about(center: DVec3, linear: DAffine3) -> DAffine3 {
    DAffine3::from_translation(center) * linear * DAffine3::from_translation(-center)
}

fn map(transform: DAffine3, mut point: Position) -> Position {
    let mapped = transform.transform_point3(point.linear());
    point.0[..3].copy_from_slice(&mapped.to_array());
    point
}

impl Interpreter {
    /// Where program coordinates lie in the work system, after any rotation, scaling and mirror.
    pub fn set_frame(&mut self, frame: Option<DAffine3>) {
        self.transform.frame = frame;
        self.transform.combine();
    }

    /// For X, Y and Z.
    pub fn mirrored(&self) -> [bool; 3] {
        self.transform.mirrors.map(|mirror| mirror.is_some())
    }

    pub(super) fn select_polar(&mut self, on: bool) -> Outcome {
        self.transform.polar = on.then(|| self.transform.polar.unwrap_or_default());
        Ok(())
    }

    /// Radius and angle are both modal. An incremental radius moves the centre to where the tool is.
    pub(super) fn polar_to_cartesian(&mut self, target: &Coordinates) -> Coordinates {
        let ([first, second], mut cartesian) = (self.modal.plane.axes(), *target);
        let here = self.program_position().in_plane(self.modal.plane);
        let Some(polar) = &mut self.transform.polar else { return cartesian };
        if target.named.contains(first) {
            polar.center = if target.relative.contains(first) { here } else { DVec2::ZERO };
            polar.radius = Some(target.values[first]);
        } else if !target.named.contains(second) {
            return cartesian;
        } else if polar.radius.is_none() {
            (polar.radius, polar.degrees) = (Some(here.length()), Some(here.to_angle().to_degrees()));
        }
        let degrees = target.applied_to(Position::ZERO.with(second, polar.degrees.unwrap_or(0.0)))[second];
        polar.degrees = Some(degrees);
        let point = polar.center + DVec2::from_angle(degrees.to_radians()) * polar.radius.unwrap_or(0.0);
        cartesian.set(first, point.x, false);
        cartesian.set(second, point.y, false);
        cartesian
    }

    /// Rotates by R about the block's point. With `on` false, cancels.
    pub(super) fn select_rotation(&mut self, words: &mut Words, on: bool) -> Outcome {
        self.transform.rotation = None;
        self.transform.combine();
        if on {
            let angle = self.angle(words.require('R')?).to_radians();
            let turn = DAffine3::from_axis_angle(unit(self.modal.plane.normal()), angle);
            self.transform.rotation = Some(about(self.take_centre(words)?, turn));
            self.transform.combine();
        }
        Ok(())
    }

    /// Scales by P, or by I, J and K, about the block's point. With `on` false, cancels.
    pub(super) fn select_scaling(&mut self, words: &mut Words, on: bool) -> Outcome {
        let rotation = self.transform.rotation.take();
        self.transform.scaling = None;
        self.transform.combine();
        if on {
            let given = ['P', 'I', 'J', 'K'].map(|letter| words.take(letter).map(|word| self.scale_factor(word)));
            let [all, x, y, z] = given;
            if given.iter().all(Option::is_none) || given.iter().flatten().any(|f| !SCALE_FACTORS.contains(&f.abs())) {
                return Err(Fault::BadScale.into());
            }
            let factors = DVec3::from_array([x, y, z].map(|own| own.or(all).unwrap_or(1.0)));
            self.transform.scaling = Some(about(self.take_centre(words)?, DAffine3::from_scale(factors)));
        }
        self.transform.rotation = rotation;
        self.transform.combine();
        Ok(())
    }

    fn scale_factor(&self, word: Word) -> f64 {
        if word.form == Form::Pointed { word.value } else { word.value * self.settings.number("scale_unit") }
    }

    /// Mirrors the named axes about their words, or cancels that. A cancel that names none cancels all.
    pub(super) fn select_mirror(&mut self, words: &mut Words, on: bool) -> Outcome {
        let centers = self.take_linear_axes(words)?;
        for (mirror, axis) in self.transform.mirrors.iter_mut().zip(Axis::LINEAR) {
            if centers.named.contains(axis) || (centers.named.is_empty() && !on) {
                *mirror = on.then_some(centers.values[axis]);
            }
        }
        self.transform.combine();
        if self.transform.mirrors.iter().any(Option::is_some) {
            let cancel = self.dialect.power_on_code(Group::MIRROR);
            let mut codes = self.dialect.g_codes.iter().filter(|(_, op)| op.group == Group::MIRROR).map(|row| row.0);
            self.modal.set_code(Group::MIRROR, codes.find(|&code| Some(code) != cancel));
        }
        Ok(())
    }

    /// Mirrors a linear axis about a program coordinate, or cancels that.
    pub fn set_mirror(&mut self, axis: Axis, center: Option<f64>) {
        self.transform.mirrors.iter_mut().skip(axis as usize).take(1).for_each(|mirror| *mirror = center);
        self.transform.combine();
    }

    /// Always absolute. An axis left out is taken where it stands.
    fn take_centre(&mut self, words: &mut Words) -> Outcome<DVec3> {
        let named = self.take_linear_axes(words)?;
        let center = named.iter().fold(self.program_position(), |center, (axis, value)| center.with(axis, value));
        Ok(center.linear())
    }

    fn take_linear_axes(&mut self, words: &mut Words) -> Outcome<Coordinates> {
        let coordinates = self.take_axes(words);
        match coordinates.named.iter().find(|axis| axis.is_rotary()) {
            Some(axis) => Err(Fault::UnusableWord(axis.letter().into()).into()),
            None => Ok(coordinates),
        }
    }
}
