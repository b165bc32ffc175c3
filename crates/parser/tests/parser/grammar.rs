//! What well-formed text means.

use timedart_parser::{Sources, codes, parse_query, parse_query_file};

use crate::{Parsed, show, with_guard};

#[test]
fn operators_group_as_in_uppaal() {
    let cases = [
        ("not i == 1", "((Not i) Equal 1)"),
        ("not a && b", "((Not a) && b)"),
        ("a and b || c", "((a && b) || c)"),
        ("a && b and c or d || e", "((a && b && c) || d || e)"),
        ("a imply b imply c", "((a Imply b) Imply c)"),
        ("a or b imply c || d", "(((a || b) Imply c) || d)"),
        ("a xor b && c", "(a Xor (b && c))"),
        ("v = a and b", "(v = (a && b))"),
        ("a = b += c := 1", "(a = (b Add= (c = 1)))"),
        ("a <<= b >>= c", "(a ShiftLeft= (b ShiftRight= c))"),
        ("a or b ? c : d", "((a || b) ? c : d)"),
        ("c ? a : b = 1", "(c ? a : (b = 1))"),
        ("v = a ? b : c ? d : e", "(v = (a ? b : (c ? d : e)))"),
        ("a ? b ? c : d : e", "(a ? (b ? c : d) : e)"),
        ("p && forall (i : T) q || r", "(p && (Forall i in T: (q || r)))"),
        ("!exists (i : int[0,1]) v = i", "(Not (Exists i in Int[0, 1]: (v = i)))"),
        ("sum (i : T) a[i] + sum(i) + sum", "(Sum i in T: ((a[i] Add sum(i)) Add sum))"),
        ("2**3**2", "((2 Power 3) Power 2)"),
        ("-2**2", "((Negate 2) Power 2)"),
        ("a | b ^ c & d != e", "(a BitOr (b BitXor (c BitAnd (d NotEqual e))))"),
        ("a == b < c <? d << e", "(a Equal (b Less (c Min (d ShiftLeft e))))"),
        ("a >? b - c - d % e", "(a Max ((b Subtract c) Subtract (d Remainder e)))"),
        ("(a + b) * c / d", "(((a Add b) Multiply c) Divide d)"),
        ("a+++b", "((PostIncrement a) Add b)"),
        ("- --a[0].f--", "(Negate (PreDecrement (PostDecrement a[0].f)))"),
        ("x'==-1", "(x' Equal (Negate 1))"),
        ("f(-2147483648, 010, 1.5, true)", "f(-2147483648, 10, Double(1.5), Bool(true))"),
        ("notes or order", "(notes || order)"),
        ("a/* one */ /b // two", "(a Divide b)"),
        ("spawn P(1) + exit()", "(Spawn P(1) Add Exit)"),
        ("deadlock", "deadlock"),
    ];
    for (text, tree) in cases {
        let parsed = Parsed::clean(with_guard(&format!("<![CDATA[{text}]]>")));
        let guard = parsed.template().edges[0].guard.as_ref().unwrap();
        assert_eq!(show::expr(&guard.value), tree, "{text}");
    }
}

#[test]
fn the_textual_language() {
    let parsed = Parsed::clean(include_str!("trees/language.xta"));
    insta::assert_snapshot!(show::document(&parsed.document));
}

#[test]
fn the_xml_format() {
    let parsed = Parsed::clean(include_str!("trees/elements.xml"));
    insta::assert_snapshot!(show::document(&parsed.document));
}

#[test]
fn what_errors_leave_behind() {
    let parsed = Parsed::new(include_str!("trees/recovery.xta"));
    let line = |it: &timedart_parser::Diagnostic| parsed.sources.locate(it.labels[0].0).line;
    let lines: Vec<_> = parsed.diagnostics.iter().map(line).collect();
    assert_eq!(lines, [2, 3, 4, 6, 8, 9, 10, 11, 13, 14, 16, 16, 16, 18, 20]);
    insta::assert_snapshot!(show::document(&parsed.document));
}

