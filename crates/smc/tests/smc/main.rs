//! Tests of statistical checking.

mod statistics;
