"""`make bench-python`: the environments against CartPole-v1, and a Python rule against the same in libCacheSim.

Each pair is timed in turn, in CPU time, and the best of several tries counts.
"""

import resource
import sys
import tempfile
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import libcachesim
import numpy as np
import reelcache

TRIES = 5
STEPS = 50_000
REQUESTS = 3_000_000
OBJECTS = 1_000_000
SIZE = 100_000

RULE = """
from collections import OrderedDict
import reelcache

class Lru(reelcache.Eviction):
    def __init__(self): self.items = OrderedDict()
    def hit(self, key): self.items.move_to_end(key)
    def insert(self, key, size): self.items[key] = None
    def evict(self): return self.items.popitem(last=False)[0]
    def remove(self, key): del self.items[key]
"""


def steps_per_second(name: str) -> float:
    """With random actions and the resets, through the wrappers that `make` adds."""
    env = gymnasium.make(name)
    assert isinstance(env.action_space, gymnasium.spaces.Discrete)
    actions = np.random.default_rng(1).integers(env.action_space.n, size=STEPS).tolist()
    start = time.process_time()
    env.reset(seed=1)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return STEPS / (time.process_time() - start)


def write_trace(path: Path) -> None:
    """Zipf requests with the exponent 0.9, in libCacheSim's binary form."""
    weights = np.arange(1, OBJECTS + 1) ** -0.9
    rows = np.ones(REQUESTS, [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
    rows["time"], rows["next"] = np.arange(REQUESTS), -1
    rows["id"] = 1 + np.random.default_rng(1).choice(OBJECTS, REQUESTS, p=weights / weights.sum())
    rows.tofile(path)


def ours(trace: Path) -> tuple[float, float]:
    """The seconds and the hit ratio. The time is that of the whole command, with the start of its Python."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    table = reelcache.replay(trace, "Lru", SIZE, trace.with_name("rule.py"), no_optimum=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, table["hit_ratio"][0]


def theirs(trace: Path) -> tuple[float, float]:
    """The time is that of libCacheSim's loop alone."""

    def insert(items: OrderedDict[int, None], request: Any) -> None:
        items[request.obj_id] = None

    cache = libcachesim.PluginCache(
        cache_size=SIZE,
        cache_init_hook=lambda _: OrderedDict(),
        cache_hit_hook=lambda items, request: items.move_to_end(request.obj_id),
        cache_miss_hook=insert,
        cache_eviction_hook=lambda items, _: items.popitem(last=False)[0],
        cache_remove_hook=lambda items, key: items.pop(key, None),
        cache_free_hook=lambda items: items.clear(),
    )
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    start = time.process_time()
    miss_ratio, _ = cache.process_trace(reader)
    return time.process_time() - start, 1 - miss_ratio


def in_turn(*measures: Callable[[], Any]) -> list[tuple[Any, ...]]:
    """For each measure, what its tries gave."""
    return list(zip(*([measure() for measure in measures] for _ in range(TRIES)), strict=True))


def check(what: str, value: float, least: float) -> bool:
    print(f"{'met   ' if value >= least else 'MISSED'} {what}: {value:.2f} (at least {least:.2f})")
    return value >= least


def main() -> int:
    tries = in_turn(
        lambda: steps_per_second("CartPole-v1"),
        lambda: steps_per_second("reelcache/Bitrate-v0"),
        lambda: steps_per_second("reelcache/Cache-v0"),
    )
    pole, bitrate, cache = map(max, tries)
    print(f"steps a second: CartPole-v1 {pole:.0f}, Bitrate-v0 {bitrate:.0f}, Cache-v0 {cache:.0f}")
    met = [check("Bitrate-v0's steps over CartPole-v1's", bitrate / pole, 1 / 3)]
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.oracleGeneral.bin")
        write_trace(trace)
        trace.with_name("rule.py").write_text(RULE)
        (own, own_hits), (other, other_hits) = map(min, in_turn(lambda: ours(trace), lambda: theirs(trace)))
    print(f"LRU in Python: {own:.2f} s, hit ratio {own_hits:.6f}; in libCacheSim {other:.2f} s, {other_hits:.6f}")
    met.append(check("libCacheSim's time over ours", other / own, 1))
    return 0 if all(met) and abs(own_hits - other_hits) < 1e-6 else 1


if __name__ == "__main__":
    sys.exit(main())
