//! Small certificates that were written without any search, and what the checker makes of them.
//!
//! For each check there is a certificate that only this check rejects. For each rule of the
//! semantics there is one that is accepted only because of that rule.

mod actions;
mod case;
mod covering;
mod delays;
mod dependencies;
mod files;
mod limits;
mod liveness;
mod values;
