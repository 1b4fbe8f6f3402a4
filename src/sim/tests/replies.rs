use super::*;
use crate::geometry::Axis;
use crate::machine::{AxisProfile, Profile};

#[test]
fn grbl_introduces_itself() {
    let mut grbl = Bench::switch_on(SimConfig::router(Grbl));
    assert_eq!(grbl.settle(), ["", GREETING]);
    assert_eq!(grbl.ask("$I"), ["[VER:1.1h.20190830:]", "[OPT:V,15,128]", "ok"]);
    assert_eq!(grbl.ask("$G"), ["[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]", "ok"]);
    assert_eq!(grbl.ask("$N"), ["$N0=", "$N1=", "ok"]);
    assert_eq!(grbl.ask("$#")[8..], ["[G92:0.000,0.000,0.000]", "[TLO:0.000]", "[PRB:0.000,0.000,0.000:0]", "ok"]);
    let settings = grbl.ask("$$");
    assert_eq!((settings.len(), &settings[7..9]), (35, &["$10=1".to_owned(), "$11=0.010".to_owned()][..]));
    assert_eq!(grbl.status(), "<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>");
    assert_eq!(grbl.status(), "<Idle|MPos:0.000,0.000,0.000|FS:0,0|Ov:100,100,100>");
    assert_eq!(grbl.status(), "<Idle|MPos:0.000,0.000,0.000|FS:0,0>");
}

#[test]
fn the_others_introduce_themselves() {
    let mut hal = Bench::new(GrblHal);
    assert_eq!(hal.ask("$I")[1..3], ["[OPT:VNML+,100,1024,3,0]", "[AXS:3:XYZ]"]);
    assert_eq!(hal.ask("$G")[0], "[GC:G0 G54 G17 G21 G90 G94 G40 G49 G98 G50 M5 M9 T0 F0 S0.]");
    assert_eq!(hal.ask("$398"), ["$398=100", "ok"]);
    assert_eq!(hal.status(), "<Idle|MPos:0.000,0.000,0.000|Bf:100,1023|FS:0,0|Ov:100,100,100|A:|H:0>");

    let mut fluid = Bench::new(FluidNc);
    assert!(fluid.ask("$I")[0].contains("FluidNC"));
    assert!(!fluid.ask("$$").iter().any(|line| line.starts_with("$11=")));
    assert_eq!(fluid.ask("$/junction_deviation_mm"), ["$/junction_deviation_mm=0.010", "ok"]);
    assert_eq!(fluid.ask("$110=1"), ["error:162"]);
}

#[test]
fn a_profile_gives_axes_travel_and_a_homed_start() {
    let axis = |travel| AxisProfile { travel, ..AxisProfile::default() };
    let axes = [(Axis::X, axis(Some([0.0, 300.0]))), (Axis::Z, axis(Some([-80.0, 0.0]))), (Axis::A, axis(None))];
    let mut board = Bench::switch_on(SimConfig::from_profile(&Profile { axes: axes.into(), ..Profile::default() }));
    assert_eq!(board.settle(), ["", GREETING]);
    assert_eq!(board.ask("G0X300Z-80A-720"), ["ok"]);
    board.shows("<Idle|MPos:300.000,0.000,-80.000,-720.000|");
    assert_eq!(board.ask("X-1"), ["ALARM:2", "[MSG:Reset to continue]"]);
}

#[test]
fn only_grblhal_takes_cr_lf_as_one_line_end() {
    assert_eq!(Bench::new(Grbl).ask("G21\r"), ["ok", "ok"]);
    assert_eq!(Bench::new(GrblHal).ask("G21\r"), ["ok"]);
}

