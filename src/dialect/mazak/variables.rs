//! The system variables: the tool data that Mazak macros read, and for the rest those of `fanuc-mill`.

use crate::dialect::fanuc_mill::variables as fanuc;
use crate::dialect::variables::{read_field, stored, tool, write_field};
use crate::interp::{Fault, Interpreter, Outcome, SystemVariable as V};
use crate::machine::{Field, ToolValue};

/// A run of numbers that mean what they do in `fanuc-mill`.
macro_rules! as_fanuc {
    ($first:literal..=$last:literal) => {
        V::new($first..=$last, "As in [`fanuc-mill`](fanuc-mill.md#variables), where it has the number")
            .reads(|it, index| {
                let (row, index) = fanuc_row($first + index)?;
                row.read.ok_or(Fault::WriteOnly(row.numbers.start() + index))?(it, index)
            })
            .writes(|it, index, to| {
                let (row, index) = fanuc_row($first + index)?;
                row.write.ok_or(Fault::ReadOnly(row.numbers.start() + index))?(it, index, to)
            })
    };
}

pub const TABLE: &[V] = &[
    as_fanuc!(1000..=3012),
    V::new(3020..=3020, "The row of the tool data for the tool in the spindle: here, its number").reads(spindle_tool),
    as_fanuc!(4001..=19986),
    V::new(51999..=51999, "The tool in the spindle").reads(spindle_tool),
    V::new(60000..=60000, "The length of no tool: zero").reads(|_, _| Ok(Some(0.0))),
    stored!(60001..=60999, "Length of each tool", |index| tool(index, ToolValue::Length)),
    V::new(61001..=61999, "Diameter of each tool")
        .reads(|it, index| Ok(read_field(it, Field::Tool(index + 1, ToolValue::Radius))?.map(|radius| 2.0 * radius)))
        .writes(|it, index, to| write_field(it, Field::Tool(index + 1, ToolValue::Radius), to.value / 2.0)),
];

fn fanuc_row(number: u32) -> Outcome<(&'static V, u32)> {
    let row = fanuc::TABLE.iter().find(|row| row.numbers.contains(&number)).ok_or(Fault::NoVariable(number.into()))?;
    Ok((row, number - row.numbers.start()))
}

fn spindle_tool(it: &mut Interpreter, _: u32) -> Outcome<Option<f64>> {
    Ok(Some(it.memory().spindle_tool.into()))
}
