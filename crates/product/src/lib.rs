//! Flattens a network of timed automata into one automaton, on demand.
