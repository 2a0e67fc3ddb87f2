"""Gymnasium environments on any scenario, in the fluid host.

The agent is an ordinary plug-in, and the run goes on in a greenlet. The agent's `act` switches from that greenlet
to the caller of `step`, so an environment and a plug-in share all their code.
"""

import copy
import operator
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from greenlet import getcurrent, greenlet

from ._loading import Declared, declare, name_of, parts_of_file
from ._native import InputError, Simulator
from ._process import Plugin, Scenario, as_list, assignments, to_json
from .agents import Agent, BitrateAgent, CacheAgent
from .results import metrics_of

USUAL_SCENARIO = Path(__file__).with_name("scenario.json")
# After so many runs in a row in which the agent had nothing to decide, the scenario is taken to have no decision.
MOST_IDLE_RUNS = 20

Info = dict[str, Any]


class _Steered(Agent):
    """Goes in front of the user's agent, and hands its decisions to the environment."""

    _earned = 0.0

    def act(self, observation: Any) -> Any:
        caller = getcurrent().parent
        assert caller is not None
        return self.context._closed_for(caller.switch, (self, observation))

    def _earn(self, *event: Any) -> None:
        self._earned += self.reward(*event)  # type: ignore[attr-defined]


class _Ending(NamedTuple):
    metrics: dict[str, float | None]
    cut_short: bool


class _Env(gymnasium.Env[Any, Any]):
    """An episode is the life of one instance of the agent. One run may hold many."""

    # What the error says if the agent is never asked.
    _idle: str

    def __init__(
        self,
        scenario: Scenario,
        scheme: str | None,
        agent: type[Agent],
        plugins: Plugin | Iterable[Plugin],
        settings: Mapping[str, object] | None,
        group: int | None = None,
        node: str | None = None,
    ) -> None:
        source = to_json({"format": 1, **scenario}) if isinstance(scenario, Mapping) else Path(scenario)
        self._simulator = Simulator(source, isinstance(scenario, Mapping), assignments(settings), scheme)
        for caution in self._simulator.warnings:
            warnings.warn(caution, stacklevel=3)
        parts: list[Declared] = []
        libraries = []
        for plugin in as_list(plugins):
            if not isinstance(plugin, str | os.PathLike):
                parts.append(declare(plugin))
            elif Path(plugin).suffix == ".py":
                parts += map(declare, parts_of_file(Path(plugin).resolve()))
            else:
                libraries.append(Path(plugin).absolute())
        # The other viewers or caches may run the agent's own class as a plug-in.
        is_taken = any(part.name == name_of(agent) for part in parts)
        parts.insert(0, declare(type(name_of(agent) + "-agent" * is_taken, (_Steered, agent), {})))
        # It must not refer to the environment, since a waiting greenlet in a cycle is never collected.
        self._simulate = partial(self._simulator.run, libraries=libraries, parts=parts, group=group, node=node)
        self._run: greenlet | None = None
        # The first decision of the run's next episode, if the last step has come upon it.
        self._next: tuple[_Steered, Any] | None = None
        self._agent: _Steered | None = None
        self._observation: Any = None
        # A first run shows any mistake in the scenario now, and the shape of the observations.
        _, first = self._first_decision(range(1, MOST_IDLE_RUNS + 1))
        self.close()
        self.observation_space = (
            copy.deepcopy(agent.observation_space) if agent.observation_space is not None else _box(first)
        )
        self._is_box = agent.observation_space is None

    def _first_decision(self, seeds: Iterable[int]) -> tuple[_Steered, Any]:
        for seed in seeds:
            self.close()
            self._run = greenlet(self._simulate)
            decision = self._run.switch(seed)
            if not self._run.dead:
                return decision[0], decision[1]
        raise InputError(f"the agent had nothing to decide in {MOST_IDLE_RUNS} runs: {self._idle}")

    def _shown(self, observation: Any) -> Any:
        self._observation = np.asarray(observation, np.float32) if self._is_box else observation
        return self._observation

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        """With a seed, starts the run of that seed. Without, goes on to the run's next episode, or else draws a seed."""
        super().reset(seed=seed)
        decision = self._next
        if seed is not None or decision is None:
            drawn = self.np_random.integers(2**63, size=MOST_IDLE_RUNS).tolist()
            decision = self._first_decision(drawn if seed is None else [seed % 2**64, *drawn[1:]])
        (self._agent, observation), self._next = decision, None
        return self._shown(observation), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        agent, run = self._agent, self._run
        if agent is None or run is None:
            raise gymnasium.error.ResetNeeded("the episode has ended; call reset()")
        action = operator.index(action)
        if not 0 <= action < self._actions:
            raise InputError(f"there is no action {action}; there are {self._actions}, counted from 0")
        # If the run raises an exception, the episode is over.
        self._agent = None
        event = run.switch(action)
        reward, agent._earned = float(agent._earned), 0.0
        if event[0] is agent:
            self._agent = agent
            return self._shown(event[1]), reward, False, False, {}
        last = copy.deepcopy(self._observation)
        if not run.dead:
            self._next = event
            return last, reward, True, False, {}
        ending = _Ending(*event)
        truncated = ending.cut_short or isinstance(agent, CacheAgent)
        return last, reward, not truncated, truncated, {"metrics": metrics_of(ending._asdict())}

    def close(self) -> None:
        # A greenlet that loses its last reference is unwound.
        self._run = self._next = self._agent = None

    def _set_actions(self, count: int) -> None:
        self._actions = count
        self.action_space = gymnasium.spaces.Discrete(count)


