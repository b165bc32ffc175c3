//! TChecker's statements.

use std::fmt::{self, Display, Formatter};

use super::term::{Temporary, Term};

#[derive(Clone, Debug)]
pub(super) enum UpdateStatement {
    /// Assigns a variable, an array element or a clock. A value out of range is an error.
    Assign {
        target: Term,
        value: Term,
    },
    If {
        test: Term,
        then: Vec<UpdateStatement>,
        otherwise: Vec<UpdateStatement>,
    },
    While {
        test: Term,
        body: Vec<UpdateStatement>,
    },
}

/// The `do` attribute of an edge.
#[derive(Clone, Debug, Default)]
pub(super) struct Update {
    /// How many [`Temporary`] variables the update declares. They are numbered from 1, and start at
    /// 0.
    pub(super) temporaries: u32,
    pub(super) commands: Vec<UpdateStatement>,
}

impl Update {
    /// The number of nodes in its terms.
    pub(super) fn size(&self) -> u64 {
        size(&self.commands)
    }
}

fn size(commands: &[UpdateStatement]) -> u64 {
    let each = commands.iter().map(|command| match command {
        UpdateStatement::Assign { target, value } => target.size() + value.size(),
        UpdateStatement::If { test, then, otherwise } => test.size() + size(then) + size(otherwise),
        UpdateStatement::While { test, body } => test.size() + size(body),
    });
    each.sum()
}

impl Display for Update {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for number in 1..=self.temporaries {
            write!(f, "local {}; ", Temporary(number))?;
        }
        sequence(&self.commands).fmt(f)
    }
}

impl Display for UpdateStatement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            UpdateStatement::Assign { target, value } => write!(f, "{target} = {value}"),
            UpdateStatement::If { test, then, otherwise } => {
                write!(f, "if {} then {}", test.as_condition(), sequence(then))?;
                if !otherwise.is_empty() {
                    write!(f, " else {}", sequence(otherwise))?;
                }
                f.write_str(" end")
            }
            UpdateStatement::While { test, body } => {
                write!(f, "while {} do {} end", test.as_condition(), sequence(body))
            }
        }
    }
}

fn sequence(commands: &[UpdateStatement]) -> impl Display {
    fmt::from_fn(move |f| {
        let Some((first, rest)) = commands.split_first() else { return f.write_str("nop") };
        first.fmt(f)?;
        rest.iter().try_for_each(|command| write!(f, "; {command}"))
    })
}
