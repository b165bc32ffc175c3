//! Boxes in rows, linked from one row to the next: Sugiyama's ordering and placing.

mod columns;

/// How many times each phase goes down and up the rows.
const SWEEPS: usize = 4;
/// The space between neighbours in a row.
const MARGIN: f64 = 26.0;

/// A box of a [`Grid`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CellId(usize);

/// The room that a box needs around the point where its links meet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    pub left: f64,
    pub right: f64,
    pub height: f64,
}

/// The heights between which a row lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub top: f64,
    pub bottom: f64,
}

impl Band {
    pub(super) fn middle(self) -> f64 {
        self.top.midpoint(self.bottom)
    }
}

#[derive(Default)]
pub(super) struct Grid {
    cells: Vec<Cell>,
    rows: Vec<Vec<CellId>>,
    bands: Vec<Band>,
}

struct Cell {
    row: usize,
    extent: Extent,
    /// Its links, by [`Side`].
    links: [Vec<Link>; 2],
    /// Its position in its row.
    rank: usize,
    x: f64,
}

#[derive(Clone, Copy)]
struct Link {
    to: CellId,
    /// How much it matters that the link is vertical.
    weight: f64,
}

#[derive(Clone, Copy)]
enum Side {
    Above,
    Below,
}

impl Grid {
    pub(super) fn add(&mut self, row: usize, extent: Extent) -> CellId {
        if self.rows.len() <= row {
            self.rows.resize(row + 1, Vec::new());
        }
        let id = CellId(self.cells.len());
        let rank = self.rows[row].len();
        self.cells.push(Cell { row, extent, links: Default::default(), rank, x: 0.0 });
        self.rows[row].push(id);
        id
    }

    /// Links two cells, unless their rows are not adjacent.
    pub(super) fn link(&mut self, a: CellId, b: CellId, weight: f64) {
        for (upper, lower) in [(a, b), (b, a)] {
            if self.row(upper) + 1 == self.row(lower) {
                self.cells[upper.0].links[Side::Below as usize].push(Link { to: lower, weight });
                self.cells[lower.0].links[Side::Above as usize].push(Link { to: upper, weight });
            }
        }
    }

    /// Orders each row so that few links cross.
    pub(super) fn order(&mut self) {
        let mut best: Option<(usize, Vec<Vec<CellId>>)> = None;
        for side in [Side::Above, Side::Below].repeat(SWEEPS) {
            self.sweep(side, Self::sort_row);
            let crossings = (0..self.rows.len()).map(|row| self.crossings(row)).sum();
            if best.as_ref().is_none_or(|(fewest, _)| crossings < *fewest) {
                best = Some((crossings, self.rows.clone()));
            }
        }
        self.rows = best.map(|(_, rows)| rows).unwrap_or_default();
        (0..self.rows.len()).for_each(|row| self.number(row));
    }

    /// Gives every cell and row its coordinates.
    pub(super) fn place(&mut self) {
        for _ in 0..SWEEPS {
            self.sweep(Side::Above, Self::align_row);
            self.sweep(Side::Below, Self::align_row);
        }
        self.sweep(Side::Above, Self::align_row);
        self.straighten();
        let mut top = 0.0;
        for row in &self.rows {
            let cells = || row.iter().map(|id| &self.cells[id.0]);
            let bottom = top + cells().map(|cell| cell.extent.height).fold(0.0, f64::max);
            let below = |cell: &Cell| {
                let links = cell.links[Side::Below as usize].iter();
                links.map(|link| (self.x(link.to) - cell.x).abs()).fold(0.0, f64::max)
            };
            let sideways = cells().map(below).fold(0.0, f64::max);
            self.bands.push(Band { top, bottom });
            // Links that go far sideways need a wider gap to be told apart.
            top = bottom + (16.0 + sideways / 6.0).min(200.0);
        }
    }

    /// The first of the cells that hang from `id`, if there are several.
    pub(super) fn first_of_fan(&self, id: CellId) -> Option<CellId> {
        let links = &self.cells[id.0].links[Side::Below as usize];
        let first = links.iter().map(|link| link.to).min_by_key(|to| self.cells[to.0].rank);
        first.filter(|_| links.len() > 1)
    }

    pub(super) fn extent_mut(&mut self, id: CellId) -> &mut Extent {
        &mut self.cells[id.0].extent
    }

    pub(super) fn extent(&self, id: CellId) -> Extent {
        self.cells[id.0].extent
    }

