//! Makes nearly vertical links exactly so, after Brandes and Köpf: cells are joined in columns that
//! do not cross, and the columns are moved apart as wholes.

use std::collections::BTreeMap;

use super::{Grid, Link, MARGIN, Side};

/// A link is straightened if it leans by less than this, or joins two mere bends.
const SLIGHT_LEAN: f64 = 30.0;

/// A column beside another, and how far apart the two must be.
type Neighbour = (usize, f64);

impl Grid {
    pub(super) fn straighten(&mut self) {
        let columns = self.columns();
        let count = self.cells.len();
        let mut sums = vec![(0.0, 0.0); count];
        for (cell, &column) in self.cells.iter().zip(&columns) {
            sums[column] = (sums[column].0 + cell.x, sums[column].1 + 1.0);
        }
        let wanted = sums.iter().map(|(sum, cells)| sum / f64::max(*cells, 1.0));

        let (mut on_right, mut on_left) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for pair in self.rows.iter().flat_map(|row| row.windows(2)) {
            let (left, right) = (columns[pair[0].0], columns[pair[1].0]);
            let distance = self.extent(pair[0]).right + MARGIN + self.extent(pair[1]).left;
            on_right[left].push((right, distance));
            on_left[right].push((left, distance));
        }
        // Pushing either way keeps all distances, and so does the mean of the two.
        let rightwards = push(wanted.clone().collect(), &on_right);
        let mirrored = push(wanted.map(|x| -x).collect(), &on_left);
        for (cell, column) in self.cells.iter_mut().zip(columns) {
            cell.x = rightwards[column].midpoint(-mirrored[column]);
        }
    }

    /// For each cell, the top cell of its column.
    fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.cells.len()).collect();
        for row in &self.rows {
            let mut candidates = Vec::new();
            for &upper in row {
                for &Link { to, weight } in &self.cells[upper.0].links[Side::Below as usize] {
                    let lean = (self.x(upper) - self.x(to)).abs();
                    if lean < SLIGHT_LEAN || self.is_bend(upper.0) && self.is_bend(to.0) {
                        candidates.push((weight, lean, upper.0, to.0));
                    }
                }
            }
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
            let mut joined = BTreeMap::new();
            for (_, _, upper, lower) in candidates {
                let (from, to) = (self.cells[upper].rank, self.cells[lower].rank);
                let before = joined.range(..from).next_back();
                let after = joined.range(from..).next();
                if before.is_none_or(|(_, &end)| end < to)
                    && after.is_none_or(|(&start, &end)| start > from && end > to)
                {
                    joined.insert(from, to);
                    columns[lower] = columns[upper];
                }
            }
        }
        columns
    }

    /// Whether a cell is no location, which would take room on both sides.
    fn is_bend(&self, cell: usize) -> bool {
        let extent = self.cells[cell].extent;
        extent.left == 0.0 || extent.right == 0.0
    }
}

/// Raises positions, in topological order, until each is far enough past those before it.
fn push(mut positions: Vec<f64>, next: &[Vec<Neighbour>]) -> Vec<f64> {
    let mut pending = vec![0_usize; next.len()];
    next.iter().flatten().for_each(|&(column, _)| pending[column] += 1);
    let mut ready: Vec<usize> = (0..next.len()).filter(|&column| pending[column] == 0).collect();
    while let Some(column) = ready.pop() {
        for &(neighbour, distance) in &next[column] {
            positions[neighbour] = positions[neighbour].max(positions[column] + distance);
            pending[neighbour] -= 1;
            if pending[neighbour] == 0 {
                ready.push(neighbour);
            }
        }
    }
    positions
}
