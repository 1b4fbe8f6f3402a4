//! Which codes may share a block, and which a mode rules out.

use std::ops::RangeInclusive;

use super::alarms::{Banned, Refusal};
use super::{SPEED, accuracy, data, five_axis, m_codes, turning};
use crate::action::GCode;
use crate::interp::parameters::Code;
use crate::interp::{Failure, Fault, FeedMode, Group, Interpreter, Outcome, Words, g};

pub const TILTED: &str = "Feature coordinate manufacturing mode engaged";

/// G codes in tenths, or M codes.
type Codes = &'static [RangeInclusive<u32>];

const ALONE_G: Codes = &[110..=110, 500..=500, 510..=510, 531..=531, 660..=660, 670..=670, 2100..=2100];
const ALONE_M: Codes = &[2..=2, 30..=30, 96..=99, 198..=198];

const ARCS: Codes = &[20..=32, 120..=130];
const CURVES: Codes = &[22..=22, 32..=32, 120..=130];
const SIDE_ARCS: Codes = &[1020..=1030, 2020..=2030];
const RETURNS: Codes = &[280..=300];
const SKIPS: Codes = &[310..=310, 1310..=1320];
const THREADS: Codes = &[330..=330, 3760..=3760, 3920..=3920];
const PATTERNS: Codes = &[360..=390];
const CUTTERS: Codes = &[410..=420, 1410..=1420];
const TIP: Codes = &[434..=435];
const SHIFTS: Codes = &[520..=520, 920..=920];
const SYSTEMS: Codes = &[540..=541, 550..=590];
const ROTATIONS: Codes = &[680..=680, 1680..=1680];
const HOLES: Codes = &[730..=780, 810..=890, 1330..=1340, 1730..=1890, 2770..=2780];
const MEASURING: Codes = &[1210..=1290];
/// What neither scaling nor a mirror allows, beside returns, shifts and changes of system.
const UNSCALABLE: Codes = &[220..=230, 530..=531, 542..=542, 600..=600, 682..=682, 1000..=1000, 1200..=1290];

pub struct Mode {
    alarm: &'static str,
    /// Follows "cannot be used".
    when: &'static str,
    holds: fn(&mut Interpreter) -> bool,
    /// G codes that end it before the rest of their block runs. G100 stands for M06 too.
    ended_by: Codes,
    g: &'static [Codes],
    m: Codes,
}

fn is(it: &Interpreter, group: Group, codes: Codes) -> bool {
    it.modal.code(group).is_some_and(|code| lists(codes, code.0.into()))
}

fn lists(codes: Codes, number: u32) -> bool {
    codes.iter().any(|run| run.contains(&number))
}

