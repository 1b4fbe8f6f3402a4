//! Which key does what, where.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::layers::{Family, Layer, StyleError};
use super::op::Op;
use super::pendant::{Layout, LayoutFile};

const KEYMAPS: Family = Family {
    kind: "keymap",
    built_in: &[
        ("default", include_str!("../../keymaps/default.toml")),
        ("gamepad", include_str!("../../keymaps/gamepad.toml")),
        ("keypad", include_str!("../../keymaps/keypad.toml")),
        ("vi", include_str!("../../keymaps/vi.toml")),
    ],
};

/// Where a binding holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Global,
    /// Wherever no text is being typed.
    Operate,
    Jog,
    /// Takes the place of `Jog`, key by key, on a lathe.
    JogLathe,
    Edit,
    /// The editor, after a cancel, in a keymap that binds anything here.
    EditCommand,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key {
    pub code: KeyCode,
    pub modifiers: KeyModifiers,
}

impl Key {
    /// Gives one spelling to what terminals report in several, so that Caps Lock does not turn Alt+M off.
    pub fn new(code: KeyCode, modifiers: KeyModifiers) -> Self {
        let chord = modifiers & (KeyModifiers::CONTROL | KeyModifiers::ALT);
        let shift = modifiers & KeyModifiers::SHIFT;
        let (code, modifiers) = match code {
            KeyCode::Char(letter) if !chord.is_empty() => (KeyCode::Char(letter.to_ascii_lowercase()), chord),
            KeyCode::Char(letter) if !shift.is_empty() => (KeyCode::Char(letter.to_ascii_uppercase()), chord),
            KeyCode::BackTab => (KeyCode::Tab, chord | KeyModifiers::SHIFT),
            _ => (code, chord | shift),
        };
        Self { code, modifiers }
    }

    fn parse(name: &str) -> Option<Self> {
        let mut letters = name.chars();
        if let (Some(letter), None) = (letters.next(), letters.next()) {
            return Some(Self::new(KeyCode::Char(letter), KeyModifiers::NONE));
        }
        let combination = crokey::parse(name).ok()?;
        (combination.codes.len() == 1).then(|| Self::new(*combination.codes.first(), combination.modifiers))
    }

    /// The character that the key types.
    pub fn text(self) -> Option<char> {
        self.code.as_char().filter(|letter| self.modifiers.is_empty() && !letter.is_control())
    }
}

impl From<KeyEvent> for Key {
    fn from(event: KeyEvent) -> Self {
        Self::new(event.code, event.modifiers)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefixes = [(KeyModifiers::CONTROL, "Ctrl+"), (KeyModifiers::ALT, "Alt+"), (KeyModifiers::SHIFT, "Shift+")];
        for (_, prefix) in prefixes.iter().filter(|(modifier, _)| self.modifiers.contains(*modifier)) {
            f.write_str(prefix)?;
        }
        match self.code {
            KeyCode::Char(letter) if letter != ' ' && !self.modifiers.is_empty() => letter.to_ascii_uppercase().fmt(f),
            KeyCode::PageUp => f.write_str("PgUp"),
            KeyCode::PageDown => f.write_str("PgDn"),
            KeyCode::Up => f.write_str("↑"),
            KeyCode::Down => f.write_str("↓"),
            KeyCode::Left => f.write_str("←"),
            KeyCode::Right => f.write_str("→"),
            code => code.fmt(f),
        }
    }
}

type Table = BTreeMap<Spanned<String>, Spanned<String>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct KeymapFile {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    #[serde(rename = "base")]
    _base: IgnoredAny,
    global: Table,
    operate: Table,
    jog: Table,
    jog_lathe: Table,
    edit: Table,
    edit_command: Table,
    pendant: LayoutFile,
}

#[derive(Debug, Clone, Default)]
pub struct Keymap {
    bindings: Vec<(Context, Key, Op)>,
    pub pendant: Layout,
}

impl Keymap {
    pub fn load(name: Option<&str>, config_dir: &Path) -> Result<Self, StyleError> {
        let mut keymap = Self::default();
        for layer in KEYMAPS.layers(name.unwrap_or("default"), config_dir)? {
            keymap.apply(&layer)?;
            let bound = |op| keymap.bindings.iter().any(|&(context, _, to)| context == Context::Global && to == op);
            let needs = [("Feed Hold", bound(Op::Hold) || bound(Op::HoldOrCancel)), ("Reset", bound(Op::Reset))];
            if let Some(&(missing, _)) = needs.iter().find(|(_, bound)| !bound) {
                return Err(StyleError::Unsafe { file: layer.file, missing });
            }
        }
        Ok(keymap)
    }

