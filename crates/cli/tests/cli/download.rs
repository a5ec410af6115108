//! Remote files, from a server of the test's own on the loopback address.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::*;

const RUN: &str = "run s.yaml --out out --no-report";

/// A project whose data are behind a server that always gives this answer, and its request count.
fn served(
    status: &'static str,
    stated_length: usize,
    body: Vec<u8>,
    more_keys: &str,
) -> (Project, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, requests) = (listener.local_addr().unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&requests);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().take(8) {
            counter.fetch_add(1, Ordering::SeqCst);
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let _ = write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {stated_length}\r\n\r\n")
                .and_then(|()| stream.write_all(&body));
        }
    });
    let keys = format!(
        "{PANEL}, url: 'http://{address}/d.csv', sha256: '{}', {more_keys}",
        hdlp_data::sha256(&data())
    );
    let project = Project::new();
    project.write("s.yaml", spec(&keys, MODEL).replace("path: d.csv", "path: external/d.csv"));
    (project, requests)
}

fn data() -> Vec<u8> {
    std::fs::read(fixture("panel.csv")).unwrap()
}

#[test]
fn a_file_is_downloaded_once_and_checked_on_every_run() {
    let (project, requests) = served("200 OK", data().len(), data(), "");
    project.hdlp(RUN, 0);
    project.hdlp(RUN, 0);
    assert_eq!(
        (requests.load(Ordering::SeqCst), project.snapshot("external")),
        (1, [("d.csv".into(), data())].into())
    );
    assert_has(
        &project.edit("external/d.csv", "1991", "1990").hdlp(RUN, 2),
        &["checksum", "s.yaml:3"],
    );
}

#[test]
fn the_mirror_offline_and_check_open_no_connection() {
    let (project, requests) = served("200 OK", data().len(), data(), "");
    assert_has(
        &project.hdlp(&format!("{RUN} --offline"), 2),
        &["--offline", "HDLP_MIRROR", "http://127.0.0.1"],
    );
    project.hdlp("check s.yaml", 2);
    project.write("mirror/d.csv", data());
    printed(project.command(RUN).env("HDLP_MIRROR", "mirror").output().unwrap(), 0);
    assert_eq!((requests.load(Ordering::SeqCst), project.path("external").exists()), (0, false));
}

#[test]
fn a_bad_download_leaves_no_file() {
    let answers = [
        ("404 Not Found", 0, Vec::new(), "404"),
        ("200 OK", data().len(), data()[..999].to_vec(), "download failed"),
        ("200 OK", 4, b"t,y\n".to_vec(), "checksum"),
        ("200 OK", 3 << 30, Vec::new(), "limit"),
    ];
    for (status, length, body, message) in answers {
        let (project, _) = served(status, length, body, "");
        assert_has(&project.hdlp(RUN, 2), &[message]);
        assert!(project.snapshot("external").is_empty() && !project.path("out").exists());
    }
}

#[test]
fn an_optional_dataset_is_skipped_loudly() {
    let (project, _) = served("404 Not Found", 0, Vec::new(), "optional: true");
    project.write("here.csv", data()).edit(
        "s.yaml",
        "models:",
        &format!("  e: {{path: here.csv, {PANEL}}}\nmodels:"),
    );
    project.edit("s.yaml", "m: {", "m: {grid: {data: [d, e]}, ");
    let message = ["d.csv is missing", "m [data=d]", "download http://127.0.0.1"];
    assert_has(&project.hdlp("run s.yaml --out out", 0), &message);
    assert_has(&project.read("out/report.typ"), &message);
    assert!(project.csv("out/results.csv").iter().all(|row| row["cell"] == "data=e"));
}
