//! How a new spec names a file.

use std::path::{Component, Path, PathBuf};

/// `target` as seen from the folder of `spec`, or in full where they share no root.
pub fn relative_path(target: &Path, spec: &Path) -> std::io::Result<String> {
    std::fs::metadata(target)?;
    let folder = real_folder(spec)?;
    let target = real_folder(target)?.join(target.file_name().unwrap_or_default());
    let shared = folder.iter().zip(&target).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return Ok(target.display().to_string());
    }
    let up = folder.iter().skip(shared).map(|_| "..".into());
    let down = target.iter().skip(shared).map(|part| part.to_string_lossy());
    Ok(up.chain(down).collect::<Vec<_>>().join("/"))
}

/// A file's folder in the one form in which two can be compared: with links resolved as far as it
/// exists, and without the `\\?\` that the standard library puts before a path on Windows.
fn real_folder(file: &Path) -> std::io::Result<PathBuf> {
    let file = std::path::absolute(file)?;
    let folder = file.parent().unwrap_or(&file);
    let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(folder);
    let mut real = dunce::canonicalize(existing)?;
    for part in folder.components().skip(existing.components().count()) {
        match part {
            Component::ParentDir => _ = real.pop(),
            _ => real.push(part),
        }
    }
    Ok(real)
}
