//! Several conditions that are evaluated together, such as the guards of one location.

use timedart_network::{Expr, Word};

use super::range_test::RangeTest;
use crate::abort::Abort;
use crate::evaluator::Evaluator;
use crate::program::{CodeId, Program};

/// A list of conditions, whose value has bit `i` set if condition `i` holds.
///
/// One call evaluates them all. That is much faster than a call for each, where a `select` makes
/// dozens of small guards.
///
/// ```
/// use std::sync::atomic::AtomicBool;
/// use timedart_code::{CompiledTests, Program};
/// use timedart_network::{Expr, Network};
///
/// let (network, no, yes) = (Network::default(), Expr::Constant(0), Expr::Constant(7));
/// let mut program = Program::new(&network);
/// let tests = CompiledTests::new(&mut program, &[Some(&yes), Some(&no), None]);
/// let cancel = AtomicBool::new(false);
/// let passed = tests.value(&mut program.evaluator(&cancel), network.memory.initial()).unwrap();
/// assert!(CompiledTests::positions(passed).eq([0, 2]));
/// ```
#[derive(Debug)]
pub struct CompiledTests {
    /// The bits of the conditions that always hold.
    always: u32,
    /// The conditions that are evaluated in place, each with its bit.
    ranges: Vec<(RangeTest, u32)>,
    /// The entry point that evaluates the conditions that need code.
    code: Option<CodeId>,
}

impl CompiledTests {
    /// The most conditions in one list.
    pub const MOST: usize = u32::BITS as usize;

    /// Compiles conditions, adding an entry point to `program` if they need one. `None` stands for
    /// `true`.
    ///
    /// # Panics
    ///
    /// If there are more than [`Self::MOST`].
    pub fn new<'n>(program: &mut Program<'n>, conditions: &[Option<&'n Expr>]) -> Self {
        assert!(conditions.len() <= Self::MOST);
        let (mut always, mut tests) = (0, Vec::new());
        for (position, condition) in conditions.iter().enumerate() {
            match condition {
                None => always |= 1 << position,
                Some(condition) => tests.push((*condition, 1 << position)),
            }
        }
        let ranges = tests.iter().map(|&(test, bit)| Some((RangeTest::of(test)?, bit)));
        match ranges.collect() {
            Some(ranges) => CompiledTests { always, ranges, code: None },
            None => CompiledTests { always, ranges: Vec::new(), code: Some(program.tests(tests)) },
        }
    }

    /// The bits of the conditions that hold in a state. `evaluator` must belong to the program that
    /// the list was compiled for.
    ///
    /// # Errors
    ///
    /// As for [`Evaluator::value`], in the first condition that fails.
    #[inline(always)]
    pub fn value(&self, evaluator: &mut Evaluator, state: &[Word]) -> Result<u32, Abort> {
        if let Some(code) = self.code {
            return Ok(self.always | evaluator.value(code, state)? as u32);
        }
        let bit_if_true = |(test, bit): &(RangeTest, u32)| bit * u32::from(test.holds(state));
        Ok(self.ranges.iter().map(bit_if_true).fold(self.always, |all, bit| all | bit))
    }

    /// The positions of the conditions that hold according to a value, in ascending order.
    #[inline]
    pub fn positions(mut value: u32) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let position = std::num::NonZeroU32::new(value)?.trailing_zeros();
            value &= value - 1;
            Some(position as usize)
        })
    }
}
