import gc
import subprocess
import sys
import weakref

import gymnasium
import numpy as np
import pytest
import reelcache
from conftest import EXAMPLES, build
from gymnasium.utils.env_checker import check_env

IDS = ["reelcache/Bitrate-v0", "reelcache/Cache-v0"]
ALONE = {"viewers.0.nodes": ["edge1"], "viewers.0.count": 1, "viewers.0.overlap": False, "warmup": "0s"}


def play_run(env, seed, policy):
    """All the episodes of one run. Returns each step's observation, reward and flags, and the run's metrics."""
    observation, _ = env.reset(seed=seed)
    steps = []
    while True:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        assert observation in env.observation_space
        steps.append((observation.tolist(), reward, terminated, truncated))
        if "metrics" in info:
            return steps, info["metrics"]
        if terminated or truncated:
            observation, _ = env.reset()


def scramble(observation):
    """An action from 0 to 2 that depends on every bit of the observation."""
    return sum(observation.tobytes()) % 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", IDS)
def test_check_env_passes_with_no_arguments(name):
    check_env(gymnasium.make(name).unwrapped)


@pytest.mark.parametrize("name", IDS)
def test_a_seed_repeats_exactly_even_beside_another_environment(name, scenario):
    env, other = gymnasium.make(name, scenario=scenario), gymnasium.make(name)

    def with_a_step_of_the_other(observation):
        if any(other.step(1)[2:4]):
            other.reset()
        return scramble(observation)

    other.reset(seed=5)
    first = play_run(env, 1, scramble)[0]
    assert first != play_run(env, 2, scramble)[0]
    assert first == play_run(env, 1, with_a_step_of_the_other)[0]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"packets.whole_segments": True},
        {"catalog.coding": "layers"},
        {"viewers.0.watch_time": "15s"},
        {"viewers.0.seeks": {"every": "15s"}},
        {"viewers.0.timeout": "2s", "viewers.0.access": "2Mbps"},
        {"catalog.live": True},
    ],
)
def test_a_policy_gives_the_same_run_as_a_plug_in(scenario, more):
    class Scrambled(reelcache.BitrateAgent):
        def act(self, observation):
            return sum(observation.tobytes()) % 3

    _, metrics = play_run(gymnasium.make(IDS[0], scenario=scenario, set=ALONE | more), 1, scramble)
    run = reelcache.run(scenario, "lru+Scrambled", plugins=Scrambled, set=ALONE | more).runs.iloc[0]
    assert metrics == pytest.approx(dict(run[list(metrics)]), rel=0, abs=0, nan_ok=True)
    assert metrics["bitrate_mbps"] >= 0.5


def test_the_rewards_add_up_to_the_qoe_and_an_episode_is_a_viewing(scenario):
    once = {"viewers.0.access": "2Mbps", "events": [{"at": "8min", "do": "leave"}], "viewers.0.session_gap": "200s"}
    steps, metrics = play_run(gymnasium.make(IDS[0], scenario=scenario, set=ALONE | once), 1, scramble)
    viewings = metrics["viewings"]
    assert [step[2:] for step in steps] == ([(False, False)] * 9 + [(True, False)]) * int(viewings)
    assert sum(step[1] for step in steps) == pytest.approx(metrics["qoe_linear"] * 9 * viewings)
    assert metrics["rebuffer_ratio"] > 0


def test_other_viewers_keep_their_players_and_may_be_plug_ins(scenario):
    class Top(reelcache.Player):
        sums = "choices"

        def choose(self, view):
            self.context.record("choices", 1)
            return view.levels - 1

    scenario["viewers"][0]["player"] = "Top"
    scenario["viewers"].append({"nodes": ["edge2"]})
    plugins = [Top, build(EXAMPLES / "eviction.c"), EXAMPLES / "python/admission.py"]
    env = gymnasium.make(IDS[0], scenario=scenario, group=1, scheme="bimodal+small-first", plugins=plugins)
    steps, metrics = play_run(env, 1, lambda _: 0)
    assert metrics["Top.choices"] > 100 and 0.5 < metrics["bitrate_mbps"] < 4 and metrics["small-first.admitted"] > 0
    assert len(steps) > 50 and {step[0][1] for step in steps} == {0.5}


def test_an_agent_can_train_among_copies_of_itself():
    class Low(reelcache.BitrateAgent):
        def act(self, observation):
            return 0

    _, metrics = play_run(gymnasium.make(IDS[0], agent=Low, scheme="lru+Low", plugins=Low), 1, lambda _: 1)
    assert 0.3 < metrics["bitrate_mbps"] < 0.75


