"""An eviction rule, `bimodal`: LRU, but a new item joins the most recent end only with probability p, and
otherwise is the next to leave. So a scan of items that nobody asks for again cannot flush the cache."""

from collections import OrderedDict

import reelcache


class Bimodal(reelcache.Eviction):
    """LRU in which most new items are the next to leave"""

    name = "bimodal"
    options = "p=0.03"

    def __init__(self) -> None:
        self.p = self.context.number("p")
        if not 0 <= self.p <= 1:
            raise ValueError("`p` must be from 0 to 1")
        # The oldest comes first.
        self.items: OrderedDict[int, None] = OrderedDict()

    def hit(self, key: int) -> None:
        self.items.move_to_end(key)

    def insert(self, key: int, size: int) -> None:
        self.items[key] = None
        if self.p < 1 and self.context.random() >= self.p:
            self.items.move_to_end(key, last=False)

    def remove(self, key: int) -> None:
        del self.items[key]

    def evict(self) -> int:
        return self.items.popitem(last=False)[0]
