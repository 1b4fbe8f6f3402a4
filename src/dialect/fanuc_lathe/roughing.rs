//! G71 and G72: stock removal in straight passes. Type I takes a shape that only rises; type II also takes pockets.

use std::sync::Arc;

use glam::DVec2;

use super::alarms::Trouble;
use super::profile::{Hollow, Mark, Profile, View};
use super::shape::{self, Shape};
use super::site::{self, Site, TINY};
use super::{cycle_value, increments, is_series10, rewrite};
use crate::action::Pace;
use crate::geometry::{Axis, Plane, Position};
use crate::interp::task::Progress;
use crate::interp::{Addresses, BlockRange, Interpreter, Outcome, Words};

/// Rounding in a program's numbers, in mm, that does not count as turning back.
const ROUNDING: f64 = 0.002;
const LEAST_DEPTH: f64 = 0.001;

/// `along` is the axis of the passes.
pub fn rough(it: &mut Interpreter, words: &mut Words, along: Axis) -> Outcome {
    if !words.has_any(Addresses::of("PQ")) {
        for (name, letter) in [("rough_depth", if along == Axis::Z { 'U' } else { 'W' }), ("rough_escape", 'R')] {
            let size = it.take_length(words, letter);
            rewrite(it, name, size.map(f64::abs));
        }
        return Ok(());
    }
    let (range, allowance) = (shape::take_range(it, words, false)?, shape::take_allowance(it, words)?);
    let (mut depth, mut extra) = (cycle_value(it, "rough_depth"), DVec2::ZERO);
    if is_series10(it) {
        depth = words.take('D').map_or(Ok(depth), |word| increments(it, word))?;
        extra = ['K', 'I'].map(|letter| it.take_length(words, letter).unwrap_or(0.0)).into();
    }
    if depth < LEAST_DEPTH {
        return Err(Trouble::CycleValue.into());
    }
    let (site, feed) = (Site::here(it)?, site::cutting(it)?);
    let shape = shape::read(it, range)?;
    let view = view_of(&site, &shape, range, along)?;
    check(it, &shape, range, &view, along)?;

    let has_pockets = shape.opening.has_both_axes;
    let profile = |shift: DVec2| {
        // A pocket's shape begins at the start point; otherwise block P only says how far to step in.
        let moves = shape.cut.iter().filter(|(origin, _)| has_pockets || origin.line != opening_line(&shape, range));
        let paths = moves.map(|(_, motion)| shape::shifted(&motion.path, site.step(shift)));
        Profile::new(View { origin: site.at(shift), ..view }, paths).map(Arc::new).ok_or(Trouble::NoInfeed)
    };
    let (stock, last) = (profile(allowance + extra)?, profile(allowance)?);
    let mut roughing = Roughing {
        levels: vec![Level { span: stock.whole(), done: 0.0, floor: 0.0 }],
        profile: stock,
        last: (it.settings().flag("rough_last_pass") || extra != DVec2::ZERO).then_some(last),
        start: site.start,
        has_pockets,
        depth,
        escape: cycle_value(it, "rough_escape"),
        feed,
        infeed: if shape.opening.is_rapid { Pace::Rapid } else { feed },
        has_cut: false,
    };
    roughing.go(it, DVec2::ZERO, Pace::Rapid)?;
    it.spawn(move |it| roughing.resume(it));
    Ok(())
}

/// A label may stand on a line of its own, above the block that it names.
fn opening_line(shape: &Shape, range: BlockRange) -> u32 {
    shape.drawn.first().map_or(range.first.line, |(origin, _)| origin.line)
}

