//! One run of a user's own ndnSIM program, which is linked with our module.

use std::{
    collections::BTreeMap,
    env,
    ffi::OsString,
    fs::{self, File},
    io::{Read, Seek, SeekFrom},
    path::{self, Path, PathBuf},
    process::{Command, Stdio},
    sync::{Arc, OnceLock},
    time::UNIX_EPOCH,
};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::{
    Job, files,
    manifest::{hash_file, hex},
    plugins,
    run_directory::{LARGEST_COPY, Listing},
    summary::plain,
};
use crate::{
    Error, Result,
    drop_in::Needs,
    engine::{RESULT_FORMAT, RunResult},
    ffi::children,
    input::{
        json,
        scenario::{Point, sweep_points},
    },
};

/// The scheme that leaves the program as it is.
const OWN: &str = "own";
/// The options that each run is given, and that would be overruled by the program's arguments.
const OURS: [&str; 4] = ["ReelScheme", "ReelPolicy", "ReelResult", "RngRun"];
const LOG: &str = "output.log";
/// As the module says it.
const SEVERAL: &str = "the program runs several simulations";
const LINES_SHOWN: usize = 5;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    pub path: PathBuf,
    pub arguments: Vec<String>,
    /// Where the user started.
    pub folder: PathBuf,
    /// Files that are linked into each run's folder, whatever their size.
    pub inputs: Vec<PathBuf>,
    /// Whether the runs use the timer sweeper.
    pub sweeps: bool,
    /// The value of `--ReelSegments`, which puts all schemes on the same footing if the program has our viewers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub segments: Option<String>,
    #[serde(skip)]
    listing: Arc<OnceLock<Result<Listing>>>,
}

/// By path within the user's folder, the hash of each file that a run read.
type Inputs = BTreeMap<PathBuf, String>;

/// Whether a flag is one of the module's, which reach even a program that does not read its command line.
fn is_ours(flag: &str) -> bool {
    flag.starts_with("Reel")
}

fn find(name: &str) -> Result<PathBuf> {
    let folders = env::var_os("PATH").filter(|_| !name.contains('/')).unwrap_or_default();
    let found =
        [PathBuf::from(name)].into_iter().chain(env::split_paths(&folders).map(|folder| folder.join(name)));
    let found = found.into_iter().find(|path| path.is_file());
    path::absolute(found.ok_or_else(|| Error::input("there is no such program").at(name))?)
        .map_err(Error::failure)
}

fn hash_of(path: &Path) -> String {
    let mut hasher = Sha256::new();
    hash_file(&mut hasher, path).map_or(String::new(), |()| hex(hasher))
}

/// Adds a file's size and time, for one that is too large to read for each experiment.
fn stamp(hasher: &mut Sha256, path: &Path) {
    let stamp = fs::metadata(path)
        .and_then(|about| Ok((about.len(), about.modified()?.duration_since(UNIX_EPOCH).ok())));
    hasher.update(format!("{path:?} {:?}", stamp.ok()));
}

/// The end of what a program printed, which may be gigabytes.
fn tail(log: &Path) -> String {
    const MOST: u64 = 16_000;
    let mut bytes = Vec::new();
    let read = File::open(log).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MOST)))?;
        file.read_to_end(&mut bytes)
    });
    read.map_or_else(|error| error.to_string(), |_| String::from_utf8_lossy(&bytes).into_owned())
}

/// The message with which the command or the module has ended, which may have a traceback in further lines.
pub fn last_error(printed: &str) -> Option<&str> {
    let after_others = printed.rsplit_once("\nerror: ").map(|(_, message)| message);
    after_others.or_else(|| printed.strip_prefix("error: ")).map(str::trim_end)
}

/// Whether one of these arguments sets a flag.
fn sets(arguments: &[String], flag: &str) -> bool {
    arguments.iter().any(|word| word.trim_start_matches('-').split('=').next() == Some(flag))
}

