//! G63, G64, G65 and G66. Each works in a view in which passes run to the left and go down.

use glam::DVec2;

use super::block::{take_length, take_number};
use super::contour::{begin_cycle, cutting, go, take_point};
use super::errors::{BLANK_MISFIT, GROOVE_DATA, GROOVE_SLOPE, MISSES_PROFILE, NO_BLANK, NO_DEPTH};
use super::finished::{Finished, take_range};
use super::reader::e;
use super::state::state;
use super::stock::Stock;
use super::{codes, frames};
use crate::action::{Feed, Pace};
use crate::geometry::{Axis, Plane};
use crate::interp::{Addresses, Interpreter, Outcome, Progress, Words};

const MOST_PASSES: f64 = 5000.0;
const MOST_CORNERS: usize = 1000;
const SAME: f64 = 1e-6;
/// Enough to pass an edge rather than meet it, in mm.
const HAIR: f64 = 1e-5;

/// Maps Z and X to the view, and back.
#[derive(Debug, Clone, Copy)]
struct View {
    /// The passes run along X.
    faces: bool,
    signs: DVec2,
}

impl View {
    /// `onward` is the way of the passes and of the infeed together, in Z and X.
    fn new(faces: bool, onward: DVec2) -> Self {
        let onward = if faces { DVec2::new(onward.y, onward.x) } else { onward };
        Self { faces, signs: -onward.signum() }
    }

    fn of(self, point: DVec2) -> DVec2 {
        (if self.faces { DVec2::new(point.y, point.x) } else { point }) * self.signs
    }

    fn go(self, it: &mut Interpreter, point: DVec2, pace: Pace) -> Outcome {
        let point = point * self.signs;
        go(it, if self.faces { DVec2::new(point.y, point.x) } else { point }, pace)
    }

    fn here(self, it: &Interpreter) -> DVec2 {
        self.of(it.program_position().in_plane(Plane::Zx))
    }

    /// Cuts from where the tool is up to the stock or `limit`, and along the stock up to `top`.
    fn pass(self, it: &mut Interpreter, stock: &Stock, limit: f64, top: f64) -> Outcome {
        let (start, feed) = (self.here(it), cutting(it)?);
        stock.wall(start, top, limit).into_iter().try_for_each(|point| self.go(it, point, feed))
    }
}

/// Each of these cycles ends a hole cycle, which would otherwise drill at the next move. Gives the tool's place.
fn begin_roughing(it: &mut Interpreter) -> Outcome<DVec2> {
    if state(it).hole.is_some() {
        codes::select(it, 80)?;
    }
    begin_cycle(it)
}

/// Whether it faces, and the depth of cut.
fn take_depth(it: &Interpreter, words: &mut Words) -> Outcome<Option<(bool, f64)>> {
    let (turning, facing) = (take_length(it, words, 'P')?, take_length(it, words, 'R')?);
    Ok(turning.map(|depth| (false, depth)).or(facing.map(|depth| (true, depth))).filter(|(_, depth)| *depth > 0.0))
}

fn take_allowances(it: &Interpreter, words: &mut Words) -> Outcome<DVec2> {
    Ok(DVec2::new(take_length(it, words, 'K')?.unwrap_or(0.0), take_length(it, words, 'I')?.unwrap_or(0.0)))
}

fn take_infeed(it: &mut Interpreter, words: &mut Words) -> Outcome<Pace> {
    Ok(match (take_length(it, words, e('F'))?.filter(|rate| *rate > 0.0), cutting(it)?) {
        (Some(rate), Pace::Feed(Feed::PerRevolution(_))) => Pace::Feed(Feed::PerRevolution(rate)),
        (Some(rate), _) => Pace::Feed(Feed::PerMinute(rate)),
        (None, feed) => feed,
    })
}

