"""From classes, objects and files to the parts that the extension module adds to reelcache."""

import copy
import os
import site
import sys
import sysconfig
import traceback
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ._native import Context, InputError
from .parts import Admission, Eviction, Forwarding, Part, Planner, Player

KINDS = (Eviction, Admission, Planner, Forwarding, Player)
KIND_NAMES = "reelcache.Eviction, Admission, Planner, Forwarding or Player"
PACKAGE = Path(__file__).parent
# The names of the modules that plug-in files run as start with this.
PREFIX = "_reelcache_plugin_"


class Declared(NamedTuple):
    """A part as the plug-in interface describes it."""

    kind: str
    name: str
    summary: str
    options: str
    sums: str
    means: str
    files: list[str]
    has: list[str]
    create: Callable[[Context], Part]


class Host:
    """Whether this process runs plug-in files for the command or for an ndnSIM program."""

    has_loaded = False


def class_of(part: Part | type[Part]) -> type[Part]:
    return part if isinstance(part, type) else type(part)


def name_of(part: Part | type[Part]) -> str:
    """A subclass does not inherit its name, since two parts cannot share one."""
    return str(vars(part).get("name") or vars(class_of(part)).get("name") or class_of(part).__name__)


def _options(name: str, options: str | Mapping[str, object]) -> str:
    if isinstance(options, str):
        return options
    texts = {key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in options.items()}
    for key, text in texts.items():
        if ":" in text:
            raise InputError(f"the default of the option `{key}` of `{name}` has a colon, which separates options")
    return ":".join(f"{key}={text}" for key, text in texts.items())


def _listed(names: str | Sequence[str]) -> str:
    return names if isinstance(names, str) else ",".join(names)


def declare(part: Part | type[Part]) -> Declared:
    cls = class_of(part)
    kinds = [kind for kind in KINDS if issubclass(cls, kind)]
    if len(kinds) != 1:
        raise InputError(f"{part!r} is no part; its class must derive from exactly one of {KIND_NAMES}")
    defaults = {key: value for key, value in vars(kinds[0]).items() if not key.startswith("_")}
    hooks = [key for key, value in defaults.items() if callable(value) and getattr(cls, key) not in (value, None)]
    flags = [key for key, value in defaults.items() if value is False and getattr(part, key)]

    def create(context: Context) -> Part:
        instance = cls.__new__(cls) if part is cls else copy.deepcopy(part)
        assert isinstance(instance, Part)
        # The class may be a frozen dataclass.
        object.__setattr__(instance, "context", context)
        if part is cls:
            cls.__init__(instance)
        instance.start()
        return instance

    name = name_of(part)
    files = [part.files] if isinstance(part.files, str | os.PathLike) else part.files
    return Declared(
        kind=kinds[0].__name__.lower(),
        name=name,
        summary=(cls.__doc__ or "").strip().partition("\n")[0],
        options=_options(name, part.options),
        sums=_listed(part.sums),
        means=_listed(part.means),
        files=[os.fspath(path) for path in files],
        has=hooks + flags,
        create=create,
    )


def _forget_namesakes(folder: Path) -> None:
    """Two plug-ins in different folders may each have a neighbour of one name, and each must import its own."""
    for file, module in own_modules(list(sys.modules.values())).items():
        top = module.__name__.partition(".")[0]
        neighbours = [path for path in (folder / f"{top}.py", folder / top) if path.exists()]
        if neighbours and not top.startswith("__") and not Path(file).resolve().is_relative_to(folder):
            sys.modules.pop(module.__name__, None)


def parts_of_file(path: Path) -> list[Part | type[Part]]:
    """Runs a file, which can import its neighbours as a script can, and finds its parts.

    They are what `PARTS` lists. Without that they are the classes that the file defines, but for a class with no
    `name` that is another's base or whose own name starts with an underscore.
    """
    module = types.ModuleType(f"{PREFIX}{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path[:] = [str(path.parent), *(folder for folder in sys.path if folder != str(path.parent))]
    _forget_namesakes(path.parent)
    # Not imported, since cached bytecode can miss an edit that is made within a second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))  # noqa: S102
    if hasattr(module, "PARTS"):
        return list(module.PARTS)
    classes = dict.fromkeys(value for value in vars(module).values() if isinstance(value, type))
    own = [cls for cls in classes if issubclass(cls, Part) and cls.__module__ == module.__name__]
    bases = {base for cls in own for base in cls.__mro__[1:]}
    parts = [cls for cls in own if "name" in vars(cls) or not (cls in bases or cls.__name__.startswith("_"))]
    if not parts:
        raise InputError(f"it defines no subclass of {KIND_NAMES}, and has no list `PARTS`")
    return [*parts]


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    return tuple(os.path.join(folder, "") for folder in folders)


def own_modules(modules: Iterable[object]) -> dict[str, types.ModuleType]:
    """By their files, the modules that the user has written and not installed."""
    found = {}
    for module in modules:
        if isinstance(module, types.ModuleType) and (file := vars(module).get("__file__")):
            is_installed = file.startswith(_installed_folders()) or "-packages" + os.sep in file
            if not is_installed and os.path.isabs(file) and os.path.isfile(file):
                found[file] = module
    return found


def for_host(path: str | Path) -> list[Declared]:
    """The parts of a file that `--plugin` or `--ReelPlugin` names. The user's modules count as files that it reads."""
    # Standard output belongs to the host, which may print one JSON document there.
    sys.stdout = sys.stderr
    Host.has_loaded = True
    parts = [declare(part) for part in parts_of_file(Path(path))]
    imported = [module for name, module in list(sys.modules.items()) if not name.startswith((PREFIX, "__"))]
    for part in parts[:1]:
        part.files.extend(sorted(own_modules(imported)))
    return parts


def describe(error: BaseException) -> str:
    """An exception as a run's message: the cause on the first line, and then the traceback from the user's code on."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    if frames is None and isinstance(error, InputError):
        return str(error)
    cause = f"{type(error).__name__}: {error}".partition("\n")[0].removesuffix(": ")
    return f"{cause}\n{''.join(traceback.format_exception(type(error), error, frames))}".rstrip()
