//! Profile geometry programming: lines and arcs that lack data, solved from their neighbours.
//!
//! Everything has a direction. A circle's radius is negative when it turns clockwise, and a point is a circle of no
//! radius. "Tangent, without doubling back" is then one condition, whatever the two shapes are.

use std::f64::consts::TAU;

use glam::DVec2;

use super::errors::{Error, NO_CROSSING, NO_POINT, NO_SOLUTION, TWO_SOLUTIONS};
use crate::geometry::Turn;

/// Drawings are dimensioned to this, in mm, so shapes this near to touching are taken to touch.
const SLACK: f64 = 0.02;
const SAME_POINT: f64 = 1e-4;

/// What one block says of its line or arc.
#[derive(Debug, Clone, Copy, Default)]
pub struct Element {
    /// `None` for a line.
    pub turn: Option<Turn>,
    pub end: [Option<f64>; 2],
    pub direction: Option<DVec2>,
    pub center: Option<DVec2>,
    pub radius: Option<f64>,
    /// ES: it crosses the next element.
    pub secant: bool,
    /// 1 or -1.
    pub discriminant: Option<f64>,
}

/// A solved element.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub end: DVec2,
    pub center: Option<DVec2>,
}

#[derive(Debug, Clone, Copy)]
enum Shape {
    Line { point: DVec2, direction: DVec2 },
    Circle { center: DVec2, radius: f64 },
}

impl Shape {
    const fn point(center: DVec2) -> Self {
        Self::Circle { center, radius: 0.0 }
    }

    /// Where the centres lie of the circles of this radius that touch it.
    fn beside(self, by: f64) -> Self {
        match self {
            Self::Line { point, direction } => Self::Line { point: point + direction.perp() * by, direction },
            Self::Circle { center, radius } => Self::Circle { center, radius: radius - by },
        }
    }

    /// Shapes that all but touch meet in one point.
    fn crossings(self, other: Self) -> Vec<DVec2> {
        let both_ways = |middle: DVec2, along: DVec2, radius: f64, offset: f64| match radius.abs() - offset.abs() {
            gap if gap < -SLACK => Vec::new(),
            gap if gap < 1e-9 => vec![middle],
            _ => [-1.0, 1.0].map(|way| middle + along * way * (radius * radius - offset * offset).sqrt()).into(),
        };
        match (self, other) {
            (Self::Line { point, direction }, Self::Line { point: other, direction: across }) => {
                let sine = direction.perp_dot(across);
                Vec::from_iter((sine.abs() > 1e-9).then(|| point + direction * (other - point).perp_dot(across) / sine))
            }
            (Self::Line { point, direction }, Self::Circle { center, radius })
            | (Self::Circle { center, radius }, Self::Line { point, direction }) => both_ways(
                point + direction * direction.dot(center - point),
                direction,
                radius,
                direction.perp_dot(center - point),
            ),
            (Self::Circle { center, radius }, Self::Circle { center: other, radius: other_radius }) => {
                let Some(along) = (other - center).try_normalize() else { return Vec::new() };
                let apart = center.distance(other);
                let offset = (apart * apart + radius * radius - other_radius * other_radius) / (2.0 * apart);
                both_ways(center + along * offset, along.perp(), radius, offset)
            }
        }
    }

    /// Where it passes into `next` without a corner, if it does.
    fn contact(self, next: Self) -> Option<DVec2> {
        match (self, next) {
            (Self::Line { .. }, Self::Line { .. }) => None,
            (Self::Line { point, direction }, Self::Circle { center, radius })
            | (Self::Circle { center, radius }, Self::Line { point, direction }) => {
                ((direction.perp_dot(center - point) - radius).abs() <= SLACK)
                    .then(|| center - direction.perp() * radius)
            }
            (Self::Circle { center, radius }, Self::Circle { center: other, radius: other_radius }) => {
                let touches = (center.distance(other) - (radius - other_radius).abs()).abs() <= SLACK;
                (other - center)
                    .try_normalize()
                    .filter(|_| touches)
                    .map(|along| center + along * radius * (radius - other_radius).signum())
            }
        }
    }
}

