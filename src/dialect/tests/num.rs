//! The NUM language, and its profile geometry against profiles that were drawn in full first.

use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Run, run};
use crate::action::{Action, Answer, Feed, Pace, ProbeEdge};
use crate::geometry::{Plane, Position, Segment};
use crate::interp::{Options, Start};

fn num(blocks: &str) -> Run {
    run("num", "", &format!("%1|{blocks}|M02"))
}

/// X is a radius in these stories.
fn story(blocks: &str) -> String {
    num(blocks).story()
}

#[test]
fn expressions_run_left_to_right() {
    assert_eq!(story("L1=2+3*4|G0 ZL1|L2=S30*10|Z-L2"), "G0 Z20|G0 Z-5");
}

#[test]
fn only_an_absolute_x_is_a_diameter() {
    assert_eq!(story("G0 X20|G91 X5|G90 G59 X1|X20"), "G0 X10|G0 X15|G0 X11");
}

#[test]
fn a_range_of_blocks_is_called_and_a_test_jumps() {
    let text = "G0|N1 L1=L1+1|G77 N8 N9 S2|G79 L1<2 N1|M02|N8 G91 Z1|N9 G90|Z99";
    assert_eq!(story(text), "G0 Z1|G0 Z2|G0 Z3|G0 Z4");
}

#[test]
fn a_corner_is_cut_at_its_own_feed() {
    let run = num("G1 F200 Z-10 EB-2 EF50|X20");
    let paces = run.steps.iter().filter_map(|step| match step.action {
        Action::Move(motion) => Some(format!("{:?}", motion.pace)),
        _ => None,
    });
    assert!(paces.eq([200.0, 50.0, 200.0].map(|rate| format!("Feed(PerMinute({rate:?}))"))));
}

#[test]
fn a_profile_with_no_answer_or_two_says_so() {
    assert_eq!(story("G1 EA180 ES|G2 I0 K-20 R5 X10 Z-20"), "114@2");
    assert_eq!(story("G1 EA180 ES|G2 I40 K-20 R5 X50 Z-20"), "112@2");
    assert_eq!(story("G1 EA180"), "131@3");
    assert!(num("G1 EA180 ES|G2 I0 K-20 R5 X10 Z-20").alarm.unwrap().cause.remedy().contains("ES+"));
}

#[test]
fn hardware_that_no_board_has_is_named() {
    assert!(num("M62").steps.iter().any(|step| matches!(step.action, Action::Needs(_))));
}

#[test]
fn an_axis_after_a_speed_limit_moves_and_presets_nothing() {
    assert_eq!(story("G0 Z5|G92 S2000 Z1|Z2"), "G0 Z5|G0 Z1|G0 Z2");
    assert_eq!(story("G0 Z5|G92 X0 Z1|Z2"), "G0 Z5|G0 Z6");
}

#[test]
fn two_cycles_in_a_block_are_refused_before_either_moves() {
    assert_eq!(story("G0 G52 Z9 G66 X4 Z2 R1"), "3@2");
}

#[test]
fn a_threshold_ends_a_move_and_is_remembered() {
    assert_eq!(story("Z-9 G10 @2<-4 +X1 N7|X2|N7 L1=UE72001|G0 XL1"), "G1 Z-4|G1 Z-5|G0 X-2");
    assert_eq!(story("L0=2|Z-9 G10 @L0<-4 N7|X2|N7"), "G1 Z-4");
    assert_eq!(story("G59 Z50|G52 Z-9 G10 @2<-4 F2 N7|X2|N7"), "G1 Z-4|G4 P2");
}

#[test]
fn a_run_on_past_the_end_stops_there_and_does_not_jump() {
    assert_eq!(story("Z-9 G10 @2<-8 +X3 N7|X2|N7"), "G1 Z-8|G1 Z-9|G1 X1");
}

#[test]
fn the_second_signal_is_a_contact_after_a_release() {
    let mut it = super::interpreter("num", "", Options { live: true, ..Options::default() });
    super::begin(&mut it, "%1|Z-9 F200 G10 :2 +X1 EF50 N7|X2|N7 M02", Start::Auto);
    let mut edges = Vec::new();
    while edges.len() < 3 {
        if let Action::Probe(probe) = it.next_step().unwrap().action {
            edges.push(probe.until);
            let rest = Position::xyz(0.0, 0.0, -(edges.len() as f64));
            it.answer(Answer::Probe { touch: Some(rest), rest });
        }
    }
    assert_eq!(edges, [ProbeEdge::Contact, ProbeEdge::Release, ProbeEdge::Contact]);
    let rest = Run::of(&mut it);
    assert_eq!(rest.story(), "G1 Z-4");
    let slowed = Pace::Feed(Feed::PerMinute(50.0));
    assert!(rest.steps.iter().any(|step| matches!(step.action, Action::Move(motion) if motion.pace == slowed)));
}

