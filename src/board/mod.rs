//! The Grbl-family protocol without I/O, what each firmware can do, and the transports.
