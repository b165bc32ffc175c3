//! Turns what an element holds into the text that its author typed.

use std::ops::Range;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;

use super::Reader;
use super::tree::{Element, LESS_THAN};
use crate::notes::quote;
use crate::sources::{Spelling, Unescaped};
use crate::{Diagnostic, Span, codes};

impl Reader<'_> {
    /// Adds the text of an element that holds code to the sources.
    pub(super) fn code(&mut self, element: &Element) -> Span {
        if let Some(child) = element.children.first() {
            let message = format!("`<{}>` holds text, not elements", element.name);
            self.notes.report(
                Diagnostic::new(codes::MALFORMED_XML, message)
                    .label(self.tag(child), "")
                    .help(LESS_THAN),
            );
        }
        let (text, bare) = self.unescape(element);
        if let Some(problem) = bare.map(|at| self.bare_character(at)) {
            self.notes.report(problem);
        }
        self.sources.add_fragment(self.file, text)
    }

    /// The text of an element that is only for people to read.
    pub(super) fn prose(&mut self, element: &Element) -> String {
        let span = self.unchecked(element);
        self.sources.text(span).trim().to_owned()
    }

    /// Adds an element's text to the sources, whatever it holds.
    pub(super) fn unchecked(&mut self, element: &Element) -> Span {
        self.sources.add_fragment(self.file, self.unescape(element).0)
    }

    /// Also gives the place of a `<` or `&` that was taken as text: an entity of the DTD if there
    /// is one, and otherwise the first.
    fn unescape(&self, element: &Element) -> (Unescaped, Option<usize>) {
        let mut text = Unescaped::at(element.tag.end.min(element.end - 1));
        let mut bare = Vec::new();
        for (range, spelling) in &element.text {
            match spelling {
                Spelling::CData => text.push(&self.text[range.clone()], range.start, *spelling),
                _ => self.resolve_references(range.clone(), &mut text, &mut bare),
            }
        }
        let entity = bare.iter().find(|&&at| self.custom_entity(at).is_some());
        (text, entity.or(bare.first()).copied())
    }

    fn resolve_references(&self, range: Range<usize>, text: &mut Unescaped, bare: &mut Vec<usize>) {
        let mut copied = range.start;
        for offset in memchr::memchr2_iter(b'&', b'<', self.text[range.clone()].as_bytes()) {
            let at = range.start + offset;
            let name = reference_name(&self.text[at..range.end]);
            let Some((name, c)) = name.and_then(|name| Some((name, resolve(name)?))) else {
                bare.push(at);
                continue;
            };
            let length = name.len() + "&;".len();
            text.push(&self.text[copied..at], copied, Spelling::Text);
            text.push(c.encode_utf8(&mut [0; 4]), at, Spelling::Reference(length as u32));
            copied = at + length;
        }
        text.push(&self.text[copied..range.end], copied, Spelling::Text);
    }

    fn custom_entity(&self, at: usize) -> Option<&str> {
        reference_name(&self.text[at..]).filter(|_| self.has_entities)
    }

    fn bare_character(&self, at: usize) -> Diagnostic {
        if let Some(name) = self.custom_entity(at) {
            let message = format!("the entity {} is not expanded", quote(&format!("&{name};")));
            return Diagnostic::new(codes::CUSTOM_ENTITY, message)
                .label(self.whole.slice(at..at + name.len() + 2), "")
                .help("write its text in its place, or declare a constant");
        }
        let (c, escaped) =
            if self.text[at..].starts_with('<') { ('<', "&lt;") } else { ('&', "&amp;") };
        Diagnostic::new(codes::UNESCAPED_CHARACTER, format!("a bare `{c}` is not allowed in XML"))
            .label(self.whole.slice(at..at + 1), "taken as text")
            .help(format!("write `{escaped}`, or UPPAAL may refuse the file"))
    }
}

/// The `name` in `&name;`, if the text starts so.
fn reference_name(text: &str) -> Option<&str> {
    let rest = text.strip_prefix('&')?;
    let end = rest.find(|c: char| !(c.is_alphanumeric() || matches!(c, '#' | '_' | '-' | '.')))?;
    (end > 0 && rest[end..].starts_with(';')).then(|| &rest[..end])
}

fn resolve(name: &str) -> Option<char> {
    match resolve_xml_entity(name) {
        Some(text) => text.chars().next(),
        None => BytesRef::new(name).resolve_char_ref().ok()?,
    }
}
