//! `cyclestart post --fit`.

use std::process::Command;

/// The cuts posted for a quarter circle of radius 10 in 300 chords.
fn posted_cuts(path_mode: &str) -> Vec<String> {
    let chord = |step: u32| {
        let (sin, cos) = (f64::from(step) * 0.3).to_radians().sin_cos();
        format!("X{:.4} Y{:.4}\n", 10.0 * cos, 10.0 * sin)
    };
    let chords: String = (1..=300).map(chord).collect();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("quarter.nc");
    std::fs::write(&file, format!("G21 G90 {path_mode}\nG0 X10 Y0 Z0\nG1 F500\n{chords}M30\n")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
    let output = command
        .args(["post", "--fit", "--dialect", "grbl", "--data-dir"])
        .arg(folder.path())
        .arg(file)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let is_cut = |line: &&str| ["G1 ", "G2 ", "G3 "].iter().any(|code| line.starts_with(code));
    String::from_utf8(output.stdout).unwrap().lines().filter(is_cut).map(str::to_owned).collect()
}

#[test]
fn chords_become_an_arc_about_their_centre() {
    let cuts = posted_cuts("");
    let [first_chord, arc] = &cuts[..] else { panic!("{cuts:?}") };
    assert_eq!(first_chord, "G1 X9.9999 Y0.0524 F500");
    let (i, j) = arc.strip_prefix("G3 X0 Y10 I").and_then(|center| center.split_once(" J")).expect(arc);
    assert!(f64::hypot(i.parse::<f64>().unwrap() + 9.9999, j.parse::<f64>().unwrap() + 0.0524) < 0.001, "{arc}");
}

#[test]
fn exact_path_mode_keeps_every_block() {
    assert_eq!(posted_cuts("G61").len(), 300);
}
