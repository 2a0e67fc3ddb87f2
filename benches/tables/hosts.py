"""The tables that set the two hosts side by side, and the output that the manual shows of programs in ndnSIM."""

import json
import subprocess
from collections.abc import Callable

from command import OUT, ROOT, Run, Table, built, each, mean, printed, runs

HOSTS = ["fluid", "ndnsim"]
MESH = "examples/plugins/mesh.json"
TEN_MINUTES = ["duration=40min", "packets.scale=8", "packets.warmup=fluid"]


def in_both(scenario: str, scheme: str, seeds: int, settings: list[str]) -> list[list[Run]]:
    return [runs(scenario, scheme, seeds=seeds, host=host, settings=settings) for host in HOSTS]


def whole_segments() -> Table:
    rows = [["scheme", "fluid host (Mbps)", "ndnSIM (Mbps)"]]
    for scheme, start in [("lru", 40_000), ("lfu", 40_000), ("ripple-finder", 115_000), ("ripple-classic", 115_000)]:
        settings = [f"warmup={start}s", f"duration={start + 4000}s", "packets.warmup=fluid"]
        both = in_both("examples/ripple/authors.json", scheme, 2, settings)
        rows.append([f"`{scheme}`", *(f"{mean(found, 'bitrate_mbps'):.2f}" for found in both)])
    return rows


def behaviour() -> Table:
    viewers = {"nodes": ["a", "b"], "player": "festive", "watch_time": {"exponential": "90s"}}
    mixed = [{**viewers, "count": 4, "access": "20Mbps"}, {**viewers, "count": 2, "access": "1.5Mbps"}]
    congested = ["duration=4min", "topology.links.0.2=5Mbps", f"viewers={json.dumps(mixed)}"]
    rows = [["scenario", "seeds", "bitrate (Mbps)", "difference, and its range over the seeds", "hit ratio"]]
    for what, file, scheme, seeds, settings in [
        ("prefetching", "prefetch", "lru+nearest+prefetch", 3, ["duration=12min", "warmup=2min", "packets.scale=4"]),
        ("live", "live", "lru", 3, ["duration=4min", "packets.scale=2"]),
        ("live and congested", "live", "lru", 12, congested),
    ]:
        both = in_both(f"examples/viewers/{file}.json", scheme, seeds, settings)
        fluid, packets = (mean(found, "bitrate_mbps") for found in both)
        gaps = [100 * (mean([b], "bitrate_mbps") / mean([a], "bitrate_mbps") - 1) for a, b in zip(*both)]
        gap = f"{100 * (packets / fluid - 1):+.1f}% ({min(gaps):+.1f} to {max(gaps):+.1f})"
        hits = ", ".join(f"{mean(found, 'hit_ratio'):.2f}" for found in both)
        rows.append([what, str(seeds), f"{fluid:.2f}, {packets:.2f}", gap, hits])
    return rows


def plugin(name: str, source: str) -> str:
    """Compiles a plug-in, and returns the option that loads it."""
    OUT.mkdir(parents=True, exist_ok=True)
    compile_c = ["cc", "-O2", "-shared", "-fPIC", f"-I{ROOT / 'include'}", "-xc", "-", "-o", str(OUT / f"{name}.so")]
    subprocess.run(compile_c, input=source, text=True, check=True)
    return f"--plugin={OUT / name}.so"


def plugins() -> Table:
    rows = [["scheme", "bitrate, Mbps: fluid", "ndnSIM", "hit ratio: fluid", "ndnSIM"]]
    for name, scheme in [
        ("eviction", "bimodal"),
        ("admission", "small-first"),
        ("planner", "densest-first"),
        ("forwarding", "gossip"),
        ("player", "lru+affordable"),
    ]:
        loaded = (plugin(name, (ROOT / f"examples/plugins/{name}.c").read_text()),)
        settings = ["caches.0.size=50MB", *TEN_MINUTES]
        both = [runs(MESH, scheme, seeds=3, host=host, settings=settings, more=loaded) for host in HOSTS]
        bitrates = [f"{mean(found, 'bitrate_mbps'):.2f}" for found in both]
        rows.append([f"`{scheme}`", *bitrates, *(f"{mean(found, 'hit_ratio'):.3f}" for found in both)])
    return rows


def peek() -> str:
    """The tutorial's own plug-in."""
    return plugin("peek", (ROOT / "docs/tutorial.md").read_text().split("```c\n")[1].split("```")[0])


def block(text: str, language: str = "") -> str:
    return f"```{language}\n{text.strip()}\n```\n"


def tutorial_sweep() -> Table:
    text = printed("run", MESH, peek(), *each("scheme", ["lru", "peek", "usher"]))
    return block(next(part for part in text.split("\n\n") if part.startswith("caches.0.size=25MB")))


def tutorial_confirmed() -> Table:
    built("reelcache-scenario")
    options = [*each("scheme", ["peek", "usher"]), *each("set", ["caches.0.size=25MB", *TEN_MINUTES])]
    return block(printed("run", MESH, peek(), "--host=ndnsim", "--seeds=3", *options).split("\n\n")[1])


def compare(seeds: int, schemes: list[str], *arguments: str, more: tuple[str, ...] = ()) -> str:
    program = built("reelcache-zipf-mesh")
    return printed("compare", f"--seeds={seeds}", *each("scheme", schemes), *more, "--", program, *arguments)


def first_comparison() -> str:
    return compare(3, ["nfd-lru", "lfu", "usher"])


def readme() -> Table:
    """The first six columns."""
    lines = first_comparison().split("\n\n")[1].splitlines()
    width = lines[0].index("Interests at producers") + len("Interests at producers")
    return block("\n".join(f"{line[:width]} ..." for line in lines))


MESH_SCHEMES = ["nfd-lru", "perfect-lfu", "lru+nearest", "lfu+linkshare", "ripple-finder", "lcc-plus"]
MESH_SCHEMES += ["femtocaching-per-byte", "perfect-lfu+hash-routing", "usher"]

TABLES: dict[str, Callable[[], Table]] = {
    "hosts-whole-segments": whole_segments,
    "hosts-behaviour": behaviour,
    "hosts-plugins": plugins,
    "output-readme": readme,
    "output-getting-started": lambda: block(first_comparison()),
    "output-own-scenario": lambda: block(compare(5, MESH_SCHEMES, "--ReelWarmup=15s")),
    "output-tutorial-sweep": tutorial_sweep,
    "output-tutorial-confirmed": tutorial_confirmed,
    "output-tutorial-mesh": lambda: block(compare(3, ["nfd-lru", "peek", "usher"], "--ReelWarmup=10s", more=(peek(),))),
}
