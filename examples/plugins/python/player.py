"""A player, `affordable`: the highest level whose next segment would arrive, at a smoothed rate, within half
of the time that it can spare. That is one segment's duration, and whatever is buffered above a reserve."""

import reelcache


class Affordable(reelcache.Player):
    """spends half of the buffer above a reserve on each download"""

    name = "affordable"
    options = "reserve=10s"
    means = "buffer_s"

    def __init__(self) -> None:
        # In seconds per byte. One quick cache hit moves that less than it would move a rate.
        self.estimate = 0.0

    def choose(self, view: reelcache.View) -> int:
        spare = max(view.buffer_s - self.context.number("reserve"), 0)
        seconds = (view.segment_duration_s + spare) / 2
        level = view.levels - 1 if self.estimate > 0 else 0
        while level > 0 and self.context.segment_bytes(0, level) * self.estimate > seconds:
            level -= 1
        return level

    def downloaded(self, view: reelcache.View, download: reelcache.Download) -> None:
        pace = download.time_s / download.bytes
        self.estimate = 0.7 * self.estimate + 0.3 * pace if self.estimate > 0 else pace
        self.context.record("buffer_s", view.buffer_s)
