//! Blocks to actions. Dialects differ by tables and their own cycles; nothing here tests a dialect's name.
