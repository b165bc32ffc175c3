//! Turns an answer into a statement, and has the prover find its certificate.

use std::io::Write;

use timedart_certify::format::{self, Interval, Scope};
use timedart_certify::{Claim, Flaw};
use timedart_network::{Measure, Network, Query};
use timedart_prover::{NoProof, Statement, prove};

use super::outcome::{NoCertificate, Proof, ProvedValues, fault_text};
use crate::compiled_query::CompileFailure;
use crate::deadline::Deadline;
use crate::stack::with_stack;
use crate::{Answer, End, Extent, Measurement, Model, Options, Verdict};

impl Model {
    /// Searches for a certificate of one of this model's answers, and writes it as JSON Lines.
    ///
    /// That is a second search, with zones and no reductions. Of the options, only the threads and
    /// the limits count. After an error, a part of the certificate may have been written.
    pub fn write_certificate(
        &mut self,
        answer: &Answer,
        options: &Options,
        mut out: impl Write,
    ) -> Result<Proof, NoCertificate> {
        let texts = self.add_formulas(&[&answer.formula]);
        let query = match self.compile_queries(&texts).pop().map(|compiled| compiled.query) {
            Some(Ok(query)) => query,
            Some(Err(CompileFailure::Stopped(limit))) => return Err(NoCertificate::Limit(limit)),
            Some(Err(CompileFailure::Faulty(_))) | None => {
                return Err(NoCertificate::NotExhaustive);
            }
        };
        self.prove(&query, answer, options, |write| write(&mut out))
    }

    /// Once a certificate has been found, `deliver` gets the function that writes it.
    pub(crate) fn prove(
        &self,
        query: &Query,
        answer: &Answer,
        options: &Options,
        deliver: impl FnOnce(&CertificateWriter) -> Result<(), NoCertificate>,
    ) -> Result<Proof, NoCertificate> {
        let network = self.network().ok_or(NoCertificate::NotExhaustive)?;
        let constants = self.constants.iter().cloned().collect();
        let statement = Statement { constants, ..statement(query, answer)? };
        let values = ProvedValues::list(query, &statement.values, &self.sources);
        let deadline = Deadline::start(options);
        let explain = |why| self.no_certificate(why, network, &deadline);
        let threads = options.thread_count();
        let proof = with_stack(|| prove(network, query, statement, &deadline.limits, threads))
            .map_err(explain)?;
        deliver(&|out| proof.write(out).map_err(explain))?;
        let (formula, verdict) = (answer.formula.clone(), answer.verdict);
        Ok(Proof { formula, verdict, values, scope: proof.scope(), states: proof.states() })
    }

    fn no_certificate(
        &self,
        why: NoProof,
        network: &Network,
        deadline: &Deadline,
    ) -> NoCertificate {
        let search = match network.has_stopwatches() {
            true => "on zones, which over-approximate stopwatches,",
            false => "with no reductions,",
        };
        NoCertificate::Unproved(match why {
            NoProof::NoClaim => return NoCertificate::NotExhaustive,
            NoProof::Stopped(stopped) => return NoCertificate::Limit(deadline.limit(stopped)),
            NoProof::Unwritable(error) => return NoCertificate::Unwritable(error),
            NoProof::Flaw(Flaw::Stopwatch) | NoProof::TooLarge(_) => why.to_string(),
            NoProof::Flaw(Flaw::Fault(ref fault)) => {
                format!("{search} {why}: {}", fault_text(fault, network, &self.sources))
            }
            NoProof::Flaw(_) | NoProof::Cycle => format!("{search} {why}"),
        })
    }
}

/// Writes a certificate that has been found.
type CertificateWriter<'w> = dyn Fn(&mut dyn Write) -> Result<(), NoCertificate> + 'w;

/// What the certificate of an answer has to prove.
pub(crate) fn statement(query: &Query, answer: &Answer) -> Result<Statement, NoCertificate> {
    let verdict = match answer.verdict {
        Verdict::Satisfied => format::Verdict::Satisfied,
        Verdict::Violated => format::Verdict::Violated,
        _ => return Err(NoCertificate::NotExhaustive),
    };
    let values: Vec<_> = answer.values.iter().map(intervals).collect::<Result<_, _>>()?;
    // A cycle shows that a supremum is infinite, and there is then no bound to prove.
    let is_unbounded = |it: &Measurement| it.extent == Extent::Unbounded;
    let has_no_bound = !values.is_empty() && answer.values.iter().all(is_unbounded);
    if has_no_bound || Claim::new(query, verdict, &values, Scope::Reachable).is_none() {
        return Err(NoCertificate::NotExhaustive);
    }
    Ok(Statement { values, ..Statement::new(&answer.formula, verdict) })
}

fn intervals(measurement: &Measurement) -> Result<Vec<Interval>, NoCertificate> {
    let ends = match &measurement.extent {
        Extent::Empty => Vec::new(),
        Extent::Unbounded => vec![[None, None]],
        Extent::Bound(end) if measurement.measure == Measure::Inf => vec![[Some(*end), None]],
        Extent::Bound(end) => vec![[None, Some(*end)]],
        Extent::Intervals(all) => all.iter().map(|it| [Some(it.low), it.high]).collect(),
    };
    let written = |End { value, strict }| match value.try_into() {
        Ok(bound) => Ok(format::End { bound, strict }),
        Err(why) => Err(NoCertificate::Unproved(String::from(why))),
    };
    let each = ends.into_iter().map(|[low, high]| {
        Ok(Interval { low: low.map(written).transpose()?, high: high.map(written).transpose()? })
    });
    each.collect()
}
