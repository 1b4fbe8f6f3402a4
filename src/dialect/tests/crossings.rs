//! Where two features of a mill's language meet.

use super::{mill, run};

const SETUP: &str = "tool.1 = { length = 30, radius = 2 }\nwork.G55.Z = -20";

fn story(dialect: &str, text: &str) -> String {
    run(dialect, SETUP, &format!("{text}|M30")).story()
}

#[test]
fn a_rigid_tap_pecks_by_q() {
    let text = "M29 S500|G84 Z-5. R0 Q3. F500.|G80|M30";
    for dialect in ["fanuc-mill", "mazak"] {
        let story = |setup| run(dialect, setup, text).story();
        assert_eq!(story(""), "M3|tap1 Z-3|M4|tap1 Z-2|M3|tap1 Z-5|M4|tap1 Z0|M5");
        assert_eq!(story("parameters.tap_peck_mode = 'deep'"), "M3|tap1 Z-3|M4|tap1 Z0|M3|tap1 Z-5|M4|tap1 Z0|M5");
    }
    // It never backs off past R.
    let left = mill("parameters.tap_retract = 4", "M29 S500|G74 Z-5. R0 Q3. F500.|G80");
    assert_eq!(left, "M4|tap1 Z-3|M3|tap1 Z0|M4|tap1 Z-5|M3|tap1 Z0|M5");
    assert_eq!(mill("", "M29 S500|G84 Z-5. R0 Q0 F500.|G80"), "M3|tap1 Z-5|M4|tap1 Z0|M5");
}

#[test]
fn a_tap_that_does_not_peck_warns_of_its_q() {
    let text = "S500|G84 Z-5. R0 Q3. F500.|G80|M30";
    for dialect in ["fanuc-mill", "mazak", "hx", "grbl"] {
        let run = run(dialect, "", text);
        assert_eq!(run.story(), "M3|G1 Z-5|M4|G1 Z0|M5");
        assert!(run.warnings().contains(&"unused-word"), "{dialect}");
    }
    assert_eq!(mill("parameters.tap_peck = true", text), "M3|G1 Z-3|M4|G1 Z-2|M3|G1 Z-5|M4|G1 Z0|M5");
}

#[test]
fn an_offset_may_not_leave_the_initial_level_in_the_hole() {
    for (dialect, code) in [("fanuc-mill", "PS1144"), ("hx", "program")] {
        assert_eq!(story(dialect, "Z10.|G43 H1 G81 R2. Z-1. F9"), format!("G0 Z10|{code}@2"));
        let text = "G55 Z10.|G81 R2. Z-1. F9|G54 X1.";
        assert_eq!(story(dialect, text), format!("G0 Z-10|G0 Z-18|G1 Z-21|G0 Z-10|{code}@3"));
        assert_eq!(story(dialect, "Z40.|G43 H1 G81 R2. Z-1. F9"), "G0 Z40|G0 Z32|G1 Z29|G0 Z40");
        // The program itself may begin a cycle below R.
        assert_eq!(story(dialect, "Z1.|G81 R2. Z-1. F9"), "G0 Z1|G0 Z2|G1 Z-1|G0 Z1");
    }
}

#[test]
fn grbls_initial_level_follows_the_work_offset() {
    let text = "G55 Z10|G81 R2 Z-1 F9|G54 X1";
    assert_eq!(story("grbl", text), "G0 Z-10|G0 Z-18|G1 Z-21|G0 Z-10|G0 Z2|G0 X1|G1 Z-1|G0 Z10");
}

#[test]
fn grbl_refuses_a_bottom_above_r() {
    assert_eq!(story("grbl", "Z10|G81 R-5 Z2 F9"), "G0 Z10|error:20@2");
    assert_eq!(story("grbl", "Z10|G91 G81 R-8 Z5 F9"), "G0 Z10|error:20@2");
}

#[test]
fn grbls_steps_ignore_a_new_length() {
    assert_eq!(story("grbl", "G91 G43 H1 Z-5|G90 Z0"), "G0 Z-5|G0 Z30");
    assert_eq!(story("grbl", "G43.1 Z8|Z0|G91 G49 Z1"), "G0 Z8|G0 Z9");
    assert_eq!(story("grbl", "G91 G43 H1 G81 R-5 Z-3 F9"), "G0 Z-5|G1 Z-8|G0 Z0");
}

