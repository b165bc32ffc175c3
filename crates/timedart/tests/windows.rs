//! What the command does differently on Windows. `tests/cross/run.py` runs this under Wine.

#![cfg(all(windows, feature = "cli"))]

use std::ffi::c_void;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::process::{Child, Command, Output, Stdio};
use std::{fs, mem, ptr};

use tempfile::TempDir;
use windows_sys::Win32::System::Console::{CTRL_C_EVENT, CTRL_CLOSE_EVENT};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::{CreateRemoteThread, INFINITE, WaitForSingleObject};
use windows_sys::s;

const BINARY: &str = env!("CARGO_BIN_EXE_timedart");

/// `n` is always even, but a search takes far too long to show that.
const MODEL: &str = "int[0, 2000000000] n;\r
process P() {\r
    state a, b;\r
    init a;\r
    trans a -> b { }, b -> b { assign n = (n + 2) % 2000000000; };\r
}\r
system P;\r
";

/// A folder with the model in `My Models\m.xta`, and one query beside it.
fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let models = folder.path().join("My Models");
    fs::create_dir(&models).unwrap();
    fs::write(models.join("m.xta"), MODEL).unwrap();
    fs::write(models.join("m.q"), "\u{feff}// Saved by Notepad.\r\nE<> P.b\r\n").unwrap();
    folder
}

fn timedart(folder: &TempDir, subcommand: &str, flags: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.current_dir(folder).args([subcommand, r"My Models\m.xta"]).args(flags);
    command
}

fn run(folder: &TempDir, subcommand: &str, flags: &[&str]) -> Output {
    timedart(folder, subcommand, flags).output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// Delivers a console event as Windows does, by a new thread in the child, and waits for the child's
/// handler. No function sends the event of a closing console.
#[allow(unsafe_code)]
fn deliver(child: &Child, event: u32) {
    // SAFETY: `CtrlRoutine` is a thread's start routine that takes the event, and a system DLL has the
    // same address in every process. The thread's handle is new, and nothing else owns it.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleA(s!("kernelbase.dll")), s!("CtrlRoutine"));
        let routine: unsafe extern "system" fn(*mut c_void) -> u32 =
            mem::transmute(routine.unwrap());
        let (process, event) = (child.as_raw_handle(), ptr::without_provenance(event as usize));
        let thread =
            CreateRemoteThread(process, ptr::null(), 0, Some(routine), event, 0, ptr::null_mut());
        assert!(!thread.is_null());
        WaitForSingleObject(OwnedHandle::from_raw_handle(thread).as_raw_handle(), INFINITE);
    }
}

#[test]
fn ctrl_c_and_a_closing_console_keep_the_verdicts_so_far() {
    for event in [CTRL_C_EVENT, CTRL_CLOSE_EVENT] {
        let folder = folder();
        let flags = ["-q", "E<> P.b", "-q", "A[] n % 2 == 0", "--junit=out.xml", "--timeout=300"];
        let mut child = timedart(&folder, "verify", &flags).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        assert!((&mut output).lines().any(|line| line.unwrap().contains("satisfied")));
        deliver(&child, event);
        if event == CTRL_CLOSE_EVENT {
            // Windows ends the process as soon as its handler has returned.
            _ = child.kill();
        }
        let mut rest = String::new();
        output.read_to_string(&mut rest).unwrap();
        assert!(rest.ends_with("1 satisfied, 1 unknown\n"), "event {event}: {rest}");
        // The kill may overtake the child's own exit, and then sets the code.
        assert!(child.wait().unwrap().code() == Some(3) || event == CTRL_CLOSE_EVENT);
        let junit = fs::read_to_string(folder.path().join("out.xml")).unwrap();
        assert!(junit.contains("E&lt;&gt; P.b") && junit.contains("interrupted"), "{junit}");
    }
}

#[test]
fn a_copy_named_verifyta_exe_stands_in_for_verifyta() {
    let folder = folder();
    let copy = folder.path().join("VerifyTA.exe");
    fs::copy(BINARY, &copy).unwrap();
    let mut command = Command::new(copy);
    // This is what `set UPPAAL_COMPILE_ONLY= && verifyta` leaves in the variable.
    command.current_dir(&folder).env("UPPAAL_COMPILE_ONLY", " ");
    let done = command.args(["-t0", r"-f.\trace", r"My Models\m.xta", r"My Models\m.q"]).output();
    assert!(text(&done.as_ref().unwrap().stdout).contains(" -- Formula is satisfied."), "{done:?}");
    assert!(folder.path().join("trace-1").is_file());
}

#[test]
fn a_file_is_replaced_whole_and_leaves_no_draft() {
    let folder = folder();
    let report = folder.path().join("Bericht ü.html");
    fs::write(&report, "old").unwrap();
    let done = run(&folder, "verify", &["--report", report.to_str().unwrap()]);
    assert!(done.status.success(), "{done:?}");
    assert!(fs::read_to_string(report).unwrap().trim_end().ends_with("</html>"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_model_that_is_closed_in_place_keeps_its_line_ends() {
    let folder = folder();
    let model = folder.path().join(r"My Models\m.xta");
    let guarded = |guard| format!("clock x;\r\n{}", MODEL.replace("{ }", guard));
    fs::write(&model, guarded("{ guard x > 1; }")).unwrap();
    let refusal = run(&folder, "verify", &[]);
    assert!(text(&refusal.stderr).contains(r#"convert "My Models\m.xta""#), "{refusal:?}");
    let done = run(&folder, "convert", &["--close=tighten", "--in-place"]);
    assert_eq!(fs::read_to_string(model).unwrap(), guarded("{ guard x >= 2; }"), "{done:?}");
}

#[test]
fn names_that_differ_in_case_are_one_file() {
    let folder = folder();
    for (flags, refusal) in [
        (["--junit=out", "--report=OUT"], "two outputs would be written"),
        (["--junit=out", "--report=my models/M.XTA"], "will not overwrite the input"),
    ] {
        let done = run(&folder, "verify", &flags);
        assert!(text(&done.stderr).contains(refusal), "{done:?}");
    }
}

#[test]
fn an_output_may_be_the_null_device() {
    let folder = folder();
    let done = run(&folder, "verify", &["--junit=NUL", "--report=nul"]);
    assert!(done.status.success(), "{done:?}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn the_simulator_takes_a_script_from_notepad() {
    let folder = folder();
    let mut command = timedart(&folder, "simulate", &["--interactive"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let script = "\u{feff}1\r\nsave \"My Models\\RUN.TXT\"\r\n";
    child.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
    assert!(child.wait_with_output().unwrap().status.success());
    let saved = fs::read_to_string(folder.path().join(r"My Models\RUN.TXT")).unwrap();
    assert!(saved.ends_with("take 1 after 0\n"), "{saved}");
}

#[test]
#[cfg(feature = "cluster")]
fn processes_share_a_search() {
    let fischer = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/fischer.xml");
    let [alone, shared] = ["--processes=1", "--processes=3"].map(|processes| {
        let done =
            Command::new(BINARY).args(["explore", fischer, "--format=json", processes]).output();
        serde_json::from_slice::<serde_json::Value>(&done.unwrap().stdout).unwrap()
    });
    assert_eq!(shared["search"]["complete"], true, "{shared}");
    assert_eq!(shared["search"]["locations"], alone["search"]["locations"]);
}
