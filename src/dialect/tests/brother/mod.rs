mod five_axis;
mod holes;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Run, begin, interpreter, run};
use crate::action::{Action, Answer, Feed, Move, Pace, PathMode};
use crate::geometry::{Axis, Plane, Position};
use crate::interp::{Options, Start};

fn story(setup: &str, text: &str) -> String {
    run("brother", setup, text).story()
}

fn moves(setup: &str, text: &str) -> Vec<Move> {
    let run = run("brother", setup, text);
    assert!(run.alarm.is_none(), "{:?}", run.alarm);
    run.steps
        .iter()
        .filter_map(|step| if let Action::Move(motion) = step.action { Some(motion) } else { None })
        .collect()
}

/// Runs to the end, with each probe move and each input answered in turn.
fn answered(setup: &str, text: &str, mut answer: impl FnMut(&Action) -> Answer) -> Run {
    let mut it = interpreter("brother", setup, Options::default());
    begin(&mut it, text, Start::Auto);
    let mut steps = Vec::new();
    loop {
        match it.next_step() {
            Ok(step) if matches!(step.action, Action::End { .. }) => return Run { steps, alarm: None },
            Ok(step) if matches!(step.action, Action::Probe(_) | Action::Ask(_)) => it.answer(answer(&step.action)),
            Ok(step) => steps.push(step),
            Err(alarm) => return Run { steps, alarm: Some(alarm) },
        }
    }
}

#[test]
fn the_status_table_and_the_code_tables_name_the_same_codes() {
    let dialect = crate::dialect::by_name("brother").unwrap();
    let mut listed = Vec::new();
    for row in dialect.rules.notes.lines().filter(|line| line.starts_with('|')).skip(2) {
        let [codes, status] = [1, 2].map(|column| row.split('|').nth(column).unwrap().trim());
        assert!(["works", "no effect", "output"].contains(&status) || status.starts_with("needs "), "{row}");
        for item in codes.split([' ', ',']) {
            let ends: Vec<f64> = item.split('-').filter_map(|end| end.get(1..)?.parse().ok()).collect();
            let (Some(letter), Some(&first), Some(&last)) = (item.chars().next(), ends.first(), ends.last()) else {
                continue;
            };
            for number in (0..=(last - first) as u32).map(|step| first + f64::from(step)) {
                let exists = match letter {
                    '#' => interpreter("brother", "", Options::default())
                        .variable(number as u32)
                        .err()
                        .is_none_or(|_| status == "needs inputs"),
                    _ => dialect.describe(letter, number).is_some(),
                };
                assert_eq!(exists, status != "output", "{letter}{number}");
                listed.push((letter, number));
            }
        }
    }
    let g_codes = dialect.g_codes.iter().map(|(code, _)| ('G', f64::from(code.0) / 10.0));
    for code in g_codes.chain(dialect.m_codes.iter().map(|&(number, _)| ('M', number.into()))) {
        assert!(listed.contains(&code), "{code:?} has no status");
    }
}

#[test]
fn a_compensated_spiral_joins_its_offset_end_circles() {
    // From radius 20 in to 10 in two turns, with the cutter of radius 2 on the inside.
    let path = moves("tool.1.radius = 2", "G0 X20. Y-10.|G41 D1 G1 Y0 F100|G3 X10. Y0 I-20. Q-5.|G40 G1 Y5.");
    let (mut turned, spiral) = (0.0, &path[2..path.len() - 1]);
    for Move { path, .. } in spiral {
        turned += path.from.in_plane(Plane::Xy).angle_to(path.to.in_plane(Plane::Xy)).to_degrees();
        let radius = 18.0 - 5.0 * turned / 360.0;
        assert!(path.arc.is_none() && (path.to.length() - radius).abs() < 1e-6);
        assert!(radius - path.point_at(0.5).length() < 0.002);
    }
    assert!((turned - 720.0).abs() < 1e-6);
}

#[test]
fn a_compensated_involute_is_a_shorter_string_and_an_inside_corner_trims_it() {
    // The string unwinds from a circle of radius 10, from one radian to three.
    let at = |roll: f64| (10.0 * (roll.cos() + roll * roll.sin()), 10.0 * (roll.sin() - roll * roll.cos()));
    let ((x0, y0), (x1, y1)) = (at(1.0), at(3.0));
    let text = format!(
        "G0 X{x0:.4} Y-20.|G41 D1 G1 Y-9. F100|Y{y0:.4}|G3.2 X{x1:.4} Y{y1:.4} I-{x0:.4} J-{y0:.4} R10.|G1 Y20.|G40 Y10."
    );
    let path = moves("tool.1.radius = 2", &text);
    let chords: Vec<_> =
        path.iter().filter(|motion| motion.path.length() < 1.0 && motion.path.to[Axis::Y] > 5.0).collect();
    assert!(chords.len() > 30);
    for motion in chords {
        let point = motion.path.to.in_plane(Plane::Xy);
        let string = (point.length_squared() - 100.0).sqrt();
        assert!((10.0 * (point.to_angle() + (string / 10.0).atan()) - string - 2.0).abs() < 0.003, "{point}");
    }
    assert!((path[path.len() - 2].path.from[Axis::X] - (x1 + 2.0)).abs() < 1e-3);
}

