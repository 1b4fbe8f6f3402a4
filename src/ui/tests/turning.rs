//! Setting up a job on a lathe, by the panel's keys alone.

use super::shop::{Shop, scatter};
use super::*;
use crate::control::bench;
use crate::geometry::Axis::{X, Z};

/// Of G54 on the built-in lathe.
const G54: Position = Position::xyz(-300.0, 0.0, -450.0);
const SETTER: &str = "{ box = { x = [-190, -180], y = [-5, 5] }, z = [-400, -390] }";
const LANGUAGES: [(&str, Units); 4] =
    [("fanuc-lathe", Units::Mm), ("fanuc-lathe", Units::Inch), ("num", Units::Mm), ("num", Units::Inch)];
/// The true offsets of stations 1 and 2.
const SIZES: [Position; 2] = [zx(8.123, 12.345), zx(31.987, -4.321)];

const fn zx(z: f64, x: f64) -> Position {
    Position::xyz(x, 0.0, z)
}

fn round(diameter: f64, [from, to]: [f64; 2], more: &str) -> String {
    let (from, to) = (from + G54[Z], to + G54[Z]);
    format!("{{ cylinder = {{ center = [-300, 0], diameter = {diameter} }}, z = [{from}, {to}] {more} }}")
}

impl Shop {
    /// The built-in lathe with station 1 in, and these keys and solids in place of its own.
    fn lathe((dialect, units): (&str, Units), keys: &str, sizes: [Position; 2], solids: &[String]) -> Self {
        let given: Profile = toml::from_str(keys).unwrap();
        let mut profile =
            Profile { dialect: Some(dialect.into()), units, parameters: given.parameters, ..bench::lathe() };
        let lathe_setter = profile.tool_change.lathe_setter;
        (profile.tool_change, profile.probe, profile.m_codes) = (given.tool_change, given.probe, given.m_codes);
        (profile.tool_change.lathe_setter, profile.sim.stylus_radius) = (lathe_setter, given.sim.stylus_radius);
        profile.sim.tool_sizes = (1..).zip(sizes.map(|size| [size[X], size[Z]])).collect();
        profile.sim.stock =
            toml::from_str::<Profile>(&format!("sim.stock = [{SETTER}, {}]", solids.join(","))).unwrap().sim.stock;
        let mut shop = Self::with(profile);
        shop.set(Field::SpindleTool, 1.0);
        shop
    }

    fn set(&mut self, field: Field, value: f64) {
        self.bench.send(Command::Edit(field, Entry::Set(value)));
        self.settle();
    }

    fn set_row(&mut self, row: u32, size: Position, tip: u8) {
        for (column, value) in [(ToolValue::X, size[X]), (ToolValue::Z, size[Z]), (ToolValue::Tip, tip.into())] {
            self.set(Field::Tool(row, column), value);
        }
    }

    fn row(&self, row: u32) -> Position {
        self.bench.snapshot().memory.tool.get(&row).map_or(Position::ZERO, |tool| zx(tool.z, tool.x))
    }

    /// The first of the routine's sizes, in mm, typed in the units of the display.
    fn probe_against(&mut self, letter: &str, size: f64) {
        self.press(&format!("alt-j alt-p f1 {letter} f3 enter"));
        self.type_in(&format!("{:.6}", size / self.bench.snapshot().units.mm()));
        self.press("f7 ctrl-r");
    }

    /// Where each cut along Z ended.
    fn cut_ends(&self) -> Vec<Position> {
        let along_z = |stroke: &&crate::sim::Stroke| stroke.cutting && stroke.to[Z] < stroke.from[Z] - 15.0;
        self.bench.sim.trail().iter().filter(along_z).map(|stroke| stroke.to).collect()
    }

    #[track_caller]
    fn assert_both_cut_alike(&self) {
        let ends = self.cut_ends();
        assert_eq!(ends.len(), 2);
        let misses = [0, 1].map(|tool| (ends[tool] - SIZES[tool] - G54).distance(&zx(-20.32, 17.78)));
        println!("the two cuts miss by {misses:.4?} mm");
        assert!(misses.iter().all(|miss| *miss < 0.0025), "{misses:?}");
    }
}

