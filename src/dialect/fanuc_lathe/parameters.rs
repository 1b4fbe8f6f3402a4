use toml::Value;

use crate::interp::Parameter as P;
use crate::interp::parameters::Accepts::{self, Choice, Flag, Number, Other};
use crate::machine::{Chuck, Tailstock};

const LENGTH: Accepts = Number(0.0, 1000.0);
const SIGNED: Accepts = Number(-10_000.0, 10_000.0);
const PECKS: Accepts = Choice(&["chip_break", "deep"]);
const TAKEN_UP: Accepts = Choice(&["shift", "move"]);

#[rustfmt::skip]
pub const TABLE: &[P] = &[
    P::new("gcode_system", "\"A\"", Choice(&["A", "B", "C"]), "The numbering of the G codes"),
    P::new("program_format", "\"standard\"", Choice(&["standard", "series10"]), "Cycles are written in two blocks, or in one as on the Series 10/11"),
    P::new("x_programming", "\"diameter\"", Choice(&["diameter", "radius"]), "What X and U measure"),
    P::new("tool_change", "\"turret\"", Choice(&["turret", "atc"]), "T indexes and offsets, or M06 changes the tool and G43.7 D offsets it"),
    P::new("offset_digits", "2", Number(1.0, 3.0), "How many of T's last digits are the offset number"),
    P::new("t_code_extend", "false", Flag, "T1 means T0101"),
    P::new("geometry_number", "\"offset\"", Choice(&["offset", "tool"]), "The part of T that picks the geometry row"),
    P::new("tip_number", "\"geometry\"", Choice(&["geometry", "wear"]), "The row that gives the tip"),
    P::new("geometry_offset", "\"shift\"", TAKEN_UP, "Geometry waits for an absolute word, or moves the tool"),
    P::new("wear_offset", "\"move\"", TAKEN_UP, "The same for wear"),
    P::new("offset_change_motion", "\"immediate\"", Choice(&["deferred", "immediate"]), "An offset that moves the tool waits for the next move, or does so in T's block"),
    P::new("zero_cancels_geometry", "false", Flag, "Offset number 0 drops the geometry as well as the wear"),
    P::new("reset_cancels_wear", "false", Flag, "M02 and M30 drop the wear. The Reset key never does"),
    P::new("reset_cancels_geometry", "false", Flag, "The same for geometry"),
    P::new("locked_offsets", "[]", Other("the first and last row, such as [1, 8]", is_row_range), "Offsets that the panel may not change"),
    P::new("corner_function", "\"drawing\"", Choice(&["drawing", "chamfer"]), "G01 takes angles and unsigned corners, or signed I, K and R"),
    P::new("corner_words", "\"comma\"", Choice(&["comma", "bare"]), "With \"bare\", A, C and R in G01 are angle, chamfer and round without a comma"),
    P::new("supplement_angle", "false", Flag, "An angle A means 180 - A"),
    P::new("negative_corner", "false", Flag, "The sign of an unsigned corner is dropped, with no alarm"),
    P::new("rough_depth", "1.0", LENGTH, "Depth of cut of G71 and G72, mm"),
    P::new("rough_escape", "0.5", LENGTH, "Their escape after each pass, mm"),
    P::new("rough_clearance", "0.5", LENGTH, "How far above a pocket the rapid into it ends, mm"),
    P::new("rough_last_pass", "true", Flag, "Roughing ends with a pass along the whole shape"),
    P::new("rough_direct_return", "false", Flag, "Type I returns to its start in one move"),
    P::new("shape_check", "false", Flag, "Alarm when a shape reaches past the cycle's start"),
    P::new("shape_tolerance", "0.0", LENGTH, "How far a shape may turn back, mm"),
    P::new("comp_in_shape", "false", Flag, "G40 to G42 may stand in a shape: roughing ignores them and G70 obeys"),
    P::new("pattern_x", "0.0", SIGNED, "Stock of G73 in X, mm of radius"),
    P::new("pattern_z", "0.0", SIGNED, "Stock of G73 in Z, mm"),
    P::new("pattern_passes", "1", Number(1.0, 9999.0), "Passes of G73"),
    P::new("groove_retract", "0.5", LENGTH, "The retract after each peck of G74 and G75, mm"),
    P::new("thread_chamfer", "0.0", Number(0.0, 12.7), "The pull-out of G92 and G76, in leads"),
    P::new("thread_chamfer_angle", "45", Number(1.0, 89.0), "Its angle, degrees"),
    P::new("thread_min_cut", "0.0", LENGTH, "The least cut of G76, mm"),
    P::new("thread_allowance", "0.0", LENGTH, "What G76 leaves for its finishing passes, mm"),
    P::new("thread_finish_passes", "1", Number(1.0, 99.0), "How many of those it makes"),
    P::new("thread_angle", "0", Number(0.0, 120.0), "The angle of its tool, degrees"),
    P::new("g83_mode", "\"chip_break\"", PECKS, "G83 and G87 back off a little after a peck, or come out to R"),
    P::new("clamp_m", "0", Number(0.0, 9998.0), "The M code that clamps C around each hole; the next one unclamps"),
    P::new("unclamp_dwell", "0.0", Number(0.0, 60.0), "The wait after unclamping, seconds"),
    P::new("tap_peck", "false", Flag, "Q pecks in plain tapping, as it does in rigid tapping"),
    P::new("tap_peck_mode", "\"chip_break\"", PECKS, "A tap backs off a little after a peck, or comes out to R"),
    P::new("tap_retract", "1.0", LENGTH, "How far it backs off, mm"),
    P::new("series10_r", "\"incremental\"", Choice(&["incremental", "absolute"]), "A hole's R in the Series 10/11 format"),
    P::new("comp_in_place", "false", Flag, "Start-up and cancel of type C: G41, G42 or G40 without a move shifts the tool, square to the nearest cut"),
    P::new("comp_lookahead", "3", Number(3.0, 8.0), "Blocks that nose radius compensation reads ahead"),
    P::new("corner_travel_limit", "0.0", LENGTH, "No effect: even the smallest move at a compensated corner is made"),
    P::new("interference_avoid", "false", Flag, "No effect: a nose that does not fit is always an alarm, and the path is never altered"),
    P::new("g36", "\"measure\"", Choice(&["measure", "thread"]), "G36 measures X, or cuts a counter-clockwise thread"),
    P::new("measure_feed", "100.0", Number(0.1, 10_000.0), "The feed of G36 and G37, mm/min"),
    P::new("measure_approach", "5.0", LENGTH, "How far short of the expected touch their rapid ends, mm"),
    P::new("measure_overtravel", "2.0", LENGTH, "How far from it the touch may lie, mm"),
    P::new("turret_distance", "0.0", SIGNED, "Between the two turrets of G68, mm"),
    P::new("balance_cut", "false", Flag, "G68 is a balance cut with a second path"),
    P::new("grinding", "false", Flag, "G71 to G74 are grinding cycles"),
    P::new("chuck", "{}", Other("a table of x, z, length, width, and optionally step_length, step_width and grips", Chuck::accepts), "The chuck barrier: see [Turning](../turning.md)"),
    P::new("tailstock", "{}", Other("a table of z, length, diameter, and optionally quill_length, quill_diameter, center_length, center_diameter and hole_diameter", Tailstock::accepts), "The tailstock barrier"),
];

fn is_row_range(value: &Value) -> bool {
    value.as_array().is_some_and(|rows| matches!(rows[..], [] | [Value::Integer(_), Value::Integer(_)]))
}
