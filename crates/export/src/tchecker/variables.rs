//! The network's variables and clocks, under the names that TChecker knows them by.

use std::cell::Cell as Flag;
use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use indexmap::IndexMap;
use timedart_network::{Address, Cell, Field, Interval, Network, ProcessId, Storage};

use super::system::KEYWORDS;
use super::term::Term;
use super::update::UpdateStatement;
use crate::identifiers::Identifiers;

/// The words that TChecker reserves inside guards and updates.
const STATEMENT_KEYWORDS: &str = "if then else end nop while do local";

/// An integer that can only be 0. Setting it to 1, or reading its element 1, makes TChecker stop
/// with an error.
const ERROR_VARIABLE: &str = "run_time_error";

/// An `int` or `clock` declaration: one variable, or an array of them.
struct Declaration {
    name: Rc<str>,
    size: usize,
    kind: DeclarationKind,
    /// Whether the file needs the declaration. That is false for a helper variable that nothing has
    /// used yet.
    is_used: Flag<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum DeclarationKind {
    Integer { range: Interval, initial: i32 },
    Clock,
}

/// Where a cell of the network's memory is in TChecker.
#[derive(Clone, Copy)]
pub(super) struct VariableElement {
    pub(super) declaration: usize,
    pub(super) index: i32,
}

/// All integer variables and clocks of the written system.
///
/// TChecker's arrays have one dimension, one range and one initial value. So the cells whose names
/// differ only in their indices, such as `list[0].id` and `list[1].id`, make one array if they
/// start equal. Otherwise each is a variable of its own.
///
/// Guards cannot test locations in TChecker. Where one has to, the process gets a *location
/// variable*, which its edges keep equal to its location. That adds no states.
pub(super) struct Variables {
    declarations: Vec<Declaration>,
    elements: HashMap<Address, VariableElement>,
    addresses: HashMap<Field, Address>,
    meta: Vec<Address>,
    /// The cell of each process's location.
    locations: Vec<Address>,
    clocks: Vec<Address>,
    error: usize,
}

/// A cell that has yet to be declared.
struct NamedCell<'n> {
    name: &'n str,
    address: Address,
    kind: DeclarationKind,
}

impl Variables {
    pub(super) fn new(network: &Network) -> Variables {
        let memory = &network.memory;
        let cells = (0..memory.end().0).map(|at| (Address(at), memory.cell(Address(at))));
        let mut clocks = vec![Address(0); network.clocks.len()];
        let mut addresses = HashMap::new();
        for (address, cell) in cells {
            match cell {
                Cell::Clock(clock) => clocks[clock.index()] = address,
                Cell::Variable(field) => _ = addresses.insert(field, address),
                _ => {}
            }
        }
        let integer = |field: Field| DeclarationKind::Integer {
            range: field.range().into(),
            initial: field.get(memory.initial()),
        };
        let integers = network.variables.iter().map(|it| NamedCell {
            name: &it.name,
            address: it.address,
            kind: integer(it.field),
        });
        let named_clocks = network.clocks.iter().zip(&clocks).map(|(clock, &address)| NamedCell {
            name: &clock.name,
            address,
            kind: DeclarationKind::Clock,
        });
        let mut groups = IndexMap::<_, Vec<_>>::new();
        for cell in integers.chain(named_clocks) {
            groups.entry(without_indices(cell.name)).or_default().push(cell);
        }

        let meta = network.variables.iter().filter(|it| it.storage == Storage::Meta);
        let mut variables = Variables {
            declarations: Vec::new(),
            elements: HashMap::new(),
            addresses,
            meta: meta.map(|it| it.address).collect(),
            locations: network.processes.iter().map(|it| Address(it.cells.end.0 - 1)).collect(),
            clocks,
            error: 0,
        };
        let mut names = Identifiers::avoiding(&format!("{KEYWORDS} {STATEMENT_KEYWORDS}"));
        for (name, group) in groups {
            if group.iter().all(|cell| cell.kind == group[0].kind) {
                let cells: Vec<_> = group.iter().map(|cell| cell.address).collect();
                variables.declare(names.fresh(&name), group[0].kind, &cells);
            } else {
                for cell in group {
                    variables.declare(names.fresh(cell.name), cell.kind, &[cell.address]);
                }
            }
        }
        let helpers = variables.declarations.len();
        for (process, address) in network.processes.iter().zip(variables.locations.clone()) {
            let name = names.fresh(&format!("{} location", process.name));
            variables.declare(name, integer(process.location), &[address]);
        }
        variables.error = variables.declarations.len();
        let zero = DeclarationKind::Integer { range: Interval::just(0), initial: 0 };
        variables.declare(names.fresh(ERROR_VARIABLE), zero, &[memory.end()]);
        variables.declarations[helpers..].iter().for_each(|helper| helper.is_used.set(false));
        variables
    }

