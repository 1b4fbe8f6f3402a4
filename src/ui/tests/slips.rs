//! What an operator may forget or interrupt while probing: a shift, a length in force, a routine half done.

use super::probing::{G54, two_tool_shop};
use super::shop::Shop;
use super::*;
use crate::geometry::Axis;
use crate::machine::{ToolValue, WorkSystem};

/// Over the stock, with tool 1 in and measured, and Z zero on the top.
fn measured_shop(method: &str) -> Shop {
    let mut shop = two_tool_shop(("fanuc-mill", Units::Mm, Units::Mm), method);
    shop.bench.send(Command::Edit(Field::Work(WorkSystem::Standard(1), Axis::Z), Entry::Set(-301.3)));
    shop.bench.send(Command::Edit(Field::Tool(1, ToolValue::Length), Entry::Set(41.234)));
    shop.jog_to(G54 + Position::xyz(0.0, 0.0, 48.0));
    shop
}

/// At the change to tool 2, with H1 and these codes in force, and the tip 8.4 mm above the stock.
fn at_second_tool(method: &str, codes: &str) -> Shop {
    let mut shop = measured_shop(method);
    shop.select(&format!("G21 G90 G0 G43 H1 Z60.\n{codes}\nT2 M6\nG0 Z30.\nM30\n"));
    shop.press("alt-a ctrl-r");
    shop.jog_to(G54 + Position::xyz(0.0, 0.0, 75.0));
    shop
}

fn length_of(shop: &Shop, tool: u32) -> f64 {
    shop.bench.snapshot().memory.get(Field::Tool(tool, ToolValue::Length)).unwrap()
}

#[test]
fn a_zero_allows_for_the_lasting_shifts_and_says_so_and_leaves_a_local_one_out() {
    let mut shop = measured_shop("stop");
    shop.bench.send(Command::Edit(Field::Work(WorkSystem::External, Axis::Z), Entry::Set(2.0)));
    shop.bench.mdi("G52 Z-5.");
    shop.settle();
    shop.probe("z", 0);
    shop.seat.shows("shift: Z 2.000");
    shop.seat.shows("The local shift is left out");
    shop.seat.shows("Tool 1's length of 41.234 is not");
    shop.press("f5");
    assert!((shop.offset()[Axis::Z] - (-301.3 + 41.234 - 2.0)).abs() < 0.005, "{:?}", shop.offset());
}

#[test]
fn a_programs_local_shift_does_not_enter_a_tools_length() {
    let mut shop = at_second_tool("touch-off", "G52 Z-5.");
    shop.probe("t", 0);
    shop.press("f5");
    assert!((length_of(&shop, 2) - 67.891).abs() < 0.005);
}

#[test]
fn z_zero_is_not_set_with_a_new_tool_under_the_last_ones_length() {
    let mut shop = at_second_tool("stop", "");
    shop.probe("z", 0);
    shop.seat.shows("last tool's length is still in force");
    shop.bench.send(Command::Edit(Field::Work(WorkSystem::Standard(1), Axis::Z), Entry::Measure(0.0)));
    assert_eq!(shop.offset()[Axis::Z], -301.3);
    shop.press("ctrl-x");
    shop.seat.shows("Tool 1 still counts as in");

    let mut shop = at_second_tool("stop", "G49");
    shop.probe("z", 0);
    shop.seat.shows("RESULT, NOT YET WRITTEN");
}

#[test]
fn the_last_tools_h_outlives_neither_a_reset_at_the_change_nor_a_new_tool_number() {
    let assert_goes_to_z10_with = |shop: &mut Shop, length: f64| {
        shop.bench.mdi("G90 G0 Z10.");
        shop.settle();
        assert!((shop.bench.sim.position()[Axis::Z] - (-291.3 + length)).abs() < 0.005, "{}", shop.seat.screen());
    };
    let mut shop = at_second_tool("touch-off", "");
    shop.probe("t", 0);
    shop.press("f5 ctrl-x");
    assert_goes_to_z10_with(&mut shop, 67.891);
    shop.bench.mdi("G43 H2 Z20.");
    shop.settle();
    shop.bench.send(Command::Edit(Field::SpindleTool, Entry::Set(1.0)));
    shop.settle();
    assert_goes_to_z10_with(&mut shop, 41.234);
}

#[test]
fn a_result_goes_with_the_tool_number_that_it_was_found_under() {
    let mut shop = measured_shop("touch-off");
    shop.probe("t", 0);
    assert!(shop.bench.snapshot().probe.finding.is_some());
    shop.bench.send(Command::Edit(Field::SpindleTool, Entry::Set(2.0)));
    assert_eq!(shop.bench.snapshot().probe.finding, None);
}

#[test]
fn leaving_jog_holds_a_routine_and_a_jog_key_ends_it_while_the_job_waits_on() {
    let mut shop = at_second_tool("touch-off", "");
    shop.press("alt-j alt-p f7");
    shop.seat.press("ctrl-r").into_iter().for_each(|command| shop.bench.send(command));
    shop.bench.wait(1.0);
    shop.press("alt-a ctrl-r");
    shop.seat.shows("A run from JOG is waiting");
    assert_eq!((shop.bench.state(), shop.bench.sim.is_moving()), (State::Hold, false));

    let held_at = shop.bench.sim.position();
    shop.press("alt-j alt-p pageup");
    assert_eq!((shop.bench.state(), shop.bench.sim.position()), (State::Stop, held_at));
    shop.press("f7 ctrl-r f5 alt-a ctrl-r");
    assert_eq!(shop.bench.snapshot().tally.cycles, 1, "{}", shop.seat.screen());
    assert!((shop.bench.sim.position()[Axis::Z] - (-271.3 + 67.891)).abs() < 0.005);
}

#[test]
fn a_setter_is_proven_before_a_tool_is_sent_to_it_by_hand() {
    let mut shop = measured_shop("setter");
    let start = shop.bench.sim.position();
    shop.press("alt-j alt-p f1 t ctrl-r");
    shop.seat.shows("Prove the probe first");
    assert_eq!(shop.bench.sim.position(), start);
}

#[test]
fn another_plate_can_be_given_and_voids_the_last_result() {
    let mut shop = measured_shop("touch-off");
    shop.probe("z", 0);
    shop.press("f3 p");
    shop.type_in("3");
    assert_eq!(shop.bench.snapshot().probe.finding, None);
    shop.press("f7 ctrl-r f5");
    assert!((shop.offset()[Axis::Z] + 304.3).abs() < 0.005, "{:?}", shop.offset());
}
