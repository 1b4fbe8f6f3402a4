//! The moves of a measuring cycle. What the touches mean is the caller's affair.

use glam::{DVec2, DVec3};

use super::task::Progress;
use super::{Coordinates, Fault, Interpreter, Outcome};
use crate::action::{Feed, Pace, ProbeEdge, SpindleState};
use crate::geometry::{Axis, AxisSet, Position};

/// In program coordinates.
#[derive(Debug, Clone, Copy)]
pub enum Leg {
    Across(DVec2),
    Level(f64),
    /// Probes toward this point, must touch before it, and backs off.
    Touch(DVec3),
}

#[derive(Debug, Clone, Copy)]
pub struct Gauge {
    /// In mm/min, for a first touch that only finds the face.
    pub search_feed: Option<f64>,
    /// In mm/min, for the touch that counts.
    pub feed: f64,
    /// In mm.
    pub back_off: f64,
    pub positioning: Pace,
}

/// A touch under way, in machine coordinates.
#[derive(Clone, Copy)]
struct Touching {
    limit: Position,
    back: Position,
    counts: bool,
    /// Where the search left the stylus.
    clear: Option<Position>,
}

impl Interpreter {
    /// Stops the spindle, runs the legs, and hands `finish` the machine position of each touch.
    pub fn run_measurement(
        &mut self,
        legs: Vec<Leg>,
        gauge: Gauge,
        finish: impl Fn(&mut Self, &[DVec3]) -> Outcome + Clone + Send + Sync + 'static,
    ) -> Outcome {
        self.prepare_to_probe()?;
        if let SpindleState::Turning(_) = self.spindle.state {
            self.set_spindle(SpindleState::Off)?;
        }
        self.forgo_offset_move();
        let (mut legs, mut touches, mut touching) = (legs.into_iter(), Vec::new(), None);
        self.spawn(move |it| {
            // A stylus that is positioned at a feed is no cut.
            it.run.seen.spindle_checked = true;
            if let Some(touch) = touching.take() {
                touching = it.back_off(touch, gauge)?;
                touches.extend(touch.counts.then(|| it.touch.linear()));
                return Ok(Progress::More);
            }
            match legs.next() {
                Some(Leg::Across(point)) => it.position_stylus(&[(Axis::X, point.x), (Axis::Y, point.y)], gauge)?,
                Some(Leg::Level(level)) => it.position_stylus(&[(Axis::Z, level)], gauge)?,
                Some(Leg::Touch(limit)) => {
                    let limit = it.to_machine(it.program_position().with_linear(limit));
                    let back = (it.position - limit).linear().normalize_or_zero() * gauge.back_off;
                    let (back, counts) = (Position::ZERO.with_linear(back), gauge.search_feed.is_none());
                    touching = Some(Touching { limit, back, counts, clear: None });
                    it.probe_to(limit, Feed::PerMinute(gauge.search_feed.unwrap_or(gauge.feed)), ProbeEdge::Contact)?;
                }
                None => {
                    it.run.seen.spindle_checked = false;
                    return finish(it, &touches).map(|()| Progress::Done);
                }
            }
            Ok(Progress::More)
        });
        Ok(())
    }

    fn position_stylus(&mut self, words: &[(Axis, f64)], gauge: Gauge) -> Outcome {
        let mut target = Coordinates::default();
        words.iter().for_each(|&(axis, value)| target.set(axis, value, false));
        let to = self.resolve_cartesian(&target);
        self.travel_plainly(to, gauge.positioning, target.named)
    }

    /// After a search, also begins the touch that counts.
    fn back_off(&mut self, touch: Touching, gauge: Gauge) -> Outcome<Option<Touching>> {
        if !self.probe_tripped() {
            return Err(Fault::ProbeMissed.into());
        }
        let clear = touch.clear.unwrap_or(self.touch + touch.back);
        self.travel_plainly(clear, gauge.positioning, AxisSet::EMPTY)?;
        if touch.counts {
            return Ok(None);
        }
        self.probe_to(touch.limit, Feed::PerMinute(gauge.feed), ProbeEdge::Contact)?;
        Ok(Some(Touching { counts: true, clear: Some(clear), ..touch }))
    }
}
