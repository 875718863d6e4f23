//! The program for a double click on Windows. Unlike `fibrolens`, it opens no console beside its window.

#![windows_subsystem = "windows"]

fn main() -> std::process::ExitCode {
    fibrolens::main()
}
