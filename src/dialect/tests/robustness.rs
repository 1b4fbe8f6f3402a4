//! No text makes the interpreter panic, hang, or emit a path that is broken.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{begin, interpreter, run};
use crate::action::{Action, Probe};
use crate::dialect::{ALL, recognise};
use crate::geometry::{Plane, Position};
use crate::interp::{Options, Start};
use crate::program::{Program, decode};

pub fn survives(text: &str) {
    let _ = recognise(&Program::from_text("test.nc", text.into()));
    for dialect in ALL {
        let setup = "tool.1 = { radius = 2, length = 9 }\ntool.2.radius = -0.5";
        let mut it = interpreter(dialect.name, setup, Options { live: true, ..Options::default() });
        begin(&mut it, text, Start::Auto);
        let (mut tool, mut turns) = (Position::ZERO, 0);
        for _ in 0..2000 {
            match it.next_step().map(|step| step.action) {
                Ok(Action::Move(motion)) => {
                    assert!(motion.path.from.distance(&tool) < 1e-3, "a jump in {}", dialect.name);
                    assert!(motion.path.length().is_finite());
                    tool = motion.path.to;
                }
                Ok(Action::Probe(probe)) => tool = probe.to,
                Ok(Action::Computing) if turns < 2 => turns += 1,
                Ok(Action::Computing | Action::End { .. }) | Err(_) => break,
                Ok(_) => {}
            }
        }
    }
}

/// Mostly valid blocks, so that a program gets far enough to mix its modes.
const BLOCK: &str = "(G(0|1|1|1|9|15|16|17|18|20|28|29|31|40|41 D1|42 D2|43 H1|49|50|51 P2.|51\\.1|52|53|68 R30\\.|69|80|90|91|92|99) )?\
                     (X-?[0-9]{1,2} )?(Y-?[0-9]{1,2} )?(Z-?[0-9] )?(,[CR][0-2])?\
                     |G[23] X[0-9] Y[0-9] R-?[7-9]|G[23] I[0-9] J-[0-9]|G(73|76|83|84|87|88) Z-3 R1 Q2 K[0-2]\
                     |M(0|3|6|8|29|98 P1|99)|G6[56] P1 X#1|G67|O1|N1|GOTO 1|WHILE\\[#1LT3\\]DO1|END1|#1=#1\\+1";
const TURNING_BLOCK: &str = "(G(0|0|1|1|1|28|32|34|38|40|41|42|50|90|92|94) )?([XU]-?[0-9]{1,2}\\. )?([ZW]-?[0-9]\\. )?\
                             |G1 [XZ]-?[0-9] (,A[0-9]5)? (,[CR]1)?|G[23] U4 W-2 R2|T0[12]0[012]|G9[67] S90|G(39|68|69|80)\
                             |G12\\.1\nG1 X[0-9] C-?[0-9]\nG13\\.1|G7[45] U-4 W-2 P900 Q700|G76 U-6 W-9 P900 Q400|G8[3-57-9] U-2 W-3 Q900\
                             |G7[0-3] P1 Q2\nN1 G[01] [UW]-9 (W0)?\nG1 U-?[0-3] W-[0-5]\nG[123] U2 W-1 (R1)?\nN2 G1 U9";
/// The same for the curves, wraps and frames of `mazak` and `hx`.
const CURVED_BLOCK: &str = "(G(0|1|6\\.1|6\\.1|38|39|40|41 D1|43\\.[45] H1|45 D1|49|60|69|90|91|112|113) )?\
                            (X-?[0-9]{1,2} )?(Y-?[0-9] )?([ZBC]-?[0-9])?\
                            |G[23](\\.1)? X[0-9] I-?[0-9] P[0-2]|G7 Y[01]|G7\\.1 B[0-2]0|G107 C[0-2]0|G68 [IK]1 R30\
                            |G6\\.2 P[23] K0 G91 X0 Y0\nK0 X3\nK[01] Y4 R[1-9]\nK1\nK1(\nK1)?|G37 Z-9|M0|M30";
