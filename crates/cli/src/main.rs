use std::process::ExitCode;

fn main() -> ExitCode {
    // SAFETY: no other thread exists yet.
    ExitCode::from(unsafe { hdlp::main(std::env::args_os(), None) })
}
