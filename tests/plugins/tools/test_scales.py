"""Log scales in figures, in the terminal and on pages, and figures in a notebook."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import moeacore as mc
from moea_toolkit.scales import scale_of
from support.pages import data_of


def filter_problem(sign=1):
    return mc.Problem(
        lambda r, share: {"lag": sign * r, "power": 1 / r, "even": share},
        variables={"r": mc.Real(1, 1e4, log=True), "share": (0, 1)},
        objectives={"lag": "min" if sign > 0 else "max", "power": "min"},
    )


def solved(sign=1, **settings):
    algorithm = "random(population=20)"
    settings |= {"evaluations": 60, "seed": 1, "keep_all": True}
    return mc.optimize(filter_problem(sign), algorithm, **settings)


@pytest.fixture(scope="module")
def result():
    return solved()


@pytest.fixture
def unsaved(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


def scales(figure):
    return figure.axes[0].get_xscale(), figure.axes[0].get_yscale()


@pytest.mark.parametrize("factor", [1, 1e-12, -1e12])
@pytest.mark.parametrize(
    ("values", "is_log"),
    [
        (np.geomspace(1.02, 990, 30), True),
        ([*np.geomspace(1, 1000, 50), *np.linspace(1, 1000, 50)], True),
        (np.geomspace(1, 50, 30), False),
        (np.linspace(1e-7, 1, 100), False),
        ([0, *np.geomspace(1, 1e6, 30)], False),
    ],
)
def test_which_values_get_a_log_scale(values, is_log, factor):
    values = np.sort(np.multiply(values, factor))
    scale = scale_of(values)
    assert scale.is_log == is_log
    assert (np.diff(scale.places(values)) >= 0).all()
    assert scale.values(scale.places(values)) == pytest.approx(values, rel=1e-12, abs=0)


def test_figures(result, unsaved):
    assert scales(result.plot("f.png")) == ("log", "log")
    assert scales(result.plot("f.png", kind="attainment")) == ("log", "log")
    assert scales(result.plot("f.png", columns=["r", "share"])) == ("log", "linear")
    assert scales(result.plot("f.png", scale="linear")) == ("linear", "linear")
    chosen = {"r": "linear", "even": "log"}
    assert scales(result.plot("f.png", columns=list(chosen), scale=chosen)) == ("linear", "log")
    assert scales(result.plot("f.png", kind="convergence", scale="log")) == ("linear", "log")
    mirrored = solved(-1).plot("f.png")
    assert scales(mirrored) == ("symlog", "log")
    assert mirrored.axes[0].get_xlim() == pytest.approx(
        np.negative(result.plot("f.png").axes[0].get_xlim())[::-1]
    )
    assert result.plot("f.png", kind="matrix").axes[1].get_xscale() == "log"
    assert isinstance(result.plot("f.png", color="r").axes[1]._colorbar.norm, LogNorm)


@pytest.mark.parametrize("sign", [1, -1])
def test_parallel_axes_hold_logarithms_with_the_best_below(sign, unsaved):
    result = solved(sign)
    lines = result.plot("f.png", kind="parallel").axes[0].collections[0].get_segments()
    logs = np.log(result.x["r"])
    assert [line[0, 1] for line in lines] == pytest.approx((logs - logs.min()) / np.ptp(logs))


def test_the_terminal(moea):
    solved(out="run")
    for words in (["show"], ["plot"], ["plot", "--kind", "parallel"]):
        assert "lag (min), log" in moea(*words, "run").stdout
    drawn = moea("plot", "run", "--scale", "lag=linear").stdout
    assert "power (min), log" in drawn and "lag (min), log" not in drawn
    # A power law is a straight line, so each line of the plot has dots further right.
    rows = [
        line[line.index("│") :] for line in moea("plot", "run").stdout.splitlines() if "│" in line
    ]
    starts = [len(row) - len(row[1:].lstrip()) for row in rows if row[1:].strip()]
    assert np.corrcoef(starts, range(len(starts)))[0, 1] > 0.98


def test_the_page(moea):
    def on_log():
        return {c["name"] for c in data_of("p.html")["designs"]["columns"] if c.get("isLog")}

    result = solved(out="run")
    result.to_html("p.html")
    assert on_log() == {"r", "lag", "power"}
    result.to_html("p.html", scale="linear")
    assert on_log() == set()
    moea("report", "run", "--out", "p.html", "--scale", "r=linear", "--scale", "even=log")
    assert on_log() == {"even", "lag", "power"}


@pytest.mark.parametrize(
    ("scale", "message"),
    [("logs", "must be 'linear', 'log'"), ({"lga": "log"}, "'lag'"), ({"lag": "ln"}, "of lag")],
)
def test_a_wrong_scale_is_refused(result, scale, message, unsaved):
    for write, path in ((result.plot, "f.png"), (result.to_html, "p.html")):
        with pytest.raises(mc.ConfigError, match=message):
            write(path, scale=scale)


def test_a_log_scale_of_both_signs_is_refused(moea):
    Path("t.csv").write_text("a,b\n-1,3\n1,2\n")
    assert "cannot show 0" in moea("plot", "t.csv", "--scale", "a=log", code=2).output
    assert "like cost=log" in moea("plot", "t.csv", "--scale", "a", code=2).output


def test_hooks_work_with_and_without_the_newer_argument(result):
    class Newer:
        @mc.hookimpl
        def moea_plot(self, scale):
            return [scale]

    class Older:
        @mc.hookimpl
        def moea_write_page(self, results, path, registry):
            return True

    registry = mc.Registry()
    registry.load(Newer())
    registry.load(Older())
    own = solved(registry=registry)
    assert own.plot(scale="log") == ["log"]
    own.to_html("nowhere/p.html", scale="log")
    plot = registry.hook(mc.hookspecs.moea_plot)
    assert plot([result], None, None, None, None, None, None, registry) == [None]


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "agg"])
def test_a_notebook_that_shows_the_value_does_not_draw_it_again(result, monkeypatch, backend):
    monkeypatch.setattr("moea_reports.showing.get_backend", lambda: backend)
    figure = result.plot()
    assert pyplot.fignum_exists(figure.number)
    getattr(figure, "_repr_mimebundle_", dict)()
    assert pyplot.fignum_exists(figure.number) == (backend == "agg")
    pyplot.close(figure)
