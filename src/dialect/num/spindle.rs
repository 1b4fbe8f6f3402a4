//! Spindle speed: G96, G97 and their limit.

use super::block::take_number;
use super::errors::{NO_SPEED, SPEED_RANGE};
use super::frames;
use super::state::state;
use crate::action::SpindleSpeed;
use crate::geometry::Axis;
use crate::interp::{Group, Interpreter, Op, Outcome, Stage, Words, parameters};

/// An S with neither G96 nor G97 before it keeps its meaning.
pub const SPEED: Op = Op::new(Group::NONE, Stage::BeforeMotion, "", |it, words| match it.spindle().speed {
    SpindleSpeed::Rpm(_) => set_rpm(it, words.code.not_negative()?.value),
    SpindleSpeed::Surface { max_rpm, axis, center, .. } => {
        let m_per_min = it.metres_per_minute(words.code.not_negative()?.value);
        it.set_speed(SpindleSpeed::Surface { m_per_min, max_rpm, axis, center }, words);
        Ok(())
    }
});

fn take_speed(words: &mut Words) -> Outcome<f64> {
    take_number(words, 'S')?.filter(|speed| *speed >= 0.0).ok_or_else(|| NO_SPEED.into())
}

/// G97.
pub fn fixed_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    set_rpm(it, take_speed(words)?)
}

fn set_rpm(it: &mut Interpreter, rpm: f64) -> Outcome {
    let ranges = it.settings().value("spindle_ranges").and_then(ranges).unwrap_or_default();
    if rpm > 0.0 && !ranges.is_empty() && !ranges.iter().any(|[low, high]| (*low..=*high).contains(&rpm)) {
        return Err(SPEED_RANGE.into());
    }
    let limited = rpm.min(state(it).most_rpm.unwrap_or(rpm));
    it.set_speed(SpindleSpeed::Rpm(limited), &Words::default());
    Ok(())
}

pub fn numbers(list: &toml::Value) -> Option<Vec<f64>> {
    list.as_array()?.iter().map(parameters::number).collect()
}

pub fn ranges(list: &toml::Value) -> Option<Vec<[f64; 2]>> {
    list.as_array()?.iter().map(|range| numbers(range)?.try_into().ok()).collect()
}

/// G96. Its X moves nothing: it says what diameter the tool is at.
pub fn surface_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let radius = words.take('X').map(|word| frames::along(it, Axis::X, word, false)).transpose()?;
    let (m_per_min, max_rpm) = (it.metres_per_minute(take_speed(words)?), state(it).most_rpm);
    let speed = match radius {
        Some(radius) => {
            SpindleSpeed::Surface { m_per_min, max_rpm, axis: Axis::X, center: it.position()[Axis::X] - radius }
        }
        None if state(it).diameter_known => it.surface_speed(m_per_min, max_rpm),
        None => return Err(NO_SPEED.into()),
    };
    it.set_speed(speed, &Words::default());
    Ok(())
}

/// G92 S, which holds in G97 too.
pub fn limit(it: &mut Interpreter, most: f64) {
    let max_rpm = Some(most).filter(|most| *most > 0.0);
    state(it).most_rpm = max_rpm;
    let speed = match it.spindle().speed {
        SpindleSpeed::Rpm(rpm) => SpindleSpeed::Rpm(rpm.min(max_rpm.unwrap_or(rpm))),
        SpindleSpeed::Surface { m_per_min, axis, center, .. } => {
            SpindleSpeed::Surface { m_per_min, max_rpm, axis, center }
        }
    };
    it.set_speed(speed, &Words::default());
}
