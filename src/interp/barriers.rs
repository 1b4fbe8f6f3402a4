//! Keeps the programmed point of a lathe's tool out of the chuck and the tailstock.

use glam::DVec2;

use super::{Fault, Interpreter, Outcome};
use crate::alarm::Cause;
use crate::geometry::{Plane, Segment};
use crate::machine::Zone;

#[derive(Debug, thiserror::Error)]
#[error("this move would take the tool into the {0} barrier")]
struct Barred(&'static str);

impl Cause for Barred {
    fn remedy(&self) -> String {
        "Check the move, the tool and work offsets, and the parameters `chuck` and `tailstock`.".into()
    }
}

/// In machine coordinates.
#[derive(Clone, Default)]
struct ForbiddenBox(Option<Zone>);

impl Interpreter {
    /// Two opposite corners, as `(Z, X)` in machine coordinates. A box with no area forbids nothing.
    pub fn forbid_box(&mut self, corners: [DVec2; 2]) {
        let has_area = (corners[0] - corners[1]).abs().min_element() > 0.0;
        self.own::<ForbiddenBox>().0 = has_area.then(|| Zone::rectangle("stroke", corners));
    }

    pub(super) fn check_barriers(&mut self, path: &Segment) -> Outcome {
        let boxed = self.own::<ForbiddenBox>().0.clone();
        if boxed.is_none() && self.settings.barriers.is_empty() {
            return Ok(());
        }
        let in_work = self.settings.barriers.iter().map(|zone| (zone, self.zero.in_plane(Plane::Zx)));
        let zones: Vec<_> = in_work.chain(boxed.iter().map(|zone| (zone, DVec2::ZERO))).collect();
        for piece in self.path.preview(path) {
            if let Some((zone, _)) = zones.iter().find(|(zone, origin)| zone.entered_by(&piece, *origin).is_some()) {
                return Err(Fault::own("OT0502", Barred(zone.name)).into());
            }
        }
        Ok(())
    }
}
