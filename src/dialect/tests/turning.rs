//! `fanuc-lathe`. In these stories X is a radius, half of what the program says.

use super::run;
use crate::action::{Action, Feed, Pace, SpindleSpeed};
use crate::geometry::{Axis, Segment};

fn lathe(setup: &str, text: &str) -> String {
    run("fanuc-lathe", setup, text).story()
}

fn paths(setup: &str, text: &str) -> Vec<(Segment, Pace)> {
    let run = run("fanuc-lathe", setup, text);
    assert!(run.alarm.is_none(), "{:?}", run.alarm);
    let moves = run
        .steps
        .into_iter()
        .filter_map(|step| if let Action::Move(motion) = step.action { Some(motion) } else { None });
    moves.map(|motion| (motion.path, motion.pace)).collect()
}

#[test]
fn the_turret_turns_only_for_another_station_and_wear_waits_at_the_reference_point() {
    let setup = "tool.1 = { x = -10, wear = { x = 0.1 } }\ntool.11 = { x = -10, wear = { x = 0.3 } }";
    assert_eq!(lathe(setup, "T0101|G0 X40.|T0111|G28 U0|T0201|U-2."), "T1|G0 X10.1|G0 X10.3|G0 X0|T2|G0 X-0.9");
}

#[test]
fn surface_speed_follows_the_tool_offset_and_g97_keeps_the_rpm() {
    let run = run("fanuc-lathe", "tool.2.x = -7", "G50 S900|G96 S100 M3|T0202|G0 X100.|G97");
    let speeds = run
        .steps
        .iter()
        .filter_map(|step| if let Action::Spindle(spindle) = step.action { Some(spindle.speed) } else { None });
    let surface = |center| SpindleSpeed::Surface { m_per_min: 100.0, max_rpm: Some(900.0), axis: Axis::X, center };
    assert_eq!(speeds.take(3).collect::<Vec<_>>(), [surface(0.0), surface(-7.0), SpindleSpeed::Rpm(318.0)]);
}

#[test]
fn every_tip_puts_the_nose_on_the_contour() {
    let tips = [(0, 0), (1, 1), (1, -1), (-1, -1), (-1, 1), (0, 1), (1, 0), (0, -1), (-1, 0), (0, 0)];
    for (tip, (x, z)) in tips.into_iter().enumerate() {
        let setup = format!("tool.1 = {{ radius = 1, tip = {tip} }}");
        let (cut, _) = paths(&setup, "T0101|G0 X30. Z5.|G42 X20. Z2.|G1 Z-9. F.1|G40 G0 X40.")[2];
        assert_eq!((cut.to[Axis::X], cut.to[Axis::Z]), (f64::from(11 + x), f64::from(z - 9)), "tip {tip}");
    }
}

#[test]
fn a_finishing_cycle_compensates_its_shape_and_goes_on_after_itself() {
    let text = "T0101|G42 G0 X30. Z2.|G70 P1 Q2|G40 G0 X50.|M30|N1 G0 X10.|G1 Z0 F.1|X20. Z-5.|N2 X30.";
    assert_eq!(
        lathe("tool.1 = { radius = 1, tip = 3 }", text),
        "T1|G0 X15 Z2|G0 X5 Z1|G1 Z-0.586|G1 X9.414 Z-5|G1 X14|G0 X15 Z-4|G0 Z2|G0 X25"
    );
}

#[test]
fn g38_keeps_the_offset_of_the_block_before() {
    let story = lathe("tool.1.radius = 1", "T0101|G0 X30. Z5.|G42 G1 X20. Z0 F.1|Z-5.|G38 X26. Z-6.|Z-10.|G40 X40.");
    assert_eq!(story, "T1|G0 X15 Z5|G1 X11 Z0|G1 Z-5|G1 X14 Z-6|G1 Z-10|G1 X20");
}

#[test]
fn zigzag_threading_takes_the_flanks_in_turn() {
    let story = lathe("parameters.program_format = 'series10'", "G0 X30. Z5.|G76 X18. Z-9. K1. D400 A90 F2. P4");
    let entries: Vec<_> = story.split('|').skip(1).step_by(4).collect();
    assert_eq!(entries, ["G0 X9.6 Z4.6", "G0 X9.2 Z3.8", "G0 X9 Z4", "G0 X9 Z4"]);
}

