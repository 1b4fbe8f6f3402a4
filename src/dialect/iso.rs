//! The codes that mean the same on most controls. A dialect joins them with its own rows, which outrank them.

use super::fanuc_mill::offsets;
use crate::action::GCode;
use crate::interp::{Op, g, ops};

/// One table of G or M codes from several, in order of number. A later row replaces an earlier one of its code.
macro_rules! join {
    (G: $($part:expr),+ $(,)?) => { $crate::dialect::iso::join!($crate::action::GCode, [.0], $($part),+) };
    (M: $($part:expr),+ $(,)?) => { $crate::dialect::iso::join!(u32, [], $($part),+) };
    ($code:ty, [$($number:tt)*], $($part:expr),+) => {{
        const PARTS: &[&[($code, $crate::interp::Op)]] = &[$($part),+];
        const MOST: usize = $crate::dialect::iso::row_count(PARTS);
        const JOINED: ([($code, $crate::interp::Op); MOST], usize) = {
            let (mut table, mut length, mut part, mut index) = ([PARTS[0][0]; MOST], 0, 0, 0);
            while part < PARTS.len() {
                let (row, mut at) = (PARTS[part][index], 0);
                while at < length && (table[at].0) $($number)* < (row.0) $($number)* {
                    at += 1;
                }
                if at == length || (table[at].0) $($number)* != (row.0) $($number)* {
                    let mut free = length;
                    while free > at {
                        table[free] = table[free - 1];
                        free -= 1;
                    }
                    length += 1;
                }
                table[at] = row;
                (part, index) = if index + 1 < PARTS[part].len() { (part, index + 1) } else { (part + 1, 0) };
            }
            (table, length)
        };
        JOINED.0.split_at(JOINED.1).0
    }};
}
pub(super) use join;

pub(super) const fn row_count<Row>(parts: &[&[Row]]) -> usize {
    match parts {
        [] => 0,
        [first, rest @ ..] => first.len() + row_count(rest),
    }
}

/// What every mill reads.
pub const MILL: &[(GCode, Op)] = &[
    (g(0, 0), ops::RAPID),
    (g(1, 0), ops::LINE),
    (g(2, 0), ops::ARC_CW),
    (g(3, 0), ops::ARC_CCW),
    (g(9, 0), ops::EXACT_STOP_ONCE),
    (g(17, 0), ops::PLANE_XY),
    (g(18, 0), ops::PLANE_ZX),
    (g(19, 0), ops::PLANE_YZ),
    (g(40, 0), ops::CUTTER_OFF),
    (g(41, 0), ops::CUTTER_LEFT),
    (g(42, 0), ops::CUTTER_RIGHT),
    (g(43, 0), ops::LENGTH_PLUS),
    (g(49, 0), ops::LENGTH_OFF),
    (g(52, 0), ops::LOCAL_SHIFT),
    (g(54, 0), ops::work::<1>()),
    (g(55, 0), ops::work::<2>()),
    (g(56, 0), ops::work::<3>()),
    (g(57, 0), ops::work::<4>()),
    (g(58, 0), ops::work::<5>()),
    (g(59, 0), ops::work::<6>()),
    (g(61, 0), ops::EXACT_STOP),
    (g(64, 0), ops::BLEND),
    (g(80, 0), ops::CYCLE_OFF),
    (g(90, 0), ops::ABSOLUTE),
    (g(91, 0), ops::INCREMENTAL),
    (g(94, 0), ops::PER_MINUTE),
    (g(95, 0), ops::PER_REVOLUTION),
    (g(98, 0), ops::RETURN_TO_INITIAL),
    (g(99, 0), ops::RETURN_TO_R),
];

pub const UNITS: &[(GCode, Op)] = &[(g(20, 0), ops::INCH), (g(21, 0), ops::MM)];

/// The hole cycles that need no oriented spindle.
pub const HOLES: &[(GCode, Op)] = &[
    (g(73, 0), ops::CHIP_BREAK),
    (g(74, 0), ops::TAP_LEFT),
    (g(81, 0), ops::DRILL),
    (g(82, 0), ops::DRILL_DWELL),
    (g(83, 0), ops::DEEP_PECK),
    (g(84, 0), ops::TAP_RIGHT),
    (g(85, 0), ops::REAM),
    (g(86, 0), ops::BORE),
    (g(88, 0), ops::BORE_BY_HAND),
    (g(89, 0), ops::REAM_DWELL),
];

/// What a machining centre adds: reference points, the skip, transforms, macro calls and fine boring.
pub const MACHINING_CENTRE: &[(GCode, Op)] = &[
    (g(27, 0), ops::CHECK_REFERENCE),
    (g(28, 0), offsets::TO_REFERENCE),
    (g(29, 0), ops::FROM_REFERENCE),
    (g(30, 0), offsets::TO_OTHER_REFERENCE),
    (g(31, 0), ops::SKIP_MOVE),
    (g(44, 0), ops::LENGTH_MINUS),
    (g(50, 0), ops::SCALING_OFF),
    (g(51, 0), ops::SCALING_ON),
    (g(53, 0), offsets::MACHINE_MOVE),
    (g(65, 0), ops::MACRO_CALL),
    (g(66, 0), ops::MODAL_CALL),
    (g(67, 0), ops::MODAL_CALL_OFF),
    (g(68, 0), ops::ROTATION_ON),
    (g(69, 0), ops::ROTATION_OFF),
    (g(76, 0), ops::FINE_BORE),
    (g(87, 0), ops::BACK_BORE),
];

pub const M_CODES: &[(u32, Op)] = &[
    (0, ops::STOP),
    (1, ops::OPTIONAL_STOP),
    (2, ops::END),
    (3, ops::SPINDLE_CW),
    (4, ops::SPINDLE_CCW),
    (5, ops::SPINDLE_OFF),
    (6, ops::TOOL_CHANGE),
    (7, ops::MIST),
    (8, ops::FLOOD),
    (9, ops::COOLANT_OFF),
    (19, ops::SPINDLE_ORIENT),
    (30, ops::END),
    (98, ops::SUBPROGRAM),
    (99, ops::RETURN),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_row_replaces_an_earlier_one_and_the_rest_fall_in_order() {
        const TABLE: &[(u32, Op)] = join!(M: &[(9, ops::MIST), (3, ops::STOP)], &[(5, ops::END), (9, ops::FLOOD)]);
        let rows = TABLE.iter().map(|(number, op)| (*number, op.help));
        assert!(rows.eq([(3, ops::STOP.help), (5, ops::END.help), (9, ops::FLOOD.help)]));
    }
}
