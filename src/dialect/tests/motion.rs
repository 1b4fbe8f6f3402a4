use super::{mill, run};
use crate::action::{Action, Feed, Pace};

#[test]
fn a_block_runs_in_the_controls_order_not_the_written_one() {
    assert_eq!(mill("", "M6 M9 T4 X5. M3 S900 M50"), "M3|G0 X5|M9|M50|T4|M5");
    assert_eq!(run("grbl", "", "G0 X5 M5 T4 M6").story(), "T4|M5|G0 X5");
}

#[test]
fn nothing_of_a_faulty_block_runs() {
    assert_eq!(mill("", "X1.|S500 M3 M8 G1 X2."), "G0 X1|PS0011@2");
}

#[test]
fn ambiguous_or_foreign_words_are_refused() {
    for (text, code) in [("X1,5", "PS0007"), ("X1.2.3", "PS0007"), ("G1 U5. F9", "PS0009"), ("X", "PS0005")] {
        assert_eq!(mill("", text), format!("{code}@1"), "{text}");
    }
    for (text, code) in [("G0 G1 X1", "error:21"), ("X1 X2", "error:25"), ("G4 X2", "error:28"), ("G80 X1", "error:31")]
    {
        assert_eq!(run("grbl", "", text).story(), format!("{code}@1"), "{text}");
    }
}

#[test]
fn the_text_of_an_open_comment_is_never_motion() {
    assert_eq!(mill("", "(SETUP|X50.|Y60. END)|Z1."), "G0 Z1");
    assert_eq!(mill("", "T5 (DRILL X8|Z1.|(NEXT)|Z2."), "G0 Z1|G0 Z2");
    assert_eq!(mill("", "(SETUP|X50.) Z1."), "PS0009@1");
}

#[test]
fn a_new_length_waits_for_z_unless_the_parameter_says_otherwise() {
    let text = "G43 H1|X1.|G91 Z1.|G90 Z0";
    assert_eq!(mill("tool.1.length = 30", text), "G0 X1|G0 Z1|G0 Z30");
    let at_once = "tool.1.length = 30\nparameters.offset_change_motion = 'immediate'";
    assert_eq!(mill(at_once, text), "G0 Z30|G0 X1|G0 Z31|G0 Z30");
    assert_eq!(mill("tool.1.length = 30", "G91 G43 H1 Z-5.|G49 G28 Z0"), "G0 Z25|G0 Z0");
}

#[test]
fn rotary_rollover_and_doglegs() {
    assert_eq!(mill("parameters.rotary_rollover = true", "A350.|A20.|G91 A400."), "G0 A-10|G0 A20|G0 A420");
    assert_eq!(mill("parameters.rapid_path = 'dogleg'", "X10. Y-4. Z1."), "G0 X1 Y-1 Z1|G0 X4 Y-4|G0 X10");
}

#[test]
fn inch_feed_is_degrees_when_only_a_rotary_axis_moves() {
    let feeds = run("fanuc-mill", "", "G20 G1 A90. F100.|X1.").steps.into_iter().filter_map(|step| match step.action {
        Action::Move(motion) => Some(motion.pace),
        _ => None,
    });
    assert!(feeds.eq([100.0, 2540.0].map(|rate| Pace::Feed(Feed::PerMinute(rate)))));
}

#[test]
fn a_point_is_rotated_then_scaled_then_mirrored() {
    // (10, 0) turns to (0, 10), doubles to (0, 20), and is mirrored about Y5.
    assert_eq!(mill("", "G51.1 Y5.|G51 X0 Y0 Z0 P2000|G68 X0 Y0 R90.|X10. Y0"), "G0 Y-10");
    assert_eq!(mill("", "G51 X0 Y0 I2000 J1000|G2 X10. R5. F9"), "PS0142@2");
    assert_eq!(mill("", "X5. Y5.|G16 G91 X10. Y90.|Y90."), "G0 X5 Y5|G0 Y15|G0 X-5 Y5");
}

#[test]
fn a_round_joins_a_line_to_an_arc() {
    // The round's centre is 2 above the line and 12 from the arc's centre at X20.
    assert_eq!(mill("", "G1 X10. ,R2. F9|G2 X20. Y10. I10."), "G1 X8.168|G3 X10.14 Y1.667|G2 X20 Y10");
    assert_eq!(mill("", "G1 X1. ,C2. F9|Y5."), "PS0055@1");
    assert_eq!(mill("", "G1 X5. ,C2. F9|G0 Y5."), "PS0052@2");
}

#[test]
fn regrets_earn_one_warning_each() {
    let regrettable = run("fanuc-mill", "", "T2 M6|G43 H3 Z5.|G1 X10 F9|X20|G41 D0 Y1.");
    let expected = ["other-offset", "no-units", "decimal-point", "spindle-stopped", "zero-offset", "no-end"];
    assert_eq!(regrettable.warnings(), expected);
    let demo = run("fanuc-mill", "", include_str!("../../../programs/demo.nc"));
    assert!(demo.alarm.is_none() && demo.warnings().is_empty());
}

#[test]
fn g29_takes_no_axis_by_way_of_a_point_that_it_never_passed() {
    for dialect in ["brother", "mazak", "hx"] {
        let story = run(dialect, "", "G0 X9. Z20.|G28 X5.|G29 X1. Z7.|M30").story();
        assert_eq!(story, "G0 X9 Z20|G0 X5|G0 X0|G0 X5|G0 X1 Z7", "{dialect}");
    }
}
