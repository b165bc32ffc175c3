//! Proves that any two iterations of a loop give the same accumulators in either order.
//!
//! Every order of the iterations can be reached by swapping neighbours, so it is enough that all
//! pairs of segments commute, for all values of the accumulators and of each segment's inputs. Each
//! accumulator is examined together with those that it depends on, by one of two arguments:
//!
//! - **Algebra.** Every assignment combines the accumulator with an input by the same associative
//!   and commutative operator, as in a sum or a count.
//! - **Enumeration.** Both orders are evaluated on all values. Code that only compares and copies
//!   values, as code for a maximum or a flag does, depends only on how those values are ordered
//!   relative to each other and to the code's constants. A few values between each two constants
//!   then cover all cases.

use std::collections::{BTreeSet, HashMap};

use timedart_network::{BinaryOp, Range, apply_binary};

use super::iteration::{LoopFreeSegment, SymbolicIteration};
use super::values::{
    BOOLEAN, SymbolicOperation, SymbolicValueId, SymbolicValueTable, hull, result_range,
};

/// The proof that two iterations commute may try every combination of their input values. These
/// limit the combinations for one pair of loop-free segments, and for a whole model.
const MOST_CASES: u64 = 1 << 18;
const MOST_CASES_IN_ALL: u64 = 1 << 21;

/// Proves that the iterations of a loop over ids give the same result in any order. It remembers
/// its results, since each instance of a template has a copy of the same loop.
#[derive(Default)]
pub(in crate::reduce::symmetry::terms) struct CommutationProver {
    known: HashMap<[StraightLineSegment; 2], bool>,
    cases: u64,
}

/// The part of a segment that computes some accumulators, as straight-line code. Its operands are
/// positions in `operations`, and its accumulators and inputs are numbered from 0.
#[derive(Clone, PartialEq, Eq, Hash)]
struct StraightLineSegment {
    operations: Vec<SymbolicOperation>,
    accumulators: Vec<Range>,
    inputs: Vec<Range>,
    results: Vec<SymbolicValueId>,
    checks: Vec<ConditionalRangeCheck>,
    /// Whether the code only compares and copies integers, so that a few sample values are enough
    /// to test it.
    only_compares: bool,
}

/// A range check in a loop's body. It is a run-time error if the condition `path` holds and `value`
/// is outside `range`.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ConditionalRangeCheck {
    path: SymbolicValueId,
    value: SymbolicValueId,
    range: Range,
}

impl CommutationProver {
    /// Returns `true` only if the order of the iterations cannot change the accumulators, nor whether
    /// one of them leaves its range.
    pub(super) fn commutes(&mut self, iteration: &SymbolicIteration) -> bool {
        (0..iteration.ranges.len()).all(|accumulator| {
            let group = dependencies(iteration, accumulator);
            group.len() == 1 && folds_with_one_operator(iteration, accumulator)
                || self.commutes_by_enumeration(iteration, &group)
        })
    }

    fn commutes_by_enumeration(&mut self, iteration: &SymbolicIteration, group: &[usize]) -> bool {
        let assigns = |segment: &&LoopFreeSegment| {
            segment.stores.iter().any(|it| group.contains(&it.accumulator))
        };
        let segments = iteration.segments.iter().filter(assigns);
        let programs: Vec<_> =
            segments.map(|segment| StraightLineSegment::new(iteration, segment, group)).collect();
        programs.iter().enumerate().all(|(position, first)| {
            programs[position..].iter().all(|second| {
                let pair = self.known.entry([first.clone(), second.clone()]);
                *pair.or_insert_with(|| pair_commutes(first, second, &mut self.cases))
            })
        })
    }
}

/// The symbolic values that decide what a segment of a loop's body does to some accumulators: their
/// new values, and the range checks on them.
fn roots(segment: &LoopFreeSegment, group: &[usize]) -> Vec<SymbolicValueId> {
    let stores = segment.stores.iter().filter(|store| group.contains(&store.accumulator));
    let results = group.iter().map(|&accumulator| segment.results[accumulator]);
    results.chain(stores.flat_map(|store| [store.path, store.value])).collect()
}

