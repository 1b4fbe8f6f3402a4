use super::mill;

const CUTTERS: &str = "tool.1.radius = 2\ntool.2.radius = 3\n";

#[test]
fn outside_corners_are_mitred_bridged_or_rolled() {
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|X20.|Y-10.|G40 Y-20."), "G1 X10 Y2|G1 X22|G1 Y-10|G1 X20 Y-20");
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|X20.|X10.|G40 X0"), "G1 X10 Y2|G1 X22|G1 Y-2|G1 X10|G1 X0 Y0");
    let rolling = format!("{CUTTERS}parameters.comp_corner = 'arc'");
    assert_eq!(mill(&rolling, "G41 D1 G1 X10. F9|X20.|Y-10.|G40"), "G1 X10 Y2|G1 X20|G2 X22 Y0|G1 Y-10");
}

#[test]
fn the_cut_into_a_narrow_slot_never_begins() {
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|X20.|Y-10.|X23.|Y0|X30.|G40"), "G1 X10 Y2|G1 X22|PS0041@4");
}

#[test]
fn other_actions_wait_at_the_corner_in_order() {
    assert_eq!(mill(CUTTERS, "G42 D1 G1 X10. F9|M8|Z-1.|Y10.|G40 M9"), "G1 X12|M8|G1 Z-1|G1 Y10|M9");
}

#[test]
fn a_new_radius_takes_effect_at_the_end_of_its_block() {
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|X20.|D2 X30.|X40.|G40"), "G1 X10 Y2|G1 X20|G1 X30 Y3|G1 X40");
}

#[test]
fn past_the_look_ahead_a_move_ends_square_to_itself() {
    let short = format!("{CUTTERS}parameters.comp_lookahead = 3");
    assert!(mill(&short, "G41 D1 G1 X10. F9|X20.|M8|#1=1|Y10.|G40").contains("G1 X18|M8"));
    assert!(mill(&short, "G41 D1 G1 X10. F9|X20.|M8|M9|Y10.|G40").contains("G1 X20|M8"));
}

#[test]
fn a_retract_after_g40_goes_straight_up() {
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|X20.|G40 G0 Z5.|X20."), "G1 X10 Y2|G1 X20|G0 Z5|G0 Y0");
}

#[test]
fn what_cannot_be_compensated_is_refused() {
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|G18"), "PS0037@2");
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|G31 X20."), "PS0035@2");
    assert_eq!(mill(CUTTERS, "G41 D1 G1 X10. F9|G40 G2 X20. R5."), "PS0034@2");
}

#[test]
fn a_repeated_side_ends_the_move_before_it_square() {
    let text = "G41 D1 G1 X10. F100|X20.|G41 Y-10.|G40 X40.";
    assert_eq!(mill("tool.1.radius = 2", text), "G1 X10 Y2|G1 X20|G1 X22 Y-10|G1 X40");
}
