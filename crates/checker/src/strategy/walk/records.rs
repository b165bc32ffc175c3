//! Notices variables that grow for as long as a walk goes on.
//!
//! Such a counter ends in an overflow, or reaches a limit that the model waits for. Either takes one
//! very long walk, which restarts would put off.

use timedart_network::{Field, Network, Word};

/// A smaller distance says nothing about growth.
const LEAST: u32 = 8;

/// For each variable, its initial value and the farthest from that which a walk has ended.
pub(super) struct GrowthRecords(Vec<(Field, i32, u32)>);

impl GrowthRecords {
    pub(super) fn new(network: &Network) -> GrowthRecords {
        let memory = &network.memory;
        let is_meta = |field: &Field| memory.significant()[field.word()] >> field.shift() & 1 == 0;
        let fields = network.variables.iter().map(|variable| variable.field);
        let fields = fields.filter(|field| field.mask() > LEAST && !is_meta(field));
        GrowthRecords(fields.map(|field| (field, field.get(memory.initial()), LEAST)).collect())
    }

    /// Whether a state beats one of them by half. Twice the steps do that to a counter, but no
    /// variable can do it more than some fifty times.
    pub(super) fn are_beaten(&mut self, state: &[Word]) -> bool {
        let mut are_beaten = false;
        for (field, initial, record) in &mut self.0 {
            let distance = field.get(state).abs_diff(*initial);
            are_beaten |= distance / 3 >= *record / 2;
            *record = distance.max(*record);
        }
        are_beaten
    }
}
