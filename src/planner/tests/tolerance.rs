//! Reads the lines back as a board would, in 32 bits and with its own chords, and measures them against the program.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::action::PathMode;

fn cut_by_board(start: Position, lines: &[String]) -> Vec<DVec3> {
    let mut position = start.linear().as_vec3();
    let mut path = vec![position.as_dvec3(); 2];
    let (mut motion, mut plane) = (0, [0, 1, 2]);
    for line in lines {
        let (mut target, mut offset) = (position, Vec3::ZERO);
        let values = line.split(char::is_alphabetic).skip(1).map(|number| number.parse::<f32>().unwrap());
        for (letter, value) in line.bytes().filter(u8::is_ascii_alphabetic).zip(values) {
            match (letter, value as usize) {
                (b'G', code @ 0..=3) => motion = code,
                (b'G', code @ 17..=19) => plane = [[0, 1, 2], [2, 0, 1], [1, 2, 0]][code - 17],
                (b'X'..=b'Z', _) if line.contains("G53") => target[usize::from(letter - b'X')] = value,
                (b'X'..=b'Z', _) => target[usize::from(letter - b'X')] += value,
                (b'I'..=b'K', _) => offset[usize::from(letter - b'I')] = value,
                _ => {}
            }
        }
        if offset != Vec3::ZERO {
            let (from, center) = (position.as_dvec3(), (position + offset).as_dvec3());
            let spoke = |point: DVec3| DVec2::new((point - center)[plane[0]], (point - center)[plane[1]]);
            let (start, end) = (spoke(from), spoke(target.as_dvec3()));
            assert!((start.length() - end.length()).abs() < 0.004, "{line} is close to error:33");
            let sense = if motion == 2 { -1.0 } else { 1.0 };
            let sweep = TAU - (-start.angle_to(end) * sense).rem_euclid(TAU);
            let chords = (0.5 * sweep * start.length() / (0.002 * (2.0 * start.length() - 0.002)).sqrt()).floor();
            path.extend((1..chords as u32).map(|chord| {
                let fraction = f64::from(chord) / chords;
                let turned = DVec2::from_angle(sense * sweep * fraction).rotate(start);
                let mut point = from.lerp(target.as_dvec3(), fraction);
                (point[plane[0]], point[plane[1]]) = (center[plane[0]] + turned.x, center[plane[1]] + turned.y);
                point
            }));
        }
        position = target;
        path.push(target.as_dvec3());
    }
    path
}

fn programmed(job: &Job) -> Vec<DVec3> {
    let mut path = vec![job.start.linear()];
    for action in &job.actions {
        let Action::Move(Move { path: segment, .. }) = action else { continue };
        let count = segment.chord_count(5e-5);
        path.extend((1..=count).map(|chord| segment.point_at(chord as f64 / count as f64).linear()));
    }
    path
}

/// Walks along `path`, and finds each point and midpoint near `other`, searching on from the last one found.
fn assert_follows(path: &[DVec3], other: &[DVec3], tolerance: f64) {
    let mut found = 0;
    for point in path.windows(2).flat_map(|pair| [pair[0].midpoint(pair[1]), pair[1]]) {
        let is_near = |index: &usize| {
            let (from, step) = (other[*index], other[index + 1] - other[*index]);
            let along = ((point - from).dot(step) / step.length_squared().max(1e-30)).clamp(0.0, 1.0);
            point.distance(from + step * along) <= tolerance
        };
        found = (found..other.len() - 1).find(is_near).unwrap_or_else(|| panic!("{point} leaves the tolerance"));
    }
}

#[derive(Debug, Clone)]
struct Bend {
    plane: Plane,
    radius: f64,
    heading: f64,
    sweep: f64,
    rise: f64,
    growth: f64,
    /// Zero programs it as an arc.
    chords: u32,
    noise: f64,
}

fn bends() -> impl Strategy<Value = Bend> {
    let plane = prop::sample::select(&[Plane::Xy, Plane::Zx, Plane::Yz][..]);
    let or_zero = |range: std::ops::Range<f64>| prop_oneof![Just(0.0), range];
    let chords = prop_oneof![Just(0), 1..8_u32, 8..300_u32];
    let shape = (plane, -2.5..3.6_f64, 0.0..TAU, -1.0..1.0_f64);
    (shape, or_zero(-3.0..3.0), or_zero(0.0..0.02), chords, or_zero(0.0..0.004)).prop_map(
        |((plane, size, heading, turns), rise, growth, chords, noise)| {
            let radius = 10_f64.powf(size);
            let sweep = turns * TAU.min(60.0 / radius);
            Bend { plane, radius, heading, sweep, rise, growth: growth * turns.abs() * radius.min(1.0), chords, noise }
        },
    )
}

