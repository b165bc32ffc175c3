//! Writes XML, indented as UPPAAL's editor saves it.

/// An attribute's name and its value, not yet escaped.
pub(super) type Attribute = (&'static str, String);

pub(super) struct Writer {
    output: String,
    depth: usize,
}

impl Writer {
    pub(super) fn new(prologue: &str) -> Writer {
        Writer { output: prologue.to_owned(), depth: 0 }
    }

    pub(super) fn finish(self) -> String {
        self.output
    }

    /// An element that holds those which `children` writes.
    pub(super) fn parent(
        &mut self,
        tag: &str,
        attributes: &[Attribute],
        children: impl FnOnce(&mut Writer),
    ) {
        self.start(tag, attributes);
        self.output.push_str(">\n");
        self.depth += 1;
        children(self);
        self.depth -= 1;
        self.indent();
        self.output.extend(["</", tag, ">\n"]);
    }

    /// An element that holds text.
    pub(super) fn text(&mut self, tag: &str, attributes: &[Attribute], text: &str) {
        self.start(tag, attributes);
        self.output.push('>');
        escape(&mut self.output, text);
        self.output.extend(["</", tag, ">\n"]);
    }

    /// An element that holds nothing.
    pub(super) fn empty(&mut self, tag: &str, attributes: &[Attribute]) {
        self.start(tag, attributes);
        self.output.push_str("/>\n");
    }

    fn start(&mut self, tag: &str, attributes: &[Attribute]) {
        self.indent();
        self.output.extend(["<", tag]);
        for (name, value) in attributes {
            self.output.extend([" ", name, "=\""]);
            escape(&mut self.output, value);
            self.output.push('"');
        }
    }

    fn indent(&mut self) {
        self.output.extend(std::iter::repeat_n('\t', self.depth));
    }
}

/// XML has no way to write most control characters, so each becomes a blank.
fn escape(output: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '&' => output.push_str("&amp;"),
            '<' => output.push_str("&lt;"),
            '>' => output.push_str("&gt;"),
            '"' => output.push_str("&quot;"),
            '\t' | '\n' | '\r' => output.push(character),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => output.push(' '),
            _ => output.push(character),
        }
    }
}
