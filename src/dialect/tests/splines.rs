//! Splines and NURBS as Mazak programs, against evaluations that share no code with the interpreter.

use std::fmt::Write;

use glam::DVec3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::run;
use crate::action::Action;
use crate::geometry::{Position, Segment};

const CHORD_TOLERANCE: f64 = 0.002;
const UNLIMITED: &str = "parameters = { spline_error_inflection = 1000, spline_error_plain = 1000 }";

/// The cuts of a program, each with its line.
fn cuts(setup: &str, text: &str) -> Vec<(u32, Segment)> {
    let run = run("mazak", setup, text);
    assert!(run.alarm.is_none(), "{:?}", run.alarm);
    let moves = run.steps.iter().filter_map(|step| match step.action {
        Action::Move(motion) if motion.pace != crate::action::Pace::Rapid => Some((step.origin.line, motion.path)),
        _ => None,
    });
    moves.collect()
}

fn distance(cuts: &[(u32, Segment)], point: DVec3) -> f64 {
    cuts.iter().map(|(_, cut)| cut.distance_to(&Position::ZERO.with_linear(point))).fold(f64::INFINITY, f64::min)
}

/// The Cox-de Boor recursion.
fn basis(knots: &[f64], index: usize, order: usize, at: f64) -> f64 {
    if order == 1 {
        return f64::from(knots[index] <= at && at < knots[index + 1]);
    }
    let ramp = |from: f64, to: f64| if from == to { 0.0 } else { (at - from) / (to - from) };
    ramp(knots[index], knots[index + order - 1]) * basis(knots, index, order - 1, at)
        + ramp(knots[index + order], knots[index + 1]) * basis(knots, index + 1, order - 1, at)
}

fn words(point: DVec3) -> String {
    format!("X{:.4} Y{:.4} Z{:.4}", point.x, point.y, point.z)
}

fn point() -> impl Strategy<Value = DVec3> {
    [-20..20, -20..20, -5..5].prop_map(|parts| DVec3::from_array(parts.map(f64::from)))
}

#[test]
fn a_nurbs_circle_stays_within_the_chord_tolerance() {
    // Three arcs of 120 degrees, whose weight of one half is exact.
    let text = "G0 X0 Y-40.|G6.2 P3 K0 X0 Y-40. F500|K0 X69.282 Y-40. R.5|K0 X34.641 Y20.|K1 X0 Y80. R.5|\
                K1 X-34.641 Y20.|K2 X-69.282 Y-40. R.5|K2 X0 Y-40.|K3|K3|K3|M30";
    let cuts = cuts("", text);
    for (_, cut) in &cuts {
        for share in [0.0, 0.25, 0.5, 0.75] {
            assert!((cut.point_at(share).length() - 40.0).abs() <= CHORD_TOLERANCE);
        }
    }
    let length: f64 = cuts.iter().map(|(_, cut)| cut.length()).sum();
    assert!((length - 80.0 * std::f64::consts::PI).abs() < 0.01);
    assert!(cuts.len() < 3 * 315, "{} chords, where 315 would just do", cuts.len());
}

#[test]
fn a_long_spline_is_smooth_from_one_window_to_the_next() {
    let on_helix = |step: f64| DVec3::new(50.0 * (step / 10.0).cos(), 50.0 * (step / 10.0).sin(), step / 8.0);
    let blocks: Vec<String> = (1..=600).map(|step| words(on_helix(step.into()))).collect();
    let cuts = cuts("", &format!("G0 X50.|G6.1 F500 {}|M30", blocks.join("|")));
    for (line, cut) in cuts.iter().filter(|(line, _)| (10..590).contains(line)) {
        assert!((cut.point_at(0.5).linear().truncate().length() - 50.0).abs() < CHORD_TOLERANCE + 2e-4, "line {line}");
    }
}

#[test]
fn a_spline_is_offset_by_the_cutter_and_held_to_its_error_limit() {
    let on_circle =
        |step: i32| DVec3::new(30.0 * (f64::from(step) / 5.0).cos(), 30.0 * (f64::from(step) / 5.0).sin(), 0.0);
    let blocks = (1..=14).map(|step| words(on_circle(step))).collect::<Vec<_>>().join("|");
    let offset = cuts("tool.1.radius = 3", &format!("G0 X30. Y-20.|G42 D1 G1 Y0 F500|G6.1 {blocks}|G40 G1 X-60.|M30"));
    assert!(distance(&offset, DVec3::new(1.5_f64.cos(), 1.5_f64.sin(), 0.0) * 33.0) < 0.005);

    let pressed = cuts("parameters.spline_error_plain = 0.5", "G6.1 X20. F500|Y20.|M30");
    let bulge = pressed.iter().map(|(_, cut)| -cut.to.linear().y).fold(0.0, f64::max);
    assert!((bulge - 0.5).abs() < 0.005, "{bulge}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_nurbs_follows_its_basis_functions(
        order in 2..=4_usize,
        blocks in prop::collection::vec((point(), 1..40, 1..30), 4..12),
    ) {
        let mut knots = vec![0.0; order];
        for (_, _, step) in &blocks[order - 1..] {
            knots.push(knots[knots.len() - 1] + f64::from(*step) / 4.0);
        }
        let last = knots[knots.len() - 1];
        knots.extend(vec![last; order - 1]);
        let mut text = format!("G0 {}|G6.2 P{order} F500 ", words(blocks[0].0));
        for (index, knot) in knots.iter().enumerate() {
            let point = blocks.get(index).map(|(point, weight, _)| format!("{} R{}", words(*point), f64::from(*weight) / 8.0));
            write!(text, "K{knot} {}|", point.unwrap_or_default()).unwrap();
        }
        let cuts = cuts("", &(text + "M30"));
        for sample in 0..60 {
            let pulls = blocks.iter().enumerate().map(|(index, (point, weight, _))| {
                point.extend(1.0) * f64::from(*weight) * basis(&knots, index, order, last * f64::from(sample) / 60.0)
            });
            let sum: glam::DVec4 = pulls.sum();
            prop_assert!(distance(&cuts, sum.truncate() / sum.w) <= CHORD_TOLERANCE);
        }
        prop_assert!(cuts.last().unwrap().1.to.linear().distance(blocks[blocks.len() - 1].0) < 1e-9);
    }

    #[test]
    fn each_block_of_a_spline_ends_at_its_point(steps in prop::collection::vec(point(), 2..12)) {
        let steps: Vec<DVec3> = steps.into_iter().map(|step| step.with_x(step.x.abs() + 10.0)).collect();
        let blocks: Vec<String> = steps.iter().map(|&step| words(step)).collect();
        let cuts = cuts(UNLIMITED, &format!("G91 G6.1 F500 {}|M30", blocks.join("|")));
        let mut point = DVec3::ZERO;
        for (step, line) in steps.iter().zip(1..) {
            point += step;
            prop_assert!(cuts.iter().rfind(|cut| cut.0 == line).unwrap().1.to.linear().distance(point) < 1e-9);
        }
        let way = |cut: &Segment| (cut.to - cut.from).linear();
        prop_assert!(cuts.windows(2).all(|pair| way(&pair[0].1).angle_between(way(&pair[1].1)) < 0.2), "a kink");
    }
}
