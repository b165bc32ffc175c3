//! A handle on a routine's machine code, and the one place that calls it.

use timedart_network::Word;

use crate::runtime::{EvaluationServices, RoutineResult, SharedOrExclusiveState};

/// The signature of all generated code. It takes the state, the scratch memory, the runtime and
/// [`MachineCode::instructions`].
pub(crate) type RoutineFunction =
    unsafe extern "C" fn(*mut Word, *mut i32, &mut EvaluationServices, usize) -> RoutineResult;

/// A routine's machine code. Only the native backend makes one, and it must not outlive the program
/// that owns that backend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MachineCode {
    pub(crate) function: RoutineFunction,
    /// The address of the routine's instructions. Code that several routines share reads the
    /// constants in which they differ from there.
    pub(crate) instructions: usize,
    /// The least length of the state.
    pub(crate) state_words: u32,
    /// The least length of the scratch memory.
    pub(crate) scratch_cells: u32,
    /// Whether the machine code may change the state, and so needs exclusive access.
    pub(crate) writes: bool,
}

impl MachineCode {
    /// Runs the code. Nothing but this program's code may have written to `scratch`.
    #[inline]
    pub(crate) fn call(
        &self,
        state: &mut SharedOrExclusiveState,
        scratch: &mut [i32],
        runtime: &mut EvaluationServices,
    ) -> RoutineResult {
        assert!(state.words().len() >= self.state_words as usize, "the state is too short");
        assert!(scratch.len() >= self.scratch_cells as usize);
        let state = match state {
            SharedOrExclusiveState::Exclusive(words) => words.as_mut_ptr(),
            SharedOrExclusiveState::Shared(words) => {
                assert!(!self.writes);
                words.as_ptr().cast_mut()
            }
        };
        // SAFETY: The program owns the code and all that it points to, and outlives this call.
        // Lowering checks each index or proves it in range for any bits of the state, so the code
        // stays within the lengths asserted above. It writes the state only if `writes` is set.
        #[allow(unsafe_code)]
        unsafe {
            (self.function)(state, scratch.as_mut_ptr(), runtime, self.instructions)
        }
    }
}
