//! A folder of manifests or movies, each of which is one video.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use super::{Choice, Video, hls};
use crate::{
    Error, Result,
    input::{Reading, folder, text},
};

/// The videos, in the order of their files' names. A playlist that a master names is no video of its own.
pub fn read(path: &Path, choice: &Choice, reading: &mut Reading) -> Result<Vec<(PathBuf, Video)>> {
    let (files, mut passed): (Vec<_>, Vec<_>) =
        folder::entries(path)?.0.into_iter().partition(|path| folder::is_data(path));
    let mut videos = Vec::new();
    for path in files {
        reading.files.push(path.clone());
        let text = reading.text(&path, text::DESCRIPTION)?;
        if hls::is_key_frames(&text) {
            passed.push(path);
            continue;
        }
        let video = super::parse(&path, &text, choice, reading)?.ok_or_else(|| {
            Error::input("is neither a manifest nor a movie; keep only those in the folder")
                .at(path.display())
        })?;
        videos.push((path, video));
    }
    let parts: BTreeSet<PathBuf> = videos.iter().flat_map(|(_, video)| video.parts.clone()).collect();
    videos.retain(|(path, _)| !parts.contains(path));
    if videos.is_empty() {
        return Err(Error::input("the folder has no files that describe a video").at(path.display()));
    }
    passed.retain(|path| !parts.contains(path));
    reading.warnings.extend(folder::passed_over(path, &passed, "no video"));
    Ok(videos)
}
