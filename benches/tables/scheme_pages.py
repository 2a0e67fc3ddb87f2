"""The tables on the pages of the papers' schemes."""

import json
import statistics
from collections.abc import Callable

from command import ROOT, Run, Table, plan, runs


def percents(run: Run, *metrics: str, places: int = 1) -> list[str]:
    return [f"{100 * run['metrics'][metric]:.{places}f}" for metric in metrics]


def ripple_gaps() -> Table:
    def span(values: list[float], places: int) -> str:
        return " to ".join(dict.fromkeys(f"{100 * value:.{places}f}" for value in [min(values), max(values)])) + "%"

    rows = [["file", "seeds", "gap to the bound", "the gap as a share of the reward that caching adds"]]
    for name, what, seeds, settings in [
        ("small", "", 5, []),
        ("large", " with two viewers at each router", 1, ["viewers.0.count=2"]),
    ]:
        file = f"examples/ripple/{name}.json"
        plans = [plan(file, "ripple-classic", *settings, seed=seed + 1) for seed in range(seeds)]
        added = [(p["bound"] - p["objective"]) / (p["bound"] - p["details"]["reward_without_caches"]) for p in plans]
        gaps = [span([found["gap"] for found in plans], 2), span(added, 1)]
        rows.append([f"`{name}.json`{what}", f"1 to {seeds}" if seeds > 1 else "1", *gaps])
    return rows


def cavecop() -> Table:
    change = ['events=[{"at": "20s", "do": "change-video", "share": 0.3333}]', "warmup=35s"]
    rows = [["scheme", "topology 1: % of the optimum", "frozen %", "topology 2: % of the optimum", "frozen %"]]
    for scheme, what, settings in [
        ("cave-cop", "", []),
        ("cache-all-versions", "", []),
        ("greedy-version", "", []),
        ("cave-cop", ", from 15 s after a third of the viewers change video", change),
        ("cave-cop", ", with `--set control_loss=0.05`", ["control_loss=0.05"]),
    ]:
        both = [runs(f"examples/cavecop/topology{number}.json", scheme, settings=settings)[0] for number in [1, 2]]
        cells = [cell for run in both for cell in percents(run, "utility_ratio", "frozen_ratio")]
        rows.append([f"`{scheme}`{what}", *cells])
    return rows


def cavecop_fills() -> Table:
    rows = [["scenario", "fill", "frozen %", "skipped %", "% of the optimum"]]
    for name, file in [("`topology1.json`", "cavecop/topology1"), ("the arena's tree", "arena/tree")]:
        for fill in ["at-once", "passing", "fetch"]:
            run = runs(f"examples/{file}.json", "cave-cop", settings=["sweep={}", f"planning.fill={fill}"])[0]
            cells = percents(run, "frozen_ratio") + percents(run, "skipped_ratio", "utility_ratio", places=0)
            rows.append([name if fill == "at-once" else "", f"`{fill}`", *cells])
    return rows


def placements() -> Table:
    places = {"srs": 4, "srs:refine=false": 3, "irs:top_up=true": 3}
    rows = [["nodes", "capacity ratio", "local hit ratio", *(f"`{scheme}`" for scheme in places)]]
    for nodes, size in [(23, "384.6%"), (23, "227.3%"), (23, "135.1%"), (56, "")]:
        settings = [f"caches.0.size={size}"] if size else []
        plans = [plan(f"examples/collaborative/placement{nodes}.json", scheme, *settings) for scheme in places]
        shares = [f"{100 * p['objective'] / plans[0]['bound']:.{n}f}%" for p, n in zip(plans, places.values())]
        details = plans[0]["details"]
        rows.append([str(nodes), f"{details['capacity_ratio']:.2f}", f"{details['local_hit_ratio']:.3f}", *shares])
    return rows


def selection() -> Table:
    rows = [["rule", "one round: cost", "peak load", "100 rounds: cost", "peak load", "mean peak", "control (Mbps)"]]
    pairs = zip(runs("examples/collaborative/static.json"), runs("examples/collaborative/dynamic.json"))
    for first, second in sorted(pairs, key=lambda pair: pair[0]["metrics"]["total_cost"]):
        one, many = first["metrics"], second["metrics"]
        cells = [f"{one['total_cost']:.4f}", f"{one['peak_link_load']:.3f}", f"{many['total_cost']:.2f}"]
        cells += [f"{many['peak_link_load']:.3f}", f"{many['mean_peak_link_load']:.3f}", f"{many['control_mbps']:.1f}"]
        rows.append([f"`{first['scheme'].removeprefix('srs+')}`", *cells])
    return rows


