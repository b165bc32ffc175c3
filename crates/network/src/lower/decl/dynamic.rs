//! `dynamic T(parameters);`

use timedart_parser::ast::{Name, Parameter, Passing};

use crate::lower::Lowerer;
use crate::lower::budget::Resource;
use crate::lower::report::Lowered;
use crate::lower::types::dynamic::SpawnQueue;
use crate::lower::types::ty::{Qualified, Type, default_value};
use crate::{
    Address, Cell, DynamicTemplate, Field, Range, RealCell, RealId, RealVariable, Storage,
};

impl Lowerer<'_> {
    /// Lays out the queue in which `spawn` leaves its requests.
    pub(crate) fn announce_dynamic(
        &mut self,
        name: &Name,
        parameters: &[Parameter],
    ) -> Lowered<()> {
        let types = self.each(parameters, |this, parameter| {
            let base = this.ty(&parameter.ty);
            this.object_type(base, &parameter.name, &parameter.dimensions)
        })?;
        let is_value = |(parameter, declared): (&Parameter, &Qualified)| {
            let is_plain = |leaf: &Type| leaf.is_discrete() || matches!(leaf, Type::Double);
            parameter.passing == Passing::Value
                && declared.leaves().iter().all(|(leaf, _)| is_plain(leaf))
        };
        let parameters = parameters.iter().zip(&types).all(is_value).then_some(types);
        let cells: u64 = parameters.iter().flatten().map(|it| u64::from(it.ty.cells())).sum();
        self.spend(Resource::Cells, cells * u64::from(DynamicTemplate::POOL), name.span)?;

        let (counter, requested) =
            self.hidden_variable(Range { low: 0, high: DynamicTemplate::POOL as i32 });
        for declared in (0..DynamicTemplate::POOL).flat_map(|_| parameters.iter().flatten()) {
            for (leaf, _) in declared.leaves() {
                match leaf {
                    Type::Double => self.hidden_double(),
                    _ => _ = self.hidden_variable(declared.range_of(leaf)),
                }
            }
        }
        let queue = SpawnQueue { span: name.span, parameters, counter, requested };
        self.model.dynamic.insert(name.text.clone(), queue);
        Ok(())
    }

    /// An integer in the state that has no name, and that traces do not show.
    pub(crate) fn hidden_variable(&mut self, range: Range) -> (Address, Field) {
        let memory = &mut self.model.network.memory;
        let field = memory.field(range, default_value(range), Storage::State);
        (memory.push(Cell::Variable(field)), field)
    }

    fn hidden_double(&mut self) {
        let network = &mut self.model.network;
        let address =
            network.memory.push(Cell::Real(RealCell::Variable(RealId::new(network.reals.len()))));
        network.reals.push(RealVariable { name: String::new(), address, initial: 0.0 });
    }
}
