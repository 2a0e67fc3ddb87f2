"""A planner, `densest-first`: in the order of requests per byte, each demand's item goes into the first cache
on its way to the origin that has it or has room. The plan's worth is the requests per second that caches answer."""

import reelcache


class DensestFirst(reelcache.Planner):
    """places the most requests per byte first, each as near as there is room"""

    name = "densest-first"
    sums = "plans"

    def plan(self) -> float:
        context, hits = self.context, 0.0
        for demand in sorted(context.demand(), key=lambda row: (-row.rate / row.bytes, row.item, row.node)):
            origin = context.origin(demand.node, demand.item)
            node: int | None = demand.node
            while node is not None and not context.place(node, demand.item):
                node = context.toward(node, origin)
            if node is not None:
                hits += demand.rate
        context.record("plans", 1)
        return hits