/// Some symbolic values and, recursively, the operands of those for which `is_expanded` holds. They
/// are in increasing order, so operands come first.
fn with_operands(
    values: &SymbolicValueTable,
    mut pending: Vec<SymbolicValueId>,
    is_expanded: impl Fn(SymbolicValueId) -> bool,
) -> BTreeSet<SymbolicValueId> {
    let mut found = BTreeSet::new();
    while let Some(value) = pending.pop() {
        if found.insert(value) && is_expanded(value) {
            pending.extend(values.operation(value).operands());
        }
    }
    found
}

/// An accumulator, and all those that influence it in any number of iterations.
fn dependencies(iteration: &SymbolicIteration, accumulator: usize) -> Vec<usize> {
    let mut group = vec![accumulator];
    loop {
        let known = group.len();
        let roots = iteration.segments.iter().flat_map(|segment| roots(segment, &group)).collect();
        for value in
            with_operands(&iteration.values, roots, |value| iteration.values.is_dependent(value))
        {
            if let SymbolicOperation::Accumulator(other) = iteration.values.operation(value)
                && !group.contains(&other)
            {
                group.push(other);
            }
        }
        if group.len() == known {
            return group;
        }
    }
}

/// Proves by algebra that the iterations commute: each only combines the accumulator with an input,
/// by one associative and commutative operator. Wrapping at 32 bits keeps those laws. If a range
/// check can fail, the accumulator must also be monotone: every order then leaves the range exactly
/// if the final value does.
fn folds_with_one_operator(iteration: &SymbolicIteration, accumulator: usize) -> bool {
    let stores = iteration.segments.iter().flat_map(|segment| &segment.stores);
    let mut fold = AccumulationMatcher { values: &iteration.values, operator: None, visits: 0 };
    let mut steps = Range { low: 0, high: 0 };
    let mut may_fail = false;
    for store in stores.filter(|store| store.accumulator == accumulator) {
        match fold.step(store.value, store.previous) {
            Some(step) if !iteration.values.is_dependent(store.path) => steps = hull(steps, step),
            _ => return false,
        }
        may_fail |= store.may_fail;
    }
    let range = iteration.ranges[accumulator];
    let is_monotone = matches!(fold.operator, None | Some(BinaryOp::Add))
        && (steps.low == 0 || steps.high == 0)
        && range.low.checked_add(steps.low).is_some()
        && range.high.checked_add(steps.high).is_some();
    !may_fail || is_monotone
}

/// Matches the assignments to an accumulator against `accumulator = accumulator op input`.
struct AccumulationMatcher<'a> {
    values: &'a SymbolicValueTable,
    /// The operator of the assignments that have matched so far. Subtraction counts as addition.
    operator: Option<BinaryOp>,
    /// Values share operands, so the matching is cut off before it takes exponential time.
    visits: u32,
}

impl AccumulationMatcher<'_> {
    /// Matches an accumulator's new `value` against its `previous` value combined with inputs by
    /// one operator, and returns `None` if it has another form. For a sum, the result is the range
    /// of what is added.
    fn step(&mut self, value: SymbolicValueId, previous: SymbolicValueId) -> Option<Range> {
        use BinaryOp::*;
        if value == previous {
            return Some(Range { low: 0, high: 0 });
        }
        self.visits += 1;
        let is_input = |value| !self.values.is_dependent(value);
        let (op, rest, input) = match self.values.operation(value) {
            _ if self.visits > 1 << 12 => return None,
            SymbolicOperation::IfElse(test, then, otherwise) if is_input(test) => {
                return Some(hull(self.step(then, previous)?, self.step(otherwise, previous)?));
            }
            SymbolicOperation::Binary(op, left, right) if is_input(right) => (op, left, right),
            SymbolicOperation::Binary(op, left, right) if is_input(left) && op != Subtract => {
                (op, right, left)
            }
            _ => return None,
        };
        let operator = if op == Subtract { Add } else { op };
        if !matches!(operator, Add | Multiply | BitAnd | BitOr | BitXor | Min | Max)
            || *self.operator.get_or_insert(operator) != operator
        {
            return None;
        }
        Some(result_range(op, self.step(rest, previous)?, self.values.range(input)))
    }
}

