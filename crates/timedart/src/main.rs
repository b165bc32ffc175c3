//! The `timedart` command.

fn main() -> std::process::ExitCode {
    timedart::cli::main()
}
