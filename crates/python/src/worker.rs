//! Runs long work on hdlp's own threads, while the calling thread watches for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hdlp_project::{Error, Observer, Progress, Severity};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Failure, guarded};

/// How often Python gets to handle its signals.
const PATIENCE: Duration = Duration::from_millis(50);

/// Keeps the messages of some work, and tells it when to stop.
#[derive(Default)]
pub struct Listener {
    messages: Mutex<Vec<(Severity, String)>>,
    is_cancelled: AtomicBool,
}

impl Listener {
    pub fn take_messages(&self) -> Vec<(Severity, String)> {
        std::mem::take(&mut self.messages.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Progress for Listener {
    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

impl Observer for Listener {
    fn messages(&self, severity: Severity, texts: &[String]) {
        let mut messages = self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        messages.extend(texts.iter().map(|text| (severity, text.clone())));
    }
}

/// Waits for `work` without the GIL. On Ctrl-C it returns at once, and the work winds down alone,
/// which is safe since it holds nothing of Python's.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    listener: &Arc<Listener>,
    work: impl FnOnce(&Listener) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    let (pool, own) = (pool(py, threads)?, listener.clone());
    pool.spawn(move || _ = sender.send(guarded(|| work(&own))));

    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(PATIENCE)) {
            Ok(result) => return Ok(result?),
            Err(RecvTimeoutError::Timeout) => {}
            Err(lost) => return Err(Failure::Panicked(lost.to_string()).into()),
        }
        if let Err(interrupt) = py.check_signals() {
            listener.is_cancelled.store(true, Ordering::Relaxed);
            return Err(interrupt);
        }
    }
}

struct Kept {
    process: u32,
    threads: Option<usize>,
    pool: Arc<ThreadPool>,
}

/// The last pool if it fits, or else a new one. Its lock is held only together with the GIL, and so
/// never across a fork.
fn pool(_: Python, threads: Option<usize>) -> Result<Arc<ThreadPool>, Failure> {
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    // A forked process has its parent's pool without the threads, and must not even stop it.
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if let Some(kept) = kept.as_ref().filter(|kept| kept.threads == threads) {
        return Ok(kept.pool.clone());
    }

    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    let pool = builder.stack_size(hdlp_project::STACK_BYTES).build().map_err(|error| {
        let error = Error::new(format!("cannot start the threads: {error}")).help("ask for fewer");
        Failure::Refused(error.at_keyword("threads"))
    })?;
    Ok(kept.insert(Kept { process, threads, pool: Arc::new(pool) }).pool.clone())
}