#[test]
fn symbolic_queries() {
    let cases = [
        ("E<>P(1).cs", "Possibly P(1).cs"),
        ("A[] not deadlock", "Invariantly (Not Deadlock)"),
        ("E[] P.default &&\n  P.int", "PotentiallyAlways (P.default && P.int)"),
        ("A<> \\\n forall (i : T) P(i).done", "Eventually (Forall i in T: P(i).done)"),
        ("x-->y", "x LeadsTo y"),
        ("A[0] > 1 --> E[1]", "(A[0] Greater 1) LeadsTo E[1]"),
        ("E[0] --> control.on", "E[0] LeadsTo control.on"),
        ("Pr.idle --> sup > 0", "Pr.idle LeadsTo (sup Greater 0)"),
        ("sup: x, n", "Sup [] x, n"),
        ("inf{P.done}: x", "Inf [P.done] x"),
        ("bounds { a } : n", "Bounds [a] n"),
    ];
    for (text, tree) in cases {
        let mut sources = Sources::new();
        let formula = sources.add_formula("query", text).unwrap();
        assert_eq!(show::query(&parse_query(&sources, formula.span).unwrap()), tree);
    }
}

#[test]
fn statistical_queries() {
    let cases = [
        ("Pr[<=10](<> p)", "[Time to 10; ] Eventually p"),
        ("Pr [ # <= N; 7 ] ( [] p ) ?", "[Steps to N; 7] Always p"),
        ("Pr[P(1).x[0]<=2*n](a U b)", "[P(1).x[0] to (2 Multiply n); ] a Until b"),
        ("Pr[<=1](<> p) <= 0.5", "[Time to 1; ] Eventually p AtMost Double(0.5)"),
        (
            "Pr[<=1](<> p) >= Pr[<=2]([] q)",
            "[Time to 1; ] Eventually p AtLeast [Time to 2; ] Always q",
        ),
        ("E[<=10; 100](max: numOf(T))", "[Time to 10; 100] Max NumOf T"),
        ("E[x<=10](min:y)", "[x to 10; ] Min y"),
        ("simulate 2 [<=10] { x, y }", "[Time to 10; 2] Simulate x, y"),
        ("simulate[<=1]{foreach (p : T) p.x}", "[Time to 1; ] Simulate (Foreach p in T: p.x)"),
        ("simulate [<=1; 9] { x } : 2 : p", "[Time to 1; 9] Simulate x keeping [2] p"),
        ("simulate [<=1] { x } : a ? b : c", "[Time to 1; ] Simulate x keeping [] (a ? b : c)"),
        ("Pr (<>[0,5] ([][1,2] a && b))", "Mitl (Eventually 0..5 (Always 1..2 (a && b)))"),
        ("Pr (a U[0,5] b) || (a R[1,N] b)", "Mitl ((a Until 0..5 b) || (a Release 1..N b))"),
        ("Pr (X (X !a)) && (X > U)", "Mitl ((Next (Next (Not a))) && (X Greater U))"),
        ("Pr (X U[0,1] R[0])", "Mitl (X Until 0..1 R[0])"),
        ("Pr (<>[0,5] p) >= 0.5", "Mitl (Eventually 0..5 p) AtLeast Double(0.5)"),
        ("Pr[<=1](<> (X (1)))", "[Time to 1; ] Eventually X(1)"),
    ];
    for (text, tree) in cases {
        let mut sources = Sources::new();
        let formula = sources.add_formula("query", text).unwrap();
        assert_eq!(show::query(&parse_query(&sources, formula.span).unwrap()), tree);
    }
}

