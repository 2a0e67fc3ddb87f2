//! A results folder, which never loses or mixes work.
//!
//! A folder shows one experiment. More schemes or seeds of that experiment add up. Another experiment moves the one
//! that is there into `earlier/N`, whole, and is refused while that one is running.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use rustix::{
    fs::{FlockOperation, flock},
    io::Errno,
};
use wildmatch::WildMatch;

use super::{
    Job, Manifest, Outcome,
    manifest::FILE_NAME,
    progress::say,
    report::{self, Choice},
};
use crate::{Error, Result};

const EARLIER: &str = "earlier";
/// One command at a time holds this lock, while it changes the manifest or writes the report.
const WRITING: &str = ".writing.lock";
/// The commands whose runs are under way share this lock.
const RUNNING: &str = ".running.lock";
const REPORT_FILES: [&str; 4] = ["report.html", "results.json", "results.csv", "summary.csv"];
const PROGRAM_FILES: [&str; 3] = ["nodes.csv", "links.csv", "consumers.csv"];

/// Returns `None` if the lock is taken and the operation does not wait. The lock ends with the file or the process. On
/// a file system that has no locks, the work goes on without one.
fn lock(folder: &Path, name: &str, operation: FlockOperation) -> Result<Option<File>> {
    let path = folder.join(name);
    let open = || File::options().read(true).append(true).create(true).open(&path);
    let file = fs::create_dir_all(folder).and_then(|()| open());
    let file = file
        .map_err(|error| Error::input(format!("cannot write in the folder: {error}")).at(folder.display()))?;
    loop {
        match flock(&file, operation) {
            Err(Errno::INTR) => {}
            Err(Errno::WOULDBLOCK) => return Ok(None),
            _ => return Ok(Some(file)),
        }
    }
}

/// The figures and LaTeX tables that a report has written, by their paths in the folder. The user's own files beside
/// them are never touched.
pub fn drawn_files(folder: &Path) -> Vec<PathBuf> {
    let kinds =
        ["bars", "time", "network", "viewers", "timeline", "ranked"].map(|kind| format!("point*-{kind}-*"));
    let others =
        ["sweep*-set*-*", "point*-comparison", "point*-difference", "point*-viewers"].map(str::to_owned);
    let patterns = Vec::from_iter(kinds.iter().chain(&others).map(|pattern| WildMatch::new(pattern)));
    let mut found = Vec::new();
    for (inner, endings) in [("figures", &["svg", "pdf", "csv"][..]), ("tables", &["tex"])] {
        for entry in fs::read_dir(folder.join(inner)).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let (stem, ending) = name.rsplit_once('.').unwrap_or_default();
            if endings.contains(&ending) && patterns.iter().any(|pattern| pattern.matches(stem)) {
                found.push(Path::new(inner).join(name));
            }
        }
    }
    found
}

/// The manifest of the experiment that a folder holds, if it holds one.
pub fn held(folder: &Path) -> Result<Option<Manifest>> {
    if !folder.join(FILE_NAME).exists() {
        return Ok(None);
    }
    let advice = |error| Error::input(format!("{error}; the folder is left as it is, so choose another"));
    Manifest::load(folder).map(Some).map_err(advice)
}

/// The folders under `earlier` with their numbers, the latest first.
fn earlier(folder: &Path) -> Vec<(u64, PathBuf)> {
    let entries = fs::read_dir(folder.join(EARLIER)).into_iter().flatten().flatten();
    let numbered =
        entries.filter_map(|entry| Some((entry.file_name().to_str()?.parse().ok()?, entry.path())));
    let mut found = Vec::from_iter(numbered);
    found.sort_by(|a, b| b.cmp(a));
    found
}

/// Moves all of an experiment's files. Its manifest goes last, so a move that is cut short is finished by the next.
fn move_experiment(manifest: &Manifest, from: &Path, to: &Path) -> Result<()> {
    manifest.save(to)?;
    let reports = REPORT_FILES.iter().chain(PROGRAM_FILES.iter().filter(|_| manifest.program.is_some()));
    let paths =
        manifest.jobs.iter().flat_map(Job::files).chain(reports.map(PathBuf::from)).chain(drawn_files(from));
    for path in paths.chain([FILE_NAME.into()]).filter(|path| from.join(path).exists()) {
        let target = to.join(&path);
        let moved = fs::create_dir_all(target.parent().unwrap_or(to))
            .and_then(|()| fs::rename(from.join(&path), &target));
        moved.map_err(|error| {
            Error::input(format!("cannot move it: {error}")).at(from.join(&path).display())
        })?;
    }
    // Only those that are empty now can be removed.
    for inner in ["runs", "segments", "detail", "files", "figures", "tables"] {
        _ = fs::remove_dir(from.join(inner));
    }
    Ok(())
}

