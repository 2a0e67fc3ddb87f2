"""The command's jobs as functions.

Each takes the command's other flags as keywords, so `time_limit="30s"` is `--time-limit 30s` and `force=True` is
`--force`. Bad input raises `InputError` with the command's message, and its warnings become Python's.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._native import InputError
from ._process import Command, File, Plugin, Scenario, as_list, assignments
from .results import Results, frame, metrics_of

if TYPE_CHECKING:
    from pandas import DataFrame


def _folder(out: File | None) -> Path | None:
    return None if out is None else Path(out).absolute()


def _table(rows: list[dict[str, Any]], facts: Mapping[str, Any], columns: list[str] | None = None) -> DataFrame:
    table = frame(rows, columns)
    table.attrs.update(facts.items())
    return table


def run(
    scenario: Scenario,
    schemes: str | Iterable[str] = (),
    seeds: int | None = None,
    plugins: Plugin | Iterable[Plugin] = (),
    *,
    set: Mapping[str, object] | None = None,
    out: File | None = None,
    progress: bool | None = None,
    **flags: object,
) -> Results:
    """Runs each point, scheme and seed of a scenario, which is a path or a dict, on all cores.

    `schemes` and `seeds` override the scenario's, and `set` any dotted keys. A plug-in is a class, an object, or the
    path of a Python file or a shared library. `out` is a folder for the report, whose runs are not done again.
    `progress` is on by default in a notebook and on a terminal.
    """
    with Command("run") as command:
        command.flags(scheme=schemes, seeds=seeds, set=assignments(set), out=_folder(out), **flags)
        command.plugins(plugins)
        return Results(command.run(command.scenario(scenario), progress=progress), _folder(out))


def compare(
    program: File | Iterable[File],
    schemes: str | Iterable[str] = (),
    seeds: int | None = None,
    plugins: Plugin | Iterable[Plugin] = (),
    *,
    sweep: Mapping[str, Iterable[object]] | None = None,
    out: File | None = None,
    progress: bool | None = None,
    **flags: object,
) -> Results:
    """Compares schemes inside a built ndnSIM program, which is a path or a list of the path and its arguments.

    `sweep` gives the values of each flag to sweep, as in `{"ReelCacheSize": [50, 100]}`. The rest is as for `run`.
    """
    sweeps = [f"{flag}={','.join(map(str, as_list(values)))}" for flag, values in (sweep or {}).items()]
    with Command("compare") as command:
        command.flags(scheme=schemes, seeds=seeds, sweep=sweeps, out=_folder(out), **flags)
        command.plugins(plugins)
        return Results(command.run(*as_list(program), progress=progress), _folder(out))


def load(source: File | Mapping[str, Any]) -> Results:
    """Opens a results folder, its results.json, or what `--json` has printed, as a file or a dict."""
    folder, document = None, source
    if not isinstance(source, Mapping):
        path = Path(source).absolute()
        path = path / "results.json" if path.is_dir() else path
        folder = path.parent if path.name == "results.json" else None
        if folder is not None and not path.exists() and (folder / "experiment.json").exists():
            # Jobs have left their runs here, and nobody has merged them yet.
            with Command("report") as command:
                return Results(command.run(folder), folder)
        try:
            document = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot read the results: {error}") from None
    if not isinstance(document, Mapping) or "runs" not in document or document.get("format") != 1:
        place = "the dict" if isinstance(source, Mapping) else os.fspath(source)
        raise InputError(f"{place}: holds no results of `run` or `compare` in format 1, which this release reads")
    return Results(dict(document), folder)


def replay(
    trace: File | DataFrame,
    policies: str | Iterable[str] = "lru",
    sizes: int | str | Iterable[int | str] = (),
    plugins: Plugin | Iterable[Plugin] = (),
    **flags: object,
) -> DataFrame:
    """Runs a request trace through a cache, and returns a row for each policy and size.

    The trace is a file, or a DataFrame with a column `id` and perhaps `size`. A size such as 1000 counts objects,
    and one such as "64MB" counts bytes.
    """
    with Command("replay") as command:
        command.flags(policy=flags.pop("policy", policies), size=flags.pop("size", sizes), **flags)
        command.plugins(plugins)
        if not isinstance(trace, str | os.PathLike):
            trace = command.file("trace.csv", "trace", trace.to_csv(index=False))
        document = command.run(trace)
    rows = document.get("results", [document])
    return frame({**{key: row[key] for key in row if key != "metrics"}, **metrics_of(row)} for row in rows)


def plan(
    scenario: Scenario,
    scheme: str,
    plugins: Plugin | Iterable[Plugin] = (),
    *,
    set: Mapping[str, object] | None = None,
    **flags: object,
) -> DataFrame:
    """Returns a planner's placement, with a row for each item in each cache. `attrs` has `objective` and `bound`."""
    with Command("plan") as command:
        command.flags(scheme=scheme, set=assignments(set), **flags)
        command.plugins(plugins)
        document = command.run(command.scenario(scenario))
    placement = document.pop("placement")
    return _table(placement, document, None if placement else ["node", "video", "segment", "level"])


def inspect(file: File, *, set: Mapping[str, object] | None = None, **flags: object) -> DataFrame:
    """Says in one row what a topology, a video, a log or a bandwidth trace holds. `kind=` stands for `--as`."""
    with Command("inspect") as command:
        command.flags(**{"as": flags.pop("kind", None)}, set=assignments(set), **flags)
        return frame([command.run(file)])


def reproduce(
    paper: str | None = None,
    schemes: str | Iterable[str] = (),
    seeds: int | None = None,
    plugins: Plugin | Iterable[Plugin] = (),
    *,
    set: Mapping[str, object] | None = None,
    out: File | None = None,
    progress: bool | None = None,
    **flags: object,
) -> DataFrame:
    """Reruns one paper's evaluation, or all, and returns a row for each claim. `schemes` are added to its figures."""
    with Command("reproduce") as command:
        command.flags(scheme=schemes, seeds=seeds, set=assignments(set), out=_folder(out), **flags)
        command.plugins(plugins)
        document = command.run(*as_list(paper), progress=progress)
    return _table(document.pop("claims"), document)
