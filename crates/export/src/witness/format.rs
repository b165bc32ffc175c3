//! The forms of trace.

use std::io::{self, Write};

use timedart_network::{CheckedRun, DbmRows};

use super::model::LabelledNetwork;
use super::run::LabelledRun;
use super::{text, xml, xtr};

/// The most bytes of zones that are held at a time.
const MOST_BYTES: usize = 1 << 30;

/// How many zones are in memory at once while the zones along a run are computed.
const WORKING_ZONES: usize = 4;

/// A form of trace. All but `Concrete` are symbolic: a state holds a zone of clock values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceFormat {
    /// Text with each delay and each clock's value, as `verifyta -t` prints it.
    Concrete,
    /// Text with all the clock values that the steps so far can lead to, as for `-y`.
    PostStable,
    /// Text with only those of them from which the remaining steps can be taken, as for `-Y`.
    Stable,
    /// The `.xtr` file of UPPAAL's simulator, as for `-f`.
    Xtr,
    /// The XML file of `-X`.
    Xml,
}

impl LabelledNetwork<'_> {
    /// Writes a run of this network a state at a time, so `out` should be buffered.
    ///
    /// # Errors
    /// If `out` fails, or with [`io::ErrorKind::OutOfMemory`] before anything is written if the
    /// zones would not fit in memory.
    pub fn write_trace(
        &self,
        run: &CheckedRun,
        format: TraceFormat,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let labelled = LabelledRun { model: self, run };
        let reachable =
            || self.check_memory(run, WORKING_ZONES).map(|()| run.reachable_zones(self.network));
        match format {
            TraceFormat::Concrete => text::concrete(labelled, out),
            TraceFormat::PostStable => text::symbolic(labelled, reachable()?, out),
            TraceFormat::Stable => {
                self.check_memory(run, WORKING_ZONES + run.length())?;
                text::symbolic(labelled, run.stable_zones(self.network).into_iter(), out)
            }
            TraceFormat::Xtr => xtr::write(labelled, reachable()?, out),
            TraceFormat::Xml => xml::write(labelled, reachable()?, out),
        }
    }

    fn check_memory(&self, run: &CheckedRun, zones: usize) -> io::Result<()> {
        let size = DbmRows::count(self.network);
        if size.saturating_mul(size).saturating_mul(zones) <= MOST_BYTES / size_of::<i64>() {
            return Ok(());
        }
        let (clocks, steps) = (self.network.clocks.len(), run.length());
        let why =
            format!("the zones of {clocks} clocks over {steps} steps would take more than 1 GiB");
        Err(io::Error::new(io::ErrorKind::OutOfMemory, why))
    }
}