#[test]
fn a_growing_lead_is_one_piece_a_turn() {
    assert_eq!(lathe("", "G34 W-10.5 F2. K1."), "thread2.5 Z-2.5|thread3.5 Z-6|thread4.5 Z-10.5");
}

#[test]
fn a_clamp_code_comes_before_each_hole_and_is_undone_after_it() {
    let story = lathe("parameters.clamp_m = 31", "G98 G0 Z5.|G83 C90. Z-4. R-3. F50. M31");
    assert_eq!(story, "G0 Z5|G0 C90|M31|G0 Z2|G1 Z-4|G0 Z2|M32|G0 Z5");
}

#[test]
fn polar_interpolation_keeps_to_a_flat_at_the_programmed_feed() {
    let cuts = paths("", "G98 G0 X20. C30.|G12.1|G1 C10. F100.|G13.1|G0 H5.");
    let mut minutes = 0.0;
    for (path, pace) in &cuts[1..cuts.len() - 1] {
        let middle = path.point_at(0.5);
        assert!((middle[Axis::X] * (middle[Axis::C] - 30.0).to_radians().cos() - 10.0).abs() < 0.002);
        let Pace::Feed(Feed::InverseTime(rate)) = pace else { panic!("{pace:?}") };
        minutes += rate.recip();
    }
    assert!((minutes - 0.1).abs() < 1e-9 && (cuts[cuts.len() - 1].0.to[Axis::C] - 80.0).abs() < 1e-9);
    assert!(lathe("", "G0 X20.|G12.1|G0 C5.").ends_with("PS0010@3"));
}

#[test]
fn an_arc_on_a_cylinder_is_round_when_the_cylinder_is_unrolled() {
    // At this radius a degree is a millimetre.
    let cuts = paths("", "G98 G18 W0 H0|G07.1 C57.29578|G2 Z10. C10. R10. F100.|G07.1 C0");
    assert!(cuts.len() > 20);
    assert!(cuts.iter().all(|(path, _)| ((path.to[Axis::Z] - 10.0).hypot(path.to[Axis::C]) - 10.0).abs() < 1e-4));
}

#[test]
fn variables_count_x_as_a_diameter_and_z_second() {
    let text = "#2701=-8.|T0101|G0 X30. Z4.|G0 X[#5001+2.] Z[#5002+#4120]";
    assert_eq!(lathe("", text), "T1|G0 X11 Z4|G0 X12 Z105");
}

#[test]
fn the_work_shift_adds_to_the_position_shown() {
    assert_eq!(lathe("", "G10 P0 X2. Z-5.|G0 X20. Z0"), "G0 X9 Z5");
}

#[test]
fn g66_1_hands_every_block_to_the_macro() {
    let text = "G66.1 P7 Z1.|G1 Z2.|G67|G0 Z9.|M30|O7|G0 X[2*#10] Z#26|M99";
    assert_eq!(lathe("", text), "G0 Z1|G0 X1 Z2|G0 Z9");
}

#[test]
fn barriers_stop_a_move_whose_ends_are_clear_until_g23() {
    let setup = "work.G54 = { X = -200, Z = -300 }\n[parameters]\nchuck = { x = 40, z = -50, length = 20, width = 15 }\n\
                 tailstock = { z = 0, length = 90, diameter = 50 }";
    let alarm = |text| run("fanuc-lathe", setup, text).alarm.map(|alarm| alarm.to_string());
    assert_eq!(alarm("G0 X200. Z-5.|X38.|Z-69."), None);
    assert!(alarm("G0 X200. Z-5.|X60.|Z-200.").unwrap().contains("chuck"));
    assert!(alarm("G0 X200. Z10.|X19.").unwrap().contains("tailstock"));
    assert_eq!(alarm("G0 X200. Z10.|X21."), None, "beside the point");
    assert_eq!(alarm("G23|G0 X60. Z-51.|G22|Z-20."), None, "the way out is free");
}

