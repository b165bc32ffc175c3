//! Lines that are written for a terminal, as text for the page.

use crate::cli::text::LineResult;

/// Collects the lines that `write` gives, without their colours.
pub(super) fn plain_text(
    write: impl FnOnce(&mut dyn FnMut(&str) -> LineResult) -> LineResult,
) -> String {
    let mut lines = String::new();
    _ = write(&mut |line| {
        lines.extend(anstream::adapter::strip_str(line));
        Ok(())
    });
    lines
}
