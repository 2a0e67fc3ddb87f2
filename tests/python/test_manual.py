import re
from pathlib import Path

import pytest
from conftest import ROOT


def blocks(page):
    """Each Python block, with the output that the page shows after it."""
    return re.findall(r"```python\n(.*?)```(?:\n\n```\n(.*?)```)?", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["python.md", "python-environments.md"])
def test_the_examples_of_the_reference_run(page):
    Path("examples").symlink_to(ROOT / "examples")
    session = {"__name__": "__main__"}
    for code, _ in blocks(page):
        exec(code, session)  # noqa: S102
    assert session["results"].runs["bitrate_mbps"].min() > 0


def test_the_tutorial_prints_what_it_shows_until_it_needs_torch(capsys):
    session = {"__name__": "__main__"}
    for code, shown in blocks("python-tutorial.md")[:2]:
        exec(code, session)  # noqa: S102
        assert capsys.readouterr().out.split() == shown.split()
