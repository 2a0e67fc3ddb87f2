"""The tables of docs/reproduce.md."""

import functools
import re
from collections.abc import Callable

from command import OUT, Table, mean, printed, runs

PAPERS = ["cavecop", "transcode", "collaborative", "layered", "ripple"]

# By the size of a cache and the scheme: the means and 95% intervals of the RippleCache authors' simulator, ICNStream.
ICNSTREAM = {
    (60_661_764, "lru"): ["2.56 ± 0.15", "2.77 ± 0.10", "0.71 ± 0.43", "0.245 ± 0.022"],
    (60_661_764, "lfu"): ["3.44 ± 0.11", "2.89 ± 0.18", "0.51 ± 0.29", "0.466 ± 0.021"],
    (60_661_764, "lru+probcache"): ["3.20 ± 0.08", "3.03 ± 0.16", "0.64 ± 0.22", "0.397 ± 0.022"],
    (60_661_764, "lfu+probcache"): ["3.40 ± 0.06", "3.30 ± 0.18", "0.68 ± 0.18", "0.470 ± 0.009"],
    (60_661_764, "ripple-finder"): ["3.45 ± 0.36", "2.12 ± 0.21", "0.11 ± 0.10", "0.385 ± 0.083"],
    (30_330_882, "lru"): ["2.28 ± 0.07", "2.11 ± 0.09", "0.43 ± 0.18", "0.123 ± 0.033"],
    (30_330_882, "lfu"): ["2.82 ± 0.08", "3.30 ± 0.19", "1.20 ± 0.20", "0.362 ± 0.023"],
    (30_330_882, "ripple-finder"): ["2.64 ± 0.23", "2.15 ± 0.28", "0.47 ± 0.07", "0.186 ± 0.059"],
}
# The catalogue of examples/ripple/authors.json, over the 17 nodes among which the authors divide it.
SHARE_OF_ONE_NODE = 25 * 25 * 4 * 16.5e6 / 8 / 17


def authors() -> Table:
    rows = [["ω", "scheme", "bitrate (Mbps)", "switches", "rebuffering (%)", "hit ratio"]]
    columns = [("bitrate_mbps", 1, 2), ("switches", 1, 2), ("rebuffer_ratio", 100, 2), ("hit_ratio", 1, 3)]
    for (size, scheme), theirs in ICNSTREAM.items():
        found = runs("examples/ripple/authors.json", scheme, seeds=10, settings=[f"caches.0.size={size}B"])
        ours = [f"{mean(found, metric) * scale:.{places}f}" for metric, scale, places in columns]
        cells = [f"{own} ({other})" for own, other in zip(ours, theirs)]
        rows.append([f"{size / SHARE_OF_ONE_NODE:.1f}", f"`{scheme}`", *cells])
    return rows


def printed_rows(paper: str, columns: int) -> list[list[str]]:
    """The rows that `reproduce` prints with so many cells, without the controls' verdicts."""
    text = re.sub(r" \(control, [^)]*\)", "", printed("reproduce", paper, f"--out={OUT / 'reproduce' / paper}"))
    rows = [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith(f"| {paper} |")]
    return [row for row in rows if len(row) == columns]


def claims(paper: str) -> Table:
    return [["section", "claim", "published", "ours", "verdict"], *(row[1:] for row in printed_rows(paper, 6))]


def questions() -> Table:
    rows = [row for paper in sorted(PAPERS) for row in printed_rows(paper, 4)]
    return [["paper", "claim", "ours", "verdict"], *rows]


TABLES: dict[str, Callable[[], Table]] = {
    "papers-authors": authors,
    **{f"papers-{paper}": functools.partial(claims, paper) for paper in PAPERS},
    "papers-questions": questions,
}
