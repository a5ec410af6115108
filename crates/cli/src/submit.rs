//! `hdlp submit`: a Slurm job array for the shards, and a merge that waits for it.

use std::io::Write;
use std::process::{Command, Stdio};

use hdlp_report::Report;
use hdlp_spec::{Error, Result};

use crate::arguments::{Merge, Submit};
use crate::session::{self, shell_quote};
use crate::{Status, publish, terminal};

pub fn submit(options: &Submit, threads: Option<u16>) -> anyhow::Result<Status> {
    let Merge { selection, out, no_report } = &options.output;
    let spec = session::read_spec(selection)?;
    let program = std::env::current_exe()?;
    session::within(&spec, || {
        // Mistakes surface here and not in the queue, and data are fetched where there is a network.
        let out = session::output_folder(&spec, out.as_deref());
        publish::check_folder(&out)?;
        (!no_report).then(|| Report::new(&spec)).transpose()?;
        let datasets = session::load(&spec, session::offline(selection.offline), false)?;
        let study = session::study(&spec, &datasets)?;
        spec.model_cells()
            .try_for_each(|(_, cell)| study.plan(&cell.content).transpose().map(drop))?;

        let threads = threads.unwrap_or(1);
        let script = |command: &str, last: &str| {
            let mut words = vec![
                program.display().to_string(),
                command.to_owned(),
                spec.path.display().to_string(),
            ];
            words.extend([
                format!("--out={}", out.display()),
                format!("--threads={threads}"),
                "--offline".to_owned(),
            ]);
            words.extend(
                selection
                    .only
                    .iter()
                    .map(|name| format!("--only={name}"))
                    .chain(no_report.then(|| "--no-report".to_owned())),
            );
            format!(
                "#!/bin/sh\nexec {}{last}\n",
                words.iter().map(|word| shell_quote(word)).collect::<Vec<_>>().join(" ")
            )
        };
        let logs = out.join("shards");
        let send = |own: &[String], log: &str, script: String| {
            let log =
                format!("--output={}/{log}.log", logs.display().to_string().replace('%', "%%"));
            let common = [
                "--parsable".to_owned(),
                format!("--job-name=hdlp-{}", spec.name()),
                format!("--cpus-per-task={threads}"),
                log,
            ];
            let arguments = [&common, &options.sbatch[..], own].concat();
            if options.dry_run {
                let words: Vec<String> = arguments.iter().map(|word| shell_quote(word)).collect();
                terminal::print(&format!("sbatch {} <<'END'\n{script}END", words.join(" ")));
                return Ok("ARRAY_JOB".to_owned());
            }
            std::fs::create_dir_all(&logs).map_err(|error| Error::io("write", &logs, error))?;
            sbatch(&arguments, &script)
        };
        let shard = format!(
            " --shard \"$SLURM_ARRAY_TASK_ID/{}\"{}",
            options.shards,
            if options.no_cache { " --no-cache" } else { "" }
        );
        let array =
            send(&[format!("--array=1-{}", options.shards)], "shard-%a", script("run", &shard))?;
        let after =
            [format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes".to_owned()];
        let merge = send(&after, "merge", script("merge", "")).map_err(|error| {
            error.help(format!(
                "the shards are queued as job {array}; run `hdlp merge` once they are done"
            ))
        })?;
        if !options.dry_run {
            terminal::print(&format!(
                "Submitted {} shards as job {array}, and their merge as job {merge}. Logs are in {}.",
                options.shards,
                logs.display()
            ));
        }
        Ok(Status::Done)
    })
}

/// Submits a script, and returns the job's number.
fn sbatch(arguments: &[String], script: &str) -> Result<String> {
    let run = || {
        let mut child = Command::new("sbatch")
            .args(arguments)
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