/// How a program with our viewers runs these schemes. A scheme that we do not know may be the program's own or
/// one of NFD's, which run packet by packet. A wrong option of a known scheme is an error.
fn segments_for(schemes: &[String]) -> Result<&'static str> {
    let (mut needs, mut gains, mut has_foreign) = (false, false, false);
    for scheme in schemes {
        match Needs::of(scheme) {
            _ if scheme.contains(';') => return Err(Error::input(format!("`{scheme}` is no scheme"))),
            Ok(found) => {
                (needs, gains) = (needs || !found.abilities.is_empty(), gains || found.gains_from_videos)
            }
            Err(error) if error.to_string().starts_with("unknown scheme") => has_foreign = true,
            Err(error) => return Err(error),
        }
    }
    Ok(match (needs, gains && !has_foreign) {
        (true, _) => "whole",
        (false, true) => "preferred",
        (false, false) => "packets",
    })
}

impl Program {
    pub fn new(words: &[String], inputs: &[PathBuf], sweeps: bool, schemes: &[String]) -> Result<Self> {
        let (name, arguments) = words.split_first().ok_or_else(|| Error::input("name a program after --"))?;
        if let Some(option) = OURS.into_iter().find(|option| sets(arguments, option)) {
            return Err(Error::input(format!(
                "--{option} is set for each run; use --scheme and --seeds, before the --"
            )));
        }
        let path = find(name)?;
        if path.file_name().is_some_and(|name| name == "waf") {
            return Err(Error::input(
                "runs cannot share waf; build first, and name the program itself, such as build/scratch/NAME",
            ));
        }
        let input = |path: &PathBuf| match path.exists() {
            true => path::absolute(path).map_err(Error::failure),
            false => Err(Error::input("there is no such file").at(path.display()).at("--input")),
        };
        Ok(Self {
            path,
            arguments: arguments.to_vec(),
            folder: env::current_dir().map_err(Error::failure)?,
            inputs: inputs.iter().map(input).collect::<Result<_>>()?,
            sweeps,
            segments: Some(segments_for(schemes)?.into()),
            listing: Arc::default(),
        })
    }

    /// Every combination of the values of some flags, each given as `FLAG=A,B,C`.
    pub fn points(&self, sweeps: &[String]) -> Result<Vec<Point>> {
        let mut values = Map::new();
        for sweep in sweeps {
            let (flag, list) = (sweep.trim_start_matches('-').split_once('='))
                .filter(|(flag, list)| !flag.is_empty() && !list.is_empty())
                .ok_or_else(|| Error::input(format!("found `{sweep}`; write FLAG=A,B,C")))?;
            // The program gets each value as it was typed, so only a number that reads back alike is one.
            let value = |text: &str| {
                let number =
                    text.parse::<Value>().ok().filter(|value| value.is_number() && plain(value) == text);
                number.unwrap_or_else(|| text.into())
            };
            let cause = if OURS.contains(&flag) {
                "is set for each run; use --scheme and --seeds"
            } else if sets(&self.arguments, flag) {
                "is among the program's arguments too"
            } else if sweep.contains(';') && is_ours(flag) {
                "cannot have `;` in a value"
            } else if values.insert(flag.into(), list.split(',').map(value).collect()).is_some() {
                "is swept twice"
            } else {
                continue;
            };
            return Err(Error::input(format!("--{flag} {cause}")));
        }
        sweep_points(&values)
    }

    fn listing(&self) -> Result<&Listing> {
        self.listing.get_or_init(|| Listing::of(&self.folder, &self.inputs)).as_ref().map_err(Clone::clone)
    }

    pub fn warnings(&self) -> Result<Vec<String>> {
        let names: Vec<_> = self.listing()?.left_out.iter().map(|path| path.display().to_string()).collect();
        let shown = names[..names.len().min(LINES_SHOWN)].join(", ")
            + if names.len() > LINES_SHOWN { ", ..." } else { "" };
        let warning = format!(
            "the runs do not see files of over {LARGEST_COPY} ({shown}); name any that is an input with --input"
        );
        Ok(Vec::from_iter((!names.is_empty()).then_some(warning)))
    }

    /// The libraries of the tree that waf built the program in come first on the library path, as under waf.
    fn command(&self) -> Command {
        let tree = self
            .path
            .ancestors()
            .find(|folder| folder.join("c4che").is_dir())
            .map(|folder| folder.join("lib"));
        let given = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
        let folders = env::split_paths(&given).filter(|folder| !folder.as_os_str().is_empty());
        let folders = tree.into_iter().chain(folders.filter_map(|folder| path::absolute(folder).ok()));
        let mut command = Command::new(&self.path);
        command.env("LD_LIBRARY_PATH", env::join_paths(folders).unwrap_or(given)).stdin(Stdio::null());
        command
    }

