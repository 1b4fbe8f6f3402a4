//! A lathe's chuck and tailstock, as places that the tool's tip may not enter.

use glam::DVec2;
use serde::Deserialize;
use toml::Value;

use super::Parameters;
use crate::geometry::{Plane, Position, Segment};

/// Each zone reaches this much farther, in mm, so that no path can slip between two that touch.
const SKIN: f64 = 1e-6;
const CHORD_TOLERANCE: f64 = 0.01;
/// The body behind the jaws goes on for at least this far.
const BODY_LENGTH: f64 = 50.0;

/// In work coordinates and mm. `x` is the diameter that the jaws grip, and `z` their front face.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Chuck {
    x: f64,
    z: f64,
    /// Of a jaw: along Z, and radially.
    length: f64,
    width: f64,
    /// The front part of a stepped jaw.
    step_length: Option<f64>,
    step_width: Option<f64>,
    #[serde(default)]
    grips: Grip,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Grip {
    #[default]
    Outside,
    Inside,
}

/// `z` is where the centre enters the part, and every length counts from there.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tailstock {
    z: f64,
    length: f64,
    diameter: f64,
    quill_length: Option<f64>,
    quill_diameter: Option<f64>,
    center_length: Option<f64>,
    center_diameter: Option<f64>,
    #[serde(default)]
    hole_diameter: f64,
}

fn is_empty(value: &Value) -> bool {
    value.as_table().is_some_and(toml::Table::is_empty)
}

fn are_sizes(sizes: impl IntoIterator<Item = f64>) -> bool {
    sizes.into_iter().all(|size| (0.0..1e5).contains(&size))
}

impl Chuck {
    /// An empty table means no barrier.
    pub fn accepts(value: &Value) -> bool {
        is_empty(value) || Self::read(value).is_some()
    }

    fn read(value: &Value) -> Option<Self> {
        let chuck: Self = value.clone().try_into().ok()?;
        let sizes = [chuck.x, chuck.z.abs(), chuck.length, chuck.width]
            .into_iter()
            .chain(chuck.step_length)
            .chain(chuck.step_width);
        are_sizes(sizes).then_some(chuck)
    }

    /// `back` is the way along Z from the part into the headstock.
    fn zones(&self, back: f64) -> Vec<Zone> {
        let (grip, away) = (self.x / 2.0, if self.grips == Grip::Outside { 1.0 } else { -1.0 });
        let (step, face) = (self.z + back * self.step_length.unwrap_or(0.0), self.z + back * self.length);
        let front = grip + away * self.step_width.unwrap_or(self.width);
        // Behind the step, a jaw that grips a bore stands out past it, for the part to seat on.
        let rear = if self.grips == Grip::Outside { [grip, grip + self.width] } else { [front, front + self.width] };
        let rear = if self.step_length.is_some() { rear } else { [grip, front] };
        let radius = rear[0].max(rear[1]);
        let body = [-radius, radius];
        [([self.z, step], [grip, front]), ([step, face], rear), ([face, face + back * BODY_LENGTH], body)]
            .map(|(z, x)| Zone::rectangle("chuck", [DVec2::new(z[0], x[0]), DVec2::new(z[1], x[1])]))
            .into()
    }
}

impl Tailstock {
    /// An empty table means no barrier.
    pub fn accepts(value: &Value) -> bool {
        is_empty(value) || Self::read(value).is_some()
    }

    fn read(value: &Value) -> Option<Self> {
        let stock: Self = value.clone().try_into().ok()?;
        let optional = [stock.quill_length, stock.quill_diameter, stock.center_length, stock.center_diameter];
        are_sizes(
            [stock.z.abs(), stock.length, stock.diameter, stock.hole_diameter]
                .into_iter()
                .chain(optional.into_iter().flatten()),
        )
        .then_some(stock)
    }

