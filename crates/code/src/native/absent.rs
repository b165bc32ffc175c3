//! Replaces the native backend where machine code is not available, so that all code is
//! interpreted.

use crate::address_space::AddressSpace;
use crate::machine_code::MachineCode;
use crate::routine::Routine;

/// A backend that declines to compile anything.
#[derive(Default)]
pub(crate) struct NativeBackend {}

impl NativeBackend {
    pub(crate) fn compile(&mut self, _: &Routine, _: &AddressSpace) -> Option<MachineCode> {
        None
    }
}
