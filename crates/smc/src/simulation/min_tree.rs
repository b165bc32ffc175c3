//! A tournament tree, which keeps the least of a list of times as single ones change.

use crate::time::{earlier, later};

/// One time for each process. They are all infinite at first.
pub(super) struct MinTree {
    /// Node 1 is the root, and node `i` is the lesser of nodes `2i` and `2i + 1`. The second half
    /// of the nodes are the leaves.
    nodes: Box<[f64]>,
}

impl MinTree {
    pub(super) fn new(processes: usize) -> Self {
        MinTree { nodes: vec![f64::INFINITY; 2 * processes.next_power_of_two()].into() }
    }

    #[inline]
    pub(super) fn least(&self) -> f64 {
        self.nodes[1]
    }

    #[inline]
    pub(super) fn set(&mut self, process: usize, mut time: f64) {
        let mut node = self.nodes.len() / 2 + process;
        if std::mem::replace(&mut self.nodes[node], time) == time {
            return;
        }
        while node > 1 {
            time = earlier(time, self.nodes[node ^ 1]);
            node /= 2;
            self.nodes[node] = time;
        }
    }

    /// Makes `processes` a list of those whose times are at most `latest`. There must be some.
    #[inline(always)]
    pub(super) fn list_until(&self, latest: f64, processes: &mut Vec<usize>) {
        let (children, _) = self.nodes.as_chunks::<2>();
        // The list holds the subtrees that are still to be searched, and each becomes a process.
        processes.clear();
        processes.push(1);
        let mut next = 0;
        while let Some(&(mut node)) = processes.get(next) {
            while let Some(&[left, right]) = children.get(node) {
                if later(left, right) <= latest {
                    processes.push(2 * node + 1);
                }
                node = 2 * node + usize::from(left > latest);
            }
            processes[next] = node - children.len();
            next += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_lists_ties_and_forgets_replaced_times() {
        let mut tree = MinTree::new(5);
        for (process, time) in [(0, 1.0), (4, 2.0), (1, 2.0), (2, 3.0), (0, 7.0)] {
            tree.set(process, time);
        }
        let mut ties = Vec::new();
        tree.list_until(2.5, &mut ties);
        assert_eq!((tree.least(), ties), (2.0, vec![1, 4]));
    }
}