#[test]
fn an_interruptible_dwell_or_arc_is_traced_and_names_its_need() {
    for (block, told) in [("G4 F3 G10", "G4 P3"), ("G2 X4 Z-2 R2 G10", "G2 X2 Z-2"), ("G0 Z3 G10", "G0 Z3")] {
        let run = num(block);
        assert_eq!(run.story(), told);
        assert!(run.steps.iter().any(|step| matches!(step.action, Action::Needs(_))));
    }
}

#[test]
fn a_blank_that_is_never_closed_is_an_error() {
    assert_eq!(story("G64 N1 N2 P2|X20 Z-9|Z1|X8|M02|N1 X8 Z0|N2 X20 Z-9"), "872@6");
}

#[test]
fn a_profile_may_begin_and_end_with_a_corner() {
    let rough = |profile: &str| story(&format!("G0 X20 Z1|G64 N1 N2 P3|X20 Z-9|Z1|X8|G80|M02|{profile}"));
    let sharp = rough("N1 X8 Z0|G1 Z-6|N2 X20 Z-6");
    assert!(sharp.starts_with("G0 X10 Z1|G0 X7|G1 Z-6|G1 X10|"), "{sharp}");
    assert_eq!(rough("N1 X8 Z0 EB-1|G1 Z-6|N2 X20 Z-6"), sharp);
    assert_eq!(rough("N1 X8 Z0|G1 Z-6|N2 X20 Z-6 EB-1"), sharp);
    // The chamfer of an inside corner is part of the piece: from Z-4 at radius 4 to Z-6 at radius 6.
    assert!(rough("N1 X8 Z0|N2 G1 X8 Z-6 EB-2|X20").contains("|G0 X4|G1 Z-4|G1 X6 Z-6|"));
}

#[test]
fn a_corrector_in_the_profile_does_not_shift_the_roughing() {
    let rough = |corrector: &str| {
        let text = format!("%1|G0 X20 Z1|G64 N1 N2 P3|X20 Z-6|Z1|X8|G80|M02|N1 {corrector} X8 Z0|N2 X20 Z-6");
        run("num", "tool.2 = { x = -3, z = -2 }", &text).story()
    };
    assert!(rough("").starts_with("G0 X10 Z1|G0 X7|G1 Z-3|G1 X10 Z-6|"));
    assert_eq!(rough("D2"), rough(""));
}

#[test]
fn modes_and_variables_last_from_one_mdi_text_to_the_next() {
    let mut it = super::interpreter("num", "", Options::default());
    let stories = ["G0 L1=4", "XL1", "G1 EA90 ES|EA180 X10 Z-3"].map(|text| {
        super::begin(&mut it, text, Start::Mdi);
        Run::of(&mut it).story()
    });
    assert_eq!(stories, ["", "G0 X2", "G1 X5|G1 Z-3"]);
}

#[test]
fn a_roughing_cycle_ends_a_hole_cycle() {
    assert_eq!(story("G81 Z-2|G66 X-4 Z0 R2|X8"), "G1 Z-2|G0 Z0|G1 X-2|G1 X0|G0 X4");
}

#[test]
fn a_range_still_returns_after_a_jump_out_and_back() {
    assert_eq!(story("G0 G77 N1 N2|Z3|M02|N1 G79 N3|N2 Z2|N3 Z1|G79 N2"), "G0 Z1|G0 Z2|G0 Z3");
}

#[test]
fn a_line_style_needs_no_hardware() {
    assert!(!num("E31001=2").steps.iter().any(|step| matches!(step.action, Action::Needs(_))));
}

#[test]
fn a_step_takes_up_a_new_origin_or_corrector_once() {
    assert_eq!(story("G0 Z1|G91 G59 Z-20|Z-5|Z-5"), "G0 Z1|G0 Z-24|G0 Z-29");
    let with_tool = |blocks| run("num", "tool.2 = { x = 3, z = 7 }", &format!("%1|{blocks}|M02")).story();
    assert_eq!(with_tool("G0 X20 Z1|D2 G91 Z-5|Z-5|X1"), "G0 X10 Z1|G0 Z3|G0 Z-2|G0 X14");
    assert_eq!(with_tool("G0 Z1|G52 Z50|D2 G91 Z-5"), "G0 Z1|G0 Z50|G0 Z45");
}

