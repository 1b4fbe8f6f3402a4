//! Setting up a job on a mill, by the panel's keys alone.

use std::fmt::Write;

use glam::{DVec2, DVec3, dvec2};

use super::shop::{Shop, scatter};
use super::*;
use crate::control::bench::mill;
use crate::geometry::{Axis, Plane};
use crate::machine::WorkSystem;

/// Of G54 on the built-in mill.
pub const G54: Position = Position::xyz(-750.0, -550.0, -300.0);
const DIALECTS: [&str; 5] = ["fanuc-mill", "grbl", "brother", "mazak", "hx"];
const SETTER: &str = "{ cylinder = { center = [-50, -50], diameter = 20 }, z = [-380, -350] }";

impl Shop {
    /// The built-in mill, with its `[sim]` and `[tool_change]` tables replaced.
    fn new(tables: &str) -> Self {
        let given: Profile = toml::from_str(tables).unwrap();
        let mut profile = Profile { sim: given.sim, tool_change: given.tool_change, m_codes: given.m_codes, ..mill() };
        (profile.parameters, profile.units) = (given.parameters, given.units);
        (profile.dialect, profile.probe.plate_thickness) = (given.dialect, given.probe.plate_thickness);
        Self::with(profile)
    }

    /// The machine Z of each level cut along X.
    fn cut_levels(&self) -> Vec<f64> {
        let along_x = |stroke: &&crate::sim::Stroke| stroke.cutting && (stroke.to - stroke.from)[Axis::X].abs() > 5.0;
        self.bench.sim.trail().iter().filter(along_x).map(|stroke| stroke.to[Axis::Z]).collect()
    }
}

fn slab(at: DVec3, half: DVec2, more: &str) -> String {
    let (low, high) = (at.truncate() - half, at.truncate() + half);
    let (bottom, top) = (at.z - 30.0, at.z);
    format!("{{ box = {{ x = [{}, {}], y = [{}, {}] }}, z = [{bottom}, {top}] {more} }}", low.x, high.x, low.y, high.y)
}

fn round(at: DVec3, more: &str) -> String {
    format!(
        "{{ cylinder = {{ center = [{}, {}], diameter = 22 }}, z = [{}, {}] {more} }}",
        at.x,
        at.y,
        at.z - 30.0,
        at.z
    )
}

#[test]
fn each_routine_finds_stock_that_was_displaced_at_random() {
    type Solids = fn(DVec3) -> String;
    let block: Solids = |at| slab(at, dvec2(30.0, 30.0), "");
    let web: Solids = |at| slab(at, dvec2(11.0, 11.0), "");
    let pocket: Solids = |at| slab(at, dvec2(60.0, 60.0), "") + "," + &slab(at, dvec2(11.0, 11.0), ", hole = true");
    let bore: Solids = |at| slab(at, dvec2(60.0, 60.0), "") + "," + &round(at, ", hole = true");
    let boss: Solids = |at| round(at, "");
    let (x, y, z) = (Axis::X, Axis::Y, Axis::Z);
    // The start and the new zero are from the middle of the stock's top.
    let mut cases = vec![
        ("z", 0, block, [0.0, 0.0, 8.0], vec![(z, -1.5)]),
        ("b", 0, bore, [0.0, 0.0, -6.0], vec![(x, 0.0), (y, 0.0)]),
        ("c", 0, boss, [0.0, 0.0, 4.0], vec![(x, 0.0), (y, 0.0)]),
    ];
    for (side, (axis, way)) in [(x, -1.0), (y, -1.0), (x, 1.0), (y, 1.0)].into_iter().enumerate() {
        let start = Position::xyz(0.0, 0.0, -6.0).with(axis, way * 38.0).linear().to_array();
        cases.push(("e", side, block, start, vec![(axis, way * 30.0)]));
    }
    for (side, (u, v)) in [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].into_iter().enumerate() {
        cases.push(("o", side, block, [u * 30.0, v * 30.0, 4.0], vec![(x, u * 30.0), (y, v * 30.0)]));
        cases.push(("i", side, pocket, [u * 3.0, v * 3.0, -6.0], vec![(x, u * 11.0), (y, v * 11.0)]));
    }
    for (side, axis) in [x, y].into_iter().enumerate() {
        cases.push(("w", side, web, [0.0, 0.0, 4.0], vec![(axis, 0.0)]));
        cases.push(("s", side, pocket, [0.0, 0.0, -6.0], vec![(axis, 0.0)]));
    }
    let (mut seed, mut worst) = (11, 0.0_f64);
    for (index, (letter, sides, solids, start, zero)) in cases.into_iter().enumerate() {
        let nominal = DVec3::new(-100.0, -100.0, -50.0);
        let at = nominal + DVec3::from_array([3.0, 3.0, 2.0].map(|most| most * scatter(&mut seed)));
        let dialect = DIALECTS[index % DIALECTS.len()];
        let tables = format!(
            "dialect = '{dialect}'\nprobe.plate_thickness = 1.5\n[sim]\nstylus_radius = 2\nstock = [{}]",
            solids(at)
        );
        let mut shop = Shop::new(&tables);
        shop.bench.send(Command::SetUnits([Units::Mm, Units::Inch][index % 2]));
        shop.jog_to(Position::ZERO.with_linear(nominal + DVec3::from_array(start)));
        shop.probe(letter, sides);
        shop.seat.shows("RESULT, NOT YET WRITTEN");
        assert_eq!(shop.offset(), G54);

        shop.press("f5");
        let expected = zero.iter().fold(G54, |offset, &(axis, by)| offset.with(axis, at[axis as usize] + by));
        worst = worst.max(shop.offset().distance(&expected));
        assert!(worst < 0.005, "{letter} {sides}: {:?} is not {expected:?}", shop.offset());
        shop.press("f6");
        assert_eq!(shop.offset(), G54, "one UNDO takes back every axis");
    }
    println!("worst miss: {worst:.4} mm");
}

