//! Tests of statistical checking.

mod against_plain;
mod load;
mod plain;
mod semantics;
mod statistics;
