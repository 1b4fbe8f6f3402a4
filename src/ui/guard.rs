//! Picks out Feed Hold, Reset and Stop where input is read, so that nothing the panel is doing can delay them.

use std::sync::{Arc, Mutex, PoisonError};

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseEventKind};
use ratatui::layout::Rect;

use super::keymap::Keymap;
use super::pendant::PendantEvent;
use super::screen::Touch;
use super::theme::Glyphs;
use crate::control::Command;

#[derive(Clone)]
pub struct Guard {
    keymap: Arc<Keymap>,
    glyphs: Glyphs,
    buttons: Arc<Mutex<Vec<(Rect, Command)>>>,
}

impl Guard {
    pub(super) fn new(keymap: Arc<Keymap>, glyphs: Glyphs) -> Self {
        Self { keymap, glyphs, buttons: Arc::default() }
    }

    /// Notes where the buttons that stop the machine were drawn.
    pub(super) fn watch(&self, targets: &[(Rect, Touch)]) {
        let stops = targets.iter().filter_map(|&(area, touch)| match touch {
            Touch::Op(op) => Some((area, op.stop()?)),
            _ => None,
        });
        *self.buttons.lock().unwrap_or_else(PoisonError::into_inner) = stops.collect();
    }

    /// Esc and a key that arrive together look like Alt and that key. Unless that chord is bound, it is both keys.
    pub fn untangle(&self, event: Event) -> Vec<Event> {
        match event {
            Event::Key(key) if may_hide_escape(key) && !self.keymap.binds(key.into()) => {
                let bare = KeyEvent::new(key.code, key.modifiers - KeyModifiers::ALT);
                vec![Event::Key(KeyCode::Esc.into()), Event::Key(bare)]
            }
            _ => vec![event],
        }
    }

    pub fn pendant_stop(&self, event: &PendantEvent) -> Option<Command> {
        let PendantEvent::Button { name, down: true } = event else { return None };
        self.keymap.pendant.action(name)?.stop()
    }

    pub fn stop(&self, event: &Event) -> Option<Command> {
        match *event {
            // Only the console sends Alt+Tab for Shift+Tab. Elsewhere it is most likely Esc, then Tab.
            Event::Key(key) if key.code == KeyCode::Tab && may_hide_escape(key) && self.glyphs == Glyphs::Full => {
                self.stop(&Event::Key(KeyCode::Esc.into()))
            }
            Event::Key(key) if key.kind != KeyEventKind::Release => self.keymap.stop(key.into())?.stop(),
            Event::Mouse(mouse) if matches!(mouse.kind, MouseEventKind::Down(_)) => {
                let buttons = self.buttons.lock().unwrap_or_else(PoisonError::into_inner);
                let (_, command) = buttons.iter().find(|(area, _)| area.contains((mouse.column, mouse.row).into()))?;
                Some(command.clone())
            }
            _ => None,
        }
    }
}

fn may_hide_escape(key: KeyEvent) -> bool {
    use KeyCode::{Backspace, Char, Enter, Esc, Tab};
    key.kind == KeyEventKind::Press
        && key.modifiers.contains(KeyModifiers::ALT)
        && matches!(key.code, Char(_) | Enter | Backspace | Tab | Esc)
}