#[test]
fn the_angle_of_each_face_goes_to_a_variable() {
    let mut seed = 5;
    for (sides, (x, y)) in [(0.0, -38.0), (38.0, 0.0), (0.0, 38.0), (-38.0, 0.0)].into_iter().enumerate() {
        let degrees = 4.0 * scatter(&mut seed);
        let block = slab(DVec3::new(-100.0, -100.0, -50.0), dvec2(30.0, 30.0), &format!(", angle = {degrees}"));
        let mut shop = Shop::new(&format!("[sim]\nstylus_radius = 2\nstock = [{block}]"));
        shop.jog_to(Position::xyz(x - 100.0, y - 100.0, -56.0));
        shop.probe("a", sides);
        shop.press("f5");
        let miss = 20.0 * (shop.bench.snapshot().memory.variables[&500] - degrees).to_radians().abs();
        println!("miss over 20 mm: {miss:.4} mm");
        assert!(miss < 0.005);
    }
}

#[test]
fn an_unproven_probe_a_miss_a_closed_probe_and_a_collision_change_nothing() {
    let mut shop = Shop::new(&format!("[sim]\nstock = [{}]", slab(DVec3::splat(-100.0), dvec2(60.0, 60.0), "")));
    let start = Position::xyz(-100.0, -100.0, -70.0);
    shop.select("G0 Z10.\nM30\n");
    shop.jog_to(start);
    shop.press("alt-a alt-p ctrl-r");
    shop.seat.shows("Routines run in JOG");
    shop.press("alt-j ctrl-r");
    shop.seat.shows("Prove the probe first");
    assert!(shop.bench.sim.position().distance(&start) < 0.001);

    shop.probe("z", 0);
    shop.seat.shows("touched nothing along Z");
    shop.jog_to(start.with(Axis::Z, -97.0));
    shop.probe("c", 0);
    shop.seat.shows("hit something on its way");
    shop.probe("z", 0);
    shop.seat.shows("already closed");
    shop.press("f5");
    assert_eq!((shop.offset(), shop.bench.state()), (G54, State::Idle));
}

/// The dialect, the program's units and those of the display, which are the other ones in every second dialect.
fn languages() -> impl Iterator<Item = (&'static str, Units, Units)> {
    let units = [Units::Mm, Units::Inch];
    (0..10).map(move |index| (DIALECTS[index / 2], units[index % 2], units[(index + index / 2) % 2]))
}

/// Brother takes its units from a parameter.
fn heading(dialect: &str, units: Units) -> (&'static str, &'static str) {
    match (dialect, units) {
        ("brother", Units::Mm) => ("", "G90"),
        ("brother", Units::Inch) => ("parameters.units = 'inch'", "G90"),
        (_, Units::Mm) => ("", "G21 G90"),
        (_, Units::Inch) => ("", "G20 G90"),
    }
}

