//! G71 and G72 on random profiles, against a model of the stock as thin columns.

use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::run;
use crate::action::{Action, Pace};
use crate::geometry::{Plane, Position, Segment};

/// The part lies at x > 0 along the passes, and the stock's surface is y = 0. Columns miss every whole millimetre.
const COLUMN: f64 = 0.05;
const START: DVec2 = DVec2::new(-2.0, 1.0);
const SLACK: f64 = 0.004;

#[derive(Debug, Clone, Copy)]
enum Piece {
    Line {
        run: u8,
        rise: i8,
    },
    /// A quarter circle that rises.
    Round {
        radius: u8,
        is_hollow: bool,
    },
}

#[derive(Debug, Clone)]
struct Job {
    faces: bool,
    signs: DVec2,
    has_pockets: bool,
    pieces: Vec<Piece>,
    depth: f64,
    escape: f64,
    allowance: DVec2,
}

fn jobs() -> impl Strategy<Value = Job> {
    let line = (0..9_u8, -6..7_i8).prop_map(|(run, rise)| Piece::Line { run, rise });
    let round = (1..5_u8, any::<bool>()).prop_map(|(radius, is_hollow)| Piece::Round { radius, is_hollow });
    let pieces = prop::collection::vec(prop_oneof![3 => line, 1 => round], 1..9);
    (any::<[bool; 4]>(), pieces, 3..40_u8, 0..12_u8, 0..5_u8, 0..4_u8).prop_map(
        |([faces, flip_x, flip_y, has_pockets], pieces, depth, escape, above, before)| Job {
            faces,
            signs: [flip_x, flip_y].map(|flip| if flip { -1.0 } else { 1.0 }).into(),
            has_pockets,
            pieces,
            depth: f64::from(depth) / 10.0,
            escape: f64::from(escape) / 10.0,
            // The control shifts the whole shape, so in a pocket an allowance along it would cut into one wall.
            allowance: DVec2::new(if has_pockets { 0.0 } else { -f64::from(before) / 10.0 }, f64::from(above) / 10.0),
        },
    )
}

impl Job {
    /// To `(Z, X)` as a true distance, and with `back` the other way.
    fn turned(&self, point: DVec2, back: bool) -> DVec2 {
        let swap = |point: DVec2| if self.faces { DVec2::new(point.y, point.x) } else { point };
        if back { swap(point) * self.signs } else { swap(point * self.signs) }
    }

    fn words(&self, point: DVec2) -> String {
        let zx = self.turned(point, false);
        format!("X{:.3} Z{:.3}", 2.0 * zx.y, zx.x)
    }

    /// The program, and the finished shape as a chain of points.
    fn draw(&self) -> (String, Vec<DVec2>) {
        let mut here = DVec2::new(START.x, -14.0);
        let (mut blocks, mut outline) = (Vec::new(), vec![here]);
        for &piece in [Piece::Line { run: 3, rise: 0 }].iter().chain(&self.pieces) {
            match piece {
                Piece::Line { run, rise } => {
                    let rise = if self.has_pockets && run > 0 { rise } else { rise.abs() };
                    here = DVec2::new(here.x + f64::from(run), (here.y + f64::from(rise)).min(0.0));
                    blocks.push(format!("G1 {}", self.words(here)));
                    outline.push(here);
                }
                Piece::Round { radius, is_hollow } if here.y + f64::from(radius) <= 0.0 => {
                    let (radius, turn) = (f64::from(radius), if is_hollow { 1.0 } else { -1.0 });
                    let center = here + radius * if is_hollow { DVec2::Y } else { DVec2::X };
                    let angles = (1..=256).map(|step| turn * f64::from(step) / 256.0 * std::f64::consts::FRAC_PI_2);
                    outline.extend(angles.map(|angle| center + DVec2::from_angle(angle).rotate(here - center)));
                    here += radius;
                    let is_ccw = (turn * self.signs.x * self.signs.y > 0.0) != self.faces;
                    blocks.push(format!("G{} {} R{radius}", if is_ccw { 3 } else { 2 }, self.words(here)));
                }
                Piece::Round { .. } => {}
            }
        }
        let opening = self.words(outline[0]);
        let opening = if self.has_pockets { &opening } else { opening.split(' ').nth(self.faces.into()).unwrap() };
        let (code, letter, allowance) =
            (71 + u8::from(self.faces), if self.faces { 'W' } else { 'U' }, self.turned(self.allowance, false));
        let Self { depth, escape, .. } = self;
        let text = format!(
            "G0 {}|G{code} {letter}{depth} R{escape}|G{code} P1 Q2 U{} W{} F.2|N1 G0 {opening}|{}|N2 G1 {}|M30",
            self.words(START),
            2.0 * allowance.y,
            allowance.x,
            blocks.join("|"),
            self.words(here.with_y(START.y)),
        );
        (text, outline)
    }
}