#[test]
fn a_short_leg_is_extended_and_unequal_scaling_keeps_an_arc_round() {
    assert_eq!(story("", "G1 X2. ,C3. F9|Y10."), "G1 X-1|G1 X2 Y3|G1 Y10");
    let setup = "parameters.scale_per_axis = true";
    let arc = moves(setup, "G0 Y10.|G51 X0 Y0 I2000 J1000|G2 X10. Y-10. R10. F9")[1].path;
    assert!(arc.arc.unwrap().center.distance((0.0, -10.0).into()) < 1e-9);
    assert_eq!(story(setup, "G51 X0 Y0 I2000 J1000|G2 X5. I5. F9"), "G2 X10");
}

#[test]
fn the_feed_drops_round_an_inside_corner_and_inside_an_arc() {
    let setup = "tool.1.radius = 2\nparameters = { corner_override_angle = 100, inner_arc_override_limit = 10 }";
    let path = moves(setup, "G41 D1 G1 X5. F100|X30.|Y20.|G3 X20. Y30. R10.|G40 G1 X0");
    let feeds = path.iter().map(|motion| match motion.pace {
        Pace::Feed(Feed::PerMinute(rate)) => [motion.path.to[Axis::X], motion.path.to[Axis::Y], rate].map(f64::round),
        pace => panic!("{pace:?}"),
    });
    let expected = [[26.0, 2.0, 100.0], [28.0, 2.0, 50.0], [28.0, 4.0, 50.0], [28.0, 20.0, 100.0], [20.0, 28.0, 80.0]];
    assert_eq!(feeds.skip(1).take(5).collect::<Vec<_>>(), expected);
}

#[test]
fn g60_arrives_from_one_side_also_over_a_hole() {
    let setup = "parameters.g60_overrun = { X = 1 }";
    assert_eq!(story(setup, "G60 X5. Y5.|X0"), "G0 X4 Y5|G0 X5|G0 X0");
    assert_eq!(story(setup, "G81 G60 X5. Z-1. R0 F9"), "G0 X4|G0 X5|G1 Z-1|G0 Z0");
}

#[test]
fn g22_sees_the_bulge_of_an_arc() {
    assert_eq!(story("", "G22 Y4.|G2 X10. I5. F9"), "Stroke limit exceeded@2");
    assert_eq!(story("", "G22 Y4.|G3 X10. I5. F9"), "G3 X10");
}

#[test]
fn taps_start_and_stop_the_spindle_and_bores_leave_the_wall() {
    assert_eq!(story("", "G78 Z-5. R0 J25.4 S100 L400"), "M4|tap1 Z-5|M3|tap1 Z0|M5");
    assert_eq!(story("", "G84 Z-5. R0 P1 F50 S100"), "M3|tap0.5 Z-5|M5|G4 P1|M4|tap0.5 Z0|M5");
    assert_eq!(story("", "S9 M3|G76 Z-5. R0 Q.2 F9"), "M3|G1 Z-5|M19|G0 X0.2|G0 Z0|G0 X0|M3|M5");
    assert_eq!(story("", "G91 G181 R-1. I-2. J-3. Z-9. F9"), "G0 Z-1|G1 Z-3|G0 Z-6|G1 Z-10|G0 Z0");
}

#[test]
fn a_pattern_in_g91_counts_its_datum_from_the_tool() {
    assert_eq!(
        story("", "G0 X10.|G91 G81 Z-1. R0 F9 K0|G38 X1. I2. K2"),
        "G0 X10|G0 X11|G1 Z-1|G0 Z0|G0 X13|G1 Z-1|G0 Z0"
    );
}

#[test]
fn a_group_gives_its_next_tool_and_that_tools_length_once_a_life_is_used_up() {
    let setup = "tool = { 3.length = 30, 4.length = 40 }\nparameters.tool_groups.901 = [3, 4]";
    let change = "G100 T901 G43 H901 Z-100.";
    let text = format!("G10 L97 P3 Q4 R1|G10 L97 P4 Q4 R1|{change}|{change}|{change}");
    assert_eq!(story(setup, &text), "T3|G0 Z-70|G0 Z0|T4|G0 Z-60|Tool life end@5");
    assert_eq!(story("parameters.tool_pots = [7, 8]", "T102 M06 L5|M06"), "T8|T5");
}