/// Tools 1 and 2 each cut 1 mm deep. In inches the second names no length, and in Grbl's language neither does.
fn two_tools(dialect: &str, units: Units) -> String {
    let [clear, depth, feed, end] = [5.0, -1.0, 600.0, 20.0].map(|mm| format!("{:.5}", mm / units.mm()));
    let mut text = format!("{}\n", heading(dialect, units).1);
    for tool in 1..=2 {
        let names_length = dialect != "grbl" && (tool == 1 || units == Units::Mm);
        let length = if names_length { format!("G43 H{tool} ") } else { String::new() };
        writeln!(text, "T{tool} M6\nM3 S900\nG0 X0 Y0\n{length}Z{clear}\nG1 Z{depth} F{feed}\nX{end}\nG0 Z{clear}")
            .unwrap();
        text += if names_length && units == Units::Inch { "G49\n" } else { "" };
    }
    text + "M30\n"
}

/// Tool 1 is in the spindle, and the stock's top is at machine Z -301.3.
pub fn two_tool_shop((dialect, units, shown): (&str, Units, Units), method: &str) -> Shop {
    let parameters = heading(dialect, units).0;
    let stock = slab(G54.linear() - DVec3::Z * 1.3, dvec2(40.0, 40.0), "");
    let mut shop = Shop::new(&format!(
        "dialect = '{dialect}'\n{parameters}\n[tool_change]\nmethod = '{method}'\nposition = [-600, -600]\n\
         setter = {{ position = [-50, -50], z = -350, longest_tool = 90 }}\n\
         [sim]\ntool_lengths = {{ 1 = 41.234, 2 = 67.891 }}\nstock = [{stock}, {SETTER}]"
    ));
    shop.bench.send(Command::Edit(Field::SpindleTool, Entry::Set(1.0)));
    shop.bench.send(Command::SetUnits(shown));
    shop
}

#[track_caller]
fn assert_both_cut_one_deep(shop: &Shop) {
    let levels = shop.cut_levels();
    let depths = [levels[0] - 41.234 + 301.3, levels[levels.len() - 1] - 67.891 + 301.3];
    println!("depths: {depths:.4?}");
    assert!(depths.iter().all(|depth| (depth + 1.0).abs() < 0.005), "{depths:?}");
}

#[test]
fn two_tools_measured_on_the_setter_cut_at_the_same_depth() {
    for language in languages() {
        let program = &two_tools(language.0, language.1);
        let mut shop = two_tool_shop(language, "setter");
        let above = G54 + Position::xyz(0.0, 0.0, 48.0);
        shop.jog_to(above);
        shop.select("G1 Z-1. F100.\nM30\n");
        shop.press("alt-a ctrl-r");
        shop.seat.shows("Measure this tool on the setter first");
        shop.probe("z", 0);
        shop.seat.shows("Measure this tool on the setter first");
        shop.press("f1 t ctrl-r f5");
        shop.jog_to(above);
        shop.probe("z", 0);
        shop.press("f5");
        shop.select(program);
        shop.run_job();
        assert_both_cut_one_deep(&shop);
        shop.bench.restart_panel();
        assert_eq!(shop.bench.snapshot().memory.spindle_tool, 2);
    }
}

#[test]
fn two_tools_touched_off_by_hand_cut_at_the_same_depth() {
    for language in languages() {
        let program = &two_tools(language.0, language.1);
        let mut shop = two_tool_shop(language, "touch-off");
        shop.jog_to(G54 + Position::xyz(0.0, 0.0, 48.0));
        shop.probe("z", 0);
        shop.press("f5");
        shop.select(&program.replace("T2 M6", "T2 M6 (BALL NOSE)"));
        shop.bench.sim.record_trail();
        shop.press("alt-a ctrl-r");
        for (tool, height) in [(1, 48.0), (2, 75.0)] {
            shop.seat.shows(&format!("Put in tool {tool}"));
            assert_eq!(shop.seat.screen().contains("BALL NOSE"), tool == 2);
            assert!(shop.bench.sim.position().distance(&Position::xyz(-600.0, -600.0, 0.0)) < 0.001);
            shop.press("ctrl-r");
            shop.seat.shows(&format!("Touch tool {tool} off first"));
            // A miss leaves the job waiting.
            shop.jog_to(G54 + Position::xyz(0.0, 0.0, height + 40.0));
            shop.press("alt-j alt-p f7 ctrl-r");
            shop.seat.shows("touched nothing");
            shop.jog_to(G54 + Position::xyz(0.0, 0.0, height));
            shop.press("f7 ctrl-r f5");
            assert_eq!(shop.bench.snapshot().memory.spindle_tool, tool, "a Reset must not bring the old length back");
            shop.press("alt-a ctrl-r");
        }
        assert_eq!(shop.bench.snapshot().tally.cycles, 1, "{}", shop.seat.screen());
        assert_both_cut_one_deep(&shop);
    }
}

