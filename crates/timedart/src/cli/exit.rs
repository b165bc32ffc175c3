//! The exit codes.

use std::process::ExitCode;

use crate::Verdict;

/// How a command ends. If several variants apply, the command ends with the last of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exit {
    #[default]
    Success,
    Undecided,
    Violated,
    Failure,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Satisfied => Exit::Success,
            Verdict::Violated => Exit::Violated,
            Verdict::Unknown | Verdict::Unsupported => Exit::Undecided,
            Verdict::Error => Exit::Failure,
        }
    }
}

impl Exit {
    pub(super) fn code(self) -> u8 {
        match self {
            Exit::Success => 0,
            Exit::Violated => 1,
            Exit::Failure => 2,
            Exit::Undecided => 3,
        }
    }

    #[cfg(feature = "cluster")]
    pub(super) fn of_code(code: u8) -> Exit {
        let mut others = [Exit::Success, Exit::Violated, Exit::Undecided].into_iter();
        others.find(|exit| exit.code() == code).unwrap_or(Exit::Failure)
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        exit.code().into()
    }
}