#[test]
fn each_routine_finds_a_bar_and_a_tool_that_were_displaced_at_random() {
    let (mut seed, mut worst) = (3, 0.0_f64);
    for (language, letter) in
        LANGUAGES.into_iter().flat_map(|language| "zfdbsgw".chars().map(move |key| (language, key)))
    {
        let [face, outside, bore, x, z] = [0.0, 40.0, 20.0, 10.0, 20.0].map(|about| about + 2.0 * scatter(&mut seed));
        let (size, ball) = (zx(z, x), if "gw".contains(letter) { 1.5 } else { 0.0 });
        let solids = [
            round(outside, [face - 20.0, face], ""),
            round(10.0, [face - 60.0, face - 20.0], ""),
            round(outside, [face - 60.0, face - 40.0], ""),
            round(bore, [face - 15.0, face + 1.0], ", hole = true"),
        ];
        let keys = format!("probe = {{ plate_thickness = 1.5, tip_diameter = 3 }}\nsim.stylus_radius = {ball}");
        let mut shop = Shop::lathe(language, &keys, [size; 2], &solids);
        let sets_zero = "zgw".contains(letter);
        let before = if sets_zero { size } else { Position::ZERO };
        shop.set_row(1, before, 3);
        // The simulator has no plate, so what it touches stands for the plate's outer side.
        let (start, zero, tool) = match letter {
            'z' => (zx(8.0, 15.0), face - 1.5, size),
            'g' => (zx(-31.5, 14.0), face - 30.0, size),
            'w' => (zx(-11.5, 24.0), face - 10.0, size),
            'f' => (zx(8.0, 15.0), 0.0, zx(z, 0.0)),
            'd' => (zx(-8.0, 28.0), 0.0, zx(0.0, x)),
            'b' => (zx(-8.0, 2.0), 0.0, zx(0.0, x)),
            _ => (zx(65.0, 125.0) + zx(scatter(&mut seed), scatter(&mut seed)) * 4.0, 0.0, size),
        };
        shop.jog_to(G54 + size + start);
        match letter {
            'f' => shop.probe_against("f", face - 1.5),
            'd' => shop.probe_against("d", outside),
            'b' => shop.probe_against("b", bore),
            _ => shop.probe(&letter.to_string(), 0),
        }
        shop.seat.shows("RESULT, NOT YET WRITTEN");
        assert_eq!((shop.offset(), shop.row(1)), (G54, before));

        shop.press("f5");
        worst = worst.max(shop.offset().distance(&(G54 + zx(zero, 0.0)))).max(shop.row(1).distance(&tool));
        // A miss in X counts twice on the diameter.
        assert!(worst < 0.0025, "{language:?} {letter}: {:?} {:?}", shop.offset(), shop.row(1));
        assert_eq!(shop.bench.snapshot().modes.tool_offset, shop.row(1), "it is in force at once");
        shop.press("f6");
        assert_eq!((shop.offset(), shop.row(1), shop.bench.snapshot().modes.tool_offset), (G54, before, before));
    }
    println!("worst miss: {worst:.4} mm");
}

#[test]
fn the_setter_is_met_from_each_corner() {
    for (sides, (z, x)) in [(65.0, 125.0), (65.0, 105.0), (45.0, 105.0), (45.0, 125.0)].into_iter().enumerate() {
        let mut shop = Shop::lathe(LANGUAGES[0], "", SIZES, &[]);
        shop.set(Field::Tool(1, ToolValue::XWear), 0.2);
        shop.jog_to(G54 + SIZES[0] + zx(z + 2.0, x - 3.0));
        shop.probe("s", sides);
        shop.press("f5");
        assert!(shop.bench.snapshot().modes.tool_offset.distance(&SIZES[0]) < 0.0025, "{}", shop.seat.screen());
    }
}

#[test]
fn a_barrier_a_miss_and_a_missing_diameter_change_nothing() {
    for language in [LANGUAGES[0], LANGUAGES[2]] {
        let keys = "parameters.chuck = { x = 40, z = -10, length = 30, width = 25 }\nprobe.tip_diameter = 0";
        let mut shop = Shop::lathe(language, keys, SIZES, &[]);
        shop.set_row(1, SIZES[0], 3);
        shop.jog_to(G54 + SIZES[0] + zx(0.0, 30.0));
        shop.bench.sim.record_trail();
        shop.press("alt-j alt-p f1 f ctrl-r");
        shop.seat.shows("Prove the probe first");
        for (letter, why) in [("d", "Give the diameter that"), ("w", "the chuck barrier"), ("z", "the chuck barrier")] {
            shop.probe(letter, 0);
            shop.seat.shows(why);
        }
        let tips = shop.bench.sim.trail().iter().map(|stroke| (stroke.to - SIZES[0] - G54)[Z]);
        assert!((-10.0..-9.9).contains(&tips.fold(0.0, f64::min)), "the search goes up to the jaws");
        shop.jog_to(G54 + SIZES[0] + zx(20.0, 30.0));
        shop.probe("f", 0);
        shop.seat.shows("touched nothing along Z");
        shop.press("f5");
        assert_eq!((shop.offset(), shop.row(1)), (G54, SIZES[0]));

        shop.bench.send(Command::Probe(ProbeCommand::Start(Probing {
            routine: Routine::Map,
            size: 1.0,
            depth: 1.0,
            reach: 1.0,
            known: None,
            plate: None,
        })));
        shop.settle();
        shop.seat.shows("A lathe has no height map");
    }
}

