//! A gamepad or keypad in the hand. Nothing on it starts motion unless its enable button is held.

mod layout;

use std::collections::BTreeMap;
use std::time::Instant;

pub use self::layout::{Layout, LayoutFile};
use super::desk::Desk;
use super::jogging::{BEAT, Jogging};
use super::op::Op;
use crate::control::{Command, JogKey, KeyPhase, Mode, State};

#[derive(Debug, Clone, PartialEq)]
pub enum PendantEvent {
    /// With the device's name.
    Plugged(String),
    Unplugged,
    /// Why the device cannot be used.
    Unusable(String),
    Button {
        name: String,
        down: bool,
    },
    /// From -1 to 1.
    Stick {
        name: String,
        deflection: f64,
    },
}

#[derive(Debug, Default)]
pub struct Pendant {
    enabled: bool,
    /// The sticks that are off centre.
    deflected: BTreeMap<String, f64>,
    steering: Steering,
    jog_button: Option<String>,
}

#[derive(Debug, Default)]
enum Steering {
    /// Until the sticks are seen centred with the enable button held, so a jog never starts from an old deflection.
    #[default]
    Locked,
    Ready,
    Moving {
        stick: String,
        jog: JogKey,
        next_beat: Instant,
    },
}

impl Pendant {
    /// Gives the action of a button that the panel should now perform.
    pub fn handle(&mut self, event: PendantEvent, jogging: &mut Jogging, desk: &mut Desk) -> Option<Op> {
        let keymap = std::sync::Arc::clone(&desk.keymap);
        let (layout, mut op) = (&keymap.pendant, None);
        match event {
            PendantEvent::Plugged(name) => self.forget(jogging, desk, format!("Pendant: {name}.")),
            PendantEvent::Unplugged => self.forget(jogging, desk, "The pendant was unplugged.".to_owned()),
            PendantEvent::Unusable(why) => desk.refuse(why),
            PendantEvent::Button { name, down } if name == layout.enable => {
                self.enabled = down;
                self.stop(jogging, desk);
            }
            PendantEvent::Button { name, down: true } => op = self.press(name, jogging, desk),
            PendantEvent::Button { name, down: false } => {
                if self.jog_button.take_if(|held| *held == name).is_some() {
                    jogging.let_go(desk);
                }
            }
            PendantEvent::Stick { name, deflection } => {
                self.deflected.remove(&name);
                if layout.sticks.contains_key(&name) && layout.speed(deflection) > 0.0 {
                    self.deflected.insert(name, deflection);
                }
            }
        }
        self.tick(desk);
        op
    }

    /// Ends any jog. The next needs a new press, or a stick that has been centred.
    pub fn stop(&mut self, jogging: &mut Jogging, desk: &mut Desk) {
        self.lock(desk);
        if self.jog_button.take().is_some() {
            jogging.let_go(desk);
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        if let Steering::Moving { next_beat, .. } = self.steering { Some(next_beat) } else { None }
    }

    /// One stick at a time, so that a thumb that slips sideways moves no second axis.
    pub fn tick(&mut self, desk: &mut Desk) {
        let may_jog = self.enabled
            && desk.mode() == Mode::Jog
            && desk.dialog.is_none()
            && matches!(desk.snapshot.state, State::Idle | State::Jog | State::Stop | State::Hold);
        let stick = match &self.steering {
            Steering::Moving { stick, .. } => Some(stick),
            Steering::Ready => self.deflected.keys().next(),
            Steering::Locked => None,
        };
        let layout = &desk.keymap.pendant;
        let wanted = stick.filter(|_| may_jog).and_then(|stick| {
            let (deflection, forward) = (*self.deflected.get(stick)?, layout.sticks.get(stick)?);
            let jog = JogKey { positive: forward.positive == (deflection > 0.0), ..*forward };
            Some((stick.clone(), jog, layout.speed(deflection)))
        });
        match (wanted, &self.steering) {
            (Some((_, wanted, _)), Steering::Moving { jog, .. }) if wanted != *jog => self.lock(desk),
            (Some(_), Steering::Moving { next_beat, .. }) if desk.now < *next_beat => {}
            (Some((stick, jog, speed)), _) => {
                self.steering = Steering::Moving { stick, jog, next_beat: desk.now + BEAT };
                desk.send(Command::Steer(jog, speed));
            }
            (None, _) => self.lock(desk),
        }
        if may_jog && self.deflected.is_empty() {
            self.steering = Steering::Ready;
        }
    }

    fn press(&mut self, button: String, jogging: &mut Jogging, desk: &mut Desk) -> Option<Op> {
        let op = desk.keymap.pendant.action(&button)?;
        // A soft key or a dialog's answer may be one that moves.
        if !self.enabled && (op.starts_motion() || matches!(op, Op::Soft(_) | Op::Accept)) {
            desk.refuse("Hold the pendant's enable button as well.");
            return None;
        }
        let Op::Jog(jog) = op else { return Some(op) };
        self.lock(desk);
        if desk.dialog.is_none() {
            self.jog_button = Some(button);
            jogging.button_down(jog, desk);
        }
        None
    }

    fn lock(&mut self, desk: &mut Desk) {
        if let Steering::Moving { jog, .. } = std::mem::take(&mut self.steering) {
            desk.send(Command::Jog(jog, KeyPhase::Released));
        }
    }

    fn forget(&mut self, jogging: &mut Jogging, desk: &mut Desk, news: String) {
        self.stop(jogging, desk);
        *self = Self::default();
        desk.say(news);
    }
}
