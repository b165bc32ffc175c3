//! Keeps the result of a static analysis that is run only once a search needs it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// The result of a static analysis of the model, computed on first use and shared by all threads.
/// It also remembers if the analysis has given up because the model is too large.
#[derive(Debug)]
pub(crate) struct LazyAnalysis<T>(OnceLock<Option<T>>);

impl<T> LazyAnalysis<T> {
    pub(crate) fn new() -> Self {
        LazyAnalysis(OnceLock::new())
    }

    /// The result of `analyse`, which is called unless its result is known. If it gives `None`
    /// because `cancel` was raised, that is not remembered, since the next query may have more time.
    pub(crate) fn get_or_run(
        &self,
        cancel: &AtomicBool,
        analyse: impl FnOnce() -> Option<T>,
    ) -> Option<&T> {
        if self.0.get().is_none() {
            let result = analyse();
            if result.is_some() || !cancel.load(Ordering::Relaxed) {
                _ = self.0.set(result);
            }
        }
        self.0.get()?.as_ref()
    }
}
