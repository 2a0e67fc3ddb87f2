"""A forwarding rule, `gossip`: once a period, each cache tells its neighbours which of the last items to pass
it it still holds. A router that cannot answer asks a neighbour that has named the item, unless that link
is busy. A router looks into no store but its own."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import reelcache

RECENT = 128
HEARD = 2048


class Rumour(NamedTuple):
    item: int
    holder: int
    until: float


@dataclass
class Router:
    recent: dict[int, int] = field(default_factory=dict)
    passed: int = 0
    # By item modulo HEARD, so that a later rumour takes the place of an earlier.
    heard: dict[int, Rumour] = field(default_factory=dict)


class Gossip(reelcache.Forwarding):
    """asks a neighbour that has lately said that it holds the item"""

    name = "gossip"
    options = "period=1s:busy=0.8"
    sums = "followed"

    def __init__(self) -> None:
        self.period, self.busy = self.context.number("period"), self.context.number("busy")
        self.routers = [Router() for _ in range(self.context.nodes())]
        self.context.wake(self.period, 0)

    def data(self, request: reelcache.Request, node: int) -> bool:
        router = self.routers[node]
        router.recent[router.passed % RECENT] = request.item
        router.passed += 1
        return True

    def timer(self, token: int) -> None:
        context = self.context
        for node, router in enumerate(self.routers):
            if held := [item for item in router.recent.values() if context.holds(node, item)]:
                for neighbour in context.neighbours(node):
                    context.send(node, neighbour, array("I", held).tobytes())
        context.wake(self.period, token)

    def query(self, node: int, sender: int, body: bytes) -> None:
        until = self.context.now() + self.period
        for item in array("I", body):
            self.routers[node].heard[item % HEARD] = Rumour(item, sender, until)

    def next_hop(self, request: reelcache.Request, node: int, previous: int | None) -> int | None:
        context, rumour = self.context, self.routers[node].heard.get(request.item % HEARD)
        if rumour is None or rumour.item != request.item or rumour.until <= context.now() or rumour.holder == previous:
            return None
        if context.link_load(node, rumour.holder) >= self.busy * context.link_rate(node, rumour.holder):
            return None
        context.record("followed", 1)
        return rumour.holder
