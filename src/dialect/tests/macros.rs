use super::{mill, run};

fn value(expression: &str) -> String {
    mill("", &format!("#1={expression}|DPRNT[#1[63]]"))
}

#[test]
fn functions_and_operators() {
    let cases = [
        ("2-3-4*2/8", "-2.000"),
        ("-POW[2,10] MOD 1000", "-24.000"),
        ("ATAN[1]/[-1]+ATAN[1]", "180.000"),
        ("BCD[25]+BIN[37]", "62.000"),
        ("[SIN[180] EQ 0] AND [COS[90] EQ 0]", "1.000"),
        ("RO[-2.5]+FI[1.9]+FU[0.1]", "-1.000"),
    ];
    for (expression, expected) in cases {
        assert_eq!(value(expression), format!("({expected})"), "{expression}");
    }
}

#[test]
fn each_macro_fault_has_its_number() {
    let cases = [
        ("#1=SQRT[-1]", "PS0119@1"),
        ("#1=EXP[200]", "PS0111@1"),
        ("#1=[[[[[[1]]]]]]", "PS0118@1"),
        ("#1=2+", "PS0114@1"),
        ("#50=1", "PS0115@1"),
        ("#5001=1", "PS0116@1"),
        ("X1. #1=2", "PS0127@1"),
        ("GOTO 5|M30|O2|N5 M99", "PS0128@1"),
        ("DO4|END4", "PS0126@1"),
        ("DO1|DO2|END1|END2", "PS0124@1"),
        ("O1|M98 P1", "PS0077@2"),
        ("M98 P2|M30|O2|G4", "G4 P0|PS5010@4"),
    ];
    for (text, expected) in cases {
        assert_eq!(mill("", text), expected, "{text}");
    }
}

#[test]
fn an_alarm_names_its_word_and_its_callers() {
    let alarm = run("fanuc-mill", "", "G65 P2 A0|M30|O2|M98 P3|M99|O3|G0 X[5/#1] Y1.|M99").alarm.unwrap();
    let at = alarm.at.unwrap();
    assert_eq!((at.line, &at.text[at.word.unwrap()]), (7, "X[5/#1]"));
    assert!(alarm.calls.iter().map(|call| call.line).eq([4, 1]));
}

#[test]
fn block_if_and_short_keywords() {
    let text = "#1=0|WH[#1LT2]DO1|IF[#1EQ0]THEN|X1.|ELSE|Y2.|ENDIF|#1=#1+1|EN1";
    assert_eq!(mill("", text), "G0 X1|G0 Y2");
}

#[test]
fn a_bound_code_has_its_plain_meaning_inside_its_own_macro() {
    let bound = "parameters.macro_codes = { G1 = 9010, M50 = 'CLAMP' }";
    assert_eq!(mill(bound, "G1 X2.|M50 Z3.|M30|O9010|G1 Y#24 F9|M99|<CLAMP>|G0 Z#26 M50|M99"), "G1 Y2|G0 Z3|M50");
}

#[test]
fn modal_macros_stack() {
    let text = "G66 P1|G66 P2|X1.|G67|X2.|G67|X3.|M30|O1|G91 Z1.|G90 M99|O2|G91 Y1.|G90 M99";
    assert_eq!(mill("", text), "G0 X1|G0 Y1|G0 Z1|G0 X2|G0 Z2|G0 X3");
}

#[test]
fn system_variables_speak_the_programs_units() {
    assert_eq!(mill("tool.3.radius = 12.7", "G20|#5221=#13003|X1.|DPRNT[#5001[11]*#5021[11]]"), "G0 X38.1|(1.0 1.5)");
    assert_eq!(mill("parameters.dprnt_pad = true", "#1=7.25|DPRNT[A#1[31]]"), "(A   7.3)");
}

#[test]
fn a_loop_that_waits_on_the_clock_really_waits() {
    assert_eq!(mill("", "#3001=0|WHILE[#3001LT30]DO1|END1"), "G4 P0.016|G4 P0.016|G4 P0.016");
}
