//! Switches a cache off while it misses too often.

/// After each window of this many lookups, a cache's share of misses decides whether it is paused.
const WINDOW: u32 = 1024;

/// The length of a cache's first pause, and of its longest, counted in the lookups that are
/// skipped.
const FIRST_PAUSE: u32 = 4 * WINDOW;
const LONGEST_PAUSE: u32 = 512 * WINDOW;

/// A cache is cleared once it takes this much memory. A larger one would not stay in the processor's
/// own cache, and would be no quicker than computing.
const MOST_BYTES: usize = 1 << 20;

/// When a search uses its caches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CachePolicy {
    /// The caches are used once the search is large, and only while enough lookups succeed.
    WhereItPays,
    /// The caches are used from the first state and never paused, so that tests on small models
    /// exercise them. They are also kept tiny, so that they are often cleared.
    Always,
}

/// Decides whether a cache is used, by counts alone, so that a search can be repeated exactly.
///
/// A miss costs more than not looking at all. So after a window of lookups with too many misses the
/// cache is left alone for a while, and for twice as long each time that this repeats.
#[derive(Debug)]
pub struct CacheGovernor {
    policy: CachePolicy,
    allowance: usize,
    most_misses: u32,
    lookups: u32,
    misses: u32,
    /// The number of lookups that are still to be skipped before the cache is tried again.
    pause: u32,
    next_pause: u32,
}

impl CacheGovernor {
    /// A governor for a cache that pays if at most this percentage of lookups miss, and that may take
    /// up to `allowance` bytes.
    pub fn new(policy: CachePolicy, most_misses_percent: u32, allowance: usize) -> Self {
        let most_bytes = if policy == CachePolicy::Always { 8 << 10 } else { MOST_BYTES };
        CacheGovernor {
            policy,
            allowance: allowance.min(most_bytes),
            most_misses: WINDOW * most_misses_percent / 100,
            lookups: 0,
            misses: 0,
            pause: 0,
            next_pause: FIRST_PAUSE,
        }
    }

    /// Whether the cache should be used this time.
    #[inline]
    pub fn allows_use(&mut self) -> bool {
        let is_paused = self.pause > 0;
        self.pause -= u32::from(is_paused);
        !is_paused
    }

    /// Counts a lookup.
    #[inline]
    pub fn count(&mut self, is_hit: bool) {
        self.lookups += 1;
        self.misses += u32::from(!is_hit);
        if self.lookups == WINDOW {
            self.judge();
        }
    }

    /// Whether a cache of this size must be cleared before it takes more.
    #[inline]
    pub fn is_full(&self, bytes: usize) -> bool {
        bytes > self.allowance
    }

    #[cold]
    fn judge(&mut self) {
        if self.misses > self.most_misses && self.policy == CachePolicy::WhereItPays {
            self.pause = self.next_pause;
            self.next_pause = (2 * self.next_pause).min(LONGEST_PAUSE);
        } else {
            self.next_pause = (self.next_pause / 2).max(FIRST_PAUSE);
        }
        (self.lookups, self.misses) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uses_among_a_million(is_hit: bool) -> usize {
        let mut governor = CacheGovernor::new(CachePolicy::WhereItPays, 50, usize::MAX);
        let is_used = |_: &u32| governor.allows_use().then(|| governor.count(is_hit)).is_some();
        (0..1_000_000).filter(is_used).count()
    }

    #[test]
    fn a_cache_is_used_only_while_it_hits() {
        assert!(uses_among_a_million(true) > 999_000);
        assert!(uses_among_a_million(false) < 20_000);
    }
}
