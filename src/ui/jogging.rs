//! Tells the control how a jog key or button is being held. The control does the timing.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyEventKind};

use super::desk::Desk;
use crate::control::{Command, JogKey, KeyPhase};

/// How often a held button says so.
pub const BEAT: Duration = Duration::from_millis(50);

#[derive(Debug, Default)]
pub struct Jogging {
    /// The terminal has reported a release. Learning it this way needs no query that might go unanswered.
    reports_release: bool,
    grip: Option<(JogKey, Grip)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Grip {
    /// Without its modifiers, which may be let go first.
    Key(KeyCode),
    Button {
        next_beat: Instant,
    },
}

impl Jogging {
    pub fn key_down(&mut self, jog: JogKey, event: KeyEvent, desk: &mut Desk) {
        let grip = Some((jog, Grip::Key(lower_case(event.code))));
        let phase = match event.kind {
            _ if !self.reports_release => KeyPhase::Typed,
            KeyEventKind::Repeat if self.grip == grip => KeyPhase::Held,
            // A key that types a letter repeats as that letter, which reads as a press.
            KeyEventKind::Press if self.grip == grip && event.code.as_char().is_some() => KeyPhase::Held,
            KeyEventKind::Press => {
                self.let_go(desk);
                KeyPhase::Pressed
            }
            // A key that was down before it became a jog key, or through a Feed Hold, must be pressed anew.
            _ => return,
        };
        self.grip = grip;
        desk.send(Command::Jog(jog, phase));
    }

    pub fn key_up(&mut self, code: KeyCode, desk: &mut Desk) {
        self.reports_release = true;
        if self.grip.is_some_and(|(_, grip)| grip == Grip::Key(lower_case(code))) {
            self.let_go(desk);
        }
    }

    pub fn button_down(&mut self, jog: JogKey, desk: &mut Desk) {
        self.let_go(desk);
        self.grip = Some((jog, Grip::Button { next_beat: desk.now + BEAT }));
        desk.send(Command::Jog(jog, KeyPhase::Pressed));
    }

    /// The jog button that is held, and when it must next say so.
    pub fn button(&self) -> Option<(JogKey, Instant)> {
        match self.grip? {
            (jog, Grip::Button { next_beat }) => Some((jog, next_beat)),
            _ => None,
        }
    }

    pub fn let_go(&mut self, desk: &mut Desk) {
        let releases = self.reports_release || self.button().is_some();
        if let Some((jog, _)) = self.grip.take().filter(|_| releases) {
            desk.send(Command::Jog(jog, KeyPhase::Released));
        }
    }

    pub fn tick(&mut self, desk: &mut Desk) {
        if let Some((jog, _)) = self.button().filter(|&(_, next_beat)| desk.now >= next_beat) {
            self.grip = Some((jog, Grip::Button { next_beat: desk.now + BEAT }));
            desk.send(Command::Jog(jog, KeyPhase::Held));
        }
    }
}

fn lower_case(code: KeyCode) -> KeyCode {
    code.as_char().map_or(code, |letter| KeyCode::Char(letter.to_ascii_lowercase()))
}
