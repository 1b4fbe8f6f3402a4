//! G120 to G129: where to touch, and what the touches mean. Results are machine coordinates, in four slots.

use glam::{DVec2, DVec3};

use super::alarms::Refusal;
use super::{data, motion, tools};
use crate::geometry::{Axis, AxisSet, Plane, Position};
use crate::interp::measure::{Gauge, Leg};
use crate::interp::{Interpreter, Outcome, Words};

/// Places within a slot, after X, Y and Z.
const ANGLE: u32 = 3;
const DATE: u32 = 4;
const TIME: u32 = 5;
const PLANE_CYCLE: u32 = 6;
const TOP_CYCLE: u32 = 7;

/// Which side of its faces the stylus is on.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Inside,
    Outside,
}

#[derive(Clone, Copy)]
pub enum Feature {
    Corner,
    Width,
    ThreePoints,
    FourPoints,
}

/// A predicted point of a face, and the way in which the stylus meets it.
#[derive(Clone, Copy)]
struct Face {
    at: DVec2,
    toward: DVec2,
}

#[derive(Clone, Copy)]
struct Slot(u32);

impl Slot {
    fn take(words: &mut Words) -> Outcome<Self> {
        words.take('Q').map_or(Ok(1), |word| word.whole_within(1, 4)).map(Self)
    }

    fn variable(self, place: u32) -> u32 {
        3591 + 10 * self.0 + place
    }

    fn get(self, it: &Interpreter, place: u32) -> Outcome<f64> {
        let stored = data::stored(it, self.variable(place));
        Ok(stored.ok_or(Refusal::NoResult(self.0))?)
    }

    /// Stores the axes that were measured, if they lie near enough to the prediction.
    fn record(self, it: &mut Interpreter, found: &[(Axis, f64)], predicted: Position, cycle: (u32, f64)) -> Outcome {
        let (tolerance, correction) =
            (it.settings().number("measure_tolerance"), it.settings().per_axis("measure_correction"));
        for &(axis, value) in found {
            let error = (value + correction[axis] - predicted[axis]).abs();
            if !error.is_finite() || (tolerance > 0.0 && error > tolerance) {
                return Err(Refusal::FarFromPrediction(error).into());
            }
        }
        found.iter().for_each(|&(axis, value)| data::store(it, self.variable(axis as u32), value + correction[axis]));
        let stamps = [(DATE, it.variable(3011)?.unwrap_or(0.0)), (TIME, it.variable(3012)?.unwrap_or(0.0)), cycle];
        stamps.into_iter().for_each(|(place, value)| data::store(it, self.variable(place), value));
        Ok(())
    }
}

/// These axes of result Q.
pub fn result(it: &Interpreter, words: &mut Words, axes: AxisSet) -> Outcome<Position> {
    let slot = Slot::take(words)?;
    axes.iter().try_fold(Position::ZERO, |result, axis| match axis.is_rotary() {
        true => Err(Refusal::NotHere(axis.letter()).into()),
        false => Ok(result.with(axis, slot.get(it, axis as u32)?)),
    })
}

/// G120.
pub fn go_to_result(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let step = it.take_axes(words);
    let to = result(it, words, step.named)? + step.values;
    it.park(step.named, to, motion::modal_pace(it)?)
}

/// G168.
pub fn rotate_by_result(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let degrees = Slot::take(words)?.get(it, ANGLE)?;
    motion::rotate(it, words, degrees)
}

fn gauge(it: &Interpreter) -> Outcome<Gauge> {
    let number = |name| it.settings().number(name);
    Ok(Gauge {
        search_feed: (it.settings().choice("measure_motion") == "double").then(|| number("measure_feed_1")),
        feed: number("measure_feed_2"),
        back_off: number("measure_return"),
        positioning: motion::modal_pace(it)?,
    })
}

/// The block's X, Y and Z as a program point. Z cannot be left out.
fn take_prediction(it: &mut Interpreter, words: &mut Words) -> Outcome<Position> {
    let target = it.take_axes(words);
    if !target.named.contains(Axis::Z) || target.named.iter().any(Axis::is_rotary) {
        return Err(Refusal::BadMeasurement.into());
    }
    Ok(target.applied_to(it.program_position()))
}

/// G128.
pub fn measure_top(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (slot, point) = (Slot::take(words)?, take_prediction(it, words)?);
    let [approach, overtravel] = ["measure_approach", "measure_overtravel"].map(|name| it.settings().number(name));
    let legs = vec![
        Leg::Across(point.in_plane(Plane::Xy)),
        Leg::Level(point[Axis::Z] + approach),
        Leg::Touch(point.linear() - DVec3::Z * overtravel),
    ];
    let predicted = it.to_machine(point);
    it.run_measurement(legs, gauge(it)?, move |it, touches| {
        slot.record(it, &[(Axis::Z, touches[0].z)], predicted, (TOP_CYCLE, 8.0))
    })
}

