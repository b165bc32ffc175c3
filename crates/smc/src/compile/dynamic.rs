//! The pools of dynamic processes, compiled.

use std::ops::Range;

use timedart_code::CompiledUpdate;
use timedart_network::{Address, DynamicInstance, DynamicTemplate, Field, Process, Word};

use super::access::bits_of_cell;
use super::code::Compiler;
use crate::signature::CellSignature;

pub(crate) struct ProcessPool {
    /// The position of the pool's template among the network's dynamic templates.
    pub(crate) template: usize,
    pub(crate) requested: Field,
    pub(crate) existing: Field,
    /// The index of the pool's first process. The others follow it.
    pub(crate) first_process: usize,
    /// The location in which a process starts, and the one that means that it does not exist.
    pub(crate) initial: i32,
    pub(crate) absent: i32,
    pub(crate) slots: Vec<ProcessSlot>,
}

/// A process of a pool.
pub(crate) struct ProcessSlot {
    pub(crate) location: Field,
    pub(crate) exits: Field,
    /// The words that hold the process's cells, each with the mask of one cell.
    pub(crate) bits: Vec<(usize, Word)>,
    /// The indices of the process's clocks.
    pub(crate) clocks: Range<usize>,
    pub(crate) setup: CompiledUpdate,
    /// What the process's start and its end change.
    pub(crate) writes: CellSignature,
}

impl<'n> Compiler<'n> {
    pub(crate) fn pools(&mut self) -> Vec<ProcessPool> {
        let network = self.network;
        let pool = |(index, template): (usize, &'n DynamicTemplate)| {
            let first = template.instances[0].process;
            ProcessPool {
                template: index,
                requested: template.requested,
                existing: template.existing,
                first_process: first.index(),
                initial: template.initial as i32,
                absent: network.process(first).locations.len() as i32 - 1,
                slots: template
                    .instances
                    .iter()
                    .map(|it| self.slot(it, template.existing))
                    .collect(),
            }
        };
        network.dynamic.iter().enumerate().map(pool).collect()
    }

    fn slot(&mut self, instance: &'n DynamicInstance, existing: Field) -> ProcessSlot {
        let network = self.network;
        let Process { cells, location, .. } = network.process(instance.process);
        let bits = (cells.start.0..cells.end.0).filter_map(|it| bits_of_cell(network, Address(it)));
        ProcessSlot {
            location: *location,
            exits: instance.exits,
            bits: bits.collect(),
            clocks: self.access.clocks_among(cells),
            setup: self.update(&instance.setup),
            writes: self.access.of_cells(cells.start.0, cells.end.0 - cells.start.0)
                | self.access.of_field(existing),
        }
    }
}