    fn declare(&mut self, name: String, kind: DeclarationKind, cells: &[Address]) {
        let declaration = self.declarations.len();
        let elements = (0..).map(|index| VariableElement { declaration, index });
        self.elements.extend(cells.iter().copied().zip(elements));
        let (name, size) = (name.into(), cells.len());
        self.declarations.push(Declaration { name, size, kind, is_used: Flag::new(true) });
    }

    /// Gives `None` for a cell that is neither a variable nor a clock.
    pub(super) fn element(&self, address: Address) -> Option<VariableElement> {
        self.elements.get(&address).copied()
    }

    /// An element of a declaration, to read or to assign.
    pub(super) fn term(&self, declaration: usize, index: Term) -> Term {
        let Declaration { name, size, kind, is_used } = &self.declarations[declaration];
        is_used.set(true);
        let values = match kind {
            DeclarationKind::Integer { range, .. } => *range,
            DeclarationKind::Clock => Interval::ALL,
        };
        Term::variable(name, (*size > 1).then_some(index), values)
    }

    fn term_at(&self, address: Address) -> Term {
        let VariableElement { declaration, index } = self.elements[&address];
        self.term(declaration, index.into())
    }

    /// The value of a variable or of a location.
    pub(super) fn value(&self, field: Field) -> Term {
        match Interval::from(field.range()).only() {
            Some(value) => value.into(),
            None => self.term_at(self.addresses[&field]),
        }
    }

    pub(super) fn clock(&self, clock: usize) -> Term {
        self.term_at(self.clocks[clock])
    }

    pub(super) fn is_meta(&self, address: Address) -> bool {
        self.meta.binary_search(&address).is_ok()
    }

    /// The location variable of a process, if some guard has read it.
    pub(super) fn location_variable(&self, process: ProcessId) -> Option<Term> {
        let address = self.locations[process.index()];
        let is_used = self.declarations[self.elements[&address].declaration].is_used.get();
        is_used.then(|| self.term_at(address))
    }

    /// A term that stands for a run-time error of the model.
    pub(super) fn failing_term(&self) -> Term {
        let declaration = &self.declarations[self.error];
        declaration.is_used.set(true);
        Term::abort(&declaration.name)
    }

    /// A statement that stands for a run-time error of the model.
    pub(super) fn failing_command(&self) -> UpdateStatement {
        UpdateStatement::Assign { target: self.term(self.error, 0.into()), value: 1.into() }
    }

    /// How many integers TChecker has to keep in each state.
    pub(super) fn integers(&self) -> usize {
        self.used().filter(|it| it.kind != DeclarationKind::Clock).map(|it| it.size).sum()
    }

    fn used(&self) -> impl Iterator<Item = &Declaration> {
        self.declarations.iter().filter(|declaration| declaration.is_used.get())
    }
}

/// The declarations, one on each line.
impl Display for Variables {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.used().try_for_each(|Declaration { name, size, kind, .. }| match kind {
            DeclarationKind::Integer { range: Interval { low, high }, initial } => {
                writeln!(f, "int:{size}:{low}:{high}:{initial}:{name}")
            }
            DeclarationKind::Clock => writeln!(f, "clock:{size}:{name}"),
        })
    }
}

/// `list[].id` for `list[3].id`.
fn without_indices(name: &str) -> String {
    let pieces = name.split('[').map(|piece| piece.find(']').map_or(piece, |end| &piece[end..]));
    pieces.collect::<Vec<_>>().join("[")
}
