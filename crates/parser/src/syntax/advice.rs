//! Recognises the usual slips by the tokens around a syntax error.

use super::mistake::Mistake;
use super::token::{Token, is_identifier, is_keyword, is_reserved, is_type_keyword};
use super::{Place, Rule};
use crate::notes::{quote, shorten};
use crate::{Code, codes};

/// A syntax error and its surroundings.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    /// The `no_...` rule that matched.
    pub(super) expected: Rule,
    pub(super) mistake: &'a Mistake,
    pub(super) place: Place,
    /// The unit's tokens up to the error.
    pub(super) before: &'a [Token<'a>],
    pub(super) found: Token<'a>,
    pub(super) next: Token<'a>,
}

pub(super) enum Advice {
    /// Goes with the usual message.
    Help(String),
    /// A better message, and its help.
    Instead(Code, String, String),
}

impl<'a> Scene<'a> {
    pub(super) fn advice(&self) -> Option<Advice> {
        let specific = || match self.place {
            Place::Query => self.in_statistical_query().or_else(|| self.in_query()),
            Place::Declaration => self.at_top_level().or_else(|| self.in_declaration()),
            Place::Statement => self.in_statement().or_else(|| self.in_declaration()),
            Place::Parameters => self.in_declaration(),
            _ => self.in_label(),
        };
        self.of_version_3().or_else(specific).or_else(|| self.in_expression())
    }

    /// Whether the unit looks complete but for its `;`.
    pub(super) fn is_after_unit(&self) -> bool {
        let Token { text, starts_line, .. } = self.found;
        matches!(text, "" | "}")
            || is_keyword(text)
            || is_reserved(text)
            || self.found.is_word() && starts_line
    }

    /// Whether the token that was found ends whatever came before it.
    pub(super) fn is_at_a_stop(&self) -> bool {
        matches!(self.found.text, "" | ";" | ")" | "]" | "}" | "{")
            || matches!(self.found.text, "!" | "?") && self.place == Place::Synchronisation
    }

    /// The bracket that should have been closed here.
    pub(super) fn unclosed_bracket(&self) -> Option<Token<'a>> {
        use Rule::{no_close_brace, no_close_bracket, no_close_paren};
        let wants_closer =
            matches!(self.expected, no_close_paren | no_close_bracket | no_close_brace);
        if !wants_closer || !self.is_at_a_stop() {
            return None;
        }
        let mut open = Vec::new();
        for &token in self.before {
            match token.text {
                "(" | "[" | "{" => open.push(token),
                ")" | "]" | "}" => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }

    /// What users call the unit.
    pub(super) fn construct(&self) -> &'static str {
        match (self.mistake.parent(), self.mistake.lead) {
            (Rule::fields, _) => "field",
            (_, Rule::SYSTEM) => "system line",
            (_, Rule::instantiation) => "instantiation",
            (_, Rule::ty | Rule::TYPEDEF) => "declaration",
            _ => self.place.noun(),
        }
    }

