use std::time::Duration;

use super::*;
use crate::board::{Board, Event, LinkFault, OnBusy};
use crate::control::bench::mill;
use crate::control::{Check, Overrides, State};
use crate::machine::{Firmware, Profile};
use crate::sim::{Fault, SimConfig, setting};

const FIRMWARES: [Firmware; 3] = [Firmware::Grbl, Firmware::GrblHal, Firmware::FluidNc];

fn on(firmware: Firmware, adjust: impl FnOnce(&mut SimConfig)) -> Bench {
    let mut profile = mill();
    profile.sim.firmware = firmware;
    Bench::with(profile, adjust)
}

#[test]
fn what_another_sender_left_on_the_board_changes_nothing_and_is_not_touched() {
    for firmware in FIRMWARES {
        for (mask, inches) in [(1.0, 0.0), (0.0, 1.0), (2.0, 1.0), (3.0, 0.0)] {
            let mut bench = on(firmware, |board| {
                board.set(setting::STATUS_MASK, mask);
                board.set(setting::REPORT_INCHES, inches);
                board.offsets[0][..3].copy_from_slice(&[-25.4, -50.8, -12.7]);
                board.offsets[1][..3].copy_from_slice(&[-100.0, -7.0, -3.0]);
                board.startup_lines[0] = "G20G91G55G18".to_owned();
            });
            bench.start("G21 G00 X0. Y0. Z0.\nG02 X20. I10. F1500.\nG01 Y7.\nM30\n");
            assert_eq!(bench.settle(), State::Idle, "{firmware:?} $10={mask} $13={inches}: {}", bench.alarm());
            assert_near(bench.sim.position(), work(20.0, 7.0, 0.0));
            assert!(bench.snapshot().readout.machine.distance(&bench.sim.position()) < 0.005);
            assert_eq!((bench.sim.eeprom_writes(), bench.sim.overrun()), (0, 0));
        }
    }
}

#[test]
fn the_boards_work_offsets_can_be_imported() {
    let mut bench = on(Firmware::Grbl, |board| {
        board.set(setting::REPORT_INCHES, 1.0);
        board.offsets[0][..3].copy_from_slice(&[-25.4, -50.8, -127.0]);
    });
    assert!(bench.snapshot().board.has_offsets);
    bench.send(Command::ImportBoardOffsets);
    bench.mdi("G00 X0. Y0. Z0.");
    assert_near(bench.sim.position(), Position::xyz(-25.4, -50.8, -127.0));
}

#[test]
fn each_firmware_is_named_and_its_buffers_are_learnt() {
    let expected = [("Grbl 1.1", 15, 128), ("grblHAL", 100, 1023), ("FluidNC", 15, 256)];
    for (firmware, (name, blocks, bytes)) in FIRMWARES.into_iter().zip(expected) {
        let now = on(firmware, |_| {}).snapshot();
        assert!(now.board.firmware.unwrap().starts_with(name));
        assert_eq!((now.rig.planner_blocks, now.rig.rx_bytes), (blocks, bytes));
        assert_eq!(now.rig.drive(Axis::Y).travel, Some([-900.0, 0.0]));
    }
}

#[test]
fn six_axes_are_driven() {
    let axes = "[axes]\nX = {}\nY = {}\nZ = {}\nA = {}\nB = {}\nC = {}\n[sim]\nfirmware = 'grblhal'\nhoming = false";
    let mut bench = Bench::with(toml::from_str(axes).unwrap(), |_| {});
    bench.mdi("G01 X1. Y2. Z3. A40. B50. C60. F1000.");
    assert_near(bench.sim.position(), Position([1.0, 2.0, 3.0, 40.0, 50.0, 60.0]));
}

#[test]
fn a_board_that_starts_locked_runs_nothing_until_it_is_homed() {
    for firmware in FIRMWARES {
        let mut bench = on(firmware, |board| (board.homed, board.start) = (false, Position::xyz(-30.0, -20.0, -10.0)));
        assert_eq!(bench.settle(), State::Alarm, "{firmware:?}");
        bench.press(Command::Reset);
        bench.start(SQUARE);
        bench.settle();
        assert_eq!(bench.sim.position(), Position::xyz(-30.0, -20.0, -10.0));

        bench.press(Command::Home);
        bench.press(Command::CycleStart);
        assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
    }
}

#[test]
fn a_board_without_homing_is_usable_and_the_check_says_what_is_missing() {
    let mut profile = Profile::default();
    profile.sim.homing = false;
    let mut bench = Bench::with(profile, |_| {});
    bench.start("O1\nG21 G28 Z0.\nG00 X5000.\nM30\n");
    let Check::Done(survey) = bench.snapshot().job.unwrap().check else { panic!("not checked") };
    let warnings: Vec<_> = survey.warnings.iter().map(ToString::to_string).collect();
    assert!(
        warnings[0].contains("Every work offset is zero".to_lowercase().as_str()) && warnings[1].contains("hom"),
        "{warnings:?}"
    );
    bench.settle();
    assert_near(bench.sim.position(), Position::xyz(5000.0, 0.0, 0.0));
}

#[test]
fn an_open_door_holds_the_run_and_only_cycle_start_goes_on() {
    let mut bench = Bench::mill();
    bench.start(SQUARE);
    bench.until_line(5);
    bench.sim.inject(Fault::Door { open: true });
    bench.wait(2.0);
    bench.press(Command::CycleStart);
    assert_eq!((bench.state(), bench.refusal().as_str()), (State::Door, "The door is open. Close it first."));
    bench.sim.inject(Fault::Door { open: false });
    bench.wait(2.0);
    assert!(!bench.sim.is_moving() && !bench.sim.spindle_on());

    bench.send(Command::CycleStart);
    bench.until(|state| state == State::Idle);
    assert_near(bench.sim.position(), work(0.0, 0.0, 20.0));
}

#[test]
fn a_setting_typed_at_the_console_is_read_back() {
    let mut bench = Bench::mill();
    bench.press(Command::Console("$110=4000".to_owned()));
    assert_eq!(bench.snapshot().rig.drive(Axis::X).max_rate, 4000.0);
    bench.press(Command::Console("$999=1".to_owned()));
    assert!(bench.refusal().contains("does not know this $ command"));
}

fn fault_on_hearing(words: &str) -> LinkFault {
    let mut board = Board::new(Duration::ZERO, OnBusy::Leave, Overrides::default());
    board.handle_bytes(Duration::ZERO, words.as_bytes());
    loop {
        if let Some(Event::Failed(fault)) = board.poll_event() {
            assert!(!board.take_output().contains(&0x18), "a device that is not ours must not be reset");
            return fault;
        }
        board.handle_time(board.next_deadline());
    }
}

#[test]
fn other_devices_are_named_and_refused() {
    let unsupported = |firmware: &str| LinkFault::Unsupported { firmware: firmware.to_owned() };
    assert_eq!(fault_on_hearing("\r\nGrbl 0.9j ['$' for help]\r\n"), unsupported("Grbl 0.9j"));
    assert_eq!(fault_on_hearing("start\necho:SD card ok\n"), unsupported("Marlin"));
    assert_eq!(fault_on_hearing("temp=21.5\n"), LinkFault::Stranger { said: "temp=21.5".to_owned() });
    assert_eq!(fault_on_hearing("<Run|MPos:1,2,3>\n"), LinkFault::Busy);
    assert_eq!(fault_on_hearing(""), LinkFault::NoAnswer);
}
