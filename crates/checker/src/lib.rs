//! Model-checks a flat timed automaton with time-darts and zones.
