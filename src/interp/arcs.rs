//! Arcs and helices.

use std::f64::consts::TAU;

use glam::DVec2;

use super::syntax::{Addresses, Word};
use super::{Coordinates, Fault, Interpreter, Outcome, Progress, Words};
use crate::action::{Feed, Move, Pace};
use crate::geometry::{AxisSet, Circular, Position, Segment, Turn};

const SHAPE_WORDS: Addresses = Addresses::of("IJKR");
const MOST_TURNS: u32 = 9999;
/// Points this close, in mm, are one point.
const COINCIDENT: f64 = 1e-7;

impl Interpreter {
    pub fn arc(&mut self, words: &mut Words, turn: Turn) -> Outcome {
        let target = self.take_target(words);
        if target.named.is_empty() && !words.has_any(SHAPE_WORDS) {
            return Ok(());
        }
        let path = self.take_arc(words, &target, turn)?;
        let feed = self.feed_along(&path)?;
        match self.dialect.rules.arc_turns.then(|| words.take('P')).flatten() {
            Some(turns) => self.helix(path, turns.whole_within(1, MOST_TURNS)?, feed, target.named),
            None => {
                let corner = self.take_corner(words)?;
                self.travel_to_corner(Move { path, pace: Pace::Feed(feed) }, target.named, corner)
            }
        }
    }

    /// The arc to `target` that the block's centre or radius words describe.
    #[inline]
    pub fn take_arc(&mut self, words: &mut Words, target: &Coordinates, turn: Turn) -> Outcome<Segment> {
        let plane = self.modal.plane;
        let (radius, centre_words) = (words.take('R'), plane.axes().map(|axis| words.take(axis.centre_letter())));
        // CAM often writes the third centre word too, as zero or as the pitch of a helix.
        words.take(plane.normal().centre_letter());
        let scale = match self.transform.stretch(plane) {
            Some(factors) if self.dialect.rules.arcs_stay_round => factors.max_element(),
            _ => self.transform.circle_scale(plane)?,
        };
        let turn = if self.transform.handedness(plane) < 0.0 { turn.reversed() } else { turn };
        let (from, to) = (self.position, self.resolve(target));
        let (start, end) = (from.in_plane(plane), to.in_plane(plane));

        let center = match (radius, centre_words) {
            (None, [None, None]) => return Err(Fault::ArcWithoutCentre(plane).into()),
            (None, _) => self.centre_by_words(centre_words, end)?,
            (Some(word), [Some(_), _] | [_, Some(_)]) if self.dialect.rules.strict_blocks => {
                return Err(word.blame(Fault::ArcOverdefined));
            }
            (Some(word), _) => {
                let radius = self.length(word) * scale;
                centre_by_radius(start, end, radius, turn, self.settings.arc_tolerance).map_err(|f| word.blame(f))?
            }
        };
        Ok(match center {
            Some(center) => Segment::arc(from, to, plane, center, turn),
            None => Segment::line(from, to),
        })
    }

    /// `None` for an arc of no radius.
    fn centre_by_words(&mut self, words: [Option<Word>; 2], end: DVec2) -> Outcome<Option<DVec2>> {
        let plane = self.modal.plane;
        let given = DVec2::from_array(words.map(|word| word.map_or(0.0, |word| self.length(word))));
        let start = self.position.in_plane(plane);
        let center = if self.modal.absolute_centres {
            if let Some((axis, _)) = plane.axes().into_iter().zip(words).find(|(_, word)| word.is_none()) {
                return Err(Fault::MissingWord(axis.centre_letter().into()).into());
            }
            self.to_machine(self.program_position().with_plane(plane, given)).in_plane(plane)
        } else {
            let given = self.transform.stretch(plane).map_or(given, |factors| given / factors);
            let step = self.transform.vector(Position::ZERO.with_plane(plane, given).linear());
            start + Position::xyz(step.x, step.y, step.z).in_plane(plane)
        };
        let (start, end) = (start.distance(center), end.distance(center));
        if (start - end).abs() > self.settings.arc_tolerance + COINCIDENT {
            return Err(Fault::ArcOffCircle { start, end }.into());
        }
        Ok((start.min(end) > COINCIDENT).then_some(center))
    }

    /// Full circles first, then `last`. The rise is spread evenly over them all.
    pub fn helix(&mut self, last: Segment, turns: u32, feed: Feed, named: AxisSet) -> Outcome {
        let Some(arc) = last.arc else { return self.travel(Move { path: last, pace: Pace::Feed(feed) }, named) };
        let whole_angle = arc.sweep.abs() + TAU * f64::from(turns - 1);
        let mut turn = 0;
        self.spawn(move |it| {
            turn += 1;
            let (sweep, to) = if turn == turns {
                (arc.sweep, last.to)
            } else {
                let risen = last.from.lerp(last.to, TAU * f64::from(turn) / whole_angle);
                (TAU.copysign(arc.sweep), risen.with_plane(arc.plane, last.from.in_plane(arc.plane)))
            };
            let feed = match feed {
                Feed::InverseTime(rate) => Feed::InverseTime(rate * whole_angle / sweep.abs()),
                feed => feed,
            };
            let path = Segment { from: it.position, to, arc: Some(Circular { sweep, ..arc }) };
            it.travel(Move { path, pace: Pace::Feed(feed) }, named)?;
            Ok(if turn < turns { Progress::More } else { Progress::Done })
        });
        Ok(())
    }
}

/// A negative radius takes the long way round. `None` if the ends coincide: no radius can tell that circle.
fn centre_by_radius(start: DVec2, end: DVec2, radius: f64, turn: Turn, tolerance: f64) -> Result<Option<DVec2>, Fault> {
    let chord = start.distance(end);
    if chord < COINCIDENT {
        return Ok(None);
    }
    if radius.abs() < chord / 2.0 - tolerance {
        return Err(Fault::ArcRadiusShort { radius: radius.abs(), chord });
    }
    let rise = (radius * radius - chord * chord / 4.0).max(0.0).sqrt();
    Ok(Some(start.midpoint(end) + (end - start).perp() * (rise * turn.sign() * radius.signum() / chord)))
}
