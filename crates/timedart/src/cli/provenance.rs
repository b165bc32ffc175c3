//! What was verified, and how: enough to repeat a run, or to tell that a report is stale.

use serde::Serialize;
use serde_json::{Map, Value};

#[derive(Serialize)]
pub(super) struct Provenance {
    /// The version of this program.
    timedart: &'static str,
    /// A hash of the sources that timedart was built from, which tells builds of one version apart.
    build: &'static str,
    /// The hash of the model's file. It is missing if the file could not be read.
    sha256: Option<String>,
    /// The constants that were given other values.
    set: Map<String, Value>,
    /// Each flag that bears on the answers and has a value, by its name with `_` for `-`. A limit
    /// that was not given is left out, so the record does not vary with the machine.
    options: Map<String, Value>,
}

impl Provenance {
    /// `arguments` are the command's parsed arguments. Each field that is serialised, and has a
    /// value, is recorded as an option.
    pub(super) fn new(
        sha256: Option<String>,
        set: &[(String, i32)],
        arguments: &impl Serialize,
    ) -> Self {
        let Ok(Value::Object(mut options)) = serde_json::to_value(arguments) else {
            unreachable!("arguments are structs of plain values")
        };
        let unset = [Value::Null, Value::Bool(false), Value::Array(Vec::new())];
        options.retain(|_, value| !unset.contains(value));
        let set = set.iter().map(|(name, value)| (name.clone(), Value::from(*value))).collect();
        Provenance {
            timedart: env!("CARGO_PKG_VERSION"),
            build: env!("TIMEDART_BUILD"),
            sha256,
            set,
            options,
        }
    }

    /// The settings that all ranks of a cluster must agree on. They may differ in `--memory` and
    /// `--threads`.
    #[cfg(feature = "cluster")]
    pub(super) fn shared_settings(&self) -> timedart_cluster::SharedSettings {
        let mut settings = timedart_cluster::SharedSettings::default();
        settings.add("the version of timedart", self.timedart);
        settings.add("the build of timedart", self.build);
        settings.add("the model's SHA-256", self.sha256.as_deref().unwrap_or("unknown"));
        for (name, value) in &self.set {
            settings.add(&format!("--set {name}"), &plain(value));
        }
        for (name, value) in &self.options {
            if name != "memory" && name != "threads" {
                settings.add(&format!("--{}", name.replace('_', "-")), &plain(value));
            }
        }
        settings
    }

    /// Names and values for a person to read. What is empty is left out.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let set = self.set.iter().map(|(name, value)| format!("{name}={value}"));
        let flags =
            self.options.iter().map(|(name, value)| match (name.replace('_', "-"), value) {
                (flag, Value::Bool(true)) => format!("--{flag}"),
                (flag, value) => format!("--{flag} {}", plain(value)),
            });
        let facts = [
            ("timedart", self.timedart.to_owned()),
            ("build", self.build.to_owned()),
            ("sha256", self.sha256.clone().unwrap_or_default()),
            ("set", set.collect::<Vec<_>>().join(" ")),
            ("options", flags.collect::<Vec<_>>().join(" ")),
        ];
        facts.into_iter().filter(|(_, value)| !value.is_empty()).collect()
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(list) => list.iter().map(plain).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}