    /// The libraries that the loader would give it. A script or a static program has none.
    fn libraries(&self) -> Vec<PathBuf> {
        let folders = self
            .command()
            .get_envs()
            .next()
            .and_then(|(_, value)| value.map(OsString::from))
            .unwrap_or_default();
        let listed = Command::new("ldd").arg(&self.path).env("LD_LIBRARY_PATH", folders).output();
        let text =
            listed.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default();
        text.lines().filter_map(|line| Some(line.split_once(" => ")?.1.rsplit_once(" (")?.0.into())).collect()
    }

    /// Everything that is known beforehand to bear on its runs, at each of these points.
    pub fn hashes(&self, points: &[Point]) -> Result<Vec<Sha256>> {
        let (mut hasher, libraries) = (Sha256::new(), self.libraries());
        let has = |word: &str| {
            libraries
                .iter()
                .any(|path| path.file_name().is_some_and(|name| name.to_string_lossy().contains(word)))
        };
        let bytes = fs::read(&self.path).map_err(|error| Error::input(error).at(self.path.display()))?;
        if has("ndnSIM") && !has("reelcache") && !bytes.windows(10).any(|word| word == b"ReelResult") {
            return Err(self.not_linked());
        }
        hasher.update(Sha256::digest(bytes));
        let variables = ["NS_GLOBAL_VALUE", "NS_ATTRIBUTE_DEFAULT"].map(env::var_os);
        hasher
            .update(format!("{:?}", (&self.arguments, &self.folder, self.sweeps, &self.segments, variables)));
        // The program may name any part by itself.
        plugins::as_option().and_then(|_| plugins::add_to(&mut hasher, |_| true))?;
        let options = env::var("NS_GLOBAL_VALUE").unwrap_or_default();
        let words = self.arguments.iter().map(String::as_str);
        let words = words.chain(options.split(';').filter(|option| option.starts_with("ReelPlugin=")));
        let values = words.map(|word| word.split_once('=').map_or(word, |(_, value)| value));
        let named = values.flat_map(|value| self.files_named(value));
        libraries
            .into_iter()
            .chain(self.inputs.clone())
            .chain(named)
            .for_each(|path| stamp(&mut hasher, &path));
        let at = |point: &Point| {
            let mut hasher = hasher.clone();
            for (flag, value) in point {
                hasher.update(format!("{flag}={value}\n"));
                self.files_named(&plain(value)).iter().for_each(|path| stamp(&mut hasher, path));
            }
            hasher
        };
        Ok(points.iter().map(at).collect())
    }

    /// The files that an argument's value names, whole or as a list with colons between.
    fn files_named(&self, value: &str) -> Vec<PathBuf> {
        let names = value.split(':').filter(|&piece| piece != value).chain([value]);
        names.map(|name| self.folder.join(name)).filter(|path| path.is_file()).collect()
    }

    fn not_linked(&self) -> Error {
        Error::input("gave no figures; it must install an NDN stack, and be linked with reelcache's module")
            .at(self.path.display())
    }

