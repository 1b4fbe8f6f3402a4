//! Benchmark programs, in words that cyclestart, rs274 and (but for the loops) Grbl all read.

use std::fmt::Write;

pub const FEED: f64 = 3000.0;
pub const CURVE_CHORD: f64 = 0.05;

fn program(body: impl Iterator<Item = String>) -> String {
    let mut text = format!("G17 G21 G90 G94\nG00 X0. Y0. Z0.\nG01 Z-1. F{FEED}.\n");
    body.for_each(|block| _ = writeln!(text, "{block}"));
    text + "G00 Z0.\nM30\n"
}

/// A finishing raster over rolling hills, 150 mm wide, in moves of 0.1 mm.
pub fn surface(blocks: u32) -> String {
    const ACROSS: u32 = 1500;
    program((0..blocks).map(|block| {
        let (pass, step) = (block / ACROSS, block % ACROSS);
        let x = f64::from(if pass % 2 == 0 { step } else { ACROSS - 1 - step }) / 10.0;
        let y = f64::from(pass) / 50.0;
        format!("X{x:.3} Y{y:.3} Z{:.3}", 3.0 * (x / 9.0).sin() * (y / 7.0).cos() - 5.0)
    }))
}

/// Laps of a slot, each of two lines and two half circles.
pub fn contour(blocks: u32) -> String {
    program((0..blocks).map(|block| {
        let near = f64::from(block / 4 % 1000) / 10.0;
        let (x, y) = [(80, near), (80, near + 10.0), (20, near + 10.0), (20, near)][block as usize % 4];
        match block % 4 {
            1 => format!("G03 X{x}. Y{y:.3} I0. J5."),
            3 => format!("G03 X{x}. Y{y:.3} I0. J-5."),
            _ => format!("G01 X{x}. Y{y:.3}"),
        }
    }))
}

/// A spiral in chords too short for a board's look-ahead. Also gives the program's length at feed.
pub fn curve(blocks: u32) -> (String, f64) {
    let radius = |angle: f64| 15.0 + angle / 3.0;
    let angles = std::iter::successors(Some(0.0), |&angle| Some(angle + CURVE_CHORD / radius(angle)));
    let chords = angles.take(blocks as usize).map(|angle| {
        let (sin, cos) = angle.sin_cos();
        format!("X{:.3} Y{:.3}", 60.0 + radius(angle) * cos, 60.0 + radius(angle) * sin)
    });
    (program(chords), 1.0 + f64::hypot(75.0, 60.0) + f64::from(blocks - 1) * CURVE_CHORD)
}

/// The same loop as a FANUC macro and in O-words, with or without a move in each pass.
pub fn loops(passes: u32, moving: bool) -> [String; 2] {
    let body = format!("#2=[#1*0.001]\n#3=[[#2+5]/2]\n{}#1=[#1+1]", if moving { "X#2 Y#3\n" } else { "" });
    let as_macro = format!("#1=0\nWHILE [#1 LT {passes}] DO1\n{body}\nEND1");
    let as_o_words = format!("#1=0\no1 while [#1 LT {passes}]\n{body}\no1 endwhile");
    [as_macro, as_o_words].map(|text| program([text].into_iter()))
}

/// Programs in Grbl's own language, with the seconds from first step to last that Grbl 1.1h took for them.
pub fn timed_on_grbl() -> [(&'static str, String, f64); 5] {
    let lines = |count: u32, block: fn(u32) -> String| (1..=count).map(block).collect::<String>();
    let zigzag = lines(100, |i| format!("X{:.1} Y{:.1}\n", f64::from(i) / 2.0, f64::from(i % 2) / 5.0));
    let line = lines(400, |i| format!("X{:.1}\n", f64::from(i) / 10.0));
    [
        ("square", "G1 F1500\nX20\nY20\nX0\nY0\n".to_owned(), 3.624),
        ("circle at F1500", "G2 X0 Y0 I10 J0 F1500\n".to_owned(), 2.636),
        ("circle at F3000", "G2 X0 Y0 I10 J0 F3000\n".to_owned(), 1.513),
        ("zigzag", format!("G1 F1500\n{zigzag}"), 6.367),
        ("400 moves in line", format!("G1 F3000\n{line}"), 1.792),
    ]
    // G61 keeps every block as written, as it was when measured.
    .map(|(name, body, seconds)| (name, format!("G21 G90 G17 G61\n{body}M2\n"), seconds))
}
