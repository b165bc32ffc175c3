//! Notices variables that grow for as long as a walk goes on.
//!
//! Such a counter ends in an overflow, or reaches a limit that the model waits for. Finding either
//! takes one very long walk, so a walk is not restarted while some variable keeps moving further
//! from its initial value.

use timedart_network::{Field, Network, Word};

/// A variable that stays closer than this to its initial value does not count as growing.
const LEAST_GROWTH: u32 = 8;

/// For each variable: its field, its initial value, and the greatest distance from that value at the
/// end of any walk.
pub(super) struct VariableGrowthTracker(Vec<(Field, i32, u32)>);

impl VariableGrowthTracker {
    pub(super) fn new(network: &Network) -> VariableGrowthTracker {
        let memory = &network.memory;
        let is_meta = |field: &Field| memory.significant()[field.word()] >> field.shift() & 1 == 0;
        let fields = network.variables.iter().map(|variable| variable.field);
        let fields = fields.filter(|field| field.mask() > LEAST_GROWTH && !is_meta(field));
        VariableGrowthTracker(
            fields.map(|field| (field, field.get(memory.initial()), LEAST_GROWTH)).collect(),
        )
    }

    /// Whether some variable is at least 1.5 times as far from its initial value as at the end of
    /// any earlier walk. The new distances are recorded. A counter achieves this whenever the walk
    /// doubles in length, but at most some fifty times in 32 bits, so every walk ends.
    pub(super) fn has_grown(&mut self, state: &[Word]) -> bool {
        let mut has_grown = false;
        for (field, initial, record) in &mut self.0 {
            let distance = field.get(state).abs_diff(*initial);
            has_grown |= distance / 3 >= *record / 2;
            *record = distance.max(*record);
        }
        has_grown
    }
}
