//! The state of one run, and the evaluation of code in it.

use timedart_code::{CompiledInteger, CompiledReal, CompiledUpdate, Evaluator};
use timedart_network::{Network, Random, Reset, Word};

use crate::error::RunResult;
use crate::signature::Signature;
use crate::time::tolerance;

/// Where a run is, and how fast its clocks move.
pub(crate) struct RunState<'p> {
    /// A [concrete state](Network::concrete_initial).
    pub(crate) words: Vec<Word>,
    pub(crate) now: f64,
    /// The rate of each clock now.
    pub(crate) rates: Vec<f64>,
    /// The clocks whose rates change with time, since they follow differential equations.
    pub(crate) integrated: Signature,
    /// The stream for delays and choices. Code draws from another.
    pub(crate) random: Random,
    initial: &'p [Word],
    first_clock: usize,
    evaluator: Evaluator<'p>,
    resets: Vec<Reset>,
}

/// An expression of either kind, whose value is wanted as a double.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Real(CompiledReal),
    Integer(CompiledInteger),
}

impl Number {
    pub(crate) fn constant(value: f64) -> Number {
        Number::Real(CompiledReal::Constant(value))
    }
}

impl<'p> RunState<'p> {
    pub(crate) fn new(network: &Network, initial: &'p [Word], evaluator: Evaluator<'p>) -> Self {
        RunState {
            words: initial.to_vec(),
            now: 0.0,
            rates: vec![1.0; network.clocks.len()],
            integrated: Signature::NONE,
            random: Random::seeded(0),
            initial,
            first_clock: network.memory.initial().len(),
            evaluator,
            resets: Vec::new(),
        }
    }

    /// Returns to the initial state, with the random streams of one run.
    pub(crate) fn restart(&mut self, seed: u64, run: u64) {
        self.words.copy_from_slice(self.initial);
        self.now = 0.0;
        self.rates.fill(1.0);
        self.integrated = Signature::NONE;
        // Each seed has a block of streams of its own, at a pseudo-random place.
        let block = (Random::seeded(seed).uniform() * u64::MAX as f64) as u64;
        let stream = block.wrapping_add(run.wrapping_mul(2));
        self.random = Random::seeded(stream);
        self.evaluator.reseed(Random::seeded(stream.wrapping_add(1)));
    }

    /// Gives some bits of a word their first values again.
    pub(crate) fn restore(&mut self, word: usize, mask: Word) {
        self.words[word] = self.words[word] & !mask | self.initial[word] & mask;
    }

    #[inline]
    pub(crate) fn clock(&self, clock: usize) -> f64 {
        f64::from_bits(self.words[self.first_clock + clock])
    }

    #[inline]
    pub(crate) fn set_clock(&mut self, clock: usize, value: f64) {
        self.words[self.first_clock + clock] = value.to_bits();
    }

    /// The bits of all clocks.
    pub(crate) fn clocks(&mut self) -> &mut [Word] {
        &mut self.words[self.first_clock..][..self.rates.len()]
    }

    /// Moves the time to `time`, and each clock at its present rate.
    #[inline]
    pub(crate) fn move_to(&mut self, time: f64) {
        /// Adding and subtracting this rounds to a whole number, without a call or a branch.
        const ROUNDER: f64 = (3_u64 << 51) as f64;
        let (delay, tolerance) = (time - self.now, tolerance(time));
        self.now = time;
        for (word, rate) in self.words[self.first_clock..].iter_mut().zip(&self.rates) {
            // A clock that should be a whole number is made one, so that `fint(x)` is right.
            let value = f64::from_bits(*word) + rate * delay;
            let whole = value + ROUNDER - ROUNDER;
            let rounding = tolerance * rate.abs() + 1e-12 * value.abs();
            let error = (value - whole).abs();
            let is_whole = (error < rounding) & (error < (rate * delay).abs());
            *word = if is_whole { whole } else { value }.to_bits();
        }
    }

    #[inline]
    pub(crate) fn integer(&mut self, integer: CompiledInteger) -> RunResult<i32> {
        Ok(integer.value(&mut self.evaluator, &self.words)?)
    }

    #[inline]
    pub(crate) fn real(&mut self, real: Number) -> RunResult<f64> {
        match real {
            Number::Integer(integer) => self.integer(integer).map(f64::from),
            Number::Real(real) => Ok(real.value(&mut self.evaluator, &self.words)?),
        }
    }

    #[inline]
    pub(crate) fn update(&mut self, update: &CompiledUpdate) -> RunResult<()> {
        Ok(update.run(&mut self.evaluator, &mut self.words, &mut self.resets)?)
    }
}
