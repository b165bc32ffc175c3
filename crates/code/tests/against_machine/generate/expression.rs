//! Random expressions and places.

use super::real;
use super::{AGGREGATES, COST, ModelWriter, SCALARS, Type};

impl ModelWriter<'_> {
    pub(super) fn effect(&mut self, depth: u32) -> String {
        let ty = self.any_type();
        let choice = self.rng.u8(..10);
        let place = self.place(ty, true, depth);
        match (choice, place) {
            (0, _) if self.may_use_clocks() && self.rng.bool() => {
                format!("z[{}] = {}", self.index(4), self.real(depth))
            }
            (0, _) if !self.pure => {
                let indexed = format!("z[{}]", self.index(4));
                format!("{} = {}", self.pick(&["x", "y", &indexed]), self.value("small", 1))
            }
            (1..4, _) if let Some(call) = self.call(None, depth) => call,
            (4, Some(place)) if ty != "bool" && SCALARS.contains(&ty) => match self.rng.u8(..3) {
                0 => format!("{place}{}", self.pick(&["++", "--"])),
                1 => format!("{}{place}", self.pick(&["++", "--"])),
                _ => {
                    let op = self.pick(&["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"]);
                    format!("{place} {op}= {}", self.value("small", depth))
                }
            },
            (_, Some(place)) => format!("{place} = {}", self.value(ty, depth)),
            (_, None) => self.integer(depth),
        }
    }

    pub(super) fn call(&mut self, results: Option<&[Type]>, depth: u32) -> Option<String> {
        let mut callable = self.functions.clone();
        callable.retain(|it| results.is_none_or(|results| results.contains(&it.result)));
        callable.retain(|it| (it.pure || !self.pure) && self.cost + self.rounds * it.cost < COST);
        let function = self.rng.choice(callable)?;
        self.cost += self.rounds * function.cost;
        let arguments =
            function.parameters.iter().map(|&(before, ty, after)| match (before, after) {
                ("", "&") => self.place(ty, true, depth.saturating_sub(1)),
                _ => Some(self.value(ty, depth.saturating_sub(1))),
            });
        Some(format!("{}({})", function.name, arguments.collect::<Option<Vec<_>>>()?.join(", ")))
    }

    /// A variable of this type, or a part of one. Locals are chosen more often.
    pub(super) fn place(&mut self, ty: Type, mutable: bool, depth: u32) -> Option<String> {
        let parts: &[(Type, &str)] = match ty {
            "small" => &[("rec", ".a"), ("grid", "[]")],
            "mid" => &[("rec", ".b"), ("row", "[]")],
            "wide" => &[("rec", ".w")],
            "bool" => &[("rec", ".f")],
            "rec" => &[("recs", "[]")],
            "double" => &[("drec", ".d"), ("drow", "[]")],
            "drec" => &[("drecs", "[]")],
            _ => &[],
        };
        if depth > 0 && self.one_in(12) {
            let a = self.place(ty, mutable, 0)?;
            let b = self.place(ty, mutable, depth - 1)?;
            return Some(format!("({} ? {a} : {b})", self.test(0)));
        }
        if depth > 0 && !parts.is_empty() && self.rng.bool() {
            let (whole, part) = self.pick(parts);
            let place = self.place(whole, mutable, depth - u32::from(whole != "rec"))?;
            return Some(match (whole, part) {
                ("grid", _) => format!("{place}[{}][{} + 2]", self.index(3), self.index(4)),
                ("row" | "drow", _) => format!("{place}[{}]", self.index(20)),
                ("drecs", _) => format!("{place}[{}]", self.index(9)),
                ("recs", _) => format!("{place}[{}]", self.index(4)),
                (_, ".b") => format!("{place}.b[{}]", self.index(3)),
                _ => format!("{place}{part}"),
            });
        }
        let mut fitting = self.variables.clone();
        fitting.retain(|it| it.ty == ty && (it.mutable || !mutable));
        let recent = if self.rng.bool() { fitting.len().saturating_sub(2) } else { 0 };
        self.rng.choice(&fitting[recent..]).map(|variable| variable.name.clone())
    }

    /// An index that is nearly always below `count`.
    pub(super) fn index(&mut self, count: i32) -> String {
        let ty = self.pick(&["small", "int", "int", "mid"]);
        let variable = self.place(ty, false, 0).unwrap();
        match self.rng.u8(..24) {
            0 | 1 => variable,
            2..8 => self.rng.i32(0..count).to_string(),
            8..16 => format!("({variable} & {})", (1 << count.ilog2()) - 1),
            _ => format!("(({variable} % {count} + {count}) % {count})"),
        }
    }

    /// A value that nearly always fits its type.
    pub(super) fn value(&mut self, ty: Type, depth: u32) -> String {
        if ty == "double" {
            return self.real(depth);
        }
        if matches!(ty, "rec" | "drec")
            && depth > 0
            && self.rng.bool()
            && let Some(call) = self.call(Some(&[ty]), depth)
        {
            return call;
        }
        if AGGREGATES.contains(&ty) || real::TYPES.contains(&ty) || self.one_in(4) {
            return self.place(ty, false, depth).unwrap();
        }
        match ty {
            "bool" => self.test(depth),
            "wide" => self.integer(depth),
            _ if self.one_in(16) => format!("({} + s0)", self.integer(depth)),
            "small" => format!("({} & 3)", self.integer(depth)),
            "mid" => format!("({} % 4)", self.integer(depth)),
            _ => format!("({} % 1000)", self.integer(depth)),
        }
    }

    pub(super) fn test(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        if depth > 0 && self.wants_real() {
            let op = self.pick(&["<", "<=", "==", "!=", ">=", ">"]);
            return format!("({} {op} {})", self.real(below), self.real(below));
        }
        match self.rng.u8(..if depth == 0 { 4 } else { 9 }) {
            0..4 => {
                let op = self.pick(&["<", "<=", "==", "!=", ">=", ">"]);
                format!("({} {op} {})", self.integer(below), self.integer(below))
            }
            4 => format!("(!{})", self.integer(below)),
            5 => {
                let ty = self.pick(&AGGREGATES);
                format!("({} == {})", self.value(ty, below), self.value(ty, below))
            }
            6 if let Some(call) = self.call(Some(&["bool"]), depth) => call,
            _ => {
                let op = self.pick(&["&&", "||", "&&", "||", "imply", "xor"]);
                format!("({} {op} {})", self.test(below), self.test(below))
            }
        }
    }

    pub(super) fn integer(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        if depth > 0 && self.wants_real() {
            return self.integer_of_real(below);
        }
        match self.rng.u8(..if depth == 0 { 4 } else { 14 }) {
            0 => self.pick(&["0", "1", "2", "3", "5", "(-1)", "12", "65536", "2147483647"]).into(),
            1..4 => {
                let ty = self.pick(&SCALARS);
                self.place(ty, false, depth).unwrap()
            }
            4 => self.test(depth),
            5 => format!(
                "({} ? {} : {})",
                self.test(below),
                self.integer(below),
                self.integer(below)
            ),
            6 | 7 if let Some(call) = self.call(Some(&SCALARS), depth) => call,
            8 => self.quantified(below),
            9 if let Some(place) = self.place("wide", true, below) => match self.rng.bool() {
                true => format!("({place}++)"),
                false => format!("({place} = {})", self.integer(below)),
            },
            10 => {
                let op = self.pick(&["/", "%", "/", "%", "<<", ">>", "**"]);
                let right = match self.rng.u8(..8) {
                    0 => self.place("wide", false, 0).unwrap(),
                    1..4 => self.pick(&["1", "2", "4", "7"]).into(),
                    _ => format!("({} + 1)", self.value("small", below)),
                };
                let left = self.place("mid", false, below).unwrap();
                let left =
                    if op == "**" { left } else { format!("({} + {left})", self.integer(below)) };
                format!("({left} {op} {right})")
            }
            _ => {
                let op = self.pick(&["+", "+", "-", "-", "*", "&", "|", "^", "<?", ">?"]);
                format!("({} {op} {})", self.integer(below), self.integer(below))
            }
        }
    }

    fn quantified(&mut self, depth: u32) -> String {
        let outer = self.variables.clone();
        let pure = self.pure;
        let rounds = self.rounds;
        self.variables.iter_mut().for_each(|variable| variable.mutable = false);
        let last = if rounds > 20 { 1 } else { self.pick(&[2, 17, 19]) };
        (self.pure, self.rounds) = (true, rounds * (last + 1));
        self.cost += self.rounds;
        let name = self.declare("int", false);
        let quantifier = self.pick(&["forall", "exists", "sum"]);
        let body = if quantifier == "sum" { self.integer(depth + 1) } else { self.test(depth + 1) };
        (self.variables, self.pure, self.rounds) = (outer, pure, rounds);
        format!("({quantifier} ({name} : int[0,{last}]) {body})")
    }
}
