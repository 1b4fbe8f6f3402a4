//! Styles by role, and what the terminal can show of them.

use std::collections::BTreeMap;
use std::path::Path;

use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::layers::{Family, StyleError};

const THEMES: Family = Family {
    kind: "theme",
    built_in: &[
        ("dark", include_str!("../../themes/dark.toml")),
        ("daylight", include_str!("../../themes/daylight.toml")),
        ("classic", include_str!("../../themes/classic.toml")),
        ("ansi", include_str!("../../themes/ansi.toml")),
        ("plain", include_str!("../../themes/plain.toml")),
    ],
};

macro_rules! roles {
    ($($role:ident $name:literal)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Role { $($role),* }

        const ROLE_NAMES: &[&str] = &[$($name),*];
    };
}

roles! {
    Text "text" Dim "dim" Strong "strong" Border "border" Title "title" Bar "bar" Digits "digits" Axis "axis"
    Good "good" Warning "warning" Alarm "alarm" Cursor "cursor" Selection "selection" Running "running"
    Button "button" ButtonKey "button.key" ButtonOn "button.on"
    ButtonStart "button.start" ButtonHold "button.hold" ButtonReset "button.reset"
    State "state" StateRun "state.run" StateHold "state.hold" StateAlarm "state.alarm"
    Code "code" CodeG "code.g" CodeM "code.m" CodeAxis "code.axis" CodeFeed "code.feed" CodeLabel "code.label"
    CodeMacro "code.macro" CodeComment "code.comment" CodeFault "code.fault"
    Path "path" PathRapid "path.rapid" PathCut "path.cut" PathTool "path.tool"
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Glyphs {
    /// Half blocks and braille.
    Full,
    /// Only what the Linux console's fonts have.
    Console,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colours {
    None,
    Sixteen,
    Indexed,
    True,
}

/// What a terminal can show.
#[derive(Debug, Clone, Copy)]
pub struct Display {
    pub colours: Colours,
    pub glyphs: Glyphs,
}

impl Display {
    pub fn from_environment() -> Self {
        let variable = |name| std::env::var(name).unwrap_or_default();
        let term = variable("TERM");
        let colours = if !variable("NO_COLOR").is_empty() {
            Colours::None
        } else if matches!(variable("COLORTERM").as_str(), "truecolor" | "24bit") {
            Colours::True
        } else if term.contains("256") || term.contains("kitty") {
            Colours::Indexed
        } else {
            Colours::Sixteen
        };
        let bare = term.starts_with("linux") || term.starts_with("vt");
        Self { colours, glyphs: if bare { Glyphs::Console } else { Glyphs::Full } }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ThemeFile {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    #[serde(rename = "base")]
    _base: IgnoredAny,
    glyphs: Option<Glyphs>,
    styles: BTreeMap<String, Spanned<String>>,
}

#[derive(Debug, Clone)]
pub struct Theme {
    styles: Vec<Style>,
    pub glyphs: Glyphs,
}

impl Theme {
    pub fn load(name: Option<&str>, config_dir: &Path, display: Display) -> Result<Self, StyleError> {
        let usual = if display.colours == Colours::Sixteen { "ansi" } else { "dark" };
        let mut layers = THEMES.layers(name.unwrap_or(usual), config_dir)?;
        if display.colours == Colours::None {
            // It names every role, so no colour from below it shows.
            layers.extend(THEMES.layers("plain", config_dir)?.into_iter().take(1));
        }
        let mut glyphs = display.glyphs;
        let mut named = BTreeMap::new();
        for layer in layers {
            let file: ThemeFile = layer.parse()?;
            glyphs = file.glyphs.unwrap_or(glyphs);
            for (role, words) in file.styles {
                if !ROLE_NAMES.contains(&role.as_str()) {
                    let known = ROLE_NAMES.join(", ");
                    return Err(layer.mistake(words.span(), format!("`{role}` is no role: use one of {known}")));
                }
                let style = parse_style(words.get_ref(), display.colours);
                named.insert(role, style.map_err(|problem| layer.mistake(words.span(), problem))?);
            }
        }
        let style = |name: &&str| named.get(*name).or_else(|| named.get(name.split_once('.')?.0)).copied();
        Ok(Self { styles: ROLE_NAMES.iter().map(|name| style(name).unwrap_or_default()).collect(), glyphs })
    }

    pub fn style(&self, role: Role) -> Style {
        self.styles[role as usize]
    }
}

/// Reads `white on #202830 bold`.
fn parse_style(text: &str, colours: Colours) -> Result<Style, String> {
    let colour = |word: &str| match word.parse() {
        Ok(Color::Rgb(red, green, blue)) if colours != Colours::True => Ok(nearest_indexed([red, green, blue])),
        Ok(colour) => Ok(colour),
        Err(_) => Err(format!("`{word}` is no colour: write a name such as yellow, #rrggbb, or 0 to 255")),
    };
    let mut style = Style::new();
    let mut words = text.split_whitespace();
    while let Some(word) = words.next() {
        style = match word {
            "bold" => style.add_modifier(Modifier::BOLD),
            "dim" => style.add_modifier(Modifier::DIM),
            "italic" => style.add_modifier(Modifier::ITALIC),
            "underlined" => style.add_modifier(Modifier::UNDERLINED),
            "reversed" => style.add_modifier(Modifier::REVERSED),
            "on" => style.bg(colour(words.next().ok_or("`on` needs a colour after it")?)?),
            _ => style.fg(colour(word)?),
        };
    }
    Ok(style)
}

/// The nearest of the 256-colour palette's cube and greys.
fn nearest_indexed(wanted: [u8; 3]) -> Color {
    let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
    let shade = |index: u8| match index.checked_sub(232) {
        Some(grey) => [8 + 10 * grey; 3],
        None => [(index - 16) / 36, (index - 16) / 6 % 6, (index - 16) % 6].map(level),
    };
    let distance = |&index: &u8| shade(index).iter().zip(wanted).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum();
    Color::Indexed((16..=255).min_by_key::<u32, _>(distance).unwrap_or(16))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(name: &str, colours: Colours) -> Result<Theme, StyleError> {
        Theme::load(Some(name), Path::new("absent"), Display { colours, glyphs: Glyphs::Full })
    }

    #[test]
    fn no_color_leaves_no_colour_in_any_theme() {
        for (name, _) in THEMES.built_in {
            let theme = load(name, Colours::None).unwrap();
            assert!(theme.styles.iter().all(|style| style.fg.is_none() && style.bg.is_none()), "{name}");
            assert!(theme.style(Role::Cursor).add_modifier.contains(Modifier::REVERSED));
        }
    }

    #[test]
    fn a_file_overrides_only_what_it_names_and_a_mistake_has_its_line() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mine.toml");
        std::fs::write(&path, "base = 'ansi'\n[styles]\ndigits = '#ff8700 on blue bold'").unwrap();
        let theme = load(path.to_str().unwrap(), Colours::Indexed).unwrap();
        assert_eq!(theme.style(Role::Digits), Style::new().fg(Color::Indexed(208)).bg(Color::Blue).bold());
        assert_eq!(theme.style(Role::Alarm), load("ansi", Colours::Indexed).unwrap().style(Role::Alarm));

        std::fs::write(&path, "[styles]\n\ndigits = 'mauve'").unwrap();
        let error = load(path.to_str().unwrap(), Colours::True).unwrap_err().to_string();
        assert!(error.contains("mine.toml:3: `mauve` is no colour"), "{error}");
    }
}
