//! Errors and panics as the package's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use hdlp_project::Error;
use pyo3::PyErr;

pyo3::import_exception!(hdlp._errors, HdlpError);
pyo3::import_exception!(hdlp._errors, InternalError);

pub enum Failure {
    Refused(Error),
    Panicked(String),
}

/// Does `work`, and ends any panic there.
pub fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Failure> {
    let result = catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        Failure::Panicked(text.unwrap_or("no message").to_owned())
    })?;
    result.map_err(Failure::Refused)
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(error) => {
                let keyword = error.keyword().map(str::to_owned);
                HdlpError::new_err((error.to_string(), keyword, error.help))
            }
            Failure::Panicked(text) => InternalError::new_err(format!(
                "hdlp has a bug ({text}); please report it, with the call that met it"
            )),
        }
    }
}