/// The passes run toward the shape's end, and step in the way block P goes.
fn view_of(site: &Site, shape: &Shape, range: BlockRange, along: Axis) -> Outcome<View> {
    let [along, across] = [site::unit(along), site::unit(along).perp()].map(|way| site.step(way).in_plane(Plane::Zx));
    let view = View { origin: site.start, along, up: across };
    let ends = || shape.drawn.iter().map(|(_, motion)| view.see(motion.path.to));
    let (first, last) = (ends().next().unwrap_or_default(), ends().next_back().unwrap_or_default());
    let middles = shape.drawn.iter().map(|(_, motion)| view.see(motion.path.point_at(0.5)));
    let deepest = ends().chain(middles).map(|point| point.y).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let has_pockets = shape.opening.has_both_axes;
    let inward = if first.y.abs() < TINY && has_pockets { deepest } else { first.y };
    if inward.abs() < TINY || last.x.abs() < TINY || (!has_pockets && first.x.abs() > TINY) {
        return Err(Trouble::NoInfeed.fault().in_block(crate::action::Origin {
            line: opening_line(shape, range),
            file: range.first.file,
            block: 0,
        }));
    }
    Ok(View { along: along * last.x.signum(), up: across * -inward.signum(), ..view })
}

fn check(it: &Interpreter, shape: &Shape, range: BlockRange, view: &View, along: Axis) -> Outcome {
    let tolerance = it.settings().number("shape_tolerance") + ROUNDING;
    let turns = [Trouble::ShapeTurnsInZ, Trouble::ShapeTurnsInX];
    let [turns_along, turns_down] = if along == Axis::Z { turns } else { [turns[1], turns[0]] };
    let mut farthest = DVec2::splat(f64::MIN);
    for (origin, motion) in &shape.drawn {
        for piece in view.pieces(&motion.path) {
            let end = view.see(piece.to);
            let trouble = if end.x < farthest.x - tolerance {
                turns_along
            } else if end.y < farthest.y - tolerance && !shape.opening.has_both_axes {
                turns_down
            } else if end.y > tolerance && it.settings().flag("shape_check") {
                Trouble::ShapeBeyondStart
            } else {
                farthest = if origin.line == opening_line(shape, range) { end } else { farthest.max(end) };
                continue;
            };
            return Err(trouble.fault().in_block(*origin));
        }
    }
    Ok(())
}

/// A stretch that has been cut down to `floor`. What lies below that has been roughed out as far as `done`.
#[derive(Clone, Copy)]
struct Level {
    span: Hollow,
    done: Mark,
    floor: f64,
}

#[derive(Clone)]
struct Roughing {
    /// What the straight passes leave.
    profile: Arc<Profile>,
    /// What the last pass follows.
    last: Option<Arc<Profile>>,
    start: Position,
    has_pockets: bool,
    depth: f64,
    escape: f64,
    feed: Pace,
    infeed: Pace,
    /// The stretch being roughed is last, after those that hold it.
    levels: Vec<Level>,
    has_cut: bool,
}

impl Roughing {
    fn resume(&mut self, it: &mut Interpreter) -> Outcome<Progress> {
        let Some(above) = self.levels.pop() else { return self.finish(it).map(|()| Progress::Done) };
        let floor = above.floor - self.depth;
        let Some(span) = self.profile.hollow(above.span, above.done, floor) else { return Ok(Progress::More) };
        if self.has_pockets && span.to < above.span.to && span.to > above.done {
            self.levels.push(Level { done: span.to, ..above });
        }
        self.levels.push(Level { span, done: span.from, floor });
        let [from, to] = [span.from, span.to].map(|mark| DVec2::new(self.profile.point(mark).x, floor));
        if self.has_pockets {
            self.pocket_pass(it, span, [from, to], above.floor)?;
        } else if to.x > self.mouth() + TINY {
            self.plain_pass(it, to)?;
        }
        Ok(Progress::More)
    }

    /// Where the passes of type I begin.
    fn mouth(&self) -> f64 {
        self.profile.point(0.0).x.min(0.0)
    }

    fn plain_pass(&self, it: &mut Interpreter, end: DVec2) -> Outcome {
        self.go(it, DVec2::new(self.mouth(), end.y), self.infeed)?;
        self.go(it, end, self.feed)?;
        self.go(it, end + DVec2::new(-self.escape, self.escape), self.feed)?;
        self.go(it, DVec2::new(self.mouth(), end.y + self.escape), Pace::Rapid)
    }

