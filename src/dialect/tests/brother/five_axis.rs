use glam::{DVec2, DVec3};

use super::*;

const ZERO: DVec3 = DVec3::new(-280.0, -190.0, -250.0);
const TILT_CENTRE: DVec3 = DVec3::new(-301.0, -203.0, -320.0);
const ROTATION_CENTRE: DVec3 = DVec3::new(-300.0, -200.0, 0.0);
const LENGTH: f64 = 80.0;

fn setup(tilt: Axis, more: &str) -> String {
    format!(
        "work.G54 = {{ X = {}, Y = {}, Z = {} }}\ntool.1.length = {LENGTH}\n[parameters]\ntilt_axis = '{tilt}'\n\
         tilt_centre = {TILT_CENTRE}\nrotation_centre = {ROTATION_CENTRE}\n{more}",
        ZERO.x, ZERO.y, ZERO.z
    )
}

/// Where the tip is on the part, in work coordinates: the table's two turns undone in their planes.
fn tip(tilt: Axis, machine: Position) -> DVec3 {
    let undo = |point: DVec3, center: DVec3, [first, second]: [usize; 2], degrees: f64| {
        let (mut point, arm) = (point, point - center);
        let arm = DVec2::from_angle(degrees.to_radians()).rotate(DVec2::new(arm[first], arm[second]));
        (point[first], point[second]) = (center[first] + arm.x, center[second] + arm.y);
        point
    };
    let plane = if tilt == Axis::A { [1, 2] } else { [2, 0] };
    let level = undo(machine.linear() - DVec3::Z * LENGTH, TILT_CENTRE, plane, machine[tilt]);
    undo(level, ROTATION_CENTRE, [0, 1], machine[Axis::C]) - ZERO
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_tip_stays_on_the_programmed_line_at_the_programmed_feed(
        ends in prop::array::uniform2((prop::array::uniform3(-150..150), -110..110, -400..400)),
        tilt in prop::sample::select(&[Axis::A, Axis::B][..]),
        tolerance in prop::sample::select(&[0.002, 0.02][..]),
    ) {
        let [first, second] = ends.map(|([x, y, z], lean, turn)| format!("X{x} Y{y} Z{z} {tilt}{lean} C{turn}"));
        let [start, end] = ends.map(|(point, ..)| DVec3::from_array(point.map(f64::from)));
        let setup = setup(tilt, &format!("chord_tolerance = {tolerance}\nrotary_rollover = false"));
        let path = moves(&setup, &format!("G43.4 H1 {first}|G1 {second} F500"));

        let (heading, mut minutes) = ((end - start).normalize(), 0.0);
        prop_assert!(tip(tilt, path[0].path.to).distance(start) < 1e-6);
        for motion in &path[1..] {
            for sample in 0..=10 {
                let along = tip(tilt, motion.path.point_at(f64::from(sample) / 10.0)) - start;
                prop_assert!(along.distance(heading * along.dot(heading).clamp(0.0, start.distance(end))) <= tolerance);
            }
            let Pace::Feed(Feed::InverseTime(rate)) = motion.pace else { panic!("{motion:?}") };
            minutes += 1.0 / rate;
        }
        let last = path[path.len() - 1].path.to;
        prop_assert!(tip(tilt, last).distance(end) < 1e-6);
        prop_assert_eq!([last[tilt], last[Axis::C]], [ends[1].1, ends[1].2].map(f64::from));
        prop_assert!((minutes * 500.0 - start.distance(end)).abs() < 1e-6);
    }
}

#[test]
fn a_direction_and_a_tilted_frame_choose_the_angles_within_the_travel() {
    let setup = setup(Axis::A, "tilt_travel = [-120, 30]");
    // The tool leans toward +X, which is A45 C90, or A-45 C-90.
    for text in ["G43.5 H1|X1. Y2. Z3. I1. K1.", "G43 H1|G68.2 X1. Y2. Z3. I90. J45.|G53.1|X0 Y0 Z0"] {
        let end = moves(&setup, text).pop().unwrap().path.to;
        assert!(DVec2::new(end[Axis::A] + 45.0, end[Axis::C] + 90.0).length() < 1e-9, "{end:?}");
        assert!(tip(Axis::A, end).distance(DVec3::new(1.0, 2.0, 3.0)) < 1e-9, "{text}");
    }
    assert_eq!(story(&setup, "G68.2 J150.|G53.1"), "Feature coordinate command error@2");
}

#[test]
fn an_axis_left_out_keeps_its_place_on_the_part_and_g49_takes_the_length_off() {
    let path = moves(&setup(Axis::A, "offset_change_motion = 'deferred'"), "G43.4 H1 X5. Y6. Z7.|A60. C-100.|G49|M30");
    let cancel = path[path.len() - 1].path;
    assert!(tip(Axis::A, cancel.from).distance(DVec3::new(5.0, 6.0, 7.0)) < 1e-9);
    assert!((cancel.to - cancel.from).distance(&Position::xyz(0.0, 0.0, -LENGTH)) < 1e-9);
}

#[test]
fn a_corrected_centre_moves_the_pivot() {
    // With C at X1 in place of X0, half a turn takes the point X5 to X-3.
    let text = "G10 L52|P130012 D1.|G11|G43.4 X5. C180.|G49";
    assert_eq!(story("", text), "G0 X-3 C180");
}

#[test]
fn a_fixture_turns_clockwise_with_a_plus_move() {
    let text = "G10 L21 P1 X10. Q2|G54.2 P1|X0 Y0|C90.";
    assert_eq!(story("", text), "G0 X10|G0 C90");
    assert_eq!(story("parameters.fixture_change_motion = 'immediate'", text), "G0 X10|G0 X0 Y-10 C90");
}

#[test]
fn a_frame_fixed_at_the_start_is_fixed_where_the_first_block_leaves_the_table() {
    let setup = "tool.1.length = 80\nparameters.tcp_table_zero = 'start'";
    assert_eq!(story(setup, "G43.4 H1 Y-70. Z50. A45.|Y-30.|G49 Z130."), "G0 Y-70 Z130 A45|G0 Y-30");
    assert_eq!(story("parameters.tcp_frame = 'work'", "G43.5 H1"), "TCP control command error@1");
}
