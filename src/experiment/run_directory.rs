//! A folder of its own for each run of a user's program, which looks like the one that they started in.
//!
//! Folders are made anew and files are copied, so that a run finds its inputs and cannot write over the
//! user's files or another run's. Only a compiler's inputs and outputs, Python's environments, hidden folders
//! and the two folders above are linked.

use std::{
    collections::BTreeMap,
    fs::{self, File, FileTimes},
    io,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use crate::{Error, Result, model::Bytes};

const MOST_ENTRIES: usize = 100_000;
/// A larger file is more likely an old trace than an input.
pub const LARGEST_COPY: Bytes = Bytes(20_000_000);
/// The sources and products of a compiler. No simulation writes these, and an ns-3 tree has thousands.
const LINKED: [&str; 10] = ["c", "cc", "cpp", "cxx", "h", "hpp", "rs", "o", "a", "so"];
const LEVELS_ABOVE: usize = 2;
const MOST_NEIGHBOURS: usize = 2_000;
/// The copies' times. One that is later has been read, or written.
const LONG_AGO: Duration = Duration::from_secs(1_000_000_000);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Folder,
    Copy,
    Link,
}

/// What a folder holds, by relative path, each folder before what is in it.
#[derive(Debug, Default)]
pub struct Listing {
    root: PathBuf,
    entries: BTreeMap<PathBuf, Kind>,
    /// The files that are too large to copy.
    pub left_out: Vec<PathBuf>,
}

/// What a run did in its folder, by relative path.
#[derive(Debug, Default, PartialEq)]
pub struct Traces {
    pub read: Vec<PathBuf>,
    pub written: Vec<PathBuf>,
}

/// Whether waf or cargo builds into the folder, or it is an environment of Python's.
fn is_build_folder(path: &Path) -> bool {
    ["c4che", "CACHEDIR.TAG", "pyvenv.cfg", "conda-meta"].iter().any(|mark| path.join(mark).exists())
}

