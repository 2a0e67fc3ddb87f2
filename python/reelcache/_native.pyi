from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Final, final

from ._loading import Declared

__all__ = [
    "HOP_BY_HOP",
    "VERSION",
    "Context",
    "Demand",
    "Download",
    "Error",
    "InputError",
    "Passage",
    "Request",
    "SegmentRequest",
    "Simulator",
    "View",
    "command_line",
    "plugin_of",
    "quantity",
]

VERSION: Final[str]
HOP_BY_HOP: Final[int]
"""From a forwarding rule's `route`: each router asks `next_hop`."""

class Error(Exception):
    """The work failed. The message is the one that the command prints."""

class InputError(Error):
    """A file, an argument or a plug-in is wrong, as the message says."""

@final
class Passage:
    """What a router knows of passing data. The source is whatever answered: an origin or a cache."""

    hops_from_source: Final[int]
    """1 at the first cache below the source, 2 at the next, and so on."""
    path_hops: Final[int]
    """The value of `hops_from_source` at the last cache of the delivery path."""
    capacity_ahead: Final[int]
    """The capacity of this cache and of those that the data has still to pass."""
    is_edge: Final[bool]
    """Whether this is the cache nearest the consumer."""
    is_most_central: Final[bool]
    """Whether no cache of the delivery path has a higher betweenness."""

@final
class SegmentRequest:
    """What a cache's key stands for, and who asks for it."""

    video: Final[int]
    segment: Final[int]
    level: Final[int]
    viewer: Final[int]
    time_s: Final[float]
    segment_duration_s: Final[float]

@final
class Demand:
    """How often the viewers of one router fetch one item."""

    node: Final[int]
    item: Final[int]
    video: Final[int]
    segment: Final[int]
    level: Final[int]
    bytes: Final[int]
    rate: Final[float]
    """Requests per second."""

@final
class Request:
    """One fetch of one item: a whole segment in a scenario file, and one Interest in your own ndnSIM program."""

    id: Final[int]
    """No other request that is under way has the same."""
    edge: Final[int]
    """The first router on its way."""
    item: Final[int]
    video: Final[int]
    segment: Final[int]
    level: Final[int]
    bytes: Final[int]

@final
class View:
    """What a player knows of its viewing."""

    video: Final[int]
    segment: Final[int]
    """The segment that the hook is about."""
    segments_left: Final[int]
    """In the video, this one included."""
    levels: Final[int]
    """The number of levels in the video's bitrate ladder."""
    last_level: Final[int | None]
    """The level that the player last asked for."""
    wanted_level: Final[int]
    """The level that the scenario gives this viewing, for players that do not adapt."""
    segment_duration_s: Final[float]
    buffer_s: Final[float]
    """Received and not yet played."""
    stall_s: Final[float]
    """How long playback has stalled in this viewing so far. The waits at the start and after a seek are no stalls."""
    most_levels: Final[int]
    """The number of levels in the longest ladder of the catalogue."""

@final
class Download:
    """One segment's download, so far. The fields from `stall_s` on are zero until the segment has arrived."""

    level: Final[int]
    bytes: Final[int]
    received_bytes: Final[int]
    time_s: Final[float]
    """Since the request."""
    latency_s: Final[float]
    """From the request to the first byte."""
    stall_s: Final[float]
    """The stall that this segment has ended."""
    qoe_linear: Final[float]
    """What the segment adds to the sum behind the metric `qoe_linear`. A viewing's first adds 0."""
    qoe_log: Final[float]
    hops: Final[int]
    """The links between the viewer and the node that answered, the viewer's own included."""
    from_cache: Final[bool]
    """Whether a cache answered, as `hit_ratio` counts it."""

