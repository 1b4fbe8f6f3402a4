//! Axes, positions and path segments. Lengths are millimetres and rotary positions are degrees.

mod axis;
mod number;
mod position;
mod segment;

pub use axis::{Axis, AxisSet, Plane, Units};
pub use number::Fixed;
pub use position::{Bounds, Position};
pub use segment::{Circular, Segment, Turn};
