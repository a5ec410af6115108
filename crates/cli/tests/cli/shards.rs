use crate::support::*;

fn project() -> Project {
    let simulation = "simulations: {s: {process: decaying_var, periods: 80, replications: 60, model: {outcome: y2, shock: y1, horizons: 1..3}}}";
    Project::with_panel(
        &(spec(PANEL, &format!("{MODEL}, grid: {{estimator: [ols, double_oga]}}")) + simulation),
    )
}

fn run_shard(project: &Project, shard: &str) {
    project.hdlp(&format!("run s.yaml --out parts --no-cache --shard {shard}"), 0);
}

#[test]
fn merged_shards_are_one_run_byte_for_byte() {
    let project = project();
    project.hdlp("run s.yaml --out whole --no-cache", 0);
    ["3/7", "1/3", "3/3", "2/3"].iter().for_each(|shard| run_shard(&project, shard));
    project.hdlp("merge s.yaml --out parts", 0);
    let mut merged = project.snapshot("parts");
    merged.retain(|name, _| !name.starts_with("shards/"));
    assert!(merged.contains_key("report.pdf") && merged == project.snapshot("whole"));
}

#[test]
fn missing_foreign_and_damaged_shards_are_refused() {
    let (project, merge) = (project(), "merge s.yaml --out parts --no-report");
    assert_has(&project.hdlp(merge, 2), &["no shards"]);
    run_shard(&project, "1/2");
    assert_has(&project.hdlp(merge, 2), &["shard 2 of 2 is missing", "--shard 2/2"]);
    run_shard(project.edit("s.yaml", "periods: 80", "periods: 81"), "2/2");
    assert_has(&project.hdlp(merge, 2), &["shard 1/2 comes from another spec"]);
    run_shard(&project, "1/2");
    assert_has(
        &project.edit("parts/shards/2-of-2.shard", "0.", "1.").hdlp(merge, 2),
        &["shard 2/2 is damaged"],
    );
    assert!(!project.path("parts/results.csv").exists());
    ["0/2", "3/2", "two"].iter().for_each(|shard| {
        assert_has(&project.hdlp(&format!("run s.yaml --shard {shard}"), 2), &["I/N"])
    });
}

/// scripts/test-slurm.sh does the same against a real Slurm.
#[cfg(unix)]
#[test]
fn submit_sends_an_array_and_a_merge_that_waits_for_it() {
    use std::os::unix::fs::PermissionsExt;

    let project = project();
    let stand_in = "#!/bin/sh\necho \"$@\" >> calls\ncat > job.sh\nfor task in 1 2; do SLURM_ARRAY_TASK_ID=$task sh job.sh >&2 || exit; done\necho '41;cluster'\n";
    std::fs::set_permissions(
        project.write("bin/sbatch", stand_in).path("bin/sbatch"),
        PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let mut command =
        project.command("submit s.yaml --shards 2 --no-report --out it's;$here -- --time=5");
    printed(
        command
            .env("PATH", format!("{}:/usr/bin:/bin", project.path("bin").display()))
            .output()
            .unwrap(),
        0,
    );
    assert_has(
        &project.read("calls"),
        &["--time=5 --array=1-2", "--time=5 --dependency=afterok:41"],
    );
    assert_eq!(project.csv("it's;$here/results.csv"), project.results());
    assert_has(
        &printed(project.command("submit s.yaml").env("PATH", "").output().unwrap(), 2),
        &["cannot run `sbatch`"],
    );
}

#[test]
fn only_the_shards_are_an_array_and_it_can_be_throttled() {
    let project = project();
    for options in [
        "--shards 40 --throttle 5 -- --time=5",
        "-- --array=1-40%5 --time=5",
        "--shards 40 -- -a 1-40%5 --time=5",
        "--throttle 5 -- --time=5 --arr 1-40",
    ] {
        let printed = project.hdlp(&format!("submit s.yaml --dry-run {options}"), 0);
        let (shards, merge) = printed.split_once("END\nsbatch").unwrap();
        assert_has(shards, &["--time=5 '--array=1-40%5'", "$SLURM_ARRAY_TASK_ID/40"]);
        assert!(merge.contains("--time=5") && !merge.contains("1-40"), "{merge}");
    }
    for options in ["-- --array=0-39", "--shards 8 -- --array=1-40"] {
        assert_has(
            &project.hdlp(&format!("submit s.yaml --dry-run {options}"), 2),
            &["--throttle"],
        );
    }
}

/// With as many shards as cells, no cell can share its design.
#[test]
fn cells_that_share_a_design_get_the_bytes_that_they_get_alone() {
    let grid = "grid: {outcome: [y, z, w, a], estimator: [ols, double_oga, guarded_oga], absorb: [[], [id]]}";
    let project = Project::with_panel(&spec(PANEL, &format!("{MODEL}, {grid}")));
    project.hdlp("run s.yaml --out together --no-report --no-cache", 0);
    for shard in 1..=24 {
        project
            .hdlp(&format!("run s.yaml --out alone --no-report --no-cache --shard {shard}/24"), 0);
    }
    project.hdlp("merge s.yaml --out alone --no-report", 0);
    for file in ["results.csv", "selected.csv", "joint_tests.csv"] {
        assert_eq!(
            project.read(&format!("together/{file}")),
            project.read(&format!("alone/{file}"))
        );
    }
}
