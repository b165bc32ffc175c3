//! The report: one page with its style, its scripts and its data inside.
//!
//! The model's text reaches the page only as JSON, and the scripts make only text nodes of it.

mod data;
mod diagnostic;
mod json;
mod page;
mod statistics;
mod trace;
mod unused;

use std::io::{self, Write};

pub use page::{Page, PageHoldup, PageQuery, PageReason, PageTrace};
pub use statistics::{PageDistribution, PageEstimate, PageSamples, PageStatistics, PageTrajectory};
pub use unused::{AffectedInstances, TemplatePart, UnusedLocationOrEdge};

const STYLE: &str = concat!(
    include_str!("assets/page.css"),
    include_str!("assets/explorer.css"),
    include_str!("assets/plot.css")
);
const BODY: &str = include_str!("assets/body.html");
const SCRIPT: &str = concat!(
    include_str!("assets/dom.js"),
    include_str!("assets/geometry.js"),
    include_str!("assets/labels.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/axis.js"),
    include_str!("assets/polyline.js"),
    include_str!("assets/plot.js"),
    include_str!("assets/statistics.js"),
    include_str!("assets/trace.js"),
    include_str!("assets/gallery.js"),
    include_str!("assets/signals.js"),
    include_str!("assets/panels.js"),
    include_str!("assets/lanes.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/ending.js"),
    include_str!("assets/player.js"),
    include_str!("assets/main.js"),
);
/// The browser is to fetch nothing, whatever the page holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A self-contained page with the verdicts, the diagnostics, the plots, the processes and their traces.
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
    let mut out = Vec::new();
    write_html(page, &[], &mut out).expect("writing to memory cannot fail");
    String::from_utf8(out).expect("the page is made of text")
}

/// Writes the page of [`html`] piece by piece. `record` says what was verified and how, as names
/// and values: the version, the digest, the options.
///
/// # Errors
/// If `out` fails. It is written in small pieces, so it should be buffered.
pub fn write_html(page: &Page, record: &[(&str, String)], out: &mut dyn Write) -> io::Result<()> {
    write!(
        out,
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
{BODY}"#
    )?;
    // Each trace and each query's samples have an element of their own, which the page reads only
    // when it shows them.
    let mut lengths = vec![None; page.queries.len()];
    for (index, query) in page.queries.iter().enumerate() {
        if let Some((network, run)) = page.network.zip(query.trace.as_ref()) {
            let frames = trace::Frames::new(page.document, network);
            let id = format!("trace-{index}");
            lengths[index] = Some(data_element(&id, out, |out| frames.write(run, out))?);
        }
        if let Some(statistics) = query.statistics.as_ref().filter(|it| !it.samples.is_empty()) {
            let id = format!("samples-{index}");
            data_element(&id, out, |out| json::write(out, &statistics.samples))?;
        }
    }
    data_element("data", out, |out| json::write(out, &data::report(page, record, &lengths)))?;
    write!(out, "<script>\n{SCRIPT}</script>\n</body>\n</html>\n")
}

fn data_element<T>(
    id: &str,
    out: &mut dyn Write,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<T> {
    write!(out, r#"<script id="{id}" type="application/json">"#)?;
    let result = contents(out)?;
    writeln!(out, "</script>").map(|()| result)
}