    /// The centre's point is taken as 90 degrees, which holds a real one of 60.
    fn zones(&self, back: f64) -> Vec<Zone> {
        let quill = (self.quill_length.unwrap_or(self.length), self.quill_diameter.unwrap_or(self.diameter) / 2.0);
        let center =
            (self.center_length.unwrap_or(quill.0), self.center_diameter.map_or(quill.1, |diameter| diameter / 2.0));
        let (at, hole) =
            (|length: f64, x| DVec2::new(self.z + back * length, x), (self.hole_diameter / 2.0).min(center.1));
        let cone = (center.1 - hole).min(center.0);
        let upper = [at(0.0, hole), at(cone, center.1), at(center.0, center.1)];
        let corners = upper.into_iter().chain(upper.into_iter().rev().map(|point| point.with_y(-point.y))).collect();
        let barrel = |from, (to, radius): (f64, f64)| Zone::rectangle("tailstock", [at(from, -radius), at(to, radius)]);
        vec![
            Zone { name: "tailstock", corners },
            barrel(center.0, quill),
            barrel(quill.0, (self.length, self.diameter / 2.0)),
        ]
    }
}

/// A convex outline, as `(Z, X)` with X a radius.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone {
    pub name: &'static str,
    pub corners: Vec<DVec2>,
}

impl Zone {
    fn rectangle(name: &'static str, [first, second]: [DVec2; 2]) -> Self {
        Self { name, corners: vec![first, first.with_x(second.x), second, second.with_x(first.x)] }
    }

    fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> {
        self.corners.iter().copied().zip(self.corners.iter().copied().cycle().skip(1))
    }

    pub fn contains(&self, point: DVec2) -> bool {
        self.edges().all(|(from, to)| (to - from).perp_dot(point - from) * self.area() >= 0.0)
    }

    fn area(&self) -> f64 {
        self.edges().map(|(from, to)| from.perp_dot(to)).sum::<f64>() / 2.0
    }

    /// The fraction of the way at which a straight move enters. One that begins inside may only head for the nearest edge.
    fn entry(&self, from: DVec2, to: DVec2) -> Option<f64> {
        let sense = self.area().signum();
        let depths = self.edges().filter_map(|(start, end)| {
            let inward = (end - start).try_normalize()?.perp() * sense;
            Some([from, to].map(|point| (point - start).dot(inward) + SKIN))
        });
        let (mut enters, mut leaves, mut nearest) = (0.0_f64, 1.0_f64, [f64::INFINITY; 2]);
        for [before, after] in depths {
            match (before > 0.0, after > 0.0) {
                (false, false) => return None,
                (false, true) => enters = enters.max(before / (before - after)),
                (true, false) => leaves = leaves.min(before / (before - after)),
                (true, true) => {}
            }
            nearest = if before < nearest[0] { [before, after] } else { nearest };
        }
        let is_leaving = nearest[0] > 0.0 && (nearest[1] < nearest[0] || from == to);
        (enters < leaves && !is_leaving).then_some(enters)
    }

    #[must_use]
    pub fn shifted(self, by: &Position) -> Self {
        Self { corners: self.corners.iter().map(|corner| *corner + by.in_plane(Plane::Zx)).collect(), ..self }
    }

    /// As a fraction of `path`.
    pub fn entered_by(&self, path: &Segment) -> Option<f64> {
        let chords = path.chord_count(CHORD_TOLERANCE).min(1024);
        let point = |chord: usize| path.point_at(chord as f64 / chords as f64).in_plane(Plane::Zx);
        (0..chords).find_map(|chord| Some((chord as f64 + self.entry(point(chord), point(chord + 1))?) / chords as f64))
    }
}

/// The zones that the parameters `chuck` and `tailstock` describe, on both sides of the centre line.
pub fn barriers(parameters: &Parameters) -> Vec<Zone> {
    let chuck = parameters.get("chuck").and_then(Chuck::read);
    let tailstock = parameters.get("tailstock").and_then(Tailstock::read);
    let toward_tailstock = chuck.zip(tailstock).map_or(1.0, |(chuck, tailstock)| (tailstock.z - chuck.z).signum());
    let jaws = chuck.map(|chuck| chuck.zones(-toward_tailstock)).unwrap_or_default();
    let mirrored =
        jaws.iter().map(|zone| Zone { corners: zone.corners.iter().map(|at| at.with_y(-at.y)).collect(), ..*zone });
    let mut zones: Vec<Zone> = mirrored.chain(jaws.iter().cloned()).collect();
    zones.extend(tailstock.into_iter().flat_map(|tailstock| tailstock.zones(toward_tailstock)));
    zones.retain(|zone| zone.area().abs() > 1e-9);
    zones
}
