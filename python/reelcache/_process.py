"""Runs the command in a child process, which Ctrl-C can end at once and which no plug-in can crash Python through."""

import json
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import IO, Any, TypeAlias

from ._loading import Host, class_of, declare, own_modules
from ._native import Error, InputError
from .parts import Part

File: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = File | Mapping[str, Any]
Plugin: TypeAlias = File | Part | type[Part]

BAR_WIDTH = 30
# A plug-in file that holds one pickled part.
PICKLED = """import pickle, sys
sys.path += [folder for folder in {path!r} if folder not in sys.path]
PARTS = [pickle.loads({pickle!r})]
"""


def _plain(value: Any) -> object:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"{value!r} has no form in JSON")


def to_json(value: object) -> str:
    """Also takes paths, ranges, and numpy's arrays and numbers."""
    try:
        return json.dumps(value, default=_plain, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"scenario: {error}") from None


def assignments(settings: Mapping[str, object] | None) -> list[str]:
    """The values of `--set`."""
    return [f"{key}={value if isinstance(value, str) else to_json(value)}" for key, value in (settings or {}).items()]


def as_list(values: Any) -> list[Any]:
    """One value may stand for a list of one."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str | Part)
    return list(values) if is_several else [] if values is None else [values]


def _pickled(part: Part | type[Part]) -> str:
    """The user's own classes go by value, as they are now, and installed ones by name."""
    import cloudpickle

    name = declare(part).name
    modules = own_modules(sys.modules.get(cls.__module__) for cls in class_of(part).__mro__).values()
    known = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in known]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return PICKLED.format(path=[os.path.abspath(folder) for folder in sys.path], pickle=cloudpickle.dumps(part))
    except Exception as error:
        cause = f"`{name}` cannot be pickled for the runs' processes: {error}; put it in a file, and pass the path"
        raise InputError(cause) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class Command:
    """One call of the command, with the temporary files that stand for its dicts and objects."""

    def __init__(self, name: str) -> None:
        self._words = [name, "--json"]
        self._folder = tempfile.TemporaryDirectory(prefix="reelcache-")
        # By temporary file, what messages call it.
        self._labels: dict[str, str] = {}

    def __enter__(self) -> "Command":  # noqa: PYI034
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self._folder.cleanup()

    def file(self, name: str, label: str, text: str) -> Path:
        path = Path(self._folder.name).resolve() / name
        path.write_text(text, encoding="utf-8")
        self._labels[str(path)] = label
        return path

    def scenario(self, scenario: Scenario) -> File:
        """The paths in a dict are relative to the working directory."""
        if not isinstance(scenario, Mapping):
            return scenario
        document = {"format": 1, **scenario, "folder": os.path.abspath(scenario.get("folder", "."))}
        return self.file("scenario.json", "scenario", to_json(document))

    def flags(self, **flags: object) -> None:
        """A list repeats its flag, `True` gives the flag alone, and `None` and `False` leave it out."""
        for key, values in flags.items():
            flag = "--" + key.replace("_", "-")
            self._words += [
                flag if value is True else f"{flag}={value}" for value in as_list(values) if value is not False
            ]

    def plugins(self, plugins: Plugin | Iterable[Plugin]) -> None:
        for index, plugin in enumerate(as_list(plugins)):
            if Host.has_loaded:
                # The experiment might load this very file, and so on for ever.
                raise InputError('a plug-in cannot run plug-ins; put the call under `if __name__ == "__main__":`')
            if not isinstance(plugin, str | os.PathLike):
                plugin = self.file(f"plugin{index}.py", class_of(plugin).__name__, _pickled(plugin))
            self.flags(plugin=os.fspath(plugin))

    def run(self, *operands: File, progress: bool | None = None) -> Any:
        """Returns the JSON document. If some runs failed, the exception has it as `document`."""
        if progress is None:
            progress = "ipykernel" in sys.modules or sys.stderr.isatty()
        words = [sys.executable, "-m", "reelcache", *self._words, "--", *(os.fspath(word) for word in operands)]
        environment = {**os.environ, "REELCACHE_PROGRESS_LINES": "1"}
        with tempfile.TemporaryFile() as output:
            pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
            with subprocess.Popen(words, stdin=nothing, stdout=output, stderr=pipe, env=environment) as child:
                try:
                    assert child.stderr is not None
                    cautions, message = self._follow(child.stderr, progress)
                except BaseException:
                    child.terminate()
                    raise
            output.seek(0)
            printed = output.read()
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)
        if child.returncode == 0:
            return _document(printed)
        error = (InputError if child.returncode == 2 else Error)(message or f"reelcache ended with {child.returncode}")
        vars(error)["document"] = _document(printed) if printed.endswith(b"}\n") else None
        raise error

    def _follow(self, errors: IO[bytes], progress: bool) -> tuple[Sequence[str], str]:
        """Draws the progress and passes on what plug-ins print. Returns the warnings, and the error's message."""
        cautions: list[str] = []
        message: list[str] = []
        bar = ""
        for raw in errors:
            line = raw.decode(errors="replace").rstrip("\n")
            for path, label in self._labels.items():
                line = line.replace(path, label)
            if match := re.fullmatch(r"progress: (\d+)%.*", line):
                if progress:
                    done = "#" * (BAR_WIDTH * int(match[1]) // 100)
                    bar = f"[{done:<{BAR_WIDTH}}] {line.removeprefix('progress: ')}".ljust(len(bar))
                    print("\r" + bar, end="", file=sys.stderr, flush=True)
            elif line.startswith("warning: "):
                cautions.append(line.removeprefix("warning: "))
            elif line.startswith("error: "):
                # The command's own message is the last that starts so.
                for earlier in message:
                    print(earlier, file=sys.stderr)
                message = [line]
            elif message:
                message.append(line)
            elif not line.startswith("Report: "):
                print(f"\r{line:<{len(bar)}}" if bar else line, file=sys.stderr)
        if bar:
            print("\r" + " " * len(bar) + "\r", end="", file=sys.stderr, flush=True)
        return cautions, "\n".join(message).removeprefix("error: ")


def _document(printed: bytes) -> Any:
    """A plug-in in C may have printed lines of its own around the document, which is one line."""
    return json.loads(max((line for line in printed.splitlines() if line.startswith(b"{")), key=len))
