//! Reads XML into a tree of elements that know their places in the file.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::errors::{Error, SyntaxError};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use crate::document::Point;
use crate::notes::quote;
use crate::sources::Spelling;
use crate::{Diagnostic, Span, codes, limits};

/// The usual cause of a tag that nobody meant to write.
pub(super) const LESS_THAN: &str = "in text, `<` is written `&lt;`";

/// An XML document.
#[derive(Debug)]
pub(super) struct Tree<'a> {
    pub(super) root: Element<'a>,
    /// Whether its DTD defines entities.
    pub(super) has_entities: bool,
    /// Text before or after the root.
    pub(super) strays: Vec<Range<usize>>,
}

/// An element, with those of its attributes that mean something to UPPAAL.
#[derive(Debug, Default)]
pub(super) struct Element<'a> {
    /// Its name, without any namespace prefix.
    pub(super) name: &'a str,
    /// Its start tag.
    pub(super) tag: Range<usize>,
    /// Where its end tag ends.
    pub(super) end: usize,
    pub(super) id: Option<Attribute<'a>>,
    pub(super) reference: Option<Attribute<'a>>,
    pub(super) kind: Option<Attribute<'a>>,
    pub(super) controllable: Option<Attribute<'a>>,
    pub(super) outcome: Option<Attribute<'a>>,
    pub(super) key: Option<Attribute<'a>>,
    pub(super) value: Option<Attribute<'a>>,
    pub(super) position: Option<Point>,
    pub(super) children: Vec<Element<'a>>,
    /// Its text, still escaped, if it is one of the elements that hold text.
    pub(super) text: Vec<(Range<usize>, Spelling)>,
}

#[derive(Debug)]
pub(super) struct Attribute<'a> {
    /// Its value, with references resolved.
    pub(super) value: Cow<'a, str>,
    pub(super) span: Span,
}

struct Builder<'a> {
    text: &'a str,
    whole: Span,
    /// The elements that have not ended, outermost first.
    open: Vec<Element<'a>>,
    has_entities: bool,
    strays: Vec<Range<usize>>,
}

/// Parses the text of a file, which lies at `whole`.
pub(super) fn parse(text: &str, whole: Span) -> Result<Tree<'_>, Diagnostic> {
    let mut builder =
        Builder { text, whole, open: Vec::new(), has_entities: false, strays: Vec::new() };
    let root = builder.root()?;
    if !is_only_comments(&text[root.end..]) {
        builder.strays.push(root.end..text.len());
    }
    Ok(Tree { root, has_entities: builder.has_entities, strays: builder.strays })
}

impl Element<'_> {
    pub(super) fn holds_text(&self) -> bool {
        matches!(self.name, "label" | "name" | "declaration" | "parameter" | "instantiation")
            || matches!(self.name, "system" | "formula" | "comment")
    }
}

