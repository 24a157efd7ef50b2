"""The manual as a site: it works offline, its links hold, and its reference is complete."""

import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup, SoupStrainer

import moeacore as mc
from moeacore.catalogue import BUILT_KINDS
from support.surface import surface

DOCS = Path(__file__).parent.parent / "docs"
CLASS_OF = {"current evaluation": "evaluation", "check": "trial", "writer": "presence"}
# `python -m sphinx`, without the third of its time that goes on looking for garbage.
SPHINX = (
    "import atexit, gc; gc.set_threshold(100_000, 1000); atexit.register(gc.freeze); "
    "import sphinx.__main__"
)
pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder that MOEA_SITE names, or else a new build, in which any warning is an error."""
    if built := os.environ.get("MOEA_SITE"):
        return Path(built)
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-c", SPHINX, "-q", "-W", DOCS, folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def reference(site):
    """The article of each page, by the page's name."""
    return {
        page.stem: BeautifulSoup(
            page.read_text("utf-8"), "html.parser", parse_only=SoupStrainer("article")
        )
        for page in (site / "reference").glob("*.html")
    }


@pytest.fixture(scope="module")
def entries(reference):
    """The signature and the description of each Python name."""
    return {
        term["id"]: (term, term.find_next_sibling("dd"))
        for page in reference.values()
        for term in page.select("dt.py[id]")
    }


def own_text(description):
    """Without that of a class's members, or its list of bases."""
    texts = [p.get_text() for p in description.find_all("p", recursive=False)]
    return " ".join(text for text in texts if not text.startswith("Bases:"))


def test_links_and_anchors_hold_and_nothing_is_loaded_from_the_network(site):
    pages = {page.resolve(): page.read_text("utf-8") for page in site.rglob("*.html")}
    anchors = {page: {"", *re.findall(r' id="([^"]+)"', text)} for page, text in pages.items()}
    assert len(pages) > len(list(DOCS.glob("*.md")))
    for page, text in pages.items():
        for tag, address in set(re.findall(r'<(\w+)[^>]* (?:href|src)="([^"]*)"', text)):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                assert tag == "a", (page.name, address)
                continue
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            assert target.exists(), (page.name, address)
            assert unquote(url.fragment) in anchors.get(target, {""}), (page.name, address)
    for sheet in site.rglob("*.css"):
        assert not re.search(r"""url\(["']?(https?:)?//""", sheet.read_text("utf-8")), sheet


def test_every_entry_of_the_reference_has_a_docstring(entries):
    bare = [name for name, (_, description) in entries.items() if not own_text(description)]
    assert [name for name in bare if ".limits." not in name] == []  # those show their value


def is_described(name, entries):
    """A member may be described on a base class, or as a field in its class's own entry."""
    owner, _, member = name.rpartition(".")
    if name in entries or owner not in entries:
        return name in entries
    bases = {base.__name__ for base in getattr(pkgutil.resolve_name(owner), "__mro__", ())}
    for relative in (key for key in entries if key.rpartition(".")[2] in bases):
        signature, description = entries[relative]
        words = re.findall(r"\w+", f"{signature.get_text()} {own_text(description)}")
        is_field = member in words and surface()[name] is None
        if is_field or f"{relative}.{member}" in entries:
            return True
    return False


def described_as(name):
    """Two classes that the hooks' types use are described in the module that they belong to."""
    for module, exported in (("tables", "Table"), ("testing", "Finding")):
        name = re.sub(rf"hookspecs(?=\.{exported}\b)", module, name)
    return name


def test_no_python_name_is_missing_from_the_reference(entries):
    names = [name for name in surface() if re.fullmatch(r"moeacore[\w.]+", name)]
    assert {"moeacore.optimize", "moeacore.Result.pick", "moeacore.parts.Run"} <= set(names)
    missing = [name for name in names if not is_described(described_as(name), entries)]
    assert not missing, " ".join(missing)


def test_no_member_of_a_returned_object_is_missing_from_the_reference(entries):
    described = {tuple(name.lower().split(".")[-2:]) for name in entries}
    classes = {}
    for name, (signature, description) in entries.items():
        text = f"{signature.get_text()} {own_text(description)}"
        classes.setdefault(name.lower().rpartition(".")[2], set()).update(re.findall(r"\w+", text))
    found = [name[2:].split(".") for name in surface() if re.fullmatch(r"a .+\..+", name)]
    members = [
        (CLASS_OF.get(owner, owner.removesuffix(" variable").lower()), member)
        for owner, member in found
        if owner != "summary" and not owner.startswith("study's ")  # keys of dicts
    ]
    assert ("study", "ranking") in members
    for kind in (mc.Real, mc.Integer, mc.Choice, mc.Binary, mc.Permutation, mc.Shares, mc.Subset):
        inherited = [member for owner, member in described if owner == "variable"]
        described |= {(kind.__name__.lower(), member) for member in inherited}
    missing = [m for m in members if m not in described and m[1] not in classes[m[0]]]
    assert not missing, str(missing)


@pytest.mark.parametrize("kind", BUILT_KINDS)
def test_every_registered_name_is_described_with_its_settings(reference, kind):
    registry = mc.Registry()
    sections = {h.get_text()[:-1]: h.parent for h in reference[kind].find_all("h2")}
    for name in registry.names(kind):
        entry = registry.entry(kind, name)
        if entry.plugin.package == "moeacore":
            assert entry.doc and entry.doc.split()[0].strip("`") in sections[name].get_text(), name
            shown = [row.td.get_text() for row in sections[name].find_all("tr") if row.td]
            assert shown == list(registry.settings(kind, name)), name


def test_every_command_is_described_with_its_options(reference):
    sections = {h.get_text()[:-1]: h.parent.pre for h in reference["commands"].find_all("h2")}
    commands = {
        name: found for name, found in surface().items() if re.match(r"moea .*\.\.\.", name)
    }
    assert "moea plugin new ..." in commands
    for name, parameters in commands.items():
        text = sections[name.removesuffix(" ...")].get_text()
        assert not text.split("\n\n")[1].startswith("Options"), f"{name} has no docstring"
        assert [flag for flag, *_ in parameters if flag != "/" and flag not in text] == []