/// Calls `pass` with each level and the one above it, one each time the interpreter is pulled.
fn each_level(
    it: &mut Interpreter,
    levels: Vec<f64>,
    pass: impl Fn(&mut Interpreter, f64, f64) -> Outcome + Clone + Send + Sync + 'static,
) {
    let mut pairs = (1..levels.len()).map(move |index| (levels[index], levels[index - 1]));
    it.spawn(move |it| {
        pairs.next().map_or(Ok(Progress::Done), |(level, above)| pass(it, level, above).map(|()| Progress::More))
    });
}

/// From `top` down by `depth`, ending on `bottom`.
fn levels(top: f64, bottom: f64, depth: impl Fn(f64) -> f64) -> Outcome<Vec<f64>> {
    let mut levels = vec![top];
    while let Some(&level) = levels.last().filter(|level| **level > bottom + SAME) {
        levels.push((level - depth(level)).max(bottom));
        if levels.len() as f64 > MOST_PASSES {
            return Err(NO_DEPTH.into());
        }
    }
    Ok(levels)
}

/// G64 while the corners of its blank are being read.
#[derive(Debug, Clone)]
pub struct Blank {
    profile: Finished,
    faces: bool,
    depth: f64,
    /// Each with the depth of cut on the way to it.
    corners: Vec<(DVec2, f64)>,
}

pub fn begin_blank(it: &mut Interpreter, words: &mut Words) -> Outcome {
    begin_roughing(it)?;
    let range = take_range(it, words)?;
    let profile = Finished::as_cut(it, range)?.shifted(take_allowances(it, words)?);
    let (faces, depth) = take_depth(it, words)?.ok_or(NO_DEPTH)?;
    state(it).blank = Some(Blank { profile, faces, depth, corners: Vec::new() });
    Ok(())
}

pub fn add_corner(it: &mut Interpreter, words: &mut Words, relative: Addresses) -> Outcome {
    let (here, target, depth) =
        (it.program_position(), frames::take_axes(it, words, relative)?, take_depth(it, words)?);
    let Some(blank) = &mut state(it).blank else { return Ok(()) };
    blank.depth = depth.map_or(blank.depth, |(_, depth)| depth);
    let before = blank.corners.last().map_or(here, |(corner, _)| here.with_plane(Plane::Zx, *corner));
    blank
        .corners
        .extend((!target.named.is_empty()).then(|| (target.applied_to(before).in_plane(Plane::Zx), blank.depth)));
    if blank.corners.len() > MOST_CORNERS { Err(NO_BLANK.into()) } else { Ok(()) }
}

/// At G80. The blank is given from its far, outer corner to its near, inner one. The block's own move comes after.
pub fn rough_blank(it: &mut Interpreter) -> Outcome {
    let Some(Blank { profile, faces, corners, .. }) = state(it).blank.take() else { return Ok(()) };
    let &[(first, _), .., (last, _)] = &corners[..] else { return Err(NO_BLANK.into()) };
    let across = last - first;
    let view = View::new(faces, if faces { DVec2::new(across.x, -across.y) } else { DVec2::new(-across.x, across.y) });
    let outline: Vec<_> = corners.iter().map(|(corner, _)| view.of(*corner)).collect();
    let (blank, far) = (Stock::of(&outline), view.of(first).x);
    let (front, bottom) = (outline.iter().map(|corner| corner.x).fold(f64::MIN, f64::max), view.of(last).y);
    let top = outline.iter().map(|corner| corner.y).fold(f64::MIN, f64::max);
    let stock = profile.stock(|point| view.of(point), 0.0);
    // Where the profile runs out of the blank's front above the last corner, the last pass is the one that meets it.
    let mouth = stock.first_hit(DVec2::new(front - HAIR, top + 1.0), DVec2::NEG_Y);
    let (stock, bottom) = (stock.with_face(bottom), mouth.map_or(bottom, |mouth| mouth.y.max(bottom)));
    let depth = |level: f64| {
        corners.iter().find(|(corner, _)| view.of(*corner).y < level - SAME).map_or(f64::MAX, |(_, depth)| *depth)
    };
    let pass = |pair: &[f64]| {
        let (from, edge) = (DVec2::new(front, pair[1]), blank.crossings(pair[1]).first().copied().unwrap_or(front));
        (!stock.covers(from) && stock.reach(from, far) < edge - SAME).then_some((pair[0], pair[1], edge))
    };
    let passes: Vec<_> = levels(top, bottom, depth)?.windows(2).filter_map(pass).collect();
    // Corners in the wrong order put the front inside the part, where no rapid may go.
    if passes.is_empty() {
        return Err(BLANK_MISFIT.into());
    }
    view.go(it, view.here(it).with_x(front), Pace::Rapid)?;
    for (above, level, edge) in passes {
        view.go(it, DVec2::new(front, level), Pace::Rapid)?;
        view.go(it, DVec2::new(edge, level), Pace::Rapid)?;
        view.pass(it, &stock, far, above)?;
        view.go(it, DVec2::new(front, above), Pace::Rapid)?;
    }
    view.go(it, DVec2::new(front, top), Pace::Rapid)?;
    codes::select(it, 0)
}