#[test]
fn type_c_starts_up_and_cancels_in_blocks_without_a_move() {
    let setup = "tool.1.radius = 1\nparameters.comp_in_place = true";
    let ends = |text| {
        let moved = paths(setup, text).into_iter().map(|(path, _)| path).filter(|path| path.length() > 0.0);
        moved.map(|path| (path.to[Axis::X], path.to[Axis::Z])).collect::<Vec<_>>()
    };
    let start = (10.0, 2.0);
    assert_eq!(ends("T0101|G0 X20. Z2.|G42|G1 Z-9. F.1|G40"), [start, (11.0, 2.0), (11.0, -9.0), (10.0, -9.0)]);
    assert_eq!(ends("T0101|G0 X20. Z2.|G42|G40|G0 Z5."), [start, (10.0, 5.0)], "there is no cut to be square to");
    let cycle = "T0101|G0 X30. Z2.|G42|G71 U2. R.5|G71 P1 Q2 F.2|N1 G0 X20.|G1 Z-9.|N2 X30.|G40 G0 X50.";
    assert_eq!(paths(setup, cycle).last(), paths("tool.1.radius = 1", cycle).last());
}

#[test]
fn surface_speed_without_a_top_rpm_or_in_a_thread_is_warned_of() {
    let warns = |text| run("fanuc-lathe", "", text).warnings().contains(&"surface-speed");
    assert!(warns("G96 S200 M3|G0 X50. Z0|G1 X0 F.1"));
    assert!(warns("G50 S2000|G96 S200 M3|G0 X50. Z2.|G92 X49. Z-10. F1.5"));
    assert!(!warns("G96 S200 M3|G50 S2000|G0 X50. Z0|G1 X0 F.1|G97 S500|G0 X50. Z2.|G92 X49. Z-10. F1.5"));
}

#[test]
fn finishing_takes_the_shape_just_roughed_where_labels_repeat() {
    let job = |x, z| format!("G71 P1 Q2 F.2|N1 G0 X{x}.|N2 G1 Z{z}.|G70 P1 Q2|");
    let cuts = paths("", &format!("G0 X42. Z2.|G71 U20.|{}{}", job(30, -9), job(20, -4)));
    let ends = cuts.iter().filter(|(_, pace)| *pace != Pace::Rapid).map(|(cut, _)| (cut.to[Axis::X], cut.to[Axis::Z]));
    assert_eq!(ends.collect::<Vec<_>>(), [(15.0, -9.0), (15.0, -9.0), (10.0, -4.0), (10.0, -4.0)]);
}

#[test]
fn a_hole_takes_up_new_wear_without_leaving_its_level() {
    let text = "T0101|G0 X8. Z5.|G83 X0 Z-10. R-3. F.1 T0102";
    assert_eq!(lathe("tool.2.wear.z = 0.1", text), "T1|G0 X4 Z5|G0 X0 Z5.1|G0 Z2.1|G1 Z-9.9|G0 Z5.1");
}

#[test]
fn the_clamp_code_holds_until_the_cycle_ends() {
    let story = lathe("parameters.clamp_m = 31", "G83 Z-2. F.1 M31|C90.|G80|G83 Z-2.");
    let codes: Vec<_> = story.split('|').filter(|step| step.starts_with('M')).collect();
    assert_eq!(codes, ["M31", "M32", "M31", "M32"]);
}

#[test]
fn a_plane_code_or_a_hole_cycle_clears_the_pass() {
    let (text, pass) = ("G0 X42. Z2.|G90 X38. Z-9. F.2", "G0 X21 Z2|G0 X19|G1 Z-9|G1 X21|G0 Z2");
    assert_eq!(lathe("", &format!("{text}|G18 G40|M8")), format!("{pass}|M8|M9"));
    assert_eq!(lathe("", &format!("{text}|G83 K0|G80|M8")), format!("{pass}|M8|M9"));
}

#[test]
fn the_nose_stays_in_the_bore_on_a_taper_that_runs_out_at_the_start_diameter() {
    let (cut, _) = paths("tool.1.radius = 1", "T0101|G41 G0 X20. Z0|G90 X20. Z4. R3. F.1")[2];
    // The wall falls 3 in 4, so its normal is 0.8 down and 0.6 back.
    assert!((cut.from[Axis::X] - 12.2).abs() < 1e-9 && (cut.from[Axis::Z] + 0.6).abs() < 1e-9, "{cut:?}");
}