def reserve() -> Table:
    rows = [["δ", "mean peak load", "highest", "fetched (Gbps)", "blocked", "still blocked at the end"]]
    for run in runs("examples/collaborative/reserve.json"):
        found = run["metrics"]
        cells = [f"{found['mean_peak_link_load']:.2f}", f"{found['peak_link_load']:.2f}"]
        cells += [f"{found['fetched_mbps'] / 1e3:.1f}", f"{found['blocked_requests']:,.0f}"]
        rows.append([str(*run["point"].values()), *cells, f"{found['blocked_at_end']:,.0f}"])
    return rows


def layered() -> Table:
    file = "examples/layered/operators.json"
    growing = json.loads((ROOT / file).read_text())["catalog"]["bitrates"][::-1]
    columns = [[], ["viewers.0.ranking=per-node"], [f"catalog.bitrates={json.dumps(growing)}"]]
    rows = [["scheme", "as it is", "each operator its own ranking", "layers that grow", "byte hit ratio, as it is"]]
    for scheme in ["independent", "lcc:share=theorem", "femtocaching", "lcc", "femtocaching-per-byte", "lcc-plus"]:
        plans = [plan(file, scheme, *settings) for settings in columns]
        delays = [f"{found['details']['mean_delay_s']:.1f}" for found in plans]
        rows.append([f"`{scheme}`", *delays, f"{plans[0]['details']['byte_hit_ratio']:.3f}"])
    return [*rows, ["its gap from its bound", *(f"{100 * found['gap']:.5f}%" for found in plans), ""]]


def budgets() -> Table:
    rows = [["`budget`", "mean x", "mean y", "hit ratio", "transcoded", "service delay"]]
    for mbps in [780, 300, 100, 0]:
        details = plan("examples/transcode/ring.json", f"joint-transcode:budget={mbps}Mbps")["details"]
        whole = statistics.mean(router["segments_in_all_versions"] for router in details["routers"])
        cached = statistics.mean(router["segments_cached"] for router in details["routers"])
        ratios = [f"{details[name]:.3f}" for name in ["hit_ratio", "transcode_hit_ratio"]]
        rows.append([f"{mbps} Mbps", f"{whole:.0f}", f"{cached:.0f}", *ratios, f"{details['service_delay']:.2f}"])
    return rows


def transcoding_runs() -> Table:
    def shares(found: dict[str, float], prefix: str) -> list[float]:
        hits, transcoded = found[f"{prefix}hit_ratio"], found[f"{prefix}transcode_hit_ratio"]
        return [hits - transcoded, transcoded, 1 - hits]

    rows = [["file", "options", "host", "exact hits", "transcoded", "misses", "`path_share_error`"]]
    for name, options, host in [
        ("small", "", "fluid"),
        ("small", "", "ndnsim"),
        ("ring", "", "fluid"),
        ("internet2", "", "fluid"),
        ("ring", ":budget=300Mbps", "fluid"),
        ("ring", ":budget=300Mbps:exact_cost=true", "fluid"),
    ]:
        found = runs(f"examples/transcode/{name}.json", f"joint-transcode{options}", host=host)[0]["metrics"]
        cells = [f"{run:.3f} ({planned:.3f})" for run, planned in zip(shares(found, ""), shares(found, "planned_"))]
        error = f"{found['path_share_error']:.3f}"
        rows.append([f"`{name}.json`", options and f"`{options[1:]}`", f"`{host}`", *cells, error])
    return rows


TABLES: dict[str, Callable[[], Table]] = {
    "ripple-gaps": ripple_gaps,
    "cavecop-topologies": cavecop,
    "cavecop-fills": cavecop_fills,
    "collaborative-placements": placements,
    "collaborative-selection": selection,
    "collaborative-reserve": reserve,
    "layered-delays": layered,
    "transcode-budgets": budgets,
    "transcode-runs": transcoding_runs,
}
