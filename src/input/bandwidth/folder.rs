//! A folder of traces, which may hold other things too.

use std::path::{Path, PathBuf};

use super::{Trace, TraceFile};
use crate::{
    Error, Result,
    input::{Reading, folder},
};

/// The traces in the folder itself. If it has none, those in the folders below it.
pub fn read(file: &TraceFile, path: &Path, scale: f64, reading: &mut Reading) -> Result<Vec<Trace>> {
    let (files, folders) = folder::entries(path)?;
    let (mut passed, mut causes) = (Vec::new(), Vec::new());
    let mut read_all = |files: Vec<PathBuf>, passed: &mut Vec<PathBuf>| -> Result<Vec<Trace>> {
        let mut traces = Vec::new();
        for path in files {
            let trace = match folder::is_data(&path) {
                true => file.parse(&path, &super::text(&path, reading)?, scale)?,
                false => None,
            };
            let Some(mut trace) = trace else {
                passed.push(path);
                continue;
            };
            causes
                .extend(std::mem::take(&mut trace.oddities).into_causes().map(|cause| (cause, path.clone())));
            traces.push(trace);
            reading.files.push(path);
        }
        Ok(traces)
    };
    let mut traces = read_all(files, &mut passed)?;
    let has_own = !traces.is_empty();
    if !has_own {
        traces = read_all(folder::files_below(&folders)?, &mut passed)?;
    }
    if traces.is_empty() {
        let cause = match passed.first() {
            Some(first) => format!("the folder has no bandwidth trace: {} is none", first.display()),
            None => "the folder has no files".to_owned(),
        };
        return Err(Error::input(cause).at(path.display()));
    }
    reading.warnings.extend(folder::passed_over(path, &passed, "no bandwidth trace"));
    if has_own {
        reading.warnings.extend(folder::passed_over(path, &folders, "a subfolder beside traces"));
    }
    // A data set has hundreds of traces with the same oddity, and one warning serves for them all.
    causes.sort();
    for same in causes.chunk_by(|a, b| a.0 == b.0) {
        let others = if same.len() > 1 { format!(" and {} more", same.len() - 1) } else { String::new() };
        reading.warnings.push(format!("{}{others}: {}", same[0].1.display(), same[0].0));
    }
    Ok(traces)
}