#[test]
fn each_argument_of_a_cycle_is_read_in_its_own_distance_mode() {
    let thread = story("S500 M3|G0 X44 Z5|G33 X40 K2 P1 G91 Z-25");
    assert_eq!(thread, "M3|G0 X22 Z5|G0 X19|thread2 Z-20|G0 X22|G0 Z5|M5");
}

#[test]
fn a_holes_levels_end_with_a_new_retract_level_or_axis() {
    let first = "G0 Z5|G0 Z-3|G1 Z-9|G0 Z5";
    assert_eq!(story("G0 Z5|G81 Z-9 ER5 EH-3|X8 ER2"), format!("{first}|G0 X4|G0 Z2|G1 Z-9|G0 Z2"));
    assert_eq!(story("G0 Z5|G81 Z-9 ER5 EH-3|G16 P+|Z-5"), format!("{first}|882@5"));
}

#[test]
fn a_preset_is_refused_under_compensation() {
    assert_eq!(story("G42|G92 Z0"), "140@3");
}

const STEP: &str = "G80|M02|N1 G1 X20 Z2|Z-10|N2 X40 Z-10";

#[test]
fn the_last_pass_lies_on_the_allowance_where_the_profile_leaves_the_blank() {
    let passes = story(&format!("G0 X44 Z2|G64 N1 N2 I.5 P6|X40 Z-10|Z2|X20|{STEP}"));
    assert_eq!(passes, "G0 X22 Z2|G0 X14|G1 Z-10|G1 X20|G0 Z2|G0 X10.5|G1 Z-10|G1 X14|G0 Z2|G0 X20");
}

#[test]
fn a_blank_in_the_wrong_order_moves_nothing() {
    assert_eq!(story(&format!("G0 X44 Z2|G64 N1 N2 R3|X40 Z-10|Z2|X20|{STEP}")), "G0 X22 Z2|874@7");
}

#[test]
fn the_nose_runs_down_a_grooves_wall_whether_or_not_the_profile_is_compensated() {
    for side in ["", "G42"] {
        let groove = format!("N1 {side} G1 X40 Z5|Z0|X30|Z-12|X40|N2 X40 Z-20");
        let text = format!("%1|D1 G0 X42 Z0|G65 N1 N2 Z-12 P9|M02|{groove}");
        // The tip leads the back of the nose by two radii.
        let story = run("num", "tool.1 = { radius = 1, tip = 1 }", &text).story();
        assert!(story.starts_with("G0 X21|G0 Z-2|G1 X15|G1 Z-12|"), "{story}");
    }
}

#[test]
fn a_nose_too_large_to_finish_a_fillet_still_roughs_it() {
    let text = "%1|D1 G0 X44 Z2|G64 N1 N2 P6|X40 Z-10|Z2|X20|G80|M02|N1 G42 G1 X20 Z2|Z-10 EB.4|N2 X40 Z-10";
    let story = run("num", "tool.1 = { radius = 1, tip = 1 }", text).story();
    assert!(story.starts_with("G0 X22 Z2|G0 X14|G1 Z-10|") && story.contains("|G0 X10|G1 Z-10|"), "{story}");
}

#[test]
fn the_demo_turns_its_pin() {
    let run = run("num", "", include_str!("../../../programs/num-demo.nc"));
    // The cone leaves the ball at 10° from its equator, and rises at 10° to a radius of 11.
    let finish = "G1 Z0|G3 X7.878 Z-6.611|G1 X11 Z-24.314";
    assert!(run.alarm.is_none() && run.story().contains(finish), "{}", run.story());
}

/// A line or an arc in (Z, X), with everything about it known.
#[derive(Debug, Clone, Copy)]
struct Drawn {
    end: DVec2,
    /// Of a line, in degrees.
    heading: f64,
    /// The radius is negative when it turns clockwise.
    circle: Option<(DVec2, f64)>,
}

/// Draws as a turtle does, so every joint is tangent unless it is told to turn.
struct Pen {
    at: DVec2,
    heading: f64,
}

impl Pen {
    fn line(&mut self, length: f64) -> Drawn {
        self.at += DVec2::from_angle(self.heading.to_radians()) * length;
        Drawn { end: self.at, heading: self.heading, circle: None }
    }

