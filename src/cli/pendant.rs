//! Reads a pendant through evdev, and looks for it again whenever it is gone.

use crate::ui::{PendantEvent, PendantLayout};

#[cfg(not(target_os = "linux"))]
pub fn watch(_: &PendantLayout, tell: impl Fn(PendantEvent)) {
    tell(PendantEvent::Unusable("A pendant needs Linux.".to_owned()));
}

#[cfg(target_os = "linux")]
pub fn watch(layout: &PendantLayout, tell: impl Fn(PendantEvent)) {
    const RETRY: std::time::Duration = std::time::Duration::from_secs(1);
    let Some(wanted) = &layout.device else { return };
    let name = if wanted.is_empty() { String::new() } else { format!(" `{wanted}`") };
    let mut complained = false;
    loop {
        match linux::open(wanted, &layout.enable) {
            Ok(device) => {
                // Any failure to read means that it is gone.
                let _ = linux::relay(device, &tell);
                tell(PendantEvent::Unplugged);
            }
            Err(why) if !complained => tell(PendantEvent::Unusable(format!(
                "No pendant{name}: {why}. Plug it in; reading it needs the group `input`."
            ))),
            Err(_) => {}
        }
        complained = true;
        std::thread::sleep(RETRY);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::collections::HashMap;
    use std::convert::Infallible;
    use std::io;

    use evdev::{AbsoluteAxisCode, Device, EventSummary, KeyCode};

    use super::PendantEvent;

    /// One gadget is often several devices of one name, so the one with the enable button is taken.
    pub fn open(wanted: &str, enable: &str) -> io::Result<Device> {
        let has_enable = |device: &Device| {
            enable.parse::<KeyCode>().is_ok_and(|key| device.supported_keys().is_some_and(|keys| keys.contains(key)))
        };
        let is_named =
            |device: &Device| device.name().is_some_and(|name| name.to_lowercase().contains(&wanted.to_lowercase()));
        let found = match wanted.starts_with('/') {
            true => Some(Device::open(wanted)?).filter(has_enable),
            false => evdev::enumerate().map(|(_, device)| device).find(|device| is_named(device) && has_enable(device)),
        };
        let mut device = found.ok_or_else(|| io::Error::other(format!("no such device has {enable}")))?;
        // Otherwise a keypad would type at the terminal too, past the enable button.
        device.grab()?;
        Ok(device)
    }

    pub fn relay(mut device: Device, tell: &impl Fn(PendantEvent)) -> io::Result<Infallible> {
        let sticks: HashMap<_, _> = device.get_absinfo()?.collect();
        let moved = |code: AbsoluteAxisCode, value: i32| {
            let Some(stick) = sticks.get(&code).filter(|stick| stick.maximum() > stick.minimum()) else { return };
            let [low, high] = [stick.minimum(), stick.maximum()].map(f64::from);
            let deflection = (2.0 * f64::from(value) - low - high) / (high - low);
            tell(PendantEvent::Stick { name: format!("{code:?}"), deflection });
        };
        tell(PendantEvent::Plugged(device.name().unwrap_or("unnamed").to_owned()));
        sticks.iter().for_each(|(code, stick)| moved(*code, stick.value()));
        loop {
            for event in device.fetch_events()? {
                match event.destructure() {
                    // 2 is a held key's repeat.
                    EventSummary::Key(_, code, value @ (0 | 1)) => {
                        tell(PendantEvent::Button { name: format!("{code:?}"), down: value == 1 });
                    }
                    EventSummary::AbsoluteAxis(_, code, value) => moved(code, value),
                    _ => {}
                }
            }
        }
    }
}
