//! Nothing that the control keeps grows with the length of a run.

use super::*;
use crate::control::State;
use crate::control::bench::lathe;
use crate::machine::MCode;

const PASS: &str = "G21 G98 G97 S900 M03\nT0101\nG00 X20. Z2.\nG01 Z1. F3000.\nT0202\nM41\nG01 Z2.\n#500=#500+1\n\
    POPEN\nDPRNT[PART*#500[50]]\nDPRNT[DONE]\nPCLOS\n";

/// The debug text spells out every list that the control, its stream and its board hold, and the simulator's too.
fn weight(bench: &Bench) -> usize {
    format!("{:?}{:?}", bench.control, bench.sim).len()
}

fn heaviest_over(bench: &mut Bench, seconds: u32) -> usize {
    let mut heaviest = 0;
    for _ in 0..10 {
        bench.wait(f64::from(seconds) / 10.0);
        heaviest = heaviest.max(weight(bench));
    }
    heaviest
}

#[test]
fn a_bar_feed_loop_keeps_no_more_after_many_parts_than_after_few() {
    for (start, end) in [("", "M99\n"), ("N1 ", "GOTO 1\n")] {
        let mut profile = lathe();
        profile.m_codes.insert(6, MCode::Macro("9001".into()));
        let mut bench = Bench::with(profile, |_| {});
        bench.write("O9001.nc", "O9001\nG00 W-1.\nM99\n");
        // The check would follow a jump without an end for millions of blocks.
        bench.start(&format!("{start}{PASS}IF[#500 GE 500]GOTO 2\n{end}N2 M30\n"));
        let until_part = |bench: &mut Bench, part: f64| {
            while bench.snapshot().memory.variables.get(&500).is_none_or(|made| *made < part) {
                assert_eq!(bench.state(), State::Run, "{}{}", bench.alarm(), bench.refusal());
                bench.wait(5.0);
            }
            heaviest_over(bench, 5)
        };
        let (early, late) = (until_part(&mut bench, 120.0), until_part(&mut bench, 400.0));
        assert!(late < early + early / 10, "{early} grew to {late}");
        let snapshot = bench.snapshot();
        assert_eq!((snapshot.history.len(), snapshot.edits.len()), (200, 0));
        assert!(bench.saved.unwrap().last_run.unwrap().priors.len() <= 2);
    }
}

#[test]
fn a_loop_that_only_computes_keeps_nothing() {
    let mut bench = Bench::with(lathe(), |_| {});
    bench.start("G00 W-1.\nWHILE[#1 LT 200000]DO1\n#1=#1+1\nEND1\nM30\n");
    let mut weights = Vec::new();
    while bench.state() == State::Run {
        weights.push(weight(&bench));
        bench.step(bench.now + std::time::Duration::from_secs(1));
    }
    let (least, most) = (weights.iter().min().unwrap(), weights.iter().max().unwrap());
    assert!(weights.len() > 100 && most - least < 5000, "from {least} to {most} in {} steps", weights.len());
}