/// G65: ramps into a groove along EA, and ends where it began.
pub fn groove(it: &mut Interpreter, words: &mut Words) -> Outcome {
    let (start, range) = (begin_roughing(it)?, take_range(it, words)?);
    let profile = Finished::as_drawn(it, range)?.shifted(take_allowances(it, words)?);
    let (faces, depth) = take_depth(it, words)?.ok_or(NO_DEPTH)?;
    let (axis, index) = if faces { (Axis::X, 1) } else { (Axis::Z, 0) };
    let mut end = start;
    let word = words.take(axis.letter()).ok_or(NO_DEPTH)?;
    let steps = state(it).relative.contains(word.address);
    end[index] = frames::along(it, axis, word, steps)? + if steps { start[index] } else { 0.0 };
    let ramp = take_number(words, e('A'))?.map(|degrees| DVec2::from_angle(degrees.to_radians()));
    let (clearance, infeed) = (take_length(it, words, 'Q')?, take_infeed(it, words)?);
    // Without EA the tool goes straight in, towards the middle of the profile.
    let mut onward = ramp.unwrap_or(profile.outline.iter().sum::<DVec2>() / profile.outline.len() as f64 - start);
    onward[index] = end[index] - start[index];
    let view = View::new(faces, onward);
    let (start, limit, ramp) = (view.of(start), view.of(end).x, ramp.map_or(DVec2::NEG_Y, |ramp| view.of(ramp)));
    let stock = profile.stock(|point| view.of(point), 0.0);
    if ramp.y > -SAME || ramp.x > SAME || stock.covers(start) {
        return Err(MISSES_PROFILE.into());
    }
    // It is the nose that runs down the ramp, as it runs along the profile.
    let free_side = -ramp.perp();
    let aside = profile.nose.radius + view.of(profile.nose.tip).dot(free_side);
    let entry = start.with_x(start.x + aside / free_side.x - HAIR);
    let on_ramp = move |level: f64| entry + ramp * ((level - entry.y) / ramp.y);
    let is_clear = !stock.covers(entry) && stock.reach(start, entry.x) == entry.x;
    let bottom = stock.first_hit(entry, ramp).filter(|_| is_clear).ok_or(MISSES_PROFILE)?.y;
    it.then(move |it| {
        view.go(it, view.here(it).with_y(start.y), Pace::Rapid)?;
        view.go(it, start, Pace::Rapid)
    });
    each_level(it, levels(start.y, bottom, |_| depth)?, move |it, level, above| {
        if on_ramp(level).x <= limit {
            return Ok(());
        }
        let over = on_ramp(above);
        let clear = view.here(it).y.max(over.y + clearance.unwrap_or(0.0).abs());
        view.go(it, view.here(it).with_y(clear), Pace::Rapid)?;
        view.go(it, over.with_y(clear), Pace::Rapid)?;
        view.go(it, over, infeed)?;
        view.go(it, on_ramp(level), infeed)?;
        view.pass(it, &stock, limit, above)
    });
    codes::select(it, 0)
}

