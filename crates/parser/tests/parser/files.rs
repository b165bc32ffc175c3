//! Files as they are saved: encodings, line ends, and edits that keep both.

use timedart_parser::ast::ExprKind;
use timedart_parser::{Sources, Span, codes, parse_model};

use crate::{Parsed, render, show, with_guard};

const GUARD: &str = "/* é */ x &gt; 1 &amp;&amp;\nx &lt;= 2";

/// The same model as each kind of editor would save it.
fn saved(guard: &str) -> Vec<(&'static str, Vec<u8>)> {
    let declared = |encoding: &str| {
        format!("<?xml version='1.0' encoding='{encoding}'?>{}", with_guard(guard))
    };
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let latin1 = |text: String| text.chars().map(|c| c as u8).collect();
    let utf8 = declared("utf-8");
    vec![
        ("clean", utf8.clone().into()),
        ("CRLF", utf8.replace('\n', "\r\n").into()),
        ("CR", utf8.replace('\n', "\r").into()),
        ("BOM", format!("\u{feff}{utf8}").into()),
        ("two BOMs", format!("\u{feff}\u{feff}{utf8}").into()),
        (
            "UTF-16",
            utf16(
                format!("\u{feff}{}", declared("utf-16").replace('\n', "\r\n")),
                u16::to_le_bytes,
            ),
        ),
        ("UTF-16 declared as UTF-8", utf16(format!("\u{feff}{utf8}"), u16::to_be_bytes)),
        ("UTF-16LE without a BOM", utf16(with_guard(guard), u16::to_le_bytes)),
        ("UTF-16BE without a BOM", utf16(with_guard(guard), u16::to_be_bytes)),
        ("UTF-8 declared as UTF-16", declared("utf-16").into()),
        ("Latin-1", latin1(declared("ISO-8859-1"))),
        ("Latin-1 declared as UTF-8", latin1(utf8)),
        ("GBK", encoding_rs::GBK.encode(&declared("gb2312")).0.into()),
        ("an unknown encoding", declared("martian").into()),
    ]
}

fn guard_span(parsed: &Parsed) -> Span {
    parsed.template().edges[0].guard.as_ref().unwrap().span
}

/// The span of the only occurrence of `part` in the guard.
fn within_guard(parsed: &Parsed, part: &str) -> Span {
    let guard = guard_span(parsed);
    let start = guard.start + parsed.sources.text(guard).find(part).unwrap() as u32;
    Span { start, end: start + part.len() as u32 }
}

#[test]
fn every_way_of_saving_reads_alike() {
    let expected = show::document(&Parsed::clean(with_guard(GUARD)).document);
    for (how, bytes) in saved(GUARD) {
        let parsed = Parsed::clean(bytes);
        assert_eq!(show::document(&parsed.document), expected, "{how}");
        assert_eq!(parsed.sources.text(guard_span(&parsed)), "x > 1 &&\nx <= 2", "{how}");
        let places = [">", "2"].map(|part| parsed.sources.locate(within_guard(&parsed, part)));
        assert_eq!(places.map(|at| (at.line, at.column)), [(5, 31), (6, 9)], "{how}");
    }
}

#[test]
fn rewriting_changes_no_other_byte() {
    let expected = saved("/* é */ x &gt;= 1 +\n1 &amp;&amp;\nx &lt;= 3");
    for ((how, before), (_, after)) in saved(GUARD).into_iter().zip(expected) {
        let parsed = Parsed::clean(before.clone());
        assert_eq!(parsed.sources.rewrite(parsed.file, &[]), before, "{how}");
        let edits = [("2", "3"), (">", ">="), ("1", "1 +\n1"), (">", ">=")];
        let edits = edits.map(|(old, new)| (within_guard(&parsed, old), new.to_owned()));
        assert_eq!(parsed.sources.rewrite(parsed.file, &edits), after, "{how}");
    }
}

#[test]
fn rewriting_respects_cdata() {
    let cases = [
        ("<![CDATA[x < 2]]>", "<", "<=", "<![CDATA[x <= 2]]>"),
        ("<![CDATA[x < 2]]>", "x < 2", "a[b[0]]>x", "<![CDATA[]]>a[b[0]]&gt;x<![CDATA[]]>"),
        ("x <![CDATA[< 2]]>", "x <", "x <=", "x &lt;=<![CDATA[ 2]]>"),
        ("<![CDATA[x <]]> 2", "< 2", "<= 1", "<![CDATA[x ]]>&lt;= 1"),
        ("x <!--a-->&lt;<!--b--> 2", "<", "<=", "x <!--a-->&lt;=<!--b--> 2"),
    ];
    for (before, old, new, after) in cases {
        let parsed = Parsed::clean(with_guard(before));
        let edit = (within_guard(&parsed, old), new.to_owned());
        let rewritten = String::from_utf8(parsed.sources.rewrite(parsed.file, &[edit])).unwrap();
        assert_eq!(rewritten, with_guard(after));
    }
}

#[test]
fn rewriting_text_escapes_nothing() {
    let model = |op| {
        format!("process P() {{ state a; init a; trans a -> a {{ guard x {op} 2; }}; }} system P;")
    };
    let parsed = Parsed::clean(model("<"));
    let guard = &parsed.template().edges[0].guard.as_ref().unwrap().value;
    let ExprKind::Binary { op_span, .. } = guard.kind else { panic!() };
    let rewritten = parsed.sources.rewrite(parsed.file, &[(op_span, "<=".to_owned())]);
    assert_eq!(rewritten, model("<=").as_bytes());
}

#[test]
fn bare_characters_keep_their_meaning() {
    let parsed = Parsed::new(with_guard("a<b && c>d &e;"));
    assert_eq!(parsed.codes(), ["unescaped_character", "syntax"]);
    let parsed = Parsed::new(with_guard("a<b && c>d <? e &lt;f"));
    assert_eq!(parsed.codes(), ["unescaped_character"]);
    assert_eq!(parsed.sources.text(guard_span(&parsed)), "a<b && c>d <? e <f");
}

#[test]
fn a_file_cut_anywhere_says_so() {
    let whole = include_str!("trees/elements.xml").trim_end();
    for end in 1..whole.len() {
        let parsed = Parsed::new(&whole[..end]);
        assert_eq!(parsed.codes(), [codes::TRUNCATED_FILE.name], "{}", &whole[..end]);
    }
}

#[test]
fn text_cut_anywhere_gives_few_errors() {
    let whole = include_str!("trees/language.xta");
    for end in (0..whole.find("system").unwrap()).step_by(11) {
        let mut sources = Sources::new();
        let file = sources.add("model", whole[..end].into()).unwrap();
        let (_, diagnostics) = parse_model(&mut sources, file);
        let report = render(&sources, &diagnostics);
        assert!((1..=4).contains(&diagnostics.len()), "{report}");
    }
}
