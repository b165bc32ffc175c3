//! Random floating-point expressions, and random concrete states.

use fastrand::Rng;
use timedart_network::{Network, Word};

use super::{ModelWriter, Type, Variable};

/// The types that hold doubles. A plain double is listed more than once, to be chosen more often.
pub(super) const TYPES: [Type; 6] = ["double", "double", "double", "drec", "drow", "drecs"];

const CONSTANTS: &str = "
typedef struct { small a; double d; } drec;
typedef double drow[20];
typedef drec drecs[9];
const double D = 2.5;
const drec DR = { 1, -0.5 };
const drow DT = { 0.5, 1.0, 2.0, -3.25, 0.0, 7.0, 0.1, 4.0, 9.5, -1.0, 1.5, 3.0, 6.0, 0.25, 8.0, 5.0, 2.5, -2.0, 1e9, 1e-9 };
const drecs DQ = { {0, 0.5}, {1, 1.5}, {2, -2.0}, {3, 0.0}, {4, 4.0}, {5, 0.1}, {0, 6.0}, {1, 7.5}, {2, 8.0} };
";

/// Where a random model has doubles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubles {
    None,
    /// Only in constants, functions and expressions, so that the model is a timed automata network.
    Temporary,
    /// In global variables too. Such a model also reads clocks and draws random numbers.
    InState,
}

impl Doubles {
    pub(super) fn declarations(self) -> String {
        match self {
            Doubles::None => String::new(),
            Doubles::Temporary => CONSTANTS.into(),
            Doubles::InState => format!("{CONSTANTS}double d0, d1; drec dr; drow da; drecs dq;\n"),
        }
    }
}

/// A random discrete state, followed by clocks and doubles that are now and then special values.
pub(crate) fn concrete_state(network: &Network, rng: &mut Rng) -> Vec<Word> {
    let special = [0.0, -0.0, f64::NAN, f64::INFINITY, -1e300, 5e-324, 2147483648.0, -2147483648.0];
    let mut state = super::state(network, rng);
    for _ in 0..network.clocks.len() + network.reals.len() {
        let value = match rng.u8(..8) {
            0 => special[rng.usize(..special.len())],
            1..4 => rng.i32(-2..9).into(),
            _ => rng.f64() * 10.0 - 2.0,
        };
        state.push(value.to_bits());
    }
    state
}

impl ModelWriter<'_> {
    /// Decides at random whether the next piece of code uses doubles.
    pub(super) fn wants_real(&mut self) -> bool {
        self.doubles != Doubles::None && self.one_in(3)
    }

    pub(super) fn may_use_clocks(&self) -> bool {
        self.doubles == Doubles::InState && !self.pure
    }

    pub(super) fn declare_global_reals(&mut self, pure: bool) {
        let mut declare = |names: &[(&str, Type)], mutable| {
            self.variables.extend(names.iter().map(|&(name, ty)| Variable {
                name: name.into(),
                ty,
                mutable,
            }));
        };
        if self.doubles != Doubles::None {
            declare(&[("D", "double"), ("DR", "drec"), ("DT", "drow"), ("DQ", "drecs")], false);
        }
        if self.doubles == Doubles::InState {
            declare(
                &[
                    ("d0", "double"),
                    ("d1", "double"),
                    ("dr", "drec"),
                    ("da", "drow"),
                    ("dq", "drecs"),
                ],
                !pure,
            );
        }
    }

    pub(super) fn real(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 13 }) {
            0 => self.pick(&["0.0", "1.0", "0.5", "(-2.25)", "3.0", "0.1", "1e10"]).into(),
            1 => format!("({} * 1.0)", self.integer(below)),
            2 | 3 => self.place("double", false, depth).unwrap(),
            4 => format!("({} ? {} : {})", self.test(below), self.real(below), self.real(below)),
            5 | 6 if let Some(call) = self.call(Some(&["double"]), depth) => call,
            7 => {
                let function =
                    self.pick(&["-", "fabs", "sqrt", "floor", "ceil", "round", "exp", "sin"]);
                format!("({function}({}))", self.real(below))
            }
            8 => {
                let function = self.pick(&["fmin", "fmax", "pow", "fmod", "copysign"]);
                format!("{function}({}, {})", self.real(below), self.real(below))
            }
            9 if self.may_use_clocks() => format!("fabs(z[{}])", self.index(4)),
            10 if self.may_use_clocks() => match self.rng.bool() {
                true => format!("random({})", self.real(below)),
                false => format!("random_normal({}, {})", self.real(below), self.real(0)),
            },
            _ => {
                let op = self.pick(&["+", "-", "*", "/"]);
                format!("({} {op} {})", self.real(below), self.real(below))
            }
        }
    }

    /// An integer that depends on a double. The conversion seldom fails.
    pub(super) fn integer_of_real(&mut self, depth: u32) -> String {
        // With a variable in it, the conversion cannot fail while the model is compiled.
        let real = format!("{} + s0", self.real(depth));
        match self.one_in(8) {
            true => format!("fint({real})"),
            false => format!("fint(fmax(fmin({real}, 1000.0), -1000.0))"),
        }
    }
}