/// G63: open passes from its own start point, and then the undercuts that EB lets the tool enter.
pub fn with_undercuts(it: &mut Interpreter, words: &mut Words) -> Outcome {
    begin_roughing(it)?;
    let range = take_range(it, words)?;
    let (profile, start) = (Finished::as_drawn(it, range)?, take_point(it, words)?.ok_or(NO_DEPTH)?);
    let (faces, depth) = take_depth(it, words)?.ok_or(NO_DEPTH)?;
    let mut coordinate =
        |letter, axis| words.take(e(letter)).map(|word| frames::along(it, axis, word, false)).transpose();
    let (ends, lasts) = (
        [coordinate('Z', Axis::Z)?, coordinate('X', Axis::X)?],
        [coordinate('W', Axis::Z)?, coordinate('U', Axis::X)?],
    );
    let [ramp, entry, exit] = ['A', 'B', 'C'].map(|letter| {
        take_number(words, e(letter)).map(|angle| angle.map(|degrees| DVec2::from_angle(degrees.to_radians())))
    });
    let (along, across) = if faces { (1, 0) } else { (0, 1) };
    let last = DVec2::new(lasts[0].unwrap_or(start.x), lasts[1].unwrap_or(start.y));
    let ramp = ramp?.or((last - start).try_normalize()).ok_or(NO_DEPTH)?;
    let mut end = start;
    (end[along], end[across]) = (ends[along].ok_or(NO_DEPTH)?, start[across] + ramp[across]);
    let view = View::new(faces, end - start);
    let [allowance, clearance, least_chip] = [e('R'), 'Q'.into(), e('Q')]
        .map(|address| take_length(it, words, address).map(|size| size.unwrap_or(0.0).abs()));
    let (clearance, least_chip, infeed) = (clearance?, least_chip?, take_infeed(it, words)?);
    let (start, limit, ramp) = (view.of(start), view.of(end).x, view.of(ramp));
    let outline: Vec<_> = profile.outline.iter().map(|point| view.of(*point)).collect();
    let (stock, floor) = (
        profile.stock(|point| view.of(point), allowance?),
        outline.iter().map(|point| point.y).fold(f64::MAX, f64::min),
    );
    if ramp.y > -SAME || stock.covers(start) {
        return Err(MISSES_PROFILE.into());
    }
    let front = outline.iter().max_by(|one, other| one.x.total_cmp(&other.x)).map_or(floor, |front| front.y);
    let bottom = lasts[across]
        .map_or(front, |_| view.of(last).y)
        .max(stock.first_hit(start, ramp).map_or(f64::MIN, |hit| hit.y));
    let open = stock.clone().with_face(bottom);

    it.then(move |it| view.go(it, view.here(it).with_y(start.y), Pace::Rapid));
    if let Some(entry) = entry?.map(|way| view.of(way).abs()).filter(|way| way.y > SAME) {
        let exit = exit?.map_or(DVec2::Y, |way| view.of(way).abs());
        let stock = stock.with_shadows(-entry).with_shadows(DVec2::new(exit.x, -exit.y.max(SAME)));
        let pockets = Pockets { view, stock, limit, top: start.y, clearance, least_chip, infeed };
        each_level(it, levels(start.y, floor, |_| depth)?, move |it, level, above| pockets.clear(it, level, above));
    }
    each_level(it, levels(start.y, bottom, |_| depth)?, move |it, level, above| {
        let from = start + ramp * ((level - start.y) / ramp.y);
        if above - level < least_chip || open.covers(from) || open.reach(from, limit) >= from.x - SAME {
            return Ok(());
        }
        // A ramp that leans into the cut leaves stock before it, so the tool comes down it at a feed.
        let leans = ramp.x < -SAME;
        view.go(
            it,
            if leans {
                start + ramp * ((above - start.y) / ramp.y)
            } else {
                DVec2::new(from.x + clearance, view.here(it).y)
            },
            Pace::Rapid,
        )?;
        view.go(
            it,
            if leans { from } else { from.with_x(from.x + clearance) },
            if leans { infeed } else { Pace::Rapid },
        )?;
        view.pass(it, &open, limit, above)
    });
    view.go(it, start, Pace::Rapid)?;
    codes::select(it, 0)
}

