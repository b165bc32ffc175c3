//! Finds the clocks that an update resets on every path through its code.
//!
//! This is a cheap under-approximation that every search needs for its clock bounds. The full
//! analysis in [`timedart_network::analysis`] is run only for searches that use reductions.

use timedart_network::{Argument, ClockId, Expr, Network, Node, Place, Root, Statement};

use crate::network_facts::fixed_clock;

/// Calls are followed no deeper than this. Missing a reset is safe: the clock just stays active in
/// more locations.
const DEEPEST_CALL: usize = 4;

/// The clocks that these updates are certain to reset.
pub(crate) fn sure_resets(network: &Network, updates: &[Expr]) -> Vec<ClockId> {
    let mut clocks = Vec::new();
    let scope = SureResetFinder { network, references: Vec::new(), depth: 0 };
    for update in updates.iter() {
        scope.expression(update, &mut clocks);
    }
    clocks
}

/// Collects the clocks that the code of one update or one function call is certain to reset.
struct SureResetFinder<'n> {
    network: &'n Network,
    /// The reference parameters that are known to refer to a fixed global place, by their cell in
    /// the frame.
    references: Vec<(u32, Place)>,
    depth: usize,
}

impl SureResetFinder<'_> {
    fn expression(&self, expr: &Expr, clocks: &mut Vec<ClockId>) {
        match expr {
            Expr::Sequence(parts) => parts.iter().for_each(|part| self.expression(part, clocks)),
            Expr::Assign(None, parts, _) => {
                clocks.extend(
                    self.place(&parts.0).and_then(|place| fixed_clock(self.network, &place)),
                );
                self.expression(&parts.1, clocks);
            }
            Expr::Call(function, arguments, _) if self.depth < DEEPEST_CALL => {
                self.callee(arguments)
                    .block(&self.network.functions[function.index()].body, clocks);
            }
            _ => {}
        }
    }

    fn callee(&self, arguments: &[Argument]) -> Self {
        let mut callee = SureResetFinder {
            network: self.network,
            references: Vec::new(),
            depth: self.depth + 1,
        };
        let mut cell = 0;
        for argument in arguments {
            if let Argument::Reference(place) = argument {
                callee.references.extend(self.place(place).map(|place| (cell, place)));
            }
            cell += if let Argument::Copy(cells, _) = argument { *cells } else { 1 };
        }
        callee
    }

    fn block(&self, statements: &[Statement], clocks: &mut Vec<ClockId>) {
        for statement in statements.iter().take_while(|statement| !may_return(statement)) {
            if let Statement::Expr(expr) = statement {
                self.expression(expr, clocks);
            }
        }
    }

    fn place(&self, place: &Place) -> Option<Place> {
        let Root::Reference(cell) = place.root else { return place.address().map(Place::at) };
        let (_, referent) = self.references.iter().find(|(known, _)| *known == cell)?;
        place
            .indices
            .is_empty()
            .then(|| Place { offset: referent.offset + place.offset, ..referent.clone() })
    }
}

fn may_return(statement: &Statement) -> bool {
    Node::Statement(statement)
        .descendants()
        .any(|node| matches!(node, Node::Statement(Statement::Return(..))))
}
