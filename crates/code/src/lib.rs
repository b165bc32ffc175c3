//! Compiles the guards, updates and functions of a network, and runs them on packed states.
//!
//! An expression is translated to *register code*, a flat list of instructions for an interpreter,
//! when it first runs. Once it has run often, that is compiled to *machine code*. The smallest
//! labels need neither: see [`RangeTest`], [`CompiledInteger`] and [`CompiledUpdate`]. Values,
//! states, resets and run-time errors are always those of the reference evaluator,
//! [`Machine`](timedart_network::Machine).
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//! use timedart_code::Program;
//! use timedart_parser::{Sources, parse_model};
//!
//! let text = "int n = 3;
//!     int square(int x) { return x * x; }
//!     process P() { state a; init a; trans a -> a { assign n = square(n); }; }
//!     system P;";
//! let mut sources = Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = parse_model(&mut sources, file);
//! let model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
//! let network = model.network();
//!
//! let mut program = Program::new(network);
//! let update = program.updates(&network.edges[0].update);
//!
//! let cancel = AtomicBool::new(false);
//! let mut state = network.memory.initial().to_vec();
//! program.evaluator(&cancel).run(update, &mut state, &mut Vec::new()).unwrap();
//! assert_eq!(network.variables[0].field.get(&state), 9);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod abort;
mod address_space;
mod evaluator;
mod inline;
mod instruction;
mod interpret;
mod lower;
mod machine_code;
#[cfg_attr(
    not(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64"))),
    path = "native/absent.rs"
)]
mod native;
mod program;
mod routine;
mod runtime;
mod stack;
mod tier;

pub use abort::{Abort, ActiveCall, Cancellation};
pub use evaluator::Evaluator;
pub use inline::{CompiledInteger, CompiledReal, CompiledTests, CompiledUpdate, RangeTest};
pub use program::{CodeId, Program};
pub use tier::{Tier, native_entry_points};
