//! Merges each edge into a branchpoint with the branches that follow it.

use timedart_parser::document::Template;

use crate::ir::footprint::Footprint;
use crate::lower::Lowerer;
use crate::lower::budget::Resource;
use crate::lower::fold::{self, Junction};
use crate::lower::report::{Lowered, at};
use crate::{Condition, Edge, Expr, LocationKind, codes};

/// A written edge for one choice of its `select` values. Either end may be a branchpoint.
pub(crate) struct Part {
    pub(crate) edge: Edge,
    /// The operations in its labels, which each merged copy costs again.
    pub(crate) cost: u64,
}

pub(crate) fn is_branchpoint(template: &Template, location: usize) -> bool {
    template.locations[location].kind == LocationKind::Branchpoint
}

impl Lowerer<'_> {
    /// Adds an edge for each chain of parts that leads from a location to a location, or to a
    /// branchpoint with no way out.
    pub(crate) fn merge_branches(&mut self, template: &Template, parts: &[Part]) -> Lowered<()> {
        self.check_no_cycle(template)?;
        let mut branches = vec![Vec::new(); template.locations.len()];
        let mut pending = Vec::new();
        for part in parts.iter().rev() {
            match part.edge.source as usize {
                source if is_branchpoint(template, source) => branches[source].push(part),
                _ => pending.push((0, part)),
            }
        }
        let mut chain = Vec::new();
        while let Some((depth, part)) = pending.pop() {
            chain.truncate(depth);
            chain.push(part);
            match &branches[part.edge.target as usize][..] {
                [] => self.merge(template, &chain)?,
                next => pending.extend(next.iter().map(|&branch| (depth + 1, branch))),
            }
        }
        Ok(())
    }

    fn merge(&mut self, template: &Template, chain: &[&Part]) -> Lowered<()> {
        let edges = || chain.iter().map(|part| &part.edge);
        let (first, last) = (&chain[0].edge, &chain[chain.len() - 1].edge);
        let span = template.edges[first.origin].span;
        self.spend(Resource::Edges, 1, span)?;
        self.spend(Resource::Code, chain.iter().map(|part| part.cost + 1).sum(), span)?;
        let mut syncs = edges().filter_map(|edge| edge.sync.as_ref());
        let sync = syncs.next();
        if let (Some(sync), Some(second)) = (sync, syncs.next()) {
            let message = "an edge and its branch cannot both synchronise";
            let diagnostic = at(codes::BRANCHPOINT, second.span, message, "a second channel")
                .label(sync.span, "the same step already uses this one")
                .help("to take two steps, put a committed location in place of the branchpoint");
            self.report(diagnostic);
            return Ok(());
        }
        let guards = edges().map(|edge| edge.guard.clone()).collect();
        let mut merged = Edge {
            branches: edges().skip(1).map(|edge| edge.origin).collect(),
            selected: edges().flat_map(|edge| &edge.selected).copied().collect(),
            target: last.target,
            guard: fold::conditions(Junction::And, guards),
            sync: sync.cloned(),
            update: edges().flat_map(|edge| &edge.update).cloned().collect(),
            weight: None,
            ..*first
        };
        if is_branchpoint(template, last.target as usize) {
            (merged.dead_end, merged.target) = (Some(last.target), first.source);
            (merged.guard, merged.update) =
                (Condition::Test(Expr::Constant(0), span.into()), Vec::new());
        }
        self.keep(merged.bytes(), span)?;
        self.add_edge(merged);
        Ok(())
    }

    /// Refuses branchpoints that lead round to themselves.
    fn check_no_cycle(&mut self, template: &Template) -> Lowered<()> {
        let inner = (template.edges.iter()).filter(|it| {
            is_branchpoint(template, it.source) && is_branchpoint(template, it.target)
        });
        let mut entering = vec![0; template.locations.len()];
        let mut targets = vec![Vec::new(); template.locations.len()];
        for edge in inner.clone() {
            entering[edge.target] += 1;
            targets[edge.source].push(edge.target);
        }
        let mut free: Vec<_> = (0..entering.len()).filter(|&at| entering[at] == 0).collect();
        while let Some(source) = free.pop() {
            for &target in &targets[source] {
                entering[target] -= 1;
                free.extend((entering[target] == 0).then_some(target));
            }
        }
        let Some(edge) = inner.clone().find(|edge| entering[edge.source] > 0) else {
            return Ok(());
        };
        let message = "branchpoints that form a cycle are not supported";
        self.fail(at(codes::BRANCHPOINT, edge.span, message, "a step through here may not end"))
    }
}
