//! Settings that come from environment variables.

use timedart_code::Tier;

/// Overrides when guards, updates and functions are compiled to machine code.
const MACHINE_CODE: &str = "TIMEDART_MACHINE_CODE";

/// Whether a variable has a value. PyUPPAAL clears a variable by making it empty.
pub(super) fn is_set(variable: &str) -> bool {
    value(variable).is_some()
}

/// Whether a variable is set to 1.
pub(super) fn is_on(variable: &str) -> bool {
    value(variable).is_some_and(|value| value == "1")
}

/// The tier that `TIMEDART_MACHINE_CODE` asks for, if it is set, or else a message on its value.
pub(super) fn code_tier() -> Result<Option<Tier>, String> {
    match value(MACHINE_CODE).as_deref() {
        None => Ok(None),
        Some("auto") => Ok(Some(Tier::Adaptive)),
        Some("always") => Ok(Some(Tier::Native)),
        Some("never") => Ok(Some(Tier::Registers)),
        Some(other) => {
            Err(format!("{MACHINE_CODE} is `{other}`, but must be `auto`, `always` or `never`"))
        }
    }
}

/// A variable's value without the blanks around it, unless that is empty. On Windows,
/// `set NAME=1 && timedart` makes the blank before `&&` part of the value.
fn value(variable: &str) -> Option<String> {
    let value = std::env::var_os(variable)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}