impl Element {
    pub fn end_point(&self) -> Option<DVec2> {
        Some(DVec2::new(self.end[0]?, self.end[1]?))
    }

    /// Its possible shapes, given what it touches before and after. `None` if that is not yet enough.
    fn shapes(&self, touching: &[Shape]) -> Option<Vec<Shape>> {
        let Some(turn) = self.turn else { return self.lines(touching) };
        let signed = self.radius.map(|radius| radius * turn.sign());
        let circles: Vec<(DVec2, f64)> = match (self.center, signed, touching) {
            (Some(center), Some(radius), _) => vec![(center, radius)],
            (Some(center), None, [_, ..]) => match touching
                .iter()
                .find(|shape| matches!(shape, Shape::Circle { radius: 0.0, .. }))
                .unwrap_or(&touching[0])
            {
                Shape::Line { point, direction } => vec![(center, direction.perp_dot(center - *point))],
                Shape::Circle { center: other, radius } => {
                    [-1.0, 1.0].map(|way| (center, radius + way * center.distance(*other))).into()
                }
            },
            (None, Some(radius), [before, after]) => before
                .beside(radius)
                .crossings(after.beside(radius))
                .into_iter()
                .map(|center| (center, radius))
                .collect(),
            _ => return None,
        };
        let turning = circles.into_iter().filter(|(_, radius)| radius * turn.sign() > SAME_POINT);
        Some(turning.map(|(center, radius)| Shape::Circle { center, radius }).collect())
    }

    fn lines(&self, touching: &[Shape]) -> Option<Vec<Shape>> {
        let circles: Vec<_> = touching
            .iter()
            .filter_map(
                |shape| if let Shape::Circle { center, radius } = *shape { Some((center, radius)) } else { None },
            )
            .collect();
        let ((center, radius), direction) = match (self.direction, &circles[..]) {
            (Some(direction), [first, ..]) => {
                (circles.iter().copied().find(|(_, radius)| *radius == 0.0).unwrap_or(*first), Some(direction))
            }
            (None, &[(center, radius), (other, other_radius)]) => {
                let (apart, rise) = (center.distance(other), other_radius - radius);
                let tilt =
                    (apart > 0.0 && rise.abs() <= apart + SLACK).then(|| -(rise / apart).clamp(-1.0, 1.0).asin());
                ((center, radius), tilt.map(|tilt| DVec2::from_angle(tilt).rotate((other - center) / apart)))
            }
            _ => return None,
        };
        Some(Vec::from_iter(
            direction.map(|direction| Shape::Line { point: center - direction.perp() * radius, direction }),
        ))
    }
}

/// Every element's shape and the points between them. The last has an end only if its block gives one.
#[derive(Debug, Clone)]
struct Solution {
    shapes: Vec<Shape>,
    ends: Vec<DVec2>,
}

struct Entity<'a> {
    start: DVec2,
    elements: &'a [Element],
}

/// The pieces that are settled, and what is then known of a last element that still has no end.
pub type Solved = (Vec<Piece>, Option<Element>);

/// `None` while the elements need another block.
pub fn solve(start: DVec2, elements: &[Element]) -> Result<Option<Solved>, Error> {
    let entity = Entity { start, elements };
    let Some(candidates) = entity.shapes(vec![None; elements.len()]) else { return Ok(None) };
    let has_shapes = !candidates.is_empty();
    let joined = candidates.into_iter().map(|shapes| entity.joints(&shapes)).collect::<Result<Vec<_>, _>>()?.concat();
    let crosses = (1..elements.len()).any(|next| entity.is_secant(next - 1));
    let Solution { shapes, ends } =
        entity.choose(joined)?.ok_or(if has_shapes && crosses { NO_CROSSING } else { NO_SOLUTION })?;
    let center = |shape: &Shape| if let Shape::Circle { center, .. } = shape { Some(*center) } else { None };
    let pieces: Vec<_> = ends.iter().zip(&shapes).map(|(&end, shape)| Piece { end, center: center(shape) }).collect();
    let open = elements.get(pieces.len()).map(|last| match shapes[pieces.len()] {
        Shape::Line { direction, .. } => Element { direction: Some(direction), ..*last },
        Shape::Circle { center, radius } => Element { center: Some(center), radius: Some(radius.abs()), ..*last },
    });
    Ok((!pieces.is_empty()).then_some((pieces, open)))
}

