"""Runs the `reelcache` command, and sums up its runs."""

import functools
import hashlib
import json
import os
import statistics
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "results/tables"
REELCACHE = os.environ.get("REELCACHE_COMMAND", str(ROOT / "target/release/reelcache"))
os.environ["REELCACHE_SCENARIO"] = str(ROOT / "build/reelcache-scenario")

# Rows of cells with the header first, or a finished block of Markdown.
Table = list[list[str]] | str
Run = dict[str, Any]

# Student's t for a 95% interval, by the number of values.
STUDENT = {3: 4.303, 5: 2.776, 6: 2.571, 16: 2.131, 40: 2.023}


class NeedsNdnsim(Exception):
    """A table needs a program that has not been built."""


class RunFailed(Exception):
    """The command has ended with an error."""


def built(program: str) -> str:
    if not (ROOT / "build" / program).exists():
        raise NeedsNdnsim
    return f"build/{program}"


@functools.cache
def printed(*arguments: str) -> str:
    done = subprocess.run([REELCACHE, *arguments], cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RunFailed(f"reelcache {' '.join(arguments)}\n{done.stderr}")
    return done.stdout


def document(*arguments: str) -> Any:
    return json.loads(printed(*arguments, "--json"))


def each(option: str, values: Iterable[str]) -> list[str]:
    return [f"--{option}={value}" for value in values]


def runs(
    scenario: str,
    *schemes: str,
    seeds: int = 1,
    host: str = "fluid",
    settings: Iterable[str] = (),
    more: Iterable[str] = (),
) -> list[Run]:
    """In the order of the sweep's points, then of the schemes, then of the seeds."""
    arguments = ["run", scenario, *each("scheme", schemes), f"--seeds={seeds}", f"--host={host}"]
    arguments += [*each("set", settings), *more]
    if host == "ndnsim":
        built("reelcache-scenario")
    folder = OUT / hashlib.sha256(repr(arguments).encode()).hexdigest()[:12]
    found: list[Run] = document(*arguments, f"--out={folder}")["runs"]
    return found


def plan(scenario: str, scheme: str, *settings: str, seed: int = 1) -> Any:
    return document("plan", scenario, f"--scheme={scheme}", f"--seed={seed}", *each("set", settings))


def under(scheme: str, among: list[Run]) -> list[Run]:
    return [run for run in among if run["scheme"] == scheme]


def mean(among: list[Run], metric: str) -> float:
    return statistics.mean(float(run["metrics"][metric]) for run in among)


def leads(own: list[Run], other: list[Run]) -> list[float]:
    """Seed by seed, the lead in linear QoE, in % of the other scheme's mean bitrate."""
    gaps = (a["metrics"]["qoe_linear"] - b["metrics"]["qoe_linear"] for a, b in zip(own, other, strict=True))
    return [100 * gap / mean(other, "bitrate_mbps") for gap in gaps]


def interval(values: list[float], places: int = 1) -> str:
    half = STUDENT[len(values)] * statistics.stdev(values) / len(values) ** 0.5
    return f"{statistics.mean(values):.{places}f} ± {half:.{places}f}"


def estimate(found: dict[str, float], places: int) -> str:
    """One that the command has worked out."""
    return f"{found['mean']:.{places}f} ± {found['ci95']:.{places}f}"