    /// Whether the files that a stored run read are still as they were.
    pub fn is_current(&self, job: &Job, folder: &Path) -> bool {
        let stored = fs::read(folder.join(job.inputs_path()))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Inputs>(&bytes).ok());
        stored
            .is_some_and(|inputs| inputs.iter().all(|(path, hash)| hash_of(&self.folder.join(path)) == *hash))
    }

    /// With a folder, what the program writes and prints is kept under files/KEY there.
    pub fn run(
        &self,
        job: &Job,
        point: &Point,
        detail: Option<&str>,
        folder: Option<&Path>,
    ) -> Result<RunResult> {
        let failed = |error: std::io::Error| Error::failure(format!("cannot make the run's folder: {error}"));
        let scratch = tempfile::Builder::new().prefix("reelcache-").tempdir().map_err(failed)?;
        let [within, log, out] = ["work", LOG, "result.json"].map(|name| scratch.path().join(name));
        let listing = self.listing()?;
        let place = fs::create_dir(&within).and_then(|()| listing.lay_out(&within)).map_err(failed)?;
        // Through the environment, since a program need not read its command line. The first value counts.
        let (ours, theirs): (Vec<_>, Vec<_>) = point.iter().partition(|(flag, _)| is_ours(flag));
        let swept: String =
            ours.into_iter().map(|(flag, value)| format!("{flag}={};", plain(value))).collect();
        // The sweeper may change the order of simultaneous events, and the program's own row must be exact.
        let sweeps = self.sweeps && job.scheme != OWN;
        let mut options = OsString::from(format!(
            "{swept}RngRun={};ReelScheme={};ReelSweep={sweeps};ReelResult=",
            job.seed, job.scheme
        ));
        options.push(&out);
        options.extend(detail.map(|step| OsString::from(format!(";ReelDetail={}", step.replace(' ', "")))));
        if let Some(libraries) = Some(plugins::as_option()?).filter(|libraries| !libraries.is_empty()) {
            options.extend([";ReelPlugin=".as_ref(), libraries.as_os_str()]);
        }
        options.extend([";".as_ref(), &*env::var_os("NS_GLOBAL_VALUE").unwrap_or_default()]);
        options.push(self.segments.as_ref().map_or(String::new(), |value| format!(";ReelSegments={value}")));
        let output = File::create(&log).and_then(|file| Ok((file.try_clone()?, file))).map_err(failed)?;
        let mut command = self.command();
        command
            .args(&self.arguments)
            .args(theirs.into_iter().map(|(flag, value)| format!("--{flag}={}", plain(value))))
            .current_dir(&place)
            .env("NS_GLOBAL_VALUE", options)
            .stdout(output.0)
            .stderr(output.1);
        let status = children::run(&mut command, |_| {})
            .map_err(|error| Error::input(format!("cannot start it: {error}")).at(self.path.display()))?;
        plugins::check_unchanged()?;
        let text = tail(&log);
        if let Some(folder) = folder {
            self.keep(job, folder, &place, &log).map_err(|error| error.at("keeping the run's files"))?;
        }
        if !status.success() {
            let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with("note: reelcache")).collect();
            return Err(match last_error(&text) {
                Some(cause) if status.code() == Some(2) => Error::input(cause),
                _ => Error::failure(format!(
                    "the program ended with {status}: {}",
                    lines[lines.len().saturating_sub(LINES_SHOWN)..].join(" | ")
                )),
            });
        }
        let mut result: RunResult =
            out.exists().then(|| json::stored(&out, RESULT_FORMAT)).ok_or_else(|| self.not_linked())??;
        if result.scheme != job.scheme {
            return Err(Error::input(format!("the program runs a scheme of its own, `{}`", result.scheme)));
        }
        if detail.is_some() && result.detail.is_empty() {
            return Err(
                Error::input("gave no detail; build it with this release's module").at(self.path.display())
            );
        }
        if result.seed != job.seed {
            result.warnings.push(
                "the program sets RngRun or RngSeed itself, so its seeds may all give the same run".into(),
            );
        }
        result
            .warnings
            .extend(text.contains(SEVERAL).then(|| format!("{SEVERAL}, and the result is that of the last")));
        Ok(RunResult { seed: job.seed, ..result })
    }

    fn keep(&self, job: &Job, folder: &Path, place: &Path, log: &Path) -> Result<()> {
        let traces = self.listing()?.traces(place).map_err(Error::failure)?;
        let kept = folder.join(job.written_path());
        for (from, to) in traces
            .written
            .iter()
            .map(|path| (place.join(path), kept.join(path)))
            .chain([(log.into(), kept.join(LOG))])
        {
            let moved = fs::create_dir_all(to.parent().unwrap_or(&kept))
                .and_then(|()| fs::rename(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop)));
            moved.map_err(|error| Error::input(error).at(to.display()))?;
        }
        let readable = traces.read.into_iter().filter(|path| path.to_str().is_some());
        let inputs: Inputs = readable.map(|path| (path.clone(), hash_of(&place.join(path)))).collect();
        files::write_json(&folder.join(job.inputs_path()), &inputs)
    }
}
