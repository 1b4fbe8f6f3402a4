use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::geometry::{Axis, Position};
use crate::sim::{Direction, Fault};

#[test]
fn a_full_receive_buffer_drops_bytes_without_a_word() {
    let mut grbl = Bench::new(Grbl);
    assert_eq!(grbl.ask(&format!("G4P1{}", "\nG21".repeat(40))), ["ok"; 33]);
    assert_eq!(grbl.board.overrun(), 160 - 128);
}

#[test]
fn grbl_is_deaf_while_it_writes_its_eeprom() {
    let lines = "G10L2P2X-12.345Y-23.456Z-3.21\nG53G1X-11.111Y-12.222F600\nG53G1X-13.333Y-14.444F600";
    assert_eq!(Bench::new(Grbl).ask(lines), ["ok"]);
    assert_eq!(Bench::new(GrblHal).ask(lines), ["ok"; 3]);
}

#[test]
fn a_lost_or_garbled_byte_makes_a_wrong_move_or_a_wrong_reply() {
    let mut grbl = Bench::new(Grbl);
    grbl.board.inject(Fault::LoseByte { direction: Direction::ToBoard, after: 4 });
    grbl.board.inject(Fault::GarbleByte { direction: Direction::ToBoard, after: 7, flip: 2 });
    grbl.board.inject(Fault::GarbleByte { direction: Direction::ToHost, after: 1, flip: 1 });
    assert_eq!(grbl.ask("G0X1.5Y1"), ["oj"]);
    assert_eq!(grbl.board.position(), Position::xyz(15.0, 3.0, 0.0));
}

#[test]
fn latency_counts_both_ways_and_a_split_wakes_the_host_for_each_piece() {
    let mut grbl = Bench::new(Grbl);
    grbl.board.inject(Fault::Latency(Duration::from_millis(30)));
    assert!(grbl.send("\n", 60).is_empty());
    assert_eq!(grbl.send("", 3), ["ok"]);

    grbl.board.inject(Fault::Split(1));
    grbl.board.receive(b"\n");
    let mut pieces = Vec::new();
    while let Some(time) = grbl.board.next_event() {
        grbl.board.advance(time);
        pieces.extend(Some(grbl.board.take_output()).filter(|piece| !piece.is_empty()));
    }
    assert_eq!(pieces, [b"o", b"k", b"\r", b"\n"]);
}

#[test]
fn a_pulled_cable_stops_nothing() {
    let mut grbl = Bench::new(Grbl);
    grbl.send("M3S100\nG1X-10F600\n", 100);
    grbl.board.inject(Fault::Silent(true));
    assert!(grbl.send("!?", 2000).is_empty());
    assert!(grbl.board.spindle_on());
    grbl.board.inject(Fault::Silent(false));
    grbl.shows("<Idle|MPos:-10.000,");
}

#[test]
fn after_a_power_cut_the_board_counts_from_where_it_stands() {
    let mut grbl = Bench::new(Grbl);
    grbl.ask("M3S100\nG0X-10");
    grbl.board.inject(Fault::PowerCycle);
    assert_eq!(grbl.ask("G0X5"), ["", GREETING]);
    grbl.shows("<Idle|MPos:0.000,");
    assert_eq!((grbl.board.position()[Axis::X], grbl.board.spindle_on()), (-10.0, false));
}

#[test]
fn the_door_parks_the_spindle_and_the_cut_waits_for_it_to_run_up() {
    let mut grbl = Bench::new(Grbl);
    grbl.send("M3S100\nG1X-10F600\n", 300);
    grbl.board.inject(Fault::Door { open: true });
    assert_eq!(grbl.send("~", 300), ["[MSG:Check Door]"]);
    grbl.shows("<Door:1|");
    assert!(!grbl.board.spindle_on());
    grbl.board.inject(Fault::Door { open: false });
    grbl.shows("<Door:0|");
    grbl.send("~", 3000);
    grbl.shows("<Door:3|");
    assert!(grbl.board.spindle_on() && !grbl.board.is_moving());
    grbl.settle();
    grbl.shows("<Idle|MPos:-10.000,");
}

#[derive(Debug, Clone)]
enum Input {
    Bytes(Vec<u8>),
    Fault(Fault),
}

fn inputs() -> impl Strategy<Value = Input> {
    let word = "(G(0|1|2|3|4|10|18|28|33|38.[2-5]|53|91|92|93)|M[0-9]|[XYZAIJKRFSPL]-?[0-9]{0,12}\\.?[0-9]{0,3})";
    let line = prop::string::string_regex(&format!("(\\$J=)?{word}{{1,4}}F[0-9]{{1,4}}\n")).unwrap();
    let command = "\\$([HXC#$GI]|SLP|N0=G0X1|(1[0-3]|2[0-7]|3[0-2]|1[0-3][0-2])=[0-9]{1,4})\n";
    let faults =
        [Fault::PowerCycle, Fault::Reset, Fault::LimitTrip, Fault::Door { open: true }, Fault::Door { open: false }];
    prop_oneof![
        6 => line.prop_map(|line| Input::Bytes(line.into())),
        3 => command.prop_map(|line| Input::Bytes(line.into())),
        3 => prop::sample::select(&b"?!~\x18\x19\x84\x85\x87\x91\x97\x9e"[..]).prop_map(|byte| Input::Bytes(vec![byte])),
        1 => prop::collection::vec(any::<u8>(), 0..20).prop_map(Input::Bytes),
        1 => prop::sample::select(faults.to_vec()).prop_map(Input::Fault),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn whatever_came_before_a_power_cycle_brings_the_board_back(
        firmware in prop::sample::select(&[Grbl, GrblHal, FluidNc][..]),
        inputs in prop::collection::vec((inputs(), 0..700_u64), 1..60),
    ) {
        let mut bench = Bench::with(firmware, |config| {
            (config.spindle_encoder, config.probe) = (true, Some(SimConfig::surface_at(-1.0)));
        });
        for (input, millis) in inputs {
            match input {
                Input::Bytes(bytes) => bench.board.receive(&bytes),
                Input::Fault(fault) => bench.board.inject(fault),
            }
            bench.send("", millis);
            prop_assert!(bench.board.position().is_finite());
        }
        bench.board.inject(Fault::PowerCycle);
        prop_assert!(bench.send("", 3000).iter().any(|line| line.starts_with("Grbl")));
    }
}
