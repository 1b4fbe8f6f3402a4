//! Recorded pendant events, and the profile's soft keys.

use super::*;
use crate::geometry::Axis;
use crate::machine::SoftKey;
use crate::ui::PendantEvent;

const X_PLUS: JogKey = JogKey { axis: Axis::X, positive: true };
const LET_GO: Command = Command::Jog(X_PLUS, KeyPhase::Released);

fn seat() -> Seat {
    Seat::with(Snapshot { mode: Mode::Jog, ..at_rest() }, Glyphs::Full, "gamepad")
}

impl Seat {
    /// `NAME=VALUE` as evdev reports it, `unplug`, `plug`, or a pause in milliseconds.
    fn replay(&mut self, recording: &str) -> Vec<Command> {
        let mut commands = Vec::new();
        for entry in recording.split(' ') {
            let event = match entry.split_once('=').map(|(name, value)| (name.to_owned(), value)) {
                Some((name, value)) if name.starts_with("ABS") => {
                    Some(PendantEvent::Stick { name, deflection: value.parse().unwrap() })
                }
                Some((name, value)) => Some(PendantEvent::Button { name, down: value == "1" }),
                None if entry == "plug" => Some(PendantEvent::Plugged("pad".into())),
                None => (entry == "unplug").then_some(PendantEvent::Unplugged),
            };
            if let Some(event) = event {
                commands.extend(self.panel.guard().pendant_stop(&event));
                self.panel.handle_pendant(event, Duration::ZERO);
            }
            commands.extend(self.wait(entry.parse().unwrap_or(0)));
        }
        commands
    }
}

#[test]
fn a_stick_jogs_in_proportion_while_enable_is_held() {
    let commands = seat().replay("BTN_TL=1 ABS_X=0.1 ABS_X=0.6 20 ABS_X=1 30 BTN_TL=0 50 50");
    let [Command::Steer(X_PLUS, half_way), Command::Steer(X_PLUS, 1.0), LET_GO] = commands[..] else {
        panic!("{commands:?}")
    };
    assert!((half_way - 0.25).abs() < 1e-9);
}

#[test]
fn on_a_lathe_the_stick_goes_along_z_and_up_is_x_plus() {
    let mut seat = Seat::with(Snapshot { mode: Mode::Jog, ..lathe() }, Glyphs::Full, "gamepad");
    assert_eq!(seat.replay("BTN_TL=1 ABS_X=-1"), [Command::Steer(JogKey { axis: Axis::Z, positive: false }, 1.0)]);
    seat.replay("ABS_X=0");
    assert_eq!(seat.replay("ABS_RY=1 ABS_RY=0 ABS_Y=-1"), [Command::Steer(X_PLUS, 1.0)]);
}

#[test]
fn unplugging_in_mid_jog_stops_it_and_plugging_in_does_not_resume() {
    let mut seat = seat();
    assert_eq!(seat.replay("BTN_TL=1 ABS_X=1 unplug 50 50"), [Command::Steer(X_PLUS, 1.0), LET_GO]);
    seat.shows("The pendant was unplugged.");
    assert_eq!(seat.replay("plug ABS_X=1 50 BTN_TL=1 50"), []);
    assert_eq!(seat.replay("ABS_X=0 ABS_X=1"), [Command::Steer(X_PLUS, 1.0)]);
}

#[test]
fn a_stick_that_is_already_over_starts_nothing() {
    let mut seat = seat();
    assert_eq!(seat.replay("ABS_X=1 50 BTN_TL=1 50 ABS_X=0.9"), []);
    seat.change(|snapshot| snapshot.mode = Mode::Auto);
    assert_eq!(seat.replay("ABS_X=0 ABS_X=1 50"), []);
    seat.change(|snapshot| snapshot.mode = Mode::Jog);
    assert_eq!(seat.replay("50 ABS_X=0.9"), []);
}