impl StraightLineSegment {
    fn new(
        iteration: &SymbolicIteration,
        segment: &LoopFreeSegment,
        group: &[usize],
    ) -> StraightLineSegment {
        let values = &iteration.values;
        let expanded = expanded_values(values, segment, group);
        let mut program = StraightLineSegment {
            operations: Vec::new(),
            accumulators: group.iter().map(|&accumulator| iteration.ranges[accumulator]).collect(),
            inputs: Vec::new(),
            results: Vec::new(),
            checks: Vec::new(),
            only_compares: true,
        };
        let mut positions = HashMap::new();
        for value in with_operands(values, roots(segment, group), |value| expanded[value.0]) {
            let operation = match values.operation(value) {
                SymbolicOperation::Constant(constant) => SymbolicOperation::Constant(constant),
                SymbolicOperation::Accumulator(number) => {
                    let position = group.iter().position(|&member| member == number);
                    SymbolicOperation::Accumulator(
                        position.expect("a group has all its dependencies"),
                    )
                }
                SymbolicOperation::Binary(op, left, right) if expanded[value.0] => {
                    program.only_compares &= only_compares(values, value);
                    SymbolicOperation::Binary(op, positions[&left], positions[&right])
                }
                SymbolicOperation::IfElse(test, then, otherwise) if expanded[value.0] => {
                    SymbolicOperation::IfElse(
                        positions[&test],
                        positions[&then],
                        positions[&otherwise],
                    )
                }
                _ => {
                    program.inputs.push(values.range(value));
                    SymbolicOperation::Input(program.inputs.len() - 1)
                }
            };
            positions.insert(value, SymbolicValueId(program.operations.len()));
            program.operations.push(operation);
        }
        program.results = group.iter().map(|&member| positions[&segment.results[member]]).collect();
        for store in segment.stores.iter().filter(|store| group.contains(&store.accumulator)) {
            program.checks.push(ConditionalRangeCheck {
                path: positions[&store.path],
                value: positions[&store.value],
                range: iteration.ranges[store.accumulator],
            });
        }
        program
    }

    /// Runs the segment on concrete values, and gives the accumulators' new values. Returns `None`
    /// if one of them leaves its declared range.
    fn run(&self, accumulators: &[i32], inputs: &[i32]) -> Option<Vec<i32>> {
        let mut values = Vec::with_capacity(self.operations.len());
        for &operation in &self.operations {
            values.push(match operation {
                SymbolicOperation::Constant(constant) => constant,
                SymbolicOperation::Accumulator(number) => accumulators[number],
                SymbolicOperation::Input(number) => inputs[number],
                // An operator can fail here only on a branch that is not taken, whose value is unused:
                // the symbolic execution has rejected any loop in which a real run might make it fail.
                SymbolicOperation::Binary(op, left, right) => {
                    apply_binary(op, values[left.0], values[right.0]).unwrap_or(0)
                }
                SymbolicOperation::IfElse(test, then, otherwise) => {
                    values[if values[test.0] != 0 { then.0 } else { otherwise.0 }]
                }
            });
        }
        let passes = |check: &ConditionalRangeCheck| {
            values[check.path.0] == 0 || check.range.contains(values[check.value.0])
        };
        self.checks
            .iter()
            .all(passes)
            .then(|| self.results.iter().map(|result| values[result.0]).collect())
    }
}

/// For each symbolic value, whether the straight-line code of a segment computes it from its
/// operands, instead of taking it as an unknown input.
///
/// Every value that depends on an accumulator is computed. So is a test that compares a value which
/// flows into an accumulator, such as `a[i] != 0` before `m = a[i]`, because the two are
/// correlated.
fn expanded_values(
    values: &SymbolicValueTable,
    segment: &LoopFreeSegment,
    group: &[usize],
) -> Vec<bool> {
    let dependent =
        with_operands(values, roots(segment, group), |value| values.is_dependent(value));
    let mut flowing = BTreeSet::new();
    for value in dependent.into_iter().filter(|&value| values.is_dependent(value)) {
        let operation = values.operation(value);
        let test_operands = usize::from(matches!(operation, SymbolicOperation::IfElse(..)));
        flowing.extend(operation.operands().skip(test_operands));
    }
    flowing.retain(|&value| !matches!(values.operation(value), SymbolicOperation::Constant(_)));
    // The condition under which an assignment runs is the conjunction of the `if` tests around it.
    // The accumulators' new values contain those same tests.
    let mut paths = BTreeSet::new();
    let mut pending: Vec<_> = segment.stores.iter().map(|store| store.path).collect();
    while let Some(path) = pending.pop() {
        if let SymbolicOperation::IfElse(_, then, otherwise) = values.operation(path)
            && paths.insert(path)
        {
            pending.extend([then, otherwise]);
        }
    }
    let mut expanded = Vec::with_capacity(values.len());
    for value in (0..values.len()).map(SymbolicValueId) {
        let is_correlated =
            |operand: SymbolicValueId| flowing.contains(&operand) || expanded[operand.0];
        let is_expanded = values.is_dependent(value)
            || paths.contains(&value)
            || only_compares(values, value)
                && values.operation(value).operands().any(is_correlated);
        expanded.push(is_expanded);
    }
    expanded
}