#[derive(Clone)]
struct Pockets {
    view: View,
    stock: Stock,
    limit: f64,
    top: f64,
    clearance: f64,
    least_chip: f64,
    infeed: Pace,
}

impl Pockets {
    /// Each free stretch of a level that lies behind some of the stock.
    fn clear(&self, it: &mut Interpreter, level: f64, above: f64) -> Outcome {
        let Self { view, ref stock, limit, top, .. } = *self;
        let mut edges: Vec<f64> = stock.crossings(level).into_iter().filter(|x| *x > limit).collect();
        edges.push(limit);
        for pair in edges.windows(2).filter(|pair| pair[0] - pair[1] > self.least_chip.max(1e-3)) {
            let middle = DVec2::new(f64::midpoint(pair[0], pair[1]), level);
            if stock.covers(middle) {
                continue;
            }
            // The way in is the near wall, as far up as that is higher than its surroundings.
            let mut way_in = stock.wall(middle, above, edges[0]);
            way_in.reverse();
            let Some(&lip) = way_in.first() else { continue };
            view.go(it, view.here(it).with_y(top), Pace::Rapid)?;
            view.go(it, lip.with_y(top), Pace::Rapid)?;
            view.go(it, lip.with_y((above + self.clearance).min(top)), Pace::Rapid)?;
            way_in.into_iter().try_for_each(|point| view.go(it, point, self.infeed))?;
            let feed = cutting(it)?;
            stock.wall(middle, above, limit).into_iter().try_for_each(|point| view.go(it, point, feed))?;
        }
        Ok(())
    }
}

/// G66: plunges in equal steps, from this corrector's edge of the tool to the other's.
pub fn plunge(it: &mut Interpreter, words: &mut Words) -> Outcome {
    begin_roughing(it)?;
    words.take('D').map(|word| frames::select_corrector(it, word)).transpose()?;
    frames::refresh(it);
    let start = it.program_position().in_plane(Plane::Zx);
    let (end, (along_z, most_step)) = take_point(it, words)?.zip(take_depth(it, words)?).ok_or(GROOVE_DATA)?;
    let (along, across) = if along_z { (0, 1) } else { (1, 0) };
    let angle = take_number(words, e('A'))?.map(f64::to_radians);
    let slope = angle.map_or(0.0, |angle| if along_z { angle.tan() } else { angle.tan().recip() });
    let (back_off, dwell) =
        (take_length(it, words, e('P'))?.unwrap_or(0.0).abs(), take_number(words, e('F'))?.unwrap_or(0.0));
    let (travel, feed) = (end - start, cutting(it)?);
    let steps = (travel[along].abs() / most_step - 1e-9).ceil().max(0.0);
    let first_depth = travel[across] - travel[along] * slope;
    if steps > MOST_PASSES || !(first_depth * travel[across] > 0.0 && first_depth.is_finite()) {
        return Err(if steps > MOST_PASSES { GROOVE_DATA } else { GROOVE_SLOPE }.into());
    }
    for step in 0..=steps as u32 {
        let mut over = start;
        over[along] += travel[along] * f64::from(step) / steps.max(1.0);
        let mut floor = over;
        floor[across] = end[across] + (over[along] - end[along]) * slope;
        go(it, over, Pace::Rapid)?;
        go(it, floor, feed)?;
        Some(dwell).filter(|seconds| *seconds > 0.0).into_iter().for_each(|seconds| it.dwell(seconds));
        // Away from the wall, and no farther than into the plunge before.
        let away =
            -travel.signum() * back_off.min(travel.abs().min_element() / steps.max(1.0)) * f64::from(step.min(1));
        over[along] += away[along];
        go(it, floor + away, feed)?;
        go(it, over, feed)?;
    }
    codes::select(it, 0)
}
