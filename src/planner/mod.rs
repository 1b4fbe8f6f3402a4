//! Actions to board lines: limits, feed conversion, fitting and time.
