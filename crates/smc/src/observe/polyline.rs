//! Collects the points of a trajectory in bounded memory.
//!
//! When there are too many, the run is cut into equal columns, and each keeps only its first, lowest,
//! highest and last point. A plot that is no wider than the number of columns then looks the same
//! (Jugel et al., "M4: A Visualization-Oriented Time Series Data Aggregation", 2014).

/// The points that a column keeps.
const POINTS_IN_A_COLUMN: usize = 4;

pub(super) struct Polyline {
    points: Vec<Point>,
    columns: usize,
    /// The width of a column: a power of two, so that later columns are unions of earlier ones.
    /// It is `None` until points have been dropped.
    width: Option<f64>,
    is_closed: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// Where the point is in the run. Unlike a bounded clock, this never falls.
    pub(super) progress: f64,
    pub(super) x: f64,
    pub(super) y: f64,
}

impl Polyline {
    pub(super) fn new(columns: usize) -> Self {
        Polyline { points: Vec::new(), columns: columns.max(1), width: None, is_closed: false }
    }

    pub(super) fn last(&self) -> Option<Point> {
        self.points.last().copied()
    }

    pub(super) fn push(&mut self, point: Point) {
        match self.points[..] {
            [.., last] if (last.x, last.y.to_bits()) == (point.x, point.y.to_bits()) => {}
            // The middle of three points on a horizontal line adds nothing.
            [.., before, ref mut last]
                if before.y == last.y
                    && last.y == point.y
                    && before.x <= last.x
                    && last.x <= point.x =>
            {
                *last = point
            }
            _ => self.points.push(point),
        }
        if self.points.len() > 4 * POINTS_IN_A_COLUMN * self.columns {
            self.thin();
        }
    }

    /// Ends a line that has begun, by continuing its last value up to `x`. Later calls do nothing.
    pub(super) fn close(&mut self, progress: f64, x: f64) {
        if let Some(last) = self.last().filter(|_| !self.is_closed) {
            self.push(Point { progress, x, y: last.y });
            self.is_closed = true;
        }
    }

    /// The points, and whether any were dropped.
    pub(super) fn finish(mut self) -> (Vec<[f64; 2]>, bool) {
        if self.width.is_some() {
            self.thin();
        }
        (self.points.iter().map(|point| [point.x, point.y]).collect(), self.width.is_some())
    }

    /// Leaves between one and two times `columns` columns.
    fn thin(&mut self) {
        let length = self.last().map_or(0.0, |last| last.progress);
        let width = (length / self.columns as f64).log2().floor().exp2().max(f64::MIN_POSITIVE);
        self.width = Some(width);
        let column = |point: &Point| (point.progress / width).floor();
        let mut kept = Vec::new();
        for points in self.points.chunk_by(|a, b| column(a) == column(b)) {
            let by_value = |a: &usize, b: &usize| points[*a].y.total_cmp(&points[*b].y);
            let (lowest, highest) =
                ((0..points.len()).min_by(by_value), (0..points.len()).max_by(by_value));
            let is_kept = |&index: &usize| {
                index == 0 || index + 1 == points.len() || [lowest, highest].contains(&Some(index))
            };
            kept.extend((0..points.len()).filter(is_kept).map(|index| points[index]));
        }
        self.points = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(columns: usize, points: impl IntoIterator<Item = [f64; 2]>) -> (Vec<[f64; 2]>, bool) {
        let mut line = Polyline::new(columns);
        points.into_iter().for_each(|[x, y]| line.push(Point { progress: x, x, y }));
        line.finish()
    }

    #[test]
    fn a_step_function_keeps_two_points_at_each_jump() {
        let points = [[0.0, 0.0], [1.0, 0.0], [4.0, 0.0], [4.0, 1.0], [4.0, 1.0], [6.0, 1.0]];
        assert_eq!(draw(10, points), (vec![[0.0, 0.0], [4.0, 0.0], [4.0, 1.0], [6.0, 1.0]], false));
    }

    #[test]
    fn thinning_keeps_the_ends_and_a_lone_spike() {
        let value = |x: u32| if x == 54_321 { 9.0 } else { f64::from(x % 2) };
        let (points, thinned) = draw(10, (0..100_000).map(|x| [f64::from(x), value(x)]));
        assert!(thinned && points.len() <= 84 && points.is_sorted_by_key(|point| point[0]));
        assert!(
            [[0.0, 0.0], [54_321.0, 9.0], [99_999.0, 1.0]].iter().all(|it| points.contains(it))
        );
    }
}