#[test]
fn a_hold_from_anywhere_outlasts_a_stick_that_stays_over() {
    let mut seat = seat();
    seat.replay("BTN_TL=1 ABS_X=1");
    assert_eq!(seat.press("esc"), [Command::FeedHold, LET_GO]);
    assert_eq!(
        seat.replay("50 ABS_X=0 ABS_X=1 BTN_EAST=1 50 50"),
        [Command::Steer(X_PLUS, 1.0), Command::FeedHold, LET_GO]
    );
}

#[test]
fn a_thumb_that_slips_moves_no_second_axis() {
    let mut seat = seat();
    assert_eq!(seat.replay("BTN_TL=1 ABS_X=1 ABS_Y=0.5 ABS_X=0 50"), [Command::Steer(X_PLUS, 1.0), LET_GO]);
    assert_eq!(seat.replay("ABS_Y=0 ABS_Y=-1"), [Command::Steer(JogKey { axis: Axis::Y, positive: true }, 1.0)]);
}

#[test]
fn cycle_start_needs_enable_and_a_hold_does_not() {
    let mut seat = seat();
    assert_eq!(seat.replay("BTN_SOUTH=1 BTN_SOUTH=0 BTN_EAST=1"), [Command::FeedHold]);
    assert_eq!(seat.replay("BTN_TL=1 BTN_SOUTH=1"), [Command::CycleStart]);
}

#[test]
fn a_keypad_jogs_until_its_key_or_enable_is_let_go() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pad.toml");
    std::fs::write(&path, "[pendant]\nenable = 'KEY_KP0'\nbuttons.KEY_KP6 = 'jog-x-plus'").unwrap();
    let mut seat = Seat::with(Snapshot { mode: Mode::Jog, ..at_rest() }, Glyphs::Full, path.to_str().unwrap());
    let held = [Command::Jog(X_PLUS, KeyPhase::Pressed), Command::Jog(X_PLUS, KeyPhase::Held), LET_GO];
    assert_eq!(seat.replay("KEY_KP6=1 50 KEY_KP6=0"), []);
    for end in ["KEY_KP6=0", "KEY_KP0=0", "unplug"] {
        assert_eq!(seat.replay(&format!("KEY_KP0=1 KEY_KP6=1 50 {end} 50")), held, "{end}");
    }
}

fn with_soft_keys(snapshot: Snapshot) -> Seat {
    let park = SoftKey { label: "PARK".into(), mdi: Some("G53 G00 Z0".into()), program: None, confirm: false };
    let file = SoftKey { label: "WARM".into(), mdi: None, program: Some("bracket.nc".into()), confirm: true };
    let profile = Profile { soft_keys: vec![park, file], ..(*snapshot.profile).clone() };
    let mut seat = Seat::new(Snapshot { profile: Arc::new(profile), ..snapshot });
    for _ in 0..5 {
        if !seat.screen().contains("WARM") {
            seat.press("f8");
        }
    }
    seat
}

#[test]
fn a_soft_key_of_the_profile_runs_its_blocks_in_mdi() {
    let run = |text: &str| [Command::SetMode(Mode::Mdi), Command::SetMdi(text.into()), Command::CycleStart];
    let mut seat = with_soft_keys(at_rest());
    seat.panel.perform(crate::ui::op::Op::User(0));
    assert_eq!(seat.wait(0), run("G53 G00 Z0"));

    let mut seat = with_soft_keys(at_rest());
    assert_eq!(seat.touch("WARM"), []);
    seat.shows("Run WARM?");
    assert_eq!(seat.touch("Yes, run it"), run(TEXT.trim_end()));
}

#[test]
fn a_soft_key_never_resumes_a_held_job() {
    let mut seat = with_soft_keys(Snapshot { state: State::Hold, ..cutting() });
    seat.panel.perform(crate::ui::op::Op::User(0));
    assert_eq!(seat.wait(0), []);
}
