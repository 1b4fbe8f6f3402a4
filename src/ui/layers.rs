//! Finds a theme or a keymap, and the files that it builds on.

use std::io;
use std::ops::Range;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::store::{read_text, toml_mistake};

const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum StyleError {
    #[error("there is no {kind} `{name}`: use one of {known}, a file in {folder}, or a path")]
    Unknown { kind: &'static str, name: String, known: String, folder: String },
    #[error("cannot read {file}: {reason}")]
    Unreadable { file: String, reason: io::Error },
    #[error("{file}:{line}: {problem}")]
    Mistake { file: String, line: usize, problem: String },
    #[error("{file} leaves no key for {missing}: bind one under [global]")]
    Unsafe { file: String, missing: &'static str },
}

/// Themes or keymaps. The first built-in one is what a file builds on when it names no `base`.
pub struct Family {
    pub kind: &'static str,
    pub built_in: &'static [(&'static str, &'static str)],
}

pub struct Layer {
    pub file: String,
    text: String,
}

#[derive(Deserialize)]
struct Heading {
    format: Option<Spanned<u32>>,
    base: Option<Spanned<String>>,
}

impl Layer {
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, StyleError> {
        toml::from_str(&self.text)
            .map_err(|error| self.mistake(error.span().unwrap_or(0..0), toml_mistake(&self.text, &error)))
    }

    pub fn mistake(&self, at: Range<usize>, problem: impl Into<String>) -> StyleError {
        let line = 1 + self.text.bytes().take(at.start).filter(|&byte| byte == b'\n').count();
        StyleError::Mistake { file: self.file.clone(), line, problem: problem.into() }
    }
}

impl Family {
    /// The files to apply in order, ending with the one that `name` means.
    pub fn layers(&self, name: &str, config_dir: &Path) -> Result<Vec<Layer>, StyleError> {
        let folder = config_dir.join(format!("{}s", self.kind));
        let is_path = name.contains(std::path::is_separator) || name.ends_with(".toml");
        let path = if is_path { name.into() } else { folder.join(format!("{name}.toml")) };
        let file = path.display().to_string();
        let mut layer = match read_text(&path) {
            Ok(text) => Layer { file, text },
            Err(reason) if is_path || reason.kind() != io::ErrorKind::NotFound => {
                return Err(StyleError::Unreadable { file, reason });
            }
            Err(_) => self.built_in(name).ok_or_else(|| StyleError::Unknown {
                kind: self.kind,
                name: name.to_owned(),
                known: self.known(),
                folder: folder.display().to_string(),
            })?,
        };
        let root = self.built_in[0].0;
        let mut layers = Vec::new();
        loop {
            let Heading { format, base } = layer.parse()?;
            if let Some(format) = format.filter(|format| *format.get_ref() > FORMAT) {
                return Err(layer.mistake(format.span(), format!("this release reads format {FORMAT}")));
            }
            let below = match base {
                Some(base) => Some(
                    self.built_in(base.get_ref())
                        .ok_or_else(|| layer.mistake(base.span(), format!("`base` must be one of {}", self.known())))?,
                ),
                None if self.built_in(&layer.file).is_some() => None,
                None => self.built_in(name).or_else(|| self.built_in(root)),
            };
            layers.insert(0, layer);
            match below {
                Some(below) => layer = below,
                None => return Ok(layers),
            }
        }
    }

    fn built_in(&self, name: &str) -> Option<Layer> {
        let &(file, text) = self.built_in.iter().find(|(known, _)| *known == name)?;
        Some(Layer { file: file.to_owned(), text: text.to_owned() })
    }

    fn known(&self) -> String {
        self.built_in.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ")
    }
}
