//! Keeps the programmed point of a lathe's tool out of the chuck and the tailstock.

use super::{Fault, Interpreter, Outcome};
use crate::alarm::Cause;
use crate::geometry::Segment;

#[derive(Debug, thiserror::Error)]
#[error("this move would take the tool into the {0} barrier")]
struct Barred(&'static str);

impl Cause for Barred {
    fn remedy(&self) -> String {
        "Check the move, the tool and work offsets, and the parameters `chuck` and `tailstock`.".into()
    }
}

impl Interpreter {
    pub(super) fn check_barriers(&self, path: &Segment) -> Outcome {
        if self.settings.barriers.is_empty() || !self.modal.barriers {
            return Ok(());
        }
        let zones: Vec<_> = self.settings.barriers.iter().map(|zone| zone.clone().shifted(&self.zero)).collect();
        let entered = |piece: &Segment| zones.iter().find(|zone| zone.entered_by(piece).is_some());
        self.path
            .preview(path)
            .iter()
            .find_map(entered)
            .map_or(Ok(()), |zone| Err(Fault::own("OT0502", Barred(zone.name)).into()))
    }
}
