import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reelcache
from conftest import ROOT, command


def test_the_version_is_that_of_cargo_toml():
    version = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]
    assert reelcache.__version__ == version
    assert command("--version").stdout == f"reelcache {version}\n"


def test_a_dict_gives_the_figures_of_its_file_and_swept_quantities_are_numbers(scenario):
    sweep = {"caches.0.size": ["5MB", "0.02GB"], "viewers.0.access": ["2.5Mbps"], "viewers.0.player": ["bola"]}
    printed = command("run", "s.json", "--json", "--seeds=2", "--scheme=lfu", f"--set=sweep={json.dumps(sweep)}")
    runs = reelcache.run({**scenario, "sweep": sweep}, schemes=["lfu"], seeds=np.int64(2)).runs
    assert list(runs["hit_ratio"]) == [run["metrics"]["hit_ratio"] for run in json.loads(printed.stdout)["runs"]]
    assert list(runs["caches.0.size"]) == [5e6, 5e6, 2e7, 2e7]
    assert list(runs.iloc[1, 1:5]) == [2.5e6, "bola", "lfu", 2]
    assert all(pd.api.types.is_float_dtype(kind) for kind in runs.dtypes.iloc[5:])


@pytest.mark.filterwarnings("ignore:.*the link has no")
def test_paths_in_a_dict_start_at_the_working_directory(scenario):
    Path("net.txt").write_text("server core\ncore edge1\ncore edge2\n")
    sweep = {"viewers.0.zipf": np.array([0.5, 1.5])}
    runs = reelcache.run({**scenario, "topology": Path("net.txt"), "sweep": sweep}).runs
    assert list(runs["viewers.0.zipf"]) == [0.5, 1.5]
    assert reelcache.inspect("net.txt")[["nodes", "links"]].values.tolist() == [[4, 3]]


def test_a_folder_loads_as_it_was_run_and_its_tables_agree(scenario):
    results = reelcache.run(scenario, ["lru", "lfu"], 2, out="out", segments=True, set={"warmup": "0s"})
    for source in ["out", "out/results.json", results.document]:
        pd.testing.assert_frame_equal(reelcache.load(source).runs, results.runs)
    means = results.summary.query("metric == 'hit_ratio'").set_index("scheme")["mean"]
    assert means.to_dict() == pytest.approx(results.runs.groupby("scheme")["hit_ratio"].mean().to_dict())
    assert len(results.segments) == results.runs["requests"].sum()
    assert results.links["bytes"].sum() == pytest.approx(results.runs["link_bytes"].sum())
    assert results.series["time_s"].max() < 600


def test_detail_tables_join_the_runs(scenario):
    results = reelcache.run(scenario, seeds=2, out="out", detail=True)
    assert set(results.detail("viewings")["seed"]) == {1, 2}
    with pytest.raises(reelcache.InputError, match="needs `segments=True`"):
        _ = results.segments


def test_the_lines_of_jobs_start_this_package_and_their_folder_loads():
    for line in command("jobs", "s.json", "--seeds=2", "--out=out").stdout.splitlines():
        subprocess.run(line, shell=True, check=True)
    assert list(reelcache.load("out").runs["seed"]) == [1, 2]


def test_replay_and_plan_give_tables(scenario):
    # By hand: with room for two, LRU hits the second 1 and the third, and FIFO has lost 1 by the third.
    table = reelcache.replay(pd.DataFrame({"id": [1, 2, 1, 3, 1]}), ["lru", "fifo"], [2, 3])
    assert table[["policy", "size", "hits"]].values.tolist() == [
        ["lru", 2, 2],
        ["lru", 3, 2],
        ["fifo", 2, 1],
        ["fifo", 3, 2],
    ]
    placement = reelcache.plan(scenario, "ripple-finder")
    assert list(placement.columns) == ["node", "video", "segment", "level"]
    assert 0 < placement.attrs["objective"] <= placement.attrs["bound"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: reelcache.run({**s, "duration": 5}), "^scenario: duration: `5` is not a time"),
        (lambda s: reelcache.run({**s, "seeds": {1}}), "has no form in JSON"),
        (lambda s: reelcache.run(s, "lruu"), "unknown scheme `lruu`"),
        (lambda s: reelcache.run(s, colour="red"), "unexpected argument '--colour'"),
        (lambda s: reelcache.run(s, plugins=[dict]), "is no part"),
        (lambda s: reelcache.run("-missing.json"), "^-missing.json: "),
        (lambda s: reelcache.load("s.json"), "holds no results"),
        (lambda s: reelcache.reproduce("nothing"), "unknown paper `nothing`"),
        (lambda s: reelcache.compare(["./nothing", "--side=3"]), "there is no such program"),
    ],
)
def test_bad_input_raises_the_commands_message(scenario, call, message):
    with pytest.raises(reelcache.InputError, match=message):
        call(scenario)


def test_warnings_are_pythons_and_progress_is_drawn(scenario, capsys):
    with pytest.warns(UserWarning, match="overloaded"):
        reelcache.run(scenario, set={"viewers.0.access": "100kbps"}, seeds=2, progress=True)
    assert re.search(r"\r\[#* *\] \d+%, \d/2 runs", capsys.readouterr().err)


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_python_rules_run_in_a_process_for_each_core_and_ctrl_c_ends_them_all():
    Path("stuck.py").write_text(
        "import os, time, reelcache\n"
        "class Stuck(reelcache.Player):\n"
        "    def choose(self, view):\n"
        "        open(f'{os.getpid()}.pid', 'w').close()\n"
        "        time.sleep(1000)\n"
    )
    script = (
        "import signal, reelcache; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "reelcache.run('s.json', 'lru+Stuck', 5, 'stuck.py')"
    )
    environment = {**os.environ, "RAYON_NUM_THREADS": "2"}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, stderr=subprocess.PIPE) as notebook:
        try:
            wait_until(lambda: len(list(Path().glob("*.pid"))) == 2)
        finally:
            notebook.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in notebook.communicate(timeout=60)[1]
    wait_until(lambda: not any(is_running(path.stem) for path in Path().glob("*.pid")))
