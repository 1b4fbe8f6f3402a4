//! What went wrong, where, and what to do about it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Each module lists its own causes in an enum that carries values, not prepared text.
pub trait Cause: fmt::Display + fmt::Debug + Send + Sync + 'static {
    /// What the person at the machine should do next.
    fn remedy(&self) -> String;

    /// The fault lies in the program's text or the machine's build, whatever a probe may have found before it.
    fn holds_for_any_values(&self) -> bool {
        false
    }
}

/// A block of a program.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub file: Arc<str>,
    /// Counted from 1.
    pub line: u32,
    /// The line as written.
    pub text: Box<str>,
    /// The bytes of `text` that are at fault.
    pub word: Option<Range<usize>>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A fault that stops the run. A warning has the same parts, and does not.
#[derive(Debug, Clone)]
pub struct Alarm {
    /// The control's or the board's own number for the cause, where it has one: `PS0037`, `error:22`.
    pub code: Cow<'static, str>,
    pub cause: Arc<dyn Cause>,
    pub at: Option<Place>,
    /// The calls that led to `at`, innermost first.
    pub calls: Box<[Place]>,
}

impl Alarm {
    pub fn new(code: impl Into<Cow<'static, str>>, cause: impl Cause) -> Self {
        Self { code: code.into(), cause: Arc::new(cause), at: None, calls: Box::default() }
    }

    #[must_use]
    pub fn at(self, place: Option<Place>) -> Self {
        Self { at: place, ..self }
    }

    pub fn remedy(&self) -> String {
        self.cause.remedy()
    }
}

impl From<Box<Self>> for Alarm {
    fn from(boxed: Box<Self>) -> Self {
        *boxed
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.code, self.cause)?;
        self.at.iter().try_for_each(|place| write!(f, " ({place})"))
    }
}
