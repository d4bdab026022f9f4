//! The `pintail` command.

fn main() -> std::process::ExitCode {
    pintail::cli::main()
}
