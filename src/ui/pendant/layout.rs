//! The `[pendant]` table of a keymap.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::control::JogKey;
use crate::geometry::Axis;
use crate::ui::layers::{Layer, StyleError};
use crate::ui::op::Op;

const DEAD_ZONE: f64 = 0.2;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct LayoutFile {
    device: Option<Spanned<String>>,
    enable: Option<Spanned<String>>,
    dead_zone: Option<Spanned<f64>>,
    sticks: BTreeMap<Spanned<String>, String>,
    sticks_lathe: BTreeMap<Spanned<String>, String>,
    buttons: BTreeMap<Spanned<String>, String>,
}

/// Buttons and sticks go by their evdev names.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// A path, or part of the device's name. Without one there is no pendant.
    pub device: Option<String>,
    pub enable: String,
    dead_zone: Option<f64>,
    /// What a stick's positive direction jogs.
    pub(super) sticks: BTreeMap<String, JogKey>,
    /// The same on a lathe.
    lathe_sticks: BTreeMap<String, JogKey>,
    pub(super) buttons: BTreeMap<String, Op>,
}

impl Layout {
    pub fn apply(&mut self, file: LayoutFile, layer: &Layer) -> Result<(), StyleError> {
        let checked = |name: Spanned<String>, is_stick: bool| match is_control(name.get_ref(), is_stick) {
            true => Ok((name.span(), name.into_inner())),
            false => Err(layer.mistake(name.span(), format!("`{name}` is not there: `evtest` shows each one's name"))),
        };
        if let Some(name) = file.enable {
            self.enable = checked(name, false)?.1;
        }
        if let Some(zone) = file.dead_zone {
            if !(0.05..=0.9).contains(zone.get_ref()) {
                return Err(layer.mistake(zone.span(), "`dead-zone` must be from 0.05 to 0.9"));
            }
            self.dead_zone = Some(zone.into_inner());
        }
        for (lathe_only, table) in [(false, file.sticks), (true, file.sticks_lathe)] {
            for (name, axis) in table {
                let (at, name) = checked(name, true)?;
                let problem =
                    || layer.mistake(at, format!("`{axis}` is no axis: write it like X, or -X to reverse it"));
                let jog = (axis != "none").then(|| direction(&axis).ok_or_else(problem)).transpose()?;
                // A file's own stick must not be shadowed by what its base does on a lathe.
                for sticks in
                    [&mut self.lathe_sticks, &mut self.sticks].into_iter().take(if lathe_only { 1 } else { 2 })
                {
                    sticks.remove(&name);
                    sticks.extend(jog.map(|jog| (name.clone(), jog)));
                }
            }
        }
        for (name, action) in file.buttons {
            let (at, name) = checked(name, false)?;
            self.buttons.remove(&name);
            if action != "none" {
                let problem = || layer.mistake(at, format!("`{action}` is no action: the help screen lists them"));
                self.buttons.insert(name, Op::named(&action).ok_or_else(problem)?);
            }
        }
        if let Some(device) = file.device {
            if self.enable.is_empty() {
                return Err(layer.mistake(device.span(), "a pendant needs an `enable` button"));
            }
            self.device = Some(device.into_inner());
        }
        Ok(())
    }

    pub fn use_on_lathe(&mut self) {
        self.sticks.clone_from(&self.lathe_sticks);
    }

    /// The share of the jog feed for a stick this far over. Squared, so that slow speeds get most of its travel.
    pub(super) fn speed(&self, deflection: f64) -> f64 {
        let dead = self.dead_zone.unwrap_or(DEAD_ZONE);
        ((deflection.abs() - dead) / (1.0 - dead)).clamp(0.0, 1.0).powi(2)
    }

    pub fn action(&self, button: &str) -> Option<Op> {
        self.buttons.get(button).copied()
    }
}

fn direction(text: &str) -> Option<JogKey> {
    let reversed = text.strip_prefix('-');
    let axis = Axis::from_letter(reversed.unwrap_or(text).parse().ok()?)?;
    Some(JogKey { axis, positive: reversed.is_none() })
}

#[cfg(target_os = "linux")]
fn is_control(name: &str, is_stick: bool) -> bool {
    if is_stick { name.parse::<evdev::AbsoluteAxisCode>().is_ok() } else { name.parse::<evdev::KeyCode>().is_ok() }
}

#[cfg(not(target_os = "linux"))]
fn is_control(_: &str, _: bool) -> bool {
    true
}