#[test]
fn settings_choose_work_positions_and_inches() {
    let mut grbl = Bench::new(Grbl);
    for line in ["G10L2P1X-25.4", "$10=2", "$13=1"] {
        assert_eq!(grbl.ask(line), ["ok"]);
    }
    assert_eq!(grbl.status(), "<Idle|WPos:1.0000,0.0000,0.0000|Bf:15,128|FS:0.0,0|WCO:-1.0000,0.0000,0.0000>");
    assert_eq!(grbl.board.eeprom_writes(), 3);

    let mut hal = Bench::new(GrblHal);
    hal.ask("G10L2P1X-25.4\n$10=2");
    assert_eq!(hal.status(), "<Idle|WPos:25.400,0.000,0.000|Bf:100,1023>");
}

#[test]
fn only_grblhal_keeps_shift_and_tool_length_over_a_reset() {
    for (firmware, offset) in [(Grbl, "WCO:0.000,0.000,0.000"), (GrblHal, "WCO:0.000,-5.000,2.000")] {
        let mut board = Bench::new(firmware);
        board.ask("G92Y5\nG43.1Z2");
        board.reset();
        assert!((board.status() + &board.status()).contains(offset), "{firmware:?}");
    }
}

#[test]
fn startup_lines_run_after_a_reset() {
    let mut grbl = Bench::new(Grbl);
    assert_eq!(grbl.ask("$N0=G20 G55"), ["ok"]);
    assert_eq!(grbl.reset(), ["", GREETING, ">G20G55:ok"]);
    grbl.ask("G0X1");
    grbl.shows("<Idle|MPos:25.400,");
}

#[test]
fn grbl_runs_the_lines_behind_an_error_and_grblhal_repeats_it() {
    let lines = "G1X-1F600\nG5.9\nG1X-2\nG1X-3";
    let (mut grbl, mut hal) = (Bench::new(Grbl), Bench::new(GrblHal));
    assert_eq!(grbl.ask(lines), ["ok", "error:20", "ok", "ok"]);
    grbl.shows("<Idle|MPos:-3.000,");
    assert_eq!(hal.ask(lines), ["ok", "error:20", "error:20", "error:20"]);
    assert_eq!(hal.ask("\nG1X-4"), ["ok", "ok"]);
}

#[test]
fn grbl_names_what_is_wrong_with_a_line() {
    let (longest, too_long) = (format!("G4P0.{:074}", 0), format!("G4P0.{:075}", 0));
    let mut grbl = Bench::new(Grbl);
    for (line, reply) in [
        ("G1X1", "error:22"),
        ("G53G2X-2Y0I-1J0F600", "error:30"),
        ("G2I-1J0F600", "error:26"),
        ("G2X-2.006Y0I-1J0F600", "error:33"),
        ("G2X-2.004Y0I-1J0F600", "ok"),
        ("G53X0", "error:30"),
        ("G2X5R1", "error:34"),
        ("G93G1X-1", "error:22"),
        ("G93G1X-1F600", "ok"),
        ("G94G1X0", "error:22"),
        ("G1A1", "error:20"),
        ("M7", "error:20"),
        ("M6T1", "error:20"),
        ("G95", "error:20"),
        ("G33Z-1K1", "error:20"),
        ("G49G0X1", "error:24"),
        ("G17G18", "error:21"),
        ("G0X1X2", "error:25"),
        ("G0X1R2", "error:36"),
        ("G0X", "error:2"),
        ("12", "error:1"),
        ("$20=1", "error:10"),
        ("$H", "error:5"),
        ("$Z", "error:2"),
        ("$J", "error:3"),
        ("G90.1", "error:20"),
        ("G1.5", "error:23"),
        ("G40G40", "error:21"),
        ("T300", "error:38"),
        (&longest, "ok"),
        (&too_long, "error:11"),
    ] {
        assert_eq!(grbl.ask(line), [reply], "{line}");
    }
}

