//! Gives every location, label and bend of a diagram a place.

mod crowding;
mod grid;
mod layered;
mod patch;
#[cfg(test)]
mod tests;
mod wrap;

use std::collections::HashSet;

use timedart_parser::document::Point;

use crate::diagram::{Diagram, Text};

/// A location's radius, a line's height and a generous character's width in UPPAAL's editor.
const RADIUS: f64 = 14.0;
const LINE_HEIGHT: f64 = 17.0;
const CHARACTER_WIDTH: f64 = 7.5;

impl Diagram {
    /// Keeps the author's coordinates and supplies those that are missing.
    pub(crate) fn arranged(mut self) -> Diagram {
        let centres = self.nodes.iter().filter_map(|node| node.centre);
        let distinct: HashSet<_> = centres.map(|centre| (centre.x, centre.y)).collect();
        // Programs that write models often put every location on one spot.
        if distinct.len() < self.nodes.len().min(2) {
            self.arrange_afresh();
        } else {
            patch::complete(&mut self);
        }
        self
    }

    /// Like [`Self::arranged`], but a drawing whose labels are piled up is replaced. Such drawings
    /// come from programs that write models, and moving the labels apart would tear them from their
    /// edges.
    pub(crate) fn arranged_for_reading(self) -> Diagram {
        let mut diagram = self.arranged();
        if crowding::is_piled_up(&diagram) {
            diagram.arrange_afresh();
        }
        diagram
    }

    fn arrange_afresh(&mut self) {
        self.texts_mut().for_each(|text| text.content = wrap::wrap(&text.content));
        layered::arrange(self);
    }
}

/// The room that some texts take, one under the other.
#[derive(Clone, Copy)]
struct Size {
    width: f64,
    height: f64,
}

impl Size {
    fn of(texts: &[Text]) -> Size {
        let lines = || texts.iter().flat_map(|text| text.content.lines());
        let columns = |line: &str| line.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum();
        let widest: usize = lines().map(columns).max().unwrap_or(0);
        Size {
            width: widest as f64 * CHARACTER_WIDTH,
            height: lines().count() as f64 * LINE_HEIGHT,
        }
    }
}

/// Places texts one under the other.
fn stack<'a>(texts: impl IntoIterator<Item = &'a mut Text>, left: f64, mut top: f64) {
    for text in texts {
        text.corner = Some(point(left, top));
        top += text.content.lines().count() as f64 * LINE_HEIGHT;
    }
}

/// The nearest point that a file can hold.
fn point(x: f64, y: f64) -> Point {
    Point { x: x.round() as i32, y: y.round() as i32 }
}
