use super::{Run, begin, interpreter, run};
use crate::action::{Action, Answer};
use crate::geometry::Position;
use crate::interp::{Options, Start};

fn story(setup: &str, text: &str) -> String {
    run("hx", setup, text).story()
}

#[test]
fn a_call_runs_part_of_a_program_and_the_main_program_counts_its_passes() {
    assert_eq!(story("", "M98 P1 Q2 R3 L2|M30|O1|Z9|N2 G91 X1|N3 #1=1|Z9|M99"), "G0 X1|G0 X2");
    assert_eq!(story("", "M98 P1 Q7|M30|O1|M99"), "F_82021@1");
    assert_eq!(story("", "G91 X1|M99 L2|Y1|M30"), "G0 X1|G0 X2|G0 Y1");
    assert_eq!(story("", "/0 X1|/10 Y1"), "G0 X1|G0 Y1|F_82016@2");
}

#[test]
fn every_variable_below_100_is_local_and_none_is_null() {
    assert_eq!(story("", "#50=4|X9|G65 P1|Y#50|M30|O1|X#50|#50=7|M99"), "G0 X9|G0 X0|G0 Y4");
    let diameter = "parameters.d_offset_value = 'diameter'";
    assert_eq!(story(diameter, "G10 L12 P1 R6|G91 G45 X10 D1|Y#2112|Z#6720|M30"), "G0 X13|G0 Y6|G0 Z91");
}

#[test]
fn m_and_t_macros_run_after_their_block() {
    let setup = "parameters = { m_macro_codes = [0, 77], t_macro = true }";
    assert_eq!(story(setup, "X1 M77|T5|M30|O9021|M77|M99|O9000|T#20 M6|M99"), "G0 X1|M77|T5");
}

#[test]
fn a_stretched_quarter_circle_stays_round() {
    let text = "G91 G45 G3 X30 Y30 J30 D1 F9|G46 G1 X0|G90 G47 X0|M30";
    assert_eq!(story("tool.1.radius = 10", text), "G3 X40 Y40|G1 X30|G1 X-20");
}

#[test]
fn cycles_shift_by_a_vector_and_tap_rigidly_by_their_code() {
    assert_eq!(story("", "G76 Z-5 R0 I1 J2 F9|M30"), "G1 Z-5|M19|G0 X1 Y2|G0 Z0|G0 X0 Y0|M5");
    let taps = story("", "S100|G84.2 Z-5 R0 F150|G84 X1|M30");
    assert_eq!(taps, "M3|tap1.5 Z-5|M4|tap1.5 Z0|M5|G0 X1|M3|G1 Z-5|M4|G1 Z0|M5");
}

#[test]
fn the_face_is_fixed_to_the_part() {
    assert_eq!(story("", "X10 C90|G112|G1 X0 C25 F9|G0 X1|M30"), "G0 X10 C90|G1 X25|F_82204@4");
}

#[test]
fn the_forbidden_box_stops_a_move() {
    assert_eq!(story("", "G22 X5 Y-1 Z-1 I8 J1 K1|X4|X9|M30"), "G0 X4|program@3");
}

#[test]
fn measuring_corrects_the_length_by_a_touch_within_the_window() {
    for (touch, rest) in [(51.5, "G0 Z101.5"), (52.5, "F_84022@2")] {
        let mut it = interpreter("hx", "tool.1.length = 40", Options::default());
        begin(&mut it, "G43 H1 Z60|G37 Z10|Z60|M30", Start::Auto);
        let probe = std::iter::from_fn(|| it.next_step().ok()).find_map(|step| match step.action {
            Action::Probe(probe) => Some([probe.from, probe.to]),
            _ => None,
        });
        assert_eq!(probe, Some([55.0, 48.0].map(|z| Position::xyz(0.0, 0.0, z))));
        let touch = Position::xyz(0.0, 0.0, touch);
        it.answer(Answer::Probe { touch: Some(touch), rest: touch });
        assert_eq!(Run::of(&mut it).story(), rest);
    }
}

#[test]
fn the_demo_runs_without_a_warning() {
    let demo = run("hx", "", include_str!("../../../programs/hx-demo.nc"));
    assert!(demo.alarm.is_none() && demo.warnings().is_empty(), "{:?} {:?}", demo.alarm, demo.warnings());
}
