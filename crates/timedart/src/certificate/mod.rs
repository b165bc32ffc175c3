//! Certificates: proofs of exhaustive answers, which can be checked without trusting a search.
//!
//! ```
//! use timedart::{Model, Options, Verdict};
//!
//! let mut model = Model::load("../../samples/fischer.xml")?;
//! let options = Options::default();
//! let answer = model.verify("E<> P(1).critical && P(2).critical", &options)?;
//! let mut file = Vec::new();
//! model.write_certificate(&answer, &options, &mut file)?;
//!
//! let proof = model.certify(&file[..], &options)?;
//! assert_eq!((proof.formula, proof.verdict), (answer.formula, Verdict::Violated));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod outcome;
mod write;

pub use outcome::{NoCertificate, NotCertified, Proof, ProvedValues, Rejection};
pub use timedart_certify::format::Scope;
#[cfg(feature = "cli")]
pub(crate) use write::statement;