fn add_bend(job: Job, bend: &Bend) -> Job {
    let (from, normal) = (job.position, bend.plane.normal());
    let center = from.in_plane(bend.plane) - DVec2::from_angle(bend.heading) * bend.radius;
    let end = center + DVec2::from_angle(bend.heading + bend.sweep) * (bend.radius + bend.growth);
    let to = from.with_plane(bend.plane, end).with(normal, from[normal] + bend.rise);
    let arc = Segment::arc(from, to, bend.plane, center, if bend.sweep < 0.0 { Turn::Cw } else { Turn::Ccw });
    let point = |chord: u32| {
        let jitter = |rate: f64| bend.noise * (f64::from(chord * chord) * rate).sin();
        arc.point_at(f64::from(chord) / f64::from(bend.chords)) + at(jitter(1.1), jitter(2.3), jitter(3.7))
    };
    if bend.chords == 0 { job.along(arc) } else { job.through((1..=bend.chords).map(point)) }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_cut_stays_within_tolerance_of_the_program_both_ways(
        start in prop::array::uniform3(-800.0..0.0_f64),
        tolerance in prop::sample::select(&[0.005, 0.005, 0.02, 0.1][..]),
        bends in prop::collection::vec(bends(), 1..8),
    ) {
        let job = Job::from(Position::xyz(start[0], start[1], start[2]));
        let job = job.then(Action::PathMode(PathMode::Blend { tolerance: Some(tolerance) }));
        let job = bends.iter().fold(job, add_bend);
        let (wanted, cut) = (programmed(&job), cut_by_board(job.start, &job.lines(&router())));
        assert_follows(&wanted, &cut, tolerance);
        assert_follows(&cut, &wanted, tolerance);
        // Only counting the bytes must come to the same as writing them.
        let counted = job.plan_with(&router(), PlanOptions { text: false, ..PlanOptions::default() }).unwrap();
        let bytes = counted.iter().map(|planned| if let Planned::Line(line) = planned { line.bytes } else { 0 });
        prop_assert!(bytes.eq(job.lines(&router()).iter().map(|line| line.len() + 1)));
    }

    #[test]
    fn rounding_never_accumulates(start in -900.0..0.0_f64, step in 0.05..0.2_f64, as_arcs: bool) {
        let job = (1..=1000).fold(Job::from(at(start, start, 0.0)), |job, count| {
            let x = start + step * f64::from(count);
            if as_arcs {
                job.arc(at(x, start, 0.0), (x - step / 2.0, start), Turn::Cw)
            } else {
                job.to(at(x, start + step * f64::from(count % 2), 0.0))
            }
        });
        let end = *cut_by_board(job.start, &job.lines(&router())).last().unwrap();
        prop_assert!((end - job.position.linear()).abs().max_element() <= 0.0009);
    }
}

#[test]
fn a_spiral_of_short_chords_becomes_a_few_arcs() {
    let point = |chord: u32| {
        let angle = f64::from(chord) * 0.05 / 16.0;
        let point = (DVec2::from_angle(angle) * (15.0 + angle / 3.0) * 1000.0).round() / 1000.0;
        at(point.x, point.y, 0.0)
    };
    let job = Job::from(point(0)).through((1..=4000).map(point));
    let lines = job.lines(&router());
    assert!(lines.len() < 25, "{lines:?}");
    assert_follows(&programmed(&job), &cut_by_board(job.start, &lines), 0.005);
}

#[test]
fn a_corner_between_short_moves_stays_sharp() {
    let legs =
        (1..=20).map(|i| at(0.02 * f64::from(i), 0.0, 0.0)).chain((1..=20).map(|i| at(0.4, 0.02 * f64::from(i), 0.0)));
    let job = Job::from(Position::ZERO).then(Action::PathMode(PathMode::Blend { tolerance: Some(0.1) })).through(legs);
    assert_eq!(job.lines(&router())[1..], ["G53G1X.4Y0Z0F600", "Y.4"]);
}

#[test]
fn rounding_that_costs_a_small_arc_a_chord_is_counted() {
    for offset in 0..200 {
        let start = at(0.000_37 * f64::from(offset), 0.000_61 * f64::from(offset), 0.0);
        let shape = Bend {
            plane: Plane::Xy,
            radius: 0.0341,
            heading: 1.66,
            sweep: -1.352,
            rise: 0.0,
            growth: 0.0,
            chords: 0,
            noise: 0.0,
        };
        let job = add_bend(Job::from(start), &shape);
        assert_follows(&programmed(&job), &cut_by_board(start, &job.lines(&router())), 0.005);
    }
}
