"""Video-aware caching for ndnSIM: experiments as DataFrames, plug-ins as classes, and Gymnasium environments."""

from importlib.util import find_spec

from ._native import (
    HOP_BY_HOP,
    VERSION,
    Context,
    Demand,
    Download,
    Error,
    InputError,
    Passage,
    Request,
    SegmentRequest,
    View,
)
from .agents import BitrateAgent, CacheAgent, Entry
from .commands import compare, inspect, load, plan, replay, reproduce, run
from .parts import Admission, Eviction, Forwarding, Part, Planner, Player
from .results import Results

__version__ = VERSION

__all__ = [
    "HOP_BY_HOP",
    "Admission",
    "BitrateAgent",
    "CacheAgent",
    "Context",
    "Demand",
    "Download",
    "Entry",
    "Error",
    "Eviction",
    "Forwarding",
    "InputError",
    "Part",
    "Passage",
    "Planner",
    "Player",
    "Request",
    "Results",
    "SegmentRequest",
    "View",
    "compare",
    "inspect",
    "load",
    "plan",
    "replay",
    "reproduce",
    "run",
]

if find_spec("gymnasium") is not None:
    import gymnasium

    gymnasium.register("reelcache/Bitrate-v0", entry_point="reelcache.envs:BitrateEnv")
    gymnasium.register("reelcache/Cache-v0", entry_point="reelcache.envs:CacheEnv")
