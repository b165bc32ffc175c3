//! verifyta's text traces. A blank line comes before each block.

use std::io::{self, Write};

use timedart_network::{Bound, CheckedStep, Dbm, DbmConstraint, DbmRows, Delay, TraceState};

use super::labels::{Labels, location_list, word};
use super::run::LabelledRun;

pub(super) fn concrete(run: LabelledRun, out: &mut dyn Write) -> io::Result<()> {
    let show = |now: &TraceState, out: &mut dyn Write| {
        let clocks = now.clocks.iter().map(|x| format!("{}={}", x.name, x.value.to_f64()));
        state(now, &[clocks.chain(variables(now)).collect::<Vec<_>>().join(" ")], out)
    };
    let wait = |delay: &Delay, now: &mut TraceState, out: &mut dyn Write| {
        if delay.length.is_zero() {
            return Ok(());
        }
        writeln!(out, "\nDelay: {}", delay.length.to_f64())?;
        delay.pass(now);
        show(now, out)
    };
    let mut now = run.run.initial().clone();
    show(&now, out)?;
    for step in run.steps() {
        wait(&step.delay, &mut now, out)?;
        transition(run, &step, out)?;
        step.act(&mut now);
        show(&now, out)?;
    }
    wait(run.run.final_delay(), &mut now, out)
}

pub(super) fn symbolic(
    run: LabelledRun,
    mut zones: impl Iterator<Item = Dbm>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let clocks: Vec<_> = run.model.clocks().collect();
    run.each_state(|now, step| {
        if let Some(step) = step {
            transition(run, step, out)?;
        }
        let zone = zones.next().expect("each state has a zone");
        let bounds: Vec<_> = zone.constraints().filter_map(|each| bound(each, &clocks)).collect();
        state(now, &[variables(now).collect::<Vec<_>>().join(" "), bounds.join(" and ")], out)
    })
}

fn state(state: &TraceState, lines: &[String], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nState:\n( {})", location_list(&state.locations))?;
    lines.iter().filter(|line| !line.is_empty()).try_for_each(|line| writeln!(out, "{line}"))
}

fn variables(state: &TraceState) -> impl Iterator<Item = String> {
    state.variables.iter().map(|each| format!("{}={}", each.name, i32::from(each.value)))
}

/// verifyta leaves out the total time, and that a clock is not negative.
fn bound(DbmConstraint { left, right, bound }: DbmConstraint, clocks: &[&str]) -> Option<String> {
    let (value, or_equal) = (bound.value(), if bound.is_strict() { "" } else { "=" });
    match (left, right) {
        (DbmRows::TIME, _) | (_, DbmRows::TIME) => None,
        (DbmRows::ZERO, _) if bound == Bound::ZERO => None,
        (DbmRows::ZERO, _) => Some(format!("{}>{or_equal}{}", clocks[right], -value)),
        (_, DbmRows::ZERO) => Some(format!("{}<{or_equal}{value}", clocks[left])),
        _ => Some(format!("{}-{}<{or_equal}{value}", clocks[left], clocks[right])),
    }
}

fn transition(run: LabelledRun, step: &CheckedStep, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nTransition:")?;
    step.edges.iter().try_for_each(|edge| {
        let Labels { guard, sync, update } = run.model.labels(edge);
        let (process, source, target) =
            (&edge.process_name, word(&edge.source), word(&edge.target));
        writeln!(out, "  {process}.{source}->{process}.{target} {{ {guard}, {sync}, {update} }}")
    })
}