/// Station 1 with offset 11 and station 2 with offset 12 each turn 1.4 inches in diameter, 0.8 long. NUM names the
/// second offset only after its change.
fn two_tools((dialect, units): (&str, Units)) -> String {
    let [diameter, clear, length, away, feed] =
        [35.56, 2.54, 20.32, 50.8, 508.0].map(|mm| format!("{:.4}", mm / units.mm()));
    let (modes, changes, end) = match (dialect, units) {
        ("num", Units::Mm) => ("G71 G94", ["T1 D11 M6", "T2 M6\nD12"], "M2"),
        ("num", Units::Inch) => ("G70 G94", ["T1 D11 M6", "T2 M6\nD12"], "M2"),
        (_, Units::Mm) => ("G21 G98", ["T0111", "T0212"], "M30"),
        (_, Units::Inch) => ("G20 G98", ["T0111", "T0212"], "M30"),
    };
    let cut = format!("G97 S600 M3\nG0 X{diameter} Z{clear}\nG1 Z-{length} F{feed}\nG0 X{away}\nZ{away}");
    format!("{modes}\n{}\n{cut}\n{}\n{cut}\n{end}\n", changes[0], changes[1])
}

fn two_tool_lathe(language: (&str, Units), method: &str) -> Shop {
    let keys = format!("tool_change = {{ method = '{method}', position = [-100, -250] }}");
    let mut shop = Shop::lathe(language, &keys, SIZES, &[round(40.0, [-50.0, 0.0], "")]);
    shop.set(Field::SpindleTool, 0.0);
    shop.select(&two_tools(language));
    shop.bench.sim.record_trail();
    shop
}

#[test]
fn two_tools_touched_off_by_hand_cut_the_same_diameter_and_length() {
    for language in LANGUAGES {
        let mut shop = two_tool_lathe(language, "touch-off");
        shop.press("alt-a ctrl-r");
        for (tool, size) in (1..).zip(SIZES) {
            shop.seat.shows(&format!("Put in tool {tool}, offset 1{tool}"));
            assert!(shop.bench.sim.position().distance(&zx(-250.0, -100.0)) < 0.001);
            shop.jog_to(G54 + size + zx(5.0, 10.0));
            shop.press("alt-p f7 ctrl-r f5 alt-a ctrl-r");
            shop.seat.shows(&format!("Set tool 1{tool} X first"));
            shop.jog_to(G54 + size + zx(-5.0, 25.0));
            shop.probe_against("d", 40.0);
            shop.press("f5 alt-a ctrl-r");
        }
        assert_eq!(shop.bench.snapshot().tally.cycles, 1, "{}", shop.seat.screen());
        shop.assert_both_cut_alike();
    }
}

#[test]
fn two_tools_measured_on_the_setter_cut_the_same_diameter_and_length() {
    for language in LANGUAGES {
        let mut shop = two_tool_lathe(language, "setter");
        let [turning, boring] = if language.0 == "num" { [1, 7] } else { [3, 2] };
        shop.set_row(12, SIZES[1] + zx(-3.0, 4.0), boring);
        shop.press("alt-a ctrl-r ctrl-r");
        shop.seat.shows("Offset 11 needs its TIP and a rough X and Z");
        shop.set_row(11, SIZES[0] + zx(4.0, -2.0), turning);
        shop.set(Field::Tool(11, ToolValue::ZWear), 0.5);
        shop.press("ctrl-r ctrl-r");
        assert_eq!(shop.bench.snapshot().tally.cycles, 1, "{}", shop.seat.screen());
        shop.assert_both_cut_alike();
    }
}

