use toml::Value;

use super::tools::tool_list;
use crate::interp::Parameter as P;
use crate::interp::kinematics::Table;
use crate::interp::parameters::Accepts::{self, Choice, Flag, Number, Other};

const TIMING: Accepts = Choice(&["deferred", "immediate"]);
const HEIGHT: Accepts = Number(-10_000.0, 10_000.0);
const DISTANCE: Accepts = Number(0.0, 100.0);
const PROBE_FEED: Accepts = Number(1.0, 5000.0);

#[rustfmt::skip]
pub const TABLE: &[P] = &[
    P::new("submicron", "false", Flag, "The least increment is 0.0001 mm, not 0.001"),
    P::new("feed_unit", "\"base\"", Choice(&["base", "least"]), "F1 without a point is 1 mm/min, or 0.01 mm/min and 0.0001 mm/rev"),
    P::new("g60_overrun", "0", Accepts::PER_AXIS, "The last stretch of G60, mm; its sign is the direction"),
    P::new("rotary_rollover", "true", Flag, "An absolute rotary word turns the short way"),
    P::new("rotary_feed_radius", "0", Number(0.0, 10_000.0), "In G01, F counts a rotary move as its arc at this radius, mm; 0 leaves it out"),
    P::new("offset_change_motion", "\"immediate\"", TIMING, "A new tool offset waits for the axis's next word, or moves it at once"),
    P::new("offset_cancel_check", "false", Flag, "Alarm where G49 or H0 would move an axis that the block does not name"),
    P::new("fixture_change_motion", "\"deferred\"", TIMING, "The same choice for a new shift of G54.2"),
    P::new("corner_travel_limit", "0", DISTANCE, "Cutter compensation adds no move at an outside corner that is smaller, mm"),
    P::new("corner_override_angle", "0", Number(0.0, 179.0), "Cutter compensation lowers F at an inside corner that is sharper, degrees"),
    P::new("corner_override", "50", Number(1.0, 100.0), "The percentage of F there"),
    P::new("corner_override_before", "2", DISTANCE, "How far before the corner that begins, mm"),
    P::new("corner_override_after", "2", DISTANCE, "How far after it that ends, mm"),
    P::new("inner_arc_override_limit", "100", Number(1.0, 100.0), "Inside an arc F holds at the cutter's edge, down to this percentage"),
    P::new("comp_lookahead", "5", Number(3.0, 8.0), "Blocks that cutter compensation reads ahead"),
    P::new("no_intersection_alarm", "true", Flag, "Alarm where offset paths do not meet; otherwise a straight piece joins them"),
    P::new("interference_check", "false", Flag, "Alarm when an offset move runs against its programmed direction"),
    P::new("involute_tolerance", "0.01", Number(0.0, 10.0), "How far an end may lie off its involute, mm"),
    P::new("involute_override_limit", "0", DISTANCE, "Above 0, F holds at the cutter's edge along an involute, down to this percentage"),
    P::new("tap_retract", "1.0", DISTANCE, "How far G77 and G78 back off between pecks, mm"),
    P::new("scale_factor", "1.0", Number(0.00001, 10_000.0), "For a G51 that gives none"),
    P::new("scale_per_axis", "false", Flag, "G51 takes I, J and K, not P"),
    P::new("scale_z", "true", Flag, "G51 scales Z too, which rules out hole cycles"),
    P::new("atc_type", "\"turret\"", Choice(&["turret", "arm"]), "With an arm, a tool change has no clearing height and comes down to R first"),
    P::new("atc_clear_z", "0", HEIGHT, "The machine Z before and after a turret's change"),
    P::new("atc_change_z", "0", HEIGHT, "The machine Z of the change"),
    P::new("tool_pots", "[]", Other("a list of tools, with 0 for an empty pot", |list| tool_list(list).is_some()),
        "The tool in each pot, for T101 on. Without it, pot n holds tool n"),
    P::new("tool_groups", "{}", Other("a table such as { 901 = [3, 4] }", is_groups), "The tools of T901 to T930, in their order of use"),
    P::new("lathe_spindle", "true", Flag, "M141 and M142 are allowed"),
    P::new("infeed_axis", "\"X\"", Choice(&["X", "Y", "Z"]), "G321, G322 or G323 at power-on"),
    P::new("thread_chamfer", "1.0", DISTANCE, "The length of a thread's chamfer under M323, in leads"),
    P::new("thread_chamfer_angle", "45", Number(1.0, 89.0), "Its angle, degrees"),
    P::new("thread_angle", "60", Number(0.0, 120.0), "For a G376 without D"),
    P::new("thread_finish_passes", "1", Number(1.0, 99.0), "For a G376 without I"),
    P::new("thread_min_cut", "0", DISTANCE, "For a G376 without J, mm"),
    P::new("thread_allowance", "0", DISTANCE, "For a G376 without K, mm"),
    P::new("measure_motion", "\"double\"", Choice(&["double", "single"]), "A measuring cycle finds each face before the touch that counts, or touches once"),
    P::new("measure_feed_1", "1000", PROBE_FEED, "The feed that finds a face, mm/min"),
    P::new("measure_feed_2", "100", PROBE_FEED, "The feed of the touch that counts, mm/min"),
    P::new("measure_approach", "5", DISTANCE, "How far short of the predicted face a touch begins, mm"),
    P::new("measure_overtravel", "5", DISTANCE, "How far past it a touch may go, mm"),
    P::new("measure_return", "2", DISTANCE, "How far the stylus backs off, mm"),
    P::new("measure_tolerance", "0", DISTANCE, "How far a result may lie from the prediction, mm; 0 is any distance"),
    P::new("measure_correction", "[0, 0, 0]", Accepts::PER_AXIS, "Added to each result, mm"),
    Table::AXIS,
    P::new("rotation_axis", "\"C\"", Choice(&["C"]), "The axis that rides on it"),
    Table::TRAVEL,
    Table::TILT_CENTRE,
    Table::ROTATION_CENTRE,
    P::new("tcp_frame", "\"table\"", Choice(&["table", "work"]), "Under G43.4 and G43.5, X Y Z turn with the table, or stand still"),
    P::new("tcp_table_zero", "\"work_zero\"", Choice(&["work_zero", "start"]), "They are fixed to the table at the rotary work zero, or where the control begins"),
    P::new("position_variables", "\"spindle\"", Choice(&["spindle", "tip"]), "#5041, #5061 and #5161 include the tool offset, or not"),
    P::new("macro_l", "\"repeat\"", Choice(&["repeat", "argument"]), "L repeats a macro call, or is passed as #12"),
    P::new("multiple_m", "true", Flag, "A block may have three M codes, not one"),
    P::new("interrupt_trigger", "\"edge\"", Choice(&["edge", "level"]), "Input 96 interrupts when it comes on, or whenever it is on"),
    P::new("interrupt_call", "\"subprogram\"", Choice(&["subprogram", "macro"]), "As a macro, the interrupt program has local variables of its own"),
    P::new("signal_timeout", "60", Number(0.1, 86_400.0), "How long M460 to M469 wait, seconds"),
    P::new("smooth_path", "false", Flag, "A high-accuracy level may allow more than 0.005 mm"),
    P::new("accuracy_feed", "0", Number(0.0, 100_000.0), "The highest feed in a high-accuracy mode, mm/min; 0 is no limit"),
];

fn is_groups(table: &Value) -> bool {
    let is_group =
        |(number, tools): (&String, &Value)| matches!(number.parse(), Ok(901..=930_u32)) && tool_list(tools).is_some();
    table.as_table().is_some_and(|groups| groups.iter().all(is_group))
}