    /// The text of the token this many places before the error.
    fn back(&self, count: usize) -> &'a str {
        self.before.len().checked_sub(count).map_or("", |at| self.before[at].text)
    }

    /// The text of the unit's first token.
    fn first(&self) -> &'a str {
        self.before.first().unwrap_or(&self.found).text
    }

    fn is_in_parameters(&self) -> bool {
        self.place == Place::Parameters || self.mistake.inside.contains(&Rule::parameter_list)
    }

    /// Whether the error lies outside all brackets of a label's expression.
    fn ends_label(&self) -> bool {
        matches!(self.expected, Rule::no_end | Rule::no_semicolon)
            || self.mistake.parent() == Rule::location
    }

    fn of_version_3(&self) -> Option<Advice> {
        let is_condition = matches!(self.place, Place::Guard | Place::Invariant);
        let lacks_type = self.expected == Rule::no_name && self.back(2) == "const";
        let name = shorten(self.back(1));
        let (what, today) = match self.found.text {
            "=<" => ("`=<`", "write `<=`".to_owned()),
            "=>" if self.expected != Rule::no_arrow => {
                ("`=>`", "write `>=` to compare, or `imply` for an implication".to_owned())
            }
            "," if is_condition && self.ends_label() && !self.next.text.is_empty() => {
                ("a comma between conditions", "join them with `&&`".to_owned())
            }
            _ if lacks_type && is_type_keyword(self.back(1)) => return None,
            _ if lacks_type && self.is_in_parameters() => {
                ("a constant without a type", format!("write `const int {name}`"))
            }
            _ if lacks_type && !self.found.is_word() => {
                ("a constant without a type", format!("write `const int {name} = ...;`"))
            }
            ";" if self.is_in_parameters() && self.next.is_word() && !self.next.starts_line => (
                "`;` between parameters",
                "separate them with `,`, give each its type, and mark references with `&`"
                    .to_owned(),
            ),
            _ => return None,
        };
        let help = format!("that is read only in a model that is all in the old syntax; {today}");
        Some(Advice::Instead(codes::OLD_SYNTAX, format!("{what} is UPPAAL 3 syntax"), help))
    }

    fn in_label(&self) -> Option<Advice> {
        let noun = self.place.noun();
        let is_last = self.next.text.is_empty();
        match (self.place, self.expected, self.found.text) {
            (_, Rule::no_end, ";") if is_last => instead(
                format!("the {noun} label ends in `;`"),
                "remove it: labels are not statements",
            ),
            (Place::Guard | Place::Invariant, Rule::no_end, ";") => {
                help("join conditions with `&&`")
            }
            (Place::Guard | Place::Invariant, Rule::no_end, _)
                if self.found.is_name() && self.found.starts_line =>
            {
                help("a line break does not join conditions: write `&&`")
            }
            (Place::Update, Rule::no_expression, "{") => help(
                "braces stand only in a declaration: assign each element, or copy a constant array",
            ),
            (Place::Update, Rule::no_expression, word) if is_type_keyword(word) => {
                help("an update cannot declare: do that in the template's declarations")
            }
            (Place::Guard | Place::Invariant | Place::Update, Rule::no_end, "!" | "?") => {
                help("a channel goes in the synchronisation label")
            }
            (Place::Update, Rule::no_end, _) if self.found.is_word() || self.found.text == ";" => {
                help("separate updates with commas, as in `x = 0, n++`")
            }
            (Place::Update, Rule::no_expression, "if" | "for" | "while") => {
                help("an update has no statements: use `c ? a : b`, or call a function")
            }
            (Place::Update | Place::Select, _, "") if self.back(1) == "," => {
                help("remove the last comma")
            }
            (Place::Select, ..) => help("a select reads `i : int[0,3], j : id_t`"),
            (Place::Synchronisation, ..) if matches!(self.first(), "!" | "?") => {
                help("`!` or `?` comes after the channel")
            }
            (Place::Synchronisation, Rule::no_direction, "" | ";") => {
                let channel =
                    shorten(if is_identifier(self.back(1)) { self.back(1) } else { "c[i]" });
                Some(Advice::Instead(
                    codes::CSP_SYNCHRONISATION,
                    "CSP-style synchronisation, with no `!` or `?`, is not supported".into(),
                    format!("write `{channel}!` to send or `{channel}?` to receive"),
                ))
            }
            (Place::Synchronisation, Rule::no_end | Rule::no_semicolon, "," | "&&" | "||") => {
                help("an edge synchronises once: put a committed location between two edges")
            }
            (Place::Synchronisation, Rule::no_end | Rule::no_colon, _) => instead(
                "nothing can follow `!` or `?`",
                "a channel carries no value: pass one in a variable",
            ),
            _ => None,
        }
    }

    fn at_top_level(&self) -> Option<Advice> {
        match (self.mistake.lead, self.expected, self.found.text) {
            (Rule::SYSTEM, Rule::no_semicolon, "(") => {
                let template = shorten(self.back(1));
                instead(
                    "the system line takes names, without arguments",
                    format!(
                        "declare `{template}1 = {template}(...);` above it, and list `{template}1`"
                    ),
                )
            }
            (Rule::SYSTEM, Rule::no_semicolon, "||" | "|" | "&&" | ">") => {
                help("list processes with `,`, or with `<` to give the later ones priority")
            }
            (Rule::ty, Rule::no_semicolon, "{") if self.first() == "IO" => instead(
                "`IO` declarations belong to ECDAR",
                "ECDAR's specifications are open systems, which UPPAAL does not verify either",
            ),
            (Rule::instantiation, Rule::no_open_paren, ";") => help(format!(
                "an instantiation needs brackets, as in `{}()`",
                shorten(self.back(1))
            )),
            (Rule::instantiation, Rule::no_equals, "{") => {
                help("a function starts with the type of its result, or `void`")
            }
            (Rule::instantiation, Rule::no_semicolon, ",") => {
                help("end each instantiation with `;`")
            }
            (_, _, "#") => {
                help("UPPAAL has no preprocessor: comments start with `//`, constants with `const`")
            }
            (Rule::no_declaration, ..)
                if self.found.is_name() && matches!(self.next.text, "," | ";") =>
            {
                help("a declaration starts with its type, and the list of processes with `system`")
            }
            _ if self.is_stray_statement() => help(
                "statements go inside functions; a variable gets its first value where it is declared",
            ),
            (_, Rule::no_open_brace, ";") => {
                help("a function needs its body: UPPAAL has no prototypes")
            }
            _ => None,
        }
    }

    /// Whether a unit at the top level reads like a statement.
    fn is_stray_statement(&self) -> bool {
        match self.mistake.lead {
            Rule::no_declaration => matches!(self.next.text, "[" | "." | "++" | "--" | "+=" | "-="),
            Rule::instantiation if self.before.is_empty() => true,
            Rule::instantiation => {
                self.mistake.parent() == Rule::instantiation
                    && self.found.text != "{"
                    && matches!(
                        self.expected,
                        Rule::no_name | Rule::no_equals | Rule::no_open_paren
                    )
            }
            _ => self.first() == "return",
        }
    }

    fn in_declaration(&self) -> Option<Advice> {
        let parent = self.mistake.parent();
        match (self.expected, self.found.text) {
            _ if self.first() == "enum" || self.back(1) == "enum" => {
                help("UPPAAL has no `enum`: declare constants, and a `typedef int[0,n]`")
            }
            (Rule::no_name, "int") if matches!(self.back(1), "unsigned" | "long" | "short") => {
                help("give the range instead, as in `int[0,255]`")
            }
            (Rule::no_comma, "]") | (Rule::no_expression, "]")
                if parent != Rule::dimension && self.mistake.inside.contains(&Rule::range) =>
            {
                help(
                    "`int[low,high]` is a range; an array's size follows its name, as in `int a[5]`",
                )
            }
            (Rule::no_name, "[") => help("an array's size follows its name, as in `bool a[5]`"),
            (Rule::no_expression, "]") if self.back(1) == "[" => help("an array needs its size"),
            (Rule::no_expression, "}") if self.back(1) == "," => help("remove the last comma"),
            (Rule::no_expression, "[") if self.back(1) == "=" => {
                help("an array's values go in braces, as in `{1, 2}`")
            }
            (Rule::no_name, "*") => {
                help("UPPAAL has no pointers; a parameter with `&` is a reference")
            }
            (Rule::no_name, "," | ")" | "") if parent == Rule::parameter => {
                help("each parameter has a type and a name, as in `int a, int b`")
            }
            (Rule::no_open_brace, _) if self.back(1) == "struct" => {
                help("name a struct with `typedef struct { ... } name;`")
            }
            (Rule::no_semicolon, "=" | ":=") if parent == Rule::fields => {
                help("a field takes its first value from the variable, as in `point p = {1, 2};`")
            }
            _ => None,
        }
    }

    fn in_statement(&self) -> Option<Advice> {
        let is_for = self.mistake.lead == Rule::FOR;
        match (self.first(), self.expected, self.found.text) {
            (jump @ ("break" | "continue"), Rule::no_statement, _) => instead(
                format!("UPPAAL has no `{jump}`"),
                "put the test in the loop's condition, or `return` from the function",
            ),
            ("else", ..) => instead(
                "this `else` has no `if`",
                "put braces around the statements after the `if`, with no `;` after the `}`",
            ),
            ("switch", ..) => instead("UPPAAL has no `switch`", "use `if` and `else if`"),
            (_, Rule::no_expression | Rule::no_semicolon, _)
                if is_for && self.declares_counter() =>
            {
                instead(
                    "a `for` loop cannot declare its counter",
                    "declare it at the start of the function, or write `for (i : int[0,n])`",
                )
            }
            (_, Rule::no_expression, ";" | ")") if is_for && matches!(self.back(1), "(" | ";") => {
                help("all three parts of a `for` are needed; otherwise use `while`")
            }
            (_, Rule::no_semicolon, "!" | "?") => {
                help("only an edge can synchronise, in its synchronisation label")
            }
            (_, Rule::no_semicolon, ",") if !is_for => help("end each statement with `;`"),
            _ => None,
        }
    }

    fn declares_counter(&self) -> bool {
        match self.before {
            [_, _] => is_type_keyword(self.found.text),
            [_, _, ty] => ty.is_name() && self.found.is_name(),
            _ => false,
        }
    }

    pub(super) fn is_statistical(&self) -> bool {
        use Rule::{expectation, mitl, probability, simulation};
        matches!(self.mistake.lead, probability | mitl | expectation | simulation)
    }

    fn in_statistical_query(&self) -> Option<Advice> {
        const BOUNDS: &str =
            "bound each run by time, `[<=10]`, by a clock, `[x<=10]`, or by steps, `[#<=10]`";
        const PATHS: &str = "write `Pr[<=10](<> p)`, `Pr[<=10]([] p)` or `Pr[<=10](p U q)`";
        match (self.expected, self.mistake.parent(), self.found.text) {
            _ if !self.is_statistical() => None,
            (Rule::no_at_most, ..) | (Rule::no_open_bracket, Rule::simulation, _) => help(BOUNDS),
            (Rule::no_close_bracket, Rule::run_bound, ",") => {
                help("the number of runs follows a `;`, as in `[<=10; 100]`")
            }
            (Rule::no_run_path, _, ")") => instead("the property has no `<>`, `[]` or `U`", PATHS),
            (Rule::no_run_path | Rule::no_open_paren, Rule::probability, _) => help(PATHS),
            (Rule::no_plain_formula, ..) => {
                help("under `Pr`, write `<>` or `[]` without `A` or `E`")
            }
            (Rule::no_expression, _, "[") if self.mistake.lead == Rule::probability => {
                help("a formula with time windows takes no bound: write `Pr (<>[0,10] p)`")
            }
            (Rule::no_time_window, ..) => help(
                "give the operator a window, `Pr (<>[0,10] p)`, or the run a bound, `Pr[<=10](<> p)`",
            ),
            (Rule::no_expression, _, "<>" | "[") if self.mistake.lead == Rule::mitl => {
                help("each temporal operator has parentheses of its own: `(<>[0,9] ([][0,2] p))`")
            }
            (Rule::no_extreme, ..) => help("write `E[<=10; 100](max: e)`, or the same with `min`"),
            (Rule::no_open_brace, ..) => help("write `simulate [<=10] { a, b }`"),
            (Rule::no_end, _, "<" | ">" | "==") if self.mistake.lead == Rule::probability => {
                help("a probability is tested with `>=` or `<=`")
            }
            _ => None,
        }
    }

    fn in_query(&self) -> Option<Advice> {
        const KINDS: &str = "start with `E<>`, `A[]`, `E[]` or `A<>`, or write `p --> q`";
        let is_negated = matches!(self.first(), "not" | "!");
        match (self.expected, self.found.text) {
            (Rule::no_path, letter) => {
                let modality = if self.next.text == "[" { "[]" } else { "<>" };
                let path = format!("{}{modality}", letter.to_uppercase());
                instead(
                    format!("`{path}` is misspelt"),
                    format!("write `{path}`: a capital and no spaces"),
                )
            }
            (Rule::no_plain_formula, _) if is_negated => instead(
                "a query cannot be negated",
                "`not E<> p` is `A[] not p`, and `not A[] p` is `E<> not p`",
            ),
            (Rule::no_plain_formula, _) | (Rule::no_end | Rule::no_close_paren, "-->") => instead(
                "queries cannot be nested or combined",
                "ask each on its own; `A[] (p imply A<> q)` is written `p --> q`, with nothing around it",
            ),
            (Rule::no_end, ";") => instead("the query ends in `;`", "remove it"),
            (Rule::no_leads_to, "") => instead("the query has no quantifier", KINDS),
            (Rule::no_leads_to, "->") => help("\"leads to\" is written `-->`"),
            (Rule::no_end, _) if matches!(self.found.text, "A" | "E") => {
                help("give each query a formula of its own")
            }
            (Rule::no_leads_to | Rule::no_expression, _) if self.before.len() <= 1 => help(KINDS),
            _ => None,
        }
    }

    fn in_expression(&self) -> Option<Advice> {
        let Token { text, start, .. } = self.found;
        let last = self.before.last();
        let follows_number = last.is_some_and(|it| it.is_number() && it.end() == start);
        match text {
            "<>" => help("\"not equal\" is written `!=`"),
            "->" if self.place != Place::Declaration => help("an implication is written `imply`"),
            "=" if matches!(self.back(1), "<" | ">" | "!" | "=" | ":") => {
                help(format!("write `{}=` without a space", self.back(1)))
            }
            "~" => help("UPPAAL has no `~`: use `!` for a condition, or `-1 - a` to flip bits"),
            "AND" | "OR" | "NOT" | "IMPLY" | "And" | "Or" => {
                help(format!("keywords are in lower case: {}", quote(&text.to_lowercase())))
            }
            "implies" => help("an implication is written `imply`"),
            "," if self.mistake.parent() == Rule::index => help("write `a[i][j]`"),
            ")" | "]" if matches!(self.expected, Rule::no_end | Rule::no_semicolon) => {
                instead(format!("this `{text}` closes nothing"), "remove it, or open it earlier")
            }
            _ if follows_number && self.found.is_word() => {
                help("numbers are decimal and have no unit; a product needs `*`")
            }
            _ if !text.is_ascii() => {
                help("outside comments UPPAAL takes only ASCII; retype this character")
            }
            _ => None,
        }
    }
}

fn help(help: impl Into<String>) -> Option<Advice> {
    Some(Advice::Help(help.into()))
}

fn instead(message: impl Into<String>, help: impl Into<String>) -> Option<Advice> {
    Some(Advice::Instead(codes::SYNTAX, message.into(), help.into()))
}
