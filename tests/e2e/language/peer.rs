//! The same programs through LinuxCNC's stand-alone interpreter, `rs274`.

use std::io::Write;
use std::process::{Command, Stdio};

use glam::DVec3;

use super::generate::{self, Dice, LENGTH, RADIUS};
use super::{Kind, Move, Path, Shop, assert_same_path};

/// LinuxCNC's fixed habits, as parameters.
const LIKE_THE_PEER: &str = "parameters = { comp_corner = 'arc', peck_retract = 0.254, peck_clearance = 0.254 }";

fn peer_is_missing() -> bool {
    let missing = Command::new("rs274").arg("-h").stdin(Stdio::null()).output().is_err();
    if missing {
        // Written past the test harness, which would swallow it.
        std::io::stderr().write_all(b"skipped: rs274 is not installed (Debian has it in linuxcnc-uspace)\n").unwrap();
    }
    missing
}

fn peer_path(shop: &Shop) -> Vec<Move> {
    shop.write("tools", format!("T1 P1 D{} Z{}\n", 2.0 * RADIUS / 25.4, LENGTH / 25.4));
    let mut peer = Command::new("rs274");
    // It keeps a shared file in the home folder, which two runs at once would fight over.
    peer.current_dir(shop.0.path()).env("HOME", shop.0.path()).args(["-g", "-t", "tools", "part.nc"]);
    let output = peer.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let (mut path, mut unit, mut axes, mut offsets) = (Path::default(), 1.0, [0, 1, 2], [DVec3::ZERO; 3]);
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let Some((call, arguments)) = line.split_once('(') else { continue };
        let numbers: Vec<f64> = arguments.split([',', ' ', ')']).filter_map(|word| word.parse().ok()).collect();
        let vector = |first: usize| DVec3::from_slice(&numbers[first..]) * unit;
        let zero: DVec3 = offsets.iter().sum();
        match call.rsplit(' ').next().unwrap() {
            "USE_LENGTH_UNITS" => unit = if arguments.contains("INCH") { 25.4 } else { 1.0 },
            "SELECT_PLANE" if arguments.contains("XZ") => axes = [2, 0, 1],
            "SELECT_PLANE" => axes = if arguments.contains("YZ") { [1, 2, 0] } else { [0, 1, 2] },
            "SET_G5X_OFFSET" => offsets[0] = vector(1),
            "SET_G92_OFFSET" => offsets[1] = vector(0),
            "USE_TOOL_LENGTH_OFFSET" => offsets[2] = vector(0),
            "STRAIGHT_TRAVERSE" => path.add(Kind::Rapid, zero + vector(0), DVec3::ZERO),
            "STRAIGHT_FEED" => path.add(Kind::Line, zero + vector(0), DVec3::ZERO),
            "ARC_FEED" => {
                let (mut to, mut center) = (zero, DVec3::ZERO);
                axes.into_iter().zip([0, 1, 5]).for_each(|(axis, at)| to[axis] += numbers[at] * unit);
                axes.into_iter().zip([2, 3]).for_each(|(axis, at)| center[axis] = zero[axis] + numbers[at] * unit);
                path.add(if numbers[4] < 0.0 { Kind::Cw } else { Kind::Ccw }, to, center);
            }
            _ => {}
        }
    }
    path.0
}

#[test]
fn random_programs_agree_with_linuxcnc_within_a_micron() {
    if peer_is_missing() {
        return;
    }
    for seed in 0..40 {
        let program = generate::common_program(&mut Dice(seed));
        let shop =
            Shop::new(&program, &format!("tool.1 = {{ radius = {RADIUS}, length = {LENGTH} }}\n{LIKE_THE_PEER}"));
        assert_same_path(&shop.path("grbl"), &peer_path(&shop), &program);
    }
}

#[test]
fn linuxcnc_cuts_the_same_path_from_posted_text() {
    if peer_is_missing() {
        return;
    }
    for seed in 0..10 {
        let setup = format!("tool.1 = {{ radius = {RADIUS}, length = {LENGTH} }}");
        let source = Shop::new(generate::fanuc_program(&mut Dice(seed)), &setup);
        let posted = source.print("post --dialect fanuc-mill");
        assert_same_path(&source.path("fanuc-mill"), &peer_path(&Shop::new(&posted, "")), &posted);
    }
}