/// Whether an operation only compares or selects its operands. Its result is then one of the
/// operands, 0 or 1, and depends only on how those are ordered.
fn only_compares(values: &SymbolicValueTable, value: SymbolicValueId) -> bool {
    use BinaryOp::*;
    let is_boolean = |operand| hull(values.range(operand), BOOLEAN) == BOOLEAN;
    match values.operation(value) {
        SymbolicOperation::Binary(BitAnd | BitOr | BitXor, left, right) => {
            is_boolean(left) && is_boolean(right)
        }
        SymbolicOperation::Binary(op, ..) => matches!(
            op,
            Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater | Xor | Imply | Min | Max
        ),
        _ => true,
    }
}

/// Proves that two segments of a loop's body commute, by running them in both orders on every
/// combination of values. `cases_so_far` counts the combinations of all calls.
fn pair_commutes(
    first: &StraightLineSegment,
    second: &StraightLineSegment,
    cases_so_far: &mut u64,
) -> bool {
    let ranges = [&first.accumulators[..], &first.inputs, &second.inputs].concat();
    let samples = (first.only_compares && second.only_compares)
        .then(|| order_samples(&ranges, [first, second]));
    let domain = |range: &Range| match &samples {
        Some(samples) => samples.range(range.low..=range.high).copied().collect(),
        None => (range.low..=range.high).take(MOST_CASES as usize + 1).collect::<Vec<_>>(),
    };
    let domains: Vec<_> = ranges.iter().map(domain).collect();
    let cases =
        domains.iter().fold(1_u64, |cases, domain| cases.saturating_mul(domain.len() as u64));
    if cases > MOST_CASES || *cases_so_far + cases > MOST_CASES_IN_ALL {
        return false;
    }
    *cases_so_far += cases;
    let mut chosen = vec![0; domains.len()];
    (0..cases as usize).all(|mut case| {
        for (value, domain) in chosen.iter_mut().zip(&domains) {
            *value = domain[case % domain.len()];
            case /= domain.len();
        }
        let (start, inputs) = chosen.split_at(first.accumulators.len());
        let (first_inputs, second_inputs) = inputs.split_at(first.inputs.len());
        let forwards = first.run(start, first_inputs).and_then(|it| second.run(&it, second_inputs));
        let backwards =
            second.run(start, second_inputs).and_then(|it| first.run(&it, first_inputs));
        forwards == backwards
    })
}

/// Sample values that are enough for code which only compares integers. They let the variables take
/// every possible order among each other and the code's constants: they are those constants, the
/// ends of the variables' ranges, and in each gap between those one integer for each variable that
/// can lie there.
fn order_samples(ranges: &[Range], programs: [&StraightLineSegment; 2]) -> BTreeSet<i32> {
    let mut landmarks = BTreeSet::from([0, 1]);
    landmarks.extend(ranges.iter().flat_map(|range| [range.low, range.high]));
    for operation in programs.iter().flat_map(|program| &program.operations) {
        if let SymbolicOperation::Constant(constant) = *operation {
            landmarks.insert(constant);
        }
    }
    let mut samples = landmarks.clone();
    for (&below, &above) in landmarks.iter().zip(landmarks.iter().skip(1)) {
        let variables = ranges.iter().filter(|range| range.low <= below && above <= range.high);
        samples.extend((below + 1..above).take(variables.count()));
    }
    samples
}