pub const MIRRORED: Mode = Mode {
    alarm: "Mirror image mode",
    when: "in a mirror image",
    holds: |it| it.mirrored().contains(&true),
    ended_by: &[],
    g: &[RETURNS, SHIFTS, SYSTEMS, UNSCALABLE, CURVES, SIDE_ARCS, THREADS, TIP, SKIPS, PATTERNS],
    m: &[6..=6],
};
pub const SCALED: Mode = Mode {
    alarm: "Scaling",
    when: "under scaling",
    holds: |it| is(it, Group::SCALING, &[510..=510]),
    ended_by: &[],
    g: &[RETURNS, SHIFTS, SYSTEMS, UNSCALABLE, CURVES, SIDE_ARCS, THREADS, TIP, &[501..=501, 511..=511]],
    m: &[6..=6],
};
pub const ROTATED: Mode = Mode {
    alarm: "During rotational transformation",
    when: "under rotation",
    holds: |it| is(it, Group::ROTATION, ROTATIONS),
    ended_by: &[690..=690],
    g: &[RETURNS, SHIFTS, SIDE_ARCS, THREADS, TIP, &[170..=190, 500..=511, 542..=542, 682..=682, 1200..=1320]],
    m: &[],
};
pub const COMPENSATING: Mode = Mode {
    alarm: "Compensating diameter",
    when: "under cutter compensation",
    holds: |it| it.modal.cutter_side.is_some(),
    ended_by: &[400..=400, 1000..=1000],
    g: &[SIDE_ARCS, RETURNS, SKIPS, THREADS, PATTERNS, HOLES, &[600..=600, 660..=660, 682..=682, 1200..=1290]],
    m: &[410..=411],
};
pub const INVERSE_TIME: Mode = Mode {
    alarm: "Command not possible during inverse time feed",
    when: "under inverse time feed",
    holds: |it| it.modal.feed_mode == FeedMode::InverseTime,
    ended_by: &[940..=950],
    g: &[CURVES, SKIPS, THREADS, PATTERNS, HOLES, MEASURING, &[960..=960]],
    m: &[],
};
pub const TIP_CONTROL: Mode = Mode {
    alarm: "TCP under control",
    when: "under tool centre point control",
    holds: |it| five_axis::controls_tip(it),
    ended_by: &[430..=430, 440..=440, 490..=490, 1000..=1000],
    g: &[
        ARCS,
        SIDE_ARCS,
        RETURNS,
        THREADS,
        PATTERNS,
        CUTTERS,
        TIP,
        SHIFTS,
        ROTATIONS,
        HOLES,
        &[220..=220, 510..=511, 530..=600, 682..=682, 930..=930, 950..=960, 1200..=1290, 1430..=1440],
    ],
    m: &[96..=96, 142..=142, 203..=203, 260..=267, 298..=298, 300..=300, 303..=304],
};
pub const TILTED_FRAME: Mode = Mode {
    alarm: TILTED,
    when: "in a tilted frame",
    holds: |it| five_axis::is_tilted(it),
    ended_by: &[690..=690],
    g: &[TIP, SHIFTS, SYSTEMS, ROTATIONS, MEASURING, &[180..=190, 510..=511, 542..=542]],
    m: &[96..=96, 142..=142],
};
pub const OTHER_PLANE: Mode = Mode {
    alarm: "Plane selection error",
    when: "outside G17",
    holds: |it| is(it, Group::PLANE, &[180..=190]),
    ended_by: &[170..=170],
    g: &[HOLES, PATTERNS, MEASURING, &[682..=682]],
    m: &[],
};

#[rustfmt::skip]
const MODES: &[Mode] = &[
    TIP_CONTROL, ROTATED, SCALED, MIRRORED, TILTED_FRAME, COMPENSATING, INVERSE_TIME, OTHER_PLANE,
    Mode { alarm: TILTED, when: "between G68.2 and G53.1", holds: five_axis::awaits_index,
        ended_by: &[531..=531, 690..=690], g: &[ARCS, SIDE_ARCS, CUTTERS, HOLES], m: &[] },
    Mode { alarm: "Rotary fixture offset in progress", when: "under G54.2", holds: |it| five_axis::has_fixture(it),
        ended_by: &[], g: &[ROTATIONS, TIP, &[682..=682]], m: &[] },
    Mode { alarm: "Arc mode", when: "while an arc or thread is the motion in force",
        holds: |it| !it.in_cycle() && !is(it, Group::MOTION, &[0..=10]),
        ended_by: &[0..=10, 730..=890], g: &[PATTERNS, &[1200..=1290]], m: &[] },
    Mode { alarm: "Selection of a spindle is abnormal", when: "while the turning spindle is selected",
        holds: turning::is_selected, ended_by: &[], g: &[HOLES, MEASURING, TIP, &[682..=682]], m: &[] },
    Mode { alarm: "Specified G code cannot be used", when: "under G143 or G144",
        holds: |it| is(it, Group::LENGTH, &[1430..=1440]),
        ended_by: &[490..=490, 1000..=1000], g: &[HOLES, MEASURING, &[430..=440]], m: &[] },
    Mode { alarm: "Specified G code cannot be used", when: "under G43 or G44", holds: |it| is(it, Group::LENGTH, &[430..=440]),
        ended_by: &[490..=490, 1000..=1000], g: &[&[1430..=1440]], m: &[] },
    Mode { alarm: "Cutter compensation error", when: "under G41 or G42", holds: |it| is(it, Group::CUTTER, &[410..=420]),
        ended_by: &[1000..=1000], g: &[&[1410..=1420]], m: &[] },
    Mode { alarm: "Cutter compensation error", when: "under G141 or G142", holds: |it| is(it, Group::CUTTER, &[1410..=1420]),
        ended_by: &[1000..=1000], g: &[&[410..=420]], m: &[] },
    Mode { alarm: "TCP control command not possible", when: "under G96", holds: |it| is(it, SPEED, &[960..=960]),
        ended_by: &[970..=970], g: &[TIP], m: &[] },
    Mode { alarm: "High accuracy invalid command", when: "in a high-accuracy mode", holds: accuracy::is_on,
        ended_by: &[], g: &[], m: &[96..=96] },
    Mode { alarm: "Interrupt type macro command not possible", when: "between M96 and M97", holds: |it| it.may_interrupt(),
        ended_by: &[], g: &[TIP, &[682..=682]], m: &[260..=267, 280..=287] },
];

