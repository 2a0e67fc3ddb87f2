"""Parts that decide from an observation. The environments train them, and the same classes run as plug-ins.

A subclass that overrides `observe` or `reward` changes what an environment gives. A subclass that defines `act` is a
plug-in, and sees exactly the observations that it was trained on.
"""

from collections import OrderedDict
from dataclasses import dataclass
from math import log1p
from typing import Any

import numpy as np

from ._native import Download, SegmentRequest, View
from .parts import Eviction, Part, Player

# The number of downloads in the usual observation of a player.
HISTORY = 8


class Agent(Part):
    """What both kinds of agent have."""

    observation_space: Any = None
    """The Gymnasium space of `observe`'s results. By default it is a box of floats in the shape of the first."""

    def act(self, observation: Any) -> Any:
        """Returns the action. An environment takes this method's place, and a plug-in must define it."""
        raise NotImplementedError(
            f"{type(self).__name__} needs a method `act`, which turns an observation into an action"
        )

    def _earn(self, *event: Any) -> None:
        """An environment adds up the `reward` of each event here."""


class BitrateAgent(Agent, Player):
    """A player whose action is the level of the next segment. A level above the video's highest means the highest."""

    downloads: list[Download]
    """This viewing's downloads, with the latest last."""

    def start(self) -> None:
        self.downloads = []
        self._recent = [0.0] * (3 * HISTORY)

    def observe(self, view: View) -> Any:
        """By default a vector of 28 numbers and one more for each level, as the manual lists them."""
        context, last = self.context, view.last_level
        per_mbps = 125_000 * view.segment_duration_s
        values = [
            view.buffer_s / 10,
            0.0 if last is None else context.bitrate(last) / 1e6,
            min(view.segments_left / 50, 1.0),
            log1p(self.downloads[-1].stall_s) if self.downloads else 0.0,
            *self._recent,
            *[context.segment_bytes(0, level) / per_mbps for level in range(view.levels)],
        ]
        return np.array(values + values[-1:] * (view.most_levels - view.levels), np.float32)

    def reward(self, view: View, download: Download) -> float:
        """The reward for a segment that has arrived. By default it is the segment's part in the metric `qoe_linear`."""
        return download.qoe_linear

    def choose(self, view: View) -> int:
        level: int = self.act(self.observe(view))
        return view.levels - 1 if view.levels <= level < view.most_levels else level

    def downloaded(self, view: View, download: Download) -> None:
        self.downloads.append(download)
        seconds = max(download.time_s, 1e-6)
        mbps = download.bytes / seconds / 125_000
        self._recent = [log1p(mbps), log1p(seconds), download.from_cache, *self._recent[:-3]]
        self._earn(view, download)


@dataclass(eq=False, slots=True)
class Entry:
    """What a `CacheAgent` knows of an item, whether or not its cache holds it."""

    key: int
    size: int = 0
    """In the unit of the cache's capacity, and 0 until the item has been offered."""
    requests: int = 0
    """How often the item has been asked for at this cache."""
    last_request: int = 0
    """The agent's `requests` when the item was last asked for."""
    request: SegmentRequest | None = None
    """That request, in a scenario file's run. Elsewhere keys stay opaque."""
    # Its place in the list of held items.
    _place: int = 0


class CacheAgent(Agent, Eviction):
    """An eviction rule that acts whenever a new item does not fit.

    Action 0 keeps the new item out, and action n evicts the n-th candidate. The first candidate is LRU's victim, and
    it stands in for any that is missing. The others are drawn at random, and ordered from the least recently used. If
    one victim does not make enough room the agent acts again, and a 0 then spares the earlier victims too.
    """

    candidates = 8
    """The most held items that one decision is between."""
    requests: int
    """The number of requests that have come to this cache."""

    def start(self) -> None:
        self.requests = 0
        self._entries: dict[int, Entry] = {}
        # The held items twice: from the least recently used on, and in any order to draw from.
        self._by_recency: OrderedDict[int, Entry] = OrderedDict()
        self._held: list[Entry] = []
        self._victims: dict[int, Entry] = {}

    def observe(self, new: Entry, candidates: list[Entry]) -> Any:
        """By default a vector of five numbers for the new item and for each candidate, as the manual lists them."""
        capacity = self.context.own_capacity()
        values: list[float] = []
        for entry in [new, *candidates]:
            level, segment = (0, 0) if entry.request is None else (entry.request.level, entry.request.segment)
            age = self.requests - entry.last_request
            values += [log1p(100 * entry.size / capacity), log1p(age), log1p(entry.requests), level, log1p(segment)]
        return np.array(values + [0.0] * (5 * (self.candidates - len(candidates))), np.float32)

    def reward(self, entry: Entry, hit: bool) -> float:
        """The reward for a request that has come to this cache. By default it is 1 for a hit."""
        return float(hit)

    def _entry(self, key: int) -> Entry:
        return self._entries.get(key) or self._entries.setdefault(key, Entry(key))

    def _count(self, key: int, hit: bool) -> None:
        entry = self._entry(key)
        self.requests += 1
        entry.requests += 1
        entry.last_request = self.requests
        self._earn(entry, hit)

    def _swap(self, first: Entry, second: Entry) -> None:
        first._place, second._place = second._place, first._place
        self._held[first._place], self._held[second._place] = first, second

    def _draw(self) -> list[Entry]:
        oldest = next(entry for key, entry in self._by_recency.items() if key not in self._victims)
        held = self._held
        drawn: list[Entry] = []
        for place in range(len(held)):
            if len(drawn) + 1 >= self.candidates:
                break
            self._swap(held[place], held[place + int(self.context.random() * (len(held) - place))])
            if held[place] is not oldest and held[place].key not in self._victims:
                drawn.append(held[place])
        return [oldest, *sorted(drawn, key=lambda entry: entry.last_request)]

    def describe(self, key: int, request: SegmentRequest) -> None:
        self._entry(key).request = request

    def hit(self, key: int) -> None:
        self._by_recency.move_to_end(key)
        self._count(key, True)

    def miss(self, key: int) -> None:
        self._count(key, False)

    def accept(self, key: int, size: int, shortfall: int) -> bool:
        new = self._entry(key)
        new.size = size
        while shortfall > 0:
            candidates = self._draw()
            action = int(self.act(self.observe(new, candidates)))
            if not 0 <= action <= self.candidates:
                raise ValueError(f"there is no action {action}; they run from 0 to {self.candidates}")
            if action == 0:
                self._victims.clear()
                return False
            victim = candidates[action - 1 if action <= len(candidates) else 0]
            self._victims[victim.key] = victim
            shortfall -= victim.size
        return True

    def evict(self) -> int:
        # The victims leave in the order of their choice, so that all are needed. With none, the cache is shrinking.
        key = next(iter(self._victims or self._by_recency))
        self._victims.pop(key, None)
        self.remove(key)
        return key

    def insert(self, key: int, size: int) -> None:
        entry = self._by_recency[key] = self._entry(key)
        entry._place = len(self._held)
        self._held.append(entry)

    def remove(self, key: int) -> None:
        self._swap(self._by_recency.pop(key), self._held[-1])
        self._held.pop()

    def forget(self, key: int) -> None:
        if key not in self._by_recency:
            self._entries.pop(key, None)
