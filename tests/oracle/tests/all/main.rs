//! Tests of the oracle, of the generator, and of the replay that they share their semantics with.

mod answers;
mod faults;
mod generator;
mod kinds;
mod replay;
mod simulation;
mod trace;
mod written_run;
