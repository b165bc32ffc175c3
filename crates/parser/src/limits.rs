//! What the parser refuses outright. Each limit lies far above what real models need.

/// The size of a file, in bytes.
pub const FILE_SIZE: usize = 64 << 20;

/// Brackets within brackets, and XML elements within elements.
pub const NESTING: usize = 1_000;

/// The depth of an expression's tree, and that of a function's statements. Each term of a sum
/// and each `else if` is a level; a chain of `&&` or of `||` is one level however long.
pub const DEPTH: usize = 10_000;

/// The most syntax errors that are reported in one text. The rest of it is passed over.
pub const ERRORS: usize = 500;