/// The same for `num`, which shares few of its codes.
const NUM_BLOCK: &str = "(G(0|1|1|20|21|22|40|41 D1|42 D2|52|59|74|80|90|91|997|998|999) )?(X-?[0-9]{1,2} )?([YZZC]-?[0-9] )?(EB-?1)?\
                         |G1 EA-?[0-9]{1,2}0 (E[ST][+-]?|X[0-9]0)?|G[23] (X[0-9]0 Z-[0-9] )?(I[0-9]0 K-[0-9] )?(R[0-9] )?(ES[+-])?\
                         |G1 Z-[0-9] (G52 )?G10 (:2 )?(\\+X[01] )?(@2<-3 )?(N1)?|M3|ED[0-9]0|G51 [XZ]-|L1=L1\\+1|G79 L1<3 N1|G77 N[12] N2\
                         |G33 X[0-9] Z-9 K1 P1 S2|G8[1-57] Z-[0-9] (P2)?|G66 X[0-9] Z-[0-9] R2|G48 NC1 N1 N2|G6 NC1\
                         |G(63 X30 Z2 EZ-9 EU4 EB-150|64|65 Z-9 EA-135) N1 N2 [PR]2|N1 G1 X[0-9] Z0\nX2[0-9] Z-[0-5]\nN2 X[0-9]0 Z-9";
const FRAGMENT: &str =
    "[A-Z#=,.;%<>/$:()*+\\[\\]\n\n -]|[0-9]{1,20}|é|\u{0}|IF|THEN|GOTO|DO|END|DPRNT\\[|ATAN\\[|EQ|MSG,";

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_mix_of_blocks(blocks in prop::collection::vec(BLOCK, 1..25)) {
        survives(&format!("F100 S100\n{}", blocks.join("\n")));
    }

    #[test]
    fn any_mix_of_turning_blocks(blocks in prop::collection::vec(TURNING_BLOCK, 1..15)) {
        survives(&format!("F1 S100\n{}", blocks.join("\n")));
    }

    #[test]
    fn any_mix_of_curves(blocks in prop::collection::vec(CURVED_BLOCK, 1..12)) {
        survives(&format!("F100 S100\n{}", blocks.join("\n")));
    }

    #[test]
    fn any_mix_of_num_blocks(blocks in prop::collection::vec(NUM_BLOCK, 1..12)) {
        survives(&format!("%1\nS100 G0 X30 Z2\n{}\nM2", blocks.join("\n")));
    }

    #[test]
    fn any_mix_of_fragments(fragments in prop::collection::vec(FRAGMENT, 1..12)) {
        survives(&fragments.concat());
    }

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        survives(&decode(bytes).0);
    }
}

#[test]
fn the_longest_lines_need_little_stack() {
    for piece in ["[", "-", "#", "1+", "SIN[", "("] {
        survives(&format!("#1={}1", piece.repeat(60_000 / piece.len())));
    }
}

#[test]
fn a_word_kept_from_an_earlier_block_is_not_marked_in_a_later_one() {
    for (dialect, text) in [("brother", "G82 Z-1. R0 P-500 F9 K0|G91 X1."), ("num", "G999 X8 Z-6 EH0|G997 X1")] {
        let place = run(dialect, "", text).alarm.unwrap().at.unwrap();
        assert_eq!(place.line, 2);
        assert!(place.word.is_none_or(|word| place.text.get(word).is_some()), "{dialect}");
    }
}

#[test]
fn a_tool_is_measured_from_where_cutter_compensation_left_it() {
    let run = run("hx", "tool.1 = { radius = 2, length = 9 }", "G41 D1 G1 X10. F9|G40|G43 H1 Z-60.|G37 Z-90.");
    let probe =
        run.steps.iter().find_map(|step| if let Action::Probe(probe) = step.action { Some(probe) } else { None });
    let Some(Probe { from, to, .. }) = probe else { panic!("{}", run.story()) };
    assert_eq!([from, to].map(|end| end.in_plane(Plane::Xy).to_array()), [[10.0, 2.0]; 2]);
}

