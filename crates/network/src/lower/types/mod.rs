//! Types, and the values that expressions compile to. These are data: none needs the lowerer.

pub(super) mod builtin;
pub(super) mod dynamic;
pub(super) mod signature;
pub(super) mod ty;
pub(super) mod value;