@final
class Context:
    """What a part can see and do during a hook. Nodes, items and levels count from 0.

    A call with a bad argument, or from a kind of part that may not make it, ends the run once the hook returns.
    """

    # For every part.
    def number(self, option: str) -> float:
        """An option as a number, in seconds, bytes or bit/s if it has a unit. `true` is 1."""
    def text(self, option: str) -> str:
        """An option as it was written."""
    def random(self) -> float:
        """From 0 up to but not including 1. It follows the run's seed."""
    def record(self, metric: str, value: float) -> None:
        """Adds a value to one of the part's `sums` or `means`, unless the run is still warming up."""

    # For eviction and admission.
    def own_capacity(self) -> int:
        """The size of the cache, in the unit of its items' sizes."""

    # For planners and forwarding.
    def nodes(self) -> int:
        """The number of routers, origins included."""
    def capacity(self, node: int) -> int:
        """The bytes of a node's cache; 0 if it has none, or while that is down."""
    def neighbours(self, node: int) -> list[int]:
        """The nodes to which a working link leads."""
    def toward(self, start: int, end: int) -> int | None:
        """The next node on the default route. `None` at its end, and where there is no way."""
    def distance(self, start: int, end: int) -> float:
        """The total metric of the default route; infinite where there is no way."""
    def origin(self, node: int, item: int) -> int:
        """The origin of an item that is nearest to a node."""
    def item(self, video: int, segment: int, level: int) -> int | None:
        """An item's number, if the catalogue has it."""
    def link_rate(self, node: int, neighbour: int) -> float:
        """In bit/s; 0 while the link is down."""
    def link_delay(self, node: int, neighbour: int) -> float:
        """One way, in seconds."""

    # For planners.
    def demand(self) -> list[Demand]:
        """Every demand above zero, by node and then by item."""
    def room(self, node: int) -> int:
        """The bytes that the plan has left free in a node's cache."""
    def place(self, node: int, item: int) -> bool:
        """Puts an item into a cache if it fits, and says whether the cache now has it."""

    # For forwarding.
    def now(self) -> float:
        """The seconds since the start. Players may ask too."""
    def holds(self, node: int, item: int) -> bool:
        """Whether a node's cache holds an item."""
    def link_load(self, node: int, neighbour: int) -> float:
        """The bit/s that viewers' requests have asked a neighbour for, over the last segment duration."""
    def via(self, node: int) -> None:
        """In `route`: the request passes this node before its source, or before the next such node."""
    def wake(self, after_s: float, token: int) -> None:
        """Has `timer` called with the token."""
    def send(self, start: int, end: int, body: bytes) -> None:
        """Sends a query of at most 8,000 bytes along the default route. A query or its reply may be lost."""
    def reply(self, body: bytes) -> None:
        """In `query`: answers it."""
    def fetch(self, node: int, item: int) -> None:
        """Has a router ask the origin for an item, for its own cache."""
    def keep(self) -> bool:
        """In `data`, with `fills_stores`: has the node hold the passing item, and says whether it fits."""
    def discard(self, node: int, item: int) -> None:
        """With `fills_stores`: takes a kept item out of a cache."""

    # For players.
    def bitrate(self, level: int) -> float:
        """The nominal bit/s of a level, with every layer that it needs."""
    def segment_bytes(self, ahead: int, level: int) -> int:
        """The real size at a level of the segment that comes `ahead` after the view's."""

    def _closed_for(self, switch: Callable[[Any], Any], argument: object) -> Any: ...

@final
class Simulator:
    def __new__(cls, scenario: str | Path, is_json: bool, settings: Sequence[str], scheme: str | None) -> Simulator: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def levels(self) -> int: ...
    def run(
        self,
        seed: int,
        libraries: Sequence[Path],
        parts: Sequence[Declared],
        group: int | None = None,
        node: str | None = None,
    ) -> tuple[dict[str, float | None], bool]: ...

def command_line(python: Path, code: Path, arguments: Sequence[str]) -> int: ...
def plugin_of(path: bytes) -> int: ...
def quantity(text: str) -> tuple[float, str] | None: ...