fn column_x(index: usize) -> f64 {
    (index as f64 + 0.5) * COLUMN
}

/// The height of a chain of points in each column that it crosses.
fn crossings(points: &[DVec2], columns: usize) -> impl Iterator<Item = (usize, f64)> {
    points.windows(2).flat_map(move |ends| {
        let [low, high] =
            [ends[0].x.min(ends[1].x), ends[0].x.max(ends[1].x)].map(|x| (x / COLUMN - 0.5).ceil() as usize);
        (low..high.min(columns))
            .map(move |index| (index, ends[0].lerp(ends[1], (column_x(index) - ends[0].x) / (ends[1].x - ends[0].x)).y))
    })
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(71), failure_persistence: None, ..Config::default() })]

    #[test]
    fn roughing_leaves_the_allowance_and_no_more_and_never_rapids_through_stock(job in jobs()) {
        let (text, outline) = job.draw();
        let wanted: Vec<DVec2> = outline.iter().map(|point| *point + job.allowance).collect();
        let columns = (wanted[wanted.len() - 1].x / COLUMN).round() as usize;
        let (mut floor, mut stock) = (vec![0.0; columns], vec![0.0_f64; columns]);
        crossings(&wanted, columns).for_each(|(index, height)| floor[index] = height);

        let run = run("fanuc-lathe", "", &text);
        prop_assert!(run.alarm.is_none(), "{text}: {:?}", run.alarm);
        let moves = run.steps.iter().filter_map(|step| if let Action::Move(motion) = step.action { Some(motion) } else { None });
        let mut end = DVec2::ZERO;
        for motion in moves.skip(1) {
            let chords = if motion.path.arc.is_some() { 256 } else { 1 };
            let at = |chord| job.turned(motion.path.point_at(f64::from(chord) / f64::from(chords)).in_plane(Plane::Zx), true);
            let points: Vec<DVec2> = (0..=chords).map(at).collect();
            end = at(chords);
            if motion.pace == Pace::Rapid && (0.0..column_x(columns - 1)).contains(&end.x) {
                let beside = [-COLUMN, COLUMN].map(|side| stock[((end.x + side) / COLUMN).clamp(0.0, columns as f64 - 1.0) as usize]);
                prop_assert!(end.y > beside[0].min(beside[1]) - SLACK, "{text}: a rapid plunges to {end}");
            }
            for (index, height) in crossings(&points, columns) {
                let cut = stock[index] - height;
                prop_assert!(height > floor[index] - SLACK, "{text}: {motion:?} gouges");
                prop_assert!(cut < SLACK + if motion.pace == Pace::Rapid { 0.0 } else { job.depth }, "{text}: {motion:?} cuts {cut}");
                stock[index] = stock[index].min(height);
            }
        }
        prop_assert!(end.distance(START) < 1e-6);
        prop_assert!(stock.iter().zip(&floor).all(|(left, floor)| *left < floor + SLACK), "{text} leaves stock");
    }

    #[test]
    fn a_compensated_nose_keeps_off_the_allowance(job in jobs()) {
        const NOSE: f64 = 0.4;
        let (text, outline) = job.draw();
        let side = if (job.signs.x * job.signs.y > 0.0) != job.faces { 41 } else { 42 };
        let run = run("fanuc-lathe", &format!("tool.1.radius = {NOSE}"), &format!("T0101|G{side} {text}"));
        prop_assume!(run.alarm.as_ref().is_none_or(|alarm| alarm.code != "PS0041"));
        prop_assert!(run.alarm.is_none(), "{text}: {:?}", run.alarm);
        let place = |point: DVec2| Position::ZERO.with_plane(Plane::Zx, job.turned(point + job.allowance, false));
        let edges: Vec<_> = outline.windows(2).map(|ends| Segment::line(place(ends[0]), place(ends[1]))).collect();
        let paths = run.steps.iter().filter_map(|step| if let Action::Move(motion) = step.action { Some(motion.path) } else { None });
        for centre in paths.skip(1).flat_map(|path| [path.point_at(0.5), path.to]) {
            let is_over_stock = job.turned(centre.in_plane(Plane::Zx), true).x > 0.0;
            prop_assert!(!is_over_stock || edges.iter().step_by(1 + edges.len() / 64).all(|edge| edge.distance_to(&centre) > NOSE - SLACK), "G{side} {text}: {centre:?}");
        }
    }
}
