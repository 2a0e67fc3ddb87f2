"""The tables of docs/arena.md, and usher's parts."""

import shutil
import statistics
from collections.abc import Callable
from typing import Any

from command import OUT, ROOT, Run, Table, document, each, estimate, interval, leads, mean, runs, under

RIVALS = ["lru", "lru+nearest", "slru+nearest", "w-tinylfu+nearest", "perfect-lfu+hash-routing"]
CHOSEN = [
    "tree",
    "scarce-mesh",
    "scarce-layers",
    "backbone",
    "regions",
    "long",
    "churn",
    "failure",
    "mobile",
    "mesh",
    "layers",
]
UNTUNED = range(1001, 1041)


def drawn_file(number: int) -> str:
    folder = OUT / "files"
    document("arena", "--draw=1", f"--first={number}", "--scheme=lru", "--seeds=1", f"--out={folder}")
    return str(folder / f"drawn-{number}.json")


def drawn_arenas() -> Any:
    return document("arena", f"--draw={len(UNTUNED)}", f"--first={UNTUNED[0]}", f"--out={OUT / 'drawn'}")


def runs_in(folder: str, arena: str) -> list[Run]:
    found: list[Run] = document("report", str(OUT / folder / arena))["runs"]
    return found


def best_rival(among: list[Run]) -> list[Run]:
    """The runs of the scheme other than usher with the best mean QoE."""
    names = dict.fromkeys(run["scheme"] for run in among if run["scheme"] != "usher")
    return max((under(name, among) for name in names), key=lambda own: mean(own, "qoe_linear"))


def drawn() -> Table:
    rows = [["scheme", "mean lead (%)", "worst lead (%)", "in arena", "losses", "losses by over 3%"]]
    for record in sorted(drawn_arenas()["records"], key=lambda record: -record["mean_lead_percent"]["mean"]):
        lead = [estimate(record["mean_lead_percent"], 1), f"{record['worst_lead_percent']:.1f}"]
        losses = [record["worst_arena"].removeprefix("drawn-"), str(record["losses"]), str(record["clear_losses"])]
        rows.append([f"`{record['scheme']}`", *lead, *losses])
    return rows


def confirmed() -> Table:
    rows = [["arena", "best rival", "usher's lead in the fluid host (%)", "in ndnSIM (%)"]]
    for number, rival, end in [(14, "lru", 2400), (1009, RIVALS[3], 1500), (1016, RIVALS[3], 1500)]:
        settings = [f"duration={end}s", "packets.scale=4", "packets.warmup=fluid"]
        rows.append([str(number), f"`{rival}`"])
        for host in ["fluid", "ndnsim"]:
            found = runs(drawn_file(number), "usher", rival, seeds=3, host=host, settings=settings)
            rows[-1].append(interval(leads(under("usher", found), under(rival, found)), 0))
    return rows


def hard() -> Table:
    rows = [["case", "best of the five rivals", "usher's lead (%)"]]
    for name, what in [
        ("fading", "a new video every 10 s, whose popularity halves each minute"),
        ("flash", "clips of 10 s whose popularity halves every 30 s"),
    ]:
        found = runs(f"examples/arena/tuning/{name}.json", "usher", *RIVALS, seeds=6)
        rival = best_rival(found)
        rows.append([f"`{name}`: {what}", f"`{rival[0]['scheme']}`", interval(leads(under("usher", found), rival))])
    return rows


def chosen() -> dict[str, Any]:
    """By name, the eleven arenas. This also copies their figure into the manual."""
    files = sorted(f"examples/arena/{name}.json" for name in CHOSEN)
    arenas = {arena["name"]: arena for arena in document("arena", *files, f"--out={OUT / 'chosen'}")["arenas"]}
    shutil.copy(OUT / "chosen/arena.svg", ROOT / "docs/arena.svg")
    return {name: arenas[name] for name in CHOSEN}


def ratios() -> Table:
    rows = [["arena", "usher, Mbps", "bound", "over the best other", "over `lru`"]]
    for name, arena in chosen().items():
        usher, *others = arena["schemes"]
        best = max(others, key=lambda other: other["bitrate_mbps"]["mean"])
        lru = next(other for other in others if other["scheme"] == "lru")
        over = [f"{estimate(best['first_ratio'], 2)} `{best['scheme']}`", estimate(lru["first_ratio"], 2)]
        rows.append([f"`{name}`", estimate(usher["bitrate_mbps"], 2), f"{arena['bound_mbps']['mean']:.2f}", *over])
    return rows