    pub(super) fn row(&self, id: CellId) -> usize {
        self.cells[id.0].row
    }

    pub(super) fn x(&self, id: CellId) -> f64 {
        self.cells[id.0].x
    }

    pub(super) fn band(&self, id: CellId) -> Band {
        self.bands[self.row(id)]
    }

    /// Fits each row in turn to its neighbour on `side`.
    fn sweep(&mut self, side: Side, fit: fn(&mut Self, usize, Side)) {
        let rows = 0..self.rows.len();
        match side {
            Side::Above => rows.for_each(|row| fit(self, row, side)),
            Side::Below => rows.rev().for_each(|row| fit(self, row, side)),
        }
    }

    /// Sorts by the mean position of each cell's neighbours. A cell without any keeps its slot.
    fn sort_row(&mut self, row: usize, side: Side) {
        let links = |id: &CellId| &self.cells[id.0].links[side as usize];
        let linked = self.rows[row].iter().filter(|id| !links(id).is_empty());
        let mean = |id| {
            let sum: usize = links(id).iter().map(|link| self.cells[link.to.0].rank).sum();
            sum as f64 / links(id).len() as f64
        };
        let mut sorted: Vec<_> = linked.map(|id| (mean(id), *id)).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let slots = self.rows[row].iter_mut().filter(|id| !links(id).is_empty());
        slots.zip(sorted).for_each(|(slot, (_, id))| *slot = id);
        self.number(row);
    }

    fn number(&mut self, row: usize) {
        for (rank, id) in self.rows[row].iter().enumerate() {
            self.cells[id.0].rank = rank;
        }
    }

    /// How many links cross under `row`: inversions, counted with a Fenwick tree.
    fn crossings(&self, row: usize) -> usize {
        let width = self.rows.get(row + 1).map_or(0, Vec::len);
        let mut ends_from_right = vec![0; width + 1];
        let mut crossings = 0;
        for id in &self.rows[row] {
            let links = self.cells[id.0].links[Side::Below as usize].iter();
            let ends = links.map(|link| width - self.cells[link.to.0].rank);
            for mut index in ends.clone().map(|end| end - 1) {
                while index > 0 {
                    crossings += ends_from_right[index];
                    index &= index - 1;
                }
            }
            for mut index in ends {
                while index <= width {
                    ends_from_right[index] += 1;
                    index += index & index.wrapping_neg();
                }
            }
        }
        crossings
    }

    /// Moves a row's cells as near their neighbours as their order and widths allow. With the
    /// widths taken out that is isotonic regression, solved by pooling adjacent violators.
    fn align_row(&mut self, row: usize, side: Side) {
        let mut offsets = Vec::new();
        let mut pools: Vec<Pool> = Vec::new();
        let mut end = 0.0;
        for id in &self.rows[row] {
            let cell = &self.cells[id.0];
            let offset = end + cell.extent.left;
            end = offset + cell.extent.right + MARGIN;
            offsets.push(offset);
            let (x, weight) = self.pull(cell, side);
            let mut pool = Pool { shift: x - offset, weight, cells: 1 };
            while let Some(before) = pools.pop_if(|before| before.shift > pool.shift) {
                pool = pool.merge(&before);
            }
            pools.push(pool);
        }
        let shifts = pools.iter().flat_map(|pool| std::iter::repeat_n(pool.shift, pool.cells));
        for ((id, offset), shift) in self.rows[row].iter().zip(offsets).zip(shifts) {
            self.cells[id.0].x = offset + shift;
        }
    }

    /// Where a cell's heaviest links want it, and how much.
    fn pull(&self, cell: &Cell, side: Side) -> (f64, f64) {
        let links = &cell.links[side as usize];
        let Some(weight) = links.iter().map(|link| link.weight).reduce(f64::max) else {
            return (cell.x, 0.5);
        };
        let heaviest = links.iter().filter(|link| link.weight >= weight);
        let sum: f64 = heaviest.clone().map(|link| self.x(link.to)).sum();
        (sum / heaviest.count() as f64, weight)
    }
}

/// Neighbours in a row that touch, and so move together.
struct Pool {
    shift: f64,
    weight: f64,
    cells: usize,
}

impl Pool {
    fn merge(&self, other: &Pool) -> Pool {
        let weight = self.weight + other.weight;
        let shift = (self.shift * self.weight + other.shift * other.weight) / weight;
        Pool { shift, weight, cells: self.cells + other.cells }
    }
}