def _box(observation: Any) -> gymnasium.spaces.Box:
    try:
        shape = np.asarray(observation, np.float32).shape
    except (TypeError, ValueError):
        raise InputError("`observe` returned no array of numbers, so the agent needs an `observation_space`") from None
    most = np.finfo(np.float32).max
    return gymnasium.spaces.Box(-most, most, shape, np.float32)


def _check_agent(agent: object, kind: type[Agent]) -> None:
    if not (isinstance(agent, type) and issubclass(agent, kind)):
        raise InputError(f"agent: found {agent!r}; it must be a subclass of reelcache.{kind.__name__}")


class BitrateEnv(_Env):
    """`reelcache/Bitrate-v0`: an episode is one viewing, and an action is the level of its next segment.

    After the warm-up the agent takes each viewing that begins while it has none, among all viewers or those of the
    `group` at this place in `viewers`. All other viewings keep their players. `scheme` is by default the scenario's
    first, `agent` defines the observation and the reward, and `plugins` and `set` are as for `reelcache.run`.
    Training libraries pass a `render_mode`, but nothing is drawn.
    """

    _idle = "no viewing of its viewers begins between the warm-up and the end"

    def __init__(
        self,
        scenario: Scenario = USUAL_SCENARIO,
        *,
        scheme: str | None = None,
        agent: type[BitrateAgent] = BitrateAgent,
        group: int | None = None,
        plugins: Plugin | Iterable[Plugin] = (),
        set: Mapping[str, object] | None = None,
        render_mode: str | None = None,
    ) -> None:
        _check_agent(agent, BitrateAgent)
        super().__init__(scenario, scheme, agent, plugins, set, group=group)
        self._set_actions(self._simulator.levels)


class CacheEnv(_Env):
    """`reelcache/Cache-v0`: an episode is one run, in which the agent is the policy of one cache.

    The cache is that at `node`, or else the first that has viewers. The other caches run the scheme. `CacheAgent`
    describes the actions, and the other arguments are as for `BitrateEnv`.
    """

    _idle = "its cache never fills"

    def __init__(
        self,
        scenario: Scenario = USUAL_SCENARIO,
        *,
        scheme: str | None = None,
        agent: type[CacheAgent] = CacheAgent,
        node: str | None = None,
        plugins: Plugin | Iterable[Plugin] = (),
        set: Mapping[str, object] | None = None,
        render_mode: str | None = None,
    ) -> None:
        _check_agent(agent, CacheAgent)
        super().__init__(scenario, scheme, agent, plugins, set, node=node)
        self._set_actions(agent.candidates + 1)
