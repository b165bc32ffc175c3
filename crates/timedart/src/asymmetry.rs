//! The hint for a model that is nearly symmetric.

use timedart_network::Network;
use timedart_parser::Diagnostic;
use timedart_product::{Asymmetry, AsymmetryCause};

use crate::{Model, codes};

/// Points at what keeps the instances of a template from being interchangeable.
pub(crate) fn hint(model: &Model, network: &Network, asymmetry: &Asymmetry) -> Diagnostic {
    let process = network.process(asymmetry.process);
    let template = model.template(process).map_or(&process.name, |template| &template.name.text);
    let remark = match asymmetry.breach {
        AsymmetryCause::Arithmetic => "this computes with an id, or orders ids",
        AsymmetryCause::ClockBound => "an id decides this clock value",
        AsymmetryCause::OrderedLoop => {
            "this goes through the ids in order, and the order may matter"
        }
        AsymmetryCause::LocalArray => "an id indexes an array that is local to a function",
        AsymmetryCause::OrderedReceivers => {
            "the order in which a broadcast's receivers do this may matter"
        }
        AsymmetryCause::OrderedInvariants => {
            "this can fail, so the order of the invariants may matter"
        }
        AsymmetryCause::SinglesOut => "this treats one instance unlike the others",
    };
    Diagnostic::new(codes::ASYMMETRY, format!("the instances of `{template}` are nearly symmetric"))
        .label(asymmetry.span, remark)
        .help("if ids were only copied, tested with `==` and used as indices, the search could treat the instances as interchangeable")
}