#[test]
fn a_probe_reports_the_contact_and_stops_past_it() {
    let mut grbl = Bench::with(Grbl, |config| config.probe = Some(SimConfig::surface_at(-2.0)));
    assert_eq!(grbl.ask("G38.2Z-5F300"), ["[PRB:0.000,0.000,-2.000:1]", "ok"]);
    assert!((-2.32..-2.26).contains(&grbl.board.position()[Axis::Z]));
    assert!(grbl.status().contains("|Pn:P"));
    assert_eq!(grbl.ask("G38.2Z-5"), ["ALARM:4", "ok"]);
    assert_eq!(grbl.ask("$X"), ["[MSG:Caution: Unlocked]", "ok"]);
    assert_eq!(grbl.ask("G38.5Z0"), ["[PRB:0.000,0.000,-2.000:1]", "ok"]);
    assert_eq!(grbl.ask("G38.3Z-0.5"), ["[PRB:0.000,0.000,-0.500:0]", "ok"]);
    assert_eq!(grbl.ask("G38.2Z-1"), ["ALARM:5", "[PRB:0.000,0.000,-0.500:0]", "ok"]);
    grbl.shows("<Alarm|MPos:0.000,0.000,-1.000|");
}

#[test]
fn grbl_is_locked_until_homed_and_silent_while_homing() {
    let mut config = SimConfig::router(Grbl);
    config.set(22, 1.0);
    config.start = crate::geometry::Position::xyz(-20.0, -30.0, -5.0);
    let mut grbl = Bench::switch_on(config);
    assert_eq!(grbl.settle(), ["", GREETING, UNLOCK]);
    assert_eq!(grbl.ask("G0X-1"), ["error:9"]);
    assert!(grbl.send("$H\n", 100).is_empty() && grbl.send("?", 2000).is_empty());
    let replies = grbl.settle();
    assert!(replies[0].starts_with("<Home|MPos:-1.000,-1.000,-1.000|") && replies[1] == "ok", "{replies:?}");
    assert_eq!(grbl.board.position().0[..3], [-1.0; 3]);
}

#[test]
fn grblhal_can_insist_on_homing_and_checks_only_homed_axes() {
    let mut hal = Bench::new(GrblHal);
    assert_eq!(hal.ask("$22=5\n$20=1\nG53G0X5"), ["ok"; 3]);
    assert_eq!(hal.reset()[2..], ["ALARM:11", "[MSG:Homing cycle required]"]);
    assert_eq!(hal.ask("$X"), ["error:46"]);
    assert!(hal.send([0x87], 20)[0].starts_with("<Alarm:11|"));
    assert_eq!(hal.ask("$H\nG53G0X5")[..2], ["ok", "ALARM:2"]);
}

#[test]
fn after_a_soft_limit_grbl_swallows_an_early_reset_and_every_poll() {
    let mut grbl = Bench::new(Grbl);
    grbl.ask("$22=1");
    grbl.ask("$20=1");
    assert_eq!(grbl.ask("$J=G53X5F600"), ["error:15"]);
    assert_eq!(grbl.send("G53G0X5\n", 100), ["ALARM:2"]);
    assert_eq!(grbl.reset(), ["[MSG:Reset to continue]"]);
    assert_eq!(grbl.status(), "");
    assert_eq!(grbl.reset(), ["ok", "", GREETING, UNLOCK]);
}

#[test]
fn a_limit_switch_stops_everything() {
    let mut grbl = Bench::with(Grbl, |config| {
        config.set(21, 1.0);
        config.start = crate::geometry::Position::xyz(-20.0, -20.0, -20.0);
    });
    assert_eq!(grbl.ask("M3S500\nG53G0X25"), ["ok", "ok", "ALARM:1", "[MSG:Reset to continue]"]);
    assert!(!grbl.board.spindle_on());
    assert_eq!(grbl.reset(), ["", GREETING, "[MSG:Check Limits]", UNLOCK]);
    grbl.shows("<Alarm|MPos:20.000,0.000,0.000|Bf:15,128|FS:0,0|Pn:X|");
}