/// Moves the folder's experiment into a new folder under `earlier`.
fn set_aside(folder: &Path, held: &Manifest, cause: &str) -> Result<()> {
    let Some(_alone) = lock(folder, RUNNING, FlockOperation::NonBlockingLockExclusive)? else {
        let cause =
            format!("another experiment is running in this folder ({cause}); wait for it, or choose another");
        return Err(Error::input(cause).at(folder.display()));
    };
    let number = earlier(folder).first().map_or(1, |(number, _)| number + 1);
    let place = folder.join(EARLIER).join(number.to_string());
    move_experiment(held, folder, &place)?;
    say(format_args!(
        "warning: {} held another experiment ({cause}), which is now kept apart in {}",
        folder.display(),
        place.display()
    ));
    Ok(())
}

/// A folder in which runs are under way. Its experiment stays in place for as long as this lives.
pub struct Folder {
    pub path: PathBuf,
    _running: Option<File>,
}

impl Folder {
    fn share(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), _running: lock(path, RUNNING, FlockOperation::LockShared)? })
    }

    /// Adds a manifest's runs to a folder's experiment, or begins that experiment there. The choice of what to draw is
    /// checked before anything changes.
    pub fn enter(path: &Path, manifest: &Manifest, choice: &Choice) -> Result<Self> {
        let _writing = lock(path, WRITING, FlockOperation::LockExclusive)?;
        let mut there = held(path)?;
        let is_same = |other: &Manifest| manifest.difference(other).is_none();
        // An experiment that comes back goes on from where it was.
        let returning = earlier(path).into_iter().filter(|_| !there.as_ref().is_some_and(is_same));
        let returning = returning
            .into_iter()
            .find_map(|(_, place)| Some((Manifest::load(&place).ok().filter(is_same)?, place)));
        let same = returning.as_ref().map(|(old, place)| (old, &**place));
        let same = same.or(there.as_ref().filter(|old| is_same(old)).map(|old| (old, path)));
        let (mut whole, changed) =
            same.map_or((manifest.clone(), None), |(old, place)| manifest.added_to(old, place));
        whole.add_list(manifest.list());
        choice.check(&whole)?;

        if let Some((old, cause)) = there.as_ref().and_then(|old| Some((old, manifest.difference(old)?))) {
            set_aside(path, old, &cause)?;
            there = None;
        }
        if let Some((old, place)) = returning.filter(|_| changed.is_none()) {
            move_experiment(&old, &place, path)?;
            [WRITING, RUNNING].iter().for_each(|name| _ = fs::remove_file(place.join(name)));
            _ = fs::remove_dir(place);
        }
        if let Some((old, cause)) = there.zip(changed) {
            set_aside(path, &old, &cause)?;
        }
        whole.save(path)?;
        earlier(path).iter().try_for_each(|(_, place)| whole.adopt(path, place))?;
        Self::share(path)
    }

    /// Finds the runs that `jobs` wrote under this id, in the folder or in one that it has set aside. Without an id
    /// they are all the folder's runs.
    pub fn of_list(path: &Path, id: Option<&str>) -> Result<(Self, Manifest)> {
        Manifest::load(path)?;
        let _writing = lock(path, WRITING, FlockOperation::LockShared)?;
        let Some(id) = id else { return Ok((Self::share(path)?, Manifest::load(path)?)) };
        let mut places =
            [path.to_owned()].into_iter().chain(earlier(path).into_iter().map(|(_, place)| place));
        match places.find_map(|place| Some((Manifest::load(&place).ok()?.listed(id)?, place))) {
            Some((manifest, place)) => Ok((Self::share(&place)?, manifest)),
            None => {
                Err(Error::input("does not have this list of jobs; write the jobs again").at(path.display()))
            }
        }
    }
}

/// A report that has been written, and all that it covers.
pub struct Report {
    pub page: PathBuf,
    pub manifest: Manifest,
    pub outcome: Outcome,
}

/// Writes the report of all that a folder holds into `out`. `fresh` is what the caller's own runs have just given.
pub fn report(folder: &Path, out: &Path, fresh: Option<&Outcome>, choice: &Choice) -> Result<Report> {
    Manifest::load(folder)?;
    let is_elsewhere = fs::canonicalize(out).ok() != fs::canonicalize(folder).ok();
    if is_elsewhere && out.join(FILE_NAME).exists() {
        return Err(
            Error::input("holds another experiment; choose another folder for the report").at(out.display())
        );
    }
    let _writing = lock(out, WRITING, FlockOperation::LockExclusive)?;
    let manifest = Manifest::load(folder)?;
    let outcome = manifest.collect(folder, fresh);
    Ok(Report { page: report::write(folder, out, &manifest, &outcome, choice)?, manifest, outcome })
}