#[test]
fn a_drill_is_measured_along_z_only_and_a_wear_row_of_its_own_is_cleared() {
    let keys = "tool_change.method = 'setter'\nparameters.geometry_number = 'tool'";
    let mut shop = Shop::lathe(LANGUAGES[0], keys, SIZES, &[]);
    shop.set_row(2, SIZES[1] + zx(3.0, 0.25), 7);
    shop.set(Field::Tool(12, ToolValue::ZWear), 0.5);
    shop.select("G98 T0212\nG97 S600 M3\nG0 X0 Z2.\nG1 Z-20. F900.\nM30\n");
    shop.run_job();
    assert!((shop.cut_ends()[0] - SIZES[1] - G54).distance(&zx(-20.0, 0.25)) < 0.0025);
    assert_eq!(shop.row(12), Position::ZERO);
}

#[test]
fn a_restart_measures_the_row_that_its_tool_will_cut_with() {
    for (language, line, tip) in [(LANGUAGES[0], 11, 3), (LANGUAGES[2], 9, 1)] {
        let mut shop = two_tool_lathe(language, "setter");
        shop.set_row(11, SIZES[0], tip);
        shop.set_row(12, SIZES[1] + zx(2.0, 2.0), tip);
        shop.bench.send(Command::PrepareRestart(RestartAt::Line { file: 0, line, pass: 1 }));
        shop.run_job();
        assert_eq!(shop.row(11), SIZES[0]);
        assert!((shop.cut_ends().pop().unwrap() - SIZES[1] - G54).distance(&zx(-20.32, 17.78)) < 0.0025);
    }
}

#[test]
fn a_tool_that_is_not_clear_of_the_part_stays_where_it_is() {
    let mut shop = two_tool_lathe(LANGUAGES[0], "setter");
    shop.set_row(11, SIZES[0], 3);
    let in_a_bore = G54 + zx(-10.0, 3.0);
    shop.jog_to(in_a_bore);
    shop.press("alt-a ctrl-r");
    shop.seat.shows("The tool stays here");
    shop.press("ctrl-r");
    shop.seat.shows("Jog the tool clear");
    assert!(shop.bench.sim.position().distance(&in_a_bore) < 0.01);
}

#[test]
fn a_tool_that_cannot_be_measured_before_its_cut_is_refused() {
    let mut shop = two_tool_lathe(LANGUAGES[0], "setter");
    shop.set(Field::SpindleTool, 1.0);
    shop.press("alt-a ctrl-r");
    shop.seat.shows("Measure this tool on the setter first");

    shop.set_row(11, SIZES[0], 3);
    shop.set(Field::Tool(11, ToolValue::Radius), 0.8);
    shop.select("G98 T0111\nG97 S600 M3\nG0 X60. Z9.\nG42 G1 Z5. F900.\nZ3.\nT0212\nZ1.\nG40 X70.\nM30\n");
    shop.press("ctrl-r");
    shop.seat.shows("changes under compensation");
}

#[test]
fn a_changer_macro_takes_the_place_of_the_stop() {
    let macros = ["O9001\n#501=#20\nG53 G0 X-40. Z-30.\nM99\n", "%9001\nG52 G0 X-20 Z-30\n"];
    for (language, text) in [LANGUAGES[0], LANGUAGES[2]].into_iter().zip(macros) {
        let mut shop = Shop::lathe(language, "m_codes.6 = { macro = '9001' }", SIZES, &[]);
        shop.set(Field::SpindleTool, 0.0);
        (11..).zip(SIZES).for_each(|(row, size)| shop.set_row(row, size, 0));
        shop.bench.write("9001.nc", text);
        shop.select(&two_tools(language));
        shop.bench.sim.record_trail();
        shop.press("alt-a ctrl-r");
        let snapshot = shop.bench.snapshot();
        assert_eq!(
            (snapshot.tally.cycles, snapshot.memory.spindle_tool, snapshot.probe.row),
            (1, 2, 12),
            "{}",
            shop.seat.screen()
        );
        let at_changer = |stroke: &&crate::sim::Stroke| stroke.to.distance(&zx(-30.0, -20.0)) < 0.001;
        assert_eq!(shop.bench.sim.trail().iter().filter(at_changer).count(), 2);
        shop.assert_both_cut_alike();
        if language.0 != "num" {
            assert_eq!(snapshot.memory.variables[&501], 212.0);
            shop.select("G0 X50. Z5. T0111\nM30\n");
            shop.press("ctrl-r");
            shop.seat.shows("Give T a block of its own");
        }
    }
}
