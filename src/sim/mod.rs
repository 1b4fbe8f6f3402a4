//! A simulated board that speaks bytes, with its own parser and motion so that it can catch the host's mistakes.