#[test]
fn nothing_is_probed_while_the_axes_are_mapped() {
    let alarm = run("num", "", "%1|S500 M3 F100 G0 X40 Z2|G22|G1 Z-1 G10 N1|N1 M2").alarm.unwrap();
    assert_eq!(alarm.to_string(), "92 a probe move while the program's axes are mapped onto others (test.nc:4)");
    for text in ["G07.1 C28.|G31 X26. F4", "T0101|G12.1|G36 X29. F2"] {
        assert!(run("fanuc-lathe", "", text).alarm.unwrap().cause.to_string().contains("mapped"), "{text}");
    }
}

#[test]
fn a_number_too_long_for_any_variable_is_refused() {
    let digits = "1".repeat(400);
    assert_eq!(run("num", "", &format!("%1|L1={digits}|M2")).story(), run("num", "", "%1|L1=99999*99999|M2").story());
    assert!(run("fanuc-mill", "", &format!("#1={digits}")).alarm.is_some());
}

#[test]
fn brackets_nest_as_deep_as_each_dialect_says() {
    for dialect in ALL.into_iter().filter(|dialect| dialect.rules.bracket_depth > 0) {
        let alarm = |depth: u32| {
            let [open, close] = ["-[", "]"].map(|mark| mark.repeat(depth as usize));
            run(dialect.name, "", &format!("#1={open}1{close}|M30")).alarm.map(|alarm| alarm.cause.to_string())
        };
        let most = dialect.rules.bracket_depth;
        let refusal = Some(format!("brackets nest more than {most} deep"));
        assert_eq!([most, most + 1, 20_000].map(alarm), [None, refusal.clone(), refusal], "{}", dialect.name);
    }
}

#[test]
fn calls_nest_as_deep_as_each_dialect_says() {
    for dialect in ALL {
        let (subprograms, macros) = (dialect.rules.subprogram_depth, dialect.rules.macro_depth);
        let (header, back, calls) = match dialect.name {
            "num" => ('%', "", vec![("G77 H", subprograms)]),
            "grbl" => ('O', "M99", vec![("M98 P", subprograms)]),
            _ => ('O', "M99", vec![("M98 P", subprograms), ("G65 P", macros)]),
        };
        for (call, most) in calls {
            let alarm = |depth: usize| {
                let chain: String = (1..depth).map(|at| format!("{header}{at}|{call}{}|{back}|", at + 1)).collect();
                let text = format!("{header}99|{call}1|M2|{chain}{header}{depth}|G90|{back}|");
                run(dialect.name, "", &text).alarm.map(|alarm| alarm.cause.to_string())
            };
            assert_eq!(alarm(most), None, "{}", dialect.name);
            assert_eq!(alarm(most + 1), Some(format!("calls nest more than {most} deep")), "{}", dialect.name);
        }
    }
}

#[test]
fn a_nest_too_deep_to_index_is_named() {
    let nest = |depth| format!("{}G0 X1.|{}M30", "IF [1 EQ 1] THEN|".repeat(depth), "ENDIF|".repeat(depth));
    assert_eq!(run("fanuc-mill", "", &nest(1024)).story(), "G0 X1");
    assert!(run("fanuc-mill", "", &nest(1025)).alarm.unwrap().cause.to_string().contains("too many"));
}

#[test]
fn a_line_of_num_counts_as_eight() {
    let mut it = interpreter("num", "", Options::default());
    begin(&mut it, "%1|N10 L1=1|L2=2|L3=3|G79 N10", Start::Auto);
    while !matches!(it.next_step().unwrap().action, Action::Computing) {}
    assert_eq!(it.idle_effort() / it.blocks(), 8);
}