    fn apply(&mut self, layer: &Layer) -> Result<(), StyleError> {
        let file: KeymapFile = layer.parse()?;
        self.pendant.apply(file.pendant, layer)?;
        let tables = [
            (Context::Global, file.global),
            (Context::Operate, file.operate),
            (Context::Jog, file.jog),
            (Context::JogLathe, file.jog_lathe),
            (Context::Edit, file.edit),
            (Context::EditCommand, file.edit_command),
        ];
        for (context, table) in tables {
            let mut entries: Vec<_> = table.into_iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            for (name, action) in entries {
                let mistake = |problem: String| layer.mistake(name.span(), problem);
                let key = Key::parse(name.get_ref())
                    .ok_or_else(|| mistake(format!("`{name}` is no key: write it like ctrl-r, alt-m, f5 or pageup")))?;
                if context != Context::Global && self.stop(key).is_some() {
                    return Err(mistake(format!("{key} stops the machine everywhere, and can have no other use")));
                }
                // A file's own jog key must not be shadowed by what its base does on a lathe.
                let replaces = |other| other == context || (context, other) == (Context::Jog, Context::JogLathe);
                self.bindings.retain(|binding| !(binding.1 == key && replaces(binding.0)));
                if action.get_ref() != "none" {
                    let op = Op::named(action.get_ref())
                        .ok_or_else(|| mistake(format!("`{action}` is no action: the help screen lists them")))?;
                    self.bindings.push((context, key, op));
                }
            }
        }
        Ok(())
    }

    /// Settles which jog keys hold, for a lathe or for any other machine.
    pub fn for_machine(mut self, is_lathe: bool) -> Self {
        let turning: Vec<_> = self.bindings.extract_if(.., |binding| binding.0 == Context::JogLathe).collect();
        if is_lathe {
            self.pendant.use_on_lathe();
            self.bindings.retain(|binding| binding.0 != Context::Jog || turning.iter().all(|own| own.1 != binding.1));
            self.bindings.splice(..0, turning.into_iter().map(|(_, key, op)| (Context::Jog, key, op)));
        }
        self
    }

    /// What `key` does in the first of `contexts` that binds it.
    pub fn find(&self, key: Key, contexts: &[Context]) -> Option<Op> {
        let bound = |key| {
            let within = |&context| self.bindings.iter().find(|binding| (binding.0, binding.1) == (context, key));
            contexts.iter().find_map(within).map(|binding| binding.2)
        };
        bound(key).or_else(|| bound(Key::new(KeyCode::Char(key.text()?.to_ascii_lowercase()), key.modifiers)))
    }

    /// The stopping action of a key that has one on every page and in every dialog.
    pub fn stop(&self, key: Key) -> Option<Op> {
        self.find(key, &[Context::Global]).filter(|op| op.stop().is_some())
    }

    pub fn binds(&self, key: Key) -> bool {
        self.bindings.iter().any(|binding| binding.1 == key)
    }

    pub fn uses(&self, context: Context) -> bool {
        self.bindings.iter().any(|binding| binding.0 == context)
    }

    pub fn keys(&self, op: Op) -> impl Iterator<Item = (Context, Key)> {
        self.bindings.iter().filter(move |binding| binding.2 == op).map(|binding| (binding.0, binding.1))
    }

    /// The first key of an action, for a hint; failing that, its soft key.
    pub fn hint(&self, op: Op) -> String {
        self.keys(op).next().map_or_else(|| op.label().to_owned(), |(_, key)| key.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn user(text: &str) -> Result<Keymap, String> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("keymaps")).unwrap();
        std::fs::write(folder.path().join("keymaps/mine.toml"), text).unwrap();
        Keymap::load(Some("mine"), folder.path()).map_err(|error| error.to_string())
    }

    fn global(keymap: &Keymap, key: &str) -> Option<Op> {
        keymap.find(Key::parse(key).unwrap(), &[Context::Global])
    }

    #[test]
    fn every_built_in_keymap_keeps_the_keys_that_stop() {
        for (name, _) in KEYMAPS.built_in {
            let keymap = Keymap::load(Some(name), Path::new("absent")).unwrap();
            assert_eq!(global(&keymap, "esc"), Some(Op::HoldOrCancel), "{name}");
            assert_eq!(global(&keymap, "ctrl-x"), Some(Op::Reset), "{name}");
        }
    }

    #[test]
    fn a_file_overrides_only_what_it_names() {
        let keymap = user("[global]\nf12 = 'cycle-start'\nctrl-r = 'none'").unwrap();
        assert_eq!(global(&keymap, "f12"), Some(Op::CycleStart));
        assert_eq!(global(&keymap, "ctrl-r"), None);
        assert_eq!(global(&keymap, "ctrl-q"), Some(Op::Quit));
    }

    #[test]
    fn a_mistake_is_reported_with_its_line() {
        for (text, expected) in [
            ("[global]\n\nf9 = 'cycle-strat'", "mine.toml:3: `cycle-strat` is no action"),
            ("[global]\nhyper-q = 'quit'", "mine.toml:2: `hyper-q` is no key"),
            ("\n[globle]", "mine.toml:2: unknown field `globle`"),
            ("[edit]\nesc = 'save'", "mine.toml:2: Esc stops the machine everywhere"),
            ("[pendant]\ndevice = 'pad'", "mine.toml:2: a pendant needs an `enable` button"),
            ("[pendant.sticks]\nABS_X = 'Q'", "mine.toml:2: `Q` is no axis"),
            ("format = 2", "mine.toml:1: this release reads format 1"),
            ("[global]\nesc = 'cancel'", "leaves no key for Feed Hold"),
            ("[global]\nctrl-x = 'cut'", "leaves no key for Reset"),
        ] {
            let error = user(text).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }

    #[test]
    fn caps_lock_does_not_change_a_chord() {
        assert_eq!(Some(Key::new(KeyCode::Char('M'), KeyModifiers::ALT | KeyModifiers::SHIFT)), Key::parse("alt-m"));
    }
}