impl<'a> Builder<'a> {
    fn root(&mut self) -> Result<Element<'a>, Diagnostic> {
        // quick-xml would drop a second byte-order mark without counting its bytes.
        let mut base = self.text.len() - self.text.trim_start_matches('\u{feff}').len();
        let mut reader = lenient_reader(&self.text[base..]);
        loop {
            let start = base + reader.buffer_position() as usize;
            let rest = &self.text[start..];
            if self.open.last().is_some_and(Element::holds_text) && is_bare_less_than(rest) {
                // quick-xml would take it for a tag, so read on from the markup that follows it.
                base = start + text_length(rest);
                self.add_text(start..base, Spelling::Text);
                reader = lenient_reader(&self.text[base..]);
                continue;
            }
            let event = reader.read_event().map_err(|error| self.broken(&error, start))?;
            let range = start..base + reader.buffer_position() as usize;
            if let Some(ended) = self.event(event, range)? {
                match self.open.last_mut() {
                    Some(parent) => parent.children.push(ended),
                    None => return Ok(ended),
                }
            }
        }
    }

    /// Gives the element that the event ends, if any.
    fn event(
        &mut self,
        event: Event,
        range: Range<usize>,
    ) -> Result<Option<Element<'a>>, Diagnostic> {
        match event {
            Event::Start(tag) => {
                let element = self.element(&tag, range)?;
                self.open.push(element);
            }
            Event::Empty(tag) => return self.element(&tag, range).map(Some),
            Event::End(tag) => return self.close(&tag, range).map(Some),
            Event::Text(_) | Event::GeneralRef(_) => self.add_text(range, Spelling::Text),
            Event::CData(_) => {
                let inside = range.start + "<![CDATA[".len()..range.end - "]]>".len();
                self.add_text(inside, Spelling::CData);
            }
            Event::DocType(definition) => self.has_entities |= definition.contains("<!ENTITY"),
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
            Event::Eof => return Err(self.truncated()),
        }
        Ok(None)
    }

    fn add_text(&mut self, range: Range<usize>, spelling: Spelling) {
        match self.open.last_mut() {
            Some(element) if element.holds_text() => match element.text.last_mut() {
                Some((last, _)) if last.end == range.start => last.end = range.end,
                _ => element.text.push((range, spelling)),
            },
            None if self.strays.is_empty() && !self.text[range.clone()].trim().is_empty() => {
                self.strays.push(range);
            }
            _ => {}
        }
    }

    fn element(&self, tag: &BytesStart, range: Range<usize>) -> Result<Element<'a>, Diagnostic> {
        let span = self.whole.slice(range.clone());
        let name = local(&self.text[range.start + 1..][..tag.name().as_ref().len()]);
        if self.open.is_empty() && !matches!(name, "nta" | "project") {
            return Err(other_kind_of_xml(name, span));
        }
        if self.open.len() == limits::NESTING {
            let message = format!("elements are nested more than {} deep", limits::NESTING);
            return Err(Diagnostic::new(codes::TOO_DEEP, message).label(span, ""));
        }
        if name.is_empty() || !name.chars().all(is_name_char) {
            return Err(malformed("this is not a well-formed tag", span).help(LESS_THAN));
        }
        let mut element = Element { name, end: range.end, tag: range, ..Element::default() };
        self.attributes(tag, &mut element).map_err(|problem| malformed(problem, span))?;
        Ok(element)
    }

    fn attributes(&self, tag: &BytesStart, element: &mut Element<'a>) -> Result<(), &'static str> {
        let (mut x, mut y) = (None, None);
        for attribute in tag.attributes().with_checks(false) {
            let attribute =
                attribute.or(Err("an attribute is not of the form `name=\"value\"`"))?;
            let coordinate = || attribute.value.trim().parse::<f64>().ok().map(|at| at as i32);
            let slot = match attribute.key.as_ref() {
                "id" => &mut element.id,
                "ref" => &mut element.reference,
                "controllable" => &mut element.controllable,
                "kind" => &mut element.kind,
                "outcome" => &mut element.outcome,
                "key" if element.name == "option" => &mut element.key,
                "value" if matches!(element.name, "option" | "result" | "expect") => {
                    &mut element.value
                }
                key => {
                    x = if key == "x" { coordinate() } else { x };
                    y = if key == "y" { coordinate() } else { y };
                    continue;
                }
            };
            let value = self.locate(&attribute.value);
            if slot.as_ref().is_some_and(|earlier| earlier.value != value.value) {
                return Err("an attribute has two values");
            }
            *slot = Some(value);
        }
        element.position = x.zip(y).map(|(x, y)| Point { x, y });
        Ok(())
    }

    /// The place of a value that quick-xml has borrowed from the text.
    fn locate(&self, value: &str) -> Attribute<'a> {
        let start = value.as_ptr().addr() - self.text.as_ptr().addr();
        let range = start..start + value.len();
        let written = &self.text[range.clone()];
        Attribute {
            value: unescape(written).unwrap_or(written.into()),
            span: self.whole.slice(range),
        }
    }

    fn close(&mut self, name: &str, range: Range<usize>) -> Result<Element<'a>, Diagnostic> {
        let span = self.whole.slice(range.clone());
        let found = quote(&format!("</{name}>"));
        match self.open.pop() {
            Some(element) if element.name == local(name) => {
                Ok(Element { end: range.end, ..element })
            }
            Some(element) => {
                let expected = quote(&format!("</{}>", element.name));
                let mismatch = malformed(format!("expected {expected}, found {found}"), span)
                    .label(self.whole.slice(element.tag), "this element is still open");
                let is_in_text = self.open.last().is_some_and(Element::holds_text);
                Err(if is_in_text { mismatch.help(LESS_THAN) } else { mismatch })
            }
            None => Err(malformed(format!("{found} closes nothing"), span)),
        }
    }

    /// Explains an error in the markup that begins at `start`.
    fn broken(&self, error: &Error, start: usize) -> Diagnostic {
        let rest = &self.text[start..];
        let span = self.whole.slice(start..self.text.len()).first_line_of(rest);
        let is_complete = ends_like_a_model(rest);
        match error {
            Error::Syntax(SyntaxError::InvalidBangMarkup) if rest.contains('>') => {
                malformed("this is neither a comment nor a CDATA section", span)
            }
            Error::Syntax(_) if !is_complete => self.truncated(),
            Error::Syntax(SyntaxError::UnclosedComment) => {
                malformed("this comment has no `-->`", span)
            }
            Error::Syntax(SyntaxError::UnclosedCData) => {
                malformed("this CDATA section has no `]]>`", span)
            }
            Error::Syntax(_) => malformed("this tag, or a quote in it, is never closed", span),
            _ => malformed("this is not well-formed XML", span),
        }
    }

    fn truncated(&self) -> Diagnostic {
        let end = self.text.trim_end().len();
        let truncated =
            Diagnostic::new(codes::TRUNCATED_FILE, "the file ends in the middle of the XML")
                .label(self.whole.slice(end..end), "it ends here")
                .help("it was probably cut short while being saved or copied");
        match self.open.last() {
            Some(element) => {
                truncated.label(self.whole.slice(element.tag.clone()), "this element is still open")
            }
            None => truncated,
        }
    }
}

