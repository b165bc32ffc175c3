//! A folder of its own for a test, and a shell in it that finds the binary.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::BINARY;

pub(crate) const TINY: &str = "process P() { state a, b; init a; trans a -> b {}; } system P;\n";

pub(crate) struct Scratch(TempDir);

#[derive(Debug)]
pub(crate) struct Done {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Scratch {
    /// A folder with this text in `m.xta`.
    pub(crate) fn with_model(text: &str) -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        scratch.write("m.xta", text);
        scratch
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub(crate) fn shell(&self, script: &str) -> Command {
        let folder = Path::new(BINARY).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(self.0.path()).env_clear().env("PATH", path);
        shell
    }

    pub(crate) fn run(&self, script: &str) -> Done {
        let output = self.shell(script).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Done { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Done {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// Whether a signal is in a mask, such as `SigIgn`, of a Linux process. Elsewhere it is in none.
pub(crate) fn has_signal(process: &str, mask: &str, number: u32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix(mask)?.strip_prefix(':'));
    mask.is_some_and(|mask| u64::from_str_radix(mask.trim(), 16).unwrap() >> (number - 1) & 1 == 1)
}

/// Ctrl-C's signal, unless the tests run in a script's background job and so pass it on as ignored.
pub(crate) fn ctrl_c() -> &'static str {
    if has_signal("self", "SigIgn", 2) { "TERM" } else { "INT" }
}
