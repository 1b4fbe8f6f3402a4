//! What survives power-off.
