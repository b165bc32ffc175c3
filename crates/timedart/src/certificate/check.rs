//! Checks a certificate. This compiles its query, and leaves its states to the crate `certify`.

use std::collections::BTreeMap;
use std::io::{BufReader, Read};
use std::sync::Arc;

use timedart_certify::format::{self, Header};
use timedart_certify::{self as certify, Certificate};
use timedart_network::{Limits, Query};
use timedart_parser::{Class, Diagnostic, parse_query};

use super::outcome::{NotCertified, Proof, ProvedValues, Rejection, fault_text};
use crate::deadline::Deadline;
use crate::model::FORMULA_SOURCE;
use crate::stack::with_stack;
use crate::{Model, Options, Verdict};

impl Model {
    /// Checks that a certificate proves its query for this model. No engine takes part.
    ///
    /// The query is the certificate's own, so see that [`Proof::formula`] is the one that you mean.
    /// Of the options, only the threads and the limits count.
    pub fn certify(
        &mut self,
        certificate: impl Read,
        options: &Options,
    ) -> Result<Proof, NotCertified> {
        let deadline = Deadline::start(options);
        let input = BufReader::with_capacity(1 << 16, certificate);
        let certificate = Certificate::open(input, &deadline.limits)
            .map_err(|error| self.not_certified(error, None, &deadline))?;
        let header = Arc::clone(certificate.header());
        let query = self.certified_query(&header, &deadline)?;
        let network = self.network().expect("a query has compiled for it");
        let accepted = with_stack(|| certificate.check(network, &query, options.thread_count()))
            .map_err(|error| self.not_certified(error, Some(&header), &deadline))?;
        Ok(Proof {
            verdict: match header.verdict {
                format::Verdict::Satisfied => Verdict::Satisfied,
                format::Verdict::Violated => Verdict::Violated,
            },
            values: ProvedValues::list(&query, &header.values, &self.sources),
            formula: header.query.clone(),
            scope: accepted.scope,
            states: accepted.states,
        })
    }

    fn certified_query(
        &mut self,
        header: &Header,
        deadline: &Deadline,
    ) -> Result<Query, NotCertified> {
        let Some(model) = &mut self.compiled else {
            return Err(NotCertified::Model(self.error(&self.diagnostics)));
        };
        let malformed = |reason| NotCertified::Malformed { line: 1, reason };
        let text = self.sources.add_formula(FORMULA_SOURCE, &header.query);
        let text = text.ok_or_else(|| malformed("its query is blank".to_owned()))?;
        let parsed = parse_query(&self.sources, text.span).map_err(|errors| {
            malformed(format!("its query cannot be read: {}", first_error(&errors)))
        })?;
        let memory = deadline.limits.memory.map(|all| all.saturating_sub(header.bytes()));
        let limits = Limits { memory, ..deadline.limits.clone() };
        match model.query_within(&self.sources, &parsed, &limits) {
            Ok((Some(query), _)) => Ok(query),
            Ok((None, errors)) => Err(NotCertified::Rejected(Box::new(Rejection {
                formula: header.query.clone(),
                reason: format!("the query does not fit the model: {}", first_error(&errors)),
                hints: self.other_constants(header).into_iter().collect(),
                ..Rejection::default()
            }))),
            Err(stopped) => Err(NotCertified::Limit(deadline.limit(stopped))),
        }
    }

    fn not_certified(
        &self,
        error: certify::Error,
        header: Option<&Header>,
        deadline: &Deadline,
    ) -> NotCertified {
        match error {
            certify::Error::Rejected(found) => NotCertified::Rejected(Box::new(
                self.rejection(*found, header.expect("only a certificate can be rejected")),
            )),
            certify::Error::Malformed { line, why } => {
                NotCertified::Malformed { line, reason: why }
            }
            certify::Error::Stopped(stopped) => NotCertified::Limit(deadline.limit(stopped)),
            certify::Error::Unreadable(error) => NotCertified::Unreadable(error),
        }
    }

    fn rejection(&self, found: certify::Rejection, header: &Header) -> Rejection {
        let certify::Rejection { mut reason, line, state, step, witness, .. } = found;
        if let Some((fault, network)) = found.fault.zip(self.network()) {
            reason += &format!(": {}", fault_text(&fault, network, &self.sources));
        }
        let truncated = (found.missing_states > 0).then(|| {
            let (all, left) = (header.states, header.states - found.missing_states);
            format!(
                "the file may be truncated: it has {left} of the {all} states that it announces"
            )
        });
        let hints = truncated.into_iter().chain(self.other_constants(header)).collect();
        Rejection { formula: header.query.clone(), reason, line, state, step, witness, hints }
    }

    /// A hint, if the certificate was written with other values for the model's constants.
    fn other_constants(&self, header: &Header) -> Option<String> {
        let own: BTreeMap<_, _> = self.constants.iter().cloned().collect();
        let each = header.constants.iter().map(|(name, value)| format!("{name}={value}"));
        (own != header.constants).then(|| match header.constants.is_empty() {
            true => "it was written with the model's own constants".to_owned(),
            false => format!("it was written with {} set", each.collect::<Vec<_>>().join(", ")),
        })
    }
}

fn first_error(diagnostics: &[Diagnostic]) -> &str {
    let first = diagnostics.iter().find(|it| it.code.class != Class::Warning);
    first.map_or("", |error| &error.message)
}
