//! `hdlp._engine`: the project library and the command, for the package in `python/hdlp`.
//! `python/hdlp/_engine.pyi` repeats the signatures.

mod arrow;
mod errors;
mod project;
mod results;
mod worker;

#[pyo3::pymodule]
mod _engine {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::project::Project;
    #[pymodule_export]
    use crate::results::{Estimated, Typeset};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command. Only `hdlp.__main__` calls it, as the one thing that its process does.
    #[pyfunction]
    fn main(py: Python, words: Vec<OsString>, launcher: Vec<String>) -> u8 {
        // SAFETY: that process has started no thread.
        py.detach(|| unsafe { hdlp::main(words, Some(launcher)) })
    }

    /// Panics where estimation runs, for the test of what Python then sees.
    #[pyfunction]
    fn panic_in_worker(py: Python) -> PyResult<()> {
        let panics = |_: &_| rayon::join(|| Ok(()), || panic!("this is a test")).0;
        crate::worker::run(py, None, &Default::default(), panics)
    }
}