impl Mode {
    /// For what only shows in a block's words, such as a spiral.
    pub fn refuse(&self, it: &mut Interpreter, what: &str) -> Outcome {
        if (self.holds)(it) { Err(self.ban(what.into())) } else { Ok(()) }
    }

    fn ban(&self, what: String) -> Failure {
        Fault::own(self.alarm, Banned { what, when: self.when }).into()
    }

    fn rules_out(&self, code: Code) -> bool {
        match code {
            Code::G(code) => self.g.iter().any(|codes| lists(codes, code.0.into())),
            Code::M(number) => lists(self.m, number),
        }
    }
}

fn codes(words: &Words) -> impl Iterator<Item = Code> + Clone {
    let is_code = |word: &&crate::interp::Word| matches!(word.address.letter(), Some('G' | 'M'));
    words.written().iter().filter(is_code).filter_map(|&word| Code::of(word).ok())
}

pub fn has(words: &Words, code: GCode) -> bool {
    codes(words).any(|other| other == Code::G(code) || (other == Code::M(6) && code == g(100, 0)))
}

/// A G code of the block, other than G54, reads P.
pub fn wants_p(words: &Words) -> bool {
    const OTHERS: Codes = &[40..=40, 100..=100, 300..=300, 3760..=3760];
    let reads_p = |code: GCode| [HOLES, PATTERNS, SKIPS, OTHERS].iter().any(|codes| lists(codes, code.0.into()));
    codes(words).any(|code| matches!(code, Code::G(code) if reads_p(code)))
}

pub fn screen(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let mut all = codes(words);
    data::screen(it, all.clone())?;
    if matches!((all.next(), all.next()), (Some(Code::G(GCode(0 | 10))), None)) {
        return Ok(());
    }
    *it.own() = m_codes::TakenStop::default();
    screen_company(it, words)?;
    // Naming the plane in force changes nothing.
    let plane = it.modal.code(Group::PLANE).map(Code::G);
    for mode in MODES {
        let is_ended = || mode.ended_by.iter().cloned().flatten().any(|code| has(words, GCode(code as u16)));
        if (mode.holds)(it)
            && let Some(code) = codes(words).find(|&code| Some(code) != plane && mode.rules_out(code))
            && !is_ended()
        {
            return Err(mode.ban(code.to_string()));
        }
    }
    five_axis::screen(it, words)
}

fn screen_company(it: &Interpreter, words: &Words) -> Outcome {
    let m_codes = || codes(words).filter(|code| matches!(code, Code::M(_)));
    let most = if it.settings().flag("multiple_m") { 3 } else { 1 };
    if m_codes().count() > most {
        return Err(Refusal::ManyMCodes(most).into());
    }
    if let Some(twice) = m_codes().find(|&code| m_codes().filter(|&other| other == code).count() > 1) {
        return Err(Refusal::SameCode(twice).into());
    }
    let stands_alone = |code: &Code| match *code {
        Code::G(code) => lists(ALONE_G, code.0.into()) && !(code == g(53, 1) && has(words, g(100, 0))),
        Code::M(number) => lists(ALONE_M, number),
    };
    match codes(words).find(stands_alone) {
        Some(code) if codes(words).count() > 1 => Err(Refusal::NotAlone(code).into()),
        _ => Ok(()),
    }
}
