//! Parts for the caches by which a search avoids repeating work. Each thread has its own caches.

mod governor;
mod map;

pub use governor::{CacheGovernor, CachePolicy};
pub use map::WordMap;