impl Entity<'_> {
    fn is_secant(&self, joint: usize) -> bool {
        self.elements[joint].secant || self.elements[joint..=joint + 1].iter().all(|element| element.turn.is_none())
    }

    /// Settles one element after another, wherever enough is known, and follows up each possibility.
    fn shapes(&self, known: Vec<Option<Shape>>) -> Option<Vec<Vec<Shape>>> {
        if let Some(all) = known.iter().copied().collect() {
            return Some(vec![all]);
        }
        let (index, possible) = (0..known.len()).filter(|&index| known[index].is_none()).find_map(|index| {
            let before = if index == 0 {
                Some(Shape::point(self.start))
            } else {
                known[index - 1].filter(|_| !self.is_secant(index - 1))
            };
            let next = known.get(index + 1).copied().flatten().filter(|_| !self.is_secant(index));
            let after = self.elements[index].end_point().map(Shape::point).or(next);
            Some((index, self.elements[index].shapes(&Vec::from_iter(before.into_iter().chain(after)))?))
        })?;
        let branches = possible.into_iter().map(|shape| {
            let mut known = known.clone();
            known[index] = Some(shape);
            self.shapes(known)
        });
        Some(branches.collect::<Option<Vec<_>>>()?.concat())
    }

    fn joints(&self, shapes: &[Shape]) -> Result<Vec<Solution>, Error> {
        let mut chains = vec![Vec::new()];
        for (index, &shape) in shapes.iter().enumerate() {
            let points = match (shapes.get(index + 1), self.elements[index].end, shape) {
                (Some(&next), ..) if self.is_secant(index) => shape.crossings(next),
                (Some(&next), ..) => Vec::from_iter(shape.contact(next)),
                (None, [Some(first), Some(second)], _) => vec![DVec2::new(first, second)],
                (None, [None, None], _) => break,
                (None, [first, second], Shape::Line { .. }) => {
                    let level = Shape::Line {
                        point: DVec2::new(first.unwrap_or(0.0), second.unwrap_or(0.0)),
                        direction: if first.is_some() { DVec2::Y } else { DVec2::X },
                    };
                    vec![*shape.crossings(level).first().ok_or(NO_POINT)?]
                }
                (None, ..) => return Err(super::errors::ARC_DATA),
            };
            chains = chains
                .iter()
                .flat_map(|chain| points.iter().map(move |point| [&chain[..], &[*point]].concat()))
                .collect();
        }
        Ok(chains
            .into_iter()
            .map(|ends| Solution { shapes: shapes.to_vec(), ends })
            .filter(|solution| self.runs_forward(solution))
            .collect())
    }

    /// Each piece with its start and end.
    fn pieces<'a>(&self, solution: &'a Solution) -> impl Iterator<Item = (Shape, DVec2, DVec2)> + 'a {
        let starts = [self.start].into_iter().chain(solution.ends.iter().copied());
        solution.shapes.iter().zip(starts).zip(&solution.ends).map(|((&shape, start), &end)| (shape, start, end))
    }

    /// A line that only crosses its neighbours may be given by either of its two angles.
    fn runs_forward(&self, solution: &Solution) -> bool {
        let last = self.elements.len() - 1;
        self.pieces(solution).enumerate().all(|(index, piece)| match piece {
            (Shape::Line { direction, .. }, start, end) => {
                let is_tangent = (index > 0 && !self.is_secant(index - 1)) || (index < last && !self.is_secant(index));
                !is_tangent || (end - start).dot(direction) >= -SLACK
            }
            (Shape::Circle { center, radius }, start, end) => {
                [start, end].iter().all(|point| (point.distance(center) - radius.abs()).abs() <= SLACK)
            }
        })
    }

    fn choose(&self, mut solutions: Vec<Solution>) -> Result<Option<Solution>, Error> {
        for (joint, element) in self.elements.iter().enumerate() {
            let points: Vec<_> = solutions.iter().filter_map(|solution| self.telling_point(solution, joint)).collect();
            let Some(other) = points.iter().find(|point| point.distance(points[0]) > SAME_POINT) else { continue };
            // A sign on a block whose own joint is in no doubt is meant for a later one.
            let sign = element
                .discriminant
                .or_else(|| self.elements[..joint].iter().find(|earlier| !earlier.secant)?.discriminant);
            match sign {
                Some(sign) => {
                    let pointing = self.pointing_line(&solutions[0], joint);
                    let towards = if pointing.perp_dot(*other - points[0]).abs() < SAME_POINT {
                        pointing
                    } else {
                        pointing.perp()
                    } * sign;
                    let best = points.iter().map(|point| point.dot(towards)).fold(f64::MIN, f64::max);
                    solutions.retain(|solution| {
                        self.telling_point(solution, joint).is_some_and(|point| point.dot(towards) > best - SAME_POINT)
                    });
                }
                None if joint + 1 < self.elements.len()
                    && self.is_secant(joint)
                    && self.has_two_crossings(&solutions, joint) =>
                {
                    return Err(TWO_SOLUTIONS);
                }
                None => {}
            }
        }
        solutions.sort_by(|one, other| self.sweep(one).total_cmp(&self.sweep(other)));
        match &solutions[..] {
            [best, next, ..]
                if self.sweep(next) - self.sweep(best) < 1e-9
                    && best.ends.iter().zip(&next.ends).any(|(one, other)| one.distance(*other) > SAME_POINT) =>
            {
                Err(TWO_SOLUTIONS)
            }
            _ => Ok(solutions.into_iter().next()),
        }
    }

    fn has_two_crossings(&self, solutions: &[Solution], joint: usize) -> bool {
        solutions.iter().any(|solution| solution.shapes[joint].crossings(solution.shapes[joint + 1]).len() > 1)
    }

    /// What a discriminant speaks of: the centre of an arc that has none given, or else the joint itself.
    fn telling_point(&self, solution: &Solution, joint: usize) -> Option<DVec2> {
        let crosses = joint + 1 < self.elements.len() && self.is_secant(joint);
        let mut near = self.elements.iter().zip(&solution.shapes).skip(joint).take(2);
        let free_center = near.find_map(|(element, shape)| match shape {
            Shape::Circle { center, .. } if element.center.is_none() && !crosses => Some(*center),
            _ => None,
        });
        free_center.or(solution.ends.get(joint).copied())
    }

    /// Along an angle EA, or else from the first element's known point to the last's.
    fn pointing_line(&self, solution: &Solution, joint: usize) -> DVec2 {
        let crosses = joint + 1 < self.elements.len() && self.is_secant(joint);
        let range = if crosses { joint..joint + 2 } else { 0..self.elements.len() };
        let (elements, shapes) = (&self.elements[range.clone()], &solution.shapes[range]);
        let known = match (crosses, shapes) {
            (true, [Shape::Line { direction, .. }, _] | [_, Shape::Line { direction, .. }]) => Some(*direction),
            (true, [Shape::Circle { center, .. }, Shape::Circle { center: other, .. }]) => Some(*other - *center),
            _ => elements.iter().find_map(|element| element.direction),
        };
        let last = elements.last().and_then(|last| last.center.or(last.end_point()));
        known
            .unwrap_or_else(|| last.unwrap_or(self.start) - elements[0].center.unwrap_or(self.start))
            .normalize_or(DVec2::X)
    }

    /// How far its arcs turn in all.
    fn sweep(&self, solution: &Solution) -> f64 {
        let turned = |(shape, start, end): (Shape, DVec2, DVec2)| match shape {
            Shape::Circle { center, radius } => {
                ((start - center).angle_to(end - center) * radius.signum() + 1e-9).rem_euclid(TAU)
            }
            Shape::Line { .. } => 0.0,
        };
        self.pieces(solution).map(turned).sum()
    }
}
