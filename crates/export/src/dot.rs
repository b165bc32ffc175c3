//! Graphviz's DOT language.

use timedart_parser::Sources;
use timedart_parser::document::{Document, LocationKind};

use crate::diagram::{Arrow, Diagram, Node, Role, Text};

const HEADER: &str = r##"digraph {
  graph [fontname="Helvetica", fontsize=14, labeljust=l, style=rounded, color="#b9c0cf"]
  node [fontname="Helvetica", fontsize=12, style=filled, fillcolor="#e6eaf3", width=0.4, height=0.4]
  edge [fontname="Helvetica", fontsize=11, color="#5e687b", arrowsize=0.8]
"##;

/// Graphviz reads no string of 16 KiB or more, but joins shorter ones with `+`.
const LONGEST_STRING: usize = 8_000;

/// A model's templates in Graphviz's DOT language, each as a cluster.
///
/// ```
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "process P() { state a, b; init a; trans a -> b { guard 1 < 2; }; } system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("p.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
/// assert!(timedart_export::dot(&sources, &document).contains(r#"t0n0 -> t0n1 [label=" 1 < 2"#));
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn dot(sources: &Sources, document: &Document) -> String {
    graph(&Diagram::all(sources, document))
}

/// A graph with a cluster for each diagram. Graphviz lays it out, so no coordinates are needed.
pub(crate) fn graph(diagrams: &[Diagram]) -> String {
    let clusters = diagrams.iter().enumerate().map(|(index, diagram)| cluster(index, diagram));
    format!("{HEADER}{}}}\n", clusters.collect::<String>())
}

fn cluster(number: usize, diagram: &Diagram) -> String {
    let title = match diagram.parameters.as_str() {
        "" => diagram.name.clone(),
        parameters => format!("{}({parameters})", diagram.name),
    };
    let mut lines = vec![format!("label={}", quote(&title))];
    for (index, node) in diagram.nodes.iter().enumerate() {
        let initial = if diagram.initial == Some(index) { ", peripheries=2" } else { "" };
        lines.push(format!("t{number}n{index} [{}{initial}]", node_attributes(node)));
    }
    for arrow @ Arrow { source, target, .. } in &diagram.arrows {
        let style = if arrow.controllable { "" } else { ", style=dashed" };
        let label = quote(&edge_label(&arrow.texts));
        lines.push(format!("t{number}n{source} -> t{number}n{target} [label={label}{style}]"));
    }
    format!("  subgraph cluster_{number} {{\n    {}\n  }}\n", lines.join("\n    "))
}

fn node_attributes(node: &Node) -> String {
    let flag = match node.kind {
        LocationKind::Branchpoint => return "shape=point, width=0.12, height=0.12".to_owned(),
        LocationKind::Normal => None,
        LocationKind::Urgent => Some("(urgent)".to_owned()),
        LocationKind::Committed => Some("(committed)".to_owned()),
    };
    let lines: Vec<_> = node.texts.iter().map(captioned).chain(flag).collect();
    format!("label={}", quote(&lines.join("\n")))
}

/// The blanks keep the text off the lines beside it.
fn edge_label(texts: &[Text]) -> String {
    let texts: Vec<_> = texts.iter().map(captioned).collect();
    let lines = texts.iter().flat_map(|text| text.lines());
    lines.map(|line| format!(" {line} ")).collect::<Vec<_>>().join("\n")
}

/// A bare number would not say what it is.
fn captioned(text: &Text) -> String {
    match text.role {
        Role::Rate => format!("rate {}", text.content),
        Role::Probability => format!("weight {}", text.content),
        _ => text.content.clone(),
    }
}

/// A string that Graphviz shows as it is, although it expands `\N` and `&lt;` in labels.
fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    let mut piece_start = 0;
    for character in text.chars() {
        if quoted.len() - piece_start > LONGEST_STRING {
            quoted.push_str("\" + \"");
            piece_start = quoted.len();
        }
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '&' => quoted.push_str("&amp;"),
            '\n' => quoted.push_str("\\n"),
            _ if character.is_control() => quoted.push(' '),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
