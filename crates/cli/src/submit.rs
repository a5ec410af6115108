//! `hdlp submit`: a Slurm job array for the shards, and a merge that waits for it.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use hdlp_project::text::shell_quote;
use hdlp_project::{Spec, check_folder};
use hdlp_spec::{Error, Result};

use crate::Status;
use crate::arguments::Submit;
use crate::terminal::{self, Terminal};

pub fn submit(
    options: &Submit,
    threads: Option<u16>,
    launcher: Option<Vec<String>>,
) -> anyhow::Result<Status> {
    let launcher = match launcher {
        Some(words) => words,
        None => vec![std::env::current_exe()?.display().to_string()],
    };
    let project = options.output.selection.open()?;
    let jobs = Jobs {
        options,
        spec: project.spec(),
        queue: Queue::new(options)?,
        launcher,
        folder: options.output.folder(&project),
        threads: threads.unwrap_or(1),
    };
    // Mistakes surface here and not in the queue, and data are fetched where there is a network.
    check_folder(&jobs.folder)?;
    project.prepare(options.output.wanted(), &Terminal::default())?;

    let shards = jobs.queue.shards;
    let mut shard = format!(" --shard \"$SLURM_ARRAY_TASK_ID/{shards}\"");
    if options.no_cache {
        shard += " --no-cache";
    }
    let array = jobs.send(&[jobs.queue.array_option()], "shard-%a", &jobs.script("run", &shard))?;

    let after = [format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes".to_owned()];
    let merge = jobs.send(&after, "merge", &jobs.script("merge", "")).map_err(|error| {
        error.help(format!(
            "the shards are queued as job {array}; run `hdlp merge` once they are done"
        ))
    })?;
    if !options.dry_run {
        terminal::print(&format!(
            "Submitted {shards} shards as job {array}, and their merge as job {merge}. Logs are in {}.",
            jobs.logs().display()
        ));
    }
    Ok(Status::Done)
}

/// What the array and the merge have in common.
struct Jobs<'a> {
    options: &'a Submit,
    spec: &'a Spec,
    queue: Queue,
    /// The words that start hdlp.
    launcher: Vec<String>,
    folder: PathBuf,
    threads: u16,
}

impl Jobs<'_> {
    fn logs(&self) -> PathBuf {
        self.folder.join("shards")
    }

    /// A script that runs one command. `unquoted` follows its options as it is.
    fn script(&self, command: &str, unquoted: &str) -> String {
        let mut words = self.launcher.clone();
        words.extend([
            command.to_owned(),
            self.spec.path.display().to_string(),
            format!("--out={}", self.folder.display()),
            format!("--threads={}", self.threads),
            "--offline".to_owned(),
        ]);
        let output = &self.options.output;
        words.extend(output.selection.only.iter().map(|name| format!("--only={name}")));
        if output.no_report {
            words.push("--no-report".to_owned());
        }
        format!("#!/bin/sh\nexec {}{unquoted}\n", quote_all(&words))
    }

    /// Returns the job's number, or in a dry run prints the job.
    fn send(&self, own_options: &[String], log: &str, script: &str) -> Result<String> {
        let logs = self.logs();
        let common = [
            "--parsable".to_owned(),
            format!("--job-name=hdlp-{}", self.spec.name()),
            format!("--cpus-per-task={}", self.threads),
            format!("--output={}/{log}.log", logs.display().to_string().replace('%', "%%")),
        ];
        let arguments = [&common, &self.queue.options[..], own_options].concat();
        if self.options.dry_run {
            terminal::print(&format!("sbatch {} <<'END'\n{script}END", quote_all(&arguments)));
            return Ok("ARRAY_JOB".to_owned());
        }
        std::fs::create_dir_all(&logs).map_err(|error| Error::io("write", &logs, error))?;
        sbatch(&arguments, script)
    }
}

fn quote_all(words: &[String]) -> String {
    words.iter().map(|word| shell_quote(word)).collect::<Vec<_>>().join(" ")
}

/// The array's shape, and the options that both jobs get.
struct Queue {
    shards: u32,
    throttle: Option<u32>,
    options: Vec<String>,
}

impl Queue {
    /// sbatch's own `--array=1-N%M` is taken for `--shards N --throttle M`, and kept from the merge.
    fn new(submit: &Submit) -> Result<Self> {
        let (mut shards, mut throttle, mut options) = (submit.shards, submit.throttle, Vec::new());
        let mut words = submit.sbatch.iter();
        while let Some(word) = words.next() {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            // sbatch takes any start of a long option that is no other's.
            let is_long = name.len() > 3 && "--array".starts_with(name);
            let Some(array) = (if is_long { Some(value) } else { word.strip_prefix("-a") }) else {
                options.push(word.clone());
                continue;
            };
            let array =
                if array.is_empty() { words.next().map_or("", String::as_str) } else { array };

            let refuse = |problem: &str| {
                Error::new(format!("`--array={array}` {problem}"))
                    .help("hdlp numbers the array itself: pass `--shards N`, and `--throttle M` to run M at a time")
            };
            let (count, limit) = parse_array(array).ok_or_else(|| refuse("is not 1-N or 1-N%M"))?;
            if *shards.get_or_insert(count) != count
                || limit.is_some_and(|limit| *throttle.get_or_insert(limit) != limit)
            {
                return Err(refuse("disagrees with `--shards` or `--throttle`"));
            }
        }
        Ok(Self { shards: shards.unwrap_or(8), throttle, options })
    }

    fn array_option(&self) -> String {
        let throttle = self.throttle.map(|most| format!("%{most}")).unwrap_or_default();
        format!("--array=1-{}{throttle}", self.shards)
    }
}

/// N and M of `1-N%M`.
fn parse_array(array: &str) -> Option<(u32, Option<u32>)> {
    let number = |text: &str| text.parse().ok().filter(|number| (1..=100_000).contains(number));
    let range = array.strip_prefix("1-")?;
    match range.split_once('%') {
        Some((count, limit)) => Some((number(count)?, Some(number(limit)?))),
        None => Some((number(range)?, None)),
    }
}

/// Submits a script, and returns the job's number.
fn sbatch(arguments: &[String], script: &str) -> Result<String> {
    let run = || {
        let mut child = Command::new("sbatch")
            .args(arguments)
            // It would make an array of the merge.
            .env_remove("SBATCH_ARRAY_INX")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        // sbatch closes its input early when it refuses the options, and then says why.
        let _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
        child.wait_with_output()
    };
    let output = run().map_err(|error| {
        Error::new(format!("cannot run `sbatch`: {error}")).help(
            "submit from a Slurm login node, or use `hdlp run --shard I/N` with another scheduler",
        )
    })?;
    let printed = String::from_utf8_lossy(&output.stdout);
    match printed
        .lines()
        .last()
        .and_then(|line| line.split(';').next())
        .filter(|job| output.status.success() && job.trim().parse::<u64>().is_ok())
    {
        Some(job) => Ok(job.trim().to_owned()),
        None => Err(Error::new(format!(
            "Slurm refused the job: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        ))
        .help("pass options such as `--partition` or `--account` after `--`")),
    }
}
