//! The serial ports of this computer, and the names that they keep from one day to the next.

use std::fs;
use std::path::{Path, PathBuf};

use serialport::SerialPortType;

/// The packaged udev rule gives this name to whichever likely board was plugged in last.
const ANY_BOARD: &str = "cyclestart";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortInfo {
    pub path: String,
    /// A name that outlasts replugging, where there is one. Else `path`.
    pub lasting_path: String,
    pub description: String,
    pub is_usb: bool,
}

/// USB ports first, since boards are nearly always on one.
pub fn list_ports() -> Vec<PortInfo> {
    // The crate panics on a Linux system without sysfs.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports = serialport::available_ports().unwrap_or_default();
    let is_usb = |port: &serialport::SerialPortInfo| matches!(port.port_type, SerialPortType::UsbPort(_));
    ports.sort_by_key(|port| (!is_usb(port), port.port_name.clone()));
    let info = |port: &serialport::SerialPortInfo| {
        let has_twin = ports.iter().filter(|other| other.port_type == port.port_type).count() > 1;
        let link = lasting_link(Path::new("/dev"), Path::new(&port.port_name), has_twin);
        PortInfo {
            path: port.port_name.clone(),
            lasting_path: link.and_then(|link| Some(link.to_str()?.to_owned())).unwrap_or(port.port_name.clone()),
            description: describe(&port.port_type),
            is_usb: is_usb(port),
        }
    };
    ports.iter().map(info).collect()
}

/// A name from the owner's own udev rule comes first. Adapters that report no serial number differ only by socket.
fn lasting_link(dev: &Path, device: &Path, has_twin: bool) -> Option<PathBuf> {
    let device = device.canonicalize().ok()?;
    // udev's links are relative, unlike /dev/stdin, which may lead to a serial port too.
    let leads_there = |link: &PathBuf| {
        link.read_link().is_ok_and(|to| to.is_relative()) && link.canonicalize().is_ok_and(|to| to == device)
    };
    let within = |folder: &Path| {
        let links = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
        links.filter(|link| !link.ends_with(ANY_BOARD)).filter(leads_there).min()
    };
    within(dev)
        .or_else(|| within(&dev.join(if has_twin { "serial/by-path" } else { "serial/by-id" })))
        .or_else(|| Some(dev.join(ANY_BOARD)).filter(|link| !has_twin && leads_there(link)))
}

fn describe(kind: &SerialPortType) -> String {
    let SerialPortType::UsbPort(usb) = kind else { return "serial port".to_owned() };
    let names = [&usb.manufacturer, &usb.product].into_iter().flatten();
    let described = names.fold(format!("USB {:04x}:{:04x}", usb.vid, usb.pid), |text, name| format!("{text} {name}"));
    described.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_that_tells_boards_apart_best_is_chosen() {
        let folder = tempfile::tempdir().unwrap();
        let dev = folder.path();
        let link = |name: &str, to: &Path| {
            fs::create_dir_all(dev.join(name).parent().unwrap()).unwrap();
            std::os::unix::fs::symlink(to, dev.join(name)).unwrap();
        };
        let chosen = |has_twin| lasting_link(dev, &dev.join("ttyUSB0"), has_twin);
        ["ttyUSB0", "ttyUSB1"].into_iter().for_each(|name| fs::write(dev.join(name), "").unwrap());
        link("stdin", &dev.join("ttyUSB0"));
        link("serial/by-id/usb-gps", Path::new("../../ttyUSB1"));
        assert_eq!(chosen(false), None);

        link("cyclestart", Path::new("ttyUSB0"));
        assert_eq!((chosen(false), chosen(true)), (Some(dev.join("cyclestart")), None));
        link("serial/by-id/usb-uno", Path::new("../../ttyUSB0"));
        link("serial/by-path/socket-2", Path::new("../../ttyUSB0"));
        assert_eq!(chosen(false), Some(dev.join("serial/by-id/usb-uno")));
        assert_eq!(chosen(true), Some(dev.join("serial/by-path/socket-2")));
        link("router", Path::new("ttyUSB0"));
        assert_eq!(chosen(true), Some(dev.join("router")));
    }
}
