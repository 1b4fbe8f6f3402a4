//! Codes that tell compensation how to end the move that is waiting, in place of the next move.

use glam::DVec2;

use super::{Compensation, End, Queue, is_outside};
use crate::geometry::Turn;
use crate::interp::Outcome;

/// Directions are in machine coordinates, in the plane.
#[derive(Debug, Clone, Copy)]
pub enum Ending {
    /// Square to itself. Compensation stays engaged.
    Square,
    /// Touching a wall that leaves its end this way.
    Against(DVec2),
    /// With an arc about the corner: to the next move, or until square to this direction.
    Rolled(Option<DVec2>),
    /// A start-up is undone, and ends at its programmed point. Any other move ends square.
    Withdrawn,
}

impl Compensation {
    pub fn end_move(&mut self, ending: Ending, queue: &mut Queue) -> Outcome {
        let Some(leg) = self.pending else { return Ok(()) };
        let ending = if leg.is_still() { Ending::Withdrawn } else { ending };
        let (arriving, radius) = (leg.finish(), leg.cutter.radius);
        let heading = |way: DVec2| End { tangent: way.normalize_or(arriving.tangent), center: None, ..arriving };
        let square = arriving.beside(radius);
        let end = match ending {
            Ending::Rolled(None) => {
                self.rolls_once = true;
                return Ok(());
            }
            Ending::Against(wall) => square.meet(heading(wall).beside(radius), arriving.point).unwrap_or(square.point),
            Ending::Withdrawn if leg.is_start_up => leg.stroke.motion.path.to.in_plane(leg.stroke.plane),
            Ending::Square | Ending::Withdrawn | Ending::Rolled(Some(_)) => square.point,
        };
        self.pending = None;
        self.finish(&leg, end, queue)?;
        if let Ending::Rolled(Some(way)) = ending
            && is_outside(arriving, heading(way), radius)
        {
            let turn = if radius > 0.0 { Turn::Cw } else { Turn::Ccw };
            self.link(&leg, heading(way).beside(radius).point, Some((arriving.point, turn)));
        }
        self.release(queue);
        if matches!(ending, Ending::Withdrawn) && leg.is_start_up {
            (self.displaced, self.engaged) = (None, false);
        }
        Ok(())
    }

    /// After [`Ending::Square`]: the tool has been moved here with its offset kept.
    pub fn carry_to(&mut self, to: crate::geometry::Position) {
        self.displaced.iter_mut().for_each(|(tool, _)| *tool = to);
    }
}