#[test]
fn a_changer_macro_takes_the_place_of_the_stop() {
    let mut shop = Shop::new("dialect = 'fanuc-mill'\nm_codes.6 = { macro = '9001' }");
    shop.bench.write("O9001.nc", "O9001\nG53 G0 Z-5.\nG53 X-20. Y-30.\nM99\n");
    shop.select("T7 M6\nM30\n");
    shop.press("alt-a ctrl-r");
    let snapshot = shop.bench.snapshot();
    assert_eq!((snapshot.tally.cycles, snapshot.memory.spindle_tool), (1, 7));
    assert!(shop.bench.sim.position().distance(&Position::xyz(-20.0, -30.0, -5.0)) < 0.001);
}

const BOARD: DVec2 = dvec2(140.0, 110.0);
const WARP: f64 = 3.0;

/// The board's top, from work zero.
fn board_height(at: DVec2) -> f64 {
    let DVec2 { x, y } = at / BOARD;
    -0.2 + WARP * (1.0 - x * x + x * y) / 2.0
}

/// Traces and pads in inches, 0.04 deep, with a fitting tolerance as coarse as a CAM program's.
fn isolation() -> String {
    let mut text = "G20 G90 G64 P0.0004\nM3 S12000\nG0 Z0.08\n".to_owned();
    for y in [-1.0, -0.2, 0.6] {
        let top = y + 0.4;
        writeln!(text, "G0 X-1.5 Y{y}\nG1 Z-0.04 F180\nX1.2 F360\nG3 Y{top} J0.2\nG1 X-1.2 Y{}", y + 0.1).unwrap();
        text += "G2 I0.1\nG0 Z0.08\n";
    }
    text + "M5\nG53 G0 Z0\nM2\n"
}

fn mapped_board(program: &str) -> Shop {
    mapped_board_under("", program)
}

fn mapped_board_under(keys: &str, program: &str) -> Shop {
    let board = slab(G54.linear() - DVec3::Z * 0.2, BOARD, &format!(", warp = {WARP}"));
    let mut shop = Shop::new(&format!("{keys}\n[sim]\nstock = [{board}]"));
    shop.select(program);
    shop.jog_to(G54 + Position::xyz(0.0, 0.0, 2.0));
    shop.press("alt-j alt-p f8 f1 f7 ctrl-r");
    shop.seat.shows("Z follows it");
    shop
}

/// Of every cut that is down in the board, sampled along its length.
fn worst_depth_error(shop: &Shop) -> f64 {
    let error = |at: Position| (at - G54)[Axis::Z] - board_height((at - G54).in_plane(Plane::Xy)) + 1.016;
    let sideways = |from: Position, to: Position| from.in_plane(Plane::Xy).distance(to.in_plane(Plane::Xy)) > 0.005;
    let cuts = shop.bench.sim.trail().iter().filter(|stroke| stroke.cutting && sideways(stroke.from, stroke.to));
    let samples = cuts.flat_map(|stroke| (0..=8).map(|step| stroke.from.lerp(stroke.to, f64::from(step) / 8.0)));
    samples.map(|at| error(at).abs()).reduce(f64::max).unwrap()
}

#[test]
fn isolation_on_a_warped_board_keeps_its_depth() {
    let program = std::env::var("CYCLESTART_ISOLATION")
        .map_or_else(|_| isolation(), |path| std::fs::read_to_string(path).unwrap());
    let mut shop = mapped_board(&program);
    let range = shop.bench.snapshot().probe.surface.unwrap().map.range();
    assert!(range[1] - range[0] > 0.1, "{range:?}");
    shop.run_job();
    shop.seat.shows("HEIGHT MAP");
    let worst = worst_depth_error(&shop);
    println!("surface {range:?}, worst depth error {worst:.4} mm");
    assert!(worst < 0.01);
}

#[test]
fn a_map_is_followed_in_every_dialect_and_unit() {
    for (dialect, units, shown) in languages() {
        let (parameters, modes) = heading(dialect, units);
        let [clear, depth, feed, side, radius] =
            [2.0, -1.016, 900.0, 20.0, 5.0].map(|mm| format!("{:.5}", mm / units.mm()));
        let program = format!(
            "{modes}\nM3 S9000\nG0 Z{clear}\nX-{side} Y0\nG1 Z{depth} F{feed}\nX{side}\nG3 J{radius}\nG0 Z{clear}\nM30\n"
        );
        let shown = if shown == Units::Mm { "mm" } else { "inch" };
        let mut shop = mapped_board_under(&format!("dialect = '{dialect}'\nunits = '{shown}'\n{parameters}"), &program);
        shop.run_job();
        assert!(worst_depth_error(&shop) < 0.01, "{dialect} {units:?}");
    }
}

