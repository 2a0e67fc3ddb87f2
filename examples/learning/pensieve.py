"""Trains PPO on Pensieve's training traces, and holds it against our players on the test traces.

    python pensieve.py SIM [--seed N] [--steps N]

SIM is the folder `sim` of Pensieve's repository, with cooked_traces, cooked_test_traces and video_size_0 to 5.
It needs `pip install stable-baselines3`.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import reelcache
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

KBPS = [300, 750, 1200, 1850, 2850, 4300]
SEGMENTS = 48
RIVALS = ["throughput", "throughput:buffer=60s", "bola-u", "bola-u:buffer=60s", "robust-mpc"]


class Agent(reelcache.BitrateAgent):
    """Has the first level and the buffer of `robust-mpc`, which are Pensieve's."""

    def choose(self, view: reelcache.View) -> int:
        return 1 if view.last_level is None else super().choose(view)

    def buffer_target(self, view: reelcache.View) -> float:
        return 60 - view.segment_duration_s


class Trained(Agent):
    name = "ppo"

    def __init__(self, policy: Any) -> None:
        # Each viewing gets a deep copy of this object, and the copies share a function.
        self.predict: Callable[[Any], Any] = lambda seen: policy.predict(seen, deterministic=True)[0]

    def act(self, observation: Any) -> Any:
        return self.predict(observation)


def scenario(sim: Path, work: Path) -> dict[str, Any]:
    """One viewing of Pensieve's video, with its round trip and its share of payload."""
    sizes = [(sim / f"video_size_{level}").read_text().split()[:SEGMENTS] for level in range(len(KBPS))]
    rows = [f"{level},{segment},{size}\n" for level, row in enumerate(sizes) for segment, size in enumerate(row)]
    (work / "sizes.csv").write_text("level,segment,bytes\n" + "".join(rows))
    (work / "log.csv").write_text("time,node,video\n0,edge,0\n")
    viewer = {"log": work / "log.csv", "access_trace": sim / "cooked_traces", "trace_scale": 0.95}
    return {
        "topology": {"links": [["server", "edge", "100Gbps", "0s"]]},
        "origins": ["server"],
        "catalog": {"file": work / "sizes.csv", "segment_duration": "4s", "bitrates": [f"{k}kbps" for k in KBPS]},
        "viewers": [{**viewer, "access_delay": "40ms"}],
        "duration": "2h",
    }


def train(setting: dict[str, Any], seed: int, steps: int) -> PPO:
    envs = DummyVecEnv([lambda: gymnasium.make("reelcache/Bitrate-v0", scenario=setting, agent=Agent)] * 32)
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.95),
        learning_rate=lambda left: 1e-3 * left,
        n_steps=256,
        batch_size=512,
        n_epochs=5,
        gamma=0.95,
        gae_lambda=0.9,
        ent_coef=0.01,
        seed=seed,
    )
    return model.learn(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sim", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", type=int, default=1_000_000)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as work:
        setting = scenario(arguments.sim, Path(work))
        model = train(setting, arguments.seed, arguments.steps)
        print(f"Trained for {time.process_time() / 60:.1f} CPU minutes.")
        setting["sweep"] = {"viewers.0.access_trace": sorted((arguments.sim / "cooked_test_traces").iterdir())}
        schemes = [f"lru+{player}" for player in ["ppo", *RIVALS]]
        runs = reelcache.run(setting, schemes, plugins=Trained(model.policy)).runs
    qoe = runs.pivot(index="viewers.0.access_trace", columns="scheme", values="qoe_linear")
    print(f"Mean qoe_linear over {len(qoe)} test traces, and PPO's lead with its 95% interval, paired by trace:")
    for scheme in schemes:
        lead = qoe["lru+ppo"] - qoe[scheme]
        half = statistics.NormalDist().inv_cdf(0.975) * statistics.stdev(lead) / len(lead) ** 0.5
        print(f"{scheme.removeprefix('lru+'):22} {qoe[scheme].mean():.3f}  {lead.mean():+.3f} ± {half:.3f}")


if __name__ == "__main__":
    main()
