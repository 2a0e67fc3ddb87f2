"""The five kinds of part that a plug-in can add. Subclass one, and write the hooks that you need.

The methods here document the hooks. reelcache calls only those that a subclass defines, and a hook that is left out
behaves as its body here does.
"""

from collections.abc import Mapping, Sequence
from os import PathLike

from ._native import Context, Download, Passage, Request, SegmentRequest, View


class Part:
    """What all kinds have. The first line of a subclass's docstring is its summary in `reelcache list`.

    Each cache, run or viewing gets an instance of its own: a new one of a class, or a deep copy of an object.
    """

    name: str
    """What schemes call the part: letters, digits, `-` and `_`. By default it is the name of the class."""
    options: str | Mapping[str, object] = ""
    """Each option with its default, as `{"p": 0.1, "period": "2s"}` or `"p=0.1:period=2s"`."""
    sums: str | Sequence[str] = ()
    """The metrics that are the sums of what all instances record."""
    means: str | Sequence[str] = ()
    """The metrics that are the means of what all instances record."""
    files: str | PathLike[str] | Sequence[str | PathLike[str]] = ()
    """The files and folders that the part reads, such as a model. A change in one repeats the stored runs."""

    context: Context
    """What the instance can see and do. It is set before a class's `__init__`, and works only during a hook."""

    def start(self) -> None:
        """Called once the instance is made. An object that is passed as a part first sees its context here."""


class Eviction(Part):
    """Chooses what leaves one cache. The cache keeps the index and accounts for space.

    An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one of `insert`.
    """

    def insert(self, key: int, size: int) -> None:
        """Required. The accepted item is now held."""
        raise NotImplementedError

    def evict(self) -> int:
        """Required. Forgets one held item and returns its key. It is called only while an item is held."""
        raise NotImplementedError

    def remove(self, key: int) -> None:
        """Required. A held item was erased from outside. It is not called for what `evict` returned."""
        raise NotImplementedError

    def hit(self, key: int) -> None:
        """A request found the item."""

    def miss(self, key: int) -> None:
        """A request did not find the item, which may be offered later, or never."""

    def accept(self, key: int, size: int, shortfall: int) -> bool:
        """An item is about to come in, and items of `shortfall` in total size must leave first. False keeps it out."""
        return True

    def describe(self, key: int, request: SegmentRequest) -> None:
        """Called before each `hit` or `miss` in a scenario file's run. Elsewhere keys stay opaque."""

    def forget(self, key: int) -> None:
        """An item that is not held is unlikely to come again, so a rule that remembers every key may drop it."""


class Admission(Part):
    """Chooses which passing items one cache takes."""

    ignores_passage = False
    """Spares the host the work of finding the passage, which is then `None`."""

    def admits(self, key: int, size: int, passage: Passage) -> bool:
        """Required. Asked once for each passing item that is not held and could fit."""
        raise NotImplementedError

    def request(self, key: int, hit: bool) -> None:
        """A request has come to the cache, and has found the item or not."""

    def describe(self, key: int, request: SegmentRequest) -> None:
        """Called before each `request` in a scenario file's run. Elsewhere keys stay opaque."""


class Planner(Part):
    """Decides from the demand what each cache holds. One instance makes all the plans of a run."""

    def plan(self) -> float:
        """Required. Fills the empty caches with `context.place`, and returns the plan's worth in its own terms."""
        raise NotImplementedError


class Forwarding(Part):
    """Decides where requests go, for all the routers of a run. What a hook asks for is done when it returns."""

    fills_stores = False
    """Whether the part fills the caches itself, with `context.keep` and `context.discard`, in place of a policy."""

    def route(self, request: Request) -> int | None:
        """Called once for each request, at its edge. Returns the node to ask, `None` for the origin, or `HOP_BY_HOP`.

        Without this hook, requests go hop by hop if the class has a `next_hop`.
        """
        return None

    def next_hop(self, request: Request, node: int, previous: int | None) -> int | None:
        """Called at a node that cannot answer. Returns a neighbour, or `None` for the next toward the origin."""
        return None

    def data(self, request: Request, node: int) -> bool:
        """The item has come to a node on its way back. Says whether it is offered to that node's cache policy."""
        return True

    def finish(self, request: Request) -> None:
        """Called once for each request, when it has arrived or been given up."""

    def timer(self, token: int) -> None:
        """A time that was set with `context.wake` has come."""

    def query(self, node: int, sender: int, body: bytes) -> None:
        """A query has reached the node that it is for."""

    def answer(self, node: int, sender: int, body: bytes) -> None:
        """A reply has reached the node that asked."""

    def lost(self, node: int, item: int) -> None:
        """A cache no longer has an item that was kept, as after a failure."""


class Player(Part):
    """Chooses the levels of one viewing. It fetches one segment at a time, and starts to play on the first."""

    def choose(self, view: View) -> int:
        """Required. Returns the level of the next segment."""
        raise NotImplementedError

    def downloaded(self, view: View, download: Download) -> None:
        """A segment has arrived, and is in the buffer."""

    def buffer_target(self, view: View) -> float:
        """Called after `downloaded`. The next request waits until the buffer has fallen to so many seconds."""
        return 30.0

    def abandons(self, view: View, download: Download) -> bool:
        """Asked every so often during a download above the lowest level: whether to give it up, and choose again."""
        return False
