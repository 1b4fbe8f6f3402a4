//! Draws a terminal's screen as an SVG. `cargo test --test e2e picture -- --ignored` makes the one in the README.

use std::fmt::Write;

use vt100::Color;

use crate::operator::START;
use crate::terminal::Terminal;

const WIDE: usize = 10;
const HIGH: usize = 20;

fn paint(colour: Color, default: &str) -> String {
    const SIXTEEN: &str = "000 a00 0a0 a50 00a a0a 0aa aaa 555 f55 5f5 ff5 55f f5f 5ff fff";
    match colour {
        Color::Rgb(red, green, blue) => format!("#{red:02x}{green:02x}{blue:02x}"),
        Color::Idx(index) => SIXTEEN.split(' ').nth(index.into()).map_or(default.to_owned(), |hex| format!("#{hex}")),
        Color::Default => default.to_owned(),
    }
}

/// Blocks, lines and dots as rectangles in a cell, so that they join up in any font.
fn rectangles(glyph: char) -> Vec<[usize; 4]> {
    let [left, right, up, down] = [[0, 9, 5, 1], [4, 9, 6, 1], [4, 0, 1, 10], [4, 9, 1, 11]];
    let dots = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)];
    match glyph {
        '█' => vec![[0, 0, WIDE, HIGH]],
        '▀' => vec![[0, 0, WIDE, HIGH / 2]],
        '▄' => vec![[0, HIGH / 2, WIDE, HIGH / 2]],
        '░' => vec![[0, 7, WIDE, 6]],
        '─' => vec![[0, 9, WIDE, 1]],
        '│' => vec![[4, 0, 1, HIGH]],
        '┌' => vec![right, down],
        '┐' => vec![left, down],
        '└' => vec![right, up],
        '┘' => vec![left, up],
        '\u{2800}'..='\u{28ff}' => {
            let lit = (0..).zip(dots).filter(|(bit, _)| glyph as u32 >> bit & 1 == 1);
            lit.map(|(_, (x, y))| [1 + 5 * x, 1 + 5 * y, 3, 3]).collect()
        }
        _ => Vec::new(),
    }
}

pub fn svg(screen: &vt100::Screen) -> String {
    let (rows, columns) = screen.size();
    let (mut grounds, mut shapes) = (std::collections::BTreeMap::new(), std::collections::BTreeMap::new());
    let mut letters = String::new();
    for (row, column) in (0..rows.get()).flat_map(|row| (0..columns.get()).map(move |column| (row, column))) {
        let (cell, x, y) = (screen.cell(row, column).unwrap(), usize::from(column) * WIDE, usize::from(row) * HIGH);
        let colours = (paint(cell.fgcolor(), "#ccc"), paint(cell.bgcolor(), "#000"));
        let (ink, ground) = if cell.inverse() { (colours.1, colours.0) } else { colours };
        let add = |path: &mut String, [left, top, wide, high]: [usize; 4]| {
            write!(path, "M{} {}h{wide}v{high}h-{wide}z", x + left, y + top).unwrap()
        };
        add(grounds.entry(ground).or_default(), [0, 0, WIDE, HIGH]);
        let glyph = cell.contents().chars().next().unwrap_or(' ');
        let parts = rectangles(glyph);
        if parts.is_empty() && glyph != ' ' {
            let (weight, code) = (if cell.bold() { r#" font-weight="bold""# } else { "" }, u32::from(glyph));
            write!(letters, r#"<text x="{x}" y="{}" fill="{ink}"{weight}>&#{code};</text>"#, y + 15).unwrap();
        }
        parts.into_iter().for_each(|part| add(shapes.entry(ink.clone()).or_default(), part));
    }
    // The commonest background is the sheet itself.
    let sheet = grounds.iter().max_by_key(|(_, path)| path.len()).unwrap().0.clone();
    grounds.remove(&sheet);
    let paths: String =
        grounds.iter().chain(&shapes).map(|(fill, path)| format!("<path fill=\"{fill}\" d=\"{path}\"/>\n")).collect();
    let (wide, high) = (usize::from(columns.get()) * WIDE, usize::from(rows.get()) * HIGH);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {wide} {high}\" width=\"{wide}\" height=\"{high}\" \
         font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\" font-size=\"16\">\n\
         <rect width=\"{wide}\" height=\"{high}\" fill=\"{sheet}\"/>\n{paths}{letters}\n</svg>\n"
    )
}

#[test]
#[ignore = "rewrites docs/panel.svg"]
fn the_demo_being_cut() {
    let folder = tempfile::tempdir().unwrap();
    let mut panel = Terminal::open(folder.path(), (132, 42), &["--sim-speed", "10"], &[("COLORTERM", "truecolor")]);
    panel.shows("AUTO  IDLE").shows("Check passed").send(START);
    let done = |screen: &str| screen.contains(" 55%  ");
    while !done(&panel.until("progress", |screen| done(screen) || screen.contains("AUTO  STOP"))) {
        panel.send(START).lacks("AUTO  STOP");
    }
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/panel.svg"), svg(&panel.screen())).unwrap();
}