#[test]
fn a_restart_under_a_map_comes_down_to_the_surface() {
    let mut shop = mapped_board(&isolation());
    shop.bench.send(Command::SetMode(Mode::Auto));
    shop.bench.send(Command::PrepareRestart(RestartAt::Line { file: 0, line: 14, pass: 1 }));
    shop.run_job();
    assert!(worst_depth_error(&shop) < 0.01);
}

#[test]
fn a_cut_off_the_map_and_a_moved_zero_are_caught_before_the_run() {
    let mut shop = mapped_board(&isolation());
    let refused = |shop: &mut Shop, why: &str| {
        let before = shop.bench.sim.position();
        shop.press("alt-a ctrl-r");
        shop.seat.shows(why);
        assert_eq!((shop.bench.state(), shop.bench.sim.position()), (State::Alarm, before));
        shop.press("ctrl-x");
    };
    shop.select(&isolation().replace("M5", "G1 Z-0.04\nX2\nM5"));
    refused(&mut shop, "leaves the height map");
    let move_zero = Command::Edit(Field::Work(WorkSystem::Standard(1), Axis::X), Entry::Add(0.5));
    shop.select(&format!("M0\n{}", isolation()));
    shop.press("ctrl-r");
    shop.bench.send(move_zero.clone());
    assert_eq!((shop.offset(), shop.bench.state()), (G54, State::Stop));
    shop.press("ctrl-x");
    shop.bench.send(move_zero);
    refused(&mut shop, "the work zero is 0.500 mm from");
    shop.press("alt-p f8 f1 f5 y");
    shop.run_job();
}

#[test]
fn a_map_outlasts_a_power_cut_and_comes_back_from_its_file() {
    let mut shop = mapped_board(&isolation());
    let probed = shop.bench.snapshot().probe.surface.unwrap();
    shop.press("f2");
    shop.type_in("board");
    shop.bench.restart_panel();
    assert_eq!(shop.bench.snapshot().probe.surface.as_ref(), Some(&probed));

    shop.settle();
    shop.press("f4 enter");
    let loaded = shop.bench.snapshot().probe.surface.unwrap();
    assert_eq!((loaded.active, loaded.map), (false, probed.map));

    let path = shop.seat.folder.path().join("state/maps/board.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replace("heights = [[", "heights = [[nan, ")).unwrap();
    shop.press("f4 enter");
    shop.seat.shows("is damaged");
}

#[test]
fn a_routine_can_be_held_and_reset_and_never_runs_with_the_spindle_on() {
    let mut shop = Shop::new(&format!("[sim]\nstock = [{}]", slab(DVec3::splat(-100.0), dvec2(60.0, 60.0), "")));
    shop.jog_to(Position::xyz(-100.0, -100.0, -88.0));
    shop.bench.send(Command::Spindle(SpindleState::Turning(Turn::Cw)));
    shop.probe("z", 0);
    shop.seat.shows("Stop the spindle");

    for (key, is_found) in [("ctrl-x", false), ("ctrl-r", true)] {
        shop.press("ctrl-x f7");
        shop.seat.press("ctrl-r").into_iter().for_each(|command| shop.bench.send(command));
        shop.bench.wait(1.0);
        shop.press("esc");
        assert_eq!((shop.bench.state(), shop.bench.sim.is_moving()), (State::Hold, false));
        shop.press(key);
        assert_eq!((shop.bench.state(), shop.bench.snapshot().probe.finding.is_some()), (State::Idle, is_found));
    }
}

#[test]
fn a_restart_measures_the_tool_that_it_waits_for() {
    let (language, program) = (("grbl", Units::Inch, Units::Mm), &two_tools("grbl", Units::Inch));
    let mut shop = two_tool_shop(language, "setter");
    shop.bench.send(Command::Edit(Field::Work(WorkSystem::Standard(1), Axis::Z), Entry::Set(-301.3)));
    shop.select(program);
    shop.bench.send(Command::PrepareRestart(RestartAt::Line { file: 0, line: 14, pass: 1 }));
    shop.run_job();
    let levels = shop.cut_levels();
    assert!((levels[levels.len() - 1] - (67.891 - 302.3)).abs() < 0.005, "{levels:?}");
    let lowest = shop.bench.sim.trail().iter().map(|stroke| stroke.to).filter(|at| at[Axis::X] < -700.0);
    assert!(lowest.map(|at| at[Axis::Z]).all(|z| z > 67.891 - 302.305));
}
