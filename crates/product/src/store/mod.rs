//! Interning: the last stage of the pipeline, for the searches that store states.

mod chunks;
mod rows;
mod table;

pub use chunks::{StatePacker, StatePacking};
pub use rows::{InternedRows, RowId, RowInterner, hash_words};
