"""An experiment's results as DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._native import InputError, quantity

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(rows: Iterable[Mapping[str, Any]], columns: list[str] | None = None) -> DataFrame:
    # pandas takes half a second to import, which the command and the plug-ins need not pay.
    import pandas

    return pandas.DataFrame(list(rows), columns=columns)


def _read_csv(path: Path, need: str) -> DataFrame:
    import pandas

    if not path.is_file():
        raise InputError(f"{path}: there is no such file; it needs {need}")
    return pandas.read_csv(path, keep_default_na=False, na_values=[""])


def _as_numbers(table: DataFrame, keys: Iterable[str]) -> DataFrame:
    """Turns each column whose values all have one kind of unit into bytes, bit/s, seconds or per cent."""
    for key in keys:
        read = [quantity(value) if isinstance(value, str) else None for value in table[key]]
        known = [found for found in read if found is not None]
        if len(known) == len(read) and len({unit for _, unit in known}) == 1:
            table[key] = [int(number) if unit == "B" else number for number, unit in known]
    return table


def metrics_of(run: Mapping[str, Any]) -> dict[str, float]:
    """A metric with nothing behind it is NaN."""
    return {name: float("nan") if value is None else value for name, value in run.get("metrics", {}).items()}


class Results:
    """The runs of `run` or `compare`. Each table starts with the swept keys, the scheme and the seed."""

    def __init__(self, document: dict[str, Any], folder: Path | None = None) -> None:
        self.document = document
        """All that `--json` prints."""
        self.folder = folder
        """Where the report and the figures are, if the experiment had an `out`."""

    def _table(self, rows_of: Callable[[dict[str, Any]], Iterable[Mapping[Any, Any]]]) -> DataFrame:
        rows: list[dict[str, Any]] = []
        for run in self.document["runs"]:
            lead = {**run["point"], "scheme": run["scheme"], "seed": run["seed"]}
            rows += ({**lead, **row} for row in rows_of(run))
        return _as_numbers(frame(rows), self._swept if rows else [])

    @property
    def _swept(self) -> list[str]:
        return [key for run in self.document["runs"][:1] for key in run["point"]]

    def _stored(self) -> Path:
        if self.folder is None:
            raise InputError("this table is one of the results folder's; run the experiment with `out=FOLDER`")
        return self.folder

    @cached_property
    def runs(self) -> DataFrame:
        """A row for each run, and a column for each metric."""
        return self._table(lambda run: [metrics_of(run)])

    @cached_property
    def series(self) -> DataFrame:
        """A row for each step of time of each run. `time_s` is the start of the step."""

        def steps(run: dict[str, Any]) -> Iterable[dict[str, Any]]:
            columns = {name: values for name, values in run["series"].items() if isinstance(values, list)}
            for step in range(max(map(len, columns.values()))):
                values = {name: values[step] for name, values in columns.items() if step < len(values)}
                yield {"time_s": step * run["series"]["step_s"], **metrics_of({"metrics": values})}

        return self._table(steps)

    @cached_property
    def links(self) -> DataFrame:
        """A row for each direction between routers that carried video."""
        return self._table(lambda run: run["links"])

    @cached_property
    def summary(self) -> DataFrame:
        """For each point, scheme and metric: the mean, its interval, and the paired difference from the baseline."""
        return _as_numbers(_read_csv(self._stored() / "summary.csv", "a finished report"), self._swept)

    @cached_property
    def segments(self) -> DataFrame:
        """A row for each segment of each run, if the experiment had `out` and `segments=True`."""
        folder = self._stored() / "segments"
        return self._table(lambda run: _read_csv(folder / f"{run['key']}.csv", "`segments=True`").to_dict("records"))

    def detail(self, name: str) -> DataFrame:
        """The table `caches`, `links` or `viewings` of all runs, if the experiment had `out` and `detail=True`."""
        folder = self._stored() / "detail"
        return self._table(
            lambda run: _read_csv(folder / run["key"] / f"{name}.csv", "`detail=True`").to_dict("records")
        )

    def __repr__(self) -> str:
        return repr(self.runs)

    def _repr_html_(self) -> str:
        return self.runs.to_html(max_rows=20, max_cols=20, notebook=True)
