//! `cyclestart plot`: the toolpath as an SVG, in machine coordinates.

use std::fmt::{self, Write};
use std::path::Path;

use anyhow::{Context, bail};
use glam::DVec2;

use super::Outcome;
use super::args::{Options, Source};
use super::diagnostic::printable;
use super::offline::Job;
use crate::action::{Action, Pace, Step};
use crate::geometry::{Axis, Bounds, Fixed, Position, Segment};
use crate::machine::Kind;

const WIDTH: f64 = 1000.0;
const MARGIN: f64 = 40.0;
const ROW: f64 = 22.0;
/// The tallest that the first view and the second may be.
const VIEW_HEIGHTS: [f64; 2] = [700.0, 250.0];
/// Detail smaller than this many pixels is left out, which keeps the file of a huge job small.
const GRAIN: f64 = 0.15;
/// A picture that no viewer would open is cut short.
const MOST_BYTES: usize = 128 << 20;
const MOST_LAYERS: usize = 1000;
/// Told apart with any kind of colour vision.
const TOOL_COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const RAPID_STYLE: &str = r##"stroke="#888" stroke-width="0.7" stroke-dasharray="5 4""##;

pub fn run(options: &Options, source: &Source, output: &Path) -> anyhow::Result<Outcome> {
    let mut job = Job::open(options, source, false)?;
    job.assume_contact = true;
    // The scale must be known before anything is drawn, and no job is ever held whole.
    let (mut survey, mut bounds, mut paths) = (job.clone(), None::<Bounds>, 0_u64);
    let alarm = survey.drain(|job, step| {
        if let Some((path, _)) = drawn(job, step) {
            bounds = Some(bounds.map_or(path.bounds(), |bounds| bounds.union(path.bounds())));
            paths += 1;
        }
        Ok(())
    })?;
    let target = output.canonicalize().ok();
    let mut sources = (0..).map_while(|index| survey.interpreter.file(index)).filter_map(|file| file.path());
    if target.is_some() && sources.any(|path| path.canonicalize().ok() == target) {
        bail!("{} is the program itself. Give the picture another name, such as part.svg.", output.display());
    }
    let mut plot = Plot::new(bounds.unwrap_or(Bounds::at(Position::ZERO)), job.dialect.kind);
    let mut tool = job.memory.spindle_tool;
    while paths > 0
        && !plot.is_full()
        && let Ok(step) = job.next_step()
    {
        match (&step.action, drawn(&job, &step)) {
            (Action::ToolChange { number }, _) => tool = *number,
            (_, Some((path, cuts))) => {
                plot.draw(cuts.then_some(tool), &path);
                paths -= 1;
            }
            _ => {}
        }
    }
    let ending = if paths > 0 {
        eprintln!("The picture is full, so the last {paths} moves are left out.");
        format!(", without its last {paths} moves")
    } else {
        alarm.as_ref().map(|alarm| format!(", up to alarm {alarm}")).unwrap_or_default()
    };
    plot.title = format!("{}{ending}", job.program.name());
    std::fs::write(output, plot.to_string()).with_context(|| format!("cannot write {}", output.display()))?;
    Ok(if alarm.is_some() { Outcome::Alarm } else { Outcome::Done })
}

/// A step's path, and whether it cuts.
fn drawn(job: &Job, step: &Step) -> Option<(Segment, bool)> {
    match &step.action {
        Action::Move(motion) => Some((motion.path, motion.pace != Pace::Rapid)),
        Action::Probe(probe) => Some((Segment::line(probe.from, job.touch.unwrap_or(probe.to)), true)),
        _ => None,
    }
}

struct Plot {
    title: String,
    bounds: Bounds,
    /// Pixels a millimetre, the same in every view.
    scale: f64,
    views: Vec<View>,
    /// In the order of first use.
    layers: Vec<Layer>,
    /// Where the views end.
    bottom: f64,
    /// Of all the lines' data.
    bytes: usize,
}

/// The path seen along one axis.
struct View {
    right: Axis,
    up: Axis,
    top: f64,
}

/// The cuts of one tool, or with no tool the rapids: a line for each view.
struct Layer {
    tool: Option<u32>,
    lines: Vec<Polyline>,
}

#[derive(Default, Clone)]
struct Polyline {
    data: String,
    pen: Option<DVec2>,
}

impl Polyline {
    fn add(&mut self, from: DVec2, to: DVec2) {
        if self.pen.is_none_or(|pen| pen.distance(from) > 2.0 * GRAIN) {
            // The line of no length makes a dot of a plunge seen from above.
            let _ = write!(self.data, "M{} {}h0", pixels(from.x), pixels(from.y));
            self.pen = Some(from);
        }
        if self.pen.is_some_and(|pen| pen.distance(to) > GRAIN) {
            let _ = write!(self.data, "L{} {}", pixels(to.x), pixels(to.y));
            self.pen = Some(to);
        }
    }
}

