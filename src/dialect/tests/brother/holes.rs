use super::story;

#[test]
fn a_word_lasts_until_g80_for_the_cycles_in_which_it_means_the_same() {
    let (pecks, plunge) = ("G1 Z-3|G0 Z-2|G1 Z-5|G0 Z0", "G1 Z-5|G0 Z0");
    assert_eq!(story("", "G73 Z-5. R0 Q3. F9 K0|G81 R0|G73 R0"), format!("{plunge}|{pecks}"));
    assert_eq!(story("", "G73 Z-5. R0 Q3. F9 K0|G80|G73 R0"), plunge);
    assert_eq!(story("", "G76 Z-5. R0 Q3. F9 K0|G73 R0"), plunge);
    assert_eq!(story("", "G77 Z-5. R0 I2. S100 K0|G177 R0"), "M3|tap2 Z-5|M4|tap2 Z0|M5");
}

#[test]
fn a_pattern_gives_the_cycle_none_of_its_own_letters() {
    assert_eq!(story("", "G73 Z-5. R0 Q3. F9 K0|G38 X1. I2. P4 Q1."), "G0 X1|G1 Z-3|G0 Z-2|G1 Z-5|G0 Z0");
}

#[test]
fn a_stop_comes_over_the_first_hole_and_only_there() {
    let hole = "G1 Z-1|G0 Z0";
    assert_eq!(
        story("", "S9 M3|G91 G81 X2. Z-1. R0 F9 K2 M0|M1"),
        format!("M3|G0 X2|M5|M0|M3|{hole}|G0 X4|{hole}|M0|M5")
    );
}

#[test]
fn a_boring_cycle_starts_a_spindle_that_is_at_rest() {
    assert_eq!(story("", "G86 Z-1. R0 F9 S100"), "M3|G1 Z-1|M5|G0 Z0|M3|M5");
    assert!(story("", "G87 Z-1. R-5. Q1. F9 S100").starts_with("M19|G0 X1|G0 Z-5|G0 X0|M3|G1 Z-1|"));
}

#[test]
fn a_one_shot_hole_in_g91_takes_up_its_blocks_length() {
    assert_eq!(story("tool.1.length = 30", "G91 G43 H1 G173 R-48. Z-5. F9"), "G0 Z-18|G1 Z-23");
}

#[test]
fn holes_are_spread_by_a_scaling_that_leaves_z_alone() {
    let text = "G51 X0 Y0 P2000|G81 X3. Y4. Z-1. R0 F9";
    assert_eq!(story("", text), "Scaling@2");
    assert_eq!(story("parameters.scale_z = false", text), "G0 X6 Y8|G1 Z-1|G0 Z0");
    assert_eq!(story("parameters.scale_z = false", "G51 Z0 P2000"), "Scaling address error@1");
}
