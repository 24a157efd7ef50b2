"""Runs the manual: each page's Python blocks in order, its files, and its `moea` commands."""

import re
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def steps_of(page):
    """A block marked `file=NAME` is saved; one marked `skip` needs more than this machine.

    One marked `needs=MODULE` runs where that is installed. One marked `runs=PROGRAM` skips its
    whole page where that program is absent.
    """
    for language, mark, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark.startswith("needs=") and not find_spec(mark.removeprefix("needs=")):
            continue
        if mark.startswith("file="):
            yield "file", (mark.removeprefix("file="), body)
        elif language == "python" and mark != "skip":
            yield "python", body
        elif language == "sh" and mark != "skip":
            lines = body.replace("\\\n", " ").splitlines()
            yield from (("moea", line) for line in lines if line.startswith("moea "))


@pytest.mark.guided
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps_of(p))], ids=lambda page: page.name)
def test_the_examples_run(page, moea):
    for _, mark, _ in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark.startswith("runs=") and not shutil.which(program := mark.removeprefix("runs=")):
            pytest.skip(f"{program} is not installed")
    namespace = {"__name__": "example"}
    for kind, step in steps_of(page):
        if kind == "file":
            Path(step[0]).write_text(step[1], encoding="utf-8")
        elif kind == "python":
            exec(compile(step, str(page), "exec"), namespace)
        else:
            assert moea(*shlex.split(step, comments=True)[1:]).output


@pytest.mark.parametrize("name", ["amplifier.template", "amplifier.toml"])
def test_the_manual_shows_the_circuit_that_it_links_to(name):
    text = (ROOT / "docs/examples/amplifier" / name).read_text(encoding="utf-8")
    assert ("file", (name, text)) in steps_of(ROOT / "docs/programs.md")


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_index_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\((.+?)\)", prose_of(ROOT / "docs/index.md"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in PAGES[1:])