#[test]
fn other_queries_are_unsupported() {
    let cases = [
        "Pr[#<=10](<> p) under Safe",
        "simulate 2 [<=10] { x } : p under Safe",
        "E[<=10; 100](max: x) under Safe",
        "Pmax P.a",
        "control: A[] p",
        "E<> control: A<> p",
        "{ a, b } control: A<> p",
        "control_t*(2,1): A<> p",
        "A[] p under Safe",
        "saveStrategy(\"a//b.json\", S)",
        "A[p W q]",
        "refinement: P <= Q",
    ];
    for text in cases {
        let mut sources = Sources::new();
        let formula = sources.add_formula("query", text).unwrap();
        let diagnostics = parse_query(&sources, formula.span).unwrap_err();
        assert_eq!(diagnostics[0].code, codes::UNSUPPORTED_QUERY, "{text}");
    }
}

#[test]
fn a_blank_formula_is_none() {
    assert!(Sources::new().add_formula("query", " /* a */\n// b").is_none());
}

#[test]
fn query_files_split_at_line_ends() {
    let text = "// A header.\r\n\r\n/*\r\nSafety\r\n*/\r\nA[] a \\\r\n && b // trailing\r\n\
                /* Nothing */\r\n//NO_QUERY\r\n// Reach\r\nE<> c /* a\r\nb */ && d\r\ne --> f";
    let mut sources = Sources::new();
    let file = sources.add("model.q", text.into()).unwrap();
    let (queries, diagnostics) = parse_query_file(&mut sources, file);
    assert_eq!(diagnostics, []);
    let found: Vec<_> =
        queries.iter().map(|it| (sources.text(it.span), it.comment.as_str())).collect();
    let expected =
        [("A[] a \\\n && b", "Safety"), ("E<> c /* a\nb */ && d", "Reach"), ("e --> f", "")];
    assert_eq!(found, expected);
}

#[test]
fn models_carry_their_queries() {
    let xml = "<queries><query><formula/></query>
        <query><formula>\n E&lt;&gt; a\n or b </formula><comment> a &amp; b </comment><result/></query>
        </queries></nta>";
    let parsed = Parsed::clean(with_guard("").replace("</nta>", xml));
    let [query] = &parsed.document.queries[..] else { panic!() };
    assert_eq!(parsed.sources.text(query.span), "E<> a\n or b");
    assert_eq!(query.comment, "a & b");
    assert_eq!(parsed.sources.locate(query.span).breadcrumb, "query 1");
    assert_eq!(parsed.sources.locate(query.span).xpath, "/nta/queries/query[2]/formula");

    let parsed = Parsed::clean("system P; query { sup{a}: x }");
    assert_eq!(parsed.sources.text(parsed.document.queries[0].span), "sup{a}: x");
}

#[test]
fn the_old_syntax_is_read_only_where_the_current_one_cannot_be_meant() {
    let body = "{ state a; init a; }";
    let cases = [
        (format!("const N 1; process P {body}"), "read_as_version_3"),
        (format!("clock x, y; process P(clock a, b) {body} Q := P(x, y);"), "read_as_version_3"),
        (format!("clock x, y; process P(clock a, b) {body} Q = P(x, y);"), "syntax"),
        (format!("int n[2]; process P(int a) {body} Q := P(n[1]);"), "read_as_version_3"),
        (format!("int n; process P(int a) {body} Q = P(n);"), ""),
        (format!("process P(int a) {body} Q := P(1);"), ""),
        (format!("chan c; process P(chan a) {body} Q := P(c);"), ""),
        (format!("const N 1; const int M = 2; process P {body}"), "old_syntax"),
        (format!("const N 1; void f() {{}} process P {body}"), "old_syntax"),
        (format!("const N = 1; process P {body}"), "old_syntax"),
    ];
    for (text, codes) in cases {
        assert_eq!(Parsed::new(format!("{text} system P;")).codes().join(" "), codes, "{text}");
    }
}

#[test]
fn several_select_labels_have_one_text() {
    let labels =
        r#"<label kind="select">i : T // one</label><label kind="select">j : U, k : V</label>"#;
    let parsed =
        Parsed::clean(with_guard("").replace("</transition>", &format!("{labels}</transition>")));
    let label = parsed.template().edges[0].select.as_ref().unwrap();
    assert_eq!((label.value.len(), parsed.sources.text(label.span)), (3, "i : T, j : U, k : V"));
}
