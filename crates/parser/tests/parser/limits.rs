//! Text at the limits parses, and text past them is refused, both on a test thread's small stack.

use timedart_parser::limits::{DEPTH, NESTING};

use crate::Parsed;

/// A frame with `$` for the place of the nest, what opens a level, the core, and what closes one.
type Shape = [&'static str; 4];

const BRACKETS: &[Shape] = &[
    ["int n = $;", "(", "1", ")"],
    ["int n = $;", "f(", "1", ")"],
    ["int n = $;", "a[", "1", "]"],
    ["int n = $;", "a ? ", "1", " : 2"],
    ["int n = $;", "{", "1", "}"],
    ["int n = $;", "sum (i : int[0,", "1", "]) i"],
    ["$ n;", "struct { ", "int", " f; }"],
    ["progress $", "{", "", "}"],
];

const CHAINS: &[Shape] = &[
    ["int n = $;", "1 + ", "1", ""],
    ["int n = $;", "!", "a", ""],
    ["int n = $;", "a = ", "1", ""],
    ["int n = $;", "a?1:", "2", ""],
    ["int n = $;", "", "a", ".f"],
    ["int n = $;", "sum(i:T)", "i", ""],
    ["void f() { $ }", "if(a);else ", ";", ""],
    ["void f() { $ }", "{", ";", "}"],
    ["void f() { $ }", "do ", ";", " while (a);"],
];

fn parse([frame, open, core, close]: Shape, levels: usize) -> Parsed {
    let nest = [&open.repeat(levels), core, &close.repeat(levels)].concat();
    Parsed::new(frame.replace('$', &nest) + "\nsystem P;")
}

#[test]
fn brackets_nest_up_to_the_limit() {
    for &shape in BRACKETS {
        assert_eq!(parse(shape, NESTING).codes(), [""; 0], "{shape:?}");
        assert_eq!(parse(shape, NESTING + 1).codes(), ["too_deep"], "{shape:?}");
    }
}

#[test]
fn chains_grow_up_to_the_limit() {
    for &shape in CHAINS {
        let parsed = parse(shape, DEPTH - 1);
        assert_eq!(parsed.codes(), [""; 0], "{shape:?}");
        assert_eq!(parsed.document.clone().items.len(), 2);
        assert_eq!(parse(shape, DEPTH).codes(), ["too_deep"], "{shape:?}");
    }
}

#[test]
fn brackets_beyond_any_stack_are_refused() {
    assert_eq!(parse(BRACKETS[0], 200_000).codes(), ["too_deep"]);
}

#[test]
fn a_hopeless_chain_is_all_that_is_reported() {
    for &shape in &CHAINS[..5] {
        let [frame, open, core, close] = shape;
        let nest = [&open.repeat(3 * DEPTH), core, &close.repeat(3 * DEPTH)].concat();
        let text = format!("int; {}", frame.replace('$', &nest));
        assert_eq!(Parsed::new(text.clone()).codes(), ["too_deep"], "{shape:?}");
        let xml = format!("<nta><declaration>{text}</declaration></nta>");
        assert_eq!(Parsed::new(xml).codes(), ["too_deep"], "{shape:?}");
    }
}

#[test]
fn a_sum_of_products_counts_only_its_terms() {
    assert_eq!(parse(["int n = $;", "a*a*a*a+", "1", ""], DEPTH * 3 / 4).codes(), [""; 0]);
}

#[test]
fn chains_add_up_through_brackets() {
    let chain = " + 1".repeat(DEPTH / 2);
    assert_eq!(Parsed::new(format!("int n = f(1{chain}){chain}; system P;")).codes(), ["too_deep"]);
}

#[test]
fn errors_that_overlap_end_the_reading() {
    let parsed = Parsed::new(format!(
        "void f() {{ {} }} system P;",
        format!("return + /*{}*/\n", " ".repeat(100)).repeat(400)
    ));
    assert_eq!(parsed.codes().last(), Some(&"too_many_errors"));
    assert!(parsed.diagnostics.len() < 100);
}

#[test]
fn conjunctions_have_no_limit() {
    assert_eq!(parse(["bool b = $;", "!a&&", "b", ""], DEPTH + 1).codes(), [""; 0]);
}

#[test]
fn elements_nest_up_to_the_limit() {
    let nested = |levels: usize| {
        let (open, close) = ("<a>".repeat(levels), "</a>".repeat(levels));
        Parsed::new(format!("<nta>{open}{close}<system>system P;</system></nta>")).codes()
    };
    assert_eq!(nested(NESTING - 1), ["ignored_xml"]);
    assert_eq!(nested(NESTING), ["too_deep"]);
}

#[test]
fn a_memory_limit_can_stop_the_reading_anywhere() {
    use timedart_parser::{Limits, Sources, Stopped, Syntax, parse_model_within};

    for text in [include_str!("trees/language.xta"), include_str!("trees/elements.xml")] {
        let parse = |memory| {
            let mut sources = Sources::new();
            let file = sources.add("model", text.into()).unwrap();
            let limits = Limits { memory, ..Limits::default() };
            parse_model_within(&mut sources, file, Syntax::Detect, &limits).map(|it| it.bytes)
        };
        let whole = parse(None).unwrap();
        assert!(whole > text.len());
        assert_eq!(parse(Some(whole)), Ok(whole));
        for most in (0..whole).step_by(whole / 100) {
            assert_eq!(parse(Some(most)), Err(Stopped::Memory));
        }
    }
}