#[test]
fn a_tool_change_ends_compensation_and_cycles_and_moves_across_before_down() {
    assert_eq!(
        story("", "G0 Z-9.|S9 M3|G81 Z-10. R-9. F9 K0|G100 T2 X5. Z-3. M3|X6."),
        "G0 Z-9|M3|G0 Z0|M5|T2|M3|G0 X5|G0 Z-3|G0 X6|M5"
    );
}

#[test]
fn a_tool_change_takes_up_the_length_in_a_step_and_an_arm_crosses_at_the_higher_level() {
    assert_eq!(story("tool.1.length = 30", "G91 G100 T1 G43 H1 Z-100."), "T1|G0 Z-70");
    let arm = "tool.1.length = 30\nparameters.atc_type = 'arm'";
    assert_eq!(story(arm, "G100 T1 G43 H1 X5. Z-90. R-80."), "T1|G0 Z-50|G0 X5|G0 Z-60");
    assert_eq!(story(arm, "G100 T1 G43 H1 X5. Z-70. R-80."), "T1|G0 Z-40|G0 X5");
}

#[test]
fn p_beside_g54_names_an_offset_unless_another_code_reads_it() {
    let setup = "work.'G54.1P2'.X = 50";
    assert_eq!(story(setup, "G81 Z-1. R0 F9 K0|G54 P2 X1."), "G0 X51|G1 Z-1|G0 Z0");
    assert_eq!(story(setup, "G54 G82 X1. Z-1. R0 P2 F9"), "G0 X1|G1 Z-1|G4 P2|G0 Z0");
    assert_eq!(story(setup, "G54 G4 P2|X1."), "G4 P2|G0 X1");
    assert_eq!(story(setup, "G54 G10 L2 P1 X7.|X1."), "G0 X8");
}

#[test]
fn a_later_rotation_without_a_centre_turns_about_where_the_first_began() {
    assert_eq!(story("", "G0 X10.|G68 R0|X15. Y0|G68 R90.|X15. Y0"), "G0 X10|G0 X15|G0 X10 Y5");
    assert_eq!(story("", "G68 R0|X15. Y0|G69|G68 R90.|X20. Y0"), "G0 X15|G0 Y5");
}

#[test]
fn naming_the_side_again_ends_the_move_before_it_square() {
    let story = |side: &str| story("tool.1.radius = 2", &format!("G41 D1 G1 X10. F9|X20.|{side} X30. Y10.|G40 X40."));
    assert!(story("").starts_with("G1 X10 Y2|G1 X19.172|G1 X28.586 Y11.414|"));
    assert!(story("G41").starts_with("G1 X10 Y2|G1 X20|G1 X28.586 Y11.414|"));
}

#[test]
fn after_a_tool_change_z_is_a_machine_coordinate_until_it_comes_down() {
    let mut it = interpreter("brother", "", Options { live: true, ..Options::default() });
    begin(&mut it, "G100 T1 X5. Z-9.", Start::Auto);
    let (mut parked, mut seen) = (false, Vec::new());
    for step in Run::of(&mut it).steps {
        match step.action {
            Action::Modes(modes) => parked = modes.parked.contains(Axis::Z),
            Action::Move(motion) if motion.path.length() > 0.0 => seen.push(parked),
            _ => {}
        }
    }
    assert_eq!(seen, [true, false]);
}

#[test]
fn modes_refuse_what_the_control_refuses() {
    for (text, alarm) in [
        ("G51 P2000|G28 Z0", "Scaling@2"),
        ("G68 R5.|G51.1 X0", "During rotational transformation@2"),
        ("G51 P2000|G1 X5. ,R1. F9", "Scaling@2"),
        ("G18|G81 Z-1. R0 F9", "Plane selection error@2"),
        ("G90 M30", "Simultaneous specified code cannot be used@1"),
        ("G43.4 H1|G2 I1. F9", "TCP under control@2"),
        ("G68.2 J30.|A5.", "Feature coordinate manufacturing mode engaged@2"),
        ("G21", "Specified G code cannot be used@1"),
        ("DPRNT[A]", "POPEN is unable@1"),
        ("IF [1 EQ 1] THEN #1=2", "Macro command error@1"),
        ("N1 M98 H1", "Subprogram call error@1"),
    ] {
        assert_eq!(story("", text), alarm, "{text}");
    }
    assert_eq!(story("", "G68 R90.|G91 G68 R90.|X1.|G69 G90 G28 X0"), "G0 X-1|G0 X0");
}