    fn arc(&mut self, radius: f64, degrees: f64) -> Drawn {
        let radius = radius.copysign(degrees);
        let center = self.at + DVec2::from_angle(self.heading.to_radians()).perp() * radius;
        self.at = center + DVec2::from_angle(degrees.to_radians()).rotate(self.at - center);
        self.heading += degrees;
        Drawn { end: self.at, heading: self.heading, circle: Some((center, radius)) }
    }
}

impl Drawn {
    /// `kept` names what is written: its `p`oint, `a`ngle, `c`entre and `r`adius, and `t`angent or `s`ecant.
    fn block(&self, kept: &str) -> String {
        let (center, radius) = self.circle.unwrap_or_default();
        let word = |letter| match letter {
            'p' => format!(" X{:.6} Z{:.6}", 2.0 * self.end.y, self.end.x),
            'a' => format!(" EA{:.6}", self.heading.rem_euclid(360.0)),
            'c' => format!(" I{:.6} K{:.6}", 2.0 * center.y, center.x),
            'r' => format!(" R{:.6}", radius.abs()),
            't' => " ET".into(),
            _ => " ES".into(),
        };
        let code = self.circle.map_or("G1", |_| if radius < 0.0 { "G2" } else { "G3" });
        kept.chars().map(word).fold(code.into(), |block, word| block + &word)
    }
}

/// Each run of elements that may be left incomplete: `L`ine, `A`rc or a `|` corner, and what their blocks keep.
const FORMS: &[(&str, &[&str])] = &[
    ("L|L", &["as", "ap"]),
    ("LA", &["a", "cp"]),
    ("LA", &["t", "cp"]),
    ("LA", &["t", "crp"]),
    ("LA", &["a", "rp"]),
    ("AL", &["c", "p"]),
    ("AL", &["c", "ap"]),
    ("AL", &["r", "ap"]),
    ("AA", &["c", "cp"]),
    ("LAL", &["a", "r", "ap"]),
    ("LAL", &["t", "cr", "p"]),
    ("LAL", &["a", "c", "p"]),
    ("ALA", &["c", "t", "cp"]),
    ("ALA", &["c", "a", "cp"]),
    ("LAA", &["a", "r", "cp"]),
];

fn paths(blocks: &[String]) -> Result<Vec<Segment>, String> {
    let run = num(&blocks.join("|"));
    let moves = run.steps.iter().filter_map(|step| match step.action {
        Action::Move(motion) => Some(motion.path),
        _ => None,
    });
    run.alarm.as_ref().map_or(Ok(moves.collect()), |alarm| Err(format!("{}: {}", alarm.code, alarm.cause)))
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1060), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_may_be_left_out_of_a_profile_is_found_again(
        runs in prop::collection::vec((0..FORMS.len(), 0.0..360.0, any::<bool>(), prop::array::uniform3((3.0..20.0, 20.0..80.0))), 1..5),
    ) {
        let mut pen = Pen { at: DVec2::ZERO, heading: 0.0 };
        let (mut full, mut sparse) = (Vec::new(), Vec::new());
        for (form, heading, starts_left, sizes) in runs {
            let ((shapes, kept), mut way) = (FORMS[form], if starts_left { 1.0 } else { -1.0 });
            let mut kept = kept.iter();
            pen.heading = heading;
            for (shape, (size, degrees)) in shapes.chars().zip(sizes) {
                let drawn = match shape {
                    'L' => pen.line(size),
                    'A' => pen.arc(size, degrees * way),
                    _ => {
                        pen.heading += degrees * way;
                        continue;
                    }
                };
                way = if shape == 'A' { -way } else { way };
                full.push(drawn.block(if shape == 'L' { "p" } else { "pc" }));
                sparse.push(drawn.block(kept.next().unwrap()));
            }
        }
        let (expected, found) = (paths(&full).unwrap(), paths(&sparse));
        prop_assert!(found.as_ref().is_ok_and(|found| found.len() == expected.len()), "{found:?} from {sparse:?}");
        for (expected, found) in expected.iter().zip(found.unwrap()) {
            for fraction in [0.5, 1.0] {
                let [one, other] = [expected, &found].map(|path| path.point_at(fraction).in_plane(Plane::Zx));
                prop_assert!(one.distance(other) < 0.003, "{other} for {one} from {sparse:?}");
            }
        }
    }
}