/// G121 to G127, and G129.
pub fn measure(it: &mut Interpreter, words: &mut Words, feature: Feature, side: Side) -> Outcome {
    let (cycle, slot, point) = (words.code.value - 120.0, Slot::take(words)?, take_prediction(it, words)?);
    let ball = tools::take_radius(it, words)?.unwrap_or_else(|| it.milling_cutter().radius);
    let here = it.program_position()[Axis::Z];
    let clear = words.take('R').map_or(here, |word| it.length(word) + if it.modal.incremental { here } else { 0.0 });
    let sizes = ['I', 'J', 'K', 'L'].map(|letter| it.take_length(words, letter));
    let middle = point.in_plane(Plane::Xy);
    let faces = faces(feature, side, middle, sizes).ok_or(Refusal::BadMeasurement)?;
    let [approach, overtravel] = ["measure_approach", "measure_overtravel"].map(|name| it.settings().number(name));

    let mut legs = Vec::new();
    for (index, face) in faces.iter().enumerate() {
        // In a narrow bore or groove the stylus starts from the middle.
        let room = (face.at - middle).dot(face.toward);
        let is_enclosed = side == Side::Inside && !matches!(feature, Feature::Corner);
        if is_enclosed && room <= ball {
            return Err(Refusal::BadMeasurement.into());
        }
        let standoff = if is_enclosed { room.min(ball + approach) } else { ball + approach };
        let lifts = index > 0 && side == Side::Outside && faces[index - 1].toward != face.toward;
        legs.extend(lifts.then_some(Leg::Level(clear)));
        legs.push(Leg::Across(face.at - face.toward * standoff));
        legs.push(Leg::Level(point[Axis::Z]));
        legs.push(Leg::Touch((face.at + face.toward * (overtravel - ball)).extend(point[Axis::Z])));
    }
    legs.push(Leg::Level(clear));

    let predicted = it.to_machine(point);
    it.run_measurement(legs, gauge(it)?, move |it, touches| {
        let touches: Vec<DVec2> = touches.iter().map(|touch| touch.truncate()).collect();
        let midway = |first: usize| touches[first].midpoint(touches[first + 1]);
        let (found, tilt) = match feature {
            Feature::Corner => corner(&faces, &touches, ball),
            Feature::Width => (midway(0), None),
            Feature::ThreePoints => (circle_through(touches[0], touches[1], touches[2]), None),
            Feature::FourPoints => (DVec2::new(midway(0).x, midway(2).y), None),
        };
        let both = [(Axis::X, found.x), (Axis::Y, found.y)];
        let measured = match feature {
            Feature::Width if faces[0].toward.y == 0.0 => &both[..1],
            Feature::Width => &both[1..],
            _ => &both,
        };
        slot.record(it, measured, predicted, (PLANE_CYCLE, cycle))?;
        it.write(crate::machine::Field::Variable(slot.variable(ANGLE)), tilt.map(f64::to_degrees));
        Ok(())
    })
}

/// In the order of their touches. `None` if I, J, K and L do not describe the feature.
fn faces(feature: Feature, side: Side, middle: DVec2, sizes: [Option<f64>; 4]) -> Option<Vec<Face>> {
    let inward = if side == Side::Inside { 1.0 } else { -1.0 };
    let around = |size: f64, spokes: &[DVec2]| {
        spokes.iter().map(|&spoke| Face { at: middle + spoke * size.abs() / 2.0, toward: spoke * inward }).collect()
    };
    match (feature, sizes) {
        _ if sizes.contains(&Some(0.0)) => None,
        (Feature::Corner, [Some(i), Some(j), k, l]) if (k.is_none() || l.is_none()) && k != Some(i) && l != Some(j) => {
            let on_x = |y: f64| Face { at: middle + DVec2::Y * y, toward: DVec2::X * -inward * i.signum() };
            let on_y = |x: f64| Face { at: middle + DVec2::X * x, toward: DVec2::Y * -inward * j.signum() };
            Some([Some(on_x(j)), l.map(on_x), Some(on_y(i)), k.map(on_y)].into_iter().flatten().collect())
        }
        (Feature::Width, [Some(width), None, None, None]) => Some(around(width, &[DVec2::X, DVec2::NEG_X])),
        (Feature::Width, [None, Some(width), None, None]) => Some(around(width, &[DVec2::Y, DVec2::NEG_Y])),
        (Feature::ThreePoints, [Some(diameter), None, None, None]) => {
            Some(around(diameter, &[90.0_f64, 210.0, 330.0].map(|degrees| DVec2::from_angle(degrees.to_radians()))))
        }
        (Feature::FourPoints, [Some(diameter), None, None, None]) => {
            Some(around(diameter, &[DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y]))
        }
        _ => None,
    }
}

/// Where two square faces meet, and their counter-clockwise tilt in radians if one was touched twice.
fn corner(faces: &[Face], touches: &[DVec2], ball: f64) -> (DVec2, Option<f64>) {
    let twice = (1..faces.len()).find(|&at| faces[at].toward == faces[at - 1].toward);
    let tilt = twice.map(|at| (faces[at].at - faces[at - 1].at).angle_to(touches[at] - touches[at - 1]));
    let turn = DVec2::from_angle(tilt.unwrap_or(0.0));
    let reach = |at: usize| {
        let normal = turn.rotate(faces[at].toward);
        normal * (touches[at].dot(normal) + ball)
    };
    (reach(0) + reach(faces.len() - 1), tilt)
}

fn circle_through(first: DVec2, second: DVec2, third: DVec2) -> DVec2 {
    let (one, other) = (second - first, third - first);
    first + (one * other.length_squared() - other * one.length_squared()).perp() / (2.0 * one.perp_dot(other))
}
