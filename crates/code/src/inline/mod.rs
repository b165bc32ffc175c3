//! The fast paths for tiny labels, such as `n < 3`, `go[2]` or `x = 0, id = 1`.
//!
//! Most labels of most models are of these forms. Calling even machine code would cost more than
//! evaluating them, so they are kept as plain data, and the methods that evaluate them are inlined
//! into the caller's loop. They cannot fail. Anything larger becomes an entry point of the program.

mod integer;
mod range_test;
mod real;
mod test_list;
mod update;

pub use integer::CompiledInteger;
pub use range_test::RangeTest;
pub use real::CompiledReal;
pub use test_list::CompiledTests;
pub use update::CompiledUpdate;