impl Listing {
    /// `inputs` are linked whatever their size. The results of experiments are left out.
    pub fn of(root: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let mut listing = Self { root: root.to_owned(), ..Self::default() };
        let mut folders = vec![PathBuf::new()];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
                let (path, whole) = (folder.join(entry.file_name()), entry.path());
                let Ok(about) = fs::metadata(&whole) else { continue };
                let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
                let is_source =
                    path.extension().is_some_and(|found| LINKED.iter().any(|&known| found == known));
                let kind = if about.is_dir() && whole.join(super::manifest::FILE_NAME).exists() {
                    continue;
                } else if inputs.contains(&whole) {
                    Kind::Link
                } else if about.is_dir() {
                    let is_link = entry.file_type().is_ok_and(|kind| kind.is_symlink());
                    if is_link || is_hidden || is_build_folder(&whole) { Kind::Link } else { Kind::Folder }
                } else if is_source || !about.is_file() {
                    Kind::Link
                } else if about.len() > LARGEST_COPY.0 {
                    listing.left_out.push(path);
                    continue;
                } else {
                    Kind::Copy
                };
                folders.extend((kind == Kind::Folder).then(|| path.clone()));
                listing.entries.insert(path, kind);
            }
            if listing.entries.len() > MOST_ENTRIES {
                let cause = format!(
                    "has over {MOST_ENTRIES} files, and each run gets a copy; start in a smaller folder"
                );
                return Err(Error::input(cause).at(root.display()));
            }
        }
        listing.left_out.sort();
        Ok(listing)
    }

    /// Lays the folder out within an empty one, and returns its path.
    pub fn lay_out(&self, within: &Path) -> io::Result<PathBuf> {
        let mut above: Vec<&Path> =
            self.root.ancestors().take(LEVELS_ABOVE).filter(|path| path.parent().is_some()).collect();
        let mut folder = within.to_owned();
        while let Some(own) = above.pop() {
            let neighbours =
                own.parent().and_then(|parent| fs::read_dir(parent).ok()).into_iter().flatten().flatten();
            for entry in neighbours.take(MOST_NEIGHBOURS).filter(|entry| entry.path() != own) {
                symlink(entry.path(), folder.join(entry.file_name()))?;
            }
            folder.push(own.file_name().unwrap_or_default());
            fs::create_dir(&folder)?;
        }
        let then = SystemTime::UNIX_EPOCH + LONG_AGO;
        for (path, kind) in &self.entries {
            let (from, to) = (self.root.join(path), folder.join(path));
            match kind {
                Kind::Folder => fs::create_dir(to)?,
                Kind::Link => symlink(from, to)?,
                // One that cannot be read here could not be read by the program either.
                Kind::Copy if fs::copy(from, &to).is_err() => {}
                Kind::Copy => {
                    File::open(to)?.set_times(FileTimes::new().set_accessed(then).set_modified(then))?
                }
            }
        }
        Ok(folder)
    }

    /// After a run. Where the file system keeps no times of access, every copy counts as read.
    pub fn traces(&self, folder: &Path) -> io::Result<Traces> {
        let (then, mut traces) = (SystemTime::UNIX_EPOCH + LONG_AGO, Traces::default());
        let mut unread = Vec::new();
        let mut folders = vec![PathBuf::new()];
        while let Some(inner) = folders.pop() {
            for entry in fs::read_dir(folder.join(&inner))? {
                let entry = entry?;
                let (path, about) = (inner.join(entry.file_name()), entry.metadata()?);
                if about.is_dir() {
                    folders.push(path);
                } else if about.is_file() && about.modified()? != then {
                    traces.written.push(path);
                } else if about.is_file() && about.len() > 0 {
                    if about.accessed()? != then { &mut traces.read } else { &mut unread }.push(path);
                }
            }
        }
        if let Some(probe) = unread.first().map(|path| folder.join(path)) {
            fs::read(&probe)?;
            if fs::metadata(probe)?.accessed()? == then {
                traces.read.append(&mut unread);
            }
        }
        traces.read.sort();
        traces.written.sort();
        Ok(traces)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_finds_its_inputs_and_writes_over_nothing() {
        let [home, work] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let root = home.path().join("project");
        for path in ["project/in/topology.txt", "project/out/trace.txt", "project/main.cc", "shared.txt"] {
            fs::create_dir_all(home.path().join(path).parent().unwrap()).unwrap();
            fs::write(home.path().join(path), path).unwrap();
        }
        File::create(root.join("huge.txt")).unwrap().set_len(LARGEST_COPY.0 + 1).unwrap();
        let listing = Listing::of(&root, &[]).unwrap();
        assert_eq!(listing.left_out, [Path::new("huge.txt")]);
        assert!(Listing::of(&root, &[root.join("huge.txt")]).unwrap().left_out.is_empty());

        let folder = listing.lay_out(work.path()).unwrap();
        assert_eq!(fs::read_to_string(folder.join("in/topology.txt")).unwrap(), "project/in/topology.txt");
        assert_eq!(fs::read_to_string(folder.join("../shared.txt")).unwrap(), "shared.txt");
        ["out/trace.txt", "new.txt"]
            .into_iter()
            .for_each(|path| fs::write(folder.join(path), "new").unwrap());
        let traces = Traces {
            read: vec!["in/topology.txt".into()],
            written: vec!["new.txt".into(), "out/trace.txt".into()],
        };
        assert_eq!(listing.traces(&folder).unwrap(), traces);
        assert_eq!(fs::read_to_string(root.join("out/trace.txt")).unwrap(), "project/out/trace.txt");
        assert!(!root.join("new.txt").exists());
    }

    #[test]
    fn a_virtual_environment_is_linked_and_not_copied() {
        let [home, work] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        fs::create_dir(home.path().join("venv")).unwrap();
        fs::write(home.path().join("venv/pyvenv.cfg"), "").unwrap();
        assert!(
            Listing::of(home.path(), &[]).unwrap().lay_out(work.path()).unwrap().join("venv").is_symlink()
        );
    }

    #[test]
    fn no_kind_of_output_is_written_through_to_the_users_file() {
        let [home, work] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let names = ["trace.gz", "plot.png", "plot.pdf", "plot.svg", "plot.py", "notes.md", ".state", "big"];
        for name in names {
            fs::write(home.path().join(name), "mine").unwrap();
        }
        let big = File::options().write(true).open(home.path().join("big")).unwrap();
        big.set_len(LARGEST_COPY.0 + 1).unwrap();
        big.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
        let folder = Listing::of(home.path(), &[]).unwrap().lay_out(work.path()).unwrap();
        for name in names {
            fs::write(folder.join(name), "new").unwrap();
            assert!(fs::read(home.path().join(name)).unwrap().starts_with(b"mine"), "{name}");
        }
    }
}
