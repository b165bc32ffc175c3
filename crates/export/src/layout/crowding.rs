//! Tells a drawing with a few overlapping labels from one that cannot be read.

use super::{CHARACTER_WIDTH, Size};
use crate::diagram::{Diagram, Text};

/// An average character's width. [`Size`] assumes wide characters, and would make labels seem to
/// overlap that do not.
const AVERAGE_WIDTH: f64 = 6.0;

/// The blank space in a line's height, by which two labels may overlap.
const LEADING: f64 = 5.0;

/// Fewer overlapping labels than this can be moved apart, however small the drawing is.
const SMALLEST_PILE: usize = 4;

struct Bounds {
    left: f64,
    top: f64,
    right: f64,
    bottom: f64,
}

/// Whether more than a quarter of the labels cover another.
pub(super) fn is_piled_up(diagram: &Diagram) -> bool {
    let of_nodes = diagram.nodes.iter().flat_map(|node| &node.texts);
    let of_arrows = diagram.arrows.iter().flat_map(|arrow| &arrow.texts);
    let mut labels: Vec<_> = of_nodes.chain(of_arrows).filter_map(bounds).collect();
    labels.sort_by(|a, b| a.top.total_cmp(&b.top));
    let covers_a_later_one = |&(index, label): &(usize, &Bounds)| {
        let mut level = labels[index + 1..].iter().take_while(|other| other.top < label.bottom);
        level.any(|other| other.left < label.right && label.left < other.right)
    };
    let covering = labels.iter().enumerate().filter(covers_a_later_one).count();
    covering >= SMALLEST_PILE && covering * 4 > labels.len()
}

fn bounds(text: &Text) -> Option<Bounds> {
    let (corner, size) = (text.corner?, Size::of(std::slice::from_ref(text)));
    let (left, top) = (f64::from(corner.x), f64::from(corner.y));
    let right = left + size.width * AVERAGE_WIDTH / CHARACTER_WIDTH;
    Some(Bounds { left, top, right, bottom: top + size.height - LEADING })
}
