//! A flattened model, read back, is the model.

use timedart_checker::{Failure, Limit, Options};
use timedart_export::{FlatFormat, Flattening, NumberedQuery};
use timedart_oracle::{Kind, Loaded, Oracle};
use timedart_parser::{Sources, parse_model};
use timedart_product::Automaton;

use crate::draw::Draw;
use crate::{ORACLE_BUDGET, checker, seeds};

fn saved_formulas(xml: &str) -> Vec<String> {
    let mut sources = Sources::new();
    let file = sources.add("flat.xml", xml.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    document.queries.iter().map(|query| sources.text(query.span).to_owned()).collect()
}

/// Flattens a model with its queries, and gives how many verdicts could be compared.
fn compare(text: &str, formulas: &[String]) -> usize {
    let mut loaded = Loaded::new(text);
    let queries: Vec<_> = formulas.iter().map(|formula| loaded.query(formula)).collect();
    let numbered = (0..queries.len()).map(|number| NumberedQuery {
        number,
        formula: &formulas[number],
        comment: "",
        query: &queries[number],
    });
    let flattening = Flattening::new(FlatFormat::Uppaal, numbered);
    let original = checker(loaded.network(), &Options::default());
    let flat = match original.flatten(&flattening.conditions(), 150, |_| {}) {
        Ok(flat) => flat,
        Err(Failure::Limit(Limit::Size("locations", _))) => return 0,
        Err(Failure::Fault(_)) => {
            let oracle = Oracle::new(loaded.network(), ORACLE_BUDGET);
            assert!(oracle.is_none_or(|oracle| oracle.reaches_fault()), "{text}");
            return 0;
        }
        Err(failure) => panic!("{failure:?}: {formulas:?}\n{text}"),
    };
    let written = flattening.write(loaded.network(), &flat);

    let mut read_back = Loaded::new(&written.text);
    let rewritten: Vec<_> =
        saved_formulas(&written.text).iter().map(|formula| read_back.query(formula)).collect();
    let network = read_back.network();
    assert_eq!(
        (network.processes.len(), network.variables.len(), network.channels.len()),
        (1, 0, 0)
    );
    if Automaton::new(loaded.network()).flattens_in_integer_time() {
        assert!(Automaton::new(network).closed().is_some(), "{formulas:?}\n{text}");
    }

    let is_kept = |number: &usize| written.left_out.iter().all(|left_out| left_out.0 != *number);
    let answers = original.answers(&queries);
    let expected: Vec<_> =
        (0..queries.len()).filter(is_kept).map(|it| &answers[it].outcome).collect();
    let answers = checker(network, &Options::default()).answers(&rewritten);
    let found: Vec<_> = answers.iter().map(|answer| &answer.outcome).collect();
    assert_eq!(found, expected, "{formulas:?}\n{text}");
    found.len()
}

#[test]
fn a_flattened_model_gives_the_same_verdicts() {
    let forms = ["E<> @", "A[] @", "A[] not deadlock", "E<> deadlock && (@)", "A<> @"];
    let drawn = seeds(56).map(|seed| Draw::new(0, &forms).texts(seed));
    let compared: usize =
        drawn.map(|(_, random, formulas)| compare(random.text(), &formulas)).sum();
    assert!(compared > 130, "only {compared} verdicts were compared");
}

#[test]
fn so_it_does_where_priorities_meet_a_clock_difference_in_a_query() {
    let forms = [
        "E<> $clock - $clock >= 1 && @",
        "A[] $clock - $clock < 2 || @",
        "E<> $clock - $clock == 1",
    ];
    let draw = Draw { kinds: &[Kind::Plain], ..Draw::new(0, &forms) };
    let ranked = seeds(80).map(|seed| draw.texts(seed)).filter_map(|(_, random, formulas)| {
        let (declarations, system) = random.text().rsplit_once("system ")?;
        // The last process outranks the others, whatever the flavour.
        let (others, last) = system.rsplit_once(", ")?;
        Some(compare(&format!("{declarations}system {others} < {last}"), &formulas))
    });
    let compared: usize = ranked.sum();
    assert!(compared > 50, "only {compared} verdicts were compared");
}
