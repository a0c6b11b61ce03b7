"""The manual is run, not just read.

Python blocks and the `iml` lines of `sh` blocks run in order, in an empty folder. A block whose first
line names a file is written to it. `console` blocks hold the long commands: their settings are checked
here, and each command's and experiment's own tests run it at a reduced size.
"""

import re
import shlex
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "synthetic" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        if found := re.match(r"(?:\$ )?(?:\w+=\S+ )*iml (.*)", line):
            yield shlex.split(found[1], comments=True)


@every_page
def test_what_a_page_shows_runs(page, iml, request, monkeypatch, tmp_path, blank_figures):
    namespace = {"__name__": "page"}
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(lambda: [sys.modules.pop(path.stem, None) for path in tmp_path.glob("*.py")])
    for language, block in FENCED.findall(page.read_text(encoding="utf-8")):
        if found := re.match(r"# ([\w/-]+\.(?:py|yaml|csv))\n", block):
            Path(found[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(found[1]).write_text(block[found.end() :], encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language in ("sh", "console"):
            if language == "sh" and "$IML_REAL_DATA" in block:
                block = block.replace(
                    "$IML_REAL_DATA", shlex.quote(str(request.getfixturevalue("real_data")))
                )
            for arguments in commands(block.replace("$IML_REAL_DATA", "real")):
                if language == "console":
                    arguments = [*_first_job(arguments), "--cfg", "job"]
                done = iml(*arguments)
                assert done.status == 0, f"iml {shlex.join(arguments)}\n{done.err}"


def _first_job(arguments):
    """Hydra cannot print a sweep's settings, so take the first value of each."""
    if "-m" not in arguments:
        return arguments
    kept = [word for word in arguments if word != "-m" and not re.search(r"^\+*hydra\.|=\w+\(", word)]
    return [word if re.search(r"[\[{]", word) else word.split(",")[0] for word in kept]


@every_page
def test_a_pages_links_lead_somewhere(page):
    text = FENCED.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)\s]+))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", name.lower()).replace(" ", "-") for name in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
