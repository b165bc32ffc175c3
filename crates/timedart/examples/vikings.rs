//! Prints the fastest way for the Vikings to cross. Run it from the repository's root.

fn main() -> Result<(), timedart::Error> {
    let mut model = timedart::Model::load("samples/vikings.xml")?;
    let mut options = timedart::Options::default();
    options.trace = Some(timedart::TraceKind::Fastest);
    let answer = model.verify("E<> forall (i : id_t) Viking(i).safe", &options)?;
    println!("{}", answer.verdict);
    for step in answer.trace.iter().flat_map(|trace| &trace.steps) {
        println!("at {}: {}", step.time, step.edges[0]);
    }
    Ok(())
}
