//! The NUM 1020, 1040 and 1060 T. It has its own reader and order of work, on the shared paths and compensation.

mod block;
mod codes;
mod contour;
mod errors;
mod finished;
mod flow;
mod frames;
mod holes;
mod interrupt;
mod profile;
mod reader;
mod roughing;
mod spindle;
mod spline;
mod state;
mod stock;
mod threads;
mod values;

use crate::interp::{Accepts, Dialect, Hooks, Naming, Parameter, Rules};
use crate::machine::Kind;

pub static DIALECT: Dialect = Dialect {
    name: "num",
    summary: "The language of the NUM 1020, 1040 and 1060 T lathe controls, with profile geometry programming.",
    kind: Kind::Lathe,
    g_codes: codes::G_CODES,
    m_codes: codes::M_CODES,
    power_on: codes::POWER_ON,
    variables: &[],
    own_parameters: PARAMETERS,
    alarms: errors::ALARMS,
    rules: Rules {
        points_matter: false,
        feed_outlasts_mode: false,
        tool_offsets: 255,
        common_variables: values::KEPT,
        extra_line_effort: 7,
        bracket_depth: 0,
        subprogram_depth: 8,
        macro_depth: 0,
        only_n_names_blocks: true,
        comp_rolls_from: Some([120.0, 90.0]),
        naming: Naming {
            program: '%',
            end: "M02",
            variable: values::variable_name,
            work: &[(frames::DAT1, "DAT1"), (frames::DAT2, "DAT2")],
        },
        notes: include_str!("notes.md"),
        ..Rules::ISO
    },
    hooks: Hooks {
        read: reader::read,
        cutter: frames::nose,
        tip: frames::tip,
        end_of_text: flow::end_of_text,
        ..Hooks::MILL
    },
    family: &super::ALL,
};

#[rustfmt::skip]
const PARAMETERS: &[Parameter] = {
    use Accepts::{Choice, Flag, Number, Other};
    &[
        Parameter::new("diameter_programming", "true", Flag, "Absolute X and I are diameters"),
        Parameter::new("linear_decimals", "3", Number(1.0, 5.0), "Decimals of the unit that E parameters count lengths in"),
        Parameter::new("rotary_decimals", "4", Number(1.0, 5.0), "The same for angles"),
        Parameter::new("feed_mode", "\"min\"", Choice(&["min", "rev"]), "At power-on: G94 F1000, or G95 F1"),
        Parameter::new("rotary_modulo", "true", Flag, "The sign of an absolute C is the way to turn, and its digits the place"),
        Parameter::new("spindle_ranges", "[]", Other("a list such as [[50, 800], [400, 4000]]", |list| spindle::ranges(list).is_some()),
            "The rpm that the gears allow; with none, any"),
        Parameter::new("max_feed_per_rev", "30", Number(0.001, 1000.0), "A larger feed is cut down to this, mm"),
        Parameter::new("scale_factor", "1000", Number(1.0, 9999.0), "E69000 at power-on"),
        Parameter::new("tool_type", "1", Number(0.0, 2.0), "What E57001 to E57255 read until they are written"),
        Parameter::new("m12_enabled", "true", Flag, "M12 stops"),
        Parameter::new("m_programs", "{}", Other("a table such as { 50 = 9050 }", |table| table.as_table().is_some_and(|table| table.values().all(toml::Value::is_integer))),
            "M codes that call a program"),
        Parameter::new("operator_answers", "[]", Other("a list of numbers", |list| spindle::numbers(list).is_some()),
            "What each `$` reads in a trace, and then 0"),
        Parameter::new("turret", "\"rear\"", Choice(&["rear", "front"]), "No effect: a front turret only mirrors the drawing"),
        Parameter::new("carried_axes", "[]", Other("a list", toml::Value::is_array), "No effect: U and W need axes that no board has"),
        Parameter::new("reset_program", "false", Flag, "No effect: a reset never starts %11000, since only Cycle Start may move the machine"),
    ]
};
