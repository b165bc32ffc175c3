//! Tells that a condition holds in no state at all, reachable or not.
//!
//! It understands the Boolean connectives, locations, and comparisons of one variable or clock with a
//! constant. Any other test is assumed to be possible. The declared range of a variable is not used:
//! `A[] n <= 5` is a fair question about an `int[0,5]`, since the search then proves that it has no
//! overflow.

use crate::{Address, Atom, BinaryOp, Condition, Expr, Field, Network, ProcessId};

/// The problem is as hard as propositional satisfiability, so the attempt ends after this many steps.
const MOST_STEPS: usize = 200_000;

/// A condition in negation normal form.
enum Formula {
    Comparison(Comparison),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// `subject op value`
#[derive(Clone, Copy)]
struct Comparison {
    subject: ComparedValue,
    op: BinaryOp,
    value: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ComparedValue {
    Location(ProcessId),
    Variable(Field),
    /// A clock, in half units. An odd value stands for all reals between two neighbouring integers.
    Clock(Address),
}

/// One way to choose among the disjunctions so far.
#[derive(Clone)]
struct DisjunctionBranch<'f> {
    assumed: Vec<Comparison>,
    pending: Vec<&'f Formula>,
}

/// Whether the condition is proved to be false everywhere.
pub(super) fn is_contradictory(network: &Network, condition: &Condition) -> bool {
    let formula = Formula::of_condition(condition);
    let mut branches = vec![DisjunctionBranch { assumed: Vec::new(), pending: vec![&formula] }];
    let mut steps = 0;
    while let Some(mut branch) = branches.pop() {
        steps += 1 + branch.assumed.len();
        let Some(next) = branch.pending.pop().filter(|_| steps < MOST_STEPS) else { return false };
        match next {
            Formula::Comparison(comparison) => {
                branch.assumed.push(*comparison);
                if has_value(network, comparison.subject, &branch.assumed) {
                    branches.push(branch);
                }
            }
            Formula::All(members) => {
                branch.pending.extend(members);
                branches.push(branch);
            }
            Formula::Any(members) => {
                steps += members.len() * (1 + branch.assumed.len() + branch.pending.len());
                if steps >= MOST_STEPS {
                    return false;
                }
                for member in members {
                    let mut chosen = branch.clone();
                    chosen.pending.push(member);
                    branches.push(chosen);
                }
            }
        }
    }
    true
}

/// Whether some value of the subject satisfies all comparisons that are about it.
fn has_value(network: &Network, subject: ComparedValue, comparisons: &[Comparison]) -> bool {
    let (mut low, mut high) = match subject {
        ComparedValue::Location(process) => {
            (0, network.process(process).locations.len() as i64 - 1)
        }
        ComparedValue::Variable(_) => (i64::MIN, i64::MAX),
        ComparedValue::Clock(_) => (0, i64::MAX),
    };
    let mut excluded = std::collections::HashSet::new();
    for &Comparison { op, value, .. } in comparisons.iter().filter(|it| it.subject == subject) {
        match op {
            BinaryOp::Less => high = high.min(value - 1),
            BinaryOp::LessEqual => high = high.min(value),
            BinaryOp::Equal => (low, high) = (low.max(value), high.min(value)),
            BinaryOp::GreaterEqual => low = low.max(value),
            BinaryOp::Greater => low = low.max(value + 1),
            _ => _ = excluded.insert(value),
        }
    }
    (low..=high).any(|value| !excluded.contains(&value))
}

impl Formula {
    const UNKNOWN: Formula = Formula::All(Vec::new());

    fn of_condition(condition: &Condition) -> Formula {
        let each = |members: &[Condition]| members.iter().map(Formula::of_condition).collect();
        match condition {
            Condition::Test(test, _) => Formula::of_test(test, true),
            Condition::Clock(atom) => Formula::of_atom(atom),
            Condition::All(members) => Formula::All(each(members)),
            Condition::Any(members) => Formula::Any(each(members)),
            Condition::Rate(_) | Condition::Deadlock | Condition::NoDeadlock => Formula::UNKNOWN,
        }
    }

    /// A formula that holds wherever the test has this truth value.
    fn of_test(test: &Expr, truth: bool) -> Formula {
        let each =
            |members: &[Expr]| members.iter().map(|it| Formula::of_test(it, truth)).collect();
        let comparison = |subject, op: BinaryOp, value: i64| match op.negated() {
            Some(negated) => {
                let op = if truth { op } else { negated };
                Formula::Comparison(Comparison { subject, op, value })
            }
            None => Formula::UNKNOWN,
        };
        match test {
            Expr::Constant(value) if (*value != 0) != truth => Formula::Any(Vec::new()),
            Expr::Not(inner) => Formula::of_test(inner, !truth),
            Expr::And(members) if truth => Formula::All(each(members)),
            Expr::Or(members) if !truth => Formula::All(each(members)),
            Expr::And(members) | Expr::Or(members) => Formula::Any(each(members)),
            Expr::At(process, _, location) => {
                comparison(ComparedValue::Location(*process), BinaryOp::Equal, (*location).into())
            }
            Expr::Variable(field) => {
                comparison(ComparedValue::Variable(*field), BinaryOp::NotEqual, 0)
            }
            Expr::Binary(op, operands, _) => match **operands {
                [Expr::Variable(field), Expr::Constant(value)] => {
                    comparison(ComparedValue::Variable(field), *op, value.into())
                }
                [Expr::Constant(value), Expr::Variable(field)] => {
                    comparison(ComparedValue::Variable(field), op.mirrored(), value.into())
                }
                _ => Formula::UNKNOWN,
            },
            _ => Formula::UNKNOWN,
        }
    }

    fn of_atom(atom: &Atom) -> Formula {
        let (Some(clock), None, Expr::Constant(bound)) =
            (atom.clock.address(), &atom.minus, &atom.bound)
        else {
            return Formula::UNKNOWN;
        };
        Formula::Comparison(Comparison {
            subject: ComparedValue::Clock(clock),
            op: atom.relation.into(),
            value: 2 * i64::from(*bound),
        })
    }
}
