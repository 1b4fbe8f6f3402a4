//! Alarms and warnings as a compiler prints them: the line, a caret, the calls and the remedy.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::alarm::{Alarm, Cause, Place};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Alarm,
    Warning,
}

/// Without colour, and without a line end.
pub fn render(alarm: &Alarm, severity: Severity) -> String {
    render_with(&Renderer::plain(), alarm, severity)
}

/// To standard error, in colour on a terminal.
pub fn print(alarm: &Alarm, severity: Severity) {
    let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let text = if coloured { render_with(&Renderer::styled(), alarm, severity) } else { render(alarm, severity) };
    let _ = writeln!(io::stderr(), "{text}\n");
}

/// A file's text must not be able to drive the terminal. Each byte keeps its place, so that a caret does too.
pub fn printable(text: &str) -> String {
    let safe = |character: char| match character {
        '\t' => " ".into(),
        _ if is_unsafe(character) => "?".repeat(character.len_utf8()),
        _ => character.to_string(),
    };
    text.chars().map(safe).collect()
}

/// JSON escapes only the first 32 control characters by itself.
pub fn json(value: &serde_json::Value) -> String {
    let text = value.to_string();
    if !text.contains(is_unsafe) {
        return text;
    }
    text.chars().map(|c| if is_unsafe(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() }).collect()
}

/// Control characters, those that break a line or reorder it, and the two that XML forbids.
fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn render_with(renderer: &Renderer, alarm: &Alarm, severity: Severity) -> String {
    let level = match severity {
        Severity::Alarm => Level::ERROR.with_name("alarm"),
        Severity::Warning => Level::WARNING,
    };
    let title = level.primary_title(printable(&alarm.cause.to_string())).id(printable(&alarm.code));
    let excerpt = alarm.at.iter().map(|place| {
        let snippet = Snippet::source(printable(&place.text)).path(printable(&place.file));
        snippet.line_start(place.line as usize).annotation(AnnotationKind::Primary.span(blamed(place)))
    });
    let callers = alarm.calls.iter().map(|call| {
        let block: String = call.text.trim().chars().take(80).collect();
        Level::NOTE.message(printable(&format!("called from {call}: {block}")))
    });
    let remedy = Level::HELP.message(printable(&alarm.remedy()));
    renderer.render(&[title.elements(excerpt).elements(callers).element(remedy)])
}

/// The word at fault, or else the whole block.
fn blamed(place: &Place) -> Range<usize> {
    let end = place.text.trim_end().len();
    let whole = end - place.text.trim().len()..end;
    place.word.clone().filter(|word| place.text.get(word.clone()).is_some()).unwrap_or(whole)
}

/// The cause and its remedy as one message.
pub fn explained(cause: &dyn Cause) -> anyhow::Error {
    anyhow::anyhow!("{cause}. {}", cause.remedy())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interp::Fault;

    #[test]
    fn shows_the_word_the_caller_and_the_remedy_but_no_control_character() {
        let place = |file: &str, line, text: &str, word| Place { file: file.into(), line, text: text.into(), word };
        let alarm = Alarm {
            at: Some(place("sub.nc", 7, "(\x1b[2J) G199 X5.", Some(7..11))),
            calls: [place("main.nc", 3, "M98 P10", None)].into(),
            ..Alarm::new("PS0010", Fault::UnknownCode(199.0))
        };
        let expected = "\
alarm[PS0010]: G199 is not a code of this language
 --> sub.nc:7:8
  |
7 | (?[2J) G199 X5.
  |        ^^^^
  |
  = note: called from main.nc:3: M98 P10
  = help: Check the code, or choose the dialect that the program was written for.";
        assert_eq!(render(&alarm, Severity::Alarm), expected);
    }
}
