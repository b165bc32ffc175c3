//! Which part of the model each stretch of a file is.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::iter::successors;
use std::ops::Range;

/// A part of the model. Two regions are disjoint, or one holds the other.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// In the file's decoded text.
    pub(crate) range: Range<usize>,
    /// What it adds to a breadcrumb, if anything.
    pub(crate) crumb: Cow<'static, str>,
    /// What it adds to an XPath, if it is an element.
    pub(crate) step: Option<Step>,
}

/// An element's name, and its number among its like where there may be several.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step(pub(crate) &'static str, pub(crate) Option<usize>);

/// The regions by their starts, each with the index of the one around it.
#[derive(Clone, Debug, Default)]
pub(super) struct Outline(Vec<(Region, Option<usize>)>);

impl Outline {
    pub(super) fn new(mut regions: Vec<Region>) -> Self {
        regions.sort_by_key(|region| (region.range.start, Reverse(region.range.end)));
        let mut outline = Outline(Vec::with_capacity(regions.len()));
        for region in regions {
            let parent = outline.enclosing(outline.0.len(), region.range.start).next();
            outline.0.push((region, parent));
        }
        outline
    }

    /// The breadcrumb and the XPath of an offset.
    pub(super) fn describe(&self, offset: usize) -> (String, String) {
        let count = self.0.partition_point(|(region, _)| region.range.start <= offset);
        let mut path: Vec<_> = self.enclosing(count, offset).map(|at| &self.0[at].0).collect();
        path.reverse();
        let crumbs = path.iter().map(|region| &*region.crumb).filter(|crumb| !crumb.is_empty());
        let steps = path.iter().filter_map(|region| region.step).map(|step| match step {
            Step(name, Some(number)) => format!("/{name}[{number}]"),
            Step(name, None) => format!("/{name}"),
        });
        (crumbs.collect::<Vec<_>>().join(", "), steps.collect())
    }

    /// Those of the first `count` regions that reach past an offset, innermost first.
    fn enclosing(&self, count: usize, offset: usize) -> impl Iterator<Item = usize> {
        successors(count.checked_sub(1), |&at| self.0[at].1)
            .filter(move |&at| offset < self.0[at].0.range.end)
    }
}