    /// Down the near wall, along the floor and up the far wall, which leaves no steps.
    fn pocket_pass(&mut self, it: &mut Interpreter, span: Hollow, [from, to]: [DVec2; 2], above: f64) -> Outcome {
        let (near, far) = (self.profile.wall_top(span.from, false, above), self.profile.wall_top(span.to, true, above));
        let entry = self.profile.point(near);
        let is_open = entry.x.abs() < TINY && from.x.abs() < TINY;
        if self.has_cut {
            // Between two hollows of the first level, the shape may rise above the start.
            let ridge = if above == 0.0 { self.profile.crest().max(0.0) } else { above };
            let height = self.here(it).y.max(ridge + self.escape);
            self.go(it, self.here(it).with_y(height), Pace::Rapid)?;
            self.go(it, entry.with_y(height), Pace::Rapid)?;
            self.go(it, entry.with_y(height.min(above + it.settings().number("rough_clearance"))), Pace::Rapid)?;
        } else {
            self.go(it, entry.with_y(self.profile.crest().max(0.0) * f64::from(!is_open)), Pace::Rapid)?;
        }
        self.has_cut = true;
        self.go(it, entry, self.feed)?;
        self.follow(it, &self.profile, near, span.from, if is_open { self.infeed } else { self.feed })?;
        self.go(it, to, self.feed)?;
        self.follow(it, &self.profile, span.to, far, self.feed)?;
        let top = self.here(it);
        self.go(it, top.with_y(above), self.feed)?;
        self.go(it, DVec2::new(top.x - self.escape.min((top.x - from.x) / 2.0), above + self.escape), self.feed)
    }

    fn finish(&mut self, it: &mut Interpreter) -> Outcome {
        if let Some(last) = self.last.clone() {
            if self.has_pockets {
                self.come_back(it, last.view.origin)?;
            }
            self.profile = last;
            let (first, whole) = (self.profile.point(0.0), self.profile.whole());
            if !self.has_pockets {
                self.go(it, first.with_x(self.here(it).x.min(first.x)), self.infeed)?;
                self.go(it, first, self.feed)?;
            }
            let drops_in_the_open = self.has_pockets && self.profile.point(1.0).x.abs() < TINY;
            self.follow(it, &self.profile, 0.0, 1.0, if drops_in_the_open { self.infeed } else { self.feed })?;
            self.follow(it, &self.profile, 1.0, whole.to, self.feed)?;
        }
        let is_direct = !self.has_pockets && it.settings().flag("rough_direct_return");
        if is_direct { site::go(it, self.start, Pace::Rapid) } else { self.come_back(it, self.start) }
    }

    /// Up clear of the shape, back over it, and down.
    fn come_back(&self, it: &mut Interpreter, to: Position) -> Outcome {
        let (here, target) = (self.here(it), self.profile.view.see(to));
        let ridge = if self.has_pockets { self.profile.crest() + self.escape } else { target.y };
        if (here.x - target.x).abs() > TINY {
            let height = here.y.max(target.y).max(ridge);
            self.go(it, here.with_y(height), Pace::Rapid)?;
            self.go(it, target.with_y(height), Pace::Rapid)?;
        }
        site::go(it, to, Pace::Rapid)
    }

    fn follow(&self, it: &mut Interpreter, profile: &Profile, from: Mark, to: Mark, pace: Pace) -> Outcome {
        profile.between(from, to).try_for_each(|piece| site::follow(it, piece, pace))
    }

    fn here(&self, it: &Interpreter) -> DVec2 {
        self.profile.view.see(it.position())
    }

    fn go(&self, it: &mut Interpreter, to: DVec2, pace: Pace) -> Outcome {
        site::go(it, self.profile.view.place(to), pace)
    }
}
