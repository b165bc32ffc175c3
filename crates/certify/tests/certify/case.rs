//! Writes a certificate from a short notation, and checks it.

use std::io::BufRead;

use serde_json::{Value, json};
use timedart_certify::format::Header;
use timedart_certify::{
    Accepted, Certificate, Claim, Error, Flaw, Names, Role, Rules, Successor, row_count,
};
use timedart_network::{Bound, Dbm, Limits, Model, Network, Query, compile};
use timedart_parser::{Sources, parse_model, parse_query};

pub(crate) const UNCOVERED: &str = "no state covers the target of a step";
pub(crate) const CONTRADICTED: &str = "a state contradicts the verdict";
pub(crate) const FAULT: &str = "a run-time error is possible";

/// A model and a query, with the header of a certificate for them.
pub(crate) struct Case {
    model: Model,
    query: Query,
    header: Value,
    pub(crate) limits: Limits,
    pub(crate) threads: usize,
}

impl Case {
    /// The verdict is the one that needs an exhaustive search.
    pub(crate) fn new(text: &str, formula: &str) -> Case {
        let mut sources = Sources::new();
        let file = sources.add("model.xta", text.into()).unwrap();
        let (document, syntax_errors) = parse_model(&mut sources, file);
        let (model, errors) = compile(&sources, &document, &[]);
        let mut model = model.unwrap_or_else(|| panic!("{syntax_errors:#?}\n{errors:#?}"));
        let span = sources.add_formula("query", formula).unwrap().span;
        let query = model.query(&sources, &parse_query(&sources, span).unwrap()).unwrap();
        let Names { processes, variables, .. } = Names::of(model.network());
        let header = json!({
            "format": "timedart-certificate",
            "version": 1,
            "query": formula,
            "verdict": if formula.starts_with('E') { "violated" } else { "satisfied" },
            "processes": Vec::from_iter(processes),
            "variables": Vec::from_iter(variables),
            "states": 0,
        });
        Case { model, query, header, limits: Limits::default(), threads: 1 }
    }

    /// The same with another value for a field of the header.
    pub(crate) fn with(mut self, field: &str, value: Value) -> Case {
        self.header[field] = value;
        self
    }

    /// A state is written `a b | 0 1 | x <= 3, x - y < 2, y >= 1 | 7`: its locations, its values,
    /// its zone and its rank. Empty parts at the end may be left out.
    pub(crate) fn file(&self, states: &[&str]) -> String {
        let lines = states.iter().map(|state| format!("{}\n", line(state)));
        format!("{}\n{}", self.header, lines.collect::<String>())
    }

    pub(crate) fn check(&self, file: impl BufRead) -> Result<Accepted, Error> {
        Certificate::open(file, &self.limits)?.check(
            self.model.network(),
            &self.query,
            self.threads,
        )
    }

    /// Applies the rules to the initial locations and variables with all clock values. That is one
    /// state alone, so that nothing else polls the limits.
    pub(crate) fn first_successors(&self) -> Result<Vec<Successor>, Flaw> {
        self.with_rules(|rules, network| {
            let bound = |left, _| if left == 0 { Bound::ZERO } else { Bound::INFINITY };
            let zone = Dbm::from_bounds(row_count(network), bound).unwrap();
            rules.successors(Role::Reachable, network.memory.initial(), zone)
        })
    }

    pub(crate) fn with_rules<T>(&self, apply: impl FnOnce(&mut Rules, &Network) -> T) -> T {
        let header: Header = serde_json::from_value(self.header.clone()).unwrap();
        let claim = Claim::new(&self.query, header.verdict, &header.values, header.scope).unwrap();
        let network = self.model.network();
        apply(&mut Rules::new(network, &claim, &self.limits), network)
    }

    #[track_caller]
    pub(crate) fn accepts(&self, states: &[&str]) -> &Case {
        assert_eq!(self.check(self.file(states).as_bytes()).unwrap().states, states.len());
        self
    }

    #[track_caller]
    pub(crate) fn rejects(&self, states: &[&str], reason: &str) -> &Case {
        match self.check(self.file(states).as_bytes()) {
            Err(Error::Rejected(rejection)) => assert_eq!(rejection.reason, reason),
            other => panic!("{other:?}"),
        }
        self
    }

    /// Accepts these states, and rejects them if any one is left out.
    #[track_caller]
    pub(crate) fn needs(&self, states: &[&str]) -> &Case {
        for dropped in 0..states.len() {
            let fewer = [&states[..dropped], &states[dropped + 1..]].concat();
            let outcome = self.check(self.file(&fewer).as_bytes());
            let is_missed =
                matches!(&outcome, Err(Error::Rejected(it)) if it.reason.contains("covers"));
            assert!(is_missed, "without `{}`: {outcome:?}", states[dropped]);
        }
        self.accepts(states)
    }
}

fn line(state: &str) -> Value {
    let parts: Vec<_> = state.split('|').map(str::trim).chain([""; 3]).collect();
    let number = |text: &str| text.parse::<i64>().unwrap();
    let constraint = |text: &str| match text.split_whitespace().collect::<Vec<_>>()[..] {
        [clock, ">=", bound] => json!(["0", clock, "<=", -number(bound)]),
        [clock, ">", bound] => json!(["0", clock, "<", -number(bound)]),
        [clock, relation, bound] => json!([clock, "0", relation, number(bound)]),
        [left, "-", right, relation, bound] => json!([left, right, relation, number(bound)]),
        _ => panic!("`{text}` is no constraint"),
    };
    json!({
        "locations": Vec::from_iter(parts[0].split_whitespace()),
        "values": Vec::from_iter(parts[1].split_whitespace().map(number)),
        "zone": Vec::from_iter(parts[2].split_terminator(',').map(constraint)),
        "rank": parts[3].parse::<u64>().ok(),
    })
}