def quality() -> Table:
    rows = [["arena", "best other in QoE", "lead (%)", "QoE", "stalled (%)", "switches", "origin (GB)", "links (GB)"]]
    scales = {"qoe_linear": 1, "rebuffer_ratio": 100, "switches": 1, "origin_bytes": 1e-9, "link_bytes": 1e-9}
    for name in chosen():
        found = runs_in("chosen", name)
        own, rival = under("usher", found), best_rival(found)
        pairs = [f"{mean(own, key) * scale:.2f} / {mean(rival, key) * scale:.2f}" for key, scale in scales.items()]
        rows.append([f"`{name}`", f"`{rival[0]['scheme']}`", interval(leads(own, rival)), *pairs])
    return rows


def bitrates(columns: list[str], is_wanted: Callable[[int], bool]) -> Table:
    """`is_wanted` is told in how many arenas a scheme runs."""
    schemes: dict[str, dict[str, Any]] = {}
    for name, arena in chosen().items():
        for standing in arena["schemes"]:
            schemes.setdefault(standing["scheme"], {})[name] = standing
    rows = [["scheme", "given", *columns]]
    for scheme, own in schemes.items():
        if is_wanted(len(own)):
            cells = [f"{own[name]['bitrate_mbps']['mean']:.2f}" if name in own else "" for name in columns]
            rows.append([f"`{scheme}`", ", ".join(next(iter(own.values()))["given"]), *cells])
    return rows


def on_untuned(schemes: list[str]) -> dict[str, str]:
    """Each scheme's lead over usher on the drawn arenas, with one seed for each."""
    options = [f"--draw={len(UNTUNED)}", f"--first={UNTUNED[0]}", "--seeds=1", *each("scheme", ["usher", *schemes])]
    folder = "usher-" + schemes[0].replace(":", "-")
    document("arena", *options, f"--out={OUT / folder}")
    arenas = [runs_in(folder, f"drawn-{number}") for number in UNTUNED]
    return {
        scheme: interval([statistics.mean(leads(under(scheme, found), under("usher", found))) for found in arenas])
        for scheme in schemes
    }


def usher_parts() -> Table:
    def where(piece: str, scenario: str, seeds: int = 6, settings: tuple[str, ...] = ()) -> str:
        without = f"usher:without={piece}"
        found = runs(scenario, "usher", without, seeds=seeds, settings=("sweep={}", *settings))
        return interval(leads(under(without, found), under("usher", found)))

    live = ("catalog.live=true", "catalog.videos=8", "caches.0.size=30MB", "events=[]")
    pieces = {
        "prices": (": every hop costs the same", ""),
        "lures": (": rule 5", where("lures", drawn_file(14)) + " on drawn arena 14"),
        "videos": (": an item is judged by its own requests", ""),
        "recency": ("", where("recency", "examples/arena/tuning/fading.json") + " on `tuning/fading.json`"),
        "withdrawals": ("", where("withdrawals", "examples/arena/churn.json") + " on `churn.json`"),
        "viewings": (
            "",
            where("viewings", drawn_file(18), settings=live)
            + " on drawn arena 18 with eight live channels and caches of 30 MB",
        ),
        "fetches": (
            "",
            where("fetches", "examples/arena/tuning/sparse.json", seeds=16)
            + " over 16 seeds on `tuning/sparse.json`, where most caches are off the viewers' paths",
        ),
    }
    overall = on_untuned([f"usher:without={piece}" for piece in pieces]).values()
    rows = [[f"`{piece}`{what}", lead, case] for (piece, (what, case)), lead in zip(pieces.items(), overall)]
    return [["without", "drawn arenas", "where it matters"], *rows]


def usher_priced() -> Table:
    overall = on_untuned(["lru+priced", "slru+priced", "w-tinylfu+priced"])
    return [["scheme", "drawn arenas"], *([f"`{scheme}`", lead] for scheme, lead in overall.items())]


TABLES: dict[str, Callable[[], Table]] = {
    "arena-drawn": drawn,
    "arena-hard": hard,
    "arena-ratios": ratios,
    "arena-quality": quality,
    "arena-everywhere": lambda: bitrates(CHOSEN, lambda count: count > 5),
    "arena-three": lambda: bitrates(["tree", "mesh", "layers"], lambda count: count <= 5),
    "arena-confirmed": confirmed,
    "usher-parts": usher_parts,
    "usher-priced": usher_priced,
}
