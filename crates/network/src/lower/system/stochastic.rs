//! Exponential rates and probability weights.
//!
//! Only statistical checks read these labels. An error in one therefore refuses only statistical
//! queries, and a model with such an error can still be verified symbolically.

use timedart_parser::document::{Label, Stochastic};

use crate::lower::body::Context;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, RealExpr};

impl Lowerer<'_> {
    /// The value of a rate or a weight, unless there is none or it has an error.
    pub(crate) fn stochastic_label(
        &mut self,
        context: Context,
        label: Option<&Label<Stochastic>>,
    ) -> Option<Box<RealExpr>> {
        let label = label.filter(|_| !self.reporter.is_sketching())?;
        let value = self.for_statistics_only(|this| {
            this.label(context, |this| match &label.value {
                Stochastic::Blank => None,
                Stochastic::Value(value) => this.real_expr(value).ok(),
                Stochastic::Ratio(dividend, divisor) => {
                    let (dividend, divisor) = (this.real_expr(dividend), this.real_expr(divisor));
                    let (dividend, divisor) = (dividend.ok()?, divisor.ok()?);
                    Some(fold::real::binary(BinaryOp::Divide, dividend, divisor, label.span))
                }
                Stochastic::Malformed(errors) => {
                    errors.iter().for_each(|error| _ = this.report(error.clone()));
                    None
                }
            })
        });
        value.map(Box::new)
    }
}
