//! The state of one run, and the evaluation of code in it.

use std::ops::Range;

use timedart_code::{CompiledInteger, CompiledReal, CompiledTests, CompiledUpdate, Evaluator};
use timedart_network::{Network, Random, Reset, Word};

use crate::error::RunResult;
use crate::signature::CellSignature;
use crate::time::tolerance;

/// Where a run is, and how fast its clocks move.
pub(crate) struct RunState<'p> {
    /// A [concrete state](Network::concrete_initial).
    pub(crate) words: Vec<Word>,
    pub(crate) now: f64,
    /// The rate of each clock now.
    pub(crate) rates: Vec<f64>,
    /// The clocks whose rates change with time, since they follow differential equations.
    pub(crate) integrated: CellSignature,
    /// The stream for delays and choices. Code draws from another.
    pub(crate) random: Random,
    /// The indices of the processes that have existed in this run, in ascending order. Pools of dynamic
    /// processes are large and mostly unused, so each step visits only these.
    pub(crate) processes: Vec<usize>,
    /// The indices of the global clocks, and of the clocks of those processes.
    running_clocks: Vec<Range<usize>>,
    permanent: PermanentCounts,
    initial: &'p [Word],
    first_clock: usize,
    evaluator: Evaluator<'p>,
    resets: Vec<Reset>,
}

/// How many processes and clocks exist in every run. Those of dynamic processes have higher indices.
#[derive(Clone, Copy)]
pub(crate) struct PermanentCounts {
    pub(crate) processes: usize,
    pub(crate) clocks: usize,
}

/// An expression of either kind, whose value is wanted as a double.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CompiledNumber {
    Real(CompiledReal),
    Integer(CompiledInteger),
}

impl CompiledNumber {
    pub(crate) fn constant(value: f64) -> CompiledNumber {
        CompiledNumber::Real(CompiledReal::Constant(value))
    }
}

impl<'p> RunState<'p> {
    pub(crate) fn new(
        network: &Network,
        initial: &'p [Word],
        permanent: PermanentCounts,
        evaluator: Evaluator<'p>,
    ) -> Self {
        RunState {
            words: initial.to_vec(),
            now: 0.0,
            rates: vec![1.0; network.clocks.len()],
            integrated: CellSignature::NONE,
            random: Random::seeded(0),
            processes: (0..permanent.processes).collect(),
            running_clocks: Vec::new(),
            permanent,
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
        self.processes.truncate(self.permanent.processes);
        self.running_clocks.clear();
        self.running_clocks.push(0..self.permanent.clocks);
        self.integrated = CellSignature::NONE;
        // Each seed has a block of streams of its own, at a pseudo-random place.
        let block = (Random::seeded(seed).uniform() * u64::MAX as f64) as u64;
        let stream = block.wrapping_add(run.wrapping_mul(2));
        self.random = Random::seeded(stream);
        self.evaluator.reseed(Random::seeded(stream.wrapping_add(1)));
    }

    /// Notes that a dynamic process with these clocks exists for the first time in this run.
    pub(crate) fn add_process(&mut self, process: usize, clocks: Range<usize>) {
        self.processes.insert(self.processes.partition_point(|&it| it < process), process);
        match self.running_clocks.iter_mut().find(|range| range.end == clocks.start) {
            Some(range) => range.end = clocks.end,
            None => self.running_clocks.push(clocks),
        }
    }

    /// The dynamic processes among [`Self::processes`].
    #[inline]
    pub(crate) fn spawned(&self) -> &[usize] {
        &self.processes[self.permanent.processes..]
    }

    /// A uniform choice among `count` things, of which there must be some.
    #[inline]
    pub(crate) fn choose(&mut self, count: usize) -> usize {
        if count == 1 { 0 } else { self.random.below(count) }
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
        for clocks in &self.running_clocks {
            let words = &mut self.words[self.first_clock..][clocks.clone()];
            for (word, rate) in words.iter_mut().zip(&self.rates[clocks.clone()]) {
                // A clock that should be a whole number is made one, so that `fint(x)` is right.
                let value = f64::from_bits(*word) + rate * delay;
                let whole = value + ROUNDER - ROUNDER;
                let rounding = tolerance * rate.abs() + 1e-12 * value.abs();
                let error = (value - whole).abs();
                let is_whole = (error < rounding) & (error < (rate * delay).abs());
                *word = if is_whole { whole } else { value }.to_bits();
            }
        }
    }

    #[inline]
    pub(crate) fn integer(&mut self, integer: CompiledInteger) -> RunResult<i32> {
        Ok(integer.value(&mut self.evaluator, &self.words)?)
    }

    #[inline]
    pub(crate) fn tests(&mut self, tests: &CompiledTests) -> RunResult<u32> {
        Ok(tests.value(&mut self.evaluator, &self.words)?)
    }

    /// Whether compiled code has read a clock since this was last called.
    pub(crate) fn take_clock_read(&mut self) -> bool {
        self.evaluator.take_clock_read()
    }

    #[inline(always)]
    pub(crate) fn real(&mut self, real: CompiledNumber) -> RunResult<f64> {
        match real {
            CompiledNumber::Integer(integer) => self.integer(integer).map(f64::from),
            CompiledNumber::Real(real) => Ok(real.value(&mut self.evaluator, &self.words)?),
        }
    }

    #[inline(always)]
    pub(crate) fn update(&mut self, update: &CompiledUpdate) -> RunResult<()> {
        Ok(update.run(&mut self.evaluator, &mut self.words, &mut self.resets)?)
    }
}
