import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import reelcache
from conftest import EXAMPLES, ROOT, build, built, command

KINDS = ["eviction", "admission", "planner", "forwarding", "player"]
TWINS = [EXAMPLES / f"python/{kind}.py" for kind in KINDS]
FAILURES = [
    {"at": "3min", "do": "link-down", "link": ["edge1", "edge2"]},
    {"at": "4min", "do": "cache-down", "nodes": ["edge1"]},
    {"at": "5min", "do": "link-up", "link": ["edge1", "edge2"]},
    {"at": "6min", "do": "cache-up", "nodes": ["edge1"]},
]
PLAYER = "import reelcache\nclass Mine(reelcache.Player):\n    def choose(self, view):\n        {}\n"


def figures(results):
    return [{key: run[key] for key in run if key != "key"} for run in results.document["runs"]]


def test_each_twin_gives_the_figures_of_its_c_example_through_failures(scenario):
    schemes = ["bimodal:p=0.3", "small-first:share=0.1", "densest-first", "gossip:period=3s", "lru+affordable"]
    libraries = [build(EXAMPLES / f"{kind}.c") for kind in KINDS]
    in_c, in_python = (
        reelcache.run({**scenario, "events": FAILURES}, schemes, 2, files) for files in (libraries, TWINS)
    )
    assert figures(in_python) == figures(in_c)
    assert in_python.runs["gossip.followed"].sum() > 0
    listings = [command("list", *(f"--plugin={file}" for file in files)).stdout for files in (libraries, TWINS)]
    assert "densest-first" in listings[0] and listings[0] == listings[1]


@pytest.mark.filterwarnings("ignore:.*held another experiment")
def test_classes_and_objects_run_as_they_are_now_and_each_cache_gets_its_own_copy(scenario):
    @dataclass(frozen=True)
    class Queue(reelcache.Eviction):
        name: str
        refreshes: bool
        keys: list

        def hit(self, key):
            if self.refreshes:
                self.keys.remove(key)
                self.keys.append(key)

        def insert(self, key, size):
            self.keys.append(key)

        def remove(self, key):
            self.keys.remove(key)

        def evict(self):
            return self.keys.pop(0)

    class Level(reelcache.Player):
        level = 0

        def choose(self, view):
            return self.level

    objects = [Queue("my-lru", True, []), Queue("my-fifo", False, [])]
    hits = reelcache.run(scenario, ["my-lru", "lru", "my-fifo", "fifo"], plugins=objects).runs["hit_ratio"]
    assert hits[0] == hits[1] != hits[2] == hits[3]
    for Level.level, mbps in [(0, 0.5), (1, 2.0)]:
        assert reelcache.run(scenario, "lru+Level", plugins=Level, out="out").runs["bitrate_mbps"][0] == mbps


def test_the_remaining_forwarding_hooks_and_calls_reach_python(scenario):
    class Keeper(reelcache.Forwarding):
        fills_stores = True
        options = {"greeting": "hello", "on": True}  # noqa: RUF012
        sums = ("answers", "kept", "lost", "routed", "finished")

        def __init__(self):
            self.context.send(1, 2, self.context.text("greeting").encode())

        def query(self, node, sender, body):
            self.context.reply(body.upper())

        def answer(self, node, sender, body):
            self.context.record("answers", (node, sender, body, self.context.number("on")) == (1, 2, b"HI", 1))

        def route(self, request):
            assert self.context.item(request.video, request.segment, request.level) == request.item
            self.context.record("routed", 1)
            return reelcache.HOP_BY_HOP if request.item % 2 else None

        def data(self, request, node):
            self.context.record("kept", self.context.keep())
            return False

        def finish(self, request):
            self.context.record("finished", 1)

        def lost(self, node, item):
            self.context.record("lost", 1)

    changed = {**scenario, "events": FAILURES, "warmup": "0s"}
    run = reelcache.run(changed, "Keeper:greeting=hi", plugins=Keeper).runs.iloc[0]
    assert run["Keeper.answers"] == 1
    assert run["Keeper.routed"] >= run["Keeper.finished"] == run["requests"]
    assert run["Keeper.kept"] > run["Keeper.lost"] > 0 and run["hit_ratio"] > 0


