"""The helpers that the tool plugins share, and the rule on who may import them."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_toolkit import columns, files, formats, parsing, shell, wording
from moea_toolkit.sections import added_sections
from support.import_rules import _is_forbidden


@pytest.mark.parametrize(
    ("importer", "imported", "is_forbidden"),
    [
        ("plugins.tools.moea_pages.runs", "moea_toolkit.wording", False),
        ("plugins.problems.moea_programs", "moea_toolkit", False),
        ("plugins.algorithms.moea_nsga2", "moea_toolkit", True),
        ("plugins.parts.moea_metrics.gd", "moea_toolkit.formats", True),
        ("moeacore.cli", "moea_toolkit", True),
        ("plugins.tools.moea_toolkit.curves", "moea_reports", True),
        ("plugins.tools.moea_toolkit.curves", "moeacore._base", True),
    ],
)
def test_only_tools_and_problems_may_import_it(importer, imported, is_forbidden):
    assert _is_forbidden(importer.split("."), imported) == is_forbidden


def test_lists_and_counts():
    names = [f"x[{n}]" for n in (0, 1, 2, 3, 7, 8)]
    assert wording.named(names) == "x[0] to x[3], x[7] and x[8]"
    assert [wording.counted(n, "run") for n in (0, 1, 2000)] == ["0 runs", "1 run", "2,000 runs"]
    objectives = {"cost": "min", "volume": "max", "mass": "min"}
    assert wording.aims(objectives) == "Minimise cost and mass; maximise volume"
    assert wording.name_of(object()) == "<object object>"
    assert wording.name_of("fault at 0x10") == "fault at 0x10"


def test_numbers():
    values = (-0.0, 0.12345, 999.7, -1234.5, 1e9, math.inf, math.nan)
    expected = ["0", "0.123", "1,000", "-1,234", "1e+09", "inf", "nan"]
    assert [formats.number(value) for value in values] == expected
    assert formats.number(200000.1, within=0.3) == "200,000.1"
    assert [formats.shown(value) for value in (1234.5, 12345.6)] == ["1234.5", "12,346"]
    assert formats.shown(12345.678, 7) == "12,345.68"
    assert [formats.percent(share) for share in (0.001, 0.999)] == ["under 1%", "over 99%"]


@given(st.floats(-1e12, 1e12, allow_subnormal=False), st.integers(1, 12))
def test_a_number_keeps_the_digits_that_it_promises(value, digits):
    read = float(formats.number(value, digits).replace(",", ""))
    assert abs(read - value) <= 0.501 * 10 ** (1 - digits) * abs(value)


def test_solved_totals_are_shown_without_their_noise():
    for totals in ([99.9999999999967, 100.0], [1 - 1e-10, 1 + 9e-11], [1e6, 1e6 + 3e-8]):
        assert formats.digits_for(totals, hides_noise=True) == 5 < formats.digits_for(totals)
    for apart in ([2.0**30, 2.0**30 + 0.01], [1e-12, 1.000001e-12]):
        assert formats.digits_for(apart, hides_noise=True) == formats.digits_for(apart) > 5


def test_the_report_rounds_a_solved_total_and_an_export_does_not(tmp_path, capsys):
    problem = mc.Problem(
        lambda a: {"f1": a, "f2": 1 - a, "total": 99.9999999999967 if a < 0.5 else 100.0},
        variables={"a": (0, 1)},
        objectives=2,
        constraints={"total": "== 100"},
    )
    result = mc.optimize(problem, "random", evaluations=20, seed=1)
    result.report()
    result.to_csv(tmp_path / "front.csv")
    assert "99.99999" not in capsys.readouterr().out + result._repr_html_()
    assert "99.9999999999967" in (tmp_path / "front.csv").read_text()


def test_durations():
    seconds = (0, 0.0034, 0.5, 9.97, 99.7, 200, 7200, 260000)
    expected = ["0 s", "3.4 ms", "0.5 s", "10 s", "100 s", "3 min", "2.0 h", "3.0 days"]
    assert list(map(formats.duration, seconds)) == expected


def test_cells():
    cells = ["", "TRUE", "[1, null]", "('a', 'b')", "['a' 'b']", "[print(1), 2]", 7.0]
    expected = [None, True, [1, None], ["a", "b"], "['a' 'b']", "[print(1), 2]", 7.0]
    assert list(map(parsing.decoded, cells)) == expected


@given(st.dictionaries(st.text('am;," \n\\', min_size=1), st.sampled_from(["min", "max"])))
def test_objectives_are_read_as_they_were_declared(objectives):
    objectives = {"cost": "min"} | objectives
    assert columns.declared_in(columns.declaration(objectives)) == list(objectives.items())


def test_a_file_is_known_by_any_of_its_names(tmp_path):
    old, link, new = (tmp_path / name for name in ("old", "link", "new"))
    old.touch()
    link.hardlink_to(old)
    assert files.is_same_file(old, link) and files.is_same_file(new, f"{tmp_path}/./new")
    assert not files.is_same_file(old, new)


SECTIONS = {
    "Array": ("np.array(['one', 'two'])", ["one", "two"]),
    "Array of objects": ("np.array(['one', None, 2], dtype=object)", ["one", "2"]),
    "Array without dimensions": ("np.array('one')", ["one"]),
    "Generator": ("(word for word in ['one', 'two'])", ["one", "two"]),
    "Tuple": ("('one', '', '[bold]<b>two')", ["one", "[bold]<b>two"]),
    "String": ("'one'", ["one"]),
    "Lines": ("'one\\ntwo\\n'", ["one", "two"]),
    "Bytes": ("b'one'", ["one"]),
    "Set": ("{'two', 'one', 'six'}", ["one", "six", "two"]),
    "Dict": ("{'one': 1, 'two': 2}", ["one: 1", "two: 2"]),
    "Series": ("pd.Series(['one', 'two'])", ["one", "two"]),
    "Zero": ("0", ["0"]),
    "Nothing": ("None", []),
    "Empty array": ("np.array([], dtype=str)", []),
    "Empty string": ("''", []),
    "Breaks halfway": ("(1 / n for n in [1, 0])", []),
    "Exits": ("sys.exit(3)", []),
}


def test_whatever_a_section_returns_is_shown_alike_everywhere(moea):
    entries = ", ".join(f"{name!r}: lambda result: {code}" for name, (code, _) in SECTIONS.items())
    Path("mine.py").write_text(
        "import sys\nimport numpy as np\nimport pandas as pd\nimport moeacore as mc\n"
        f"@mc.hookimpl\ndef moea_sections(): return {{{entries}}}"
    )
    expected = {name: lines for name, (_, lines) in SECTIONS.items() if lines}
    mc.optimize("sch", "nsga2", evaluations=100, seed=1, out="run.db")
    commands = (["show"], ["explain"], ["report", "-o", "page.html"])
    report, explanation, _ = done = [moea(*c, "run.db", "--plugin", "mine.py") for c in commands]
    assert [each.stderr.count("is left out") for each in done] == [2, 2, 2]
    for text, bullet in ((report.stdout, "  "), (explanation.stdout, "  - ")):
        shown = "\n".join(line.rstrip() for line in text.splitlines())
        assert [line for line in shown.splitlines() if line in SECTIONS] == sorted(expected)
        for name, lines in expected.items():
            assert "\n".join(["", name, *(bullet + line for line in lines)]) in shown
    page = BeautifulSoup(Path("page.html").read_text("utf-8"), "html.parser")
    on_page = {h.text: [li.text for li in h.parent("li")] for h in page.select(".findings h3")}
    assert {name: on_page[name] for name in on_page if name in SECTIONS} == expected


def test_a_section_may_return_a_data_frame():
    class Plugin:
        @mc.hookimpl
        def moea_sections(self):
            return {"Frame": lambda result: pd.DataFrame({"mass": np.array([7.5])})}

    registry = mc.Registry()
    registry.load(Plugin())
    lines = added_sections(None, registry)["Frame"]
    assert [line.split() for line in lines] == [["mass"], ["0", "7.5"]]


@pytest.mark.parametrize(
    ("word", "posix", "windows"),
    [
        ("--seed", "--seed", "--seed"),
        ("nsga2(population=9)", "'nsga2(population=9)'", '"nsga2(population=9)"'),
        ("C:\\runs\\a.py:f", "'C:\\runs\\a.py:f'", "C:\\runs\\a.py:f"),
        ("R&D runs\\", "'R&D runs\\'", '"R&D runs\\\\"'),
        ('f(a="b")', "'f(a=\"b\")'", '"f(a=""b"")"'),
        ("500,600:900", "500,600:900", '"500,600:900"'),
        ("", "''", '""'),
    ],
)
def test_a_command_is_quoted_for_the_platform(monkeypatch, word, posix, windows):
    for platform, quoted in (("linux", posix), ("win32", windows)):
        monkeypatch.setattr(shell, "sys", SimpleNamespace(platform=platform))
        assert shell.command_line(["moea", word]) == f"moea {quoted}"
