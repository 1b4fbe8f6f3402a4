//! One folder a control: code tables, defaults, alarm numbers, and the cycles that only it has.
