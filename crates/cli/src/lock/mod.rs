//! `hdlp lock` and `hdlp verify`.

mod compare;
mod file;

use std::path::{Path, PathBuf};

use hdlp_runner::{Comparison, Results, Verdict, number};
use hdlp_spec::{Error, Result, Spec, count};

pub use file::LockFile;

use crate::arguments::{Lock, Missing, Verify};
use crate::{Status, session, terminal};

pub fn lock(options: &Lock) -> anyhow::Result<Status> {
    let spec = Spec::read(&options.spec)?;
    session::within(&spec, || {
        let path = LockFile::path(&spec);
        let earlier = LockFile::read_to_replace(&path)?;
        let datasets = load_all(&spec, &options.missing)?;
        let study = session::study(&spec, &datasets)?;
        let results = session::estimate(&study, options.no_cache)?;
        let mut lock = LockFile::new(&results);
        let recorded = lock.cells.len();
        earlier.into_iter().for_each(|earlier| lock.keep_skipped(earlier, &study));
        hdlp_data::write_atomically(&path, lock.to_text().as_bytes())
            .map_err(|error| Error::io("write", &path, error))?;
        let status = session::assess(&results);
        terminal::print(&format!("Recorded {} in {}.", count(recorded, "cell"), path.display()));
        Ok(status)
    })
}

/// Loads the data for a record of results, in which even an optional dataset may not be missing.
pub fn load_all(spec: &Spec, missing: &Missing) -> Result<hdlp_data::Datasets> {
    let datasets = session::load(spec, session::offline(missing.offline), missing.allow_missing)?;
    if let Some(absent) = datasets.unavailable().next().filter(|_| !missing.allow_missing) {
        return Err(Error::new(format!("{} is missing: {}", absent.file, absent.reason))
            .at(spec.datasets[absent.dataset.as_str()].path.at)
            .help(format!(
                "{}; or pass `--allow-missing` to go on without its cells",
                absent.remedy
            )));
    }
    Ok(datasets)
}

pub fn verify(options: &Verify) -> anyhow::Result<Status> {
    let mut specs = options.specs.clone();
    if specs.is_empty() {
        find_locked_specs(Path::new("."), 4, &mut specs);
        specs.sort();
        anyhow::ensure!(
            !specs.is_empty(),
            Error::new("no spec in or below this folder has a lock file")
                .help("run `hdlp lock SPEC`")
        );
    }
    let mut status = Status::Done;
    for path in specs {
        let spec = Spec::read(path.strip_prefix(".").unwrap_or(&path))?;
        status = status.max(session::within(&spec, || {
            let lock = LockFile::read(&LockFile::path(&spec))?;
            let datasets = session::load(&spec, session::offline(options.missing.offline), true)?;
            let study = session::study(&spec, &datasets)?;
            Ok(judge(Some(&lock), &session::estimate(&study, true)?, options.missing.allow_missing))
        })?);
    }
    Ok(status)
}

fn find_locked_specs(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) {
    for path in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
    {
        let is_passed_over = path
            .file_name()
            .is_some_and(|name| name == "target" || name.as_encoded_bytes().starts_with(b"."));
        if path.is_dir() && depth > 0 && !is_passed_over {
            find_locked_specs(&path, depth - 1, found);
        } else if path
            .extension()
            .is_some_and(|extension| extension == "yaml" || extension == "yml")
            && path.with_extension("lock").is_file()
        {
            found.push(path);
        }
    }
}

/// Prints how the results differ from the lock file and from the published figures, and a verdict.
/// Without a lock file there is no drift to find, and nothing is called verified.
pub fn judge(lock: Option<&LockFile>, results: &Results, allow_missing: bool) -> Status {
    let study = results.study;
    let drift =
        lock.map(|lock| compare::compare(lock, &LockFile::new(results), study)).unwrap_or_default();
    let comparisons = results.comparisons();
    let unmet: Vec<&Comparison> =
        comparisons.iter().filter(|comparison| comparison.verdict.is_failure()).collect();
    let (failed, skipped) =
        (results.failed_cells(), study.fingerprints.iter().filter(|cell| cell.1.is_none()).count());
    let problems = (drift.lines.iter().cloned())
        .chain(unmet.iter().map(|comparison| describe_comparison(comparison)))
        .chain(failed.iter().map(|cell| format!("{cell} has no estimate at any horizon")));
    let problems: Vec<String> = problems.collect();
    problems.iter().for_each(|line| terminal::print(line));

    let with = |verdict: Verdict| {
        comparisons.iter().filter(|comparison| comparison.verdict == verdict).count()
    };
    let mut parts = vec![match lock {
        Some(_) => format!(
            "{} of {} match the lock file within a relative {:e}",
            drift.matching,
            count(study.fingerprints.len(), "cell"),
            compare::TOLERANCE
        ),
        None => "there is no lock file to compare with".to_owned(),
    }];
    parts.extend(
        (skipped > 0)
            .then(|| format!("{skipped} were skipped for want of data and are not checked")),
    );
    parts.extend((!comparisons.is_empty()).then(|| {
        let (matches, known) =
            (with(Verdict::Matches), count(with(Verdict::KnownDifference), "known difference"));
        format!("of {}, {matches} match, with {known}", count(comparisons.len(), "expectation"))
    }));
    let (verdict, status) = match (problems.is_empty(), skipped) {
        (false, _) => ("FAILED", Status::Failed),
        (true, 0) if lock.is_none() => ("estimated", Status::Done),
        (true, 0) => ("verified", Status::Done),
        (true, _) if allow_missing => ("incomplete", Status::Done),
        (true, _) => {
            ("FAILED, as data are missing (`--allow-missing` accepts that)", Status::Failed)
        }
    };
    terminal::print(&format!("{}: {verdict}: {}.", study.spec.path.display(), parts.join("; ")));
    if !drift.lines.is_empty() {
        terminal::message(
            "help",
            &format!("if the change is intended, run `hdlp lock {}`", study.spec.path.display()),
        );
    }
    status
}

pub fn describe_comparison(comparison: &Comparison) -> String {
    let expectation = comparison.expectation;
    let figures = comparison.figures.iter().map(|(name, published, ours)| {
        format!("{name} published {published}, ours {}", ours.map_or("missing".to_owned(), number))
    });
    format!(
        "expectation on line {}, {}, {} at horizon {}: {} ({}; tolerance {}; {})",
        expectation.horizon.at.line,
        comparison.cell,
        comparison.term,
        expectation.horizon,
        comparison.verdict.describe(),
        figures.collect::<Vec<_>>().join("; "),
        expectation.tolerance,
        expectation.source,
    )
}
