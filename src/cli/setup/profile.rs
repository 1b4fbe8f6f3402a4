//! The text of a new profile, with comments for whoever opens it later.

use clap::ValueEnum;
use toml_edit::{DocumentMut, Item, TableLike, Value};

use crate::geometry::{Axis, Fixed, Units};
use crate::machine::Kind;
use crate::ui::Draft;

/// An older profile with the values of a fresh one, and its own comments and other keys.
pub fn updated(old: &str, fresh: &str) -> Option<String> {
    let (mut document, fresh): (DocumentMut, DocumentMut) = (old.parse().ok()?, fresh.parse().ok()?);
    if !fresh.contains_key("dialect") {
        document.remove("dialect");
    }
    if let Some(axes) = document.get_mut("axes").and_then(Item::as_table_like_mut) {
        for name in Axis::ALL.map(|axis| axis.to_string()).iter().filter(|name| fresh["axes"].get(name).is_none()) {
            axes.remove(name);
        }
    }
    overlay(document.as_table_mut(), fresh.as_table());
    Some(document.to_string())
}

fn overlay(table: &mut dyn TableLike, fresh: &dyn TableLike) {
    for (key, new) in fresh.iter() {
        match (table.get_mut(key), new.as_table_like()) {
            (Some(old), Some(new)) => old.as_table_like_mut().into_iter().for_each(|old| overlay(old, new)),
            (Some(Item::Value(old)), None) => new.as_value().into_iter().for_each(|new| assign(old, new.clone())),
            _ => drop(table.insert(key, new.clone())),
        }
    }
}

/// Plain assignment would drop the comment at the end of the line.
pub fn assign(old: &mut Value, mut new: Value) {
    *new.decor_mut() = old.decor().clone();
    *old = new;
}

pub fn text(draft: &Draft) -> String {
    let (rig, title, baud) = (draft.rig(), draft.board.title(), draft.baud);
    let number = |value: f64| Fixed::trimmed(value, 6);
    // A relative path would mean another port in every folder.
    let whole_path = std::path::absolute(&draft.port).ok().filter(|_| !draft.port.starts_with("tcp://"));
    let port = Value::from(whole_path.as_ref().and_then(|path| path.to_str()).unwrap_or(&draft.port));
    let (kind, usual_dialect) = match draft.kind {
        Kind::Mill => ("mill", "fanuc-mill"),
        Kind::Lathe => ("lathe", "fanuc-lathe"),
    };
    let dialect = match &draft.dialect {
        Some(name) => format!("dialect = {}", Value::from(name)),
        None => format!("# dialect = \"{usual_dialect}\""),
    };
    let units = if draft.units == Units::Inch { "inch" } else { "mm" };
    let axes = rig.axes.iter().map(|axis| {
        let drive = rig.drive(axis);
        let travel = drive.travel.map(|[low, high]| format!("travel = [{}, {}], ", number(low), number(high)));
        let [rate, acceleration, steps] = [drive.max_rate, drive.acceleration, drive.steps_per_unit].map(number);
        let travel = travel.unwrap_or_default();
        format!("{axis} = {{ {travel}max_rate = {rate}, acceleration = {acceleration}, steps_per_unit = {steps} }}\n")
    });
    let axes: String = axes.collect();
    let [min_rpm, max_rpm] = [rig.spindle.min_rpm, rig.spindle.max_rpm].map(number);
    let firmware = draft.board.firmware().to_possible_value().unwrap_or_default();
    let (firmware, homing, encoder, mist) = (firmware.get_name(), rig.homing, rig.spindle.encoder, rig.mist);
    format!(
        r#"# Written by `cyclestart setup` from the answers of {title}. Edit it freely.
# The manual's page on machines has every key. Lengths are mm, and a lathe's X is never a diameter.

# A serial device, or tcp://HOST:PORT.
port = {port}
baud = {baud}

# "mill" or "lathe".
kind = "{kind}"
# Without a dialect, each program's own is recognised.
{dialect}
# What the panel shows: "mm" or "inch". Programs choose their own.
units = "{units}"

# Travel and rates can only narrow the board's. After raising one on the board, raise it here or set up again.
[axes]
{axes}
[spindle]
# S is clamped to this range, and to the board's.
min_rpm = {min_rpm}
max_rpm = {max_rpm}
# The wait after the spindle starts, before anything is cut.
# spin_up_seconds = 3
# With a floating tap holder, tapping cycles run as plain feeds.
# tapping = "floating"

[probe]
# Probing sideways needs the diameter of the stylus's ball.
# tip_diameter = 4
# plate_thickness = 10

# The board that `check --machine` and the simulator imitate.
[sim]
firmware = "{firmware}"
homing = {homing}
spindle_encoder = {encoder}
mist = {mist}
"#
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn setting_up_again_keeps_what_the_owner_added() {
        let old = "# Mine\nport = 'a' # left\ndialect = 'hx'\nspindle = { spin_up_seconds = 4 }\n\
            [axes]\nY = {}\nA = { travel = [-30, 120], max_rate = 1 }\n";
        let fresh = "port = 'b'\n[axes]\nA = { max_rate = 2 }\n[spindle]\nmax_rpm = 9\n[sim]\nmist = true\n";
        let expected = "port = 'b'\nspindle = { spin_up_seconds = 4, max_rpm = 9 }\nsim.mist = true\n\
            axes.A = { travel = [-30, 120], max_rate = 2 }";
        let text = updated(old, fresh).unwrap();
        assert_eq!(toml::from_str::<toml::Table>(&text), toml::from_str(expected));
        assert!(text.starts_with("# Mine\nport = 'b' # left\n"), "{text}");
    }
}