def test_the_first_candidate_is_lrus_victim_and_the_reward_counts_hits(scenario):
    one_cache = {"caches.0.nodes": ["core"], "warmup": "0s", "merge_requests": False}
    steps, metrics = play_run(gymnasium.make(IDS[1], scenario=scenario, set=one_cache), 1, lambda _: 1)
    lru = reelcache.run(scenario, set=one_cache).runs.iloc[0]
    assert metrics["hit_ratio"] == lru["hit_ratio"] > 0 and steps[-1][2:] == (False, True)
    # The run counts a hit when its last byte arrives, and at the end a few are still under way.
    assert sum(step[1] for step in steps) == pytest.approx(lru["hit_ratio"] * lru["requests"], abs=4)


def test_a_cache_policy_gives_the_same_run_as_a_plug_in_and_passes_the_check(scenario):
    class Scrambled(reelcache.CacheAgent):
        def act(self, observation):
            return sum(observation.tobytes()) % 9

    one_cache = {"caches.0.nodes": ["core"]}
    env = gymnasium.make(IDS[1], scenario=scenario, set=one_cache, agent=Scrambled)
    _, metrics = play_run(env, 1, lambda observation: sum(observation.tobytes()) % 9)
    assert (
        metrics["hit_ratio"] == reelcache.run(scenario, "Scrambled", 1, Scrambled, set=one_cache).runs["hit_ratio"][0]
    )
    with open("rule.py", "w") as file:
        file.write(
            "import reelcache\nclass Mine(reelcache.CacheAgent):\n    def act(self, seen): return int(sum(seen)) % 9\n"
        )
    subprocess.run([sys.executable, "-m", "reelcache", "check", "rule.py", "--scenario=s.json"], check=True)


def test_the_observation_and_the_reward_can_be_replaced():
    class Listed(reelcache.BitrateAgent):
        def observe(self, view):
            return [view.segment, len(self.downloads)]

        def reward(self, view, download):
            return download.bytes

    class Keyed(Listed):
        observation_space = gymnasium.spaces.Dict(segment=gymnasium.spaces.Discrete(48))

        def observe(self, view):
            return {"segment": view.segment}

    for agent, expected in [(Listed, np.ones(2, np.float32)), (Keyed, {"segment": 1})]:
        env = gymnasium.make(IDS[0], agent=agent)
        env.reset(seed=1)
        # Four seconds at 300 kbps.
        np.testing.assert_equal(env.step(0)[:2], (expected, 150_000))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_environment_steps_through_episodes(mode):
    envs = gymnasium.make_vec(IDS[0], 2, vectorization_mode=mode)
    envs.reset(seed=1)
    assert sum(envs.step(np.array([0, 1]))[2].sum() for _ in range(100)) == 4
    envs.close()


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        (IDS[0], {"group": 1}, "has no group 1"),
        (IDS[0], {"scheme": "lruu"}, "unknown scheme"),
        (IDS[0], {"set": {"viewers.0.present": False}}, "nothing to decide"),
        (IDS[0], {"agent": reelcache.CacheAgent}, "must be a subclass of reelcache.BitrateAgent"),
        (IDS[1], {"node": "server"}, "unknown cache `server`; known: edge"),
        (IDS[1], {"scheme": "vip"}, "run no policy"),
    ],
)
def test_bad_arguments_are_refused_when_the_environment_is_made(name, arguments, message):
    with pytest.raises(reelcache.InputError, match=message):
        gymnasium.make(name, **arguments)


def test_a_bad_action_keeps_the_episode_and_an_exception_ends_it():
    class Fragile(reelcache.BitrateAgent):
        def reward(self, view, download):
            return 1 / download.level

    env = gymnasium.make(IDS[0], agent=Fragile).unwrapped
    env.reset(seed=1)
    with pytest.raises(reelcache.InputError, match="no action 6"):
        env.step(6)
    assert env.step(2)[1] == 0.5
    with pytest.raises(reelcache.InputError, match="in `downloaded`") as raised:
        env.step(0)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(1)


def test_a_waiting_run_is_freed_and_its_context_is_closed():
    agents = weakref.WeakSet()

    class Noted(reelcache.BitrateAgent):
        def __init__(self):
            agents.add(self)

    env = gymnasium.make(IDS[0], agent=Noted)
    env.reset(seed=1)
    assert len(agents) == 1
    with pytest.raises(RuntimeError, match="only during a hook"):
        next(iter(agents)).context.bitrate(0)
    del env
    gc.collect()
    assert len(agents) == 0
    script = "import reelcache, gymnasium; env = gymnasium.make('reelcache/Bitrate-v0'); env.reset()"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (ended.returncode, ended.stderr) == (0, b"")
