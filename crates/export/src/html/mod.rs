//! The report: one page with its style, its scripts and its data inside.
//!
//! The model's text reaches the page only as JSON, and the scripts make only text nodes of it.

mod data;
mod diagnostic;
mod trace;

use timedart_network::{Network, Trace};
use timedart_parser::document::Document;
use timedart_parser::{Diagnostic, Sources};

const STYLE: &str = concat!(include_str!("assets/page.css"), include_str!("assets/explorer.css"));
const BODY: &str = include_str!("assets/body.html");
const SCRIPT: &str = concat!(
    include_str!("assets/dom.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/trace.js"),
    include_str!("assets/gallery.js"),
    include_str!("assets/panels.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/player.js"),
    include_str!("assets/main.js"),
);
/// The browser is to fetch nothing, whatever the page holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A self-contained page with the verdicts, the diagnostics, the processes and their traces.
///
/// ```
/// use timedart_export::{Page, html};
/// use timedart_parser::{Sources, parse_model};
///
/// let mut sources = Sources::new();
/// let file = sources.add("p.xta", "process P() { state a; init a; } system P".into())?;
/// let (document, diagnostics) = parse_model(&mut sources, file);
/// let page = html(&Page {
///     model: "p.xta",
///     sources: &sources,
///     document: &document,
///     network: None,
///     status: "invalid".to_owned(),
///     diagnostics: &diagnostics,
///     queries: Vec::new(),
/// });
/// assert!(page.contains(&diagnostics[0].message));
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn html(page: &Page) -> String {
    // Without a `<`, no text can end the script element or open a comment in it.
    let data = data::report(page).to_string().replace('<', "\\u003c");
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>timedart report</title>
<style>
{STYLE}</style>
</head>
<body>
{BODY}<script id="data" type="application/json">{data}</script>
<script>
{SCRIPT}</script>
</body>
</html>
"#
    )
}

/// All that a report shows.
pub struct Page<'a> {
    /// The model's name, as the heading.
    pub model: &'a str,
    /// The text that the document and the diagnostics point into.
    pub sources: &'a Sources,
    /// As much of the model as was parsed.
    pub document: &'a Document,
    /// What the document compiled to. Without it, templates are drawn and traces are left out.
    pub network: Option<&'a Network>,
    /// `closed`, `strict`, `unsupported` or `invalid`.
    pub status: String,
    /// What was found wrong with the model.
    pub diagnostics: &'a [Diagnostic],
    /// The queries, in order.
    pub queries: Vec<PageQuery<'a>>,
}

/// A query and its answer. Text that does not apply is empty.
#[derive(Default)]
pub struct PageQuery<'a> {
    /// The formula as it was written.
    pub formula: &'a str,
    /// Its author's comment.
    pub comment: &'a str,
    /// `satisfied`, `violated`, `unknown`, `unsupported` or `error`.
    pub verdict: String,
    /// Why it was not decided.
    pub reason: String,
    /// What `sup`, `inf` or `bounds` found, a line for each expression.
    pub values: Vec<String>,
    /// The engine and its statistics.
    pub search: String,
    /// What is wrong with the formula, or the run-time error that it met.
    pub diagnostics: &'a [Diagnostic],
    /// A run of the page's network that shows why.
    pub trace: Option<&'a Trace>,
}
