"""An admission rule, `small-first`: the cache nearest the consumer takes everything, and the others take an
item the more readily the smaller it is. One that would fill `share` of the cache has an even chance."""

import reelcache


class SmallFirst(reelcache.Admission):
    """above the edge, admits small items more often than large ones"""

    name = "small-first"
    options = "share=0.01"
    means = "admitted"

    def admits(self, key: int, size: int, passage: reelcache.Passage) -> bool:
        even = self.context.number("share") * self.context.own_capacity()
        admitted = passage.is_edge or self.context.random() * (even + size) < even
        self.context.record("admitted", admitted)
        return admitted
