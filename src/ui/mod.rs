//! The panel: draws a snapshot, emits commands, and decides nothing about the machine.
