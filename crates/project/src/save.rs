//! Turns the keywords of a call into files: a spec, its data and its lock file.

use std::path::{Path, PathBuf};

use hdlp_data::read::Table;
use hdlp_data::write_atomically;
use hdlp_runner::Results;
use hdlp_spec::{Error, Keywords, Result, Spec};

use crate::lock::LockFile;
use crate::project::Loading;
use crate::{Estimated, Project, relative_path};

/// The frame that was estimated on, as its own library stores it.
pub struct DataFile<'a> {
    pub bytes: &'a [u8],
    pub extension: &'a str,
}

impl Estimated {
    /// Writes `study.yaml`, `study_data.EXTENSION` and `study.lock`, and returns their paths. The
    /// lock file has the numbers of this estimate, so `verify` shows that the files give them again.
    /// A spec or data file with other content is replaced only if `overwrites`.
    pub fn save(&self, path: &Path, data: &DataFile, overwrites: bool) -> Result<Vec<PathBuf>> {
        if !path.extension().is_some_and(|ending| ending == "yaml" || ending == "yml") {
            return Err(Error::new(format!("`{}` is no name for a spec", path.display()))
                .help("end it in .yaml"));
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let data_name = format!("{stem}_data.{}", data.extension);
        let text = self.keywords_seen_from(path)?.draft(&data_name).text;
        let spec = Spec::parse(&text, path)?;
        self.check_reads_back(&spec, data)?;

        let (data_path, lock_path) = (spec.resolve(&data_name), LockFile::path(&spec));
        let files = [(data_path.as_path(), data.bytes), (path, text.as_bytes())];
        if !overwrites {
            files.iter().try_for_each(|(path, bytes)| check_loses_nothing(path, bytes))?;
        }
        LockFile::read_to_replace(&lock_path)?;
        files.iter().try_for_each(|(path, bytes)| write(path, bytes))?;

        let lock = Project::new(spec).with_study(Loading::Complete, &(), |study| {
            Ok(LockFile::new(&Results::from_cells(study, self.cells.clone())))
        })?;
        write(&lock_path, lock.to_text().as_bytes())?;
        Ok(vec![path.to_owned(), data_path, lock_path])
    }

    /// A call's paths start from the working folder, and a spec's from its own.
    fn keywords_seen_from(&self, spec: &Path) -> Result<Keywords> {
        let Some(call) = &self.project.call else {
            return Err(Error::new("these results already have a spec").help("`hdlp lock` it"));
        };
        let mut keywords = call.keywords.clone();
        for path in keywords.paths_mut() {
            let own = PathBuf::from(&*path);
            *path = relative_path(&own, spec).map_err(|error| Error::io("find", &own, error))?;
        }
        Ok(keywords)
    }

    fn check_reads_back(&self, spec: &Spec, data: &DataFile) -> Result<()> {
        let table = Table::from_other_file(data.bytes, &spec.datasets[Keywords::DATASET])?;
        let estimated_on = self.datasets.get(Keywords::DATASET).map(|loaded| &loaded.sha256);
        if estimated_on == Some(&table.checksum()) {
            return Ok(());
        }
        Err(Error::new("the frame, once saved, would not hold the values that were estimated on")
            .help("keep only columns of numbers, text and dates, and fit again"))
    }
}

fn check_loses_nothing(path: &Path, bytes: &[u8]) -> Result<()> {
    if !path.exists() || std::fs::read(path).is_ok_and(|found| found == bytes) {
        return Ok(());
    }
    Err(Error::new(format!("`{}` exists, with other content", path.display()))
        .help("choose another name, or set `overwrite` to replace it"))
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_atomically(path, bytes)
        .map_err(|error| Error::io("write", path, error).help("check the folder and the disk"))
}
