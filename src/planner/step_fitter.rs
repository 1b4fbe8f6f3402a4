//! Fitting alone, from steps to steps, for G-code that another sender will stream.

use super::arcs::{BoardGeometry, Grid};
use super::fit::{Fitter, WINDOW};
use super::moves::turns_rotary_axis;
use crate::action::{Action, Feed, Move, Pace, PathMode, Step};
use crate::machine::Rig;

pub struct StepFitter {
    fitter: Fitter,
    geometry: BoardGeometry,
    default_tolerance: f64,
    blending: bool,
    /// The last step was a move, so the next one starts where the other machine will really be.
    under_way: bool,
    ready: Vec<Step>,
}

impl StepFitter {
    /// `decimals` is how many the numbers will be written with.
    pub fn new(rig: &Rig, decimals: usize) -> Self {
        let mut geometry = BoardGeometry::new(rig, None);
        geometry.grid = Grid::new(decimals);
        Self {
            fitter: Fitter::default(),
            geometry,
            default_tolerance: rig.path_tolerance,
            blending: true,
            under_way: false,
            ready: Vec::new(),
        }
    }

    /// Gives the steps that are now settled. Anything but a straight cut settles all before it.
    pub fn push(&mut self, step: &Step) -> impl Iterator<Item = Step> {
        match &step.action {
            &Action::Move(Move { ref path, pace: Pace::Feed(Feed::PerMinute(feed)) })
                if self.blending && self.under_way && path.arc.is_none() && !turns_rotary_axis(path) =>
            {
                if !self.fitter.continues(path, feed) {
                    self.release(0);
                } else if self.fitter.held() >= WINDOW {
                    self.release(WINDOW / 2);
                }
                self.fitter.push(path, feed, step.origin);
            }
            action => {
                self.release(0);
                self.ready.push(step.clone());
                if let Action::PathMode(mode) = action {
                    self.blending = matches!(mode, PathMode::Blend { .. });
                    self.geometry.set_path_mode(*mode, self.default_tolerance);
                }
            }
        }
        self.under_way = matches!(step.action, Action::Move(_));
        self.ready.drain(..)
    }

    fn release(&mut self, keep: usize) {
        while self.fitter.held() > keep {
            let fit = self.fitter.take(&self.geometry);
            let (path, pace) =
                (self.fitter.with_programmed_ends(&fit), Pace::Feed(Feed::PerMinute(self.fitter.feed())));
            self.ready.push(Step { origin: fit.origin, action: Action::Move(Move { path, pace }) });
        }
    }
}
