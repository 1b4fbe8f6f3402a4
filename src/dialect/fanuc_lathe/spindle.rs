//! S as a speed in rpm or at the cutting edge, and polygon turning.

use super::alarms::Trouble;
use super::{codes, holes, written};
use crate::action::{Action, Hardware, SpindleSpeed};
use crate::interp::{Caution, Interpreter, Op, Outcome, Stage, Words, g};

/// The last S under G96, in m/min. It comes back with the next G96.
#[derive(Clone, Default)]
struct CuttingSpeed(f64);

pub const SURFACE_SPEED: Op =
    Op::new(codes::SPEED, Stage::Mode, "S is the cutting speed, in m/min or ft/min; the rpm follows X", |it, words| {
        words.take('P').map(|axis| axis.whole(1)).transpose()?;
        if !words.available().contains('S'.into()) || is_cap(it, words) {
            let speed = it.own::<CuttingSpeed>().0;
            it.set_speed(it.surface_speed(speed, it.modal.top_rpm), words);
        }
        Ok(())
    });

pub const FIXED_SPEED: Op =
    Op::new(codes::SPEED, Stage::Mode, "S is rpm; without S, the present rpm stays", |it, words| {
        if let Some(rpm) = it.rpm_to_keep(words) {
            it.set_speed(SpindleSpeed::Rpm(rpm.round()), words);
        }
        Ok(())
    });

fn is_cap(it: &Interpreter, words: &Words) -> bool {
    let number = if it.settings().choice("gcode_system") == "A" { 50.0 } else { 92.0 };
    written(words, 'G').any(|word| word.value == number)
}

pub fn holds_surface_speed(it: &Interpreter) -> bool {
    it.modal.code(codes::SPEED) == Some(g(96, 0))
}

pub fn warn_if_uncapped(it: &mut Interpreter) {
    if it.modal.top_rpm.is_none() && holds_surface_speed(it) {
        it.warn(Caution::NoTopSpeed, None);
    }
}

pub fn take_speed(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let Some(word) = words.take('S') else { return Ok(()) };
    let number = word.not_negative()?.value;
    if !it.in_cycle() {
        holes::refuse_before_tap(it)?;
    }
    let speed = if holds_surface_speed(it) {
        let speed = it.metres_per_minute(number);
        it.own::<CuttingSpeed>().0 = speed;
        it.surface_speed(speed, it.modal.top_rpm)
    } else {
        SpindleSpeed::Rpm(number)
    };
    it.set_speed(speed, words);
    Ok(())
}

/// The S of G50.
pub fn take_cap(it: &mut Interpreter, words: &mut Words) -> Outcome {
    if let Some(word) = words.take('S') {
        it.modal.top_rpm = Some(word.not_negative()?.value);
        it.apply_top_rpm();
    }
    Ok(())
}

pub const POLYGON_OFF: Op = Op::new(codes::POLYGON, Stage::Cancel, "Cancel polygon turning", |_, _| Ok(()));

pub const POLYGON_ON: Op = Op::new(
    codes::POLYGON,
    Stage::Mode,
    "Polygon turning: the tool turns Q times to the spindle's P. Needs a driven tool geared to the spindle",
    |it, words| {
        let [spindle, tool] = ['P', 'Q'].map(|letter| words.take(letter).map_or(0.0, |word| word.value));
        words.take('R');
        if ![spindle, tool.abs()].iter().all(|turns| (1.0..=999.0).contains(turns) && turns.fract() == 0.0) {
            return Err(Trouble::PolygonRatio.into());
        }
        it.emit(Action::Needs(Hardware::Unsupported("a driven tool geared to the spindle")));
        Ok(())
    },
);

pub fn refuse_polygon(it: &Interpreter) -> Outcome {
    let is_on = [Some(g(51, 2)), Some(g(251, 0))].contains(&it.modal.code(codes::POLYGON));
    if is_on { Err(Trouble::ThreadInPolygon.into()) } else { Ok(()) }
}
