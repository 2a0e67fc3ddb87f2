//! Plug-ins: the interface in `crates/plugin/src/abi.rs`, through which C and Rust parts reach the
//! [registry](crate::plugins), whether they are loaded or built in.

/// A struct of that interface that can gain fields, and so has no literal here.
macro_rules! filled {
    ($type:path { $($field:ident: $value:expr,)* }) => {{
        let mut filled = <$type>::default();
        $(filled.$field = $value;)*
        filled
    }};
}

mod caches;
mod description;
mod forwarding;
mod instance;
mod library;
mod planning;
mod player;
mod python;
mod routers;
mod scene;

use std::{
    cell::RefCell,
    ffi::{CStr, OsStr, c_char},
    mem,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use reelcache_plugin::abi::{self, ABI_VERSION, PLUGIN_REVISION, Part, Plugin};

pub use self::library::load_plugin;
#[cfg(feature = "cli")]
pub use self::library::{forget_all, has_python, load, loaded};
use self::{description::Description, instance::Life};
use super::{Status, borrow, optional, text};
use crate::{
    Error, Result, error,
    plugins::{self, Kind, PlugIn},
};

/// Names that mean something where a part's name may stand, and are in no registry.
const RESERVED: [&str; 4] = ["belady", "nfd-fifo", "none", "stock"];

/// A part that a plug-in has added.
#[derive(Debug, Clone)]
pub struct Added {
    pub name: String,
    /// As the field of the registry that took it.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub kind: &'static str,
}

/// What one plug-in has added.
#[derive(Debug, Clone)]
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub struct Contents {
    pub parts: Vec<Added>,
    /// The files and folders that it has declared that it reads.
    pub files: Vec<PathBuf>,
}

/// A part that has been checked, and its entry for the registry.
type Pending = (Added, PlugIn);

/// A plug-in's pointer to the registry is a pointer to all of this.
#[repr(C)]
struct Intake {
    registry: abi::Registry,
    /// The revision of the interface that the plug-in was built for.
    revision: u32,
    parts: RefCell<Vec<Result<Pending>>>,
    files: RefCell<Vec<PathBuf>>,
}

/// Copies as much of a part as the plug-in's revision had, and leaves the rest null.
unsafe fn read_part(part: *const Part, revision: u32) -> Result<Part> {
    let size = if revision < 2 { mem::offset_of!(Part, data) } else { size_of::<Part>() };
    unsafe {
        let (first, mut whole) = (borrow(part.cast::<u8>(), "part").map(|_| part)?, mem::zeroed::<Part>());
        first.cast::<u8>().copy_to_nonoverlapping((&raw mut whole).cast(), size);
        Ok(whole)
    }
}

/// `required` gives each hook that the kind must have, and whether it is there.
unsafe fn take<H: Copy + 'static, const N: usize>(
    registry: *const abi::Registry,
    (part, hooks): (*const Part, *const H),
    kind: &'static str,
    required: fn(&H) -> [(&'static str, bool); N],
    adapt: fn(Description, Life, H) -> Kind,
) {
    let intake = unsafe { &*registry.cast::<Intake>() };
    let pending = error::catch_bugs(|| {
        let (part, &hooks) = unsafe { (read_part(part, intake.revision)?, borrow(hooks, "hooks")?) };
        let field = |pointer, name| unsafe { optional(pointer, name) }.map(Option::unwrap_or_default);
        let about = Description::new(
            unsafe { text(part.name, "name") }?,
            field(part.summary, "summary")?,
            field(part.options, "options")?,
            field(part.sums, "sums")?,
            field(part.means, "means")?,
        )?;
        if let Some((hook, _)) = required(&hooks).into_iter().find(|(_, is_there)| !is_there) {
            return Err(Error::input(format!("`{}` lacks the hook `{hook}`", about.name)));
        }
        intake.files.borrow_mut().extend(about.files().map(Path::to_owned));
        let added = Added { name: about.name.clone(), kind };
        let life = Life { create: part.create, destroy: part.destroy, data: part.data };
        Ok((
            added,
            PlugIn {
                name: about.name.clone(),
                summary: about.summary.clone(),
                kind: adapt(about, life, hooks),
            },
        ))
    });
    intake.parts.borrow_mut().push(pending);
}

unsafe extern "C" fn reads(registry: *const abi::Registry, path: *const c_char) {
    let bytes = if path.is_null() { &[] } else { unsafe { CStr::from_ptr(path) }.to_bytes() };
    let (intake, path) = (unsafe { &*registry.cast::<Intake>() }, Path::new(OsStr::from_bytes(bytes)));
    match path.metadata() {
        Ok(_) => intake.files.borrow_mut().push(path.to_owned()),
        Err(error) => {
            let cause =
                format!("it declares that it reads `{}`, which cannot be read: {error}", path.display());
            intake.parts.borrow_mut().push(Err(Error::input(cause)));
        }
    }
}

unsafe extern "C" fn fail(registry: *const abi::Registry, message: *const c_char) {
    let error = Error::input(unsafe { text(message, "message") }.unwrap_or("it failed"));
    unsafe { &*registry.cast::<Intake>() }.parts.borrow_mut().push(Err(error));
}

/// The registry, from each kind's hooks, those of them that are required, and the function that adapts them.
macro_rules! registry {
    ($($kind:ident: $hooks:ident, [$($required:ident),*], $add:path;)*) => {
        abi::Registry {
            fail,
            reads,
            $($kind: {
                unsafe extern "C" fn function(registry: *const abi::Registry, part: *const Part, hooks: *const abi::$hooks) {
                    let required = |_hooks: &abi::$hooks| [$((stringify!($required), _hooks.$required.is_some())),*];
                    unsafe { take(registry, (part, hooks), stringify!($kind), required, $add) }
                }
                function
            }),*
        }
    };
}

const REGISTRY: abi::Registry = registry! {
    eviction: EvictionHooks, [evict, insert, remove], caches::eviction;
    admission: AdmissionHooks, [admits], caches::admission;
    planner: PlannerHooks, [plan], planning::kind;
    forwarding: ForwardingHooks, [], forwarding::kind;
    player: PlayerHooks, [choose], player::kind;
};

/// Adds all of a plug-in's parts, or none.
fn add(revision: u32, add_parts: impl FnOnce(*const abi::Registry)) -> Result<Contents> {
    let intake =
        Intake { registry: REGISTRY, revision, parts: RefCell::default(), files: RefCell::default() };
    add_parts((&raw const intake).cast());
    let parts: Vec<Pending> = intake.parts.into_inner().into_iter().collect::<Result<_>>()?;
    if parts.is_empty() {
        return Err(Error::input("the plug-in adds no part"));
    }
    if let Some((Added { name, .. }, _)) = parts.iter().find(|(part, _)| RESERVED.contains(&&*part.name)) {
        return Err(Error::input(format!("the name `{name}` is taken; give the part another")));
    }
    let (added, entries): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    plugins::add(entries).map(|()| Contents { parts: added, files: intake.files.into_inner() })
}

/// Nothing of a plug-in is called before its versions have been read.
fn add_versioned(&Plugin { abi_version, revision, add_parts }: &Plugin) -> Result<Contents> {
    if abi_version != ABI_VERSION || !(1..=PLUGIN_REVISION).contains(&revision) {
        return Err(Error::input(format!(
            "the plug-in was built for ABI version {abi_version}, revision {revision}, and this reelcache has \
             version {ABI_VERSION}, revision {PLUGIN_REVISION}; build it again against this release"
        )));
    }
    add(revision, |registry| add_parts.into_iter().for_each(|add_parts| unsafe { add_parts(registry) }))
}

/// Adds the parts of a plug-in that is built into this program, for the rest of the process.
///
/// # Errors
/// If a name is taken, or a part's options or metrics are declared wrongly. No part is then added.
pub fn add_plugin(add_parts: impl FnOnce(&mut reelcache_plugin::Registry)) -> Result<()> {
    add(PLUGIN_REVISION, |registry| unsafe { reelcache_plugin::Registry::fill(registry, add_parts) })
        .map(drop)
}

/// Adds the parts of a plug-in that is compiled into this program, for the rest of the process. Pass
/// `&reelcache_plugin`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_add_plugin(plugin: *const Plugin) -> Status {
    guard! {
        add_versioned(unsafe { borrow(plugin, "plugin") }?)?;
    }
}
