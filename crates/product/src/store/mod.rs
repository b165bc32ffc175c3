//! Compression and interning of discrete states, for the searches that store them.

mod chunks;
mod rows;
mod table;

pub use chunks::{StatePacker, StatePacking};
pub use rows::{InternedRows, hash_words};
