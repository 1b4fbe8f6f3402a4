//! Text stays text wherever it is shown, and settings read the same however they were saved.

use serde_json::Value;

use super::{COMMANDS, Yard};

/// What would end a comment, a string or a tag, drive a board or a terminal, or break or turn a line.
const HARM: &str = "a\"</text><b>&!~?%\x18\x1b[2J\x1b]0;T\x07\x7f\u{85}\u{9b}2J\u{2028}\u{202e}\u{ffff}é";

fn is_harmless(text: &str) -> bool {
    !text.contains(|c: char| c.is_control() && c != '\n' || "\u{2028}\u{202e}\u{ffff}".contains(c))
}

/// The program's name, with the program written under it.
fn harmful(yard: &Yard, ending: &str) -> String {
    let name = format!("MSG,x)\nG0 Z-9 ({}.nc", HARM.replace('/', ""));
    let padding = "(A PLAIN COMMENT)\n".repeat(40);
    yard.write(&name, format!("G21 G0 X1. ({HARM})\n(MSG,{HARM} (G0 Z-9) b)\n{padding}{ending}\n"));
    name
}

#[test]
fn no_command_passes_a_control_character_on() {
    let yard = Yard::new();
    for ending in ["M30".to_owned(), format!("G199 ({HARM})"), format!("M98 <{}>", HARM.replace('>', ""))] {
        let name = harmful(&yard, &ending);
        for command in COMMANDS.into_iter().chain(["check --json", "run --sim-speed 0 --json", "restore"]) {
            for file in [&name, &format!("missing {name}")] {
                let said = yard.call(&format!("{command} --dialect grbl"), file);
                assert!(
                    is_harmless(&said.out) && is_harmless(&said.errors),
                    "{command}: {:?}",
                    said.out + &said.errors
                );
            }
        }
    }
}

#[test]
fn json_gives_the_text_back_whole() {
    let yard = Yard::new();
    let name = harmful(&yard, "M30");
    let trace = yard.call("trace --dialect grbl", &name).done();
    let events: Vec<Value> = trace.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let message = events.iter().find(|event| event["op"] == "message").unwrap();
    assert_eq!([&message["text"], &message["file"]], [&format!("{HARM} (G0 Z-9) b"), &name]);
    let report: Value = serde_json::from_str(&yard.call("check --json --dialect grbl", &name).done()).unwrap();
    assert_eq!(report["file"], name);
}

#[test]
fn a_posted_comment_cannot_end_early_or_command_a_board() {
    let yard = Yard::new();
    let posted = yard.call("post --dialect grbl", &harmful(&yard, "M30")).done();
    let (comments, code): (Vec<_>, Vec<_>) = posted.lines().partition(|line| line.starts_with('('));
    assert_eq!(code, ["G17 G21 G90 G94", "G54", "G0 X1", "M30"]);
    assert!(comments[0].starts_with("(Posted by") && comments[1].starts_with("(MSG,a\"</text>"), "{comments:?}");
    for inside in comments.iter().map(|comment| &comment[1..comment.len() - 1]) {
        assert!(inside.bytes().all(|byte| (b' '..=b'}').contains(&byte) && !b"()!?%;".contains(&byte)), "{inside}");
    }
}

#[test]
fn a_title_stays_text_in_a_picture() {
    let yard = Yard::new();
    yard.call("plot -o out.svg --dialect grbl", &harmful(&yard, "M30")).done();
    let picture = yard.read("out.svg");
    assert!(is_harmless(&picture) && picture.contains("&lt;text&gt;&lt;b&gt;&amp;!"), "{picture}");
}

#[test]
fn the_panel_shows_an_escape_rather_than_obey_it() {
    let yard = Yard::new();
    yard.write("part.nc", "O1 (A\x1b[2J\u{9b}2JB)\nG0 X1. (C\x1b]0;T\x07D)\nM30\n");
    yard.panel(&["part.nc"]).shows("(A?[2J?2JB)").shows("(C?]0;T?D)");
}

/// With a byte order mark, with CR LF, with both, and in UTF-16.
pub fn spellings(text: &str) -> [Vec<u8>; 4] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    [format!("\u{feff}{text}").into(), text.replace('\n', "\r\n").into(), windows.into(), wide]
}

#[test]
fn settings_of_every_kind_read_as_clean_ones_do() {
    let profile = include_str!("../../../machines/mill.toml").replace("X = -750", "X = -700");
    let files = [
        ("settings.toml", "machine = \"own\"\ntheme = \"own\"\nkeymap = \"own\"\n"),
        ("machines/own.toml", &profile),
        ("themes/own.toml", include_str!("../../../themes/daylight.toml")),
        ("keymaps/own.toml", include_str!("../../../keymaps/vi.toml")),
        ("setup.toml", "[variables]\n501 = 7.0\n"),
        ("state/own.simulated/mdi-history.toml", "format = 1\nblocks = [\"G0 X123.\"]\n"),
    ];
    let clean = Yard::new();
    clean.write("part.nc", "O1\n#500=42\nM30\n");
    clean.call("run --sim-speed 0", "part.nc").done();
    let state = clean.read("state/mill.simulated/state.toml");
    for spelling in 0..4 {
        let yard = Yard::new();
        for (name, text) in files.into_iter().chain([("state/own.simulated/state.toml", &*state)]) {
            yard.write(name, &spellings(text)[spelling]);
        }
        yard.write("part.nc", "O1\nG21 G0 X#501\nDPRNT[KEPT#500[20]]\nM30\n");
        assert!(yard.call("trace --machine own --setup setup.toml", "part.nc").done().contains("\"X\":-693"));
        yard.call("run --sim-speed 0", "part.nc").refused(0, "KEPT42");
        assert!(!yard.panel(&["part.nc"]).shows("own (simulated)").screen().contents().contains("cannot be read"));
    }
}