#[test]
fn grbl_clears_g52_with_g92() {
    assert_eq!(story("grbl", "G52 X10|X1|G92.1|X1"), "G0 X11|G0 X1");
}

#[test]
fn grbl_may_lead_in_on_an_arc() {
    let text = "X-10 Y10 F9|G41 D1 G3 X0 Y0 I10|G1 X20|G40 X30";
    let run = run("grbl", SETUP, text);
    assert_eq!(run.story(), "G0 X-10 Y10|G3 X0 Y2|G1 X20|G1 X30 Y0");
    // The circle through (-10, 10) that is level at (0, 2) has a radius of (100 + 64) / 16.
    let center = run.steps.iter().find_map(|step| match &step.action {
        crate::action::Action::Move(motion) => Some(motion.path.arc?.center),
        _ => None,
    });
    assert!(center.unwrap().distance([0.0, 12.25].into()) < 1e-9);
    assert_eq!(story("grbl", "F9|G41 D1 G3 I10"), "error:20@2");
    assert_eq!(story("fanuc-mill", text), "G0 X-10 Y10|PS0034@2");
}

#[test]
fn g92_is_refused_where_a_transform_would_move_its_point() {
    assert_eq!(mill("", "G51.1 X0|X10.|G92 X5."), "G0 X-10|PS1144@3");
    assert_eq!(mill("", "G68 X0 Y0 R90.|X10. Y0|G92 Z5.|Z6."), "G0 Y10|G0 Z1");
}

#[test]
fn p_right_behind_g54_is_an_offset_even_in_a_cycle() {
    let holes = |block: &str| mill("", &format!("G10 L20 P2 X100.|G82 R0 Z-1. F9 K0|{block}"));
    assert_eq!(holes("G54 P2 X5."), "G0 X105|G1 Z-1|G0 Z0");
    assert_eq!(holes("G54 X5. P2"), "G0 X5|G1 Z-1|G4 P0.002|G0 Z0");
}

#[test]
fn a_bar_is_not_left_unshifted_for_words_that_mean_nothing() {
    assert_eq!(story("fanuc-mill", "G76 R0 Z-1. I1. F9"), "PS1144@1");
    assert_eq!(story("hx", "G87 R-5. Z-1. J1. F9"), "program@1");
}

#[test]
fn mazaks_g53_goes_by_the_distance_code_before_its_words() {
    assert_eq!(story("mazak", "G55 Z5.|G90 G53 Z0 G91|Z-1."), "G0 Z-15|G0 Z0|G0 Z-1");
    assert_eq!(story("mazak", "G55 Z5.|G91 G53 Z1. G90"), "G0 Z-15|G0 Z-14");
}

#[test]
fn hx_refuses_a_length_that_may_follow_the_plane() {
    assert_eq!(story("hx", "G18 G43 H1 Y10."), "program@1");
    assert_eq!(story("hx", "G19 G44 H1"), "program@1");
    assert_eq!(story("hx", "G18 G43 H1 Z10."), "G0 Z40");
    assert_eq!(story("hx", "G43 H1 Z10.|G18 Y1. Z5."), "G0 Z40|G0 Y1 Z35");
}

#[test]
fn hx_shifts_a_bar_by_i_and_j_only_under_g17() {
    assert_eq!(story("hx", "G76 R0 Z-1. I1. J2. F9"), "G1 Z-1|M19|G0 X1 Y2|G0 Z0|G0 X0 Y0|M5");
    assert_eq!(story("hx", "G18 G76 R0 Y-1. I1. F9"), "program@1");
}

#[test]
fn a_move_is_lengthened_by_the_true_radius() {
    for dialect in ["hx", "mazak"] {
        assert_eq!(story(dialect, "G51 X0 Y0 Z0 P2000|G45 X10. D1"), "G0 X22");
    }
    assert_eq!(story("hx", "G16|G45 X10. Y90. D1"), "program@2");
}