def test_a_player_sees_the_stalls_and_sources_that_the_results_have(scenario):
    class Witness(reelcache.Player):
        sums = "stall_s"
        means = "from_cache,hops"
        stalled = 0.0

        def choose(self, view):
            return view.levels - 1

        def abandons(self, view, download):
            assert view.stall_s >= self.stalled and (view.stall_s > self.stalled) <= (view.buffer_s == 0)
            return False

        def downloaded(self, view, download):
            self.stalled += download.stall_s
            assert abs(view.stall_s - self.stalled) < 1e-9
            for name in ["stall_s", "from_cache", "hops"]:
                self.context.record(name, getattr(download, name))

    results = reelcache.run({**scenario, "warmup": "0s"}, "lru+Witness", plugins=Witness, out="out", segments=True)
    run = results.runs.iloc[0]
    assert run["Witness.stall_s"] == pytest.approx(results.segments["stall_s"].sum(), abs=0.01)
    assert run["Witness.stall_s"] > 1 and run["Witness.from_cache"] == run["hit_ratio"] > 0
    assert run["Witness.hops"] == run["hops"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r'(?s)`Mine`, in `choose`: ZeroDivisionError.*rule.py", line 4, in choose\n +return 1 / 0'),
        ("pass", "in `choose`: it returned None; it must return a level"),
        ("return 7", "there is no level 7"),
        ("return self.context.holds(0, 0)", "its call of `holds`: it is only for forwarding rules"),
        ("raise SystemExit(0)", "in `choose`: SystemExit"),
        ("return (", r"(?s)rule.py: SyntaxError.*line 4"),
        ("Mine.first = getattr(Mine, 'first', self.context); Mine.first.now(); return 0", "only during a hook"),
    ],
)
def test_a_mistake_ends_the_run_with_its_place(body, message):
    Path("rule.py").write_text(PLAYER.format(body))
    with pytest.raises(reelcache.InputError, match=message):
        reelcache.run("s.json", "lru+Mine", plugins="rule.py")


def test_a_plug_in_that_starts_an_experiment_as_it_loads_is_refused():
    Path("rule.py").write_text(PLAYER.format("return 0") + "reelcache.run('s.json', 'lru+Mine', plugins=__file__)\n")
    with pytest.raises(reelcache.InputError, match="(?s)cannot run plug-ins.*line 5"):
        reelcache.run("s.json", "lru+Mine", plugins="rule.py")


def test_two_files_each_import_their_own_neighbour_of_one_name():
    for level, name in enumerate(["old", "new"]):
        Path(name).mkdir()
        Path(name, "model.py").write_text(f"LEVEL = {level}")
        Path(name, "rule.py").write_text(PLAYER.format("return model.LEVEL") + f"    name = '{name}'\nimport model\n")
    runs = reelcache.run("s.json", ["lru+old", "lru+new"], plugins=["old/rule.py", "new/rule.py"]).runs
    assert list(runs["bitrate_mbps"]) == [0.5, 2.0]


def test_a_crash_costs_only_its_own_runs(monkeypatch):
    monkeypatch.setenv("RAYON_NUM_THREADS", "2")
    Path("rule.py").write_text(PLAYER.format("print('going'); import os; os._exit(9)"))
    with pytest.raises(reelcache.Error, match="(?s)2 of 4 runs gave no result.*exit status: 9") as raised:
        reelcache.run("s.json", ["lru+Mine", "lru"], 2, "rule.py")
    assert list(reelcache.load(raised.value.document).runs["scheme"]) == ["lru", "lru"]


@pytest.mark.filterwarnings("ignore:.*held another experiment")
def test_an_edited_model_or_helper_repeats_the_runs_that_use_it_and_force_repeats_all():
    files = {"declared.txt": "0", "named.txt": "0", "helper.py": "LEVEL = 0", "hidden.txt": "0"}
    for name, text in files.items():
        Path(name).write_text(text)
    levels = (
        "helper.LEVEL, *(int(open(name).read()) for name in ['declared.txt', 'hidden.txt', self.context.text('model')])"
    )
    declarations = "    files = ['declared.txt']\n    options = 'model=none'\nimport helper\n"
    Path("rule.py").write_text(PLAYER.format(f"return max({levels})") + declarations)

    def run(**flags):
        results = reelcache.run("s.json", ["lru+Mine:model=named.txt", "lru"], plugins="rule.py", out="out", **flags)
        return results.runs["bitrate_mbps"][0], results.document["runs"][1]["key"]

    _, other = run()
    for name in ["declared.txt", "named.txt", "helper.py"]:
        Path(name).write_text(files[name].replace("0", "1 "))
        assert run() == (2.0, other), name
        Path(name).write_text(files[name])
    Path("hidden.txt").write_text("1")
    assert [run(), run(force=True)] == [(0.5, other), (2.0, other)]
    Path("declared.txt").unlink()
    with pytest.raises(reelcache.InputError, match="it reads `declared.txt`, which cannot be read"):
        run()