/// Whether the text ends with the end tag of a model.
pub(super) fn ends_like_a_model(text: &str) -> bool {
    let tag = text.trim_end().strip_suffix('>').and_then(|text| text.rsplit_once("</"));
    tag.is_some_and(|(_, name)| matches!(local(name), "nta" | "project"))
}

/// An element's name without its namespace prefix, which UPPAAL ignores.
fn local(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

/// The builder matches end tags itself, since it may start a new reader at any depth.
fn lenient_reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    let config = reader.config_mut();
    config.allow_dangling_amp = true;
    config.allow_unmatched_ends = true;
    config.check_end_names = false;
    reader
}

/// Whether the text starts with a `<` that cannot begin markup, as in `x <= 5` or `E<> p`.
fn is_bare_less_than(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('<') else { return false };
    if rest.is_empty() || rest.starts_with('/') || rest.starts_with("!-") || rest.starts_with("![")
    {
        return false;
    }
    let after_name = rest.trim_start_matches(is_name_char).trim_start();
    let value = after_name.trim_start_matches(is_name_char).trim_start().strip_prefix('=');
    let is_tag = after_name.starts_with('>')
        || after_name.starts_with("/>")
        || value.is_some_and(|value| value.trim_start().starts_with(['"', '\'']));
    !(rest.starts_with(char::is_alphabetic) && is_tag)
}

/// How far it is to the next markup.
fn text_length(text: &str) -> usize {
    let mut candidates = text.match_indices('<').map(|(at, _)| at);
    candidates.find(|&at| !is_bare_less_than(&text[at..])).unwrap_or(text.len())
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':')
}

fn is_only_comments(text: &str) -> bool {
    let mut reader = lenient_reader(text);
    loop {
        match reader.read_event() {
            Ok(Event::Eof) => return true,
            Ok(Event::Comment(_) | Event::PI(_)) => {}
            Ok(Event::Text(text)) if text.chars().all(|c| c.is_whitespace() || c.is_control()) => {}
            _ => return false,
        }
    }
}

pub(super) fn other_kind_of_xml(root: &str, tag: Span) -> Diagnostic {
    let help = match root.to_ascii_lowercase().as_str() {
        "html" => "this is a web page; download the raw file instead",
        "trace" => "this looks like a trace that UPPAAL saved, not the model that it came from",
        _ => "the root element of a UPPAAL model is `<nta>`",
    };
    Diagnostic::new(codes::WRONG_KIND_OF_FILE, "this XML is not a UPPAAL model")
        .label(tag, format!("its root is {}", quote(&format!("<{root}>"))))
        .help(help)
}

fn malformed(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(codes::MALFORMED_XML, message).label(span, "")
}