#[test]
fn lines_that_are_no_blocks_count_as_work_and_long_ones_as_more() {
    for (filler, least) in [("|".repeat(1000), 1000), (format!("({})|", "x".repeat(6400)), 100)] {
        let mut it = interpreter("fanuc-mill", "", Options::default());
        begin(&mut it, &format!("N1 #1=1|{filler}GOTO 1"), Start::Auto);
        assert!((0..9).filter(|_| matches!(it.next_step().unwrap().action, Action::Computing)).count() > 5);
        assert!(it.idle_effort() >= it.blocks() / 2 * least, "{} for {} blocks", it.idle_effort(), it.blocks());
    }
}

#[test]
fn endless_repeats_and_pecks_come_a_few_at_a_time() {
    let programs = [
        ("fanuc-mill", "G91 G81 X1. Z-1. R0 F9 K9999"),
        ("fanuc-mill", "G83 Z-99999. R0 Q.001 F9"),
        ("fanuc-mill", "M98 P1 L99999999|M30|O1|G91 X1.|M99"),
        ("brother", "G83 Z-99999. R0 Q.001 F9"),
        ("grbl", "G2 Z-9 I5 P9999 F9"),
        ("mazak", "G07 Y0|G02 Z-9. I.5 P9999 F9."),
        ("fanuc-lathe", "S9 M3 G74 R0|G74 X999. Z-999. P1 Q1 F1."),
        ("fanuc-lathe", "S9 M3 G0 X9999. Z0|G71 U.001 R0|G71 P1 Q2 F1.|N1 G0 X0|N2 G1 X9999. Z-9."),
    ];
    for (dialect, text) in programs {
        let mut it = interpreter(dialect, "", Options::default());
        begin(&mut it, text, Start::Auto);
        for _ in 0..1000 {
            assert!(!matches!(it.next_step().unwrap().action, Action::End { .. }), "{text}");
            assert!(it.queued_steps() < 100, "{text}");
        }
    }
}

#[test]
fn an_absurd_arc_on_a_virtual_axis_is_a_bounded_number_of_chords() {
    let mut it = interpreter("mazak", "", Options::default());
    begin(&mut it, "G07 Y0|G02 X0 Y0 Z-32. I999999999. P2 F200.|M30", Start::Auto);
    while !matches!(it.next_step().unwrap().action, Action::End { .. }) {
        assert!(it.queued_steps() < 20_000);
    }
}

#[test]
fn an_empty_file_earns_a_warning_even_where_no_end_code_is_needed() {
    assert_eq!(run("grbl", "", "").warnings(), ["no-end"]);
}

#[test]
fn a_coordinate_that_wrapping_makes_enormous_is_refused() {
    let wrapped = run("fanuc-lathe", "", "S5 M3 F.2 G0 X40. Z2.|G107 C.000000001 X5 Z99999999|G1 Z.001 ,A3|G1 Z2.");
    assert!(wrapped.alarm.unwrap().cause.to_string().contains("farther away"));
}

#[test]
fn a_wide_character_may_stand_anywhere_in_a_line() {
    let rare =
        "N40 $0 A|$=L1|@X=Z|VAR [AB] ENDV|G10 @L0>0|<A> M98 <B>|IF[#1EQ2]THEN#3=4|DPRNT[X#1[43]]|#3000=1(A)|:12|/2 X1";
    let programs = [include_str!("../../../programs/num-demo.nc"), include_str!("../../../programs/demo.nc")];
    for line in programs.into_iter().flat_map(str::lines).chain(rare.split('|')) {
        for (at, wide) in line.char_indices().flat_map(|(at, _)| ['\u{85}', 'é', '\u{3000}'].map(|wide| (at, wide))) {
            let spoilt = format!("{}{wide}{}", &line[..at], &line[at..]);
            for dialect in ALL {
                let mut block = crate::interp::Block::default();
                _ = (dialect.hooks.read)(&spoilt, &dialect.rules, &mut block);
                assert!(block.words.iter().all(|word| spoilt.get(word.span.range()).is_some()), "{spoilt}");
            }
        }
    }
}
