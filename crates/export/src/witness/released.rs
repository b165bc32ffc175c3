//! Writes the library's [`Trace`] type. It is kept for programs that were written against version
//! 0.1.

use std::io::{self, Write};

use timedart_network::{CheckedRun, Claim, ClockId, Condition, Ending, Run, Trace};

use super::format::TraceFormat;
use super::model::LabelledNetwork;

/// A [`Trace`] of a model. [`LabelledNetwork::write_trace`] does the same for a checked run.
#[derive(Clone, Copy)]
pub struct Witness<'a> {
    /// The model.
    pub model: &'a LabelledNetwork<'a>,
    /// A run of its network.
    pub trace: &'a Trace,
    /// Not read, since the network tells which clocks stand still.
    pub stopped: &'a [Vec<ClockId>],
}

impl Witness<'_> {
    /// Checks the trace, and writes it.
    ///
    /// ```
    /// use timedart_export::{LabelledNetwork, TraceFormat, Witness};
    /// use timedart_network::{Claim, Condition, Ending, Run, compile, replay};
    /// use timedart_parser::{Sources, parse_model};
    ///
    /// let text = "clock x; process P() { state a { x <= 3 }; init a; } system P;";
    /// let mut sources = Sources::new();
    /// let file = sources.add("p.xta", text.into()).unwrap();
    /// let (document, _) = parse_model(&mut sources, file);
    /// let model = compile(&sources, &document, &[]).0.unwrap();
    /// let run = Run { ticks_per_unit: 1, steps: vec![], final_delay: 2, ending: Ending::Reached };
    /// let trace = replay(model.network(), &run, &Claim::Reaches(Condition::TRUE)).unwrap();
    ///
    /// let model = LabelledNetwork::new(&sources, &document, model.network());
    /// let mut out = Vec::new();
    /// Witness { model: &model, trace: &trace, stopped: &[] }.write(TraceFormat::PostStable, &mut out)?;
    /// assert_eq!(out, b"\nState:\n( P.a )\nx<=3\n");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`LabelledNetwork::write_trace`], or with [`io::ErrorKind::InvalidInput`] if the trace is
    /// not a run of the model.
    pub fn write(&self, format: TraceFormat, out: &mut dyn Write) -> io::Result<()> {
        let invalid = |why: String| io::Error::new(io::ErrorKind::InvalidInput, why);
        let run = self.trace.to_run().ok_or_else(|| invalid("a time is too large".to_owned()))?;
        let (ending, claim) = match run.ending {
            Ending::Fault(edges) => (Ending::Fault(edges), Claim::Faults),
            _ => (Ending::Reached, Claim::Reaches(Condition::TRUE)),
        };
        let checked = CheckedRun::new(self.model.network, Run { ending, ..run }, &claim);
        self.model.write_trace(&checked.map_err(|why| invalid(why.to_string()))?, format, out)
    }
}
