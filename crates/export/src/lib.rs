//! Writes timed automata as UPPAAL XML, TChecker, DOT and HTML.
