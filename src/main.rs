//! The `fibrolens` program.

fn main() -> std::process::ExitCode {
    fibrolens::main()
}
