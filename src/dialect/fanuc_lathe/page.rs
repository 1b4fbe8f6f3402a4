//! What the reference page says beyond the tables that every dialect has.

use std::fmt;

use super::alarms::TROUBLES;
use super::codes::{ROWS, numbers};

pub fn appendix(f: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(f, "\n## Systems B and C\n\nThe parameter `gcode_system` renumbers these codes.\n")?;
    writeln!(f, "| A | B | C | meaning |\n| --- | --- | --- | --- |")?;
    for (row, op) in ROWS {
        let [a, b, c] = numbers(*row).map(|code| code.map_or("none".into(), |code| code.to_string()));
        if (a != b || a != c) && b != "none" {
            writeln!(f, "| {a} | {b} | {c} | {} |", op.help)?;
        }
    }
    writeln!(f, "\n## Alarms of turning\n\n| code | cause |\n| --- | --- |")?;
    TROUBLES.iter().try_for_each(|(code, cause)| writeln!(f, "| {code} | {cause} |"))
}
