//! The options of `verifyta` that timedart accepts and has no use for.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, Error, FromArgMatches, value_parser};

/// Each flag with its letter, and whether it has a long name.
const FLAGS: [(&str, char, bool); 5] = [
    ("plain-matrices", 'C', false),
    ("exact-inclusion", 'U', false),
    ("no-warnings", 'W', false),
    ("reuse-statespace", 'T', true),
    ("smc-coverage", 'V', true),
];

/// Each option that takes a value, with any letter.
const OPTIONS: &[(&str, Option<char>)] = &[
    // How UPPAAL stores and widens its states.
    ("hashtable-size", Some('H')),
    ("extrapolation", Some('n')),
    ("statespace-consumption", Some('S')),
    ("discrete-representation", None),
    // Simulation and statistical queries.
    ("random-semantics", None),
    ("simulation-format", Some('O')),
    ("parametric-comp", Some('c')),
    ("truncation-error", None),
    ("truncation-time-error", None),
    ("probability-log", Some('L')),
    ("sampling-time", Some('F')),
    // Games, and the learning of strategies.
    ("backwards-order", None),
    ("priority-order", None),
    ("strategy-store", None),
    ("generate-strategy", None),
    ("learning-method", None),
    ("good-runs", None),
    ("total-runs", None),
    ("runs-pr-state", None),
    ("eval-runs", None),
    ("max-iterations", None),
    ("max-imitation", None),
    ("reset-no-better", None),
    ("max-reset-learning", None),
    ("filter", None),
    ("random-search-limit", None),
    ("deterministic-search-limit", None),
    ("qlearning-alpha", None),
    ("split-upper-t", None),
    ("split-lower-t", None),
    ("split-ks", None),
    ("split-filter-rate", None),
    ("split-filter-val", None),
    ("discount", None),
    ("indifference-smoothing", None),
    ("indifference-scale", None),
];

/// Takes all of them, and keeps nothing.
#[derive(Debug)]
pub(super) struct Ignored;

impl Args for Ignored {
    fn augment_args(command: Command) -> Command {
        let flags = FLAGS.map(|(name, letter, long)| {
            let flag = Arg::new(name).short(letter).action(ArgAction::SetTrue);
            if long { flag.long(name) } else { flag }
        });
        let options = OPTIONS.iter().map(|&(name, letter)| {
            let option = Arg::new(name).long(name).short(letter).allow_negative_numbers(true);
            option.value_parser(value_parser!(std::ffi::OsString))
        });
        command.args(flags.into_iter().chain(options).map(|argument| argument.hide(true)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Ignored {
    fn from_arg_matches(_: &ArgMatches) -> Result<Self, Error> {
        Ok(Ignored)
    }

    fn update_from_arg_matches(&mut self, _: &ArgMatches) -> Result<(), Error> {
        Ok(())
    }
}
