//! Combines the caller's statistical settings with those that are saved in the model.

use timedart_parser::Diagnostic;
use timedart_parser::document::{Document, QueryText};
use timedart_smc::{InvalidSetting, Setting, Settings, codes};

use crate::Options;

/// The caller's options outrank those of the query, which outrank those of its file.
pub(super) fn settings(
    document: &Document,
    query: &QueryText,
    options: &Options,
) -> Result<Settings, Diagnostic> {
    let mut settings = Settings::default();
    (settings.seed, settings.runs) = (options.seed, options.runs);
    let invalid = |error: InvalidSetting| Diagnostic::new(codes::INVALID_OPTION, error.to_string());
    let is_replaced =
        |setting: &Setting| options.statistical.iter().any(|(given, _)| given == setting);
    for saved in document.options.iter().chain(&query.options) {
        let Some(setting) = Setting::named(&saved.key).filter(|it| !is_replaced(it)) else {
            continue;
        };
        settings
            .set(setting, saved.value.parse().unwrap_or(f64::NAN))
            .map_err(|error| invalid(error).label(saved.span, "saved in the model"))?;
    }
    for &(setting, value) in &options.statistical {
        settings.set(setting, value).map_err(invalid)?;
    }
    Ok(settings)
}
