//! Finds a dataset's file: at its path, in the mirror, or by download.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use hdlp_spec::{Dataset, Error, Result, limits};
use sha2::{Digest, Sha256};

use crate::read::too_large;

/// A download so far.
pub struct Download<'a> {
    pub file: &'a str,
    pub bytes: u64,
    pub total: Option<u64>,
}

/// Where a missing file may come from.
#[derive(Default)]
pub struct Access<'a> {
    /// A folder that holds files under their own names.
    pub mirror: Option<PathBuf>,
    /// Why no connection may be opened, if so.
    pub offline: Option<&'a str>,
    pub progress: Option<&'a dyn Fn(Download)>,
}

/// A file that could not be had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unavailable {
    pub dataset: String,
    pub file: String,
    pub reason: String,
    /// How to get the file.
    pub remedy: String,
}

pub(crate) struct Found {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    pub sha256: String,
}

/// The SHA-256 checksum in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn fetch(
    name: &str,
    dataset: &Dataset,
    path: &Path,
    access: &Access,
) -> Result<Result<Found, Unavailable>> {
    let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mirrored = access
        .mirror
        .as_ref()
        .filter(|_| dataset.sha256.is_some())
        .map(|folder| folder.join(&file));
    if let Some(path) =
        [Some(path.to_owned()), mirrored].into_iter().flatten().find(|path| path.exists())
    {
        let cannot_read = |error| {
            Error::io("read", &path, error)
                .at(dataset.path.at)
                .help("check that it is a file that you may read")
        };
        let handle = std::fs::File::open(&path).map_err(cannot_read)?;
        if handle.metadata().map_err(cannot_read)?.len() > limits::DATA_BYTES {
            return Err(too_large().in_file(&path));
        }
        let mut bytes = Vec::new();
        handle.take(limits::DATA_BYTES).read_to_end(&mut bytes).map_err(cannot_read)?;
        let sha256 = sha256(&bytes);
        return match dataset.sha256.as_ref().filter(|expected| !expected.eq_ignore_ascii_case(&sha256)) {
            Some(expected) => Err(expected
                .error(format!("the checksum of `{}` is {sha256}, not the spec's `sha256`", path.display()))
                .help("the file has changed: get the original again, or put the new checksum in the spec")),
            None => Ok(Ok(Found { path, bytes, sha256 })),
        };
    }
    let reason = match (&dataset.url, access.offline) {
        (None, _) => "there is no such file".to_owned(),
        (Some(_), Some(why)) => format!("it was not downloaded, because {why}"),
        (Some(url), None) => match download(url, &file, access) {
            Ok(bytes)
                if dataset
                    .sha256
                    .as_ref()
                    .is_some_and(|sum| sum.eq_ignore_ascii_case(&sha256(&bytes))) =>
            {
                write_atomically(path, &bytes).map_err(|error| {
                    Error::io("write", path, error)
                        .at(dataset.path.at)
                        .help("check the folder and the disk")
                })?;
                return Ok(Ok(Found { path: path.to_owned(), sha256: sha256(&bytes), bytes }));
            }
            Ok(bytes) => format!(
                "the download has the checksum {}, not the spec's `sha256`, and was discarded",
                sha256(&bytes)
            ),
            Err(error) => format!("the download failed ({error})"),
        },
    };
    let place = format!("`{}` (relative to the spec)", dataset.path);
    let remedy = match &dataset.url {
        Some(url) => {
            format!("download {url} to {place}, or set HDLP_MIRROR to a folder that holds it")
        }
        None => format!("put it at {place}, or correct `path`"),
    };
    Ok(Err(Unavailable { dataset: name.to_owned(), file, reason, remedy }))
}

fn download(url: &str, file: &str, access: &Access) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    #[expect(
        deprecated,
        reason = "ring builds in seconds, and the checksum is what secures a file"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let agent = ureq::Agent::config_builder()
        .tls_config(
            ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build(),
        )
        .timeout_resolve(Some(Duration::from_secs(10)))
        .timeout_connect(Some(Duration::from_secs(10)))
        .timeout_recv_response(Some(Duration::from_secs(60)))
        .timeout_recv_body(Some(Duration::from_secs(3600)))
        .build()
        .new_agent();
    let body = agent.get(url).call()?.into_body();
    let total = body.content_length();
    let (mut reader, mut bytes) = (body.into_reader(), Vec::new());
    loop {
        if total.unwrap_or(0).max(bytes.len() as u64) > limits::DATA_BYTES {
            return Err(too_large().message.into());
        }
        access
            .progress
            .inspect(|report| report(Download { file, bytes: bytes.len() as u64, total }));
        if reader.by_ref().take(1 << 16).read_to_end(&mut bytes)? == 0 {
            return Ok(bytes);
        }
    }
}

/// Writes a file so that it appears whole or not at all, creating its folder if need be.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}