#[test]
fn macros_get_the_controls_extra_arguments_and_print_binary() {
    let setup = "parameters = { macro_l = 'argument', macro_codes = { M50 = 2 } }";
    assert_eq!(story(setup, "G65 P1 L3 N4|M30|O1|X#12 Y#14 Z#16|M99"), "G0 X3 Y4 Z1");
    assert_eq!(story(setup, "M50 G00 G91 G01|X2.|M30|O2|X#27 Y#28 Z#29|M99"), "G0 X50 Y1 Z91|G0 X2");
    assert_eq!(story("", "X[ATAN[1]/[2]]|#1=-1.234|POPEN|BPRNT[A#1[2]]"), "G0 X22.5|(A<FFFFFF85>)");
}

#[test]
fn a_high_accuracy_level_sets_the_tolerance_and_caps_the_feed() {
    let setup = "parameters = { smooth_path = true, accuracy_feed = 3000 }";
    let run = run("brother", setup, "G210 L31 P5 I50 Q200|M264|G1 X1. F9000|M269|X2.");
    let seen = run.steps.iter().filter_map(|step| match step.action {
        Action::PathMode(PathMode::Blend { tolerance }) => Some(tolerance),
        Action::Move(Move { pace: Pace::Feed(Feed::PerMinute(rate)), .. }) => Some(Some(rate)),
        _ => None,
    });
    assert_eq!(seen.collect::<Vec<_>>(), [Some(0.005), Some(1500.0), None, Some(9000.0)]);
}

#[test]
fn inverse_time_runs_an_arc_by_its_radius() {
    assert_eq!(moves("", "G93 G2 X10. I5. F4")[0].pace, Pace::Feed(Feed::PerMinute(20.0)));
}

#[test]
fn an_interrupt_fires_on_an_edge_and_gives_the_modes_back() {
    let mut levels = [1.0, 0.0, 1.0, 1.0].into_iter();
    let text = "M96 P2|X1.|X2.|X3.|M97|X4.|M30|O2|G91 G1 Z#4403 F9|M99";
    let run = answered("", text, |_| Answer::Value(levels.next().unwrap_or(0.0)));
    assert_eq!(run.story(), "G0 X1|G0 X2|G1 Z90|G0 X3|G0 X4");
}

#[test]
fn a_wait_ends_with_its_input_or_its_timeout() {
    let mut levels = [0.0, 1.0].into_iter();
    assert_eq!(answered("", "M462|X1.", |_| Answer::Value(levels.next().unwrap())).story(), "G4 P0.1|G0 X1");
    assert_eq!(story("parameters.signal_timeout = 0.1", "M461|M460"), "G4 P0.1|Signal output timeout@2");
}

#[test]
fn a_tilted_inside_corner_is_found_where_its_walls_meet() {
    // The walls leave (10, 20) along (4, 3) and (-3, 4), and the ball's radius is 5.
    let mut touches = [(8.0, 31.0), (2.0, 39.0), (15.0, 30.0)].into_iter();
    let setup = "tool.1.radius = 5\nparameters.measure_motion = 'single'";
    let run = answered(setup, "G129 X10. Y20. I8. J10. L18. Z0 R0 D1|G120 X0 Y0|Z#3604", |_| {
        let rest = touches.next().map(|(x, y)| Position::xyz(x, y, 0.0)).unwrap();
        Answer::Probe { touch: Some(rest), rest }
    });
    assert!(run.story().ends_with("G0 X10 Y20|G0 Z36.87"), "{}", run.story());
}

#[test]
fn a_thread_chamfer_lifts_the_tool_over_the_last_lead() {
    let text = "M142|G95 S100 M303|G0 X30. Z5.|G392 X20. Z-25. F2. M323";
    assert_eq!(story("", text), "M3|G0 X30 Z5|G0 X20|thread2 Z-23|thread2 X22 Z-25|G0 X30|G0 Z5|M5");
}

const BLOCK: &str = "(G(0|1|1|2|3|2\\.2|12|22|28|31|33|36|37|39|40|41 D1|43 H1|43\\.4 H1|43\\.5|49|53\\.1|54\\.2|60|68|68\\.2|69|76|77|80|83|87|90|91|93|94|\
                     95|100|102|120|121|124|128|132|133|143|168|173|177|185|210|376|392|10 L(2|21|52|90|97|99)) )?\
                     (X-?[0-9] )?(Y-?[0-9] )?(Z-?[0-9] )?([ACDEFHIJKLPQRTVW]-?[0-3] ){0,5}|M(0|3|6|96 P1|142|260|298|303|323|460)";

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_mix_of_its_own_blocks_breaks_the_path(blocks in prop::collection::vec(BLOCK, 1..6)) {
        super::robustness::survives(&format!("F100 S100 T1\n{}", blocks.join("\n")));
    }
}
