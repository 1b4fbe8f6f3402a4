use super::{Run, begin, interpreter, run};
use crate::action::{Action, Feed, Pace};
use crate::interp::{Options, Start, g};

fn story(setup: &str, text: &str) -> String {
    run("mazak", setup, &format!("{text}|M30")).story()
}

fn feeds(setup: &str, text: &str) -> Vec<Feed> {
    let feed = |step: &crate::action::Step| match step.action {
        Action::Move(crate::action::Move { pace: Pace::Feed(feed), .. }) => Some(feed),
        _ => None,
    };
    run("mazak", setup, text).steps.iter().filter_map(feed).collect()
}

#[test]
fn words_are_read_in_the_controls_formats() {
    assert_eq!(story("", "G1 X4. F9|X3. G91 Y2.|GX1.|T2.9 M6."), "G1 X4|G1 X3 Y2|G0 X4|T2");
    let increments = "parameters = { decimal_point = 'increment', initial_distance = 'G91', initial_motion = 'G01' }";
    assert_eq!(story(increments, "X15000 F9|X15000|G4 X250"), "G1 X1.5|G1 X3|G4 P0.25");
    assert_eq!(feeds(increments, "G95 X1. F2500"), [Feed::PerRevolution(0.25)]);
    assert_eq!(feeds("", "G1 X30. A40. F100|G20 X2."), [Feed::PerMinute(60.0), Feed::PerMinute(2540.0)]);
}

#[test]
fn a_virtual_axis_dwells_and_counts_on_from_where_it_is() {
    assert_eq!(story("", "G7 Y0|G1 Y5. F600|X3.|G7 Y1|G91 Y1."), "G4 P0.5|G1 X3|G1 Y1");
    assert_eq!(story("", "G7 Y0|G28 Y0"), "808@2");
}

#[test]
fn fairing_leaves_later_increments_where_they_were_programmed() {
    let setup = "parameters = { spline_error_inflection = 0, spline_error_plain = 0, spline_fairing_length = 0.5 }";
    assert_eq!(story(setup, "G91 G6.1 X10. F9|Y.4|X10.|Y.2|G0 X1."), "G1 X10 Y0.2|G1 X20 Y0.6|G0 X21");
    assert_eq!(story("parameters.spline_cancel_angle = 80", "G6.1 X10. F9|Y10.|X0"), "G1 X10|G1 Y10|G1 X0");
}

#[test]
fn one_nurbs_may_follow_another_and_each_fault_has_its_number() {
    let first = "G6.2 P2 K0 X0 F9|K0 X5.";
    assert_eq!(story("", &format!("{first}|K1|K1|P2 K0 Y0|K0 Y3.|K1|K1|X9.")), "G1 X5|G1 Y3|G0 X9");
    for (rest, alarm) in [("K1 Y2.", "806@3"), ("K1 M8", "806@3"), ("K1|K2", "G1 X5|807@4"), ("K100.", "809@3")] {
        assert_eq!(story("", &format!("{first}|{rest}")), alarm);
    }
    assert_eq!(story("", "G6.2 K0 X0"), "816@1");
    assert_eq!(story("", "G61|G6.2 K0 X0 F9"), "807@2");
}

#[test]
fn frames_turn_in_space_and_with_the_table() {
    assert_eq!(story("", "G68 X10. I1. R90.|G0 X1. Y2. Z0|G81 Z-1. R1. F9"), "G0 X11 Z2|808@3");
    // A plus move of C turns the table clockwise, which takes its X to the machine's -Y.
    assert_eq!(story("parameters.fixture_offsets = [{ X = 20 }]", "G54.2 P1|G0 X0 Y0|C90."), "G0 X20|G0 X0 Y-20 C90");
    let tip = run("mazak", "tool.1.length = 50", "G43.4 H1 X30. Y0 Z0|G1 C90. F100|M30");
    let ends =
        tip.steps.iter().filter_map(|step| if let Action::Move(cut) = step.action { Some(cut.path.to) } else { None });
    let ends: Vec<_> = ends.map(|end| end.linear()).collect();
    assert!(ends.iter().all(|end| (end.truncate().length() - 30.0).abs() < 1e-9 && end.z == 50.0));
    assert!(ends.len() > 20 && (ends[ends.len() - 1].y + 30.0).abs() < 1e-9);
}

#[test]
fn macros_read_the_tool_in_the_spindle() {
    let text = "T3 M6|IF [#[60000 + #3020] GT 70] THEN|G0 X#61003 Y#4120|ENDIF";
    assert_eq!(story("tool.3 = { length = 80, radius = 4 }", text), "T3|G0 X8 Y3");
}

#[test]
fn the_demo_runs_without_a_warning() {
    let demo = run("mazak", "", include_str!("../../../programs/mazak-demo.eia"));
    assert!(demo.alarm.is_none() && demo.warnings().is_empty(), "{:?} {:?}", demo.alarm, demo.warnings());
}

#[test]
fn a_text_leaves_no_curve_open_and_no_axis_virtual() {
    assert_eq!(run("mazak", "", "G6.2 P3 K0 X0 F9|K0 X5.").story(), "807@2");
    let mut it = interpreter("mazak", "", Options::default());
    begin(&mut it, "G7 Y0", Start::Mdi);
    assert_eq!(Run::of(&mut it).story(), "");
    assert!(!it.modes().codes.contains(&g(7, 0)));
    begin(&mut it, "G1 Y5. F600", Start::Mdi);
    assert_eq!(Run::of(&mut it).story(), "G1 Y5");
}

#[test]
fn r_follows_the_distance_code_before_it_and_a_tap_takes_no_length() {
    assert_eq!(story("", "G0 Z10.|G91 G81 R-8. Z-5. G90 X3. F9"), "G0 Z10|G0 X3|G0 Z2|G1 Z-3|G0 Z10");
    assert_eq!(story("", "G0 Z10.|G81 R2. Z-5. G91 X3. F9"), "G0 Z10|G0 X3|G0 Z2|G1 Z-5|G0 Z10");
    assert_eq!(story("", "G84 R2. Z-5. H100 F9"), "program@1");
    assert_eq!(story("", "G84 R2. Z-5. F9 K0|X1. H100"), "program@2");
}
