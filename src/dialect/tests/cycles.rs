use super::{mill, run};

#[test]
fn the_drilling_axis_is_the_planes_normal() {
    assert_eq!(mill("", "Y9.|G18 G81 X1. Z2. Y-3. R1. F9"), "G0 Y9|G0 X1 Z2|G0 Y1|G1 Y-3|G0 Y9");
}

#[test]
fn p_and_l_beside_m98_belong_to_the_call() {
    let text = "G99 G82 Z-1. R0 P500 F9 K0|M98 P7 L2|G80|M30|O7|G91 X1.|M99";
    assert_eq!(mill("", text), "G0 X1|G1 Z-1|G4 P0.5|G0 Z0|G0 X2|G1 Z-1|G4 P0.5|G0 Z0");
}

#[test]
fn rigid_tapping_leaves_the_spindle_as_it_was_and_ends_with_its_cycle() {
    assert_eq!(mill("", "M29 S500|G74 Z-5. R0 F400.|G80"), "M4|tap0.8 Z-5|M3|tap0.8 Z0|M5");
    assert!(mill("", "M29 S500|G84 Z-5. R0 F400.|G80|G84 Z-6. R0").contains("G1 Z-6"));
    assert_eq!(mill("", "M29 S500|X1.|G84 Z-5. R0 F400."), "PS0203@2");
}

#[test]
fn g88_waits_for_the_operator_with_the_spindle_stopped() {
    assert_eq!(mill("", "S9 M3|G88 Z-2. R0 F9|G80 M5"), "M3|G1 Z-2|M5|M0|G0 Z0|M3|M5");
}

#[test]
fn a_reference_return_needs_the_cycle_cancelled() {
    assert!(mill("", "G81 Z-1. R0 F9|G91 G28 Z0").ends_with("PS0044@2"));
}

#[test]
fn grbl_never_travels_below_r() {
    assert_eq!(run("grbl", "", "G98 G81 X5 Z-1 R2 F9").story(), "G0 Z2|G0 X5|G1 Z-1|G0 Z2");
}

#[test]
fn an_incremental_r_takes_up_the_length_that_its_block_selects() {
    for dialect in ["fanuc-mill", "brother", "mazak", "hx"] {
        let story = |text: &str| run(dialect, "tool.1.length = 30", &format!("{text}|M30")).story();
        let holes = "G91 G99 G81 G43 H1 R-48. Z-5. F9|X1. R-47.";
        assert_eq!(story(holes), "G0 Z-18|G1 Z-23|G0 Z-18|G0 X1|G0 Z-17|G1 Z-22|G0 Z-17", "{dialect}");
        // A length that the tool already carries is not added again.
        assert_eq!(story("G43 H1 Z0|G91 G81 G43 H1 R-8. Z-5. F9"), "G0 Z30|G0 Z22|G1 Z17|G0 Z30", "{dialect}");
    }
}

#[test]
fn levels_do_not_carry_over_to_another_drilling_axis() {
    assert_eq!(mill("", "G81 Z-4. R-1. F100|G18 X7."), "G0 Z-1|G1 Z-4|G0 Z0|PS1144@2");
}
