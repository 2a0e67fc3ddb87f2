"""`make tables`: runs the experiments behind the manual's tables of results, and writes the tables into the manual.

A page marks each such table, or block of output, with a line `<!-- make tables: NAME -->` above it. With arguments,
only the tables whose names begin with one of them are made. The runs are kept in results/tables, so a second call
repeats only what has changed.
"""

import re
import sys
import time

import arena
import hosts
import papers
import scheme_pages
from command import ROOT, NeedsNdnsim, RunFailed, Table

MAKERS = {**arena.TABLES, **scheme_pages.TABLES, **hosts.TABLES, **papers.TABLES}
MARKED = re.compile(r"(<!-- make tables: (\S+) -->\n)(?:(?:\|.*\n)+|```\w*\n(?:.*\n)*?```\n)")


def markdown(table: Table) -> str:
    if isinstance(table, str):
        return table
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in table]
    return lines[0] + "|---" * len(table[0]) + "|\n" + "".join(lines[1:])


def main(wanted: list[str]) -> int:
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    places = {found[2]: page for page in pages for found in MARKED.finditer(page.read_text())}
    if unmatched := places.keys() ^ MAKERS.keys():
        sys.exit(f"error: these tables are either not marked in the manual or not made here: {sorted(unmatched)}")
    if unknown := [word for word in wanted if not any(name.startswith(word) for name in MAKERS)]:
        sys.exit(f"error: no table's name begins with `{unknown[0]}`; the tables are {', '.join(MAKERS)}")
    status = 0
    for name in (name for name in MAKERS if name.startswith(tuple(wanted) or "")):
        began = time.monotonic()
        try:
            text = markdown(MAKERS[name]())
        except NeedsNdnsim:
            print(f"SKIPPED: {name}, since it needs a built ndnSIM at NDNSIM_DIR", flush=True)
            continue
        except RunFailed as error:
            print(f"FAILED: {name}: {error}", flush=True)
            status = 1
            continue
        before = places[name].read_text()
        found = next(found for found in MARKED.finditer(before) if found[2] == name)
        after = before[: found.end(1)] + text + before[found.end() :]
        places[name].write_text(after)
        outcome = "is unchanged" if after == before else "has changed, so check the text beside it"
        print(f"{name} in {places[name].relative_to(ROOT)} {outcome} ({time.monotonic() - began:.0f} s)", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
