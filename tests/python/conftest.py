import copy
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples/plugins"

SMALL = {
    "format": 1,
    "topology": {
        "links": [
            ["server", "core", "8Mbps", "5ms"],
            ["core", "edge1", "20Mbps", "1ms"],
            ["core", "edge2", "20Mbps", "1ms"],
            ["edge1", "edge2", "20Mbps", "1ms"],
        ]
    },
    "origins": ["server"],
    "caches": [{"nodes": ["edge*", "core"], "size": "15MB"}],
    "catalog": {"videos": 8, "segments": 10, "segment_duration": "4s", "bitrates": ["500kbps", "2Mbps", "4Mbps"]},
    "viewers": [{"nodes": ["edge*"], "count": 2, "access": "10Mbps", "session_gap": "60s"}],
    "schemes": ["lru"],
    "duration": "10min",
    "warmup": "2min",
}


@pytest.fixture
def scenario():
    return copy.deepcopy(SMALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own, which holds the small scenario as s.json."""
    monkeypatch.chdir(tmp_path)
    Path("s.json").write_text(json.dumps(SMALL))
    return tmp_path


def command(*arguments, program=(sys.executable, "-m", "reelcache"), **environment):
    words = [*program, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, env={**os.environ, **environment}, check=False)


def build(source):
    """Compiles a plug-in in C, and returns the library's path."""
    library = Path(source.stem + ".so").absolute()
    # Without the last flag, a compiler may round a*b+c once where Python rounds twice.
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-I{ROOT}/include", source, "-o", library, "-ffp-contract=off"], check=True
    )
    return library


def built(path):
    if not Path(path).exists():
        pytest.skip(f"it needs {path}")
    return path
