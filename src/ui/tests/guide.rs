//! The guide with made-up ports, which no test machine can be relied on to have.

use super::*;
use crate::board::{PortError, PortInfo};
use crate::ui::{Draft, Errand, Guide, Obstacle};

fn port(number: u32) -> PortInfo {
    PortInfo {
        path: format!("/dev/ttyUSB{number}"),
        lasting_path: format!("/dev/serial/by-id/usb-{number}"),
        description: "USB 2341:0043 Arduino Uno".to_owned(),
        is_usb: true,
    }
}

fn guide(ports: Vec<PortInfo>, given: Option<&str>) -> Guide {
    let display = Display { colours: Colours::Sixteen, glyphs: Glyphs::Console };
    let theme = Theme::load(None, Path::new("absent"), display).unwrap();
    let keymap = Keymap::load(None, Path::new("absent")).unwrap();
    Guide::new(theme, keymap, Draft::starting_from(&Profile::default()), ports, given)
}

fn press(guide: &mut Guide, name: &str) {
    guide.handle_event(&Event::Key((*crokey::parse(name).unwrap().codes.first()).into()));
}

fn screen(guide: &mut Guide, (columns, rows): (u16, u16)) -> String {
    let mut buffer = Buffer::empty(Rect::new(0, 0, columns, rows));
    guide.draw(&mut buffer);
    buffer.content.iter().map(|cell| cell.symbol()).collect()
}

#[test]
fn the_chosen_port_stays_chosen_while_others_appear_and_is_saved_by_its_lasting_name() {
    let mut guide = guide(Vec::new(), None);
    guide.handle_ports(vec![port(1)]);
    guide.handle_ports(vec![port(0), port(1)]);
    assert!(screen(&mut guide, (80, 24)).contains("> /dev/ttyUSB1      USB 2341:0043 Arduino Uno"));
    press(&mut guide, "enter");
    assert!(matches!(guide.take_errand(), Some(Errand::Read)));
    assert_eq!(guide.draft().port, "/dev/serial/by-id/usb-1");
}

#[test]
fn enter_alone_never_opens_the_computers_own_port() {
    let own = || PortInfo { path: "own-port".to_owned(), is_usb: false, ..port(9) };
    let mut guide = guide(vec![own()], None);
    guide.handle_ports(vec![own()]);
    press(&mut guide, "enter");
    assert!(guide.take_errand().is_none());
    press(&mut guide, "esc");
    guide.handle_ports(vec![port(0), own()]);
    press(&mut guide, "enter");
    assert_eq!(guide.draft().port, "/dev/serial/by-id/usb-0");
}

#[test]
fn a_forbidden_port_names_the_group_and_can_be_tried_again() {
    let mut guide = guide(vec![port(0)], Some("/dev/ttyUSB0"));
    guide.take_errand();
    guide.handle_reading(Err(Alarm::new("PORT", PortError::Denied(guide.draft().port.clone()))));
    assert!(screen(&mut guide, (80, 24)).contains("dialout"));
    press(&mut guide, "enter");
    assert!(matches!(guide.take_errand(), Some(Errand::Read)));
    assert_eq!(guide.draft().port, "/dev/serial/by-id/usb-0");
}

#[test]
fn a_scan_of_the_ports_does_not_change_an_answer() {
    let mut guide = guide(Vec::new(), None);
    guide.handle_obstacle(Obstacle::Unclaimed("1 tool".to_owned()));
    press(&mut guide, "down");
    guide.handle_ports(Vec::new());
    press(&mut guide, "enter");
    assert_eq!(guide.draft().inherits, Some(false));
}

#[test]
fn a_small_terminal_says_so() {
    let mut guide = guide(Vec::new(), None);
    assert!(screen(&mut guide, (60, 5)).contains("Terminal too small"));
    assert_eq!(screen(&mut guide, (0, 0)), "");
}
