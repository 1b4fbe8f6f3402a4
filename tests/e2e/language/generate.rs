//! Seeded random programs.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::{Kind, Move};

/// Tool 1 has this radius and length.
pub const RADIUS: f64 = 2.54;
pub const LENGTH: f64 = 25.4;

pub struct Dice(pub u64);

impl Dice {
    /// With three decimals, as a program would have it.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let fraction = (self.0 >> 11) as f64 / (1_u64 << 53) as f64;
        ((low + (high - low) * fraction) * 1000.0).round() / 1000.0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f64 - 0.001) as usize]
    }

    fn point(&mut self) -> String {
        ["X", "Y", "Z"].map(|axis| format!("{axis}{:.3}", self.between(-50.0, 50.0))).join(" ")
    }
}

/// An open chain of lines and arcs with inside and outside corners, wide enough for tool 1, and the blocks that cut
/// it. The first and the last move are straight, and in line with their leads.
pub fn contour(dice: &mut Dice) -> (Vec<Move>, String) {
    let corners: Vec<_> = (0..7)
        .map(|corner| {
            let point = DVec2::from_angle(TAU * f64::from(corner) / 8.0) * dice.between(30.0, 90.0);
            ((point * 1000.0).round() / 1000.0).extend(0.0)
        })
        .collect();
    let beyond = |from: DVec3, to: DVec3| format!("X{:.6} Y{:.6}", 2.0 * to.x - from.x, 2.0 * to.y - from.y);
    let (side, first) = (dice.pick(&["G41", "G42"]), corners[0]);
    let mut text = format!("G0 {} Z0\n{side} D1 G1 X{:.3} Y{:.3}\n", beyond(corners[1], first), first.x, first.y);
    let mut moves = Vec::new();
    for (index, ends) in corners.windows(2).enumerate() {
        let (from, to) = (ends[0], ends[1]);
        let kind = if index % 5 == 0 { Kind::Line } else { dice.pick(&[Kind::Line, Kind::Cw, Kind::Ccw]) };
        let left = (to - from).truncate().perp().extend(0.0) * dice.between(1.5, 4.0);
        let center = from.midpoint(to) + if kind == Kind::Ccw { left } else { -left };
        let (end, spoke) = (format!("X{:.3} Y{:.3}", to.x, to.y), center - from);
        text += &match kind {
            Kind::Line => format!("G1 {end}\n"),
            _ => format!("G{} {end} I{:.6} J{:.6}\n", if kind == Kind::Cw { 2 } else { 3 }, spoke.x, spoke.y),
        };
        moves.push(Move { kind, from, to, center });
    }
    (moves, text + &format!("G40 G1 {}\n", beyond(corners[5], corners[6])))
}

/// LinuxCNC takes a bend of less than 0.05 radians for none, and leaves its corner out.
fn has_clear_corners(moves: &[Move]) -> bool {
    let heading = |side: &Move, at: DVec3| match side.kind {
        Kind::Cw => -(at - side.center).truncate().perp(),
        Kind::Ccw => (at - side.center).truncate().perp(),
        Kind::Rapid | Kind::Line => (side.to - side.from).truncate(),
    };
    moves.windows(2).all(|pair| heading(&pair[0], pair[0].to).angle_to(heading(&pair[1], pair[0].to)).abs() > 0.06)
}

/// Moves, arcs, offsets, cycles and compensation, spelled so that `grbl` and LinuxCNC read them alike.
pub fn common_program(dice: &mut Dice) -> String {
    let mut text = String::from("G21 G17 G90 G94 G54 S1000 M3 F300\n");
    for _ in 0..20 {
        let (point, other, size) = (dice.point(), dice.point(), dice.between(2.0, 20.0));
        let (plane, first, second, center) =
            dice.pick(&[(17, "X", "Y", "I"), (18, "Z", "X", "K"), (19, "Y", "Z", "J")]);
        let turn = dice.pick(&["G2", "G3"]);
        text += &match dice.pick(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]) {
            0 => format!("G0 {point}\nG91 G1 {other}\nG90\n"),
            1 => format!("G1 {point} F{size}\n"),
            2 => {
                let radius = dice.between(25.0, 60.0) * dice.pick(&[1.0, -1.0]);
                format!("G{plane} G91 {turn} {first}{size} {second}{} R{radius}\nG17 G90\n", dice.between(-20.0, 20.0))
            }
            3 => format!("G{plane} G91 {turn} {first}{size} {second}{size} {center}{size}\nG17 G90\n"),
            4 => format!("G91 {turn} X0 Y0 Z-{size} I{size} J1\nG90\n"),
            5 => format!("G10 L2 P{} {point}\nG{} G0 {other}\n", dice.pick(&[1, 2, 3]), dice.pick(&[54, 55, 56])),
            6 => format!("{} {point}\nG0 {other}\n", dice.pick(&["G92", "G10 L20 P0", "G53 G0"])),
            7 => format!("{}\nG0 {point}\n", dice.pick(&["G43 H1", "G49", "G43.1 Z7.5", "G92.1"])),
            8 => {
                let cycle = dice.pick(&["G81", "G82 P0.5", "G83 Q1.7", "G73 Q2.3", "G85"]);
                format!("G0 Z30\nG99 {cycle} X{size} Y5 Z-{size} R2\nY{size}\nG80\nG0 Z30\n")
            }
            _ => std::iter::repeat_with(|| contour(dice)).find(|(moves, _)| has_clear_corners(moves)).unwrap().1,
        };
    }
    text + "M2\n"
}

/// A compensated contour and a ring of holes under transforms, with rounds, a macro loop and a reference return.
pub fn fanuc_program(dice: &mut Dice) -> String {
    let transform = dice.pick(&["G51.1 X3.", "G51 X1. Y2. Z0 P1500", "G52 X5. Y-7.", "G55", "G10 L2 P1 X4."]);
    format!(
        "G21 S900 M3 F200.\nG91 G0 {}\nG90 G43 H1 Z9.\n{transform}\nG68 X5. Y0 R{}\n{}G69\n\
         G1 X200. Y0 ,R3.\nY50. ,C2.\nX0\n#1=0\nWHILE[#1LT3]DO1\nG16 G83 X20. Y[#1*{}] Z-4. R1. Q1.5\n#1=#1+1\nEND1\n\
         G15 G80\nG91 G28 Z0\nG90 G0 X1. Y1.\nZ5.\nM30\n",
        dice.point(),
        dice.between(-180.0, 180.0),
        contour(dice).1,
        dice.between(10.0, 90.0),
    )
}
