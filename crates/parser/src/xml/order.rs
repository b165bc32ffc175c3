//! UPPAAL reads a model's elements in one pass, so their order matters.

use super::Reader;
use super::tree::Element;
use crate::document::Edge;
use crate::syntax::Parser;
use crate::{Diagnostic, codes};

impl Reader<'_> {
    /// Like [`Self::children`], for a parent whose children must come in the order of `names`.
    pub(super) fn ordered_children<'e, const N: usize>(
        &mut self,
        parent: &'e Element<'e>,
        names: [&str; N],
    ) -> [Vec<&'e Element<'e>>; N] {
        let found = self.children(parent, names);
        let mut neighbours = found.iter().filter(|group| !group.is_empty()).peekable();
        while let (Some(group), Some(next)) = (neighbours.next(), neighbours.peek()) {
            let early = next[0];
            if let Some(late) = group.iter().find(|it| it.tag.start > early.tag.start) {
                let message = format!("`<{}>` must come before `<{}>`", late.name, early.name);
                let order = names.map(|name| format!("`<{name}>`")).join(", ");
                self.notes.report(
                    Diagnostic::new(codes::MISPLACED, message)
                        .label(self.tag(late), "move this")
                        .label(self.tag(early), "to before this")
                        .help(format!(
                            "in `<{}>`, UPPAAL reads only this order: {order}",
                            parent.name
                        )),
                );
                break;
            }
        }
        found
    }

    /// Reports a name that the edge's labels use before its select label, which has just been read.
    /// UPPAAL would look for it among the declarations.
    pub(super) fn check_select_comes_first(&mut self, edge: &Edge) {
        let earlier = [
            edge.guard.as_ref().map(|label| label.span),
            edge.synchronisation.as_ref().map(|label| label.span),
            edge.update.as_ref().map(|label| label.span),
        ];
        for label in earlier.into_iter().flatten() {
            let parser = Parser::new(self.sources.text(label), label, self.notes);
            let mut selects = edge.select.iter().flat_map(|select| &select.value);
            let Some((name, used)) =
                selects.find_map(|it| Some((&it.name, parser.first_use(&it.name.text)?)))
            else {
                continue;
            };
            let message = format!("`{}` is used before it is selected", name.text);
            return self.notes.report(
                Diagnostic::new(codes::MISPLACED, message)
                    .label(used, "used here")
                    .label(name.span, "selected here")
                    .help("UPPAAL reads labels in the order of the file: put the select first"),
            );
        }
    }
}