def test_check_shows_tracebacks_and_what_a_part_printed():
    command("init", "--plugin=eviction", "--out=start.py")
    assert command("check", "start.py").stdout.split() == ["bimodal", "eviction", "ok"]
    broken = "class Broken(Mine):\n    def choose(self, view):\n        return {}['level']\n"
    Path("rule.py").write_text(PLAYER.format("print('no model'); return 0") + "    name = 'noisy'\n" + broken)
    checked = command("check", "rule.py", "--scenario=s.json")
    assert checked.returncode == 2 and " ok" not in checked.stdout
    assert checked.stdout.count("no model") == 1 and "return {}['level']" in checked.stdout


def test_the_command_that_cargo_builds_starts_the_virtual_environments_python():
    program = [built(os.environ.get("REELCACHE_COMMAND", ROOT / "target/debug/reelcache"))]
    Path("rule.py").write_text(PLAYER.format(f"import numpy, sys; return numpy.int64(sys.prefix == {sys.prefix!r})"))
    arguments = ["run", "s.json", "--json", "--seeds=2", "--scheme=lru+Mine", "--plugin=rule.py"]
    for threads in "12":
        done = command(*arguments, program=program, VIRTUAL_ENV=sys.prefix, RAYON_NUM_THREADS=threads)
        assert done.returncode == 0, done.stderr
        assert list(reelcache.load(json.loads(done.stdout)).runs["bitrate_mbps"]) == [2.0, 2.0]
    command("-m", "venv", "--without-pip", "bare", program=[sys.executable])
    for python, cause in [("bare/bin/python", "lacks the package reelcache"), ("./nothing", "cannot be started")]:
        refused = command(*arguments, program=program, REELCACHE_PYTHON=python)
        assert refused.returncode == 2 and cause in refused.stderr


def test_a_rule_replays_a_trace_as_the_built_in_one_does():
    trace = pd.DataFrame({"id": [number**2 % 97 * (number % 7) for number in range(5000)]})
    hits = list(reelcache.replay(trace, ["bimodal:p=1", "lru"], [20, 100], TWINS[0])["hits"])
    assert hits[:2] == hits[2:] and hits[0] < hits[1]


@pytest.mark.filterwarnings("ignore:.*steered no Interest")
def test_in_an_unedited_ndnsim_example_the_twins_give_the_c_figures_and_an_exception_shows():
    example = built(ROOT / "build/test/ndn-zipf-mandelbrot")
    libraries = [build(EXAMPLES / f"{kind}.c") for kind in KINDS]
    schemes = ["bimodal:p=0.3+small-first", "gossip:period=200ms", "densest-first"]
    in_c, in_python = (
        reelcache.compare([example, "--ReelCacheSize=5"], schemes, 1, files) for files in (libraries, TWINS)
    )
    pd.testing.assert_frame_equal(in_python.runs, in_c.runs, check_exact=True)
    assert in_python.runs["hit_ratio"][0] > 0
    Path("rule.py").write_text("import numpy, reelcache\nclass Mine(reelcache.Admission):\n    admits = numpy.sqrt\n")
    failed = command("--ReelPlugin=rule.py", "--ReelPolicy=Mine", program=[example], VIRTUAL_ENV=sys.prefix)
    assert failed.returncode == 2 and "plug-in `Mine`, in `admits`: TypeError" in failed.stderr


def test_our_viewer_in_a_users_program_tells_a_player_what_came_from_a_cache():
    class Witness(reelcache.Player):
        means = "from_cache,agrees"

        def choose(self, view):
            return 0

        def downloaded(self, view, download):
            # The server is three hops away, and every cache is nearer.
            self.context.record("from_cache", download.from_cache)
            self.context.record("agrees", download.from_cache == (download.hops < 3))

    program = [built(ROOT / "build/test/videos"), "--duration=30", "--late=10", "--ReelSegments=packets"]
    run = reelcache.compare([*program, "--ns3::reelcache::VideoViewer::Player=Witness"], "lru", plugins=Witness).runs
    assert 0.2 < run["Witness.from_cache"][0] < 0.9 and run["Witness.agrees"][0] > 0.9


def test_a_scenario_file_runs_the_twins_in_ndnsim(scenario, monkeypatch):
    monkeypatch.setenv("REELCACHE_SCENARIO", str(built(ROOT / "build/reelcache-scenario")))
    short = {**scenario, "warmup": "0s", "duration": "2min", "packets": {"scale": 4}}
    libraries = [build(EXAMPLES / f"{kind}.c") for kind in KINDS]
    in_c, in_python = (
        reelcache.run(short, "bimodal+affordable", 1, files, host="ndnsim") for files in (libraries, TWINS)
    )
    assert figures(in_python) == figures(in_c) and in_python.runs["requests"][0] > 0