fn pixels(value: f64) -> Fixed {
    Fixed::trimmed(value, 2)
}

impl Plot {
    fn new(bounds: Bounds, kind: Kind) -> Self {
        let axes: &[_] = match kind {
            Kind::Mill => &[(Axis::X, Axis::Y), (Axis::X, Axis::Z)],
            Kind::Lathe => &[(Axis::Z, Axis::X)],
        };
        let size = bounds.max - bounds.min;
        let fits = axes.iter().zip(VIEW_HEIGHTS).map(|(&(right, up), height)| {
            ((WIDTH - 2.0 * MARGIN) / size[right].max(1.0)).min(height / size[up].max(1.0))
        });
        let (scale, mut bottom) = (fits.fold(f64::MAX, f64::min), MARGIN);
        let place = |&(right, up): &(Axis, Axis)| {
            let top = bottom + 2.0 * ROW;
            bottom = top + size[up] * scale;
            View { right, up, top }
        };
        let views = axes.iter().map(place).collect();
        Self { title: String::new(), bounds, scale, views, layers: Vec::new(), bottom, bytes: 0 }
    }

    fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES || self.layers.len() > MOST_LAYERS
    }

    fn draw(&mut self, tool: Option<u32>, path: &Segment) {
        let index = self.layers.iter().position(|layer| layer.tool == tool).unwrap_or_else(|| {
            self.layers.push(Layer { tool, lines: vec![Polyline::default(); self.views.len()] });
            self.layers.len() - 1
        });
        let (chords, mut from) = (path.chord_count(GRAIN / self.scale), path.from);
        for chord in 1..=chords {
            let to = path.point_at(chord as f64 / chords as f64);
            for (view, line) in self.views.iter().zip(&mut self.layers[index].lines) {
                let project = |point: Position| {
                    let x = (point[view.right] - self.bounds.min[view.right]) * self.scale;
                    DVec2::new(MARGIN + x, view.top + (self.bounds.max[view.up] - point[view.up]) * self.scale)
                };
                let before = line.data.len();
                line.add(project(from), project(to));
                self.bytes += line.data.len() - before;
            }
            from = to;
        }
    }

    /// A round length near a fifth of the width.
    fn scale_bar(&self) -> f64 {
        let most = WIDTH / 5.0 / self.scale;
        let decade = 10_f64.powf(most.log10().floor());
        decade * [5.0, 2.0].into_iter().find(|factor| decade * factor <= most).unwrap_or(1.0)
    }
}

fn label(f: &mut fmt::Formatter<'_>, x: f64, y: f64, text: &str) -> fmt::Result {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    writeln!(f, r#"<text x="{}" y="{}">{text}</text>"#, pixels(x), pixels(y))
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key_top = self.bottom + 2.0 * ROW;
        let height = pixels(key_top + ROW * self.layers.len() as f64 + MARGIN / 2.0);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="14" stroke-linecap="round" stroke-linejoin="round">"#
        )?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        label(f, MARGIN, MARGIN - 10.0, &self.title)?;
        for view in &self.views {
            let [right, up] = [view.right, view.up].map(|axis| {
                format!(
                    "{axis} {} to {}",
                    Fixed::trimmed(self.bounds.min[axis], 3),
                    Fixed::trimmed(self.bounds.max[axis], 3)
                )
            });
            label(f, MARGIN, view.top - 12.0, &format!("{right} across, {up} up (machine coordinates, mm)"))?;
        }

        let mut colours = TOOL_COLOURS.iter().cycle();
        for (layer, row) in self.layers.iter().zip(0..) {
            let (name, style) = match layer.tool.and_then(|tool| Some((tool, colours.next()?))) {
                Some((0, colour)) => ("cut".into(), format!(r#"stroke="{colour}" stroke-width="1.3""#)),
                Some((tool, colour)) => (format!("T{tool} cut"), format!(r#"stroke="{colour}" stroke-width="1.3""#)),
                None => ("rapid".into(), RAPID_STYLE.into()),
            };
            let y = key_top + ROW * f64::from(row);
            writeln!(f, r#"<g class="{name}" fill="none" {style}><title>{name}</title>"#)?;
            layer.lines.iter().try_for_each(|line| writeln!(f, r#"<path d="{}"/>"#, line.data))?;
            writeln!(f, r#"<path d="M{MARGIN} {}h40"/></g>"#, pixels(y - 5.0))?;
            label(f, MARGIN + 50.0, y, &name)?;
        }

        let (bar, left) = (self.scale_bar(), WIDTH * 0.65);
        let (top, length) = (pixels(key_top - 10.0), pixels(bar * self.scale));
        writeln!(f, r#"<path class="scale" d="M{left} {top}v6h{length}v-6" fill="none" stroke="black"/>"#)?;
        label(f, left + bar * self.scale + 10.0, key_top, &format!("{} mm", Fixed::trimmed(bar, 4)))?;
        writeln!(f, "</svg>")
    }
}
