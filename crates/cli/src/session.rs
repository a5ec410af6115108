//! The steps that most commands share: reading a spec, loading its data, and estimating it.

use std::path::{Path, PathBuf};

use hdlp_data::{Access, Datasets};
use hdlp_runner::{Cache, Results, Study};
use hdlp_spec::{Result, Spec};

use crate::Status;
use crate::arguments::Selection;
use crate::terminal::{self, Bar};

pub fn read_spec(selection: &Selection) -> Result<Spec> {
    let mut spec = Spec::read(&selection.spec)?;
    if !selection.only.is_empty() {
        spec.retain(&selection.only)?;
    }
    Ok(spec)
}

/// Runs `work`, and gives an error with a place but no file the name of the spec.
pub fn within<T>(spec: &Spec, work: impl FnOnce() -> Result<T>) -> anyhow::Result<T> {
    Ok(work().map_err(|error| if error.at.line > 0 { error.in_file(&spec.path) } else { error })?)
}

/// The reason not to download, if `--offline` is given.
pub fn offline(is_set: bool) -> Option<&'static str> {
    is_set.then_some("of --offline")
}

pub fn load(spec: &Spec, offline: Option<&str>, allow_missing: bool) -> Result<Datasets> {
    let bar = Bar::default();
    let mirror =
        std::env::var_os("HDLP_MIRROR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    Datasets::load(
        spec,
        &Access { mirror, offline, progress: Some(&|download| bar.download(&download)) },
        allow_missing,
    )
}

/// Prepares the study, and says what was assumed about its data and what is missing.
pub fn study<'a>(spec: &'a Spec, datasets: &'a Datasets) -> Result<Study<'a>> {
    let study = Study::new(spec, datasets)?;
    terminal::messages("note", &study.data_notes());
    terminal::messages("warning", &study.skipped());
    Ok(study)
}

/// Calls `work` with the cache, unless it is not wanted.
pub fn with_cache<T>(no_cache: bool, work: impl FnOnce(Option<&Cache>) -> T) -> T {
    let cache = Cache::from_environment().filter(|_| !no_cache);
    cache.as_ref().inspect(|cache| cache.prune());
    let result = work(cache.as_ref());
    cache
        .as_ref()
        .and_then(Cache::problem)
        .inspect(|problem| terminal::message("warning", problem));
    result
}

pub fn estimate<'a>(study: &'a Study<'a>, no_cache: bool) -> Result<Results<'a>> {
    with_cache(no_cache, |cache| study.run(cache, &Bar::default()))
}

/// Prints the cells' warnings, and fails if any cell has no estimate at all.
pub fn assess(results: &Results) -> Status {
    terminal::messages("warning", &results.warnings());
    let failed: Vec<String> = results
        .failed_cells()
        .iter()
        .map(|cell| format!("{cell} has no estimate at any horizon"))
        .collect();
    terminal::messages("error", &failed);
    if failed.is_empty() { Status::Done } else { Status::Failed }
}

pub fn output_folder(spec: &Spec, given: Option<&Path>) -> PathBuf {
    // A spec called `...yaml` has the name `..`.
    let name = Some(spec.name())
        .filter(|name| name.chars().any(|c| c != '.'))
        .unwrap_or_else(|| "spec".into());
    given.map_or_else(|| Path::new("reports").join(name), Path::to_owned)
}

/// A word for a POSIX shell.
pub fn shell_quote(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=:,".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}
