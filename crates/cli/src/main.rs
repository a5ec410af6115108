use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(hdlp::main(std::env::args_os(), None))
}
